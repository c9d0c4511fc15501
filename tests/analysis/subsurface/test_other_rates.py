"""Sensors below the surface that have another rate than the probes, or than one another."""

from dataclasses import replace

import numpy as np
import pytest
import random_seas as seas
from pytest import approx
from synthetic import G, codes, k_of

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

OMEGA = 2 * np.pi / 1.25
K = k_of(OMEGA, 0.6)
P = {"name": "p", "kind": "pressure", "above_bed": 0.3, "x": 5.0}
U = {"name": "u", "kind": "velocity", "axis": "x", "above_bed": 0.3, "x": 5.0}
# Each sensor's mean, its response to a wave of unit amplitude, and the sign of that for the reflected wave.
SENSORS = {
    "A [m]": (0.0, 1.0, 1),
    "p [Pa]": (1000 * G * 0.3, 1000 * G * np.cosh(0.3 * K) / np.cosh(0.6 * K), 1),
    "u [m/s]": (0.0, OMEGA * np.cosh(0.3 * K) / np.sinh(0.6 * K), -1),
}
# The amplitude of the surface, from an incident wave of 0.02 m and a reflected one of 0.006 m.
AMPLITUDE = abs(0.02 + 0.006 * np.exp(1j))


def sampled(name, rate, start=0.0):
    mean, response, sign = SENSORS[name]
    time = start + np.arange(round(60 * rate)) / rate
    noise = np.random.default_rng(round(rate)).normal(0, 2e-5, time.size)
    waves = 0.02 * np.cos(OMEGA * time) + sign * 0.006 * np.cos(OMEGA * time + 1)
    return Record.from_arrays({name: mean + response * (waves + noise)}, rate=rate, start=start)


def together(main, *others):
    return replace(main, other_rates=others)


@pytest.mark.parametrize(("pressure_rate", "velocity_rate"), [(2000, 25), (20, 200), (64, 50)])
def test_a_pressure_and_a_velocity_at_two_rates_separate_the_waves(pressure_rate, velocity_rate):
    record = together(sampled("p [Pa]", pressure_rate), sampled("u [m/s]", velocity_rate, start=0.013))
    result = analyse(record, make_tank(depth=0.6, channel=[P, U]))
    assert (result.incident_height.value, result.reflected_height.value) == approx((0.04, 0.012), rel=0.005)


@pytest.mark.parametrize("rate", [25, 200])
def test_a_probe_and_a_velocity_at_two_rates_separate_the_waves(rate):
    record = together(sampled("A [m]", 50), sampled("u [m/s]", rate, start=-0.007))
    result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}, channel=[U]))
    assert (result.incident_height.value, result.kr.value) == approx((0.04, 0.3), rel=0.005)


def test_a_fast_pressure_gives_the_surface_above_it():
    record = together(sampled("A [m]", 50), sampled("p [Pa]", 2000))
    result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}, channel=[P]))
    assert result.channels["p"].hm0.value == approx(np.sqrt(8) * AMPLITUDE, rel=0.005)


def test_a_pressure_from_another_time_gets_that_cause_and_the_probe_stands():
    record = together(sampled("A [m]", 50), sampled("p [Pa]", 200, start=500))
    result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}, channel=[P]))
    assert result.probes["A"].height_mean == approx(2 * AMPLITUDE, rel=0.01)
    assert (result.channels["p"].hm0, "no_overlap" in codes(result)) == (None, True)


def test_a_slow_noisy_pressure_beside_a_fast_velocity_gives_the_height_of_a_sea():
    rng = np.random.default_rng(3)
    omega, amplitudes, lines = seas.spectrum(rng, 20_000, 20, 0.6, 6.0)
    responses = np.array([1 + 0 * omega, *seas.below(omega, 5.0, 0.3, 0)[1:]])
    eta, p, u, _ = seas.series(amplitudes * responses, lines, 20_000)
    pressure = 1000 * G * (4.7 + p[::10] + rng.normal(0, 0.003, p[::10].size))
    record = together(Record.from_arrays({"u [m/s]": u}, rate=20), Record.from_arrays({"p [Pa]": pressure}, rate=2))
    result = analyse(record, make_tank(depth=5.0, channel=[P, U]))
    assert result.incident_height.value == approx(4 * eta.std(), abs=result.incident_height.u95)
