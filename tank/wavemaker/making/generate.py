"""From the waves that are wanted to the motion of each segment of the paddle."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....plumbing import Complexes, Floats, InputError, Notice
from ....plumbing.documents import plain
from ....plumbing.files.paths import PathLike
from ....plumbing.version import VERSION
from ....theory import group_velocity, wavenumber
from ...setup.model import Tank
from ...setup.tank_file import with_a_depth
from ..corrections import gains_for
from ..limits import breaking_notices, check_motion, segment_notices
from ..shapes import RAMP_PERIODS, Lines, bursts, faded
from ..signal import FEWEST_SAMPLES, Recipe, Signal, transfer, wavemaker_of
from .seas import Target, peak_period, random_sea, spectrum_in, spread_out
from .waves import Waves, waves_from

# Unless told otherwise, regular waves last this many periods; and a sea repeats after the second number, and runs half
# as long again, so that one whole repeat comes after the flume has filled.
REGULAR_PERIODS, SEA_PERIODS, REPEATS = 30, 200, 1.5
# A burst starts and stops within this share of a stroke.
BURST_RAMP = 0.25
# A focused group's own length, in periods either side of its middle.
GROUP_PERIODS = 4
MOST_VALUES = 50_000_000
# More of the variance than this that had to be left out is worth a warning.
CUT_MATTERS = 0.03


@dataclass(frozen=True, eq=False)
class _Plan:
    """`seconds` at full height, between the ramps. `height` is what is held against breaking."""

    lines: Lines
    seconds: float
    height: float
    notices: list[Notice] = field(default_factory=list)
    recipe: Recipe = field(default_factory=Recipe)


def _steady(waves: Waves, period: float, height: float) -> _Plan:
    second = [(waves.second_period, waves.second_height or height)] if waves.second_period else []
    periods, heights = np.transpose([(period, height), *second])
    lines = Lines(1 / periods, heights / 2 + 0j, np.full(periods.size, np.radians(waves.direction)))
    recipe = Recipe(second_period=second[0][0], second_height=second[0][1]) if second else Recipe()
    return _Plan(lines, waves.duration or REGULAR_PERIODS * periods.max(), heights.sum(), recipe=recipe)


def _in_samples(seconds: float, waves: Waves) -> float:
    if seconds * waves.rate > MOST_VALUES:
        raise InputError(f"{seconds:g} s at {waves.rate:g} Hz is too many samples. Give a shorter signal.")
    return max(round(seconds * waves.rate), 1) / waves.rate


def _cut_notices(target: Target) -> list[Notice]:
    message = f"{target.cut:.0%} of the spectrum is outside the generated periods. The rest is scaled up to keep Hm0."
    return [Notice("spectrum_cut", message)] if target.cut > CUT_MATTERS else []


def _sea(waves: Waves, period: float) -> _Plan:
    target = Target.of(waves, _in_samples(waves.repeat_period or waves.duration or round(SEA_PERIODS * period), waves))
    lines, notices = random_sea(waves, target), _cut_notices(target)
    if waves.spreading:
        lines, beyond = spread_out(lines, waves, waves.spreading)
        message = f"{beyond:.0%} of the spreading is beyond 90°, and is redistributed, so the spreading is narrower."
        if beyond > CUT_MATTERS:
            notices.append(Notice("spreading_cut", message))
    if waves.summation == "double":
        message = (
            "With several directions at each frequency, phases are locked: "
            "the spectrum differs from place to place however long the run is. Use --summation single to avoid this."
        )
        notices.append(Notice("phase_locked", message))
    hm0 = 4 * float(np.sqrt(target.density.sum() / target.repeat))
    return _Plan(
        lines, waves.duration or REPEATS * target.repeat, hm0, notices, Recipe(repeat_period=target.repeat, height=hm0)
    )


def _focused(waves: Waves, period: float, tank: Tank) -> _Plan:
    """NewWave: each line in proportion to the spectrum, and all with a crest at one place and time."""
    if not (waves.height and waves.focus) or waves.focus > (tank.length or np.inf):
        raise InputError("A focused wave needs a --height, and a --focus within the tank. Give both, in metres.")
    slowest = group_velocity(1 / Target.of(waves, SEA_PERIODS * period).frequency[-1], tank.depth, gravity=tank.gravity)
    lead = waves.focus / float(slowest) + GROUP_PERIODS * period
    target = Target.of(waves, _in_samples(max(8 * lead, SEA_PERIODS * period), waves))
    omega, heading = 2 * np.pi * target.frequency, np.radians(waves.direction)
    path = waves.focus * np.cos(heading) + (
        _width(tank) * wavemaker_of(tank).segments / 2 * np.sin(heading) if heading else 0
    )
    phase = np.exp(1j * (wavenumber(omega, tank.depth, gravity=tank.gravity) * path - omega * lead))
    amplitude = waves.height / 2 * target.density / target.density.sum() * phase
    lines = Lines(target.frequency, amplitude, np.full(omega.size, heading), target.repeat)
    return _Plan(lines, lead + GROUP_PERIODS * period, waves.height, _cut_notices(target), Recipe(focus_time=lead))


def _width(tank: Tank) -> float:
    wavemaker = wavemaker_of(tank)
    if wavemaker.segments == 1 or not (width := wavemaker.segment_width or (tank.width or 0) / wavemaker.segments):
        raise InputError(
            "Oblique waves need a segmented wavemaker. "
            f"Give `segments` and `segment_width` under [wavemaker] in {tank.source}."
        )
    return width


def _strokes(plan: _Plan, gains: Floats, tank: Tank) -> tuple[list[Complexes], list[Notice]]:
    """For each segment, each line's paddle over its wave: by the snake principle, if any line is oblique."""
    lines, segments = plan.lines, wavemaker_of(tank).segments
    factors = np.cos(lines.direction) / (1j * transfer(tank, lines.frequency) * gains)
    if not lines.direction.any():
        return [factors] * segments, []
    width = _width(tank)
    k = wavenumber(2 * np.pi * lines.frequency, tank.depth, gravity=tank.gravity)
    along = [np.exp(-1j * k * np.sin(lines.direction) * width * (n + 0.5)) for n in range(segments)]
    return [factors * phase for phase in along], segment_notices(tank, lines, width)


def _motion(waves: Waves, plan: _Plan, strokes: list[Complexes], period: float) -> tuple[Floats, tuple[float, float]]:
    """The displacement; and from when to when it is at full height."""
    ramp = period * ((BURST_RAMP if waves.waves == "burst" else RAMP_PERIODS) if waves.ramp is None else waves.ramp)
    one = waves.strokes * period
    every = waves.every or 2 * one
    if waves.waves == "burst" and (every < one or 2 * ramp > one):
        raise InputError(f"A burst lasts {one:g} s. Give a longer --every, and a --ramp of at most half of --strokes.")
    length = (waves.count - 1) * every + one if waves.waves == "burst" else plan.seconds + 2 * ramp
    _in_samples((waves.delay + length) * len(strokes), waves)
    calm = max(round(waves.delay * waves.rate), 1)
    rising = round(ramp * waves.rate)
    count = int(np.ceil(length * waves.rate))
    time, start = np.arange(count) / waves.rate, (calm + rising) / waves.rate
    if waves.waves == "burst":
        rows = np.abs(plan.lines.amplitude * strokes) * bursts(time, period, waves.strokes, every, ramp)
        return np.pad(rows, ((0, 0), (calm, 1))), (start, calm / waves.rate + length - ramp)
    fade = faded(time, 0, ramp + plan.seconds, ramp)
    rows = np.array([plan.lines.series(waves.rate, -rising, count, factors) * fade for factors in strokes])
    return np.pad(rows, ((0, 0), (calm, 1))), (start, start + plan.seconds)


def _plan(waves: Waves, period: float, tank: Tank) -> _Plan:
    if waves.waves == "irregular":
        plan = _sea(waves, period)
    else:
        plan = (
            _focused(waves, period, tank) if waves.waves == "focused" else _steady(waves, period, waves.height or 0.0)
        )
    if waves.rate < (needed := FEWEST_SAMPLES * plan.lines.frequency.max()) * (1 - 1e-9):
        raise InputError(f"{waves.rate:g} Hz is too low for these waves. Give a --rate of {np.ceil(needed):g} or more.")
    if waves.second_period:  # the one wave that is as high and as steep as the two together
        period = float(np.average(plan.lines.frequency**2, weights=np.abs(plan.lines.amplitude)) ** -0.5)
    if waves.ramp == 0:
        message = "With no ramp the paddle starts and stops abruptly. Do this only if the controller adds a ramp."
        plan.notices.append(Notice("no_ramp", message))
    plan.notices.extend(breaking_notices(tank, period, plan.height, sea=waves.waves == "irregular"))
    if not (wavemaker_of(tank).stroke and wavemaker_of(tank).speed):
        message = f"[wavemaker] in {tank.source} lacks `stroke` or `speed`, so the signal is not fully checked."
        plan.notices.append(Notice("no_limits", message))
    if tank.current:
        plan.notices.append(Notice("current_ignored", "The signal assumes no current. Calibrate with the current on."))
    return plan


def generate_signal(tank: Tank | PathLike = "tank.toml", *, uncorrected: bool = False, **options: Any) -> Signal:
    """The signal for the tank's wavemaker: `generate_signal(tank, waves="irregular", period=1.5, height=0.08)`.

    The options are those of `wavetank generate`. Unless `uncorrected`, the corrections that are kept are used.
    Raises InputError for waves that the wavemaker or the water cannot take.
    """
    tank = with_a_depth(tank)
    wavemaker, table = wavemaker_of(tank), options.get("spectrum")
    if isinstance(table, str | os.PathLike) and table not in ("jonswap", "pierson-moskowitz"):
        options["spectrum"] = spectrum_in(table)
    waves = (asked := waves_from(options)).at_model_scale()
    plan = _plan(waves, period := peak_period(waves), tank)
    gains, corrections, doubts = (
        gains_for(plan.lines, tank) if not uncorrected else (np.ones(plan.lines.frequency.size), [], [])
    )
    strokes, spurious = _strokes(plan, gains, tank)
    displacement, steady = _motion(waves, plan, strokes, period)
    recipe = replace(
        plan.recipe,
        software=f"wavetank {VERSION}",
        asked=asked.model_dump(mode="json", exclude_unset=True),
        waves=waves.waves,
        period=period,
        height=plan.recipe.height or waves.height,
        gamma=None if waves.is_tabled else waves.gamma if waves.spectrum == "jonswap" else 1.0,
        steady=steady,
        depth=tank.depth,
        kind=wavemaker.kind,
        hinge=wavemaker.hinge,
        corrections=corrections,
        focus_time=plan.recipe.focus_time and plan.recipe.focus_time + steady[0],
    )
    about = {key: value for key, value in plain(recipe).items() if key != "focus_time" or value}
    signal = Signal(displacement=displacement, rate=waves.rate, about=about, source="This signal")
    check_motion(signal, tank)
    return replace(signal, warnings=(*plan.notices, *doubts, *spurious))
