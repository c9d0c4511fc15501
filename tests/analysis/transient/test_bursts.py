"""Bursts, solitary waves and focused waves whose answers are known."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.signal import find_peaks
from synthetic import G, codes, flume, jonswap_shape, k_of, piston, record_of, strokes

from wavetank.analysis import analyse, write_crests, write_report
from wavetank.tank import make_tank

PROBES = {"A": 7.0, "B": 9.0, "C": 11.0}
EMPTY = make_tank(depth=0.6, probes=PROBES)
TIMED = make_tank(depth=0.6, probes=PROBES, length=21.6)
PERIODS = [0.833, 0.9, 1.0, 1.1, 1.25, 1.4, 1.7]


def recorded(wave, probes=PROBES, **set_up):
    return record_of(flume(piston(wave), probes, rate=100, **set_up), 100, 1e-4)


@cache
def empty_flume(period):
    return analyse(recorded(strokes(period, 0.02, every=45)), EMPTY)


@pytest.mark.parametrize("period", PERIODS)
def test_an_empty_flume_transmits_everything(period):
    result = empty_flume(period)
    assert (result.kind, len(result.bursts)) == ("burst", 10)
    assert [burst.kt for burst in result.bursts] == approx([1] * 10, abs=0.02)
    assert result.burst_scatter["kt"] == approx(np.std([burst.kt for burst in result.bursts], ddof=1))
    assert abs(result.period.value - period) < result.period.u95
    assert result.wavelength.value == approx(2 * np.pi / k_of(2 * np.pi / result.period.value, 0.6), rel=0.003)
    assert codes(result) == {"no_echo"}


def leading(burst):
    """The three crests up to the highest wave at the first probe."""
    highest = int(np.argmax([crest["A"].height for crest in burst.crests]))
    return burst.crests[max(highest - 2, 0) : highest + 1]


@pytest.mark.parametrize(
    ("period", "at_b", "at_c"),
    [
        (0.833, (0.53, 0.72), (0.28, 0.47)),
        (0.9, (0.56, 0.75), (0.31, 0.52)),
        (1.0, (0.59, 0.82), (0.35, 0.62)),
        (1.1, (0.59, 0.86), (0.37, 0.68)),
        (1.25, (0.72, 0.91), (0.51, 0.76)),
    ],
)
def test_leading_crests_fade_as_in_the_reference_simulation(period, at_b, at_c):
    # The reference does not give its paddle's motion, and a different one moves these ratios by more than 0.03.
    for name, (low, high) in (("B", at_b), ("C", at_c)):
        ratios = np.mean(
            [[crest[name].ratio for crest in leading(burst)] for burst in empty_flume(period).bursts], axis=0
        )
        assert low - 0.03 < ratios.min() < ratios.max() < high + 0.03


@pytest.mark.parametrize("period", [0.833, 1.25, 1.7])
def test_crests_are_those_that_a_dense_row_of_probes_would_follow(period):
    row = flume(piston(strokes(period, 0.02, count=1, every=45)), dict(enumerate(np.linspace(7, 11, 81))), rate=100)
    tops, troughs = ([find_peaks(sign * y)[0] for y in row.values()] for sign in (1, -1))
    for crest in leading(empty_flume(period).bursts[0])[-2:]:  # the one before may have no trough ahead of it
        at, seen = 100 * crest["A"].time, []
        for i, y in row.items():
            at = tops[i][np.abs(tops[i] - at - 3).argmin()]
            after = np.searchsorted(troughs[i], at)
            seen.append((at / 100, y[at] - y[troughs[i][after]], (troughs[i][after] - troughs[i][after - 1]) / 100))
        (_, first, _), (before, _, _), (time, height, span) = seen[::40]
        assert (crest["C"].time, crest["C"].ratio) == approx((time, height / first), abs=0.03)
        assert (crest["C"].celerity, crest["C"].wavelength) == approx(
            (2 / (time - before), 2 * span / (time - before)), rel=0.05
        )


@pytest.mark.parametrize("period", PERIODS)
def test_every_listed_crest_lies_on_its_trace(period):
    record = recorded(strokes(period, 0.02, count=2, every=45))
    for y, probe in zip(record.values, analyse(record, EMPTY).probes.values(), strict=True):
        assert probe.wave_table.crest == approx(np.interp(probe.wave_table.crest_time, record.time, y), abs=5e-4)


def test_doubtful_crests_are_flagged_and_kept():
    crests = empty_flume(1.25).bursts[0].crests
    assert "first_trough" in crests[0]["A"].doubts
    assert "small" in crests[-1]["A"].doubts
    assert leading(empty_flume(1.25).bursts[0])[-1]["A"].doubts == ()


@pytest.mark.parametrize("period", [0.833, 1.25, 1.7])
@pytest.mark.parametrize("kt", [lambda f: 0.6 + 0 * f, lambda f: 1 / (1 + 1j * f)])
def test_a_known_transmission_is_recovered(period, kt):
    wave = strokes(period, 0.02, count=3)
    power = np.abs(np.fft.rfft(piston(wave))) ** 2
    expected = np.sqrt(np.average(np.abs(kt(np.fft.rfftfreq(wave.size, 0.01))) ** 2, weights=power))
    tank = make_tank(depth=0.6, probes=PROBES, length=21.6, structure={"kind": "other", "x": 10.0})
    assert analyse(recorded(wave, at=10, kt=kt), tank).kt.value == approx(expected, abs=0.02)


@pytest.mark.parametrize("period", [0.833, 1.25, 1.7])
@pytest.mark.parametrize("tank", [EMPTY, TIMED])
def test_the_beachs_echo_is_no_burst_and_is_gated_out(period, tank):
    result = analyse(recorded(strokes(period, 0.02, count=3, every=240), length=21.6, beach=0.4, paddle=0.9), tank)
    assert (len(result.bursts), result.kt.value) == (3, approx(1, abs=0.02))
    assert (result.kr and result.kr.value) == (approx(0.4, abs=0.03) if tank is TIMED else None)
    assert "burst_overlap" not in codes(result)


def test_a_burst_that_meets_its_echo_is_warned_of():
    tank = make_tank(depth=0.6, probes=PROBES, length=12.0)
    result = analyse(recorded(strokes(1.7, 0.02, count=2), length=12.0, beach=0.4), tank)
    assert "burst_overlap" in codes(result)
    assert "C" in result.bursts[0].overlap
    assert abs(result.kt.value - 1) < result.kt.u95


@pytest.mark.parametrize("front", [{"A": 4.0}, {"A": 8.3, "A2": 8.45, "A3": 8.8}])
def test_a_reflection_is_gated_or_else_separated(front):
    probes = front | {"C": 12.0}
    tank = make_tank(depth=0.6, probes=probes, length=30.0, structure={"kind": "other", "x": 10.0})
    result = analyse(recorded(strokes(1.25, 0.02, count=2, every=80), probes, at=10, kr=0.6, kt=0.7j), tank)
    assert (result.kr.value, result.kt.value, result.loss.value) == approx((0.6, 0.7, 0.15), abs=0.02)


def test_bursts_of_different_sizes_are_all_found_and_said_to_differ():
    wave = strokes(1.0, 0.02, count=3) * np.repeat([1, 0.4, 0.7], 6000)
    result = analyse(recorded(wave), EMPTY)
    assert [b.incident_height / result.bursts[0].incident_height for b in result.bursts] == approx(
        [1, 0.4, 0.7], abs=0.01
    )
    assert "bursts_differ" in codes(result)
    assert len(analyse(recorded(wave), EMPTY, window=(60, 120)).bursts) == 1


def test_a_burst_cut_off_by_the_records_end_gives_no_kt():
    result = analyse(recorded(strokes(1.0, 0.02, count=3)[:13_900]), EMPTY)
    assert [burst.kt for burst in result.bursts] == [approx(1, abs=0.02)] * 2 + [None]
    assert "burst_cut_off" in codes(result)


@pytest.mark.parametrize("height", [0.03, 0.2])
@pytest.mark.parametrize("duration", [20, 40])
def test_a_solitary_wave_and_its_echo_off_a_wall(height, duration):
    t, speed = np.arange(100 * duration) / 100, np.sqrt(G * (0.6 + height))

    def wave(x):
        return height / np.cosh(np.sqrt(3 * height / 4 / 0.6**3) * (x - speed * (t - 6))) ** 2

    result = analyse(record_of({name: wave(x) + 0.9 * wave(43.2 - x) for name, x in PROBES.items()}, 100, 1e-4), TIMED)
    assert (result.kind, len(result.bursts), result.period, result.wavelength) == ("burst", 1, None, None)
    assert (result.incident_height.value, result.kt.value) == (approx(height, rel=0.01), approx(1, abs=0.02))
    assert abs(result.celerity.value - speed) < result.celerity.u95 < 0.02 * speed
    assert result.probes["B"].crest_max == approx(height, rel=0.01)
    assert duration == 20 or result.kr.value == approx(0.9, abs=0.02)


def solitary_wave_at_a_wall(wall, background):
    """Analyse a wave of 0.1 m and its echo of 0.05 m. The `background` gives a level from x and the time."""
    time = np.arange(1800) / 50

    def wave(height, distance):
        behind_crest = np.sqrt(G * (0.6 + height)) * (time - 16) - distance
        return height / np.cosh(np.sqrt(0.75 * height / 0.6**3) * behind_crest) ** 2

    levels = {name: wave(0.1, x - wall) + wave(0.05, wall - x) + background(x, time) for name, x in PROBES.items()}
    tank = make_tank(depth=0.6, probes=PROBES, structure={"kind": "wall", "x": wall})
    return analyse(record_of(levels, 50, 1e-4), tank)


@pytest.mark.parametrize("phase", [0, 1, 2, 4])
@pytest.mark.parametrize("wall", [11.3, 20.0])
def test_a_seiche_under_a_solitary_wave_is_removed(wall, phase):
    result = solitary_wave_at_a_wall(wall, lambda x, time: 0.008 * np.cos(x / 15) * np.cos(0.16 * time + phase))
    # A solitary wave's energy goes with its height to the power 1.5.
    assert (result.incident_height.value, result.kr.value) == approx((0.1, 0.5**0.75), rel=0.01)
    assert result.kr.u95 < 0.04


def test_a_level_that_sinks_only_after_the_wave_is_no_seiche():
    result = solitary_wave_at_a_wall(20.0, lambda _, time: -0.01 * np.sin(np.maximum(time - 13, 0) / 15) ** 2)
    assert result.incident_height.value == approx(0.1, abs=2e-4)


def test_a_focused_wave():
    f = np.fft.rfftfreq(6000, 0.01)
    shape = jonswap_shape(f, 1.4, 3.3) * (f < 2)
    lines, k = 0.06 * 3000 * shape / shape.sum() * np.exp(-60j * np.pi * f), k_of(2 * np.pi * f, 0.6)
    result = analyse(
        record_of({n: np.fft.irfft(lines * np.exp(-1j * k * (x - 9))) for n, x in PROBES.items()}, 100, 1e-4), EMPTY
    )
    assert (result.kind, len(result.bursts), result.kt.value) == ("burst", 1, approx(1, abs=0.02))
    assert result.probes["B"].crest_max == approx(0.06, rel=0.01)


def test_the_crests_keep_the_times_of_a_clock_that_counts_from_1970(tmp_path):
    time = np.arange(1500) / 50
    record = record_of({name: 0.02 / np.cosh(2 * (time - 8 - x / 2.46)) ** 2 for name, x in PROBES.items()}, noise=1e-5)
    result = analyse(replace(record, start=1.7e9), EMPTY, kind="burst")
    rows = list(csv.DictReader(write_crests(result, tmp_path / "c.csv").read_text().splitlines()))
    expected = {name: 8 + x / 2.46 for name, x in PROBES.items()}
    assert {row["probe"]: float(row["time [s]"]) - 1.7e9 for row in rows} == approx(expected, abs=0.02)


def test_exports_and_report(tmp_path):
    result = empty_flume(1.25)
    rows = list(csv.DictReader(write_crests(result, tmp_path / "c.csv").read_text().splitlines()))
    assert len(rows) == sum(len(crest) for burst in result.bursts for crest in burst.crests)
    assert 'alt="crests"' in write_report(result, tmp_path / "r.html").read_text(encoding="utf-8")
    assert len(result.to_dict()["bursts"]) == 10
