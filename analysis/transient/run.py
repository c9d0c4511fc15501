"""A run of bursts: each is one repeat of the test, and the run's values are the means over them."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ...plumbing import Floats, Notice, format_count, join_names
from ...tank.setup.geometry import DOWNSTREAM, obstacle_span
from ..probes.groups import SAME_X, count_positions, level_stretch
from ..probes.solitary import solitary_wave
from ..probes.statistics import ProbeResult, summarised, without_waves
from ..probes.traces import Trace, probe_names
from ..probes.wave_run import WaveRun
from ..results.burst import Burst
from ..results.findings import HEADLINE, Findings, withhold
from ..signal.crossings import WaveTable
from ..signal.noise import Smoothing, choose_smoothing
from ..signal.time_series import flags_from_runs
from ..signal.uncertainty import Measured, Outcome, Unmeasured, mean_of_repeats
from ..waves.observation import FittedFlume, WaveTest
from .burst import OneBurst, one_burst
from .crests import MOST_CRESTS, Crests
from .detection import Spell, find_bursts, find_focus, still_level
from .gating import gate_burst
from .packet import Clocks
from .solitary import solitary_burst

# Bursts whose period or height scatter by more than this share are not repeats of one wave.
NOT_REPEATS = 0.1
# Motion of this share of a burst, left over from the one before, moves its Kt by several per cent.
NOT_CALM = 0.1


def _with_a_baseline(run: WaveRun) -> WaveRun:
    """A gate needs no array, so in an empty flume the last of even two probes can give the baseline Kt."""
    settings, last = run.settings, run.traces[-1]
    if obstacle_span(run.tank) or run.baseline or settings.upstream or settings.downstream is not None:
        return run
    if last.x - run.traces[0].x <= SAME_X:
        return run
    return replace(run, traces=[*run.traces[:-1], replace(last, group=DOWNSTREAM)])


def _smoothed(run: WaveRun, trace: Trace, still_water: float) -> tuple[Floats, Smoothing]:
    y = trace.level - still_water
    smoothing = choose_smoothing(run.periodograms[trace.name], run.peak, float(np.abs(y).max()), "burst")
    return smoothing.applied(y, trace.rate), smoothing


def _probe(
    run: WaveRun, found: Sequence[Crests], y: Floats, smoothing: Smoothing, still: tuple[float, str]
) -> ProbeResult:
    trace, tables = found[0].trace, [crests.waves() for crests in found]
    parts = np.array([(part.start, part.stop) for part in (trace.part(crests.gate) for crests in found)])
    inside = flags_from_runs(parts[:, 0], parts[:, 1], y.size) & ~trace.lost
    if not inside.any():
        return without_waves(trace)
    waves = WaveTable(
        *(np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(WaveTable))
    )
    at_the_crests = np.rint((waves.crest_time - trace.start) * trace.rate).astype(int)
    waves = waves[~trace.lost.take(at_the_crests, mode="clip")]
    result = summarised(
        trace,
        (found[0].gate[0], found[-1].gate[1]),
        y[inside],
        waves,
        smoothing,
        window_method="a gate for each burst, ending before the burst's echo arrives",
        still_water=still[0],
        still_water_method=still[1],
        noise=run.periodograms[trace.name].noise,
    )
    # The trough that leads a group, or that ends it, is part of no wave that is listed.
    lowest = min(crests.deepest() for crests in found)
    return result if result.trough_min is None else replace(result, trough_min=min(result.trough_min, lowest))


def _each(bursts: Sequence[OneBurst], name: str) -> list[float]:
    return [value.value for burst in bursts if (value := burst.found.measured(name))]


def _notices(bursts: Sequence[OneBurst], spells: Sequence[Spell], guessed: int) -> list[Notice]:
    notices = []
    if overlapped := [burst.overlap for burst in bursts if burst.overlap]:
        where = join_names(dict.fromkeys(name for probes in overlapped for name in probes))
        message = (
            f"The burst and its echo overlap at {where}, in {len(overlapped)} of {format_count(len(bursts), 'burst')}. "
            "That increases the uncertainty of the values measured there. "
            "Use fewer strokes, or move the probes further from the structure or the beach."
        )
        notices.append(Notice("burst_overlap", message))
    if any(len(burst.followed) == MOST_CRESTS for burst in bursts):
        message = f"A burst has {MOST_CRESTS} crests or more, and only the highest {MOST_CRESTS} were tracked."
        notices.append(Notice("long_burst", f"{message} This may be a regular or an irregular run."))
    if stirred := [number for number, spell in enumerate(spells, 1) if spell.before > NOT_CALM]:
        message = (
            f"The water is not calm before burst{'s' * (len(stirred) > 1)} {join_names(stirred)}: it still moves by over "
            f"{NOT_CALM:.0%} of the burst's size, which increases the uncertainty. Wait longer between bursts."
        )
        notices.append(Notice("not_calm", message))
    if cut_off := [number for number, burst in enumerate(bursts, 1) if burst.incomplete]:
        message = (
            f"A gap or an end of the record cuts off burst{'s' * (len(cut_off) > 1)} {join_names(cut_off)} at one or more "
            "probes. A probe gives no Kt or Kd for a burst that is cut off there."
        )
        notices.append(Notice("burst_cut_off", message))
    if guessed:
        message = (
            f"The analysis treated {format_count(guessed, 'weaker wave train')} as "
            f"{'echoes' if guessed > 1 else 'an echo'}, judging only by size. "
            "To analyse a weaker train as a burst, select it with --window."
        )
        notices.append(Notice("echoes_assumed", message))
    for name in ("period", "incident_height"):
        each = _each(bursts, name)
        if len(each) > 1 and (share := np.std(each, ddof=1) / np.mean(each)) > NOT_REPEATS:
            message = (
                f"The {name.replace('_', ' ')} varies by {share:.0%} between the bursts, "
                "so they are not repeats of one test. Use each burst's values, not the means."
            )
            notices.append(Notice("bursts_differ", message))
    return notices


def _mean(outcomes: Sequence[Outcome]) -> Outcome:
    known = [outcome for outcome in outcomes if isinstance(outcome, Measured)]
    if not known:
        return outcomes[0]
    repeats = f"mean of {len(known)} bursts" if len(known) > 1 else "only one burst, so there is no scatter of repeats"
    return mean_of_repeats(known).measured(known[0].unit, f"{known[0].method}; {repeats}")


def _means(bursts: Sequence[OneBurst], run: WaveRun) -> Findings:
    paths = dict.fromkeys(path for burst in bursts for path in burst.found.values)
    values = {
        path: _mean([burst.found.values[path] for burst in bursts if path in burst.found.values]) for path in paths
    }
    if obstacle_span(run.tank) is None and isinstance(values.get("loss"), Measured):
        reason = "In an empty flume, Kr is the beach's reflection, so no energy loss is calculated."
        values["loss"] = Unmeasured("no_structure", reason)
    scatter = {name: float(np.std(each, ddof=1)) for name in HEADLINE if len(each := _each(bursts, name)) > 1}
    rows = tuple(
        Burst(
            gates={crests.trace.name: crests.gate for crests in burst.crests},
            overlap=burst.overlap,
            crests=burst.followed,
            **{name: next(iter(_each([burst], name)), None) for name in HEADLINE},
        )
        for burst in bursts
    )
    first_of_each = {notice.code: notice for burst in reversed(bursts) for notice in burst.found.warnings}
    return Findings(
        values,
        {"bursts": rows, "burst_scatter": scatter},
        list(first_of_each.values()),
        periods=bursts[0].found.periods,
    )


class TransientWaves(WaveTest):
    """Each burst is found, and gated. A solitary wave is no sum of linear waves, and has an estimator of its own."""

    def __init__(self, run: WaveRun) -> None:
        run = _with_a_baseline(run)
        traces = run.traces
        height, period = solitary_wave(traces[0], run.tank.gravity) or (None, 1 / run.peak)
        self.run = run = replace(run, peak=1 / period)
        self.solitary = height is not None
        self.clocks = Clocks.of(run.tank, period, height and height * traces[0].calibrated)
        self.stills = {trace.name: still_level(trace, period, solitary=self.solitary) for trace in traces}
        levels = {name: level for name, (level, _) in self.stills.items()}
        focus = find_focus(traces, levels, self.clocks)
        self.spells, self.guessed = find_bursts(traces, levels, self.clocks, focus, run.settings.window)
        self.peaks = [-np.inf, *(spell.peak for spell in self.spells), np.inf]
        self.gated = [
            gate_burst(run, spell, following, levels, self.clocks, focus)
            for spell, following in zip(self.spells, self.peaks[2:], strict=True)
            if not self.solitary
        ]
        self.observations = self.gated

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        run, traces = self.run, self.run.traces
        smoothed = {trace.name: _smoothed(run, trace, self.stills[trace.name][0]) for trace in traces}
        path, notices = level_stretch(traces, run.tank), []
        depth = (path or traces)[0].depth
        if count_positions(path) < 2 <= count_positions(traces):
            path = traces
            message = (
                "No two probes are on the same side of the obstacle, "
                f"so the celerity and wavelength are means across the obstacle, measured at {probe_names(traces)}."
            )
            notices.append(Notice("celerity_across_obstacle", message))
        if self.solitary:
            neighbours = zip(self.peaks, self.peaks[2:], strict=False)
            each = (
                solitary_burst(run, smoothed, self.clocks, *own, path)
                for own in zip(self.spells, neighbours, strict=True)
            )
            bursts = [burst for burst in each if burst]
        else:
            bursts = [one_burst(flume, gated, smoothed, path) for flume, gated in zip(flumes, self.gated, strict=True)]
        if not bursts:
            why = Unmeasured("no_burst", f"No burst has its peak at {traces[0].name} within the window.")
            return withhold(HEADLINE, why) | Findings(details={"kind": "burst"})
        probes = {}
        for trace in traces:
            if own := [crests for burst in bursts for crests in burst.crests if crests.trace is trace]:
                probes[trace.name] = _probe(run, own, *smoothed[trace.name], self.stills[trace.name])
        notices += _notices(bursts, self.spells, self.guessed)
        return _means(bursts, run) | Findings({}, {"kind": "burst"}, notices, probes, depth)
