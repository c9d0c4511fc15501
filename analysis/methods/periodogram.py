"""A first look at the whole record: each probe's noise, and the frequency of the waves if there are any."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ...plumbing.arrays import Complexes, Floats
from .signals import detrend, fast_length, tukey

# No gravity wave in a tank is quicker than this (Hz); mains hum and ripples are.
MAX_WAVE_FREQUENCY = 8.0
# The largest of a million lines of white noise is about 14 times their mean.
MIN_PEAK_TO_FLOOR = 30.0
# The peak of a very sharp cnoidal wave may be as high a harmonic as this.
MOST_DIVIDED = 8
# A line at a half, a third or such of the peak is the fundamental if it has this share of the peak's variance.
# Behind a bar it may have only 40 %; cross waves and seiches rarely reach 10 %.
SUBHARMONIC = 0.1
# Each end of the record is tapered over this share.
TAPER_SHARE = 0.05
# A drift has little left at this many cycles in the record.
_ON_A_DRIFT = 10
# A longer record's periodogram is kept in single precision, or it would take as much memory as the record.
_LONG = 1_000_000


@dataclass(frozen=True, eq=False)
class Periodogram:
    """One probe's one-sided variance density, and the level of the white noise under it.

    `noise` is that floor as a standard deviation. `waves` are the complex lines at the frequencies that waves can have.
    """

    step: float
    density: Floats = field(repr=False)
    floor: float
    noise: float
    waves: Complexes = field(repr=False)

    def lines(self, low: float, high: float) -> slice:
        """The lines from `low` to `high` (Hz)."""
        return slice(ceil(low / self.step), min(int(high / self.step) + 1, self.density.size))

    def variance(self, low: float, high: float) -> float:
        """The variance from `low` to `high` (Hz)."""
        return float(self.density[self.lines(low, high)].sum(dtype=float) * self.step)


def noise_floor(density: Floats) -> float:
    """The mean level of noise from its median, which lines such as harmonics and hum do not move."""
    some = density[:: 1 + density.size // 1500]
    return float(np.partition(some, some.size // 2)[some.size // 2] / np.log(2))


def periodogram(level: Floats, rate: float) -> Periodogram:
    """Of the whole record, lightly tapered. The floor is read from the top quarter of the frequencies."""
    taper, size = tukey(level.size, TAPER_SHARE), fast_length(level.size)
    lines = np.fft.rfft(detrend(level) * taper, size)
    density = (lines.real**2 + lines.imag**2) * (2 / (rate * (taper * taper).sum()))
    waves = lines[: int(2 * MAX_WAVE_FREQUENCY * size / rate) + 2].copy()
    floor = noise_floor(density[3 * density.size // 4 :])
    if level.size > _LONG:
        density, waves = density.astype(np.float32), waves.astype(np.complex64)
    return Periodogram(rate / size, density, floor, float(np.sqrt(floor * rate / 2)), waves)


def peak_frequency(periodograms: Sequence[Periodogram], band: tuple[float, float] | None) -> float | None:
    """Where the probes together have most variance per octave; None if nothing stands above the noise.

    Counting per octave keeps most drift from winning. Where it still wins, many waves that ride on it are taken.
    """
    first = periodograms[0]
    low, high = band or (0.0, MAX_WAVE_FREQUENCY)
    lines = first.lines(max(low, first.step), high)
    # A probe that is only noise has no say, however loud it is.
    density = sum(p.density[lines] * (p.density[lines] > MIN_PEAK_TO_FLOOR * p.floor) for p in periodograms)
    if not np.any(density):
        return None
    density, cycles = np.asarray(density), np.arange(lines.start, lines.stop)
    peak, waves = (int(np.argmax(density * cycles * (cycles >= least))) for least in (0, _ON_A_DRIFT))
    if cycles[peak] <= 2 and cycles[waves] > 1.5 * _ON_A_DRIFT and density[waves // 2 :].sum() > 0.01 * density.sum():
        peak = waves
    near = slice(max(peak - 1, 0), peak + 2)
    weights = density[near]
    return float((lines.start + near.start + np.arange(weights.size) @ weights / weights.sum()) * first.step)


def fundamental_frequency(periodograms: Sequence[Periodogram], peak: float, lowest: float) -> float:
    """The peak, or the frequency that it is a harmonic of."""
    step = periodograms[0].step
    width = max(0.015 * peak, 1.5 * step)

    def about(frequency: float, reach: float = width) -> float:
        return sum(p.variance(frequency - reach, frequency + reach) for p in periodograms)

    least = max(SUBHARMONIC * about(peak), MIN_PEAK_TO_FLOOR * step * sum(p.floor for p in periodograms))
    for divisor in range(MOST_DIVIDED, 1, -1):
        f = peak / divisor
        is_line = f >= max(lowest, 3 * width) and about(f) > least and about(f) > 0.7 * about(f, 3 * width)
        # A seiche has no harmonic next to the peak, and lies on a fraction of it only by chance.
        if is_line and about(peak - f) > least / 4:
            return f
    return peak
