"""Apply a calibration or a factor to runs that are already recorded, or undo that, and show what has changed."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_json_option, say
from ..common.model_options import values_of
from ..common.reading import RUN_TANK_HELP
from .options import parse_time

NAMES = ("apply",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("records", nargs="+", metavar="PATH", help="records, folders of runs, or campaign files")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--calibration", nargs="+", action="extend", metavar="FILE", help="files or folder (default: the history)")
    either("--undo", action="store_true", help="take back the last apply")
    description = "multiply a probe or a channel, also one in metres; replaces its earlier factor; may be repeated"
    add("--factor", action="append", default=[], metavar="PROBE=NUMBER", help=description)
    add("--time", type=parse_time, help="date and time of recording, for a file that does not contain them")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    add("--rate", type=float, metavar="HZ", help="sampling rate of a file with no time column")
    add("--workers", type=int, metavar="N", help="number of processes (default: one per processor core)")
    add_json_option(parser)


def _parse_factor(text: str) -> tuple[str, float]:
    from ...calibration.factors import parse_factor
    from ...plumbing import InputError

    name, _, number = text.rpartition("=")
    if not name.strip():
        raise InputError(f"--factor {text} names no probe. Write it as --factor A=1.05.")
    return name.strip(), parse_factor(number)


def run(options: Namespace) -> int:
    """Correct the runs. One bad record does not stop the rest: the exit code is 1 if some fail, and 2 if all do."""
    from ...analysis import recalibrate
    from ...analysis.comparison.changes import FAILED
    from ...analysis.report.tables.recalibration import (
        change_notes,
        changes_heading,
        changes_table,
        sensor_changes_table,
    )
    from ...calibration.factors import checked_factors
    from ...plumbing.files.paths import expand_wildcards
    from ...plumbing.json_documents import format_json, to_jsonable
    from ..common.progress import progress_line
    from ..common.terminal import show, warn

    factors = checked_factors(map(_parse_factor, options.factor))
    keywords = values_of(options, ("calibration", "undo", "tank", "time", "rate", "workers"))
    try:
        with progress_line() as show_progress:
            outcome = recalibrate(
                expand_wildcards(options.records),
                factors=factors,
                progress=lambda done, total: show_progress("Analysing the runs", done, total),
                **keywords,
            )
    except KeyboardInterrupt:
        say("Run the same command again to finish." + ("" if options.undo else " No run is corrected twice."))
        raise
    runs = outcome.runs
    failed = [run for run in runs if run.status == FAILED]
    if options.json:
        print(format_json(to_jsonable(outcome)))
    elif len(failed) < len(runs):
        show(changes_heading(runs), [changes_table(runs), sensor_changes_table(runs)], footer=change_notes(runs))
    warn(outcome.warnings)
    for run in failed:
        say(f"Error: {run.reason}" if run.file in run.reason else f"Error: {run.file}: {run.reason}")
    if not failed:
        return 0
    return 2 if len(failed) == len(runs) else 1
