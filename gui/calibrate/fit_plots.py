"""A calibration's fit and residuals, drawn as its points arrive."""

import html
from itertools import cycle

import numpy as np
import pyqtgraph as pg

from ...calibration import Calibration
from ..parts.plots import Plot

_NAMED_AT_MOST = 10


class FitPlot(Plot):
    """Level against volts or, for `residuals`, what the curves leave. Probes differ in shape as well as colour."""

    def __init__(self, *, residuals: bool) -> None:
        super().__init__(*(("level (mm)", "residual (mm)") if residuals else ("signal (V)", "level (mm)")))
        self._residuals, self._calibration = residuals, None
        self._legend = None if residuals else self.item.addLegend(offset=(8, 4), colCount=2)

    def show_calibration(self, calibration: Calibration | None) -> None:
        """None clears it."""
        self._calibration = calibration
        self.restyle()

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        if self._legend is not None:
            self._legend.setLabelTextColor(self.theme.text)
        if not (calibration := self._calibration) or not calibration.probes:
            self.box.setRange(
                xRange=(-100, 100) if self._residuals else (-5, 5), yRange=(-2, 2) if self._residuals else (-100, 100)
            )
            hint = pg.TextItem("Drawn once two levels are taken", self.theme.quiet, anchor=(0.5, 0.5))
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
                self.item.plot(
                    level[doubted],
                    residual[doubted],
                    pen=None,
                    symbolSize=20,
                    symbolBrush=None,
                    symbolPen=self.theme.series[4],
                )
            else:
                along = np.linspace(volts.min(), volts.max(), 50)
                self.item.plot(along, 1000 * curve.level(along), pen=colour)
                self.item.plot(
                    volts,
                    level,
                    name=html.escape(name[:12]) if len(calibration.probes) <= _NAMED_AT_MOST else None,
                    **look,
                )
        self.box.enableAutoRange()
        if self._residuals:
            limit = (
                1000
                * calibration.tolerance
                * max(np.ptp([p.level for p in c.points]) for c in calibration.probes.values())
            )
            for side in (1, -1):
                self.item.addItem(
                    pg.InfiniteLine(
                        side * limit,
                        0,
                        pg.mkPen(self.theme.quiet, dash=[4, 4]),
                        label="limit",
                        labelOpts={"position": 0.06, "color": self.theme.quiet},
                    )
                )
            self.box.setYRange(-1.2 * max(limit, most), 1.2 * max(limit, most))
