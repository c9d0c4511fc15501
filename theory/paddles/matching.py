"""Correcting a paddle's motion by the waves that it made. A rehearsal, a real run and a calibration all use this step.

If the waves W were meant and the waves G came, each Fourier component of the motion is multiplied by

    R = (W G* + ε² R0)/(|G|² + ε²)

That is W/G where there are waves. Where there are almost none, it is R0, which undoes one gain and one lag for all
frequencies. This is the inverse of a transfer function, regularised in the way of Tikhonov.

The spectra here are those of `numpy.fft.rfft`, so they multiply exp(+iωt), unlike the rest of this package.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...plumbing.arrays import parabola_top, sums_between

# ε is this share of the largest amplitude.
REGULARISATION = 0.03


class Response(NamedTuple):
    """The waves came `gain` times as high as meant, and `lag` seconds late. Their `correlation` is 1 if that is all."""

    gain: float
    lag: float = 0.0
    correlation: float = 1.0

    def inverse(self, frequency: Floats) -> Complexes:
        """Return the factors that undo this gain and lag at each frequency (Hz)."""
        return np.asarray(np.exp(2j * np.pi * frequency * self.lag) / self.gain, dtype=complex)


def overall_response(frequency: Floats, meant: Complexes, came: Complexes, max_lag: float) -> Response:
    """Return the one gain and lag that best turn the waves that were `meant` into those that `came`.

    Both are whole transforms of an even number of samples. The lag is the peak of their cross-correlation, within
    `max_lag` seconds either way.
    """
    correlation = np.fft.irfft(came * meant.conj())
    rate = 2 * frequency[-1]
    reach = min(round(max_lag * rate), correlation.size // 2 - 1)
    shifts = np.arange(-reach, reach + 1)
    best = int(shifts[np.argmax(correlation[shifts])])
    peak = correlation[best]
    between_samples, _ = parabola_top(*correlation[[best - 1, best, best + 1]])
    meant_size = float(np.linalg.norm(meant))
    came_size = float(np.linalg.norm(came))
    if not came_size:
        return Response(0.0, 0.0, 0.0)
    normalised_peak = peak * correlation.size / (2 * meant_size * came_size)
    return Response(came_size / meant_size, float((best + between_samples) / rate), float(normalised_peak))


def band_mean(frequency: Floats, values: np.ndarray, half_width: float) -> np.ndarray:
    """Return the mean of the values around each of the rising frequencies, within this share of it on either side."""
    first = np.searchsorted(frequency, frequency * (1 - half_width))
    end = np.searchsorted(frequency, frequency * (1 + half_width), side="right")
    return sums_between(values, first, end) / (end - first)


def correction_factors(
    frequency: Floats,
    meant: Complexes | Floats,
    came: Complexes | Floats,
    overall: Response,
    *,
    smoothing: float = 0.0,
    regularisation: float = REGULARISATION,
) -> Complexes:
    """Return the factor R for each frequency (Hz).

    With `smoothing`, W G* and |G|² are means over that share of the frequency on either side. Echoes, noise and bound
    waves then cancel, because their phases turn from one component to the next.
    """
    overall_factors = overall.inverse(frequency)
    restored = came * overall_factors
    cross_power = band_mean(frequency, meant * restored.conj(), smoothing)
    power = band_mean(frequency, np.abs(restored) ** 2, smoothing)
    floor = (regularisation * np.abs(meant).max()) ** 2
    return overall_factors * (cross_power + floor) / (power + floor)
