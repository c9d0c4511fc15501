"""Matching the probes of one run with those of the other, and reading their levels at the same instants."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Notice, WithNotices, join_names
from ...plumbing.spline import EvenSpline
from ...tank.setup.units import name_key
from ..probes.statistics import ProbeResult
from ..probes.traces import Trace
from ..results.result import Result
from ..signal.noise import Smoothing

# Two probes stand at the same place if they are within this distance (m), or within the uncertainty of their positions.
POSITION_TOLERANCE = 0.01


class ComparedTrace:
    """The trace of one probe in one run, with the still water level (m), noise (m) and smoothing of its analysis."""

    def __init__(self, trace: Trace, still_water: float, probe: ProbeResult) -> None:
        self.trace = trace
        self.still_water = still_water
        self.noise = probe.noise or 0.0
        self.smoothing = Smoothing(probe.lowpass, probe.dead_band or 0.0)
        self._spline: EvenSpline | None = None

    def at(self, time: Floats) -> Floats:
        """Return the elevation (m) above still water by a cubic spline. It is NaN outside the record and in gaps."""
        self._spline = self._spline or EvenSpline(self.trace.level)
        positions = (time - self.trace.start) * self.trace.rate
        elevation = self._spline.at(positions) - self.still_water
        elevation[self._is_unknown(np.round(positions, 6))] = np.nan
        return elevation

    def _is_unknown(self, positions: Floats) -> Flags:
        """Return which positions, in samples, lie outside the record or beside a lost sample."""
        lost = self.trace.lost
        is_outside = (positions < 0) | (positions > lost.size - 1)
        if not lost.any():
            return is_outside
        before = lost.take(np.floor(positions).astype(np.intp), mode="clip")
        after = lost.take(np.ceil(positions).astype(np.intp), mode="clip")
        return is_outside | before | after


@dataclass(frozen=True, eq=False)
class ProbePair:
    """A probe of the reference run, and the probe of the other run that was `matched` with it by `name` or `place`."""

    reference: ComparedTrace
    other: ComparedTrace
    matched: str

    @property
    def samples(self) -> int:
        """The number of samples in the two traces together."""
        return self.reference.trace.level.size + self.other.trace.level.size


class _PossibleMatch(NamedTuple):
    """Two probes that could be matched. The fields are in such an order that the best match sorts first."""

    is_elsewhere: bool
    has_other_name: bool
    distance: float
    name: str
    other_name: str


def _usable_probes(result: Result) -> dict[str, ComparedTrace]:
    return {
        name: ComparedTrace(probe.trace, probe.still_water, probe)
        for name, probe in result.probes.items()
        if probe.trace and probe.trace.calibrated and probe.window and probe.still_water is not None
    }


def match_probes(run: Result, other: Result) -> WithNotices[dict[str, ProbePair]]:
    """Return the pairs of probes by their names in `run`.

    The place counts before the name, because two set-ups may number their probes differently.
    """
    probes = _usable_probes(run)
    unmatched = _usable_probes(other)
    tolerance = max(POSITION_TOLERANCE, run.tank.uncertainty.position + other.tank.uncertainty.position)
    candidates = []
    for name, probe in probes.items():
        for other_name, other_probe in unmatched.items():
            distance = hypot(probe.trace.x - other_probe.trace.x, probe.trace.y - other_probe.trace.y)
            has_other_name = name_key(name) != name_key(other_name)
            if distance <= tolerance or not has_other_name:
                candidates.append(_PossibleMatch(distance > tolerance, has_other_name, distance, name, other_name))

    pairs = {}
    displaced = []
    for match in sorted(candidates):
        if match.name in pairs or match.other_name not in unmatched:
            continue
        matched_by = "place" if match.has_other_name else "name"
        pairs[match.name] = ProbePair(probes[match.name], unmatched.pop(match.other_name), matched_by)
        if match.is_elsewhere:
            displaced.append(f"{match.name} ({match.distance:.3g} m)")

    notices = []
    if displaced:
        message = (
            f"These probes have the same name in both runs but stand at different places: {join_names(displaced)}. "
            "Their phases differ for that reason. Check both tank files, and that x has the same origin in both."
        )
        notices.append(Notice("probes_apart", message))
    alone = [name for name in run.probes if name not in pairs] + [f"{name} of the other run" for name in unmatched]
    if alone:
        cause = "One of the runs has no working, calibrated probe of that name or place."
        notices.append(Notice("probe_unmatched", f"Not compared: {join_names(alone)}. {cause}"))
    return {name: pairs[name] for name in probes if name in pairs}, notices
