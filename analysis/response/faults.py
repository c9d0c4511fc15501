"""The faults of a channel. They are those of a probe, except that a load can have a short peak and water cannot."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Flags, Floats, Notice, format_count, join_names
from ...plumbing.arrays import true_runs
from ...tank.setup.sensors import Instrument
from ..loads.levels import Levels
from ..probes.traces import Trace
from ..quality.clipping import find_clipping
from ..quality.repair import repair_trace
from ..quality.spikes import find_spikes
from ..signal.gap_filling import bridge_gaps
from ..signal.spectra import peak_frequency
from ..signal.uncertainty import Unmeasured

# Loads, and the accelerations that they cause, can have short peaks.
UNITS_WITH_IMPACTS = ("N", "N m", "N/m", "N m/m", "Pa", "m/s²", "rad/s²")
# A line is slack if its force is within this share of its pretension from zero.
MAX_SLACK_OFFSET = 0.2
# No impact is this many times the range of the rest of its signal.
MAX_IMPACT_TO_RANGE = 100.0
# Peaks keep step with the waves if the mean of their phases, taken as unit vectors, is at least this long.
MIN_PHASE_LOCKING = 0.8


@dataclass(frozen=True, eq=False)
class RepairedChannel:
    """A trace with no NaN, and the samples that were `missing`, in `spikes`, or `flat` because it stuck or clipped."""

    trace: Trace
    missing: Flags = field(repr=False)
    spikes: Flags = field(repr=False)
    flat: Flags = field(repr=False)
    clipped: bool


def saturated_channel(name: str) -> Unmeasured:
    """Return the reason why a channel whose peaks are cut off gives no value."""
    return Unmeasured(
        "channel_fault",
        f"Channel {name} is saturated: its peaks are cut off. Lower its gain, or use a sensor with a wider range. "
        "If they are really flat, as those of friction are, give it `flat_tops = true`.",
    )


def stuck_channel(name: str) -> Unmeasured:
    """Return the reason why a channel that shows nothing gives no value."""
    cause = f"Channel {name} is stuck at one value, or has no samples."
    return Unmeasured("channel_fault", f"{cause} Check its cable and its column.")


def has_floor(channel: Instrument, lowest: float, levels: Levels) -> bool:
    """Return whether a channel may really be flat at its `lowest` value, as a dry sensor or a slack line is."""
    static = levels.static.value
    if channel.kind in ("pressure", "runup") or static - lowest <= 2 * levels.threshold:
        return True
    return channel.kind in ("force", "moment") and abs(lowest) <= MAX_SLACK_OFFSET * static + levels.threshold


def _find_impacts(values: Floats, peaks: Flags, cycles_per_sample: float) -> Flags:
    """Return those of the short `peaks` that may be real.

    Their shape cannot tell, since an impact may last for one sample. A fault shows itself by an impossible size, or by
    going to exactly the same value again and again, at any phase of the waves.
    """
    rest = values[~peaks]
    possible = peaks & (np.abs(values - np.median(rest)) < MAX_IMPACT_TO_RANGE * np.ptp(rest))
    extremes, counts = np.unique(values[possible], return_counts=True)
    if not counts.size:
        return possible
    repeating = possible & (values == extremes[np.argmax(counts)])
    starts, _ = true_runs(repeating)
    phase_locking = abs(np.exp(2j * np.pi * cycles_per_sample * starts).mean())
    most_repeat = 2 * counts.max() > np.count_nonzero(possible)  # A coarse converter repeats some values by chance.
    return possible & ~repeating if most_repeat and phase_locking <= MIN_PHASE_LOCKING else possible


def repair_channel(raw: Trace, *, keep_impacts: bool) -> RepairedChannel | Unmeasured:
    """Return the trace with its short faults repaired and its long ones marked as lost, or why it cannot be used."""
    repair = repair_trace(raw)
    trace = repair.trace
    if not repair.spectrum:
        return saturated_channel(raw.name) if trace.distrusted else stuck_channel(raw.name)
    values = bridge_gaps(raw.level, raw.lost)
    spikes = find_spikes(values) & ~raw.lost
    flat = (trace.repaired | trace.lost) & ~(raw.lost | spikes)
    clipped = flat.any() and find_clipping(bridge_gaps(values, raw.lost | spikes), repair.spectrum.noise).any()
    if keep_impacts:
        frequency = peak_frequency([repair.spectrum], None) or 0.0
        impacts = _find_impacts(values, spikes & trace.repaired, frequency / trace.rate)
        trace = replace(trace, level=np.where(impacts, values, trace.level), repaired=trace.repaired & ~impacts)
        spikes &= ~impacts
    return RepairedChannel(trace, raw.lost, spikes, flat, bool(clipped))


def repair_notices(trace: Trace, faults: Mapping[str, Flags]) -> list[Notice]:
    """Return a warning for each kind of fault in a repaired trace. The keys of `faults` describe the kinds."""
    notices = []
    for description, flags in faults.items():
        actions = []
        repaired = np.count_nonzero(flags & trace.repaired)
        if repaired:
            actions.append(f"{repaired} repaired by interpolation")
        lost = np.flatnonzero(flags & trace.lost)
        if lost.size:
            first = trace.start + lost[0] / trace.rate
            actions.append(f"{lost.size} left out (the first at {first:.1f} s) because the fault is too long to repair")
        if actions:
            samples = format_count(int(flags.sum()), "sample")
            message = f"Channel {trace.name} has {samples} {description}: {join_names(actions)}."
            notices.append(Notice("channel_repaired", message, (trace.name,)))
    return notices
