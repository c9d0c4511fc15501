"""The probes' faults, drawn over their raw traces."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from ...analysis.probes.statistics import ProbeResult
from ...analysis.probes.traces import Annotation, Trace
from ...analysis.report.faults import fault_label, faults_of
from ...analysis.signal.min_max import min_max_line
from ..parts.lanes import HALF_LANE, LanesPlot
from ..parts.theme import translucent

# Every fault has a strip along the top of its lane, of this share of the lane's height.
_STRIP_SHARE = 0.05
# Samples that are not used lie under a veil and a tint, with these opacities out of 255.
_VEIL_OPACITY = 130
_TINT_OPACITY = 45


class FaultMarks:
    """Gives each faulty probe shading, a label, and a curve of what the other probes predict for it.

    `labels` and `curves` have those items by the index of their lane.
    """

    def __init__(self, plot: LanesPlot) -> None:
        self._plot = plot
        self._bars: list[Any] = []
        self._faults: dict[int, list[Annotation]] = {}
        self._predicted: Mapping[str, Trace] = {}
        self.labels: dict[int, Any] = {}
        self.curves: dict[int, Any] = {}

    def show(self, probes: Mapping[str, ProbeResult], predicted: Mapping[str, Trace]) -> None:
        """Replace the marks with those of these probes. `redraw` must follow."""
        for item in (*self._bars, *self.labels.values(), *self.curves.values()):
            self._plot.item.removeItem(item)
        self._bars = []
        self.labels = {}
        self.curves = {}
        self._predicted = predicted
        for index, lane in enumerate(self._plot.lanes):
            if lane.name in probes:
                self._mark_probe(index, probes[lane.name], has_prediction=lane.name in predicted)

    def _mark_probe(self, index: int, probe: ProbeResult, *, has_prediction: bool) -> None:
        faults = faults_of(probe)
        if not faults:
            return
        self._faults[index] = faults
        theme = self._plot.theme
        veil = translucent(theme.base, _VEIL_OPACITY)
        lost = [fault for fault in faults if fault.action == "lost"]
        self._shade(lost, index, 1.0, veil)
        self._shade(lost, index, 1.0, translucent(theme.purple, _TINT_OPACITY))
        self._shade(faults, index, _STRIP_SHARE, QColor(theme.purple))
        self.labels[index] = pg.TextItem(fault_label(probe), theme.text, fill=veil)
        self.labels[index].textItem.document().setDocumentMargin(1)
        self._add(self.labels[index], layer=3)
        if has_prediction:
            self.curves[index] = pg.PlotCurveItem(pen=pg.mkPen(theme.text), connect="finite")
            self._add(self.curves[index], layer=-1)

    def _add(self, item: Any, layer: float) -> None:
        item.setZValue(layer)
        self._plot.item.addItem(item, ignoreBounds=True)

    def _shade(self, faults: Sequence[Annotation], index: int, height: float, fill: QColor) -> None:
        """Shade the time of each fault, over this share of the lane's height from its top."""
        if not faults:
            return
        starts, ends = np.transpose([(fault.start, fault.end) for fault in faults])
        bottom = HALF_LANE - index - height
        # The outline keeps a fault in sight that is narrower than a pixel.
        bars = pg.BarGraphItem(x0=starts, x1=ends, y0=bottom, height=height, brush=fill, pen=fill)
        self._bars.append(bars)
        self._add(bars, layer=-1.5)

    def redraw(self) -> None:
        """Follow the view and the lanes' scales."""
        start, end = self._plot.x_range
        for index in self.labels:
            self._place_label(index, start, end)
        for index in self.curves:
            self._draw_prediction(index, start, end)

    def _place_label(self, index: int, start: float, end: float) -> None:
        """Put a label under the first fault in sight, and let it run towards the middle of the view."""
        label = self.labels[index]
        fault = next((fault for fault in self._faults[index] if fault.end > start and fault.start < end), None)
        label.setVisible(fault is not None)
        if not fault:
            return
        bottom = -index - HALF_LANE
        if fault.start > (start + end) / 2:
            label.setAnchor((1, 1))
            label.setPos(min(fault.end, end), bottom)
        else:
            label.setAnchor((0, 1))
            label.setPos(max(fault.start, start), bottom)

    def _draw_prediction(self, index: int, start: float, end: float) -> None:
        predicted = self._predicted[self._plot.lanes[index].name]
        in_view = predicted.part((start, end))
        level = predicted.level[in_view]
        if not np.isfinite(level).any():
            self.curves[index].clear()
            return
        time = predicted.start + (in_view.start + np.arange(level.size)) / predicted.rate
        time, level = min_max_line(time, level, max_points=2 * self._plot.pixels)
        self.curves[index].setData(time, self._plot.heights_in_lane(index, level))
