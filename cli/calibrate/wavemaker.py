"""Measure the wavemaker's real response at each frequency, so that `generate` can correct for it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

NAMES = ("wavemaker",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("record", metavar="RECORD", help="a run with two or more probes in front of any structure")
    add("--signal", metavar="FILE", help="the signal that made the waves; not needed after `record --play`")
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml); the correction is saved next to it")
    add("--calibration", nargs="+", action="extend", metavar="FILE", help="probe calibrations to use for the record")
    add("--save", action="store_true", help="save the correction, for all later signals at this depth")
    add("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    """Print the gains, and keep them if asked to."""
    from ...analysis import calibrate_wavemaker
    from ...analysis.report.figures.wavemaker import write_gain_plot
    from ...plumbing.json_documents import format_json
    from ...tank import keep_correction, read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ...tank.wavemaker.tables import correction_table
    from ..common.terminal import show

    home = read_tank(options.tank or DEFAULT_TANK_FILE) if options.save else None
    given = {"signal": options.signal, "calibration": options.calibration}
    correction = calibrate_wavemaker(options.record, options.tank, **given)
    footer, path = "The correction is not saved. Add --save to have `wavetank generate` use it.", None
    if home:
        path = keep_correction(correction, home)
        footer = f"Saved as {path}, with its plot {write_gain_plot(correction, Path(path).with_suffix('.png')).name}. "
        footer += "Generate the signal again to use it."
    if options.json:
        print(format_json(correction.model_dump() | {"file": path and str(path)}))
    else:
        ratio = f"{correction.overall:.3f} ± {correction.overall * correction.u95:.3f}"
        heading = f"{'SIMULATED. ' if correction.simulated else ''}The waves are {ratio} times as high as predicted."
        lines = [f"Measured {correction.method}.", footer]
        show(heading, [correction_table(correction)], correction.warnings, footer=lines)
