"""Long work on many arrays: shared among the cores, and reported to whoever shows progress.

Child processes that run one of our own modules.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

# Work on fewer samples than this in all takes no longer than a second or so.
LONG = 4_000_000
# Each thread holds a few copies of its item. More than two threads may hold no more samples than this together.
_HELD = 8_000_000
# What is being done, how many parts of it are done, and how many there are.
Report = Callable[[str, int, int], object]
_REPORT: ContextVar[Report | None] = ContextVar("report", default=None)
_Item = TypeVar("_Item")
_Found = TypeVar("_Found")


def available_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def report_progress_to(report: Report) -> Iterator[None]:
    """Within this block, long work on this thread says how far it is."""
    token = _REPORT.set(report)
    try:
        yield
    finally:
        _REPORT.reset(token)


def parallel_map(doing: str, work: Callable[[_Item], _Found], items: Sequence[_Item], samples: int) -> list[_Found]:
    """`work` on every item, in order. Each item has about so many `samples`. numpy lets threads run together."""
    if samples * len(items) < LONG:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    report, found = _REPORT.get() or (lambda *_: None), []
    pool = ThreadPoolExecutor(min(available_cores(), max(_HELD // samples, 2), 8), "wavetank work")
    try:
        report(doing, 0, len(items))
        for future in [pool.submit(copy_context().run, work, item) for item in items]:
            found.append(future.result())
            report(doing, len(found), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return found


def in_background(work: Callable[[], _Found], samples: int) -> Callable[[], _Found]:
    """What gives the outcome of `work`. Long work is begun at once, on a thread of its own."""
    if samples < LONG:
        return work
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(1, "wavetank aside")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future.result


# Ctrl-C goes to a terminal's whole process group, and it is the parent that decides what it means.
_NEW_GROUP, _NO_WINDOW = 0x00000200, 0x08000000
_APART: dict[str, Any] = (
    {"creationflags": _NEW_GROUP | _NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
)


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """-P keeps the user's own scripts from being imported in place of a library."""
    return subprocess.Popen([sys.executable, "-P", "-m", module, *arguments], text=False, **options, **_APART)  # type: ignore[return-value]
