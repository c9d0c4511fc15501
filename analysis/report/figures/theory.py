"""Figures of theory: the amplitude along the flume, and a sweep of periods."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....tank import Tank
from ....tank.setup.geometry import flume_extent, obstacle_span
from ...prediction import MOTIONS, Theory, full_model_name
from ...results.result import Result
from .style import BLUE, GREEN, GREY, GROUP_COLOURS, ORANGE, PURPLE, RED, WIDTH

_BODY_UNITS = ("exciting force (N/m)", "exciting moment (N m/m)"), ("motion (m/m)", "rotation (rad/m)")


def _draw_amplitude(axes: Axes, tank: Tank, theory: Theory) -> None:
    exact = theory.models[full_model_name(theory.models)]
    left, right = flume_extent(tank)
    x = np.linspace(left, right, int(np.clip(60 * (right - left) / theory.wavelength, 600, 4000)))
    if span := obstacle_span(tank):
        axes.axvspan(*span, color="#e6e3dc", linewidth=0.8, label="obstacle")
    if exact.elevation:
        label = ("panel model" if full_model_name(theory.models) == "panels" else "exact linear theory") + (
            " (outside its valid range)" if not exact.valid else ""
        )
        axes.plot(x, np.abs(exact.elevation(x)), color="black", linewidth=0.8, label=label)
    axes.set(xlim=(left, right), xlabel="x (m)", ylabel="amplitude / incident amplitude")


def amplitude_figure(tank: Tank, theory: Theory, result: Result | None = None) -> Figure:
    """The exact amplitude along the flume, with a result's probes on it."""
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = figure.subplots()
    _draw_amplitude(axes, tank, theory)
    compared = theory.models[full_model_name(theory.models)].probes
    for name, probe in result.probes.items() if result else ():
        if name in compared and probe.kd is not None:
            colour = GROUP_COLOURS.get(probe.group, GREY)
            axes.errorbar(probe.x, probe.kd, compared[name].u95, fmt="o", color=colour, capsize=2, linewidth=0.8)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}
            look = {"color": colour, "fontsize": 7, "bbox": box}
            axes.annotate(name, (probe.x, probe.kd), (4, 4), textcoords="offset points", **look)
    if compared:
        axes.plot([], [], "o", color=GREY, label="measured, with 95 % interval")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def sweep_figure(sweep: Sequence[Theory]) -> Figure:
    """Wavelength and speeds against period and, where there are models, Kr, Kt and a section's response."""
    models, periods = sweep[0].models, np.array([t.period for t in sweep])
    bodies = [t.body for t in sweep if t.body]
    floats = any(own.amplitude for body in bodies for own in body.motion.values())
    rows = 1 + bool(models) + bool(bodies) + floats
    figure = Figure(figsize=(WIDTH, 0.4 + 2.2 * rows))
    grid = figure.subplots(rows, 2, sharex=True, squeeze=False)
    for (along, about), key, units in zip(grid[2:], ("force", "motion"), _BODY_UNITS, strict=False):
        for name, axes, colour in zip(MOTIONS, (along, along, about), (BLUE, RED, GREEN), strict=True):
            axes.plot(periods, [getattr(body, key)[name].amplitude for body in bodies], color=colour, label=name)
            axes.set_ylabel(units[axes is about])
            axes.legend()
    grid[0, 0].plot(periods, [t.wavelength for t in sweep], color="black")
    grid[0, 0].set_ylabel("wavelength (m)")
    grid[0, 1].plot(periods, [t.celerity for t in sweep], color="black", label="celerity")
    grid[0, 1].plot(periods, [t.group_velocity for t in sweep], color=GREY, linestyle="-.", label="group velocity")
    grid[0, 1].set_ylabel("speed (m/s)")
    grid[0, 1].legend()
    drawn = [name for name in models if any(t.models[name].kt is not None for t in sweep)]
    for name, colour in zip(drawn, cycle(["black", BLUE, RED, GREEN, ORANGE, PURPLE])):
        valid = np.array([t.models[name].valid for t in sweep])
        for axes, key in zip(grid[1], ("kr", "kt"), strict=True):
            values = np.array([getattr(t.models[name], key) for t in sweep], dtype=float)
            axes.plot(periods, values, color=colour, linestyle=":")
            label = f"{name} ({models[name].place})" if key == "kt" else None
            axes.plot(periods, np.where(valid, values, np.nan), color=colour, label=label)
            axes.set_ylabel(key.capitalize())
    if drawn:
        grid[1, 1].plot([], [], color=GREY, linestyle=":", label="outside valid range")
        figure.legend(*grid[1, 1].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    for axes in grid[-1]:
        axes.set_xlabel("period (s)")
    return figure
