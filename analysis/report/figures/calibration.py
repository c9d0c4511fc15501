"""The figures of calibrations: the fits with their residuals, and the drift of the gains through a history."""

from datetime import timedelta
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from ....calibration import Calibration, Curve, History
from ..tables.calibration import curves_by_probe, gain_drift
from .style import BLUE, GREY, ORANGE, RED, SERIES_COLOURS, SERIES_MARKERS, Drawings, new_figure, stacked_axes

# A figure of more probes would not fit on a printed page.
_PROBES_PER_FIGURE = 5


def _draw_curve(fit_axes: Axes, residual_axes: Axes, name: str, curve: Curve, tolerance: float) -> None:
    volts = np.array([point.volts for point in curve.points])
    level_mm = np.array([1000 * point.level for point in curve.points])
    residual_mm = np.array([1000 * point.residual for point in curve.points])
    rising = np.array([point.rising for point in curve.points])
    suspect = np.array([point.suspect for point in curve.points])

    curve_volts = np.linspace(volts.min(), volts.max(), 100)
    fit_axes.plot(curve_volts, 1000 * curve.level(curve_volts), color="black", linewidth=0.7)
    limit_mm = tolerance * np.ptp(level_mm)
    residual_axes.axhspan(-limit_mm, limit_mm, color="#e6efe9", label="tolerance")
    residual_axes.axhline(0, color=GREY, linewidth=0.5)
    directions = ((rising, "^", BLUE, "water rising"), (~rising, "v", ORANGE, "water falling"))
    for selected, marker, colour, label in directions:
        fit_axes.plot(volts[selected], level_mm[selected], marker, color=colour)
        residual_axes.plot(level_mm[selected], residual_mm[selected], marker, color=colour, label=label)
    ring = {"markersize": 9, "fillstyle": "none", "color": RED}
    residual_axes.plot(level_mm[suspect], residual_mm[suspect], "o", label="suspect", **ring)

    title_colour = RED if curve.verdict == "poor" else "black"
    fit_axes.set_title(f"{name}: {curve.verdict or 'no verdict'}", loc="left", color=title_colour)
    fit_axes.set(xlabel="volts", ylabel="level (mm)")
    residual_axes.margins(y=0.15)
    residual_axes.set(xlabel="level (mm)", ylabel="residual (mm)")


def curves_figure(curves: dict[str, Curve], tolerance: float) -> Figure:
    """Draw a row for each probe: its points on its curve, and their residuals."""
    figure = new_figure(0.3 + 1.6 * len(curves))
    grid = figure.subplots(len(curves), 2, squeeze=False, width_ratios=[2, 3])
    for (fit_axes, residual_axes), (name, curve) in zip(grid, curves.items(), strict=True):
        _draw_curve(fit_axes, residual_axes, name, curve, tolerance)
    figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def calibration_drawings(calibration: Calibration) -> Drawings:
    """Return the figures of the fits, with a few probes in each."""
    fitted = [(name, curve) for name, curve in calibration.probes.items() if curve.points]
    caption = "Left: the measured points and the fitted curve. Right: the residuals."
    drawings: Drawings = {}
    for first in range(0, len(fitted), _PROBES_PER_FIGURE):
        curves = dict(fitted[first : first + _PROBES_PER_FIGURE])
        drawings[f"fits from {first + 1}"] = caption, partial(curves_figure, curves, calibration.tolerance)
    return drawings


def _set_date_axis(axes: Axes, history: History) -> None:
    first = history.calibrations[0].time
    last = history.calibrations[-1].time
    if first == last:  # matplotlib would make the axis span years.
        axes.set_xlim(*date2num([first - timedelta(hours=1), first + timedelta(hours=1)]))
    ticks = AutoDateLocator(last.tzinfo)
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks, last.tzinfo))


def drift_figure(history: History) -> Figure:
    """Draw the change of each probe's gain since its first calibration, above the temperature of the water."""
    with_temperature = [each for each in history.calibrations if each.water_temperature is not None]
    figure = new_figure(4.2 if with_temperature else 3.2)
    column = stacked_axes(figure, [3, 1] if with_temperature else [1])
    by_probe = curves_by_probe(history)
    handles = []
    for curves, colour, marker in zip(by_probe.values(), cycle(SERIES_COLOURS), cycle(SERIES_MARKERS)):
        times = np.array([calibration.time for calibration, _ in curves])
        drift = gain_drift([curve for _, curve in curves])
        style = {"color": colour, "marker": marker, "capsize": 2}
        handles.append(column[0].errorbar(times, drift.percent, drift.percent_u95, **style))
    column[0].set_ylabel("gain change since first calibration (%)")
    if with_temperature:
        times = np.array([calibration.time for calibration in with_temperature])
        temperatures = np.array([calibration.water_temperature for calibration in with_temperature])
        column[1].plot(times, temperatures, "o-", color=GREY)
        column[1].set_ylabel("water (°C)")
    _set_date_axis(column[-1], history)
    figure.legend(handles, list(by_probe), loc="outside right center", ncols=1 + len(handles) // 20)
    return figure
