"""A program that follows the released manual keeps working. Nothing else is pinned.

An entry leaves released_manual.ini only where users gain by the break, and CHANGELOG.md gives the step to take.
"""

import csv
import json
import re
import shlex
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import interface
import numpy as np
import pytest
from buoys import a_site
from campaigns import write_run
from synthetic import flume, ring, sea, short_crested

from wavetank.cli.main import build_parser
from wavetank.plumbing.warning_codes import WARNING_CODES
from wavetank.tank import export_record, make_tank
from wavetank.tank.io.opening import bundled_config
from wavetank.tank.setup.tank_file import tank_text

# Each command line, after the name of the document that it prints.
COMMANDS = (
    ("calibrate run", "calibrate run --fast --levels 5 0 -5 --unit cm"),
    ("info", "record --duration 40 --fast"),
    ("info", "info sea.csv --rate 20"),
    ("analyse", "analyse run-001.h5"),
    ("analyse", "analyse sea.csv --rate 20 --target 0.06 1.5"),
    ("analyse", "analyse burst.csv --rate 50"),
    ("analyse", "analyse basin.csv --tank basin.toml"),
    ("compare", "compare runs/1.csv runs/2.csv"),
    ("batch", "batch runs --out out"),
    ("theory", "theory --period 1.25 --height 0.04"),
    ("theory", "theory --sweep 1 2 2"),
    ("plan", "plan --period 1.25 --height 0.04"),
    (
        "site",
        "site far.txt --near near.txt --buoy-at 33 -118 --near-at 33 -117.9 --seabed bed.xyz --at 33 -117.9 "
        "--tank tank.toml",
    ),
    ("rotor", "rotor rotor.toml --screen --scale 50"),
)


def lay_out_records():
    Path("tank.toml").write_text(bundled_config("simulated.toml"))
    probes, time = {"A": 6.45, "B": 6.7, "C": 7.1, "D": 11.0, "E": 11.4}, np.arange(2000) / 50
    stroke = 0.02 * np.sin(2 * np.pi * time) * np.exp(-(((time - 6) / 1.2) ** 2))
    waves = sea(probes, duration=200, at=9.05, kr=0.3)[0], flume(stroke, probes, at=9.05, kr=0.2, kt=0.9)
    for name, own in zip(("sea.csv", "burst.csv"), waves, strict=True):
        np.savetxt(
            name, np.transpose([*own.values()]), "%.6f", ",", header="A [m],B [m],C [m],D [m],E [m]", comments=""
        )
    export_record(short_crested(ring(), [(30, 25)], duration=200), "basin.csv")
    Path("basin.toml").write_text(tank_text(make_tank(depth=1.0, probes=ring())))
    a_site()
    for name in ("rotor.toml", "rotor-blade.csv", "rotor-polar.csv"):
        Path(name).write_text(bundled_config(name) + "trajectories = 2\n" * name.endswith("toml"))
    for seed in (1, 2):
        write_run(f"runs/{seed}.csv", seed=seed)


@pytest.mark.parametrize(
    ("kind", "names_of"),
    [
        ("import", interface.importable),
        ("attributes", interface.attributes),
        ("run", interface.options),
        ("toml", interface.settings_keys),
    ],
)
def test_names_options_and_keys(kind, names_of):
    assert interface.missing(kind, names_of) == []


def test_calls():
    refused = []
    for page, package, calls in interface.shown("call"):
        for call in calls.split():
            try:
                interface.check_call(package, call)
            except (AttributeError, TypeError) as error:
                refused.append(f"{call} ({page}): {error}")
    assert refused == []


def test_command_lines():
    parser = build_parser()
    for _, _, lines in interface.shown("examples"):
        for line in lines.splitlines():
            assert parser.parse_args(shlex.split(line)[1:]), line


def test_json_keys_and_csv_columns(command, quick, converting_here):
    lay_out_records()
    documents = defaultdict(list)
    for name, line in COMMANDS:
        code, output, errors = command(*line.split(), "--json")
        assert code == 0, errors
        documents[name].append(json.loads(output))

    def keys(subject):
        name, *path = subject.split(".")
        return interface.json_keys(documents[name], path)

    def columns(name):
        return next(csv.reader(Path("out", name).read_text("utf-8-sig").splitlines()))

    assert interface.missing("json", keys) + interface.missing("csv", columns) == []


def test_a_lost_name_is_noticed(monkeypatch):
    monkeypatch.setattr("wavetank.theory.jonswap", lambda frequency: None)
    with pytest.raises(TypeError):
        interface.check_call("theory", "jonswap(_,_,_,_)")
    monkeypatch.delattr("wavetank.analysis.results.result.Result.to_json")
    assert interface.missing("attributes", interface.attributes) == [
        "analysis analyse: to_json (docs/reference/results.md)"
    ]


def released_page(page):
    if not shutil.which("git"):
        pytest.skip("git is needed to read the released manual")
    found = subprocess.run(["git", "show", f"{interface.RELEASE}:{page}"], cwd=interface.ROOT, capture_output=True)
    if found.returncode:
        pytest.skip("this copy of the repository lacks the released commit")
    return found.stdout.decode()


def test_only_what_the_released_manual_shows_is_pinned():
    pinned = defaultdict(set)
    for page, _, text in interface.shown():
        pinned[page] |= set(re.findall(r"-*[a-zA-Z][\w-]*", text))
    for page, words in pinned.items():
        code = " ".join(re.findall(r"(?s)```.*?```|`[^`]*`", released_page(page)))
        assert words - set(re.findall(r"-*[a-zA-Z][\w-]*", code)) == set(), page


def test_todays_manual_has_every_public_name_and_code():
    page = (interface.ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    names = {name for package in interface.PACKAGES for name in interface.importable(package)}
    assert {name for name in names if f"`{name}" not in page} == set()
    assert interface.warning_codes() == WARNING_CODES.keys()
