"""Open the monitor window to watch the probes live, calibrate, record and review."""

from argparse import ArgumentParser, Namespace

from ..common import screen, source

NAMES = ("monitor",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("record", nargs="?", metavar="RECORD", help="a record to open for review")
    screen.add_shortcut_option(parser)
    source.add_arguments(parser, fast=False)


def run(options: Namespace) -> None:
    """Show the window, and return once it is closed and any run is finished."""
    if options.shortcut:
        source.tank_from(options)  # A shortcut that could not work is refused now.
        given = [f"--{name}={value}" for name in ("tank", "driver", "replay") if (value := getattr(options, name))]
        screen.make_shortcut(["monitor", *given])
        return
    screen.require_screen(instead="record")
    tank = source.tank_from(options)
    with screen.loading_qt():
        from ...gui.app import run_monitor

    run_monitor(tank, options.record)
