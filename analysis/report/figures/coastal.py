"""Figures of coastal structures: the map of Kd, the catch tank, and the decay along a canopy."""

from math import gamma

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from ....tank import Tank
from ...prediction import Theory
from ...results.coastal import OvertoppingResult, VegetationResult
from ...results.result import Result
from .style import BLUE, GREY, RED, WIDTH
from .traces import sparser

MAP_POINTS = 200


def _extent(tank: Tank, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
    """Round the probes and the tips, and a few wavelengths behind."""
    assert tank.structure
    tips, at = [end for end in tank.structure.y or () if np.isfinite(end)], tank.structure.x
    x = [at - 2 * wavelength, at + 5 * wavelength, *(p.x + side * wavelength for p in tank.probes for side in (-1, 1))]
    y = [
        *(t + side * 3 * wavelength for t in tips for side in (-1, 1)),
        *(p.y + side * wavelength for p in tank.probes for side in (-1, 1)),
    ]
    return np.linspace(min(x), max(x), MAP_POINTS), np.linspace(min(y), max(y), MAP_POINTS)


def map_figure(tank: Tank, theory: Theory, result: Result | None = None) -> Figure:
    """Kd by theory, with each probe in the colour of its measured Kd."""
    model, breakwater, (x, y) = theory.models["diffraction"], tank.structure, _extent(tank, theory.wavelength)
    assert model.pattern and breakwater and breakwater.y
    figure = Figure(figsize=(WIDTH, float(np.clip(0.8 * WIDTH * np.ptp(y) / np.ptp(x) + 0.5, 3, 7))))
    axes, look = figure.subplots(), {"cmap": "RdBu_r", "norm": TwoSlopeNorm(1, 0, 2)}
    image = axes.imshow(model.pattern(x, y[:, None]), origin="lower", extent=(x[0], x[-1], y[0], y[-1]), **look)
    low, high = np.clip(breakwater.y, y[0], y[-1])
    for ends in ((y[0], low), (high, y[-1])) if breakwater.gap else ((low, high),):
        axes.plot([breakwater.x] * 2, ends, color="black", linewidth=3, solid_capstyle="butt")
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
    for number, probe in enumerate(probes := sorted(tank.probes, key=lambda probe: (probe.y, probe.x))):
        crowded = sum(
            abs(p.x - probe.x) < np.ptp(x) / 7 and abs(p.y - probe.y) < np.ptp(y) / 30 for p in probes[:number]
        )
        measured, predicted = result and result.probes[probe.name].kd, (model.kd or {})[probe.name]
        axes.scatter(
            probe.x, probe.y, 40, [predicted if measured is None else measured], edgecolors="black", zorder=3, **look
        )
        text = f"{probe.name} " + (f"{predicted:.2f}" if measured is None else f"{measured:.2f} ({predicted:.2f})")
        place = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 6, "bbox": box}
        axes.annotate(text, (probe.x, probe.y), (0, (10, -10, 20, -20)[crowded % 4]), **place)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    figure.colorbar(image, label="Kd" + " (outside the model's range)" * (not model.valid), shrink=0.8)
    return figure


def overtopping_figure(found: OvertoppingResult) -> Figure:
    """The volume through the run with its steps, and how often each single volume is exceeded."""
    assert found._drawn and found._drawn.fitted is not None
    figure, own = Figure(figsize=(WIDTH, 2.8)), found._drawn
    filling, exceeded = figure.subplots(1, 2, width_ratios=[2, 1])
    filling.plot(
        *sparser(own.time, 1000 * own.values), color=GREY, linewidth=0.4, label="measured, plus what was pumped"
    )
    filling.plot(*sparser(own.time, 1000 * found._drawn.fitted), color=BLUE, label="monotone fit")
    filling.plot(
        found.times,
        1000 * np.interp(found.times, own.time, found._drawn.fitted),
        ".",
        color=RED,
        markersize=2,
        label="events",
    )
    filling.set(xlabel="time (s)", ylabel="volume (L)")
    filling.legend()
    litres = 1000 * np.sort(found.volumes)[::-1]
    if litres.size:
        exceeded.semilogy(litres, np.arange(1, litres.size + 1) / (litres.size + 1), ".", color=RED, markersize=3)
    if shape := found.weibull_shape:
        v = np.linspace(0, litres[0], 100)
        exceeded.plot(
            v,
            np.exp(-((v * gamma(1 + 1 / shape) / litres.mean()) ** shape)),
            color="black",
            label=f"Weibull, shape {shape:.2f}",
        )
        exceeded.legend()
    exceeded.set(xlabel="single volume (L)", ylabel="share of the events above it")
    return figure


def canopy_figure(found: VegetationResult) -> Figure:
    """The heights along the canopy, and the fit."""
    fit = found._fit
    assert fit
    figure = Figure(figsize=(WIDTH, 2.8))
    axes = figure.subplots()
    if found.ripple:
        axes.plot(fit.along, 1000 * fit.fitted, color=GREY, linewidth=0.6, label="with the reflection's ripple")
    axes.plot(fit.along, 1000 * fit.trend, color="black", label=f"fit: K H0 = {found.decay}")
    axes.plot(fit.distance, 1000 * fit.heights, "o", color=BLUE, label="measured")
    axes.set(xlabel="distance into the canopy (m)", ylabel="wave height (mm)", ylim=(0, None))
    axes.legend()
    return figure
