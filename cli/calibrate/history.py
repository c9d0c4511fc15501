"""List the calibrations, and plot each probe's drift."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_json_option, say_written
from .options import OPTIONAL_TANK_HELP, history_folder, optional_tank

NAMES = ("history",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--plot", metavar="FILE", help="png, svg or pdf (default: drift.png in the history folder)")
    parser.add_argument("--tank", metavar="FILE", help=OPTIONAL_TANK_HELP)
    add_json_option(parser)


def run(options: Namespace) -> None:
    """Print the history and write its plot. With --json, the plot is written only if it is asked for."""
    from ...analysis.report.calibration_pages import write_drift_plot
    from ...analysis.report.tables.calibration import history_table
    from ...calibration import read_history
    from ...plumbing import InputError
    from ...plumbing.json_documents import format_json, to_jsonable
    from ..common.terminal import show

    folder = history_folder(optional_tank(options))
    history = read_history(folder)
    if not history.calibrations:
        unreadable = "".join(f"{notice.message} " for notice in history.warnings)
        raise InputError(f"{unreadable}There is no calibration in {folder}. Make one with `wavetank calibrate run`.")
    if options.json:
        print(format_json(history.to_dict() | {"warnings": to_jsonable(history.warnings)}))
    else:
        heading = f"Calibrations in {folder}: {len(history.calibrations)}"
        simulated = sum(calibration.simulated for calibration in history.calibrations)
        if simulated:
            heading += f", {simulated} SIMULATED"
        show(heading, [history_table(history)], history.warnings)
    if options.plot or not options.json:
        say_written([write_drift_plot(history, options.plot or folder / "drift.png")])
