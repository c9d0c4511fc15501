"""Traces as one picture, in which each column of pixels is filled from a trace's least to its most.

That costs the same for 64 traces as for one, and for a thick line as for a thin one. Curves cost ten times as much.

Traces one above another in a single plot.
"""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from ...plumbing import Floats
from .plots import Plot

_FAR = 30_000  # pixels; off any screen, and within 16 bits


def column_ranges(time: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The least and the most, between each two `edges`, of straight lines through the points. NaN where none is."""
    after = np.searchsorted(time, edges)
    left = np.clip(after - 1, 0, time.size - 2)
    share = (edges - time[left]) / (time[left + 1] - time[left])
    share[(share < 0) | (share > 1)] = np.nan
    before = values[:, left]
    at_edges = before + (values[:, left + 1] - before) * share.astype(values.dtype)
    lows = np.minimum(at_edges[:, :-1], at_edges[:, 1:])
    highs = np.maximum(at_edges[:, :-1], at_edges[:, 1:])
    counts = np.diff(after)
    for nth in range(counts.max()):  # the points inside a column, of which there are only ever a few
        inside = np.where(counts > nth, values[:, np.minimum(after[:-1] + nth, time.size - 1)], lows)
        lows, highs = np.fmin(lows, inside), np.fmax(highs, inside)
    return lows, highs


class Ink(pg.GraphicsObject):
    """Lane n lies within half of height -n. A trace that leaves its lane runs along the lane's edge."""

    def __init__(self) -> None:
        super().__init__()
        self._image, self._place, self._colours = QImage(), QRectF(), [0]
        self._pixels: Any = None  # the image does not own them

    def set_colours(self, lanes: Sequence[str], paper: str, zero_line: str, crest: str, trough: str) -> None:
        """One for each lane. The picture is opaque, which is quicker to draw."""
        distinct = list(dict.fromkeys(lanes))
        self._colours = [QColor(colour).rgb() for colour in (paper, zero_line, crest, trough, *distinct)]
        self._of_lane = np.array([4 + distinct.index(colour) for colour in lanes], np.uint8)
        self._image.setColorTable(self._colours)
        self.update()

    def draw(self, time: Floats, heights: Floats, view: QRectF, size: tuple[int, int], pen: int) -> None:
        """Fill `view`, which is `size` pixels wide and high, with lines `pen` pixels thick."""
        self.prepareGeometryChange()
        self._place, self._image, (width, height) = view, QImage(), size
        if time.size < 2 or not len(heights):
            return
        per_lane = height / view.height()
        top = view.bottom()  # Qt's rectangles have their greatest y at the bottom
        middles = ((top + np.arange(len(heights))) * per_lane).astype(np.float32)[:, None]
        rows = (top - heights.astype(np.float32, copy=False)) * per_lane
        np.clip(rows, middles - per_lane / 2 + 1, middles + per_lane / 2 - 1, out=rows)
        lows, highs = column_ranges(time, rows, np.linspace(view.left(), view.right(), width + 1))
        if pen > 1:  # as thick sideways as upwards
            lows[:, 1:] = np.minimum(lows[:, 1:], lows[:, :-1])
            highs[:, 1:] = np.maximum(highs[:, 1:], highs[:, :-1])
        absent = np.isnan(lows)
        lows = np.where(absent, _FAR, lows - (pen - 1) / 2)
        highs = np.where(absent, 0, highs + (pen - 1) / 2)
        row = np.arange(height, dtype=np.int16)[:, None]
        lane = np.clip(np.rint((row[:, 0] + 0.5) / per_lane - top), 0, len(heights) - 1).astype(int)
        inked = (row >= lows.astype(np.int16)[lane]) & (row <= highs.astype(np.int16)[lane])
        self._pixels = inked.view(np.uint8) * self._of_lane[lane, None]
        zeros = np.clip(middles[:, 0].astype(int), 0, height - 1)
        self._pixels[zeros] = np.maximum(self._pixels[zeros], 1)
        self._show_pixels()

    def stamp(self, crests: Floats, troughs: Floats, size: int) -> None:
        """Add triangles of `size` pixels to what was last drawn, at each row of times and row of heights."""
        if self._image.isNull():
            return
        view, (height, width) = self._place, self._pixels.shape
        down, across = np.nonzero(np.abs(np.arange(size) - size // 2) <= np.arange(size)[:, None] / 2 + 0.25)
        for colour, side, (times, heights) in ((2, 1, crests), (3, -1, troughs)):
            known = np.isfinite(heights)
            column = ((times[known] - view.left()) / view.width() * width).astype(int)[:, None] + across - size // 2
            middle = ((view.bottom() - heights[known]) / view.height() * height).astype(int)[:, None]
            row = middle + side * (down - size * 2 // 3)
            inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
            self._pixels[row[inside], column[inside]] = colour
        self._show_pixels()

    def _show_pixels(self) -> None:
        height, width = self._pixels.shape
        self._image = QImage(self._pixels.data, width, height, width, QImage.Format.Format_Indexed8)
        self._image.setColorTable(self._colours)

    def boundingRect(self) -> QRectF:
        return self._place

    def paint(self, painter: QPainter, option: Any, /, widget: Any = None) -> None:
        # Pixel for pixel: under the view's transform the picture would be resampled.
        corner = painter.transform().mapRect(self._place).topLeft()
        painter.resetTransform()
        self._image.setDevicePixelRatio(painter.device().devicePixelRatioF())
        painter.drawImage(corner.toPoint(), self._image)


# The share of a lane's height that its scale spans, each way.
HALF = 0.5
# With more lanes than these, they are too narrow for marks and for every name; and for large ones.
MOST_MARKED, MOST_LARGE = 24, 8
_ROUND = np.outer(10.0 ** np.arange(-4, 7), [1, 1.5, 2, 3, 4, 5, 6, 8]).ravel()
_LEAST_SCALE = {"mm": 2.0, "V": 0.02}


@dataclass(frozen=True)
class Lane:
    """Shows factor × value + offset of the channel in `row`: about that zero if it is `zeroed`, else about its mean.

    Probes, which have a `group`, share a scale with all others in their unit, unless one is given its own `scale`. A
    `gain` enlarges the trace. Neither alters a value: the lane's label says what its height stands for.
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


def _short(name: str) -> str:
    return name if len(name) <= 12 else f"{name[:5]}…{name[-6:]}"


class Lanes(Plot):
    """Scales and centres change only when they must, so that the traces do not breathe."""

    def __init__(self) -> None:
        super().__init__("time (s)", mouse=True)
        self.lanes: list[Lane] = []
        self._turns = [np.empty((3, 0))] * 2
        self._centre = self._scale = np.empty(0)
        self.ink = Ink()
        self.item.addItem(self.ink, ignoreBounds=True)
        self.ink.setZValue(-3)
        self.box.disableAutoRange()
        for axis in map(self.item.getAxis, ("left", "bottom")):
            for part in (axis, axis.label):  # or their text is drawn anew with every frame
                part.setCacheMode(part.CacheMode.DeviceCoordinateCache)
        self.item.getAxis("left").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 1.5)])
        self.item.getAxis("bottom").setStyle(maxTickLevel=1, maxTextLevel=1)

    def set_lanes(self, lanes: Sequence[Lane]) -> None:
        """From the top down."""
        self.lanes, font = list(lanes), self.font()
        font.setPointSizeF(font.pointSizeF() * (1.25 if len(lanes) <= MOST_LARGE else 1))
        self.item.getAxis("left").setTickFont(font)
        self._centre, self._scale = np.zeros(len(lanes)), np.zeros(len(lanes))
        self.mark({})
        self.ink.draw(np.empty(0), np.empty((0, 0)), self.box.viewRect(), (1, 1), 1)
        self.box.setYRange(0.5 - max(len(lanes), 1), 0.5, padding=0.01)
        self._label()
        self.restyle()

    def restyle(self) -> None:
        """Colour by group, as the reports do."""
        theme, colours = self.theme, [self.theme.of_group(lane.group) for lane in self.lanes]
        self.ink.set_colours(colours, theme.base, theme.line, theme.series[4], theme.text)

    @property
    def pixels(self) -> int:
        """Across the traces."""
        return max(round(self.box.width() * self.devicePixelRatioF()), 100)

    def draw(self, time: Floats, values: Floats, origin: float = 0.0) -> None:
        """`values` has a row for every channel, shown or not. The time axis counts from `origin`."""
        if not self.lanes:
            return
        factor, offset = np.array([(lane.factor, lane.offset) for lane in self.lanes]).T[..., None]
        shown = (factor * values[[lane.row for lane in self.lanes]] + offset).astype(np.float32)
        whole = np.isfinite(shown).all(axis=1)
        if time.size and self._fit(shown, whole):
            self._label()
        heights = self._heights(shown, np.arange(len(self.lanes))[:, None])
        density = self.devicePixelRatioF()
        size = (self.pixels, max(round(self.box.height() * density), 1))
        pen = 2 if len(self.lanes) <= MOST_MARKED else 1
        self.ink.draw(time - origin, heights, self.box.viewRect(), size, round(pen * density))
        crests, troughs = (
            np.array([t - origin, np.clip(self._heights(level, n.astype(int)), -n - HALF, HALF - n)])
            for t, level, n in self._turns
        )
        self.ink.stamp(crests, troughs, round(density * (4.5 if len(self.lanes) <= MOST_LARGE else 2.5) + 0.1) * 2 + 1)

    @property
    def scales(self) -> Floats:
        """What half of each lane's height stands for."""
        return np.array([(lane.scale or own) / lane.gain for lane, own in zip(self.lanes, self._scale, strict=True)])

    def heights_in(self, place: int, values: Floats) -> Floats:
        """Return where these values of a lane's channel are drawn, within that lane. It must have been drawn."""
        lane = self.lanes[place]
        heights = self._heights(lane.factor * values + lane.offset, np.array([place]))
        return np.clip(heights, -place - HALF, HALF - place)

    def _heights(self, shown: Floats, lanes: Any) -> Floats:
        factor = HALF / np.where(scales := self.scales, scales, 1)[lanes]
        return shown * factor.astype(shown.dtype) - (self._centre[lanes] * factor + lanes).astype(shown.dtype)

    def _fit(self, shown: Floats, whole: Any) -> bool:
        """Choose centres and scales, and say whether they changed."""
        if not whole.all():
            known = np.isfinite(shown)
            known_mean = np.where(known, shown, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
            shown = np.where(known, shown, known_mean[:, None])
        mean = np.where([lane.zeroed for lane in self.lanes], 0, shown.mean(axis=1))
        centre = np.where(np.abs(mean - self._centre) > 0.1 * self._scale, mean, self._centre)
        reach = np.maximum(shown.max(axis=1) - centre, centre - shown.min(axis=1))
        scale = self._scale.copy()
        keys = np.array([f"{lane.unit} {lane.group is None and lane.row}" for lane in self.lanes])
        for key, lane in dict(zip(keys.tolist(), self.lanes, strict=True)).items():
            sharing = np.sort(reach[keys == key])
            # One probe that has gone wild must not flatten all the others.
            needed = min(sharing[-1], 4 * sharing[-2]) if sharing.size > 2 else sharing[-1]
            needed = max(needed, _LEAST_SCALE.get(lane.unit, 1e-3))
            if not 0.4 * scale[keys == key][0] < needed <= 1.0 * scale[keys == key][0]:
                scale[keys == key] = _ROUND[min(np.searchsorted(_ROUND, 1.1 * needed), _ROUND.size - 1)]
        changed = not (np.array_equal(centre, self._centre) and np.array_equal(scale, self._scale))
        self._centre, self._scale = centre, scale
        return changed

    def _label(self) -> None:
        pairs = list(zip(self.lanes, self.scales.tolist(), strict=True))
        units = dict.fromkeys(f"±{scale:.3g} {lane.unit}" for lane, scale in pairs if lane.group and scale)
        ticks = [
            (-place, _short(lane.name) + (f" ±{scale:.3g} {lane.unit}" if not lane.group or len(units) > 1 else ""))
            for place, (lane, scale) in enumerate(pairs)
        ]
        about = "still water" if pairs and all(lane.zeroed for lane in self.lanes if lane.group) else "its mean"
        self.item.getAxis("left").setTicks([ticks[:: 1 + max(len(pairs) - 1, 0) // MOST_MARKED]])
        shared = f"each trace: {next(iter(units))} around {about}" if len(units) == 1 else f"level around {about}"
        self.set_label("left", html.escape(shared) if units else "level")

    def mark(self, marks: Mapping[str, tuple[Floats, Floats]]) -> None:
        """Each probe's crests and troughs, as a row of times and a row of raw values, for the next drawing."""
        few = len(self.lanes) <= MOST_MARKED
        marked = [(n, lane) for n, lane in enumerate(self.lanes) if few and lane.name in marks]
        own = [[(place, lane, *marks[lane.name][which]) for place, lane in marked] for which in (0, 1)]
        parts = [[[t, lane.factor * v + lane.offset, np.full(t.size, n)] for n, lane, t, v in each] for each in own]
        self._turns = [np.hstack([np.empty((3, 0)), *each]) for each in parts]
