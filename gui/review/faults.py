"""The probes' faults, drawn over their raw traces."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from ...analysis.probes.statistics import ProbeResult
from ...analysis.probes.traces import Annotation, Trace
from ...analysis.report.faults import fault_label, faults_of
from ..parts.lanes import HALF, Lanes

# Every fault has a strip along the top of its lane, of this share of the lane's height.
_STRIP = 0.05
# Samples that are not used lie under a veil, which has this opacity out of 255 and a tint of that one.
_VEIL, _TINT = 130, 45


class FaultMarks:
    """Each faulty probe has shading, a `label`, and a curve of what the other probes predict for it."""

    def __init__(self, plot: Lanes) -> None:
        self._plot = plot
        self._bars: list[Any] = []
        self._faults: dict[int, list[Annotation]] = {}
        self.labels: dict[int, Any] = {}
        self.curves: dict[int, Any] = {}
        self._predicted: Mapping[str, Trace] = {}

    def show(self, probes: Mapping[str, ProbeResult], predicted: Mapping[str, Trace]) -> None:
        """Replace the marks. `redraw` must follow."""
        plot, theme = self._plot, self._plot.theme
        for item in (*self._bars, *self.labels.values(), *self.curves.values()):
            plot.item.removeItem(item)
        self._bars = []
        self.labels = {}
        self.curves = {}
        self._predicted = predicted
        paper = QColor(theme.base)
        paper.setAlpha(_VEIL)
        for place, lane in enumerate(plot.lanes):
            if lane.name not in probes or not (faults := faults_of(probes[lane.name])):
                continue
            lost = [fault for fault in faults if fault.action == "lost"]
            self._shade(lost, place, 1.0, theme.base, _VEIL)
            self._shade(lost, place, 1.0, theme.series[2], _TINT)
            self._shade(faults, place, _STRIP, theme.series[2], 255)
            self._faults[place] = faults
            self.labels[place] = pg.TextItem(fault_label(probes[lane.name]), theme.text, fill=paper)
            self.labels[place].textItem.document().setDocumentMargin(1)
            self._add(self.labels[place], 3)
            if lane.name in predicted:
                self.curves[place] = pg.PlotCurveItem(pen=pg.mkPen(theme.text), connect="finite")
                self._add(self.curves[place], -1)

    def _add(self, item: Any, layer: float) -> None:
        item.setZValue(layer)
        self._plot.item.addItem(item, ignoreBounds=True)

    def _shade(self, faults: Sequence[Annotation], place: int, height: float, colour: str, opacity: int) -> None:
        if not faults:
            return
        fill = QColor(colour)
        fill.setAlpha(opacity)
        starts, ends = np.transpose([(fault.start, fault.end) for fault in faults])
        # The outline keeps a fault in sight that is narrower than a pixel.
        bars = pg.BarGraphItem(x0=starts, x1=ends, y0=HALF - place - height, height=height, brush=fill, pen=fill)
        self._bars.append(bars)
        self._add(bars, -1.5)

    def _place_label(self, place: int, start: float, end: float) -> None:
        """Put it under the first fault in sight, and let it run towards the middle of the view."""
        label = self.labels[place]
        fault = next((fault for fault in self._faults[place] if fault.end > start and fault.start < end), None)
        label.setVisible(fault is not None)
        if fault:
            is_late = fault.start > (start + end) / 2
            label.setAnchor((int(is_late), 1))
            label.setPos(min(fault.end, end) if is_late else max(fault.start, start), -place - HALF)

    def redraw(self) -> None:
        """Follow the view and the lanes' scales."""
        start, end = self._plot.box.viewRange()[0]
        for place in self.labels:
            self._place_label(place, start, end)
        for place, curve in self.curves.items():
            predicted = self._predicted[self._plot.lanes[place].name]
            part = predicted.part((start, end))
            level = predicted.level[part]
            if not np.isfinite(level).any():
                curve.clear()
                continue
            # The least and the most under each pixel draw the same line as all the samples do.
            edges = np.arange(0, level.size, 1 + level.size // self._plot.pixels)
            extremes = np.column_stack([np.fmin.reduceat(level, edges), np.fmax.reduceat(level, edges)])
            time = predicted.start + (part.start + edges) / predicted.rate
            curve.setData(np.repeat(time, 2), self._plot.heights_in(place, extremes.ravel()))
