"""From another logger's file and no tank file to results, with mouse and keyboard."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QApplication, QFileDialog
from pytest import approx
from windows import cells, click_cell, drop, press, reviewed, type_cell, type_in, until

from wavetank.gui.importing import dialog as importing
from wavetank.gui.places import find_opening
from wavetank.tank import read_tank

NAME, X, UNIT, _, GAIN, KIND = range(6)


def copied(data, *names):
    """Copy real records into a folder that has no tank file."""
    Path("records").mkdir()
    for name in names:
        shutil.copy(data / name, "records")
    return Path("records", Path(names[0]).name)


def dialog_on(window, path):
    drop(window, path)
    until(lambda: window.importing and window.importing.isVisible() and "Reading" not in window.importing.title.text())
    window.importing.activateWindow()
    until(window.importing.isActiveWindow)
    return window.importing


def asks_for(dialog, words):
    until(lambda: words in dialog.problem.text(), 10)
    assert not dialog.save.isEnabled()


def type_positions(qtbot, dialog, positions, first_row=0):
    for row, x in enumerate(positions, first_row):
        type_cell(qtbot, dialog.columns.table, row, X, x)


def saved_set_up(qtbot, window, name):
    earlier = window.review.controller.result
    window.activateWindow()
    until(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    until(lambda: window.review.controller.result not in (None, earlier))
    return reviewed(window, name)


def test_ntnus_records_with_a_body(monitor, qtbot, data):
    window = monitor(on_files=True)
    dialog = dialog_on(window, copied(data, "ntnu/2062.csv", "ntnu/2111.csv"))
    assert [name for name, _, is_probe in dialog.columns.lanes() if is_probe] == [f"WP_{n}" for n in (1, 2, 3, 4, 6)]
    assert ("200 Hz" in dialog.title.text(), dialog.reading.boxes["rate"].isEnabled()) == (True, False)
    for key, text in {"depth": "1", "length": "13,63", "width": "0.6"}.items():
        type_in(qtbot, dialog.flume.boxes[key], text)
    type_positions(qtbot, dialog, ["3", "4.95", "5.2", "5.5", "8.5"], first_row=1)
    press(qtbot, dialog.save)
    reviewed(window, "2062.csv")

    window.tabs.setCurrentIndex(window.pages.indexOf(window.setup))
    structure = window.setup.pages.forms["structure"]
    qtbot.keyClicks(structure.boxes["kind"], "barrier")
    for key, text in {"x": "7", "length": "0.4", "draft": "0.2"}.items():
        type_in(qtbot, structure.boxes[key], text)
    results = [saved_set_up(qtbot, window, "2062.csv")]
    drop(window, "records/2111.csv")
    results.append(reviewed(window, "2111.csv"))
    # These are the harmonic fits of the records' README.
    assert [result.incident_height.value for result in results] == approx([0.0394, 0.0230], rel=0.03)
    assert [result.kr.value for result in results] == approx([0.91, 0.95], abs=0.03)
    assert [result.kt.value for result in results] == approx([0.34, 0.08], abs=0.03)


def test_dingemans_record_over_its_bar(monitor, qtbot, data):
    window = monitor(on_files=True)
    dialog = dialog_on(window, copied(data, "dingemans/Dingemans.csv"))
    type_in(qtbot, dialog.flume.boxes["depth"], "0.8")
    press(qtbot, dialog.columns.tick_all)
    asks_for(dialog, "Give the unit of x1, x2")
    qtbot.keyClicks(dialog.columns.unit, "m")
    type_positions(qtbot, dialog, ["3.04", "9.44", "20.04", "26.04", "30.44", "37.04"])
    press(qtbot, dialog.save)
    reviewed(window, "Dingemans.csv")

    window.tabs.setCurrentIndex(window.pages.indexOf(window.setup))
    window.setup.flume.boxes["bed"].insertPlainText("11,01\t0,8\n23,04\t0,2\n27,04\t0,2\n33,07\t0,8\n")  # as if pasted
    type_in(qtbot, window.setup.pages.forms["analysis"].boxes["window"], "50 70")
    result = saved_set_up(qtbot, window, "Dingemans.csv")
    amplitudes = np.array([row[1:4] for row in cells(window.review.views["Shape"])], dtype=float)
    assert (result.period.value, result.tank.bed[1]) == (approx(2.857, abs=0.005), (23.04, 0.2))
    assert amplitudes[:, 0] == approx([21.2, 19.2, 25.0, 18.5, 12.1, 12.3], abs=0.5)
    assert amplitudes[:, 1] == approx([1.0, 0.8, 3.9, 12.9, 19.0, 14.9], abs=0.5)
    assert amplitudes[:, 2] == approx([0.2, 0.2, 0.8, 11.5, 8.5, 10.5], abs=0.5)


def test_jsces_files_with_no_header_no_time_and_no_extension(monitor, qtbot, data):
    window = monitor(on_files=True)
    dialog = dialog_on(window, copied(data, "jsce-reflection/Data_W-1_s", "jsce-reflection/Data_W-1_a"))
    asks_for(dialog, "depth")
    assert dialog.lines.toPlainText().split("\n")[0] == Path("records/Data_W-1_s").read_text().split("\n")[0]
    type_in(qtbot, dialog.flume.boxes["depth"], "0.3")
    asks_for(dialog, "Enter the rate")
    type_in(qtbot, dialog.reading.boxes["rate"], "10")
    asks_for(dialog, "Give the unit")
    qtbot.keyClicks(dialog.columns.unit, "cm")
    asks_for(dialog, "Give the x")
    type_positions(qtbot, dialog, ["0", "0.15"])
    assert [path.name for path in Path("records").glob("*.*")] == []
    press(qtbot, dialog.save)
    results = [reviewed(window, "Data_W-1_s")]
    drop(window, "records/Data_W-1_a")
    results.append(reviewed(window, "Data_W-1_a"))
    # These are from the authors' own spectra.
    assert [result.incident_height.value for result in results] == approx([0.03418, 0.0325], rel=0.03)
    assert [result.kr.value for result in results] == approx([0.780, 0.091], abs=0.03)


def test_jsces_one_gauge_at_sea(monitor, qtbot, data):
    window = monitor(on_files=True)
    dialog = dialog_on(window, copied(data, "jsce-crossing/901.txt"))
    type_in(qtbot, dialog.flume.boxes["depth"], "15.03")
    qtbot.keyClicks(dialog.columns.unit, "m")
    type_positions(qtbot, dialog, ["0"])
    press(qtbot, dialog.save)
    reviewed(window, "901.txt")
    ((_, _, significant, _, highest, period, *_),) = cells(window.review.views["Sea"])
    assert [float(significant), float(highest), float(period)] == approx([2.623, 4.364, 7.613], rel=0.02)


def test_a_folder_is_imported_by_its_commonest_kind_of_file_unless_a_campaign_describes_it(tmp_path):
    for name in ("a note.txt", "run1.csv", "run2.csv"):
        (tmp_path / name).write_text("1,2\n3,4\n")
    assert find_opening([tmp_path], {}).undescribed.name == "run1.csv"
    (tmp_path / "campaign.toml").touch()
    opening = find_opening([tmp_path / "campaign.toml"], {})
    assert (opening.folder, opening.tank_file, opening.undescribed) == (tmp_path, None, None)


def logged(header="time [s],left,Fx [N],right"):
    """Write waves of 40 mm in cm, a force, and the same waves in volts at 20 mm/V."""
    Path("records").mkdir()
    time = np.arange(0, 20, 0.02)
    wave = np.sin(2 * np.pi * time / 1.25)
    np.savetxt("records/a.csv", np.column_stack([time, 2 * wave, wave, wave]), "%.4f", ",", header=header, comments="")
    return Path("records/a.csv")


@pytest.mark.parametrize("header", ["time [s],left,Fx [N],right", "time [s],WG,Fx [N],WG"])
def test_renamed_probes_a_gain_and_another_channel(monitor, qtbot, header):
    window = monitor(on_files=True)
    dialog = dialog_on(window, logged(header))
    table = dialog.columns.table
    type_in(qtbot, dialog.flume.boxes["depth"], "0.6")
    typed = {(0, NAME): '<b>"A"', (0, X): "5", (0, UNIT): "cm", (1, KIND): "force", (2, X): "7 m", (2, UNIT): "V"}
    for (row, column), text in (typed | {(2, GAIN): "0,02"}).items():
        type_cell(qtbot, table, row, column, text)
    asks_for(dialog, "Column 4, x, m: '7 m' is not a number")
    type_cell(qtbot, table, 2, X, "7")
    click_cell(qtbot, table, 0, X)
    qtbot.keyClick(table, "9")
    for _ in range(2):  # The first takes the typing back, and the second does not close the dialog.
        qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Escape)
    assert (dialog.columns.cell(0, "x").text(), dialog.isVisible()) == ("5", True)
    press(qtbot, dialog.save)
    result = reviewed(window, "a.csv")
    assert [probe.wave_table.height.mean() for probe in result.probes.values()] == approx([0.04, 0.04], rel=0.01)
    assert (next(iter(result.probes)), list(result.channels)) == ('<b>"A"', ["Fx"])


def test_a_read_only_folder_gets_its_tank_file_elsewhere_and_only_once_that_is_said(monitor, qtbot, monkeypatch):
    record = logged("time [s],A [cm],Fx [N],B [cm]")
    monkeypatch.setattr(importing, "folder_write_error", lambda folder: folder.name == "records" and PermissionError())
    monkeypatch.setattr(QStandardPaths, "writableLocation", lambda _: str(Path("documents").absolute()))
    window = monitor(on_files=True)
    dialog = dialog_on(window, record)
    type_in(qtbot, dialog.flume.boxes["depth"], "0.6")
    type_cell(qtbot, dialog.columns.table, 0, X, "5")
    click_cell(qtbot, dialog.columns.table, 2, X)
    qtbot.keyClick(dialog.columns.table, "7")  # No Enter is needed.
    press(qtbot, dialog.save)
    until(lambda: "read-only" in dialog.problem.text())
    assert ("documents" in dialog.place.text(), list(Path().rglob("*.toml"))) == (True, [])
    press(qtbot, dialog.save)
    reviewed(window, "a.csv")
    assert (list(Path("records").iterdir()), read_tank("documents/wavetank/records/tank.toml").depth) == ([record], 0.6)
    later = monitor(on_files=True)
    drop(later, record)
    assert reviewed(later, "a.csv").tank.depth == 0.6


def test_a_second_import_replaces_no_tank_file_and_a_bad_file_is_explained(monitor, qtbot, monkeypatch):
    record = logged("time [s],A [cm],Fx [N],B [cm]")
    Path("records/tank.toml").write_text('[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\nx = 5.0\n')
    Path("records/notes").write_text("no numbers here")
    window = monitor(on_files=True)
    window.open_paths([record])
    reviewed(window, "a.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("records/notes", ""))
    qtbot.keyClick(window, Qt.Key.Key_I, Qt.KeyboardModifier.ControlModifier)
    dialog = window.importing
    until(lambda: "could not be read" in dialog.title.text())
    assert (dialog.place.text().endswith("tank-2.toml"), dialog.lines.toPlainText()) == (True, "no numbers here")
    asks_for(dialog, "notes")
    press(qtbot, dialog.cancel)
    assert (window.review.controller.opened.path.name, window.banners.texts) == ("a.csv", {})
