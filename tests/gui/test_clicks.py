"""Clicks as the system delivers them: to a window, at a place and a time, whatever widget is there."""

import random
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QProcess, QStandardPaths, Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QMenu,
    QMessageBox,
    QTabBar,
    QWidget,
)
from windows import CALIBRATE, QUICK, WAVES, press, reviewed, until

from wavetank.gui.parts.banners import Remedy
from wavetank.tank import generate_signal, read_record, read_tank, record_run, write_signal
from wavetank.tank.setup.tank_file import with_device

pytestmark = pytest.mark.usefixtures("converting_here")
LEFT = Qt.MouseButton.LeftButton
CONTROLS = (QAbstractButton, QAbstractScrollArea, QAbstractSpinBox, QComboBox, QLineEdit, QTabBar)
REPLAY = '[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\nx = 5.0\n[device]\ndriver = "replay"\nreplay.file = "ramp.txt"\n'


def click(widget, place=None, *, double=False):
    top = widget.window()
    place = widget.mapTo(top, place or widget.rect().center())
    (QTest.mouseDClick if double else QTest.mouseClick)(top.windowHandle(), LEFT, pos=place)
    QApplication.processEvents()


def test_a_double_click_starts_a_run_and_another_stops_it_and_starts_no_new_one(monitor):
    window = monitor(QUICK)
    session = window.session
    click(window.bar.record, double=True)
    until(lambda: session.recorder and session.recorder.seconds > 5, 10)
    click(window.bar.record, double=True)
    until(lambda: not session.finishing)
    assert ([path.name for path in Path().glob("run*")], session.busy) == (["run-001.h5"], False)


@pytest.mark.parametrize("popup", ["menu", "list"])
def test_one_click_on_stop_is_enough_while_a_popup_is_open(monitor, qtbot, popup):
    window = monitor(QUICK)
    click(window.bar.record)
    until(lambda: window.session.recorder)
    menus = window.menuBar()
    click(menus, menus.actionGeometry(menus.actions()[0]).center()) if popup == "menu" else click(
        window.live.traces.span
    )
    qtbot.wait(250)
    assert QApplication.activePopupWidget()
    click(window.bar.record)
    until(lambda: not window.session.finishing, 10)
    assert (window.session.busy, QApplication.activePopupWidget()) == (False, None)


def test_a_double_click_on_start_confirms_no_level(monitor, qtbot):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(CALIBRATE)
    pressed = []
    window.calibrate.go.clicked.connect(lambda: pressed.append(window.calibrate.go.text()))
    click(window.calibrate.go, double=True)
    until(lambda: window.calibrate.controller.progress)
    assert (len(pressed), any(window.calibrate.controller.progress.taken)) == (1, False)


def test_the_second_click_never_reaches_what_has_taken_the_place_but_a_later_one_does(monitor, qtbot):
    window = monitor(QUICK)
    done = []
    window.banners.post(
        "first", "bad", "One", Remedy("Do", lambda: window.banners.post("second", "bad", "Two", next_one))
    )
    next_one = Remedy("Do", lambda: done.append("second"))
    qtbot.wait(1)
    first = window.banners.findChild(QWidget, "first").findChild(QAbstractButton)
    place = first.mapTo(window, first.rect().center())
    click(window, place, double=True)
    assert (list(window.banners.texts), done) == (["second"], [])
    click(window, place)
    assert done == ["second"]


def test_no_banner_moves_a_control_and_each_can_be_read_in_full(monitor, qtbot):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(WAVES)
    qtbot.wait(1)
    controls = [each for each in window.centralWidget().findChildren(QWidget) if isinstance(each, CONTROLS)]
    places = [each.mapTo(window, QPoint()) for each in controls]
    for number, state in enumerate(("bad", "good", "doubtful", "good")):
        window.banners.post(f"banner {number}", state, "A long sentence about a cable. " * 10)
    qtbot.wait(1)
    banners = [window.banners.findChild(QWidget, key) for key in window.banners.texts]
    assert ([each.isVisible() for each in banners], window.banners.more.text()[:6]) == ([1, 0, 0, 1], "2 more")
    assert window.banners.geometry().bottom() < window.centralWidget().y()
    press(qtbot, window.banners.more)
    qtbot.wait(1)
    assert [each.isVisible() and not each.align_text() for each in banners] == [True] * 4
    assert [each.mapTo(window, QPoint()) for each in controls] == places


class Monkey:
    """Clicks and double-clicks whatever is in sight. It leaves out only what is there to end the run."""

    def __init__(self, window, seed):
        self.window = window
        self.random = random.Random(seed)
        self.touched = set()

    def controls(self):
        tops = [top for top in QApplication.topLevelWidgets() if top.isVisible() and not isinstance(top, QFileDialog)]
        widgets = [each for top in tops for each in top.findChildren(QWidget) if each.window() is top]
        in_sight = [each for each in widgets if isinstance(each, CONTROLS) and not each.visibleRegion().isEmpty()]
        stops = ("■  Stop", "Stop the run")
        return [each for each in in_sight if not (isinstance(each, QAbstractButton) and each.text().startswith(stops))]

    def use(self, control):
        area = control.visibleRegion().boundingRect()
        x, y = self.random.randint(area.left(), area.right()), self.random.randint(area.top(), area.bottom())
        self.touched.add(control)
        click(control, QPoint(x, y), double=self.random.random() < 0.5)
        if popup := QApplication.activePopupWidget():
            self.choose_in(popup)

    def choose_in(self, popup):
        if isinstance(popup, QMenu):
            action = self.random.choice([each for each in popup.actions() if "F9" not in each.text()])
            click(popup, popup.actionGeometry(action).center())
        else:
            click(popup, QPoint(5, self.random.randrange(popup.height())))
        while popup := QApplication.activePopupWidget():
            popup.close()

    def check_and_tidy(self):
        assert QApplication.activeModalWidget() is None
        assert self.window.session.busy
        for top in QApplication.topLevelWidgets():
            if (
                top is not self.window
                and top.isVisible()
                and (isinstance(top, QFileDialog) or self.random.random() < 0.2)
            ):
                top.close()

    def go_through_every_tab(self):
        window = self.window
        for tab in self.random.sample(range(window.tabs.count()), window.tabs.count()):
            window.tabs.setCurrentIndex(tab)
            QApplication.processEvents()
            for _ in range(150):  # A click may bring new controls into sight, or go to another tab.
                window.tabs.setCurrentIndex(tab)
                untouched = [each for each in self.controls() if each not in self.touched]
                if not untouched:
                    break
                self.use(self.random.choice(untouched))
                self.check_and_tidy()
            for menu in window.menuBar().actions():
                click(window.menuBar(), window.menuBar().actionGeometry(menu).center())
                self.choose_in(QApplication.activePopupWidget())
                self.check_and_tidy()


@pytest.mark.parametrize(("seed", "plays"), [(1, False), (2, True)])
def test_no_click_anywhere_harms_a_run_and_stop_then_works(monitor, qtbot, monkeypatch, tmp_path, seed, plays):
    """An exception in any slot fails the test, by pytest-qt. The ramp that is replayed shows any lost sample."""
    for name in ("getOpenFileName", "getOpenFileNames", "getSaveFileName", "getExistingDirectory"):
        monkeypatch.setattr(QFileDialog, name, lambda *_: pytest.fail("a modal dialog"))
    asked = []
    monkeypatch.setattr(QMessageBox, "warning", lambda *_: asked.append(1) or QMessageBox.StandardButton.Yes)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: True)
    monkeypatch.setattr(QProcess, "startDetached", lambda *_: (True, 1))
    monkeypatch.setattr(QStandardPaths, "writableLocation", lambda _: str(tmp_path))
    monkeypatch.chdir(tmp_path)
    np.savetxt("ramp.txt", np.arange(30_000)[:, None] * [0.01, 1], "%.2f", ",", header="time [s],A [mm]", comments="")
    Path("simulated.toml").write_text(QUICK)
    earlier = record_run("earlier.h5", with_device(read_tank("simulated.toml"), realtime=False), duration=30)
    window = monitor(QUICK.replace("speed = 20.0", "speed = 2.0") if plays else REPLAY)
    session = window.session
    window.show_record(earlier)
    reviewed(window, "earlier.h5")
    if plays:
        window.bar.signal = write_signal(generate_signal("tank.toml", period=1.0, height=0.03, duration=600), "s.csv")

    click(window.bar.record, double=True)
    until(lambda: session.recorder and session.recorder.samples)
    monkey = Monkey(window, seed)
    monkey.go_through_every_tab()
    assert (len(monkey.touched) > 100, session.stream.playing, len(asked)) == (True, plays, plays)
    taken = session.recorder.samples
    click(window.bar.record)
    until(lambda: not session.finishing, 20)

    run = read_record("run-001.h5")
    assert (run.run.ending, run.run.gaps, run.samples >= taken, session.stream.playing) == ("stopped", (), True, False)
    assert np.isfinite(run.values).all() if plays else (np.diff(run.values[0]) == 1).all()
    assert [text for text in window.banners.texts.values() if "Please report" in text] == []
