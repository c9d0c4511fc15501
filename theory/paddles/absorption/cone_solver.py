"""The least value of one unknown, under bounds on the sizes of complex linear forms. scipy has no solver for these."""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats

_GROWTH, _MOST_STEPS, _CENTRED = 6.0, 40, 1e-2


class Cones(NamedTuple):
    """Each row asks that |size · (x, 1)| < bound · (x, 1)."""

    size: Complexes
    bound: Floats


def _barrier(values: Floats) -> float:
    """Of each cone's real part, imaginary part and bound."""
    size, bound = np.hypot(values[:, 0], values[:, 1]), values[:, 2]
    return float(-np.log(bound**2 - size**2).sum()) if (size < bound).all() else np.inf


def _roots(values: Floats) -> Floats:
    """For each cone, three rows whose squares make up the barrier's curvature. The first two make up its slope."""
    re, im, bound = values.T
    size = np.maximum(np.hypot(re, im), 1e-300)
    cosine, sine, one = re / size, im / size, np.ones(size.size)
    near, far = np.array([-cosine, -sine, one]) / (bound - size), np.array([cosine, sine, one]) / (bound + size)
    return np.array([near, far, np.array([-sine, cosine, 0 * one]) * np.sqrt(2 / (bound**2 - size**2))]).transpose(
        2, 0, 1
    )


def least_last(cones: Cones, start: Floats, within: float) -> Floats:
    """The x whose last value is `within` so much of its least, from a `start` that meets every bound.

    It is the barrier method (Boyd and Vandenberghe, 2004), so the other values keep well clear of their bounds.
    """
    x, weight = np.append(start, 1.0), len(cones.size) / max(start[-1], within)
    parts = np.stack([cones.size.real, cones.size.imag, cones.bound], axis=1)
    rows, free = parts.reshape(-1, x.size), np.ascontiguousarray(parts[..., :-1])
    while True:
        for _ in range(_MOST_STEPS):
            own = _roots(values := (rows @ x).reshape(-1, 3))
            roots = (np.ascontiguousarray(own) @ free).reshape(len(rows), -1)
            slope, curvature = -(own[:, 0] + own[:, 1]).ravel() @ free.reshape(roots.shape), roots.T @ roots
            slope[-1] += weight
            step = np.append(-np.linalg.solve(curvature + 1e-12 * np.diag(curvature.diagonal()), slope), 0)
            if (fall := -slope @ step[:-1]) < _CENTRED:
                break
            share, now, change = 1.0, _barrier(values), (rows @ step).reshape(-1, 3)
            while share > 1e-9 and _barrier(values + share * change) + share * (weight * step[-2] + fall / 10) > now:
                share /= 2
            x += share * step * (share > 1e-9)
        if len(cones.size) / weight < within:
            return x[:-1]
        weight *= _GROWTH
