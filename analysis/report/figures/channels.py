"""The figures of a model's channels: each trace with its fit, and each response against frequency."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....plumbing import Complexes, Floats
from ...prediction import response_curves
from ...probes.traces import Window
from ...results.channels import PlotData, ResponseCurves
from ...results.result import Result
from ...signal.min_max import min_max_line
from ..tables.cells import axis_label
from .style import (
    BLUE,
    CLOSE_UP_WAVES,
    GREY,
    RED,
    TRACE_COLOUR,
    WINDOW_SHADE,
    new_figure,
    set_phase_axis,
    set_row_title,
    shade_window,
)

_FIT_DASHES = (3, 2)


def _draw_channel(axes: Axes, data: PlotData, window: Window | None, shown: Window, line_width: float) -> None:
    visible = (data.time >= shown[0]) & (data.time <= shown[1])
    axes.plot(*min_max_line(data.time[visible], data.values[visible]), color=TRACE_COLOUR, linewidth=line_width)
    if window:
        shade_window(axes, window)
    if data.fitted_time is not None and data.fitted is not None:
        axes.plot(data.fitted_time, data.fitted, color=RED, linewidth=line_width, dashes=_FIT_DASHES)
    axes.set_xlim(shown)


def channels_figure(result: Result) -> Figure:
    """Draw a row for each channel: the whole record, and a close-up of the start of its window."""
    plot_data = {name: channel.plot_data for name, channel in result.channels.items() if channel.plot_data}
    row_height = 1.8 if len(plot_data) == 1 else 1.1
    figure = new_figure(0.7 + row_height * len(plot_data))
    grid = figure.subplots(len(plot_data), 2, squeeze=False, width_ratios=[2.2, 1])
    for (name, data), (whole, close) in zip(plot_data.items(), grid, strict=True):
        channel = result.channels[name]
        whole_record = (data.time[0], data.time[-1])
        start, end = channel.window or whole_record
        if period := channel.natural_period or result.period:
            end = min(end, start + CLOSE_UP_WAVES * period.value)
        _draw_channel(whole, data, channel.window, whole_record, line_width=0.5)
        _draw_channel(close, data, channel.window, (start, end), line_width=0.8)
        set_row_title(whole, f"{name}: {channel.kind}")
        whole.set_ylabel(channel.unit or "")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    handles: list[Artist] = [Patch(color=WINDOW_SHADE, label="analysis window")]
    if any(data.fitted is not None for data in plot_data.values()):
        handles.append(Line2D([], [], color=RED, dashes=_FIT_DASHES, label="fitted"))
    figure.legend(handles=handles, loc="outside upper right", ncols=2)
    figure.align_ylabels()
    return figure


def _draw_measured_response(rao_axes: Axes, phase_axes: Axes, curves: ResponseCurves) -> None:
    low = curves.rao - curves.rao_u95
    high = curves.rao + curves.rao_u95
    rao_axes.fill_between(curves.frequency, low, high, color=BLUE, alpha=0.25, linewidth=0)
    rao_axes.plot(curves.frequency, curves.rao, color=BLUE)
    phase_axes.plot(curves.frequency, curves.phase, ".", color=BLUE, markersize=3)


def _draw_predicted_response(rao_axes: Axes, phase_axes: Axes, frequency: Floats, response: Complexes) -> None:
    rao_axes.plot(frequency, np.abs(response), color="black", linewidth=0.7)
    phase_axes.plot(frequency, np.angle(response, deg=True), "_", color="black", markersize=3, markeredgewidth=0.7)


def responses_figure(result: Result) -> Figure:
    """Draw a row for each channel: its RAO, phase and coherence, with the panel model if that predicts the channel."""
    measured = {name: channel.curves for name, channel in result.channels.items() if channel.curves}
    has_coherence = any(np.isfinite(curves.coherence).any() for curves in measured.values())
    frequency = np.concatenate([curves.frequency[np.isfinite(curves.rao)] for curves in measured.values()])
    if frequency.size:
        frequency = np.linspace(frequency.min(), frequency.max(), 50)
    predicted = response_curves(result.tank, 1 / frequency)

    figure = new_figure(0.7 + 1.4 * len(measured))
    grid = figure.subplots(len(measured), 3 if has_coherence else 2, sharex=True, squeeze=False)
    for (name, curves), row in zip(measured.items(), grid, strict=True):
        rao_axes, phase_axes = row[:2]
        _draw_measured_response(rao_axes, phase_axes, curves)
        if name in predicted:
            _draw_predicted_response(rao_axes, phase_axes, frequency, predicted[name])
        set_row_title(rao_axes, name)
        rao_axes.set(ylabel=axis_label("rao", f"{result.channels[name].unit}/m"), ylim=(0, None))
        set_phase_axis(phase_axes)
        if has_coherence:
            row[2].plot(curves.frequency, curves.coherence, color=GREY)
            row[2].set(ylabel="coherence", ylim=(0, 1.05))
    for axes in grid[-1]:
        axes.set_xlabel("frequency (Hz)")
    handles = [Line2D([], [], color=BLUE, label="measured, with 95 % interval")]
    if predicted:
        handles.append(Line2D([], [], color="black", linewidth=0.7, label="panel model"))
    figure.legend(handles=handles, loc="outside upper right", ncols=2)
    return figure
