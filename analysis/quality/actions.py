"""Acting on a fault that has been found. Each action returns a new trace, with annotations that say what was done."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...plumbing import Flags, Floats, Notice
from ...plumbing.arrays import true_runs
from ..probes.traces import Action, Annotation, Trace
from ..signal.gap_filling import fill_gaps_by_prediction

# If a probe has more faults of one kind than this, those that lie nearest together are listed as one.
MAX_ANNOTATIONS = 200
# For each cause of a breakdown, this gives what the warning says about the probe, and the remedy.
_BREAKDOWNS = {
    "dead_probe": ("stops showing the waves", "Check its cable."),
    "broken_signal": ("jumps as water cannot", "Check its wires and connectors."),
    "level_jump": ("slides to another zero, which was removed", "Check that it is clamped, and calibrate it."),
    "probe_disagrees": ("leaves what the probes beside it predict", "Check its wires, its gain and its x."),
    "array_disagrees": ("is one of three that disagree for a time", "Check their wires and connectors."),
}


def make_annotations(trace: Trace, flags: Flags, cause: str, action: Action) -> tuple[Annotation, ...]:
    """Return an annotation for each stretch of flagged samples."""
    starts, ends = true_runs(flags)
    if starts.size > MAX_ANNOTATIONS:
        longest_pauses = np.sort(np.argsort(starts[1:] - ends[:-1])[1 - MAX_ANNOTATIONS :])
        starts = starts[np.append(0, longest_pauses + 1)]
        ends = ends[np.append(longest_pauses, -1)]
    times = trace.start + np.column_stack([starts, ends]) / trace.rate
    return tuple(Annotation(start, end, cause, action) for start, end in times.tolist())


def mark_lost(trace: Trace, flags: Flags, cause: str, period: float) -> Trace:
    """Return the trace with the flagged samples lost, except where the user has called it sound."""
    if flags.any():
        flags = flags & ~trace.lost & ~trace.declared_sound
    if not flags.any():
        return trace
    lost = trace.lost | flags
    level = np.zeros(lost.size) if lost.all() else fill_gaps_by_prediction(trace.level, lost, period * trace.rate)
    annotations = trace.annotations + make_annotations(trace, flags, cause, "lost")
    return replace(trace, level=level, lost=lost, repaired=trace.repaired & ~lost, annotations=annotations)


def subtract_from_level(trace: Trace, correction: Floats) -> Trace:
    """Return the trace less a correction at each sample. Lost samples are set to the new mean."""
    level = trace.level - correction
    level[trace.lost] = level[~trace.lost].mean()
    return replace(trace, level=level)


def remove_offset(trace: Trace, offset: Floats) -> Trace:
    """Return the trace less the offset that its zero has at each sample, with annotations that say so."""
    annotations = trace.annotations + make_annotations(trace, offset != 0, "level_jump", "corrected")
    return replace(subtract_from_level(trace, offset), annotations=annotations)


def leave_out(trace: Trace, cause: str) -> Trace:
    """Return the trace, marked as one that gives no results. A probe without waves still gives its level and noise."""
    annotation = Annotation(trace.start, trace.end, cause, "left_out")
    return replace(trace, annotations=(*trace.annotations, annotation), distrusted=cause != "dead_probe")


def breakdown_notice(trace: Trace) -> Notice | None:
    """Return the one warning for a probe that has broken down. It names the cause that lost the most time."""
    losses = [each for each in trace.annotations if each.action == "lost" and each.cause in _BREAKDOWNS]
    if not losses:
        return None
    seconds_by_cause = defaultdict[str, float](float)
    for loss in losses:
        seconds_by_cause[loss.cause] += loss.end - loss.start
    cause = max(seconds_by_cause, key=seconds_by_cause.__getitem__)
    symptom, remedy = _BREAKDOWNS[cause]
    if trace.is_left_out:
        outcome = "Too little is left, so the probe is left out"
    else:
        outcome = f"{np.count_nonzero(trace.lost) / trace.rate:.3g} s of it are not used"
    message = f"Probe {trace.name} {symptom}, first at {min(losses).start:.1f} s. {outcome}. {remedy}"
    return Notice(cause, message, (trace.name,))
