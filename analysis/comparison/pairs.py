"""Which probe of one run is which of the other, and their levels at the same instants."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from ...plumbing import Floats, Notice, WithNotices, join_names
from ...tank.setup.units import name_key
from ..probes.statistics import ProbeResult
from ..probes.traces import Trace
from ..results.result import Result

# Probes that are no further apart than this (m), or than their positions are known, stand at the same place.
SAME_PLACE = 0.01


@dataclass(frozen=True, eq=False)
class Side:
    """One run's probe."""

    trace: Trace
    still_water: float

    def at(self, time: Floats) -> Floats:
        """The level above still water, by a cubic spline; NaN outside the record and in its gaps."""
        from scipy.interpolate import CubicSpline  # slow to import

        trace = self.trace
        rows, place = np.arange(trace.level.size), (time - trace.start) * trace.rate
        unknown = np.interp(np.round(place, 6), rows, trace.lost, 1, 1) > 0
        return np.where(unknown, np.nan, CubicSpline(rows, trace.level - self.still_water)(place))


@dataclass(frozen=True, eq=False)
class Pair:
    """A probe of the run, and the other run's probe that was `matched` with it by `name` or by `place`."""

    ours: Side
    theirs: Side
    matched: str


def _usable(result: Result) -> dict[str, Side]:
    def side(probe: ProbeResult) -> Side | None:
        if not (trace := probe.trace) or not trace.calibrated or not probe.window or probe.still_water is None:
            return None
        return Side(trace, probe.still_water)

    return {name: own for name, probe in result.probes.items() if (own := side(probe))}


def pairs_of(run: Result, other: Result) -> WithNotices[dict[str, Pair]]:
    """By the run's names. A place comes before a name, since two set-ups may number their probes differently."""
    ours, theirs, pairs = _usable(run), _usable(other), dict[str, Pair]()
    near = max(SAME_PLACE, run.tank.uncertainty.position + other.tank.uncertainty.position)

    def apart(name: str, other_name: str) -> float:
        a, b = ours[name].trace, theirs[other_name].trace
        return hypot(a.x - b.x, a.y - b.y)

    options = [(apart(a, b) > near, name_key(a) != name_key(b), apart(a, b), a, b) for a in ours for b in theirs]
    left, moved = set(theirs), []
    for far, renamed, distance, a, b in sorted(options):
        if a not in pairs and b in left and not (far and renamed):
            pairs[a] = Pair(ours[a], theirs[b], "place" if renamed else "name")
            left.remove(b)
            moved += [f"{a} ({distance:.3g} m)"] * far
    notices = []
    if moved:
        message = (
            f"These probes have the same name in both runs but stand at different places: {join_names(moved)}. Their "
            "phases differ for that reason. Check both tank files, and that x has the same origin in both."
        )
        notices.append(Notice("probes_apart", message))
    alone = [name for name in run.probes if name not in pairs]
    if alone := alone + [f"{name} of the other run" for name in theirs if name in left]:
        message = f"Not compared: {join_names(alone)}. One of the runs has no working, calibrated probe of that name or place."
        notices.append(Notice("probe_unmatched", message))
    return {name: pairs[name] for name in ours if name in pairs}, notices
