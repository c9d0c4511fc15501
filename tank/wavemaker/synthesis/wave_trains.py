"""From the waves that are wanted to lines: their frequencies, amplitudes and directions."""

from dataclasses import dataclass, field

import numpy as np

from ....plumbing import InputError, Notice
from ....theory import group_velocity, wavenumber
from ...setup.model import Tank
from ..limits import breaking_notices
from ..signal import MIN_SAMPLES_PER_PERIOD, Recipe, wavemaker_of
from ..waveforms import WaveComponents
from .options import WaveOptions
from .random_seas import Target, peak_period, sea_of
from .segments import segment_width

# Unless told otherwise, regular waves last this many periods; and a sea repeats after the second number, and runs half
# as long again, so that one whole repeat comes after the flume has filled.
REGULAR_PERIODS, SEA_PERIODS, REPEATS = 30, 200, 1.5
# A focused group's own length, in periods either side of its middle.
GROUP_PERIODS = 4
MOST_VALUES = 50_000_000
# More of the variance than this that had to be left out is worth a warning.
CUT_MATTERS = 0.03


@dataclass(frozen=True, eq=False)
class WaveTrain:
    """`seconds` at full height, between the ramps. `height` and `period` are what is held against breaking."""

    lines: WaveComponents
    seconds: float
    height: float
    period: float
    notices: list[Notice] = field(default_factory=list)
    recipe: Recipe = field(default_factory=Recipe)


def _steady(waves: WaveOptions, period: float, tank: Tank) -> WaveTrain:
    height = waves.height or 0.0
    second = [(waves.second_period, waves.second_height or height)] if waves.second_period else []
    periods, heights = np.transpose([(period, height), *second])
    lines = WaveComponents(1 / periods, heights / 2 + 0j, np.full(periods.size, np.radians(waves.direction)))
    recipe = Recipe(second_period=second[0][0], second_height=second[0][1]) if second else Recipe()
    as_steep = float(np.average(periods**-2, weights=heights) ** -0.5)  # the one wave that is as steep as all
    return WaveTrain(lines, waves.duration or REGULAR_PERIODS * periods.max(), heights.sum(), as_steep, recipe=recipe)


def in_samples(seconds: float, waves: WaveOptions) -> float:
    """The nearest whole number of samples, in seconds."""
    if seconds * waves.rate > MOST_VALUES:
        raise InputError(f"{seconds:g} s at {waves.rate:g} Hz is too many samples. Give a shorter signal.")
    return max(round(seconds * waves.rate), 1) / waves.rate


def _cut_notices(target: Target) -> list[Notice]:
    message = f"{target.cut:.0%} of the spectrum is outside the generated periods. The rest is scaled up to keep Hm0."
    return [Notice("spectrum_cut", message)] if target.cut > CUT_MATTERS else []


def _sea(waves: WaveOptions, period: float, tank: Tank) -> WaveTrain:
    peaks = waves.peaks()
    repeat = waves.repeat_period or waves.duration or round(SEA_PERIODS * max(map(peak_period, peaks)))
    targets = [Target.of(peak, in_samples(repeat, waves)) for peak in peaks]
    lines, beyond = sea_of(peaks, targets, widest=180 if wavemaker_of(tank).ring else 90)
    notices = _cut_notices(max(targets, key=lambda target: target.cut))
    message = f"{beyond:.0%} of the spreading is beyond 90°, and is redistributed, so the spreading is narrower."
    if beyond > CUT_MATTERS:
        notices.append(Notice("spreading_cut", message))
    if waves.summation == "double":
        message = (
            "With several directions at each frequency, phases are locked: "
            "the spectrum differs from place to place however long the run is. Use --summation single to avoid this."
        )
        notices.append(Notice("phase_locked", message))
    heights, repeat = [4 * np.sqrt(target.density.sum() / target.repeat) for target in targets], targets[0].repeat
    hm0, second = float(np.linalg.norm(heights)), float(heights[1]) if heights[1:] else None
    if second:  # the one sea that is as high and as steep as the two together
        period = float(np.average([peak_period(peak) ** -4 for peak in peaks], weights=np.square(heights)) ** -0.25)
    recipe = Recipe(repeat_period=repeat, height=hm0, second_period=waves.second_period, second_height=second)
    return WaveTrain(lines, waves.duration or REPEATS * repeat, hm0, period, notices, recipe)


def _focused(waves: WaveOptions, period: float, tank: Tank) -> WaveTrain:
    """NewWave: each line in proportion to the spectrum, and all with a crest at one place and time."""
    ring = wavemaker_of(tank).ring
    if not (waves.height and waves.focus) or waves.focus > (2 * ring if ring else tank.length or np.inf):
        raise InputError("A focused wave needs a --height, and a --focus within the tank. Give both, in metres.")
    slowest = group_velocity(1 / Target.of(waves, SEA_PERIODS * period).frequency[-1], tank.depth, gravity=tank.gravity)
    lead = waves.focus / float(slowest) + GROUP_PERIODS * period
    target = Target.of(waves, in_samples(max(8 * lead, SEA_PERIODS * period), waves))
    omega, heading = 2 * np.pi * target.frequency, np.radians(waves.direction)
    if ring:
        path = waves.focus - ring
    else:
        middle = segment_width(tank) * wavemaker_of(tank).segments / 2 if heading else 0
        path = waves.focus * np.cos(heading) + middle * np.sin(heading)
    phase = np.exp(1j * (wavenumber(omega, tank.depth, gravity=tank.gravity) * path - omega * lead))
    amplitude = waves.height / 2 * target.density / target.density.sum() * phase
    lines = WaveComponents(target.frequency, amplitude, np.full(omega.size, heading), target.repeat)
    return WaveTrain(
        lines, lead + GROUP_PERIODS * period, waves.height, period, _cut_notices(target), Recipe(focus_time=lead)
    )


def plan_for(waves: WaveOptions, period: float, tank: Tank) -> WaveTrain:
    """Raises InputError for waves that break, or that the rate cannot hold."""
    plan = {"irregular": _sea, "focused": _focused}.get(waves.waves, _steady)(waves, period, tank)
    check_rate(waves, plan.lines.frequency.max())
    plan.notices.extend(breaking_notices(tank, plan.period, plan.height, sea=waves.waves == "irregular"))
    return plan


def check_rate(waves: WaveOptions, highest: float) -> None:
    """Raise InputError if the signal's rate is too low for this frequency (Hz)."""
    if waves.rate < (needed := MIN_SAMPLES_PER_PERIOD * highest) * (1 - 1e-9):
        raise InputError(f"{waves.rate:g} Hz is too low for these waves. Give a --rate of {np.ceil(needed):g} or more.")
