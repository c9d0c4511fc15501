"""A calibration's fits and residuals, and the drift through a history."""

from datetime import timedelta
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from ....calibration import Curve, History
from ..tables.calibration import drifts
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH


def _draw_curve(fit: Axes, left: Axes, name: str, curve: Curve, tolerance: float) -> None:
    level, volts, residual, rising, suspect = np.transpose([list(dict(point).values()) for point in curve.points])
    along = np.linspace(volts.min(), volts.max(), 100)
    fit.plot(along, 1000 * curve.level(along), color="black", linewidth=0.7)
    limit = 1000 * tolerance * np.ptp(level)
    left.axhspan(-limit, limit, color="#e6efe9", label="tolerance")
    left.axhline(0, color=GREY, linewidth=0.5)
    ways = (rising > 0, "^", BLUE, "water rising"), (rising == 0, "v", ORANGE, "water falling")
    for way, marker, colour, label in ways:
        fit.plot(volts[way], 1000 * level[way], marker, color=colour)
        left.plot(1000 * level[way], 1000 * residual[way], marker, color=colour, label=label)
    doubted = 1000 * level[suspect > 0], 1000 * residual[suspect > 0]
    left.plot(*doubted, "o", markersize=9, fillstyle="none", color=RED, label="suspect")
    title = f"{name}: {curve.verdict or 'no verdict'}"
    fit.set_title(title, loc="left", color=RED if curve.verdict == "poor" else "black")
    fit.set(xlabel="volts", ylabel="level (mm)")
    left.margins(y=0.15)
    left.set(xlabel="level (mm)", ylabel="residual (mm)")


def curves_figure(curves: dict[str, Curve], tolerance: float) -> Figure:
    """A row for each probe: its points on its curve, and what the curve leaves."""
    figure = Figure(figsize=(WIDTH, 0.3 + 1.6 * len(curves)))
    grid = figure.subplots(len(curves), 2, squeeze=False, width_ratios=[2, 3])
    for (fit, left), (name, curve) in zip(grid, curves.items(), strict=True):
        _draw_curve(fit, left, name, curve, tolerance)
    figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def drift_figure(history: History) -> Figure:
    """Each probe's gain against its first, over the water's temperature."""
    warm = [each for each in history.calibrations if each.water_temperature is not None]
    figure, zone = Figure(figsize=(WIDTH, 3.2 + bool(warm))), history.calibrations[-1].time.tzinfo
    grid = figure.subplots(1 + bool(warm), sharex=True, squeeze=False, height_ratios=[3, 1][: 1 + bool(warm)])[:, 0]
    styles, drawn = zip(cycle([BLUE, ORANGE, GREEN, RED, PURPLE, "black"]), cycle("os^Dv")), []
    for curves, (colour, marker) in zip(drifts(history).values(), styles, strict=False):
        gains, u95 = np.transpose([(curve.gain, curve.gain_u95 or 0) for _, curve in curves]) / curves[0][1].gain
        times = np.array([own.time for own, _ in curves])
        bars = grid[0].errorbar(times, 100 * (gains - 1), 100 * np.abs(u95), color=colour, marker=marker, capsize=2)
        drawn.append(bars)
    grid[0].set_ylabel("gain change since first calibration (%)")
    if warm:
        grid[1].plot([each.time for each in warm], [each.water_temperature for each in warm], "o-", color=GREY)
        grid[1].set_ylabel("water (°C)")
    if (first := history.calibrations[0].time) == history.calibrations[-1].time:  # or the axis would span years
        grid[-1].set_xlim(*date2num([first - timedelta(hours=1), first + timedelta(hours=1)]))
    grid[-1].xaxis.set_major_locator(ticks := AutoDateLocator(zone))
    grid[-1].xaxis.set_major_formatter(ConciseDateFormatter(ticks, zone))
    figure.legend(drawn, list(drifts(history)), loc="outside right center", ncols=1 + len(drawn) // 20)
    return figure
