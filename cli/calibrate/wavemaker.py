"""Measure what the wavemaker really gives at each frequency, for `generate` to correct."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

NAMES = ("wavemaker",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("record", metavar="RECORD", help="a run with two or more probes in front of any structure")
    add("--signal", metavar="FILE", help="the signal that made its waves, unless `record --play` played it")
    add("--tank", metavar="FILE", help="the tank file, beside which the correction is kept (tank.toml)")
    add("--calibration", nargs="+", action="extend", metavar="FILE", help="of the probes, in place of the record's own")
    add("--save", action="store_true", help="keep it, for every later signal at this depth")
    add("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    """Print the gains, and keep them if asked to."""
    from ...analysis import calibrate_wavemaker
    from ...analysis.report.figures.wavemaker import write_gains
    from ...plumbing.documents import as_json
    from ...tank import keep_correction, read_tank
    from ...tank.exchange.opening import USUAL_TANK
    from ...tank.wavemaker.tables import correction_table
    from ..common.terminal import show

    home = read_tank(options.tank or USUAL_TANK) if options.save else None
    correction = calibrate_wavemaker(
        options.record, options.tank, signal=options.signal, calibration=options.calibration
    )
    footer, path = "It is not kept. Add --save to have `wavetank generate` use it.", None
    if home:
        path = keep_correction(correction, home)
        footer = f"Kept as {path}, with its plot {write_gains(correction, Path(path).with_suffix('.png')).name}. "
        footer += "Generate the signal again to use it."
    if options.json:
        print(as_json(correction.model_dump() | {"file": path and str(path)}))
    else:
        heading = (
            f"{'SIMULATED. ' if correction.simulated else ''}The tank gives {correction.overall:.3f} ± "
            f"{correction.overall * correction.u95:.3f} of what theory says."
        )
        show(
            heading,
            [correction_table(correction)],
            correction.warnings,
            footer=[f"Measured {correction.method}.", footer],
        )
