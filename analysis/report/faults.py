"""The faults of the probes for the report and the window: in words, and beside what a probe should have read."""

from collections import defaultdict
from dataclasses import replace
from math import ceil, floor

import numpy as np

from ...plumbing import join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable
from ..probes.statistics import ProbeResult
from ..probes.traces import OUTSIDE_SPAN, Annotation, Trace
from ..quality.agreement import predicted_level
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


def faults_of(probe: ProbeResult) -> list[Annotation]:
    """Return the probe's faults. It is no fault that a gauge was saved only while its waves passed."""
    return [annotation for annotation in probe.annotations if annotation.cause != OUTSIDE_SPAN]


def _faults_by_kind(probe: ProbeResult) -> list[list[Annotation]]:
    """Return the faults in order of time, in one list for each pair of a cause and an action."""
    kinds = defaultdict(list)
    for fault in faults_of(probe):
        kinds[fault.cause, fault.action].append(fault)
    return list(kinds.values())


def _describe_cause(fault: Annotation) -> str:
    return _CAUSES.get(fault.cause, fault.cause.replace("_", " "))


def fault_label(probe: ProbeResult) -> str:
    """Return one line for the probe's trace, which names each cause, the longest first, and what was done."""

    def rank(faults: list[Annotation]) -> tuple[bool, float]:
        is_consequence = faults[0].cause == "mostly_lost"
        duration = sum(fault.end - fault.start for fault in faults)
        return is_consequence, -duration

    examples = [faults[0] for faults in sorted(_faults_by_kind(probe), key=rank)]
    return "; ".join(f"{_describe_cause(fault)}: {_ACTIONS[fault.action]}" for fault in examples)


def _time_cell(fault: Annotation) -> str:
    if fault.action == "left_out":
        return "whole run"
    if fault.end - fault.start < 0.1:
        return f"{fault.start:.1f}"
    return f"{fault.start:.1f}-{fault.end:.1f}"


def _overruling_line(faults: list[Annotation]) -> str:
    """Return the line for the tank file that makes the analysis use these samples as they are."""
    if faults[0].cause == "gaps":
        return EMPTY_CELL
    if faults[0].cause == "faulty":
        return "remove faulty"
    if faults[0].action == "left_out":
        return "sound = true"
    # A jump lies between two samples, so the span begins a little before its annotation.
    return f"sound = [{floor(faults[0].start - 0.5)}, {ceil(faults[-1].end)}]"


def faults_table(result: Result) -> TextTable:
    """Return a row for each kind of fault at each probe. A run with sound probes has no rows."""
    rows = []
    for name, probe in result.probes.items():
        for faults in _faults_by_kind(probe):
            times = join_names(dict.fromkeys(_time_cell(fault) for fault in faults), most=_MAX_TIMES_LISTED)
            rows.append((name, times, _describe_cause(faults[0]), _ACTIONS[faults[0].action], _overruling_line(faults)))
    header = ("Probe", "Time, s", "Cause", "What was done", "To overrule, under its [[probe]]\nin the tank file")
    return TextTable("Probe faults", header, rows, words=5)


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
