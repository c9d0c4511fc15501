"""An archive gives the result of its original with nothing beside it, and is of use to a stranger with xarray."""

import json
import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from campaigns import TANK, X, rows_of, write_run
from conftest import STORED
from pytest import approx
from synthetic import codes

from wavetank.analysis import analyse, compare_runs
from wavetank.analysis.user_windows import store_windows
from wavetank.calibration import add_to_history, apply_calibration, calibrated, fit_calibration, undo_calibration
from wavetank.tank import (
    InputError,
    Record,
    export_record,
    generate_signal,
    make_tank,
    read_record,
    read_signal,
    record_run,
)
from wavetank.tank.io import anonymous
from wavetank.tank.io.opening import bundled_config, simulated_tank
from wavetank.tank.records.record import Meter, Notice
from wavetank.tank.records.run_log import Event
from wavetank.tank.setup.tank_file import parse_tank, with_device
from wavetank.tank.storage.amending import reject, rejection_reason

pytestmark = pytest.mark.usefixtures("converting_here", "command")
FLUME = with_device(simulated_tank(), realtime=False)
VOLTS = np.array([[1.0, 2.0, np.nan, 4.0], [10.0, 20.0, 30.0, -0.0], [0.5, 1.5, 2.5, 3.5]])
SMALL_TANK = make_tank(
    depth=0.6,
    bed=[[0.0, 0.6], [10.0, 0.4]],
    probes={"A": {"x": 5.0, "gain": 0.02, "offset": -0.04}, "WP 2": {"x": 7.5, "y": 0.1, "reversed": True}},
    channel=[{"name": "time", "column": "F", "kind": "force", "unit": "kN", "gain": 2.0, "above_bed": 0.2}],
)


def small_record():
    return Record.from_arrays(dict(zip(["A [V]", "WP 2 [mm]", "F [V]"], VOLTS, strict=True)), rate=4, start=10)


def values_of(result):
    """Return all of a result but its provenance. A message names the files that were analysed, so those are alike."""
    text = json.dumps({key: value for key, value in result.to_dict().items() if key != "provenance"})
    for name in (result.tank.source, result.provenance["record"]["source"]):
        text = text.replace(json.dumps(name)[1:-1], "FILE")
    return json.loads(text)


def round_trip(original, tank=None, calibration=None, **settings):
    """Export a record to an empty folder, and check that it gives the same result there."""
    path = export_record(original, "alone/archive.nc", tank=tank, calibration=calibration, overwrite=True)
    expected = analyse(original, tank, calibration=calibration, **settings)
    found = analyse(path, **settings)
    assert values_of(found) == values_of(expected)
    return found


def assert_same_samples(found, original):
    for part, expected in zip(found.parts, original.parts, strict=True):
        assert (part.rate, part.start, part.channels) == (expected.rate, expected.start, expected.channels)
        assert part.values.tobytes() == expected.values.tobytes()


def calibration_at(time, gain, names="ABCDE"):
    levels = np.array([-0.06, -0.02, 0.02, 0.06])
    made = fit_calibration(levels, dict.fromkeys(names, levels / gain + [0, 1e-3, -1e-3, 0]))
    return made.model_copy(update={"time": time, "simulated": True})


# Round trips


def test_a_sea_with_its_played_signal_labels_window_and_rejection():
    signal = generate_signal(FLUME, waves="irregular", period=1.2, height=0.04, duration=80, seed=1)
    run = record_run("sea.h5", FLUME, play=signal, confirmed=True, labels={"depth": "0.59", "model": "m1"})
    store_windows(read_record(run), {"window": (25.0, 75.0), "downstream_window": None})
    reject(read_record(run), "a door slammed")
    result = round_trip(run)
    assert (result.kind, result.tank.depth, result.probes["A"].window) == ("irregular", 0.59, approx((25, 75), abs=0.1))
    archived, original = read_record("alone/archive.nc"), read_record(run)
    assert_same_samples(archived, original)
    assert replace(archived.run, tank="", calibration=None) == replace(original.run, tank="", calibrations="")
    assert (rejection_reason(archived), codes(archived)) == ("a door slammed", {"simulated"})
    assert np.array_equal(read_signal("alone/archive.nc").displacement, read_signal(run).displacement)
    with xarray.open_dataset("alone/archive.nc") as dataset:
        started = np.datetime64(original.run.started.astimezone(UTC).replace(tzinfo=None))
        assert (dataset.time[0], dataset.time[100]) == (started, started + np.timedelta64(1, "s"))
        assert (dataset.simulated, dataset.rejected, dataset.title[:9]) == (1, "a door slammed", "SIMULATED")
        assert dataset.still_water_depth.values == approx(0.59)


def test_a_named_tank_takes_the_place_of_a_label_as_it_does_in_an_analysis(command):
    run = record_run("run.h5", FLUME, duration=30, labels={"depth": "0.5"})
    Path("right.toml").write_text(FLUME.text)
    assert round_trip(run, "right.toml").tank.depth == 0.6
    assert "depth = 0.5" in " ".join(command("export", run, "--tank", "right.toml", "--out", "b.nc")[2].split())


def test_a_seawall_with_a_fast_group():
    text = bundled_config("seawall.toml").replace("10000.0", "1000.0").replace('"irregular"', '"regular"')
    run = record_run("wall.h5", with_device(parse_tank(text, "wall"), realtime=False), duration=50)
    assert round_trip(run).channels["wall_force"].maximum
    assert_same_samples(read_record("alone/archive.nc"), read_record(run))
    with xarray.open_dataset("alone/archive.nc") as dataset:
        assert (dataset.P1.dims, dataset.P1.units, dataset.P1.above_bed) == (("time_1000Hz",), "Pa", 0.03)
        assert float(dataset.P1[:1000].mean() - dataset.P2[:1000].mean()) == approx(9810 * 0.15, rel=0.02)


def test_the_calibrations_around_the_run_go_with_it_and_no_others():
    run = record_run("run.h5", FLUME, duration=30)
    log = read_record(run).run
    middle = log.started + (log.ended - log.started) / 2
    for hours, gain in ((-30, 0.5), (-1, 0.030), (3, 0.031), (30, 0.5)):
        add_to_history(calibration_at(middle + timedelta(hours=hours), gain), "calibrations")
    round_trip(run)
    Path("calibrations/broken.json").write_text("{")
    assert "unreadable_calibration" in codes(analyse(export_record(run, "alone/warned.nc")))
    assert len(read_record("alone/archive.nc").run.calibration["calibrations"]) == 2
    with xarray.open_dataset("alone/archive.nc") as dataset:
        assert dataset.probe_gain.values == approx(0.03025, rel=1e-3)
        assert dataset.elevation[0].values == approx(0.03025 * read_record(run).values[0], rel=1e-3, abs=1e-5)


def test_a_failed_check_goes_with_its_calibration():
    run = record_run("run.h5", FLUME, duration=30)
    now = datetime.now(UTC)
    add_to_history(calibration_at(now - timedelta(hours=1), 0.03), "calibrations")
    check = {"format": 1, "time": now.isoformat(), "simulated": True, "failed": ["B"]}
    Path("calibrations/one.check").write_text(json.dumps(check))
    assert "check_failed" in codes(round_trip(run))


def test_another_programs_volts_with_a_named_and_an_applied_calibration():
    write_run("metres.csv")
    metres = read_record("metres.csv")
    export_record(Record.from_arrays(dict(zip(X, metres.values / 0.03, strict=True)), rate=metres.rate), "volts.csv")
    tank = parse_tank(TANK, "the flume")
    right, double = (calibration_at(datetime.now(UTC), gain) for gain in (0.03, 0.06))
    assert round_trip("volts.csv", tank, double).incident_height.value == approx(0.08, rel=0.01)
    apply_calibration("volts.csv", right, tank=tank)
    assert round_trip("volts.csv", tank).incident_height.value == approx(0.04, rel=0.01)

    # The archive is never changed. Later amendments are beside it, and go into the next export.
    path = Path("alone/archive.nc")
    content = path.read_bytes()
    apply_calibration(path, double)
    export_record(path, "again.nc")
    undo_calibration(path)
    assert path.read_bytes() == content
    heights = [analyse(name).incident_height.value for name in (path, "again.nc")]
    assert heights == approx([0.04, 0.08], rel=0.01)


def test_a_factor_goes_with_the_run_and_can_be_undone_beside_the_archive(command):
    run = record_run("run.h5", FLUME, duration=30)
    uncorrected = analyse(run).probes["B"].hm0
    assert command("calibrate", "apply", run, "--factor", "B=1.05")[0] == 0
    assert round_trip(run).probes["B"].hm0 == approx(1.05 * uncorrected, rel=1e-3)
    path = Path("alone/archive.nc")
    with xarray.open_dataset(path) as dataset:
        assert dataset.probe_gain[1] == approx(1.05 * read_record(run).run.device["gains"]["B"][0])
        assert dataset.elevation[1].std() == approx(float(dataset.probe_gain[1] * dataset.raw_B.std()))
    content = path.read_bytes()
    assert command("calibrate", "apply", "alone", "--undo")[0] == 0
    assert analyse(path).probes["B"].hm0 == uncorrected
    assert command("calibrate", "apply", "alone", "--factor", "B=0.95")[0] == 0
    assert (analyse(path).probes["B"].hm0, path.read_bytes()) == (approx(0.95 * uncorrected, rel=1e-3), content)


def test_a_camera_file_is_kept_at_its_own_rate():
    write_run("run.csv")
    time = np.arange(1300) / 30
    head = "NO_OF_FRAMES\t1300\nNO_OF_BODIES\t1\nFREQUENCY\t30\nDATA_INCLUDED\t6D\nBODY_NAMES\tHull\n\n"
    names = ["X", "Y", "Z", "Yaw", "Pitch", "Roll", "Residual", *(f"Rot[{n}]" for n in range(9))]
    rows = np.tile([8000, 0, 0, 0, 0, 0, 0.4, *np.eye(3).ravel()], (1300, 1))
    rows[:, 2] = 20 * np.cos(2 * np.pi * time / 1.2)
    np.savetxt("run_6D.tsv", rows, "%.6f", "\t", header=head + "\t".join(names), comments="")
    heave = {"name": "heave", "kind": "motion", "axis": "z", "tracked": "Hull", "delay": 0.3}
    body = {"kind": "other", "x": 8}
    tank = make_tank(depth=0.6, probes=X, structure=body, channel=[heave], record={"camera": "{run}_6D.tsv"})
    result = round_trip("run.csv", tank)
    assert result.channels["heave"].rao.value == approx(1, rel=0.02)
    assert analyse("alone/archive.nc", tank).to_dict()["warnings"] == result.to_dict()["warnings"]
    assert_same_samples(read_record("alone/archive.nc").cameras[0], read_record("run_6D.tsv"))


def test_a_record_that_is_already_in_metres_is_not_scaled_again():
    path = export_record(calibrated(small_record(), SMALL_TANK), "metres.nc", tank=SMALL_TANK)
    with xarray.open_dataset(path) as dataset:
        assert dataset.elevation[1].values == approx([-0.01, -0.02, -0.03, 0])
        assert (dataset.raw_A.units, dataset.raw_WP_2.units) == ("m", "m")


@pytest.mark.parametrize(
    ("name", "tank"),
    [("dingemans/Dingemans.csv", "dingemans/tank.toml"), ("sensors/velocimeter/vectrino.vna", None)],
)
def test_real_records(data, name, tank):
    round_trip(data / name, data / tank if tank else make_tank())


def test_a_profilers_samples_keep_their_precision_and_their_meter():
    meter = Meter("Signature", "beam", (1.0, 1.5), beams=(1, 3, 2, 4), outward=-1, upward=False)
    record = replace(small_record(), values=(VOLTS / 3).astype(np.float32), meter=meter)
    found = read_record(export_record(record, "a.nc", tank=make_tank()))
    assert_same_samples(found, record)
    assert found.meter == meter


def test_the_commands_need_nothing_beside_the_archives(command, quick):
    Path("lab").mkdir()
    Path("lab/tank.toml").write_text(TANK)
    for name, height in (("low", 0.02), ("high", 0.04)):
        write_run(f"lab/{name}.csv", height=height)
        assert command("export", f"lab/{name}.csv", "--tank", "lab/tank.toml", "--out", f"kept/{name}.nc")[0] == 0
    assert command("batch", "lab", "--out", "before")[0] == 0
    shutil.rmtree("lab")
    assert command("batch", "kept", "--out", "after")[0] == 0
    before, after = ([row["kt"] for row in rows_of(f"{out}/results.csv")] for out in ("before", "after"))
    assert (len(after), after) == (2, before)
    assert json.loads(command("info", "kept/low.nc", "--json")[1])["read_as"][-1].endswith("archive of low.csv")
    assert set(compare_runs("kept/low.nc", "kept/high.nc").probes) == set(X)
    assert command("export", "kept/low.nc", "--out", "low.csv")[0] == 0
    assert command("init", "deeper.toml", "--from", "kept/low.nc")[0] == 0
    Path("deeper.toml").write_text(Path("deeper.toml").read_text().replace("depth = 0.6", "depth = 0.7"))
    assert [analyse("kept/low.nc", tank).tank.depth for tank in (None, "deeper.toml")] == [0.6, 0.7]


def test_the_stored_archive_of_format_1():
    record = read_record(STORED / "archive-1.nc")
    original = read_record(STORED / "day-1" / "played.h5")
    assert_same_samples(record, original)
    assert (record.run.id, record.run.started, codes(record)) == (original.run.id, original.run.started, {"simulated"})
    assert np.array_equal(calibrated(record).values, calibrated(original).values)
    assert read_signal(STORED / "archive-1.nc").about["period"] == 1.25


# What a stranger sees


def test_the_variables_and_the_attributes():
    given = {
        "title": "Test 7",
        "licence": "CC-BY-4.0",
        "references": "https://doi.org/10.1/x",
        "geospatial_lat_min": "63",
    }
    with xarray.open_dataset(export_record(small_record(), "a.nc", tank=SMALL_TANK, attributes=given)) as dataset:
        by_name = dataset.swap_dims(probe="probe_name")
        assert by_name.elevation.sel(probe_name="A").values == approx([-0.02, 0, np.nan, 0.04], nan_ok=True)
        second = by_name.sel(probe_name="WP 2")
        assert second.elevation.values == approx([-0.01, -0.02, -0.03, 0])
        assert (second.x, second.y, float(second.still_water_depth)) == (7.5, 0.1, approx(0.45))
        assert (dataset.elapsed_time.values.tolist(), dataset.elapsed_time.units) == ([10, 10.25, 10.5, 10.75], "s")
        assert (dataset.raw_WP_2.units, dataset.raw_WP_2.values.tobytes()) == ("mm", VOLTS[1].tobytes())
        assert (dataset.channel_time.units, dataset.channel_time.values) == ("N", approx([1000, 3000, 5000, 7000]))
        assert (dataset.title, dataset.license, dataset.references) == ("Test 7", "CC-BY-4.0", given["references"])
        assert dataset.geospatial_lat_min == 63
        assert not {"creator_name", "institution", "time_coverage_start", "featureType"} & set(dataset.attrs)
        assert all(re.fullmatch(r"[A-Za-z]\w*", name) and dataset[name].long_name for name in dataset.variables)
    with xarray.open_dataset(export_record("a.nc", "b.nc", attributes={"title": "Test 8"})) as dataset:
        assert (dataset.title, dataset.license) == ("Test 8", "CC-BY-4.0")


def test_a_probe_with_no_gain_has_no_elevation(command):
    export_record(small_record(), "a.csv")
    Path("tank.toml").write_text('tank = {depth = 0.6}\nprobe = [{name = "A", x = 5}, {name = "WP 2", x = 6}]')
    assert "no elevation for A" in command("export", "a.csv", "--out", "a.nc")[2]
    with xarray.open_dataset("a.nc") as dataset:
        assert (dataset.probe_name.values.tolist(), dataset.raw_A.x) == (["WP 2"], 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "b.nc"], "Name the tank file"),
        (["--out", "a.nc", "--tank", "t.toml"], "add --overwrite"),
        (["--out", "b.nc", "--tank", "t.toml", "--attribute", "simulated=0"], "writes the attribute simulated itself"),
        (["--out", "b.nc", "--tank", "t.toml", "--attribute", "my title=x"], "cannot name an attribute"),
        (["--out", "b.nc", "--tank", "t.toml", "--attribute", "geospatial_lat_min=north"], "plain number"),
        (["--out", "b.csv", "--attribute", "title=x"], "only a netCDF file"),
    ],
)
def test_a_refused_export_writes_nothing(command, arguments, message):
    write_run("a.csv")
    Path("t.toml").write_text(TANK)
    Path("a.nc").write_text("a recording")
    code, _, errors = command("export", "a.csv", *arguments)
    assert (code != 0, message in " ".join(errors.split())) == (True, True)
    assert (sorted(path.name for path in Path().iterdir()), Path("a.nc").read_text()) == (
        ["a.csv", "a.nc", "t.toml"],
        "a recording",
    )


# Nothing of the user's machine


PATHS = [
    r"C:\Users\Hanna Quist\OneDrive - Uni of Secretville\data\s.csv",
    "C:/Users/Hanna Quist/OneDrive - Uni of Secretville/s.csv",
    r"D:\\hquist\\s.csv",
    r"C:\Users\Hanna Quist",
    r"C:\Users\hanna.quist",
    r"\\labserver7.uni.edu\hquist\s.csv",
    r"\\labserver7.uni.edu",
    "/home/hquist",
    "/home/Hanna Quist/runs",
    "/scratch/hquist/day 1/s.csv",
    "~hquist/s.csv",
    "../../hquist/s.csv",
    "file:///C:/Users/hquist/s.csv",
    "socket://labserver7.uni.edu:4001",
]
SECRETS = re.compile(rb"hanna|quist|secretville|labserver|flumepc|users[\\/]|/home", re.IGNORECASE)


def test_no_path_user_or_host_is_in_the_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(anonymous.getpass, "getuser", lambda: "hquist")
    monkeypatch.setattr(anonymous.platform, "node", lambda: "FLUMEPC.uni.edu")
    said = "; ".join(f"see {path}, then" for path in PATHS)
    typed = f"{said} hquist@flumepc at 3 m/s"
    text = f"# By Hanna. {said}\n" + FLUME.text.replace("[record]", f"[record]\ncamera = '{PATHS[0]}'")
    text += f"[device.replay]\nfile = '{PATHS[5]}'\n[calibration]\nfolder = 'hquist/cal'\n"
    tank = with_device(parse_tank(text, str(tmp_path / "hquist" / "tank.toml")), realtime=False)
    calibration = calibration_at(datetime.now(UTC), 0.03)
    calibration = calibration.model_copy(update={"operator": "Hanna", "notes": typed, "method": said})
    signal = replace(generate_signal(FLUME, period=1.0, height=0.02, duration=8), source="hquist/s.csv")
    about = {
        "operator": "Hanna Quist",
        "notes": typed,
        "labels": {"by": "hquist", "source": "sea/swell"},
        "calibration": calibration,
    }
    run = record_run(tmp_path / "hquist" / "run.h5", tank, play=signal, confirmed=True, **about)
    apply_calibration(run, calibration)
    reject(read_record(run), typed)
    assert SECRETS.search(run.read_bytes())

    record = read_record("hquist/run.h5")
    log = replace(
        record.run,
        events=(Event(1.0, "mark", typed),),
        reason=said,
        device={"driver": "x", "model": said, "host": "labserver7"},
    )
    channels = (*record.channels[:-1], replace(record.channels[-1], aliases=(PATHS[0],)))
    warnings = (Notice("cut_off", f"{record.source}: {said}"),)
    record = replace(record, run=log, channels=channels, warnings=warnings, read_as=(said,))
    for original in (run, record):
        content = export_record(original, tmp_path / "a.nc", attributes={"summary": said}, overwrite=True).read_bytes()
        assert (SECRETS.findall(content), tmp_path.name.encode() in content) == ([], False)
    assert read_record("a.nc").run.labels == {"by": "[name]", "source": "sea/swell"}
    assert read_record("a.nc").run.notes.endswith("then [name]@[name] at 3 m/s")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"Copied C:\data\a.csv and D:\b\c.csv.", "Copied a.csv and c.csv."),
        ("/data/lab/a.csv: the gain is in m/V, and/or 1/3", "a.csv: the gain is in m/V, and/or 1/3"),
        ("From /data/lab at 3 m/s", "From [path] at 3 m/s"),
        *(
            (text, text)
            for text in ("Dev1/ai0", "CC-BY / MIT", "https://example.org/home/a/b.html", "12:30 on 1/2/2026")
        ),
    ],
)
def test_the_words_around_a_path_stay(text, shown):
    assert anonymous.without_paths(text) == shown


# Files that another program has saved again


@pytest.fixture
def opened():
    with xarray.open_dataset(STORED / "archive-1.nc") as dataset:
        return dataset.load()


@pytest.mark.parametrize(
    "change",
    [
        lambda dataset: dataset,
        lambda dataset: dataset.drop_vars(["elevation", "probe_gain"]),
        lambda dataset: dataset.assign_attrs(title="Another title").assign(mine=2 * dataset.raw_A),
    ],
)
def test_a_copy_by_xarray_is_the_same_record(opened, change):
    change(opened).to_netcdf("copy.nc", engine="h5netcdf", encoding={"raw_A": {"zlib": True}})
    copy, original = read_record("copy.nc"), read_record(STORED / "archive-1.nc")
    assert_same_samples(copy, original)
    assert (copy.run, copy.own_tank) == (original.run, original.own_tank)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda dataset: dataset.isel(time=slice(5, 25)), "time has 20 of the"),
        (lambda dataset: dataset.isel(time=slice(None, None, -1)), "values of time differ"),
        (lambda dataset: dataset.drop_vars("raw_B"), "raw_B is missing"),
        (lambda dataset: dataset[["elevation"]], "raw_A is missing"),
        (lambda dataset: dataset.assign(raw_A=dataset.raw_A.round(1)), "values of raw_A differ"),
        (lambda dataset: dataset.assign(elevation=2 * dataset.elevation), "values of elevation differ"),
        (lambda dataset: dataset.assign_coords(x=dataset.x + 1), "values of x differ"),
        (lambda dataset: dataset.isel(probe=0), "differ"),
        (lambda dataset: dataset.assign_attrs(tank=dataset.tank + "#"), "attribute tank"),
        (lambda dataset: dataset.assign_attrs(wavetank_archive_format=2), "Upgrade wavetank"),
    ],
)
def test_a_changed_archive_is_refused_with_the_cause(opened, change, cause):
    change(opened).to_netcdf("copy.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=cause):
        read_record("copy.nc")


def test_a_classic_copy_and_a_damaged_file_are_refused(opened):
    opened.to_netcdf("classic.nc", engine="scipy")
    with pytest.raises(InputError, match="classic format"):
        analyse("classic.nc")
    content = bytearray((STORED / "archive-1.nc").read_bytes())
    Path("cut.nc").write_bytes(content[:-100])
    with pytest.raises(InputError, match="partly copied"):
        analyse("cut.nc")
    with h5py.File(STORED / "archive-1.nc") as file:
        content[file["raw_A"].id.get_offset()] ^= 1
    Path("flipped.nc").write_bytes(content)
    with pytest.raises(InputError, match="raw_A differ"):
        analyse("flipped.nc")


def test_a_variable_that_is_saved_alone_is_an_ordinary_record(opened):
    opened.elevation.isel(time=slice(5, None)).to_netcdf("part.nc", engine="h5netcdf")
    record = read_record("part.nc")
    assert (record.own_tank, record.rate) == (None, approx(10))
    assert [channel.unit for channel in record.channels] == ["m", "m"]
    assert np.array_equal(record.values, opened.elevation[:, 5:])
