"""A channel's faults. They are a probe's, except that a load can have a short peak, which water cannot."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Flags, Floats, Notice, format_count, join_names
from ..probes.traces import Trace
from ..quality.clipping import find_clipping
from ..quality.repair import repair_trace
from ..quality.spikes import find_spikes
from ..signal.bridging import bridge_gaps
from ..signal.spectra import peak_frequency
from ..signal.time_series import true_runs

# No impact is this many times the range of the rest of its signal.
BEYOND_ANY_IMPACT = 100.0
# Peaks keep step with the waves if the mean of their phases, as unit vectors, is this long.
IN_STEP = 0.8


@dataclass(frozen=True, eq=False)
class Mended:
    """A trace with no NaN, and the samples that were `missing`, in `spikes`, or `flat` because it stuck or clipped."""

    trace: Trace
    missing: Flags = field(repr=False)
    spikes: Flags = field(repr=False)
    flat: Flags = field(repr=False)
    clipped: bool


@dataclass(frozen=True)
class Unusable:
    """Stands for a channel that is `saturated` in most waves, or else shows nothing at all."""

    saturated: bool


def _impacts(values: Floats, peaks: Flags, cycles_per_sample: float) -> Flags:
    """Return those of the short `peaks` that may be real.

    Their shape cannot tell, since an impact may last for one sample. A fault gives itself away by an impossible size,
    or by going to exactly the same value again and again, at any phase of the waves.
    """
    rest = values[~peaks]
    possible = peaks & (np.abs(values - np.median(rest)) < BEYOND_ANY_IMPACT * np.ptp(rest))
    extremes, counts = np.unique(values[possible], return_counts=True)
    if not counts.size:
        return possible
    repeating = possible & (values == extremes[np.argmax(counts)])
    starts = true_runs(repeating)[0]
    in_step = abs(np.exp(2j * np.pi * cycles_per_sample * starts).mean()) > IN_STEP
    is_usual = 2 * counts.max() > np.count_nonzero(possible)  # a coarse converter repeats some values by chance
    return possible & ~repeating if is_usual and not in_step else possible


def mended(raw: Trace, *, with_impacts: bool) -> Mended | Unusable:
    """Return the trace with its short faults repaired and its long ones lost. `with_impacts`, short peaks are kept."""
    trace, spectrum, _ = repair_trace(raw)
    if not spectrum:
        return Unusable(saturated=trace.distrusted)
    missing = raw.lost
    values = bridge_gaps(raw.level, missing)
    spikes = find_spikes(values) & ~missing
    flat = (trace.repaired | trace.lost) & ~(missing | spikes)
    clipped = bool(flat.any() and find_clipping(bridge_gaps(values, missing | spikes), spectrum.noise).any())
    if with_impacts:
        frequency = peak_frequency([spectrum], None) or 0.0
        impacts = _impacts(values, spikes & trace.repaired, frequency / trace.rate)
        trace = replace(trace, level=np.where(impacts, values, trace.level), repaired=trace.repaired & ~impacts)
        spikes = spikes & ~impacts
    return Mended(trace, missing, spikes, flat, clipped)


def repair_notices(trace: Trace, faults: dict[str, Flags]) -> list[Notice]:
    """Return what became of a mended trace's faulty samples. The keys of `faults` say what was wrong with them."""
    notices = []
    for what, flags in faults.items():
        fates = []
        if count := np.count_nonzero(flags & trace.repaired):
            fates.append(f"{count} repaired by interpolation")
        if (gone := np.flatnonzero(flags & trace.lost)).size:
            first = trace.start + gone[0] / trace.rate
            fates.append(f"{gone.size} left out (the first at {first:.1f} s) because the fault is too long to repair")
        if fates:
            samples = format_count(int(flags.sum()), "sample")
            notices.append(
                Notice("channel_repaired", f"Channel {trace.name} has {samples} {what}: {join_names(fates)}.")
            )
    return notices
