"""Traces one above another in a single plot, each in a lane of its own.

Lane n lies within half a unit of the height -n. All the traces are drawn as one raster image, in which each column of
pixels is filled from a trace's minimum to its maximum. That costs the same for 64 traces as for one, and for a thick
line as for a thin one. Curves would cost ten times as much.
"""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from ...analysis.live.snapshot import WaveMarks
from ...plumbing import Floats, Indices
from .plots import Plot

HALF_LANE = 0.5
# With more lanes than this, they are too narrow for marks, for thick lines and for every name.
MAX_MARKED_LANES = 24
# With more lanes than this, they are too narrow for large names and large marks.
MAX_LARGE_LANES = 8
# A lane's scale is one of these round numbers.
_ROUND_SCALES = np.outer(10.0 ** np.arange(-4, 7), [1, 1.5, 2, 3, 4, 5, 6, 8]).ravel()
# The scale is never smaller than this, so that noise does not fill the lane.
_MIN_SCALE = {"mm": 2.0, "V": 0.02}
_MIN_OTHER_SCALE = 1e-3
# The scale shrinks once the traces take less than this share of it.
_MIN_SCALE_USE = 0.4
# A lane is centred anew once its mean has moved by this share of its scale.
_MAX_CENTRE_SHIFT = 0.1
# This row of pixels is off any screen, and still fits into 16 bits.
_OFF_SCREEN = 30_000
# These are the places of the colours in the image's table. The traces' colours follow them.
_ZERO_LINE, _CREST, _TROUGH, _FIRST_TRACE = range(1, 5)


def column_ranges(time: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Return the minimum and the maximum, between each two `edges`, of straight lines through the points.

    `values` has a row for each trace. The result is NaN where a trace has no line.
    """
    first_after = np.searchsorted(time, edges)
    left = np.clip(first_after - 1, 0, time.size - 2)
    fraction = (edges - time[left]) / (time[left + 1] - time[left])
    fraction[(fraction < 0) | (fraction > 1)] = np.nan
    left_values = values[:, left]
    at_edges = left_values + (values[:, left + 1] - left_values) * fraction.astype(values.dtype)
    lows = np.minimum(at_edges[:, :-1], at_edges[:, 1:])
    highs = np.maximum(at_edges[:, :-1], at_edges[:, 1:])

    points_inside = np.diff(first_after)  # A column has only a few, since the traces are decimated.
    for nth in range(points_inside.max()):
        nth_point = np.minimum(first_after[:-1] + nth, time.size - 1)
        inside = np.where(points_inside > nth, values[:, nth_point], lows)
        lows = np.fmin(lows, inside)
        highs = np.fmax(highs, inside)
    return lows, highs


class TraceRaster(pg.GraphicsObject):
    """The image of all the traces. A trace that leaves its lane runs along the lane's edge."""

    def __init__(self) -> None:
        super().__init__()
        self._image = QImage()
        self._view = QRectF()
        self._colour_table = [0]
        self._lane_colours = np.empty(0, np.uint8)
        self._pixels: Any = None  # The image does not own its pixels, so they are kept here.

    def set_colours(self, lanes: Sequence[str], paper: str, zero_line: str, crest: str, trough: str) -> None:
        """Set a colour for each lane, and the other colours. The image is opaque, which is quicker to draw."""
        distinct = list(dict.fromkeys(lanes))
        self._colour_table = [QColor(colour).rgb() for colour in (paper, zero_line, crest, trough, *distinct)]
        self._lane_colours = np.array([_FIRST_TRACE + distinct.index(colour) for colour in lanes], np.uint8)
        self._image.setColorTable(self._colour_table)
        self.update()

    def clear(self, view: QRectF) -> None:
        """Show nothing in this view."""
        self.prepareGeometryChange()
        self._view = view
        self._image = QImage()

    def draw(self, time: Floats, heights: Floats, view: QRectF, size: tuple[int, int], thickness: int) -> None:
        """Fill `view`, which is `size` pixels wide and high, with a line of this thickness for each row of heights."""
        self.clear(view)
        lane_count = len(heights)
        if time.size < 2 or not lane_count:
            return
        width, height = size
        lane_pixels = height / view.height()
        top = view.bottom()  # Qt's rectangles have their greatest y at the bottom.

        # From here on, a height is a row of pixels, and rows count from the top.
        middles = ((top + np.arange(lane_count)) * lane_pixels).astype(np.float32)[:, None]
        trace_rows = (top - heights.astype(np.float32, copy=False)) * lane_pixels
        np.clip(trace_rows, middles - lane_pixels / 2 + 1, middles + lane_pixels / 2 - 1, out=trace_rows)
        first_rows, last_rows = column_ranges(time, trace_rows, np.linspace(view.left(), view.right(), width + 1))
        if thickness > 1:  # This makes a line as thick sideways as it is upwards.
            first_rows[:, 1:] = np.minimum(first_rows[:, 1:], first_rows[:, :-1])
            last_rows[:, 1:] = np.maximum(last_rows[:, 1:], last_rows[:, :-1])
        is_gap = np.isnan(first_rows)
        first_rows = np.where(is_gap, _OFF_SCREEN, first_rows - (thickness - 1) / 2).astype(np.int16)
        last_rows = np.where(is_gap, 0, last_rows + (thickness - 1) / 2).astype(np.int16)

        rows = np.arange(height, dtype=np.int16)
        lane_of_row = np.clip(np.rint((rows + 0.5) / lane_pixels - top), 0, lane_count - 1).astype(int)
        is_on_trace = (rows[:, None] >= first_rows[lane_of_row]) & (rows[:, None] <= last_rows[lane_of_row])
        # The paper is colour 0, and this product is much quicker than np.where.
        self._pixels = is_on_trace.view(np.uint8) * self._lane_colours[lane_of_row, None]
        zero_rows = np.clip(middles[:, 0].astype(int), 0, height - 1)
        self._pixels[zero_rows] = np.maximum(self._pixels[zero_rows], _ZERO_LINE)
        self._show_pixels()

    def add_marks(self, crests: Floats, troughs: Floats, size: int) -> None:
        """Add triangles of `size` pixels to what was last drawn. Each array has a row of times and one of heights."""
        if self._image.isNull():
            return
        self._add_triangles(crests, size, _CREST, direction=1)
        self._add_triangles(troughs, size, _TROUGH, direction=-1)
        self._show_pixels()

    def _add_triangles(self, points: Floats, size: int, colour: int, direction: int) -> None:
        """Add a triangle at each point. It points up for a direction of 1, and down for -1."""
        view = self._view
        height, width = self._pixels.shape
        from_axis = np.abs(np.arange(size) - size // 2)
        half_widths = np.arange(size)[:, None] / 2 + 0.25
        down, across = np.nonzero(from_axis <= half_widths)

        times, heights = points[:, np.isfinite(points[1])]
        centre_columns = ((times - view.left()) / view.width() * width).astype(int)
        centre_rows = ((view.bottom() - heights) / view.height() * height).astype(int)
        columns = centre_columns[:, None] + across - size // 2
        rows = centre_rows[:, None] + direction * (down - size * 2 // 3)
        is_inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        self._pixels[rows[is_inside], columns[is_inside]] = colour

    def _show_pixels(self) -> None:
        height, width = self._pixels.shape
        self._image = QImage(self._pixels.data, width, height, width, QImage.Format.Format_Indexed8)
        self._image.setColorTable(self._colour_table)

    def boundingRect(self) -> QRectF:
        return self._view

    def paint(self, painter: QPainter, option: Any, /, widget: Any = None) -> None:
        # The image is drawn pixel for pixel. Under the view's transform it would be resampled.
        corner = painter.transform().mapRect(self._view).topLeft()
        painter.resetTransform()
        self._image.setDevicePixelRatio(painter.device().devicePixelRatioF())
        painter.drawImage(corner.toPoint(), self._image)


@dataclass(frozen=True)
class Lane:
    """A lane that shows factor × value + offset of the channel in `row`, in `unit`.

    The trace is centred on zero if it is `zeroed`, and else on its mean. Probes, which have a `group`, share a scale
    with all other probes in their unit, unless one is given its own `scale`. A `gain` enlarges the trace. Neither
    alters a value: the lane's label says what its height stands for.
    """

    row: int
    name: str
    unit: str
    group: str | None
    factor: float = 1.0
    offset: float = 0.0
    zeroed: bool = False
    scale: float | None = None
    gain: float = 1.0


def _shorten(name: str) -> str:
    return name if len(name) <= 12 else f"{name[:5]}…{name[-6:]}"


def _fill_gaps_with_mean(values: Floats) -> Floats:
    """Return the rows with each gap replaced by the row's mean, so that a gap changes neither centre nor scale."""
    is_finite = np.isfinite(values)
    if is_finite.all():
        return values
    means = np.where(is_finite, values, 0).sum(axis=1) / np.maximum(is_finite.sum(axis=1), 1)
    return np.where(is_finite, values, means[:, None])


def _shared_scale(excursions: Floats, unit: str, present_scale: float) -> float:
    """Return the scale for lanes whose traces go this far from their centres. A scale that still suits them stays."""
    ordered = np.sort(excursions)
    needed = ordered[-1]
    if ordered.size > 2:  # One probe that has gone wild must not flatten all the others.
        needed = min(needed, 4 * ordered[-2])
    needed = max(needed, _MIN_SCALE.get(unit, _MIN_OTHER_SCALE))
    if _MIN_SCALE_USE * present_scale < needed <= present_scale:
        return present_scale
    return _ROUND_SCALES[min(np.searchsorted(_ROUND_SCALES, 1.1 * needed), _ROUND_SCALES.size - 1)]


class LanesPlot(Plot):
    """The plot of the lanes. Scales and centres change only when they must, so that the traces do not jitter."""

    def __init__(self) -> None:
        super().__init__("time (s)", mouse=True)
        self.lanes: list[Lane] = []
        self._centres = np.empty(0)
        self._automatic_scales = np.empty(0)
        # Each of these has a row of times, a row of values in the lane's unit, and a row of lane indices.
        self._crests = np.empty((3, 0))
        self._troughs = np.empty((3, 0))
        self._raster = TraceRaster()
        self.item.addItem(self._raster, ignoreBounds=True)
        self._raster.setZValue(-3)
        self.box.disableAutoRange()
        for side in ("left", "bottom"):
            axis = self.item.getAxis(side)
            for part in (axis, axis.label):  # Without a cache, their text would be drawn anew in every frame.
                part.setCacheMode(part.CacheMode.DeviceCoordinateCache)
        self.item.getAxis("left").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 1.5)])
        self.item.getAxis("left").setTicks([[]])  # Its ticks are the lanes' names, and never numbers.
        self.item.getAxis("bottom").setStyle(maxTickLevel=1, maxTextLevel=1)

    @property
    def pixels(self) -> int:
        """The width of the traces in pixels."""
        return max(round(self.box.width() * self.devicePixelRatioF()), 100)

    @property
    def scales(self) -> Floats:
        """What half of each lane's height stands for, in the lane's unit."""
        pairs = zip(self.lanes, self._automatic_scales, strict=True)
        return np.array([(lane.scale or automatic) / lane.gain for lane, automatic in pairs])

    def set_lanes(self, lanes: Sequence[Lane]) -> None:
        """Show these lanes, from the top down. They are empty until the next `draw`."""
        self.lanes = list(lanes)
        font = self.font()
        if len(lanes) <= MAX_LARGE_LANES:
            font.setPointSizeF(1.25 * font.pointSizeF())
        self.item.getAxis("left").setTickFont(font)
        self._centres = np.zeros(len(lanes))
        self._automatic_scales = np.zeros(len(lanes))
        self.set_marks({})
        self._raster.clear(self.box.viewRect())
        self.box.setYRange(HALF_LANE - max(len(lanes), 1), HALF_LANE, padding=0.01)
        self._label_lanes()
        self.restyle()

    def restyle(self) -> None:
        """Colour the traces by their groups, as the reports do."""
        theme = self.theme
        colours = [theme.group_colour(lane.group) for lane in self.lanes]
        self._raster.set_colours(colours, paper=theme.base, zero_line=theme.line, crest=theme.red, trough=theme.text)

    def set_marks(self, marks: Mapping[str, WaveMarks]) -> None:
        """Set each probe's crests and troughs for the next `draw`."""
        if len(self.lanes) > MAX_MARKED_LANES:
            marks = {}
        self._crests = self._in_lanes({name: mark.crests for name, mark in marks.items()})
        self._troughs = self._in_lanes({name: mark.troughs for name, mark in marks.items()})

    def _in_lanes(self, points: Mapping[str, Floats]) -> Floats:
        """Join each channel's times and values into one array of times, values in the lane's unit, and lanes."""
        parts = [np.empty((3, 0))]
        for index, lane in enumerate(self.lanes):
            if lane.name in points:
                times, values = points[lane.name]
                parts.append(np.array([times, lane.factor * values + lane.offset, np.full(times.size, index)]))
        return np.hstack(parts)

    def draw(self, time: Floats, values: Floats, origin: float = 0.0) -> None:
        """Draw the traces. `values` has a row for every channel, shown or not. The time axis counts from `origin`."""
        if not self.lanes:
            return
        factors = np.array([[lane.factor] for lane in self.lanes])
        offsets = np.array([[lane.offset] for lane in self.lanes])
        rows = [lane.row for lane in self.lanes]
        in_units = (factors * values[rows] + offsets).astype(np.float32)
        if time.size:
            self._fit_scales(in_units)
        heights = self._heights(in_units, np.arange(len(self.lanes))[:, None])

        pixel_ratio = self.devicePixelRatioF()
        size = (self.pixels, max(round(self.box.height() * pixel_ratio), 1))
        thickness = 2 if len(self.lanes) <= MAX_MARKED_LANES else 1
        self._raster.draw(time - origin, heights, self.box.viewRect(), size, round(thickness * pixel_ratio))
        mark_radius = 4.6 if len(self.lanes) <= MAX_LARGE_LANES else 2.6
        crests = self._mark_positions(self._crests, origin)
        troughs = self._mark_positions(self._troughs, origin)
        self._raster.add_marks(crests, troughs, size=2 * round(mark_radius * pixel_ratio) + 1)

    def _mark_positions(self, marks: Floats, origin: float) -> Floats:
        times, in_units, lane_indices = marks
        return np.array([times - origin, self._heights_within_lanes(in_units, lane_indices.astype(int))])

    def heights_in_lane(self, index: int, values: Floats) -> Floats:
        """Return where these values of a lane's channel are drawn, within that lane. It must have been drawn."""
        lane = self.lanes[index]
        return self._heights_within_lanes(lane.factor * values + lane.offset, np.array([index]))

    def _heights_within_lanes(self, in_units: Floats, lane_indices: Indices) -> Floats:
        return np.clip(self._heights(in_units, lane_indices), -lane_indices - HALF_LANE, -lane_indices + HALF_LANE)

    def _heights(self, in_units: Floats, lane_indices: Indices) -> Floats:
        """Return the heights in the plot of values that are in their lanes' units."""
        scales = self.scales
        height_per_unit = HALF_LANE / np.where(scales, scales, 1)[lane_indices]
        shift = self._centres[lane_indices] * height_per_unit + lane_indices
        return in_units * height_per_unit.astype(in_units.dtype) - shift.astype(in_units.dtype)

    def _fit_scales(self, in_units: Floats) -> None:
        """Choose each lane's centre and scale for these traces, and label the lanes again if any has changed."""
        in_units = _fill_gaps_with_mean(in_units)
        means = np.where([lane.zeroed for lane in self.lanes], 0, in_units.mean(axis=1))
        has_moved = np.abs(means - self._centres) > _MAX_CENTRE_SHIFT * self._automatic_scales
        centres = np.where(has_moved, means, self._centres)
        excursions = np.maximum(in_units.max(axis=1) - centres, centres - in_units.min(axis=1))

        sharing: dict[tuple[str, int | None], list[int]] = {}  # Probes share by their unit. Other channels do not.
        for index, lane in enumerate(self.lanes):
            sharing.setdefault((lane.unit, None if lane.group else lane.row), []).append(index)
        scales = self._automatic_scales.copy()
        for (unit, _), indices in sharing.items():
            scales[indices] = _shared_scale(excursions[indices], unit, scales[indices[0]])

        if not (np.array_equal(centres, self._centres) and np.array_equal(scales, self._automatic_scales)):
            self._centres = centres
            self._automatic_scales = scales
            self._label_lanes()

    def _label_lanes(self) -> None:
        """Name the lanes. A scale that all probes share goes on the axis, and any other beside its lane's name."""
        scales = self.scales.tolist()
        rounded = [float(f"{scale:.3g}") for scale in scales]  # 1500 Pa is then written with no exponent.
        ranges = [f"±{scale:g} {lane.unit}" for lane, scale in zip(self.lanes, rounded, strict=True)]
        probe_ranges = {ranges[index] for index, lane in enumerate(self.lanes) if lane.group and scales[index]}
        ticks = []
        for index, lane in enumerate(self.lanes):
            name = _shorten(lane.name)
            shows_range = not lane.group or len(probe_ranges) > 1
            ticks.append((-index, f"{name} {ranges[index]}" if shows_range else name))
        step = 1 + max(len(ticks) - 1, 0) // MAX_MARKED_LANES
        self.item.getAxis("left").setTicks([ticks[::step]])

        centre = "still water" if all(lane.zeroed for lane in self.lanes if lane.group) else "its mean"
        if len(probe_ranges) == 1:
            label = f"each trace: {probe_ranges.pop()} around {centre}"
        else:
            label = f"level around {centre}" if probe_ranges else "level"
        self.set_label("left", html.escape(label))
