"""The menus and their keys, the manual, and the shortcut on the desktop."""

import configparser
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QStandardPaths, Qt, QUrl
from windows import QUICK, SET_UP, until

from wavetank.cli import windowed
from wavetank.gui import app
from wavetank.plumbing.system.shortcuts import write_shortcut
from wavetank.tank import read_tank

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.mark.parametrize("on_files", [False, True])
def test_f1_shows_each_tabs_own_part_of_the_manual(monitor, qtbot, on_files):
    window = monitor(on_files=on_files)
    headings = []
    for index in range(window.tabs.count()):
        window.tabs.setCurrentIndex(index)
        window.activateWindow()
        until(window.isActiveWindow)
        qtbot.keyClick(window, Qt.Key.Key_F1)
        headings.append(window.manual.pages.textCursor().block().text())
    first = ["Opening records"] if on_files else ["Live", "Calibrate", "Waves"]
    assert headings == [*first, "Runs", "Review", "Set-up"]

    window.manual.pages.anchorClicked.emit(QUrl("../reference/tank-file.md#record-and-device"))
    assert window.manual.pages.textCursor().block().text() == "[record] and [device]"
    window.manual.pages.anchorClicked.emit(QUrl("../../pyproject.toml"))
    assert "not a page of the manual" in window.manual.remark.text()


def test_the_usual_keys(monitor, qtbot):
    window = monitor(QUICK)
    qtbot.keyClick(window, Qt.Key.Key_6, CONTROL)
    assert window.tabs.currentIndex() == SET_UP
    window.setup.flume.set_text("width", "1.5")
    qtbot.keyClick(window, Qt.Key.Key_S, CONTROL)
    until(lambda: read_tank("tank.toml").width == 1.5 and not window.setup.unsaved)
    qtbot.keyClick(window, Qt.Key.Key_Tab, CONTROL)
    assert window.tabs.currentIndex() == 0
    qtbot.keyClick(window, Qt.Key.Key_Q, CONTROL)
    assert not window.isVisible()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the file that Linux desktops use")
def test_a_shortcut_runs_the_command_in_its_folder_and_replaces_no_other(command, tmp_path, monkeypatch):
    folder = tmp_path / "flume 2 é"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(QStandardPaths, "writableLocation", lambda _: str(tmp_path))
    assert "none.toml" in command("monitor", "--shortcut", "--tank", "none.toml")[2]
    Path("my tank.toml").write_text(QUICK)
    for _ in range(2):
        assert command("monitor", "--shortcut", "--tank", "my tank.toml")[0] == 0
    assert len(list(tmp_path.glob("*.desktop"))) == 2
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / "wavetank monitor - flume 2 é.desktop", "utf-8")
    arguments = shlex.split(entry["Desktop Entry"]["Exec"])
    assert (entry["Desktop Entry"]["Path"], arguments[-2:]) == (str(folder), ["monitor", "--tank=my tank.toml"])
    subprocess.run([*arguments[:-2], "--version"], check=True)


@pytest.mark.skipif(os.name != "nt", reason="only Windows has such shortcuts")
def test_a_shortcut_of_windows_has_its_program_its_arguments_and_its_folder(tmp_path):
    path = write_shortcut(tmp_path, "wavetank", [sys.executable, "review", "a folder é"], tmp_path)
    content = path.read_bytes()
    assert (path.name, content[:4]) == ("wavetank.lnk", b"L\0\0\0")
    for text in ('review "a folder é"', str(tmp_path)):
        assert text.encode("utf-16-le") in content
    assert b"python.exe" in content.replace(b"\0", b"")


def test_with_no_terminal_an_error_is_shown_in_a_box(monkeypatch, tmp_path):
    shown = []
    monkeypatch.setattr(app, "show_failure", shown.append)
    monkeypatch.setattr(windowed, "main", lambda main=windowed.main: main(["review", str(tmp_path / "gone")]))
    assert (windowed.main_with_no_terminal(), "no file or folder" in shown[0]) == (2, True)
