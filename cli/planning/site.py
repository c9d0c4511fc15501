"""Find the swell at a site from NDBC buoy files and a seabed grid, and scale it to a list of tests."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common.commands import add_json_option
from ..common.model_options import add_model_groups, values_of

NAMES = ("site",)
_NEAR = "a second buoy, nearer to the site"
_SITE = "the site"
_OUTPUT = "the tank, and the output"
_GROUPS = {
    "the buoy": ("buoy_at", "buoy_depth", "anemometer", "fetch"),
    "which seas are chosen": ("longer_than", "sector", "half_width", "steep", "all_seas", "coverage"),
    _NEAR: ("near_at", "near_depth"),
    _SITE: ("at", "towards", "depth"),
    _OUTPUT: ("scale", "waves"),
}
_METAVARS = {
    **dict.fromkeys(("at", "buoy_at", "near_at"), ("LAT", "LON")),
    **dict.fromkeys(("depth", "buoy_depth", "near_depth", "anemometer", "fetch"), "M"),
    **dict.fromkeys(("sector", "half_width", "towards"), "DEGREES"),
    "longer_than": "S",
    "coverage": "SHARE",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    from ...offshore.site.options import SiteOptions

    parser.add_argument("files", nargs="*", metavar="FILE", help="one buoy's standard and spectral files, of any years")
    groups = add_model_groups(parser, SiteOptions, _GROUPS, _METAVARS)
    groups[_NEAR].add_argument("--near", nargs="+", default=(), metavar="FILE", help="the second buoy's files")
    groups[_SITE].add_argument("--seabed", metavar="GRID", help="elevations as ESRI ASCII, netCDF or XYZ")
    add = groups[_OUTPUT].add_argument
    add("--tank", metavar="FILE", help="the tank file (default with --out or --scale: tank.toml, if it is here)")
    add("--out", metavar="TESTS.csv", help="write a list of tests for `record --tests`")
    add("--report", metavar="FILE.html", help="write a report")
    add_json_option(groups[_OUTPUT])


def run(options: Namespace) -> None:
    """Study the site, write the files that were asked for, and print the tables or the JSON."""
    from ...analysis.report.web_page import check_page_name
    from ...offshore import analyse_site, write_report, write_tests
    from ...offshore.report.tables import site_summary, site_tables
    from ...offshore.site.options import SiteOptions
    from ...plumbing.json_documents import format_json
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ..common.terminal import show

    if options.report:
        check_page_name(options.report)
    tank = options.tank
    if not tank and (options.out or options.scale) and Path(DEFAULT_TANK_FILE).is_file():
        tank = DEFAULT_TANK_FILE
    site = analyse_site(options.files, tank=tank, **values_of(options, (*SiteOptions.model_fields, "near", "seabed")))
    written = []
    if options.report:
        written.append(write_report(site, options.report))
    if options.out:  # The list comes last. It is never replaced, so a second try after an error would fail on it.
        written.append(write_tests(site, options.out))
    if options.json:
        print(format_json(site.to_dict()))
    else:
        footer = [f"Wrote {path}." for path in written]
        show(site_summary(site), site_tables(site), site.warnings, footer=footer, titles=True)
