"""The sketch of the flume, and what theory predicts in it: along its length, and over a sweep of periods."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ....tank import Tank
from ....tank.setup.geometry import crest_freeboard, flume_extent, obstacle_span, structure_outline
from ...prediction import Theory, full_model_name
from ...results.result import Result
from ..label_spacing import spread_labels
from ..tables.cells import axis_label
from .style import (
    BED_COLOUR,
    BLUE,
    GREEN,
    GREY,
    GROUP_COLOURS,
    LABEL_BOX,
    NEUTRAL_SHADE,
    ORANGE,
    PURPLE,
    RED,
    figure_with_margins,
    new_figure,
)

_STRUCTURE_STYLES: dict[str, dict[str, Any]] = {
    "porous": {"facecolor": "#d8d2c4", "edgecolor": GREY, "hatch": "ooo"},
    "vegetation": {"facecolor": "none", "edgecolor": GREEN, "hatch": "||||"},
    "mound": {"facecolor": "#9a9384", "edgecolor": GREY},
}
# The name of a probe takes this share of the flume's length in the sketch.
_LABEL_SHARE = 0.022


def _draw_water(axes: Axes, tank: Tank) -> float:
    """Draw the water, the bed and the ends of the flume, and return the greatest depth (m)."""
    left, right = flume_extent(tank)
    # A point on each side of a face of the obstacle keeps that face vertical.
    beside_faces = [x + offset for x in obstacle_span(tank) or () for offset in (-1e-6, 1e-6)]
    x = np.sort(np.append(np.linspace(left, right, 600), beside_faces))
    bed = -tank.depth_at(x)
    depth = float(-bed.min())
    axes.fill_between(x, bed, 0, color="#dcecf7", linewidth=0)
    axes.fill_between(x, -1.08 * depth, bed, color=BED_COLOUR, linewidth=0)
    axes.axhline(0, color="#5b9bc8", linewidth=0.8)
    if tank.length:
        axes.plot([0, 0], [-depth, 0.2 * depth], color="black", linewidth=3, clip_on=False)
        axes.text(0, -0.08 * depth, "  wavemaker", ha="left", va="top", color=GREY)
        axes.text(tank.length, -0.08 * depth, "beach  ", ha="right", va="top", color=GREY)
    axes.set(xlim=(left, right), xlabel="x (m)", ylabel="z (m)")
    return depth


def _draw_structure(axes: Axes, tank: Tank, depth: float) -> None:
    """Draw the structure's outline. One whose shape is not known is a hatched box."""
    structure = tank.structure
    outline = structure_outline(tank)
    if outline is not None:
        style = _STRUCTURE_STYLES.get(structure.kind if structure else "", {"color": GREY})
        axes.fill(*outline, linewidth=0.5, **style)
    elif structure and structure.kind in ("barrier", "wall", "other"):
        draft = structure.draft or depth
        fill, hatch = (GREY, None) if structure.kind == "barrier" else ("none", "////")
        corner = (structure.faces[0], -draft)
        height = draft + 0.12 * depth
        axes.add_patch(Rectangle(corner, structure.length or 0, height, facecolor=fill, edgecolor=GREY, hatch=hatch))


def _draw_probes(axes: Axes, result: Result, depth: float) -> None:
    """Draw each probe in its group's colour. If there are very many, only some of them are named."""
    extent = flume_extent(result.tank)
    probes = sorted(result.probes.items(), key=lambda item: item[1].x)
    named = dict(probes[:: 1 + int(len(probes) * _LABEL_SHARE)])
    widths = np.full(len(named), _LABEL_SHARE * np.ptp(extent))
    positions = spread_labels(np.array([probe.x for probe in named.values()]), widths, extent)
    label_positions = dict(zip(named, positions, strict=True))
    for name, probe in probes:
        colour = GROUP_COLOURS.get(probe.group, GREY)
        label_x = label_positions.get(name, probe.x)
        tip = -min(0.3 * depth, 0.8 * float(result.tank.depth_at(probe.x)))
        line = "-" if probe.window else ":"
        axes.plot([probe.x, probe.x, label_x], [tip, 0.15 * depth, 0.25 * depth], line, color=colour)
        if name in named:
            axes.text(label_x, 0.29 * depth, name[:14], color=colour, rotation=90, ha="center", va="bottom", fontsize=7)
    for group in dict.fromkeys(probe.group for probe in result.probes.values()):
        axes.plot([], [], color=GROUP_COLOURS.get(group, GREY), label=group)


def flume_figure(result: Result) -> Figure:
    """Draw the flume from the side, with the vertical scale exaggerated."""
    figure = figure_with_margins(2.0)
    axes = figure.subplots()
    depth = _draw_water(axes, result.tank)
    _draw_structure(axes, result.tank, depth)
    _draw_probes(axes, result, depth)
    figure.legend(loc="upper right", ncols=4)
    freeboard = crest_freeboard(result.tank) or 0
    axes.set_ylim(-1.08 * depth, max(0.75 * depth, 1.05 * freeboard))
    axes.set_yticks([-depth, 0])
    return figure


def amplitude_figure(tank: Tank, theory: Theory, result: Result | None = None) -> Figure:
    """Draw the amplitude along the flume by the full linear solution, and the measured Kd of a result's probes."""
    figure = figure_with_margins(2.6)
    axes = figure.subplots()
    model_name = full_model_name(theory.models)
    model = theory.models[model_name]
    left, right = flume_extent(tank)
    if span := obstacle_span(tank):
        axes.axvspan(*span, color=NEUTRAL_SHADE, linewidth=0.8, label="obstacle")
    if model.elevation:
        wavelengths = (right - left) / theory.wavelength
        x = np.linspace(left, right, int(np.clip(60 * wavelengths, 600, 4000)))
        label = "panel model" if model_name == "panels" else "exact linear theory"
        if not model.valid:
            label += " (outside its valid range)"
        axes.plot(x, np.abs(model.elevation(x)), color="black", linewidth=0.8, label=label)
    for name, probe in result.probes.items() if result else ():
        if name in model.probes and probe.kd is not None:
            colour = GROUP_COLOURS.get(probe.group, GREY)
            point = (probe.x, probe.kd)
            # The points lie above the labels, so that the label of a neighbour cannot hide one.
            axes.errorbar(*point, model.probes[name].u95, fmt="o", color=colour, capsize=2, linewidth=0.8, zorder=4)
            axes.annotate(name, point, (4, 4), textcoords="offset points", color=colour, fontsize=7, bbox=LABEL_BOX)
    if model.probes:
        axes.plot([], [], "o", color=GREY, label="measured, with 95 % interval")
    axes.set(xlim=(left, right), xlabel="x (m)", ylabel="amplitude / incident amplitude")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    figure.legend(loc="upper right", ncols=3)
    return figure


def _draw_dispersion(lengths: Axes, speeds: Axes, sweep: Sequence[Theory]) -> None:
    periods = [wave.period for wave in sweep]
    lengths.plot(periods, [wave.wavelength for wave in sweep], color="black")
    lengths.set_ylabel(axis_label("wavelength"))
    speeds.plot(periods, [wave.celerity for wave in sweep], color="black", label="celerity")
    speeds.plot(periods, [wave.group_velocity for wave in sweep], color=GREY, linestyle="-.", label="group velocity")
    speeds.set_ylabel("speed (m/s)")
    speeds.legend()


def _draw_models(figure: Figure, kr_axes: Axes, kt_axes: Axes, sweep: Sequence[Theory]) -> None:
    """Draw Kr and Kt by each model. A curve is dotted where its model is outside its range."""
    periods = [wave.period for wave in sweep]
    names = [name for name in sweep[0].models if any(wave.models[name].kt is not None for wave in sweep)]
    for name, colour in zip(names, cycle(["black", BLUE, RED, GREEN, ORANGE, PURPLE])):
        models = [wave.models[name] for wave in sweep]
        valid = [model.valid for model in models]
        for axes, coefficient in ((kr_axes, "kr"), (kt_axes, "kt")):
            values = np.array([getattr(model, coefficient) for model in models], dtype=float)
            axes.plot(periods, values, color=colour, linestyle=":")
            axes.plot(periods, np.where(valid, values, np.nan), color=colour, label=f"{name} ({models[0].place})")
            axes.set_ylabel(axis_label(coefficient))
    if names:
        kt_axes.plot([], [], color=GREY, linestyle=":", label="outside valid range")
        figure.legend(*kt_axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _draw_body(translation: Axes, rotation: Axes, sweep: Sequence[Theory], quantity: str) -> None:
    """Draw the amplitudes of a section's `force` or `motion`."""
    bodies = {wave.period: wave.body for wave in sweep if wave.body}
    for motion, axes, colour in (("surge", translation, BLUE), ("heave", translation, RED), ("pitch", rotation, GREEN)):
        amplitudes = [getattr(body, quantity)[motion].amplitude for body in bodies.values()]
        axes.plot(list(bodies), amplitudes, color=colour, label=motion)
        axes.legend()
    translation.set_ylabel("exciting force (N/m)" if quantity == "force" else "motion (m/m)")
    rotation.set_ylabel("exciting moment (N m/m)" if quantity == "force" else "rotation (rad/m)")


def sweep_figure(sweep: Sequence[Theory]) -> Figure:
    """Draw the wavelength and the speeds against period, and below them Kr, Kt and a section's response."""
    motions = [motion for wave in sweep if wave.body for motion in wave.body.motion.values()]
    body_quantities = ["force"] if motions else []
    if any(motion.amplitude for motion in motions):
        body_quantities.append("motion")
    row_count = (2 if sweep[0].models else 1) + len(body_quantities)
    figure = new_figure(0.4 + 2.2 * row_count)
    grid = figure.subplots(row_count, 2, sharex=True, squeeze=False)
    _draw_dispersion(grid[0, 0], grid[0, 1], sweep)
    if sweep[0].models:
        _draw_models(figure, grid[1, 0], grid[1, 1], sweep)
    for (translation, rotation), quantity in zip(grid[2:], body_quantities, strict=False):
        _draw_body(translation, rotation, sweep, quantity)
    for axes in grid[-1]:
        axes.set_xlabel(axis_label("period"))
    return figure
