"""A probe's faults in the window."""

import os
from pathlib import Path

import numpy as np
from pytest import approx
from synthetic import k_of
from windows import QUICK, REVIEW, cells, until

from wavetank.tank import make_tank, read_tank
from wavetank.tank.setup.tank_file import tank_text

X = {"A": 5.0, "B": 5.2, "C": 5.45, "D": 5.75, "E": 6.1}


def test_review_marks_each_fault_over_the_predicted_waves(monitor):
    window = monitor(QUICK)
    time = np.arange(3000) / 50
    true = np.array([20 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x - 2 * np.pi * time / 1.25) for x in X.values()])
    levels = 100 + true + np.random.default_rng(0).normal(0, 0.05, true.shape)
    levels[1, 1500:1750] -= 0.6 * true[1, 1500:1750]
    levels[3, 2210:] += 15
    header = ",".join(["time", *(f"{name} [mm]" for name in X)])
    np.savetxt("a.csv", np.column_stack([time, *levels]), delimiter=",", header=header, comments="")
    Path("a.toml").write_text(tank_text(make_tank(depth=0.6, probes=X | {"B": {"x": 5.2, "faulty": [30, 35]}})))
    review, traces = window.review.controller, window.review.traces
    review.tank_file = Path("a.toml")
    window.tabs.setCurrentIndex(REVIEW)
    review.open(Path("a.csv"))
    until(lambda: review.result and not review.busy)
    window.review.tables.setCurrentWidget(window.review.faults)
    if folder := os.environ.get("WAVETANK_PICTURES"):
        window.grab().save(str(Path(folder, "faults.png")))
    labels = {place: label.toPlainText() for place, label in traces.faults.labels.items()}
    assert labels == {1: "marked as faulty: not used", 3: "zero shifted: shift removed"}
    assert [row[:2] for row in cells(window.review.views["Faults"])] == [["B", "30.0-35.0"], ["D", "44.2-60.0"]]
    traces.box.setXRange(31, 34, padding=0)
    times, heights = traces.faults.curves[1].getData()
    assert (heights + 1) * 2 * traces.scales[1] == approx(np.interp(times, time, true[1]), abs=3)


def test_the_set_up_keeps_what_overrules_a_fault(monitor):
    window = monitor(QUICK.replace('name = "B"', 'name = "B"\nsound = true\nfaulty = [1, 2]'))
    before = window.session.tank.probes[1]
    window.setup.probes.cell(1, "x").setText("6.75")
    window.setup.save.click()
    until(lambda: window.session.tank.probes[1].x == 6.75)
    after = read_tank("tank.toml").probes[1]
    assert (after.x, after.sound, after.faulty) == (6.75, before.sound, ((1, 2),))
    assert after.sound
