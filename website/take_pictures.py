"""Takes the pictures of the tutorials and of the window, by following the tutorials with mouse and keyboard.

Run `python website/take_pictures.py` after the window has changed. It needs no screen, and takes about a minute.
"""

import gc
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))  # for the module that drives the window

from PySide6.QtCore import QSettings
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox, QWidget
from windows import CALIBRATE, LIVE, RUNS, WAVES, drop, press, reviewed, type_cell, type_in, until

from wavetank.analysis import analyse, make_figures
from wavetank.gui.app import application
from wavetank.gui.review_window import ReviewWindow
from wavetank.gui.window import MonitorWindow
from wavetank.tank import read_tank
from wavetank.tank.io.opening import bundled_config

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"
TASKS = ROOT / "docs" / "tasks"
FOLDER = Path(tempfile.gettempdir(), "flume")  # Its name is seen in the pictures.
SMALL_SCREEN = (1366, 700)
X_COLUMN = 1


def save(window: QWidget, path: Path) -> None:
    """Save a window as it looks, once it has been drawn."""
    QTest.qWait(300)
    window.grab().save(str(path))


def draw_traces() -> None:
    """Save the figure of the traces from the example's report."""
    result = analyse(ROOT / "examples" / "run.csv", ROOT / "examples" / "tank.toml")
    make_figures(result)["traces"].savefig(TUTORIALS / "traces.png", dpi=120)


def import_a_record(settings: QSettings) -> None:
    """Describe the example's record in the dialog that opens for a file with no tank file."""
    shutil.copy(ROOT / "examples" / "run.csv", "run.csv")
    tank = read_tank(ROOT / "examples" / "tank.toml")
    window = ReviewWindow(settings)
    window.show()
    drop(window, "run.csv")
    until(lambda: window.importing and "Reading" not in window.importing.title.text())
    dialog = window.importing
    dialog.activateWindow()
    until(dialog.isActiveWindow)
    for key in ("depth", "length"):
        type_in(QTest, dialog.flume.boxes[key], str(getattr(tank, key)))
    for row, probe in enumerate(tank.probes):
        type_cell(QTest, dialog.columns.table, row, X_COLUMN, str(probe.x))
    save(dialog, TUTORIALS / "importing.png")
    press(QTest, dialog.save)
    reviewed(window, "run.csv")
    window.close_down()


def calibrate(window: MonitorWindow) -> None:
    """Calibrate at the default levels."""
    tab = window.calibrate
    window.tabs.setCurrentIndex(CALIBRATE)
    tab.hands_free.setChecked(True)
    press(QTest, tab.go)
    until(lambda: "Accept" in tab.go.text(), 300)
    save(window, TUTORIALS / "calibrate.png")
    press(QTest, tab.go)


def run_a_list(window: MonitorWindow) -> None:
    """Run three tests, and take pictures during the second."""
    tab, session = window.waves, window.session
    window.tabs.setCurrentIndex(WAVES)
    type_in(QTest, tab.form.boxes["height"], "0.04")
    type_in(QTest, tab.form.boxes["duration"], "90")
    for period in ("1.1", "1.25", "1.4"):
        type_in(QTest, tab.form.boxes["period"], period)
        press(QTest, tab.add)
    until(lambda: len(tab.list.statuses) == 3)

    def has_reached(test: str, seconds: float) -> bool:
        recorder = session.recorder
        return bool(recorder and recorder.path.name.startswith(test) and recorder.seconds > seconds)

    with patch.object(QMessageBox, "warning", return_value=QMessageBox.StandardButton.Yes):
        press(QTest, tab.list.run)
        until(lambda: has_reached("02", 40), 300)
    save(window, TASKS / "waves.png")
    window.tabs.setCurrentIndex(LIVE)
    until(lambda: has_reached("02", 70))
    save(window, TASKS / "monitor.png")
    until(lambda: "list" in window.banners.texts, 300)


def work_for_a_day(settings: QSettings) -> None:
    """Calibrate, run a list of tests and look at the runs, at ten times the speed of the clock."""
    Path("tank.toml").write_text(bundled_config("simulated.toml") + "speed = 10.0\n")
    window = MonitorWindow(read_tank("tank.toml"), settings)
    window.resize(*SMALL_SCREEN)
    window.show()
    window.activateWindow()
    until(lambda: window.session.live)
    calibrate(window)
    run_a_list(window)
    window.tabs.setCurrentIndex(RUNS)
    runs = window.runs
    until(lambda: runs.table.rowCount() == 3 and not runs.controller.busy and not runs.figure.busy)
    save(window, TUTORIALS / "runs.png")
    window.close_down()


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    gc.disable()  # A window that another thread collects would crash Qt.
    application()
    draw_traces()
    for tutorial in (import_a_record, work_for_a_day):
        FOLDER.mkdir()
        own_settings = QSettings(str(FOLDER / "window.ini"), QSettings.Format.IniFormat)
        try:
            with chdir(FOLDER):
                tutorial(own_settings)
        finally:
            own_settings.sync()  # Otherwise Qt would write them later, and make the folder again.
            shutil.rmtree(FOLDER)
