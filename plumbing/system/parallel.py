"""Sharing long computations among threads, reporting their progress, and starting child processes."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from subprocess import Popen

# Work on fewer samples than this takes about a second at most, so it stays on the calling thread.
MIN_PARALLEL_SAMPLES = 4_000_000
# Each thread holds a few copies of its item. More than two threads are used only while their items fit in this limit.
_MAX_SAMPLES_IN_PROGRESS = 8_000_000
_MAX_THREADS = 8
# These are Windows' flags for creating a process.
_CREATE_NEW_PROCESS_GROUP = 0x00000200
_CREATE_NO_WINDOW = 0x08000000

# The arguments are a description of the work, the number of items that are done, and the number of all items.
ProgressCallback = Callable[[str, int, int], object]
_progress_callback: ContextVar[ProgressCallback | None] = ContextVar("progress_callback", default=None)
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def available_cores() -> int:
    """Return the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def report_progress_to(callback: ProgressCallback) -> Iterator[None]:
    """Within this block, let `parallel_map` on this thread report the progress of long work to `callback`."""
    token = _progress_callback.set(callback)
    try:
        yield
    finally:
        _progress_callback.reset(token)


def progress_of(description: str) -> Callable[[float], None]:
    """Return a function that reports the share of one long piece of work that is done, in hundredths."""
    report = _progress_callback.get() or (lambda *_: None)

    def report_share(share: float) -> None:
        report(description, int(100 * share), 100)

    return report_share


def parallel_map(
    description: str, function: Callable[[_Item], _Result], items: Sequence[_Item], samples: int
) -> list[_Result]:
    """Return `function(item)` for every item, in order. Each item has about this many `samples`.

    Long work is shared among threads, which can run at the same time while they are inside numpy.
    """
    if samples * len(items) < MIN_PARALLEL_SAMPLES:
        return [function(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    report = _progress_callback.get() or (lambda *_: None)
    threads_that_fit = max(_MAX_SAMPLES_IN_PROGRESS // samples, 2)
    pool = ThreadPoolExecutor(min(available_cores(), threads_that_fit, _MAX_THREADS), "wavetank work")
    results = []
    try:
        report(description, 0, len(items))
        futures = [pool.submit(copy_context().run, function, item) for item in items]
        for future in futures:
            results.append(future.result())
            report(description, len(results), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def in_background(function: Callable[[], _Result], samples: int) -> Callable[[], _Result]:
    """Return a callable that gives the result of `function`. Work on many `samples` starts at once on a new thread."""
    if samples < MIN_PARALLEL_SAMPLES:
        return function
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(1, "wavetank aside")
    future = pool.submit(function)
    pool.shutdown(wait=False)
    return future.result


@contextmanager
def alongside(function: Callable[[], _Result], samples: int) -> Iterator[Callable[[], _Result]]:
    """Act like `in_background`, for long work that should not outlast an error or a Ctrl-C within the block.

    Once the block is left, the work ends where it would next report its progress.
    """
    from concurrent.futures import CancelledError
    from threading import Event

    is_abandoned = Event()

    def end_if_abandoned(*_: object) -> None:
        if is_abandoned.is_set():
            raise CancelledError

    def work() -> _Result:
        with report_progress_to(end_if_abandoned):
            return function()

    try:
        yield in_background(work, samples)
    finally:
        is_abandoned.set()


def start_module(module: str, *arguments: str, **options: Any) -> "Popen[bytes]":
    """Run one of wavetank's modules in a child process. The `options` are passed to `subprocess.Popen`."""
    import subprocess

    # Ctrl-C reaches a terminal's whole process group. The child gets its own group, so that the parent alone decides.
    if sys.platform == "win32":
        options["creationflags"] = _CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW
    else:
        options["start_new_session"] = True
    # With -P, a script in the user's folder cannot be imported in place of a library.
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, text=False, **options)  # type: ignore[return-value]
