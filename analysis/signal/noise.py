"""How much smoothing and dead band a probe's noise calls for. A clean record gets none."""

from dataclasses import dataclass

import numpy as np

from ...plumbing.arrays import Floats
from .filters import zero_phase_filter
from .spectra import Periodogram, noise_floor

# Noise below this share of the amplitude moves a crest by less than anyone can calibrate.
NEGLIGIBLE_NOISE = 0.002
# Noise of one standard deviation passes four of them about once in 30 000 samples.
DEAD_BAND = 4.0
# A sea never rests, and once it is smoothed its noise adds hardly a crossing. A wider band would lose its small waves.
SEA_DEAD_BAND = 0.5
# It passes this many about once in two million.
NOT_NOISE = 5.0
# The filter always keeps this many harmonics, and looks for more up to the next two limits.
KEPT_HARMONICS = 4
MOST_HARMONICS, HIGHEST_HARMONIC_HZ = 40, 30.0
# A band whose mean is this many times the floor holds signal.
MIN_BAND_TO_FLOOR = 3.0
# The cut-off lies this far above the last signal, where the filter's gain is still one.
ROLL_OFF = 1.4
# Unless the band reaches this many times the waves' frequency, its top is noise only if it is this level.
ROOM_FOR_NOISE, LEVEL_FLOOR = 12, 1.4
# Noise falls by less than this factor from one octave to the next. Even a bore falls by four.
LEVELS_OFF = 3.0


@dataclass(frozen=True)
class Smoothing:
    """The low-pass cut-off (Hz, or None) and the dead band for finding crossings."""

    cutoff: float | None
    dead_band: float

    def applied(self, y: Floats, rate: float) -> Floats:
        """`y` with the noise taken off. What the filter takes off a sharp crest is far more than noise, and is kept."""
        if not self.cutoff:
            return y
        smooth = zero_phase_filter(y, rate, lowpass=self.cutoff)
        removed = np.abs(y - smooth)
        some = removed[:: 1 + removed.size // 20_000]
        sharp = np.flatnonzero(removed > NOT_NOISE * np.sqrt(np.mean(some * some)))
        kept = np.clip(sharp[:, None] + np.arange(-1, 2), 0, y.size - 1)
        smooth[kept] = y[kept]
        return smooth


def white_noise_density(spectrum: Periodogram, frequency: float) -> float:
    """Return the density of the white noise. It is zero if the top of the band is still the waves' own tail."""
    nyquist = spectrum.step * (spectrum.density.size - 1)
    if nyquist >= ROOM_FOR_NOISE * frequency:
        return spectrum.floor
    below = noise_floor(spectrum.density[spectrum.lines(nyquist / 2, 3 * nyquist / 4)])
    return spectrum.floor if below <= LEVEL_FLOOR * spectrum.floor else 0.0


def _floor_beside_the_waves(spectrum: Periodogram, frequency: float) -> float:
    """Return the density in the first octave that is noise. An amplifier's filter may empty the top of the band.

    The spectrum of waves falls steeply, even that of breaking waves. Noise begins where it levels off.
    """
    nyquist, low = spectrum.step * (spectrum.density.size - 1), KEPT_HARMONICS * frequency
    while 4 * low <= nyquist:
        own, above = (spectrum.density[spectrum.lines(edge, 2 * edge)] for edge in (low, 2 * low))
        if own.size >= 16 and noise_floor(own) < LEVELS_OFF * noise_floor(above):
            return noise_floor(own)
        low *= 2**0.5
    return 0.0


def choose_smoothing(spectrum: Periodogram, frequency: float, amplitude: float, kind: str) -> Smoothing:
    """Cut where the waves sink into the noise, or higher if the noise left there is harmless."""
    regular = kind == "regular"
    nyquist, floor = spectrum.step * (spectrum.density.size - 1), spectrum.floor
    if not regular and not white_noise_density(spectrum, frequency):
        return Smoothing(None, 0.0)
    between_harmonics = spectrum.density[spectrum.lines(8 * frequency, 24 * frequency)]
    if regular and between_harmonics.size >= 32:  # an amplifier's filter may have emptied the top of the band
        between = noise_floor(between_harmonics)
        if (
            between_harmonics.mean() < 10 * MIN_BAND_TO_FLOOR * between
        ):  # else it is only what leaks from strong harmonics
            floor = max(floor, between)
    if not regular:
        floor = max(floor, _floor_beside_the_waves(spectrum, frequency))
    width = max(16, round(frequency / spectrum.step / 2))
    bands = (
        spectrum.density[: spectrum.density.size // width * width].reshape(-1, width).mean(axis=1)
        > MIN_BAND_TO_FLOOR * floor
    )
    # Within the limits any signal counts. Beyond them it is hum, unless it goes on without a break, as a cusp's does.
    last = int(min(MOST_HARMONICS * frequency, HIGHEST_HARMONIC_HZ) / spectrum.step / width)
    unbroken = np.logical_and.accumulate(bands[last:-1] | bands[last + 1 :]).sum()
    signal_bands = last + unbroken if unbroken > 2 else np.flatnonzero(bands[:last]).max(initial=0) + 1
    signal_ends = signal_bands * width * spectrum.step
    cutoff = ROLL_OFF * max(signal_ends, KEPT_HARMONICS * frequency)

    above = np.cumsum(spectrum.density[spectrum.lines(cutoff, nyquist)], dtype=float) * spectrum.step
    harmless = int(np.searchsorted(above, (NEGLIGIBLE_NOISE * amplitude) ** 2))
    if harmless == above.size:
        cut, noise = None, floor * cutoff + above[-1] if above.size else 0.0
    else:
        cut = max(cutoff, (cutoff + harmless * spectrum.step) / ROLL_OFF)
        noise = floor * cutoff + (NEGLIGIBLE_NOISE * amplitude) ** 2
    band = SEA_DEAD_BAND if cut and kind == "irregular" else DEAD_BAND
    return Smoothing(cut and float(cut), min(band * float(np.sqrt(noise)), amplitude / 3))
