"""Fit a calibration to a table of levels and volts, to still-water records, or to a staircase record."""

import sys
from argparse import ArgumentParser, Namespace

from . import options as sitting

NAMES = ("fit",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="records, or a table with a level column and volts for each probe")
    sitting.add_level_arguments(parser, "one level for each record, or for each step of a single record, in order")
    sitting.add_arguments(parser)
    add("--time", type=sitting.moment, help="when it was measured (default: the time in a run file, or else now)")
    add("--save", action="store_true", help="add it to the history, so that it is used for runs")
    add("--out", metavar="FILE.json", help="write the calibration to this file")
    add("--report", metavar="FILE.html", help="write the calibration certificate")
    add("--tank", metavar="FILE", help="the tank file, if there is one (default: tank.toml)")
    add("--rate", type=float, metavar="HZ", help="sampling rate of records with no time column")


def run(options: Namespace) -> None:
    """Nothing is kept unless that is asked for: an old table, looked at again, must not come into force."""
    from ...analysis import write_certificate
    from ...analysis.report.pages import check_page_name
    from ...calibration import fit_files, write_calibration
    from ...calibration.history import with_gain_change_warnings
    from ...plumbing.files.paths import expand_wildcards

    if options.report:
        check_page_name(options.report)
    tank = sitting.tank_if_any(options)
    how = {key: getattr(options, key) for key in ("unit", "levels", "probes", "rate", "degree", "time")}
    calibration = fit_files(expand_wildcards(options.files), tank=tank, **how, **sitting.facts_from(options, tank))
    if options.save:
        calibration = with_gain_change_warnings(calibration, sitting.folder_of(tank))
    written = [write_calibration(calibration, options.out)] if options.out else []
    written += [write_certificate(calibration, options.report)] if options.report else []
    sitting.print_calibration(calibration, as_json=options.json)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
    if options.save:
        sitting.keep(calibration, tank)
    elif not (options.out or options.json):
        print("\nNot saved. Add --save to add it to the history, or --out FILE.json to write a file.", file=sys.stderr)
