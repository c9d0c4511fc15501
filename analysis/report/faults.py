"""The faults of the probes for the report and the window: in words, and beside what a probe should have read."""

from collections import defaultdict
from dataclasses import replace
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from ...plumbing import join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable
from ..probes.statistics import ProbeResult
from ..probes.traces import OUTSIDE_SPAN, Annotation, Trace
from ..quality.agreement import predicted_level
from ..quality.overruling import Overruling
from ..results.result import Result

_CAUSES = {
    "spikes": "spikes",
    "clipping": "clipped or dry",
    "stuck": "stuck",
    "gaps": "samples missing",
    "dead_probe": "no waves",
    "broken_signal": "broken signal",
    "level_jump": "zero shifted",
    "probe_disagrees": "disagrees with the others",
    "array_disagrees": "probes disagree",
    "mostly_lost": "too little left",
    "reversed_sign": "sign reversed",
    "probe_order": "probes swapped",
    "faulty": "marked as faulty",
}
_ACTIONS = {"repaired": "interpolated", "lost": "not used", "corrected": "shift removed", "left_out": "probe left out"}
_MAX_TIMES_LISTED = 3
FAULT_HEADINGS = ("Probe", "Time, s", "Cause", "What was done")


def faults_of(probe: ProbeResult) -> list[Annotation]:
    """Return the probe's faults. It is no fault that a gauge was saved only while its waves passed."""
    return [annotation for annotation in probe.annotations if annotation.cause != OUTSIDE_SPAN]


def _faults_by_kind(probe: ProbeResult) -> list[list[Annotation]]:
    """Return the faults in order of time, in one list for each pair of a cause and an action."""
    kinds = defaultdict(list)
    for fault in faults_of(probe):
        kinds[fault.cause, fault.action].append(fault)
    return list(kinds.values())


def _describe_cause(cause: str) -> str:
    return _CAUSES.get(cause, cause.replace("_", " "))


def fault_label(probe: ProbeResult) -> str:
    """Return one line for the probe's trace, which names each cause, the longest first, and what was done."""

    def rank(faults: list[Annotation]) -> tuple[bool, float]:
        is_consequence = faults[0].cause == "mostly_lost"
        duration = sum(fault.end - fault.start for fault in faults)
        return is_consequence, -duration

    examples = [faults[0] for faults in sorted(_faults_by_kind(probe), key=rank)]
    return "; ".join(f"{_describe_cause(fault.cause)}: {_ACTIONS[fault.action]}" for fault in examples)


def _time_cell(fault: Annotation) -> str:
    if fault.action == "left_out":
        return "whole run"
    if fault.end - fault.start < 0.1:
        return f"{fault.start:.1f}"
    return f"{fault.start:.1f}-{fault.end:.1f}"


class FaultGroup(NamedTuple):
    """The faults of one probe that have the same cause, and about which the same was done."""

    probe: str
    faults: list[Annotation]

    @property
    def cells(self) -> tuple[str, str, str, str]:
        """The probe, the times, the cause and what was done, in words."""
        times = join_names(dict.fromkeys(_time_cell(fault) for fault in self.faults), most=_MAX_TIMES_LISTED)
        return self.probe, times, _describe_cause(self.faults[0].cause), _ACTIONS[self.faults[0].action]

    @property
    def overruling(self) -> Overruling | None:
        """The verdict that makes the analysis use these samples as they are. There is none for missing samples."""
        first = self.faults[0]
        if first.cause == "gaps":
            return None
        # A jump lies between two samples, so the span begins a little before its annotation.
        span = floor(first.start - 0.5), ceil(self.faults[-1].end)
        return Overruling(self.probe, "sound", None if first.action == "left_out" else span, first.cause)


def fault_groups(result: Result) -> list[FaultGroup]:
    """Return each kind of fault at each probe."""
    return [FaultGroup(name, faults) for name, probe in result.probes.items() for faults in _faults_by_kind(probe)]


def _overruling_line(overruling: Overruling | None) -> str:
    """Return the line for the tank file that does the same as a verdict."""
    if not overruling:
        return EMPTY_CELL
    if overruling.cause == "faulty":
        return "remove faulty"
    return f"sound = {list(overruling.span)}" if overruling.span else "sound = true"


def faults_table(result: Result) -> TextTable:
    """Return a row for each kind of fault at each probe. A run with sound probes has no rows."""
    marked = {overruling.probe for overruling in overrulings_of(result) if overruling.verdict == "faulty"}
    rows = []
    for group in fault_groups(result):
        is_marked_with_record = group.probe in marked and group.faults[0].cause == "faulty"
        rows.append((*group.cells, EMPTY_CELL if is_marked_with_record else _overruling_line(group.overruling)))
    header = (*FAULT_HEADINGS, "To overrule, under its [[probe]]\nin the tank file")
    return TextTable("Probe faults", header, rows, words=5)


def overrulings_of(result: Result) -> list[Overruling]:
    """Return the user's verdicts that were stored with the record."""
    return [Overruling.from_dict(entry) for entry in result.provenance["overruled"]]


def overruling_cells(overruling: Overruling) -> tuple[str, str, str, str]:
    """Return a verdict in the same words as a fault."""
    times = f"{overruling.span[0]:g}-{overruling.span[1]:g}" if overruling.span else "whole run"
    cause = _describe_cause(overruling.cause) if overruling.cause else EMPTY_CELL
    return overruling.probe, times, cause, f"called {overruling.verdict} by hand"


def overrulings_table(result: Result) -> TextTable:
    """Return a row for each verdict that was stored with the record."""
    rows: list[tuple[str, ...]] = [overruling_cells(overruling) for overruling in overrulings_of(result)]
    return TextTable("Overruled by hand", ("Probe", "Time, s", "Fault that was found", "Verdict"), rows, words=4)


def mean_level(trace: Trace) -> float:
    """Return the mean of the samples that are not lost or, if all are lost, of the raw ones."""
    level = trace.raw.level if trace.raw and trace.lost.all() else trace.level[~trace.lost]
    known = level[np.isfinite(level)]
    return float(known.mean()) if known.size else 0.0


def predicted_traces(result: Result) -> dict[str, Trace]:
    """Return the level that the other probes predict for each faulty probe. It is NaN outside the faults.

    A probe with too few sound neighbours has no entry. Faults that were interpolated are too short to need one.
    """
    used = [probe for probe in result.probes.values() if probe.window]
    periods = [probe.period_significant for probe in used if probe.period_significant]
    if not periods:
        return {}
    period = result.period.value if result.period else float(np.median(periods))
    predictions = {}
    for name, probe in result.probes.items():
        trace = probe.trace
        spans = [(fault.start, fault.end) for fault in faults_of(probe) if fault.action != "repaired"]
        if not (trace and spans):
            continue
        others = [other.trace for other in used if other.trace and other is not probe]
        waves = predicted_level(trace, [trace, *others], result.tank, period)
        if waves is None:
            continue
        level = np.where(trace.during(spans), mean_level(trace) + waves, np.nan)
        if np.isfinite(level).any():
            predictions[name] = replace(trace, level=level)
    return predictions
