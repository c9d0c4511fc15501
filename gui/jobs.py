"""Work that is done off the interface thread. Its outcome is handed back on that thread."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.process import BaseProcess
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ..plumbing import InputError

OnDone = Callable[[Any], object]
OnError = Callable[[BaseException], object]


def describe_error(error: BaseException) -> str:
    """Return what to tell the operator. Anything but an InputError is a fault of ours."""
    if isinstance(error, InputError):
        return str(error)
    return f"wavetank failed with {error!r}. Recording is not affected. Please report this."


def _exit_with(parent: BaseProcess) -> None:
    parent.join()
    os._exit(1)


def _prepare_worker() -> None:
    """Make a worker process ignore Ctrl-C, give way to the device and the drawing, and end with the window."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_exit_with, args=[parent], daemon=True).start()


def worker_process() -> Executor:
    """Return a process for work that goes on all day. On a thread, such work would halve the rate of the drawing."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker)


class JobQueue(QObject):
    """Jobs on threads of their own. With one thread they are done in turn.

    `on_error` is given the exception of any job that has no handler of its own. `pending` counts the jobs whose
    outcome has not been handed back yet.
    """

    _ended = Signal(object, object, object)

    def __init__(self, name: str, on_error: OnError, threads: int = 1) -> None:
        super().__init__()
        self._executor = ThreadPoolExecutor(threads, f"wavetank {name}")
        self._on_error = on_error
        self._is_closed = False
        self.pending = 0
        self._ended.connect(self._hand_back, Qt.ConnectionType.QueuedConnection)

    def run(self, work: Callable[[], Any], on_done: OnDone | None = None, on_error: OnError | None = None) -> None:
        """Start `work`. Later, `on_done` is given what it returned, or `on_error` what it raised."""
        future = self._executor.submit(work)
        self.pending += 1
        future.add_done_callback(lambda future: self._ended.emit(future, on_done, on_error))

    def _hand_back(self, future: Future, on_done: OnDone | None, on_error: OnError | None) -> None:
        self.pending -= 1
        if self._is_closed:
            return
        if error := future.exception():
            handle = on_error or self._on_error
            handle(error)
        elif on_done:
            on_done(future.result())

    def close(self, *, finish: bool = True) -> None:
        """Wait for the job under way and, to `finish`, for all the others. No outcome is handed back after this."""
        self._is_closed = True
        self._executor.shutdown(cancel_futures=not finish)


def repeat_every(milliseconds: int, action: Callable[[], object], owner: QObject) -> QTimer:
    """Return a running timer that calls `action` on the interface thread."""
    timer = QTimer(owner, interval=milliseconds)
    timer.timeout.connect(action)
    timer.start()
    return timer


def debounce(milliseconds: int, action: Callable[[], object], owner: QObject) -> QTimer:
    """Return a timer that calls `action` once, this long after its last `start`. It lets the user finish typing."""
    timer = QTimer(owner, singleShot=True, interval=milliseconds)
    timer.timeout.connect(action)
    return timer
