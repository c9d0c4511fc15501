"""Opening and driving the monitor."""

import gc
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
from PySide6.QtCore import QMimeData, QPoint, QSettings, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QFont, QFontDatabase
from PySide6.QtWidgets import QApplication

from wavetank.gui import jobs
from wavetank.gui.app import application
from wavetank.gui.review_window import ReviewWindow
from wavetank.gui.window import MonitorWindow
from wavetank.tank import read_tank
from wavetank.tank.io.opening import simulated_tank

LIVE, CALIBRATE, WAVES, RUNS, REVIEW, SET_UP = range(6)
QUICK = simulated_tank().text + "speed = 20.0  # twenty times real time\n"


def on_a_thread():
    return ThreadPoolExecutor(1, "wavetank snapshot")


def have_a_font():
    """A system with no fonts, such as a new Wine, draws each letter as a square. No window would then fit a screen."""
    if not QFontDatabase.families():
        QFontDatabase.addApplicationFont(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
        QApplication.setFont(QFont("DejaVu Sans", 9))


def opened(qtbot, tmp_path, monkeypatch):
    """Open a window on a tank file's text, or on none. Unless `apart`, its live analysis is spared a process.

    The window `on_files` is that of `wavetank review`.
    """
    monkeypatch.chdir(tmp_path)
    windows = []
    worker_process = jobs.worker_process
    application()
    have_a_font()
    gc.disable()  # as the real window does

    def open_window(text=None, *, apart=False, on_files=False):
        monkeypatch.setattr(jobs, "worker_process", worker_process if apart else on_a_thread)
        if text:
            Path("tank.toml").write_text(text)
        settings = QSettings(str(tmp_path / "monitor.ini"), QSettings.Format.IniFormat)
        tank = read_tank("tank.toml") if text else simulated_tank()
        window = ReviewWindow(settings) if on_files else MonitorWindow(tank, settings)
        windows.append(window)
        window.show()
        window.activateWindow()
        until(lambda: not window.session.connecting)
        return window

    yield open_window
    for window in windows:
        window.close_down()
        window.deleteLater()
    windows.clear()
    qtbot.wait(10)
    gc.collect()
    gc.enable()


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.005)


def press(qtbot, button):
    until(button.isEnabled)
    assert button.isVisible()
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def cells(table):
    return [
        [table.item(row, column).text() for column in range(table.columnCount())] for row in range(table.rowCount())
    ]


def drop(window, *paths):
    """Drop files as a file manager does that would move them, and return what it is told to do with them."""
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(Path(path).absolute())) for path in paths])
    actions = Qt.DropAction.MoveAction | Qt.DropAction.CopyAction
    given = (QPoint(300, 300), actions, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier)
    with warnings.catch_warnings(action="ignore"):  # The form that is not deprecated needs Qt 6.12.
        entered = QDragEnterEvent(*given)
    for event in (entered, dropped := QDropEvent(*given)):
        application().sendEvent(window, event)
    return dropped.dropAction()


def reviewed(window, name):
    review = window.review.controller
    until(lambda: review.opened and review.opened.path.name == name and not review.busy)
    return review.result


def click_cell(qtbot, table, row, column):
    table.scrollTo(index := table.model().index(row, column))
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualRect(index).center())


def type_in(qtbot, box, text):
    qtbot.keyClick(box, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(box, text)


def type_cell(qtbot, table, row, column, text):
    click_cell(qtbot, table, row, column)
    table.setFocus()
    qtbot.keyClick(table, text[0])
    qtbot.keyClicks(QApplication.focusWidget(), text[1:])
    qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)
    until(lambda: table.state() != table.State.EditingState)
