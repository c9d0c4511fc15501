"""A line in the terminal that shows the progress of long work. It needs no library, since every command loads it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...plumbing.system.parallel import report_progress_to

_BAR_CHARACTERS = 20
_LINE_CHARACTERS = 60


class _ProgressLine:
    """One line on standard error, which is written over and over."""

    def __init__(self) -> None:
        self._is_shown = False

    def show(self, task: str, done: int, total: int) -> None:
        if done == total:
            self.clear()
        elif sys.stderr.isatty():
            bar = "#" * (_BAR_CHARACTERS * done // total)
            line = f"[{bar:<{_BAR_CHARACTERS}}] {task}: {done} of {total}"
            print(f"\r{line:<{_LINE_CHARACTERS}}", end="", file=sys.stderr, flush=True)
            self._is_shown = True

    def clear(self) -> None:
        if self._is_shown:
            self._is_shown = False
            print(f"\r{' ' * _LINE_CHARACTERS}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def progress_line() -> Iterator[Callable[[str, int, int], None]]:
    """Give a function that shows a task, how much of it is done, and its total. The line is cleared afterwards."""
    line = _ProgressLine()
    try:
        yield line.show
    finally:
        line.clear()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of long work within the block. Nothing is shown if standard error goes to a file."""
    with progress_line() as show, report_progress_to(show):
        yield
