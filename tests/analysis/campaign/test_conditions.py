import shutil
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from campaigns import TANK, THING, X, rows_of, write_run
from pytest import approx
from synthetic import record_of, sea

from wavetank.analysis import InputError, analyse, make_figures, predict, run_campaign
from wavetank.analysis.campaign.labels import read_matrix, read_targets, rejects
from wavetank.analysis.campaign.repeatability import TraceExcerpt, repeatability
from wavetank.tank import export_record


def test_baselines_repeats_and_targets(command, quick):
    """The flume damps 2 % a metre, and the thing in it passes 0.7. One repeat's probe had slipped."""
    Path("tank.toml").write_text(TANK)
    for n, kt in enumerate([0.7, 0.7, 0.7, 0.7, 0.6], start=1):
        write_run(f"thing/T1p2_H44_{n}.csv", kt=kt, damping=0.02, seed=n)
    write_run("thing/T1_H44_1.csv", period=1.0, kt=0.5, damping=0.02)
    for n in (1, 2):
        write_run(f"empty/T1p2_H44_{n}.csv", damping=0.02, seed=10 + n)
    write_run("empty/T1_H20_1.csv", period=1.0, height=0.02, damping=0.02)
    groups = f'[[group]]\nname = "thing"\nfiles = "thing/*.csv"\n{THING}[[group]]\nfiles = "empty"\n'
    Path("c.toml").write_text('names = "T{period}_H{height [mm]}_{repeat}"\n' + groups)
    batch = run_campaign("c.toml", "out")
    other_wave, sound, *_, slipped = batch.runs[:6]
    assert (sound["kt"], sound["kt_corrected"]) == approx((0.7 * np.exp(-0.02 * 5.88), 0.7), abs=0.003)
    assert (sound["outlier"], slipped["outlier"], "outlier" in slipped["warnings"]) == (False, True, True)
    assert (other_wave["kt_corrected"], other_wave["correction"]) == (
        None,
        "There is no other empty-flume run of this wave.",
    )
    kd = {row["probe"]: float(row["kd_corrected"]) for row in rows_of("out/probes.csv") if row["file"] == sound["file"]}
    assert kd == approx({"A": 1, "B": 1, "C": 1, "D": 0.7, "E": 0.7}, abs=0.003)
    repeats = batch.conditions[1]
    assert (repeats["count"], repeats["outliers"], repeats["target_height"]) == (5, "T1p2_H44_5", 0.044)
    assert (repeats["kt_corrected"], repeats["kt_corrected_scatter"]) == approx((0.7, 0), abs=0.002)
    assert (repeats["kt_count"], repeats["left_out"], slipped["left_out"]) == (4, "T1p2_H44_5 (outlier)", "outlier")
    page = Path("out/index.html").read_text("utf-8")
    assert ("T1p2_H44_5 (outlier)" in page, page.count("warning, left out")) == (True, 1)
    assert repeats["achieved"] == approx(40 / 44, abs=0.005)
    assert batch.conditions[3]["repeatability"] == approx(2e-5 / (0.02 / np.sqrt(2)), rel=0.5)
    assert all(abs(row["bias"]) < 0.01 for row in batch.models if row["model"] == "linear")


def test_an_empty_run_at_another_depth_is_named_as_no_baseline(command, quick):
    Path("tank.toml").write_text(TANK)
    write_run("thing.csv", kt=0.7)
    write_run("empty.csv")
    Path("c.toml").write_text(f"[run.thing]\ndepth = 0.605\n{THING}")
    assert "no_baseline (1)" in command("batch", "c.toml", "--out", "out")[1]
    thing = rows_of()[1]
    assert (thing["kt_corrected"], "empty, has a different depth" in thing["correction"]) == ("", True)


@pytest.mark.parametrize("frequencies", [[1.0], np.linspace(0.7, 1.4, 30)])
def test_repeatability_of_traces_that_start_at_other_times(frequencies):
    def excerpt(delay, size, step):
        phases = np.random.default_rng(0).uniform(0, 7, (2, len(frequencies), 1))
        time = delay + np.arange(4000) * step
        return TraceExcerpt(
            step, ["A", "B"], size * np.cos(2 * np.pi * np.outer(frequencies, time) + phases).sum(axis=1)
        )

    assert repeatability([excerpt(0, 1, 1 / 64), excerpt(3.217, 1, 1 / 63.5)]) < 0.002
    sizes = [0.95, 1, 1.05]
    assert repeatability(excerpt(d, s, 1 / 64) for d, s in zip([0, -2.5, 1.31], sizes, strict=True)) == approx(
        0.05, rel=0.1
    )


def test_a_test_matrix_labels_and_rejects(folder, quick):
    with xlsxwriter.Workbook("matrix.xlsx") as book:
        book.add_worksheet("About").write(0, 0, "Our campaign")
        sheet = book.add_worksheet()
        lines = [
            ["Test matrix"],
            [],
            ["Run", "T [s]", "H [cm]", "mesh", "Date", "rejected"],
            ["day1/a", 1.2, 4, "fine", "Monday"],
        ]
        lines += [
            ["day2\\a.csv", 1.2, 4, "coarse", "Tuesday", "no"],
            [7, 1.4, 4],
            ["broken", None, None, None, None, "cable"],
            ["lost", 1],
        ]
        for number, line in enumerate(lines):
            sheet.write_row(number, 0, line)
    Path("runs/b.csv").rename("runs/007.csv")
    Path("c.toml").write_text('matrix = "matrix.xlsx"')
    batch = run_campaign("c.toml", "out")
    rows = {row["file"].removeprefix("runs/"): row for row in batch.runs}
    assert [rows["day1/a.csv"][key] for key in ("target_period", "target_height", "mesh")] == [1.2, 0.04, "fine"]
    assert rows["day1/a.csv"]["condition"] != rows["day2/a.csv"]["condition"]
    assert ("off_target" in rows["007.csv"]["warnings"], "no_labels" in rows["=1+1.csv"]["warnings"]) == (True, True)
    assert (rows["broken.csv"]["status"], "lists lost" in batch.warnings[0].message) == ("rejected", True)
    Path("c.toml").write_text('matrix = "matrix.xlsx"\ncondition = []')
    assert sorted(row["count"] for row in run_campaign("c.toml", "out").conditions) == [1, 1, 2]


@pytest.mark.parametrize(
    "content",
    [
        'run,T [s],note\r\na,1.25,"one, two"\r\n'.encode("utf-8-sig"),
        "Matrix, second week\n\nFile name;T [s];note;;\na;1.25;one, two;;\n;;;;\n".encode("utf-16"),
        b"note\tRUN\tT [s]\none, two\t a \t1.25",
    ],
)
def test_a_matrix_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "matrix").write_bytes(content)
    assert read_matrix(tmp_path / "matrix") == {"a": {"T [s]": "1.25", "note": "one, two"}}


def test_targets_as_people_write_them():
    assert read_targets({"T": "1,25 s", "H [mm]": "1 200", "h": "0.6"}) == ({"period": 1.25, "height": 1.2}, [])
    assert read_targets({"Hs [mm]": "1,200", "Tp [kg]": "2"}) == ({}, ["Hs [mm]", "Tp [kg]"])


def codes_of(batch):
    return {row["run"]: set(row["warnings"].split()) for row in batch.runs}


def test_runs_that_are_not_what_they_are_called(command, quick):
    Path("tank.toml").write_text(TANK)
    for n, kt in enumerate([0.9, 0.9, 0.5, 0.5]):
        write_run(f"thing/T1.2_H40_{n}.csv", kt=kt, seed=n)
    write_run("thing/T1.2_H40_slow.csv", period=1.5)
    write_run("empty/T1.2_H40_high.csv", height=0.08)
    shutil.copy("empty/T1.2_H40_high.csv", "empty/T1.2_H40_twice.csv")
    groups = f'[[group]]\nfiles = "thing"\n{THING}[[group]]\nfiles = "empty"'
    Path("c.toml").write_text('names = "T{period}_H{height [mm]}_{repeat}"\n' + groups)
    batch = run_campaign("c.toml", "out")
    codes = codes_of(batch)
    assert all("repeats_differ" in codes[f"T1.2_H40_{n}"] for n in range(4))
    assert {"off_target", "copy"} <= codes["T1.2_H40_twice"]
    assert sorted(row["kt_count"] for row in batch.conditions) == [1, 1, 4]
    assert {row["kt_corrected"] for row in batch.runs} == {None}


def test_a_matrix_as_people_fill_it_in(folder, quick, command):
    lines = [
        "day1/a,fine,0.1,10:15,OK",
        "day2/a,Fine,0.10,10:40,",
        "=1+1,coarse,0.1,11:00,",
        "b,,,,stalled",
        "broken,,,,x",
    ]
    Path("matrix.csv").write_text("\n".join(["run,mesh,gap,Time of day,Rejected?", *lines]))
    Path("c.toml").write_text('matrix = "matrix.csv"')
    code, output, _ = command("batch", "c.toml", "--out", "out")
    assert (code, "coarse" in output, "2 rejected" in output) == (0, True, True)
    assert sorted(row["count"] for row in rows_of("out/conditions.csv")) == ["1", "2"]
    Path("c.toml").write_text('matrix = "matrix.csv"\ncondition = ["msh"]')
    with pytest.raises(InputError, match=r"no run has that label\. Did you mean mesh"):
        run_campaign("c.toml", "out")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_accents_in_either_unicode_form_are_the_same(command, quick, encoding):
    Path("tank.toml").write_text(TANK)
    for seed, name in enumerate(("e\u0301a", "b")):
        write_run(f"runs/{name}.csv", seed=seed)
    Path("matrix.csv").write_text("run,mesh\n\xe9a,serr\xe9\nb,serre\u0301\u200b\n", encoding)
    Path("c.toml").write_text('files = "runs"\nmatrix = "matrix.csv"')
    assert [(row["count"], row["mesh"]) for row in run_campaign("c.toml", "out").conditions] == [(2, "serr\xe9")]


def test_a_sea_has_a_figure_of_its_own_with_theory_for_its_spectrum(command, quick):
    block = '[structure]\nkind = "block"\nx = 8.0\nlength = 1.5\nheight = 0.45\n'
    Path("tank.toml").write_text(TANK + block)
    write_run("runs/regular.csv")
    export_record(record_of(sea(X, duration=200)[0], rate=20), "runs/sea.csv")
    batch = run_campaign("runs", "out")
    figures = make_figures(batch)
    regular, irregular = (figures[name].axes[0] for name in ("coefficients", "coefficients-irregular"))
    kt_of = {row["kind"]: row["kt"] for row in batch.conditions}
    for axes, kind in ((regular, "regular"), (irregular, "irregular")):
        assert [list(points.lines[0].get_ydata()) for points in axes.containers] == [[kt_of[kind]]]
    assert [len(line.get_ydata()) for line in irregular.lines if len(line.get_ydata()) > 1] == []
    (theory,) = (line.get_ydata()[0] for line in irregular.lines if line.get_markersize() == 16)
    spectrum = analyse("runs/sea.csv").theory.models["exact"].by_period
    kts = [predict("tank.toml", period).models["exact"].kt for period, *_ in spectrum]
    assert theory == approx(np.sqrt(np.mean(np.square(kts))), abs=1e-6)


def test_copies_count_once_whatever_their_form(command, quick):
    Path("tank.toml").write_text(TANK)
    write_run("runs/a.csv", height=0.040)
    write_run("runs/b.csv", height=0.042, seed=1)
    shutil.copy("runs/a.csv", "runs/a - Copy.csv")
    Path("runs/a resaved.csv").write_text(Path("runs/a.csv").read_text().replace(",", ";"))
    in_millimetres = np.loadtxt("runs/a.csv", delimiter=",", skiprows=1) * [1, *[1000] * 5]
    header = "t," + ",".join(f"{name} [mm]" for name in X)
    np.savetxt("runs/a in mm.csv", in_millimetres, "%.3f", ",", header=header, comments="")
    batch = run_campaign("runs", "out")
    (condition,) = batch.conditions
    assert (condition["count"], condition["kt_count"]) == (2, 2)
    assert condition["incident_height"] == approx(0.041, abs=0.00005)
    assert [row["run"] for row in batch.runs if not row["left_out"]] == ["a", "b"]
    assert {row["baselines"] for row in batch.runs if row["run"] != "b"} == {"b"}
    assert {row["count"] for row in batch.models} == {2}


def test_an_outlier_stays_unless_three_different_runs_agree(command, quick):
    Path("tank.toml").write_text(TANK)
    for seed, kt in enumerate([0.9, 0.9, 0.6]):
        write_run(f"runs/{seed}.csv", kt=kt, seed=seed)
    shutil.copy("runs/0.csv", "runs/0 again.csv")
    Path("runs/campaign.toml").write_text(THING)
    (condition,) = run_campaign("runs", "out").conditions
    assert (condition["outliers"], condition["kt"]) == ("2", approx(0.8, abs=0.002))
    assert condition["kt_u95"] > 0.2


@pytest.mark.parametrize(
    ("campaign", "words"),
    [
        ("labels.depth = 0.6", None),
        ('labels."Water depth (cm)" = 60', None),
        ('labels.h = "600 mm"\ndepth = 0.6', None),
        ("labels.depth = 0.6\ndepth = 0.3", "0.3 m by the campaign file, but 0.6 m by the label depth"),
        ("labels = {depth = 0.6, h = 0.5}", "0.6 m by the label depth, but 0.5 m by the label h"),
        ("labels.depth = 60", "cannot be the depth in metres"),
        ('labels.depth = "1e400"', "cannot be the depth in metres"),
        ('tank = "right.toml"\nlabels.h = 0.2', "the measured wavelength fits the tank file's 0.6 m"),
    ],
)
def test_a_label_sets_the_depth_or_the_values_are_withheld(command, quick, campaign, words):
    """The waves are in 0.6 m of water."""
    Path("tank.toml").write_text(TANK.replace("0.6", "0.3"))
    Path("right.toml").write_text(TANK)
    write_run("a.csv", kt=0.9)
    Path("campaign.toml").write_text(campaign)
    (row,) = run_campaign(".", "out").runs
    if words:
        assert (row["kt"], row["warnings"], words in row["reason"]) == (None, "depth_differs", True)
    else:
        assert (row["depth"], row["incident_height"], row["kt"]) == approx((0.6, 0.04, 0.9), rel=0.003)


@pytest.mark.parametrize("cell", ["n/a", "N.A.", "#N/A", "none", "FALSCH", "Faux", "0.0", "–", "Nein", "not rejected"])
def test_words_that_keep_a_run(cell):
    assert not rejects(cell, "here")


@pytest.mark.parametrize("cell", ["x", "1", "WAHR", "TRUE", "ja", "cable", "no signal", "not steady", "bad"])
def test_words_that_reject_a_run(cell):
    assert rejects(cell, "here")


@pytest.mark.parametrize("cell", ["?", "maybe", "tbd", "2", "#REF!", "no, but noisy", "OK after repair", "noisy?"])
def test_unclear_words_are_asked_about(cell):
    with pytest.raises(InputError, match="here: it is not clear"):
        rejects(cell, "here")


@pytest.mark.parametrize("cells", ["1e400,0.04", "1.2,1e-320", "1e308,0.04", "1.2,-1e400"])
def test_impossible_numbers_in_a_matrix_are_no_targets(command, quick, cells):
    Path("tank.toml").write_text(TANK)
    write_run("a.csv")
    Path("m.csv").write_text(f"run,period,height\na,{cells}\n")
    Path("campaign.toml").write_text('matrix = "m.csv"')
    assert codes_of(run_campaign(".", "out")) == {"a": {"target_unreadable"}}
