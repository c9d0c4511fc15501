"""Make a signal for the wavemaker: regular waves, a sea, any record, or burst, focused, solitary and other waves."""

from argparse import ArgumentParser, Namespace

from ..common.model_options import add_model_groups, argument_keywords, values_of
from .signal_output import add_output_options, write_and_describe

NAMES = ("generate",)
_SPECTRUM = ("spectrum", "gamma", "shortest", "longest", "method", "seed", "repeat_period", "longest_group", "focus")
_SECOND_WAVE = ("second_period", "second_height", "second_gamma", "second_direction", "second_spreading")
_GROUPS = {
    "irregular seas and focused waves": _SPECTRUM,
    "a record as the target": ("series", "column", "window", "series_unit", "series_rate"),
    "bursts": ("strokes", "count", "every"),
    "bichromatic waves, and the second peak of a sea (default: as the first)": _SECOND_WAVE,
    "a segmented wavemaker": ("direction", "spreading", "summation", "oblique", "area"),
    "output": ("rate",),
}
_METAVARS = {
    **dict.fromkeys(("period", "second_period", "duration", "delay", "every"), "S"),
    **dict.fromkeys(("shortest", "longest", "repeat_period", "longest_group"), "S"),
    **dict.fromkeys(("height", "second_height", "area"), "M"),
    **dict.fromkeys(("direction", "second_direction"), "DEGREES"),
    "ramp": "PERIODS",
    **dict.fromkeys(("focus", "at"), "X"),
    **dict.fromkeys(("rate", "series_rate"), "HZ"),
    "series": "FILE",
    "window": ("START", "END"),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    from ...tank.wavemaker.synthesis.options import WaveOptions

    parser.add_argument("waves", nargs="?", **argument_keywords(WaveOptions.model_fields["waves"]))
    groups = add_model_groups(parser, WaveOptions, _GROUPS, _METAVARS, leave_out=["waves"])
    add = parser.add_argument
    add("--tank", default="tank.toml", metavar="FILE", help="a tank file with a [wavemaker] table (default: tank.toml)")
    add("--uncorrected", action="store_true", help="use theory only, without the correction from `calibrate wavemaker`")
    add_output_options(groups["output"], "signal.csv")


def run(options: Namespace) -> None:
    """Write the signal, its description and its preview."""
    from ...tank import generate_signal, read_tank
    from ...tank.wavemaker.synthesis.options import WaveOptions

    tank = read_tank(options.tank)
    wave_options = values_of(options, WaveOptions.model_fields)
    if options.series:
        from ...analysis.experiment_design.matching import with_calibrated_series

        wave_options = with_calibrated_series(wave_options)
    write_and_describe(generate_signal(tank, uncorrected=options.uncorrected, **wave_options), tank, options)
