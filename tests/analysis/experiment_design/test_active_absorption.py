import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from paddle_theory import Paddle
from pytest import approx
from synthetic import G, codes

from wavetank.analysis import design_absorber
from wavetank.tank import InputError, make_tank
from wavetank.theory import absorbed_share

FLUME = make_tank(depth=0.6, length=20, width=0.6, wavemaker={"kind": "piston"})
TEXT = '[tank]\ndepth = 0.6\nlength = 20\nwidth = 0.6\n[wavemaker]\nkind = "piston"\n'
SERVO = (5, 0.7)


def reflection(found, frequencies):
    """From the taps alone."""
    values = []
    for f in frequencies:
        (k, sizes), omega, ratio = (
            Paddle(found.depth, found.hinge).modes(2 * np.pi * f, 60),
            2 * np.pi * f,
            f / found.servo[0],
        )
        gauges = -1j * np.exp(1j * np.outer(found.gauges, k)) @ sizes
        hold = np.expm1(1j * omega / found.rate) / (1j * omega / found.rate)
        drive = hold * np.exp(1j * omega * found.delay) / (1 - ratio**2 - 2j * found.servo[1] * ratio)
        filters = drive * found.taps @ np.exp(1j * omega * np.arange(found.taps.shape[1]) / found.rate)
        values.append(abs((1 - filters @ gauges.conj()) / (1 - filters @ gauges)))
    return np.array(values)


@pytest.mark.parametrize(
    ("gauges", "delay", "required"),
    [([0], 0.02, 0.1), ([0], 0.05, 0.1), ([1.8, 2.1], 0.05, 0.05), ([1.8, 2.1], 0.2, 0.05)],
)
def test_our_designs_reflect_little_by_theory_and_in_time(gauges, delay, required):
    found = design_absorber(FLUME, gauges, delay=delay, servo=SERVO)
    assert found.reflection[::4] == approx(reflection(found, found.frequency[::4]), abs=0.002)
    assert max(found.largest_reflection, found.simulated.max()) <= required
    assert (found.band, found.stable, found.pulse_seconds, found.warnings) == ((0.3, 1.3), True, 600, ())
    assert found.pulse_left < 0.1 and np.abs(np.fft.rfft(found.taps, 2**15)).max() < 10.2


@pytest.mark.parametrize("seed", range(2))
def test_other_flumes(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.4, 1.5)
    kind = {"kind": "flap", "hinge": depth * rng.uniform(0, 0.3)} if seed % 2 else {"kind": "piston"}
    tank = make_tank(depth=depth, length=depth * rng.uniform(20, 30), width=rng.uniform(0.4, 1.5), wavemaker=kind)
    servo, gauges = (rng.uniform(3, 8), rng.choice([0.6, 1.0, 1.3])), depth * np.array([3, 3.5])
    found = design_absorber(tank, gauges, delay=rng.uniform(0, 0.15), servo=servo, rate=50)
    assert found.simulated[::4] == approx(reflection(found, found.frequency[::4]), abs=0.025)
    assert found.stable and found.pulse_left < 0.1


@pytest.mark.parametrize(
    ("name", "gauges", "delay", "largest"),
    [("paddle-gauge-50ms", [0], 0.05, 0.031), ("two-gauges-200ms", [1.8, 2.1], 0.2, 0.007)],
)
def test_reference_filters(data, name, gauges, delay, largest):
    taps = np.loadtxt(data / "absorption" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T
    found = design_absorber(FLUME, gauges, delay=delay, servo=SERVO, taps=taps)
    assert (found.largest_reflection, found.stable, found.pulse_left < 0.1) == (approx(largest, abs=0.001), True, True)
    if len(gauges) == 2:
        assert (found.with_gain_error.max(), found.with_delay_error.max()) == approx((0.04, 0.08), abs=0.01)
    else:
        assert codes(found) == {"small_margin"}


def long_wave_filter():
    """X' = -√(g/h) η - 0.4 X, behind a first-order low-pass at 5 Hz."""
    time, fast = np.arange(3000) / 100, 10 * np.pi
    return -np.sqrt(G / 0.6) * fast / (fast - 0.4) * (np.exp(-0.4 * time) - np.exp(-fast * time)) / 100


def test_the_simulation_of_a_plain_filter_and_its_margin():
    found = design_absorber(FLUME, [0], delay=0.02, servo=SERVO, taps=long_wave_filter())
    assert np.interp([0.3, 0.5, 0.8, 1.3], found.frequency, found.simulated) == approx(
        [0.014, 0.087, 0.164, 0.167], abs=0.01
    )
    late = design_absorber(FLUME, [0], delay=0.1, servo=SERVO, taps=long_wave_filter())
    assert (late.stable, late.pulse_left > 1, late.simulated, codes(late)) == (False, True, None, {"unstable"})
    assert 0 < found.delay_margin[1] < 0.08


def test_force_feedback():
    assert absorbed_share([2.5, 1.25, 1 / 1.2], 1.25, 0.6, mass=50) == approx([0.931, 1, 0.687], abs=5e-4)


def test_the_command_writes_a_filter_and_checks_it(command):
    Path("tank.toml").write_text(TEXT)
    code, output, _ = command("absorb", *["--gauges", "0", "--delay", "0.05", "--servo", "5", "0.7"])
    assert (code, "real-time controller" in output, Path("filter.csv.png").exists()) == (0, True, True)
    kept = json.loads(Path("filter.csv.filter.json").read_text())
    again = json.loads(command("absorb", "--check", "filter.csv", "--json")[1])
    assert (kept["format"], again["reflection"]) == (1, approx(kept["reflection"], abs=1e-6))
    code, output, _ = command("absorb", "--check", "filter.csv", "--delay", 0.1, "--json")
    assert (code, json.loads(output)["pulse_left"] > 1) == (1, True)


def test_a_stored_filter_of_format_1(command):
    for path in STORED.glob("filter-1.csv*"):
        shutil.copy(path, ".")
    Path("tank.toml").write_text(TEXT)
    found = json.loads(command("absorb", "--check", "filter-1.csv", "--json")[1])
    assert (found["gauges"], found["delay"], found["rate"], found["stable"]) == ([0], 0.02, 20, True)


def test_bad_input(command):
    Path("tank.toml").write_text(TEXT)
    Path("run.csv").write_text("time,A\n0,1\n")
    Path("cut.csv").write_text("gauge at 1 m,gauge at 2 m\n1,2\n3\n")
    for arguments, words in [
        ("--gauges 0", "--delay and --servo"),
        ("--gauges 0 --delay 50 --servo 5 0.7", "in seconds"),
        ("--gauges 15 --delay 0 --servo 5 0.7", "within 10 m"),
        ("--gauges 0 --delay 0 --servo 5 0.7 --band 1 0.5", "lower first"),
        ("--gauges 0 --delay 0 --servo 5 0.7 --rate 5", "The rate is"),
        ("--gauges 0 --delay 0 --servo 5 0.7 --out run.csv", "may be a recording"),
        ("--check run.csv", "gauge at 1.8 m"),
        ("--check cut.csv", "row 3"),
    ]:
        code, _, errors = command("absorb", *arguments.split())
        assert (code, words in errors) == (2, True), errors
    with pytest.raises(InputError, match="`length` and `width`"):
        design_absorber(make_tank(depth=1, wavemaker={"kind": "piston"}), [0], delay=0, servo=SERVO)
