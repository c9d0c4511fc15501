"""Starting Qt, and making sure that a run is finished however the window ends."""

import gc
import signal
import sys
import traceback
from itertools import count
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication

from ..analysis.live.probe_health import BAD
from ..plumbing.system.interrupts import STOP_SIGNALS, SUSPEND_SIGNALS
from ..plumbing.system.windows import on_shutdown
from ..tank import Tank
from .jobs import describe_error
from .window import MonitorWindow

# Young objects are collected once a second, and all objects once in this many seconds.
_FULL_COLLECTION_SECONDS = 30


def application() -> QApplication:
    """Return Qt's application, in the one style that follows our colours on every system."""
    app = QApplication.instance() or QApplication(["wavetank"])
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    return app


def collect_garbage_here(window: MonitorWindow) -> None:
    """Collect garbage only on the interface thread.

    Python would collect on whichever thread is running, and a Qt object that is deleted on another thread crashes.
    """
    seconds = count(1)

    def collect() -> None:
        is_full = next(seconds) % _FULL_COLLECTION_SECONDS == 0
        gc.collect(generation=2 if is_full else 1)

    timer = QTimer(window, interval=1000)
    timer.timeout.connect(collect)
    gc.disable()
    gc.freeze()  # What is loaded by now stays, and searching through it would drop frames.
    timer.start()


def _show_errors_as_banners(window: MonitorWindow) -> None:
    def show_error(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        message = describe_error(error)
        if frames := traceback.extract_tb(trace):
            message += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
        window.banners.post("fault", BAD, message)

    sys.excepthook = show_error


def _stop_run_on_signals(window: MonitorWindow) -> None:
    """Let Ctrl-C and its kin end the run and close the window. During a run, Ctrl-Z ends only the run."""
    session = window.session

    def end(*_: object) -> None:
        session.stop_run()
        QTimer.singleShot(0, window.leave)

    def suspend(*_: object) -> None:
        if session.busy:
            session.stop_run()
        else:
            signal.raise_signal(signal.SIGSTOP)

    for number in STOP_SIGNALS:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, end)
    for number in SUSPEND_SIGNALS:
        signal.signal(number, suspend)


def run_monitor(tank: Tank, record: str | None = None) -> None:
    """Show the window until it is closed. A `record` is opened for review."""
    app = application()
    settings = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "wavetank", "monitor")
    window = MonitorWindow(tank, settings)
    session = window.session
    _show_errors_as_banners(window)
    _stop_run_on_signals(window)
    collect_garbage_here(window)
    window.show()
    if record:
        window.show_record(Path(record))
    try:
        with on_shutdown(session.stop_run, lambda: session.finishing or session.parking):
            app.exec()
    finally:
        window.close_down()
