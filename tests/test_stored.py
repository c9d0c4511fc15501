"""A day's files of format 1, as a user would have kept them. They are never made again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import codes

from wavetank.calibration import read_history
from wavetank.calibration.guided_calibration import resume_calibration
from wavetank.tank import InputError, generate_signal, read_record, read_signal, read_tank, recover_run
from wavetank.tank.acquisition.parking import plan_parking
from wavetank.tank.acquisition.stream import Stream


@pytest.fixture(autouse=True)
def day(tmp_path, monkeypatch, converting_here):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("stored") / "day-1", tmp_path / "day"))


def test_the_tank_file():
    tank = read_tank("tank.toml")
    assert (tank.wavemaker.hinge, tank.wavemaker.volts, tank.calibration.levels) == (0.1, 9, (0.05, 0, -0.05))
    assert (tank.channels[0].offset, tank.record.missing, tank.device.simulated["beach"]) == (0.001, (-99,), 0)


@pytest.mark.parametrize("name", ["signal.csv", "played.h5", "cut.h5.journal"])
def test_a_signal(name):
    signal = read_signal(recover_run(name) if name.endswith("journal") else name)
    millimetres = np.loadtxt("signal.csv", delimiter=",", skiprows=1)[:, 1]
    assert (1000 * signal.displacement[0], signal.rate) == (approx(millimetres), 100)
    assert (signal.about["period"], signal.about["kind"], signal.warnings) == (1.25, "flap", ())


@pytest.mark.parametrize("name", ["played.h5", "exported.csv", "exported.parquet", "exported.mat"])
def test_a_run_and_its_exports(name):
    record, volts = read_record(name), np.loadtxt("exported.csv", delimiter=",", skiprows=1)[:, 1:4]
    assert [(each.name, each.unit) for each in record.channels] == [("A", "V"), ("B", "V"), ("paddle", "V")]
    assert (record.values.T, record.rate, codes(record)) == (approx(volts), approx(10), {"simulated"})


def test_a_correction_of_the_wavemaker():
    plain, corrected = (generate_signal(period=1.25, height=0.04, uncorrected=c) for c in (True, False))
    assert plain.stroke / corrected.stroke == approx(0.90195, abs=1e-5)


def test_a_history_with_a_failed_check():
    history = read_history("calibrations")
    assert (history.calibrations[0].probes["B"].gain, history.warnings) == (approx(0.034516, abs=1e-6), ())
    assert [check.failed for check in history.checks] == [("B",)]


def test_an_unfinished_calibration():
    with Stream(read_tank("tank.toml")) as stream:
        procedure = resume_calibration(stream)
        assert (procedure.step, procedure.readings[0].volts["A"]) == (1, approx(1.957737))
        file = Path("calibrations/simulated.unfinished")
        file.write_text(file.read_text().replace('"format": 1', '"format": 99'))
        with pytest.raises(InputError, match=r"format is 99.*Upgrade"):
            resume_calibration(stream)


def test_a_journal_of_format_2_and_the_mark_that_its_crash_left(tmp_path, monkeypatch):
    millimetres = np.loadtxt("signal.csv", delimiter=",", skiprows=1)[:, 1]
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("stored") / "day-2", tmp_path / "later"))
    run = read_record(recover_run("cut.h5"))
    assert (run.rate, run.samples > 10, np.isfinite(run.values).all(), run.complete) == (10, True, True, False)
    assert 1000 * read_signal("cut.h5").displacement[0] == approx(millimetres)
    assert plan_parking(read_tank("tank.toml")).distance == approx(0.012609, abs=1e-6)


@pytest.mark.parametrize("name", ["fast.h5", "cut.h5.journal"])
def test_a_run_of_format_2_and_a_journal_of_format_3(tmp_path, monkeypatch, name):
    """Each value is its time in milliseconds, plus an eighth of its sensor's place. A card lost 43 to 89 ms."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("stored") / "day-3", tmp_path / "later"))
    run = read_record(recover_run(name))
    (fast,) = run.other_rates
    wanted = np.arange(200) + np.arange(5)[:, None] / 8
    wanted[:, 43:90] = np.nan
    assert [[channel.name for channel in each.channels] for each in (run, fast)] == [["A", "B", "fast"], ["F", "G"]]
    assert np.array_equal(run.values, wanted[[0, 1, 3], ::20], equal_nan=True)
    assert np.array_equal(fast.values, wanted[[2, 4]], equal_nan=True)
    assert (run.rate, fast.rate, run.run.gaps, run.run.device["kept_one_in"]) == (50, 1000, ((3, 1),), 20)
    assert (run.complete, run.run.operator, len(fast.amendments)) == (name == "fast.h5", "Ana", name == "fast.h5")
