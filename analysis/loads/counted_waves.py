"""The waves that a channel's peaks refer to: how many there were, and which of them came when."""

import numpy as np

from ...tank import Tank
from ...theory import celerity
from ..probes.statistics import ProbeResult
from ..results.findings import NOT_APPLICABLE, Findings
from ..results.sea import IncidentWaves
from ..signal.crossings import WaveTable, find_waves
from ..signal.uncertainty import Unmeasured
from .samples import Samples
from .statistics import CausingWaves, WaveCount


def _incident_waves(findings: Findings) -> IncidentWaves | None:
    sea = findings.details.get("sea")
    return sea.incident_waves if sea else None


def _probes_with_waves(findings: Findings, tank: Tank) -> dict[str, ProbeResult]:
    """Return the probes that counted waves, by rising x. With no such probe, a pressure sensor's surface will do."""
    counting = {name: probe for name, probe in findings.probes.items() if probe.waves and len(probe.wave_table)}
    names = {probe.name for probe in tank.probes} & counting.keys() or counting.keys()
    return {name: counting[name] for name in sorted(names, key=lambda name: (counting[name].x, name))}


def count_waves(findings: Findings, tank: Tank) -> WaveCount | Unmeasured:
    """Return the number N of incident waves and their window, or the first probe's where they are not separated."""
    counter = _incident_waves(findings) or next(iter(_probes_with_waves(findings, tank).values()), None)
    if not counter or findings.kind not in ("regular", "irregular"):
        return NOT_APPLICABLE
    table = counter.wave_table
    window = float(table.start[0]), float(table.start[-1] + table.period[-1])
    # The waves in a gap of the probes loaded the model too.
    number = round(len(table) * (window[1] - window[0]) / table.period.sum())
    return WaveCount(number, window, is_sea=findings.kind == "irregular")


def mean_period(findings: Findings, count: WaveCount | Unmeasured) -> float | None:
    """Return the period (s) that parts one event from the next, if the probes give one."""
    period = findings.measured("period")
    if isinstance(count, WaveCount) and count.is_sea:
        counted = (count.window[1] - count.window[0]) / count.number
        # Ripples and noise can add crossings, but a sea's mean period is at least about half its peak period.
        return max(counted, 0.6 * period.value) if period else counted
    return period.value if period else None


def _delayed(table: WaveTable, delay: float) -> WaveTable:
    times = {name: getattr(table, name) + delay for name in ("start", "crest_time", "trough_time")}
    return WaveTable(period=table.period, crest=table.crest, trough=table.trough, **times)


def waves_at(x: float | None, period: float | None, findings: Findings, tank: Tank) -> CausingWaves | None:
    """Return the waves nearest to x (m), delayed by the time that a crest takes to get there.

    They are the incident waves of a sea where these are known, and otherwise all that a probe saw.
    """
    probes = {name: probe for name, probe in _probes_with_waves(findings, tank).items() if probe.trace}
    incident = _incident_waves(findings)
    if not period or not (incident or probes):
        return None

    def distance(place: float) -> float:
        return 0.0 if x is None else x - place

    def travel_time(place: float) -> float:
        depths = np.maximum(
            [float(tank.bed_depth_at(each)) for each in np.linspace(place, place + distance(place), 20)], 0.02
        )
        return float(distance(place) * np.mean(1 / np.asarray(celerity(period, depths, gravity=tank.gravity))))

    if incident:
        nearest = min(filter(None, (incident, incident.at_toe)), key=lambda waves: abs(distance(waves.x)))
        delay = travel_time(nearest.x)
        rate = (nearest.time.size - 1) / float(nearest.time[-1] - nearest.time[0])
        elevation = Samples.of(nearest.elevation, float(nearest.time[0]) + delay, rate)
        table = _delayed(nearest.wave_table, delay)
        source = f"incident, at x = {nearest.x:g} m"
    else:
        name, probe = min(probes.items(), key=lambda item: abs(distance(item[1].x)))
        trace = probe.trace
        assert trace
        if not trace.calibrated:
            return None
        delay = travel_time(probe.x)
        level = trace.level - np.median(trace.level)
        dead_band = max(probe.dead_band or 0, 3 * (probe.noise or 0))
        elevation = Samples.of(level, trace.start + delay, trace.rate)
        table = find_waves(level, trace.rate, start=elevation.start, dead_band=dead_band)
        source = f"at probe {name}"
    return CausingWaves(elevation, table, source + (f", shifted by {delay:.2f} s" if abs(delay) >= 0.005 else ""))
