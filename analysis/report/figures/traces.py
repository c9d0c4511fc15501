"""Every probe's trace, with its window shaded and its crests and troughs marked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ....plumbing import Floats
from ...probes.statistics import ProbeResult
from ...probes.traces import Trace, Window
from ...results.result import Result
from ..tables.cells import height_unit
from .style import BLUE, GREY, ORANGE, RED, WIDTH

# More points than a printed line can show are thinned to each stretch's highest and lowest.
_MOST_POINTS = 3000
# The close-up shows at most this many waves.
_CLOSE_UP = 8
_ROW = 1.1
SHADE = "#fde9b8"


def sparser(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Fewer points that draw the same line."""
    if values.size <= 2 * _MOST_POINTS:
        return time, values
    edges = np.arange(0, values.size, 2 * values.size // _MOST_POINTS)
    extremes = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
    return np.repeat(time[edges], 2), np.column_stack(extremes).ravel()


def _draw(
    axes: Axes, probe: ProbeResult, trace: Trace, gates: list[Window], shown: Window, factor: float, marker_size: float
) -> None:
    part, waves = trace.part(shown), probe.wave_table
    time = trace.start + np.arange(part.start, part.stop) / trace.rate
    level = np.where(trace.lost[part], np.nan, (trace.level[part] - (probe.still_water or 0)) * factor)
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


def traces_figure(result: Result) -> Figure:
    """A row per probe: the whole record, and a close-up of the start of its window."""
    probes = {name: (probe, probe._trace) for name, probe in result.probes.items() if probe._trace}
    # The margins are fixed, in inches: finding them for so many axes would take most of a report's time.
    figure = Figure(figsize=(WIDTH, height := 0.55 + _ROW * len(probes)), layout="none")  # type: ignore[arg-type]
    margins = {"left": 0.7 / WIDTH, "right": 0.985, "bottom": 0.42 / height, "top": 1 - 0.38 / height}
    gaps = {"wspace": 0.06, "hspace": 0.55, "width_ratios": [2.2, 1]}
    grid = figure.subplots(len(probes), 2, squeeze=False, gridspec_kw=margins | gaps)
    for (name, (probe, trace)), (whole, close) in zip(probes.items(), grid, strict=True):
        unit, factor = height_unit(result) if trace.calibrated else ("V", 1.0)
        gates = [burst.gates[name] for burst in result.bursts if name in burst.gates]
        gates = gates or ([probe.window] if probe.window else [])
        _draw(whole, probe, trace, gates, (trace.start, trace.end), factor, 2.5 if probe.waves < 100 else 1.5)
        _draw(close, probe, trace, gates, _close_up(probe, trace, gates), factor, 4.5)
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
    keys = [Patch(color=SHADE, label="analysis window")]
    marks = [("v", RED, "crest"), ("^", BLUE, "trough")]
    marks += [("x", ORANGE, "repaired")] if any(p.repaired for p, _ in probes.values()) else []
    keys += [Line2D([], [], marker=marker, color=colour, linestyle="", label=label) for marker, colour, label in marks]
    figure.legend(handles=keys, loc="upper right", ncols=len(keys))
    return figure
