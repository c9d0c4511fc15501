"""Work that is done off the interface thread, with its outcome handed back on it."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from ..plumbing import InputError


def message_of(error: BaseException) -> str:
    """What to tell the operator. Anything but an InputError is a fault of ours."""
    if isinstance(error, InputError):
        return str(error)
    return f"wavetank failed with {error!r}. Recording is not affected. Please report this."


def threads(name: str, count: int = 1) -> Executor:
    """With one thread, jobs are done in turn."""
    return ThreadPoolExecutor(count, f"wavetank {name}")


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):  # the device and the drawing come first
        os.nice(5)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()


def process() -> Executor:
    """For work that goes on all day: on a thread it would take turns with the drawing, and halve its rate."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


class Jobs(QObject):
    """`failed` is given the message of any job that has no other taker for it."""

    _ended = Signal(object, object, object)

    def __init__(self, executor: Executor, failed: Callable[[str], object]) -> None:
        super().__init__()
        self._executor, self._failed, self._closed = executor, failed, False
        self.pending = 0
        self._ended.connect(self._hand_back, Qt.ConnectionType.QueuedConnection)

    def run(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Do `work`; then `done` gets what it returned, or `failed` its message."""
        future = self._executor.submit(work)
        self.pending += 1
        future.add_done_callback(lambda future: self._ended.emit(future, done, failed))

    def _hand_back(
        self, future: Future, done: Callable[[Any], object] | None, failed: Callable[[str], object] | None
    ) -> None:
        self.pending -= 1
        if self._closed:
            return
        if error := future.exception():
            (failed or self._failed)(message_of(error))
        elif done:
            done(future.result())

    def close(self, *, finish: bool = True) -> None:
        """Wait for the job under way and, to `finish`, for all. No outcome is handed back any more."""
        self._closed = True
        self._executor.shutdown(cancel_futures=not finish)
