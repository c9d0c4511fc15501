"""The traces of the probes: each with its window, its waves and its faults, and a burst's crests in the x-t plane."""

from dataclasses import dataclass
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
from ...probes.traces import Annotation, Trace, Window
from ...results.burst import Burst
from ...results.result import Result
from ...signal.min_max import min_max_line
from ..faults import fault_label, faults_of, mean_level, predicted_traces
from ..tables.cells import DisplayUnit, axis_label, height_unit
from .style import (
    BED_COLOUR,
    BLUE,
    CLOSE_UP_WAVES,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    TRACE_COLOUR,
    WINDOW_SHADE,
    figure_with_margins,
    legend_above,
    new_figure,
    shade_window,
    stacked_axes,
)

_FAULT_SHADE = "#f5dfeb"
_FAULT_TEXT_COLOUR = "#9c3d72"
_RAW_COLOUR = "#a8a8a8"
# With more markers than this, a vector file would be large and slow, so they are stored as an image.
_MAX_VECTOR_MARKERS = 500
# A longer label would run into the probe's name.
_MAX_FAULT_LABEL_LENGTH = 80


def _sample_times(trace: Trace, part: slice) -> Floats:
    return trace.start + np.arange(part.start, part.stop) / trace.rate


@dataclass(frozen=True)
class _ProbeRow:
    """What is drawn of one probe. `windows` are its gates in a run of bursts, or else its analysis window."""

    probe: ProbeResult
    trace: Trace
    predicted: Trace | None
    windows: list[Window]
    unit: DisplayUnit

    def elevation(self, level: Floats) -> Floats:
        """Return a level as the elevation above still water, in the unit of the plot."""
        still_water = self.probe.still_water
        if still_water is None:
            still_water = mean_level(self.trace) if self.trace.calibrated else 0.0
        return (level - still_water) * self.unit.factor


def _draw_trace(axes: Axes, row: _ProbeRow, shown: Window, marker_size: float) -> None:
    """Draw the trace with its windows, its crests and troughs, and its repaired samples."""
    trace = row.trace
    part = trace.part(shown)
    time = _sample_times(trace, part)
    elevation = np.where(trace.lost[part], np.nan, row.elevation(trace.level[part]))
    for window in row.windows:
        shade_window(axes, window)
    colour = TRACE_COLOUR if row.probe.window else GREY
    axes.plot(*min_max_line(time, elevation), color=colour, linewidth=0.15 * marker_size + 0.1)

    def mark(x: Floats, y: Floats, marker: str, colour: str, size: float, edge: float) -> None:
        as_image = x.size > _MAX_VECTOR_MARKERS
        axes.plot(x, y, marker, color=colour, markersize=size, markeredgewidth=edge, rasterized=as_image)

    waves = row.probe.wave_table
    extremes = ((waves.crest_time, waves.crest, "v", RED), (waves.trough_time, waves.trough, "^", BLUE))
    for times, levels, marker, colour in extremes:
        visible = (times >= shown[0]) & (times <= shown[1])
        heights = levels[visible] * row.unit.factor if trace.calibrated else np.interp(times[visible], time, elevation)
        mark(times[visible], heights, marker, colour, marker_size, edge=0)
    repaired = trace.repaired[part]
    mark(time[repaired], elevation[repaired], "x", ORANGE, max(marker_size, 2.5), edge=0.6)
    axes.set_xlim(shown)


def _shade_faults(axes: Axes, faults: list[Annotation], bottom: float, colour: str) -> None:
    """Shade the times of the faults, from this share of the height of the axes to their top."""
    corners = [[(fault.start, bottom), (fault.start, 1), (fault.end, 1), (fault.end, bottom)] for fault in faults]
    bars = PolyCollection(corners, color=colour, linewidth=0.5, transform=axes.get_xaxis_transform(), zorder=1.2)
    axes.add_collection(bars, autolim=False)


def _draw_raw_samples(axes: Axes, row: _ProbeRow, shown: Window) -> None:
    """Draw the samples that were lost or corrected, as they were read."""
    raw = row.trace.raw
    if not raw:
        return
    time = raw.start + np.arange(raw.level.size) / raw.rate
    changed = np.zeros(time.size, dtype=bool)
    for fault in faults_of(row.probe):
        if fault.action in ("lost", "corrected"):
            first, last = np.searchsorted(time, [fault.start, fault.end])
            changed[first:last] = True
    visible = (time >= shown[0]) & (time <= shown[1])
    if not (changed & visible).any():
        return
    elevation = np.where(changed, row.elevation(raw.level), np.nan)
    has_waves = np.isfinite(axes.dataLim.intervaly).all() and axes.dataLim.height > 0
    low, high = axes.get_ylim()
    axes.plot(*min_max_line(time[visible], elevation[visible]), color=_RAW_COLOUR, linewidth=0.5, zorder=1.5)
    if has_waves:
        # Wild samples may widen the scale by the span of the waves on each side. Beyond that, they run off the plot.
        span = high - low
        axes.set_ylim(np.clip(axes.get_ylim(), low - span, high + span).tolist())


def _draw_faults(axes: Axes, row: _ProbeRow, shown: Window) -> None:
    """Shade the lost times, mark every fault with a strip along the top, and draw the predicted and raw levels."""
    faults = faults_of(row.probe)
    _shade_faults(axes, [fault for fault in faults if fault.action == "lost"], 0.0, _FAULT_SHADE)
    _shade_faults(axes, faults, 0.95, PURPLE)
    if predicted := row.predicted:
        part = predicted.part(shown)
        line = min_max_line(_sample_times(predicted, part), row.elevation(predicted.level[part]))
        axes.plot(*line, color=GREEN, linewidth=0.6, zorder=1.8)
    _draw_raw_samples(axes, row, shown)


def _start_of_window(row: _ProbeRow) -> Window:
    """Return the time of the first few waves in the window, or that of the first burst."""
    probe = row.probe
    if not probe.window:
        return row.trace.start, row.trace.end
    start, end = row.windows[0]
    if probe.waves > CLOSE_UP_WAVES and row.windows == [probe.window]:
        next_wave = float(probe.wave_table.start[CLOSE_UP_WAVES])
        if next_wave > start:
            end = next_wave
    margin = (probe.period_mean or 0.0) / 2
    return max(start - margin, row.trace.start), min(end + margin, row.trace.end)


def _around_first_fault(row: _ProbeRow, period: float) -> Window | None:
    """Return the time around the start of the first fault that was not repaired, or None if there is none.

    A fault of the whole run has no start to look at, so it is shown where the probe moves most.
    """
    trace = row.trace
    faults = [fault for fault in faults_of(row.probe) if fault.action != "repaired"]
    if not faults:
        return None
    middle = next((fault.start for fault in faults if fault.start > trace.start), None)
    if middle is None:
        excursion = np.nan_to_num(np.abs(trace.level - mean_level(trace)))
        middle = trace.start + float(np.argmax(excursion)) / trace.rate
    half_span = CLOSE_UP_WAVES / 2 * period
    return max(middle - half_span, trace.start), min(middle + half_span, trace.end)


def _draw_row(whole: Axes, close: Axes, name: str, row: _ProbeRow, result: Result) -> None:
    probe = row.probe
    whole_record = (row.trace.start, row.trace.end)
    at_fault = _around_first_fault(row, result.period.value) if result.period else None
    close_up = at_fault or _start_of_window(row)
    _draw_trace(whole, row, whole_record, marker_size=2.5 if probe.waves < 100 else 1.5)
    _draw_trace(close, row, close_up, marker_size=4.5)
    # The titles have a fixed `y`, because finding their places would be slow.
    if label := fault_label(probe):
        _draw_faults(whole, row, whole_record)
        _draw_faults(close, row, close_up)
        label = shorten(label, _MAX_FAULT_LABEL_LENGTH, placeholder=" …")
        close.set_title(label, loc="right", y=1, pad=2, color=_FAULT_TEXT_COLOUR)
    group = probe.group if probe.window else "left out"
    whole.set_title(f"{name}, x = {probe.x:g} m, {group}", loc="left", y=1, pad=2)
    whole.set_ylabel(f"η ({row.unit.symbol})")
    whole.yaxis.set_label_coords(-0.12, 0.5)
    close.set(ylim=whole.get_ylim(), yticks=[])
    for axis, intervals in ((whole.xaxis, 7), (whole.yaxis, 4), (close.xaxis, 4)):
        axis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5, 10]))


def _legend_handles(rows: list[_ProbeRow]) -> list[Artist]:
    actions = {fault.action for row in rows for fault in faults_of(row.probe)}
    handles: list[Artist] = [
        Patch(color=WINDOW_SHADE, label="analysis window"),
        Line2D([], [], marker="v", color=RED, linestyle="", label="crest"),
        Line2D([], [], marker="^", color=BLUE, linestyle="", label="trough"),
    ]
    if any(row.probe.repaired for row in rows):
        handles.append(Line2D([], [], marker="x", color=ORANGE, linestyle="", label="repaired"))
    if actions:
        handles.append(Patch(facecolor=_FAULT_SHADE, edgecolor=PURPLE, label="fault"))
    if actions & {"lost", "corrected"}:
        handles.append(Line2D([], [], color=_RAW_COLOUR, label="as read"))
    if any(row.predicted for row in rows):
        handles.append(Line2D([], [], color=GREEN, label="predicted by the others"))
    return handles


def traces_figure(result: Result) -> Figure:
    """Draw a row for each probe: the whole record, and a close-up of the start of its window or of its first fault."""
    predictions = predicted_traces(result)
    rows = {}
    for name, probe in result.probes.items():
        if probe.trace:
            windows = [burst.gates[name] for burst in result.bursts if name in burst.gates]
            if probe.window and not windows:
                windows = [probe.window]
            unit = height_unit(result) if probe.trace.calibrated else DisplayUnit("V")
            rows[name] = _ProbeRow(probe, probe.trace, predictions.get(name), windows, unit)
    figure = figure_with_margins(0.55 + 1.1 * len(rows), top=0.38)
    spacing = {"wspace": 0.06, "hspace": 0.55, "width_ratios": [2.2, 1]}
    grid = figure.subplots(len(rows), 2, squeeze=False, gridspec_kw=spacing)
    for (name, row), (whole, close) in zip(rows.items(), grid, strict=True):
        _draw_row(whole, close, name, row, result)
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    handles = _legend_handles(list(rows.values()))
    compact = {"columnspacing": 1.0, "handlelength": 1.2, "handletextpad": 0.5}
    figure.legend(handles=handles, loc="upper right", ncols=len(handles), **compact)
    return figure


def _draw_crest_path(axes: Axes, times: list[float], x: list[float], *, doubtful: bool, label: str = "") -> None:
    line, colour, face = ("o:", GREY, "white") if doubtful else ("o-", RED, RED)
    axes.plot(times, x, line, color=colour, markerfacecolor=face, markersize=2.5, linewidth=0.7, label=label)


def _draw_burst(axes: Axes, burst: Burst, result: Result) -> None:
    """Draw each probe's trace at the probe's x, and join the crests that were tracked from probe to probe."""
    traces = {name: probe.trace for name, probe in result.probes.items() if name in burst.gates and probe.trace}
    positions = sorted({trace.x for trace in traces.values()})
    gates = np.array(list(burst.gates.values()))
    margin = 0.05 * np.ptp(gates)
    shown = (gates.min() - margin, gates.max() + margin)
    # The highest wave is drawn this far (m) to each side of its probe.
    mean_spacing = np.ptp(positions) / max(len(positions) - 1, 1)
    half_lane = 0.3 * (mean_spacing or 1)
    largest_amplitude = max(np.ptp(trace.level[trace.part(shown)]) for trace in traces.values()) / 2
    scale = half_lane / (largest_amplitude or 1)

    if span := obstacle_span(result.tank):
        axes.axhspan(*span, color=BED_COLOUR, linewidth=1)
    for name, trace in traces.items():
        part = trace.part(shown)
        elevation = trace.level[part] - np.median(trace.level[part])
        axes.fill_between(burst.gates[name], trace.x - half_lane, trace.x + half_lane, color=WINDOW_SHADE, linewidth=0)
        axes.plot(_sample_times(trace, part), trace.x + scale * elevation, color=TRACE_COLOUR, linewidth=0.6)
        axes.text(shown[0], trace.x, f" {name}", va="bottom")
    for crest in burst.crests:
        times = [observation.time for observation in crest.values()]
        doubtful = any(observation.doubts for observation in crest.values())
        _draw_crest_path(axes, times, [traces[name].x for name in crest], doubtful=doubtful)
    _draw_crest_path(axes, [], [], doubtful=False, label="tracked crest")
    _draw_crest_path(axes, [], [], doubtful=True, label="doubtful crest")
    axes.fill_between([], [], color=WINDOW_SHADE, label="gate")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=shown)
    axes.set_ylim(positions[0] - 1.2 * half_lane, positions[-1] + 1.2 * half_lane)
    legend_above(axes, columns=3)


def _draw_coefficients_by_burst(axes: Axes, result: Result) -> None:
    for name, colour in (("kt", GREEN), ("kr", RED)):
        if name in result.burst_scatter:
            values = np.array([getattr(burst, name) for burst in result.bursts], dtype=float)
            axes.plot(np.arange(1, values.size + 1), values, "o", color=colour, label=axis_label(name))
            axes.axhline(float(np.nanmean(values)), color=colour, linewidth=0.5)
    axes.set(xlabel="burst", ylim=(0, 1.15 * max(axes.get_ylim()[1], 1)))
    axes.locator_params(axis="x", integer=True)
    legend_above(axes, columns=2)


def crests_figure(result: Result) -> Figure:
    """Draw the crests of the first burst. If there are more bursts, draw the Kr and Kt of each below."""
    if "kr" in result.burst_scatter or "kt" in result.burst_scatter:
        figure = new_figure(4.6)
        crests, coefficients = stacked_axes(figure, [2.4, 1], sharex=False)
        _draw_coefficients_by_burst(coefficients, result)
    else:
        figure = new_figure(3.2)
        crests = figure.subplots()
    _draw_burst(crests, result.bursts[0], result)
    return figure
