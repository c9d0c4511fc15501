"""Whether the probes have settled at a level, and what they read there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ...tank import Record
from ...tank.acquisition.calm import ASSUMED_GAIN, short_time_means

# A level that creeps is not steady: its two halves may differ by this share of the motion that is allowed.
CREEP = 0.2
# A probe has been moved once it reads this many times its own scatter away from before.
MOVED = 10.0
# Volts this share of the range from its end are clipped.
CLIPPING_MARGIN = 0.001


@dataclass(frozen=True)
class PointReading:
    """Each probe's mean `volts`, and the amplitude and creep of its motion in volts. A probe with no signal, or
    at the end of its range, is left out."""

    volts: dict[str, float]
    motion: dict[str, float]
    creep: dict[str, float]

    def unrest(self, gains: Mapping[str, float]) -> dict[str, float]:
        """Each probe's motion in metres, with creep counted at its own, stricter, scale."""
        volts = {name: max(self.motion[name], self.creep[name] / CREEP) for name in self.volts}
        return {name: moves * abs(gains.get(name) or ASSUMED_GAIN) for name, moves in volts.items()}

    def same_as(self, other: "PointReading") -> list[str]:
        """The probes that have not been moved since `other`."""
        both = [name for name in self.volts if name in other.volts]
        limits = {name: MOVED * min(self.motion[name], other.motion[name]) / np.sqrt(2) + 1e-9 for name in both}
        return [name for name in both if abs(self.volts[name] - other.volts[name]) <= limits[name]]


def tapered_mean(values: Floats) -> float:
    """A mean on which a part of a swing at either end does not weigh."""
    return float(np.average(values, weights=np.hanning(values.size + 2)[1:-1]))


def reading_of(record: Record, probes: Sequence[str]) -> PointReading:
    """What these probes read over the record."""
    reading = PointReading({}, {}, {})
    for channel, raw, means in zip(record.channels, record.values, short_time_means(record), strict=True):
        known, (low, high) = means[np.isfinite(means)], channel.range or (-np.inf, np.inf)
        if channel.name not in probes or known.size < max(means.size / 2, 2):
            continue
        if channel.range and np.mean(np.abs(raw - (low + high) / 2) > (0.5 - CLIPPING_MARGIN) * (high - low)) > 0.1:
            continue
        first, second, whole = map(tapered_mean, (*np.array_split(known, 2), known))
        reading.volts[channel.name], reading.creep[channel.name] = whole, abs(second - first)
        reading.motion[channel.name] = float(np.sqrt(2) * known.std())
    return reading
