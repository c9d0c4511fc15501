"""Make a signal for the wavemaker: regular, burst, bichromatic, focused or irregular waves."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import water

NAMES = ("generate",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("waves", nargs="?", choices=["regular", "irregular", "burst", "bichromatic", "focused"], help="(regular)")
    add("--period", type=float, metavar="S", help="of a spectrum, Tp")
    add("--height", type=float, metavar="M", help="of a sea, Hm0; of a focused wave, twice its crest")
    add("--duration", type=float, metavar="S", help="at full height (30 periods; of a sea, one repeat and a half)")
    add("--ramp", type=float, metavar="PERIODS", help="at each end (3; of a burst, 0.25)")
    add("--delay", type=float, metavar="S", help="at rest before it (5)")
    add("--scale", type=water.scale, metavar="N", help="heights and times are at full scale, and the model is 1:N")
    add("--tank", default="tank.toml", metavar="FILE", help="the tank file, with its [wavemaker] (tank.toml)")
    add("--uncorrected", action="store_true", help="by theory alone, without `calibrate wavemaker`")
    add = parser.add_argument_group("seas and focused waves").add_argument
    add("--spectrum", metavar="NAME", help="jonswap, pierson-moskowitz, or a table of Hz and m²/Hz (jonswap)")
    add("--gamma", type=float, help="JONSWAP's (3.3)")
    add("--shortest", type=float, metavar="S", help="the shortest period that is made (a third of Tp)")
    add("--longest", type=float, metavar="S", help="and the longest (twice Tp)")
    add("--method", choices=["phase", "complex", "noise"], help="random phases, complex spectrum or noise (phase)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same sea (0)")
    add("--repeat-period", type=float, metavar="S", help="(the duration, or else 200 Tp)")
    add("--focus", type=float, metavar="X", help="metres from the paddle")
    add = parser.add_argument_group("bursts and bichromatic waves").add_argument
    add("--strokes", type=int, metavar="N", help="in each burst (3)")
    add("--count", type=int, metavar="N", help="of bursts (1)")
    add("--every", type=float, metavar="S", help="from the start of one to that of the next")
    add("--second-period", type=float, metavar="S", help="of the other wave")
    add("--second-height", type=float, metavar="M", help="of the other wave (the same)")
    add = parser.add_argument_group("a segmented wavemaker").add_argument
    add("--direction", type=float, metavar="DEGREES", help="of travel, from x towards y (0)")
    add("--spreading", type=float, metavar="S", help="s of a sea's cos-2s spreading (long-crested)")
    add("--summation", choices=["single", "double"], help="one direction for each frequency, or all (single)")
    add = parser.add_argument_group("output").add_argument
    add("--out", default="signal.csv", metavar="FILE", help="the signal; its preview goes beside it (signal.csv)")
    add("--rate", type=float, metavar="HZ", help="its samples a second (100)")
    add("--unit", choices=["m", "cm", "mm", "V"], default="m", help="of the paddle's position (m)")
    add("--bare", action="store_true", help="no header and no time, as some controllers want")
    add("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    """Write the signal, its description and its preview."""
    from ...analysis.report.figures.wavemaker import write_preview
    from ...plumbing.documents import as_json, plain
    from ...tank import generate_signal, read_tank, write_signal
    from ...tank.wavemaker.making.waves import Waves
    from ...tank.wavemaker.tables import signal_table
    from ..common.terminal import show

    tank = read_tank(options.tank)
    asked = {key: getattr(options, key) for key in Waves.model_fields}
    signal = generate_signal(tank, uncorrected=options.uncorrected, **asked)
    path = write_signal(signal, options.out, unit=options.unit, bare=options.bare, tank=tank)
    preview = write_preview(signal, tank, Path(f"{path}.png"))
    if options.json:
        sizes = {key: getattr(signal, key) for key in ("rate", "duration", "stroke", "speed", "warnings")}
        print(as_json(plain({"file": str(path), "preview": str(preview), **signal.about, **sizes})))
    else:
        heading = (
            f"Wrote {path}: {signal.about['waves']} waves for a {signal.about['kind']} in {tank.depth:g} m of water."
        )
        show(heading, [signal_table(signal, tank)], signal.warnings, footer=[f"Look at {preview} before you play it."])
