import threading
import time
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QFileDialog, QPushButton
from pytest import approx
from windows import CALIBRATE, LIVE, QUICK, REVIEW, SET_UP, cells, press, reviewed, until

from wavetank.analysis import analyse
from wavetank.calibration import fit_calibration, read_history, write_calibration
from wavetank.gui import session
from wavetank.gui.parts.theme import LIGHT
from wavetank.gui.review import controller
from wavetank.tank import read_record, read_tank, record_run
from wavetank.tank.acquisition import recorder
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.setup.tank_file import with_device

pytestmark = pytest.mark.usefixtures("converting_here")


def remedy(qtbot, window, key):
    until(lambda: key in window.banners.texts)
    press(qtbot, window.banners.findChild(object, key).findChildren(QPushButton)[0])


def drag(qtbot, plot, start, end, lane):
    places = [plot.mapFromScene(plot.box.mapViewToScene(QPointF(t, -lane))) for t in np.linspace(start, end, 4)]
    qtbot.mouseMove(plot.viewport(), places[0] + QPoint(0, 1))
    qtbot.mousePress(plot.viewport(), Qt.MouseButton.LeftButton, pos=places[0])
    for place in places[1:]:
        qtbot.wait(30)
        qtbot.mouseMove(plot.viewport(), place)
    qtbot.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton, pos=places[-1])


def set_up(qtbot, window):
    window.tabs.setCurrentIndex(SET_UP)
    tab = window.setup
    tab.flume.set_text("depth", "0.25")
    until(lambda: "no wave can pass" in tab.problem.text())
    assert not tab.save.isEnabled()
    tab.flume.set_text("depth", "0,6")
    tab.drivers["simulated"].set_text("height", "0.05")
    tab.probes.table.selectRow(0)
    tab.probes.remove()
    tab.probes.add()
    tab.probes.cell(4, "name").setText("<b>F")
    tab.probes.cell(4, "x").setText("6.45")
    press(qtbot, tab.save)
    until(lambda: window.session.live and window.session.tank.probes[-1].name == "<b>F")
    text = Path("tank.toml").read_text()
    assert [line for line in text.split("\n") if "#" in line] == [line for line in QUICK.split("\n") if "#" in line]
    assert [probe.name for probe in read_tank("tank.toml").probes] == ["B", "C", "D", "E", "<b>F"]


def calibrate(qtbot, window):
    window.tabs.setCurrentIndex(CALIBRATE)
    tab, run = window.calibrate, window.calibrate.controller
    tab.levels.setText("60 0 -60")
    press(qtbot, tab.go)
    for step in range(5):
        until(lambda step=step: run.progress and run.progress.step == step and not run.progress.waiting)
        assert len(cells(tab.curves)) == 5 * (step > 1)
        press(qtbot, tab.go)
    until(lambda: run.progress.step is None)
    tab.points.selectRow(1)
    press(qtbot, tab.redo)
    until(lambda: "2 of 5" in tab.instruction.text())
    press(qtbot, tab.go)
    until(lambda: "Accept" in tab.go.text())
    tab.temperature.setValue(17.5)
    press(qtbot, tab.go)
    until(lambda: window.session.history.calibrations)
    (kept,), true = read_history("calibrations").calibrations, window.session.stream.sampling.device["gains"]
    assert {name: curve.gain for name, curve in kept.probes.items()} == approx(
        {n: g for n, (g, _) in true.items()}, rel=0.002
    )
    assert (kept.water_temperature, kept.operator) == (17.5, "Ana")
    accepted = window.session.stream.position / 100
    until(lambda: window.session.latest and window.session.latest.start > accepted and "is calm" in window.calm.text())
    press(qtbot, tab.zero)
    assert window.session.zeros == approx(dict.fromkeys(true, 0), abs=1e-4)


def inks_of(plot):
    picture = plot.grab().toImage()
    return {picture.pixelColor(x, y).name() for x in range(150, 400) for y in range(picture.height())}


def test_a_whole_day(monitor, qtbot, monkeypatch):
    window = monitor(QUICK, apart=True)
    window.bar.operator.setText("Ana")
    set_up(qtbot, window)
    calibrate(qtbot, window)

    window.tabs.setCurrentIndex(LIVE)
    window.bar.notes.setText("first of the day")
    qtbot.keyClick(window, Qt.Key.Key_F9)
    until(lambda: window.session.recorder and window.session.recorder.seconds > 10)
    window.bar.event_text.setText("{door} <i>")
    qtbot.keyClick(window, Qt.Key.Key_F8)
    steady = window.session.stream.position / 100 + 70
    until(lambda: window.session.latest and window.session.latest.start > steady)
    live = window.live.tiles.lines
    assert {row[1] for row in cells(window.live.table)} == {"● good"}
    inks = {LIGHT.group_colour("upstream"), LIGHT.group_colour("downstream"), LIGHT.red}  # the last marks crests
    until(lambda: inks <= inks_of(window.live.traces.plot))
    qtbot.keyClick(window, Qt.Key.Key_F9)

    result, run = reviewed(window, "run-001.h5"), read_record("run-001.h5")
    assert window.tabs.currentIndex() == REVIEW
    assert float(live["Kt"].value) == approx(analyse("run-001.h5").kt.value, abs=0.02)
    # The exact solution is 0.984, and the walls and the bed take 0.5 % between the two groups of probes.
    assert (live["Kt"].theory, result.incident_height.value) == ("theory 0.979", approx(0.05, rel=0.03))
    assert (run.complete, run.run.gaps, run.run.notes, run.run.events[0].text) == (
        True,
        (),
        "first of the day",
        "{door} <i>",
    )
    assert run.run.calibration["calibrations"][0]["operator"] == "Ana"

    tab, (start, end) = window.review, result.probes["D"].window
    tab.traces.box.setXRange(10, 60)
    drag(qtbot, tab.traces, (start + end) / 2, (start + end) / 2 + 10, lane=3.3)
    until(lambda: tab.controller.result is not result and not tab.controller.busy)
    dragged, again = tab.controller.result, analyse("run-001.h5")
    assert dragged.probes["D"].window == approx((start + 10, end + 10), abs=0.5)
    assert dragged.probes["B"].window == approx(result.probes["B"].window, abs=0.01)
    assert (
        dragged.kt.value == again.kt.value != result.kt.value == analyse("run-001.h5", automatic_windows=True).kt.value
    )
    assert (dragged.kr.value, tab.controller.windows["window"]) == (approx(result.kr.value, abs=1e-3), None)
    tab.traces.regions["window"].setRegion((-9, -4))
    assert tab.controller.windows["window"] is None
    tab.probe.setCurrentText("D")
    tab.wave_view.selectRow(1)
    wave = dragged.probes["D"].wave_table[1:2]
    assert tab.waves.index(1, 2).data() == f"{1000 * wave.height[0]:.1f}"
    assert np.mean(tab.traces.box.viewRange()[0]) == approx(wave.start[0] + wave.period[0] / 2)

    doubled = {name: np.array([-0.2, 0, 0.2]) / (2 * gain) for name, (gain, _) in run.run.device["gains"].items()}
    write_calibration(fit_calibration([-0.2, 0, 0.2], doubled), "doubled.json")
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (["doubled.json"], ""))
    press(qtbot, tab.apply)
    dialog = tab.correction
    until(lambda: not dialog.busy)
    press(qtbot, dialog.other)
    press(qtbot, dialog.correct)
    until(lambda: dialog.outcome)
    assert reviewed(window, "run-001.h5").incident_height.value == approx(2 * dragged.incident_height.value, rel=0.003)
    press(qtbot, dialog.undo)
    until(lambda: dialog.outcome)
    press(qtbot, dialog.close_button)
    reviewed(window, "run-001.h5")
    press(qtbot, tab.automatic)
    assert reviewed(window, "run-001.h5").kt.value == result.kt.value == analyse("run-001.h5").kt.value
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("report", ""))
    press(qtbot, tab.report)
    until(lambda: "report" in window.banners.texts)
    assert "first of the day" in Path("report.html").read_text("utf-8")
    assert list(window.banners.texts) == ["report"]
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 690


def board_tank(port):
    probes = '[[probe]]\nname = "A"\nx = 5.0\ngain = 1e-3\n[[probe]]\nname = "B"\nx = 6.0\ngain = 1e-3\n'
    device = f'[device]\ndriver = "serial"\nserial = {{port = "{port}", counter = 1}}'
    return f"[tank]\ndepth = 0.6\n{probes}[record]\nrate = 500.0\n{device}"


def test_a_frozen_window_and_then_an_unplugged_device_lose_nothing(monitor, qtbot, tmp_path):
    """The port holds half a second of these lines, so one that nobody reads does lose them."""
    from instruments import Instrument

    def line(n):
        return f"{n},{n},{-n}\n".encode()

    with Instrument(500, line) as board:
        (tmp_path / "port").symlink_to(board.port)
        window = monitor(board_tank(tmp_path / "port"))
        press(qtbot, window.bar.record)
        until(lambda: window.session.recorder and window.session.recorder.samples)
        time.sleep(7)
        busy = time.monotonic() + 3
        while time.monotonic() < busy:
            sum(range(1000))
        board.unplug_at = int(500 * (time.perf_counter() - board.began)) + 100
        reviewed(window, "run-001.h5")
    run = read_record("run-001.h5")
    assert run.samples > 5000
    assert np.array_equal(run.values[0], np.arange(board.unplug_at - run.samples, board.unplug_at))
    until(lambda: "Check its cable" in window.banners.texts.get("device", ""))
    assert "all of which are kept" in window.banners.texts["run"]
    assert (window.bar.record.isEnabled(), window.calm.text(), window.live.tiles.lines["Kt"].value) == (
        False,
        "■  No signal",
        "",
    )
    with Instrument(500, line) as board:
        (tmp_path / "port").unlink()
        (tmp_path / "port").symlink_to(board.port)
        remedy(qtbot, window, "device")
        until(window.bar.record.isEnabled)
        assert "device" not in window.banners.texts
        window.close()


def test_closing_during_a_run_asks_first_and_finishes_the_file(monitor, qtbot):
    window = monitor()
    assert (window.simulated.isVisible(), window.windowTitle()) == (True, "SIMULATED - wavetank")
    window.bar.name.setText("../a:b")
    press(qtbot, window.bar.record)
    until(lambda: window.session.recorder and window.session.recorder.samples)
    assert not window.close()
    taken = window.session.recorder.samples
    until(lambda: window.session.recorder.samples > taken + 50)
    press(qtbot, next(each for each in window.findChildren(QPushButton) if each.text() == "Stop the run and close"))
    until(lambda: not window.isVisible())
    run = read_record("_a_b-001.h5")
    assert (run.run.ending, run.run.gaps, run.samples > taken + 50) == ("stopped", (), True)


def test_an_unfinished_run_is_offered_and_the_layout_remembered(monitor, qtbot, monkeypatch):
    first = monitor()
    press(qtbot, first.dark)
    first.live.traces.span.setCurrentText("10 s")
    first.live.table.parent().setSizes([100, 400])
    sizes = first.live.table.parent().sizes()
    first.close()
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "finish", lambda *_: None)
        record_run("run-001.h5", with_device(simulated_tank(), realtime=False), duration=40)
    window = monitor()
    assert (window.palette().base().color().lightness() < 50, window.live.traces.span.currentText()) == (True, "10 s")
    until(lambda: "run-002" in window.bar.file.text())
    remedy(qtbot, window, "unfinished")
    assert reviewed(window, "run-001.h5").kt.value == approx(0.984, abs=0.02)
    window.tabs.setCurrentIndex(LIVE)
    qtbot.wait(50)
    assert window.live.table.parent().sizes()[0] == approx(sizes[0], abs=20)


def test_pausing_and_looking_back_while_recording_and_what_runs_where(monitor, qtbot, monkeypatch):
    threads = set()
    for module, name in (
        (session, "take_snapshot"),
        (session, "Stream"),
        (session, "record_only"),
        (controller, "analyse"),
    ):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, real=real, **k: threads.add(threading.current_thread()) or real(*a, **k)
        )
    window = monitor(QUICK)
    traces, stream = window.live.traces, window.session.stream
    window.bar.duration.setValue(70)
    press(qtbot, window.bar.record)
    until(lambda: traces.newest > 45)
    press(qtbot, traces.pause)
    start, end = traces.plot.box.viewRange()[0]
    drag(qtbot, traces.plot, start + 5, start + 15, lane=1)
    assert traces.plot.box.viewRange()[0] == approx([start - 10, end - 10], abs=0.2)
    traces.unit.setCurrentText("volts")
    traces.draw()
    assert " V " in traces.plot.item.getAxis("left").labelText
    reviewed(window, "run-001.h5")
    assert (traces.newest < traces.now - 9, stream.position > 7000, read_record("run-001.h5").samples) == (
        True,
        True,
        7000,
    )
    assert len(threads) >= 4
    assert threading.current_thread() not in threads


def test_a_stopped_calibration_is_resumed_and_an_unsaved_set_up_is_said(monitor, qtbot):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(CALIBRATE)
    tab, run = window.calibrate, window.calibrate.controller
    tab.hands_free.setChecked(True)
    press(qtbot, tab.go)
    until(lambda: run.progress and sum(run.progress.taken) >= 2)
    tab.hands_free.setChecked(False)
    run.leave()
    until(lambda: "Resume" in tab.go.text())
    press(qtbot, tab.go)
    until(lambda: run.progress)
    assert sum(run.progress.taken) >= 2
    run.leave()
    until(lambda: not window.session.calibrating)
    window.setup.flume.set_text("depth", "0.5")
    until(lambda: window.setup.unsaved)
    press(qtbot, window.bar.record)
    until(lambda: "not saved" in window.banners.texts.get("warnings", ""))


def test_what_goes_wrong_is_a_banner(monitor, qtbot):
    window = monitor(QUICK.replace('driver = "simulated"', 'driver = "replay"'))
    assert "Device: “file” is missing" in window.banners.texts["device"]
    Path("notes.txt").write_text("no numbers here")
    window.show_record(Path("notes.txt"))
    until(lambda: "notes.txt" in window.banners.texts.get("problem", ""))
    window.tabs.setCurrentIndex(SET_UP)
    Path("tank.toml").write_text(QUICK + "# edited elsewhere\n")
    press(qtbot, window.setup.save)
    until(lambda: "changed by another program" in window.banners.texts["problem"])
    assert Path("tank.toml").read_text().endswith("elsewhere\n")


def test_with_no_screen_the_command_says_so(command, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no screen" in command("monitor")[2]


def test_labels_notes_and_old_messages_from_run_to_run(monitor, qtbot):
    window = monitor(QUICK)
    window.bar.labels.setText("fine")
    press(qtbot, window.bar.record)
    assert ("NAME=VALUE" in window.banners.texts["problem"], window.session.busy) == (True, False)
    window.bar.labels.setText("period=1,25, mesh = fine, wet;")
    window.bar.notes.setText("only this one")
    window.bar.duration.setValue(5)
    press(qtbot, window.bar.record)
    until(lambda: Path("run-001.h5").exists() and not window.session.finishing)
    run = read_record("run-001.h5").run
    assert (run.labels, run.notes) == ({"period": "1,25", "mesh": "fine, wet"}, "only this one")
    assert (window.bar.notes.text(), bool(window.bar.labels.text()), "problem" in window.banners.texts) == (
        "",
        True,
        False,
    )


def test_no_run_starts_during_a_calibration_and_no_set_up_is_dropped_in_silence(monitor, qtbot):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(CALIBRATE)
    press(qtbot, window.calibrate.go)
    until(lambda: window.session.calibrating)
    qtbot.keyClick(window, Qt.Key.Key_F9)
    until(lambda: "during a calibration" in window.banners.texts.get("problem", ""))
    assert not window.session.busy
    window.setup.flume.set_text("depth", "0.55")
    until(lambda: window.setup.unsaved)
    assert (window.close(), "not saved" in window.banners.texts["unsaved"]) == (False, True)
