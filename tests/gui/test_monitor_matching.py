"""Targets, rehearsals and matching in the Waves tab."""

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox
from pytest import approx
from windows import QUICK, WAVES, press, until

from wavetank.tank import read_record

pytestmark = pytest.mark.usefixtures("converting_here")
FAST = QUICK.replace("speed = 20.0", "speed = 100.0")


def test_a_target_is_chosen_played_and_matched(monitor, qtbot, monkeypatch):
    monkeypatch.setattr(QMessageBox, "warning", lambda *_: QMessageBox.StandardButton.Yes)
    window = monitor(FAST + "wavemaker = [[1.0, 0.8]]\n")
    window.tabs.setCurrentIndex(WAVES)
    tab = window.waves
    time = np.arange(120) / 20
    record = np.c_[time, 5 * np.sin(5 * time)]
    np.savetxt("wave.csv", record, delimiter=",", header="time [s],eta [mm]", comments="")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("wave.csv", ""))
    tab.form.set_text("waves", "target")
    tab.form.set_text("at", "6,7")
    press(qtbot, tab.pick)
    until(lambda: tab.shown)
    first = tab.shown.signal
    assert (np.ptp(tab.shown.elevation), tab.match.isEnabled()) == (approx(10, rel=0.1), False)

    press(qtbot, tab.play)
    until(tab.match.isEnabled, 30)
    window.tabs.setCurrentIndex(WAVES)
    press(qtbot, tab.match)
    until(lambda: tab.shown, 30)
    assert tab.shown.signal.speed / first.speed == approx(1 / 0.8, rel=0.06)
    assert (tab.shown.signal.about["rounds"][0]["source"], tab.add.isEnabled()) == ("run-001.h5", False)
    assert read_record("run-001.h5").run.labels == {"waves": "target", "at": "6.7", "series": "wave.csv"}


def test_a_rehearsal_holds_until_a_box_is_changed(monitor, qtbot):
    window = monitor(FAST)
    window.tabs.setCurrentIndex(WAVES)
    tab = window.waves
    tab.form.set_text("waves", "solitary")
    tab.form.set_text("height", "0.05")
    until(lambda: tab.shown)
    press(qtbot, tab.rehearse)
    until(lambda: tab.shown, 30)
    assert (tab.shown.elevation.max(), tab.shown.wanted.max()) == approx((50, 50), rel=0.01)
    tab.form.set_text("height", "0.04")
    until(lambda: tab.shown)
    assert (tab.shown.wanted, tab.rehearse.isEnabled()) == (None, True)
