"""Files of gauges with their own times, headers with settings, vectors, parts of a second and counts that wrap."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from wavetank.tank import InputError, read_record
from wavetank.tank.io.reading import read_with_hints
from wavetank.tank.readers.table import ReadOptions

TIME = np.arange(400) / 20
LEVELS = np.round([size * np.sin(5 * TIME + size) for size in (10, 20, 30)], 2)
SAMPLES = [",".join(map(str, row)) for row in LEVELS.T]


@pytest.fixture
def read(tmp_path):
    def read_lines(lines, **options):
        (tmp_path / "run").write_text("\n".join(lines) + "\n")
        return read_record(tmp_path / "run", **options)

    return read_lines


def names(record):
    return [channel.name for channel in record.channels]


def hump(time, x):
    return 0.06 / np.cosh(2 * (time - x / 1.7)) ** 2


def gauge_files(folder, spans, header=""):
    paths = []
    for number, (x, start, end, step) in enumerate(spans, start=1):
        time = np.arange(start, end, step)
        paths.append(folder / f"g{number}.txt")
        np.savetxt(paths[-1], np.c_[time, hump(time, x)], "%.6f", header=header, comments="")
    return paths


@pytest.mark.parametrize("header", ["", "time eta"])
@pytest.mark.parametrize(
    ("spans", "named"),
    [
        ([(0, -2, 2, 0.05), (1.5, 0.03, 9, 0.06)], False),
        ([(0, -2, 2, 0.05), (1.5, 0.5, 9, 0.05)], False),
        ([(0, -2, 2, 0.05), (8.5, 3, 7, 0.05)], True),
        ([(17, 8, 12, 0.02), (0, -2, 2, 0.05)], True),
        ([(0, -2, 2, 0.05), (3.4, 0, 4, 0.04), (6.8, 2.5, 6, 0.05)], False),
    ],
)
def test_each_gauge_keeps_its_own_span_and_step(tmp_path, spans, named, header):
    wanted = frozenset({"g1", "g2"} if named else ())
    record = read_with_hints(gauge_files(tmp_path, spans, header), ReadOptions(wanted=wanted))
    assert names(record) == [f"g{number + 1}" for number in range(len(spans))]
    for (x, start, end, _), channel, level in zip(spans, record.channels, record.values, strict=True):
        time = (record.time + channel.lag)[np.isfinite(level)]
        assert (time[0], time[-1]) == approx((start, end), abs=0.12)
        assert level[np.isfinite(level)] == approx(hump(time, x), abs=1e-5)


def test_gauges_an_hour_apart_are_not_one_run(tmp_path):
    paths = gauge_files(tmp_path, [(0, -2, 2, 0.05), (6120, 3598, 3602, 0.05)])
    with pytest.raises(InputError, match="do not overlap"):
        read_with_hints(paths, ReadOptions(wanted=frozenset({"g1", "g2"})))


@pytest.mark.parametrize("width", [0, 9])
@pytest.mark.parametrize("last", [[], ["Data"]])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (["ChannelName,No,Max,Min", "Channel 1,1,10,-10", "Channel 2,2,10,-10", "Channel 3,3,10,-10"], "Channel "),
        (["Sensor,Unit,Gain", "WG1,mm,0.5", "WG2,mm,0.6", "WG3,mm,0.7"], "WG"),
        (["WG1,WG2,WG3", "Rate,100,Hz"], "WG"),
        (["WG1,WG2,WG3", "Range,10V,10V"], "WG"),
        (["WG1,WG2,WG3", "Coupling,DC,DC"], "WG"),
        (["Channel 1,on,1", "Channel 2,on,2", "Channel 3,on,3", "WG1,WG2,WG3"], "WG"),
        (["Channel 1,on,1", "Channel 2,off,5"], None),
        (["A,fast,on", "B,fast,on", "C,slow,on"], None),
    ],
)
def test_settings_are_neither_names_nor_samples(read, header, expected, last, width):
    lines = [line + "," * (width - line.count(",")) for line in [*header, *last, *SAMPLES]]
    record = read(lines, rate=20)
    assert np.array_equal(record.values, LEVELS)
    assert names(record) == ([f"{expected}{number}" for number in (1, 2, 3)] if expected else ["", "", ""])


def test_numbers_above_the_line_that_announces_the_samples_are_settings(read):
    record = read(["Channel,Max,Min", "1,10,-10", "2,10,-10", "3,10,-10", "[Data]", *SAMPLES], rate=20)
    assert np.array_equal(record.values, LEVELS)


@pytest.mark.parametrize("units", [("psi", "degC", "kPa"), ("N", "Deg C", "%"), ("mV/V", "", "")])
def test_a_campbell_table_gives_its_units(read, units):
    header = [
        "TOA5,pier,CR1000,1,Std,CPU:w,1,Fast",
        "TIMESTAMP,RECORD,P,Q,R",
        "TS,RN," + ",".join(units),
        ",,Smp,Smp,Avg",
    ]
    stamps = [datetime(2024, 5, 3, 9) + timedelta(seconds=time) for time in TIME]
    record = read(header + [f'"{stamp}",{n},{row}' for n, (stamp, row) in enumerate(zip(stamps, SAMPLES, strict=True))])
    assert [(each.name, each.unit or "") for each in record.channels[-3:]] == list(zip("PQR", units, strict=True))


@pytest.mark.parametrize(
    ("header", "row", "first", "last"),
    [
        ("# Time\t(a_x a_y a_z)\t(b_x b_y b_z)", "{t}\t({v})\t({v})", "a_x", "b_z"),
        ("# CofR : (0 0 0)\n# Time  \tcentre\tomega", "{t}  \t({v})\t({v})", "centre_x", "omega_z"),
        ("# Time forces(pressure viscous)", "{t} (({v}) ({v}))", "forces_pressure_x", "forces_viscous_z"),
        ("# Probe 0 (1 0 0)\n# Probe 1 (2 0 0)\n#  Probe 0 1\n#  Time", "  {t}  ({v})  ({v})", "0_x", "1_z"),
        ("# Unknown", "{t} ({v}) ({v})", "", ""),
    ],
)
def test_each_component_of_a_vector_is_a_channel(read, header, row, first, last):
    rows = [row.format(t=time, v=cells.replace(",", " ")) for time, cells in zip(TIME, SAMPLES, strict=True)]
    record = read([header, *rows])
    assert np.array_equal(record.values, np.vstack([LEVELS, LEVELS]))
    assert (names(record)[0], names(record)[-1], record.rate, record.warnings) == (first, last, approx(20), ())


@pytest.mark.parametrize("rate", [4, 16, 50])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("POSIXt,frac.seconds,p", "{unix},{hundredths},{p}"),
        ("POSIXt,DateTime,frac.seconds,p", "{unix},{date},{hundredths},{p}"),
        ("stamp,p,k", "{unix},{p},{count}"),
        ("time,part,p", "{date},{part},{p}"),
        ("POSIXt,p", "{unix},{p}"),
    ],
)
def test_all_samples_of_a_second_count(read, header, row, rate):
    level = np.round(np.sin(2.9 * np.arange(40 * rate) / rate), 4)
    lines = [header]
    for n, p in enumerate(level):
        second, count = divmod(n, rate)
        date = datetime(2024, 5, 3, 9) + timedelta(seconds=second)
        parts = {"count": count, "hundredths": 100 * count // rate, "part": count / rate}
        lines.append(row.format(unix=1714726800 + second, date=date, p=p, **parts))
    record = read(lines)
    assert np.array_equal(record.values, [level])
    assert record.rate == approx(rate, rel=1e-3)


def read_counts(read, counts):
    return read(["time,F", *(f"{time},{count:.0f}" for time, count in zip(TIME, counts, strict=True))])


@pytest.mark.parametrize("bits", [12, 16, 24, 32])
@pytest.mark.parametrize("written", ["unsigned", "signed"])
def test_counts_of_the_wrong_kind_are_read_as_they_were_meant(read, bits, written):
    span = 2**bits
    counts = np.round(span * (0.04 + 0.1 * np.sin(5 * TIME) + 0.5 * (written == "signed")))
    wrapped = counts % span if written == "unsigned" else (counts + span / 2) % span - span / 2
    record = read_counts(read, wrapped)
    assert np.array_equal(record.values[0], counts)
    assert [warning.code for warning in record.warnings] == ["counts_wrapped"]


@pytest.mark.parametrize(
    "counts",
    [
        65535 * (np.sin(TIME) > 0),
        np.arange(400) * 700 % 65536,
        np.round(32768 + 32000 * np.sin(5 * TIME)),
        np.where(np.arange(400) % 90 == 7, 65535, np.round(9000 + 5000 * np.sin(5 * TIME))),
    ],
    ids=["trigger", "counter", "whole range", "spikes"],
)
def test_other_counts_are_left_as_they_are(read, counts):
    assert np.array_equal(read_counts(read, counts).values[0], counts)


@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("mean", [100, 297])
def test_unsigned_counts_with_decimals_or_that_only_just_go_below_zero(read, mean, decimals):
    counts = np.round(mean + 300 * np.sin(5 * TIME))
    rows = [f"{time},{count % 65536 / 10**decimals:.{decimals}f}" for time, count in zip(TIME, counts, strict=True)]
    record = read(["time,F", *rows])
    assert record.values[0] == approx(counts / 10**decimals)
    assert [warning.code for warning in record.warnings] == ["counts_wrapped"]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        (["P,Q,R", "psi,degC,%"], ["psi", "degC", "%"]),
        (["P,Q,R", "mH2O,FNU,mg/l"], ["mH2O", "FNU", "mg/l"]),
        (["P,Q,R", "N,N,N"], ["N", "N", "N"]),
        (["Pier 3", "P,Q,R", "kPa,kPa,kPa", "Smp,Smp,Smp"], ["kPa", "kPa", "kPa"]),
        (["Site,Pier,North", "P,Q,R"], [None, None, None]),
    ],
)
def test_any_unit_in_a_row_of_units(read, header, units):
    record = read([*header, *SAMPLES], rate=20)
    assert [(channel.name, channel.unit) for channel in record.channels] == list(zip("PQR", units, strict=True))


def test_unknown_units_beside_a_unit_of_time(read):
    rows = [f"{1000 * time:.0f},{cells}" for time, cells in zip(TIME, SAMPLES, strict=True)]
    record = read(["Time,P,Q,R", "ms,FNU,quanta,RFU", *rows])
    assert ([channel.unit for channel in record.channels], record.rate) == (["FNU", "quanta", "RFU"], approx(20))


@pytest.mark.parametrize("row", ["{t},({a} {b} {c})", '{t};"({a}, {b}, {c})"', "{t}\t[{a}, {b}, {c}]"])
def test_vectors_between_other_separators(read, row):
    rows = [row.format(t=time, a=a, b=b, c=c) for time, a, b, c in zip(TIME, *LEVELS, strict=True)]
    record = read(["# Time U", *rows])
    assert (names(record), record.values.tolist()) == (["U_x", "U_y", "U_z"], LEVELS.tolist())


def test_a_component_that_is_not_a_number_is_missing(read):
    record = read(["# Time U", *(f"{time} ({a} nan {c})" for time, a, _, c in zip(TIME, *LEVELS, strict=True))])
    assert (record.values[::2].tolist(), np.isnan(record.values[1]).all()) == (LEVELS[::2].tolist(), True)


@pytest.mark.parametrize(
    ("header", "row", "rate"),
    [
        ("Time,p", "{date:%F %T},{ms:03d},{p}", 8),
        ("Date,Time,p", "{date:%F},{date:%T},{ms:03d},{p},", 8),
        ("Number,Date&Time,ms,us,p", "{n},{date:%Y/%m/%d %T},{ms},{us},{p}", 2000),
        ("p,ms,Time", "{p},{ms},{date:%T}", 8),
        ("time,p,ms", "{unix},{p},{ms}", 50),
        ("sec,ticks,p", "{unix},{ticks},{p}", 8),
        ("time,hundredths,p", "{date:%T},{hundredths},{p}", 1.25),
        ("Time,frac,p", "{date:%T},{date:%f},{p}", 2500),
        ("", "{date:%Y %m %d %H %M %S} {ms} {p}", 8),
        ("", "{date:%d %m %Y %H %M %S} {hundredths} {p}", 50),
    ],
)
def test_more_ways_to_write_the_part_of_a_second(read, header, row, rate):
    level = np.round(np.sin(0.3 * np.arange(max(400, 4 * rate))), 4)
    lines = [header]
    for n, p in enumerate(level):
        date = datetime(2024, 5, 3, 9) + timedelta(seconds=n / rate)
        ms, us = divmod(date.microsecond, 1000)
        parts = {"ms": ms, "us": us, "hundredths": ms // 10, "ticks": date.microsecond * 1024 // 10**6}
        lines.append(row.format(n=n, date=date, unix=1714726800 + int(n / rate), p=p, **parts))
    record = read(lines)
    assert (names(record), record.values.tolist()) == (["p" if header else ""], [level.tolist()])
    assert (record.rate, record.warnings) == (approx(rate, rel=1e-6), ())


def wave_bursts(pressure):
    """Two bursts at 4 Hz, ten minutes apart."""
    lines = ["SBE 26plus"]
    for number, burst in enumerate(np.split(pressure, 2)):
        lines.append(f"* {number} {39714178 + 600 * number} 0.25 {burst.size}")
        lines += [" ".join(f"{value:11.6f}" for value in row) for row in burst.reshape(-1, 4)]
    return lines


def test_the_wave_bursts_of_a_sea_bird(read):
    pressure = np.round(20 + np.sin(0.2 * np.arange(128)), 6)
    lines = wave_bursts(pressure)
    record = read(lines)
    assert (names(record), record.channels[0].unit, record.rate, record.warnings) == (["pressure"], "psi", 4, ())
    expected = np.r_[pressure[:64], [np.nan] * (2400 - 64), pressure[64:]]
    assert np.array_equal(record.values[0], expected, equal_nan=True)

    cut = read(lines[:-2])
    assert (cut.complete, cut.samples) == (False, 2400 + 56)
    with pytest.raises(InputError, match="line 2: this Sea-Bird burst does not have 64 pressures"):
        read(lines[:5] + lines[6:])
