"""A run of bursts. Each burst is one repeat of the test, and the run's values are the means over the bursts."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ...plumbing import Notice, format_count, join_names
from ...tank.setup.geometry import DOWNSTREAM, obstacle_span
from ..probes.groups import POSITION_TOLERANCE, count_positions, level_span
from ..probes.statistics import ProbeResult, measure_calm_probe, summarise_waves
from ..probes.traces import Trace, probe_names
from ..probes.wave_run import WaveRun
from ..results.burst import Burst
from ..results.findings import HEADLINE, Findings, withhold
from ..signal.crossings import WaveTable
from ..signal.noise import choose_smoothing
from ..signal.uncertainty import Measured, Outcome, Unmeasured, mean_of_repeats
from ..waves.observation import FittedFlume, WaveTest
from .burst import MeasuredBurst, measure_burst
from .crests import MAX_TRACKED_CRESTS, ProbeCrests, SmoothedLevel
from .detection import DetectedBursts, find_bursts, find_focus, find_still_water
from .focus import measure_focus
from .gating import gate_burst
from .packet import BurstArrivals
from .solitary import measure_solitary_wave

# Bursts whose period or height scatter by more than this share are not repeats of one wave.
MAX_REPEAT_SCATTER = 0.1
# Motion of this share of a burst, left over from the one before, moves its Kt by several per cent.
MAX_LEFTOVER_SHARE = 0.1


class TransientWaves(WaveTest):
    """A run of bursts or of solitary waves. Each burst is gated, and is one observation for the fit of the wave field.

    A solitary wave is not a sum of linear waves. It gives no observation, and is measured by its own method.
    """

    def __init__(self, run: WaveRun) -> None:
        run = _with_baseline_probe(run)
        crests = run.lone_crests
        if crests and crests.solitary:
            run = replace(run, peak=1 / crests.duration)
            height = crests.height if run.traces[0].calibrated else 0.0
            self.arrivals = BurstArrivals.of_solitary_wave(run.tank, crests.duration, height)
        else:
            self.arrivals = BurstArrivals.of_train(run.tank, 1 / run.peak)
        self.run = run
        solitary = self.arrivals.is_solitary
        self.still_water = {
            trace: find_still_water(trace, self.arrivals.period, solitary=solitary) for trace in run.traces
        }
        still_levels = {trace.name: still_water.level for trace, still_water in self.still_water.items()}
        focus = find_focus(run.traces, still_levels, self.arrivals)
        self.detected = find_bursts(run.traces, still_levels, self.arrivals, focus, run.settings.window)
        times = [-np.inf, *(packet.time for packet in self.detected.packets), np.inf]
        # Each packet comes with the times of the packets before and after it.
        self.packets = list(zip(self.detected.packets, times, times[2:], strict=False))
        self.gated_bursts = [
            gate_burst(run, packet, next_time, still_levels, self.arrivals, focus)
            for packet, _, next_time in ([] if solitary else self.packets)
        ]
        self.observations = self.gated_bursts

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        """Return the means over the bursts, with each burst's values and each probe's statistics."""
        traces = self.run.traces
        span = level_span(traces, self.run.tank)
        depth = (span or traces)[0].depth
        notices = []
        if count_positions(span) < 2 <= count_positions(traces):
            span = traces
            message = (
                "No two probes are on the same side of the obstacle, "
                f"so the celerity and wavelength are means across the obstacle, measured at {probe_names(traces)}."
            )
            notices.append(Notice("celerity_across_obstacle", message))
        levels = {trace: self._smooth(trace) for trace in traces}
        bursts = self._measure_each(flumes, levels, span)
        if not bursts:
            reason = Unmeasured("no_burst", f"No burst has its peak at {traces[0].name} within the window.")
            return withhold(HEADLINE, reason) | Findings(details={"kind": "burst"})

        all_crests = [crests for burst in bursts for crests in burst.crests]
        probes = {}
        for trace in traces:
            own_crests = [crests for crests in all_crests if crests.trace is trace]
            if own_crests:
                probes[trace.name] = self._measure_probe(trace, own_crests, levels[trace])
        notices += _burst_notices(bursts, self.detected)
        findings = _combine_repeats(bursts, self.run) | Findings({}, {"kind": "burst"}, notices, probes, depth)
        if len(self.gated_bursts) == 1 or (self.gated_bursts and self.run.focused):
            findings |= measure_focus(self.gated_bursts[0], flumes[0]).under("focus")
        return findings

    def _smooth(self, trace: Trace) -> SmoothedLevel:
        elevation = trace.level - self.still_water[trace].level
        amplitude = float(np.abs(elevation).max())
        smoothing = choose_smoothing(self.run.periodograms[trace.name], self.run.peak, amplitude, "burst")
        return SmoothedLevel(smoothing.applied(elevation, trace.rate), smoothing)

    def _measure_each(
        self, flumes: Sequence[FittedFlume], levels: dict[Trace, SmoothedLevel], span: Sequence[Trace]
    ) -> list[MeasuredBurst]:
        if not self.arrivals.is_solitary:
            return [
                measure_burst(flume, burst, levels, span)
                for flume, burst in zip(flumes, self.gated_bursts, strict=True)
            ]
        waves = [
            measure_solitary_wave(self.run, levels, self.arrivals, packet, (previous_time, next_time), span)
            for packet, previous_time, next_time in self.packets
        ]
        return [wave for wave in waves if wave]

    def _measure_probe(self, trace: Trace, bursts: Sequence[ProbeCrests], level: SmoothedLevel) -> ProbeResult:
        """Return a probe's statistics over the crests in all its gates."""
        in_gates = trace.during([crests.gate for crests in bursts]) & ~trace.lost
        if not in_gates.any():
            return measure_calm_probe(trace)
        tables = [crests.waves() for crests in bursts]
        columns = (np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(WaveTable))
        waves = WaveTable(*columns)
        crest_samples = np.rint((waves.crest_time - trace.start) * trace.rate).astype(int)
        result = summarise_waves(
            trace,
            (bursts[0].gate[0], bursts[-1].gate[1]),
            level.elevation[in_gates],
            waves[~trace.lost.take(crest_samples, mode="clip")],
            level.smoothing,
            window_method="a gate for each burst, ending before the burst's echo arrives",
            still_water=self.still_water[trace].level,
            still_water_method=self.still_water[trace].method,
            noise=self.run.periodograms[trace.name].noise,
        )
        if result.trough_min is None:
            return result
        # The trough that leads a group, or that ends it, is part of no listed wave.
        return replace(result, trough_min=min(result.trough_min, *(crests.lowest_trough() for crests in bursts)))


def _with_baseline_probe(run: WaveRun) -> WaveRun:
    """Return the run with its last probe downstream if the flume is empty. Gates need no array, so two will do."""
    first, last = run.traces[0], run.traces[-1]
    has_groups = run.baseline or run.settings.upstream or run.settings.downstream is not None
    if obstacle_span(run.tank) or has_groups or last.x - first.x <= POSITION_TOLERANCE:
        return run
    return replace(run, traces=[*run.traces[:-1], replace(last, group=DOWNSTREAM)])


def _value_in(burst: MeasuredBurst, name: str) -> float | None:
    measured = burst.findings.measured(name)
    return measured.value if measured else None


def _values_in(bursts: Sequence[MeasuredBurst], name: str) -> list[float]:
    values = (_value_in(burst, name) for burst in bursts)
    return [value for value in values if value is not None]


def _combine_repeats(bursts: Sequence[MeasuredBurst], run: WaveRun) -> Findings:
    """Return the mean of each value over the bursts, with its scatter, and a row for each burst."""
    outcomes_by_path: dict[str, list[Outcome]] = {}
    for burst in bursts:
        for path, outcome in burst.findings.values.items():
            outcomes_by_path.setdefault(path, []).append(outcome)
    means = {path: _mean_outcome(outcomes) for path, outcomes in outcomes_by_path.items()}
    if obstacle_span(run.tank) is None and isinstance(means.get("loss"), Measured):
        reason = "In an empty flume, Kr is the beach's reflection, so no energy loss is calculated."
        means["loss"] = Unmeasured("no_structure", reason)

    repeats = {name: _values_in(bursts, name) for name in HEADLINE}
    scatter = {name: float(np.std(values, ddof=1)) for name, values in repeats.items() if len(values) > 1}
    details = {"bursts": tuple(map(_burst_row, bursts)), "burst_scatter": scatter}
    first_by_code = {notice.code: notice for burst in reversed(bursts) for notice in burst.findings.warnings}
    return Findings(means, details, list(first_by_code.values()), periods=bursts[0].findings.periods)


def _mean_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """Return the mean of the repeats that were measured or, if none was, the first one's reason."""
    measured = [outcome for outcome in outcomes if isinstance(outcome, Measured)]
    if not measured:
        return outcomes[0]
    note = (
        f"mean of {len(measured)} bursts" if len(measured) > 1 else "only one burst, so there is no scatter of repeats"
    )
    return mean_of_repeats(measured).measured(measured[0].unit, f"{measured[0].method}; {note}")


def _burst_row(burst: MeasuredBurst) -> Burst:
    values = {name: _value_in(burst, name) for name in HEADLINE}
    gates = {crests.trace.name: crests.gate for crests in burst.crests}
    return Burst(gates=gates, overlap=burst.overlap, crests=burst.tracks, **values)


def _burst_notices(bursts: Sequence[MeasuredBurst], detected: DetectedBursts) -> list[Notice]:
    """Return the warnings about the bursts, each of which covers all the bursts that it concerns."""
    notices = []
    overlapped = [burst for burst in bursts if burst.overlap]
    if overlapped:
        probes = join_names(dict.fromkeys(name for burst in overlapped for name in burst.overlap))
        message = (
            f"The burst and its echo overlap at {probes}, "
            f"in {len(overlapped)} of {format_count(len(bursts), 'burst')}. "
            "That increases the uncertainty of the values measured there. "
            "Use fewer strokes, or move the probes further from the structure or the beach."
        )
        notices.append(Notice("burst_overlap", message))
    if any(len(burst.tracks) == MAX_TRACKED_CRESTS for burst in bursts):
        cause = (
            f"A burst has {MAX_TRACKED_CRESTS} crests or more, and only the highest {MAX_TRACKED_CRESTS} were tracked."
        )
        notices.append(Notice("long_burst", f"{cause} This may be a regular or an irregular run."))
    disturbed = [number for number, packet in enumerate(detected.packets, 1) if packet.leftover > MAX_LEFTOVER_SHARE]
    if disturbed:
        message = (
            f"The water is not calm before {_name_bursts(disturbed)}: it still moves by over {MAX_LEFTOVER_SHARE:.0%} "
            "of the burst's size, which increases the uncertainty. Wait longer between bursts."
        )
        notices.append(Notice("not_calm", message))
    incomplete = [number for number, burst in enumerate(bursts, 1) if burst.incomplete]
    if incomplete:
        message = (
            f"A gap or an end of the record cuts off {_name_bursts(incomplete)} at one or more probes. "
            "A probe gives no Kt or Kd for a burst that is cut off there."
        )
        notices.append(Notice("burst_cut_off", message))
    if detected.assumed_echoes:
        message = (
            f"The analysis treated {format_count(detected.assumed_echoes, 'weaker wave train')} as "
            f"{'echoes' if detected.assumed_echoes > 1 else 'an echo'}, judging only by size. "
            "To analyse a weaker train as a burst, select it with --window."
        )
        notices.append(Notice("echoes_assumed", message))
    for name in ("period", "incident_height"):
        values = _values_in(bursts, name)
        scatter = np.std(values, ddof=1) / np.mean(values) if len(values) > 1 else 0.0
        if scatter > MAX_REPEAT_SCATTER:
            message = (
                f"The {name.replace('_', ' ')} varies by {scatter:.0%} between the bursts, "
                "so they are not repeats of one test. Use each burst's values, not the means."
            )
            notices.append(Notice("bursts_differ", message))
    return notices


def _name_bursts(numbers: Sequence[int]) -> str:
    return f"{'bursts' if len(numbers) > 1 else 'burst'} {join_names(numbers)}"
