"""From the requested waves to sine components: regular and bichromatic waves, irregular seas and focused groups."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....plumbing import InputError, Notice
from ....theory import group_velocity, wavenumber
from ...setup.model import Tank
from ..limits import check_breaking
from ..signal import MIN_SAMPLES_PER_PERIOD, Recipe, wavemaker_of
from ..travel import position_of, shoaling_to
from ..waveforms import WaveComponents
from .options import WaveOptions
from .random_seas import TargetSpectrum, directional_sea, target_spectrum
from .segments import segment_width

# By default, regular waves last this many periods.
DEFAULT_REGULAR_PERIODS = 30
# By default, a sea repeats after this many peak periods.
DEFAULT_REPEAT_PERIODS = 200
# By default, a sea lasts this many repeats, so that one whole repeat comes after the flume has filled with waves.
DEFAULT_REPEATS = 1.5
# A focused group reaches this many peak periods to either side of its middle.
GROUP_HALF_PERIODS = 4
# A signal has at most this many values, over all its segments.
MAX_SIGNAL_VALUES = 50_000_000
# There is a warning if more than this share of a spectrum or a spreading function has to be left out.
MAX_CUT_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class TargetWaves:
    """The waves to make: their sine `components`, and the `duration` (s) at full height between the ramps.

    `height` (m) and `period` (s) describe the single wave or sea that is checked against breaking. `recipe` holds
    what is known so far of the signal's description.
    """

    components: WaveComponents
    duration: float
    height: float
    period: float
    notices: list[Notice] = field(default_factory=list)
    recipe: Recipe = field(default_factory=Recipe)


def check_sample_count(seconds: float, rate: float) -> None:
    """Raise InputError if a signal of this length has too many samples at this rate (Hz)."""
    if seconds * rate > MAX_SIGNAL_VALUES:
        raise InputError(f"{seconds:g} s at {rate:g} Hz is too many samples. Give a shorter signal.")


def check_signal_rate(rate: float, highest_frequency: float) -> None:
    """Raise InputError if a signal's rate (Hz) is too low for waves of this frequency (Hz)."""
    needed_rate = MIN_SAMPLES_PER_PERIOD * highest_frequency
    if rate < needed_rate * (1 - 1e-9):
        raise InputError(f"{rate:g} Hz is too low for these waves. Give a --rate of {np.ceil(needed_rate):g} or more.")


def _round_to_samples(seconds: float, rate: float) -> float:
    """Return the nearest time (s) that is a whole number of samples."""
    check_sample_count(seconds, rate)
    return max(round(seconds * rate), 1) / rate


def _spectrum_cut_notices(target: TargetSpectrum) -> list[Notice]:
    message = (
        f"{target.cut_share:.0%} of the spectrum is outside the generated periods. The rest is scaled up to keep Hm0."
    )
    return [Notice("spectrum_cut", message)] if target.cut_share > MAX_CUT_SHARE else []


def _regular_train(options: WaveOptions) -> TargetWaves:
    """Return one regular wave, or the two of a bichromatic train."""
    height = options.height or 0.0
    periods = np.array([options.peak_period()])
    heights = np.array([height])
    recipe = Recipe()
    if options.second_period:
        second_height = options.second_height or height
        periods = np.append(periods, options.second_period)
        heights = np.append(heights, second_height)
        recipe = Recipe(second_period=options.second_period, second_height=second_height)
    direction = np.full(periods.size, np.radians(options.direction))
    components = WaveComponents(1 / periods, heights / 2 + 0j, direction)
    duration = options.duration or DEFAULT_REGULAR_PERIODS * periods.max()
    # One wave with this period and the summed height is as steep, H / T², as the components together.
    equivalent_period = float(np.average(periods**-2, weights=heights) ** -0.5)
    return TargetWaves(components, duration, heights.sum(), equivalent_period, recipe=recipe)


def _irregular_train(options: WaveOptions, tank: Tank) -> TargetWaves:
    """Return an irregular sea with one or two spectral peaks."""
    peaks = options.peaks()
    peak_periods = [peak.peak_period() for peak in peaks]
    requested_repeat = options.repeat_period or options.duration or round(DEFAULT_REPEAT_PERIODS * max(peak_periods))
    repeat_period = _round_to_samples(requested_repeat, options.rate)
    targets = [target_spectrum(peak, repeat_period) for peak in peaks]
    components, spreading_cut = directional_sea(peaks, targets, max_angle=180 if wavemaker_of(tank).ring else 90)

    notices = _spectrum_cut_notices(max(targets, key=lambda target: target.cut_share))
    if spreading_cut > MAX_CUT_SHARE:
        message = (
            f"{spreading_cut:.0%} of the spreading is beyond 90°, and is redistributed, so the spreading is narrower."
        )
        notices.append(Notice("spreading_cut", message))
    if options.summation == "double":
        message = (
            "With several directions at each frequency, phases are locked: "
            "the spectrum differs from place to place however long the run is. Use --summation single to avoid this."
        )
        notices.append(Notice("phase_locked", message))

    heights = [target.hm0 for target in targets]
    hm0 = float(np.linalg.norm(heights))
    recipe = Recipe(repeat_period=repeat_period, height=hm0, second_period=options.second_period)
    equivalent_period = peak_periods[0]
    if len(peaks) > 1:
        recipe = replace(recipe, second_height=heights[1])
        # One sea with this period and the total Hm0 has the same mean square slope as the two peaks together.
        mean_inverse_fourth = np.average([period**-4 for period in peak_periods], weights=np.square(heights))
        equivalent_period = float(mean_inverse_fourth**-0.25)
    duration = options.duration or DEFAULT_REPEATS * repeat_period
    return TargetWaves(components, duration, hm0, equivalent_period, notices, recipe)


def _distance_to_focus(focus: float, direction: float, tank: Tank) -> float:
    """Return how far (m) the focal point lies from the origin, along the `direction` (rad) of the waves."""
    wavemaker = wavemaker_of(tank)
    if wavemaker.ring:
        return focus - wavemaker.ring
    centre_y = segment_width(tank) * wavemaker.segments / 2 if direction else 0
    return focus * np.cos(direction) + centre_y * np.sin(direction)


def _focused_train(options: WaveOptions, tank: Tank) -> TargetWaves:
    """Return a NewWave group (Tromans, Anaturk and Hagemeijer, 1991).

    η = A Σ S cos(ω (t - t0) - k (x - x0)) / Σ S. Each amplitude is proportional to the spectral density S, and all
    components have a crest at the place x0 and the time t0. The crest A is half the requested height.
    """
    ring = wavemaker_of(tank).ring
    tank_length = 2 * ring if ring else tank.length or np.inf
    if not (options.height and options.focus) or options.focus > tank_length:
        raise InputError("A focused wave needs a --height, and a --focus within the tank. Give both, in metres.")
    period = options.peak_period()
    default_repeat = DEFAULT_REPEAT_PERIODS * period
    highest_frequency = target_spectrum(options, default_repeat).frequency[-1]
    slowest = float(group_velocity(1 / highest_frequency, tank.depth, gravity=tank.gravity))
    focus_time = options.focus / slowest + GROUP_HALF_PERIODS * period

    target = target_spectrum(options, _round_to_samples(max(8 * focus_time, default_repeat), options.rate))
    omega = 2 * np.pi * target.frequency
    direction = np.radians(options.direction)
    distance = _distance_to_focus(options.focus, direction, tank)
    phase = wavenumber(omega, tank.depth, gravity=tank.gravity) * distance - omega * focus_time
    amplitude = options.height / 2 * target.density / target.density.sum() * np.exp(1j * phase)
    return TargetWaves(
        components=WaveComponents(target.frequency, amplitude, np.full(omega.size, direction), target.repeat_period),
        duration=focus_time + GROUP_HALF_PERIODS * period,
        height=options.height,
        period=period,
        notices=_spectrum_cut_notices(target),
        recipe=Recipe(focus_time=focus_time),
    )


def _before_shoaling(train: TargetWaves, x: float, tank: Tank) -> TargetWaves:
    """Return the waves at the paddle that become these at x (m)."""
    components = train.components
    amplitude = components.amplitude / shoaling_to(x, tank, components.frequency)
    return replace(train, components=replace(components, amplitude=amplitude))


def wave_train_for(options: WaveOptions, tank: Tank) -> TargetWaves:
    """Return the requested waves as components. Raise InputError if they break, or if the rate is too low for them."""
    if options.waves == "irregular":
        train = _irregular_train(options, tank)
    elif options.waves == "focused":
        train = _focused_train(options, tank)
    else:
        train = _regular_train(options)
    if options.at:
        train = _before_shoaling(train, position_of(options.at, tank), tank)
    check_signal_rate(options.rate, train.components.frequency.max())
    breaking = check_breaking(tank, train.period, train.height, irregular=options.waves == "irregular")
    return replace(train, notices=[*train.notices, *breaking])
