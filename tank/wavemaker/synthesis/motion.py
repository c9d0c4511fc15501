"""From wave components to the paddle's motion in time, which starts and ends at rest."""

from typing import NamedTuple, Self

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....theory import group_velocity, wavenumber
from ....theory.paddles.ring import CircularBasin, highest_angular_order
from ...setup.model import Tank
from ..waveforms import RAMP_PERIODS, WaveComponents, burst_train, ramp_envelope
from .options import WaveOptions
from .wave_trains import TargetWaves, check_sample_count

# By default, a burst starts and stops within this share of a period.
BURST_RAMP_PERIODS = 0.25
# Rehearsed regular waves are taken to be steep. After a short ramp, their front would grow until it broke.
STEEP_RAMP_PERIODS = 10.0
# A ramp spreads the frequencies of a wave train up to this multiple of its highest component.
RAMP_BANDWIDTH = 1.6


class PaddleMotion(NamedTuple):
    """The `displacement` (m) by segment and sample, and the two times (s) between which it is at full height."""

    displacement: Floats
    steady: tuple[float, float]


class SignalTiming(NamedTuple):
    """The parts of a signal, in samples: the delay before it moves, its rise to full height, and its whole motion."""

    rate: float
    delay_samples: int
    rise_samples: int
    motion_samples: int

    @classmethod
    def from_seconds(cls, options: WaveOptions, rise: float, motion: float, segments: int) -> Self:
        """Return the timing for these durations (s). Raise InputError if the signal would have too many samples."""
        rate = options.rate
        check_sample_count((options.delay + motion) * segments, rate)
        return cls(
            rate=rate,
            delay_samples=max(round(options.delay * rate), 1),
            rise_samples=round(rise * rate),
            motion_samples=int(np.ceil(motion * rate)),
        )

    @property
    def time(self) -> Floats:
        """The time (s) of each sample of the motion, from when the paddle begins to move."""
        return np.arange(self.motion_samples) / self.rate

    @property
    def rise_seconds(self) -> float:
        """The time (s) that the paddle takes to reach full height."""
        return self.rise_samples / self.rate

    def sum_components(self, components: WaveComponents, factors: float | Complexes = 1.0) -> Floats:
        """Return the sum of the components at each sample of the motion. Their phases hold at the end of the rise."""
        return components.time_series(self.rate, -self.rise_samples, self.motion_samples, factors)

    def add_rest(self, displacement: Floats, steady_seconds: float) -> PaddleMotion:
        """Return the motion with the delay before it, and one sample at rest after it."""
        steady_start = (self.delay_samples + self.rise_samples) / self.rate
        padded = np.pad(displacement, ((0, 0), (self.delay_samples, 1)))
        return PaddleMotion(padded, (steady_start, steady_start + steady_seconds))


def ramp_seconds(options: WaveOptions) -> float:
    """Return the duration (s) of the ramp at each end of the waves."""
    default_periods = BURST_RAMP_PERIODS if options.waves == "burst" else RAMP_PERIODS
    if options.waves == "regular" and options.rehearse:
        default_periods = STEEP_RAMP_PERIODS
    return options.peak_period() * (default_periods if options.ramp is None else options.ramp)


def burst_motion(options: WaveOptions, amplitudes: Floats) -> PaddleMotion:
    """Return bursts of whole strokes. `amplitudes` (m) has the paddle amplitude of each segment."""
    period = options.peak_period()
    ramp = ramp_seconds(options)
    burst_seconds = options.strokes * period
    interval = options.every or 2 * burst_seconds
    if interval < burst_seconds or 2 * ramp > burst_seconds:
        raise InputError(
            f"A burst lasts {burst_seconds:g} s. Give a longer --every, and a --ramp of at most half of --strokes."
        )
    total_seconds = (options.count - 1) * interval + burst_seconds
    timing = SignalTiming.from_seconds(options, ramp, total_seconds, amplitudes.size)
    displacement = np.outer(amplitudes, burst_train(timing.time, period, options.strokes, interval, ramp))
    return timing.add_rest(displacement, total_seconds - ramp - timing.rise_seconds)


def ramped_motion(
    options: WaveOptions, train: TargetWaves, paddle_factors: Complexes, second_order: WaveComponents | None
) -> PaddleMotion:
    """Return the motion of a straight wavemaker, with a ramp at each end.

    `paddle_factors` is the paddle's complex amplitude over the wave's, by segment and component. The `second_order`
    motion grows as the square of the waves, so its ramp is squared.
    """
    ramp = ramp_seconds(options)
    timing = SignalTiming.from_seconds(options, ramp, train.duration + 2 * ramp, len(paddle_factors))
    envelope = ramp_envelope(timing.time, 0, ramp + train.duration, ramp)
    displacement = np.array([timing.sum_components(train.components, factors) * envelope for factors in paddle_factors])
    if second_order:
        added = timing.sum_components(second_order)
        if options.waves == "focused":
            # A single group draws the paddle back once. Starting from zero sends no long wave ahead of the group.
            added = added - added[timing.rise_samples]
        displacement += added * envelope**2
    return timing.add_rest(displacement, train.duration)


def _group_by_direction(components: WaveComponents, max_count: int) -> tuple[Floats, list[Floats]]:
    """Return at most `max_count` directions (rad), and for each of them the weight that it gives every component.

    If the components have more directions than that, they are interpolated between evenly spaced directions, with
    the periodic sinc function.
    """
    distinct = np.unique(components.direction)
    if distinct.size <= max_count:
        return distinct, [(components.direction == direction).astype(float) for direction in distinct]
    directions = 2 * np.pi * np.arange(max_count) / max_count
    wrapped_difference = (components.direction - directions[:, None] + np.pi) % (2 * np.pi) - np.pi
    turns = wrapped_difference / (2 * np.pi)
    return directions, list(np.sinc(max_count * turns) / np.sinc(turns))


def ring_motion(
    options: WaveOptions, train: TargetWaves, paddle_factors: Complexes, ring: CircularBasin, tank: Tank
) -> PaddleMotion:
    """Return the motion of the segments around a circular basin.

    The waves are ramped at the centre, and each paddle follows the water of those ramped waves. So the ramps travel
    across the basin. If all paddles started together, the basin would be left sloshing.

    `paddle_factors` is the paddle's complex amplitude over the wave's for each component, for a straight wavemaker.
    """
    components = train.components
    period = options.peak_period()
    ramp = ramp_seconds(options)
    highest_component = components.frequency.max()
    ramped_frequency = RAMP_BANDWIDTH * highest_component
    if components.repeat_period:
        slowest_frequency = highest_component
        cut_off_frequency = ramped_frequency
    else:
        slowest_frequency = ramped_frequency
        cut_off_frequency = 3 * ramped_frequency

    # The slowest waves take this long from the wall to the centre.
    travel_time = ring.radius / float(group_velocity(1 / slowest_frequency, tank.depth, gravity=tank.gravity))
    total_seconds = train.duration + 2 * ramp + 4 * travel_time
    timing = SignalTiming.from_seconds(options, ramp + 2 * travel_time, total_seconds, ring.segments)
    envelope = ramp_envelope(timing.time, travel_time, total_seconds - travel_time - ramp, ramp)

    fft_size = 2 ** int(np.ceil(np.log2(timing.motion_samples + 2 * travel_time * options.rate)))
    frequency = np.fft.rfftfreq(fft_size, 1 / options.rate)
    k = np.asarray(wavenumber(2 * np.pi * frequency[frequency < cut_off_frequency], tank.depth, gravity=tank.gravity))
    highest_k = float(wavenumber(2 * np.pi * highest_component, tank.depth, gravity=tank.gravity))
    directions, weights = _group_by_direction(components, 2 * highest_angular_order(highest_k * ring.radius) + 1)
    spectrum = np.zeros((k.size, ring.segments), dtype=complex)
    for direction, weight in zip(directions, weights, strict=True):
        at_centre = np.fft.rfft(timing.sum_components(components, paddle_factors * weight) * envelope, fft_size)
        spectrum += at_centre[: k.size, None] * ring.drives(k, np.array([direction])).conj()

    displacement = np.fft.irfft(spectrum.T, fft_size)[:, : timing.motion_samples]
    # A ramp of one period removes what little motion is left at each end.
    end_ramps = ramp_envelope(timing.time, 0, total_seconds - period, period)
    return timing.add_rest(displacement * end_ramps, train.duration)
