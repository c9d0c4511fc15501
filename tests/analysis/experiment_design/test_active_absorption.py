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


def reflection(absorber, frequencies):
    """Return |R| from the taps alone, with a theory that shares no code with the product."""
    values = []
    for f in frequencies:
        k, sizes = Paddle(absorber.depth, absorber.hinge).modes(2 * np.pi * f, 60)
        omega = 2 * np.pi * f
        ratio = f / absorber.servo[0]
        gauges = -1j * np.exp(1j * np.outer(absorber.gauges, k)) @ sizes
        hold = np.expm1(1j * omega / absorber.rate) / (1j * omega / absorber.rate)
        drive = hold * np.exp(1j * omega * absorber.delay) / (1 - ratio**2 - 2j * absorber.servo[1] * ratio)
        filters = drive * absorber.taps @ np.exp(1j * omega * np.arange(absorber.taps.shape[1]) / absorber.rate)
        values.append(abs((1 - filters @ gauges.conj()) / (1 - filters @ gauges)))
    return np.array(values)


@pytest.mark.parametrize(
    ("gauges", "delay", "required"),
    [([0], 0.02, 0.1), ([0], 0.05, 0.1), ([1.8, 2.1], 0.05, 0.05), ([1.8, 2.1], 0.2, 0.05)],
)
def test_our_designs_reflect_little_by_theory_and_in_time(gauges, delay, required):
    absorber = design_absorber(FLUME, gauges, delay=delay, servo=SERVO)
    assert absorber.reflection[::4] == approx(reflection(absorber, absorber.frequency[::4]), abs=0.002)
    assert max(absorber.largest_reflection, absorber.simulated.max()) <= required
    assert absorber.band == (0.3, 1.3)
    assert absorber.stable is True
    assert absorber.pulse_seconds == 600
    assert absorber.warnings == ()
    assert absorber.pulse_left < 0.1
    assert np.abs(np.fft.rfft(absorber.taps, 2**15)).max() < 10.2


@pytest.mark.parametrize("seed", range(2))
def test_other_flumes(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.4, 1.5)
    kind = {"kind": "flap", "hinge": depth * rng.uniform(0, 0.3)} if seed % 2 else {"kind": "piston"}
    tank = make_tank(depth=depth, length=depth * rng.uniform(20, 30), width=rng.uniform(0.4, 1.5), wavemaker=kind)
    servo = (rng.uniform(3, 8), rng.choice([0.6, 1.0, 1.3]))
    gauges = depth * np.array([3, 3.5])
    absorber = design_absorber(tank, gauges, delay=rng.uniform(0, 0.15), servo=servo, rate=50)
    assert absorber.simulated[::4] == approx(reflection(absorber, absorber.frequency[::4]), abs=0.025)
    assert absorber.stable
    assert absorber.pulse_left < 0.1


@pytest.mark.parametrize(
    ("name", "gauges", "delay", "largest"),
    [("paddle-gauge-50ms", [0], 0.05, 0.031), ("two-gauges-200ms", [1.8, 2.1], 0.2, 0.007)],
)
def test_reference_filters(data, name, gauges, delay, largest):
    taps = np.loadtxt(data / "absorption" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T
    absorber = design_absorber(FLUME, gauges, delay=delay, servo=SERVO, taps=taps)
    assert absorber.largest_reflection == approx(largest, abs=0.001)
    assert absorber.stable is True
    assert absorber.pulse_left < 0.1
    if len(gauges) == 2:
        assert (absorber.with_gain_error.max(), absorber.with_delay_error.max()) == approx((0.04, 0.08), abs=0.01)
    else:
        assert codes(absorber) == {"small_margin"}


def long_wave_filter():
    """X' = -√(g/h) η - 0.4 X, behind a first-order low-pass at 5 Hz."""
    time = np.arange(3000) / 100
    fast = 10 * np.pi
    return -np.sqrt(G / 0.6) * fast / (fast - 0.4) * (np.exp(-0.4 * time) - np.exp(-fast * time)) / 100


def test_the_simulation_of_a_plain_filter_and_its_margin():
    absorber = design_absorber(FLUME, [0], delay=0.02, servo=SERVO, taps=long_wave_filter())
    assert np.interp([0.3, 0.5, 0.8, 1.3], absorber.frequency, absorber.simulated) == approx(
        [0.014, 0.087, 0.164, 0.167], abs=0.01
    )
    late = design_absorber(FLUME, [0], delay=0.1, servo=SERVO, taps=long_wave_filter())
    assert late.stable is False
    assert late.pulse_left > 1
    assert late.simulated is None
    assert codes(late) == {"unstable"}
    assert 0 < absorber.delay_margin[1] < 0.08


def test_force_feedback():
    assert absorbed_share([2.5, 1.25, 1 / 1.2], 1.25, 0.6, mass=50) == approx([0.931, 1, 0.687], abs=5e-4)


def test_the_command_writes_a_filter_and_checks_it(command):
    Path("tank.toml").write_text(TEXT)
    code, output, _ = command("absorb", "--gauges", 0, "--delay", 0.05, "--servo", 5, 0.7)
    assert code == 0
    assert "real-time controller" in output
    assert Path("filter.csv.png").exists()
    kept = json.loads(Path("filter.csv.filter.json").read_text())
    again = json.loads(command("absorb", "--check", "filter.csv", "--json")[1])
    assert kept["format"] == 1
    assert again["reflection"] == approx(kept["reflection"], abs=1e-6)
    code, output, _ = command("absorb", "--check", "filter.csv", "--delay", 0.1, "--json")
    assert code == 1
    assert json.loads(output)["pulse_left"] > 1


def test_a_stored_filter_of_format_1(command):
    for path in STORED.glob("filter-1.csv*"):
        shutil.copy(path, ".")
    Path("tank.toml").write_text(TEXT)
    absorber = json.loads(command("absorb", "--check", "filter-1.csv", "--json")[1])
    assert absorber["gauges"] == [0]
    assert absorber["delay"] == 0.02
    assert absorber["rate"] == 20
    assert absorber["stable"] is True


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
