"""A line in the terminal that says how far long work is."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...plumbing.system.parallel import report_progress_to

_BAR, _WIDTH = 20, 60


@contextmanager
def showing_progress() -> Iterator[None]:
    """Short work shows nothing, and nor does any whose errors go to a file."""
    shown = []

    def clear() -> None:
        if shown and shown.pop():
            print(f"\r{'':<{_WIDTH}}\r", end="", file=sys.stderr, flush=True)

    def show(doing: str, done: int, total: int) -> None:
        if sys.stderr.isatty():
            shown[:] = [f"[{'#' * (_BAR * done // total):<{_BAR}}] {doing}: {done} of {total}"]
            print(f"\r{shown[0]:<{_WIDTH}}", end="", file=sys.stderr, flush=True)
        if done == total:
            clear()

    try:
        with report_progress_to(show):
            yield
    finally:
        clear()
