"""Least squares of level on volts, and what the residuals say: suspect points, curvature and hysteresis."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Floats

# Curvature of less than this share of the tolerance is not worth a word, however certain it is.
WORTH_SAYING = 0.25
# At most this share of the points can be told from the rest.
MOST_SUSPECT = 0.25


def student(freedom: int, chance: float = 0.05) -> float:
    """What Student's t exceeds, either way, with this chance."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - chance / 2))


@dataclass(frozen=True, eq=False)
class Polynomial:
    """level = sum of coefficients × (volts - middle)^n. `spread` times the residuals' variance is their covariance."""

    coefficients: Floats
    middle: float
    spread: Floats
    residuals: Floats

    @property
    def freedom(self) -> int:
        """Points less coefficients."""
        return self.residuals.size - self.coefficients.size

    @property
    def scatter(self) -> float:
        """The standard deviation of a point about the curve."""
        return float(np.sqrt(self.residuals @ self.residuals / max(self.freedom, 1)))

    def error(self, weights: Floats) -> float:
        """The standard error of this weighted sum of the coefficients."""
        return self.scatter * float(np.sqrt(max(weights @ self.spread @ weights, 0)))

    def powers(self, volts: float) -> Floats:
        """The weights that give the level at these volts."""
        return (volts - self.middle) ** np.arange(self.coefficients.size)


def least_squares(volts: Floats, levels: Floats, degree: int) -> Polynomial:
    """About the middle of the volts, and scaled, so that a high degree is well conditioned."""
    middle, half = float(volts.max() + volts.min()) / 2, float(np.ptp(volts)) / 2 or 1.0
    basis = np.vander((volts - middle) / half, degree + 1, increasing=True)
    inverse = np.linalg.pinv(basis)
    solution, unscaled = inverse @ levels, inverse / half ** np.arange(degree + 1)[:, None]
    return Polynomial(unscaled @ levels, middle, unscaled @ unscaled.T, levels - basis @ solution)


def suspects(volts: Floats, levels: Floats, degree: int, tolerance: float) -> Flags:
    """Points that are off the curve of the others beyond both chance and the tolerance (m).

    They are set aside in turn, so that two cannot hide each other.
    """
    kept, found = np.ones(volts.size, dtype=bool), np.zeros(volts.size, dtype=bool)
    for _ in range(min(int(MOST_SUSPECT * volts.size), volts.size - degree - 3, 10)):
        near = np.flatnonzero(kept)[np.argsort(-np.abs(least_squares(volts[kept], levels[kept], degree).residuals))[:8]]
        without = {i: kept & (np.arange(kept.size) != i) for i in near.tolist()}
        fits = {i: least_squares(volts[rest], levels[rest], degree) for i, rest in without.items()}
        worst = min(fits, key=lambda i: fits[i].scatter)
        fit, kept = fits[worst], without[worst]
        there = fit.powers(float(volts[worst]))
        off = abs(levels[worst] - there @ fit.coefficients)
        expected = np.hypot(fit.scatter, fit.error(there))
        if off > max(student(fit.freedom, 0.05 / volts.size) * expected, tolerance):
            found = ~kept
    return found


def curvature_is_real(volts: Floats, levels: Floats, tolerance: float) -> bool:
    """Whether a parabola is better than a line beyond chance, and by enough to matter."""
    if np.unique(levels).size < 4:
        return False
    line, bent = least_squares(volts, levels, 1), least_squares(volts, levels, 2)
    certain = abs(bent.coefficients[2]) > student(bent.freedom, 0.01) * bent.error(np.array([0, 0, 1.0]))
    return bool(certain and np.abs(line.residuals - bent.residuals).max() > WORTH_SAYING * tolerance)


def rising(levels: Floats) -> Flags:
    """Whether the water came up to each level. The first, and one that is read again, go with the move after."""
    moves = np.sign(np.diff(levels, prepend=levels[0]))
    made = np.flatnonzero(moves)
    return moves[made[np.minimum(np.searchsorted(made, np.arange(levels.size)), made.size - 1)]] > 0


def hysteresis(levels: Floats, residuals: Floats, up: Flags) -> float | None:
    """The largest difference between the way up and the way down; None unless they share some levels."""
    ways = []
    for way in (up, ~up):
        at, which = np.unique(levels[way], return_inverse=True)
        ways.append((at, np.bincount(which, residuals[way], at.size) / np.bincount(which, minlength=at.size)))
    if not all(at.size for at, _ in ways):
        return None
    shared = levels[(levels >= max(at[0] for at, _ in ways)) & (levels <= min(at[-1] for at, _ in ways))]
    return float(np.abs(np.interp(shared, *ways[0]) - np.interp(shared, *ways[1])).max()) if shared.size else None
