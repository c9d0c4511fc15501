"""One word on how a live probe is doing: the worst that is true of it now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...calibration import Calibration
from ...calibration.fitting.steadiness import CLIPPED
from ...calibration.levels import Level, range_notices
from ...plumbing import Floats, Notice
from ...tank import Channel, Tank
from ...theory import group_velocity
from ..methods.crossings import Waves
from ..methods.periodogram import periodogram
from ..prepare.faults.clipping import find_clipping
from ..probes.traces import Trace

GOOD, DOUBTFUL, BAD = "good", "doubtful", "bad"
# A fault that has not shown for this long (s) is over.
RECENT = 10.0
# A probe is dead once waves have been at another for this many periods more than they need to reach it.
OVERDUE = 5
# Waves lower than this (m) are the tank settling, and may well miss a probe that stands on a node.
_RUNNING = 0.004
# A signal of less than this many times its noise has no crests to cut.
_ABOVE_NOISE = 20


@dataclass(frozen=True)
class ProbeState:
    """`state` is GOOD, DOUBTFUL or BAD."""

    word: str
    state: str
    advice: str = ""


_DEAD = ProbeState("dead", BAD, "The probe shows no signal or no waves. Check its cable, and that it is in the water.")
_CLIPPING = ProbeState("clipping", BAD, "The signal is cut off. Lower the probe's gain, or adjust its zero.")
_DRY = ProbeState("dry", BAD, "The troughs are cut off, as if the probe comes out of the water. Mount it deeper.")
_SPIKES = ProbeState("spikes", DOUBTFUL, "The signal has spikes, drop-outs or gaps. Check the cable and connectors.")
_OUT_OF_RANGE = ProbeState("out of range", DOUBTFUL, "The level is beyond the calibrated range. Extend that range.")
_UNCALIBRATED = ProbeState("no calibration", DOUBTFUL, "The signal is in volts. Calibrate before or after the run.")
_OLD = ProbeState("old calibration", DOUBTFUL, "The probe's gain may have drifted. Calibrate it again.")
_POOR = ProbeState("poor calibration", DOUBTFUL, "The residuals exceed the tolerance. Clean and recalibrate the probe.")


def silent_probes(traces: Sequence[Trace], waves: Mapping[str, Waves], tank: Tank) -> set[str]:
    """Those with no waves of late, although waves that are still running at another have had time to come."""
    running = [t for t in traces if len(w := waves[t.name]) > OVERDUE and t.end - w.start[-1] < 3 * w.period[-1]]
    running = [t for t in running if waves[t.name].height[-OVERDUE:].mean() > _RUNNING * t.calibrated]
    silent = set()
    for trace in traces if running else ():
        near = min(running, key=lambda other: abs(other.x - trace.x))
        own, theirs = waves[trace.name], waves[near.name]
        period = float(np.median(theirs.period))
        overdue = abs(trace.x - near.x) / float(group_velocity(period, tank.depth)) + OVERDUE * period
        quiet_since = max(min(own.crest_time[-1], own.trough_time[-1]) if len(own) else trace.start, theirs.start[0])
        if trace.end - quiet_since > overdue:
            silent.add(trace.name)
    return silent


def _signal_fault(trace: Trace, channel: Channel, raw: Floats) -> ProbeState | None:
    last = trace.part((trace.end - RECENT, trace.end))
    level, raw = trace.level[last][~trace.lost[last]], raw[last][~trace.lost[last]]
    if level.size < 8:
        return _DEAD
    if channel.range:
        at_limit = np.abs(raw - np.mean(channel.range)) > (0.5 - CLIPPED) * np.ptp(channel.range)
        if np.count_nonzero(at_limit) > 0.02 * raw.size:
            return _CLIPPING
    noise = periodogram(level, trace.rate).noise if np.ptp(level) else 0.0
    # Clipping that has just begun is hidden by the whole crests before it, so shorter stretches are tried too.
    for latest in (level[-size:] for size in (level.size, level.size // 2, level.size // 4)):
        if np.ptp(latest) > _ABOVE_NOISE * noise and (cut := find_clipping(latest, noise)).any():
            return _DRY if trace.calibrated and latest[cut].max() < latest.mean() else _CLIPPING
    return None


def state_of(
    trace: Trace,
    channel: Channel,
    raw: Floats,
    level: Level,
    faults: Sequence[Notice],
    silent: bool,
    calibrations: Sequence[Calibration],
    failed_check: bool,
    now: datetime,
    tank: Tank,
) -> ProbeState:
    """`trace` is not yet cleaned, and `faults` are what cleaning it found."""
    last = trace.part((trace.end - RECENT, trace.end))
    curves = [own.curve_of(trace.name) for own in calibrations]
    if fault := _signal_fault(trace, channel, raw):
        return fault
    found = {
        _DEAD: silent,
        _SPIKES: any(fault.code in ("spikes", "stuck", "gaps") for fault in faults),
        _OUT_OF_RANGE: range_notices({trace.name: (trace.level[last], level.limits)}),
        _UNCALIBRATED: not trace.calibrated,
        _OLD: failed_check or any(own.hours_from(now) > tank.calibration.hours for own in calibrations),
        _POOR: any(curve and curve.verdict == "poor" for curve in curves),
    }
    return next((health for health, present in found.items() if present), ProbeState("good", GOOD))
