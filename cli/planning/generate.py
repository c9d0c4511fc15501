"""Make a signal for the wavemaker: regular waves, a sea, or burst, focused, solitary and other waves."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common.commands import add_json_option
from ..common.model_options import add_model_groups, argument_keywords, values_of

NAMES = ("generate",)
_SPECTRUM = ("spectrum", "gamma", "shortest", "longest", "method", "seed", "repeat_period", "longest_group", "focus")
_SECOND_WAVE = ("second_period", "second_height", "second_gamma", "second_direction", "second_spreading")
_GROUPS = {
    "irregular seas and focused waves": _SPECTRUM,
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
    "focus": "X",
    "rate": "HZ",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    from ...tank.wavemaker.synthesis.options import WaveOptions

    parser.add_argument("waves", nargs="?", **argument_keywords(WaveOptions.model_fields["waves"]))
    groups = add_model_groups(parser, WaveOptions, _GROUPS, _METAVARS, leave_out=["waves"])
    add = parser.add_argument
    add("--tank", default="tank.toml", metavar="FILE", help="a tank file with a [wavemaker] table (default: tank.toml)")
    add("--uncorrected", action="store_true", help="use theory only, without the correction from `calibrate wavemaker`")
    add = groups["output"].add_argument
    add("--out", default="signal.csv", metavar="FILE", help="signal file (default: signal.csv); also names the preview")
    add("--unit", choices=["m", "cm", "mm", "V"], default="m", help="unit of the paddle position (default: m)")
    add("--bare", action="store_true", help="write no header and no time column, as some controllers require")
    add_json_option(groups["output"])


def run(options: Namespace) -> None:
    """Write the signal, its description and its preview."""
    from ...analysis.report.figures.wavemaker import write_preview
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...tank import generate_signal, read_tank, write_signal
    from ...tank.wavemaker.synthesis.options import WaveOptions
    from ...tank.wavemaker.tables import signal_table
    from ..common.terminal import show

    tank = read_tank(options.tank)
    signal = generate_signal(tank, uncorrected=options.uncorrected, **values_of(options, WaveOptions.model_fields))
    path = write_signal(signal, options.out, unit=options.unit, bare=options.bare, tank=tank)
    preview = write_preview(signal, tank, Path(f"{path}.png"))
    if options.json:
        sizes = {key: getattr(signal, key) for key in ("rate", "duration", "stroke", "speed", "warnings")}
        print(format_json(to_jsonable({"file": str(path), "preview": str(preview), **signal.about, **sizes})))
        return
    order = "second-order " if options.order == 2 else ""
    waves = f"{order}{signal.about['waves']} waves for a {signal.about['kind']}"
    heading = f"Wrote {path}: {waves} in {tank.depth:g} m of water."
    show(heading, [signal_table(signal, tank)], signal.warnings, footer=[f"Check {preview} before you play it."])
