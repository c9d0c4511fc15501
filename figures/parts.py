"""The labels, arrows and sketches that several figures share."""

from typing import Any

from matplotlib.axes import Axes

from wavetank.analysis.report.figures.style import BED_COLOUR, GREY, TRACE_COLOUR

Point = tuple[float, float]

DEPTH = 0.6
MM = 1000
WATER_COLOUR = "#dcecf7"
LIGHT_GREY = "#b4b4b4"


def label(axes: Axes, text: str, at: Point, offset: Point = (0, 0), colour: str = TRACE_COLOUR, **style: Any) -> None:
    """Write a text beside a point. The `offset` is in typographic points, and its signs say on which side."""
    sideways, upwards = offset
    horizontal = "center" if not sideways else "left" if sideways > 0 else "right"
    vertical = "center" if not upwards else "bottom" if upwards > 0 else "top"
    style = {"ha": horizontal, "va": vertical, "color": colour, "annotation_clip": False} | style
    axes.annotate(text, at, offset, textcoords="offset points", **style)


def arrow(axes: Axes, start: Point, end: Point, colour: str = TRACE_COLOUR, heads: str = "->") -> None:
    """Draw an arrow between two points."""
    style = {"arrowstyle": heads, "color": colour, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style, annotation_clip=False)


def dimension(axes: Axes, text: str, start: Point, end: Point, offset: Point, colour: str = TRACE_COLOUR) -> None:
    """Mark the distance between two points, and name it beside its middle."""
    arrow(axes, start, end, colour, "<->")
    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    label(axes, text, middle, offset, colour)


def sketch_flume(axes: Axes, length: float, probes: dict[str, float]) -> None:
    """Sketch a flume of depth 1 from the side, with the wavemaker at the left and the beach at the right."""
    axes.fill_between([0, length], -1, 0, color=WATER_COLOUR, linewidth=0)
    axes.fill([0, 0.88 * length, length, length, 0], [-1, -1, 0.15, -1.08, -1.08], color=BED_COLOUR, linewidth=0)
    axes.plot([0, 0], [-1, 0.25], color="black", linewidth=3, solid_capstyle="butt", clip_on=False)
    for name, x in probes.items():
        axes.plot([x, x], [-0.2, 0.25], color=GREY)
        label(axes, name, (x, 0.25), (0, 1))
    axes.set(xlim=(0, length), ylim=(-1.1, 0.6))
    axes.set_axis_off()
