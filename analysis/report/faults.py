"""The faults that were found in the probes, in plain words.

What a faulty probe should have read, for the report and the window to draw.
"""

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
_MOST_TIMES = 3


def faults_of(probe: ProbeResult) -> list[Annotation]:
    """Return its annotations. It is no fault that a gauge was saved only while its waves passed."""
    return [annotation for annotation in probe.annotations if annotation.cause != OUTSIDE_SPAN]


def faults_by_kind(probe: ProbeResult) -> list[list[Annotation]]:
    """Return its faults in order of time, in one list for each pair of a cause and an action."""
    kinds: dict[tuple[str, str], list[Annotation]] = {}
    for fault in faults_of(probe):
        kinds.setdefault((fault.cause, fault.action), []).append(fault)
    return list(kinds.values())


def cause_in_words(fault: Annotation) -> str:
    """Return a few words that say what is wrong."""
    return _CAUSES.get(fault.cause, fault.cause.replace("_", " "))


def _duration(faults: list[Annotation]) -> float:
    return sum(fault.end - fault.start for fault in faults)


def fault_label(probe: ProbeResult) -> str:
    """Return one line for the probe's trace, which names each cause, the longest first, and what was done."""
    kinds = sorted(faults_by_kind(probe), key=lambda kind: (kind[0].cause == "mostly_lost", -_duration(kind)))
    return "; ".join(f"{cause_in_words(first)}: {_ACTIONS[first.action]}" for first, *_ in kinds)


def _time_of(fault: Annotation) -> str:
    if fault.action == "left_out":
        return "whole run"
    if fault.end - fault.start < 0.1:
        return f"{fault.start:.1f}"
    return f"{fault.start:.1f}-{fault.end:.1f}"


def _overruling(faults: list[Annotation]) -> str:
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
        for faults in faults_by_kind(probe):
            times = join_names(dict.fromkeys(_time_of(fault) for fault in faults), most=_MOST_TIMES)
            rows.append((name, times, cause_in_words(faults[0]), _ACTIONS[faults[0].action], _overruling(faults)))
    header = ("Probe", "Time, s", "Cause", "What was done", "To overrule, under its [[probe]]\nin the tank file")
    return TextTable("Probe faults", header, rows, words=5)


def usual_level(trace: Trace) -> float:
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
        level = np.where(trace.during(spans), usual_level(trace) + waves, np.nan)
        if np.isfinite(level).any():
            predictions[name] = replace(trace, level=level)
    return predictions
