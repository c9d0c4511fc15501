"""Add known gains and offsets to the calibration history."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial
from math import isfinite

from . import options as sitting

NAMES = ("set",)


def for_probe(text: str) -> tuple[str, float]:
    """`A=0.031`."""
    name, _, number = text.rpartition("=")
    try:
        if name.strip() and isfinite(value := float(number)):
            return name.strip(), value
    except ValueError:
        pass  # the same message serves
    raise ArgumentTypeError(f"{text!r} is not a probe and a number. Write it as A=0.031")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    several = partial(add, type=for_probe, nargs="+", action="extend")
    several("--gain", required=True, metavar="PROBE=M/V", help="metres per volt; negative if volts fall as water rises")
    several("--offset", default=[], metavar="PROBE=M", help="the level at 0 V (default: 0)")
    sitting.add_arguments(parser, fitted=False)
    add("--time", type=sitting.moment, help="when they were measured (default: now)")
    add("--tank", metavar="FILE", help="the tank file, if there is one (default: tank.toml)")


def run(options: Namespace) -> None:
    """They are for real runs, never simulated ones."""
    from ...calibration.fitting.fit import calibration_from_gains
    from ...calibration.fitting.from_files import select_probes
    from ...calibration.history import with_gain_change_warnings
    from ...plumbing import InputError

    if any(len(dict(given)) < len(given) for given in (options.gain, options.offset)):
        raise InputError("A probe is named twice. Give only one gain and one offset for each probe.")
    tank = sitting.tank_if_any(options)
    if tank:
        select_probes([probe.name for probe in tank.probes], [name for name, _ in options.gain], tank.source)
    facts = sitting.facts_from(options, tank)
    calibration = calibration_from_gains(dict(options.gain), dict(options.offset), options.time, **facts)
    calibration = with_gain_change_warnings(calibration, sitting.folder_of(tank))
    sitting.print_calibration(calibration, as_json=options.json)
    sitting.keep(calibration, tank)
