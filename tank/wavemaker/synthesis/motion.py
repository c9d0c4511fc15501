"""The paddle's motion in time, from rest to rest."""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....theory import group_velocity, wavenumber
from ....theory.paddles.ring import CircularBasin, highest_angular_order
from ...setup.model import Tank
from ..waveforms import RAMP_PERIODS, WaveComponents, bursts, faded
from .options import WaveOptions
from .wave_trains import WaveTrain, in_samples

# A burst starts and stops within this share of a stroke.
BURST_RAMP = 0.25
# A ramp spreads a train's frequencies up to this many times its highest.
SPREAD_BY_RAMP = 1.6


class Motion(NamedTuple):
    """The `displacement` (segment, sample), and from when to when (s) it is at full height."""

    displacement: Floats
    steady: tuple[float, float]


class Timing(NamedTuple):
    """In samples: the `calm` before it moves, the time for `rising` to full height, and all that it is `moving`."""

    rate: float
    calm: int
    rising: int
    moving: int

    @classmethod
    def of(cls, waves: WaveOptions, ramp: float, length: float, segments: int) -> "Timing":
        """Raises InputError for too many samples."""
        in_samples((waves.delay + length) * segments, waves)
        rate = waves.rate
        return cls(rate, max(round(waves.delay * rate), 1), round(ramp * rate), int(np.ceil(length * rate)))

    @property
    def time(self) -> Floats:
        """Seconds since it began to move."""
        return np.arange(self.moving) / self.rate

    def motion(self, rows: Floats, seconds: float) -> Motion:
        """These rows after the calm, with so many `seconds` at full height."""
        start = (self.calm + self.rising) / self.rate
        return Motion(np.pad(rows, ((0, 0), (self.calm, 1))), (start, start + seconds))


def ramp_of(waves: WaveOptions, period: float) -> float:
    """Seconds."""
    return period * ((BURST_RAMP if waves.waves == "burst" else RAMP_PERIODS) if waves.ramp is None else waves.ramp)


def in_bursts(waves: WaveOptions, amplitudes: Floats, period: float) -> Motion:
    """`amplitudes` (m) are each segment's."""
    ramp, one = ramp_of(waves, period), waves.strokes * period
    if (every := waves.every or 2 * one) < one or 2 * ramp > one:
        raise InputError(f"A burst lasts {one:g} s. Give a longer --every, and a --ramp of at most half of --strokes.")
    timing = Timing.of(waves, ramp, length := (waves.count - 1) * every + one, amplitudes.size)
    rows = np.outer(amplitudes, bursts(timing.time, period, waves.strokes, every, ramp))
    return timing.motion(rows, length - ramp - timing.rising / waves.rate)


def ramped(
    waves: WaveOptions, plan: WaveTrain, strokes: Complexes, second: WaveComponents | None, period: float
) -> Motion:
    """`strokes` (segment, line) are the paddle over the wave. `second` is of second order, so its ramp is squared."""
    ramp = ramp_of(waves, period)
    timing = Timing.of(waves, ramp, plan.seconds + 2 * ramp, len(strokes))
    fade, samples = faded(timing.time, 0, ramp + plan.seconds, ramp), (waves.rate, -timing.rising, timing.moving)
    rows = np.array([plan.lines.series(*samples, factors) * fade for factors in strokes])
    if second:
        more = second.series(*samples)
        # One group draws the paddle back once. Starting from where it stands sends no long wave ahead of the group.
        rows += (more - more[timing.rising] * (waves.waves == "focused")) * fade**2
    return timing.motion(rows, plan.seconds)


def _trains(lines: WaveComponents, count: int) -> tuple[Floats, list[Floats]]:
    """At most `count` directions, and each one's share of each line. Many directions are interpolated between them."""
    if (own := np.unique(lines.direction)).size <= count:
        return own, [1.0 * (lines.direction == direction) for direction in own]
    ways = 2 * np.pi * np.arange(count) / count
    halves = ((lines.direction - ways[:, None] + np.pi) % (2 * np.pi) - np.pi) / (2 * np.pi)
    return ways, list(np.sinc(count * halves) / np.sinc(halves))


def round_a_ring(
    waves: WaveOptions, plan: WaveTrain, strokes: Complexes, ring: CircularBasin, period: float, tank: Tank
) -> Motion:
    """The ramps travel across with the waves. If all paddles started together, the basin would be left sloshing.

    `strokes` are each line's paddle over its wave, for a straight wavemaker.
    """
    lines, ramp, water = plan.lines, ramp_of(waves, period), {"depth": tank.depth, "gravity": tank.gravity}
    highest = SPREAD_BY_RAMP * lines.frequency.max()
    lead = ring.radius / float(
        group_velocity(1 / (highest if lines.repeat is None else lines.frequency.max()), **water)
    )
    timing = Timing.of(waves, ramp + 2 * lead, length := plan.seconds + 2 * ramp + 4 * lead, ring.segments)
    fade = faded(timing.time, lead, length - lead - ramp, ramp)
    size = 2 ** int(np.ceil(np.log2(timing.moving + 2 * lead * waves.rate)))
    frequency = np.fft.rfftfreq(size, 1 / waves.rate)
    k = np.asarray(wavenumber(2 * np.pi * frequency[frequency < (highest * (1 if lines.repeat else 3))], **water))
    count = 2 * highest_angular_order(float(wavenumber(2 * np.pi * lines.frequency.max(), **water)) * ring.radius) + 1
    total = np.zeros((k.size, ring.segments), dtype=complex)
    for direction, share in zip(*_trains(lines, count), strict=True):
        train = np.fft.rfft(lines.series(waves.rate, -timing.rising, timing.moving, strokes * share) * fade, size)
        total += train[: k.size, None] * ring.drives(k, np.array([direction])).conj()
    rows = np.fft.irfft(total.T, size)[:, : timing.moving] * faded(timing.time, 0, length - period, period)
    return timing.motion(rows, plan.seconds)
