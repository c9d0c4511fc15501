"""Every probe's trace, with its window and its faults shaded, and its crests and troughs marked.

The tracked crests of a burst in the x-t plane.
"""

from textwrap import shorten

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ....plumbing import Floats
from ....tank.setup.geometry import obstacle_span
from ...probes.statistics import ProbeResult
from ...probes.traces import Trace, Window
from ...results.burst import Burst
from ...results.result import Result
from ..faults import fault_label, faults_of, predicted_traces, usual_level
from ..tables.cells import height_unit
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH

# More points than a printed line can show are thinned to each stretch's highest and lowest.
_MOST_POINTS = 3000
# The close-up shows at most this many waves.
_CLOSE_UP = 8
_ROW = 1.1
SHADE = "#fde9b8"
_FAULT_SHADE, _FAULT_TEXT, _FAINT = "#f5dfeb", "#9c3d72", "#a8a8a8"
# A fault that leaves the trace in sight is marked by a strip along the top, of this share of the height.
_STRIP = 0.05
# Raw samples may widen the scale by this many times the span of the waves, each way.
_MOST_ROOM = 1.0
# A longer label would run into the probe's name.
_LONGEST_LABEL = 80


def sparser(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Fewer points that draw the same line."""
    if values.size <= 2 * _MOST_POINTS:
        return time, values
    edges = np.arange(0, values.size, 2 * values.size // _MOST_POINTS)
    extremes = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
    return np.repeat(time[edges], 2), np.column_stack(extremes).ravel()


def _zero_of(probe: ProbeResult, trace: Trace) -> float:
    if probe.still_water is None and trace.calibrated:
        return usual_level(trace)
    return probe.still_water or 0.0


def _shade_faults(axes: Axes, probe: ProbeResult) -> None:
    faults = faults_of(probe)
    lost = [fault for fault in faults if fault.action == "lost"]
    for marked, bottom, colour in ((lost, 0.0, _FAULT_SHADE), (faults, 1 - _STRIP, PURPLE)):
        corners = [[(each.start, bottom), (each.start, 1), (each.end, 1), (each.end, bottom)] for each in marked]
        bars = PolyCollection(corners, color=colour, linewidth=0.5, transform=axes.get_xaxis_transform(), zorder=1.2)
        axes.add_collection(bars, autolim=False)


def _draw_raw(axes: Axes, probe: ProbeResult, trace: Trace, shown: Window, factor: float) -> None:
    """Draw the samples that were lost or corrected, as they were read. Wild ones run off the plot."""
    if not (raw := trace.raw):
        return
    time = raw.start + np.arange(raw.level.size) / raw.rate
    changed = np.zeros(time.size, dtype=bool)
    for fault in faults_of(probe):
        if fault.action in ("lost", "corrected"):
            changed[slice(*np.searchsorted(time, [fault.start, fault.end]))] = True
    seen = (time >= shown[0]) & (time <= shown[1])
    if not (changed & seen).any():
        return
    level = np.where(changed, (raw.level - _zero_of(probe, trace)) * factor, np.nan)
    has_waves = np.isfinite(axes.dataLim.intervaly).all() and axes.dataLim.height > 0
    low, high = axes.get_ylim()
    axes.plot(*sparser(time[seen], level[seen]), color=_FAINT, linewidth=0.5, zorder=1.5)
    if has_waves:
        room = _MOST_ROOM * (high - low)
        axes.set_ylim(np.clip(axes.get_ylim(), low - room, high + room).tolist())


def _draw_faults(
    axes: Axes, probe: ProbeResult, trace: Trace, predicted: Trace | None, shown: Window, factor: float
) -> None:
    _shade_faults(axes, probe)
    if predicted:
        part = predicted.part(shown)
        time = predicted.start + np.arange(part.start, part.stop) / predicted.rate
        level = (predicted.level[part] - _zero_of(probe, trace)) * factor
        axes.plot(*sparser(time, level), color=GREEN, linewidth=0.6, zorder=1.8)
    _draw_raw(axes, probe, trace, shown, factor)


def _draw(
    axes: Axes, probe: ProbeResult, trace: Trace, gates: list[Window], shown: Window, factor: float, marker_size: float
) -> None:
    part, waves = trace.part(shown), probe.wave_table
    time = trace.start + np.arange(part.start, part.stop) / trace.rate
    level = np.where(trace.lost[part], np.nan, (trace.level[part] - _zero_of(probe, trace)) * factor)
    for gate in gates:
        axes.axvspan(*gate, color=SHADE, linewidth=0)
    axes.plot(*sparser(time, level), color="#222222" if probe.window else GREY, linewidth=0.15 * marker_size + 0.1)
    turns = (waves.crest_time, waves.crest, "v", RED), (waves.trough_time, waves.trough, "^", BLUE)
    for when, value, marker, colour in turns:
        seen = (when >= shown[0]) & (when <= shown[1])
        height = value[seen] * factor if trace.calibrated else np.interp(when[seen], time, level)
        look = {"color": colour, "markersize": marker_size, "markeredgewidth": 0}
        axes.plot(when[seen], height, marker, rasterized=seen.sum() > 500, **look)
    mended = trace.repaired[part]
    look = {"color": ORANGE, "markersize": max(marker_size, 2.5), "markeredgewidth": 0.6}
    axes.plot(time[mended], level[mended], "x", rasterized=mended.sum() > 500, **look)
    axes.set_xlim(shown)


def _close_up(probe: ProbeResult, trace: Trace, gates: list[Window]) -> Window:
    if not probe.window:
        return trace.start, trace.end
    (start, end), period = gates[0], probe.period_mean or 0.0
    if probe.waves > _CLOSE_UP and gates == [probe.window] and probe.wave_table.start[_CLOSE_UP] > start:
        end = float(probe.wave_table.start[_CLOSE_UP])
    return max(start - period / 2, trace.start), min(end + period / 2, trace.end)


def _around_the_first_fault(probe: ProbeResult, trace: Trace, period: float) -> Window | None:
    """A fault of the whole run has no start to look at, so it is shown where the probe moves most."""
    faults = [fault for fault in faults_of(probe) if fault.action != "repaired"]
    if not (faults and period):
        return None
    middle = next((fault.start for fault in faults if fault.start > trace.start), None)
    if middle is None:
        middle = trace.start + float(np.argmax(np.nan_to_num(np.abs(trace.level - usual_level(trace))))) / trace.rate
    reach = _CLOSE_UP / 2 * period
    return max(middle - reach, trace.start), min(middle + reach, trace.end)


def _keys(probes: list[ProbeResult], has_predictions: bool) -> list[Artist]:
    actions = {fault.action for probe in probes for fault in faults_of(probe)}
    keys: list[Artist] = [Patch(color=SHADE, label="analysis window")]
    marks = [("v", RED, "crest"), ("^", BLUE, "trough")]
    marks += [("x", ORANGE, "repaired")] if any(probe.repaired for probe in probes) else []
    keys += [Line2D([], [], marker=marker, color=colour, linestyle="", label=label) for marker, colour, label in marks]
    if actions:
        keys.append(Patch(facecolor=_FAULT_SHADE, edgecolor=PURPLE, label="fault"))
    if actions & {"lost", "corrected"}:
        keys.append(Line2D([], [], color=_FAINT, label="as read"))
    if has_predictions:
        keys.append(Line2D([], [], color=GREEN, label="predicted by the others"))
    return keys


def traces_figure(result: Result) -> Figure:
    """A row per probe: the whole record, and a close-up of the start of its window or of its first fault."""
    probes = {name: (probe, probe.trace) for name, probe in result.probes.items() if probe.trace}
    # The margins are fixed, in inches: finding them for so many axes would take most of a report's time.
    figure = Figure(figsize=(WIDTH, height := 0.55 + _ROW * len(probes)), layout="none")  # type: ignore[arg-type]
    margins = {"left": 0.7 / WIDTH, "right": 0.985, "bottom": 0.42 / height, "top": 1 - 0.38 / height}
    gaps = {"wspace": 0.06, "hspace": 0.55, "width_ratios": [2.2, 1]}
    grid = figure.subplots(len(probes), 2, squeeze=False, gridspec_kw=margins | gaps)
    predictions = predicted_traces(result)
    period = result.period.value if result.period else 0.0
    for (name, (probe, trace)), (whole, close) in zip(probes.items(), grid, strict=True):
        unit, factor = height_unit(result) if trace.calibrated else ("V", 1.0)
        gates = [burst.gates[name] for burst in result.bursts if name in burst.gates]
        gates = gates or ([probe.window] if probe.window else [])
        _draw(whole, probe, trace, gates, (trace.start, trace.end), factor, 2.5 if probe.waves < 100 else 1.5)
        at_the_fault = _around_the_first_fault(probe, trace, period)
        close_up = at_the_fault or _close_up(probe, trace, gates)
        _draw(close, probe, trace, gates, close_up, factor, 4.5)
        if label := fault_label(probe):
            _draw_faults(whole, probe, trace, predictions.get(name), (trace.start, trace.end), factor)
            _draw_faults(close, probe, trace, predictions.get(name), close_up, factor)
            close.set_title(
                shorten(label, _LONGEST_LABEL, placeholder=" …"), loc="right", y=1, pad=2, color=_FAULT_TEXT
            )
        whole.set_title(
            f"{name}, x = {probe.x:g} m, {probe.group if probe.window else 'left out'}", loc="left", y=1, pad=2
        )
        whole.set_ylabel(f"η ({unit})")
        whole.yaxis.set_label_coords(-0.12, 0.5)
        close.set(ylim=whole.get_ylim(), yticks=[])
        for axis, most in ((whole.xaxis, 7), (whole.yaxis, 4), (close.xaxis, 4)):
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    keys = _keys([probe for probe, _ in probes.values()], bool(predictions))
    figure.legend(
        handles=keys, loc="upper right", ncols=len(keys), columnspacing=1.0, handlelength=1.2, handletextpad=0.5
    )
    return figure


def _draw_paths(axes: Axes, burst: Burst, result: Result) -> None:
    probes = {name: probe for name, probe in result.probes.items() if name in burst.gates and probe.trace}
    places = sorted({probe.x for probe in probes.values()})
    start = min(a for a, _ in burst.gates.values())
    end = max(b for _, b in burst.gates.values())
    start, end = start - 0.05 * (end - start), end + 0.05 * (end - start)
    reach = 0.3 * (np.ptp(places) / max(len(places) - 1, 1) or 1)
    pieces = {name: (probe.trace, probe.trace.part((start, end))) for name, probe in probes.items() if probe.trace}
    highest = max(np.ptp(trace.level[part]) for trace, part in pieces.values()) / 2 or 1
    if span := obstacle_span(result.tank):
        axes.axhspan(*span, color="#b9b2a5", linewidth=1)
    for name, (trace, part) in pieces.items():
        y = trace.level[part] - np.median(trace.level[part])
        axes.fill_between(burst.gates[name], trace.x - reach, trace.x + reach, color=SHADE, linewidth=0)
        time = trace.start + np.arange(part.start, part.stop) / trace.rate
        axes.plot(time, trace.x + y * reach / highest, color="#222222", linewidth=0.6)
        axes.text(start, trace.x, f" {name}", va="bottom")
    for crest in burst.crests:
        doubtful = any(sighting.doubts for sighting in crest.values())
        style, colour, face = ("o:", GREY, "white") if doubtful else ("o-", RED, RED)
        times, x = [s.time for s in crest.values()], [probes[name].x for name in crest]
        axes.plot(times, x, style, color=colour, markerfacecolor=face, markersize=2.5, linewidth=0.7)
    axes.plot([], [], "o-", color=RED, markersize=2.5, linewidth=0.7, label="tracked crest")
    axes.plot([], [], "o:", color=GREY, markerfacecolor="white", markersize=2.5, linewidth=0.7, label="doubtful crest")
    axes.fill_between([], [], color=SHADE, label="gate")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=(start, end))
    axes.set_ylim(places[0] - 1.2 * reach, places[-1] + 1.2 * reach)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def crests_figure(result: Result) -> Figure:
    """The first burst's crests and, if there are more bursts, each one's Kr and Kt."""
    each = [(key, colour) for key, colour in (("kt", GREEN), ("kr", BLUE)) if key in result.burst_scatter]
    figure = Figure(figsize=(WIDTH, 3.2 + 1.4 * bool(each)))
    column = figure.subplots(1 + bool(each), squeeze=False, height_ratios=[2.4, 1][: 1 + bool(each)])[:, 0]
    _draw_paths(column[0], result.bursts[0], result)
    for key, colour in each:
        values = np.array([getattr(burst, key) for burst in result.bursts], dtype=float)
        column[1].plot(np.arange(1, values.size + 1), values, "o", color=colour, label=key.capitalize())
        column[1].axhline(np.nanmean(values), color=colour, linewidth=0.5)
    if each:
        column[1].set(xlabel="burst", ylim=(0, 1.15 * max(column[1].get_ylim()[1], 1)))
        column[1].locator_params(axis="x", integer=True)
        column[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return figure
