"""Fit a calibration to a table of levels and volts, to still-water records, or to a staircase record."""

from argparse import ArgumentParser, Namespace

from ..common.commands import say, say_written
from ..common.model_options import values_of
from .options import (
    OPTIONAL_TANK_HELP,
    add_detail_arguments,
    add_fit_arguments,
    add_level_arguments,
    details_from,
    history_folder,
    optional_tank,
    parse_time,
    print_calibration,
    save_calibration,
)

NAMES = ("fit",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="records, or a table with a level column and volts for each probe")
    add_level_arguments(parser, "one level for each record, or for each step of a single record, in order")
    add_fit_arguments(parser)
    add_detail_arguments(parser)
    add("--time", type=parse_time, help="when it was measured (default: the time in a run file, or else now)")
    add("--save", action="store_true", help="add it to the history, so that it is used for runs")
    add("--out", metavar="FILE.json", help="write the calibration to this file")
    add("--report", metavar="FILE.html", help="write the calibration certificate")
    add("--tank", metavar="FILE", help=OPTIONAL_TANK_HELP)
    add("--rate", type=float, metavar="HZ", help="sampling rate of records with no time column")


def run(options: Namespace) -> None:
    """Fit and print. Nothing is saved unless that is asked for, so that a look at an old table changes no run."""
    from ...analysis import write_certificate
    from ...analysis.report.web_page import check_page_name
    from ...calibration import fit_files, write_calibration
    from ...calibration.history import with_gain_change_warnings
    from ...plumbing.files.paths import expand_wildcards

    if options.report:
        check_page_name(options.report)
    tank = optional_tank(options)
    keywords = values_of(options, ("unit", "levels", "probes", "rate", "degree", "time"))
    calibration = fit_files(expand_wildcards(options.files), tank=tank, **keywords, **details_from(options, tank))
    if options.save:
        calibration = with_gain_change_warnings(calibration, history_folder(tank))
    written = []
    if options.out:
        written.append(write_calibration(calibration, options.out))
    if options.report:
        written.append(write_certificate(calibration, options.report))
    print_calibration(calibration, as_document=options.json)
    say_written(written)
    if options.save:
        save_calibration(calibration, tank)
    elif not (options.out or options.json):
        say("\nNot saved. Add --save to add it to the history, or --out FILE.json to write a file.")
