"""The figures of coastal structures: the map of Kd behind a breakwater, the catch tank, and the decay in a canopy."""

from math import gamma
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from ....plumbing import Floats
from ....tank import Tank
from ...prediction import Theory
from ...results.coastal import OvertoppingResult, VegetationResult
from ...results.result import Result
from ...signal.min_max import min_max_line
from .style import BLUE, GREY, LABEL_BOX, RED, WIDTH, new_figure

_MAP_POINTS = 200
# The labels of probes that stand close together take turns at these heights above them, in points.
_LABEL_OFFSETS = (10, -10, 20, -20)


def _map_grid(tank: Tank, wavelength: float) -> tuple[Floats, Floats]:
    """Return the x and y (m) of a map around the probes and the breakwater's tips, and some wavelengths behind."""
    breakwater = tank.structure
    assert breakwater
    x = [breakwater.x - 2 * wavelength, breakwater.x + 5 * wavelength]
    y = []
    for tip in breakwater.y or ():
        if np.isfinite(tip):
            y += [tip - 3 * wavelength, tip + 3 * wavelength]
    for probe in tank.probes:
        x += [probe.x - wavelength, probe.x + wavelength]
        y += [probe.y - wavelength, probe.y + wavelength]
    return np.linspace(min(x), max(x), _MAP_POINTS), np.linspace(min(y), max(y), _MAP_POINTS)


def kd_map_figure(tank: Tank, theory: Theory, result: Result | None = None) -> Figure:
    """Draw a map of Kd by diffraction theory, with each probe in the colour of its measured Kd."""
    model = theory.models["diffraction"]
    breakwater = tank.structure
    assert model.pattern and breakwater and breakwater.y
    x, y = _map_grid(tank, theory.wavelength)
    figure = new_figure(float(np.clip(0.8 * WIDTH * np.ptp(y) / np.ptp(x) + 0.5, 3, 7)))
    axes = figure.subplots()
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": TwoSlopeNorm(vcenter=1, vmin=0, vmax=2)}
    image = axes.imshow(model.pattern(x, y[:, None]), origin="lower", extent=(x[0], x[-1], y[0], y[-1]), **colours)

    low, high = np.clip(breakwater.y, y[0], y[-1])
    walls = [(y[0], low), (high, y[-1])] if breakwater.gap else [(low, high)]
    for ends in walls:
        axes.plot([breakwater.x, breakwater.x], ends, color="black", linewidth=3, solid_capstyle="butt")

    probes = sorted(tank.probes, key=lambda probe: (probe.y, probe.x))
    label_width = np.ptp(x) / 7
    label_height = np.ptp(y) / 30
    label_style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 6, "bbox": LABEL_BOX}
    for index, probe in enumerate(probes):
        predicted = (model.kd or {})[probe.name]
        measured = result.probes[probe.name].kd if result else None
        kd = predicted if measured is None else measured
        axes.scatter(probe.x, probe.y, s=40, c=[kd], edgecolors="black", zorder=3, **colours)
        label = f"{probe.name} {kd:.2f}"
        if measured is not None:
            label += f" ({predicted:.2f})"
        neighbours = sum(
            abs(other.x - probe.x) < label_width and abs(other.y - probe.y) < label_height for other in probes[:index]
        )
        offset = _LABEL_OFFSETS[neighbours % len(_LABEL_OFFSETS)]
        axes.annotate(label, (probe.x, probe.y), (0, offset), **label_style)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    figure.colorbar(image, label="Kd" if model.valid else "Kd (outside the model's range)", shrink=0.8)
    return figure


def _draw_catch_tank(axes: Axes, overtopping: OvertoppingResult) -> None:
    volume = overtopping.plot_data
    assert volume and volume.fitted is not None
    measured = min_max_line(volume.time, 1000 * volume.values)
    axes.plot(*measured, color=GREY, linewidth=0.4, label="measured, plus what was pumped")
    axes.plot(*min_max_line(volume.time, 1000 * volume.fitted), color=BLUE, label="monotone fit")
    at_events = 1000 * np.interp(overtopping.times, volume.time, volume.fitted)
    axes.plot(overtopping.times, at_events, ".", color=RED, markersize=2, label="events")
    axes.set(xlabel="time (s)", ylabel="volume (L)")
    axes.legend()


def _draw_volume_distribution(axes: Axes, overtopping: OvertoppingResult) -> None:
    """Draw the single volumes beside the Weibull distribution, P = exp(-(V/a)^b), that has their mean."""
    litres = 1000 * np.sort(overtopping.volumes)[::-1]
    if litres.size:
        exceedance = np.arange(1, litres.size + 1) / (litres.size + 1)
        axes.semilogy(litres, exceedance, ".", color=RED, markersize=3)
    if shape := overtopping.weibull_shape:
        scale = litres.mean() / gamma(1 + 1 / shape)
        volume = np.linspace(0, litres[0], 100)
        axes.plot(volume, np.exp(-((volume / scale) ** shape)), color="black", label=f"Weibull, shape {shape:.2f}")
        axes.legend()
    axes.set(xlabel="single volume (L)", ylabel="share of the events above it")


def overtopping_figure(overtopping: OvertoppingResult) -> Figure:
    """Draw the volume in the catch tank through the run, and how often each single volume is exceeded."""
    figure = new_figure(2.8)
    catch_tank, distribution = figure.subplots(1, 2, width_ratios=[2, 1])
    _draw_catch_tank(catch_tank, overtopping)
    _draw_volume_distribution(distribution, overtopping)
    return figure


def canopy_figure(vegetation: VegetationResult) -> Figure:
    """Draw the wave heights along a canopy, and the decay that was fitted to them."""
    fit = vegetation.canopy_fit
    assert fit
    figure = new_figure(2.8)
    axes = figure.subplots()
    if vegetation.ripple:
        axes.plot(fit.along, 1000 * fit.fitted, color=GREY, linewidth=0.6, label="with the reflection's ripple")
    axes.plot(fit.along, 1000 * fit.trend, color="black", label=f"fit: K H0 = {vegetation.decay}")
    axes.plot(fit.distance, 1000 * fit.heights, "o", color=BLUE, label="measured")
    axes.set(xlabel="distance into the canopy (m)", ylabel="wave height (mm)", ylim=(0, None))
    axes.legend()
    return figure
