"""Each run is analysed in the set-up that it was made in, and corrected by a baseline that was measured alike."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, THING, X, write_run
from pytest import approx

from wavetank.analysis import InputError, analyse, compare_runs, run_campaign
from wavetank.analysis.live.daily_log import DayLog, analyse_day_run, read_day
from wavetank.analysis.live.run_folder import RunFolder
from wavetank.analysis.report.tables.comparison import run_names
from wavetank.tank import read_record, record_run

FAST = "[device.simulated]\nrealtime = false\n"
BLOCK = '[structure]\nkind = "block"\nx = 8.0\nlength = 0.1\nheight = 0.3\n'

pytestmark = pytest.mark.usefixtures("command", "quick", "converting_here")


def record(name, tank, duration=20, **more):
    Path("tank.toml").write_text(tank)
    record_run(f"runs/{name}.h5", duration=duration, **more)


def tank_used(name):
    return json.loads(Path(f"out/runs/{name}.json").read_text())["provenance"]["tank"]


def test_a_corrected_tank_file_leaves_each_run_its_own_structure_and_depth(command):
    record("empty", TANK + FAST)
    record("shallow", TANK.replace("0.6", "0.5") + FAST)
    record("block", TANK + FAST + BLOCK)
    Path("tank.toml").write_text(TANK.replace("11.3", "11.4") + BLOCK)
    batch = run_campaign("runs", "out", tank="tank.toml")
    used = [tank_used(name) for name in ("empty", "shallow", "block")]
    assert [(tank["depth"], bool(tank["structure"])) for tank in used] == [(0.6, False), (0.5, False), (0.6, True)]
    assert {tank["probes"][-1]["x"] for tank in used} == {11.4}
    assert "keeps its own structure and depth" in batch.warnings[0].message

    Path("tank.toml").write_text(TANK + BLOCK.replace("0.3", "0.31"))
    with pytest.raises(InputError, match="not clear which runs it is for"):
        run_campaign("runs", "out", tank="tank.toml")
    code, _, errors = command("compare", "runs/empty.h5", "runs/block.h5", "--tank", "tank.toml")
    assert (code, "--other-tank" in errors) == (2, True)
    Path("c.toml").write_text('files = "runs"\n[run.block]\ntank = "tank.toml"')
    run_campaign("c.toml", "out")
    assert (tank_used("block")["structure"]["height"], tank_used("empty")["structure"]) == (0.31, None)


def test_one_tank_file_for_probes_that_stood_in_different_places_is_refused():
    record("before", TANK + FAST, duration=2)
    record("after", TANK.replace("11.3", "11.6") + FAST, duration=2)
    with pytest.raises(InputError, match="different values of x for E"):
        run_campaign("runs", "out", tank="tank.toml")


def test_a_depth_that_was_recorded_as_a_label_is_used():
    record("a", TANK + FAST, labels={"depth [cm]": 59})
    record("b", TANK + FAST, duration=2, labels={"depth": 59})
    assert run_campaign("runs", "out").runs[0]["depth"] == 0.59
    assert "cannot be the depth" in analyse_day_run(read_day(RunFolder(Path("runs")), DayLog()).runs[1]).problem


def test_a_single_run_has_its_labelled_depth_unless_a_tank_file_is_named(command):
    record("a", TANK + FAST, labels={"depth [cm]": 59})
    code, output, errors = command("analyse", "runs/a.h5", "--json")
    assert (code, json.loads(output)["provenance"]["tank"]["depth"], errors) == (0, 0.59, "")
    _, output, errors = command("analyse", "runs/a.h5", "--json", "--tank", "tank.toml")
    assert json.loads(output)["provenance"]["tank"]["depth"] == 0.6
    assert "not the run's label depth [cm] = 59" in errors
    record("b", TANK + FAST, labels={"depth": 0.25})
    with pytest.raises(InputError, match="wavelength fits the tank file's"):
        analyse("runs/b.h5")


def test_two_runs_keep_their_own_set_ups_and_are_named_by_the_folders_that_differ():
    record("empty/a", TANK + FAST)
    record("block/a", TANK + FAST + BLOCK)
    empty = Path("runs/empty/a.h5").resolve()
    block = read_record(Path("runs/block/a.h5").resolve())
    found = compare_runs(empty, block, "tank.toml")
    assert (found.run.tank.structure, found.other.tank.structure.kind) == (None, "block")
    assert run_names(found) == (str(Path("empty/a.h5")), str(Path("block/a.h5")))


@pytest.mark.skipif(os.name == "nt", reason="the whole path would be too long for Windows")
def test_a_name_that_leaves_no_room_for_a_file_beside_it():
    Path("tank.toml").write_text(TANK)
    name = f"runs/{'a' * 250}.csv"
    write_run(name)
    assert analyse(name).period.value == approx(1.2, rel=0.01)


def test_a_subfolder_s_own_tank_file_is_used():
    Path("tank.toml").write_text(TANK)
    write_run("runs/monday/a.csv")
    write_run("runs/tuesday/b.csv", seed=1)
    Path("runs/tuesday/tank.toml").write_text(TANK + BLOCK)
    assert [row["set_up"].split()[0] for row in run_campaign("runs", "out").runs] == ["empty,", "block"]


def test_a_burst_over_a_block_that_it_does_not_feel_has_a_corrected_kt_of_one():
    probes = "".join(f'[[probe]]\nname = "{name}"\nx = {x}\n' for name, x in zip("OABC", (2, 7, 9.05, 11), strict=True))
    flume = f"[tank]\ndepth = 0.6\nlength = 21.6\nwidth = 1.6\n{probes}{FAST}"
    flume += 'waves = "burst"\nperiod = 0.83\nheight = 0.015\n'
    record("empty", flume, duration=60)
    record("block", flume + BLOCK.replace("8.0", "9.05").replace("0.3", "0.1"), duration=60)
    block, _ = run_campaign("runs", "out").runs
    assert block["kt_corrected"] == approx(1, abs=0.002)
    assert sorted(path.name for path in Path("out/runs").iterdir()) == ["block.json", "empty.json"]


def test_a_baseline_needs_every_probe_in_the_same_place():
    Path("tank.toml").write_text(TANK)
    Path("moved.toml").write_text(TANK.replace("11.3", "11.301"))
    write_run("thing.csv", kt=0.7)
    write_run("empty.csv", seed=1)
    Path("c.toml").write_text(f'[run.thing]\ntank = "moved.toml"\n{THING}')
    _, thing = run_campaign("c.toml", "out").runs
    assert (thing["kt_corrected"], "same positions" in thing["correction"]) == (None, True)


@pytest.mark.parametrize("files", ["", 'files = "runs"', 'files = "runs/*"'])
def test_each_folder_of_files_is_a_run(files):
    Path("tank.toml").write_text(TANK)
    write_run("whole.txt")
    table = np.loadtxt("whole.txt", delimiter=",", skiprows=1)
    for run in ("T1.2", "T1.25"):
        Path("runs", run).mkdir(parents=True)
        for column, name in enumerate(X, start=1):
            np.savetxt(
                f"runs/{run}/{name}.csv", table[:, [0, column]], "%.6f", ",", header=f"t,{name} [m]", comments=""
            )
    Path("campaign.toml").write_text(f'folders = true\nnames = "T{{period}}"\n{files}')
    run_campaign(".", "elsewhere")
    rows = run_campaign(".").runs
    assert [(row["run"], row["target_period"]) for row in rows] == [("T1.2", 1.2), ("T1.25", 1.25)]
    assert rows[0]["kt"] == approx(1, abs=0.01)


@pytest.mark.skipif(os.name == "nt", reason="the whole path would be too long")
def test_the_longest_names_do_not_end_the_batch():
    Path("tank.toml").write_text(TANK)
    for seed, name in enumerate(("a" * 236, "b" * 245, "c" * 251, "波" * 78)):
        write_run(f"runs/{name}.csv", seed=seed)
    rows = run_campaign("runs", "out").runs
    assert [row["run"][0] for row in rows] == ["a", "b", "c", "波"]
    assert (rows[0]["kt"], rows[3]["kt"]) == approx((1, 1), abs=0.01)
    assert all(row["kt"] or "too long" in row["reason"] for row in rows)


def test_the_set_up_of_a_breakwater_with_no_end_is_stored():
    Path("tank.toml").write_text(TANK + '[structure]\nkind = "breakwater"\nx = 8.0\ny = [-inf, -3.0]\n')
    write_run("runs/a.csv")
    for analysed in (1, 0):
        batch = run_campaign("runs", "out")
        assert (batch.analysed, batch.runs[0]["period"]) == (analysed, approx(1.2, rel=0.01))
