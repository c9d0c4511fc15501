"""The least value of one unknown, under bounds on the sizes of complex linear forms. scipy has no solver for these."""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats

_GROWTH, _MOST_STEPS, _CENTRED = 6.0, 40, 1e-2


class Cones(NamedTuple):
    """Each row asks that |size · (x, 1)| < bound · (x, 1)."""

    size: Complexes
    bound: Floats


def _barrier(cones: Cones, x: Floats) -> float:
    size, bound = np.abs(cones.size @ x), cones.bound @ x
    return float(-np.log(bound**2 - size**2).sum()) if (size < bound).all() else np.inf


def least_last(cones: Cones, start: Floats, within: float) -> Floats:
    """The x whose last value is `within` so much of its least, from a `start` that meets every bound.

    It is the barrier method (Boyd and Vandenberghe, 2004), so the other values keep well clear of their bounds.
    """
    x, weight = np.append(start, 1.0), len(cones.size) / max(start[-1], within)
    parts = np.stack([cones.size.real, cones.size.imag, cones.bound])
    while True:
        for _ in range(_MOST_STEPS):
            re, im, bound = parts @ x
            size = np.maximum(np.hypot(re, im), 1e-300)
            along = (re / size)[:, None] * parts[0] + (im / size)[:, None] * parts[1]
            across = (re / size)[:, None] * parts[1] - (im / size)[:, None] * parts[0]
            near, far = (parts[2] - along) / (bound - size)[:, None], (parts[2] + along) / (bound + size)[:, None]
            roots = np.vstack([near, far, across * np.sqrt(2 / (bound**2 - size**2))[:, None]])[:, :-1]
            slope, curvature = -(near + far).sum(axis=0)[:-1], roots.T @ roots
            slope[-1] += weight
            step = np.append(-np.linalg.solve(curvature + 1e-12 * np.diag(curvature.diagonal()), slope), 0)
            if (fall := -slope @ step[:-1]) < _CENTRED:
                break
            share, now = 1.0, _barrier(cones, x)
            while share > 1e-9 and _barrier(cones, x + share * step) + share * (weight * step[-2] + fall / 10) > now:
                share /= 2
            x += share * step * (share > 1e-9)
        if len(cones.size) / weight < within:
            return x[:-1]
        weight *= _GROWTH
