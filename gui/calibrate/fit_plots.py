"""A calibration's fit and its residuals, drawn as its points arrive."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pyqtgraph as pg

from ...calibration import Calibration
from ..parts.plots import MAX_LEGEND_ENTRIES, SYMBOLS, Plot, legend_name


class _CalibrationPlot(Plot):
    """A plot of a calibration's points. Until there are some, it shows a hint in the `empty` ranges of x and y."""

    def __init__(self, bottom: str, left: str, empty: tuple[float, float]) -> None:
        super().__init__(bottom, left)
        self._empty_range = empty
        self._calibration: Calibration | None = None

    def show_calibration(self, calibration: Calibration | None) -> None:
        """Draw this calibration. None clears the plot."""
        self._calibration = calibration
        self.restyle()

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        if self._calibration and self._calibration.probes:
            self._draw(self._calibration)
        else:
            x, y = self._empty_range
            self.box.setRange(xRange=(-x, x), yRange=(-y, y))
            self.show_hint("Shown after two levels are measured", 0, 0)

    def _draw(self, calibration: Calibration) -> None:
        raise NotImplementedError

    def _point_styles(self) -> Iterator[dict[str, Any]]:
        """Yield a style for each probe's points. Probes differ in shape as well as in colour."""
        for colour, symbol in zip(cycle(self.theme.series), cycle(SYMBOLS)):
            yield {"pen": None, "symbol": symbol, "symbolBrush": colour, "symbolPen": None, "symbolSize": 9}


class CurvesPlot(_CalibrationPlot):
    """Shows each probe's points and its curve, as the level against the volts."""

    def __init__(self) -> None:
        super().__init__("signal (V)", "level (mm)", empty=(5, 100))
        self.add_legend()

    def _draw(self, calibration: Calibration) -> None:
        has_legend = len(calibration.probes) <= MAX_LEGEND_ENTRIES
        for (name, curve), style in zip(calibration.probes.items(), self._point_styles(), strict=False):
            if not curve.points:  # Its gain was typed in.
                continue
            volts = np.array([point.volts for point in curve.points])
            levels = np.array([point.level for point in curve.points])
            curve_volts = np.linspace(volts.min(), volts.max(), 50)
            self.item.plot(curve_volts, 1000 * curve.level(curve_volts), pen=style["symbolBrush"])
            self.item.plot(volts, 1000 * levels, name=legend_name(name) if has_legend else None, **style)
        self.box.enableAutoRange()


class ResidualsPlot(_CalibrationPlot):
    """Shows what the curves leave at each level, between the limits of a good calibration."""

    def __init__(self) -> None:
        super().__init__("level (mm)", "residual (mm)", empty=(100, 2))

    def _draw(self, calibration: Calibration) -> None:
        ring = {"pen": None, "symbolSize": 20, "symbolBrush": None, "symbolPen": self.theme.red}
        largest_residual = 0.0
        widest_span = 0.0
        for curve, style in zip(calibration.probes.values(), self._point_styles(), strict=False):
            if not curve.points:  # Its gain was typed in.
                continue
            levels = 1000 * np.array([point.level for point in curve.points])
            residuals = 1000 * np.array([point.residual for point in curve.points])
            is_suspect = np.array([point.suspect for point in curve.points])
            self.item.plot(levels, residuals, **style)
            self.item.plot(levels[is_suspect], residuals[is_suspect], **ring)
            largest_residual = max(largest_residual, np.abs(residuals).max())
            widest_span = max(widest_span, np.ptp(levels))
        self.box.enableAutoRange()
        if not widest_span:
            return

        limit = calibration.tolerance * widest_span
        for position in (limit, -limit):
            pen = pg.mkPen(self.theme.quiet, dash=[4, 4])
            label_style = {"position": 0.06, "color": self.theme.quiet}
            self.item.addItem(pg.InfiniteLine(position, 0, pen, label="limit", labelOpts=label_style))
        top = 1.2 * max(limit, largest_residual)
        self.box.setYRange(-top, top)
