"""Correcting a calibration afterwards. The true waves are 40 mm high, and pass undisturbed."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, X, rows_of, write_run
from pytest import approx

from wavetank.analysis import InputError, analyse, compare_runs, describe_methods, recalibrate, run_campaign
from wavetank.analysis.batch import recalibration
from wavetank.analysis.report.tables.summary import calibration_table
from wavetank.calibration import add_to_history, calibrated, fit_calibration, in_force, undo_calibration
from wavetank.tank import read_record, record_run

BEHIND = ("--factor", "D=1,25", "--factor", "e=1.25")
FLOATING = """
tank = { depth = 0.8, length = 20 }
structure = { kind = "section", x = 10.5, outline = [[-0.2, 0.05], [-0.15, -0.15], [0.15, -0.15], [0.2, 0.05]] }
body = { width = 0.6, free = ["heave"], damping = [0, 30, 0] }
probe = [{ name = "A", x = 8.0 }, { name = "B", x = 8.22 }, { name = "C", x = 8.6 }, { name = "D", x = 12.5 }]
channel = [{ name = "heave", kind = "motion", axis = "z" }, { name = "Fx", kind = "force", axis = "x" }]
record = { rate = 25 }
device = { simulated = { realtime = false, period = 1.1, height = 0.02, beach = 0 } }
"""
RUNS = ("runs/day1/a.csv", "runs/day2/b.csv", "runs/c.csv")


@pytest.fixture
def low(command):
    """In these runs, which are in metres, D and E read a fifth too low."""
    Path("tank.toml").write_text(TANK)
    for seed, path in enumerate(RUNS):
        write_run(path, kt=0.8, seed=seed)
    Path("runs/notes.md").write_text("no record")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def factors(*paths):
    return [analyse(path).provenance["factors"] for path in paths or RUNS]


def codes(result):
    return [warning.code for warning in result.warnings]


def keep_columns(path, columns, out=None):
    lines = [line.split(",") for line in Path(path).read_text().splitlines()]
    Path(out or path).write_text("".join(",".join(line[column] for column in columns) + "\n" for line in lines))


def line(gains, time=None):
    return fit_calibration(
        [-0.1, 0, 0.1], {name: np.array([-0.1, 0, 0.1]) / gain for name, gain in gains.items()}, time=time
    )


def test_a_folder_in_metres_is_corrected_once_and_restored(low, command, quick):
    original = files()
    run_campaign("runs", "runs/results")
    code, output, errors = command("calibrate", "apply", "runs", *BEHIND)
    assert (code, errors, output.splitlines()[0]) == (0, "", "3 runs: 3 corrected.")
    row = next(row.split() for row in output.splitlines() if row.startswith("day1/a.csv"))
    assert [float(cell) for cell in row[2:4]] == approx([40, 40], rel=0.002)
    assert [float(cell) for cell in row[4:]] == approx([0, 0, 0.8, 1], abs=0.002)
    assert run_campaign("runs", "runs/results").analysed == 3
    assert [float(row["kt"]) for row in rows_of("runs/results/results.csv")] == approx([1] * 3, abs=0.002)

    corrected = files()
    assert "3 unchanged" in command("calibrate", "apply", "runs", *BEHIND)[1]
    assert files() == corrected
    undone = json.loads(command("calibrate", "apply", "runs", "--undo", "--json")[1])
    kt = [run[when]["values"]["kt"]["value"] for run in undone["runs"] for when in ("before", "after")]
    assert kt == approx([1, 0.8] * 3, abs=0.002)
    assert factors() == [{}] * 3
    assert "none to undo" in command("calibrate", "apply", "runs", "--undo")[2]
    assert original.items() <= files().items()


def test_everything_that_reads_a_run_sees_its_factor(low, command):
    shutil.copy(RUNS[0], "copy.csv")
    command("calibrate", "apply", RUNS[0], *BEHIND)
    result = analyse(RUNS[0])
    assert result.provenance["factors"] == {"D": 1.25, "E": 1.25}
    assert [(row[0], row[-1]) for row in calibration_table(result).rows] == [("D", "1.25"), ("E", "1.25")]
    assert "The values of D were multiplied by 1.25" in describe_methods(result)
    assert analyse(calibrated(RUNS[0])).kt.value == approx(1, abs=0.002), "and not a second time"
    assert command("export", RUNS[0], "--out", "out.csv")[0] == 0
    assert read_record("out.csv").values == approx(read_record("copy.csv").values * [[1], [1], [1], [1.25], [1.25]])
    assert analyse("out.csv").kt.value == approx(1, abs=0.002)
    compared = compare_runs("copy.csv", RUNS[0], tank="tank.toml")
    assert (compared.run.kt.value, compared.other.kt.value) == approx((0.8, 1), abs=0.002)
    assert command("export", RUNS[0], "--out", "out.nc")[0] == 0
    Path("tank.toml").unlink()
    assert analyse("out.nc").kt.value == approx(1, abs=0.002)
    assert "tank.toml" in command("export", RUNS[0], "--out", "uncorrected.csv")[2]
    assert not Path("uncorrected.csv").exists()


def test_a_new_factor_replaces_the_old_one_and_says_so(low, command):
    command("calibrate", "apply", RUNS[0], *BEHIND)
    assert "earlier factor of 1.25 no longer applies" in command("calibrate", "apply", RUNS[0], "--factor", "D=1.1")[1]
    assert factors(RUNS[0]) == [{"D": 1.1, "E": 1.25}]
    command("calibrate", "apply", RUNS[0], "--factor", "E=1")
    assert factors(RUNS[0]) == [{"D": 1.1}]
    undo_calibration(RUNS[0])
    Path("tank.toml").write_text(TANK.replace('name = "D"', 'name = "behind"\ncolumn = "D"'))
    assert factors(RUNS[0]) == [{"behind": 1.1, "E": 1.25}]


@pytest.mark.parametrize(
    "wrong", ["D=0", "D=nan", "D=inf", "D=1e999", "D=5%", "D=", "D", "=2", "D=1,000", "D=1_0", "DD=1.05", "a=2", "F=2"]
)
def test_a_mistake_changes_nothing(low, command, wrong):
    Path("tank.toml").write_text(f'{TANK}[[probe]]\nname = "F"\nx = 12.0\n')  # No run has this probe.
    before = files()
    code, output, errors = command("calibrate", "apply", "runs", "--factor", "A=1.05", "--factor", wrong)
    assert (code, output, errors.count("\n"), files()) == (2, "", 1, before)


def test_an_undo_leaves_the_runs_that_the_last_command_left(low, command):
    keep_columns(RUNS[1], range(5))
    command("calibrate", "apply", RUNS[1], "--factor", "A=1.01")
    command("calibrate", "apply", RUNS[2], "--factor", "E=1.25")
    for paths in (["runs"], RUNS):
        assert "1 corrected" in command("calibrate", "apply", *paths, "--factor", "E=1.25")[1]
        command("calibrate", "apply", *paths, "--undo")
        assert factors() == [{}, {"A": 1.01}, {"E": 1.25}]
    command("calibrate", "apply", *RUNS, "--undo")
    assert factors() == [{}] * 3, "files that were corrected one by one are each undone"


def test_a_command_that_is_interrupted_and_repeated_is_undone_as_one(low, command, monkeypatch):
    store = recalibration.store_amendment

    def store_only_one(path, amendment):
        if list(Path().rglob("*.wavetank.json")):
            raise KeyboardInterrupt
        store(path, amendment)

    with monkeypatch.context() as patch:
        patch.setattr(recalibration, "store_amendment", store_only_one)
        assert command("calibrate", "apply", "runs", *BEHIND)[0] == 130
    assert "2 corrected, 1 unchanged" in command("calibrate", "apply", "runs", *BEHIND)[1]
    assert factors() == [{"D": 1.25, "E": 1.25}] * 3
    command("calibrate", "apply", "runs", "--undo")
    assert factors() == [{}] * 3


def test_a_campaign_is_corrected_in_workers_with_its_own_tank_files(low, command):
    Path("tank.toml").rename("runs/tank.toml")
    Path("runs/day2/tank.toml").write_text(TANK.replace("0.6\n", "0.6\n[analysis]\nwindow = [5, 20]\n", 1))
    write_run("runs/d.csv", kt=0.8)
    write_run("runs/not mine.txt", kt=0.8)
    Path("runs/broken.csv").write_text("nothing to see")
    Path("runs/campaign.toml").write_text('files = ["**/*.csv"]\n[rejected]\nd = "a boat"')
    code, output, errors = command("calibrate", "apply", "runs", *BEHIND, "--workers", 2)
    assert (code, output.splitlines()[0], "broken.csv" in errors) == (1, "5 runs: 4 corrected, 1 failed.", True)
    assert len(list(Path().rglob("*.csv.wavetank.json"))) == len(list(Path().rglob("*.wavetank.json"))) == 4
    (run,) = recalibrate("runs", undo=True, only=[RUNS[1]]).runs
    assert (run.file, run.after.values["kt"].value) == ("day2/b.csv", approx(0.8, abs=0.002))


def test_a_folder_with_a_file_for_each_probe_is_one_run(low):
    Path("one").mkdir()
    for column, name in enumerate(X, start=1):
        keep_columns(RUNS[0], [0, column], f"one/{name}.csv")
    assert len(recalibrate("one", factors={"D": 1.25, "E": 1.25}).runs) == 1
    assert analyse("one").kt.value == approx(1, abs=0.002)
    recalibrate("one", undo=True)
    assert factors("one") == [{}]


def test_a_changed_file_loses_its_factor_with_a_warning_that_lasts(low):
    recalibrate(RUNS[0], factors={"D": 1.25})
    write_run(RUNS[0])
    recalibrate(RUNS[0], factors={"A": 1.001})
    result = analyse(RUNS[0])
    assert (result.provenance["factors"], "record_changed" in codes(result)) == ({"A": 1.001}, True)
    recalibrate(RUNS[0], factors={"D": 1})
    assert "record_changed" not in codes(analyse(RUNS[0]))


def test_a_gain_is_not_corrected_twice(low):
    Path(RUNS[0]).write_text(Path(RUNS[0]).read_text().replace("D [m]", "D [V]"))
    Path("tank.toml").write_text(TANK.replace('"D"', '"D"\ngain = 1.0'))
    recalibrate(RUNS[0], factors={"D": 1.25, "E": 1.25})
    right = line({"D": 1.25, "E": 7})
    assert "corrected_twice" not in codes(analyse(RUNS[0]))
    assert "corrected_twice" in codes(analyse(RUNS[0], calibration=right))
    (run,) = recalibrate(RUNS[0], right).runs
    assert "no longer applies" in run.sensors["D"]
    result = analyse(RUNS[0])
    assert (result.kt.value, result.provenance["factors"]) == (approx(1, abs=0.002), {"E": 1.25})
    assert recalibrate(RUNS[0], right).runs[0].status == "unchanged"
    with pytest.raises(InputError, match="undo takes no"):
        recalibrate(RUNS[0], right, undo=True)


def test_a_run_file_keeps_the_calibration_that_its_factor_corrects(command, converting_here):
    Path("tank.toml").write_text(f"{TANK}[device.simulated]\nrealtime = false\nprobes.D = {{gain = 0.03, drift = 0.0}}")
    now = datetime.now().astimezone()

    def calibrate(gain, hours):
        calibration = line({"D": gain}, now + timedelta(hours=hours))
        add_to_history(calibration.model_copy(update={"simulated": True}), "calibrations")

    calibrate(0.03 / 1.05, hours=-1)
    path = record_run("runs/a.h5", "tank.toml", duration=40, calibration=in_force())
    raw = read_record(path).values
    (run,) = recalibrate("runs", factors={"D": 1.05}).runs
    assert run.after.probes["D"] == approx(1.05 * run.before.probes["D"], rel=1e-4)
    calibrate(0.03, hours=1)
    assert analyse(path).probes["D"].height_mean == run.after.probes["D"]
    assert np.array_equal(read_record(path).values, raw)


def test_channels_are_corrected_too(command, converting_here):
    Path("tank.toml").write_text(FLOATING)
    path = record_run("runs/a.h5", "tank.toml", duration=50)
    before = analyse(path)
    exported = calibrated(path).values
    output = command("calibrate", "apply", "runs", "--factor", "heave=-1.1", "--factor", "Fx=0.9")[1]
    after = analyse(path)
    ratios = [after.channels[name].rao.value / before.channels[name].rao.value for name in ("heave", "Fx")]
    assert ratios == approx([1.1, 0.9])
    assert abs(after.channels["heave"].phase.value - before.channels["heave"].phase.value) == approx(180)
    changes = {tuple(row.split()[1:3]): row.split()[-1] for row in output.splitlines() if row.startswith("a.h5")}
    assert (changes["Fx", "Amplitude,"], changes["heave", "Amplitude,"]) == ("-10.00%", "+10.00%")
    assert calibrated(path).values[4:] == approx(exported[4:] * [[-1.1], [0.9]])
