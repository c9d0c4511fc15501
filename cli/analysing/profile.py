"""Compare two surveys of a bed: the damage to a slope of rock, or the change of a beach."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.commands import add_figure_format_option, add_json_option, say_written
from ..common.model_options import add_model_groups, values_of
from ..common.reading import RUN_TANK_HELP
from .analyse import shareable_json

if TYPE_CHECKING:
    from ...analysis.profile.change import ProfileChange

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


def _write_files(change: "ProfileChange", options: Namespace) -> list[Path]:
    from ...analysis.report.figures.profile import profile_drawings
    from ...analysis.report.figures.style import render_all, save_figure
    from ...analysis.report.pages import write_page
    from ...analysis.report.tables.profile import profile_page, profile_stem

    drawings = profile_drawings(change)
    written = []
    if options.report:
        written.append(write_page(options.report, render_all(drawings, "svg"), **profile_page(change)))
    if options.figures:
        for name, (_, draw) in drawings.items():
            path = Path(options.figures) / f"{profile_stem(change)}-{name}.{options.figure_format}"
            written.append(save_figure(draw, path))
    return written


def run(options: Namespace) -> None:
    """Compare the surveys, write the files that were asked for, and print the result."""
    from ...analysis.profile.compare import compare_profiles
    from ...analysis.profile.options import ProfileOptions
    from ...analysis.report.tables.profile import profile_line, profile_remarks, profile_tables
    from ...plumbing.files.paths import expand_wildcards
    from ..common.terminal import show

    if options.report:
        from ...analysis.report.pages import check_page_name  # This is slow to import.

        check_page_name(options.report)
    record = expand_wildcards([options.record]) if options.record else None
    keywords = values_of(options, (*ProfileOptions.model_fields, "tank", "group"))
    change = compare_profiles(options.before, options.after, run=record, **keywords)
    written = _write_files(change, options) if options.report or options.figures else []
    if options.json:
        print(shareable_json(change.to_dict(), options.before, options.after))
    else:
        show(profile_line(change), profile_tables(change), change.warnings, footer=profile_remarks(change))
    say_written(written)
