"""List the calibrations, and plot each probe's drift."""

import sys
from argparse import ArgumentParser, Namespace

from . import options as sitting

NAMES = ("history",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("--plot", metavar="FILE", help="png, svg or pdf (default: drift.png in the history folder)")
    parser.add_argument("--tank", metavar="FILE", help="the tank file, if there is one (default: tank.toml)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def run(options: Namespace) -> None:
    """Read, plot and print."""
    from ...analysis.report.pages import write_drift_plot
    from ...analysis.report.tables.calibration import history_table
    from ...calibration import InputError, read_history
    from ...plumbing.json_documents import format_json, to_jsonable
    from ..common.terminal import show

    history = read_history(folder := sitting.folder_of(sitting.tank_if_any(options)))
    if not history.calibrations:
        unread = "".join(f"{notice.message} " for notice in history.warnings)
        raise InputError(f"{unread}There is no calibration in {folder}. Make one with `wavetank calibrate run`.")
    if options.json:
        print(format_json(history.to_dict() | {"warnings": to_jsonable(history.warnings)}))
    else:
        simulated = sum(each.simulated for each in history.calibrations)
        heading = f"Calibrations in {folder}: {len(history.calibrations)}"
        heading += f", {simulated} SIMULATED" if simulated else ""
        show(heading, [history_table(history)], history.warnings)
    if options.plot or not options.json:
        print(f"Wrote {write_drift_plot(history, options.plot or folder / 'drift.png')}", file=sys.stderr)
