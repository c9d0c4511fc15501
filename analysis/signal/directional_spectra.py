"""From cross-spectra to each sector's share of the variance.

`cross` is the matrix of coherencies between the probes. `kernel` (sector, probe, probe) is what it would be if all
waves travelled in one sector, so that `cross` is the kernel weighted by the shares.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ...plumbing.arrays import Complexes, Floats

SECTORS = 72
ANGLES = np.linspace(-180, 180, SECTORS, endpoint=False)
# Added to the diagonal, so that a sea from one direction alone can be inverted.
_LOADING = 1e-4
_ITERATIONS, _RELAXATION = 50, 1.0
# The weights of smoothness that are tried, from the stiffest down.
_WEIGHTS = 0.3 * 0.5 ** np.arange(12)
_STEPS, _SETTLED, _HALVINGS = 40, 1e-3, 12


def likelihood(cross: Complexes, kernel: Complexes) -> Floats:
    """Capon's maximum likelihood. It is robust, and makes every sea broader than it is."""
    inverse = np.linalg.inv(cross + _LOADING * np.eye(len(cross)))
    shares = 1 / np.maximum(np.einsum("sij,ji->s", kernel, inverse).real, 1e-12)
    return shares / shares.sum()


def iterated(cross: Complexes, kernel: Complexes) -> Floats:
    """Pawka's iteration: the shares are corrected until that method makes of them what it made of the data."""
    shares = seen = likelihood(cross, kernel)
    for _ in range(_ITERATIONS):
        shares = np.maximum(shares + _RELAXATION * (seen - likelihood(np.tensordot(shares, kernel, 1), kernel)), 0)
        shares /= shares.sum()
    return shares


@cache
def _roughness() -> Floats:
    """x' R x is the sum of the squared second differences round the circle."""
    second = np.roll(np.eye(SECTORS), 1, axis=1) - 2 * np.eye(SECTORS) + np.roll(np.eye(SECTORS), -1, axis=1)
    return second.T @ second


@dataclass(frozen=True, eq=False)
class Fit:
    """The logarithms of the shares, under this `weight` of smoothness. The least `abic` is the most likely."""

    logs: Floats = field(repr=False)
    weight: float
    abic: float

    @property
    def shares(self) -> Floats:
        """They add up to one."""
        return np.exp(self.logs) / np.exp(self.logs).sum()


def refit(cross: Complexes, kernel: Complexes, start: Fit, weight: float) -> Fit:
    """Gauss-Newton steps on the misfit plus the weighted roughness."""
    rows, columns = np.triu_indices(len(cross), 1)
    pairs, seen = kernel[:, rows, columns].T, cross[rows, columns]
    design = np.vstack([pairs.real, pairs.imag, np.ones(SECTORS)])
    data, penalty = np.concatenate([seen.real, seen.imag, [1.0]]), weight**2 * _roughness()

    def cost(logs: Floats) -> float:
        return float(np.sum((design @ np.exp(logs) - data) ** 2) + logs @ penalty @ logs)

    logs, least, normal = start.logs, cost(start.logs), penalty
    for _ in range(_STEPS):
        slope = design * np.exp(logs)
        normal = slope.T @ slope + penalty
        step = np.linalg.solve(normal, slope.T @ (data - slope.sum(axis=1)) - penalty @ logs)
        tries = (np.minimum(logs + step / 2**n, 1.0) for n in range(_HALVINGS))
        logs, was = next((each for each in tries if cost(each) < least), logs), least
        if (least := cost(logs)) > (1 - _SETTLED) * was:
            break
    abic = data.size * np.log(max(least, 1e-300)) - (SECTORS - 1) * np.log(weight**2) + np.linalg.slogdet(normal)[1]
    return Fit(logs, weight, float(abic))


def bayesian(cross: Complexes, kernel: Complexes) -> Fit:
    """Hashimoto's method: the smoothest shares that fit, with Akaike's Bayesian criterion choosing how smooth."""
    fits = [Fit(np.full(SECTORS, -np.log(SECTORS)), np.inf, np.inf)]
    for weight in _WEIGHTS:
        fits.append(refit(cross, kernel, fits[-1], float(weight)))
        if min(fit.abic for fit in fits[-2:]) > min(fit.abic for fit in fits):  # two steps past the best
            break
    return min(fits, key=lambda fit: fit.abic)
