"""The slow actions of the window, offscreen. Each subject is the name of the `JobQueue` that does the work.

A trial lasts until the outcome has been drawn. `monitor_speed.py` has the frame rate and the window's pauses.
"""

import gc
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QSettings, qInstallMessageHandler
from windows import reviewed, until

from wavetank.analysis import analyse
from wavetank.analysis.live.snapshot import take_snapshot
from wavetank.calibration import History
from wavetank.gui.app import application
from wavetank.gui.review_window import ReviewWindow
from wavetank.gui.window import MonitorWindow
from wavetank.tank import read_tank
from wavetank.tank.setup.tank_file import tank_text, with_device

from . import floors, inputs
from .inputs import HEIGHT, KT, PERIOD, SECONDS
from .registry import Floor, Trial, case, near, untimed

untimed("It asks the system for the free space.", "window.disk")
untimed("It is timed as `wavetank calibrate run`.", "window.calibration")
untimed("It is timed as `tank.recover_run`.", "window.recovery")
untimed("It is timed as `tank.record_run`.", "window.run")
untimed("It is timed as `tank.read_signal`.", "window.signal")
untimed("It is timed as `wavetank record` with a list of tests.", "window.list")
untimed("It is timed as `analysis.analyse`.", "window.done runs")
untimed("It is timed as `analysis.run_campaign`.", "window.campaign")
untimed("It is timed as `analysis.recalibrate`.", "window.correction")
untimed("It is timed as a part of `window.rows`.", "window.list file")
untimed("It is timed as a part of `window.day`.", "window.figure")

_RUN = "6 minutes of 5 probes at 50 Hz"
_ANALYSING = Floor("`analyse` with no window", lambda: [analyse(path) for path in floors.files_in("run*.csv")])


def _shown(make_window):
    application()
    qInstallMessageHandler(lambda *_: None)  # Offscreen, Qt remarks on every window.
    gc.disable()  # A Qt object that is collected on another thread would crash.
    window = make_window(QSettings("settings.ini", QSettings.Format.IniFormat))
    window.resize(1366, 768)
    window.show()
    until(lambda: not window.session.connecting)
    return window


def _monitor(tank, tab):
    window = _shown(lambda settings: MonitorWindow(with_device(tank, realtime=True), settings))
    window._show_tab(getattr(window, tab))
    return window


def _close(window):
    window.close_down()
    window.deleteLater()
    application().sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()


def _repainting(window, count=1):
    return Floor(f"painting the window {count} times", lambda: [window.repaint() for _ in range(count)])


def _action(window, start, is_done, is_right, floor=None):
    def job():
        start()
        until(is_done)
        window.repaint()

    window.repaint()
    floor = floor or Floor("painting the window once", window.repaint)
    return Trial(job, floor, lambda _: is_right(), lambda: _close(window))


def _reviewing(size):
    inputs.csv_run("sea", size)
    window = _shown(ReviewWindow)
    window.open_paths([Path("run.csv").resolve()])
    reviewed(window, "run.csv")
    return window, window.review.controller


def _opening_the_run():
    window = _shown(ReviewWindow)
    review = window.review.controller
    return _action(
        window,
        lambda: window.open_paths([Path("run.csv").resolve()]),
        lambda: review.result and not review.busy,
        lambda: near(review.result.kt, KT, 0.05),
        _ANALYSING,
    )


@case("window.opening: a record, until its results are shown", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    return _opening_the_run()


@case("window.opening: a record of many probes", "6 minutes of 6 probes")
def _(size):
    probes = inputs.many_probes(6 * size)
    inputs.write_table("run.csv", inputs.record(inputs.sea_at(probes, SECONDS)))
    Path("tank.toml").write_text(tank_text(inputs.flume(probes)))
    return _opening_the_run()


@case("window.analysis: in another analysis window", _RUN)
def _(size):
    window, review = _reviewing(size)
    span = (20.0, SECONDS * size - 20.0)
    return _action(
        window,
        lambda: review.set_windows({"window": span, "downstream_window": None}, save=False),
        lambda: not review.busy,
        lambda: near(review.result.probes["A"].window, span),
        _ANALYSING,
    )


@case("window.files: saving a report", _RUN)
def _(size):
    window, review = _reviewing(size)
    page = Path("run.html").resolve()
    return _action(window, lambda: review.save_report(page), lambda: not review.busy, page.is_file, floors.figures(4))


@case("window.files: ten zooms", _RUN)
def _(size):
    window, _ = _reviewing(size)
    traces = window.review.traces

    def zoom():
        for span in np.geomspace(SECONDS * size, 1, 10):
            traces.box.setXRange(0, span, padding=0)
            traces.viewport().repaint()

    return _action(window, zoom, lambda: True, lambda: near(traces.box.viewRange()[0][1], 1), _repainting(window, 10))


@case("window.import: a record with no tank file", _RUN)
def _(size):
    inputs.csv_run("sea", size)
    Path("tank.toml").unlink()
    window = _shown(ReviewWindow)
    return _action(
        window,
        lambda: window.open_paths([Path("run.csv").resolve()]),
        lambda: window.importing and window.importing.preview,
        lambda: window.importing.preview.record.samples == inputs.RATE * SECONDS * size,
        floors.reading_csv("run.csv"),
    )


@case("window.day: a folder, with its table and its figure", "6 runs")
def _(size):
    inputs.csv_runs(6 * size)
    window = _shown(ReviewWindow)
    runs = window.runs
    return _action(
        window,
        lambda: window.open_paths([Path.cwd()]),
        lambda: runs.controller.log.runs and not (runs.controller.busy or runs.figure.busy),
        lambda: runs.table.rowCount() == 6 * size and runs.figure.plot.shown,
        _ANALYSING,
    )


@case("window.tank file: saving the set-up", "6 probes")
def _(size):
    window = _monitor(inputs.simulator(inputs.many_probes(6 * size)), "setup")

    def edit_and_save():
        window.setup.flume.set_text("depth", "0.5")
        window.setup._save()

    def is_saved():
        return window.session.tank.depth == 0.5 and not window.session.connecting

    return _action(window, edit_and_save, is_saved, lambda: read_tank("tank.toml").depth == 0.5)


@case("window.set-up: connecting the device", "6 probes")
def _(size):
    window = _monitor(inputs.simulator(inputs.many_probes(6 * size)), "live")
    session = window.session
    first = session.stream
    return _action(window, session.connect_device, lambda: session.stream not in (None, first), lambda: session.live)


@case("window.live: the analysis of the last 30 s", "6 probes")
def _(size):
    probes = inputs.many_probes(6 * size)
    run, tank = inputs.record(inputs.sea_at(probes, 30)), inputs.flume(probes)
    return Trial(
        lambda: take_snapshot(run, tank, History(), inputs.FIRST_DAY),
        floors.transform(run.values),
        lambda snapshot: len(snapshot.probes) == len(probes) and not snapshot.calm,
    )


@case("window.preview: a sea", "6 minutes")
def _(size):
    window = _monitor(inputs.simulator(), "waves")
    waves = window.waves

    def type_a_sea():
        for name, value in {
            "waves": "irregular",
            "period": PERIOD,
            "height": HEIGHT,
            "duration": SECONDS * size,
        }.items():
            waves.form.set_text(name, str(value))
        waves._preview_form()

    return _action(window, type_a_sea, lambda: waves.shown, lambda: waves.shown.seconds > SECONDS * size)


@case("window.rows: opening and checking a list of tests", "20 tests")
def _(size):
    inputs.list_of_tests(20 * size)
    window = _monitor(inputs.simulator(), "waves")
    panel = window.waves.list
    return _action(
        window,
        lambda: panel.load(Path("tests.csv").resolve()),
        lambda: panel.statuses,
        lambda: [len(status.remaining) for status in panel.statuses.values()] == [1] * 20 * size,
    )


@case("window.history: the calibrations and their drift", "25 calibrations")
def _(size):
    window = _monitor(inputs.simulator(), "calibrate")
    view = window.calibrate.history
    window.calibrate.views.setCurrentWidget(view)
    until(lambda: not window.calibrate.controller.history_jobs.pending)
    inputs.history(25 * size, True)
    return _action(window, view.read_folder, lambda: view.listed, lambda: len(view.listed) == 25 * size)
