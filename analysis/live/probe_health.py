"""One word on how a live probe is doing: the worst that is true of it now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...calibration import Calibration
from ...calibration.fitting.steady_levels import CLIPPING_MARGIN
from ...calibration.levels import ProbeLevel, range_notices
from ...plumbing import Floats
from ...tank import Channel, Tank
from ...theory import group_velocity
from ..probes.statistics import ProbeResult
from ..probes.traces import Annotation, Trace
from ..quality.clipping import find_clipping
from ..report.faults import faults_of
from ..signal.crossings import WaveTable
from ..signal.spectra import periodogram

GOOD, DOUBTFUL, BAD = "good", "doubtful", "bad"
# A fault that has not shown for this long (s) is over.
RECENT = 10.0
# Waves are overdue at a probe once they have been at another for this many periods more than they need to reach it.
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
_BROKEN = ProbeState("broken signal", BAD, "The signal jumps as water cannot. Check the wires and connectors.")
_SHIFTED = ProbeState("zero shifted", DOUBTFUL, "The mean level has moved at this probe alone. Check its clamp.")
_DISAGREES = ProbeState("disagrees", BAD, "The other probes predict other waves here. Check its wires, gain and x.")
_SUSPECT = ProbeState("suspect", DOUBTFUL, "The probes disagree, and any of them may be at fault. Check their wires.")
_MISWIRED = ProbeState("miswired", BAD, "A probe seems reversed, or swapped with another. Check its channel and x.")
_OUT_OF_RANGE = ProbeState("out of range", DOUBTFUL, "The level is beyond the calibrated range. Extend that range.")
_UNCALIBRATED = ProbeState("no calibration", DOUBTFUL, "The signal is in volts. Calibrate before or after the run.")
_OLD = ProbeState("old calibration", DOUBTFUL, "The probe's gain may have drifted. Calibrate it again.")
_POOR = ProbeState("poor calibration", DOUBTFUL, "The residuals exceed the tolerance. Clean and recalibrate the probe.")
_BY_CAUSE = {
    "dead_probe": _DEAD,
    "stuck": _DEAD,
    "mostly_lost": _DEAD,
    "clipping": _CLIPPING,
    "broken_signal": _BROKEN,
    "level_jump": _SHIFTED,
    "probe_disagrees": _DISAGREES,
    "array_disagrees": _SUSPECT,
    "reversed_sign": _MISWIRED,
    "probe_order": _MISWIRED,
}


def waves_are_overdue(trace: Trace, traces: Sequence[Trace], waves: Mapping[str, WaveTable], tank: Tank) -> bool:
    """Whether waves that are still running at another probe have had ample time to reach this one."""
    running = [other for other in traces if other is not trace and _are_running(waves[other.name], other)]
    if not running:
        return False
    nearest = min(running, key=lambda other: abs(other.x - trace.x))
    period = float(np.median(waves[nearest.name].period))
    travel = abs(nearest.x - trace.x) / float(group_velocity(period, tank.depth))
    return bool(trace.end - waves[nearest.name].start[0] > travel + OVERDUE * period)


def _are_running(waves: WaveTable, trace: Trace) -> bool:
    if len(waves) <= OVERDUE or trace.end - waves.start[-1] >= 3 * waves.period[-1]:
        return False
    return bool(waves.height[-OVERDUE:].mean() > _RUNNING * trace.calibrated)


def _sure_faults(probe: ProbeResult, kind: str | None, overdue: bool) -> list[Annotation]:
    """Return the faults, without those that a few seconds of a sound probe sometimes seem to have."""
    faults = faults_of(probe)
    if kind == "regular" and overdue:
        return faults
    # Crests are lower than troughs are deep for a moment, at the front of a wave train or of a group.
    return [fault for fault in faults if (fault.cause, fault.action) != ("clipping", "left_out")]


def state_by_analysis(probe: ProbeResult, kind: str | None, end: float, overdue: bool) -> ProbeState | None:
    """Return what the analysis found wrong with a probe in the seconds before `end`, if anything.

    The analysis leaves out a probe without waves. That is a fault only once its waves are `overdue`.
    """
    faults = _sure_faults(probe, kind, overdue)
    why_left_out = next((fault.cause for fault in faults if fault.action == "left_out"), None)
    if not why_left_out:
        faults = [fault for fault in faults if fault.end > end - RECENT]
    seconds_lost: dict[str, float] = {}
    for fault in faults:
        if fault.action == "lost":
            seconds_lost[fault.cause] = seconds_lost.get(fault.cause, 0.0) + fault.end - fault.start
    # A probe that has broken has several symptoms, and the one that lasts longest names the fault.
    lasting = max(seconds_lost, key=seconds_lost.__getitem__, default=None)
    if lasting in _BY_CAUSE:
        return _BY_CAUSE[lasting]
    if why_left_out not in (None, "dead_probe"):
        return _BY_CAUSE.get(why_left_out, _BROKEN)
    is_flat = probe.window is None and not probe.annotations
    if overdue and (why_left_out or is_flat):
        return _DEAD
    if any(fault.action == "corrected" for fault in faults):
        return _SHIFTED
    return _SPIKES if any(fault.action != "left_out" for fault in faults) else None


def _signal_fault(trace: Trace, channel: Channel, raw: Floats) -> ProbeState | None:
    """The analysis does not know the card's range, and looks for clipping only at the extremes of all its time."""
    last = trace.part((trace.end - RECENT, trace.end))
    level, raw = trace.level[last][~trace.lost[last]], raw[last][~trace.lost[last]]
    if level.size < 8:
        return _DEAD
    if channel.range:
        at_limit = np.abs(raw - np.mean(channel.range)) > (0.5 - CLIPPING_MARGIN) * np.ptp(channel.range)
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
    level: ProbeLevel,
    by_analysis: ProbeState | None,
    calibrations: Sequence[Calibration],
    failed_check: bool,
    now: datetime,
    tank: Tank,
) -> ProbeState:
    """`trace` is not yet cleaned, and `by_analysis` is the fault that the analysis found in it."""
    last = trace.part((trace.end - RECENT, trace.end))
    curves = [own.find_curve(trace.name) for own in calibrations]
    if fault := _signal_fault(trace, channel, raw) or by_analysis:
        return fault
    found = {
        _OUT_OF_RANGE: range_notices({trace.name: (trace.level[last], level.limits)}),
        _UNCALIBRATED: not trace.calibrated,
        _OLD: failed_check or any(own.hours_from(now) > tank.calibration.hours for own in calibrations),
        _POOR: any(curve and curve.verdict == "poor" for curve in curves),
    }
    return next((health for health, present in found.items() if present), ProbeState("good", GOOD))
