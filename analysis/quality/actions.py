"""Acting on a fault that has been found: each action gives a new trace, which carries its annotations."""

from dataclasses import replace

import numpy as np

from ...plumbing import Flags, Floats, Notice
from ..probes.traces import Action, Annotation, Trace
from ..signal.gap_filling import fill_gaps_by_prediction
from ..signal.time_series import true_runs

# A probe that has more faults of one kind than this has those that lie nearest together listed as one.
_MOST_LISTED = 200
# What is said of a probe that breaks, and the remedy.
_BREAKDOWNS = {
    "dead_probe": ("stops showing the waves", "Check its cable."),
    "broken_signal": ("jumps as water cannot", "Check its wires and connectors."),
    "level_jump": ("slides to another zero, which was removed", "Check that it is clamped, and calibrate it."),
    "probe_disagrees": ("leaves what the probes beside it predict", "Check its wires, its gain and its x."),
    "array_disagrees": ("is one of three that disagree for a time", "Check their wires and connectors."),
}


def annotations_of(trace: Trace, flags: Flags, cause: str, action: Action) -> tuple[Annotation, ...]:
    """Return an annotation for each stretch of flagged samples."""
    starts, ends = true_runs(flags)
    if starts.size > _MOST_LISTED:
        apart = np.sort(np.argsort(starts[1:] - ends[:-1])[1 - _MOST_LISTED :])
        starts, ends = starts[np.append(0, apart + 1)], ends[np.append(apart, -1)]
    times = (trace.start + np.column_stack([starts, ends]) / trace.rate).tolist()
    return tuple(Annotation(start, end, cause, action) for start, end in times)


def with_lost(trace: Trace, flags: Flags, cause: str, period: float) -> Trace:
    """Return the trace without these samples, except where the user has said that it is sound."""
    flags = flags & ~trace.lost & ~trace.trusted
    if not flags.any():
        return trace
    lost = trace.lost | flags
    level = fill_gaps_by_prediction(trace.level, lost, period * trace.rate) if not lost.all() else np.zeros(lost.size)
    annotations = (*trace.annotations, *annotations_of(trace, flags, cause, "lost"))
    return replace(trace, level=level, lost=lost, repaired=trace.repaired & ~lost, annotations=annotations)


def with_offset_removed(trace: Trace, offset: Floats, cause: str) -> Trace:
    """Return the trace less an offset of its zero."""
    level = trace.level - offset
    level = np.where(trace.lost, level[~trace.lost].mean(), level)
    annotations = (*trace.annotations, *annotations_of(trace, offset != 0, cause, "corrected"))
    return replace(trace, level=level, annotations=annotations)


def left_out(trace: Trace, cause: str) -> Trace:
    """Return the trace, marked as one that gives no results."""
    return replace(trace, annotations=(*trace.annotations, Annotation(trace.start, trace.end, cause, "left_out")))


def notice_of_a_breakdown(trace: Trace) -> Notice | None:
    """Return the one warning for a probe that has broken, which names the cause that lost the most."""
    lost: dict[str, float] = {}
    for each in trace.annotations:
        if each.action == "lost" and each.cause in _BREAKDOWNS:
            lost[each.cause] = lost.get(each.cause, 0.0) + each.end - each.start
    if not lost:
        return None
    cause = max(lost, key=lost.__getitem__)
    start = min(each.start for each in trace.annotations if each.cause in lost and each.action == "lost")
    fate = "Too little is left, so the probe is left out"
    if not trace.is_left_out:
        fate = f"{np.count_nonzero(trace.lost) / trace.rate:.3g} s of it are not used"
    fault, remedy = _BREAKDOWNS[cause]
    return Notice(cause, f"Probe {trace.name} {fault}, first at {start:.1f} s. {fate}. {remedy}")
