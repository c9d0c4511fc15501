"""A name in stored/interface.txt is a promise. Lines are added to that file, and nothing in it is changed."""

import json
from itertools import chain
from pathlib import Path

import interface
import numpy as np
import pytest
from buoys import a_site
from campaigns import write_run
from synthetic import flume, ring, sea, short_crested

from wavetank.tank import export_record, make_tank
from wavetank.tank.exchange.opening import shipped
from wavetank.tank.setup.tank_file import tank_text

RELEASED = Path(__file__).with_name("stored") / "interface.txt"
ADDED = Path(__file__).with_name("interface_added.txt")
COMMANDS = {
    "calibrate run": "calibrate run --fast --levels 5 0 -5 --unit cm",
    "calibrate check": "calibrate check --fast",
    "calibrate history": "calibrate history",
    "generate": "generate --period 1.25 --height 0.04",
    "generate focused": "generate focused --period 1.25 --height 0.04 --focus 7 --out focused.csv",
    "info": "record --play signal.csv --yes --fast",
    "info foreign": "info sea.csv --rate 20",
    "calibrate wavemaker": "calibrate wavemaker run-001.h5",
    "analyse": "analyse run-001.h5 --waves waves.csv",
    "analyse irregular": "analyse sea.csv --rate 20 --target 0.06 1.5 --spectra spectra.csv --series series.csv",
    "analyse burst": "analyse burst.csv --rate 50 --crests crests.csv",
    "analyse directions": "analyse basin.csv --tank basin.toml",
    "compare": "compare runs/1.csv runs/2.csv",
    "batch": "batch runs --out out",
    "theory": "theory --period 1.25 --height 0.04",
    "theory sweep": "theory --sweep 1 2 2 --table sweep.csv",
    "plan": "plan --period 1.25 --height 0.04",
    "plan out": "plan --period 1 --height 0.04 --out tests.csv",
    "record list": "record --tests tests.csv --out listed --yes --fast",
    "site": "site far.txt --near near.txt --buoy-at 33 -118 --near-at 33 -117.9 --seabed bed.xyz --at 33 -117.9 "
    "--tank tank.toml",
    "rotor": "rotor rotor.toml --screen --scale 50",
    "devices": "devices",
    "devices test": "devices --test --fast --duration 5",
}
TABLES = ("waves", "spectra", "series", "crests", "sweep", "signal", "tests", "out/results", "out/conditions")


def lay_out_records():
    Path("tank.toml").write_text(shipped("simulated.toml"))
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
        Path(name).write_text(shipped(name) + "trajectories = 2\n" * name.endswith("toml"))
    for seed in (1, 2):
        write_run(f"runs/{seed}.csv", seed=seed)


def printed(command):
    """Where two commands print the same document, the later one adds only what the earlier has not."""
    found = {}
    for name, line in COMMANDS.items():
        code, output, errors = command(*line.split(), "--json")
        assert code == 0, errors
        same = name.split()[0] if name.split()[0] != "calibrate" else name
        found = interface.gathered(chain(found.items(), interface.in_json(f"json {same}", json.loads(output))))
    return chain(found.items(), *(interface.in_csv(f"{name}.csv") for name in TABLES))


def held_against_the_pinned(pairs, *kinds):
    found, pinned = interface.gathered(pairs), interface.read_pinned(RELEASED, ADDED)
    pinned = {heading: names for heading, names in pinned.items() if heading.split()[0] in kinds}
    for heading, names in found.items():  # an argument that has gained a default is still there
        names |= pinned.get(heading, set()) & {name.partition("=")[0] for name in names}
    gone, new = (
        interface.as_text(
            interface.gathered((heading, names - other.get(heading, set())) for heading, names in one.items())
        )
        for one, other in ((pinned, found), (found, pinned))
    )
    if gone or new:
        pytest.fail(
            f"Users rely on these, so put them back:\n{gone}\nIf these are to be public, add them to {ADDED}:\n{new}"
        )


def test_names_flags_keys_and_codes():
    pairs = interface.in_python(), interface.in_files(), interface.on_the_command_line()
    held_against_the_pinned(
        chain(*pairs, [("codes", interface.warning_codes())]), "import", "call", "class", "toml", "run", "codes"
    )


def test_json_keys_and_csv_columns(command, quick, converting_here, card):
    lay_out_records()
    held_against_the_pinned(printed(command), "json", "csv")


def test_the_manual_has_every_public_name_and_code():
    page = (interface.ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    names = {name for heading, names in interface.in_python() if heading.startswith("import") for name in names}
    assert {name for name in names if f"`{name}" not in page} == set()
    assert interface.warning_codes() == interface.documented_codes()
