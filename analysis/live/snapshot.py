"""A snapshot of the last seconds of a live signal, analysed by the same functions as any record.

Only plain data goes in and comes out, so that the work can be done in another process.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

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
from .probe_health import HEALTHY, ProbeHealth, analysis_fault, calibration_fault, signal_fault, waves_are_overdue
from .settling import why_unsettled

# Faster signals are averaged down to between this rate and twice it, which takes under 0.2 % off a 3 Hz wave.
LIVE_RATE_HZ = 100.0
# A probe's H and T are the means of this many of its latest waves.
AVERAGED_WAVES = 5
# They are shown only while the last of those waves began within this many periods.
_MAX_PERIODS_SINCE_WAVE = 4.0
# A wave counts only if it is this many times as high as the noise.
_MIN_HEIGHT_OVER_NOISE = 6
# A shorter signal is not analysed.
_MIN_SECONDS = 2.0
_MIN_SAMPLES = 32
# These warnings are about the simulation or the calibration, and the window shows them in other ways.
_CODES_SHOWN_ELSEWHERE = {"simulated", "not_in_calibration"}
# These warnings hold whatever the waves do.
_CALIBRATION_CODES = {
    "beyond_calibration",
    "calibration_input",
    "calibration_jump",
    "doubtful_calibration",
    "no_calibration",
    "old_calibration",
    "poor_calibration",
    "simulated_calibration",
    "unreadable_calibration",
}


class WaveMarks(NamedTuple):
    """Where to mark a probe's crests and troughs. Each has a row of times (s) and a row of the channel's values."""

    crests: Floats
    troughs: Floats


@dataclass(frozen=True, eq=False)
class ProbeSnapshot:
    """The last seconds of one probe.

    `height`, the mean `level` and the `noise` are in metres if the probe is `calibrated`, and else in volts.
    `density` is its spectrum.
    """

    health: ProbeHealth
    calibrated: bool
    height: float | None = None
    period: float | None = None
    level: float | None = None
    noise: float | None = None
    waves: WaveTable = field(default=NO_WAVES, repr=False)
    density: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The time from `start` to `end` (s) of a live signal.

    `frequency` (Hz) is the axis of the probes' spectra. `motion` (m) is the largest at any probe in the last seconds.
    `restless_probe` names a probe that moves while all the others are calm.
    """

    start: float
    end: float
    headlines: list[Headline]
    warnings: tuple[Notice, ...] = ()
    probes: dict[str, ProbeSnapshot] = field(default_factory=dict)
    marks: dict[str, WaveMarks] = field(default_factory=dict)
    frequency: Floats = field(default_factory=lambda: np.empty(0))
    motion: float = np.inf
    calm: bool = False
    restless_probe: str = ""


def reduce_to_live_rate(record: Record) -> Record:
    """Return the record at no more than twice LIVE_RATE_HZ, by averaging blocks of samples."""
    block = int(record.rate / LIVE_RATE_HZ)
    if block < 2:
        return record
    count = record.samples // block
    blocks = record.values[:, : count * block].reshape(len(record.values), count, block)
    means = np.einsum("ijk->ij", blocks) / block  # This is quicker than `mean` along a short axis.
    middle_of_first = record.start + (block - 1) / 2 / record.rate
    return replace(record, values=means, rate=record.rate / block, start=middle_of_first)


def _find_waves(trace: Trace, spectrum: Periodogram | None, tank: Tank) -> WaveTable:
    """Return the zero-crossing waves of a cleaned trace that stand out from its noise."""
    if not spectrum:
        return NO_WAVES
    peak = peak_frequency([spectrum], tank.analysis.band)
    if not peak or peak * (trace.end - trace.start) < 2:
        return NO_WAVES
    as_if_calibrated = replace(trace, calibrated=True)  # A probe in volts gets heights too.
    window = (trace.start, trace.end)
    probe = measure_probe(as_if_calibrated, spectrum, window, 1 / peak, crossing=tank.analysis.crossing, regular=False)
    min_height = max(MIN_HM0 if trace.calibrated else 0.0, _MIN_HEIGHT_OVER_NOISE * spectrum.noise)
    return probe.wave_table[probe.wave_table.height > min_height]


def _mean_level(trace: Trace) -> float | None:
    """Return the mean level of the last seconds. A Hann window keeps the waves out of it."""
    recent = trace.part((trace.end - CALM_SECONDS, trace.end))
    weights = np.hanning(recent.stop - recent.start)
    weights[trace.lost[recent]] = 0.0
    if not weights.any():
        return None
    return float(np.nan_to_num(trace.level[recent]) @ weights / weights.sum())


def _probe_snapshot(
    trace: Trace, spectrum: Periodogram | None, waves: WaveTable, health: ProbeHealth, segment_samples: int
) -> ProbeSnapshot:
    probe = ProbeSnapshot(health, trace.calibrated, level=_mean_level(trace), waves=waves)
    if spectrum:
        density = welch(trace.level, trace.rate, segment_samples, trace.lost)[0]
        probe = replace(probe, noise=spectrum.noise, density=density)
    latest = waves[-AVERAGED_WAVES:]
    if len(latest) and trace.end - latest.start[-1] < _MAX_PERIODS_SINCE_WAVE * latest.period.mean():
        probe = replace(probe, height=float(latest.height.mean()), period=float(latest.period.mean()))
    return probe


def _probe_snapshots(
    record: Record, tank: Tank, history: History, now: datetime, result: Result | None
) -> tuple[dict[str, ProbeSnapshot], dict[str, ProbeLevel]]:
    """Return the snapshot of each probe, and how its signal was converted to a level."""
    trace_makers, levels, _ = prepare_traces(record, tank, assign_groups(tank, tank.analysis), history)
    raw_traces = [make_trace() for make_trace in trace_makers]
    cleaned = [repair_trace(trace) for trace in raw_traces]
    waves = {trace.name: _find_waves(trace, spectrum, tank) for trace, spectrum, _ in cleaned}
    rows = {channel.name: row for row, channel in enumerate(record.channels)}
    calibration_choice = CalibrationSelector(history, History(), now)

    probes = {}
    for raw, (trace, spectrum, _) in zip(raw_traces, cleaned, strict=True):
        name = trace.name
        row = rows[name]
        health = signal_fault(raw, record.channels[row], record.values[row])
        if not health and result:
            overdue = waves_are_overdue(raw, raw_traces, waves, tank)
            health = analysis_fault(result.probes[name], result.kind, raw.end, overdue)
        if not health:
            calibrations = calibration_choice.calibrations_for(tank.probes[row], record, tank)
            failed_check = any(history.has_failed(name, calibration) for calibration in calibrations)
            health = calibration_fault(raw, levels[name], calibrations, now, tank, failed_check=failed_check)
        probes[name] = _probe_snapshot(trace, spectrum, waves[name], health or HEALTHY, record.samples // 2)
    return probes, levels


def _waves_only(tank: Tank) -> Tank:
    """Return the tank without a model's responses, which are left to the analysis of the whole run."""
    settings = tank.analysis
    if settings.kind in ("decay", "forced"):
        settings = settings.model_copy(update={"kind": None})
    return tank.model_copy(update={"channels": (), "power": None, "loads": None, "analysis": settings})


def _without_overruling(tank: Tank) -> Tank:
    """Return the tank without the times that it calls sound or faulty. They belong to a record, not to the stream."""
    probes = tuple(probe.model_copy(update=dict.fromkeys(FAULT_OVERRIDE_KEYS, ())) for probe in tank.probes)
    return tank.model_copy(update={"probes": probes})


def _values_to_show(
    result: Result, probes: Mapping[str, ProbeSnapshot], analysed: Window, driven: Window | None
) -> tuple[list[Headline], tuple[Notice, ...]]:
    """Return the headline values and the warnings. Waves that have not settled give neither values nor warnings.

    Such waves seem to have faults that are none, such as a probe that they have yet to reach.
    """
    health = {name: probe.health for name, probe in probes.items()}
    unsettled = why_unsettled(result, health, analysed, driven)
    if unsettled:
        blanks = [Headline(line.label, about=unsettled.reason, instead=unsettled.words) for line in headlines(result)]
        return blanks, tuple(warning for warning in result.warnings if warning.code in _CALIBRATION_CODES)
    warnings = tuple(
        warning for warning in shown_warnings(result.warnings) if warning.code not in _CODES_SHOWN_ELSEWHERE
    )
    return headlines(result), warnings


def _wave_marks(record: Record, tank: Tank, probes: Mapping[str, ProbeSnapshot]) -> dict[str, WaveMarks]:
    def points_at(times: Floats, row: int) -> Floats:
        return np.array([times, np.interp(times, record.time, record.values[row])])

    marks = {}
    for row, channel in enumerate(record.channels[: len(tank.probes)]):
        waves = probes[channel.name].waves
        marks[channel.name] = WaveMarks(points_at(waves.crest_time, row), points_at(waves.trough_time, row))
    return marks


def _with_stillness(snapshot: Snapshot, record: Record, tank: Tank, levels: Mapping[str, ProbeLevel]) -> Snapshot:
    """Return the snapshot with the water's motion in the last seconds, and whether that counts as calm."""
    recent_samples = round(CALM_SECONDS * record.rate) + 1
    recent = replace(record, values=record.values[:, -recent_samples:])
    gains = {name: level.about.gain for name, level in levels.items() if level.about}
    motions = motion_amplitudes(recent, len(tank.probes), gains)
    largest = float(motions.max())
    moving = [probe.name for probe, size in zip(tank.probes, motions, strict=True) if size >= tank.record.calm]
    restless_probe = moving[0] if len(moving) == 1 and len(tank.probes) > 1 else ""
    return replace(snapshot, motion=largest, calm=is_calm(recent, tank, largest), restless_probe=restless_probe)


def take_snapshot(
    record: Record, tank: Tank, history: History, now: datetime, driven: Window | None = None
) -> Snapshot:
    """Analyse the last seconds of a stream, which have been through `reduce_to_live_rate`.

    `history` has the calibrations in force. A signal that is being played has its full height during `driven`.
    """
    start = record.start
    end = start + record.samples / record.rate
    if end - start < _MIN_SECONDS or record.samples < _MIN_SAMPLES:
        return Snapshot(start, end, headlines(None, "The signal has only just begun."))

    tank = _without_overruling(tank)
    result = None
    problem = ""
    try:
        result = analyse(record, _waves_only(tank), calibration=history, automatic_windows=True)
    except InputError as error:  # The probes can still be shown one by one.
        problem = str(error)
    try:
        probes, levels = _probe_snapshots(record, tank, history, now, result)
    except InputError as error:
        return Snapshot(start, end, headlines(None, str(error)), (Notice("not_analysed", str(error)),))

    if result:
        lines, warnings = _values_to_show(result, probes, (start, end), driven)
    else:
        lines = headlines(None, problem)
        warnings = (Notice("not_analysed", problem),)
    frequency = np.fft.rfftfreq(record.samples // 2, 1 / record.rate)
    frequency = frequency[frequency <= MAX_WAVE_FREQUENCY]
    snapshot = Snapshot(start, end, lines, warnings, probes, _wave_marks(record, tank, probes), frequency)
    return _with_stillness(snapshot, record, tank, levels)
