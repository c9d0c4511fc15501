"""Find the swell at a site from NDBC buoy files and a seabed grid, and scale it to a list of tests."""

from argparse import ArgumentParser, Namespace

from ..common.water import scale

NAMES = ("site",)
_OWN = ("run", "print_help", "version", "out", "report", "json")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    place = {"type": float, "nargs": 2, "metavar": ("LAT", "LON")}
    parser.add_argument("files", nargs="*", metavar="FILE", help="one buoy's standard and spectral files, of any years")
    add = parser.add_argument_group("the buoy").add_argument
    add("--buoy-at", **place, help="its position in degrees; south and west are negative")
    add("--buoy-depth", type=float, metavar="M", help="its water depth (default: from the grid, or else deep water)")
    add("--anemometer", type=float, metavar="M", help="the height of its anemometer above the sea (default: 5)")
    add("--fetch", type=float, metavar="M", help="its distance from the coast, in metres")
    add = parser.add_argument_group("which seas are chosen").add_argument
    add("--longer-than", type=float, metavar="S", help="the peak period that a swell must exceed (default: 10)")
    add("--sector", type=float, metavar="DEGREES", help="where it comes from (default: --towards, or the commonest)")
    add("--half-width", type=float, metavar="DEGREES", help="of that sector (default: 11.25); 180 takes all directions")
    add("--steep", action="store_true", default=None, help="keep seas that are too steep for second-order theory")
    add("--all-seas", action="store_true", default=None, help="choose every record, wind seas too")
    add("--coverage", type=float, metavar="SHARE", help="the share of them that the cases stand for (default: 0.8)")
    add = parser.add_argument_group("a second buoy, nearer to the site").add_argument
    add("--near", nargs="+", default=(), metavar="FILE", help="its files")
    add("--near-at", **place, help="its position")
    add("--near-depth", type=float, metavar="M", help="its water depth (default: from the grid)")
    add = parser.add_argument_group("the site").add_argument
    add("--seabed", metavar="GRID", help="elevations as ESRI ASCII, netCDF or XYZ")
    add("--at", **place, help="the site's position on that grid")
    add("--towards", type=float, metavar="DEGREES", help="the bearing of the cut (default: where the swell comes from)")
    add("--depth", type=float, metavar="M", help="the site's water depth (default: from the grid)")
    add = parser.add_argument_group("the tank, and the output").add_argument
    add("--scale", type=scale, metavar="N", help="50 for 1:50 (default: the site's depth over the tank's)")
    add("--tank", metavar="FILE", help="the tank file (default with --out or --scale: tank.toml, if it is here)")
    add("--waves", choices=["irregular", "regular"], help="what stands for each sea (default: irregular)")
    add("--out", metavar="TESTS.csv", help="write a list of tests for `record --tests`")
    add("--report", metavar="FILE.html", help="write a report")
    add("--json", action="store_true", help="print JSON instead of tables")


def run(options: Namespace) -> None:
    """The list is written last: it is never replaced, so a second try would fail on it."""
    from pathlib import Path

    from ...analysis.report.pages import check_page_name
    from ...offshore import analyse_site, write_report, write_tests
    from ...offshore.report.tables import site_summary, site_tables
    from ...plumbing.json_documents import format_json
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ..common.terminal import show

    if options.report:
        check_page_name(options.report)
    if not options.tank and (options.out or options.scale) and Path(DEFAULT_TANK_FILE).is_file():
        options.tank = DEFAULT_TANK_FILE
    site = analyse_site(**{key: value for key, value in vars(options).items() if key not in _OWN})
    written = [
        write(site, name) for write, name in ((write_report, options.report), (write_tests, options.out)) if name
    ]
    if options.json:
        print(format_json(site.to_dict()))
    else:
        show(
            site_summary(site),
            site_tables(site),
            site.warnings,
            footer=[f"Wrote {path}." for path in written],
            titles=True,
        )
