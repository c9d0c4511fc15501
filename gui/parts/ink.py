"""Traces as one picture, in which each column of pixels is filled from a trace's least to its most.

That costs the same for 64 traces as for one, and for a thick line as for a thin one. Curves cost ten times as much.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from ...plumbing import Floats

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
