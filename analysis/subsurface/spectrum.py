"""The spectrum that a sensor itself records: its noise floor, and the waves in it if there are any."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Complexes, Flags, Floats
from ..probes.traces import Trace
from ..response.oscillation import MIN_PRESENT_SHARE
from ..signal.spectra import periodogram, segment_length, weighted_peak_frequency, welch
from ..signal.time_series import detrend, fast_length, running_mean
from ..signal.uncertainty import TINY

# Wind waves and swell are quicker than this.
MIN_WAVE_FREQUENCY_HZ = 0.04
# A peak of waves is the first factor above the noise floor, and the second above the lowest level at longer periods.
MIN_WAVES_TO_FLOOR = 5.0
MIN_PEAK_TO_VALLEY = 4.0
# Regular waves have the first share of their variance within the second share of their frequency.
MIN_LINE_VARIANCE_SHARE = 0.9
LINE_WIDTH_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class SensorSpectrum:
    """A variance `density`, and its `smooth` mean over a few frequencies. Each value has these degrees of `freedom`.

    `floor` is the density of the noise, and `peak` is the frequency (Hz) of the waves, if there are any.
    """

    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    smooth: Floats = field(repr=False)
    freedom: float
    floor: float
    peak: float | None

    @property
    def step(self) -> float:
        """The step (Hz) from one frequency to the next."""
        return float(self.frequency[1])

    @property
    def segment_size(self) -> int:
        """The number of samples in each of its segments."""
        return 2 * (self.frequency.size - 1)

    def within(self, low: float, high: float) -> Flags:
        """Return which frequencies lie from `low` to `high` (Hz)."""
        return (self.frequency >= low) & (self.frequency <= high)

    def background(self, peak: float) -> Floats:
        """Return what lies under the waves: a power law between the levels beside them, and at least the floor."""
        sides = [self.within(max(low * peak, 1.5 * self.step), high * peak) for low, high in ((0.15, 0.45), (3.2, 5))]
        frequencies = [self.frequency[side].mean() for side in sides if side.any()]
        levels = [float(np.median(self.density[side])) for side in sides if side.any()]
        if len(levels) < 2 or levels[0] <= levels[1]:
            return np.full(self.frequency.size, max(self.floor, min(levels, default=0)))
        log_frequency = np.log(np.maximum(self.frequency, self.step))
        log_level = np.interp(log_frequency, np.log(frequencies), np.log(np.add(levels, TINY)))
        return np.maximum(np.exp(log_level), self.floor)


def density_floor(density: Floats) -> Floats:
    """Return the lower of the median densities in the two top quarters of the frequencies, along the last axis."""
    size = density.shape[-1]
    third_quarter = np.median(density[..., size // 2 : 3 * size // 4], axis=-1)
    return np.minimum(third_quarter, np.median(density[..., 3 * size // 4 :], axis=-1))


def even_fast_length(size: int) -> int:
    """Return an even number of samples near this one, for which the FFT is quick."""
    return fast_length(size) // 2 * 2


def _wave_peak(frequency: Floats, smooth: Floats, floor: float, band: tuple[float, float] | None) -> float | None:
    """Return where there is most variance in an octave, if that is a peak and not a slope of turbulence or drift."""
    low, high = band or (MIN_WAVE_FREQUENCY_HZ, 0.8 * frequency[-1])
    valley = np.minimum.accumulate(np.append(np.inf, smooth[1:]))
    candidates = (frequency >= max(low, 1.5 * frequency[1])) & (frequency <= high)
    candidates &= (smooth > MIN_WAVES_TO_FLOOR * floor) & (smooth > MIN_PEAK_TO_VALLEY * valley)
    return float(frequency[np.argmax(np.where(candidates, smooth * frequency, 0))]) if candidates.any() else None


def sensor_spectrum(trace: Trace, band: tuple[float, float] | None = None, size: int | None = None) -> SensorSpectrum:
    """Return the spectrum by Welch's method, with segments of this `size` or else of one that suits the waves."""
    count = trace.level.size
    segment = min(size or even_fast_length(max(count // 5, 64)), count // 2 * 2)
    density, freedom = welch(detrend(trace.level), trace.rate, segment)
    frequency = np.fft.rfftfreq(segment, 1 / trace.rate)
    smooth = running_mean(density, 3 if freedom > 25 else 5)
    floor = float(density_floor(density))
    peak = _wave_peak(frequency, smooth, floor, band)
    better = segment_length(count, trace.rate / peak) // 2 * 2 if peak and not size else segment
    if better != segment:
        return sensor_spectrum(trace, band, better)
    return SensorSpectrum(frequency, density, smooth, freedom, floor, peak)


def regular_frequency(trace: Trace, peak: float) -> float | None:
    """Return the frequency (Hz) of the waves near the `peak` if they are regular, and None if they are a sea."""
    spectrum = periodogram(trace.level, trace.rate)
    lines = spectrum.lines(0.55 * peak, 1.6 * peak)
    density = spectrum.density[lines]
    if not density.size:
        return None
    frequency = np.arange(lines.start, lines.stop) * spectrum.step
    top = weighted_peak_frequency(frequency, density)
    # A short train makes a wider line.
    motion = trace.motion(1 / peak)
    periods = max(np.count_nonzero(motion > MIN_PRESENT_SHARE * motion.max(initial=0)), 1)
    in_line = np.abs(frequency / top - 1) <= np.clip(2.5 / periods, LINE_WIDTH_SHARE, 0.12)
    return top if density[in_line].sum() >= MIN_LINE_VARIANCE_SHARE * density.sum() else None


def segment_amplitudes(values: Floats, size: int, rate: float) -> Complexes:
    """Return the Fourier amplitudes of Hann segments that overlap by half, scaled so that their squares are densities.

    The last axis, which is time, becomes the two axes (segment, frequency). Single precision is kept.
    """
    from scipy.fft import rfft  # It is slow to import.

    segments = sliding_window_view(values, size, axis=-1)[..., :: size // 2, :]
    taper = np.hanning(size + 1)[:-1]
    taper *= np.sqrt(2 / rate / (taper @ taper))
    return np.asarray(rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper.astype(values.dtype)))


def apply_transfer(trace: Trace, frequency: Floats, factor: Floats | Complexes) -> Floats:
    """Return the level with each frequency (Hz) times its factor. Its ends are mirrored, or they would ring."""
    count = trace.level.size
    margin = count // 8
    size = fast_length(count + 2 * margin)
    amplitudes = np.fft.rfft(np.pad(detrend(trace.level), (margin, size - count - margin), mode="reflect"))
    amplitudes *= np.interp(np.fft.rfftfreq(size, 1 / trace.rate), frequency, factor)
    return np.fft.irfft(amplitudes, size)[margin : margin + count]
