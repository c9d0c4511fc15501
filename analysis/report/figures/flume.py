"""The sketch of the flume.

Figures of theory: the amplitude along the flume, and a sweep of periods.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ....tank import Tank
from ....tank.setup.geometry import crest_freeboard, flume_extent, obstacle_span, structure_outline
from ...prediction import MOTIONS, Theory, full_model_name
from ...results.result import Result
from ..label_spacing import spread_labels
from .style import BLUE, GREEN, GREY, GROUP_COLOURS, ORANGE, PURPLE, RED, WIDTH

_LOOKS: dict[str, dict[str, Any]] = {
    "porous": {"facecolor": "#d8d2c4", "edgecolor": GREY, "hatch": "ooo"},
    "vegetation": {"facecolor": "none", "edgecolor": GREEN, "hatch": "||||"},
    "mound": {"facecolor": "#9a9384", "edgecolor": GREY},
}


def _draw_water(axes: Axes, tank: Tank) -> float:
    """Water, bed and structure; returns the greatest depth."""
    left, right = flume_extent(tank)
    edges = [x + nudge for x in obstacle_span(tank) or () for nudge in (-1e-6, 1e-6)]
    x = np.sort(np.r_[np.linspace(left, right, 600), edges])
    bed = -tank.depth_at(x)
    deepest = float(-bed.min())
    axes.fill_between(x, bed, 0, color="#dcecf7", linewidth=0)
    axes.fill_between(x, -1.08 * deepest, bed, color="#b9b2a5", linewidth=0)
    axes.axhline(0, color="#5b9bc8", linewidth=0.8)
    if (
        (structure := tank.structure)
        and structure.kind in ("barrier", "wall", "other")
        and structure_outline(tank) is None
    ):
        draft, known = structure.draft or deepest, structure.kind == "barrier"
        look = {"facecolor": GREY if known else "none", "edgecolor": GREY, "hatch": None if known else "////"}
        axes.add_patch(Rectangle((structure.faces[0], -draft), structure.length or 0, draft + 0.12 * deepest, **look))
    if (outline := structure_outline(tank)) is not None:
        axes.fill(*outline, linewidth=0.5, **_LOOKS.get(structure.kind if structure else "", {"color": GREY}))
    if tank.length:
        axes.plot([0, 0], [-deepest, 0.2 * deepest], color="black", linewidth=3, clip_on=False)
        for x_end, text, side in ((0, "  wavemaker", "left"), (tank.length, "beach  ", "right")):
            axes.text(x_end, -0.08 * deepest, text, ha=side, va="top", color=GREY)
    axes.set(xlim=(left, right), xlabel="x (m)", ylabel="z (m)")
    return deepest


def flume_figure(result: Result) -> Figure:
    """The flume from the side, heights stretched, with each probe in its group's colour."""
    figure = Figure(figsize=(WIDTH, 2.0))
    axes = figure.subplots()
    deepest, room = _draw_water(axes, result.tank), 0.022 * np.ptp(flume_extent(result.tank))
    probes = sorted(result.probes.items(), key=lambda item: item[1].x)
    every = 1 + int(len(probes) * room / np.ptp(flume_extent(result.tank)))  # of very many, only some can be named
    named = np.array([probe.x for _, probe in probes[::every]])
    places = spread_labels(named, np.full(named.size, room), flume_extent(result.tank))
    for index, (name, probe) in enumerate(probes):
        colour, dashes = GROUP_COLOURS.get(probe.group, GREY), "-" if probe.window else ":"
        label_x, name = (probe.x, "") if index % every else (places[index // every], name)
        tip = -min(0.3 * deepest, 0.8 * float(result.tank.depth_at(probe.x)))
        axes.plot([probe.x, probe.x, label_x], [tip, 0.15 * deepest, 0.25 * deepest], dashes, color=colour)
        axes.text(label_x, 0.29 * deepest, name[:14], color=colour, rotation=90, ha="center", va="bottom", fontsize=7)
    for group in dict.fromkeys(probe.group for probe in result.probes.values()):
        axes.plot([], [], color=GROUP_COLOURS.get(group, GREY), label=group)
    figure.legend(loc="outside upper right", ncols=4)
    axes.set_ylim(-1.08 * deepest, max(0.75 * deepest, 1.05 * (crest_freeboard(result.tank) or 0)))
    axes.set_yticks([-deepest, 0])
    return figure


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
