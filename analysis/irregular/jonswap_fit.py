"""Fitting a JONSWAP spectrum (Hasselmann and others, 1973) to a measured one.

The error of an unsmoothed density S is in proportion to its size. So the most likely model M is the one with the least
Σ (ln M + S/M) (Whittle, 1953). It is sought on a grid of peak periods and values of gamma.
"""

import numpy as np

from ...plumbing import Floats
from ...theory import jonswap
from ..results.sea import JonswapShape
from ..signal.spectra import Spectrum

# The fit is made between these multiples of the peak frequency.
FITTED_RANGE = (0.7, 2.2)
# This share of the peak is added to both the model and the data, so that the noisy low flank does not rule the fit.
_FLOOR_SHARE = 0.02
_PERIOD_FACTORS = np.linspace(0.88, 1.12, 49)
_GAMMAS = np.round(np.geomspace(1, 12, 51), 2)
# The grid is searched in steps of this many points first, and then at every point near the best of those.
_COARSE_STEP = 4
# A longer record's densities are averaged down to this many.
_MAX_FITTED_LINES = 150


def compare_with_jonswap(spectrum: Spectrum, hm0: float, tp: float, gamma: float = 3.3) -> JonswapShape:
    """Return this JONSWAP spectrum, with how far the measured `spectrum` is from it."""
    known = np.isfinite(spectrum.density) & (spectrum.frequency >= spectrum.band[0])
    measured = spectrum.density[known]
    misfit = np.abs(measured - jonswap(spectrum.frequency[known], hm0, tp, gamma)).sum() / measured.sum()
    return JonswapShape(float(hm0), float(tp), float(gamma), float(misfit))


def fit_jonswap(
    spectrum: Spectrum, frequency: Floats, density: Floats, gammas: Floats = _GAMMAS
) -> JonswapShape | None:
    """Return the most likely JONSWAP spectrum for the unsmoothed `density`, or None if it has too few lines."""
    near_peak = (frequency * spectrum.tp > FITTED_RANGE[0]) & (frequency * spectrum.tp < FITTED_RANGE[1])
    count = np.count_nonzero(near_peak)
    if count < 8:
        return None
    starts = np.arange(0, count, 1 + count // _MAX_FITTED_LINES)
    widths = np.diff(starts, append=count)
    frequency = np.add.reduceat(frequency[near_peak], starts) / widths
    density = np.add.reduceat(density[near_peak], starts) / widths
    periods = spectrum.tp * _PERIOD_FACTORS
    floor = _FLOOR_SHARE * np.nanmax(spectrum.density)

    def most_likely(some_periods: slice, some_gammas: slice) -> tuple[int, int, float]:
        """Return the index of the best period, the index of the best gamma, and that model's variance."""
        unit_variance = jonswap(frequency, 4.0, periods[some_periods, None, None], gammas[some_gammas, None])
        variance = density.sum() / unit_variance.sum(axis=2, keepdims=True)
        model = variance * unit_variance + floor
        cost = (np.log(model) + (density + floor) / model).sum(axis=2)
        row, column = np.unravel_index(np.argmin(cost), cost.shape)
        return range(periods.size)[some_periods][row], range(gammas.size)[some_gammas][column], variance[row, column, 0]

    def around(index: int) -> slice:
        return slice(max(index - _COARSE_STEP, 0), index + _COARSE_STEP + 1)

    coarse = slice(None, None, _COARSE_STEP)
    best_period, best_gamma, _ = most_likely(coarse, coarse)
    best_period, best_gamma, variance = most_likely(around(best_period), around(best_gamma))
    return compare_with_jonswap(spectrum, 4 * np.sqrt(variance), periods[best_period], gammas[best_gamma])
