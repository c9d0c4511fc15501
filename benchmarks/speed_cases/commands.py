"""Every command, as a whole process."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from flume import WAVETANK
from synthetic import k_of, piston

from wavetank.tank import read_record, read_signal, read_tank

from . import floors, inputs
from .floors import process
from .inputs import DEPTH, GAIN, HEIGHT, KR, KT, PADDLE_GAIN, PERIOD, SECONDS
from .registry import Trial, case, near

_RUN = "6 minutes of 5 probes at 50 Hz"
_PLAYED = "6 minutes of 5 probes at 100 Hz"
# This runs a command until its window has been drawn, and prints the window's title.
_UNTIL_DRAWN = """
from PySide6.QtWidgets import QApplication
def draw_once(app):
    app.processEvents()
    print(*(each.windowTitle() for each in app.topLevelWidgets() if each.isVisible()))
QApplication.exec = draw_once
from wavetank.cli import main
main()
"""


def _run(arguments):
    done = subprocess.run(arguments, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(line, floor, is_right, start=WAVETANK):
    """`is_right` is given what the command printed, which is parsed if it is JSON."""
    parse = json.loads if "--json" in line else str
    return Trial(lambda: _run([*start, *line.split()]), floor, lambda printed: is_right(parse(printed)))


def _has_kt(result):
    return near(result["kt"]["value"], KT, 0.05) and near(result["kr"]["value"], KR, 0.05)


def _has_the_gain(calibration):
    return near([curve["gain"] for curve in calibration["probes"].values()], GAIN, 0.002)


def _numbers(values):
    return " ".join(f"{value:.4f}" for value in values)


@case("wavetank --help")
def _(size):
    return command("--help", process(), lambda text: "analyse" in text)


@case("wavetank demo")
def _(size):
    return command("demo --json", process(draws=True), lambda result: near(result["period"]["value"], 1.25))


@case("wavetank init")
def _(size):
    return command("init", process(), lambda _: read_tank("tank.toml").probes)


@case("wavetank init: from a record", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    return command(
        "init new.toml --from run.csv", process(reads="run.csv"), lambda _: '"E"' in Path("new.toml").read_text()
    )


# In the laboratory


@case("wavetank monitor", "6 probes")
def _(size):
    inputs.simulator(inputs.many_probes(6 * size))
    Path("tank.toml").write_text(Path("tank.toml").read_text().replace("realtime = false", "realtime = true"))
    return command(
        "monitor", process(shows=True), lambda title: "wavetank" in title, [sys.executable, "-c", _UNTIL_DRAWN]
    )


@case("wavetank review")
def _(size):
    return command(
        "review", process(shows=True), lambda title: "wavetank" in title, [sys.executable, "-c", _UNTIL_DRAWN]
    )


@case("wavetank devices")
def _(size):
    return command("devices --json", process(), lambda found: "simulated" in found["drivers"])


@case("wavetank devices: a test", "10 s")
def _(size):
    inputs.simulator()
    line = f"devices --test --fast --duration {10 * size} --json"
    return command(line, process(), lambda test: test["passed"] and test["samples"] == 1000 * size)


@case("wavetank calibrate run", "2 probes")
def _(size):
    inputs.simulator(inputs.many_probes(2 * size))
    return command(
        "calibrate run --fast --unattended --json",
        process(draws=True),
        lambda fitted: [curve["verdict"] for curve in fitted["probes"].values()] == ["good"] * 2 * size,
    )


@inputs.built_once
def _calibrated_simulator():
    inputs.simulator()
    _run([*WAVETANK, "calibrate", "run", "--fast", "--unattended"])


@case("wavetank calibrate check")
def _(size):
    _calibrated_simulator()
    return command("calibrate check --fast --unattended --json", process(), lambda check: check["passed"])


@case("wavetank calibrate fit", "a staircase of a minute")
def _(size):
    inputs.staircase(size)
    line = "calibrate fit stairs.csv --levels -5 0 5 --unit cm --json"
    return command(line, process(reads="stairs.csv"), _has_the_gain)


@case("wavetank calibrate set", "25 calibrations")
def _(size):
    inputs.history(25 * size)
    return command(f"calibrate set --gain A={GAIN} B={GAIN} --json", process(), _has_the_gain)


@case("wavetank calibrate history", "25 calibrations")
def _(size):
    inputs.history(25 * size)
    return command(
        "calibrate history",
        process(draws=True),
        lambda text: f"calibrations: {25 * size}" in text and Path("calibrations/drift.png").is_file(),
    )


@case("wavetank calibrate apply", "6 runs")
def _(size):
    inputs.csv_runs(6 * size)
    return command(
        "calibrate apply . --factor A=1.05 --json",
        process(reads="run-*.csv"),
        lambda done: [run["status"] for run in done["runs"]] == ["corrected"] * 6 * size,
    )


@case("wavetank calibrate wavemaker", _PLAYED)
def _(size):
    inputs.played_run(size)
    return command(
        "calibrate wavemaker run.h5 --json", process(), lambda found: near(found["overall"], PADDLE_GAIN, 0.05)
    )


@case("wavetank generate", "a sea of 6 minutes")
def _(size):
    inputs.simulator()
    return command(
        f"generate irregular --period {PERIOD} --height {HEIGHT} --seed 3 --duration {SECONDS * size}",
        process(draws=True),
        lambda _: near(4 * piston(read_signal("signal.csv").displacement[0], DEPTH).std(), HEIGHT, 0.1),
    )


@case("wavetank record", _PLAYED)
def _(size):
    inputs.simulator()
    line = f"record --duration {SECONDS * size} --fast --json"
    return command(line, process(), lambda run: run["samples"] == 100 * SECONDS * size)


@case("wavetank record: a list of tests", "one test")
def _(size):
    inputs.simulator()
    inputs.list_of_tests(size)
    line = "record --tests tests.csv --out runs --yes --fast --tries 1"
    return command(line, process(), lambda _: len(floors.files_in("runs/*.h5")) == size)


@case("wavetank match", _PLAYED)
def _(size):
    inputs.played_run(size)
    return command(
        "match run.h5 --json",
        process(draws=True),
        lambda found: near(1 + found["rounds"][-1]["height"], PADDLE_GAIN, 0.05),
    )


@case("wavetank recover", _PLAYED)
def _(size):
    inputs.cut_off_run(size)
    return command("recover run.h5 --json", process(), lambda run: run["samples"] == 100 * SECONDS * size)


@case("wavetank park")
def _(size):
    inputs.simulator()
    return command("park --yes --fast", process(), lambda text: "rest position" in text)


# At the desk


@case("wavetank info", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    return command("info run.csv --json", process(reads="run.csv"), lambda run: near(run["duration"], SECONDS * size))


@case("wavetank export", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    return command(
        "export run.csv --out run.nc",
        process(reads="run.csv"),
        lambda _: np.array_equal(read_record("run.nc").values, read_record("run.csv").values),
    )


@case("wavetank analyse", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    return command("analyse run.csv --json", process(reads="run.csv"), _has_kt)


@case("wavetank analyse: with a report", _RUN)
def _(size):
    inputs.csv_run("regular", size)
    return command("analyse run.csv --report run.html --json", process(reads="run.csv", draws=True), _has_kt)


@case("wavetank compare", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    later = {name: np.roll(level, 20) for name, level in inputs.levels("sea", size).items()}
    inputs.write_table("other.csv", inputs.record(later))
    line = "compare run.csv other.csv --json"
    return command(line, process(reads="*.csv"), lambda found: near(found["lag"]["value"], 20 / inputs.RATE))


@case("wavetank profile", "3 lines of 2000 points")
def _(size):
    inputs.surveys(2000 * size, 3)
    return command(
        "profile before.csv after.csv --stone 0.03 --report bed.html --json",
        process(reads="*.csv", draws=True),
        lambda change: near(change["eroded_area"]["value"], inputs.ERODED_AREA, 0.05),
    )


def _batch(count, options=""):
    inputs.csv_runs(count)
    floor = process(reads="run-*.csv", draws=True)
    return command(f"batch . --out results {options}", floor, lambda _: inputs.rows_in("results/results.csv") == count)


case("wavetank batch", "6 runs of 3 periods")(lambda size: _batch(6 * size))
case("wavetank batch: with reports", "2 runs")(lambda size: _batch(2 * size, "--reports"))


@case("wavetank theory", "10 periods")
def _(size):
    inputs.simulator()
    lengths = 2 * np.pi / k_of(2 * np.pi / np.linspace(0.8, 2.2, 10 * size), DEPTH)
    return command(
        f"theory --sweep 0.8 2.2 {10 * size} --height {HEIGHT} --json",
        process(),
        lambda found: near([wave["wavelength"] for wave in found["sweep"]], lengths, 1e-6),
    )


@case("wavetank plan", "5 periods")
def _(size):
    inputs.simulator()
    line = f"plan --period {_numbers(np.linspace(0.8, 2.2, 5 * size))} --height {HEIGHT} --out tests.csv"
    return command(line, process(), lambda _: inputs.rows_in("tests.csv") == 5 * size)


@case("wavetank absorb")
def _(size):
    inputs.simulator()
    return command(
        "absorb --gauges 0 --delay 0.02 --servo 5 0.7 --json",
        process(draws=True),
        lambda absorber: absorber["stable"] and absorber["largest_reflection"] < 0.1,
    )


@case("wavetank site", "a year of hourly rows")
def _(size):
    inputs.buoy(size)
    line = "site buoy.txt --scale 50 --out tests.csv --report site.html"
    return command(line, process(draws=True), lambda _: inputs.rows_in("tests.csv") > 3)


@case("wavetank rotor", "10 tip-speed ratios")
def _(size):
    inputs.rotor()
    line = f"rotor rotor.toml --tsr {_numbers(np.linspace(2, 7, 10 * size))} --json"
    return command(line, process(), lambda study: 0.3 < max(point["cp"] for point in study["points"]) < 16 / 27)
