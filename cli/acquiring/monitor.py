"""Open the monitor window to watch the probes live, calibrate, record and review."""

from argparse import ArgumentParser, Namespace

NAMES = ("monitor",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("record", nargs="?", metavar="RECORD", help="a record to open for review")
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml, or the simulated flume if there is none)")
    add("--driver", metavar="NAME", help="use this driver, such as simulated, instead of the one in the tank file")
    add("--replay", metavar="RECORD", help="play this record as if it came from a device")
    parser.set_defaults(fast=False)


def run(options: Namespace) -> None:
    """Return once the window is closed and any run is finished."""
    import os
    import sys

    # Threads for matrix products gain nothing at these sizes, and spin on the cores that the display needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ...plumbing import InputError
    from ..common import source

    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError("There is no screen to open a window on. Use `wavetank record`, or connect with a display.")
    tank = source.tank_from(options)
    try:
        from ...gui.app import run_monitor
    except ImportError as error:
        raise InputError(
            f"Qt cannot be loaded ({error}). docs/tasks/monitor.md lists the packages that Qt needs."
        ) from None
    run_monitor(tank, options.record)
