"""The highest peaks of a sea: their exceedance, a Weibull tail, and the sampling error of the values that they give.

Above a threshold u, which a share p of the waves exceed, the share that exceed x is taken as

    P(x) = p exp(-λ ((x / u)^c - 1))

This is Weibull's (1951) distribution, cut off below u. Its shape c is 2 for a linear response to a sea, 1 for an
exponential tail, and less for impacts. It is fitted by maximum likelihood, and its errors come from the bootstrap
(Efron, 1979). For a given c the best λ has a closed form, so all the resamples are fitted at once on a grid of shapes.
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


class Estimate(NamedTuple):
    """A `value`, and the half-width of the 95 % interval of its sampling error."""

    value: float
    u95: float


@dataclass(frozen=True, eq=False)
class Tail:
    """A Weibull tail above the `threshold`, which this `share` of the waves exceed.

    The first of the `shapes` (c) and of the `rates` (λ) is that of the peaks. The others are those of their resamples.
    """

    threshold: float
    share: float
    peak_count: int
    shapes: Floats = field(repr=False)
    rates: Floats = field(repr=False)

    @property
    def shape(self) -> float:
        """Weibull's shape c."""
        return float(self.shapes[0])

    def levels_of_fits(self, probability: Floats) -> Floats:
        """Return the levels that are exceeded with these probabilities in a wave. The last axis runs over the fits."""
        growth = np.maximum(1 + np.log(self.share / probability) / self.rates, 0)
        return self.threshold * growth ** (1 / self.shapes)

    def level(self, probability: ArrayLike) -> Values:
        """Return the peak that is exceeded with this probability in one wave."""
        return self.levels_of_fits(np.asarray(probability, dtype=float)[..., None])[..., 0]

    def band(self, probability: ArrayLike) -> tuple[Values, Values]:
        """Return the lower and the upper end of the 95 % interval of that peak.

        A resample has no peak above the highest one, so the fits scatter too little upwards. The band is therefore made
        as wide above as it is below, in ratio. The threshold's own error is that of its rank.
        """
        rng = np.random.default_rng(0)
        rank_errors = rng.gamma(self.peak_count, 1 / self.peak_count, RESAMPLES + 1)
        levels = self.levels_of_fits(np.asarray(probability, dtype=float)[..., None] * rank_errors)
        level = self.level(probability)
        low, high = np.quantile(levels, [0.025, 0.975], axis=-1)
        ratio = np.maximum(high / level, level / np.maximum(low, 1e-3 * level))
        return level / ratio, level * ratio

    def most_probable_maximum(self, waves: float) -> Estimate:
        """Return the most probable maximum in this many waves. It is the level that one of them exceeds on average."""
        level = float(self.level(1 / waves))
        return Estimate(level, float(self.band(1 / waves)[1]) - level)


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
    count = min(max(round(TAIL_PEAKS_PER_ROOT_WAVE * np.sqrt(waves)), MIN_TAIL_PEAKS), order.size - 1)
    if count < MIN_TAIL_PEAKS:
        return None
    threshold = float(peaks[order[count]])
    ratios = peaks[order[:count]] / threshold
    is_whole = np.ones(count, dtype=bool) if saturated is None else ~np.asarray(saturated, dtype=bool)[order[:count]]
    if np.count_nonzero(is_whole & (ratios > 1 + 1e-9)) < MIN_TAIL_PEAKS:
        return None

    resamples = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    weights = np.vstack([np.ones(count), resamples])
    whole_counts = np.maximum(weights @ is_whole, 1)[:, None]
    rates = whole_counts / np.maximum(weights @ (ratios[:, None] ** _SHAPES - 1), 1e-12)
    log_ratios = weights @ (is_whole * np.log(ratios))
    likelihood = whole_counts * np.log(rates * _SHAPES) + np.outer(log_ratios, _SHAPES)
    best = likelihood.argmax(axis=1)
    return Tail(threshold, (count + 1) / (waves + 1), count, _SHAPES[best], rates[np.arange(best.size), best])


def _estimate(peaks: Floats, waves: int, weights: Floats, true_value: Callable[[Tail], Floats]) -> Estimate:
    """Return a weighted sum of the highest peaks, with its sampling error.

    The plain bootstrap draws the N waves again. It can draw no peak above the highest, so they are also drawn from
    the fitted tails, whose `true_value` is known. The wider of the two intervals is taken.
    """
    ordered, _ = exceedance(peaks, waves)
    value = float(weights @ ordered[: weights.size])
    # These are the exceedance probabilities of the highest of N waves, by Rényi's (1953) sums of exponential steps.
    rng = np.random.default_rng(1)
    steps = np.cumsum(rng.exponential(size=(weights.size, RESAMPLES + 1)), axis=0)
    probabilities = steps / (steps[-1] + rng.gamma(waves + 1 - weights.size, size=RESAMPLES + 1))
    ranks = np.minimum((probabilities * waves).astype(int), ordered.size)
    resampled = weights @ np.append(ordered, 0.0)[ranks]
    u95 = float(np.quantile(np.abs(resampled - value), 0.95))
    if tail := fit_tail(peaks, waves):
        drawn = np.maximum(weights @ tail.levels_of_fits(probabilities), tail.threshold / 2)
        return Estimate(value, max(u95, value * float(np.quantile(np.abs(true_value(tail) / drawn - 1), 0.95))))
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
