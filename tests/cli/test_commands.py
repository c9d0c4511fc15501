import csv
import importlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, STORED
from pytest import approx
from synthetic import flume, train

from wavetank.analysis import InputError, analyse, write_certificate, write_figures, write_report, write_waves
from wavetank.calibration import fit_calibration
from wavetank.plumbing.system.parallel import available_cores
from wavetank.tank import Record, make_tank

PROBES = {"A": 7.0, "B": 7.2, "C": 7.55, "D": 11.0}


@pytest.fixture
def folder(command):
    """The tank file that `init` writes, and a run to go with it."""
    assert command("init")[0] == 0
    waves = flume(train(1.2, 0.04), PROBES)
    table = np.column_stack([np.arange(waves["A"].size) / 50, *(1000 * y for y in waves.values())])
    np.savetxt("run.csv", table, "%.3f", ",", header="time [s],A [mm],B [mm],C [mm],D [mm]", comments="")


def test_init_never_overwrites(command, folder):
    Path("tank.toml").write_text("mine")
    code, _, errors = command("init")
    assert (code, Path("tank.toml").read_text()) == (2, "mine")
    assert "exists" in errors


def test_the_command_that_init_suggests_works_for_a_name_with_a_space(command, folder):
    Path("run.csv").rename("Test 07.csv")
    output = command("init", "draft.toml", "--from", "Test 07.csv")[1]
    Path("tank.toml").replace("draft.toml")
    assert command(*shlex.split(output.partition("then run: wavetank")[2]))[0] == 0


def test_the_table(command, folder):
    code, output, _ = command("analyze", "run.csv")
    assert code == 0
    assert float(re.search(r"Incident height +([\d.]+) ± [\d.]+ mm", output)[1]) == approx(40, rel=0.01)
    assert max(map(len, output.split("Warning")[0].splitlines())) <= 80


def test_json_has_its_published_shape_and_stands_alone(command, folder):
    code, output, errors = command("analyse", "run.csv", "--json", "--waves", "waves.csv", "--window", 30, 42)
    document = json.loads(output)
    assert (code, errors, document["format"], document["kind"]) == (0, "Wrote waves.csv\n", 1, "regular")
    for name in ("period", "celerity", "wavelength", "incident_height", "kr", "kt"):
        assert list(document[name]) == ["value", "u95", "unit", "method"]
    numbers = "waves height_mean height_significant height_max crest_mean crest_max trough_mean trough_min"
    for name in [*numbers.split(), "period_mean", "hm0", "skewness", "asymmetry"]:
        assert isinstance(document["probes"]["A"][name], int | float)
    assert (document["probes"]["A"]["window"], len(document["probes"]["A"]["harmonics"])) == ([30, 42], 3)
    assert {"wavelength", "celerity", "group_velocity", "models"} <= set(document["theory"])
    assert len(document["provenance"]["record"]["sha256"]) == 64

    rows = list(csv.DictReader(Path("waves.csv").read_text().splitlines()))
    assert len(rows) == sum(probe["waves"] for probe in document["probes"].values())
    assert [float(row["crest [m]"]) for row in rows] == approx([0.02] * len(rows), rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["nothing.csv"], "nothing.csv: there is no such file"),
        (["run.csv", "--tank", "other.toml"], "wavetank init"),
        (["run.csv", "--waves", "run.csv"], "not a table written by wavetank"),
        (["run.csv", "--report", "run.csv"], "ends in .html"),
        (["run.csv", "--waves", "run.csv/waves.csv"], "cannot be written"),
        (["run.csv", "--rate", "-5"], "rate"),
    ],
)
def test_a_mistake_is_one_message_and_harms_nothing(command, folder, arguments, text):
    before = Path("run.csv").read_bytes()
    code, output, errors = command("analyse", *arguments, "--json")
    assert (code, output, errors.count("\n"), Path("run.csv").read_bytes()) == (2, "", 1, before)
    assert text in errors


def test_the_report_is_self_contained(command, folder):
    assert command("analyse", "run.csv", "--report", "out/run.html")[0] == 0
    page = Path("out/run.html").read_text(encoding="utf-8")
    assert {source[:18] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image/svg+xml"}
    assert all(word in page for word in ("Incident height", "Mansard-Funke", "SHA-256", "echo_not_excluded"))


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_figures(folder, format, start):
    paths = write_figures(analyse("run.csv"), "figures", format=format)
    assert {"run-flume", "run-traces"} <= {path.stem for path in paths}
    assert all(path.read_bytes().startswith(start) for path in paths)


def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "<script>", r"$\nope$", "波高計"]
    waves = dict(zip(names, flume(train(1.2, 0.04), PROBES).values(), strict=True))
    tank = make_tank(depth=0.6, probes=dict(zip(names, PROBES.values(), strict=True)))
    result = analyse(Record.from_arrays(waves, rate=50, unit="m"), tank)
    page = write_report(result, tmp_path / "run.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    rows = csv.reader(write_waves(result, tmp_path / "waves.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row[0] for row in rows} == {"probe", "'=1+1", *names[1:]}


@pytest.mark.skipif(available_cores() < 2, reason="a worker is started only if there is a second core")
def test_a_worker_draws_the_same_figures_for_the_commands_own_process(folder, command):
    script = (
        "import sys, wavetank.cli; sys.argv[1:] = 'analyse run.csv --json --report own.html'.split();"
        "wavetank.cli.main(); print('matplotlib' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("False\n")
    assert command("analyse", "run.csv", "--report", "here.html")[0] == 0
    own, here = (
        re.findall('<img[^>]*src="(.*?)"', Path(name).read_text("utf-8")) for name in ("own.html", "here.html")
    )
    assert own == here != []


def test_a_users_own_analysis_py_shadows_nothing_and_help_loads_no_numpy(folder):
    Path("analysis.py").write_text("raise SystemExit('shadowed')")
    script = (
        "import sys, wavetank.cli; wavetank.cli.main([]); assert 'numpy' not in sys.modules;"
        "from wavetank.analysis import analyse; print(analyse('run.csv').kind, 'matplotlib' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout.endswith("regular False\n"), done.stderr


def test_values_print_as_numbers(folder):
    result = analyse("run.csv")
    assert (f"{result.period:.1f}", f"{result.period}"[-2:], len(repr(result)) < 300) == ("1.2", " s", True)


def test_the_readmes_example(command):
    examples = ROOT / "examples"
    document = json.loads(command("analyse", examples / "run.csv", "--tank", examples / "tank.toml", "--json")[1])
    assert (document["period"]["value"], document["incident_height"]["value"]) == approx((1.25, 0.03), rel=0.01)
    assert document["warnings"] == []


def key_paths(document, path=()):
    children = document.items() if isinstance(document, dict) else ()
    return {path}.union(*(key_paths(child, (*path, key)) for key, child in children))


def test_every_key_of_a_stored_result_of_format_1_is_still_written():
    examples = ROOT / "examples"
    stored = json.loads((STORED / "result-1.json").read_text())
    del stored["uncertainty"], stored["unmeasured"]  # their keys follow from the run
    assert key_paths(stored) <= key_paths(analyse(examples / "run.csv", examples / "tank.toml").to_dict())


@pytest.mark.parametrize("package", ["analysis", "calibration", "tank", "tank.drivers", "theory"])
def test_every_public_name_can_be_imported(package):
    module = importlib.import_module(f"wavetank.{package}")
    assert [getattr(module, name).__name__ for name in module.__all__] == module.__all__


@pytest.mark.parametrize("arguments", [("analyse", "absent.csv"), ("compare", "absent.csv", "absent.csv")])
def test_somebody_elses_page_is_refused_before_any_work(command, arguments):
    Path("thesis.html").write_text("<html>About wavetank</html>")
    code, _, errors = command(*arguments, "--report", "thesis.html")
    assert (code, "not a page written by wavetank" in errors) == (2, True)
    assert Path("thesis.html").read_text() == "<html>About wavetank</html>"


def test_every_writer_replaces_only_a_page_of_ours(tmp_path):
    page = tmp_path / "c.html"
    calibration = fit_calibration([-0.1, 0, 0.1], {"A": [-1, 0, 1]})
    page.write_text('<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta name="wavetank-format" content="1">')
    assert "Calibration of" in write_certificate(calibration, page).read_text("utf-8")
    page.write_text("mine")
    with pytest.raises(InputError, match="not a page written by wavetank"):
        write_certificate(calibration, page)
