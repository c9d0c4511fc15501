"""Starting Qt, and making sure that a run is finished however the window ends."""

import gc
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from ..analysis.live.probe_health import BAD
from ..plumbing.system.interrupts import STOP_SIGNALS, SUSPEND_SIGNALS
from ..plumbing.system.windows import on_shutdown
from ..tank import Tank
from .frame import WindowFrame
from .jobs import describe_error
from .review_window import ReviewWindow
from .window import MonitorWindow

# Young objects are collected once a second, and all objects once in this many seconds.
_FULL_COLLECTION_SECONDS = 30


def application() -> QApplication:
    """Return Qt's application, in the one style that follows our colours on every system."""
    app = QApplication.instance() or QApplication(["wavetank"])
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    # Without this, a new theme would not reach the neighbours of a row of tabs that has a style sheet.
    app.setAttribute(Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles)
    return app


def collect_garbage_here(window: WindowFrame) -> None:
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


def _show_errors_as_banners(window: WindowFrame) -> None:
    def show_error(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        message = describe_error(error)
        if frames := traceback.extract_tb(trace):
            message += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
        window.banners.post("fault", BAD, message)

    sys.excepthook = show_error


def _stop_run_on_signals(window: WindowFrame) -> None:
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


def _user_settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "wavetank", "monitor")


@contextmanager
def _showing(window: WindowFrame) -> Iterator[None]:
    """Show the window. However the block ends, every file is then finished."""
    session = window.session
    _show_errors_as_banners(window)
    _stop_run_on_signals(window)
    collect_garbage_here(window)
    window.show()
    try:
        with on_shutdown(session.stop_run, lambda: session.finishing or session.parking):
            yield
    finally:
        window.close_down()


def run_monitor(tank: Tank, record: str | None = None) -> None:
    """Show the monitor until it is closed. A `record` is opened for review."""
    app = application()
    window = MonitorWindow(tank, _user_settings())
    with _showing(window):
        if record:
            window.open_paths([Path(record)])
        app.exec()


def run_review(paths: Sequence[Path]) -> None:
    """Show the window on files until it is closed. With no `paths`, it begins with the start screen."""
    app = application()
    window = ReviewWindow(_user_settings())
    with _showing(window):
        if paths:
            window.open_paths(paths)
        app.exec()


def show_failure(message: str) -> None:
    """Say in a box why a window that was started with no terminal could not open."""
    application()
    box = QMessageBox(QMessageBox.Icon.Critical, "wavetank", message)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.exec()
