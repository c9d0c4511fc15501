"""The waves that a channel's peaks refer to: how many there were, and which of them came when."""

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...theory import celerity, group_velocity
from ...theory.waves.dispersion import wavenumber_or_nan
from ..probes.statistics import ProbeResult
from ..results.findings import NOT_APPLICABLE, Findings
from ..results.sea import IncidentWaves
from ..signal.crossings import find_waves
from ..signal.time_series import fast_length
from ..signal.uncertainty import Unmeasured
from .samples import Samples
from .statistics import CausingWaves, WaveCount

# Fewer waves than this are an event, and no train of waves.
MIN_WAVES = 3
# Waves that were measured within this distance (m) of a channel are taken as they are.
MAX_SAME_PLACE = 0.05
# The way to a channel is divided into this many steps, none of which is taken as shallower than this (m).
_STEPS = 8
_MIN_DEPTH = 0.02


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
    if not counter or len(counter.wave_table) < MIN_WAVES or findings.kind not in ("regular", "irregular"):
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


def _depths_between(first: float, last: float, tank: Tank) -> Floats:
    places = first + (last - first) * (np.arange(_STEPS) + 0.5) / _STEPS
    return np.maximum([float(tank.bed_depth_at(x)) for x in places], _MIN_DEPTH)


def _carried(waves: IncidentWaves, x: float, period: float, tank: Tank) -> CausingWaves:
    """Return the incident waves at x (m). Each component gets there at its own celerity, with its height unchanged."""
    start = float(waves.time[0])
    rate = (waves.time.size - 1) / float(waves.time[-1] - start)
    distance = x - waves.x
    if abs(distance) <= MAX_SAME_PLACE:
        return CausingWaves(
            Samples.of(waves.elevation, start, rate), waves.wave_table, f"incident, at x = {waves.x:g} m"
        )
    depths = _depths_between(waves.x, x, tank)
    travel_time = float(distance * np.mean(1 / np.asarray(group_velocity(period, depths, gravity=tank.gravity))))
    known = np.isfinite(waves.elevation)
    size = fast_length(known.size + round(4 * abs(travel_time) * rate))
    omega = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate)
    coarse = np.geomspace(omega[1], omega[-1], 1000)
    k = np.nan_to_num(wavenumber_or_nan(coarse[:, None], depths, tank.current, tank.gravity)).mean(axis=1)
    # The series moves on with the groups, so the phases lose that much of their delay.
    turn = np.exp(-1j * (np.interp(omega, coarse, k) * distance - omega * travel_time))
    level = np.where(known, waves.elevation - np.nanmean(waves.elevation), 0)
    level = np.fft.irfft(np.fft.rfft(level, size) * turn, size)[: known.size] * known
    table = find_waves(level, rate, start=start + travel_time, dead_band=0.02 * float(level.std()))
    elevation = Samples.of(np.where(known, level, np.nan), start + travel_time, rate)
    return CausingWaves(elevation, table[table.period < 5 * period], f"incident, carried to x = {x:g} m")


def _at_nearest_probe(x: float | None, period: float, findings: Findings, tank: Tank) -> CausingWaves | None:
    """Return all that the probe nearest to x (m) saw, later by the time that a crest takes to get there."""
    probes = _probes_with_waves(findings, tank).items()
    calibrated = [(name, probe) for name, probe in probes if probe.trace and probe.trace.calibrated]
    if not calibrated:
        return None
    name, probe = calibrated[0] if x is None else min(calibrated, key=lambda item: abs(x - item[1].x))
    trace = probe.trace
    assert trace
    delay = 0.0
    if x is not None:
        speeds = np.asarray(celerity(period, _depths_between(probe.x, x, tank), gravity=tank.gravity))
        delay = float((x - probe.x) * np.mean(1 / speeds))
    level = trace.level - np.median(trace.level)
    dead_band = max(probe.dead_band or 0, 3 * (probe.noise or 0))
    table = find_waves(level, trace.rate, start=trace.start + delay, dead_band=dead_band)
    shift = f", shifted by {delay:.2f} s" if abs(delay) >= 0.005 else ""
    return CausingWaves(Samples.of(level, trace.start + delay, trace.rate), table, f"at probe {name}{shift}")


def waves_at(x: float | None, period: float | None, findings: Findings, tank: Tank) -> CausingWaves | None:
    """Return the waves at x (m): the incident ones of a sea where these are known, and otherwise those of a probe."""
    incident = _incident_waves(findings)
    if not period:
        return None
    if not incident:
        return _at_nearest_probe(x, period, findings, tank)
    place = incident.x if x is None else x
    nearest = min(filter(None, (incident, incident.at_toe)), key=lambda waves: abs(place - waves.x))
    return _carried(nearest, place, period, tank)
