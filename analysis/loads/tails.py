"""The highest peaks of a sea: their exceedance, a Weibull tail, and the sampling error of the values that they give.

Above a threshold u, which a share p of the waves exceed, the share that exceed x is taken as

    P(x) = p exp(-λ ((x / u)^c - 1))

This is Weibull's (1951) distribution, cut off below u. Its shape c is 2 for a linear response to a sea, 1 for an
exponential tail, and less for impacts. It is fitted by maximum likelihood. For a given c the best λ has a closed form,
so the fit is a search along one grid of shapes. Its errors come from other tails, which are drawn with the likelihood
as their weight. The bootstrap (Efron, 1979) would not do for that, since it never draws a peak above the highest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, Values

# A tail is fitted to this many times the root of the number of waves, and to no fewer peaks than the minimum.
TAIL_PEAKS_PER_ROOT_WAVE = 2.0
MIN_TAIL_PEAKS = 10
RESAMPLES = 500
_SHAPES = np.geomspace(0.05, 12.0, 275)
# Before the peaks are seen, these are the odds of the shapes. They are even in the root of the shape.
_SHAPE_WEIGHTS = np.sqrt(_SHAPES)


class Estimate(NamedTuple):
    """A `value`, and the half-width of the 95 % interval of its sampling error."""

    value: float
    u95: float


@dataclass(frozen=True, eq=False)
class Tail:
    """A Weibull tail above the `threshold`, which a share of the waves exceed. It was fitted to `peak_count` peaks.

    The first of the `shapes` (c) and of the `rates` (λ) is that of the peaks. The others were drawn for its
    errors, and so were all but the first of the `shares`.
    """

    threshold: float
    peak_count: int
    shares: Floats = field(repr=False)
    shapes: Floats = field(repr=False)
    rates: Floats = field(repr=False)

    @property
    def shape(self) -> float:
        """Weibull's shape c."""
        return float(self.shapes[0])

    @property
    def share(self) -> float:
        """The share of the waves that exceed the threshold."""
        return float(self.shares[0])

    def levels_of_fits(self, probability: Floats) -> Floats:
        """Return the levels that are exceeded with these probabilities in a wave. The last axis runs over the fits."""
        growth = np.maximum(1 + np.log(self.shares / probability) / self.rates, 0)
        return self.threshold * growth ** (1 / self.shapes)

    def level(self, probability: ArrayLike) -> Values:
        """Return the peak that is exceeded with this probability in one wave."""
        return self.levels_of_fits(np.asarray(probability, dtype=float)[..., None])[..., 0]

    def band(self, probability: ArrayLike) -> tuple[Values, Values]:
        """Return the lower and the upper end of the 95 % interval of that peak."""
        levels = self.levels_of_fits(np.asarray(probability, dtype=float)[..., None])
        low, high = np.quantile(levels, [0.025, 0.975], axis=-1)
        return low, high

    def most_probable_maximum(self, waves: float) -> Estimate:
        """Return the most probable maximum in this many waves. It is the level that one of them exceeds on average."""
        levels = self.levels_of_fits(np.array(1 / waves))
        return Estimate(float(levels[0]), _half_width(levels, levels[0]))


def _half_width(draws: Floats, value: float) -> float:
    """Return the half-width of the interval about the value that holds 95 % of the draws."""
    return float(np.quantile(np.abs(draws - value), 0.95))


def exceedance(peaks: ArrayLike, waves: float) -> tuple[Floats, Floats]:
    """Return the peaks from the highest down, and the share of the waves that exceed each, as rank / (N + 1)."""
    ordered = np.sort(np.asarray(peaks, dtype=float))[::-1]
    return ordered, np.arange(1, ordered.size + 1) / (waves + 1)


def fit_tail(peaks: ArrayLike, waves: float, saturated: ArrayLike | None = None) -> Tail | None:
    """Return the tail of the positive `peaks` that this many `waves` caused, or None if there are too few.

    Peaks that are flagged as `saturated` count only as lower bounds. The same peaks always give the same band.
    """
    peaks = np.asarray(peaks, dtype=float)
    order = np.argsort(-peaks)[: np.count_nonzero(peaks > 0)]
    is_bound = np.zeros(peaks.size, dtype=bool) if saturated is None else np.asarray(saturated, dtype=bool)
    wanted = max(round(TAIL_PEAKS_PER_ROOT_WAVE * np.sqrt(waves)), MIN_TAIL_PEAKS) + int(is_bound.sum())
    count = min(wanted, order.size - 1)
    if count < MIN_TAIL_PEAKS:
        return None
    threshold = float(peaks[order[count]])
    ratios = peaks[order[:count]] / threshold
    is_whole = ~is_bound[order[:count]]
    if np.count_nonzero(is_whole & (ratios > 1 + 1e-9)) < MIN_TAIL_PEAKS:
        return None

    whole_count = np.count_nonzero(is_whole)
    exposures = (ratios[:, None] ** _SHAPES - 1).sum(axis=0)
    log_likelihood = whole_count * np.log(_SHAPES / exposures) + _SHAPES * np.log(ratios[is_whole]).sum()
    best = int(log_likelihood.argmax())

    rng = np.random.default_rng(0)
    weights = np.exp(log_likelihood - log_likelihood[best]) * _SHAPE_WEIGHTS
    chosen = np.append(best, rng.choice(_SHAPES.size, RESAMPLES, p=weights / weights.sum()))
    rates = np.append(whole_count, rng.gamma(whole_count, size=RESAMPLES)) / exposures[chosen]
    shares = np.append(count + 1, rng.gamma(count + 1, size=RESAMPLES)) / (waves + 1)
    return Tail(threshold, count, shares, _SHAPES[chosen], rates)


def _estimate(peaks: Floats, waves: int, weights: Floats, true_value: Callable[[Tail], Floats]) -> Estimate:
    """Return a weighted sum of the highest peaks, with its sampling error.

    The bootstrap draws the N waves again. That makes too little of the highest few, so the value is also compared with
    the `true_value` of each tail that the peaks allow. The wider of the two intervals is taken.
    """
    ordered, _ = exceedance(peaks, waves)
    value = float(weights @ ordered[: weights.size])
    # These are the exceedance probabilities of the highest of N waves, by Rényi's (1953) sums of exponential steps.
    rng = np.random.default_rng(1)
    steps = np.cumsum(rng.exponential(size=(weights.size, RESAMPLES)), axis=0)
    probabilities = steps / (steps[-1] + rng.gamma(waves + 1 - weights.size, size=RESAMPLES))
    ranks = np.minimum((probabilities * waves).astype(int), ordered.size)
    resampled = weights @ np.append(ordered, 0.0)[ranks]
    u95 = _half_width(resampled, value)
    if tail := fit_tail(peaks, waves):
        return Estimate(value, max(u95, _half_width(true_value(tail), value)))
    # So few peaks show no tail. Their spread is all that is known of it.
    spread = float(np.ptp(ordered[:MIN_TAIL_PEAKS])) if ordered.size > 2 else value
    return Estimate(value, max(u95, spread))


def peak_exceeded_by(share: float, peaks: Floats, waves: int) -> Estimate | None:
    """Return the peak that this share of the waves exceed, or None if there are too few waves or peaks for that."""
    rank = share * (waves + 1)
    if share * waves < 1 or int(rank) > peaks.size:
        return None
    ranks = np.arange(1, min(int(rank) + 1, peaks.size) + 1)
    weights = np.maximum(1 - np.abs(ranks - min(rank, peaks.size)), 0)
    return _estimate(peaks, waves, weights, lambda tail: tail.levels_of_fits(np.array(share)))


def mean_of_highest(share: float, peaks: Floats, waves: int) -> Estimate | None:
    """Return the mean peak of this highest share of the waves, or None if there are too few waves or peaks for that.

    If the share is not a whole number of waves, the last peak counts in part.
    """
    count = share * waves
    if count < 1 - 1e-9 or int(count + 1e-9) > peaks.size:
        return None
    weights = np.clip(count - np.arange(min(np.ceil(count - 1e-9), peaks.size)), 0, 1)
    nodes, node_weights = np.polynomial.laguerre.laggauss(6)

    def true_mean(tail: Tail) -> Floats:
        return node_weights @ tail.levels_of_fits(share * np.exp(-nodes)[:, None])

    return _estimate(peaks, waves, weights / weights.sum(), true_mean)
