"""Least-squares regression of level on voltage, and tests of its residuals for outliers, curvature and hysteresis.

This is ordinary least squares. For the design matrix X, the coefficients have the covariance s² (XᵀX)⁻¹, where s² is
the variance of the residuals. Intervals come from Student's t with n - p degrees of freedom, for n points and p
coefficients.
"""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Floats

# Curvature is reported only if it is significant at this level, and larger than this fraction of the tolerance.
_CURVATURE_SIGNIFICANCE = 0.01
_MIN_CURVATURE_FRACTION = 0.25
# This is the probability that any sound point of a calibration is called suspect by chance.
_OUTLIER_SIGNIFICANCE = 0.05
# More outliers than this cannot be told from the rest of the points.
_MAX_OUTLIER_FRACTION = 0.25
_MAX_OUTLIERS = 10
# Only this many of the points with the largest residuals are tried as the next outlier.
_OUTLIER_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """The polynomial level = Σ coefficients[n] (volts - middle)ⁿ, with the `residuals` (m) of its points.

    `unit_covariance` is (XᵀX)⁻¹, which is the covariance of the coefficients for residuals of unit variance.
    """

    coefficients: Floats
    middle: float
    unit_covariance: Floats
    residuals: Floats

    @property
    def gain(self) -> float:
        """The slope (m/V) at the middle voltage."""
        return float(self.coefficients[1])

    @property
    def offset(self) -> float:
        """The level (m) at zero volts on the tangent at the middle voltage."""
        return float(self.coefficients[0]) - self.gain * self.middle

    @property
    def degrees_of_freedom(self) -> int:
        """The number of points minus the number of coefficients."""
        return self.residuals.size - self.coefficients.size

    @property
    def scatter(self) -> float:
        """The standard deviation (m) of a point about the curve."""
        return float(np.sqrt(self.residuals @ self.residuals / max(self.degrees_of_freedom, 1)))

    def level(self, volts: float) -> float:
        """Return the level (m) at this voltage."""
        return float(self._powers(volts) @ self.coefficients)

    def slope(self, volts: float) -> float:
        """Return the slope (m/V) at this voltage."""
        exponents = np.arange(1, self.coefficients.size)
        return float(self.coefficients[1:] @ (exponents * self._powers(volts)[:-1]))

    def coefficient_half_width(self, power: int, significance: float) -> float:
        """Return the half-width of the confidence interval of one coefficient."""
        return self._half_width(self._standard_error(np.eye(self.coefficients.size)[power]), significance)

    def gain_half_width(self) -> float:
        """Return the half-width (m/V) of the 95 % interval of `gain`."""
        return self.coefficient_half_width(1, 0.05)

    def offset_half_width(self) -> float:
        """Return the half-width (m) of the 95 % interval of `offset`."""
        weights = np.zeros(self.coefficients.size)
        weights[:2] = 1, -self.middle
        return self._half_width(self._standard_error(weights), 0.05)

    def prediction_half_width(self, volts: float, significance: float) -> float:
        """Return the half-width (m) of the interval in which a new point at this voltage is expected."""
        standard_error = float(np.hypot(self.scatter, self._standard_error(self._powers(volts))))
        return self._half_width(standard_error, significance)

    def _powers(self, volts: float) -> Floats:
        return (volts - self.middle) ** np.arange(self.coefficients.size)

    def _standard_error(self, weights: Floats) -> float:
        """Return the standard error of this weighted sum of the coefficients."""
        return self.scatter * float(np.sqrt(max(weights @ self.unit_covariance @ weights, 0)))

    def _half_width(self, standard_error: float, significance: float) -> float:
        from scipy.special import stdtrit  # It is slow to import, and using a calibration does not need it.

        return float(stdtrit(self.degrees_of_freedom, 1 - significance / 2)) * standard_error


def fit_polynomial(volts: Floats, levels: Floats, degree: int) -> PolynomialFit:
    """Fit the levels (m) by least squares. The volts are centred and scaled, so that a high degree stays accurate."""
    middle = float(volts.max() + volts.min()) / 2
    half_range = float(np.ptp(volts)) / 2 or 1.0
    scaled_design = np.vander((volts - middle) / half_range, degree + 1, increasing=True)
    scaled_inverse = np.linalg.pinv(scaled_design)
    residuals = levels - scaled_design @ (scaled_inverse @ levels)
    inverse = scaled_inverse / half_range ** np.arange(degree + 1)[:, np.newaxis]
    return PolynomialFit(inverse @ levels, middle, inverse @ inverse.T, residuals)


def _worst_point(volts: Floats, levels: Floats, degree: int, is_kept: Flags) -> tuple[int, PolynomialFit]:
    """Return the kept point whose removal lowers the scatter most, and the fit of the other kept points."""
    kept = np.flatnonzero(is_kept)
    residuals = fit_polynomial(volts[kept], levels[kept], degree).residuals
    candidates = kept[np.argsort(-np.abs(residuals))[:_OUTLIER_CANDIDATES]]
    fits_without = {}
    for index in candidates.tolist():
        others = kept[kept != index]
        fits_without[index] = fit_polynomial(volts[others], levels[others], degree)
    worst = min(fits_without, key=lambda index: fits_without[index].scatter)
    return worst, fits_without[worst]


def find_suspect_points(volts: Floats, levels: Floats, degree: int, tolerance: float) -> Flags:
    """Flag the points that are further from the curve of the others than both chance and `tolerance` (m) allow.

    The worst points are removed one at a time, so that two outliers cannot hide each other. Each is compared with the
    prediction interval of the rest, with Bonferroni's correction for the number of points. If it lies outside, it and
    all points that were removed before it are suspect.
    """
    is_kept = np.ones(volts.size, dtype=bool)
    is_suspect = np.zeros(volts.size, dtype=bool)
    max_outliers = min(int(_MAX_OUTLIER_FRACTION * volts.size), volts.size - degree - 3, _MAX_OUTLIERS)
    for _ in range(max_outliers):
        worst, fit = _worst_point(volts, levels, degree, is_kept)
        is_kept[worst] = False
        distance = abs(levels[worst] - fit.level(float(volts[worst])))
        chance_limit = fit.prediction_half_width(float(volts[worst]), _OUTLIER_SIGNIFICANCE / volts.size)
        if distance > max(chance_limit, tolerance):
            is_suspect = ~is_kept
    return is_suspect


def has_significant_curvature(volts: Floats, levels: Floats, tolerance: float) -> bool:
    """Return whether a parabola fits better than a line beyond chance, and by enough to matter for `tolerance` (m)."""
    if np.unique(levels).size < 4:
        return False
    line = fit_polynomial(volts, levels, 1)
    parabola = fit_polynomial(volts, levels, 2)
    is_significant = abs(parabola.coefficients[2]) > parabola.coefficient_half_width(2, _CURVATURE_SIGNIFICANCE)
    largest_difference = np.abs(line.residuals - parabola.residuals).max()
    return bool(is_significant and largest_difference > _MIN_CURVATURE_FRACTION * tolerance)


def find_rising_points(levels: Floats) -> Flags:
    """Flag the levels that the water came up to. The first level and a repeated one count with the next move."""
    directions = np.sign(np.diff(levels, prepend=levels[0]))
    moves = np.flatnonzero(directions)
    next_move = np.searchsorted(moves, np.arange(levels.size))
    next_move = np.minimum(next_move, moves.size - 1)
    return directions[moves[next_move]] > 0


def mean_at_each_level(levels: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the different levels in rising order, and the mean of the `values` at each."""
    unique_levels, level_index = np.unique(levels, return_inverse=True)
    return unique_levels, np.bincount(level_index, values) / np.bincount(level_index)


def measure_hysteresis(levels: Floats, residuals: Floats, is_rising: Flags) -> float | None:
    """Return the largest difference (m) between the rising and the falling pass, or None unless they overlap."""
    if is_rising.all() or not is_rising.any():
        return None
    rising_levels, rising_residuals = mean_at_each_level(levels[is_rising], residuals[is_rising])
    falling_levels, falling_residuals = mean_at_each_level(levels[~is_rising], residuals[~is_rising])
    lowest = max(rising_levels[0], falling_levels[0])
    highest = min(rising_levels[-1], falling_levels[-1])
    overlap = levels[(levels >= lowest) & (levels <= highest)]
    if not overlap.size:
        return None
    rising = np.interp(overlap, rising_levels, rising_residuals)
    falling = np.interp(overlap, falling_levels, falling_residuals)
    return float(np.abs(rising - falling).max())
