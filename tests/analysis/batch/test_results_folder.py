"""A campaign's results are never lost to another campaign, and can be shared without the user's name."""

import json
import shutil
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest
from campaigns import TANK, rows_of, write_run

from wavetank.analysis import analyse, run_campaign, write_report
from wavetank.analysis.results.provenance import PrivateFolders
from wavetank.tank import make_tank, read_record, record_run
from wavetank.tank.storage.amending import reject, undo_rejection

pytestmark = pytest.mark.usefixtures("command", "quick")


def campaign(folder, *names, period=1.2):
    for seed, name in enumerate(names):
        write_run(f"{folder}/{name}.csv", period=period, seed=seed)
    Path(folder, "tank.toml").write_text(TANK)


def periods_in(out):
    return [round(float(row["period"]), 1) for row in rows_of(f"{out}/results.csv")]


@pytest.mark.parametrize("note", [None, "../monday", "as written"])
def test_a_second_campaign_gets_its_own_folder(command, note):
    """Version 0.2 wrote no note of the campaign, or its path."""
    campaign("monday", "a")
    shutil.copytree("monday", "tuesday")

    def as_that_version_left_it():
        shutil.rmtree("results/.wavetank/runs")
        if note is None:
            Path("results/.wavetank/campaign").unlink()
        elif note != "as written":
            Path("results/.wavetank/campaign").write_text(str(Path(note)))

    run_campaign("monday")
    as_that_version_left_it()
    assert run_campaign("monday").out.name == "results"
    as_that_version_left_it()
    before = Path("results/runs/a.json").read_bytes()
    shutil.rmtree("monday")
    for analysed in (1, 0):
        document = json.loads(command("batch", "tuesday", "--json")[1])
        assert (document["out"], document["analysed"]) == ("results-tuesday", analysed)
        assert [warning["code"] for warning in document["warnings"]] == ["results_elsewhere"]
    assert Path("results/runs/a.json").read_bytes() == before


def test_other_runs_under_the_same_names_are_another_campaign():
    for period in (1.2, 1.0, 1.4):
        campaign("stick", "run-001", period=period)
        run_campaign("stick")
    assert [periods_in(out) for out in ("results", "results-stick", "results-stick-2")] == [[1.2], [1.0], [1.4]]


def test_a_named_folder_keeps_the_earlier_results_in_a_subfolder():
    campaign("monday", "a")
    campaign("tuesday", "b", period=1.0)
    said = [[w.code for w in run_campaign(day, "out").warnings] for day in ("monday", "tuesday", "tuesday")]
    assert said == [[], ["results_replaced"], []]
    assert (periods_in("out"), periods_in("out/earlier/monday")) == ([1.0], [1.2])
    assert sorted(path.as_posix() for path in Path("out").glob("**/runs/?.json") if ".wavetank" not in path.parts) == [
        "out/earlier/monday/runs/a.json",
        "out/runs/b.json",
    ]


def test_a_campaign_that_is_moved_and_changed_is_the_same_campaign():
    campaign("here/runs", "a", "b")
    run_campaign("here/runs", "here/results")
    shutil.move("here", "there")
    Path("there/runs/a.csv").unlink()
    write_run("there/runs/c.csv", seed=5)
    assert run_campaign("there/runs", "there/results").warnings == ()
    assert not Path("there/results/earlier").exists()


def test_an_amended_run_file_is_the_same_run(converting_here):
    tank = make_tank(depth=0.6, probes={"A": 5.0}, device={"simulated": {"realtime": False}})
    record_run("runs/a.h5", tank, duration=10)
    run_campaign("runs")
    reject(read_record("runs/a.h5"), "a mistake")
    undo_rejection(read_record("runs/a.h5"))
    assert run_campaign("runs").out.name == "results"


def test_no_file_of_the_results_names_the_users_folders(monkeypatch):
    campaign("Jane Doe/runs", "a")
    monkeypatch.chdir("Jane Doe")
    Path("runs/tank.toml").rename("flume.toml")
    Path("runs/notes.txt").write_text("notes")
    batch = run_campaign("runs", tank="flume.toml", reports=True)
    files = [path for path in Path("results").rglob("*") if path.is_file()]
    assert [path for path in files if b"Jane" in path.read_bytes()] == []
    provenance = json.loads(Path("results/runs/a.json").read_text())["provenance"]
    assert (provenance["record"]["source"], provenance["tank"]["source"]) == ("a.csv", "flume.toml")
    assert batch.runs[1]["reason"].startswith("notes.txt")
    page = write_report(analyse(Path("runs/a.csv").resolve(), Path("flume.toml").resolve()), "a.html")
    assert "Jane" not in page.read_text("utf-8")


def test_a_replayed_run_does_not_name_the_folder_of_its_source(command, converting_here):
    campaign("Jane Doe", "a")
    device = {"driver": "replay", "replay": {"file": str(Path("Jane Doe/a.csv").resolve()), "realtime": False}}
    record_run("run.h5", make_tank(depth=0.6, probes={"A": 5.0}, device=device), duration=10)
    output = command("analyse", "run.h5", "--json")[1]
    assert "Jane" not in output
    assert json.loads(output)["provenance"]["record"]["run"]["device"]["file"] == "a.csv"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"D:\Jane Doe\runs\day 1\a.csv: 3 m/s", r"day 1\a.csv: 3 m/s"),
        ("(d:/jane doe/runs/a.csv)", "(a.csv)"),
        (r"KeyError('D:\\Jane Doe\\runs\\a.csv')", "KeyError('a.csv')"),
        (r"See \\server\jane\a.csv.", "See a.csv."),
        (r"C:\Users\John Roe\sea.csv and /home/john/a.h5", "~/sea.csv and ~/a.h5"),
        ("/data/a.csv, old/data/a.csv and /database/a.csv", "a.csv, old/data/a.csv and /database/a.csv"),
    ],
)
def test_paths_are_shortened_as_each_system_writes_them(text, shown):
    folders = [PureWindowsPath(r"D:\Jane Doe\runs"), PureWindowsPath(r"\\server\jane"), PurePosixPath("/data")]
    assert PrivateFolders(folders).hide({"messages": [text]}) == {"messages": [shown]}
