"""A run of bursts, from clean traces to its measured values."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np

from ...plumbing import Floats, Notice, counted, listed
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..methods.crossings import Waves
from ..methods.noise import DEAD_BAND, Smoothing, smoothing_for
from ..methods.signals import flags_from
from ..methods.uncertainty import Unmeasured
from ..prepare.run import Run
from ..probes.groups import SAME_X, in_group, level_stretch, positions
from ..probes.solitary import solitary_wave
from ..probes.statistics import ProbeResult, summarised, without_waves
from ..probes.traces import Trace, Window, names
from ..results.draft import HEADLINE, Draft, typical_periods
from .clocks import Clocks
from .crests import MOST_CRESTS, Crests, find_crests
from .gating import Gated, echo_in_trace, gate_burst, gate_in_trace
from .incident import transients
from .means import GATE_FLOOR, mean_of, mean_values, ratio_errors
from .measure import Measures, measure_burst
from .solitary import first_crest, measure_solitary
from .spells import Spell, find_bursts, find_focus, still_level

# Bursts whose period or height scatter by more than this share are not repeats of one wave.
NOT_REPEATS = 0.1
# Motion of this share of a burst, left over from the one before, moves its Kt by several per cent.
NOT_CALM = 0.1


def _with_a_baseline(run: Run) -> Run:
    """A gate needs no array, so in an empty flume the last of even two probes can give the baseline Kt."""
    settings, last = run.settings, run.traces[-1]
    if obstacle_span(run.tank) or run.baseline or settings.upstream or settings.downstream is not None:
        return run
    if last.x - run.traces[0].x <= SAME_X:
        return run
    return replace(run, traces=[*run.traces[:-1], replace(last, group=DOWNSTREAM)])


def _smoothed(run: Run, trace: Trace, still_water: float) -> tuple[Floats, Smoothing]:
    y = trace.level - still_water
    smoothing = smoothing_for(run.periodograms[trace.name], run.peak, float(np.abs(y).max()), "burst")
    return smoothing.applied(y, trace.rate), smoothing


def _probe(run: Run, found: Sequence[Crests], y: Floats, smoothing: Smoothing, still: tuple[float, str]) -> ProbeResult:
    trace, tables = found[0].trace, [crests.waves() for crests in found]
    parts = np.array([(part.start, part.stop) for part in (trace.part(crests.gate) for crests in found)])
    inside = flags_from(parts[:, 0], parts[:, 1], y.size) & ~trace.lost
    if not inside.any():
        return without_waves(trace)
    waves = Waves(*(np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(Waves)))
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


def _notices(
    measures: Sequence[Measures], spells: Sequence[Spell], scatter: dict[str, float], cut_off: list[int], guessed: int
) -> list[Notice]:
    notices = []
    if overlapped := [m.burst.overlap for m in measures if m.burst.overlap]:
        where = listed(dict.fromkeys(name for probes in overlapped for name in probes))
        message = (
            f"The burst and its echo overlap at {where}, in {len(overlapped)} of {counted(len(measures), 'burst')}. "
            "The values measured there are biased. "
            "Use fewer strokes, or move the probes further from the structure or the beach."
        )
        notices.append(Notice("burst_overlap", message))
    if any(len(m.burst.crests) == MOST_CRESTS for m in measures):
        message = f"A burst has {MOST_CRESTS} crests or more, and only the highest {MOST_CRESTS} were tracked."
        notices.append(Notice("long_burst", f"{message} This may be a regular or an irregular run."))
    if stirred := [number for number, spell in enumerate(spells, 1) if spell.before > NOT_CALM]:
        message = (
            f"The water is not calm before burst{'s' * (len(stirred) > 1)} {listed(stirred)}: it still moves by over "
            f"{NOT_CALM:.0%} of the burst's size, which increases the uncertainty. Wait longer between bursts."
        )
        notices.append(Notice("not_calm", message))
    if cut_off:
        message = (
            f"A gap or an end of the record cuts off burst{'s' * (len(cut_off) > 1)} {listed(cut_off)} at one or more "
            "probes. A probe gives no Kt or Kd for a burst that is cut off there."
        )
        notices.append(Notice("burst_cut_off", message))
    if guessed:
        message = (
            f"The analysis treated {counted(guessed, 'weaker wave train')} as "
            f"{'echoes' if guessed > 1 else 'an echo'}, judging only by size. "
            "To analyse a weaker train as a burst, select it with --window."
        )
        notices.append(Notice("echoes_assumed", message))
    for name in ("period", "incident_height"):
        mean = np.mean([value for m in measures if (value := m.values[name])] or [1])
        if scatter.get(name, 0) > NOT_REPEATS * mean:
            message = (
                f"The {name.replace('_', ' ')} varies by {scatter[name] / mean:.0%} between the bursts, "
                "so they are not repeats of one test. Use each burst's values, not the means."
            )
            notices.append(Notice("bursts_differ", message))
    return notices


def _crests(run: Run, gates: Mapping[str, Window], smoothed: Mapping[str, tuple[Floats, Smoothing]]) -> list[Crests]:
    """At each probe that has a gate."""
    gated = [(trace, gates[trace.name], *smoothed[trace.name]) for trace in run.traces if trace.name in gates]
    period, crossing = 1 / run.peak, run.settings.crossing
    return [find_crests(t, y, gate, period, smoothing.dead_band, crossing) for t, gate, y, smoothing in gated]


def _train(
    run: Run, gated: Gated, smoothed: Mapping[str, tuple[Floats, Smoothing]], stretch: Sequence[Trace]
) -> tuple[Measures, list[Crests], bool]:
    """A burst of waves, its crests, and whether it is cut off at any probe."""
    crests = _crests(run, {trace.name: gate_in_trace(gated, trace) for trace in run.traces}, smoothed)
    front = (in_group(run.traces, UPSTREAM) or run.traces)[0]
    y, smoothing = smoothed[front.name]
    without_echo = {front.name: (y - echo_in_trace(gated, front), smoothing)}
    (alone,) = _crests(run, {front.name: gate_in_trace(gated, front, whole=gated.reflected is not None)}, without_echo)
    return measure_burst(run, gated, crests, alone, stretch), crests, bool(gated.cut_off)


def burst_run(run: Run) -> Draft:
    """Find each burst, gate it, follow its crests, and take the means."""
    run = _with_a_baseline(run)
    tank, traces = run.tank, run.traces
    height, period = solitary_wave(traces[0], tank.gravity) or (None, 1 / run.peak)
    run = replace(run, peak=1 / period)
    clocks = Clocks.of(tank, period, height and height * traces[0].calibrated)
    stills = {trace.name: still_level(trace, period, solitary=height is not None) for trace in traces}
    levels = {name: level for name, (level, _) in stills.items()}
    focus = find_focus(traces, levels, clocks)
    spells, guessed = find_bursts(traces, levels, clocks, focus, run.settings.window)
    smoothed = {trace.name: _smoothed(run, trace, levels[trace.name]) for trace in traces}
    stretch, notices = level_stretch(traces, tank), []
    if positions(stretch) < 2 <= positions(traces):
        message = (
            "No two probes are on the same side of the obstacle, "
            f"so the celerity and wavelength are means across the obstacle, measured at {names(traces)}."
        )
        notices.append(Notice("celerity_across_obstacle", message))

    path, each, gated = stretch if positions(stretch) > 1 else traces, [], []
    elevations = {name: y for name, (y, _) in smoothed.items()}
    peaks = [-np.inf, *(spell.peak for spell in spells), np.inf]
    for previous, spell, following in zip(peaks, spells, peaks[2:], strict=False):
        if height is None:
            gated.append(gate_burst(spell, following, traces, levels, clocks, focus))
            each.append(_train(run, gated[-1], smoothed, stretch))
            continue
        time = first_crest(traces[0], elevations[traces[0].name], clocks, spell.peak, previous)
        if found := measure_solitary(run, elevations, clocks, time, following, path):
            each.append((found[0], _crests(run, found[0].burst.gates, smoothed), found[1]))
    if not each:
        why = Unmeasured("no_burst", f"No burst has its peak at {traces[0].name} within the window.")
        return Draft.nothing(why, tank, "burst", warnings=notices)
    measures, cut_off = [m for m, _, _ in each], [number for number, (_, _, cut) in enumerate(each, 1) if cut]
    crests = {t.name: [c for _, at_probes, _ in each for c in at_probes if c.trace is t] for t in traces}
    probes = {t.name: _probe(run, crests[t.name], *smoothed[t.name], stills[t.name]) for t in traces if crests[t.name]}

    noise = {name: smoothing.dead_band / DEAD_BAND for name, (_, smoothing) in smoothed.items()}
    values = mean_values(run, measures, path, max(spell.before for spell in spells), noise)
    known = {name: [value for m in measures if (value := getattr(m.burst, name)) is not None] for name in HEADLINE}
    scatter = {name: float(np.std(each, ddof=1)) for name, each in known.items() if len(each) > 1}
    notices += _notices(measures, spells, scatter, cut_off, guessed)
    kd = {}
    for trace in traces if (front := in_group(traces, UPSTREAM)) else ():
        errors = ratio_errors(measures, front[0], trace)
        if mean := mean_of([m.kd.get(trace.name) for m in measures], "1", "gated spectra", GATE_FLOOR, **errors):
            kd[trace.name] = mean
    typical = max(measures, key=lambda m: m.variance.sum())
    depth, periods = (stretch or traces)[0].depth, typical_periods(typical.frequency, typical.variance)
    bursts = tuple(m.burst for m in measures)
    draft = Draft("burst", values, probes, depth, notices, kd, periods, bursts=bursts, burst_scatter=scatter)
    return replace(draft, incident=partial(transients, gated, traces, tank))
