"""The figures of a comparison: the traces and the spectra of two runs, one over the other."""

from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np
from matplotlib.figure import Figure

from ...comparison.compare import RunComparison
from ...signal.min_max import min_max_line
from ...signal.spectra import welch
from ..tables.cells import height_unit
from ..tables.comparison import run_names
from .style import BLUE, RED, Drawings, new_figure

_PROBES_PER_FIGURE = 6
_CLOSE_UP_PERIODS = 5
# These are the colour and the line width of the reference, and of the other run that is drawn over it.
_LINES = ((BLUE, 0.9), (RED, 0.7))


def _mean_period(comparison: RunComparison) -> float:
    periods = [probe.period_mean for probe in comparison.run.probes.values() if probe.period_mean]
    return float(np.median(periods)) if periods else np.ptp(comparison.window) / 20


def _add_legend(figure: Figure, comparison: RunComparison) -> None:
    run, other = run_names(comparison)
    labels = [run, f"{other}, moved by {-comparison.lag.value:+z.3f} s"]
    figure.legend(figure.axes[0].lines[:2], labels, loc="outside upper center", ncols=2)


def overlaid_traces_figure(comparison: RunComparison, names: Sequence[str]) -> Figure:
    """Draw a row for each of these probes: the whole time, and a close-up around the highest crest."""
    time = comparison.time
    unit = height_unit(comparison.run)
    first_reference, _ = comparison.probes[names[0]].levels
    highest_crest_time = time[np.argmax(np.nan_to_num(first_reference))]
    span = _CLOSE_UP_PERIODS * _mean_period(comparison)
    start = np.clip(highest_crest_time - span / 2, time[0], max(time[-1] - span, time[0]))
    in_close_up = (time >= start) & (time <= start + span)

    figure = new_figure(0.7 + 1.05 * len(names))
    grid = figure.subplots(len(names), 2, sharex="col", sharey="row", squeeze=False, width_ratios=(3, 2))
    for name, (whole, close) in zip(names, grid, strict=True):
        for level, (colour, width) in zip(comparison.probes[name].levels, _LINES, strict=True):
            elevation = unit.factor * level
            whole.plot(*min_max_line(time, elevation), color=colour, linewidth=0.6 * width)
            close.plot(time[in_close_up], elevation[in_close_up], color=colour, linewidth=width)
        whole.axvspan(start, start + span, color="#eeeeee", linewidth=0, zorder=0)
        whole.set_ylabel(f"{name}\nη ({unit.symbol})")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
        axes.margins(x=0)
    _add_legend(figure, comparison)
    return figure


def overlaid_spectra_figure(comparison: RunComparison, names: Sequence[str]) -> Figure:
    """Draw the spectra at these probes on a logarithmic scale, which shows the harmonics."""
    time = comparison.time
    rate = 1 / (time[1] - time[0])
    period = _mean_period(comparison)
    # A segment is a quarter of the time, but at least 16 periods, so that the harmonics are resolved.
    segment_size = min(time.size, max(time.size // 4, round(16 * period * rate)))

    column_count = min(len(names), 3)
    row_count = ceil(len(names) / column_count)
    figure = new_figure(0.7 + 1.6 * row_count)
    panels = figure.subplots(row_count, column_count, sharex=True, sharey=True, squeeze=False).ravel()
    peak_density = 0.0
    for name, axes in zip(names, panels, strict=False):
        axes.set_title(name, loc="left")
        axes.tick_params(labelbottom=True)
        levels = comparison.probes[name].levels
        missing = ~np.isfinite(np.sum(levels, axis=0))
        if missing.all():
            continue
        for level, (colour, width) in zip(levels, _LINES, strict=True):
            density = welch(np.where(missing, 0, level), rate, segment_size, missing)[0]
            frequency = np.arange(density.size) * rate / segment_size
            axes.semilogy(frequency[1:], density[1:], color=colour, linewidth=width)
            peak_density = max(peak_density, density[1:].max())
    for axes in panels[len(names) :]:
        axes.remove()
    panels[0].set_xlim(0, min(4.5 / period, rate / 2))
    if peak_density:
        panels[0].set_ylim(1e-6 * peak_density, 2 * peak_density)
    panels[0].yaxis.set_major_formatter("{x:.0e}")
    figure.supxlabel("frequency (Hz)", fontsize="medium")
    figure.supylabel("variance density (m²/Hz)", fontsize="medium")
    _add_legend(figure, comparison)
    return figure


def comparison_drawings(comparison: RunComparison) -> Drawings:
    """Return the figures of the traces and of the spectra, with a few probes in each."""
    traces_caption = "The levels above still water, lined up in time. The shaded time is enlarged on the right."
    kinds = (
        ("traces", traces_caption, overlaid_traces_figure),
        ("spectra", "The spectra of the same samples.", overlaid_spectra_figure),
    )
    names = list(comparison.probes)
    drawings: Drawings = {}
    for kind, caption, draw in kinds:
        for part, first in enumerate(range(0, len(names), _PROBES_PER_FIGURE), start=1):
            figure_name = kind if part == 1 else f"{kind}-{part}"
            drawings[figure_name] = caption, partial(draw, comparison, names[first : first + _PROBES_PER_FIGURE])
    return drawings
