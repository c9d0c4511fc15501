"""Correct a run's wavemaker signal by the waves that it made, in amplitude and phase, and write the next signal."""

from argparse import ArgumentParser, Namespace

from ..common.model_options import values_of
from ..common.reading import RUN_TANK_HELP, add_calibration_option
from .signal_output import add_output_options, write_and_describe

NAMES = ("match",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("record", metavar="RUN", help="a run of target, focused, solitary, regular or irregular waves")
    add("--at", metavar="X", help="where a sea, regular waves or a solitary wave must be right: metres, or toe")
    add("--signal", metavar="FILE", help="the signal that made the waves; not needed after `record --play`")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    add("--rate", type=float, metavar="HZ", help="sampling rate of a record that does not give it")
    add_calibration_option(parser, "probe calibrations to use for the record")
    add_output_options(parser.add_argument_group("output"), "matched.csv")


def run(options: Namespace) -> None:
    """Print the run's error, and write the next signal with its description and its preview."""
    from ...analysis.experiment_design.matching import compare_with_wanted
    from ...plumbing import InputError

    matched = compare_with_wanted(
        options.record, options.tank, **values_of(options, ("at", "signal", "rate", "calibration"))
    )
    measured = f"{matched.name} is {matched.miss.error:.1%} off at x = {matched.measurement.x:g} m."
    if matched.simulated:
        measured = f"SIMULATED. {measured}"
    try:
        signal = matched.next_signal()
    except InputError as error:
        raise InputError(f"{measured} No signal was written. {error}") from None
    write_and_describe(signal, matched.tank, options, f"{measured} ", [f"Measured {matched.measurement.method}."])
