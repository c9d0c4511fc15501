"""The traces and the spectra of two runs, one over the other."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...comparison.compare import RunComparison
from ...signal.spectra import welch
from ..tables.cells import height_unit
from ..tables.comparison import run_names
from .style import BLUE, RED, WIDTH, Drawings
from .traces import sparser

_PROBES_A_FIGURE = 6
# The close-up shows this many periods, around the highest crest.
_CLOSE_UP = 5
_LOOKS = ({"color": BLUE, "linewidth": 0.9}, {"color": RED, "linewidth": 0.7})


def _period(comparison: RunComparison) -> float:
    periods = [probe.period_mean for probe in comparison.run.probes.values() if probe.period_mean]
    return float(np.median(periods)) if periods else np.ptp(comparison.window) / 20


def _legend(figure: Figure, comparison: RunComparison) -> None:
    run, other = run_names(comparison)
    labels = [run, f"{other}, moved by {-comparison.lag.value + 0.0:+.3f} s"]
    figure.legend(figure.axes[0].lines[:2], labels, loc="outside upper center", ncols=2)


def traces_figure(comparison: RunComparison, names: Sequence[str]) -> Figure:
    """The whole time on the left, and a close-up on the right."""
    figure, time = Figure(figsize=(WIDTH, 0.7 + 1.05 * len(names))), comparison._time
    rows = figure.subplots(len(names), 2, sharex="col", sharey="row", squeeze=False, width_ratios=(3, 2))
    unit, factor = height_unit(comparison.run)
    highest = time[np.argmax(np.nan_to_num(comparison.probes[names[0]]._levels[0]))]
    span = _CLOSE_UP * _period(comparison)
    first = np.clip(highest - span / 2, time[0], max(time[-1] - span, time[0]))
    near = (time >= first) & (time <= first + span)
    for name, (whole, close) in zip(names, rows, strict=True):
        for level, look in zip(comparison.probes[name]._levels, _LOOKS, strict=True):
            whole.plot(*sparser(time, factor * level), **look | {"linewidth": look["linewidth"] * 0.6})
            close.plot(time[near], factor * level[near], **look)
        whole.axvspan(first, first + span, color="#eeeeee", linewidth=0, zorder=0)
        whole.set_ylabel(f"{name}\nη ({unit})")
    for axes in rows[-1]:
        axes.set_xlabel("Time (s)")
        axes.margins(x=0)
    _legend(figure, comparison)
    return figure


def spectra_figure(comparison: RunComparison, names: Sequence[str]) -> Figure:
    """On a logarithmic scale, which shows the harmonics."""
    columns, time, period = min(len(names), 3), comparison._time, _period(comparison)
    figure = Figure(figsize=(WIDTH, 0.7 + 1.6 * -(-len(names) // columns)))
    grid = figure.subplots(-(-len(names) // columns), columns, sharex=True, sharey=True, squeeze=False).ravel()
    rate, top = 1 / (time[1] - time[0]), 0.0
    size = min(time.size, max(time.size // 4, round(16 * period * rate)))
    for name, axes in zip(names, grid, strict=False):
        levels = comparison.probes[name]._levels
        lost = ~np.isfinite(np.sum(levels, axis=0))
        for level, look in zip(levels, _LOOKS, strict=True) if not lost.all() else ():
            density = welch(np.where(lost, 0, level), rate, size, lost)[0]
            axes.semilogy(np.arange(1, density.size) * rate / size, density[1:], **look)
            top = max(top, density[1:].max())
        axes.set_title(name, loc="left")
        axes.tick_params(labelbottom=True)
    for axes in grid[len(names) :]:
        axes.remove()
    grid[0].set(xlim=(0, min(4.5 / period, rate / 2)), ylim=(top * 1e-6, top * 2) if top else None)
    grid[0].yaxis.set_major_formatter("{x:.0e}")
    figure.supxlabel("Frequency (Hz)", fontsize="medium")
    figure.supylabel("Variance density (m²/Hz)", fontsize="medium")
    _legend(figure, comparison)
    return figure


def drawings_of_two(comparison: RunComparison) -> Drawings:
    """By name: each figure's caption, and what draws it."""
    kinds = {
        "traces": (
            traces_figure,
            "The levels above still water, lined up in time. The shaded time is enlarged on the right.",
        ),
        "spectra": (spectra_figure, "The spectra of the same samples."),
    }
    names, figures = list(comparison.probes), {}
    for kind, (draw, caption) in kinds.items():
        for number, first in enumerate(range(0, len(names), _PROBES_A_FIGURE), start=1):
            own = partial(draw, comparison, names[first : first + _PROBES_A_FIGURE])
            figures[f"{kind}-{number}" if number > 1 else kind] = caption, own
    return figures
