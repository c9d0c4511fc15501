"""A list of tests on the simulated flume, from `plan` to `batch`."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xlsxwriter
from conftest import STORED
from pytest import approx

from wavetank.analysis import run_campaign
from wavetank.tank import InputError, read_record
from wavetank.tank.io.lists_of_tests import read_tests
from wavetank.tank.io.opening import bundled_config
from wavetank.tank.storage.amending import reject, rejection_reason, undo_rejection

RUN = ("record", "--tests", "tests.csv", "--out", "runs", "--yes")
TESTS = "name,period,height,duration,repeats,mesh\na,1.0,0.04,12,2,fine\nb,1.25,0.03,15,,coarse\n"


@pytest.fixture
def listed(command, converting_here, quick):
    """Write the tank file with more settings for its simulator, and run the list."""
    Path("tests.csv").write_text(TESTS)

    def run(settings="", *options):
        Path("tank.toml").write_text(bundled_config("simulated.toml") + settings)
        return command(*RUN, "--fast", *options)

    return run


def made():
    return {path.stem: rejection_reason(read_record(path)) for path in sorted(Path("runs").glob("*.h5"))}


def test_from_a_plan_to_a_campaign(command, listed):
    Path("tank.toml").write_text(bundled_config("simulated.toml"))
    Path("tests.csv").unlink()
    assert command("plan", "--period", 5, 6.25, "--height", 1, "--scale", 25, "--out", "tests.csv")[0] == 0
    assert "exists already" in command("plan", "--period", 1, "--height", 0.04, "--out", "tests.csv")[2]
    code, output, _ = listed()
    assert (code, len(output.splitlines())) == (0, 2)
    Path("tests.csv").rename("runs/tests.csv")
    rows = run_campaign("runs", "out").runs
    assert [(row["target_period"], row["target_height"], row["status"]) for row in rows] == [
        (t, 0.04, "ok") for t in (1, 1.25)
    ]
    assert [row["period"] for row in rows] == approx([1, 1.25], rel=0.003)
    assert [row["incident_height"] for row in rows] == approx([0.04, 0.04], rel=0.03)


def test_repeats_labels_and_nothing_is_made_twice(listed):
    assert listed()[0] == 0
    before = {path: path.read_bytes() for path in Path("runs").iterdir()}
    assert (listed()[:2], {path: path.read_bytes() for path in Path("runs").iterdir()}) == ((0, ""), before)
    assert [(row["count"], row["mesh"]) for row in run_campaign("runs", "out").conditions] == [
        (2, "fine"),
        (1, "coarse"),
    ]
    Path("tests.csv").write_text(TESTS.replace("1.25", "1.3"))
    assert "b-1.h5 was made with other waves" in listed()[2]


def test_a_label_that_cannot_be_the_depth_withholds_the_values_and_keeps_the_run(listed):
    Path("tests.csv").write_text("name,period,height,duration,depth\na,1.0,0.04,12,60\n")
    code, output, errors = listed()
    assert (code, made()) == (0, {"a-1": None})
    assert "cannot be the depth" in output + errors


def test_a_rejected_run_is_kept_left_out_and_made_again(listed):
    listed()
    reject(read_record("runs/a-1.h5"), "A fish passed.")
    first = run_campaign("runs", "out").runs[0]
    assert (first["status"], first["reason"]) == ("rejected", "A fish passed.")
    assert not Path("out/runs/a-1.json").exists()
    listed()
    assert made() == {"a-1-try2": None, "a-1": "A fish passed.", "a-2": None, "b-1": None}
    undo_rejection(read_record("runs/a-1.h5"))
    assert run_campaign("runs", "out").conditions[0]["count"] == 3


def test_every_row_is_checked_before_anything_moves(listed, command, monkeypatch):
    Path("tests.csv").write_text(TESTS + "c,4,0.2,,1,\nd,,0.04,,1,\n")
    code, _, errors = listed()
    assert (code, "row 4 (c)" in errors, "row 5 (d): Regular waves need --period" in errors) == (2, True, True)
    Path("tests.csv").write_text(TESTS)
    monkeypatch.setattr("sys.stdin.readline", lambda: "no\n")
    code, _, errors = command(*RUN[:-1], "--fast")
    assert (code, errors.count("Type yes to start: "), "for 3 runs" in errors, made()) == (2, 1, True, {})
    monkeypatch.setattr(
        "wavetank.tank.acquisition.reservation.recordable_seconds", lambda *_: 60.0
    )  # enough for any one run
    assert ("the disk has room for only" in listed()[2], made()) == (True, {})


def test_a_height_that_misses_is_corrected_within_the_limits_and_the_tries(listed):
    weak = "wavemaker = [[0.1, 0.8], [3, 0.8]]\n"
    rows = json.loads(listed(weak, "--tries", 3, "--json")[1])["runs"]
    assert [row["rejected"] for row in rows] == [True, False, False, True, False]  # a repeat starts from the correction
    assert [row["incident_height"]["value"] for row in rows] == approx([0.032, 0.04, 0.04, 0.024, 0.03], rel=0.03)
    Path("tests.csv").write_text("name,period,height,duration\nc,1,0.04,12\n")
    assert ("missed its target." in listed(weak)[1], made()["c-1"]) == (True, None)


@pytest.mark.parametrize(
    "reason", ["The height missed its target, so the run is repeated with 1.250 times the stroke.", "Other words."]
)
def test_a_stopped_list_goes_on_with_the_corrected_stroke_whatever_the_stored_reason_says(listed, reason):
    weak = "wavemaker = [[0.1, 0.8], [3, 0.8]]\n"
    Path("tests.csv").write_text("name,period,height,duration\nc,1,0.04,12\n")
    listed(weak)
    reject(read_record("runs/c-1.h5"), reason)
    (row,) = json.loads(listed(weak, "--tries", 2, "--json")[1])["runs"]
    assert (row["rejected"], row["incident_height"]["value"]) == (False, approx(0.04, rel=0.03))
    assert read_record("runs/c-1-try2.h5").run.signal["stroke_factor"] == approx(1 / 0.8, rel=0.03)


@pytest.mark.parametrize(("gain", "tries"), [(0.8, 1), (0.5, 3)])
def test_no_stored_reason_raises_the_stroke_beyond_what_was_agreed_to(listed, gain, tries):
    weak = f"wavemaker = [[0.1, {gain}], [3, {gain}]]\n"
    Path("tests.csv").write_text("name,period,height,duration\nc,1,0.04,12\n")
    listed(weak)
    reject(read_record("runs/c-1.h5"), "The height missed its target, I think.")
    assert listed(weak, "--tries", tries)[0] == 0
    assert read_record("runs/c-1-try2.h5").run.signal["stroke_factor"] == 1


def test_a_correction_never_passes_a_limit(listed, command):
    Path("tests.csv").write_text("name,period,height,duration\nc,1,0.04,12\n")
    # A piston makes waves 1.82 times its stroke at kh = 2.45, so these need 22 mm, and 27 mm once corrected.
    tank = bundled_config("simulated.toml").replace("stroke = 0.4", "stroke = 0.024")
    Path("tank.toml").write_text(tank + "wavemaker = [[0.1, 0.8], [3, 0.8]]\n")
    assert ("beyond the wavemaker's limits" in command(*RUN, "--fast", "--tries", 3)[1], made()) == (
        True,
        {"c-1": None},
    )


@pytest.mark.parametrize(
    ("fault", "words"), [('kind = "dead", probe = "B", at = 14', "B"), ('kind = "unplugged", at = 14', "")]
)
def test_a_fault_stops_the_list_and_it_goes_on_once_that_is_mended(listed, command, fault, words):
    code, _, errors = listed(f"faults = [{{{fault}}}]\n")
    assert (code, "Run the same command again" in errors, list(made())) == (1, True, ["a-1"])
    assert words in made()["a-1"]
    Path("tank.toml").write_text(bundled_config("simulated.toml"))
    command("park", "--yes", "--fast")
    assert listed()[0] == 0
    assert [name for name, why in made().items() if not why] == ["a-1-try2", "a-2", "b-1"]


def test_water_that_will_not_settle_names_the_probe(listed):
    code, _, errors = listed("probes.C.noise = 0.01\n", "--settle", 0.5)
    assert (code, "the signal at C moves" in errors, "check the cables" in errors, made()) == (1, True, True, {})


def test_a_list_that_is_killed_half_way(listed, command):
    Path("tank.toml").write_text(bundled_config("simulated.toml") + "speed = 20.0\n")
    journal, arguments = Path("runs/a-2.h5.journal"), [sys.executable, "-m", "wavetank.cli", *RUN]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 50_000):
            time.sleep(0.005)
        process.kill()
    first = Path("runs/a-1.h5").read_bytes()
    assert "wavetank park" in listed()[2]  # the paddle was left where it was
    assert command("park", "--yes", "--fast")[0] == listed()[0] == 0
    assert {name: bool(why) for name, why in made().items()} == {
        "a-1": False,
        "a-2-try2": False,
        "a-2": True,
        "b-1": False,
    }
    assert (Path("runs/a-1.h5").read_bytes() == first, read_record("runs/a-2.h5").samples > 0) == (True, True)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,waves,period,height,seed,Maille\n=é,irregular,1.25,0.04,3,fine\n", "utf-8"),
        (
            "Flume 2;;\r\n\r\nName;Waves;Tp (s);Hm0 [mm];Seed;Maille\r\n'=é;Irregular;1,25;40;3;fine\r\n;;;;;\r\n",
            "cp1252",
        ),
        (
            "Test\twaves\tT\tH\tseed\tMaille\tformat\n#\t\t9\n=e\u0301\tirregular\t1250 ms\t4 cm\t3.0\tfine\t1\n",
            "utf-16",
        ),
        ("", "a workbook"),
    ],
)
def test_a_list_as_spreadsheets_save_it(command, text, encoding):
    if text:
        Path("list").write_bytes(text.encode(encoding))
    else:
        with xlsxwriter.Workbook("list", {"strings_to_formulas": False}) as book:
            (sheet := book.add_worksheet()).write_row(2, 1, ["name", "waves", "period", "height", "seed", "Maille"])
            sheet.write_row(3, 1, ["=é", "irregular", 1.25, 0.04, 3, "fine"])
    (test,) = read_tests(Path("list"))
    assert (test.name, test.repeats, test.labels) == ("=é", 1, (("Maille", "fine"),))
    assert test.options == {"waves": "irregular", "period": 1.25, "height": 0.04, "seed": 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,period,hieght\na,1,0.04", "misspelling of height"),
        ("name,period,height\na,1,0,04", "row 2: it has more cells"),
        ("name,period,height\na,1,4 s", "height is in s"),
        ("name,period,height\na,01.Feb,0.04", "period is '01.Feb'"),
        ("name,period,height\na,1,0.04\nA,2,0.04", "row 3: row 2 has the name"),
        ("name,period,height,repeats\na,1,0.04,1.5", "a whole number"),
        ("name,period,height,format\na,1,0.04,2", "format is 2"),
        ("name,period,T\na,1,1", "two columns give the period"),
        ("name,period,height", "no test below"),
        ("time,A\n0,1", "no header"),
    ],
)
def test_a_list_at_fault(command, text, words):
    Path("list.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_tests(Path("list.csv"))


def test_a_stored_list_of_format_1():
    tests = read_tests(STORED / "tests-1.csv")
    assert [(test.options["period"], test.options["height"], test.labels) for test in tests] == [
        (1, 0.04, ()),
        (1.25, 0.04, ()),
    ]


def test_a_list_plays_second_order_and_long_waves(listed, command):
    rows = "a,regular,1.6,0.05,20,2,\nb,solitary,,0.03,,1,rayleigh\nc,cnoidal,3.5,0.04,25,,\n"
    Path("tests.csv").write_text("name,waves,period,height,duration,order,profile\n" + rows)
    code, output, errors = listed()
    assert (code, len(output.splitlines()), made()) == (0, 3, dict.fromkeys(["a-1", "b-1", "c-1"])), errors
    rows = run_campaign("runs", "out").runs
    assert [row["incident_height"] for row in rows[:2]] == approx([0.05, 0.03], rel=0.04)
    assert rows[2]["period"] == approx(3.5, rel=0.01)
    assert json.loads(command("calibrate", "wavemaker", "runs/a-1.h5", "--json")[1])["overall"] == approx(1, abs=0.04)
    for name in "bc":
        assert "Calibrate with regular waves" in command("calibrate", "wavemaker", f"runs/{name}-1.h5")[2]


def test_a_list_has_an_area_in_one_cell(command):
    Path("tests.csv").write_text("name;period;height;direction;oblique;area\na;1,25;0,05;20;Disk;8 6 2,5\n")
    (test,) = read_tests(Path("tests.csv"))
    assert (test.options["oblique"], test.options["area"]) == ("disk", (8, 6, 2.5))
