"""A record of several rates through calibration, export, the commands and notebooks."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from wavetank.analysis import analyse
from wavetank.calibration import apply_calibration, calibrated, fit_calibration, undo_calibration
from wavetank.plumbing import InputError
from wavetank.tank import Record, export_record, make_tank, read_record, read_tank

SLOW = np.arange(500) / 50
FAST = 0.5 + np.arange(4000) / 1000
LOADS = Record.from_arrays({"P1 [kPa]": np.sin(FAST), "F [V]": 1.5 + np.cos(FAST)}, rate=1000, start=0.5)
WIRE = Record.from_arrays({"heave [V]": 1 + np.sin(np.arange(1000) / 20)}, rate=100)
RECORD = replace(Record.from_arrays({"A [V]": 2 + np.sin(5 * SLOW)}, rate=50), other_rates=(WIRE, LOADS))
CHANNELS = [{"name": "F", "kind": "force", "unit": "N", "gain": 40.0}, {"name": "heave", "kind": "motion"}]


def names(record):
    return [[(channel.name, channel.unit) for channel in part.channels] for part in record.parts]


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".mat"])
def test_an_export_reads_back_as_the_same_record(tmp_path, suffix):
    path = export_record(RECORD, tmp_path / f"run{suffix}")
    written = {file.name for file in tmp_path.glob(f"*{suffix}")}
    assert written == {f"run{tag}{suffix}" for tag in ([""] if suffix == ".mat" else ["", ".100Hz", ".1000Hz"])}
    for given in (path, tmp_path):
        record = read_record(given)
        assert (names(record), record.warnings) == (names(RECORD), ())
        for part, original in zip(record.parts, RECORD.parts, strict=True):
            assert (part.rate, part.start) == approx((original.rate, original.start), rel=1e-12)
            assert np.array_equal(part.values, original.values)


def test_an_export_replaces_none_of_its_files_if_one_is_in_the_way(tmp_path):
    (tmp_path / "run.1000Hz.csv").write_text("a recording")
    with pytest.raises(InputError, match=r"run\.1000Hz\.csv exists"):
        export_record(RECORD, tmp_path / "run.csv")
    assert [file.name for file in tmp_path.iterdir()] == ["run.1000Hz.csv"]


def test_the_checksum_covers_every_rate_and_a_lost_file_is_named(tmp_path):
    path = export_record(RECORD, tmp_path / "run.csv")
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "gain": 0.02}})
    before = analyse(path, tank).provenance["record"]["sha256"]
    export_record(replace(LOADS, values=2 * LOADS.values), tmp_path / "run.1000Hz.csv", overwrite=True)
    assert analyse(path, tank).provenance["record"]["sha256"] not in (before, None)
    (tmp_path / "run.1000Hz.csv").unlink()
    (warning,) = read_record(path).warnings
    assert (warning.code, "run.1000Hz.csv" in warning.message) == ("missing_channel", True)


def test_a_calibration_and_a_gain_reach_the_other_rates(tmp_path):
    path = export_record(RECORD, tmp_path / "run.csv")
    tank = make_tank(depth=0.6, probes={"A": 5.0}, channel=CHANNELS)
    calibration = fit_calibration([0.0, 0.05, 0.1], {"A": [0.0, 2.0, 4.0], "heave": [0.0, 1.0, 2.0]})
    methods, _ = apply_calibration(path, calibration, tank=tank, time=datetime.now(UTC))
    assert methods["heave"] == methods["A"]
    waves, wire, loads = calibrated(path, tank).parts
    assert waves.values == approx(0.025 * RECORD.values)
    assert (wire.values, wire.channels[0].unit) == (approx(0.05 * WIRE.values), "m")
    assert (loads.values, loads.channels[1].unit) == (approx(LOADS.values * [[1], [40]]), "N")
    undo_calibration(path, tank=tank)
    assert calibrated(path, tank).other_rates[0].channels[0].unit == "V"


def test_the_commands_show_every_rate(command):
    export_record(RECORD, "run.parquet")
    document = json.loads(command("info", "run.parquet", "--json")[1])
    assert [(part["rate"], part["samples"]) for part in document["other_rates"]] == [(100, 1000), (approx(1000), 4000)]
    assert "P1 kPa 1000 Hz" in " ".join(command("info", "run.parquet")[1].split())
    assert "copy.1000Hz.csv: 4000 samples of 2 channels" in command("export", "run.parquet", "--out", "copy.csv")[2]
    command("init", "draft.toml", "--from", "run.parquet")
    draft = Path("draft.toml").read_text().replace("# depth =", "depth = 0.6")
    draft = re.sub("# x = +# FILL IN", "x = 5.0 #", draft)
    Path("draft.toml").write_text(draft)
    tank = read_tank("draft.toml")
    assert [sensor.name for sensor in (*tank.probes, *tank.channels)] == ["A", "heave", "P1", "F"]


def test_data_frames_and_notebooks_have_every_sample_once():
    frame = RECORD.to_pandas()
    dataset = RECORD.to_xarray()
    assert len(frame) == 4000 + 600
    assert dict(dataset.sizes) == {"time": 500, "time_100Hz": 1000, "time_1000Hz": 4000}
    for part in RECORD.parts:
        column = frame[part.channels[0].name].dropna()
        assert (column.to_numpy().tolist(), column.index.to_numpy()) == (part.values[0].tolist(), approx(part.time))
        assert np.array_equal(dataset[part.channels[0].name], part.values[0])
    assert "4000 samples at 1000 Hz, from 0.5 s" in RECORD._repr_html_()
