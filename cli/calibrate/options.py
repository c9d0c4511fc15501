"""What the commands that make a calibration share: their options, and how it is kept and shown."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...calibration import Calibration
    from ...tank import Tank


def moment(text: str) -> datetime:
    """Local, unless it has a zone."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'{text!r} is not a date and time. Write it as "2026-03-14 09:30"') from None
    if time > datetime.now(time.tzinfo) + timedelta(hours=1):
        raise ArgumentTypeError(f"{text!r} is in the future. Write it as year-month-day")
    return time


def add_level_arguments(parser: ArgumentParser, levels: str) -> None:
    """Which levels, and which probes."""
    parser.add_argument("--levels", type=float, nargs="+", action="extend", metavar="LEVEL", help=levels)
    parser.add_argument("--unit", metavar="UNIT", help="unit of the levels: m, cm or mm")
    parser.add_argument("--probes", nargs="+", action="extend", metavar="PROBE", help="use only these probes")


def add_arguments(parser: ArgumentParser, *, fitted: bool = True) -> None:
    """How to fit, and what to keep with it."""
    add = parser.add_argument
    if fitted:
        add("--degree", type=int, default=1, metavar="N", help="degree of the polynomial (default: 1, a line)")
        about = "largest residual for the verdict good, as a fraction of the span of the levels (default: 0.01)"
        add("--tolerance", type=float, metavar="SHARE", help=about)
    add("--operator", default="", metavar="NAME", help="who calibrated")
    add("--temperature", type=float, metavar="C", help="water temperature, in degrees Celsius")
    add("--notes", default="", metavar="TEXT", help="notes to store with the calibration")
    add("--json", action="store_true", help="print JSON instead of tables")


def facts_from(options: Namespace, tank: "Tank | None") -> dict[str, Any]:
    """The arguments of a fit, checked."""
    from ...calibration.fitting.fit import DEFAULT_FIT_TOLERANCE, check_fit_settings

    tolerance = getattr(options, "tolerance", None)
    tolerance = (tank.calibration.tolerance if tank else DEFAULT_FIT_TOLERANCE) if tolerance is None else tolerance
    check_fit_settings(getattr(options, "degree", 1), tolerance, options.temperature)
    return {
        "tolerance": tolerance,
        "operator": options.operator,
        "water_temperature": options.temperature,
        "notes": options.notes,
    }


def tank_if_any(options: Namespace) -> "Tank | None":
    """For commands that can do without a tank file."""
    from ...tank import read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE

    return read_tank(options.tank or DEFAULT_TANK_FILE) if options.tank or Path(DEFAULT_TANK_FILE).is_file() else None


def folder_of(tank: "Tank | None") -> Path:
    """The history's folder, with or without a tank file."""
    from ...tank.setup.model import CalibrationSettings
    from ...tank.setup.tank_file import calibration_folder

    return calibration_folder(tank) if tank else Path(CalibrationSettings().folder)


def keep(calibration: "Calibration", tank: "Tank | None") -> None:
    """Add it to the history, with its certificate beside it."""
    from ...analysis import write_certificate
    from ...calibration import add_to_history

    print(f"Wrote {(path := add_to_history(calibration, folder_of(tank)))}", file=sys.stderr)
    if any(curve.points for curve in calibration.probes.values()):
        print(f"Wrote {write_certificate(calibration, path.with_suffix('.html'))}", file=sys.stderr)


def print_calibration(calibration: "Calibration", *, as_json: bool = False, stderr: bool = False) -> None:
    """Its table and warnings, or its document."""
    from ...analysis.report.tables import calibration as of_calibration
    from ..common.terminal import show

    if as_json:
        print(calibration.to_json(), end="")
    else:
        tables = [of_calibration.curves_table(calibration), of_calibration.polynomials_table(calibration)]
        heading = f"Calibration of {calibration.when}. {of_calibration.about_line(calibration)}"
        show(heading, tables, calibration.warnings, stderr=stderr)
