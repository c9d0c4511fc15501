"""Checking one probe by itself. Its short faults are repaired, and its long ones are marked as lost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Notice, format_count, join_names
from ...plumbing.arrays import extremes, no_flags, true_runs
from ..probes.solitary import MIN_CALM_TIME_SHARE
from ..probes.thresholds import CALM_SHARE
from ..probes.traces import OUTSIDE_SPAN, Trace
from ..signal.gap_filling import bridge_gaps, fill_gaps_by_prediction
from ..signal.spectra import Periodogram, peak_frequency, periodogram
from ..signal.time_series import flags_from_runs
from .actions import leave_out, make_annotations
from .clipping import find_clipping, find_stuck, is_one_shallow_cut
from .filtering import MIN_SAMPLES_PER_PERIOD, lagrange_weights
from .spikes import find_glitches, find_spikes

# A fault is repaired if it lasts up to this share of a period. A cubic then misses a crest by under 3 % of the height.
MAX_REPAIR_PERIODS = 0.25
# A probe's heights mean nothing if over this share of its waves, and three or more, are clipped beyond repair.
MAX_CLIPPED_SHARE = 0.2
# Once they are repaired, the crests must be at least this share of the troughs.
MIN_REPAIRED_CREST_TO_TROUGH = 0.85

# For each cause, this gives what the warning says about the samples, and the remedy.
_FAULTS = {
    "spikes": ("in spikes and drop-outs", "Check the cable and connectors."),
    "clipping": ("clipped or dry", "Extreme crests or troughs are estimates. Lower the gain, or move the probe."),
    "stuck": ("stuck at one value", "Check the cable, and that the probe stays in the water."),
    "gaps": ("missing", "Check the recording."),
}


class RepairedTrace(NamedTuple):
    """A trace with its spectrum and warnings. If it has a `spectrum`, it can be used, and has no NaN."""

    trace: Trace
    spectrum: Periodogram | None = None
    warnings: Sequence[Notice] = ()


def repair_trace(trace: Trace, make_spectrum: Callable[[Floats, float], Periodogram] = periodogram) -> RepairedTrace:
    """Find a probe's spikes, clipping, stuck samples and gaps. Interpolate across the short ones, and lose the rest."""
    missing = trace.lost
    if _leaves_too_little(missing):
        return RepairedTrace(trace)
    faulty = missing

    def claim(found: Flags) -> Flags:
        """Add these samples to the faulty ones. Return those that are new, and that the user has not called sound."""
        nonlocal faulty
        if found.any():
            found = found & ~(faulty | trace.declared_sound)
            faulty = faulty | found
        return found

    level = bridge_gaps(trace.level, missing)
    limits = extremes(level)
    spikes = claim(find_spikes(level, limits))
    if trace.calibrated and not _leaves_too_little(faulty):
        glitches = claim(find_glitches(bridge_gaps(level, faulty) if spikes.any() else level, trace.rate))
        spikes = spikes | glitches if glitches.any() else spikes
    if _leaves_too_little(faulty):
        return RepairedTrace(trace)
    if spikes.any():
        level = bridge_gaps(level, faulty)
        limits = extremes(level)
    if limits[0] == limits[1]:
        return RepairedTrace(replace(trace, level=level, lost=faulty))

    spectrum = make_spectrum(level, trace.rate)
    period_samples = trace.rate / (peak_frequency([spectrum], None) or trace.rate)
    stuck = claim(find_stuck(level, max(period_samples, MIN_SAMPLES_PER_PERIOD), missing))
    clipped = claim(find_clipping(level, spectrum.noise, limits))
    if is_one_shallow_cut(level, clipped):
        stuck, clipped = stuck | clipped, no_flags(level.size)
    if not faulty.any():
        return RepairedTrace(trace, spectrum)
    if _leaves_too_little(faulty):
        return RepairedTrace(trace)

    repaired = _fill_faults(replace(trace, level=level), faulty, period_samples)
    ruined_count = _count_ruined_waves(repaired, clipped, period_samples)
    if ruined_count:
        message = (
            f"Probe {trace.name} is clipped, or dry, beyond repair in {ruined_count} waves, and is left out. "
            "Lower its gain, or move it so that it measures both crests and troughs."
        )
        raw = replace(trace, level=np.where(missing, np.nan, trace.level))
        return RepairedTrace(leave_out(raw, "clipping"), None, [Notice("clipping", message, (trace.name,))])

    outside = _find_outside_span(trace) & repaired.lost
    if outside.any():
        repaired.level[outside] = np.median(level[~faulty])
    gaps = missing & ~outside & ~trace.during([(each.start, each.end) for each in trace.annotations])
    faults = {"spikes": spikes, "clipping": clipped, "stuck": stuck, "gaps": gaps}
    repaired, warnings = _annotate(repaired, outside, faults)
    return RepairedTrace(repaired, make_spectrum(repaired.level, trace.rate), warnings)


def _leaves_too_little(faulty: Flags) -> bool:
    """Return whether fewer good samples are left than a cubic needs."""
    return bool(faulty.size - np.count_nonzero(faulty) < 4)


def _fill_faults(trace: Trace, faulty: Flags, period_samples: float) -> Trace:
    """Return the trace with its short faults repaired and its long ones lost. Its level is a new array."""
    starts, ends = true_runs(faulty)
    is_short = ends - starts <= max(MAX_REPAIR_PERIODS * period_samples, 1)
    repaired = flags_from_runs(starts[is_short], ends[is_short], faulty.size)
    lost = faulty & ~repaired
    level = bridge_gaps(trace.level, faulty)
    _interpolate_cubics(level, faulty, repaired)
    level[lost] = level[~faulty].mean()
    long_gaps = lost & trace.lost
    if long_gaps.any():
        level[long_gaps] = fill_gaps_by_prediction(level, lost, period_samples)[long_gaps]
    return replace(trace, level=level, lost=lost, repaired=repaired)


def _interpolate_cubics(level: Floats, faulty: Flags, wanted: Flags) -> None:
    """Replace the wanted samples by a cubic through the good samples at the edges of their fault, and two beyond."""
    good = np.flatnonzero(~faulty)
    samples = np.flatnonzero(wanted)
    after = np.searchsorted(good, samples)
    has_room = (after > 1) & (after < good.size - 1)
    samples = samples[has_room]
    after = after[has_room]
    beyond = np.maximum((good[after] - good[after - 1]) // 4, 1)
    knots = good[[np.maximum(after - 1 - beyond, 0), after - 1, after, np.minimum(after + beyond, good.size - 1)]]
    cubic = (lagrange_weights(knots, samples) * level[knots]).sum(axis=0)
    is_compact = knots[3] - knots[0] <= 3 * (knots[2] - knots[1]) + 4  # Otherwise the next fault is in the way.
    level[samples[is_compact]] = cubic[is_compact]


def _count_ruined_waves(repaired: Trace, clipped: Flags, period_samples: float) -> int:
    """Return the number of waves that are clipped beyond repair, or zero if they are few enough to be ignored."""
    if not clipped.any():
        return 0
    level = repaired.level
    mean = level.mean()
    count = _count_runs(clipped & repaired.lost)
    if level.max() - mean < MIN_REPAIRED_CREST_TO_TROUGH * (mean - level.min()):
        # A limit with round corners hides more than the repair has restored.
        count = _count_runs(clipped & (level > mean)) or count
    full_sized_waves = 2 * level.var() / (np.ptp(level) / 2) ** 2 * level.size / period_samples
    return count if count >= 3 and count > MAX_CLIPPED_SHARE * max(_count_runs(clipped), full_sized_waves) else 0


def _count_runs(flags: Flags) -> int:
    return true_runs(flags)[0].size


def _find_outside_span(trace: Trace) -> Flags:
    """Return the missing samples at each end, if the water is calm where the probe's own samples begin or end."""
    outside = np.zeros(trace.level.size, dtype=bool)
    if not (trace.lost[0] or trace.lost[-1]):
        return outside
    present = np.flatnonzero(~trace.lost)
    level = trace.level[present]
    is_calm = np.abs(level - np.median(level)) < CALM_SHARE * np.ptp(level)
    if is_calm.mean() > MIN_CALM_TIME_SHARE:
        outside[: present[0]] = is_calm[0]
        outside[present[-1] + 1 :] = is_calm[-1]
    return outside


def _annotate(trace: Trace, outside: Flags, faults: Mapping[str, Flags]) -> tuple[Trace, list[Notice]]:
    """Return a repaired trace with an annotation for each fault, and a warning for each cause."""
    annotations = trace.annotations + make_annotations(trace, outside, OUTSIDE_SPAN, "lost")
    warnings = []
    for cause, flags in faults.items():
        if not flags.any():
            continue
        repaired = flags & trace.repaired
        lost = flags & trace.lost
        annotations += make_annotations(trace, repaired, cause, "repaired") + make_annotations(
            trace, lost, cause, "lost"
        )
        outcomes = [f"{repaired.sum()} repaired by interpolation"] if repaired.any() else []
        if lost.any():
            first = trace.start + np.argmax(lost) / trace.rate
            outcomes.append(
                f"{lost.sum()} left out (the first at {first:.1f} s) because the fault is too long to repair"
            )
        symptom, remedy = _FAULTS[cause]
        count = format_count(int(flags.sum()), "sample")
        message = f"Probe {trace.name} has {count} {symptom}: {join_names(outcomes)}. {remedy}"
        warnings.append(Notice(cause, message, (trace.name,)))
    return replace(trace, annotations=annotations), warnings
