"""Screening which inputs of a model matter, by the elementary effects of Morris (1991).

Each input is scaled from 0 to 1, and takes one of p even levels. A trajectory starts at a random point, and moves each
input once, in random order, by Δ = p/(2(p - 1)). An elementary effect is the change of an output over that signed step.
"""

import numpy as np

from ...plumbing import Floats


def trajectories(inputs: int, count: int, levels: int, seed: int) -> Floats:
    """Return the points of `count` trajectories, with the axes (trajectory, point, input)."""
    random = np.random.default_rng(seed)
    start = random.integers(levels, size=(count, 1, inputs))
    step_of_input = random.permuted(np.tile(np.arange(inputs), (count, 1, 1)), axis=-1)
    has_moved = step_of_input < np.arange(inputs + 1)[:, None]
    end = (start + levels // 2) % levels
    return np.where(has_moved, end, start) / (levels - 1)


def elementary_effects(points: Floats, outputs: Floats) -> Floats:
    """Return the effects with the axes (trajectory, input, output). `outputs` has (trajectory, point, output)."""
    steps = np.diff(points, axis=1)
    step_of_input = np.abs(steps).argmax(axis=1)[..., None]
    changes = np.take_along_axis(np.diff(outputs, axis=1), step_of_input, axis=1)
    return changes / steps.sum(axis=1)[..., None]
