"""Mending a probe's short faults, and marking the long ones as lost."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Notice, format_count, join_names
from ..probes.solitary import MOSTLY_CALM
from ..probes.traces import OUTSIDE_SPAN, Trace
from ..signal.gap_filling import fill_gaps_by_prediction
from ..signal.spectra import Periodogram, peak_frequency, periodogram
from ..signal.time_series import flags_from_runs, true_runs
from .actions import annotations_of, left_out
from .clipping import find_clipping, find_stuck, hardly_cut
from .spikes import find_glitches, find_spikes

# A cubic across this share of a period misses a sine's crest by under 3 % of its height.
SHORT = 0.25
# Where more than this share of the clipped crests are too long to mend, the probe's heights mean nothing.
MOSTLY_CLIPPED, FEW_CRESTS = 0.2, 3
# Once they are repaired, the crests must be at least this share of the troughs.
MENDED_CRESTS = 0.85
# Water is still within this share of a signal's range.
STILL = 0.05


def _bridged(level: Floats, bad: Flags) -> Floats:
    """Straight lines across the bad samples."""
    if not bad.any():
        return level
    good, mended = np.flatnonzero(~bad), level.copy()
    mended[bad] = np.interp(np.flatnonzero(bad), good, level[good])
    return mended


def _curved(level: Floats, bad: Flags, short: Flags) -> Floats:
    """A cubic across each short fault, through the good samples at its edges and a little beyond them."""
    good, wanted, mended = np.flatnonzero(~bad), np.flatnonzero(short), level.copy()
    after = np.searchsorted(good, wanted)
    inner = (after > 1) & (after < good.size - 1)
    wanted, after = wanted[inner], after[inner]
    reach = np.maximum((good[after] - good[after - 1]) // 4, 1)
    knots = good[[np.maximum(after - 1 - reach, 0), after - 1, after, np.minimum(after + reach, good.size - 1)]]
    weights = [
        np.prod([(wanted - knots[j]) / (knots[i] - knots[j]) for j in range(4) if j != i], axis=0) for i in range(4)
    ]
    near = knots[3] - knots[0] <= 3 * (knots[2] - knots[1]) + 4  # or the next fault is in the way
    mended[wanted[near]] = (np.array(weights) * level[knots]).sum(axis=0)[near]
    return mended


def _notices(faults: dict[str, Flags], short: Flags, lost: Flags, trace: Trace) -> list[Notice]:
    notices = []
    causes = {
        "spikes": ("in spikes and drop-outs", "Check the cable and connectors."),
        "clipping": ("clipped or dry", "Extreme crests or troughs are estimates. Lower the gain, or move the probe."),
        "stuck": ("stuck at one value", "Check the cable, and that the probe stays in the water."),
        "gaps": ("missing", "Check the recording."),
    }
    for code, flags in faults.items():
        if count := int(flags.sum()):
            mended, gone = int((flags & short).sum()), int((flags & lost).sum())
            fate = [f"{mended} repaired by interpolation"] if mended else []
            first = trace.start + np.argmax(flags & lost) / trace.rate
            if gone:
                fate.append(f"{gone} left out (the first at {first:.1f} s) because the fault is too long to repair")
            message = f"Probe {trace.name} has {format_count(count, 'sample')} {causes[code][0]}: {join_names(fate)}."
            notices.append(Notice(code, f"{message} {causes[code][1]}"))
    return notices


def _outside_its_span(trace: Trace) -> Flags:
    """Return the missing samples at each end, if the water is still where the probe's own samples begin or end."""
    outside = np.zeros(trace.level.size, dtype=bool)
    if not (trace.lost[0] or trace.lost[-1]):
        return outside
    known = np.flatnonzero(~trace.lost)
    level = trace.level[known]
    is_still = np.abs(level - np.median(level)) < STILL * np.ptp(level)
    if is_still.mean() > MOSTLY_CALM:
        outside[: known[0]], outside[known[-1] + 1 :] = is_still[0], is_still[-1]
    return outside


class Repaired(NamedTuple):
    """A trace with no NaN. A probe that is left with nothing to trust has no `spectrum`."""

    trace: Trace
    spectrum: Periodogram | None = None
    warnings: Sequence[Notice] = ()


def repair_trace(trace: Trace, look_at: Callable[[Floats, float], Periodogram] = periodogram) -> Repaired:
    """Find a probe's faults, interpolate across the short ones, and mark the long ones as lost."""
    missing, judged = trace.lost, ~(trace.lost | trace.trusted)
    if missing.size - np.count_nonzero(missing) < 4:
        return Repaired(trace)
    level = _bridged(trace.level, missing)
    spikes = find_spikes(level) & judged
    if trace.calibrated and not (missing | spikes).all():
        spikes |= find_glitches(_bridged(level, missing | spikes) if spikes.any() else level, trace.rate) & judged
    if np.count_nonzero(missing | spikes) > level.size - 4:
        return Repaired(trace)
    level = _bridged(level, missing | spikes) if spikes.any() else level
    if np.ptp(level) == 0:
        return Repaired(replace(trace, level=level, lost=missing | spikes))
    spectrum = look_at(level, trace.rate)
    period = trace.rate / (peak_frequency([spectrum], None) or trace.rate)
    stuck = find_stuck(level, max(period, 8), missing) & judged & ~spikes
    clipped = find_clipping(level, spectrum.noise) & judged & ~(spikes | stuck)
    if hardly_cut(level, clipped):
        stuck, clipped = stuck | clipped, np.zeros_like(clipped)
    bad = missing | spikes | stuck | clipped
    if not bad.any():
        return Repaired(trace, spectrum)
    if bad.sum() > level.size - 4:
        return Repaired(trace)

    starts, ends = true_runs(bad)
    brief = ends - starts <= max(SHORT * period, 1)
    short = flags_from_runs(starts[brief], ends[brief], level.size)
    lost, level = bad & ~short, _curved(_bridged(level, bad), bad, short)
    level[lost] = level[~bad].mean()
    if (lost & missing).any():
        level = np.where(lost & missing, fill_gaps_by_prediction(level, lost, period), level)
    cut = true_runs(clipped & lost)[0].size
    if clipped.any() and level.max() - level.mean() < MENDED_CRESTS * (level.mean() - level.min()):
        cut = true_runs(clipped & (level > level.mean()))[0].size or cut  # a limit with round corners hides more
    if cut >= FEW_CRESTS and cut > MOSTLY_CLIPPED * max(true_runs(clipped)[0].size, _crests(level, period)):
        message = (
            f"Probe {trace.name} is clipped, or dry, beyond repair in {cut} waves, and is left out. "
            "Lower its gain, or move it so that it measures both crests and troughs."
        )
        raw = replace(trace, level=np.where(missing, np.nan, trace.level), distrusted=True)
        return Repaired(left_out(raw, "clipping"), None, [Notice("clipping", message)])
    outside = _outside_its_span(trace) & lost
    level[outside] = np.median(level[~bad]) if outside.any() else 0.0
    gaps = missing & ~outside & ~trace.during([(each.start, each.end) for each in trace.annotations])
    faults = {"spikes": spikes, "clipping": clipped, "stuck": stuck, "gaps": gaps}
    annotations = trace.annotations + annotations_of(trace, outside, OUTSIDE_SPAN, "lost")
    for cause, flags in faults.items():
        if flags.any():
            annotations += annotations_of(trace, flags & short, cause, "repaired")
            annotations += annotations_of(trace, flags & lost, cause, "lost")
    mended = replace(trace, level=level, lost=lost, repaired=short, annotations=annotations)
    return Repaired(mended, look_at(level, trace.rate), _notices(faults, short, lost, trace))


def _crests(level: Floats, period: float) -> float:
    """About how many full-sized waves the record holds."""
    return float(2 * level.var() / (np.ptp(level) / 2) ** 2 * level.size / period)
