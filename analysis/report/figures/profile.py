"""The figures of two surveys: the profiles with their change, and the damage along each line."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...profile.change import ProfileChange
from ...profile.lines import gaps_of
from ...profile.surveys import Line
from ...profile.zones import DEPOSITION, EROSION
from .style import BLUE, GREEN, GREY, RED, TRACE_COLOUR, Drawings, legend_above, new_figure, stacked_axes

_MAX_NAMED_LINES = 12


def _broken_at_gaps(line: Line) -> tuple[np.ndarray, np.ndarray]:
    after_gaps = np.flatnonzero(gaps_of(line)) + 1
    return np.insert(line.x, after_gaps, np.nan), np.insert(line.z, after_gaps, np.nan)


def _draw_beach(axes: Axes, change: ProfileChange, level: float) -> None:
    axes.axhline(level, color=BLUE, linewidth=0.6, label="still water")
    shoreline = change.shoreline_after
    if shoreline and change.dean_a_after:
        profile = change.after
        sea_end = profile.x[profile.z.argmin()]
        x = np.linspace(shoreline.value, sea_end, 200)
        depth = change.dean_a_after.value * np.abs(x - shoreline.value) ** (2 / 3)
        shown = level - depth >= profile.z.min()
        axes.plot(x[shown], level - depth[shown], color=GREEN, linestyle="--", label="Dean's profile")
    if change.bar_x and change.bar_depth:
        axes.plot(change.bar_x.value, level - change.bar_depth.value, "v", color=BLUE, label="bar")


def profiles_figure(change: ProfileChange) -> Figure:
    """Draw the two mean profiles, and below them the change with the zones that were integrated."""
    zones = change.zones
    figure = new_figure(4.4 if zones else 2.8)
    top, *below = stacked_axes(figure, (3, 2) if zones else (1,))
    top.plot(*_broken_at_gaps(change.before), color=GREY, linewidth=0.8, label="before")
    top.plot(*_broken_at_gaps(change.after), color=TRACE_COLOUR, label="after")
    if change.options.water_level is not None:
        _draw_beach(top, change, change.options.water_level)
    top.set_ylabel("z (m)")
    legend_above(top, 5)
    if zones:
        axes = below[0]
        x, rise = _broken_at_gaps(zones.change)
        axes.plot(x, 1000 * rise, color=TRACE_COLOUR, linewidth=0.6)
        axes.axhline(0, color=GREY, linewidth=0.5)
        for sign, colour, label in ((EROSION, RED, "erosion"), (DEPOSITION, BLUE, "deposition")):
            counted = 1000 * zones.change.z * (zones.sign == sign)
            axes.fill_between(zones.change.x, counted, color=colour, alpha=0.5, linewidth=0, label=label)
        axes.set_ylabel("after − before (mm)")
        legend_above(axes, 2)
    figure.axes[-1].set_xlabel("x (m)")
    return figure


def lines_figure(change: ProfileChange) -> Figure:
    """Draw the damage along each line, or its eroded area, beside that of the mean profile."""
    name, label = ("damage", "damage S") if change.damage else ("eroded_area", "eroded area (m²)")
    lines = [line for line in change.lines if getattr(line, name)]
    values = [getattr(line, name) for line in lines]
    numbers = np.arange(1, len(lines) + 1)
    figure = new_figure(2.4)
    axes = figure.subplots()
    axes.errorbar(numbers, [each.value for each in values], [each.u95 for each in values], fmt="o", color=RED)
    axes.axhline(getattr(change, name).value, color=TRACE_COLOUR, label="mean profile")
    if change.damage and change.damage_van_der_meer:
        axes.axhline(change.damage_van_der_meer.value, color=GREEN, linestyle="--", label="Van der Meer (1988)")
    if len(lines) <= _MAX_NAMED_LINES:
        axes.set_xticks(numbers, [line.name for line in lines])
    axes.set(xlabel="line", ylabel=label, xlim=(0.5, len(lines) + 0.5))
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    legend_above(axes, 2)
    return figure


def profile_drawings(change: ProfileChange) -> Drawings:
    """Return the figure of the profiles, and that of the lines if there are several."""
    caption = "The mean profiles, without their spikes."
    if change.zones:
        caption += " Below is their change, in which the areas that were counted are shaded."
    drawings: Drawings = {"profiles": (caption, partial(profiles_figure, change))}
    if change.lines:
        drawings["lines"] = "The erosion along each line, with its 95 % uncertainty.", partial(lines_figure, change)
    return drawings
