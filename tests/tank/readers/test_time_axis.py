"""Every sample at its true time, whatever the file's clock has done."""

import logged
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from scipy.optimize import minimize_scalar
from synthetic import codes

from wavetank.analysis import analyse
from wavetank.tank import InputError, Record, make_tank, read_record
from wavetank.tank.io.opening import open_record

TANK = make_tank(
    depth=logged.DEPTH,
    probes={n: {"x": x, "unit": "m"} for n, x in logged.X.items()},
    structure={"kind": "wall", "x": 9},
)
TIME = np.arange(600) / 25
NOON = np.datetime64("2026-03-04T12:00:00", "us")


def wave(time, phase=0.0):
    return 20 * np.sin(5 * np.asarray(time) + phase)


@pytest.fixture
def read(tmp_path):
    def read_rows(written, taken=None, header="time [s],A,B", form="{:.6f}", **options):
        taken = written if taken is None else taken
        rows = (
            f"{form.format(t)},{a:.5f},{b:.5f}" for t, a, b in zip(written, wave(taken), wave(taken, 1), strict=True)
        )
        (tmp_path / "run").write_text("\n".join([header, *rows, ""]))
        return read_record(tmp_path / "run", **options)

    return read_rows


@pytest.mark.parametrize("seed", range(4 * len(logged.FORMATS)))
def test_one_sea_in_every_format_with_random_faults(tmp_path, seed):
    """The same period, height and Kr as from clean samples, or a refusal that names the cause."""
    rng, form = np.random.default_rng([19, seed]), list(logged.FORMATS)[seed % len(logged.FORMATS)]
    sea = logged.Sea.drawn(rng, regular := seed // len(logged.FORMATS) != 1)
    files, faults = logged.write(tmp_path, rng, form, sea, 40 if regular else 150)
    try:
        record = open_record(files, TANK, None)[0]
    except InputError as error:  # a counter that rolls over at a restart is ambiguous
        assert (form, "restart" in faults, "time" in str(error)) == ("text, rolling over", True, True)
        return
    time = record.time - record.start
    late = minimize_scalar(lambda s: np.nanmean((sea.at(time[::9] + s) - record.values[:, ::9]) ** 2), (-0.01, 0.01)).x
    assert np.nanstd(sea.at(time + late) - record.values) < 0.03 * np.nanstd(record.values), faults
    assert np.isnan(record.values).mean() < (0.2 if "gaps" in faults else 0.005), faults
    clean = sea.at(np.arange(0, time[-1], 0.02)) + rng.normal(0, 2e-5, (3, 1))
    wanted, found = (analyse(r, TANK) for r in (Record.from_arrays(logged.named(clean), rate=50, unit="m"), record))
    for name, tolerance in {"period": {"rel": 0.002}, "incident_height": {"rel": 0.01}, "kr": {"abs": 0.01}}.items():
        a, b = getattr(wanted, name), getattr(found, name)
        # A sea's peak depends on which Fourier lines there are, and its gaps take waves away.
        by_chance = not regular and (name == "period" or "gaps" in faults)
        assert b.value == approx(a.value, **{"abs": a.u95 + b.u95} if by_chance else tolerance), (name, faults)


@pytest.mark.parametrize("samples_a_period", [8, 30])
def test_a_crest_between_uneven_steps(read, samples_a_period):
    step = 2 * np.pi / 5 / samples_a_period
    record = read(np.cumsum(step * (0.75 + 0.25 * np.sin(np.arange(600) / 7))))
    assert record.values[0] == approx(wave(record.time), abs=0.005 * 20)
    assert (codes(record), "interpolated at" in record.read_as[-1]) == ({"uneven_time"}, True)


def test_steps_too_long_for_a_crest_are_warned_of(read):
    assert codes(read(np.cumsum(np.r_[[0.03] * 600, [0.3] * 100]))) == {"uneven_time", "low_rate"}


@pytest.mark.parametrize("clock", ["jittery", "stalling", "batched", "rounded"])
def test_evenly_taken_samples_are_never_interpolated(read, clock):
    taken = np.arange(900) / 32
    record = read(logged.stamped(np.random.default_rng(3), clock, taken, 1 / 32), taken)
    assert (record.values[0].tolist(), record.rate) == (np.round(wave(taken), 5).tolist(), approx(32, rel=3e-4))
    assert (codes(record), "taken as evenly spaced" in record.read_as[-1]) == (set(), True)


def test_the_same_times_are_jitter_or_true_as_the_samples_show(read):
    written = TIME + np.random.default_rng(0).uniform(0, 0.012, TIME.size)
    even, uneven = read(written, TIME), read(written)
    assert (even.values[0], codes(even)) == (approx(wave(TIME), abs=1e-5), set())
    assert (uneven.values[0], codes(uneven)) == (approx(wave(uneven.time), abs=0.01), {"uneven_time"})


def test_a_rate_just_under_what_rounded_times_show_loses_no_rows(read):
    record = read(np.arange(6000) / 99.9, form="{:.2f}")
    assert (record.samples, record.rate, record.warnings) == (6000, approx(99.9, rel=0.01 / 60), ())


def test_many_single_rows_that_are_missing_stay_gaps(read):
    kept = np.random.default_rng(0).random(TIME.size) > 0.12
    kept[:3] = kept[-1] = True
    assert read(TIME[kept]).values[0] == approx(np.where(kept, wave(TIME), np.nan), abs=1e-5, nan_ok=True)


def test_a_restart_keeps_the_later_rows(read):
    written = np.r_[TIME[:300], TIME[250:]]
    record = read(written, np.r_[TIME[:270], TIME[270:300] + 0.3, TIME[250:]])
    assert (record.values[0], codes(record)) == (approx(wave(TIME), abs=1e-5), {"restarted"})


def test_old_rows_left_in_a_buffer_do_not_replace_the_end(read):
    assert read(np.r_[TIME, TIME[520:560]]).values[0] == approx(wave(TIME), abs=1e-5)


def test_a_clock_that_was_set_back_is_no_restart(read):
    with pytest.raises(InputError, match="clock may have been set back"):
        read(TIME - 2 * (TIME > 12), TIME)


@pytest.mark.parametrize("damaged", [0.5, 977.0])
def test_one_damaged_time_costs_one_row(read, damaged):
    record = read(np.where(np.arange(600) == 400, damaged, TIME), TIME)
    assert np.flatnonzero(np.isnan(record.values[0])).tolist() == [400]
    assert (record.samples, codes(record)) == (600, {"unreadable_lines"})


def test_rows_out_of_order(read):
    assert read(TIME[np.r_[:100, 101, 100, 102:600]]).values[0] == approx(wave(TIME), abs=1e-5)


@pytest.mark.parametrize(
    ("header", "counts"),
    [("ms", (60_000 + 1000 * TIME) % 2**16), ("t [us]", (1e6 * TIME + 2**32 - 5e6 + 2**31) % 2**32 - 2**31)],
)
def test_counters_that_roll_over(read, header, counts):
    record = read(counts, TIME, f"{header},A,B", "{:.0f}")
    assert (record.samples, record.rate, record.warnings) == (600, approx(25), ())


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("", "2026,3,4,{h},{m},{s:.2f}"),
        ("year,month,day,hh,mm,ss,ms,A,B", "2026,3,4,{h},{m},{whole},{ms}"),
        ("secs,nsecs,A,B", "{unix},{ms}000000"),
    ],
)
def test_a_clock_in_several_columns(read, header, cells):
    ms = 3_590_000 + 40 * np.arange(600)
    facts = (
        {
            "h": 9 + n // 3_600_000,
            "m": n // 60_000 % 60,
            "s": n % 60_000 / 1000,
            "whole": n // 1000 % 60,
            "ms": n % 1000,
        }
        | {"unix": 1_772_000_000 + n // 1000}
        for n in ms.tolist()
    )
    record = read([cells.format(**each) for each in facts], TIME, header, "{}")
    assert (record.values[0], len(record.values), record.rate) == (approx(wave(TIME), abs=1e-5), 2, approx(25))


def test_each_channel_at_its_own_times(tmp_path):
    rows = np.column_stack([TIME, wave(TIME), TIME / 2 + 1, wave(TIME / 2 + 1)])
    np.savetxt(tmp_path / "run", rows, "%.6f", ",", header="Time A,A,Time B,B", comments="")
    record = read_record(tmp_path / "run")
    assert ([c.column for c in record.channels], record.rate) == ([2, 4], approx(50))
    during = (record.time > 0.99) & (record.time < 12.99)
    assert record.values[0] == approx(wave(record.time), abs=0.01)
    assert record.values[1] == approx(np.where(during, wave(record.time), np.nan), abs=0.01, nan_ok=True)


def tdms(path, segments):
    with TdmsWriter(path) as writer:
        for channels in segments:
            writer.write_segment([ChannelObject("g", *each) for each in channels])
    return path


def stamp(seconds, step=0.04):
    return {"wf_increment": step, "wf_start_time": NOON + np.timedelta64(round(1e6 * seconds), "us")}


def test_channels_that_start_at_different_times_and_end_together(tmp_path):
    late = TIME[75:] + 0.01
    record = read_record(tdms(tmp_path / "run", [[("B", wave(late), stamp(3.01)), ("A", wave(TIME), stamp(0))]]))
    assert ([c.lag for c in record.channels], record.warnings) == (approx([0.01, 0], abs=1e-5), ())
    assert record.values == approx(np.array([np.r_[[np.nan] * 75, wave(late)], wave(TIME)]), nan_ok=True)


@pytest.mark.parametrize(
    "late", [[0, 0.03, 0.01, 0.05, 0, 0.02], [0, 0.01, 0.03, 0.04, 0.06, 0.09], -(TIME[::100] % 3) / 3]
)
def test_segments_that_a_computer_stamped_late_have_no_gaps(tmp_path, late):
    parts = zip(np.split(TIME, 6), late, strict=True)
    record = read_record(tdms(tmp_path / "run", [[("A", wave(part), stamp(part[0] + by))] for part, by in parts]))
    assert (record.values[0].tolist(), record.rate, record.warnings) == (wave(TIME).tolist(), approx(25), ())


def test_a_step_of_one_is_only_a_placeholder(tmp_path):
    path = tdms(tmp_path / "run", [[("A", wave(TIME), stamp(0, 1.0))]])
    assert (read_record(path, rate=25).rate, read_record(path, rate=25).warnings) == (25, ())
    with pytest.raises(InputError, match="exactly 1 s"):
        read_record(path)


def test_parts_of_a_run_are_told_from_probes_and_from_other_runs(tmp_path):
    def files(*parts):
        for number, (time, phase) in enumerate(parts):
            np.savetxt(tmp_path / f"{number}", np.c_[time, wave(time, phase)], "%.5f", ",", header="t,y", comments="")
        return [tmp_path / f"{number}" for number in range(len(parts))]

    for first in (400, 350, 100):
        record = read_record(files((TIME[first:], 0), (TIME[:400], 0)))
        assert (record.values, "parts_joined" in codes(record)) == (approx(wave(TIME)[None], abs=1e-5), True)
    assert read_record(files((TIME[:500], 0), (TIME[100:], 1))).values.shape == (2, 600)
    with pytest.raises(InputError, match="do not overlap"):
        read_record(files((TIME, 0), (TIME + 600, 0)))


def test_a_file_of_times_must_fit_the_samples(tmp_path):
    np.savetxt(tmp_path / "time.txt", TIME[:-5], header="time", comments="")
    np.savetxt(tmp_path / "A.txt", wave(TIME))
    with pytest.raises(InputError, match="595 times, but"):
        read_record(tmp_path)


@pytest.mark.parametrize("share", [0.1, 0.2, 0.3])
@pytest.mark.parametrize("block", [1.9, 3.1, 7.3])
def test_gaps_that_come_again_and_again_make_no_other_waves(share, block):
    sea, time = logged.Sea.drawn(np.random.default_rng(2), regular=True), np.arange(1500) / 25
    values = np.where(time % block > (1 - share) * block, np.nan, sea.at(time))
    result = analyse(Record.from_arrays(logged.named(values), rate=25, unit="m"), TANK)
    assert (result.kind, result.period.value) == ("regular", approx(1 / sea.frequency[0], abs=result.period.u95))
    whole_waves = (1 - share) * block * sea.frequency[0] > 1
    assert result.period.u95 < (0.002 if whole_waves else 0.05)
    assert (result.incident_height.value, result.kr.value) == (approx(0.04, rel=0.01), approx(sea.kr, abs=0.01))


def test_info_says_what_was_done(command, read):
    read(np.r_[TIME[:300], TIME[250:400], 17 + TIME[:300] / 2])
    output = command("info", "run")[1]
    assert all(words in output for words in ("1 restart", "interpolated at 50 Hz", "1 gap of 1.02 s"))


def test_random_steps_that_are_finer_than_the_times_are_written(read):
    taken = 100 + np.cumsum(np.random.default_rng(0).uniform(3e-4, 2.5e-3, 15_000))
    record = read(taken, form="{:.6g}")
    assert (record.values[0], codes(record)) == (approx(wave(record.time), abs=0.2), {"uneven_time"})


def test_hours_minutes_and_seconds_as_one_number(read):
    seconds = 3590 + TIME
    record = read(10_000 * (seconds // 3600) + 100 * (seconds // 60 % 60) + seconds % 60, TIME, "Time,A,B", "{:010.3f}")
    assert (record.samples, record.rate, record.warnings) == (600, approx(25), ())


def test_milliseconds_beside_a_time_of_day(read):
    cells = [f"10:00:{n // 1000:02d},{n % 1000}" for n in range(0, 24_000, 40)]
    record = read(cells, TIME, "Time,ms,A,B", "{}")
    assert (record.values.shape, record.rate, record.warnings) == ((2, 600), approx(25), ())


def test_each_channel_in_rows_of_its_own(tmp_path):
    rows = (f"{t:.3f},{wave(t):.5f},\n{t + 0.004:.3f},,{wave(t + 0.004):.5f}\n" for t in TIME)
    (tmp_path / "run").write_text("time,A,B\n" + "".join(rows))
    record = read_record(tmp_path / "run")
    assert (record.rate, [channel.lag for channel in record.channels]) == (approx(25), approx([0, 0.004]))
    assert record.values == approx(wave([TIME, TIME + 0.004]), abs=1e-5)
