"""Predict one wave, or a sweep of periods: wavelength, celerity, Kr and Kt, and a section's response."""

from argparse import ArgumentParser, Namespace
from math import isfinite
from typing import TYPE_CHECKING

from ..common import water
from ..common.commands import say_written
from ..common.model_options import values_of

if TYPE_CHECKING:
    from ...analysis.prediction import Theory
    from ...tank import Tank

NAMES = ("theory",)
MAX_SWEEP_PERIODS = 2000
# Water is deep if its depth (m) is at least this times T² (s²). That is half of the wavelength g T² / 2π.
_DEEP_WATER_FACTOR = 0.78


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--period", type=float, nargs="+", action="extend", metavar="S", help="one or more periods")
    either("--sweep", type=float, nargs=3, metavar=("FIRST", "LAST", "COUNT"), help="evenly spaced periods")
    either("--wind", type=float, metavar="M/S", help="hindcast the sea that this wind raises in deep water")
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


def run(options: Namespace) -> None:
    """Hindcast a wind sea, or predict the waves of the given periods."""
    if any(value is not None for value in (options.wind, options.fetch, options.duration)):
        _hindcast(options)
    else:
        _predict(options)


def _hindcast(options: Namespace) -> None:
    from ...plumbing import InputError
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...theory import hindcast

    if options.wind is None or options.table or options.plot or options.height:
        remedy = "It has no --height, --table or --plot."
        raise InputError(f"A hindcast takes --wind, with --fetch and --duration. {remedy}")
    sea = hindcast(options.wind, options.fetch, options.duration)
    if options.depth and options.depth < _DEEP_WATER_FACTOR * sea.tp**2:
        cause = f"{options.depth:g} m is not deep water for this sea, and the hindcast holds only in deep water."
        raise InputError(f"{cause} Leave out --depth to get the sea in deep water, which is an upper limit.")
    if options.json:
        print(format_json({"hindcast": to_jsonable(sea)}))
        return
    limit = "The sea is fully developed." if sea.limit == "fully developed" else f"The {sea.limit} limits the sea."
    print(f"Wind sea in deep water: Hm0 {sea.hm0:.3f} m, Tp {sea.tp:.3f} s. {limit}")


def _periods_from(options: Namespace) -> list[float]:
    import numpy as np

    from ...plumbing import InputError

    if not options.sweep:
        return options.period
    first, last, count = options.sweep
    if not (2 <= count <= MAX_SWEEP_PERIODS and count.is_integer() and isfinite(first + last)):
        raise InputError(f"--sweep takes the first period, the last, and a whole count from 2 to {MAX_SWEEP_PERIODS}.")
    return np.linspace(first, last, int(count)).tolist()


def _predict(options: Namespace) -> None:
    from ...analysis import predict
    from ...analysis.prediction import body_notices
    from ...analysis.report.tables.theory import write_sweep
    from ...plumbing import InputError
    from ...plumbing.json_documents import format_json
    from ..common.terminal import warn

    tank = water.tank_from(options)
    periods = _periods_from(options)
    if options.energy_period and len(periods) > 1:
        raise InputError("--energy-period describes one sea. Give one period with it, or leave it out for Tp/1.1.")
    keywords = values_of(options, ("height", "sea", "gamma", "direction", "spreading", "energy_period"))
    sweep = [predict(tank, period, **keywords) for period in periods]
    written = []
    if options.table:
        written.append(write_sweep(sweep, options.table))
    if options.plot:
        from ...analysis.report.pages import write_theory_plot

        written.append(write_theory_plot(tank, sweep, options.plot))

    if options.json:
        documents = [wave.to_dict() for wave in sweep]
        print(format_json(documents[0] if len(sweep) == 1 else {"sweep": documents}))
    elif len(sweep) == 1:
        _print_wave(sweep[0], tank)
    else:
        _print_sweep(sweep, tank)
    warn(body_notices(tank))
    say_written(written)


def _print_wave(wave: "Theory", tank: "Tank") -> None:
    from ...analysis.report.tables.theory import body_lines, body_table, coastal_table, models_table, wave_table
    from ..common.terminal import show

    tables = [wave_table(wave)]
    if tank.structure or tank.bed:
        tables.append(models_table(wave))
    tables += [body_table(wave), coastal_table(wave)]
    invalid = [f"{name} is valid only for {model.range}." for name, model in wave.models.items() if not model.valid]
    show("Linear theory", tables, footer=[*body_lines(wave), *invalid])


def _print_sweep(sweep: "list[Theory]", tank: "Tank") -> None:
    from ...analysis.report.tables.theory import body_lines, sweep_tables
    from ..common.terminal import show

    footer = list(body_lines(sweep[0]))
    if tank.structure or tank.bed:
        tables = sweep_tables(sweep)[:3]  # These have the waves, Kr and Kt, and the response of a section.
        footer.append("A value in brackets is outside its model's valid range.")
    else:
        tables = sweep_tables(sweep)[:1]
    show(f"Linear theory in {tank.depth:g} m of water", tables, footer=footer)
