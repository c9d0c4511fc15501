"""Make a signal for the wavemaker: regular waves, a sea, or burst, focused, solitary and other waves."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import water

NAMES = ("generate",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    kinds = ["regular", "irregular", "burst", "bichromatic", "focused", "solitary", "cnoidal"]
    add("waves", nargs="?", choices=kinds, help="the kind of waves (default: regular)")
    add("--period", type=float, metavar="S", help="wave period; Tp for a spectrum")
    add("--height", type=float, metavar="M", help="wave height; Hm0 for a sea; twice the crest for a focused wave")
    add("--duration", type=float, metavar="S", help="time at full height (default: 30 periods; 1.5 repeats for a sea)")
    add("--ramp", type=float, metavar="PERIODS", help="length of the ramp at each end (default: 3; 0.25 for a burst)")
    add("--delay", type=float, metavar="S", help="time at rest before the waves start (default: 5)")
    add("--scale", type=water.scale, metavar="N", help="heights and times are at full scale, and the model is 1:N")
    add("--order", type=int, choices=[1, 2], help="2 cancels free harmonics and false long waves (default: 1)")
    add("--profile", choices=["goring", "rayleigh"], help="the shape of a solitary wave (default: goring)")
    add("--tank", default="tank.toml", metavar="FILE", help="a tank file with a [wavemaker] table (default: tank.toml)")
    add("--uncorrected", action="store_true", help="use theory only, without the correction from `calibrate wavemaker`")
    add = parser.add_argument_group("irregular seas and focused waves").add_argument
    add("--spectrum", metavar="NAME", help="jonswap (the default), pierson-moskowitz, or a table of Hz and m²/Hz")
    add("--gamma", type=float, help="JONSWAP peak enhancement factor (default: 3.3)")
    add("--shortest", type=float, metavar="S", help="the shortest period to generate (default: a third of Tp)")
    add("--longest", type=float, metavar="S", help="the longest period to generate (default: twice Tp)")
    add("--method", choices=["phase", "complex", "noise"], help="random phases (default), complex spectrum or noise")
    add("--seed", type=int, metavar="N", help="random seed; the same seed gives the same sea (default: 0)")
    add("--repeat-period", type=float, metavar="S", help="time until the sea repeats (default: --duration, or 200 Tp)")
    add("--longest-group", type=float, metavar="S", help="the longest wave that --order 2 corrects (default: 25 Tp)")
    add("--focus", type=float, metavar="X", help="distance from the paddle to the focus, in metres")
    add = parser.add_argument_group("bursts").add_argument
    add("--strokes", type=int, metavar="N", help="number of strokes in each burst (default: 3)")
    add("--count", type=int, metavar="N", help="number of bursts (default: 1)")
    add("--every", type=float, metavar="S", help="time from the start of one burst to the start of the next")
    add = parser.add_argument_group(
        "bichromatic waves, and the second peak of a sea (default: as the first)"
    ).add_argument
    add("--second-period", type=float, metavar="S", help="period of the second wave; Tp of the second peak")
    add("--second-height", type=float, metavar="M", help="its height, or its own Hm0")
    add("--second-gamma", type=float, metavar="GAMMA", help="peak enhancement factor of the second peak")
    add("--second-direction", type=float, metavar="DEGREES", help="direction of the second peak")
    add("--second-spreading", type=float, metavar="S", help="spreading of the second peak")
    add = parser.add_argument_group("a segmented wavemaker").add_argument
    add("--direction", type=float, metavar="DEGREES", help="direction of travel, from x towards y (default: 0)")
    add("--spreading", type=float, metavar="S", help="the parameter s of cos-2s spreading (default: long-crested)")
    add("--summation", choices=["single", "double"], help="one direction per frequency (single, the default), or all")
    methods = ["snake", "corner", "dalrymple", "disk", "rectangle"]
    add("--oblique", choices=methods, help="how to allow for the side walls (default: snake, which does not)")
    add("--area", type=float, nargs="+", metavar="M", help="where the model stands: X Y RADIUS, or X0 Y0 X1 Y1")
    add = parser.add_argument_group("output").add_argument
    add("--out", default="signal.csv", metavar="FILE", help="signal file (default: signal.csv); also names the preview")
    add("--rate", type=float, metavar="HZ", help="sampling rate of the signal (default: 100)")
    add("--unit", choices=["m", "cm", "mm", "V"], default="m", help="unit of the paddle position (default: m)")
    add("--bare", action="store_true", help="write no header and no time column, as some controllers require")
    add("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    """Write the signal, its description and its preview."""
    from ...analysis.report.figures.wavemaker import write_preview
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...tank import generate_signal, read_tank, write_signal
    from ...tank.wavemaker.synthesis.options import WaveOptions
    from ...tank.wavemaker.tables import signal_table
    from ..common.terminal import show

    tank = read_tank(options.tank)
    asked = {key: getattr(options, key) for key in WaveOptions.model_fields}
    signal = generate_signal(tank, uncorrected=options.uncorrected, **asked)
    path = write_signal(signal, options.out, unit=options.unit, bare=options.bare, tank=tank)
    preview = write_preview(signal, tank, Path(f"{path}.png"))
    if options.json:
        sizes = {key: getattr(signal, key) for key in ("rate", "duration", "stroke", "speed", "warnings")}
        print(format_json(to_jsonable({"file": str(path), "preview": str(preview), **signal.about, **sizes})))
    else:
        what = f"{'second-order ' * (options.order == 2)}{signal.about['waves']} waves for a {signal.about['kind']}"
        heading = f"Wrote {path}: {what} in {tank.depth:g} m of water."
        show(heading, [signal_table(signal, tank)], signal.warnings, footer=[f"Check {preview} before you play it."])
