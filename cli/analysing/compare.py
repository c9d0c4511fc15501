"""Compare two runs probe by probe: a numerical model with the tank, or two repeats of a test."""

import sys
from argparse import ArgumentParser, Namespace

NAMES = ("compare",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("record", metavar="RUN", help="the reference run: a file, a folder, or a pattern in quotes")
    add("other", metavar="OTHER", help="the run to compare with it")
    add("--tank", metavar="FILE", help="the tank file (default: the copy in a run file, or else tank.toml)")
    add("--other-tank", metavar="FILE", help="a separate tank file for OTHER, if its probes or columns differ")
    add("--lag", type=float, metavar="S", help="how much later OTHER is (default: found from the traces)")
    add("--window", type=float, nargs=2, metavar=("START", "END"), help="the time to compare, on the clock of RUN (s)")
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--report", metavar="FILE.html", help="write a report that overlays the traces and the spectra")
    add("--figures", metavar="FOLDER", help="write the report's figures")
    add("--figure-format", choices=["png", "svg", "pdf"], default="png", help="format of the figures (default: png)")


def run(options: Namespace) -> None:
    """Compare, write what was asked for, and print."""
    from ...analysis import compare_runs, write_figures, write_report
    from ...analysis.report.pages import check_page_name
    from ...analysis.report.tables.comparison import comparison_tables, comparison_warnings, lag_line
    from ...plumbing.files.paths import expand_wildcards
    from ..common.terminal import show
    from .analyse import shared_json

    if options.report:
        check_page_name(options.report)
    files = expand_wildcards([options.record]), expand_wildcards([options.other])
    found = compare_runs(*files, options.tank, other_tank=options.other_tank, lag=options.lag, window=options.window)
    written = [write_report(found, options.report)] if options.report else []
    written += write_figures(found, options.figures, format=options.figure_format) if options.figures else []
    if options.json:
        print(shared_json(found.to_dict(), options.record, options.other))
    else:
        show(lag_line(found), comparison_tables(found), comparison_warnings(found), titles=True)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
