"""What the commands that make a calibration share: their options, and how the calibration is saved and printed."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.commands import add_json_option, say_written

if TYPE_CHECKING:
    from ...calibration import Calibration
    from ...tank import Tank

OPTIONAL_TANK_HELP = "the tank file, if there is one (default: tank.toml)"


def parse_time(text: str) -> datetime:
    """Return a date and time that is not in the future. It is local time unless it names a zone."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'{text!r} is not a date and time. Write it as "2026-03-14 09:30"') from None
    if time > datetime.now(time.tzinfo) + timedelta(hours=1):
        raise ArgumentTypeError(f"{text!r} is in the future. Write it as year-month-day")
    return time


def add_level_arguments(parser: ArgumentParser, levels_help: str) -> None:
    """Add the options that choose the levels and the probes."""
    parser.add_argument("--levels", type=float, nargs="+", action="extend", metavar="LEVEL", help=levels_help)
    parser.add_argument("--unit", metavar="UNIT", help="unit of the levels: m, cm or mm")
    parser.add_argument("--probes", nargs="+", action="extend", metavar="PROBE", help="use only these probes")


def add_fit_arguments(parser: ArgumentParser) -> None:
    """Add the options that say how the curves are fitted and judged."""
    add = parser.add_argument
    add("--degree", type=int, default=1, metavar="N", help="degree of the polynomial (default: 1, a line)")
    description = "largest residual for the verdict good, as a fraction of the span of the levels (default: 0.01)"
    add("--tolerance", type=float, metavar="SHARE", help=description)


def add_detail_arguments(parser: ArgumentParser) -> None:
    """Add the options that are stored with a calibration, and --json."""
    add = parser.add_argument
    add("--operator", default="", metavar="NAME", help="who calibrated")
    add("--temperature", type=float, metavar="C", help="water temperature, in degrees Celsius")
    add("--notes", default="", metavar="TEXT", help="notes to store with the calibration")
    add_json_option(parser)


def details_from(options: Namespace, tank: "Tank | None") -> dict[str, Any]:
    """Check the options of a fit, and return those that are stored with the calibration."""
    from ...calibration.fitting.fit import DEFAULT_FIT_TOLERANCE, check_fit_settings

    tolerance = options.tolerance
    if tolerance is None:
        tolerance = tank.calibration.tolerance if tank else DEFAULT_FIT_TOLERANCE
    check_fit_settings(options.degree, tolerance, options.temperature)
    return {
        "tolerance": tolerance,
        "operator": options.operator,
        "water_temperature": options.temperature,
        "notes": options.notes,
    }


def optional_tank(options: Namespace) -> "Tank | None":
    """Return the tank, or None if no tank file is named and there is none here."""
    from ...tank import read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE

    if options.tank or Path(DEFAULT_TANK_FILE).is_file():
        return read_tank(options.tank or DEFAULT_TANK_FILE)
    return None


def history_folder(tank: "Tank | None") -> Path:
    """Return the folder of the calibration history, with or without a tank file."""
    from ...tank.setup.model import CalibrationSettings
    from ...tank.setup.tank_file import calibration_folder

    return calibration_folder(tank) if tank else Path(CalibrationSettings().folder)


def save_calibration(calibration: "Calibration", tank: "Tank | None") -> None:
    """Add a calibration to the history. If it has points, write its certificate beside it."""
    from ...analysis import write_certificate
    from ...calibration import add_to_history

    path = add_to_history(calibration, history_folder(tank))
    say_written([path])
    if any(curve.points for curve in calibration.probes.values()):
        say_written([write_certificate(calibration, path.with_suffix(".html"))])


def print_calibration(calibration: "Calibration", *, as_document: bool = False, stderr: bool = False) -> None:
    """Print a calibration's tables and warnings, or its JSON document."""
    from ...analysis.report.tables.calibration import about_line, curves_table, polynomials_table
    from ..common.terminal import show

    if as_document:
        print(calibration.to_json(), end="")
        return
    heading = f"Calibration of {calibration.when}. {about_line(calibration)}"
    tables = [curves_table(calibration), polynomials_table(calibration)]
    show(heading, tables, calibration.warnings, stderr=stderr)
