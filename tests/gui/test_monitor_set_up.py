"""The window shows and uses the set-up that the commands use."""

from windows import QUICK, until

from wavetank.calibration.fitting.fit import calibration_from_gains
from wavetank.tank import record_run


def test_no_wiring_is_shown_or_written_unless_one_is_chosen(monitor):
    form = monitor(QUICK).setup.drivers["nidaqmx"]
    assert form.text("wiring") == "automatic"
    form.set_text("wiring", "differential")
    assert form.changes() == {"wiring": "differential"}
    form.fill({"wiring": "rse"})
    form.set_text("wiring", "automatic")
    assert form.changes() == {"wiring": None}


def test_a_run_is_reviewed_at_its_labelled_depth(monitor, converting_here):
    window = monitor(QUICK)
    review = window.review.controller
    review.open(record_run("a.h5", window.session.tank, duration=3, labels={"depth": 0.59}))
    until(lambda: review.result)
    assert review.result.tank.depth == 0.59


def test_a_calibration_of_typed_gains_has_no_points_to_plot(monitor):
    tab = monitor(QUICK).calibrate
    for plot in (tab.fit, tab.residuals):
        plot.show_calibration(calibration_from_gains({"A": 0.03}, {}, None))
        assert plot.item.listDataItems() == []
