"""Open the monitor window to watch the probes live, calibrate, record and review."""

import os
import sys
from argparse import ArgumentParser, Namespace

from ..common import source

NAMES = ("monitor",)
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("record", nargs="?", metavar="RECORD", help="a record to open for review")
    source.add_arguments(parser, fast=False)


def run(options: Namespace) -> None:
    """Show the window, and return once it is closed and any run is finished."""
    # Threads for matrix products gain nothing at these sizes, and spin on the cores that the display needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ...plumbing import InputError

    if sys.platform == "linux" and not any(os.environ.get(name) for name in _DISPLAY_VARIABLES):
        raise InputError("There is no screen to open a window on. Use `wavetank record`, or connect with a display.")
    tank = source.tank_from(options)
    try:
        from ...gui.app import run_monitor
    except ImportError as error:
        remedy = "docs/tasks/monitor.md lists the packages that Qt needs."
        raise InputError(f"Qt cannot be loaded ({error}). {remedy}") from None
    run_monitor(tank, options.record)
