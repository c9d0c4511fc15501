"""Apply a calibration to runs that are already recorded, or undo that."""

from argparse import ArgumentParser, Namespace

from ..common.commands import say
from ..common.model_options import values_of
from ..common.reading import RUN_TANK_HELP
from .options import parse_time

NAMES = ("apply",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("records", nargs="+", metavar="RECORD", help="run files, or other programs' files in volts")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--calibration", nargs="+", action="extend", metavar="FILE", help="files or folder (default: the history)")
    either("--undo", action="store_true", help="take back the last apply on each record")
    add("--time", type=parse_time, help="date and time of recording, for a file that does not contain them")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    add("--rate", type=float, metavar="HZ", help="sampling rate of a file with no time column")


def run(options: Namespace) -> int:
    """Amend each record. One bad record does not stop the rest: the exit code is 1 if some fail, and 2 if all do."""
    from ...plumbing import InputError
    from ...plumbing.files.paths import expand_wildcards

    records = expand_wildcards(options.records)
    failures = 0
    for record in records:
        try:
            _amend(record, options)
        except InputError as error:
            say(f"Error: {error}")
            failures += 1
    if not failures:
        return 0
    return 2 if failures == len(records) else 1


def _amend(record: str, options: Namespace) -> None:
    """Apply the calibration to one record or undo it, and say what was done."""
    from ...calibration import apply_calibration, undo_calibration
    from ...plumbing import join_names
    from ..common.terminal import warn

    if options.undo:
        undo_calibration(record, tank=options.tank, rate=options.rate)
        print(f"{record}: the last applied calibration was undone")
        return
    methods, notices = apply_calibration(record, options.calibration, **values_of(options, ("tank", "time", "rate")))
    for method in dict.fromkeys(methods.values()):
        probes = [name for name in methods if methods[name] == method]
        print(f"{record}, {join_names(probes)}: {method}")
    warn(notices)
