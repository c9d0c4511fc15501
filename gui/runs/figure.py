"""The figure of the runs, in which a click on a point opens its run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.live.daily_log import DayLog, DayRun
from ..parts.plots import Plot
from ..parts.widgets import STRETCH, button, column, row
from ..saving import Saver


class DayPlot(Plot):
    """Shows Kr and Kt against period, with their 95 % intervals. Seas and bursts have open symbols."""

    run_chosen = Signal(object)  # It carries the files of the runs of a point.

    def __init__(self) -> None:
        super().__init__("period (s)", "Kr, Kt")
        self._runs: Sequence[DayRun] = ()
        self.add_legend()
        self.setMinimumHeight(120)

    def show_runs(self, runs: Sequence[DayRun]) -> None:
        """Draw a point for each run that has a period and is not rejected."""
        self._runs = [run for run in runs if "period" in run.values and not run.rejected]
        self.restyle()

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        highest_kt = self._draw_coefficient("kt", self.theme.green, symbol="o")
        highest_kr = self._draw_coefficient("kr", self.theme.red, symbol="s")
        periods = [run.values["period"].value for run in self._runs] or [1.0]
        top = 1.05 * max(1.0, highest_kt, highest_kr)
        self.box.setRange(xRange=(0.9 * min(periods), 1.1 * max(periods)), yRange=(0, top), padding=0.02)

    def _on_clicked(self, _: Any, points: Any) -> None:
        self.run_chosen.emit([points[0].data()])

    def _draw_coefficient(self, key: str, colour: str, symbol: str) -> float:
        """Draw one coefficient as a series for each kind of waves, and return its highest value."""
        measured = [(run, run.analysed.summary.kind) for run in self._runs if run.analysed and key in run.values]
        for kind in dict.fromkeys(kind for _, kind in measured):
            runs = [run for run, own_kind in measured if own_kind == kind]
            periods = np.array([run.values["period"].value for run in runs])
            values = np.array([run.values[key].value for run in runs])
            u95 = np.array([run.values[key].u95 for run in runs])
            self.item.addItem(pg.ErrorBarItem(x=periods, y=values, height=2 * u95, pen=colour))
            points = self.item.plot(
                periods,
                values,
                data=[run.path for run in runs],
                pen=None,
                name=f"{key.capitalize()}, {kind}",
                symbol="t" if kind == "burst" else symbol,
                symbolPen=colour,
                symbolBrush=colour if kind == "regular" else None,
                symbolSize=9,
            )
            points.sigPointsClicked.connect(self._on_clicked)
        return max((run.values[key].value for run, _ in measured), default=0.0)


class RunsFigure(QWidget):
    """The plot, with a button to save it."""

    run_chosen = Signal(object)

    def __init__(self, saver: Saver) -> None:
        super().__init__()
        self._is_simulated = False
        self.plot = DayPlot()
        self.plot.run_chosen.connect(self.run_chosen)
        self.save = button("Save figure…", lambda: saver.save_picture(self.plot, "runs", simulated=self._is_simulated))
        self.setLayout(column((self.plot, 1), row(STRETCH, self.save)))

    def show_log(self, log: DayLog) -> None:
        """Draw the runs that are analysed."""
        self._is_simulated = any(run.simulated for run in log.runs)
        self.plot.show_runs(log.runs)
