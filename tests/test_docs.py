"""Every example in the manual is run, page by page and in order, beside the files that it speaks of."""

import io
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from buoys import a_site
from synthetic import flume, ring, sea, short_crested, steady, strokes, train

from wavetank.analysis.campaign.campaign_file import Campaign
from wavetank.cli.main import build_parser
from wavetank.tank import make_tank, read_record, read_tank, record_run
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.io.opening import bundled_config
from wavetank.tank.setup.tank_file import tank_text

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "CONTRIBUTING.md")
}
PAGES |= {"README.md": ROOT / "README.md", "index": ROOT / "docs" / "README.md"}
X = {"A": 6.45, "B": 6.7, "C": 7.1, "D": 11.0, "E": 11.4}
# Installing is left to .ci/run. The demo and the window take long, and have tests of their own.
NOT_RUN, ONLY_PARSED = ("python", "bash"), ("demo", "monitor", "review")
IN_REAL_TIME = ("wavetank record", "wavetank devices --test", "wavetank calibrate run", "wavetank calibrate check")
# On these pages, a block of text has lines that the last commands print, and a block of CSV is the start of run.csv.
SHOWING_OUTPUT = ("README.md", "first-kt.md", "first-day.md")
# The tutorial lets a probe drift, so that this check fails.
EXIT_CODES = {"wavetank calibrate check --fast": 1}
# A block of TOML that begins with one of these lines is saved as the reader is told to.
SAVING_MODES = {"# tank.toml": "w", "# Add these lines at the end of tank.toml.": "a"}


def examples(page):
    languages = "sh|python|toml|text|csv" if page in SHOWING_OUTPUT else "sh|python|toml"
    return re.findall(rf"(?ms)^```({languages})\n(.*?)^```", PAGES[page].read_text("utf-8"))


def write_volts(path, metres, rate=20):
    volts = np.transpose([*metres.values()]) / 0.03
    volts += np.random.default_rng(0).normal(0, 1e-3, volts.shape)
    header = ",".join(["time [s]", *(f"{name} [V]" for name in metres)])
    np.savetxt(path, np.column_stack([np.arange(len(volts)) / rate, volts]), "%.5f", ",", header=header, comments="")


def a_users_folder(page, command):
    if page == "README.md":
        shutil.copytree(ROOT / "examples", "examples")
    if page == "first-kt.md":
        shutil.copy(ROOT / "examples" / "run.csv", ".")
    if page in SHOWING_OUTPUT:
        return
    write_volts("old.csv", steady(X, rate=20))
    Path("tank.toml").write_text(bundled_config("simulated.toml") + "realtime = false\n")
    assert command("calibrate", "set", "--gain", *(f"{name}=0.03" for name in X))[0] == 0
    if page == "calibration.md":
        record_run("run-001.h5", duration=40)
        record_run("runs/first.h5", duration=40)
        Path("table.csv").write_text("level,A\n-5,0.83\n0,2.49\n5,4.17\n")
        for name, levels in {"low": [-5], "mid": [0], "high": [5], "stairs": [0, 5, 10, 5, 0]}.items():
            write_volts(f"{name}.csv", dict.fromkeys(X, np.repeat(levels, 200) / 100))
    if page == "irregular.md":
        waves = sea(X, hm0=0.08, duration=300, repeat=128, at=9.05, kr=0.2)[0]
        np.savetxt(
            "run.csv", np.transpose([*waves.values()]), "%.6f", ",", header=",".join(f"{n} [m]" for n in X), comments=""
        )
        Path("tank.toml").write_text(bundled_config("simulated.toml").replace("rate = 100.0", "rate = 20.0"))
    if page == "reference-runs.md":
        waves = train(1.25, 0.04, rate=20)
        write_volts("empty.csv", flume(waves, X, rate=20))
        write_volts("model.csv", flume(waves, X, rate=20, at=9.05, kr=0.2))
    if page == "bursts.md":
        write_volts("bursts.csv", flume(strokes(1.25, count=2, rate=20), X, rate=20, at=9.05, kr=0.2, kt=0.9))
    if page == "directions.md":
        waves = short_crested(ring(), [(30, 25)], duration=200).values
        write_volts("basin.csv", dict(zip(ring(), waves, strict=True)), rate=10)
        probes = {name: place | {"gain": 0.03} for name, place in ring().items()}
        Path("basin.toml").write_text(tank_text(make_tank(depth=1.0, probes=probes)))
    if page == "matching.md":
        time = np.arange(200) / 2
        np.savetxt("buoy.csv", np.c_[time, np.sin(time) / 2], delimiter=",", header="time [s],heave [m]", comments="")
    if page == "basins.md":
        Path("basin.toml").write_text(examples(page)[0][1])
    if page == "site.md":
        a_site()
        for own, name in {
            "far.txt": "46225h2017.txt.gz",
            "near.txt": "46254h2017.txt.gz",
            "bed.xyz": "gebco.xyz",
        }.items():
            Path(own).rename(name)
    if page == "comparing.md":
        assert command("export", record_run("run-001.h5", duration=40), "--out", "model.csv")[0] == 0
    if page in ("results.md", "measuring.md", "faults.md", "notebooks.md", "reports.md", "netcdf.md"):
        record_run("run-001.h5", duration=40)
    if page in ("python.md", "run-files.md", "campaigns.md"):
        record_run("runs/T1.25.h5" if page == "campaigns.md" else "run-001.h5", duration=40)
        Path("campaign.toml").write_text('[[group]]\nname = "all"\nfiles = "runs"\n')


def run_line(line, command, monkeypatch):
    """Return what the command prints."""
    program, *arguments = shlex.split(line, comments=True)
    assert program in ("wavetank", *NOT_RUN)
    if program != "wavetank" or not build_parser().parse_args(arguments) or arguments[0] in ONLY_PARSED:
        return ""
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    code, output, errors = command(*arguments, *(["--fast"] if line.startswith(IN_REAL_TIME) else []))
    assert code == EXIT_CODES.get(line, 0), (line, errors)
    return output + errors


def lines_not_printed(shown, printed):
    words = " ".join(printed.split())
    return [line for line in shown.splitlines() if " ".join(line.split()) not in words]


def run_python(text, monkeypatch):
    card = SimpleNamespace(true_rate=100.0, fetch=lambda: np.ones((1, 5)), close=lambda: None)
    monkeypatch.setitem(sys.modules, "mycard", SimpleNamespace(open=lambda rate: card))
    exec(text, names := {})
    if "MyCard" in names:
        monkeypatch.setattr("wavetank.tank.acquisition.fast_group.driver_class", lambda _: names["MyCard"])
        assert read_record(record_run("mine.h5", make_tank(depth=1, probes={"A": 1}), duration=1)).values.sum() == 100


def load_toml(text):
    """A part of a tank file is made whole, and its device started."""
    document = tomllib.loads(text)
    if document.keys() & {"group", "figure", "report"}:
        Path("example.toml").write_text(text)
        assert len(Campaign.read(Path("example.toml")).group) == len(document.get("group", ()))
    elif "project" not in document:
        probes = "".join(f'[[probe]]\nname = "{name}"\nx = {x}\n' for name, x in X.items())
        lacking = {"tank": "[tank]\ndepth = 0.6\n", "probe": probes}
        Path("example.toml").write_text(text + "".join(part for key, part in lacking.items() if key not in document))
        Stream(read_tank("example.toml")).close()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_examples(page, command, monkeypatch, quick, converting_here, card):
    a_users_folder(page, command)
    printed = ""
    for language, text in examples(page):
        saving_mode = SAVING_MODES.get(text.splitlines()[0])
        if language == "sh":
            printed = "".join(run_line(line, command, monkeypatch) for line in filter(None, text.splitlines()))
        elif language == "text":
            assert lines_not_printed(text, printed) == [], printed
        elif language == "csv":
            assert Path("run.csv").read_text().startswith(text)
        elif language == "python":
            run_python(text, monkeypatch)
        elif saving_mode:
            with Path("tank.toml").open(saving_mode) as file:
                file.write(text)
        else:
            load_toml(text)


@pytest.mark.parametrize(
    ("right", "wrong", "code"),
    [
        ('"D"', '"WG4"', "missing_probe"),
        ("name =", 'unit = "V"\nname =', "no_calibration"),
        ("depth = 0.6", "depth = 0.45", "wavelength_unexpected"),
        ("x = 7.2", "x = 7.3", "array_disagrees"),
        ("x = 7.2", "x = 7.2\nreversed = true", "reversed_sign"),
        ('"D"', '"D"\nunit = "cm"', "energy_gain"),
        ("length = 21.6", "", "echo_not_excluded"),
        ("format = 1", 'analysis.upstream = ["A"]', "not_separated"),
    ],
)
def test_a_first_mistake_gets_the_warning_that_the_tutorial_names(right, wrong, code, command):
    Path("tank.toml").write_text((ROOT / "examples" / "tank.toml").read_text().replace(right, wrong))
    assert f"Warning ({code})" in command("analyse", ROOT / "examples" / "run.csv")[1]
    assert f"`{code}`" in PAGES["first-kt.md"].read_text("utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_the_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.is_file(), name
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings], (name, anchor)


def test_the_lines_quoted_for_developers_are_in_the_files_named():
    section = PAGES["development.md"].read_text("utf-8").partition("## Adding to it")[2]
    quoted = re.findall(r"(?s)\]\(\.\./([^)]*)\)(?:(?!\]\(\.\./).)*?```text\n(.*?)\n```", section)
    assert len(quoted) == 4
    for name, line in quoted:
        assert line in (ROOT / name).read_text("utf-8")


def test_every_page_is_in_the_index():
    listed = {
        (ROOT / "docs" / name).resolve()
        for name in re.findall(r"(?m)^\| \[.*?\]\(([^)]*)\)", PAGES["index"].read_text("utf-8"))
    }
    assert listed == set((ROOT / "docs").rglob("*.md")) - {PAGES["index"]}
