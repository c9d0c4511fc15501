"""Measure the wavemaker's real gain at each frequency, and its lag, so that `generate` can correct for it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common.commands import add_json_option
from ..common.model_options import values_of
from ..common.reading import add_calibration_option

NAMES = ("wavemaker",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("record", metavar="RECORD", help="a run with two or more probes in front of any structure")
    add("--signal", metavar="FILE", help="the signal that made the waves; not needed after `record --play`")
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml); the correction is saved next to it")
    add_calibration_option(parser, "probe calibrations to use for the record")
    add("--save", action="store_true", help="save the correction, for all later signals at this depth")
    add_json_option(parser)


def run(options: Namespace) -> None:
    """Print the wavemaker's gains, and save them if that is asked for."""
    from ...analysis import calibrate_wavemaker
    from ...plumbing.json_documents import format_json
    from ...tank import keep_correction, read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ...tank.wavemaker.tables import correction_table
    from ..common.terminal import show

    tank_to_correct = read_tank(options.tank or DEFAULT_TANK_FILE) if options.save else None
    correction = calibrate_wavemaker(options.record, options.tank, **values_of(options, ("signal", "calibration")))
    saved_file = None
    about_saving = "The correction is not saved. Add --save to have `wavetank generate` use it."
    if tank_to_correct:
        from ...analysis.report.figures.wavemaker import write_gain_plot

        saved_file = str(keep_correction(correction, tank_to_correct))
        plot = write_gain_plot(correction, Path(saved_file).with_suffix(".png"))
        about_saving = f"Saved as {saved_file}, with its plot {plot.name}. Generate the signal again to use it."
    if options.json:
        print(format_json(correction.model_dump() | {"file": saved_file}))
        return
    ratio = f"{correction.overall:.3f} ± {correction.overall * correction.u95:.3f}"
    heading = f"The waves are {ratio} times as high as predicted."
    if correction.lag is not None and correction.lag_u95 is not None:
        when = "later" if correction.lag >= 0 else "earlier"
        heading += f" They come {1000 * abs(correction.lag):.0f} ± {1000 * correction.lag_u95:.0f} ms {when}."
    if correction.simulated:
        heading = f"SIMULATED. {heading}"
    footer = [f"Measured {correction.method}.", about_saving]
    if correction.lag is None:
        footer.insert(1, "The lag needs a signal that wavetank played, x measured from the paddle, and no current.")
    show(heading, [correction_table(correction)], correction.warnings, footer=footer)
