"""How much smoothing and how wide a dead band a probe's noise calls for. A clean record gets neither."""

from dataclasses import dataclass

import numpy as np

from ...plumbing.arrays import Floats
from .filters import zero_phase_filter
from .spectra import Periodogram, noise_floor

# Noise below this share of the amplitude moves a crest by less than anyone can calibrate.
NEGLIGIBLE_NOISE = 0.002
# The dead band, in standard deviations of the noise. Noise passes it about once in 30 000 samples.
DEAD_BAND = 4.0
# A sea never rests, and its smoothed noise adds hardly a crossing. A wider dead band would lose its small waves.
SEA_DEAD_BAND = 0.5
# Noise passes this many standard deviations about once in two million samples.
MAX_NOISE_SIGMAS = 5.0
# The filter always keeps this many harmonics. It looks for more, up to the two limits that follow.
MIN_HARMONICS = 4
MAX_HARMONICS = 40
MAX_HARMONIC_HZ = 30.0
# A band whose mean density is this many times the noise floor holds signal.
MIN_BAND_TO_FLOOR = 3.0
# The cut-off is this many times the highest frequency of the signal, so that the filter's gain is still one there.
CUTOFF_MARGIN = 1.4
# If the Nyquist frequency is this many times the waves' frequency, the top of the spectrum is taken for noise.
MIN_NYQUIST_TO_PEAK = 12
# Otherwise the top is noise only if the quarter below it is no more than this many times as high.
MAX_FLOOR_SLOPE = 1.4
# Noise falls by less than this factor from one octave to the next. Even the spectrum of a bore falls by four.
MAX_NOISE_FALL_PER_OCTAVE = 3.0
# A band needs this many frequencies for a steady mean.
_MIN_BAND_LINES = 16


@dataclass(frozen=True)
class Smoothing:
    """The low-pass `cutoff` (Hz, or None for no filter) and the `dead_band` (m) for finding zero crossings."""

    cutoff: float | None
    dead_band: float

    def applied(self, y: Floats, rate: float) -> Floats:
        """Return `y` without its noise. What the filter takes off a sharp crest is far more than noise, and is kept."""
        if not self.cutoff:
            return y
        smooth = zero_phase_filter(y, rate, lowpass=self.cutoff)
        removed = np.abs(y - smooth)
        sample = removed[:: 1 + removed.size // 20_000]
        noise = np.sqrt(np.mean(sample * sample))
        sharp = np.flatnonzero(removed > MAX_NOISE_SIGMAS * noise)
        with_neighbours = np.clip(sharp[:, None] + np.arange(-1, 2), 0, y.size - 1)
        smooth[with_neighbours] = y[with_neighbours]
        return smooth


def white_noise_density(spectrum: Periodogram, frequency: float) -> float:
    """Return the density of the white noise under a sea. It is zero if the spectrum ends in the waves' own tail."""
    nyquist = spectrum.nyquist
    if nyquist >= MIN_NYQUIST_TO_PEAK * frequency:
        return spectrum.floor
    third_quarter = noise_floor(spectrum.between(nyquist / 2, 3 * nyquist / 4))
    return spectrum.floor if third_quarter <= MAX_FLOOR_SLOPE * spectrum.floor else 0.0


def _floor_above_a_sea(spectrum: Periodogram, frequency: float) -> float:
    """Return the density in the first octave where the spectrum levels off. That of waves falls steeply."""
    low = MIN_HARMONICS * frequency
    while 4 * low <= spectrum.nyquist:
        octave = spectrum.between(low, 2 * low)
        if octave.size >= _MIN_BAND_LINES:
            floor = noise_floor(octave)
            if floor < MAX_NOISE_FALL_PER_OCTAVE * noise_floor(spectrum.between(2 * low, 4 * low)):
                return floor
        low *= 2**0.5
    return 0.0


def _floor_between_harmonics(spectrum: Periodogram, frequency: float) -> float:
    """Return the density between the high harmonics of regular waves, unless that is only leakage from them."""
    density = spectrum.between(8 * frequency, 24 * frequency)
    if density.size < 2 * _MIN_BAND_LINES:
        return 0.0
    floor = noise_floor(density)
    return floor if density.mean() < 10 * MIN_BAND_TO_FLOOR * floor else 0.0


def _highest_signal_frequency(spectrum: Periodogram, frequency: float, floor: float) -> float:
    """Return the frequency (Hz) at which the waves sink into the noise `floor`.

    Up to the limits on the harmonics, any signal counts. Beyond them it is hum, unless it continues without a break,
    as the spectrum of a cusp does.
    """
    width = max(_MIN_BAND_LINES, round(frequency / spectrum.step / 2))
    whole_bands = spectrum.density[: spectrum.density.size // width * width].reshape(-1, width)
    has_signal = whole_bands.mean(axis=1) > MIN_BAND_TO_FLOOR * floor
    limit = int(min(MAX_HARMONICS * frequency, MAX_HARMONIC_HZ) / spectrum.step / width)
    unbroken_beyond = np.logical_and.accumulate(has_signal[limit:-1] | has_signal[limit + 1 :]).sum()
    if unbroken_beyond > 2:
        return (limit + unbroken_beyond) * width * spectrum.step
    return (np.flatnonzero(has_signal[:limit]).max(initial=0) + 1) * width * spectrum.step


def choose_smoothing(spectrum: Periodogram, frequency: float, amplitude: float, kind: str) -> Smoothing:
    """Return the smoothing for waves of this `frequency` (Hz), `amplitude` (m) and `kind`.

    The cut-off is where the waves sink into the noise, or higher if the noise that this lets through is negligible.
    """
    # An amplifier's filter may have emptied the top of the spectrum, so the floor is also sought nearer to the waves.
    if kind == "regular":
        floor = max(spectrum.floor, _floor_between_harmonics(spectrum, frequency))
    elif white_noise_density(spectrum, frequency):
        floor = max(spectrum.floor, _floor_above_a_sea(spectrum, frequency))
    else:
        return Smoothing(None, 0.0)
    lowest_cutoff = CUTOFF_MARGIN * max(
        _highest_signal_frequency(spectrum, frequency, floor), MIN_HARMONICS * frequency
    )

    negligible_variance = (NEGLIGIBLE_NOISE * amplitude) ** 2
    variance_above = np.cumsum(spectrum.between(lowest_cutoff, spectrum.nyquist), dtype=float) * spectrum.step
    negligible_lines = int(np.searchsorted(variance_above, negligible_variance))
    if negligible_lines < variance_above.size:
        cutoff = float(max(lowest_cutoff, (lowest_cutoff + negligible_lines * spectrum.step) / CUTOFF_MARGIN))
        noise_variance = floor * lowest_cutoff + negligible_variance
    else:
        cutoff = None
        noise_variance = floor * lowest_cutoff + variance_above[-1] if variance_above.size else 0.0
    sigmas = SEA_DEAD_BAND if cutoff and kind == "irregular" else DEAD_BAND
    return Smoothing(cutoff, min(sigmas * float(np.sqrt(noise_variance)), amplitude / 3))
