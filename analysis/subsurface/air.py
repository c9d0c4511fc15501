"""The air: its pressure in a sensor's readings, and the times at which a logger was out of the water.

A head is a pressure in metres of water.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.arrays import true_runs
from ...tank import Tank
from ..signal.gap_filling import bridge_gaps
from ..signal.uncertainty import Unmeasured

ONE_ATMOSPHERE_PA = 101_325.0
# The air's pressure is above the first at sea, except in the worst storms, and above the second on any lake.
MIN_SEA_AIR_PA = 97_000.0
MIN_LAKE_AIR_PA = 60_000.0
# The weather moves the air's pressure by up to this head.
MAX_WEATHER_HEAD_M = 0.4
# In air, the head changes by less than this within a block of so many seconds, apart from the sensor's noise.
MAX_AIR_CHANGE_M = 0.02
AIR_BLOCK_SECONDS = 4.0
# A logger has been lowered if it is this much deeper for the rest of the record.
MIN_LOWERING_M = 0.05
# A logger has reached its place when it first has the usual pressure of the next so many seconds.
SETTLING_SECONDS = 600.0
# The tide rises by no more than this in that time.
MAX_TIDE_RISE_M = 0.3
# A logger that is under water for fewer samples than this was only dipped.
MIN_STAY_SAMPLES = 128
ADD_ATMOSPHERE = (
    f"If the pressure is absolute, give the air's under [tank], as in atmosphere = {ONE_ATMOSPHERE_PA:.0f}."
)
REMOVE_ATMOSPHERE = "If the sensor already leaves out the air's pressure, remove `atmosphere` under [tank]."


def pascals_per_metre(tank: Tank) -> float:
    """Return ρg, the pressure of one metre of water."""
    return tank.density * tank.gravity


def air_is_stated(tank: Tank) -> bool:
    """Return whether the tank file says how much air is in the pressures, even if that is none."""
    return bool(tank.atmosphere) or "atmosphere" in tank.model_fields_set


def may_be_absolute(name: str, head: float, tank: Tank) -> Unmeasured:
    """Return why a sensor with this mean head gives no depth, if some of that head may be air."""
    kilopascals = head * pascals_per_metre(tank) / 1000
    cause = f"Channel {name} reads {kilopascals:.0f} kPa, which is {head:.3g} m of water, or air and less water."
    return Unmeasured("absolute_pressure", f"{cause} {ADD_ATMOSPHERE} If it is not, give atmosphere = 0.")


class TimeInAir(NamedTuple):
    """The `samples` at which a sensor was in the air or on its way, and the head that it read in the air."""

    samples: Flags
    zero_offset: float = 0.0


def _samples_to_settle(head: Floats, rate: float, *, from_air: bool) -> int:
    """Return how many samples pass before a logger is at its place.

    Unless it has just come `from_air`, it is taken to be there already if it starts no lower than a trough can be.
    """
    size = min(round(SETTLING_SECONDS * rate), head.size // 2)
    # It may hang half way for a while. The tide cannot explain that it is much deeper afterwards.
    usual = max(np.median(head[:size]), np.median(head[size : 2 * size]) - MAX_TIDE_RISE_M)
    wave_size = max(np.subtract(*np.quantile(part, [0.84, 0.5])) for part in np.array_split(head[: 2 * size], 8)[4:])
    starts_low = np.median(head[:5]) < usual - MIN_LOWERING_M - 5 * wave_size
    return int(np.argmax(head >= usual)) if from_air or starts_low else 0


def find_time_in_air(head: Floats, rate: float, tank: Tank) -> TimeInAir:
    """Return when a pressure sensor was in the air, or on its way down or up."""
    block_size = max(round(AIR_BLOCK_SECONDS * rate), 4)
    known = np.isfinite(head)
    if head.size < max(2 * block_size, MIN_STAY_SAMPLES) or not known.any():
        return TimeInAir(np.zeros(head.size, dtype=bool))
    head = bridge_gaps(head, ~known)
    blocks = np.pad(head, (0, -head.size % block_size), mode="edge").reshape(-1, block_size)
    means = blocks.mean(axis=1)
    air = 0.0 if air_is_stated(tank) else ONE_ATMOSPHERE_PA / pascals_per_metre(tank)
    offsets = np.where(means > air / 2, means - air, means)
    dry = (np.abs(offsets) < MAX_WEATHER_HEAD_M) | (means < 0)  # No water gives a head below zero.
    if dry.any():
        noise = np.median(np.diff(blocks[dry], 2).std(axis=1)) / np.sqrt(6)
        dry &= np.ptp(blocks, axis=1) < MAX_AIR_CHANGE_M + 6 * noise
    # Still water over a shallow sensor is no air. The sensor must be clearly deeper for the rest of the record.
    wet = blocks if dry.all() else blocks[~dry]
    dry &= means < np.median(wet.mean(axis=1)) - max(MIN_LOWERING_M, 3 * np.median(wet.std(axis=1)))

    in_air = np.repeat(dry, block_size)[: head.size]
    for start, end in zip(*true_runs(~in_air), strict=True):
        in_air[start:end] = True
        if end - start >= MIN_STAY_SAMPLES:
            lowering = _samples_to_settle(head[start:end], rate, from_air=start > 0)
            lifting = _samples_to_settle(head[start:end][::-1], rate, from_air=end < head.size)
            in_air[start + lowering : end - lifting] = False
    return TimeInAir(in_air, float(np.median(offsets[dry])) if dry.any() else 0.0)
