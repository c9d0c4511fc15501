"""A look at the last seconds of a live signal, by the same functions as any record gets.

Plain data goes in and comes out, so that it can be done in another process.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from ...calibration import History
from ...calibration.levels import ProbeLevel
from ...calibration.selection import CalibrationSelector
from ...plumbing import Floats, InputError, Notice
from ...tank import Record, Tank
from ...tank.acquisition.calm import CALM_SECONDS, is_calm, motion_amplitudes
from ...tank.setup.sensors import FAULT_OVERRIDE_KEYS
from ..pipeline import analyse
from ..probes.groups import assign_groups
from ..probes.statistics import measure_probe
from ..probes.traces import Trace, Window, prepare_traces
from ..quality.dead_probes import MIN_HM0
from ..quality.repair import repair_trace
from ..report.tables.summary import Headline, headlines
from ..results.notices import shown_warnings
from ..results.result import Result
from ..signal.crossings import NO_WAVES, WaveTable
from ..signal.spectra import MAX_WAVE_FREQUENCY, Periodogram, peak_frequency, welch
from .probe_health import ProbeState, state_by_analysis, state_of, waves_are_overdue
from .settling import unsettled

# Faster signals are averaged down to between this rate (Hz) and twice it, which takes under 0.2 % off a 3 Hz wave.
LIVE_RATE = 100.0
# H and T are the means of this many of the latest waves, while the last has ended within so many periods.
LATEST_WAVES, STILL_COMING = 5, 3.0
LEAST_SECONDS = 2.0
# These are about the calibration or the simulation, which the window shows in other ways.
_SHOWN_ELSEWHERE = ("simulated", "not_in_calibration")


@dataclass(frozen=True, eq=False)
class ProbeGlance:
    """Lengths are in metres if it is `calibrated`, and else in volts. `density` is its spectrum."""

    health: ProbeState
    calibrated: bool
    height: float | None = None
    period: float | None = None
    level: float | None = None
    noise: float | None = None
    waves: WaveTable = field(default=NO_WAVES, repr=False)
    density: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Glance:
    """`motion_amplitudes` is the largest (m) in the last seconds. Each of `marks` has a probe's crests, then its troughs, as a
    row of times and a row of raw values. `restless` names a probe that moves while all the others are calm."""

    start: float
    end: float
    headlines: list[Headline]
    warnings: tuple[Notice, ...] = ()
    probes: dict[str, ProbeGlance] = field(default_factory=dict)
    marks: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    frequency: Floats = field(default_factory=lambda: np.empty(0))
    motion: float = np.inf
    calm: bool = False
    restless: str = ""


def averaged(record: Record) -> Record:
    """The record at no more than twice LIVE_RATE."""
    if (size := int(record.rate / LIVE_RATE)) < 2:
        return record
    count = record.samples // size
    values = record.values[:, : count * size].reshape(len(record.values), count, size)
    means = np.einsum("ijk->ij", values) / size
    return replace(record, values=means, rate=record.rate / size, start=record.start + (size - 1) / 2 / record.rate)


def _waves(trace: Trace, spectrum: Periodogram | None, tank: Tank) -> WaveTable:
    peak = spectrum and peak_frequency([spectrum], tank.analysis.band)
    if not (spectrum and peak) or peak * (trace.end - trace.start) < 2:
        return NO_WAVES
    window, crossing = (trace.start, trace.end), tank.analysis.crossing
    with_lengths = replace(trace, calibrated=True)
    waves = measure_probe(with_lengths, spectrum, window, 1 / peak, crossing=crossing, regular=False).wave_table
    return waves[waves.height > max(MIN_HM0 * trace.calibrated, 6 * spectrum.noise)]


def _probe(trace: Trace, spectrum: Periodogram | None, waves: WaveTable, health: ProbeState, size: int) -> ProbeGlance:
    last = trace.part((trace.end - CALM_SECONDS, trace.end))
    weights = np.hanning(last.stop - last.start) * ~trace.lost[last]
    level = float(np.nan_to_num(trace.level[last]) @ weights / weights.sum()) if weights.any() else None
    found = ProbeGlance(health, trace.calibrated, level=level, waves=waves)
    if spectrum:
        found = replace(found, noise=spectrum.noise, density=welch(trace.level, trace.rate, size, trace.lost)[0])
    latest = waves[-LATEST_WAVES:]
    if len(latest) and trace.end - latest.start[-1] < (1 + STILL_COMING) * latest.period.mean():
        found = replace(found, height=float(latest.height.mean()), period=float(latest.period.mean()))
    return found


def _probes(
    record: Record, tank: Tank, history: History, now: datetime, result: Result | None
) -> tuple[dict[str, ProbeGlance], dict[str, ProbeLevel]]:
    makers, levels, _ = prepare_traces(record, tank, assign_groups(tank, tank.analysis), history)
    traces = [make() for make in makers]
    cleaned = [repair_trace(trace) for trace in traces]
    waves = {trace.name: _waves(trace, spectrum, tank) for trace, spectrum, _ in cleaned}
    rows = {channel.name: row for row, channel in enumerate(record.channels)}
    probes, choice = {}, CalibrationSelector(history, History(), now)
    for raw, (trace, spectrum, _) in zip(traces, cleaned, strict=True):
        name, row = trace.name, rows[trace.name]
        used = choice.calibrations_for(tank.probes[row], record, tank)
        channel, values = record.channels[row], record.values[row]
        failed = any(history.has_failed(name, own) for own in used)
        overdue = waves_are_overdue(raw, traces, waves, tank)
        fault = state_by_analysis(result.probes[name], result.kind, raw.end, overdue) if result else None
        health = state_of(raw, channel, values, levels[name], fault, used, failed, now, tank)
        probes[name] = _probe(trace, spectrum, waves[name], health, record.samples // 2)
    return probes, levels


def _waves_only(tank: Tank) -> Tank:
    """A model's responses are for Review."""
    of_waves = tank.analysis.kind not in ("decay", "forced")
    analysis = tank.analysis if of_waves else tank.analysis.model_copy(update={"kind": None})
    return tank.model_copy(update={"channels": (), "power": None, "analysis": analysis})


def _without_overruling(tank: Tank) -> Tank:
    """The times that a tank file calls sound or faulty are those of a record, and not of the live signal."""
    probes = tuple(probe.model_copy(update=dict.fromkeys(FAULT_OVERRIDE_KEYS, ())) for probe in tank.probes)
    return tank.model_copy(update={"probes": probes})


def glance(record: Record, tank: Tank, history: History, now: datetime, driven: Window | None = None) -> Glance:
    """`record` is a stream's last seconds, already `averaged`; `history` has the calibrations in force.

    A signal that is being played has its full height during `driven`.
    """
    start, end = record.start, record.start + record.samples / record.rate
    if end - start < LEAST_SECONDS or record.samples < 32:
        return Glance(start, end, headlines(None, "The signal has only just begun."))
    tank = _without_overruling(tank)
    result, problem = None, ""
    try:
        result = analyse(record, _waves_only(tank), calibration=history, automatic_windows=True)
    except InputError as error:
        problem = str(error)
    try:
        probes, levels = _probes(record, tank, history, now, result)
    except InputError as error:
        return Glance(start, end, headlines(None, str(error)), (Notice("not_analysed", str(error)),))
    lines, warnings = headlines(result, problem), (Notice("not_analysed", problem),)
    if result:
        warnings = tuple(w for w in shown_warnings(result.warnings) if w.code not in _SHOWN_ELSEWHERE)
        if why := unsettled(result, {name: probe.health for name, probe in probes.items()}, (start, end), driven):
            # The analysis of such a time finds faults that are none, such as a probe that the waves have yet to reach.
            lines = [Headline(line.label, about=why.reason, instead=why.words) for line in lines]
            warnings = tuple(w for w in result.warnings if "calibration" in w.code and w.code not in _SHOWN_ELSEWHERE)
    marks = {}
    for channel, values in zip(record.channels[: len(tank.probes)], record.values, strict=False):
        turns = probes[channel.name].waves.crest_time, probes[channel.name].waves.trough_time
        marks[channel.name] = tuple(np.array([times, np.interp(times, record.time, values)]) for times in turns)
    recent = replace(record, values=record.values[:, -round(CALM_SECONDS * record.rate) - 1 :])
    gains = {name: level.about.gain for name, level in levels.items() if level.about}
    most = float((motions := motion_amplitudes(recent, len(tank.probes), gains)).max())
    moving = [probe.name for probe, size in zip(tank.probes, motions, strict=True) if size >= tank.record.calm]
    restless = moving[0] if len(moving) == 1 < len(tank.probes) else ""
    frequency = np.fft.rfftfreq(record.samples // 2, 1 / record.rate)
    frequency = frequency[frequency <= MAX_WAVE_FREQUENCY]
    return Glance(start, end, lines, warnings, probes, marks, frequency, most, is_calm(recent, tank, most), restless)
