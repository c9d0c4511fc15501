"""The wavenumber from the probes' amplitudes and phases, with a reflected wave in the model."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes, Floats
from ..methods.separation import LEAST_RESOLUTION, resolution, separate, shapes, wavenumber_pull
from ..probes.traces import Trace
from .harmonics import Amplitudes

# Far probes fit many wavenumbers, a whole turn apart. Theory chooses among those this near to its own.
SEARCH = 0.35
# How far a real wave's length may be from theory's, as a standard deviation, when choosing among them.
PLAUSIBLE = 0.05
# How well the model is taken to fit at best, as a share of the amplitude, for the same choice.
BEST_FIT = 0.03
# A choice that is worse by less than this, in those squared standard deviations, cannot be ruled out.
RIVAL = 2.0


def _improved(z: Complexes, x: Floats, k: Floats, back: float) -> Floats:
    """One step towards the best k. The reflected wave has `back` times k."""
    pull, weight = wavenumber_pull(z, x, k, k * back)
    return k * (1 + pull / np.maximum(weight, 1e-300))


def fit_wavenumber(
    amplitudes: Amplitudes, traces: Sequence[Trace], near: float, back: float
) -> tuple[Floats | None, float]:
    """k for each trial, from three or more positions; None if no wavenumber within reach of `near` fits.

    With it comes how far off, as a share, the furthest other wavenumber is that fits about as well.
    """
    z, x = amplitudes.z(traces)[0], amplitudes.x(traces)[0]
    grid = near * (1 + np.linspace(-SEARCH, SEARCH, int(np.clip(5 * near * np.ptp(x), 71, 4001))))
    misfit = np.mean(np.abs(separate(z, *shapes(x, grid, grid * back))[2]) ** 2, axis=1)
    misfit /= np.mean(np.abs(z) ** 2)
    dips = 1 + np.flatnonzero((misfit[1:-1] < misfit[:-2]) & (misfit[1:-1] <= misfit[2:]))
    dips = dips[resolution(x, grid[dips], grid[dips] * back) >= LEAST_RESOLUTION / 2]
    if not dips.size:
        return None, 0.0
    cost = misfit[dips] / BEST_FIT**2 + ((grid[dips] / near - 1) / PLAUSIBLE) ** 2
    best, rivals = dips[np.argmin(cost)], dips[cost < cost.min() + RIVAL]
    k = grid[best : best + 1]
    for _ in range(2):
        k = np.clip(_improved(z, x, k, back), grid[best - 1], grid[best + 1])
    extra = amplitudes.unexplained(traces, separate(z, *shapes(x, k, k * back))[2], float(k[0]), unknowns=5)
    trials = _improved(amplitudes.z(traces, extra), amplitudes.x(traces), k, back)
    return k[0] + trials - trials[0], float(np.abs(grid[best] / grid[rivals] - 1).max())


def pair_wavenumber(amplitudes: Amplitudes, traces: Sequence[Trace], near: float) -> Floats:
    """k for each trial from the phase between the first and the last probe, on the turn nearest to `near`."""
    z, x = amplitudes.z(traces), amplitudes.x(traces)
    distance = x[:, -1] - x[:, 0]
    expected = near * distance[0]
    return (expected + np.angle(z[:, 0] * z[:, -1].conj() * np.exp(-1j * expected))) / distance
