"""From the cross-spectra of an array of probes to each direction sector's share of the variance.

`cross` is the matrix of coherencies between the probes. `kernel` has the axes (sector, probe, probe), and is what that
matrix would be if all waves travelled in one sector. So cross = Σ share × kernel, which each method here inverts.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ...plumbing import Complexes, Floats

SECTORS = 72
ANGLES = np.linspace(-180, 180, SECTORS, endpoint=False)
# This is added to the diagonal, so that a sea from one direction alone can be inverted.
_DIAGONAL_LOADING = 1e-4
_LIKELIHOOD_ITERATIONS = 50
# These weights of smoothness are tried, from the stiffest down.
_SMOOTHNESS_WEIGHTS = 0.3 * 0.5 ** np.arange(12)
_MAX_STEPS = 40
_MAX_HALVINGS = 12
# The fit has converged once a step lowers its cost by less than this share.
_MIN_IMPROVEMENT = 1e-3


def wrap_degrees(angle: Floats | float) -> Floats:
    """Return the same angle between -180 and 180 degrees."""
    return (np.asarray(angle) + 180) % 360 - 180


def circular_moments(shares: Floats) -> tuple[float, float]:
    """Return the mean direction, and the spread √(2 (1 - m1)), in degrees (Kuik and others, 1988).

    m1 is the size of the first circular moment. For a cos-2s distribution, the spread is √(2 / (s + 1)) radians.
    """
    moment = shares @ np.exp(1j * np.radians(ANGLES)) / shares.sum()
    return float(np.angle(moment, deg=True)), float(np.degrees(np.sqrt(2 * max(1 - abs(moment), 0))))


def maximum_likelihood(cross: Complexes, kernel: Complexes) -> Floats:
    """Return shares in proportion to 1 / trace(kernel cross⁻¹) (Capon, 1969). It is robust, but widens every sea."""
    inverse = np.linalg.inv(cross + _DIAGONAL_LOADING * np.eye(len(cross)))
    shares = 1 / np.maximum(np.einsum("sij,ji->s", kernel, inverse).real, 1e-12)
    return shares / shares.sum()


def iterated_likelihood(cross: Complexes, kernel: Complexes) -> Floats:
    """Return the shares of which maximum likelihood makes what it made of the data (Pawka, 1983)."""
    shares = observed = maximum_likelihood(cross, kernel)
    for _ in range(_LIKELIHOOD_ITERATIONS):
        modelled = maximum_likelihood(np.tensordot(shares, kernel, 1), kernel)
        shares = np.maximum(shares + (observed - modelled), 0)
        shares /= shares.sum()
    return shares


@cache
def _roughness_matrix() -> Floats:
    """Return R, for which x' R x is the sum of the squared second differences round the circle."""
    identity = np.eye(SECTORS)
    second_difference = np.roll(identity, 1, axis=1) - 2 * identity + np.roll(identity, -1, axis=1)
    return second_difference.T @ second_difference


@dataclass(frozen=True, eq=False)
class SpreadingFit:
    """The logarithms of the shares, under this `weight` of smoothness. The fit with the least `abic` is most likely."""

    logs: Floats = field(repr=False)
    weight: float
    abic: float

    @property
    def shares(self) -> Floats:
        """Each sector's share of the variance."""
        return np.exp(self.logs) / np.exp(self.logs).sum()


def fit_spreading(cross: Complexes, kernel: Complexes, start: SpreadingFit, weight: float) -> SpreadingFit:
    """Return the fit with the least sum of misfit and weighted roughness, by Gauss-Newton steps from a `start`."""
    rows, columns = np.triu_indices(len(cross), 1)
    pairs = kernel[:, rows, columns].T
    design = np.vstack([pairs.real, pairs.imag, np.ones(SECTORS)])
    data = np.concatenate([cross[rows, columns].real, cross[rows, columns].imag, [1.0]])
    penalty = weight**2 * _roughness_matrix()

    def cost_of(logs: Floats) -> float:
        return float(np.sum((design @ np.exp(logs) - data) ** 2) + logs @ penalty @ logs)

    logs = start.logs
    cost = cost_of(logs)
    normal = penalty
    for _ in range(_MAX_STEPS):
        jacobian = design * np.exp(logs)
        normal = jacobian.T @ jacobian + penalty
        step = np.linalg.solve(normal, jacobian.T @ (data - jacobian.sum(axis=1)) - penalty @ logs)
        trials = (np.minimum(logs + step / 2**halvings, 1.0) for halvings in range(_MAX_HALVINGS))
        logs = next((trial for trial in trials if cost_of(trial) < cost), logs)
        previous_cost = cost
        cost = cost_of(logs)
        if cost > (1 - _MIN_IMPROVEMENT) * previous_cost:
            break
    abic = data.size * np.log(max(cost, 1e-300)) - (SECTORS - 1) * np.log(weight**2) + np.linalg.slogdet(normal)[1]
    return SpreadingFit(logs, weight, float(abic))


def bayesian_spreading(cross: Complexes, kernel: Complexes) -> SpreadingFit:
    """Return the smoothest shares that fit, by Akaike's Bayesian criterion (Hashimoto and Kobune, 1988)."""
    fits = [SpreadingFit(np.full(SECTORS, -np.log(SECTORS)), np.inf, np.inf)]
    for weight in _SMOOTHNESS_WEIGHTS:
        fits.append(fit_spreading(cross, kernel, fits[-1], float(weight)))
        is_past_the_best = min(fit.abic for fit in fits[-2:]) > min(fit.abic for fit in fits)
        if is_past_the_best:
            break
    return min(fits, key=lambda fit: fit.abic)
