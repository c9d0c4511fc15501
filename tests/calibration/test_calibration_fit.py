import json
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from pytest import approx
from scipy import stats

from wavetank.calibration import InputError, fit_calibration, fit_files, read_calibration, write_calibration

# Rivera Camacho (2022): volts at 0, 10, ... 90 cm.
PUBLISHED = {
    "A": [0.062, 0.124, 0.185, 0.253, 0.314, 0.348, 0.424, 0.495, 0.552, 0.586],
    "B": [0.125, 0.253, 0.370, 0.497, 0.622, 0.747, 0.872, 0.999, 1.124, 1.252],
    "C": [0.138, 0.285, 0.418, 0.570, 0.720, 0.871, 1.018, 1.172, 1.315, 1.467],
    "D": [0.026, 0.053, 0.077, 0.103, 0.129, 0.156, 0.181, 0.209, 0.235, 0.262],
}
TABLE = "level,A,B,C,D\n" + "".join(
    f"{10 * n},{','.join(map(str, row))}\n" for n, row in enumerate(zip(*PUBLISHED.values(), strict=True))
)
DOWN = np.linspace(0.1, -0.1, 11)
LEVELS = np.concatenate([DOWN, DOWN[-2::-1]])


def noisy(levels, seed=0, noise=5e-5):
    return levels + np.random.default_rng(seed).normal(0, noise, np.shape(levels))


def codes(calibration):
    return [warning.code for warning in calibration.warnings]


def test_the_published_table(command):
    Path("table.csv").write_text(TABLE)
    code, output, errors = command("calibrate", "fit", "table.csv", "--unit", "cm", "--json")
    probes = json.loads(output)["probes"]
    assert (code, errors, Path("calibrations").exists()) == (0, "", False)
    assert [p["gain"] for p in probes.values()] == approx([1.67681, 0.79958, 0.67514, 3.81976], abs=5e-6)
    assert [p["offset"] for p in probes.values()] == approx([-0.11056, -0.09859, -0.08836, -0.09661], abs=5e-6)
    assert [p["max_residual"] for p in probes.values()] == approx([0.0279, 0.0037, 0.0061, 0.0058], abs=5e-5)
    assert [(p["verdict"], p["hysteresis"]) for p in probes.values()] == [("poor", None)] + [("good", None)] * 3
    assert [point["level"] for point in probes["A"]["points"] if point["suspect"]] == approx([0.5, 0.9])
    line = stats.linregress(PUBLISHED["B"], np.arange(10) / 10)
    assert (probes["B"]["gain_u95"], probes["B"]["offset_u95"]) == approx(
        (2.306004 * line.stderr, 2.306004 * line.intercept_stderr), rel=1e-6
    )
    assert fit_files("table.csv", unit="cm", tolerance=0.04).probes["A"].verdict == "good"


@pytest.mark.parametrize(
    "text",
    [
        "Calibrated on Tuesday\nLevel (cm);A (V);way\n0;0,5;up\n5;1,5;up\n10;2,5;up\n",
        "n\tlevel_mm\tA [mV]\ttemperature\n1\t0\t500\t18\n2\t50\t1500\t18\n3\t75\t\t18\n4\t100\t2500\t18\n",
        "A,level [cm]\n0.5,0\n1.5,5\n2.5,10\n",
        "level,A\n[cm],-\n0,0.5\n5,1.5\n10,2.5\n",
        "level A\nm V\n0.1 2.5\n0.05 1.5\n0 0.5\n",
    ],
)
def test_tables_as_people_type_them(tmp_path, text):
    (tmp_path / "table").write_text(text)
    (name, curve), *others = fit_files(tmp_path / "table").probes.items()
    assert (name, curve.gain, curve.offset, others) == ("A", approx(0.05), approx(-0.025), [])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("level,A\n10,0.5\n", ["--unit", "cm"], "only one level"),
        ("level,A\n10,0.5\n10,0.6\n", ["--unit", "cm"], "only one level"),
        ("level,A,B\n0,1,2\n10,2,2\n20,3,2\n", ["--unit", "cm"], "Probe B has equal voltages"),
        (TABLE, [], "no unit"),
        (TABLE, ["--unit", "kg"], "not a length"),
        (TABLE.replace("level", "level [mm]"), ["--unit", "cm"], "header gives the levels in mm"),
        (TABLE, ["--unit", "cm", "--probes", "E"], "no probe E"),
        (TABLE.replace("level", "x"), ["--unit", "cm"], "named level"),
        (TABLE.replace(",B,", ",a,"), ["--unit", "cm"], "unique name"),
        ("level,A\n0,1\n10,2\n20,3\n30,2.5\n40,2\n", ["--unit", "cm"], "not monotonic"),
        ("level,A\n0,1\n10,2\n20,3\n", ["--unit", "cm", "--degree", 2], "Lower the degree"),
        ("level,A\n0,0\n1,1\n2,2\n3,3\n40,4\n", ["--unit", "cm", "--degree", 2], "degree 2 is not monotonic"),
        (TABLE, ["--unit", "cm", "--tolerance", 1], "0.01 is 1 %"),
    ],
)
def test_what_gives_no_calibration_is_named(command, text, options, words):
    Path("table.csv").write_text(text)
    code, output, errors = command("calibrate", "fit", "table.csv", *options)
    assert (code, output) == (2, "")
    assert words in errors


def test_two_levels_give_a_gain_but_no_verdict():
    calibration = fit_calibration([0, 0.1], {"A": [3, 1]})
    curve = calibration.probes["A"]
    assert (curve.gain, curve.verdict, curve.gain_u95, curve.max_residual) == (approx(-0.05), None, None, None)
    assert codes(calibration) == ["too_few_levels"]


def test_the_verdict_is_not_fooled_by_a_high_r_squared():
    volts = LEVELS / 0.03 + 0.12 * np.sin(60 * LEVELS)
    assert np.corrcoef(volts, LEVELS)[0, 1] ** 2 > 0.995
    assert fit_calibration(LEVELS, {"A": volts}).probes["A"].verdict == "poor"


def test_sound_probes_raise_few_alarms_and_their_uncertainty_holds():
    calibration = fit_calibration(LEVELS, {f"P{n}": noisy(LEVELS, n, 3e-4) / 0.03 for n in range(150)})
    assert 0.9 < np.mean([abs(c.gain - 0.03) < c.gain_u95 for c in calibration.probes.values()]) < 0.99
    assert sum(code in ("suspect_points", "curved", "poor_calibration") for code in codes(calibration)) <= 4


def test_real_curvature_is_suggested_and_a_polynomial_takes_it_out():
    volts = np.linspace(-3, 3, 11)
    levels = noisy(0.01 + 0.03 * volts + 0.0008 * volts**2)
    assert codes(fit_calibration(levels, {"A": volts})) == ["poor_calibration", "curved"]
    calibration = fit_calibration(levels, {"A": volts}, degree=2)
    curve = calibration.probes["A"]
    assert (codes(calibration), curve.verdict, curve.bend) == ([], "good", approx((0.0008,), rel=0.03))
    assert curve.level([-1, 2]) == approx([-0.0192, 0.0732], abs=1e-4)
    assert curve.level(-40.0) == approx(-0.0728 - 37 * 0.0252, rel=0.01)  # the parabola would have come back up


def test_hysteresis_and_a_mistyped_point():
    lag = 0.0008 * (np.arange(21) > 10)
    calibration = fit_calibration(
        LEVELS, {"A": (LEVELS - lag) / -0.03, "B": noisy(LEVELS + 0.004 * (np.arange(21) == 3)) / 0.03}
    )
    assert calibration.probes["A"].hysteresis == approx(0.0008, rel=0.01)
    assert [n for n, point in enumerate(calibration.probes["B"].points) if point.suspect] == [3]
    assert "hysteresis" in codes(calibration)


def staircase(levels, hold, move, rate=50):
    knots = np.cumsum([[move, hold]] * len(levels)) - move
    time = np.arange(0, knots[-1], 1 / rate)
    since = time % (hold + move)
    slosh = 0.001 * np.exp(-since / 3) * np.sin(5 * since)
    return time, noisy(np.interp(time, knots, np.repeat(levels, 2)) + slosh, noise=3e-4)


@pytest.mark.parametrize(("hold", "move"), [(8, 2), (5, 0.1), (60, 90)])
def test_a_staircase_record(command, hold, move):
    steps = [0, 20, 60, 40, 0, -30, -60, 0]
    time, level = staircase(np.array(steps) / 1000, hold, move)
    level[700] = 0.3
    np.savetxt("stairs.csv", np.column_stack([time, level / 0.03 + 1, level / -0.05]), "%.5f", ",", header="t,A,B")
    probes = json.loads(command("calibrate", "fit", "stairs.csv", "--levels", *steps, "--unit", "mm", "--json")[1])[
        "probes"
    ]
    assert [probes[name]["gain"] for name in "AB"] == approx([0.03, -0.05], rel=0.002)
    assert probes["A"]["offset"] == approx(-0.03, abs=1e-4)
    code, _, errors = command("calibrate", "fit", "stairs.csv", "--levels", *steps[:-1], "--unit", "mm")
    assert code == 2
    assert "shows 8 steady levels" in errors


def test_a_record_for_each_level(command):
    for n, level in enumerate([-0.05, 0, 0.05]):
        volts = noisy(np.full(500, level) + 0.005 * (n == 1) * np.sin(np.arange(500) / 50 * 2 * np.pi)) / 0.03
        np.savetxt(f"still{n}.csv", volts, header="A [V]")
    options = ["--rate", 50, "--unit", "cm", "--levels", -5, 0, 5]
    document = json.loads(command("calibrate", "fit", "still*.csv", *options, "--json")[1])
    assert document["probes"]["A"]["gain"] == approx(0.03, rel=0.001)
    assert re.match("Probe A is not steady in still1.csv", document["warnings"][0]["message"])
    assert (
        "3 records need one level each, in order, but --levels has 4"
        in command("calibrate", "fit", "still*.csv", *options, 10)[2]
    )


def test_the_file_and_the_certificate(command):
    Path("table.csv").write_text(TABLE.replace(",A,", ",<script>,"))
    options = ["calibrate", "fit", "table.csv", "--unit", "cm", "--out", "c.json", "--temperature", 17.5]
    assert command(*options, "--report", "c.html", "--operator", "<i>", "--time", "2026-03-14T09:30+01:00")[0] == 0
    calibration, page = read_calibration("c.json"), Path("c.html").read_text("utf-8")
    assert (calibration.when, calibration.water_temperature) == ("2026-03-14 09:30", 17.5)
    assert calibration.probes == fit_files("table.csv", unit="cm").probes
    assert ("<script>" in page, "<i>" in page, page.count("<img"), "<td>poor</td>" in page) == (False, False, 1, True)
    assert "never overwritten" in command(*options)[2]
    with pytest.raises(InputError, match="not a calibration file"):
        read_calibration("table.csv")


def test_a_stored_calibration_of_format_1_opens_whole():
    calibration = read_calibration(STORED / "calibration-1.json")
    a, b = calibration.probes.values()
    assert (calibration.operator, calibration.water_temperature, calibration.when) == (
        "operator",
        18,
        "2026-12-20 08:30",
    )
    assert (a.level([0.0, 2.0]), b.level(1.0)) == (approx([0.01, 0.074]), approx(-0.05))
    assert (a.verdict, len(a.points), a.input) == ("good", 5, "ai0")


def test_a_warning_stays_with_its_own_probe_in_a_file(tmp_path):
    """One name begins with the other, and only the longer one has too few levels."""
    fitted = fit_calibration([0, 0.05, 0.1], {"A": [1, 2, 3], "A 2": [1, np.nan, 3]})
    path = write_calibration(fitted, tmp_path / "c.json")
    assert [list(warning) for warning in json.loads(path.read_text())["warnings"]] == [["code", "message"]]
    for calibration in (fitted, read_calibration(path)):
        assert (calibration.warning_codes("A"), calibration.warning_codes("a2")) == (set(), {"too_few_levels"})
