"""Apply a calibration to runs that are already recorded, or undo that."""

import sys
from argparse import ArgumentParser, Namespace

from . import options as sitting

NAMES = ("apply",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("records", nargs="+", metavar="RECORD", help="run files, or other programs' files in volts")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--calibration", nargs="+", action="extend", metavar="FILE", help="files or folder (default: the history)")
    either("--undo", action="store_true", help="take back the last apply on each record")
    add("--time", type=sitting.moment, help="date and time of recording, for a file that does not contain them")
    add("--tank", metavar="FILE", help="the tank file (default: the copy in a run file, or else tank.toml)")
    add("--rate", type=float, metavar="HZ", help="sampling rate of a file with no time column")


def _one(record: str, options: Namespace) -> None:
    from ...calibration import apply_calibration, undo_calibration
    from ...plumbing import join_names
    from ..common.terminal import warn

    if options.undo:
        undo_calibration(record, tank=options.tank, rate=options.rate)
        print(f"{record}: the last applied calibration was undone")
        return
    how = {"tank": options.tank, "time": options.time, "rate": options.rate}
    methods, notices = apply_calibration(record, options.calibration, **how)
    for method in dict.fromkeys(methods.values()):
        print(f"{record}, {join_names(name for name in methods if methods[name] == method)}: {method}")
    warn(notices)


def run(options: Namespace) -> int:
    """One bad record does not stop the rest: exit 1 if some failed, and 2 if all did."""
    from ...calibration import InputError
    from ...plumbing.files.paths import expand_wildcards

    records, failed = expand_wildcards(options.records), 0
    for record in records:
        try:
            _one(record, options)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            failed += 1
    return bool(failed) + (failed == len(records))
