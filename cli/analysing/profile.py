"""Compare two surveys of a bed: the damage to a slope of rock, or the change of a beach."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_figure_format_option, add_json_option, say_written
from ..common.model_options import add_model_groups, values_of
from ..common.reading import RUN_TANK_HELP
from .analyse import shareable_json

NAMES = ("profile",)
_FORMULA = "the comparison with Van der Meer's formulas"
_METAVARS = {
    "stone": "DN50",
    "water_level": "Z",
    "between": ("FROM", "TO"),
    "unit": "UNIT",
    "datum_shift": "M",
    "permeability": "P",
    "slope": "COT",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    from ...analysis.profile.options import FORMULA_OPTIONS, ProfileOptions

    add = parser.add_argument
    add("before", metavar="BEFORE", help="the first survey: a table of x and a z for each line, or of x, y and z")
    add("after", metavar="AFTER", help="the second survey")
    groups = add_model_groups(parser, ProfileOptions, {_FORMULA: FORMULA_OPTIONS}, _METAVARS)
    add("--group", nargs="+", metavar="SHEET", help="the sheet of both workbooks, or the sheet of each")
    add = groups[_FORMULA].add_argument
    add("--run", dest="record", metavar="RUN", help="the run between the surveys: a file, a folder, or a pattern")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    output = parser.add_argument_group("output")
    add_json_option(output)
    output.add_argument("--report", metavar="FILE.html", help="write a report as a self-contained web page")
    output.add_argument("--figures", metavar="FOLDER", help="write the report's figures")
    add_figure_format_option(output, "png")


def run(options: Namespace) -> None:
    """Compare the surveys, write the files that were asked for, and print the result."""
    from ... import analysis
    from ...analysis.profile.options import ProfileOptions
    from ...analysis.report.tables.profile import profile_line, profile_remarks, profile_tables
    from ...plumbing.files.paths import expand_wildcards
    from ..common.terminal import show

    if options.report:
        from ...analysis.report.web_page import check_page_name

        check_page_name(options.report)
    record = expand_wildcards([options.record]) if options.record else None
    keywords = values_of(options, (*ProfileOptions.model_fields, "tank", "group"))
    change = analysis.compare_profiles(options.before, options.after, run=record, **keywords)
    written = []
    if options.report:
        written.append(analysis.write_report(change, options.report))
    if options.figures:
        written += analysis.write_figures(change, options.figures, format=options.figure_format)
    if options.json:
        print(shareable_json(change.to_dict(), options.before, options.after))
    else:
        show(profile_line(change), profile_tables(change), change.warnings, footer=profile_remarks(change))
    say_written(written)
