"""The inertial subrange of a spectrum of turbulence.

    S(f) = C ε^(2/3) (V/2π)^(2/3) f^(-5/3) + noise

This is the law of Kolmogorov (1941), for eddies that a flow of speed V carries past the sensor. ε is the dissipation.
"""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats

# These are Kolmogorov's constants C along the flow and across it, and their standard uncertainty as a share.
CONSTANT_ALONG = 0.5
CONSTANT_ACROSS = 2 / 3
CONSTANT_ERROR = 0.05
INERTIAL_SLOPE = -5 / 3
# A fitted slope must be within the first of -5/3, or within twice its standard error but surely within the second.
SLOPE_TOLERANCE = 0.18
MAX_SLOPE_DEVIATION = 0.32
# The subrange must span this factor in frequency above the noise.
MIN_FREQUENCY_RATIO = 3.0
# Its bands may scatter about the law by their own errors and this share.
MAX_BAND_SCATTER = 0.12
_BANDS_PER_OCTAVE = 3


@dataclass(frozen=True)
class InertialFit:
    """S = `level` f^(-5/3) + `noise` within the `band` (Hz). The law `holds` if the spectrum supports it.

    `slope` is the exponent if that is fitted too. The errors are standard uncertainties, and that of the level is a
    share.
    """

    band: tuple[float, float]
    level: float
    level_error: float
    noise: float
    slope: float
    slope_error: float
    holds: bool


def band_means(frequency: Floats, *values: Floats) -> list[Floats]:
    """Return the number of frequencies in each third of an octave, and then the mean of each of the `values` there."""
    thirds = np.floor(_BANDS_PER_OCTAVE * np.log2(frequency / frequency[0]) + 1e-6)
    _, band, counts = np.unique(thirds, return_inverse=True, return_counts=True)
    return [counts.astype(float), *(np.bincount(band, each) / counts for each in values)]


def _fit_levels(shapes: Floats, density: Floats, weights: Floats, floor: float | None) -> tuple[Floats, Floats]:
    """Return the level and the noise that fit best for each row of `shapes`. A known `floor` is the noise.

    The squares are weighted by the fit itself, which gives the likelihood of Whittle (1953).
    """
    model = np.tile(density, (len(shapes), 1))
    level = noise = np.zeros(len(shapes))
    for _ in range(6):
        shares = weights / model**2
        shares /= shares.sum(axis=1, keepdims=True)
        mean_shape, mean_square, mean_density, mean_product = (
            (shares * term).sum(axis=1) for term in (shapes, shapes**2, density, shapes * density)
        )
        intercept = (mean_square * mean_density - mean_shape * mean_product) / (mean_square - mean_shape**2)
        noise = np.clip(intercept if floor is None else floor, 0, mean_density)
        level = np.maximum(mean_product - mean_shape * noise, 1e-9 * mean_product) / mean_square
        model = level[:, None] * shapes + noise[:, None]
    return level, noise


def _fit_bands(frequency: Floats, density: Floats, freedom: Floats, floor: float | None) -> InertialFit:
    """Return the law that fits these bands. The noise is fitted too, unless its `floor` is given."""
    # Many frequencies do not make a band count without limit, since no real spectrum is that true to the law.
    weights = 1 / (2 / freedom + (MAX_BAND_SCATTER / 4) ** 2)
    slopes = np.append(INERTIAL_SLOPE, np.arange(-4.5, -0.3, 0.02))  # The first row is the law itself.
    shapes = frequency ** slopes[:, None]
    levels, noises = _fit_levels(shapes, density, weights, floor)
    ratios = density / (levels[:, None] * shapes + noises[:, None])
    deviances = 2 * (ratios - 1 - np.log(ratios)) @ weights
    best = int(np.argmin(deviances))
    slope_error = max(float(np.ptp(slopes[deviances <= deviances[best] + 1])) / 2, 0.01)

    level = float(levels[0])
    noise = float(noises[0])
    eddy_share = level * shapes[0] / (level * shapes[0] + noise)
    information = weights @ eddy_share**2
    if noise and floor is None:  # A fitted noise takes some of the information on the level.
        information -= (weights @ (eddy_share * (1 - eddy_share))) ** 2 / (weights @ (1 - eddy_share) ** 2)
    level_error = float(np.sqrt(max(deviances[0] / (frequency.size - 2), 1) / max(information, 1e-9)))

    band = float(frequency[0]), float(frequency[eddy_share > 0.5].max(initial=frequency[0]))
    is_smooth = np.mean(np.log(ratios[best]) ** 2 / (2 / freedom + MAX_BAND_SCATTER**2)) < 1.5
    tolerance = min(max(SLOPE_TOLERANCE, 2 * slope_error), MAX_SLOPE_DEVIATION - slope_error)
    holds = is_smooth and abs(slopes[best] - INERTIAL_SLOPE) <= tolerance and band[1] >= MIN_FREQUENCY_RATIO * band[0]
    return InertialFit(band, level, level_error, noise, float(slopes[best]), slope_error, bool(holds))


def fit_inertial_subrange(
    frequency: Floats, density: Floats, freedom: float, lowest: float, highest: float | None = None
) -> InertialFit | None:
    """Return the widest range above `lowest` (Hz) in which the law holds, or else the widest that was tried.

    Eddies that are larger than the flow end it below. Viscosity, or the size of the measured volume, may end it above.
    With a `highest` frequency, only that range is tried. `freedom` is that of the density at each frequency.
    """
    used = (frequency >= lowest) & (frequency <= min(highest or np.inf, 0.95 * frequency[-1])) & (density > 0)
    if used.sum() < 8:
        return None
    counts, means, mean_shapes = band_means(frequency[used], density[used], frequency[used] ** INERTIAL_SLOPE)
    centres = mean_shapes ** (1 / INERTIAL_SLOPE)
    freedoms = freedom * (1 + (counts - 1) / 1.9)  # A Hann taper ties neighbouring frequencies together.
    floor = float(np.mean(density[3 * density.size // 4 : -1]))
    top = centres.size
    if highest:
        return _fit_bands(centres, means, freedoms, floor) if top > 3 else None
    # Ranges that reach the top come first. They need over two octaves, and the others over three.
    ranges = [slice(start, top) for start in range(top - 2 * _BANDS_PER_OCTAVE)]
    lower = [
        slice(start, end)
        for start in range(top)
        for end in range(top - _BANDS_PER_OCTAVE, start + 3 * _BANDS_PER_OCTAVE, -_BANDS_PER_OCTAVE)
    ]
    widest = None
    for part in ranges + sorted(lower, key=lambda part: part.start - part.stop):
        fit = _fit_bands(centres[part], means[part], freedoms[part], None if part.stop == top else floor)
        if fit.holds:
            return fit
        widest = widest or fit
    return widest


def dissipation_rate(level: float, speed: float, constant: float) -> float:
    """Return ε (W/kg) of the spectrum S = level f^(-5/3), whose eddies pass the sensor at this speed (m/s)."""
    return (level / constant) ** 1.5 * 2 * np.pi / speed


def level_from_variance(variance: float, band: tuple[float, float]) -> float:
    """Return the level of the law that has this variance within the band (Hz)."""
    return variance / (1.5 * (band[0] ** (-2 / 3) - band[1] ** (-2 / 3)))


def advection(flow: Floats) -> tuple[float, Floats]:
    """Return what stands for V, and for C along each axis, when waves swing the `flow` (axis, time) to and fro.

    Well above the waves' frequency, each moment has the law of its own speed and direction (Lumley and Terray, 1983).
    """
    speeds = np.maximum(np.linalg.norm(flow, axis=0), 1e-12)
    weights = speeds ** (2 / 3)
    share_along = (flow / speeds) ** 2 @ weights / weights.sum()
    return float(weights.mean() ** 1.5), CONSTANT_ACROSS + (CONSTANT_ALONG - CONSTANT_ACROSS) * share_along
