"""Starting Qt, and seeing that a run is finished however the window ends."""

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
from .jobs import message_of
from .window import MonitorWindow


def application() -> QApplication:
    """In the one style that follows our colours on every system."""
    app = QApplication.instance() or QApplication(["wavetank"])
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    return app


def collect_garbage_here(window: MonitorWindow) -> None:
    """Python collects on whichever thread is running, and a Qt object that is deleted on another one crashes."""
    turns, timer = count(1), QTimer(window, interval=1000)
    timer.timeout.connect(lambda: gc.collect(1 if next(turns) % 30 else 2))
    gc.disable()
    gc.freeze()  # what is loaded by now stays, and looking through it would drop frames
    timer.start()


def run_monitor(tank: Tank, record: str | None = None) -> None:
    """Show the window until it is closed."""
    app = application()
    window = MonitorWindow(
        tank, QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "wavetank", "monitor")
    )

    def show_fault(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        place = "".join(f" ({Path(p.filename).name}, line {p.lineno})" for p in traceback.extract_tb(trace)[-1:])
        window.banners.post("fault", BAD, message_of(error) + place)

    sys.excepthook, session = show_fault, window.session
    for number in (each for each in STOP_SIGNALS if signal.getsignal(each) != signal.SIG_IGN or each == signal.SIGINT):
        signal.signal(number, lambda *_: (session.stop_run(), QTimer.singleShot(0, window.leave)))
    for number in SUSPEND_SIGNALS:
        signal.signal(number, lambda *_: session.stop_run() if session.busy else signal.raise_signal(signal.SIGSTOP))
    collect_garbage_here(window)
    window.show()
    if record:
        window.show_record(Path(record))
    try:
        with on_shutdown(session.stop_run, lambda: session.finishing or session.parking):
            app.exec()
    finally:
        window.close_down()
