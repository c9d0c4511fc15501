"""The health of a live probe in one word, which names the worst that is true of the probe now."""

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

GOOD = "good"
DOUBTFUL = "doubtful"
BAD = "bad"
# A fault that has not shown for this long is over.
RECENT_SECONDS = 10.0
# Waves are overdue at a probe once they have been at another for this many periods more than they need to reach it.
OVERDUE_PERIODS = 5
# Waves have stopped if the last one began more than this many periods ago.
_MAX_PERIODS_SINCE_WAVE = 3
# Lower waves are only the tank settling, and may well miss a probe that stands on a node.
_MIN_RUNNING_HEIGHT_METRES = 0.004
# A signal that spans less than this many times its noise has no crests that could be clipped.
_MIN_SPAN_OVER_NOISE = 20
# A signal is clipping if a larger share of its samples is at the end of the card's range.
_MAX_SHARE_AT_LIMIT = 0.02
# A probe with fewer good samples in the recent seconds is dead.
_MIN_RECENT_SAMPLES = 8


@dataclass(frozen=True)
class ProbeHealth:
    """A `word` for the screen, a `state` that is GOOD, DOUBTFUL or BAD, and `advice` for the operator."""

    word: str
    state: str
    advice: str = ""


HEALTHY = ProbeHealth("good", GOOD)
_DEAD = ProbeHealth("dead", BAD, "The probe shows no signal or no waves. Check its cable, and that it is in the water.")
_CLIPPING = ProbeHealth("clipping", BAD, "The signal is cut off. Lower the probe's gain, or adjust its zero.")
_DRY = ProbeHealth("dry", BAD, "The troughs are cut off, as if the probe comes out of the water. Mount it deeper.")
_SPIKES = ProbeHealth("spikes", DOUBTFUL, "The signal has spikes, drop-outs or gaps. Check the cable and connectors.")
_BROKEN = ProbeHealth("broken signal", BAD, "The signal jumps as water cannot. Check the wires and connectors.")
_SHIFTED = ProbeHealth("zero shifted", DOUBTFUL, "The mean level has moved at this probe alone. Check its clamp.")
_DISAGREES = ProbeHealth("disagrees", BAD, "The other probes predict other waves here. Check its wires, gain and x.")
_SUSPECT = ProbeHealth("suspect", DOUBTFUL, "The probes disagree, and any of them may be at fault. Check their wires.")
_MISWIRED = ProbeHealth("miswired", BAD, "A probe seems reversed, or swapped with another. Check its channel and x.")
_OUT_OF_RANGE = ProbeHealth("out of range", DOUBTFUL, "The level is beyond the calibrated range. Extend that range.")
_UNCALIBRATED = ProbeHealth("no calibration", DOUBTFUL, "The signal is in volts. Calibrate before or after the run.")
_OLD = ProbeHealth("old calibration", DOUBTFUL, "The probe's gain may have drifted. Calibrate it again.")
_POOR = ProbeHealth(
    "poor calibration", DOUBTFUL, "The residuals exceed the tolerance. Clean and recalibrate the probe."
)
_HEALTH_BY_CAUSE = {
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


def _waves_are_running(waves: WaveTable, trace: Trace) -> bool:
    """Return whether a probe has shown several waves, and still shows them."""
    if len(waves) <= OVERDUE_PERIODS:
        return False
    if trace.end - waves.start[-1] >= _MAX_PERIODS_SINCE_WAVE * waves.period[-1]:
        return False
    min_height = _MIN_RUNNING_HEIGHT_METRES if trace.calibrated else 0.0
    return bool(waves.height[-OVERDUE_PERIODS:].mean() > min_height)


def waves_are_overdue(trace: Trace, traces: Sequence[Trace], waves: Mapping[str, WaveTable], tank: Tank) -> bool:
    """Return whether waves that are still running at another probe have had ample time to reach this one."""
    with_waves = [other for other in traces if other is not trace and _waves_are_running(waves[other.name], other)]
    if not with_waves:
        return False
    nearest = min(with_waves, key=lambda other: abs(other.x - trace.x))
    period = float(np.median(waves[nearest.name].period))
    travel_time = abs(nearest.x - trace.x) / float(group_velocity(period, tank.depth))
    time_since_arrival = trace.end - waves[nearest.name].start[0]
    return bool(time_since_arrival > travel_time + OVERDUE_PERIODS * period)


def _certain_faults(probe: ProbeResult, kind: str | None, overdue: bool) -> list[Annotation]:
    """Return the faults, without those that a few seconds of a sound probe sometimes seem to have."""
    faults = faults_of(probe)
    if kind == "regular" and overdue:
        return faults
    # Crests are lower than troughs are deep for a moment, at the front of a wave train or of a group.
    return [fault for fault in faults if (fault.cause, fault.action) != ("clipping", "left_out")]


def _longest_lasting_cause(faults: Sequence[Annotation]) -> str | None:
    """Return the cause that has cost the most seconds of signal. It names the fault of a probe with many symptoms."""
    seconds_lost: dict[str, float] = {}
    for fault in faults:
        if fault.action == "lost":
            seconds_lost[fault.cause] = seconds_lost.get(fault.cause, 0.0) + fault.end - fault.start
    return max(seconds_lost, key=lambda cause: seconds_lost[cause], default=None)


def analysis_fault(probe: ProbeResult, kind: str | None, end: float, overdue: bool) -> ProbeHealth | None:
    """Return what the analysis found wrong with a probe in the seconds before `end`, if anything.

    The analysis leaves out a probe without waves. That is a fault only once its waves are `overdue`.
    """
    faults = _certain_faults(probe, kind, overdue)
    why_left_out = next((fault.cause for fault in faults if fault.action == "left_out"), None)
    if not why_left_out:
        faults = [fault for fault in faults if fault.end > end - RECENT_SECONDS]
    main_cause = _longest_lasting_cause(faults)
    if main_cause in _HEALTH_BY_CAUSE:
        return _HEALTH_BY_CAUSE[main_cause]
    if why_left_out not in (None, "dead_probe"):
        return _HEALTH_BY_CAUSE.get(why_left_out, _BROKEN)
    is_flat = probe.window is None and not probe.annotations
    if overdue and (why_left_out or is_flat):
        return _DEAD
    if any(fault.action == "corrected" for fault in faults):
        return _SHIFTED
    if any(fault.action != "left_out" for fault in faults):
        return _SPIKES
    return None


def _recent_part(trace: Trace) -> slice:
    return trace.part((trace.end - RECENT_SECONDS, trace.end))


def signal_fault(trace: Trace, channel: Channel, raw_values: Floats) -> ProbeHealth | None:
    """Return whether the last seconds of a trace that is not yet cleaned are missing, clipped or dry.

    The analysis cannot tell this. It does not know the card's range, and it looks for clipping only at the highest and
    the lowest level of all its time.
    """
    recent = _recent_part(trace)
    is_good = ~trace.lost[recent]
    level = trace.level[recent][is_good]
    if level.size < _MIN_RECENT_SAMPLES:
        return _DEAD
    if channel.range:
        from_middle = np.abs(raw_values[recent][is_good] - np.mean(channel.range))
        is_at_limit = from_middle > (0.5 - CLIPPING_MARGIN) * np.ptp(channel.range)
        if is_at_limit.mean() > _MAX_SHARE_AT_LIMIT:
            return _CLIPPING
    noise = periodogram(level, trace.rate).noise if np.ptp(level) else 0.0
    # Clipping that has just begun is hidden by the whole crests before it, so shorter stretches are tried too.
    for size in (level.size, level.size // 2, level.size // 4):
        latest = level[-size:]
        if np.ptp(latest) <= _MIN_SPAN_OVER_NOISE * noise:
            continue
        is_clipped = find_clipping(latest, noise)
        if is_clipped.any():
            only_troughs = latest[is_clipped].max() < latest.mean()
            return _DRY if trace.calibrated and only_troughs else _CLIPPING
    return None


def calibration_fault(
    trace: Trace,
    level: ProbeLevel,
    calibrations: Sequence[Calibration],
    now: datetime,
    tank: Tank,
    *,
    failed_check: bool,
) -> ProbeHealth | None:
    """Return what is wrong with the `calibrations` that a probe uses, if anything."""
    if range_notices({trace.name: (trace.level[_recent_part(trace)], level.limits)}):
        return _OUT_OF_RANGE
    if not trace.calibrated:
        return _UNCALIBRATED
    if failed_check or any(calibration.hours_from(now) > tank.calibration.hours for calibration in calibrations):
        return _OLD
    curves = [calibration.find_curve(trace.name) for calibration in calibrations]
    if any(curve and curve.verdict == "poor" for curve in curves):
        return _POOR
    return None
