"""Opening and driving the monitor."""

import gc
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QSettings, Qt

from wavetank.gui import jobs
from wavetank.gui.app import application
from wavetank.gui.window import MonitorWindow
from wavetank.tank import read_tank
from wavetank.tank.io.opening import simulated_tank

LIVE, CALIBRATE, WAVES, RUNS, REVIEW, SET_UP = range(6)
QUICK = simulated_tank().text + "speed = 20.0  # twenty times real time\n"


def on_a_thread():
    return ThreadPoolExecutor(1, "wavetank snapshot")


def opened(qtbot, tmp_path, monkeypatch):
    """Open a window on a tank file's text, or on none. Unless `apart`, its live analysis is spared a process."""
    monkeypatch.chdir(tmp_path)
    windows = []
    worker_process = jobs.worker_process
    application()
    gc.disable()  # as the real window does

    def open_window(text=None, *, apart=False):
        monkeypatch.setattr(jobs, "worker_process", worker_process if apart else on_a_thread)
        if text:
            Path("tank.toml").write_text(text)
        window = MonitorWindow(
            read_tank("tank.toml") if text else simulated_tank(),
            QSettings(str(tmp_path / "monitor.ini"), QSettings.Format.IniFormat),
        )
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
        application().processEvents()
        time.sleep(0.005)


def press(qtbot, button):
    until(button.isEnabled)
    assert button.isVisible()
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def cells(table):
    return [
        [table.item(row, column).text() for column in range(table.columnCount())] for row in range(table.rowCount())
    ]
