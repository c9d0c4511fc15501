"""A record as the target, held against linear theory that is written out here."""

import json
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from pytest import approx
from synthetic import codes, k_of

from wavetank.tank import InputError, Record, generate_signal, make_tank, read_signal
from wavetank.tank.setup.tank_file import tank_text
from wavetank.tank.wavemaker.synthesis.wanted import wanted_wave

DEPTH = 0.6
# These are the periods (s), the amplitudes (m) and the phases of the target.
WAVES = [(1.6, 0.004, 0.3), (1.25, 0.007, 2.0), (0.9, 0.003, -1.0)]


def tank_with(stroke=0.4, **more):
    return make_tank(depth=DEPTH, wavemaker={"kind": "piston", "stroke": stroke, "speed": 1.0}, **more)


def elevation(time, waves=WAVES):
    return sum(amplitude * np.cos(2 * np.pi * time / period + phase) for period, amplitude, phase in waves)


def record_of(waves=WAVES, rate=20.0, seconds=60.0):
    return Record.from_arrays({"eta [m]": elevation(np.arange(0, seconds, 1 / rate), waves)}, rate=rate)


def arriving(signal, x, time):
    """Return the elevation at x at these times from the record's arrival, by Biésel's function for a piston."""
    size = 2 * signal.displacement.shape[1]
    frequency = np.fft.rfftfreq(size, 1 / signal.rate)
    made = (frequency > 0) & (frequency < 4)
    kh = DEPTH * np.array([k_of(2 * np.pi * each, DEPTH) for each in frequency[made]])
    transfer = np.zeros(frequency.size, complex)
    transfer[made] = 2j * (np.cosh(2 * kh) - 1) / (np.sinh(2 * kh) + 2 * kh) * np.exp(-1j * kh * x / DEPTH)
    came = np.fft.irfft(np.fft.rfft(signal.displacement[0], size) * transfer)
    return np.interp(signal.about["arrival_time"] + time, np.arange(size) / signal.rate, came)


@pytest.mark.parametrize("rate", [4.0, 20.0, 333.0])
def test_the_whole_record_arrives_when_the_signal_says(rate):
    record = record_of(rate=rate, seconds=30)
    signal = generate_signal(tank_with(), waves="target", series=record, at=8.0)
    assert np.std(arriving(signal, 8.0, record.time) - record.values[0]) < 0.01 * np.std(record.values)
    assert (signal.warnings, signal.displacement[0, -1], signal.displacement[0, :500].any()) == ((), 0, False)


def test_a_file_at_full_scale_as_a_logger_saves_it(command):
    Path("tank.toml").write_text(tank_text(tank_with()))
    time = np.arange(0, 150, 0.5)
    rows = [f"{1000 + t:.1f};12,5;{300 + 2500 * elevation(t / 5):.3f};0".replace(".", ",") for t in time]
    Path("sea.csv").write_text("\n".join(["Time [s];Temperature [C];Buoy [cm];Spare [cm]", *rows]), "utf-16")
    asked = ["generate", "target", "--series", "sea.csv", "--at", 6, "--scale", "1:25"]
    assert "3 (Buoy) and 4 (Spare). Say which" in command(*asked)[2]
    assert "is in C, which is no length" in command(*asked, "--column", 2)[2]
    assert "no waves" in command(*asked, "--column", "spare")[2]
    code, output, _ = command(*asked, "--column", "buoy", "--window", 1025, 1125)
    signal = read_signal("signal.csv")
    arrival = signal.about["arrival_time"]
    assert (code, f"passes x = 6 m from {arrival:g} to {arrival + 20:.1f} s" in output) == (0, True)
    model_time = np.arange(0, 20, 0.05)
    assert np.std(arriving(signal, 6.0, model_time) - elevation(5 + model_time)) < 0.01 * np.std(elevation(model_time))
    assert "samples" not in json.loads(command(*asked, "--column", 3, "--json")[1])["target"]


def test_a_column_of_bare_numbers(command):
    np.savetxt("bare.txt", 1000 * record_of(seconds=20).values[0])
    with pytest.raises(InputError, match="with --series-rate"):
        generate_signal(tank_with(), waves="target", series="bare.txt", at=5.0)
    signal = generate_signal(tank_with(), waves="target", series="bare.txt", at=5.0, series_rate=20, series_unit="mm")
    time = np.arange(0, 20, 0.05)
    assert np.std(arriving(signal, 5.0, time) - elevation(time)) < 0.01 * np.std(elevation(time))


def test_what_cannot_be_made_is_told_by_its_share_of_the_variance():
    # The variances are as 1 : 1 : 36 : 2. The wave of 5 s needs a stroke of 0.01/0.315 m, and the main one of 0.04 m.
    waves = [(20.0, 0.005, 0.0), (5.0, 0.005, 0.0), (1.25, 0.03, 0.0), (0.4, 0.005 * np.sqrt(2), 0.0)]
    options = {"series": record_of(waves, seconds=200), "at": 4.0, "shortest": 0.5, "longest": 10.0}
    signal = generate_signal(tank_with(stroke=0.06), waves="target", **options)
    expected = {"too_long": 1 / 40, "beyond_stroke": 1 / 40, "too_short": 2 / 40, "breaking": 0}
    assert signal.about["unmade"] == approx(expected, abs=0.004)
    assert ("target_cut" in codes(signal), signal.stroke <= 0.06) == (True, True)
    with pytest.raises(InputError, match="beyond the stroke"):
        generate_signal(tank_with(stroke=0.03), waves="target", **options)


def test_the_share_that_breaks():
    # Waves of 1 s break at 0.217 m. Two of 0.24 m among 38 of 0.08 m have 18/56 of the variance.
    time = np.arange(0, 40, 0.02)
    amplitude = np.where((time >= 20) & (time < 22), 0.12, 0.04)
    record = Record.from_arrays({"eta": amplitude * np.sin(2 * np.pi * time)}, rate=50)
    signal = generate_signal(tank_with(), waves="target", series=record, at=4.0)
    assert signal.about["unmade"]["breaking"] == approx(18 / 56, abs=0.03)
    assert {"target_cut", "not_rehearsed"} <= codes(signal)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (lambda y: 1000 * y, {}, "--series-unit"),
        (lambda y: np.where(np.arange(y.size) == 100, np.nan, y), {}, "lacks samples after 4.95 s"),
        (lambda y: y[:10], {}, "fewer than 16 samples"),
        (lambda y: y, {"at": None}, "need --at"),
        (lambda y: y, {"at": "toe"}, "no toe"),
        (lambda y: y, {"at": "far"}, "or the word toe"),
        (lambda y: y, {"at": 50.0}, "not within the tank"),
        (lambda y: y, {"height": 0.1}, "do not use --height"),
        (lambda y: y, {"scale": 100.0}, "peak period is 0.12"),
    ],
)
def test_a_target_at_fault(values, options, words):
    record = Record.from_arrays({"eta": values(record_of().values[0])}, rate=20)
    with pytest.raises(InputError, match=words):
        generate_signal(tank_with(length=20.0), **{"waves": "target", "series": record, "at": 5.0} | options)


def test_waves_get_their_height_at_the_top_of_a_slope():
    # By Green's law, a long wave grows by the fourth root of the ratio of the depths.
    tank = tank_with(stroke=1.0, bed=[[2.0, 0.6], [12.0, 0.15]])
    plain, at_top = (generate_signal(tank, period=20.0, height=0.005, at=at).stroke for at in (None, 13.0))
    assert plain / at_top == approx(4**0.25, rel=0.005)


@pytest.mark.parametrize(
    ("options", "samples", "checksum"),
    [
        ({"waves": "irregular", "period": 1.4, "height": 0.05, "seed": 3, "duration": 60}, 7342, 0.27531748487),
        (
            {"waves": "irregular", "period": 1.4, "height": 0.05, "seed": 3, "duration": 60}
            | {"order": 2, "method": "noise"},
            7342,
            -0.200977161053,
        ),
        ({"waves": "focused", "period": 1.25, "height": 0.12, "focus": 7.0}, 4404, 0.0850553156077),
        ({"waves": "solitary", "height": 0.1}, 13885, 1.21203473494),
        ({"period": 1.0, "height": 0.1}, 4101, 0.363746911325),
    ],
)
def test_without_a_rehearsal_a_signal_is_that_of_the_last_release(options, samples, checksum):
    """The checksums are those of commit 6c0becb."""
    (motion,) = generate_signal(tank_with(stroke=0.6), **options).displacement
    assert (motion.size, motion @ np.cos(np.arange(motion.size) ** 2 / 1e3)) == (samples, approx(checksum, rel=1e-7))


def test_a_stored_target_still_has_its_wanted_wave():
    signal = read_signal(STORED / "target-1.csv")
    wanted = wanted_wave(signal, tank_with(), 2.0)
    time = wanted.time[wanted.inside] - signal.about["arrival_time"]
    assert wanted.elevation[wanted.inside] == approx(0.01 * np.sin(np.pi * time), abs=1e-4)
    assert time[-1] == approx(7.9, abs=0.1)
