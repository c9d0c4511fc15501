"""Verdicts on a probe that are stored with its record."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import k_of

from wavetank.analysis import InputError, analyse, run_campaign, write_report
from wavetank.analysis.quality.overruling import Overruling, overrule, stored_overrulings, undo_overruling
from wavetank.analysis.report.faults import fault_groups
from wavetank.tank import make_tank, read_record
from wavetank.tank.setup.tank_file import tank_text

X = {"A": 5.0, "B": 5.2, "C": 5.45, "D": 5.75}
TIME = np.arange(3000) / 50


def write(change_b=lambda level: level, **keys_of_b):
    levels = np.array([20 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x - 2 * np.pi * TIME / 1.25) for x in X.values()])
    levels[1] = change_b(levels[1])
    levels += np.random.default_rng(0).normal(0, 0.05, levels.shape)
    header = ",".join(["time", *(f"{name} [mm]" for name in X)])
    np.savetxt("a.csv", np.column_stack([TIME, *levels]), "%.4f", ",", header=header, comments="")
    Path("tank.toml").write_text(tank_text(make_tank(depth=0.6, probes=X | {"B": {"x": X["B"], **keys_of_b}})))


def faults():
    return [(each.start, each.end, each.cause) for each in analyse("a.csv").probes["B"].annotations]


@pytest.mark.parametrize("fault", [lambda level: level + 15 * (TIME >= 30.2), np.negative], ids=["jump", "reversed"])
def test_a_fault_is_overruled_for_every_analysis_until_that_is_undone(command, quick, fault):
    write(fault)
    found = faults()
    (group,) = fault_groups(analyse("a.csv"))
    cause = group.faults[0].cause
    assert cause in run_campaign(".", "results").runs[0]["warnings"]
    overrule(read_record("a.csv"), group.overruling)
    assert cause not in [each[2] for each in faults()]
    assert cause not in run_campaign(".", "results").runs[0]["warnings"]
    undo_overruling(read_record("a.csv"), group.overruling)
    assert (faults(), analyse("a.csv").provenance["overruled"]) == (found, [])


def test_a_later_verdict_overrules_an_earlier_one_and_the_tank_file(command):
    write(faulty=[10, 12])
    verdicts = [Overruling("b", "faulty", (30, 40)), Overruling("B", "sound", (9, 35))]
    for verdict in verdicts:
        overrule(read_record("a.csv"), verdict)
    assert faults() == [(35, 40, "faulty")]
    page = write_report(analyse("a.csv"), "a.html").read_text("utf-8")
    assert "<td>B</td><td>9-35</td><td>-</td><td>called sound by hand</td>" in page
    assert "The search for faults was overruled by hand" in page
    undo_overruling(read_record("a.csv"), verdicts[0])
    assert (faults(), stored_overrulings(read_record("a.csv"))) == ([], verdicts[1:])


def test_a_whole_probe_can_be_left_out(command):
    write(lambda level: 1.1 * level)
    overrule(read_record("a.csv"), Overruling("B", "faulty"))
    result = analyse("a.csv")
    assert (result.probes["B"].window, result.incident_height.value) == (None, approx(0.04, rel=0.002))
    assert '"span": null' in result.to_json()
    for span in ((61, 70), (5, 5), (float("nan"), 5)):
        with pytest.raises(InputError):
            overrule(read_record("a.csv"), Overruling("A", "faulty", span))
