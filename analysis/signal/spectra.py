"""A first look at the whole record: each probe's noise, and the frequency of the waves if there are any.

Variance spectra, their confidence limits and their parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing.arrays import Complexes, Flags, Floats
from ...theory.waves.dispersion import intrinsic_group_velocity, wavenumber_or_nan
from ...theory.waves.linear import DENSITY
from .time_series import detrend, fast_length, tukey
from .uncertainty import Z95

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


# Segments of this many peak periods resolve JONSWAP's peak; they are shortened, down to the second, to get enough.
SEGMENT_PERIODS, FEWEST_SEGMENT_PERIODS, ENOUGH_SEGMENTS = 48, 12, 10
# The peak is the mean frequency weighted by this power of the density, which is far steadier than the highest line.
PEAK_POWER = 6
# Segments transformed at a time, in samples, to keep the work arrays small; but each call has to plan.
_BATCH, _FEWEST_AT_ONCE = 1 << 17, 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """One-sided density (m²/Hz) and its parameters over `band` (Hz). Periods in s, power in W/m.

    The true density lies between `confidence[0]` and `confidence[1]` times this one, at 95 %. Whole repeats of
    a signal have no sampling error, and so no limits. The density is NaN where it is not known.
    """

    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    confidence: tuple[float, float] | None
    band: tuple[float, float]
    hm0: float
    tp: float
    te: float
    tpc: float
    tm01: float
    tm02: float
    width: float
    peakedness: float
    power: float | None


def segment_length(samples: int, period_samples: float) -> int:
    """How many samples Welch's segments have."""
    shortest, longest = FEWEST_SEGMENT_PERIODS * period_samples, SEGMENT_PERIODS * period_samples
    wanted = np.clip(2 * samples / (ENOUGH_SEGMENTS + 1), shortest, longest)
    return min(fast_length(max(int(wanted), 8)), samples)


def welch(y: Floats, rate: float, size: int, lost: Flags | None = None) -> tuple[Floats, float]:
    """The density at multiples of rate/size, from half-overlapping Hann segments, and its degrees of freedom.

    Lost samples count as still water, and the density is raised to make up for them.
    """
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)
    segments = sliding_window_view(y, size)[:: size - size // 2]
    batch = min(max(_BATCH // size, _FEWEST_AT_ONCE), len(segments))
    tapered, lines = np.empty((batch, size)), np.empty((batch, size // 2 + 1), complex)
    squares = np.zeros(2 * lines.shape[1])
    for first in range(0, len(segments), batch):
        some = segments[first : first + batch]
        own = np.fft.rfft(np.multiply(some, taper, out=tapered[: len(some)]), out=lines[: len(some)])
        own[:, :2] -= np.outer(some.sum(axis=1), [0.5, -0.25][: size // 2 + 1])  # a tapered mean has only these lines
        squares += np.einsum("ij,ij->j", own.view(float), own.view(float))
    total = squares[::2] + squares[1::2]
    count = float(len(segments))
    if lost is not None and lost.any():
        known = sliding_window_view(~lost, size)[:: size - size // 2]
        count = max(float((known @ taper**2).sum() / (taper @ taper)), 0.1)
    total[1 : (size + 1) // 2] *= 2
    # Neighbouring segments share a sixth of their taper, so their densities are correlated by its square.
    return total / (count * rate * (taper @ taper)), 2 * count / (1 + (1 - 1 / max(count, 1)) / 18)


def confidence_factors(freedom: float) -> tuple[float, float]:
    """The 95 % limits of a chi-squared estimate, by Wilson and Hilferty's cube root."""
    spread = 2 / (9 * max(freedom, 2))
    low, high = ((1 - spread + side * Z95 * np.sqrt(spread)) ** -3 for side in (1, -1))
    return float(low), float(high)


def weighted_peak_frequency(frequency: Floats, density: Floats, power: int = PEAK_POWER) -> float:
    """The peak frequency."""
    return float(np.average(frequency, weights=(density / density.max()) ** power))


def describe_spectrum(
    frequency: Floats,
    density: Floats,
    freedom: float | None,
    band: tuple[float, float],
    depth: float | None,
    gravity: float,
    water: float = DENSITY,
    *,
    fine: tuple[Floats, Floats] | None = None,
    short_waves: float = 0.0,
) -> Spectrum | None:
    """Return the spectrum with its parameters, over what it has in the band; None if that is nothing.

    `water` is in kg/m³. Tp is sought above the frequency `short_waves`, since long waves may have a higher peak. Long
    waves also rule the negative moments, so those are taken from the `fine` frequencies and densities, if given.
    """
    inside = (frequency >= band[0]) & (frequency <= band[1]) & (frequency > 0) & np.isfinite(density)
    f, s, step = frequency[inside], density[inside], frequency[1] - frequency[0]
    if not s.any():
        return None
    m_2, m_1, m0, m1, m2 = (float(np.sum(s * f**n) * step) for n in (-2, -1, 0, 1, 2))
    if fine:
        known = np.isfinite(fine[1])
        m_2, m_1 = (m0 * float(np.sum(fine[1][known] * fine[0][known] ** n) / fine[1][known].sum()) for n in (-2, -1))
    short = s * (f > short_waves)
    power = None
    if depth is not None:
        cg = intrinsic_group_velocity(wavenumber_or_nan(2 * np.pi * f, depth, 0.0, gravity), depth, gravity)
        power = float(water * gravity * np.sum(cg * s) * step)
    kept = frequency <= band[1]
    return Spectrum(
        frequency=frequency[kept],
        density=density[kept],
        confidence=confidence_factors(freedom) if freedom else None,
        band=(float(band[0]), float(band[1])),
        hm0=4 * m0**0.5,
        tp=1 / weighted_peak_frequency(f, short if short.any() else s),
        te=m_1 / m0,
        tpc=m_2 * m1 / m0**2,
        tm01=m0 / m1,
        tm02=(m0 / m2) ** 0.5,
        width=max(m0 * m2 / m1**2 - 1, 0) ** 0.5,
        peakedness=float(2 * np.sum(f * s * s) * step / m0**2),
        power=power,
    )


def quantile_frequencies(frequency: Floats, variance: Floats, shares: Floats) -> Floats:
    """The frequencies below which these shares of the variance lie."""
    return frequency[np.minimum(np.searchsorted(np.cumsum(variance), shares * variance.sum()), frequency.size - 1)]
