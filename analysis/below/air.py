"""The air: its pressure in a sensor's readings, and the times at which a logger was out of the water."""

import numpy as np

from ...plumbing import Flags, Floats
from ...tank import Tank
from ..methods.despiking import bridged
from ..methods.signals import true_runs
from ..methods.uncertainty import Unmeasured

ONE_ATMOSPHERE = 101_325.0
# The air's pressure (Pa) is above the first at sea, but for the worst storms, and above the second on any lake.
LOWEST_AT_SEA, LOWEST_ON_LAND = 97_000.0, 60_000.0
ABSOLUTE = f"If the pressure is absolute, give the air's under [tank], as in atmosphere = {ONE_ATMOSPHERE:.0f}."
TAKEN_TWICE = "If the sensor already leaves out the air's pressure, remove `atmosphere` under [tank]."
# The weather moves the air's pressure by up to this much, in metres of water.
WEATHER = 0.4
# In air, a pressure changes by less than this (m of water) within a block of so many seconds.
STILL, BLOCK = 0.02, 4.0
# A logger that is this much deeper (m) for the rest of the record has been lowered.
LOWERED = 0.2
# A logger has reached its place when it first has the usual pressure of the next so many seconds.
SETTLING = 600.0


def air_is_stated(tank: Tank) -> bool:
    """Return whether the tank file says how much air is in the pressures, even if that is none."""
    return bool(tank.atmosphere) or "atmosphere" in tank.model_fields_set


def may_be_absolute(name: str, head: float, tank: Tank) -> Unmeasured:
    """Return the question about a sensor whose mean pressure is this `head` of water (m)."""
    pressure = head * tank.density * tank.gravity
    cause = f"Channel {name} reads {pressure / 1000:.0f} kPa, which is {head:.3g} m of water, or air and less water."
    return Unmeasured("absolute_pressure", f"{cause} {ABSOLUTE} If it is not, give atmosphere = 0.")


def _lowering(head: Floats, rate: float) -> int:
    """Return how many samples pass before a logger that has just entered the water is at its place."""
    usual = np.median(head[: max(round(SETTLING * rate), 1)])
    return int(np.argmax(head >= usual))


def in_the_air(head: Floats, rate: float, tank: Tank) -> Flags:
    """Return the samples at which a pressure, in metres of water, was in the air or on its way from or to it."""
    size = max(round(BLOCK * rate), 4)
    known = np.isfinite(head)
    if head.size < 2 * size or not known.any():
        return np.zeros(head.size, dtype=bool)
    head = bridged(head, ~known)
    blocks = np.pad(head, (0, -head.size % size), mode="edge").reshape(-1, size)
    means = blocks.mean(axis=1)
    air = 0.0 if air_is_stated(tank) else ONE_ATMOSPHERE / (tank.density * tank.gravity)
    dry = (np.ptp(blocks, axis=1) < STILL) & (np.minimum(np.abs(means), np.abs(means - air)) < WEATHER)
    if not dry.all():
        dry &= means < np.median(means[~dry]) - max(LOWERED, 3 * np.median(blocks[~dry].std(axis=1)))
    if dry.all() or not dry.any():
        return np.zeros(head.size, dtype=bool)
    out = np.repeat(dry, size)[: head.size]
    for start, end in zip(*true_runs(~out), strict=True):
        under_water = head[start:end]
        if start > 0:
            out[start : start + _lowering(under_water, rate)] = True
        if end < head.size:
            out[end - _lowering(under_water[::-1], rate) : end] = True
    return out
