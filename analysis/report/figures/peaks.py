"""The figures of a channel's peaks: their exceedance with its tail, and the highest event close up."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....plumbing import Flags, Floats
from ...loads.tails import exceedance, fit_tail
from ...results.channels import ChannelResult, LargestEvent
from ...results.result import Result
from ..tables.channels import channels_with_peaks
from .style import BLUE, GREY, RED, TRACE_COLOUR, new_figure, set_row_title, shade_window

# An exceedance needs this many peaks to show anything.
MIN_PEAKS_DRAWN = 5
# The tail is drawn on to this many times the number of waves.
TAIL_REACH = 3.0
# Single samples are marked if there are no more than this.
MAX_MARKED_SAMPLES = 150


def channels_with_exceedance(result: Result) -> dict[str, ChannelResult]:
    """Return the channels that have enough peaks among counted waves."""
    return {
        name: channel
        for name, channel in channels_with_peaks(result).items()
        if channel.waves and channel.events and channel.events.counted.sum() >= MIN_PEAKS_DRAWN
    }


def channels_with_an_event(result: Result) -> dict[str, LargestEvent]:
    """Return the highest event of each channel whose peaks are shown."""
    return {name: each.largest_event for name, each in channels_with_peaks(result).items() if each.largest_event}


def draw_exceedance(axes: Axes, peaks: Floats, waves: float, saturated: Flags) -> None:
    """Draw the peaks of this many waves against the share that exceed each, with the fitted tail and its band."""
    ordered, probability = exceedance(peaks, waves)
    is_bound = saturated[np.argsort(-peaks)]
    axes.plot(probability[~is_bound], ordered[~is_bound], ".", color=TRACE_COLOUR, markersize=2.5, label="peaks")
    if is_bound.any():
        axes.plot(
            probability[is_bound], ordered[is_bound], "^", color=RED, markersize=3, label="saturated: lower bound"
        )
    rarest = 1 / (TAIL_REACH * waves)
    top = ordered[0]
    if tail := fit_tail(peaks, waves, saturated):
        shares = np.geomspace(tail.share, rarest, 40)
        low, high = tail.band(shares)
        axes.fill_between(shares, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95 % band")
        axes.plot(shares, tail.level(shares), color=BLUE, label="Weibull tail")
        top = max(top, min(high[-1], 2 * top))
    axes.set(xscale="log", xlim=(1, rarest), ylim=(0, 1.05 * top))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}")


def _one_legend(figure: Figure) -> None:
    """Give the figure a legend with each label of its axes once."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for pair in pairs for handle, label in pair}
    figure.legend(handles.values(), handles.keys(), loc="outside upper right", ncols=len(handles))


def exceedance_figure(result: Result) -> Figure:
    """Draw the exceedance of each channel's peaks, and mark the peak of 2 % of the waves."""
    channels = channels_with_exceedance(result)
    columns = min(len(channels), 2 if len(channels) <= 4 else 3)
    rows = ceil(len(channels) / columns)
    figure = new_figure(0.5 + (2.6 if len(channels) == 1 else 1.9) * rows)
    for position, (name, channel) in enumerate(channels.items(), start=1):
        assert channel.events and channel.waves
        axes = figure.add_subplot(rows, columns, position)
        events = channel.events[channel.events.counted]
        draw_exceedance(axes, events.peak, channel.waves, events.saturated)
        if peak := channel.peak_2pc:
            axes.errorbar(0.02, peak.value, peak.u95, fmt="o", color=RED, markersize=3, linewidth=0.8, label="2 %")
        set_row_title(axes, f"{name}, {channel.waves} waves")
        axes.set_ylabel(f"peak ({channel.unit})")
        if position > len(channels) - columns:
            axes.set_xlabel("waves that exceed it (%)")
    _one_legend(figure)
    return figure


def _draw_with_wave(axes: Axes, event: LargestEvent) -> None:
    outline = event.outline
    axes.axhline(0, color=GREY, linewidth=0.4)
    axes.plot(outline.time, outline.values, color=TRACE_COLOUR, linewidth=0.7, label="channel, above its static level")
    shade_window(axes, (event.start, event.end))
    axes.patches[-1].set_label("the event")
    axes.set_xlim(outline.time[0], outline.time[-1])
    axes.ticklabel_format(axis="x", useOffset=False)
    if event.wave and np.isfinite(event.wave.values).sum() > 2:
        wave_axes = axes.twinx()
        wave_axes.plot(event.wave.time, 1000 * event.wave.values, color=BLUE, linewidth=0.8, label="wave")
        wave_axes.set_ylabel("wave (mm)", color=BLUE)
        wave_axes.spines["right"].set_visible(True)
        axes.set_title(event.wave_source, loc="right", pad=2, color=BLUE, fontsize=7)


def _draw_samples(axes: Axes, event: LargestEvent) -> None:
    samples = event.samples
    marker = "." if samples.time.size <= MAX_MARKED_SAMPLES else ""
    milliseconds = 1000 * (samples.time - event.time)
    axes.plot(milliseconds, samples.values, marker=marker, markersize=2.5, color=TRACE_COLOUR, linewidth=0.7)


def events_figure(result: Result) -> Figure:
    """Draw a row for each channel: its highest event with the wave that caused it, and the samples of its peak."""
    events = channels_with_an_event(result)
    figure = new_figure(0.7 + (2.0 if len(events) == 1 else 1.3) * len(events))
    grid = figure.subplots(len(events), 2, squeeze=False, width_ratios=[2, 1])
    for (name, event), (wide, close) in zip(events.items(), grid, strict=True):
        channel = result.channels[name]
        _draw_with_wave(wide, event)
        _draw_samples(close, event)
        set_row_title(wide, name)
        set_row_title(
            close, "saturated: a lower bound" if "maximum" in channel.lower_bounds else f"{channel.rate:.6g} Hz"
        )
        wide.set_ylabel(channel.unit or "")
    grid[-1, 0].set_xlabel("time (s)")
    grid[-1, 1].set_xlabel("time from the peak (ms)")
    _one_legend(figure)
    return figure
