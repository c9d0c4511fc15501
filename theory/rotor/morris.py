"""Which inputs of a model matter, by the elementary effects of Morris (1991)."""

import numpy as np

from ...plumbing import Floats


def trajectories(inputs: int, count: int, levels: int, seed: int) -> Floats:
    """Points from 0 to 1, by trajectory, step and input. Each step moves one input by half the `levels`, up or down."""
    random = np.random.default_rng(seed)
    start = random.integers(levels, size=(count, 1, inputs))
    turn = random.permuted(np.tile(np.arange(inputs), (count, 1, 1)), axis=-1)
    moved = turn < np.arange(inputs + 1)[:, None]
    return np.where(moved, (start + levels // 2) % levels, start) / (levels - 1)


def elementary_effects(points: Floats, outputs: Floats) -> Floats:
    """The change of each output over the signed step, by trajectory, input and output."""
    steps = np.diff(points, axis=1)
    when = np.abs(steps).argmax(axis=1)[..., None]
    return np.take_along_axis(np.diff(outputs, axis=1), when, axis=1) / steps.sum(axis=1)[..., None]
