"""Add known gains and offsets to the calibration history."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial
from math import isfinite, nan

from .options import (
    OPTIONAL_TANK_HELP,
    add_detail_arguments,
    details_from,
    history_folder,
    optional_tank,
    parse_time,
    print_calibration,
    save_calibration,
)

NAMES = ("set",)


def parse_probe_value(text: str) -> tuple[str, float]:
    """Return the probe and the number of a text such as `A=0.031`."""
    name, _, number = text.rpartition("=")
    try:
        value = float(number)
    except ValueError:
        value = nan
    if not (name.strip() and isfinite(value)):
        raise ArgumentTypeError(f"{text!r} is not a probe and a number. Write it as A=0.031")
    return name.strip(), value


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = partial(parser.add_argument, type=parse_probe_value, nargs="+", action="extend")
    add("--gain", required=True, metavar="PROBE=M/V", help="metres per volt; negative if volts fall as water rises")
    add("--offset", default=[], metavar="PROBE=M", help="the level at 0 V (default: 0)")
    add_detail_arguments(parser)
    parser.add_argument("--time", type=parse_time, help="when they were measured (default: now)")
    parser.add_argument("--tank", metavar="FILE", help=OPTIONAL_TANK_HELP)
    parser.set_defaults(degree=1, tolerance=None)  # Nothing is fitted here.


def run(options: Namespace) -> None:
    """Save the gains as a calibration. It is for real runs, and never for simulated ones."""
    from ...calibration.fitting.fit import calibration_from_gains
    from ...calibration.fitting.from_files import select_probes
    from ...calibration.history import with_gain_change_warnings
    from ...plumbing import InputError

    gains = dict(options.gain)
    offsets = dict(options.offset)
    if len(gains) < len(options.gain) or len(offsets) < len(options.offset):
        raise InputError("A probe is named twice. Give only one gain and one offset for each probe.")
    tank = optional_tank(options)
    if tank:  # This raises an error for a probe that the tank does not have.
        select_probes([probe.name for probe in tank.probes], list(gains), tank.source)
    calibration = calibration_from_gains(gains, offsets, options.time, **details_from(options, tank))
    calibration = with_gain_change_warnings(calibration, history_folder(tank))
    print_calibration(calibration, as_document=options.json)
    save_calibration(calibration, tank)
