"""Channels at their own rates in the Review tab."""

import os
from pathlib import Path

import numpy as np
from campaigns import TANK, write_run
from pytest import approx
from windows import QUICK, REVIEW, until

from wavetank.tank import export_record, make_tank
from wavetank.tank.setup.tank_file import parse_tank, tank_text


def test_zooming_shows_a_peak_of_one_millisecond(monitor):
    window = monitor(QUICK)
    slow = np.arange(1000) / 50
    fast = 2 + np.arange(75_000) / 5000
    pressure = np.sin(5 * fast) + np.interp(fast, [10.0066, 10.007, 10.0076], [0, 25, 0])
    Path("run").mkdir()
    options = {"delimiter": ",", "comments": "", "fmt": "%.5f"}
    np.savetxt("run/waves.csv", np.c_[slow, 20 * np.sin(5 * slow)], header="time,A [mm]", **options)
    np.savetxt("run/loads.csv", np.c_[fast, pressure], header="time,P1 [kPa]", **options)
    Path("a.toml").write_text(tank_text(make_tank(depth=0.6, probes={"A": 5.0})))
    review, traces = window.review.controller, window.review.traces
    review.tank_file = Path("a.toml")
    window.tabs.setCurrentIndex(REVIEW)
    review.open(Path("run"))
    until(lambda: review.result and not review.busy)
    assert [(lane.name, lane.row) for lane in traces.lanes] == [("A", 0), ("P1", 1)]
    for name, view in {"whole": (0, 20), "peak": (10.002, 10.012)}.items():
        traces.box.setXRange(*view, padding=0)
        assert traces.x_range == approx(view)
        times, values = review.opened.decimator.points(*view, traces.pixels)
        assert np.nanmax(values[1]) == approx(pressure.max(), abs=1e-4)
        assert traces.scales[1] > 20
        if folder := os.environ.get("WAVETANK_PICTURES"):
            window.grab().save(str(Path(folder, f"rates-{name}.png")))
    assert np.ptp(times[values[1] > 2]) == approx(0.0006, abs=1e-5)
    assert values[0] == approx(0.02 * np.sin(5 * times), abs=1e-4)


def test_an_archive_opens_with_its_own_tank(monitor):
    window = monitor(QUICK)
    write_run("run.csv")
    archive = export_record("run.csv", "kept/run.nc", tank=parse_tank(TANK, "the flume"))
    review = window.review.controller
    review.open(archive)
    until(lambda: review.result and not review.busy)
    assert review.result.incident_height.value == approx(0.04, rel=0.01)
    assert (review.result.tank.probes[1].x, len(window.review.traces.lanes)) == (5.22, 5)
