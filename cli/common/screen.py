"""What the two commands that open a window share."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .commands import say_written

_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def add_shortcut_option(parser: ArgumentParser) -> None:
    """Add --shortcut."""
    description = "put a shortcut to this command, in this folder, on the desktop, and open no window"
    parser.add_argument("--shortcut", action="store_true", help=description)


def require_screen(instead: str) -> None:
    """Raise InputError if no window can be shown. `instead` is the command that does the job in a terminal."""
    # Threads for matrix products gain nothing at these sizes, and spin on the cores that the display needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ...plumbing import InputError

    if sys.platform == "linux" and not any(os.environ.get(name) for name in _DISPLAY_VARIABLES):
        raise InputError(
            f"There is no screen to open a window on. Use `wavetank {instead}`, or connect with a display."
        )


@contextmanager
def loading_qt() -> Iterator[None]:
    """Say what to do if an import in the block fails."""
    from ...plumbing import InputError

    try:
        yield
    except ImportError as error:
        remedy = "docs/tasks/monitor.md lists the packages that Qt needs."
        raise InputError(f"Qt cannot be loaded ({error}). {remedy}") from None


def make_shortcut(arguments: Sequence[str]) -> None:
    """Put a shortcut on the desktop that runs wavetank with these arguments in the present folder."""
    with loading_qt():
        from ...gui.launching import make_desktop_shortcut

    say_written([make_desktop_shortcut(arguments, Path.cwd())])
