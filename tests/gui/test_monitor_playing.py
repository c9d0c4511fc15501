from pathlib import Path

import pytest
from paddles import greatest, on_card
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QPushButton
from pytest import approx
from windows import QUICK, press, until

from wavetank.analysis.programme.playing import RunDetails
from wavetank.gui.review.tables import LaneTable
from wavetank.tank import generate_signal, read_record, read_signal, read_tank, write_signal
from wavetank.tank.acquisition import recorder
from wavetank.tank.setup.tank_file import tank_text

pytestmark = pytest.mark.usefixtures("converting_here")


def test_a_signal_is_played_only_once_agreed_to_and_stops_with_the_run(monitor, qtbot, monkeypatch):
    window, asked = monitor(QUICK), []
    bar, session, answers = window.bar, window.session, QMessageBox.StandardButton
    signal = generate_signal("tank.toml", period=1.0, height=0.03, duration=25)
    write_signal(signal, "s.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("s.csv", ""))
    monkeypatch.setattr(
        QMessageBox, "warning", lambda *given: (asked.append(given[2]), answers.Yes if asked[1:] else answers.No)[1]
    )
    press(qtbot, bar.play)
    press(qtbot, bar.record)
    until(lambda: asked)
    assert ("WILL MOVE" in asked[0], session.recording, session.stream.signal) == (True, False, None)

    press(qtbot, bar.record)
    until(lambda: window.review.controller.result)
    result = window.review.controller.result
    assert (result.period.value, result.incident_height.value) == (approx(1, abs=0.002), approx(0.03, rel=0.04))
    assert read_signal("run-001.h5").displacement == approx(signal.displacement, abs=1e-9)
    assert (session.live, window.banners.texts.keys() & {"device", "run"}) == (True, set())

    write_signal(generate_signal("tank.toml", period=1.0, height=0.03, duration=2000), "s.csv")
    press(qtbot, bar.record)
    until(lambda: session.recorder and session.recorder.seconds > 10)
    press(qtbot, bar.record)
    until(lambda: not session.finishing)
    assert "signal_stopped" in [warning.code for warning in read_record("run-002.h5").warnings]

    press(qtbot, bar.play)
    bar.duration.setValue(2)
    press(qtbot, bar.record)
    until(lambda: Path("run-003.h5").exists())
    assert (len(asked), read_record("run-003.h5").run.signal) == (3, None)


def playing_on_the_card(monitor, qtbot, monkeypatch, card):
    tank, card.pause = on_card(acceleration=2.0), 0.01
    window = monitor(tank_text(tank))
    window.bar.signal = write_signal(generate_signal(tank, period=2.0, height=0.1, duration=2000), "s.csv")
    monkeypatch.setattr(QMessageBox, "warning", lambda *_: QMessageBox.StandardButton.Yes)
    monkeypatch.setattr(recorder.Recorder, "_poll_until_drained", lambda it: iter(lambda: not it.stream.playing, None))
    press(qtbot, window.bar.record)
    until(lambda: window.session.recorder and window.session.recorder.seconds > 6.3)
    return window


def labelled(window, text):
    return next(each for each in window.findChildren(QPushButton) if each.text().startswith(text) and each.isVisible())


@pytest.mark.parametrize("way", ["the key in a dialog", "the button beside a dialog", "closing", "closed by force"])
def test_nothing_in_the_window_keeps_the_paddle_from_stopping(card, monitor, qtbot, monkeypatch, way):
    window = playing_on_the_card(monitor, qtbot, monkeypatch, card)
    for modal in ("getOpenFileName", "getOpenFileNames", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, modal, lambda *_: pytest.fail("a modal dialog"))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: pytest.fail("a modal question"))
    if "dialog" in way:
        for action in (window.choose_record, window.choose_folder, window.review._choose_report):
            action()
        dialog = next(each for each in window.findChildren(QFileDialog) if each.windowTitle() == "Open a record")
        dialog.selectFile("missing.h5")
        dialog.accept()
        dialog.activateWindow()
        until(dialog.isActiveWindow)
        assert (QApplication.activeModalWidget(), dialog.windowTitle()) == (None, "There is no such file.")
        qtbot.keyClick(dialog, Qt.Key.Key_F9) if "key" in way else press(qtbot, window.bar.record)
    elif way == "closing":
        assert not window.close()
        press(qtbot, labelled(window, "Stop the run and close"))
    else:
        window.close_down()
    until(lambda: Path("run-001.h5").exists())
    assert ((greatest(card) <= (0.3, 0.5, 2)).all(), card.held[1]) == (True, 0)


def test_the_window_parks_a_paddle_that_was_left(card, monitor, qtbot, monkeypatch):
    card.pause, card.held[1], tank = 0.01, 2.85, on_card()
    window = monitor(tank_text(tank))
    window.bar.signal = write_signal(generate_signal(tank, period=2.0, height=0.1), "s.csv")
    asked = []
    monkeypatch.setattr(
        QMessageBox, "warning", lambda *given: (asked.append(given[2]), QMessageBox.StandardButton.Yes)[1]
    )
    press(qtbot, window.bar.record)
    until(lambda: "run" in window.banners.texts)
    press(qtbot, labelled(window, "Park the paddle"))
    until(lambda: "parked" in window.banners.texts and window.session.live)
    assert ("by 57 mm" in asked[-1], greatest(card, 0.057)[1] <= 0.02, card.held[1]) == (True, True, 0)


@pytest.mark.parametrize("saved_first", [False, True])
@pytest.mark.parametrize("typed", [{}, {"kind": "piston", "stroke": "0.25"}])
def test_set_up_gives_a_real_paddle_only_the_limits_that_were_typed(monitor, qtbot, saved_first, typed):
    setup = monitor(QUICK if saved_first else None).setup
    setup.device.set_text("driver", "serial")
    setup.drivers["serial"].set_text("port", "no such port")
    for key, text in typed.items():
        setup.wavemaker.set_text(key, text)
    setup._save()
    until(lambda: Path("tank.toml").exists() and "serial" in read_tank("tank.toml").device.driver)
    wavemaker = read_tank("tank.toml").wavemaker
    assert (wavemaker and (wavemaker.stroke, wavemaker.speed)) == ((0.25, None) if typed else None)


def test_live_values_come_back_when_other_waves_follow_a_signal(monitor, qtbot):
    window = monitor(QUICK)
    session, signal = window.session, generate_signal("tank.toml", period=1.0, height=0.03, duration=10)
    session.start_run(lambda: Path("r.h5"), 40, signal, RunDetails())
    until(lambda: Path("r.h5").exists() and not session.busy)
    ended = session.latest
    until(lambda: session.latest is not ended and session.latest.calm)
    session.stream.flume.start_paddle(0.0)  # as a laboratory's own controller would, unknown to the window
    until(lambda: session.latest and "1.25" in session.latest.headlines[1].value, 20)


def test_every_text_follows_the_theme(monitor, qtbot):
    window = monitor()
    for is_dark in (True, False):
        press(qtbot, window.dark)
        qtbot.wait(10)
        for widget in (window.calibrate.hands_free, window.calibrate.probes, window.review.findChild(LaneTable)):
            assert (widget.palette().text().color().lightness() > 128) == is_dark
