"""The day's Kr and Kt against period."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from ...analysis.campaign.day import DayRun
from ..parts.plots import Plot


class CoefficientsPlot(Plot):
    """A point for each run that is not rejected, with its 95 % interval. Seas and bursts have open symbols."""

    def __init__(self) -> None:
        super().__init__("period (s)", "Kr, Kt")
        self._runs: Sequence[DayRun] = ()
        self.add_legend()
        self.setMinimumHeight(120)

    def show_runs(self, runs: Sequence[DayRun]) -> None:
        """Put these in."""
        self._runs = [run for run in runs if "period" in run.values and not run.rejected]
        self.restyle()

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        top, periods = 1.0, [run.values["period"].value for run in self._runs] or [1.0]
        for key, colour, symbol in (("kt", self.theme.series[1], "o"), ("kr", self.theme.series[4], "s")):
            for kind in dict.fromkeys(run.kind for run in self._runs if key in run.values):
                own = (run.values for run in self._runs if key in run.values and run.kind == kind)
                x, y, u95 = np.transpose([(each["period"].value, each[key].value, each[key].u95) for each in own])
                self.item.addItem(pg.ErrorBarItem(x=x, y=y, height=2 * u95, pen=colour))
                look = {"symbol": "t" if kind == "burst" else symbol, "symbolPen": colour, "symbolSize": 9}
                fill, name = colour if kind == "regular" else None, f"{key.capitalize()}, {kind}"
                self.item.plot(x, y, pen=None, symbolBrush=fill, name=name, **look)
                top = max(top, *y)
        self.box.setRange(xRange=(0.9 * min(periods), 1.1 * max(periods)), yRange=(0, 1.05 * top), padding=0.02)
