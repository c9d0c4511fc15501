import json
import os
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import polars
import psutil
import pytest
from campaigns import TANK, rows_of, write_run
from conftest import STORED, UNDER_WINE
from pytest import approx

from wavetank.analysis import InputError, analyse, run_campaign
from wavetank.analysis.batch import summary, workers
from wavetank.analysis.campaign.campaign_file import Campaign
from wavetank.calibration import add_to_history, fit_calibration
from wavetank.plumbing.system.worker_processes import WorkerPool
from wavetank.tank import make_tank, read_record, record_run


def contents(folder):
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file() and ".wavetank" not in path.parts)
    return {
        path.relative_to(folder).as_posix(): re.sub(rb'"created": "[^"]*"', b"", path.read_bytes()) for path in files
    }


def test_a_folder_needs_nothing_else_and_gives_the_same_bytes_on_any_number_of_workers(folder, command):
    code, output, errors = command("batch", "runs", "--tank", "tank.toml", "--out", "out", "--waves")
    rows = {row["file"]: row for row in rows_of()}
    assert (code, "5 runs in 2 conditions" in output, "broken.csv" in errors) == (1, True, True)
    assert list(rows["b.csv"])[:8] == [
        "run",
        "status",
        "period",
        "celerity",
        "wavelength",
        "incident_height",
        "kr",
        "kt",
    ]
    assert (rows["broken.csv"]["status"], rows["broken.csv"]["kt"], "broken.csv" in rows["broken.csv"]["reason"]) == (
        "failed",
        "",
        True,
    )
    alone = analyse("runs/day2/a.csv", "tank.toml")
    assert (float(rows["day2/a.csv"]["kt"]), float(rows["day2/a.csv"]["kt_u95"])) == approx(
        (alone.kt.value, alone.kt.u95)
    )
    for name in ("day1/a.csv", "day2/a.csv"):
        source = json.loads(Path("out", rows[name]["result"]).read_text())["provenance"]["record"]["source"]
        assert (rows[name]["run"], Path(source).as_posix().endswith(name)) == ("a", True)
    assert [row["count"] for row in rows_of("out/conditions.csv")] == ["1", "3"]
    assert {row["column"]: row["unit"] for row in rows_of("out/columns.csv")}["celerity_u95"] == "m/s"
    assert len(list(Path("out/runs").glob("*.waves.csv"))) == 4
    run_campaign("runs", "serial", tank="tank.toml", waves=True, workers=1)
    assert contents("serial") == contents("out")


def test_users_text_stays_text(folder, quick):
    labels = '{"<script>" = "<script>", "@x" = "{=1+1}", kt = "-2", link = "http://example.org"}'
    Path("c.toml").write_text(f'title = "<script>"\n[[group]]\nname = "<script>"\nfiles = "runs"\nlabels = {labels}')
    shutil.copy("runs/b.csv", "runs/<script>.csv" if os.name == "posix" else "runs/c.csv")
    run_campaign("c.toml", "out")
    row = next(row for row in rows_of() if "1+1" in row["run"])
    assert (row["run"], row["'@x"], row["label kt"]) == ("'=1+1", "{=1+1}", "-2")
    cells = [cell for sheet in openpyxl.load_workbook("out/results.xlsx") for line in sheet for cell in line]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "{=1+1}", "<script>")} == {"s"}
    assert (any(cell.hyperlink for cell in cells), "period [s]" in [cell.value for cell in cells]) == (False, True)
    assert "=1+1" in polars.read_parquet("out/results.parquet")["run"]
    page = Path("out/index.html").read_text("utf-8")
    assert (page.count("<script>"), 'href="runs/%3D1%2B1.json"' in page) == (1, True)
    assert page.index("broken") < page.index("=1+1")


def test_only_what_changed_is_redone(folder, quick, monkeypatch):
    def redone(extra=""):
        Path("c.toml").write_text(f'files = "runs"\n{extra}')
        return run_campaign("c.toml", "out").analysed

    assert redone() == 5
    with monkeypatch.context() as patch:
        patch.setattr("wavetank.analysis.batch.whole_campaign.run_locally", None)
        patch.setattr("wavetank.analysis.batch.summary.write_summary", None)
        assert redone() == 0
    Path("runs/b.csv").touch()
    Path("tank.toml").write_text(TANK + "# only a comment\n")
    assert redone() == 1  # the broken file, which is tried again
    status = Path("runs/b.csv").stat()
    Path("runs/b.csv").write_text(Path("runs/b.csv").read_text().replace("[m],B", "[m],b"))
    os.utime("runs/b.csv", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert redone() == (os.name == "posix")
    assert redone("[run.b]\nanalysis.window = [5, 15]") == 1
    assert json.loads(Path("out/runs/b.json").read_text())["probes"]["A"]["window"] == [5, 15]
    assert redone('[rejected]\nb = "the paddle stalled"') == 0
    row = next(row for row in rows_of() if row["run"] == "b")
    assert (row["status"], row["reason"], row["kt"], Path("out/runs/b.json").exists()) == (
        "rejected",
        "the paddle stalled",
        "",
        False,
    )
    Path("out/results.csv").unlink()
    assert (redone(), Path("out/results.csv").exists()) == (1, True)
    monkeypatch.setattr("wavetank.analysis.batch.jobs.software_version", lambda: "a later one")
    assert redone() == 5


def test_a_new_calibration_redoes_the_runs_that_it_reaches(command, quick, converting_here):
    def calibrate(hours, gain):
        levels = np.array([-0.1, 0, 0.1])
        when = read_record("runs/early.h5").run.started + np.timedelta64(hours, "h").item()
        calibration = fit_calibration(levels, {"A": levels / gain}, time=when)
        add_to_history(calibration.model_copy(update={"simulated": True}), "calibrations")

    for name, hours in (("early", 0.0), ("late", 2.0)):
        device = {"simulated": {"realtime": False, "hours": hours, "probes": {"A": {"gain": 0.03, "drift": 0.0}}}}
        record_run(
            f"runs/{name}.h5",
            make_tank(depth=0.6, probes={"A": 5.0}, device=device),
            duration=30,
            labels={"H [mm]": 40},
        )
    calibrate(-1, 0.03)
    calibrate(1, 0.03)
    Path("runs/cut.h5.journal").write_text("")
    before = run_campaign("runs", "out")
    assert "wavetank recover" in before.runs[0]["reason"]
    calibrate(3, 0.0312)
    after = run_campaign("runs", "out")
    assert after.analysed == 1
    assert [row["achieved"] for row in before.runs[1:] + after.runs[1:]] == approx([1, 1, 1, 1.02], abs=0.004)


def test_a_tank_file_corrected_since_recording_is_not_passed_over_in_silence(command, quick, converting_here):
    Path("tank.toml").write_text(TANK + "[device.simulated]\nrealtime = false\n")
    record_run("a.h5", duration=20)
    assert run_campaign(".", "out").warnings == ()
    Path("tank.toml").write_text(TANK.replace("11.3", "11.4"))
    batch = run_campaign(".", "out")
    assert (batch.analysed, [warning.code for warning in batch.warnings]) == (0, ["own_tank"])
    assert "tank.toml differs" in Path("out/index.html").read_text("utf-8")
    assert run_campaign(".", "out", tank="tank.toml").warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[group]]\nfiles = "runs"\nnmaes = "x"', "line 3, group 1 nmaes: unknown key 'nmaes'. Did you mean 'names'"),
        ('[[group]]\nname = "x"', "files: this key is missing"),
        ("[run.b]\nwindow = [1, 2]", "Write it as analysis.window"),
        ('structure = {kind = "block", x = 8.0}', "a block needs its length"),
        ('structure = "None"', 'Give "none", or a table'),
        ('files = "run/*.csv"', "no file matches"),
        ('[[group]]\nfiles = "runs"\n[[group]]\nfiles = "runs/b.csv"', "b.csv is in two groups"),
        ('[rejected]\nbroke = "x"', "Did you mean broken"),
        ('[rejected]\na = "x"', "could be any of runs/day1/a.csv and runs/day2/a.csv"),
        ('tank = "absent.toml"', "absent.toml: there is no such file"),
        ('matrix = "runs/b.csv"', "no header has a column named run"),
        ("[tank]\ndepth = 1", "is a tank file"),
        ("format = 2", "Upgrade"),
        ("[report]\nscale = 20", "Move it to the top"),
        ('[figure]\nx = "kh"\ny = "kt"', "Write [[figure]]"),
        ("[run.T1.2_a]\ndepth = 1", 'needs quotes, as in [run."T1.2_a"]'),
        ('[run.b]\nfiles = "x"', "unknown key 'files'. "),
    ],
)
def test_a_mistake_in_the_campaign_file_is_named_before_anything_is_done(folder, command, text, words):
    Path("c.toml").write_text(text)
    code, _, errors = command("batch", "c.toml")
    assert (code, Path("results").exists()) == (2, False)
    assert words in errors


def test_results_overwrite_nothing_of_the_users(folder):
    with pytest.raises(InputError, match="separate results folder"):
        run_campaign("runs", "runs")
    Path("runs/day1/results.csv").write_text("mine")
    with pytest.raises(InputError, match="which no batch wrote"):
        run_campaign("runs", "runs/day1")
    with pytest.raises(InputError, match="which may be a run"):
        run_campaign("runs", "runs/day2")


def test_old_outputs_go_and_lost_ones_come_back(folder, quick):
    run_campaign("runs", "out", tank="tank.toml")
    table = Path("out/results.csv").read_bytes()
    Path("out/figures").mkdir()
    for name in ("results.csv", "runs/b.html", "figures/coefficients.png", "figures/mine.png"):
        Path("out", name).write_text("by hand")
    assert run_campaign("runs", "out", tank="tank.toml").analysed == 0
    assert (Path("out/results.csv").read_bytes(), [path.name for path in Path("out/figures").iterdir()]) == (
        table,
        ["mine.png"],
    )
    for name in ("day2/a.csv", "=1+1.csv", "b.csv"):
        Path("runs", name).unlink()
    run_campaign("runs", "out", tank="tank.toml")
    assert sorted(path.name for path in Path("out/runs").iterdir()) == ["a.json", "b.html"]


def test_kept_traces_that_a_power_cut_spoiled_are_made_again(folder, quick):
    first = run_campaign("runs", "out", tank="tank.toml")
    lost, spoiled, *_ = sorted(Path("out/.wavetank/runs").glob("*.npy"))
    lost.unlink()
    spoiled.write_bytes(spoiled.read_bytes()[:-400] + bytes(400))
    Path("out/conditions.csv").unlink()
    again = run_campaign("runs", "out", tank="tank.toml")
    assert (again.analysed, again.conditions) == (2, first.conditions)


def test_options_reach_the_runs_of_groups_or_say_that_they_do_not(folder, quick):
    Path("runs/v.csv").write_text(Path("runs/b.csv").read_text().replace("[m]", "[V]"))
    for gain in (1, 2):
        levels = np.array([-0.1, 0, 0.1])
        add_to_history(fit_calibration(levels, dict.fromkeys("ABCDE", levels / gain)), f"gain{gain}")
    Path("shallow.toml").write_text(TANK.replace("0.6", "0.5"))
    Path("campaign.toml").write_text('[[group]]\nfiles = "runs/v.csv"\ncalibration = "gain1"\ntank = "tank.toml"')
    batch = run_campaign(".", "out", calibration=["gain2"], tank="shallow.toml")
    assert [(row["incident_height"], row["depth"]) for row in batch.runs] == [(approx(0.08, rel=0.01), 0.6)]
    assert [notice.code for notice in batch.warnings] == ["own_tank"]


def test_a_dead_worker_fails_one_run_and_an_interrupted_batch_resumes(folder, monkeypatch):
    monkeypatch.setattr(summary, "write_campaign_figures", lambda *_: {})
    take_worker = WorkerPool._take_worker

    def doomed(pool, started=[]):  # noqa: B006
        started.append(process := take_worker(pool))
        if len(started) == 1:
            process.kill()
        return process

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(summary, "write_tables", None)
        run_campaign("runs", "out", tank="tank.toml", workers=1, progress=interrupt)
    assert not [each for each in psutil.Process().children() if "worker_processes" in " ".join(each.cmdline())]
    Path("runs/broken.csv").unlink()
    write_run("runs/0-new.csv")
    monkeypatch.setattr(WorkerPool, "_take_worker", doomed)
    batch = run_campaign("runs", "out", tank="tank.toml", workers=1)
    assert [row["status"] == "failed" for row in batch.runs] == [True, False, False, False, False]
    assert ("worker process died" in batch.runs[0]["reason"], batch.analysed <= 3) == (True, True)
    again = run_campaign("runs", "out", tank="tank.toml", workers=1)
    assert (again.analysed, again.runs[0]["kt"]) == (1, approx(1, abs=0.01))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.skipif(UNDER_WINE, reason="a Dask cluster hangs under Wine")
def test_a_dask_cluster_gives_the_same_bytes(folder, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(summary, "write_campaign_figures", lambda *_: {})
    on_loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **on_loopback) as cluster:
        assert run_campaign("runs", "there", tank="tank.toml", scheduler=cluster.scheduler_address).analysed == 5
        assert cluster.scheduler.n_tasks == 5
        address = cluster.scheduler_address
    run_campaign("runs", "here", tank="tank.toml", workers=1)
    assert contents("there") == contents("here")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        run_campaign("runs", "nowhere", tank="tank.toml", scheduler=address)


def test_the_ntnu_campaign(data, tmp_path):
    ntnu = (data / "ntnu").as_posix()
    groups = (("empty", "1", "empty"), ("body", "2", "fixed-body"))
    text = "".join(
        f'[[group]]\nname = "{n}"\nfiles = "{ntnu}/{first}*.csv"\ntank = "{ntnu}/{t}.toml"\n' for n, first, t in groups
    )
    (tmp_path / "c.toml").write_text(text)
    batch = run_campaign(tmp_path / "c.toml", tmp_path / "out")
    rows = {row["run"]: row for row in batch.runs}
    assert (len(rows), [row["runs"] for row in batch.conditions if row["count"] > 1]) == (11, ["2091 2091_1"])
    assert "failed" not in {row["status"] for row in batch.runs}
    for name, exact in {"2022": 0.4355, "2062": 0.2976, "2091": 0.1679, "2111": 0.0303}.items():
        assert (rows[name]["kt_theory"], rows[name]["kt"]) == (approx(exact, abs=0.005), approx(exact, abs=0.05))
    assert (rows["2062"]["baselines"], rows["2062"]["kt_corrected"]) == ("1062_1", approx(0.34 / 1.01, abs=0.01))
    errors = {row["model"]: row["rms_error"] for row in batch.models if row["quantity"] == "kt"}
    assert errors["exact"] < errors["macagno"] / 3
    assert (tmp_path / "out" / "index.html").read_text("utf-8").count("<img") == 2


def test_a_stored_campaign_file_of_format_1_opens_whole():
    campaign = Campaign.read(STORED / "campaign-1.toml")
    (group,), run = campaign.group, campaign.run["r1"]
    assert (campaign.title, campaign.matrix, campaign.condition, campaign.against) == (
        "title",
        "matrix.csv",
        ("mesh",),
        "kh",
    )
    assert (campaign.reports, campaign.waves, campaign.files, campaign.rejected) == (
        True,
        True,
        ("more",),
        {"r2": "why"},
    )
    merged = campaign.overridden_by(group).overridden_by(run)
    assert (merged.tank, merged.structure, merged.depth, merged.rate, merged.names) == (
        "other.toml",
        "none",
        0.5,
        50,
        "T{period}",
    )
    assert (merged.labels, merged.calibration) == ({"lab": "x", "mesh": "2"}, ("a.json", "b.json"))
    assert (merged.analysis.window, merged.analysis.lowpass, group.structure.height) == ((1, 2), 10, 0.3)


def test_a_table_that_a_worker_cannot_write_is_named(folder, monkeypatch):
    monkeypatch.setattr(summary, "write_campaign_figures", lambda *_: {})
    Path("out/.wavetank").mkdir(parents=True)
    Path("out/results.xlsx").mkdir()
    with pytest.raises(InputError, match=r"results\.xlsx: this is a folder"):
        run_campaign("runs/day1", "out", tank="tank.toml", workers=1)
    Path("out/results.xlsx").rmdir()
    assert (run_campaign("runs/day1", "out", tank="tank.toml").analysed, Path("out/results.xlsx").is_file()) == (
        0,
        True,
    )


def test_a_clusters_worker_with_another_wavetank_analyses_nothing(tmp_path):
    _, failure, _ = workers._run_job_on_cluster(SimpleNamespace(out=tmp_path, software="0.0.1"))
    assert "not 0.0.1. Install one version" in failure.failed
