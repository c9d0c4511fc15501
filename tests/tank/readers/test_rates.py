"""Loads at a fast rate beside waves at a slow one, from each kind of file."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from scipy.io import savemat

from wavetank.plumbing import InputError
from wavetank.tank import Record, make_tank, read_record
from wavetank.tank.io.opening import open_record
from wavetank.tank.records.columns import find_sensor_row, record_with
from wavetank.tank.setup.tank_file import parse_tank

SLOW = np.arange(400) / 50
FAST = np.arange(8000) / 1000
WAVES = {"A": 0.02 * np.sin(5 * SLOW), "B": 0.02 * np.sin(5 * SLOW - 0.8)}
LOADS = {"P1": np.sin(5 * FAST) + 25 * (np.arange(8000) == 4321), "P2": np.cos(5 * FAST)}
NOON = np.datetime64("2026-03-01T12:00:00", "us")


def tank_with(p1="", a="", more=""):
    return parse_tank(
        f'[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\nx = 5.0\n{a}\n[[probe]]\nname = "B"\nx = 5.3\n'
        f'[[channel]]\nname = "P1"\nkind = "pressure"\n{p1}\n{more}',
        "tank.toml",
    )


def write_csv(path, time, columns, unit):
    Path(path).parent.mkdir(exist_ok=True)
    named = {} if time is None else {"time [s]": time}
    named |= {f"{name} [{unit}]": values for name, values in columns.items()}
    np.savetxt(path, np.column_stack(list(named.values())), "%.17e", ",", header=",".join(named), comments="")
    return path


def folder(path):
    write_csv(path / "loads.csv", FAST, LOADS, "kPa")
    write_csv(path / "waves.csv", SLOW, WAVES, "m")


def parts_in_a_folder(path):
    for part, (slow, fast) in enumerate([(slice(200), slice(4000)), (slice(200, None), slice(4000, None))]):
        write_csv(path / f"loads{part}.csv", FAST[fast], {name: y[fast] for name, y in LOADS.items()}, "kPa")
        write_csv(path / f"waves{part}.csv", SLOW[slow], {name: y[slow] for name, y in WAVES.items()}, "m")


def tdms(path, groups=("loads", "waves"), sets=((LOADS, 1e-3, "kPa"), (WAVES, 0.02, "m")), **more):
    with TdmsWriter(path) as writer:
        for part in range(4):
            for group, (columns, step, unit) in zip(groups, sets, strict=True):
                about = {"wf_increment": step, "unit_string": unit} | (more if part == 0 else {})
                writer.write_segment(
                    [ChannelObject(group, name, np.split(y, 4)[part], about) for name, y in columns.items()]
                )


def hdf5(path, timing):
    with h5py.File(path, "w") as file:
        for name, columns, time, rate in (("loads", LOADS, FAST, 1000), ("waves", WAVES, SLOW, 50)):
            group = file.create_group(name)
            group.update(columns)
            if timing == "times":
                group["time"] = time
            elif timing == "datasets":
                for dataset in group.values():
                    dataset.attrs["dt"] = 1 / rate
            else:
                (file if timing == "file and group" and rate == 50 else group).attrs["fs"] = rate


def side_by_side(path):
    columns = [FAST, *LOADS.values(), *(np.pad(y, (0, 7600), constant_values=np.nan) for y in (SLOW, *WAVES.values()))]
    rows = (",".join("" if np.isnan(value) else f"{value:.17e}" for value in row) for row in np.transpose(columns))
    path.write_text("Time [s],P1 [kPa],P2 [kPa],Time [s],A [m],B [m]\n" + "\n".join(rows) + "\n")


def mat(variables):
    return lambda path: savemat(path, variables, appendmat=False)


WRITERS = {
    "folder": folder,
    "parts in a folder": parts_in_a_folder,
    "two time columns": side_by_side,
    "tdms groups": tdms,
    "tdms channels": lambda path: tdms(path, ("all", "all")),
    **{
        f"hdf5 {timing}": lambda path, timing=timing: hdf5(path, timing)
        for timing in ("times", "datasets", "groups", "file and group")
    },
    "mat structs": mat({"loads": LOADS | {"fs": 1000}, "waves": WAVES | {"t": SLOW}}),
    "mat times": mat({"t_loads": FAST, **LOADS, "t": SLOW, **WAVES, "x": [5.0, 5.3]}),
    "mat rates": mat({**LOADS, **WAVES, "fs": 50, "fs_P1": 1000, "P2_dt": 1e-3}),
}


def names(record):
    return [[channel.name for channel in part.channels] for part in record.parts]


def codes(record):
    return [notice.code for notice in record.warnings]


@pytest.mark.parametrize("writer", WRITERS)
def test_every_sample_is_kept_at_its_own_rate_and_in_the_same_column_with_any_tank(tmp_path, writer):
    WRITERS[writer](tmp_path / "run")
    alone = read_record(tmp_path / "run")
    with_tank, _ = open_record(tmp_path / "run", tank_with(more="[record]\nrate = 50"), None)
    for record in (alone, with_tank):
        (loads,) = record.other_rates
        assert names(record) == [["A", "B"], ["P1", "P2"]]
        assert (record.rate, loads.rate, record.start, loads.start) == approx((50, 1000, 0, 0))
        assert np.array_equal(record.values, list(WAVES.values()))
        assert np.array_equal(loads.values, list(LOADS.values()))
        assert set(codes(record)) <= {"parts_joined"}
        assert loads.sha256 == record.sha256
    columns = [channel.column for part in alone.parts for channel in part.channels]
    assert columns == [channel.column for part in with_tank.parts for channel in part.channels]
    assert len(set(columns)) == 4

    record, tank = open_record(tmp_path / "run", tank_with(f"column = {columns[3]}", f"column = {columns[0]}"), None)
    part = record_with(tank.channels[0], record, tank)
    assert np.array_equal(part.values[find_sensor_row(tank.channels[0], part, tank)], LOADS["P2"])
    assert find_sensor_row(tank.channels[0], record, tank) is None


def test_the_main_record_is_the_one_with_the_tanks_probes(tmp_path):
    folder(tmp_path / "run")
    tank = make_tank(depth=0.6, probes={"P2": 5.0})
    for given in (tmp_path / "run", read_record(tmp_path / "run")):
        assert names(open_record(given, tank, None)[0]) == [["P1", "P2"], ["A", "B"]]


def test_only_probes_are_interpolated_to_the_rate_of_other_probes(tmp_path):
    twice = np.arange(800) / 100
    write_csv(tmp_path / "run/1.csv", SLOW, {"A": WAVES["A"], "P1": WAVES["B"]}, "m")
    write_csv(tmp_path / "run/2.csv", twice, {"B": np.sin(5 * twice)}, "m")
    for given in (tmp_path / "run", read_record(tmp_path / "run")):
        record, _ = open_record(given, tank_with(), None)
        assert (names(record), record.rate) == ([["A", "B"], ["P1"]], approx(100))
        assert record.values[0, :-1] == approx(0.02 * np.sin(5 * twice[:-1]), abs=1e-6)
        assert np.array_equal(record.other_rates[0].values[0], WAVES["B"])


def test_a_file_without_times_takes_its_channels_rate(tmp_path):
    write_csv(tmp_path / "run/loads.csv", None, LOADS, "kPa")
    write_csv(tmp_path / "run/waves.csv", None, WAVES, "m")
    savemat(tmp_path / "run.mat", WAVES | LOADS)
    for path in ("run", "run.mat"):
        record, _ = open_record(tmp_path / path, tank_with("rate = 1000"), 50)
        assert ([part.rate for part in record.parts], codes(record)) == ([50, 1000], [])
    record, _ = open_record(tmp_path / "run.mat", tank_with(), 50)
    assert (names(record), codes(record)) == ([["A", "B"]], ["no_rate"])


@pytest.mark.parametrize(("delay", "warnings"), [(2.5, []), (-2.5, []), (600, ["no_overlap"])])
def test_tdms_files_are_aligned_by_their_stamps(tmp_path, delay, warnings):
    later = NOON + np.timedelta64(int(1000 * delay), "ms")
    tdms(tmp_path / "waves", ["g"], [(WAVES, 0.02, "m")], wf_start_time=NOON)
    tdms(tmp_path / "loads", ["g"], [(LOADS, 1e-3, "kPa")], wf_start_time=later)
    record, _ = open_record([tmp_path / "loads", tmp_path / "waves"], tank_with(), None)
    assert (record.other_rates[0].start - record.start, codes(record)) == (approx(delay, abs=1e-5), warnings)
    assert np.array_equal(record.values, list(WAVES.values()))


def test_loads_from_another_time_leave_the_waves_whole_even_at_their_rate(tmp_path):
    write_csv(tmp_path / "run/loads.csv", SLOW + 100, {"P1": WAVES["A"]}, "kPa")
    write_csv(tmp_path / "run/waves.csv", SLOW, WAVES, "m")
    record = read_record(tmp_path / "run")
    assert (names(record), record.samples, codes(record)) == ([["A", "B"], ["P1"]], 400, ["no_overlap"])
    assert "P1 are from 100 to 108 s" in record.warnings[0].message


@pytest.mark.parametrize(("matrices", "expected"), [("eta p", ["eta 1", "p 1"]), ("y y", ["waves/y 1", "loads/y 1"])])
def test_matrices_keep_their_groups_rate_and_start(tmp_path, matrices, expected):
    slow, fast = matrices.split()
    with h5py.File(tmp_path / "run", "w") as file:
        file.update({f"waves/{slow}": list(WAVES.values()), "waves/x": [5, 5.3], f"loads/{fast}": list(LOADS.values())})
        file["waves"].attrs["fs"] = 50
        file["loads"].attrs.update(fs=1000, t0=1.5)
    record = read_record(tmp_path / "run")
    assert [(part.rate, part.start, len(part.channels)) for part in record.parts] == [(50, 0, 2), (1000, 1.5, 2)]
    assert [part.channels[0].name for part in record.parts] == expected


def test_a_name_at_two_rates_is_not_guessed(tmp_path):
    loads = LOADS | {"P3": FAST**2, "sync": np.cos(FAST), "pump": np.sin(FAST)}
    waves = WAVES | {"C": SLOW**2, "sync": np.cos(SLOW), "pump": np.sin(SLOW)}
    tdms(tmp_path / "run", sets=((loads, 1e-3, "V"), (waves, 0.02, "V")))
    record, tank = open_record(tmp_path / "run", tank_with('column = "loads/sync"'), None)
    assert record_with(tank.channels[0], record, tank).rate == approx(1000)
    assert names(record)[0] == ["A", "B", "C", "waves/sync", "waves/pump"]

    fast = Record.from_arrays({"P2": FAST, "P1": FAST}, rate=1000)
    record = replace(Record.from_arrays({"P1": SLOW}, rate=50), other_rates=(fast,))
    with pytest.raises(InputError, match="columns 1 and 2 are all named 'P1'"):
        record_with(tank_with().channels[0], record, tank)


@pytest.mark.parametrize("kind", ["tdms", "hdf5"])
def test_a_large_file_is_not_held_twice(tmp_path, kind):
    loads = {f"P{number}": np.sin(np.arange(400_000) / (100 + number)) for number in range(8)}
    if kind == "tdms":
        tdms(tmp_path / "run", sets=((loads, 1e-4, "kPa"), (WAVES, 0.02, "m")))
    else:
        with h5py.File(tmp_path / "run", "w") as file:
            for name, columns, rate in (("loads", loads, 1e4), ("waves", WAVES, 50)):
                file.create_group(name).update(columns)
                file[name].attrs["fs"] = rate
    tracemalloc.start()
    try:
        (fast,) = read_record(tmp_path / "run").other_rates
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.array_equal(fast.values, list(loads.values()))
    assert peak < 1.5 * fast.values.nbytes
