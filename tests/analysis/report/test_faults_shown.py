"""A probe's faults in the report, and overruling them in the tank file."""

import json
import tomllib

import numpy as np
import pytest
from pytest import approx
from synthetic import k_of, record_of

from wavetank.analysis import analyse, write_report
from wavetank.analysis.report.faults import faults_table, predicted_traces
from wavetank.analysis.report.figures.traces import traces_figure
from wavetank.plumbing.json_documents import to_jsonable
from wavetank.tank import InputError, make_tank, record_run
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.io.shared_tank import varied_parts
from wavetank.tank.setup.editing import edit_tank
from wavetank.tank.setup.tank_file import parse_tank, tank_text, with_water

X = {"A": 5.0, "B": 5.2, "C": 5.45, "D": 5.75}
TIME = np.arange(3000) / 50
TRUE = {name: 0.1 + 0.02 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x - 2 * np.pi * TIME / 1.25) for name, x in X.items()}
DROPS_OUT = np.where((TIME >= 30.2) & (TIME < 35.2), 0.1, TRUE["B"])
JUMPS = TRUE["B"] + 0.015 * (TIME >= 30.2)
WEAK = 0.1 + 0.5 * (TRUE["B"] - 0.1)


def tank_with(probes="ABCD", **keys):
    return make_tank(depth=0.6, probes={name: {"x": X[name], **(keys if name == "B" else {})} for name in probes})


def analysed(level, probes="ABCD", **keys):
    return analyse(record_of(TRUE | {"B": level}, noise=5e-5), tank_with(probes, **keys))


def test_the_figure_shows_the_lost_samples_and_what_the_others_predict():
    wrong = np.where((TIME >= 30) & (TIME < 35), 0.11, TRUE["B"])
    figure = traces_figure(analysed(wrong, faulty=[30, 35]))
    whole, close = figure.axes[2:4]
    assert close.get_title("right") == "marked as faulty: not used"
    assert close.get_xlim()[0] < 30 < close.get_xlim()[1]
    predicted, raw = (line.get_ydata() for line in whole.lines[-2:])
    assert np.isfinite(raw).tolist() == np.isfinite(predicted).tolist() == ((TIME >= 30) & (TIME < 35)).tolist()
    assert raw[1500:1750] == approx(10, abs=0.3)
    assert predicted[1500:1750] == approx(1000 * (TRUE["B"][1500:1750] - 0.1), abs=0.5)


def test_one_neighbour_predicts_nothing():
    assert predicted_traces(analysed(DROPS_OUT, "AB", faulty=[30, 36])) == {}


def test_only_a_page_with_faults_has_their_table(tmp_path):
    sound = write_report(analysed(TRUE["B"]), tmp_path / "sound.html").read_text("utf-8")
    faulty = write_report(analysed(JUMPS), tmp_path / "faulty.html").read_text("utf-8")
    assert "Probe faults" not in sound
    assert "<td>B</td><td>30.2-60.0</td><td>zero shifted</td><td>shift removed</td><td>sound = [29, 60]</td>" in faulty


@pytest.mark.parametrize("level", [DROPS_OUT, JUMPS, 0.2 - TRUE["B"]], ids=["drops out", "jumps", "reversed"])
def test_the_line_in_the_table_overrules_its_fault(level):
    name, _, cause, action, line = faults_table(analysed(level)).rows[0]
    rows = faults_table(analysed(level, **tomllib.loads(line))).rows
    assert name == "B"
    assert (name, cause, action) not in [(row[0], *row[2:4]) for row in rows]


@pytest.mark.parametrize("keys", [{"faulty": [10, 15]}, {"faulty": [[10, 12], [12, 15.0]], "sound": True}])
def test_a_faulty_time_is_not_used(keys):
    result = analysed(np.where((TIME >= 10) & (TIME < 15), WEAK, TRUE["B"]), **keys)
    assert {(fault.cause, fault.action) for fault in result.probes["B"].annotations} == {("faulty", "lost")}
    assert result.incident_height.value == approx(0.04, rel=0.003)


def test_a_probe_that_is_faulty_throughout_is_not_used():
    result = analysed(WEAK, faulty=True)
    assert (result.probes["B"].window, result.incident_height.value) == (None, approx(0.04, rel=0.003))
    assert traces_figure(result).axes[3].get_title("right").startswith("marked as faulty")
    json.dumps(to_jsonable(result), allow_nan=False)


@pytest.mark.parametrize(
    "given", ["20", "[20]", "[1, 2, 3]", '["a", "b"]', '"all"', "[0, inf]", "[[1, 2], 3]", "[true, 2]"]
)
def test_bad_spans_get_one_message(given):
    with pytest.raises(InputError, match=r"line 6, .*sound: found .* such as \[20, 35\].* true for the whole run\.$"):
        parse_tank(f'[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\nx = 1.0\nsound = {given}\n', "tank.toml")


def test_spans_must_rise_and_may_not_contradict_each_other():
    with pytest.raises(InputError, match="35 s is not before 20 s"):
        tank_with(faulty=[35, 20])
    with pytest.raises(InputError, match="sound and faulty overlap"):
        tank_with(faulty=[20, 35], sound=[30, 40])


@pytest.mark.parametrize(
    ("given", "stored"), [(True, True), ([1, 2], [[1, 2]]), (np.array([[1, 2], [5, 6]]), [[1, 2], [5, 6]])]
)
def test_spans_are_stored_as_json_and_as_toml(given, stored):
    tank = tank_with(sound=given)
    copy = json.loads(json.dumps(analysed(TRUE["B"], sound=given).provenance["tank"], allow_nan=False))
    assert copy["probes"][1]["sound"] == stored
    assert not {"sound", "faulty"} & set(copy["probes"][0])
    assert type(tank).model_validate(copy).probes == tank.probes
    assert parse_tank(tank_text(tank), "tank.toml").probes == with_water(tank, depth=0.5).probes == tank.probes


def test_a_run_file_keeps_them(tmp_path, converting_here):
    tank = simulated_tank()
    rows = [(n, {"sound": True, "faulty": [1, 2]} if n == 1 else {}) for n in range(len(tank.probes))]
    tank = edit_tank(tank, {"device": {"simulated": {"realtime": False}}}, {"probe": rows})
    result = analyse(record_run(tmp_path / "a.h5", tank, duration=4))
    assert result.tank.probes == tank.probes
    assert faults_table(result).rows == [("B", "1.0-2.0", "marked as faulty", "not used", "remove faulty")]


def test_runs_that_differ_only_in_them_share_a_set_up():
    copies = {"a.h5": tank_with(), "b.h5": tank_with(sound=True), "c.h5": tank_with(faulty=[1, 2])}
    assert varied_parts(tank_with(), copies, "") == ()
