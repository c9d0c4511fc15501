import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import polars
import pytest
import xarray
from conftest import STORED
from pytest import approx
from scipy.io import loadmat

from wavetank.analysis import analyse
from wavetank.tank import InputError, Record, export_record, make_tank, read_record, record_run, recover_run
from wavetank.tank.acquisition.device_test import noise_and_hum
from wavetank.tank.drivers.timing import HostClock

pytestmark = pytest.mark.usefixtures("converting_here")

TANK = """\
[tank]
depth = 0.6  # Füllstand
[[probe]]
name = "A"
x = 7.0
gain = 0.02
offset = 0.001
[[probe]]
name = "=1+1"
x = 7.3
column = 9
unit = "mm"
[[channel]]
name = "time"
[[channel]]
name = "paddle/x"
unit = "cm"
gain = 2.0
[device.simulated]
realtime = false
start = 1.0
faults = [{kind = "lost", at = 20.0, seconds = 0.05}]
"""


@pytest.fixture
def run(command):
    Path("tank.toml").write_text(TANK, "utf-8")
    options = ["--operator", "Zoë", "--notes", "<b>first</b>", "--label", "block=none", "--duration", 40]
    assert command("record", "--out", "run.h5", *options)[0] == 0
    return read_record("run.h5")


def test_it_opens_by_name_in_h5py_and_xarray(run):
    with h5py.File("run.h5") as file:
        assert np.array_equal(file["A"], run.values[0], equal_nan=True)
        assert (file["A"].attrs["units"], file.attrs["rate"], file.attrs["simulated"]) == ("V", 100, 1)
        assert (file.attrs["tank"], file.attrs["operator"]) == (TANK, "Zoë")
    with xarray.open_dataset("run.h5", engine="h5netcdf") as dataset:
        assert list(dataset) == ["A", "_1+1", "time_2", "paddle_x"]
        assert dataset["A"].sel(time=12.5) == run.values[0, 1250]
        assert dataset["paddle_x"].long_name == "paddle/x"
    with xarray.open_dataset("run.h5", engine="h5netcdf", group="gaps") as gaps:
        assert (gaps["first"].item(), gaps["count"].item()) == (2000, 5)
    assert [channel.name for channel in run.channels] == ["A", "=1+1", "time", "paddle/x"]


def test_info(run, command):
    about = json.loads(command("info", "run.h5", "--json")[1])
    assert [about[key] for key in ("rate", "samples", "complete", "simulated")] == [100, 4000, True, True]
    assert [(each["name"], each["unit"]) for each in about["channels"][:2]] == [("A", "V"), ("=1+1", "V")]
    assert about["run"]["labels"] == {"block": "none"}
    assert "Notes: <b>first</b>" in command("info", "run.h5")[1]
    Path("other.csv").write_text("A [mm],B\n1,2\n2,1\n1,3\n")
    about = json.loads(command("info", "other.csv", "--rate", 8, "--json")[1])
    assert (about["rate"], about["samples"], about["channels"][0]["unit"], about["run"]) == (8, 3, "mm", None)


def test_a_run_brings_its_own_tank_file_and_its_own_units(run, command):
    Path("tank.toml").write_text(TANK.replace("0.6", "0.3"), "utf-8")
    _, output, errors = command("analyse", "run.h5", "--json", "--report", "r.html", "--waves", "w.csv")
    result = json.loads(output)
    assert result["provenance"]["tank"]["depth"] == 0.6
    assert "corrects a mistake in that copy, add --tank tank.toml" in errors
    assert [probe["height_mean"] for probe in result["probes"].values()] == approx([0.04] * 2, rel=0.02)
    assert analyse("run.h5", "tank.toml").tank.depth == 0.3
    page = Path("r.html").read_text("utf-8")
    assert "SIMULATED" in page
    assert "&lt;b&gt;first" in page
    assert Path("w.csv").read_text().split("\n")[0].endswith(",simulated")


def test_exports_hold_every_sample_exactly(run, command):
    for name in ("raw.csv", "raw.parquet", "raw.mat"):
        assert command("export", "run.h5", "--raw", "--out", name)[0] == 0
    back = read_record("raw.csv")
    table = polars.read_parquet("raw.parquet")
    matlab = loadmat("raw.mat")
    assert np.array_equal(back.values, run.values, equal_nan=True)
    assert (back.rate, back.warnings[0].code, back.channels[1].name) == (approx(100), "simulated", "=1+1")
    assert "'=1+1" in Path("raw.csv").read_text().splitlines()[0]
    assert np.array_equal(table["A [V]"].to_numpy(), run.values[0], equal_nan=True)
    assert json.loads(polars.read_parquet_metadata("raw.parquet")["wavetank"])["run"]["operator"] == "Zoë"
    assert np.array_equal(matlab["paddle_x"][:, 0], run.values[3], equal_nan=True)
    assert (matlab["time"][1, 0], matlab["simulated"].item()) == (0.01, 1)


def test_an_exported_table_has_a_format_version(run, command):
    command("export", "run.h5", "--out", "a.csv")
    description = Path("a.csv.export.json")
    assert json.loads(description.read_text())["format"] == 1
    description.write_text('{"format": 2}')
    assert "a.csv: its format is 2" in command("info", "a.csv")[2]
    description.write_text("{")
    assert "a.csv.export.json is damaged" in command("info", "a.csv")[2]
    description.unlink()
    assert command("info", "a.csv")[0] == 0


def test_an_export_is_calibrated_and_overwrites_no_recording(run, command):
    assert command("export", "run.h5", "--out", "a.csv")[0] == command("export", "run.h5", "--out", "a.csv")[0] == 0
    back = read_record("a.csv")
    assert [channel.unit for channel in back.channels] == ["m", "m", "V", "cm"]
    assert back.values[[0, 3]] == approx(run.values[[0, 3]] * [[0.02], [2]] + [[0.001], [0]], nan_ok=True)
    assert "--overwrite" in command("export", "run.h5", "--raw", "--out", "a.csv")[2]
    assert "recording itself" in command("export", "a.csv", "--raw", "--out", "a.csv", "--overwrite")[2]
    assert ".parquet" in command("export", "run.h5", "--out", "a.xls")[2]


def test_a_replay_gives_the_same_samples_and_says_what_it_is(run, command):
    assert command("record", "--replay", "run.h5", "--fast", "--out", "again.h5")[0] == 0
    again = read_record("again.h5")
    assert np.array_equal(again.values, run.values, equal_nan=True)
    assert {"simulated", "replayed"} <= {warning.code for warning in again.warnings}
    Path("old.csv").write_text("t,x [cm],WP [mm]\n" + "".join(f"{5 + n / 50},0,{n / 10}\n" for n in range(30)))
    tank = make_tank(depth=1, probes={"WP": 3.0}, device={"driver": "replay", "replay": {"file": "old.csv"}})
    paced = read_record(record_run("paced.h5", tank, duration=99))
    assert (paced.values[0].tolist(), paced.channels[0].unit) == ([n / 10 for n in range(30)], "mm")
    assert (paced.run.ended - paced.run.started).total_seconds() > 0.55
    assert paced.complete


def test_damage_to_a_run_file_is_never_read_as_samples(run, command):
    content = Path("run.h5").read_bytes()
    flipped = bytearray(content)
    flipped[content.index(run.values[0, 3000:3010].tobytes())] ^= 1
    for damaged in (flipped, content[: len(content) // 2]):
        Path("bad.h5").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_record("bad.h5")
    with h5py.File("run.h5", "r+") as file:
        file.attrs["wavetank_format"] = 99
    assert "Upgrade" in command("info", "run.h5")[2]


@pytest.mark.parametrize("name", ["run-1.h5", "run-1.h5.journal"])
def test_stored_files_of_format_1_open_whole(tmp_path, name):
    run = read_record(recover_run(shutil.copy(STORED / name, tmp_path)))
    assert run.values == approx(np.array([[0.5, 1.5, np.nan, np.nan, 2.5], [-1, -2, np.nan, np.nan, -3]]), nan_ok=True)
    assert (run.rate, run.channels[1].input, run.channels[1].range, run.channels[1].lag) == (50, "ai1", (-10, 10), 4e-6)
    log = run.run
    assert (log.operator, log.notes, log.labels, log.ending) == ("operator", "notes", {"period": "1.25"}, "stopped")
    assert (log.started.isoformat(), log.gaps, log.events[0].text) == ("2026-12-20T09:00:00+01:00", ((2, 2),), "a mark")
    assert (log.device["driver"], log.calibrations) == ("nidaqmx", "calibrations")
    assert "depth = 0.6" in log.tank


@pytest.mark.parametrize(("rate", "mains"), [(1000, 50), (1000, 60), (100, 60), (128, 50)])
def test_noise_and_hum_are_told_apart_under_slosh(rate, mains):
    time = np.arange(30 * rate) / rate
    volts = 0.01 * np.sin(2 * np.pi * (mains + 0.04) * time) + 0.05 * np.sin(2 * time) + 1
    volts += np.random.default_rng(1).normal(0, 0.002, time.size)
    assert noise_and_hum(volts, rate) == (approx(0.002, rel=0.05), approx(0.01, rel=0.02), mains)


def test_the_true_rate_is_measured_through_delays_and_a_stall():
    clock, random = HostClock(100.0), np.random.default_rng(2)
    for count in range(5, 1000, 5):
        sent = count / 100.7
        clock.note(max(sent, 4.0 * (3 < sent < 4)) + random.exponential(0.008), count)
    rate, u95 = clock.measured()
    assert abs(rate - 100.7) < u95 < 0.3


def test_the_device_test_passes_a_sound_card_and_fails_a_faulty_one(command):
    code, output, _ = command("devices", "--test", "--fast", "--json")
    assert (code, json.loads(output)["passed"], json.loads(output)["true_rate"]) == (0, True, None)
    faults = '{kind = "hum", probe = "A"}, {kind = "stuck", probe = "=1+1"}, {kind = "lost", at = 2.0'
    Path("tank.toml").write_text(TANK.replace('{kind = "lost", at = 20.0', faults), "utf-8")
    code, output, _ = command("devices", "--test")
    assert code == 1
    for words in ("FAILED", "signal from A has mains hum", "signal from =1+1 never changes", "Lost: 5 of 1000"):
        assert words in output


def test_an_exported_table_is_plain_utf_8_whatever_its_names(tmp_path):
    path = export_record(Record.from_arrays({"Sønde [°C]": [1.0, 2.0, 4.0]}, rate=2), tmp_path / "a.csv")
    assert path.read_bytes().startswith("time [s],Sønde [°C]".encode())
    assert read_record(path).channels[0].name == "Sønde"
