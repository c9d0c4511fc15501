"""A calibration's fit and residuals, drawn as its points arrive."""

import html
from itertools import cycle

import numpy as np
import pyqtgraph as pg

from ...calibration import Calibration
from ..parts.plots import Plot

_NAMED_AT_MOST = 6


class FitPlot(Plot):
    """Level against volts or, for `residuals`, what the curves leave. Probes differ in shape as well as colour."""

    def __init__(self, *, residuals: bool) -> None:
        super().__init__(*(("level (mm)", "residual (mm)") if residuals else ("signal (V)", "level (mm)")))
        self._residuals, self._calibration = residuals, None
        if not residuals:
            self.add_legend()

    def show_calibration(self, calibration: Calibration | None) -> None:
        """None clears it."""
        self._calibration = calibration
        self.restyle()

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        if not (calibration := self._calibration) or not calibration.probes:
            x, y = ((-100, 100), (-2, 2)) if self._residuals else ((-5, 5), (-100, 100))
            self.box.setRange(xRange=x, yRange=y)
            hint = pg.TextItem("Shown after two levels are measured", self.theme.quiet, anchor=(0.5, 0.5))
            self.item.addItem(hint, ignoreBounds=True)
            return
        styles, most = zip(cycle(self.theme.series), cycle(("o", "s", "t1", "d", "t"))), 0.0
        for (name, curve), (colour, symbol) in zip(calibration.probes.items(), styles, strict=False):
            level, volts, residual = np.transpose([(1000 * p.level, p.volts, 1000 * p.residual) for p in curve.points])
            look = {"pen": None, "symbol": symbol, "symbolBrush": colour, "symbolPen": None, "symbolSize": 9}
            most = max(most, *np.abs(residual))
            if self._residuals:
                self.item.plot(level, residual, **look)
                doubted = np.array([point.suspect for point in curve.points])
                ring = {"pen": None, "symbolSize": 20, "symbolBrush": None, "symbolPen": self.theme.series[4]}
                self.item.plot(level[doubted], residual[doubted], **ring)
            else:
                along = np.linspace(volts.min(), volts.max(), 50)
                self.item.plot(along, 1000 * curve.level(along), pen=colour)
                label = html.escape(name[:12]) if len(calibration.probes) <= _NAMED_AT_MOST else None
                self.item.plot(volts, level, name=label, **look)
        self.box.enableAutoRange()
        if self._residuals:
            span = max(np.ptp([p.level for p in c.points]) for c in calibration.probes.values())
            limit, quiet = 1000 * calibration.tolerance * span, self.theme.quiet
            for side in (1, -1):
                pen, text = pg.mkPen(quiet, dash=[4, 4]), {"position": 0.06, "color": quiet}
                self.item.addItem(pg.InfiniteLine(side * limit, 0, pen, label="limit", labelOpts=text))
            self.box.setYRange(-1.2 * max(limit, most), 1.2 * max(limit, most))
