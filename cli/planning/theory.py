"""Predict one wave, or a sweep of periods: wavelength, celerity, Kr and Kt, and a section's response."""

import sys
from argparse import ArgumentParser, Namespace

from ..common import water

NAMES = ("theory",)
MOST_PERIODS = 2000


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    periods = parser.add_mutually_exclusive_group(required=True).add_argument
    periods("--period", type=float, nargs="+", action="extend", metavar="S", help="one or more periods")
    periods("--sweep", type=float, nargs=3, metavar=("FIRST", "LAST", "COUNT"), help="evenly spaced periods")
    periods("--wind", type=float, metavar="M/S", help="hindcast the sea that this wind raises in deep water")
    parser.add_argument("--fetch", type=float, metavar="M", help="with --wind: the distance over which it blows")
    parser.add_argument("--duration", type=float, metavar="S", help="with --wind: the time for which it blows")
    parser.add_argument("--height", type=float, metavar="M", help="wave height, for the results that depend on it")
    add = parser.add_argument_group("an irregular sea, or oblique waves").add_argument
    add("--sea", action="store_true", help="an irregular sea: the period is Tp, and the height Hm0")
    add("--gamma", type=float, help="the sea's JONSWAP peak enhancement factor (default: 3.3)")
    add("--direction", type=float, default=0.0, metavar="DEGREES", help="direction of travel, from x towards y")
    add("--spreading", type=float, metavar="S", help="the parameter s of cos-2s spreading (default: long-crested)")
    add("--energy-period", type=float, metavar="S", help="the sea's Tm-1,0, for overtopping (default: Tp/1.1)")
    water.add_arguments(parser)
    parser.add_argument("--table", metavar="FILE.csv", help="write a table with one row per period")
    parser.add_argument("--plot", metavar="FILE", help="draw the sweep, or one wave along the flume: png, svg or pdf")


def _hindcast(options: Namespace) -> None:
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...theory import InputError, hindcast

    if options.wind is None or options.table or options.plot or options.height:
        remedy = "It has no --height, --table or --plot."
        raise InputError(f"A hindcast takes --wind, with --fetch and --duration. {remedy}")
    sea = hindcast(options.wind, options.fetch, options.duration)
    why = "The sea is fully developed." if sea.limit == "fully developed" else f"The {sea.limit} limits the sea."
    text = f"Wind sea in deep water: Hm0 {sea.hm0:.3f} m, Tp {sea.tp:.3f} s. {why}"
    if options.depth and options.depth < 0.78 * sea.tp**2:  # half of the wavelength in deep water
        cause = f"{options.depth:g} m is not deep water for this sea, and the hindcast holds only in deep water."
        raise InputError(f"{cause} Leave out --depth to get the sea in deep water, which is an upper limit.")
    print(format_json({"hindcast": to_jsonable(sea)}) if options.json else text)


def run(options: Namespace) -> None:
    """Predict, write what was asked for, and print."""
    if {options.wind, options.fetch, options.duration} != {None}:
        _hindcast(options)
    else:
        _predict(options)


def _predict(options: Namespace) -> None:
    import numpy as np

    from ...analysis import InputError, predict
    from ...analysis.prediction import body_notices
    from ...analysis.report.pages import write_theory_plot
    from ...analysis.report.tables import theory as theory_tables
    from ...plumbing.json_documents import format_json
    from ..common.terminal import show, warn

    tank, periods = water.tank_from(options), options.period
    if options.sweep:
        first, last, count = options.sweep
        if not (2 <= count <= MOST_PERIODS and count == int(count) and np.isfinite(first + last)):
            raise InputError(f"--sweep takes the first period, the last, and a whole count from 2 to {MOST_PERIODS}.")
        periods = np.linspace(first, last, int(count)).tolist()
    if options.energy_period and len(periods) > 1:
        raise InputError("--energy-period describes one sea. Give one period with it, or leave it out for Tp/1.1.")
    waves = {
        key: getattr(options, key) for key in ("height", "sea", "gamma", "direction", "spreading", "energy_period")
    }
    sweep = [predict(tank, period, **waves) for period in periods]
    written = [theory_tables.write_sweep(sweep, options.table)] if options.table else []
    written += [write_theory_plot(tank, sweep, options.plot)] if options.plot else []
    obstacle = bool(tank.structure or tank.bed)
    if options.json:
        print(format_json(sweep[0].to_dict() if len(sweep) == 1 else {"sweep": [each.to_dict() for each in sweep]}))
    elif len(sweep) == 1:
        tables = [theory_tables.wave_table(sweep[0])] + ([theory_tables.models_table(sweep[0])] if obstacle else [])
        ranges = [f"{name} is valid only for {m.range}." for name, m in sweep[0].models.items() if not m.valid]
        tables += [theory_tables.body_table(sweep[0]), theory_tables.coastal_table(sweep[0])]
        show("Linear theory", tables, footer=[*theory_tables.body_lines(sweep[0]), *ranges])
    else:
        footer = ["A value in brackets is outside its model's valid range."] if obstacle else []
        tables = theory_tables.sweep_tables(sweep)[: 1 + 2 * obstacle]
        show(
            f"Linear theory in {tank.depth:g} m of water", tables, footer=[*theory_tables.body_lines(sweep[0]), *footer]
        )
    warn(body_notices(tank))
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
