"""The figure of a wall: the pressures at the moment of the largest force, beside Goda's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....tank.setup.sensors import WALL_FORCE
from ...results.channels import PlotData
from ...results.result import Result
from ...results.walls import GodaLoads, PressureProfile
from ...signal.min_max import min_max_line
from .style import BLUE, GREY, RED, TRACE_COLOUR, new_figure

# The force is shown for this many wave periods on each side of its largest value.
_PERIODS_EACH_SIDE = 1.5


def _draw_goda(axes: Axes, goda: GodaLoads, depth: float) -> None:
    loaded_height = goda.reach if goda.freeboard is None else min(goda.reach, goda.freeboard)
    pressure = np.array([goda.p3, goda.p1, goda.p4, 0]) / 1000
    heights = [0, depth, depth + loaded_height, depth + loaded_height]
    label = "Goda (1974)" if goda.valid else "Goda (1974), not for impacts"
    axes.plot(pressure, heights, color=RED, linestyle="-" if goda.valid else "--", label=label)


def _draw_profile(axes: Axes, profile: PressureProfile, depth: float) -> None:
    axes.fill_betweenx(profile.along, profile.integrated / 1000, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(profile.integrated / 1000, profile.along, color=BLUE, linewidth=0.6, label="as integrated")
    axes.plot(np.array(profile.pressure) / 1000, profile.above_bed, "o", color=BLUE, label="sensors", clip_on=False)
    axes.axhline(depth, color=GREY, linewidth=0.6, linestyle=":", label="still water")
    axes.set(xlabel="dynamic pressure (kPa)", ylabel="height above the bed (m)")


def _draw_force(axes: Axes, force: PlotData, time: float, period: float) -> None:
    near = slice(*np.searchsorted(force.time, time + _PERIODS_EACH_SIDE * period * np.array([-1, 1])))
    axes.plot(*min_max_line(force.time[near], force.values[near]), color=TRACE_COLOUR, linewidth=0.7)
    axes.axvline(time, color=BLUE, linewidth=3, alpha=0.2, zorder=0, label="the time of the profile")
    axes.set(xlabel="time (s)", ylabel="force (N/m)")


def wall_figure(result: Result) -> Figure:
    """Draw the pressure profile at the moment of the largest force, and the force around that moment."""
    wall = result.wall
    assert wall and wall.profile and wall.depth is not None
    figure = new_figure(3.2)
    profile_axes, force_axes = figure.subplots(1, 2)
    _draw_profile(profile_axes, wall.profile, wall.depth)
    if force := result.channels[WALL_FORCE].plot_data:
        _draw_force(force_axes, force, wall.profile.time, result.period.value if result.period else 1.0)
    if wall.goda:
        _draw_goda(profile_axes, wall.goda, wall.depth)
        force_axes.axhline(wall.goda.force, color=RED, linestyle="-" if wall.goda.valid else "--")
    profile_axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper right", ncols=3)
    return figure
