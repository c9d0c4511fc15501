"""`wavetank review`, and opening other people's files in the monitor."""

from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QProcess, Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel, QPushButton
from pytest import approx
from windows import LIVE, QUICK, REVIEW, drop, press, reviewed, until

from wavetank.gui import session
from wavetank.tank import record_run
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.setup.tank_file import with_device

pytestmark = pytest.mark.usefixtures("converting_here")
TANK = '[tank]\ndepth = {depth}\n[[probe]]\nname = "A"\nx = 5.0\n'


def logged(path, depth=None):
    """Write another logger's file with waves of 40 mm and 1.25 s, and a tank file if there is a `depth`."""
    path = Path(path)
    path.parent.mkdir(exist_ok=True)
    time = np.arange(0, 30, 0.02)
    columns = np.column_stack([time, 20 * np.sin(2 * np.pi * time / 1.25)])
    np.savetxt(path, columns, "%.4f", ",", header="time [s],A [mm]", comments="")
    if depth:
        path.with_name("tank.toml").write_text(TANK.format(depth=depth))
    return path


def words_in_sight(window):
    widgets = [*window.findChildren(QLabel), *window.findChildren(QPushButton)]
    return " ".join([window.windowTitle(), *(widget.text() for widget in widgets if widget.isVisible())])


def test_a_record_is_opened_from_the_start_screen_with_no_device(monitor, qtbot, monkeypatch):
    monkeypatch.setattr(session, "Stream", lambda *_, **__: pytest.fail("a device was opened"))
    path, filters = logged("day/LOG001", depth=0.6), []
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *given: (str(path), filters.append(given[3])))
    window = monitor(on_files=True)
    press(qtbot, window.start.record)
    assert reviewed(window, "LOG001").probes["A"].wave_table.height.mean() == approx(0.04, rel=0.01)
    assert filters[0].startswith("All files (*)")
    for index in range(window.tabs.count()):
        window.tabs.setCurrentIndex(index)
        assert [word for word in ("SIMULATED", "F9", "onnect") if word in words_in_sight(window)] == []
    assert [top for top in QApplication.topLevelWidgets() if top.isVisible()] == [window]
    assert sorted(each.name for each in path.parent.iterdir()) == ["LOG001", "tank.toml"]

    window.setup.flume.set_text("depth", "0.5")
    press(qtbot, window.setup.save)
    until(lambda: window.review.controller.result and window.review.controller.result.tank.depth == 0.5)
    assert "simulated" not in Path("day/tank.toml").read_text()


def test_a_dropped_file_is_never_moved_and_never_gets_the_last_folders_tank(monitor):
    window = monitor(on_files=True)
    assert drop(window, logged("one/a.csv", depth=0.6)) == Qt.DropAction.CopyAction
    assert reviewed(window, "a.csv").tank.depth == 0.6
    drop(window, logged("two/b.csv"))
    until(lambda: window.folder.name == "two")
    assert (window.review.controller.opened, window.session.tank.probes) == (None, ())

    Path("deep.toml").write_text(TANK.format(depth=0.9))
    drop(window, "two/b.csv", "deep.toml")
    assert reviewed(window, "b.csv").tank.depth == 0.9
    later = monitor(on_files=True)
    assert [Path(later.start.recent.item(row).text()).name for row in range(2)] == ["two", "one"]
    later.open_paths([Path("two/b.csv")])
    assert reviewed(later, "b.csv").tank.depth == 0.9


def test_real_data_never_appear_under_the_badge_in_the_monitor(monitor):
    window = monitor(QUICK)
    drop(window, logged("real/a.csv", depth=0.6))
    reviewed(window, "a.csv")
    assert (window.tabs.currentIndex(), "SIMULATED" in words_in_sight(window)) == (REVIEW, False)
    window.tabs.setCurrentIndex(LIVE)
    assert words_in_sight(window).count("SIMULATED") == 2
    drop(window, record_run("s.h5", with_device(simulated_tank(), realtime=False), duration=3))
    reviewed(window, "s.h5")
    assert (window.tabs.currentIndex(), window.simulated.isVisible()) == (REVIEW, True)


@pytest.mark.parametrize("dropped", ["other", "other/a.csv"])
def test_the_monitor_hands_other_records_to_a_window_of_their_own(monitor, monkeypatch, dropped):
    started = []
    monkeypatch.setattr(QProcess, "startDetached", lambda _, arguments, __: (started.append(arguments), (True, 1))[1])
    logged("other/a.csv")
    window = monitor()
    drop(window, dropped)
    until(lambda: started)
    assert (started[0][-2:], window.folder) == (["review", str(Path(dropped).resolve())], Path())


def test_the_command_refuses_a_path_that_is_not_there(command, tmp_path):
    code, _, message = command("review", str(tmp_path / "missing"))
    assert (code, "no file or folder" in message) == (2, True)
