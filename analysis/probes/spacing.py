"""Where to put probes so that they separate the incident and the reflected wave at every period of a test.

An array is judged by its worst `resolution`, 1 - |mean of exp(i (k + k') x)|², which is 1 at best and 0 where the two
waves look alike.
"""

import numpy as np

from ...plumbing import Floats
from ..signal.separation import resolution

# Probes closer than this (m) disturb each other electrically, and their holders collide.
MIN_SPACING = 0.05
# Positions are proposed on a grid with this step (m), or on a coarser one if it would have too many points.
GRID_STEP = 0.01
MAX_GRID_POINTS = 250
MAX_PROBES = 8
# With this resolution, errors are amplified by less than 1.5, so no more probes are added.
GOOD_RESOLUTION = 0.5
# More resolution than this gains nothing.
AMPLE_RESOLUTION = 0.75
# A shorter array has a longer window. So an array of the full length is charged this much resolution.
LENGTH_PENALTY = 0.05


def best_offsets(k: Floats, k_back: Floats, min_probes: int, room: float) -> Floats:
    """Return the distances (m) from the first probe that give the best worst resolution over these wavenumbers.

    The array should fit in `room` (m). More probes than `min_probes` are used only while the resolution is not good.
    """
    length = max(min(room, np.pi / k.min()), MIN_SPACING * MAX_PROBES)
    step = GRID_STEP * np.ceil(length / GRID_STEP / MAX_GRID_POINTS)
    grid = np.round(np.arange(0, length + step / 2, step), 6)
    count = min_probes
    while True:
        optima = [_optimise(offsets, grid, k + k_back) for offsets in _starting_arrays(grid, count)]
        _, offsets = max(optima, key=lambda optimum: optimum[0])
        if count >= MAX_PROBES or resolution(offsets, k, k_back).min() >= GOOD_RESOLUTION:
            return offsets
        count += 1


def _starting_arrays(grid: Floats, count: int) -> list[Floats]:
    """Return arrays of many lengths from which to search, with even and with growing spacings."""
    even = np.arange(count) / (count - 1)
    layouts = [even**power * length for power in (1, 1.5, 2) for length in np.linspace(0.1, 1, 10)]
    return [grid[np.round(layout * (grid.size - 1)).astype(int)] for layout in layouts]


def _optimise(offsets: Floats, grid: Floats, k_sum: Floats) -> tuple[float, Floats]:
    """Move one probe at a time to its best point, until none moves. Return the array's score, and the array."""
    grid_phasors = np.exp(1j * np.outer(grid, k_sum))
    score = -np.inf
    for _ in range(20):
        previous_score = score
        for probe in range(1, offsets.size):  # The first probe stays at zero.
            others = np.delete(offsets, probe)
            mean_phasor = (np.exp(1j * np.outer(others, k_sum)).sum(axis=0) + grid_phasors) / offsets.size
            scores = np.minimum(1 - (np.abs(mean_phasor) ** 2).max(axis=1), AMPLE_RESOLUTION)
            scores -= LENGTH_PENALTY * np.maximum(grid, others.max()) / grid[-1]
            scores[np.abs(grid[:, None] - others).min(axis=1) < MIN_SPACING - 1e-9] = -np.inf
            offsets[probe] = grid[np.argmax(scores)]
            score = float(scores.max())
        if score <= previous_score:
            break
    return score, np.sort(offsets)
