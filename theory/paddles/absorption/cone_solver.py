"""A small solver for second-order cone programs, by the barrier method (Boyd and Vandenberghe, 2004).

It finds the least value of one unknown, under bounds on the magnitudes of complex linear forms. scipy has no solver for
such problems.
"""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats

# The weight of the objective beside the barrier grows by this factor in each round.
_WEIGHT_GROWTH = 6.0
_MAX_NEWTON_STEPS = 40
# A round ends when the square of Newton's decrement is under this.
_CENTRING_TOLERANCE = 1e-2
_MIN_STEP_LENGTH = 1e-9


class Cones(NamedTuple):
    """Constraints on the unknowns x. Each row asks that |form · (x, 1)| < bound · (x, 1)."""

    form: Complexes
    bound: Floats


def _barrier(values: Floats) -> float:
    """Return -Σ ln(bound² - |form|²). Each row of `values` is the real part, the imaginary part and the bound."""
    magnitude = np.hypot(values[:, 0], values[:, 1])
    bound = values[:, 2]
    if not (magnitude < bound).all():
        return np.inf
    return float(-np.log(bound**2 - magnitude**2).sum())


def _hessian_factors(values: Floats) -> Floats:
    """Return three rows for each cone, whose squares add up to the Hessian of its barrier.

    The sum of the first two rows is minus the gradient.
    """
    real, imaginary, bound = values.T
    magnitude = np.maximum(np.hypot(real, imaginary), 1e-300)
    cosine = real / magnitude
    sine = imaginary / magnitude
    ones = np.ones(magnitude.size)
    near_side = np.array([-cosine, -sine, ones]) / (bound - magnitude)
    far_side = np.array([cosine, sine, ones]) / (bound + magnitude)
    around = np.array([-sine, cosine, np.zeros(magnitude.size)]) * np.sqrt(2 / (bound**2 - magnitude**2))
    return np.ascontiguousarray(np.array([near_side, far_side, around]).transpose(2, 0, 1))


def _newton_step(values: Floats, coefficients: Floats, weight: float) -> tuple[Floats, float]:
    """Return Newton's step for weight × x[-1] + barrier, and the square of its decrement.

    `coefficients` has the axes (cone, 3, unknown).
    """
    unknown_count = coefficients.shape[-1]
    factors = _hessian_factors(values)
    hessian_root = (factors @ coefficients).reshape(-1, unknown_count)
    hessian = hessian_root.T @ hessian_root
    gradient = -(factors[:, 0] + factors[:, 1]).ravel() @ coefficients.reshape(-1, unknown_count)
    gradient[-1] += weight
    step = -np.linalg.solve(hessian + 1e-12 * np.diag(hessian.diagonal()), gradient)
    return step, float(-gradient @ step)


def _step_length(values: Floats, change: Floats, allowance: float) -> float:
    """Halve a step until the barrier falls by more than `allowance` for each unit of its length, or else return 0."""
    barrier_before = _barrier(values)
    length = 1.0
    while length > _MIN_STEP_LENGTH:
        if not _barrier(values + length * change) + length * allowance > barrier_before:
            return length
        length /= 2
    return 0.0


def minimise_last(cones: Cones, start: Floats, tolerance: float) -> Floats:
    """Return unknowns whose last value is within `tolerance` of its least. The `start` must meet every constraint.

    The barrier keeps the solution well clear of those constraints that do not limit the last value.
    """
    cone_count = len(cones.form)
    x_and_one = np.append(start, 1.0)
    parts = np.stack([cones.form.real, cones.form.imag, cones.bound], axis=1)
    rows = parts.reshape(-1, x_and_one.size)
    coefficients = np.ascontiguousarray(parts[..., :-1])
    weight = cone_count / max(start[-1], tolerance)
    while True:
        for _ in range(_MAX_NEWTON_STEPS):
            values = (rows @ x_and_one).reshape(-1, 3)
            step, decrement = _newton_step(values, coefficients, weight)
            if decrement < _CENTRING_TOLERANCE:
                break
            change = (rows @ np.append(step, 0)).reshape(-1, 3)
            x_and_one[:-1] += _step_length(values, change, weight * step[-1] + decrement / 10) * step
        if cone_count / weight < tolerance:
            return x_and_one[:-1]
        weight *= _WEIGHT_GROWTH
