"""A folder of runs in the window: listing, correcting, overruling, stepping through, and saving what is shown."""

import csv
import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyqtgraph as pg
import pytest
from campaigns import TANK, THING, rows_of, write_run
from PySide6.QtCore import QLocale, QPointF, Qt
from PySide6.QtGui import QDesktopServices, QImage
from PySide6.QtWidgets import QApplication, QFileDialog
from pytest import approx
from windows import CALIBRATE, QUICK, cells, press, reviewed, until

from wavetank.analysis import analyse
from wavetank.calibration import add_to_history, fit_calibration, in_force
from wavetank.gui.parts.table_text import spreadsheet_rows
from wavetank.gui.parts.widgets import TableView
from wavetank.plumbing.text_table import TextTable
from wavetank.tank import read_tank, record_run
from wavetank.tank.setup.tank_file import with_device

pytestmark = pytest.mark.usefixtures("converting_here", "quick")
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(autouse=True)
def no_browser_and_no_workers(monkeypatch):
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: True)
    monkeypatch.setattr("wavetank.analysis.batch.recalibration.available_cores", lambda: 1)


def choose(monkeypatch, name):
    for dialog in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(name), ""))


def listed(window, *paths):
    """Return each run's row by its file and its headings, once all are analysed."""
    runs = window.runs
    if paths:
        window.open_paths([Path(path) for path in paths])
    else:
        window.tabs.setCurrentIndex(window.pages.indexOf(runs))
    until(lambda: runs.isVisible() and runs.table.rowCount() and not runs.controller.busy)
    headings = [runs.table.horizontalHeaderItem(column).text() for column in range(runs.table.columnCount())]
    return {row[0]: dict(zip(headings, row, strict=True)) for row in cells(runs.table)}


def numbers(rows, heading):
    return [float(row[heading].split()[0]) for row in rows.values()]


def click_row(qtbot, table, row, modifier=Qt.KeyboardModifier.NoModifier):
    table.scrollTo(index := table.model().index(row, 0))
    qtbot.mouseClick(table.viewport(), LEFT, modifier, table.visualRect(index).center())


def type_times(qtbot, boxes, start, end):
    for box, text in ((boxes.start, start), (boxes.end, end)):
        box.setFocus()
        box.selectAll()
        qtbot.keyClicks(box, text)
    qtbot.keyClick(boxes.end, Qt.Key.Key_Return)


def save_figure(qtbot, window, name):
    press(qtbot, window.review.figure)
    until(QApplication.activePopupWidget)
    menu = QApplication.activePopupWidget()
    action = next(action for action in menu.actions() if action.text().startswith(name))
    window.banners.clear("report")
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
    until(lambda: "report" in window.banners.texts)


@pytest.fixture
def window(monitor):
    """Three runs of another logger, one with no extension, with Kt = 0.5, 0.6 and 0.7."""
    window = monitor(on_files=True)
    for name, period, kt in (("a.csv", 1.0, 0.5), ("b", 1.2, 0.6), ("day2/=c.csv", 1.4, 0.7)):
        write_run(f"runs/{name}", period=period, kt=kt)
    Path("runs/tank.toml").write_text(THING + TANK)
    Path("runs/README.md").write_text("no record")
    return window


def test_any_folder_is_a_campaign_to_step_through(window, qtbot):
    Path("runs/b.txt").write_text("notes of the day")
    rows = listed(window, "runs")
    assert rows.pop("b.txt")["State"] == "no result"
    assert (list(rows), numbers(rows, "Kt")) == (["a.csv", "b", "day2/=c.csv"], approx([0.5, 0.6, 0.7], abs=0.003))
    click_row(qtbot, window.runs.table, 1)
    press(qtbot, window.runs.open)
    assert reviewed(window, "b").kt.value == approx(0.6, abs=0.003)
    press(qtbot, window.review.next)
    until(lambda: "problem" in window.banners.texts)
    press(qtbot, window.review.next)
    assert reviewed(window, "=c.csv").kt.value == approx(0.7, abs=0.003)
    assert (window.review.next.isEnabled(), window.runs.table.currentRow()) == (False, 3)


def test_several_runs_are_rejected_and_accepted_and_no_control_moves(window, qtbot):
    listed(window, "runs")
    runs = window.runs
    controls = (runs.process, runs.reject, runs.reason, runs.table)
    places = [control.geometry() for control in controls]
    click_row(qtbot, runs.table, 0)
    click_row(qtbot, runs.table, 2, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(runs.reason, "a boat")
    press(qtbot, runs.reject)
    assert [row["State"] for row in listed(window).values()] == ["rejected", "", "rejected"]
    press(qtbot, runs.process)
    qtbot.mouseDClick(runs.process, LEFT)
    QApplication.processEvents()
    assert [control.geometry() for control in controls] == places
    until(lambda: "report" in window.banners.texts)
    assert [row["reason"] for row in rows_of("runs/results/results.csv")] == ["a boat", "", "a boat"]
    press(qtbot, runs.accept)
    assert [row["State"] for row in listed(window).values()] == [""] * 3


def test_the_figure_has_any_axes_and_a_click_opens_a_run(window, qtbot, monkeypatch):
    write_run("runs/repeat.csv", period=1.2, kt=0.6, seed=1)
    meshes = {"a": "fine", "b": "<b>wide", "repeat": "<b>wide", "=c": "fine"}
    labels = (f'[run."{name}"]\nlabels = {{ mesh = "{mesh}" }}\n' for name, mesh in meshes.items())
    Path("runs/campaign.toml").write_text("".join(labels))
    listed(window, "runs")
    figure = window.runs.figure

    def drawn(**axes):
        for axis, name in axes.items():
            until(lambda: not figure.busy)
            figure.boxes[axis].setCurrentIndex(figure.boxes[axis].findData(name))
        until(lambda: not figure.busy)
        items = (item for item in figure.plot.item.items if isinstance(item, pg.ScatterPlotItem))
        return {item.name(): np.transpose(item.getData()) for item in items}

    points = drawn(y="transmitted_height", by="mesh")
    assert points["mesh fine"] == approx(np.array([[1.0, 20], [1.4, 28]]), rel=0.005)
    assert points["mesh <b>wide"] == approx(np.array([[1.2, 24]]), rel=0.005)
    assert "&lt;b&gt;wide" in figure.plot.legend.text()
    choose(monkeypatch, "heights.pdf")
    press(qtbot, figure.save)
    until(lambda: "report" in window.banners.texts)
    assert Path("heights.pdf").read_bytes().startswith(b"%PDF")

    drawn(y="kt", by="", x="mesh")
    place = QPointF(figure.plot.shown.categories.index("<b>wide"), 0.6)
    qtbot.mouseClick(figure.plot.viewport(), LEFT, pos=figure.plot.mapFromScene(figure.plot.box.mapViewToScene(place)))
    reviewed(window, "b")
    assert sorted(index.data() for index in window.runs.table.selectionModel().selectedRows()) == ["b", "repeat.csv"]


def test_a_tank_file_for_some_runs_goes_into_the_campaign_file(window, qtbot, monkeypatch):
    Path("runs/campaign.toml").write_text('title = "Mine"  # as typed\n')
    Path("deep.toml").write_text(THING + TANK.replace("0.6\n", "0.61\n", 1))
    listed(window, "runs")
    click_row(qtbot, window.runs.table, 2)
    choose(monkeypatch, "deep.toml")
    press(qtbot, window.runs.tank)
    assert [row["Tank file"] for row in listed(window).values()] == ["tank.toml", "tank.toml", "deep.toml"]
    assert Path("runs/campaign.toml").read_text().startswith('title = "Mine"  # as typed\n')
    press(qtbot, window.runs.open)
    assert reviewed(window, "=c.csv").tank.depth == 0.61
    Path("runs/campaign.toml").write_text("titel = 1")
    window.tabs.setCurrentIndex(window.pages.indexOf(window.runs))
    until(lambda: "titel" in window.runs.warnings.toPlainText())


def test_windows_are_typed_and_faults_overruled(window, qtbot):
    table = np.loadtxt("runs/a.csv", delimiter=",", skiprows=1)
    table[600:, 2] += 0.015
    np.savetxt("runs/a.csv", table, "%.6f", ",", header=Path("runs/b").read_text().split("\n")[0], comments="")
    window.open_paths([Path("runs/a.csv")])
    reviewed(window, "a.csv")
    tab = window.review

    def stored():
        reviewed(window, "a.csv")
        return analyse("runs/a.csv", "runs/tank.toml")

    for wrong in (("9", "3"), ("x", "3"), ("80", "90")):
        window.banners.clear("problem")
        type_times(qtbot, tab.limits.boxes["window"], *wrong)
        assert ("problem" in window.banners.texts, tab.controller.windows) == (True, None)
    type_times(qtbot, tab.limits.boxes["window"], "3,5", "20")
    assert stored().probes["A"].window == tab.controller.result.probes["A"].window == approx((3.5, 20))

    tab.tables.setCurrentWidget(tab.faults)
    assert [row[::2] for row in cells(tab.faults.table)] == [["B", "zero shifted"]]
    click_row(qtbot, tab.faults.table, 0)
    press(qtbot, tab.faults.sound)
    assert "level_jump" not in [fault.cause for fault in stored().probes["B"].annotations]
    assert cells(tab.faults.table)[-1][2:] == ["zero shifted", "called sound by hand"]
    click_row(qtbot, tab.faults.table, tab.faults.table.rowCount() - 1)
    press(qtbot, tab.faults.undo)
    assert [fault.cause for fault in stored().probes["B"].annotations] == ["level_jump"]
    tab.faults.probe.setCurrentText("E")
    press(qtbot, tab.faults.faulty)
    assert (stored().probes["E"].window, stored().probes["A"].window) == (None, approx((3.5, 20)))


def test_figures_and_tables_are_saved_and_no_record_is_replaced(window, qtbot, monkeypatch):
    window.open_paths([Path("runs/a.csv")])
    reviewed(window, "a.csv")
    choose(monkeypatch, "flume.svg")
    save_figure(qtbot, window, "Flume")
    choose(monkeypatch, "view")
    save_figure(qtbot, window, "This view")
    assert ("<svg" in Path("flume.svg").read_text(), QImage("view.png").size()) == (True, window.review.traces.size())

    choose(monkeypatch, "probes")
    press(qtbot, window.review.save)
    until(Path("probes.csv").exists)
    assert [float(row["H mm"]) for row in rows_of("probes.csv")] == approx([40, 40, 40, 20, 20], abs=0.2)
    record = Path("runs/b").rename("b.csv").read_bytes()
    choose(monkeypatch, "b.csv")
    press(qtbot, window.review.save)
    until(lambda: "might be a record" in window.banners.texts.get("problem", ""))
    assert Path("b.csv").read_bytes() == record

    monkeypatch.setattr(QLocale, "system", lambda: QLocale(QLocale.Language.German))
    listed(window)
    press(qtbot, window.runs.copy)
    first, _ = csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t")
    assert (first["Run"], first["Kt"][:4], first["± (95 %) of Kt"][:3]) == ("a.csv", "0,50", "0,0")


def test_text_in_a_table_never_becomes_a_formula(qtbot):
    view = TableView()
    view.show_table(TextTable("", ("=A", "B"), [("=1+1", "-1.5 ± 0.2"), ("-", "not measured"), ("-2+3", "+5.0%")]))
    expected = [
        ["'=A", "B", "± (95 %) of B"],
        ["'=1+1", "-1.5", "0.2"],
        ["", "not measured", ""],
        ["'-2+3", "+5.0%", ""],
    ]
    assert spreadsheet_rows(view) == expected


def test_each_peak_is_listed_and_shown(monitor, qtbot):
    window = monitor(on_files=True)
    time = np.arange(6000) / 1000
    force = np.interp(time, [1, 1.01, 1.05, 4, 4.01, 4.05], [5, 25, 5, 5, 45, 5])
    force += np.random.default_rng(0).normal(0, 0.01, time.size)
    np.savetxt("snap.csv", np.column_stack([time, force]), "%.4f", ",", header="t,line [N]", comments="")
    Path("tank.toml").write_text('tank = { depth = 0.6 }\nchannel = [{ name = "line", kind = "force" }]')
    window.open_paths([Path("snap.csv")])
    reviewed(window, "snap.csv")
    tab = window.review
    tab.tables.setCurrentIndex([tab.tables.tabText(index) for index in range(tab.tables.count())].index("Peaks"))
    peaks = np.array([row[:2] for row in spreadsheet_rows(tab.peak_view)[1:]], dtype=float)
    assert peaks == approx(np.array([[4.01, 40], [1.01, 20]]), abs=0.05)
    click_row(qtbot, tab.peak_view, 1)
    assert np.mean(tab.traces.x_range) == approx(1.01, abs=0.002)


def test_ntnu_folder_with_its_two_set_ups(monitor, qtbot, monkeypatch, data):
    window = monitor(on_files=True)
    Path("ntnu").mkdir()
    for name in ("1062_1.csv", "2062.csv", "2091.csv", "empty.toml", "fixed-body.toml"):
        shutil.copyfile(data / "ntnu" / name, Path("ntnu", name))
    listed(window, "ntnu", "ntnu/empty.toml")
    runs = window.runs
    click_row(qtbot, runs.table, 1)
    click_row(qtbot, runs.table, 2, Qt.KeyboardModifier.ShiftModifier)
    choose(monkeypatch, "ntnu/fixed-body.toml")
    press(qtbot, runs.tank)
    rows = listed(window)
    assert numbers(rows, "Kr") == approx([0.01, 0.91, 0.93], abs=0.03)
    assert numbers(rows, "Kt") == approx([1.01, 0.34, 0.19], abs=0.03)
    press(qtbot, runs.process)
    until(lambda: "report" in window.banners.texts)
    processed = rows_of("ntnu/results/results.csv")
    assert [float(row["kr"]) for row in processed] == approx(numbers(rows, "Kr"), abs=0.001)

    press(qtbot, runs.open)
    reviewed(window, "2062.csv")
    assert not window.review.tiles.lines["Kr"].doubt
    type_times(qtbot, window.review.limits.boxes["window"], "35", "41")
    reviewed(window, "2062.csv")
    assert window.review.tiles.lines["Kr"].doubt == "cannot exceed 1"
    row = listed(window)["2062.csv"]
    assert (row["State"], "_" in row["Warnings"].replace("WP_", ""), " " in row["Warnings"]) == (
        "impossible",
        False,
        True,
    )


def a_simulated_day(window, error_of_d):
    """Record three runs after a calibration that has D's gain too low by this factor. Return a right one."""
    gains = {name: gain for name, (gain, _) in window.session.stream.sampling.device["gains"].items()}
    levels = np.array([-0.2, 0, 0.2])
    for hours, wrong in ((2, {}), (1, {"D": gains["D"] / error_of_d})):
        volts = {name: levels / gain for name, gain in (gains | wrong).items()}
        calibration = fit_calibration(levels, volts, time=datetime.now().astimezone() - timedelta(hours=hours))
        add_to_history(calibration.model_copy(update={"simulated": True}), "calibrations")
    for period in (1.0, 1.2, 1.4):
        tank = with_device(read_tank("tank.toml"), realtime=False, period=period)
        record_run(f"T{period}.h5", tank, duration=40, calibration=in_force())
    return heights_at_d()


def heights_at_d():
    return np.array([analyse(path).probes["D"].height_mean for path in sorted(Path().glob("*.h5"))])


def test_one_probe_is_corrected_for_a_whole_day_and_that_is_undone(monitor, qtbot):
    window = monitor(QUICK)
    wrong = a_simulated_day(window, error_of_d=1.05)
    before = numbers(listed(window), "Kt")
    press(qtbot, window.runs.correct)
    dialog = window.runs.correction
    until(lambda: not dialog.busy)
    dialog.sensor.setCurrentText("D")
    qtbot.keyClicks(dialog.factor, "5%")
    qtbot.keyClick(dialog.factor, Qt.Key.Key_Return)
    assert "is not a factor" in dialog.notes.toPlainText()
    dialog.factor.selectAll()
    qtbot.keyClicks(dialog.factor, "1,05")
    qtbot.keyClick(dialog.factor, Qt.Key.Key_Return)
    until(lambda: dialog.outcome)
    after = numbers(listed(window), "Kt")
    assert heights_at_d() == approx(1.05 * wrong, rel=1e-3)
    assert approx(np.array([before, after]), abs=6e-4) == np.array([row[-2:] for row in cells(dialog.changes)], float).T
    assert after == approx(0.985 * np.ones(3), abs=0.01)
    press(qtbot, dialog.undo)
    until(lambda: dialog.outcome)
    assert (numbers(listed(window), "Kt"), list(heights_at_d())) == (before, list(wrong))


def test_a_calibration_is_withdrawn_restored_and_applied_to_some_runs(monitor, qtbot):
    window = monitor(QUICK)
    wrong = a_simulated_day(window, error_of_d=1.05)
    window.tabs.setCurrentIndex(CALIBRATE)
    window.calibrate.views.setCurrentIndex(1)
    history = window.calibrate.history
    until(lambda: history.listed)
    drawn = {item.name(): item.yData for item in history.plot.item.listDataItems()}
    assert (drawn["A"], drawn["D"]) == (approx([0, 0], abs=1e-6), approx([0, 100 / 1.05 - 100]))
    click_row(qtbot, history.table, 0)
    press(qtbot, history.withdraw)
    until(lambda: cells(history.table)[0][1] == "withdrawn")
    assert heights_at_d() == approx(1.05 * wrong, rel=1e-3)
    (withdrawn,) = Path("calibrations/withdrawn").glob("*.json")
    assert json.loads(withdrawn.read_text())["id"] == history.listed[0].id
    press(qtbot, history.restore)
    until(lambda: cells(history.table)[0][1] == "")

    click_row(qtbot, history.table, 1)
    press(qtbot, history.apply)
    dialog = window.runs.correction
    until(lambda: dialog.runs.count())
    dialog.runs.item(1).setCheckState(Qt.CheckState.Unchecked)
    press(qtbot, dialog.correct)
    until(lambda: dialog.outcome)
    assert heights_at_d() == approx([1.05, 1, 1.05] * wrong, rel=1e-3)


def test_a_double_click_on_start_confirms_no_level(monitor, qtbot):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(CALIBRATE)
    tab = window.calibrate
    until(tab.go.isEnabled)
    place = tab.go.geometry()
    press(qtbot, tab.go)
    until(lambda: tab.controller.progress)
    qtbot.mouseDClick(tab.go, LEFT)
    qtbot.wait(300)
    assert (tab.controller.progress.waiting, any(tab.controller.progress.taken)) == (False, False)
    assert tab.go.geometry() == place


def test_review_follows_a_set_up_that_is_saved(monitor, qtbot):
    window = monitor(QUICK)
    write_run("a.csv")
    window.open_paths([Path("a.csv")])
    reviewed(window, "a.csv")
    window.setup.probes.cell(1, "x").setText("6.75")
    window.setup.save.click()
    until(lambda: window.review.controller.opened.tank.probes[1].x == 6.75)
