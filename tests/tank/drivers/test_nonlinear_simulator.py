"""The simulator with `nonlinear = true`."""

import numpy as np
import pytest
from pytest import approx

from wavetank.tank import InputError, Signal, generate_signal, make_tank, read_record, record_run
from wavetank.tank.drivers.interface import DeviceError
from wavetank.tank.drivers.simulated.flume import SimulatedFlume
from wavetank.theory import stokes_second_harmonic, wavenumber
from wavetank.theory.paddles.long_waves import solitary_path

PERFECT = {"gain": 0.03, "offset": 0.0, "curvature": 0.0, "drift": 0.0, "noise": 0.0, "hum": 0.0}
PISTON = {"kind": "piston", "stroke": 1.2, "speed": 2.0}


def tank_of(probes=(3.0, 5.0), flume=None, **settings):
    probes = {f"P{n}": float(x) for n, x in enumerate(probes)}
    simulated = {"realtime": False, "nonlinear": True, "probes": dict.fromkeys(probes, PERFECT)} | settings
    return make_tank(
        **{"depth": 0.6, "probes": probes, "wavemaker": PISTON} | (flume or {}), device={"simulated": simulated}
    )


def levels_of(tank, seconds, signal=None, stop_at=None):
    flume = SimulatedFlume(tank)
    if signal:
        flume.load(signal)
    flume.start()
    blocks = []
    for second in range(seconds):
        if second == stop_at:
            flume.bring_to_rest()
        blocks.append(flume.read().volts)
    return 0.03 * np.hstack(blocks)


@pytest.mark.parametrize("wavemaker", [PISTON, PISTON | {"kind": "flap", "hinge": 0.1}])
@pytest.mark.parametrize("plays", [True, False])
def test_small_waves_from_a_weak_and_late_drive_are_those_of_the_linear_simulator(wavemaker, plays):
    settings = {"flume": {"wavemaker": wavemaker}, "wavemaker": [[0.5, 0.9], [1.5, 0.7]], "lag": 0.08, "height": 0.003}
    tank = tank_of(**settings)
    signal = generate_signal(tank, waves="regular", period=1.25, height=0.003, duration=12) if plays else None
    linear = levels_of(tank_of(**settings, nonlinear=False), 20, signal)
    assert np.ptp(linear) > 0.0024
    assert levels_of(tank, 20, signal) == approx(linear, abs=3e-5)


def test_steep_waves_carry_the_harmonic_of_stokes():
    x = np.linspace(3, 6, 13)
    levels = levels_of(tank_of(x, height=0.06, start=0.0), 30)[:, -500:]
    omega = 2 * np.pi / 1.25
    second = 2 * (levels * np.exp(2j * omega * np.arange(500) / 100)).mean(axis=1)
    shapes = np.exp(1j * np.outer(x, [2 * wavenumber(omega, 0.6), wavenumber(2 * omega, 0.6)]))
    bound, _ = np.linalg.lstsq(shapes, second)[0]
    assert abs(bound) == approx(stokes_second_harmonic(0.06, 1.25, 0.6), rel=0.03)


def test_a_solitary_wave_runs_up_a_wall_to_more_than_twice_its_height():
    tank = tank_of((24.0, 30.0), {"structure": {"kind": "wall", "x": 30.0}})
    path = solitary_path(0.12, 0.6)
    stroke = np.interp(np.arange(1800) / 100, path.time, path.position)
    slow_return = stroke[-1] * np.cos(np.linspace(0, np.pi / 2, 3000)) ** 2
    levels = levels_of(tank, 18, Signal(displacement=np.append(stroke, slow_return)[None], rate=100.0))
    height = levels[0, : levels[1].argmax()].max() / 0.6
    # This is the run-up of Su and Mirie (1980).
    assert levels[1].max() / 0.6 == approx(2 * height + height**2 / 2 + 3 * height**3 / 4, rel=0.01)


def test_a_stop_changes_nothing_before_it_and_calms_the_water():
    tank = tank_of()
    signal = generate_signal(tank, waves="regular", period=1.25, height=0.05, duration=60)
    stopped = levels_of(tank, 40, signal, stop_at=12)
    assert np.array_equal(stopped[:, :1200], levels_of(tank, 12, signal))
    assert np.abs(stopped[:, -200:]).max() < 0.001


def test_breaking_ends_the_run_and_keeps_its_samples(tmp_path, converting_here):
    tank = tank_of(period=0.9, height=0.17)
    with pytest.raises(DeviceError, match=r"would break at x = 0\.\d+ m after \d"):
        record_run(tmp_path / "run.h5", tank, duration=30)
    assert 500 <= read_record(tmp_path / "run.h5").samples < 1500


@pytest.mark.parametrize(
    ("tank", "cause"),
    [
        (tank_of(flume={"structure": {"kind": "block", "x": 4.0, "length": 0.1, "height": 0.3}}), "a structure"),
        (tank_of(flume={"bed": [[3.5, 0.6], [4.5, 0.4]]}), "an uneven bed"),
        (tank_of(flume={"current": 0.1}), "a current"),
        (tank_of(flume={"width": 4.0, "wavemaker": PISTON | {"segments": 8}}), "a basin"),
        (tank_of(beach=0.3), "reflects"),
        (tank_of((3.0, 90.0), period=0.4), "too many to compute"),
    ],
)
def test_what_it_cannot_do_is_refused(tank, cause):
    with pytest.raises(InputError, match=cause):
        SimulatedFlume(tank).start()
