"""The sketch of the flume."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ....tank import Tank
from ....tank.setup.coastal import crest_freeboard
from ....tank.setup.geometry import flume_extent, obstacle_span, structure_outline
from ...results.result import Result
from ..spacing import spread_labels
from .style import GREEN, GREY, GROUP_COLOURS, WIDTH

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
