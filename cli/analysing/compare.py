"""Compare two runs probe by probe: a numerical model with the tank, or two repeats of a test."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_figure_format_option, add_json_option, say_written
from ..common.model_options import values_of
from ..common.reading import RUN_TANK_HELP
from .analyse import shareable_json

NAMES = ("compare",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("record", metavar="RUN", help="the reference run: a file, a folder, or a pattern in quotes")
    add("other", metavar="OTHER", help="the run to compare with it")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    add("--other-tank", metavar="FILE", help="a separate tank file for OTHER, if its probes or columns differ")
    add("--lag", type=float, metavar="S", help="how much later OTHER is (default: found from the traces)")
    add("--window", type=float, nargs=2, metavar=("START", "END"), help="the time to compare, on the clock of RUN (s)")
    add_json_option(parser)
    add("--report", metavar="FILE.html", help="write a report that overlays the traces and the spectra")
    add("--figures", metavar="FOLDER", help="write the report's figures")
    add_figure_format_option(parser, "png")


def run(options: Namespace) -> None:
    """Compare the runs, write the files that were asked for, and print the result."""
    from ... import analysis
    from ...plumbing.files.paths import expand_wildcards

    if options.report:
        from ...analysis.report.web_page import check_page_name

        check_page_name(options.report)
    keywords = values_of(options, ("other_tank", "lag", "window"))
    comparison = analysis.compare_runs(
        expand_wildcards([options.record]), expand_wildcards([options.other]), options.tank, **keywords
    )
    written = []
    if options.report:
        written.append(analysis.write_report(comparison, options.report))
    if options.figures:
        written += analysis.write_figures(comparison, options.figures, format=options.figure_format)
    if options.json:
        print(shareable_json(comparison.to_dict(), options.record, options.other))
    else:
        from ...analysis.report.tables.comparison import comparison_tables, comparison_warnings, lag_line
        from ..common.terminal import show

        show(lag_line(comparison), comparison_tables(comparison), comparison_warnings(comparison), titles=True)
    say_written(written)
