"""Layouts of numerical models, oscilloscopes and other programs; and formats that are named and not read."""

import io
import struct
import tomllib
import zipfile
from datetime import date, time
from pathlib import Path

import h5py
import numpy as np
import polars
import pytest
import xlsxwriter
from pytest import approx
from scipy.io import savemat
from synthetic import codes

from wavetank.analysis import analyse
from wavetank.tank import InputError, Record, export_record, make_tank, read_record

TIME = np.arange(1, 301) / 25
A, B = np.round(0.02 * np.sin(5 * TIME), 5), np.round(0.015 * np.cos(5 * TIME), 5)


def written(header, row, first=()):
    lines = [row.format(t=t, a=a, b=b, n=n) for n, (t, a, b) in enumerate(zip(TIME, A, B, strict=True))]
    lines[: len(first)] = [form.format(line) for form, line in zip(first, lines, strict=False)]
    Path("run").write_text("\n".join([*filter(None, [header]), *lines, ""]))
    return "run"


SETTINGS = "".join(f"\nSetting {n}: on\tSetting {n}: on\tSetting {n}: on" for n in range(30))


@pytest.mark.parametrize(
    ("header", "row", "first", "names"),
    [
        ("Time CH=1\tA CH=2\tB CH=3\ns\tm\tm" + SETTINGS, "{t:.2f}\t{a}\t{b}", (), ["A CH=2", "B CH=3"]),
        ("Time\tA\tB\n-1\t7.0\t7.2\n-2\t0.1\t0.1\n-3\t0\t0", "{t:.2f}\t{a}\t{b}", (), ["A", "B"]),
        ("x y\n1\t7.0\t0.1\t\n2\t7.2\t0.1\t\n\ntime\t A\t B", "{t:.2f}\t{a}  \t{b}  \t ", (), ["A", "B"]),
        ("date,2020-01-02,10:00:00\ntime (s),(m),(m)", "{t:.2f},{a},{b}", (), ["", ""]),
        ("t,A,B", "{t:.2f},{a},{b}", ["{},,Gain,2.5", "{}", "{},,Depth,0.6"], ["A", "B"]),
        ("[12:00:00.000] A,B", "[12:00:{t:06.3f}] {a},{b}", (), ["A", "B"]),
        ("A;B", "2026-03-04 12:00:{t:06.3f} {a};{b}", (), ["A", "B"]),
        ("", "[{t:10.6f}] A={a} B={b}", (), ["A", "B"]),
        ('"report"\n("Time Step" "A" "B" "flow-time")', "{n} {a} {b} {t:.2f}", (), ["A", "B"]),
        ("t,WG(1),WG(2)\ns,m,m", "{t:.2f},{a},{b}", (), ["WG(1)", "WG(2)"]),
        ("time,probe,eta", "{t:.2f},A,{a}\n{t:.2f},B,{b}", (), ["A", "B"]),
        ("probe,time,eta", "A,{t:.3f},{a}\nB,{t:.3f},{b}", (), ["A", "B"]),
        ("time,probe,x,eta", "{t:.2f},1,7.0,{a}\n{t:.2f},2,7.2,{b}", (), ["probe 1", "probe 2"]),
        ("% Tsec Xp Yp Watlev", "{t:.2f} 7 1 {a}\n{t:.2f} 7 2 {b}", (), ["Watlev y=1", "Watlev y=2"]),
        ("", "{t:.2f} {a}\n{t:.2f} {b}", (), ["gauge 1", "gauge 2"]),
    ],
)
def test_layouts(command, header, row, first, names):
    record = read_record(written(header, row, first))
    assert (record.values.tolist(), record.rate) == ([A.tolist(), B.tolist()], approx(25))
    assert [channel.name for channel in record.channels] == names


def test_an_oscilloscopes_settings_beside_its_samples(command):
    notes = ["Record Length,300", "Sample Interval,0.04", ",", "Source,CH1", "Vertical Units,V", *[","] * 295]
    Path("run").write_text("".join(f"{note},,{t:.2f},{a},\n" for note, t, a in zip(notes, TIME, A, strict=True)))
    record = read_record("run")
    assert (record.values.tolist(), record.channels[0].name, record.channels[0].unit) == ([A.tolist()], "CH1", "V")


def test_stacked_tables_in_blocks_with_rows_missing_and_in_parquet(command):
    blocks = polars.DataFrame({"gauge": ["A"] * 300 + ["B"] * 300, "time": np.r_[TIME, TIME], "eta": np.r_[A, B]})
    blocks.write_csv("blocks.csv")
    blocks.sort("time", maintain_order=True).write_parquet("turns.parquet")
    blocks.sort("time", maintain_order=True).filter(np.arange(600) != 201).write_csv("holed.csv")
    for name in ("blocks.csv", "turns.parquet"):
        assert read_record(name).values.tolist() == [A.tolist(), B.tolist()]
    holed = np.array([A, np.where(np.arange(300) == 100, np.nan, B)])
    assert np.array_equal(read_record("holed.csv").values, holed, equal_nan=True)


def test_a_models_gauges_are_found_by_their_places(command):
    written("% Tsec Xp Watlev\n% [s] [m] [m]", "{t:.2f} 7.2 {b}\n{t:.2f} 7 {a}")
    probes = analyse("run", make_tank(depth=0.6, probes={"A": 7.0, "B": 7.2})).probes
    assert [probe.height_mean for probe in probes.values()] == approx([0.04, 0.03], rel=0.01)


@pytest.mark.parametrize("fill", ["-1e+15", "-1e+300", "-99.0", "1e10"])
def test_a_dry_gauge(command, fill):
    record = read_record(written("t,A,B", "{t:.2f},{a}," + fill))
    assert (record.values[0].tolist(), np.isnan(record.values[1]).all()) == (A.tolist(), True)
    assert codes(record) == {"fill_values"}


def test_init_takes_no_coordinates_for_probes(command):
    rows = np.column_stack(
        [TIME, *(np.broadcast_to(c, 300) for x, y in ((7, A), (8, B)) for c in (x, 0.1, y + 0.6, y))]
    )
    np.savetxt("run", rows, "%.5f")
    command("init", "--from", "run")
    assert [probe["column"] for probe in tomllib.loads(Path("tank.toml").read_text())["probe"]] == [5, 9]


def test_calibration_records_whose_columns_have_no_names(command):
    for level in (0, 25, 50):
        with xlsxwriter.Workbook(f"{level}.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
            rows = [["date", date(2020, 1, 2), time(10, level)], ["time (s)", "(volts)", "(volts)"]]
            rows += [[t, level / 25 + a / 100, level / 50 + b / 100] for t, a, b in zip(TIME, A, B, strict=True)]
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    output = command("calibrate", "fit", "0.xlsx", "25.xlsx", "50.xlsx", "--levels", 0, 25, 50, "--unit", "mm")[1]
    assert ("probe 2" in output, "probe 3" in output, "2020" in output) == (True, True, False)


def test_a_probe_named_like_a_formula_is_found_in_its_export(command):
    export_record(Record.from_arrays({"=1+1": A, "'-2": B}, rate=25, unit="m"), "run.csv")
    probes = analyse("run.csv", make_tank(depth=0.6, probes={"=1+1": 7.0, "'-2": 7.2})).probes
    assert [probe.height_mean for probe in probes.values()] == approx([0.04, 0.03], rel=0.01)


def test_a_group_for_each_probe_with_its_own_rate_and_start(command):
    with h5py.File("run", "w") as file:
        for name, t in {"A": TIME, "B": 2 + np.arange(400) / 50}.items():
            file[f"probes/{name}/values"] = np.sin(5 * t)
            file[f"probes/{name}"].attrs.update({"fs": round(1 / (t[1] - t[0])), "t0": t[0]})
    record = read_record("run")
    assert ([c.name for c in record.channels], record.rate, np.isfinite(record.values[1]).sum()) == (
        ["A", "B"],
        50,
        400,
    )
    assert np.nanmax(np.abs(record.values - np.sin(5 * record.time))) < 1e-3


def test_a_struct_array_in_matlabs_version_7_3(command):
    with h5py.File("run", "w") as file:
        for field, columns in {"t": (TIME, TIME), "eta": (A, B)}.items():
            own = [file.create_dataset(f"#refs#/{field}{n}", data=y[None]).ref for n, y in enumerate(columns)]
            file.create_dataset(f"gauge/{field}", data=np.array(own)[:, None], dtype=h5py.ref_dtype)
    record = read_record("run")
    assert ([c.name for c in record.channels], record.values.tolist()) == (
        ["gauge 1", "gauge 2"],
        [A.tolist(), B.tolist()],
    )


def matlab_object(name):
    """A variable of class 17, as MATLAB writes a datetime."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    inner = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    inner += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, word) for word in (name, b"MCOS", b"datetime"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, inner))


def test_matlab_objects_among_vectors_are_left_out(command):
    savemat(content := io.BytesIO(), {"t": TIME, "A": A})
    Path("run").write_bytes(content.getvalue() + matlab_object(b"began") + matlab_object(b"ended"))
    assert read_record("run").values.tolist() == [A.tolist()]
    Path("run").write_bytes(content.getvalue()[:128] + matlab_object(b"began"))
    with pytest.raises(InputError, match=r"only MATLAB objects.*writetimetable"):
        read_record("run")


def test_pandas_own_layouts(command):
    with h5py.File("fixed", "w") as file:
        file.update({"df/block0_items": [b"A", b"B"], "df/block0_values": np.c_[A, B], "df/axis0": [b"A", b"B"]})
        file.create_dataset("df/axis1", data=np.round(1e9 * TIME).astype(int)).attrs["kind"] = b"timedelta64"
    record = read_record("fixed")
    assert ([c.name for c in record.channels], record.rate) == (["A", "B"], approx(25))
    with h5py.File("table", "w") as file:
        file.create_group("df").attrs["pandas_type"] = b"frame_table"
    with pytest.raises(InputError, match=r"pandas table.*read_hdf"):
        read_record("table")


@pytest.mark.parametrize(("start", "words"), [(b"CDF\x05", "CDF-5.*nccopy"), (b"DHI_DFS_ MIKE", r"\.dfs0.*mikeio")])
def test_a_format_that_is_not_read_is_named(command, start, words):
    Path("run").write_bytes(start + bytes(500))
    with pytest.raises(InputError, match=words):
        read_record("run")


def test_limits_are_held_before_anything_is_unpacked(command):
    with zipfile.ZipFile("run.npz", "w") as archive, archive.open("A.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "|i1", "fortran_order": False, "shape": (2 * 10**9,)})
    Path("run.lvm").write_text("LabVIEW Measurement\nX_Value\tA\n" + "\t1" * 200_000 + "\n")
    for name, place in {"far.xlsx": "ZZ1000000", "down.xlsx": "B400000"}.items():
        with xlsxwriter.Workbook(name) as book:
            (sheet := book.add_worksheet()).write(place, 1.5)
            sheet.write_column(0, 0, ["A", *A])
    for name, words in {"run.npz": r"2e\+09 values", "run.lvm": "line 3: it has over", "far.xlsx": "ZZ1000000"}.items():
        with pytest.raises(InputError, match=words):
            read_record(name)
    record = read_record("down.xlsx", rate=25)
    assert (record.values.tolist(), "down to row 400000" in record.warnings[0].message) == ([A.tolist()], True)


def test_arrays_that_each_state_their_start(command):
    with h5py.File("run", "w") as file:
        for name, first in {"A": 0, "B": 10}.items():
            file.create_dataset(name, data=A[first:]).attrs.update({"dt": 0.04, "t0": first / 25})
    assert np.array_equal(read_record("run").values, [A, np.r_[[np.nan] * 10, A[10:]]], equal_nan=True)


def test_a_matrix_chosen_by_name_keeps_its_time_and_a_cell_array_is_read(command):
    cells = np.empty(2, object)
    cells[:] = [A, B]
    savemat("run.mat", {"t": TIME, "eta": cells, "field": np.ones((90, 3))})
    record = read_record("run.mat", group="eta")
    assert (record.values.tolist(), record.rate) == ([A.tolist(), B.tolist()], approx(25))


def test_gauges_in_files_of_their_own_each_with_its_own_steps(command):
    """As from a model that refines its mesh."""
    for name, step, phase in (("A", 0.01, 0.0), ("B", 0.025, 0.8)):
        times = np.cumsum(step * (1 + 0.4 * np.sin(np.arange(round(12 / step)) / 30)))
        np.savetxt(f"{name}.txt", np.column_stack([times, 0.02 * np.sin(5 * times - phase)]))
    record = read_record(["A.txt", "B.txt"])
    for row, channel, phase in zip(record.values, record.channels, (0.0, 0.8), strict=True):
        assert row[9:1000] == approx(0.02 * np.sin(5 * (record.time + channel.lag) - phase)[9:1000], abs=1e-5)
    assert codes(record) == {"uneven_time"}
