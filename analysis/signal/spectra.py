"""Variance spectra, and what is read from them.

The `Periodogram` of a whole record gives a probe's noise and the frequency of its waves. Welch's estimate, and any
other smoothed density, is described as a `Spectrum` with the usual parameters.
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

# No gravity wave in a tank has a higher frequency (Hz). Mains hum and ripples do.
MAX_WAVE_FREQUENCY = 8.0
# A peak is real if it is this many times the noise floor. The largest of a million lines of noise is about 14 times it.
MIN_PEAK_TO_FLOOR = 30.0
# The peak of a very sharp cnoidal wave may be as high a harmonic as this.
MAX_PEAK_HARMONIC = 8
# A line at a half or a third of the peak frequency, and so on, is the fundamental if it has this share of the peak's
# variance. Behind a bar the fundamental may have only 40 %. Cross waves and seiches rarely reach 10 %.
MIN_FUNDAMENTAL_SHARE = 0.1
# Each end of a record is tapered over this share of its length, as Goda (2010) does.
TAPER_SHARE = 0.05
# A drift has little variance left at this many cycles in the record.
_MAX_DRIFT_CYCLES = 10
# A longer record's periodogram is kept in single precision, or it would take as much memory as the record.
_MAX_DOUBLE_PRECISION_SAMPLES = 1_000_000

# Segments of this many peak periods resolve the peak of a JONSWAP spectrum.
SEGMENT_PERIODS = 48
# In a short record they are shortened, down to the first number, until there are as many as the second.
MIN_SEGMENT_PERIODS = 12
WANTED_SEGMENTS = 10
# The peak is the mean frequency weighted by this power of the density, which is far steadier than the highest line.
PEAK_POWER = 6
# Segments are transformed in batches of this many samples, to keep the work arrays small. But each call has a cost.
_BATCH_SAMPLES = 1 << 17
_MIN_BATCH_SEGMENTS = 6


@dataclass(frozen=True, eq=False)
class Periodogram:
    """One probe's one-sided variance `density`, at multiples of the frequency `step` (Hz).

    `floor` is the density of the white noise, and `noise` is its standard deviation. `waves` are the complex Fourier
    coefficients at the frequencies that waves can have.
    """

    step: float
    density: Floats = field(repr=False)
    floor: float
    noise: float
    waves: Complexes = field(repr=False)

    @property
    def nyquist(self) -> float:
        """The highest frequency (Hz)."""
        return self.step * (self.density.size - 1)

    def lines(self, low: float, high: float) -> slice:
        """Return the indices of the frequencies from `low` to `high` (Hz)."""
        return slice(ceil(low / self.step), min(int(high / self.step) + 1, self.density.size))

    def between(self, low: float, high: float) -> Floats:
        """Return the densities from `low` to `high` (Hz)."""
        return self.density[self.lines(low, high)]

    def variance(self, low: float, high: float) -> float:
        """Return the variance from `low` to `high` (Hz)."""
        return float(self.between(low, high).sum(dtype=float) * self.step)


def noise_floor(density: Floats) -> float:
    """Return the mean density of noise as its median over ln 2. Harmonics and hum do not move a median."""
    sample = density[:: 1 + density.size // 1500]
    middle = sample.size // 2
    return float(np.partition(sample, middle)[middle] / np.log(2))


def periodogram(level: Floats, rate: float) -> Periodogram:
    """Return the periodogram of a whole record. Its floor is read from the top quarter of the frequencies."""
    taper = tukey(level.size, TAPER_SHARE)
    size = fast_length(level.size)
    coefficients = np.fft.rfft(detrend(level) * taper, size)
    density = (coefficients.real**2 + coefficients.imag**2) * (2 / (rate * (taper * taper).sum()))
    waves = coefficients[: int(2 * MAX_WAVE_FREQUENCY * size / rate) + 2].copy()
    floor = noise_floor(density[3 * density.size // 4 :])
    if level.size > _MAX_DOUBLE_PRECISION_SAMPLES:
        density = density.astype(np.float32)
        waves = waves.astype(np.complex64)
    return Periodogram(rate / size, density, floor, float(np.sqrt(floor * rate / 2)), waves)


def peak_frequency(periodograms: Sequence[Periodogram], band: tuple[float, float] | None) -> float | None:
    """Return the frequency (Hz) with the most variance per octave, or None if nothing stands above the noise.

    Counting per octave keeps most drift from winning. Where drift still wins, the waves that ride on it are taken.
    """
    step = periodograms[0].step
    low, high = band or (0.0, MAX_WAVE_FREQUENCY)
    lines = periodograms[0].lines(max(low, step), high)
    density = np.zeros_like(periodograms[0].density[lines])
    for probe in periodograms:  # A probe that has only noise does not count, however loud it is.
        density += np.where(probe.density[lines] > MIN_PEAK_TO_FLOOR * probe.floor, probe.density[lines], 0)
    if not density.any():
        return None

    cycles = np.arange(lines.start, lines.stop)
    per_octave = density * cycles
    peak = int(np.argmax(per_octave))
    if cycles[peak] <= 2:
        above_drift = int(np.argmax(np.where(cycles >= _MAX_DRIFT_CYCLES, per_octave, 0)))
        is_own_peak = cycles[above_drift] > 1.5 * _MAX_DRIFT_CYCLES
        if is_own_peak and density[above_drift // 2 :].sum() > 0.01 * density.sum():
            peak = above_drift
    near = slice(max(peak - 1, 0), peak + 2)
    return float(np.average(cycles[near], weights=density[near]) * step)


def fundamental_frequency(periodograms: Sequence[Periodogram], peak: float, lowest: float) -> float:
    """Return the `peak` frequency, or the frequency of at least `lowest` that it is a harmonic of (all in Hz)."""
    step = periodograms[0].step
    line_width = max(0.015 * peak, 1.5 * step)

    def variance_near(frequency: float, width: float = line_width) -> float:
        return sum(probe.variance(frequency - width, frequency + width) for probe in periodograms)

    noise = step * sum(probe.floor for probe in periodograms)
    threshold = max(MIN_FUNDAMENTAL_SHARE * variance_near(peak), MIN_PEAK_TO_FLOOR * noise)
    for harmonic in range(MAX_PEAK_HARMONIC, 1, -1):
        candidate = peak / harmonic
        if candidate < max(lowest, 3 * line_width) or variance_near(candidate) <= threshold:
            continue
        is_narrow = variance_near(candidate) > 0.7 * variance_near(candidate, 3 * line_width)
        # A seiche lies on a fraction of the peak frequency only by chance, and has no harmonic next to the peak.
        if is_narrow and variance_near(peak - candidate) > threshold / 4:
            return candidate
    return peak


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """A one-sided variance `density` (m²/Hz), and its parameters over the `band` (Hz).

    With the moments mₙ = ∫ fⁿ S df, `hm0` is 4√m₀, `te` is m₋₁/m₀, `tpc` is m₋₂m₁/m₀², `tm01` is m₀/m₁ and `tm02` is
    √(m₀/m₂) (IAHR, 1989). `width` is √(m₀m₂/m₁² - 1) (Longuet-Higgins, 1975), and `peakedness` is 2∫ f S² df / m₀²
    (Goda, 1970). `power` is ρg ∫ cg S df, in W/m. Periods are in seconds.

    The true density lies between `confidence[0]` and `confidence[1]` times this one, at 95 %. Whole repeats of a signal
    have no sampling error, and so they have no limits. The density is NaN where it is not known.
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
    """Return the number of samples in each of Welch's segments, for waves with this many samples in a period."""
    for_enough_segments = 2 * samples / (WANTED_SEGMENTS + 1)
    wanted = np.clip(for_enough_segments, MIN_SEGMENT_PERIODS * period_samples, SEGMENT_PERIODS * period_samples)
    return min(fast_length(max(int(wanted), 8)), samples)


def _sum_of_periodograms(segments: Floats, taper: Floats) -> Floats:
    """Return the sum of the segments' squared Fourier coefficients, after each is tapered and has lost its mean."""
    lines = taper.size // 2 + 1
    batch_size = min(max(_BATCH_SAMPLES // taper.size, _MIN_BATCH_SEGMENTS), len(segments))
    tapered = np.empty((batch_size, taper.size))
    transformed = np.empty((batch_size, lines), complex)
    # Under Hann's taper a constant has only these two coefficients, so the mean is removed after the transform.
    coefficients_of_mean = [0.5, -0.25][:lines]
    squares = np.zeros(2 * lines)
    for first in range(0, len(segments), batch_size):
        batch = segments[first : first + batch_size]
        np.multiply(batch, taper, out=tapered[: len(batch)])
        coefficients = np.fft.rfft(tapered[: len(batch)], out=transformed[: len(batch)])
        coefficients[:, :2] -= np.outer(batch.sum(axis=1), coefficients_of_mean)
        squares += np.einsum("ij,ij->j", coefficients.view(float), coefficients.view(float))
    return squares[::2] + squares[1::2]


def welch(y: Floats, rate: float, size: int, lost: Flags | None = None) -> tuple[Floats, float]:
    """Return the density at multiples of `rate / size`, and its degrees of freedom (Welch, 1967).

    It is the mean periodogram of Hann-tapered segments of `size` samples, which overlap by half. `lost` samples count
    as still water, and the density is raised to make up for them.
    """
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)
    stride = size - size // 2
    segments = sliding_window_view(y, size)[::stride]
    total = _sum_of_periodograms(segments, taper)
    total[1 : (size + 1) // 2] *= 2

    count = float(len(segments))
    if lost is not None and lost.any():
        known = sliding_window_view(~lost, size)[::stride]
        count = max(float((known @ taper**2).sum() / (taper @ taper)), 0.1)
    # Neighbouring segments share a sixth of their taper, so their densities are correlated by the square of that.
    freedom = 2 * count / (1 + (1 - 1 / max(count, 1)) / 18)
    return total / (count * rate * (taper @ taper)), freedom


def confidence_factors(freedom: float) -> tuple[float, float]:
    """Return the 95 % limits of a chi-squared estimate, by the cube root of Wilson and Hilferty (1931)."""
    variance = 2 / (9 * max(freedom, 2))
    half_width = Z95 * variance**0.5
    return float((1 - variance + half_width) ** -3), float((1 - variance - half_width) ** -3)


def weighted_peak_frequency(frequency: Floats, density: Floats, power: int = PEAK_POWER) -> float:
    """Return the peak frequency as ∫ f Sⁿ df / ∫ Sⁿ df, where n is the `power` (Young, 1995)."""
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
    """Return the spectrum with its parameters over the band, or None if it has no variance there.

    `water` is the density of the water in kg/m³. Tp is sought above the frequency `short_waves`, since long waves may
    have a higher peak. Long waves also rule the negative moments, so those are taken from the `fine` frequencies and
    densities, if they are given.
    """
    inside = (frequency >= band[0]) & (frequency <= band[1]) & (frequency > 0) & np.isfinite(density)
    f = frequency[inside]
    s = density[inside]
    if not s.any():
        return None
    step = frequency[1] - frequency[0]
    m = {order: float(np.sum(s * f**order) * step) for order in (-2, -1, 0, 1, 2)}
    if fine:
        fine_frequency, fine_density = fine
        known = np.isfinite(fine_density)
        for order in (-2, -1):
            m[order] = m[0] * float(np.average(fine_frequency[known] ** order, weights=fine_density[known]))

    power = None
    if depth is not None:
        k = wavenumber_or_nan(2 * np.pi * f, depth, 0.0, gravity)
        power = float(water * gravity * np.sum(intrinsic_group_velocity(k, depth, gravity) * s) * step)
    of_short_waves = np.where(f > short_waves, s, 0)
    kept = frequency <= band[1]
    return Spectrum(
        frequency=frequency[kept],
        density=density[kept],
        confidence=confidence_factors(freedom) if freedom else None,
        band=(float(band[0]), float(band[1])),
        hm0=4 * m[0] ** 0.5,
        tp=1 / weighted_peak_frequency(f, of_short_waves if of_short_waves.any() else s),
        te=m[-1] / m[0],
        tpc=m[-2] * m[1] / m[0] ** 2,
        tm01=m[0] / m[1],
        tm02=(m[0] / m[2]) ** 0.5,
        width=max(m[0] * m[2] / m[1] ** 2 - 1, 0) ** 0.5,
        peakedness=float(2 * np.sum(f * s * s) * step / m[0] ** 2),
        power=power,
    )


def quantile_frequencies(frequency: Floats, variance: Floats, shares: Floats) -> Floats:
    """Return the frequencies below which these `shares` of the variance lie."""
    index = np.searchsorted(np.cumsum(variance), shares * variance.sum())
    return frequency[np.minimum(index, frequency.size - 1)]
