"""The channels: each one's trace with what was fitted to it, and its response against frequency."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...prediction import response_curves
from ...results.result import Result
from .style import BLUE, GREY, RED, WIDTH
from .traces import SHADE, sparser

# The close-up shows at most this many periods.
_CLOSE_UP = 8


def channels_figure(result: Result) -> Figure:
    """A row per channel: the whole record, and a close-up of the start of its window."""
    drawn = {name: (channel, channel._drawn) for name, channel in result.channels.items() if channel._drawn}
    figure = Figure(figsize=(WIDTH, 0.7 + (1.8 if len(drawn) == 1 else 1.1) * len(drawn)))
    grid = figure.subplots(len(drawn), 2, squeeze=False, width_ratios=[2.2, 1])
    for (name, (channel, own)), (whole, close) in zip(drawn.items(), grid, strict=True):
        ends, period = (own.time[0], own.time[-1]), channel.natural_period or result.period
        start, end = channel.window or ends
        near = start, min(end, start + _CLOSE_UP * period.value) if period else end
        for axes, (first, last), width in ((whole, ends, 0.5), (close, near, 0.8)):
            seen = (own.time >= first) & (own.time <= last)
            axes.plot(*sparser(own.time[seen], own.values[seen]), color="#222222", linewidth=width)
            if channel.window:
                axes.axvspan(*channel.window, color=SHADE, linewidth=0, zorder=0)
            if own.fitted_time is not None and own.fitted is not None:
                axes.plot(own.fitted_time, own.fitted, color=RED, linewidth=width, dashes=(3, 2))
            axes.set_xlim(first, last)
        whole.set_title(f"{name}: {channel.kind}", loc="left", pad=2)
        whole.set_ylabel(channel.unit or "")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    keys = [Patch(color=SHADE, label="analysis window"), Line2D([], [], color=RED, dashes=(3, 2), label="fitted")]
    figure.legend(
        handles=keys[: 1 + any(own.fitted is not None for _, own in drawn.values())], loc="outside upper right", ncols=2
    )
    figure.align_ylabels()
    return figure


def responses_figure(result: Result) -> Figure:
    """A row per channel: RAO, phase and coherence, with the panel model where it knows the channel."""
    curves = {name: channel.curves for name, channel in result.channels.items() if channel.curves}
    figure = Figure(figsize=(WIDTH, 0.7 + 1.4 * len(curves)))
    coherent = any(np.isfinite(own.coherence).any() for own in curves.values())
    grid = figure.subplots(len(curves), 2 + coherent, sharex=True, squeeze=False)
    known = np.concatenate([own.frequency[np.isfinite(own.rao)] for own in curves.values()])
    frequency = np.linspace(known.min(), known.max(), 50) if known.size else known
    theory = response_curves(result.tank, 1 / frequency)
    for (name, own), (size, phase, *coherence) in zip(curves.items(), grid, strict=True):
        size.fill_between(own.frequency, own.rao - own.rao_u95, own.rao + own.rao_u95, color=BLUE, alpha=0.25, lw=0)
        size.plot(own.frequency, own.rao, color=BLUE)
        phase.plot(own.frequency, own.phase, ".", color=BLUE, markersize=3)
        if name in theory:
            size.plot(frequency, np.abs(theory[name]), color="black", linewidth=0.7)
            phase.plot(frequency, np.degrees(np.angle(theory[name])), "_", color="black", markersize=3, mew=0.7)
        size.set_title(name, loc="left", pad=2)
        size.set(ylabel=f"RAO ({result.channels[name].unit}/m)", ylim=(0, None))
        phase.set(ylabel="phase lead (°)", ylim=(-185, 185), yticks=[-180, -90, 0, 90, 180])
        for axes in coherence:
            axes.plot(own.frequency, own.coherence, color=GREY)
            axes.set(ylabel="coherence", ylim=(0, 1.05))
    for axes in grid[-1]:
        axes.set_xlabel("frequency (Hz)")
    keys = [Line2D([], [], color=BLUE, label="measured, with 95 % interval")]
    keys += [Line2D([], [], color="black", linewidth=0.7, label="panel model")] * bool(theory)
    figure.legend(handles=keys, loc="outside upper right", ncols=2)
    return figure
