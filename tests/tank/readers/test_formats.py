"""One record, saved by each format's own library, must read as the same record."""

import io
import json
import re
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import polars
import pytest
import xarray
import xlsxwriter
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from pytest import approx
from scipy.io import savemat

from wavetank.analysis import analyse, run_campaign
from wavetank.calibration import fit_files
from wavetank.tank import InputError, make_tank, read_record
from wavetank.tank.readers import guards

TIME = np.arange(400) / 20
A, B = np.round(10 * np.sin(5 * TIME), 3), np.round(7 * np.cos(5 * TIME), 3)
NOON = datetime(2024, 2, 1, 23, 59, 55)


def tdms(path, groups={"waves": {"A": A, "B": B}}, step=0.05, **more):  # noqa: B006
    with TdmsWriter(path) as writer:
        for part in np.split(np.arange(400), 4):
            for group, channels in groups.items():
                about = {"wf_increment": step, "unit_string": "mm"} | more
                writer.write_segment([ChannelObject(group, name, y[part], about) for name, y in channels.items()])


def scaled_tdms(path, kind="Linear"):
    scale = {"NI_Scale[0]_Scale_Type": kind, "NI_Scale[0]_Linear_Slope": 0.001, "NI_Scale[0]_Linear_Y_Intercept": -1.0}
    counts = {name: np.round((y + 1) * 1000).astype(np.int16) for name, y in (("A", A), ("B", B))}
    tdms(path, {"waves": counts}, NI_Number_Of_Scales=1, NI_Scaling_Status="unscaled", **scale)


def lvm(path):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n***End_of_Header***\t\n"
    for first in (0, 200):
        text += "\t\nChannels\t2\nSamples\t200\t200\nTime" + f"\t10:00:{first // 20:02d},5" * 2 + "\n"
        text += "Y_Unit_Label\tmm\tmm\nX0\t0\t0\n"
        text += "Delta_X\t0,05\t0,05\n***End_of_Header***\nX_Value\tA\tB\tComment\n"
        rows = (
            f"\t{A[n]}\t{B[n]}".replace(".", ",") + "\t3 waves in" * (n == 7) + "\n" for n in range(first, first + 200)
        )
        text += "".join(rows)
    path.write_text(text, newline="\r\n")


def workbook(path, sheets=("Data",), times=TIME):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm:ss.000"}) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Depth", 0.6, 21.6])
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.write(0, 1, "Run 12, Tuesday")
            for column, values in enumerate((["Time", "s", *times], ["A", "mm", *A], ["B", "mm", *B]), start=1):
                sheet.write_column(2, column, values)


def matlab_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values, kind in (
            ("A", A[None], "double"),
            ("B", B[None], "double"),
            ("Fs", [[20.0]], "double"),
            ("note", np.ones((400, 1), "u2"), "char"),
        ):
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["run/samples"] = np.rec.fromarrays([A, B], names="A,B")
        file["run/x"] = [7.0, 7.3]
        file["run"].attrs["sample_rate"] = 20


def netcdf(path, engine):
    time = np.datetime64(NOON, "ns") + (1000 * TIME).round().astype("m8[ms]")
    packed = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 1.0, "_FillValue": -32768}
    dataset = xarray.Dataset({"A": ("time", A, {"units": "mm"}), "B": ("time", B, {"units": "mm"})}, {"time": time})
    dataset.to_netcdf(path, engine=engine, encoding={"A": packed})


def netcdf_matrix(path):
    xarray.DataArray([A, B], {"probe": ["A", "B"], "time": TIME}, name="eta").to_netcdf(path, engine="h5netcdf")


def npz(path):
    np.savez(content := io.BytesIO(), t=TIME, A=A, B=B)
    path.write_bytes(content.getvalue())


WRITERS = {
    "tdms": tdms,
    "scaled tdms": scaled_tdms,
    "tdms in two groups": lambda path: tdms(path, {"front": {"A": A}, "behind": {"B": B}}),
    "lvm": lvm,
    "xlsx": workbook,
    "xlsx with dates": lambda path: workbook(path, times=[NOON + timedelta(seconds=t) for t in TIME]),
    "mat 5": lambda path: savemat(
        path, {"run": {"t": TIME, "A": A, "B": B, "depth": 0.6, "who": "me"}}, appendmat=False, do_compression=True
    ),
    "mat 4": lambda path: savemat(path, {"A": A, "B": B, "dt": 0.05}, appendmat=False, format="4"),
    "mat 7.3": matlab_hdf5,
    "hdf5": hdf5,
    "netcdf 4": lambda path: netcdf(path, "h5netcdf"),
    "netcdf 3": lambda path: netcdf(path, "scipy"),
    "netcdf matrix": netcdf_matrix,
    "npz": npz,
    "parquet": lambda path: polars.DataFrame(
        {"at": [NOON + timedelta(seconds=t) for t in TIME], "A": A, "note": "x", "B": B}
    ).write_parquet(path),
}


def saved(tmp_path, name):
    WRITERS[name](path := tmp_path / ("run.mat" if name == "mat 4" else "run"))
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_record_with_no_extension_to_go_by(tmp_path, name):
    record = read_record(saved(tmp_path, name))
    found = {channel.name: values for channel, values in zip(record.channels, record.values, strict=True)}
    assert found == {"A": approx(A, abs=1e-9), "B": approx(B, abs=1e-9)}
    assert (record.rate, record.start, record.warnings, record.complete) == (approx(20), 0, (), True)
    assert {channel.unit for channel in record.channels} in ({"mm"}, {None})


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_off_gives_real_samples_and_says_so_or_is_refused(tmp_path, name):
    content = (path := saved(tmp_path, name)).read_bytes()
    for share in (0.03, 0.31, 0.57, 0.94):
        path.write_bytes(content[: int(share * len(content))])
        try:
            record = read_record(path)
        except InputError as error:
            assert str(path) in str(error)
        else:
            assert (record.complete, record.warnings[0].code) == (False, "cut_off")
            assert record.values[0] == approx(A[: record.samples], abs=1e-9)
            assert np.isfinite(record.values).all()


@pytest.mark.parametrize("name", ["tdms", "lvm", "xlsx", "mat 4", "npz", "netcdf 3", "parquet"])
def test_random_damage_is_never_a_traceback(tmp_path, name):
    content = (path := saved(tmp_path, name)).read_bytes()
    random = np.random.default_rng(5)
    for _ in range(25):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(0, random.choice([300, len(content)]), 3)] = random.integers(0, 256, 3)
        path.write_bytes(damaged.tobytes())
        try:
            assert read_record(path).samples > 1
        except InputError as error:
            assert str(path) in str(error)


def test_a_scaling_that_cannot_be_applied_is_refused_and_not_read_as_counts(tmp_path):
    scaled_tdms(tmp_path / "run", "Unheard of")
    with pytest.raises(InputError, match="scaling that cannot be applied"):
        read_record(tmp_path / "run")


def test_of_several_sets_the_probes_or_a_group_choose_one(tmp_path):
    tank = make_tank(depth=1, probes={"A": 5.0})
    tdms(tmp_path / "twice", {"first": {"A": A}, "second": {"A": 2 * A}})
    workbook(tmp_path / "sheets", ("first", "second"))
    for name in ("twice", "sheets"):
        with pytest.raises(InputError, match=r"first and second.*--group"):
            analyse(tmp_path / name, tank)
    assert analyse(tmp_path / "twice", tank, group="Second").probes["A"].height_mean == approx(0.04, rel=0.01)
    savemat(
        tmp_path / "two.mat",
        {"waves": {"A_mm": A, "t": TIME}, "forces": {"F": np.ones(4000), "t": np.arange(4000) / 200}},
    )
    assert analyse(tmp_path / "two.mat", tank).probes["A"].height_mean == approx(0.02, rel=0.01)


@pytest.mark.parametrize("matrix", [np.column_stack([TIME, A, B]), np.array([TIME, A, B])])
def test_a_bare_matrix_either_way_round(tmp_path, matrix):
    np.save(tmp_path / "run.npy", matrix)
    record = read_record(tmp_path / "run.npy")
    assert ([c.column for c in record.channels], record.rate, record.values) == (
        [2, 3],
        approx(20),
        approx(np.array([A, B])),
    )
    np.save(tmp_path / "pickle.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="cannot be read"):
        read_record(tmp_path / "pickle.npy")


def test_a_file_for_each_probe(command):
    def write(name, values, first=0, step=0.05):
        Path(name).parent.mkdir(exist_ok=True)
        times = (NOON + timedelta(seconds=step * (first + n)) for n in range(values.size))
        Path(name).write_text(
            "time,level [mm]\n" + "".join(f"{t:%H:%M:%S.%f},{y}\n" for t, y in zip(times, values, strict=True))
        )

    write("r1/run1_A_raw.csv", A[:380])
    write("r1/run1_B_raw.csv", B[120:], first=120)
    record = read_record("r1")
    assert np.array_equal(
        record.values, [np.r_[A[:380], [np.nan] * 20], np.r_[[np.nan] * 120, B[120:]]], equal_nan=True
    )
    Path("tank.toml").write_text('[tank]\ndepth = 1\n[[probe]]\nname = "A"\nx = 5.0\n[[probe]]\nname = "B"\nx = 5.4')
    write("r1/run1_B_raw.csv", B[10:], first=10)
    probes = json.loads(command("analyse", "r1/run1_A_raw.csv", "r1/*B_raw.csv", "--json")[1])["probes"]
    assert [probe["height_mean"] for probe in probes.values()] == approx([0.02, 0.014], rel=0.01)
    Path("c.toml").write_text('files = "r*"\nfolders = true')
    assert [(row["run"], row["period"]) for row in run_campaign("c.toml", "out").runs] == [
        ("r1", approx(2 * np.pi / 5, rel=1e-3))
    ]
    write("r1/run1_C_raw.csv", B, step=0.04)
    assert read_record("r1").rate == approx(25)
    Path("r1/run1_C_raw.csv").write_text("time,C\n0,1\n0.05,2\n0.1,3\n")
    assert "joined only if they are of one run" in command("info", "r1")[2]


def test_our_own_exports_read_back(command, converting_here):
    command("record", "--fast", "--duration", 2, "--out", "run.h5")
    for name in ("back.mat", "back.parquet"):
        command("export", "run.h5", "--raw", "--out", name)
        back = read_record(name)
        assert np.array_equal(back.values, read_record("run.h5").values)
        assert ([w.code for w in back.warnings], {c.unit for c in back.channels}, back.rate) == (
            ["simulated"],
            {"V"},
            approx(100),
        )


def test_a_calibration_table_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["Probe calibration"], ["Level (cm)", "A_V"], [0, 0.5], [5, 1.5], [7, -9999], [10, 2.5]]
        ):
            sheet.write_row(number, 0, row)
    assert fit_files(tmp_path / "table.xlsx").probes["A"].gain == approx(0.05)


def test_init_drafts_a_tank_file_that_guesses_nothing(command):
    rows = "".join(f"{a},{b},{a},0\n" for a, b in zip(A, B, strict=True))
    Path("run.csv").write_text(' (volts), (volts),"WP ""3""",Force [N]\n' + rows)
    assert command("init", "--from", "run.csv")[0] == 0
    text = Path("tank.toml").read_text()
    assert tomllib.loads(text)["probe"] == [
        {"name": "probe 1", "column": 1},
        {"name": "probe 2", "column": 2},
        {"name": 'WP "3"'},
    ]
    assert "x: this key is missing" in command("analyse", "run.csv")[2]
    assert "cells between commas" in command("info", "run.csv", "--rate", 20)[1]
    for line, filled in (("depth =", "1"), ("rate =", "20"), ('unit = "mm"', ""), ("gain =", "0.001")):
        text = text.replace(f"# {line}", f"{line} {filled}")
    for x in (5.0, 5.3, 9.0):
        text = re.sub("# x = +# FILL IN", f"x = {x} #", text, count=1)
    Path("tank.toml").write_text(text)
    assert [p.height_mean for p in analyse("run.csv").probes.values()] == approx([0.02, 0.014, 0.02], rel=0.01)


def test_limits_refuse_before_reading(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(guards.MAX_FILE_BYTES + 1)
    (tmp_path / "wide").write_text((",".join(["1.5"] * 3000) + "\n") * 3)
    (tmp_path / "long").write_text("1.5," * 100_000)
    with h5py.File(tmp_path / "vast", "w") as file:
        file.create_dataset("A", (10**10,), "f8", chunks=(1000,))
    for name, words in {
        "huge": "limit is 4.0 GB",
        "wide": "3000 columns",
        "long": "line 1: it has over",
        "vast": r"1e\+10 values",
    }.items():
        with pytest.raises(InputError, match=words):
            read_record(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "samples", "channels", "rate", "first", "codes"),
    [
        ("short.lvm", 10, 2, 25600, 0.914018, []),
        ("multi_time_column.lvm", 3, 2, 51200, -0.035229, ["cut_off"]),
        ("with_comments.lvm", 9, 3, None, 1.833787, ["uneven_time"]),
        ("with_empty_fields.lvm", 7, 7, 1000, -0.011923, ["cut_off"]),
        ("raw1.tdms", 2000, 7, 50000, None, []),
        ("raw_timestamps.tdms", 128, 1, 1000, None, []),
    ],
)
def test_labviews_own_files(data, name, samples, channels, rate, first, codes):
    record = read_record(data / "formats" / name)
    assert (record.values.shape, [warning.code for warning in record.warnings]) == ((channels, samples), codes)
    assert rate is None or record.rate == approx(rate)
    if first is None:
        assert np.array_equal(record.values[-1], TdmsFile.read(data / "formats" / name).groups()[-1].channels()[-1][:])
    else:
        assert record.values[0, 0] == first


def test_a_real_tdms_file_cut_short_is_never_padded(data, tmp_path, command):
    whole = read_record(data / "formats" / "raw1.tdms")
    content = (data / "formats" / "raw1.tdms").read_bytes()
    for size in (12_001, 20_000, len(content) - 3000):
        (tmp_path / "cut").write_bytes(content[:size])
        cut = read_record(tmp_path / "cut", rate=50_000)  # this file states its rate only at its end
        assert json.loads(command("info", "cut", "--json")[1])["samples"] == cut.samples
        assert (cut.complete, cut.warnings[0].code, 0 < cut.samples < 2000) == (False, "cut_off", True)
        assert np.array_equal(cut.values, whole.values[:, : cut.samples])


def test_a_workbook_with_numbers_as_text_a_note_and_settings_beside_the_samples(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "run.xlsx") as book:
        sheet = book.add_worksheet()
        rows = [["Time", "A", "B"], *([t, str(a).replace(".", ","), b] for t, a, b in zip(TIME, A, B, strict=True))]
        rows[3] += ["", "Depth", 0.6]
        rows.insert(100, ["paddle stopped"])
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    record = read_record(tmp_path / "run.xlsx")
    assert (record.values.tolist(), record.rate) == ([A.tolist(), B.tolist()], approx(20))
    assert [warning.code for warning in record.warnings] == ["text_lines"]
