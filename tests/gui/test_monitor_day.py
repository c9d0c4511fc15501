import ast
import csv
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMessageBox
from pytest import approx
from windows import CALIBRATE, QUICK, REVIEW, RUNS, SET_UP, WAVES, cells, click_cell, press, type_cell, type_in, until

from wavetank.analysis import analyse
from wavetank.analysis.report.label_spacing import spread_labels
from wavetank.calibration import add_to_history, fit_calibration
from wavetank.gui.parts.wording import for_window
from wavetank.tank import generate_signal, read_record, read_tank, record_run, write_signal
from wavetank.tank.setup.tank_file import with_device
from wavetank.tank.storage.amending import rejection_reason

pytestmark = pytest.mark.usefixtures("converting_here")
FAST = QUICK.replace("speed = 20.0", "speed = 60.0")


@pytest.fixture
def asked(monkeypatch):
    questions, yes = [], QMessageBox.StandardButton.Yes
    monkeypatch.setattr(QMessageBox, "warning", lambda *given: (questions.append(given[2]), yes)[1])
    return questions


@pytest.fixture
def pages(monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda address: opened.append(Path(address.toLocalFile())))
    return opened


def go_to(qtbot, window, tab):
    qtbot.mouseClick(window.tabs, Qt.MouseButton.LeftButton, pos=window.tabs.tabRect(tab).center())


def states(panel):
    return [panel.sheet.item(n, panel.sheet.columnCount() - 1).text()[2:] for n in sorted(panel.statuses)]


def load(window, text):
    Path("list.csv").write_text(text, "utf-8")
    window.tabs.setCurrentIndex(WAVES)
    window.waves.list.load(Path("list.csv"))
    until(lambda: window.waves.list.statuses)
    return window.waves.list


def test_a_day_with_a_list_from_an_empty_folder(monitor, qtbot, asked, pages):
    window = monitor()
    go_to(qtbot, window, SET_UP)
    type_in(qtbot, window.setup.drivers["simulated"].boxes["speed"], "60")
    window.setup.pages.show_page("probe")
    type_in(qtbot, window.setup.wavemaker.boxes["acceleration"], "4")
    type_cell(qtbot, window.setup.probes.table, 0, 2, "0.1")
    press(qtbot, window.setup.save)
    until(lambda: Path("tank.toml").exists() and window.session.live and window.session.tank.probes[0].y == 0.1)
    assert read_tank("tank.toml").record.rate is None

    go_to(qtbot, window, CALIBRATE)
    type_in(qtbot, window.calibrate.levels, "60 0 -60")
    window.calibrate.hands_free.click()
    press(qtbot, window.calibrate.go)
    until(lambda: "Accept" in window.calibrate.go.text())
    press(qtbot, window.calibrate.go)
    press(qtbot, window.calibrate.certificate)
    until(lambda: pages)
    assert pages == [path.resolve() for path in Path("calibrations").glob("*.html")]

    go_to(qtbot, window, WAVES)
    tab, panel, periods = window.waves, window.waves.list, [0.9, 1.0, 1.1, 1.25, 1.4, 1.5]
    type_in(qtbot, tab.form.boxes["height"], "0,03")
    type_in(qtbot, tab.form.boxes["duration"], "20")
    for period in periods:
        type_in(qtbot, tab.form.boxes["period"], str(period))
        press(qtbot, tab.add)
    qtbot.keyClicks(panel.column, "mesh")
    qtbot.keyClick(panel.column, Qt.Key.Key_Return)
    type_cell(qtbot, panel.sheet, 1, 7, "<b>fine")
    type_cell(qtbot, panel.sheet, 2, 3, "0.9")
    until(lambda: "1 row cannot" in panel.title.text())
    press(qtbot, panel.run)
    until(lambda: "row 3" in window.banners.texts.get("run", ""))
    assert ("they break" in states(panel)[2], asked, list(Path().glob("*.h5*"))) == (True, [], [])
    type_cell(qtbot, panel.sheet, 2, 3, "30 mm")
    said = set()
    window.session.stage_changed.connect(lambda _, words: said.add(words))
    press(qtbot, panel.run)
    until(lambda: "list" in window.banners.texts, 200)
    assert (len(asked), "6 runs" in asked[0], "PADDLE STARTS IN 1 s" in said) == (1, True, True)
    assert window.banners.texts == {"list": "Every test of the list is done."}
    until(lambda: states(panel) == ["Done"] * 6)

    go_to(qtbot, window, RUNS)
    runs = window.runs
    until(lambda: runs.table.rowCount() == 6 and not runs.controller.busy)
    shown = np.array([[float(cell.split()[0]) for cell in row[3:5]] for row in cells(runs.table)])
    assert (shown[:, 0], shown[:, 1]) == (approx([30] * 6, rel=0.05), approx(periods, abs=0.003))
    assert "mesh=<b>fine" in cells(runs.table)[1][7]
    click_cell(qtbot, runs.table, 3, 0)
    press(qtbot, runs.reject)
    assert "Type the reason" in window.banners.texts["problem"]
    qtbot.keyClicks(runs.reason, "a boot fell in")
    qtbot.keyClick(runs.reason, Qt.Key.Key_Return)
    until(lambda: cells(runs.table)[3][2] == "rejected" and "boot" in runs.warnings.toPlainText())
    until(lambda: not runs.controller.busy)
    press(qtbot, runs.process)
    until(lambda: pages[1:], 200)
    rows = list(csv.DictReader(Path("results/results.csv").read_text("utf-8-sig").splitlines()))
    assert [row["reason"] for row in rows if row["status"] == "rejected"] == ["a boot fell in"]
    assert (len(list(Path().glob("*.h5"))), pages[1]) == (6, Path("results/index.html").resolve())
    kept = [row for row in rows if row["status"] != "rejected"]
    until(lambda: not runs.figure.busy)
    of_kt = [series for series in runs.figure.plot.shown.series if series.name.startswith("Kt")]
    x, y = np.transpose(sorted(point[:2] for series in of_kt for point in series.points))
    assert x == approx(periods[:3] + periods[4:], abs=0.003)
    assert y == approx([float(row["kt"]) for row in kept], abs=1e-5)
    assert y == approx(0.99, abs=0.03)
    press(qtbot, runs.open)
    until(lambda: window.review.controller.opened)
    assert (window.tabs.currentIndex(), window.review.controller.opened.path.name) == (REVIEW, "04_T1.25_H0.03-1.h5")
    until(lambda: states(panel)[3].startswith("Ready"))
    assert (window.minimumSizeHint().width() <= 1366, window.minimumSizeHint().height() <= 700) == (True, True)


@pytest.mark.parametrize("when", ["Waiting for calm", "PADDLE STARTS IN 4 s", "playing"])
def test_stop_ends_a_list_at_any_moment_and_it_goes_on_from_there(monitor, qtbot, asked, when):
    window = monitor(FAST)
    panel, session = load(window, "name;period;height;duration\na;1,0;0,03;10\nb;1,2;0,03;60\n"), window.session

    def stop_in_time(_, words):
        if words == when and Path("a-1.h5").exists() and len(asked) == 1:
            session.stop_run()

    session.stage_changed.connect(stop_in_time, Qt.ConnectionType.DirectConnection)
    press(qtbot, panel.run)
    if when == "playing":
        until(lambda: session.recorder and session.recorder.path.name == "b-1.h5" and session.recorder.seconds > 6)
        assert not window.close()
        qtbot.keyClick(window, Qt.Key.Key_F9)
    until(lambda: "was stopped" in window.banners.texts.get("list", ""))
    assert (session.busy, session.live, Path("b-1.h5").exists()) == (False, True, when == "playing")
    first = Path("a-1.h5").read_bytes()
    press(qtbot, panel.run)
    until(lambda: "is done" in window.banners.texts.get("list", ""))
    good = [path.name for path in sorted(Path().glob("*.h5")) if not rejection_reason(read_record(path))]
    assert good == ["a-1.h5", "b-1-try2.h5" if when == "playing" else "b-1.h5"]
    assert ("for 1 run." in asked[1], Path("a-1.h5").read_bytes()) == (True, first)


def test_a_dead_probe_stops_the_list_in_the_window(monitor, qtbot, asked):
    window = monitor(FAST + 'faults = [{kind = "dead", probe = "B", at = 14}]\n')
    until(lambda: "Check probe B" in window.waves.health.text())
    press(qtbot, load(window, "name,period,height,duration\na,1.0,0.03,15\nb,1.2,0.03,15\n").run)
    until(lambda: "The list has stopped" in window.banners.texts.get("run", ""))
    assert "no waves at B" in window.waves.watch.warnings.toPlainText()
    assert ([path.name for path in Path().glob("*.h5")], "B" in rejection_reason(read_record("a-1.h5"))) == (
        ["a-1.h5"],
        True,
    )


def test_an_edited_list_keeps_all_else_and_replaces_nobody_elses_work(monitor, qtbot):
    window = monitor(QUICK)
    text = "Wellenkanal;März\nname;T;H [mm];Netz\na;1,0;30;fein;stray\n# later;2;50;\n"
    panel = load(window, text)
    assert "more cells" not in states(panel)[0]
    for key, typed in (("period", "1.5"), ("height", "0.04")):
        type_in(qtbot, window.waves.form.boxes[key], typed)
    press(qtbot, window.waves.add)
    until(lambda: 2 in panel.statuses)
    assert panel.statuses[2].test.options == {"waves": "regular", "period": 1.5, "height": 0.04}
    assert (window.close(), "Waves tab" in window.banners.texts["unsaved"]) == (False, True)
    Path("list.csv").write_text(text + "b;1;20\n", "utf-8")
    press(qtbot, panel.save)
    until(lambda: "another program" in window.banners.texts.get("problem", ""))
    Path("list.csv").write_text(text, "utf-8")
    press(qtbot, panel.save)
    until(lambda: not panel.unsaved)
    lines = [line.rstrip(";") for line in Path("list.csv").read_text("utf-8-sig").splitlines()]
    assert [lines[0], *lines[2:4]] == ["Wellenkanal;März", "a;1,0;30;fein;stray", "# later;2;50"]


def test_a_wave_is_previewed_against_the_limits_and_played(monitor, qtbot, asked, monkeypatch):
    window = monitor(FAST)
    window.tabs.setCurrentIndex(WAVES)
    tab = window.waves
    tab.form.set_text("period", "6")
    tab.form.set_text("height", "0.2")
    until(lambda: "needs stroke" in tab.warnings.toPlainText())
    assert not tab.play.isEnabled()
    tab.form.set_text("period", "1.25")
    tab.form.set_text("height", "0.04")
    until(lambda: tab.shown)
    kh = 1.6588  # of 1.25 s in 0.6 m
    stroke = 0.04 * (np.sinh(2 * kh) + 2 * kh) / (2 * (np.cosh(2 * kh) - 1))
    margins = {row[0]: row[1:] for row in cells(tab.margins)}
    assert float(margins["Stroke, m"][0]) == approx(stroke, rel=0.01)
    assert margins["Speed, m/s"][1:] == ["1", f"{np.pi * stroke / 1.25:.0%}"]
    assert np.ptp(tab.shown.elevation) == approx(40, rel=0.02)
    press(qtbot, tab.play)
    until(lambda: window.review.controller.result)
    assert window.review.controller.result.incident_height.value == approx(0.04, rel=0.04)
    assert read_record("run-001.h5").run.labels == {"waves": "regular", "period": "1.25", "height": "0.04"}

    window.tabs.setCurrentIndex(WAVES)
    write_signal(generate_signal("tank.toml", period=1.0, height=0.02, duration=10), "s.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("s.csv", ""))
    tab.form.set_text("waves", "a signal file")
    assert not tab.play.isEnabled()
    press(qtbot, tab.pick)
    press(qtbot, tab.play)
    until(lambda: Path("run-002.h5").exists() and not window.session.finishing)
    assert ("s.csv" in asked[1], analyse("run-002.h5").period.value) == (True, approx(1, abs=0.01))


def test_a_sea_in_review_with_its_lanes_and_another_tank_file(monitor, qtbot, monkeypatch):
    window = monitor(QUICK)
    record_run("sea.h5", with_device(read_tank("tank.toml"), realtime=False, waves="irregular"), duration=300)
    window.show_record(Path("sea.h5"))
    tab = window.review
    until(lambda: tab.controller.result)
    result, drawn = (
        tab.controller.result,
        {i.name(): i for p in tab.findChildren(pg.PlotWidget) for i in p.listDataItems()},
    )
    assert 4 * np.sqrt(np.nansum(drawn["incident"].yData) * np.diff(drawn["incident"].xData)[0]) == approx(40, rel=0.1)
    assert (np.nanmedian(drawn["Kt"].yData), np.nanmedian(drawn["Kr"].yData) < 0.3) == (approx(0.98, abs=0.04), True)

    shared = tab.traces.scales[0]
    tab.lanes.item(0, 0).setCheckState(Qt.CheckState.Unchecked)
    tab.lanes.item(1, 1).setText("4")
    tab.lanes.item(2, 2).setText("7,5")
    tab.lanes.item(3, 2).setText("-1")
    until(lambda: tab.lanes.item(3, 2).text() == "automatic")
    assert [lane.name for lane in tab.traces.lanes] == list("BCDE")
    assert (list(tab.traces.scales), tab.controller.result) == ([shared / 4, 7.5, shared, shared], result)

    Path("other.toml").write_text(QUICK.replace("depth = 0.6", "depth = 0.2"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("other.toml", ""))
    press(qtbot, tab.tank)
    until(lambda: "no wave can pass" in window.banners.texts.get("problem", ""))
    assert tab.controller.tank_file is None
    Path("other.toml").write_text(QUICK.replace("depth = 0.6", "depth = 0.7"))
    press(qtbot, tab.tank)
    until(lambda: tab.controller.result and tab.controller.result.tank.depth == 0.7)
    press(qtbot, tab.tank)
    until(lambda: tab.controller.result and tab.controller.result.tank.depth == 0.6)


def test_the_change_of_each_gain_is_shown_before_accept(monitor, qtbot):
    window = monitor(FAST)
    true, levels = window.session.stream.sampling.device["gains"], np.array([-0.1, 0, 0.1])
    old = fit_calibration(levels, {name: levels / (gain / 1.03) for name, (gain, _) in list(true.items())[1:]})
    add_to_history(old.model_copy(update={"simulated": True}), "calibrations")
    window.session.read_calibrations()
    window.tabs.setCurrentIndex(CALIBRATE)
    window.calibrate.hands_free.click()
    press(qtbot, window.calibrate.go)
    until(lambda: "Accept" in window.calibrate.go.text())
    first, *changes = (row[3] for row in cells(window.calibrate.curves))
    assert (first, [float(change.strip("%")) for change in changes]) == ("first", approx([3] * 4, abs=0.3))


def test_no_name_in_the_sketch_covers_another(monitor, qtbot):
    probes = "".join(f'[[probe]]\nname = "WG{n:02d}"\nx = {0.3 + 0.05 * n:.2f}\n' for n in range(10))
    sketch = monitor(f"[tank]\ndepth = 0.6\nlength = 40.0\n{probes}").live.sketch
    qtbot.wait(50)
    boxes = [item.sceneBoundingRect().adjusted(4, 0, -4, 0) for item in sketch.item.items if type(item) is pg.TextItem]
    assert (len(boxes), boxes[0].left() >= sketch.box.sceneBoundingRect().left()) == (10, True)
    assert all(left.right() <= right.left() for left, right in pairwise(boxes))


def test_labels_move_no_further_than_they_must():
    assert spread_labels(np.array([1.0, 5, 5, 9.9]), np.ones(4), (0, 10)) == approx([1, 4.5, 5.5, 9.5])


# These files have patterns that match backticks, and no messages.
WITH_PATTERNS = ("wording.py", "equations.py")


def messages():
    root = Path(__file__).parents[2]
    for path in (path for name in ("analysis", "calibration", "gui", "tank") for path in (root / name).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8")))) if path.name not in WITH_PATTERNS else []
        inner = {id(each) for node in nodes if isinstance(node, ast.JoinedStr) for each in node.values}
        inner |= {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in (n for n in nodes if id(n) not in inner and isinstance(n, ast.JoinedStr | ast.Constant)):
            yield "".join(str(p.value) if isinstance(p, ast.Constant) else "X" for p in getattr(node, "values", [node]))


def test_no_message_in_the_window_has_a_flag_or_a_backtick_unless_it_is_for_a_terminal():
    worded = [for_window(text) for text in messages() if re.search(r"`|\s--[a-z]", text)]
    assert len(worded) > 50
    assert [text for text in worded if re.search(r"`|\s--[a-z]", re.sub(r"“.*?” \(in a terminal\)", "", text))] == []
    assert for_window("Give a longer --every. a--b.csv, --x.csv") == "Give a longer every. a--b.csv, --x.csv"
    assert (
        for_window("Then run: wavetank park --switched-off")
        == "Then run: “wavetank park --switched-off” (in a terminal)"
    )


def test_a_running_list_shows_the_water_and_a_missed_height_is_not_done_even_after_a_restart(monitor, qtbot, asked):
    gains = FAST.replace("\nx = 6.", "\ngain = 0.03\nx = 6.").replace("\nx = 7.", "\ngain = 0.03\nx = 7.")
    text = gains.replace("\nx = 11.", "\ngain = 0.03\nx = 11.") + "wavemaker = [[0.85, 0.76], [0.95, 1.0]]\n"
    window = monitor(text)
    window.bar.use_folder(Path("monday").absolute())
    panel = load(window, "name,period,height,duration\nweak,1.25,0.04,20\ngood,1.0,0.03,20\n")
    assert panel.sheet.model().headerData(0, Qt.Orientation.Vertical) == 1
    press(qtbot, panel.run)
    watch = window.waves.watch
    until(lambda: watch.traces.newest > 5 and [row[1] for row in cells(watch.table)] == ["● good"] * 5)
    until(lambda: "list" in window.banners.texts)
    assert "look at 1 run." in window.banners.texts["list"]
    assert not watch.isVisible()
    window.close_down()

    later = monitor(text)
    later.tabs.setCurrentIndex(WAVES)
    until(lambda: states(later.waves.list)[1:] == ["Done"] and "height" in states(later.waves.list)[0])
    miss = re.fullmatch(r"Recorded. The height is (\d+) % below its target.", states(later.waves.list)[0])
    assert (int(miss[1]), later.folder.name) == (approx(24, abs=2), "monday")
