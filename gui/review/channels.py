"""One channel of a run: its trace with what was fitted to it, and its response against frequency."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from ...analysis import Result
from ...analysis.results.channels import PlotData
from ..parts.widgets import STRETCH, Label, choice, column, row
from .spectra import OfResult


def _surface_of(result: Result, name: str) -> PlotData | None:
    """The elevation that a pressure gives."""
    trace = result.probes[name].trace if name in result.probes else None
    return trace and PlotData(trace.start + np.arange(trace.level.size) / trace.rate, trace.level)


class _Trace(OfResult):
    channel = ""

    def draw(self, result: Result) -> None:
        if not (channel := result.channels.get(self.channel)):
            self.say("Give a channel a kind, such as force or motion, to see its response here.")
        elif not (own := channel._drawn or _surface_of(result, self.channel)):
            self.say("This channel could not be read. The warnings say why.")
        else:
            self.set_label("left", f"{channel.kind} ({channel.unit})" if channel._drawn else "surface (m)")
            if channel.window:
                shade = QColor(self.theme.series[0])
                shade.setAlpha(40)
                self.item.addItem(pg.LinearRegionItem(channel.window, brush=shade, pen=pg.mkPen(None), movable=False))
            look = {"connect": "finite", "autoDownsample": True, "downsampleMethod": "peak"}
            self.item.plot(own.time, own.values, pen=self.theme.text, **look)
            if own.fitted is not None:
                pen = pg.mkPen(self.theme.series[4], width=2, dash=[3, 2])
                self.item.plot(own.fitted_time, own.fitted, pen=pen, name="fitted")
            self.box.autoRange()


class _Response(OfResult):
    channel = ""

    def draw(self, result: Result) -> None:
        if (channel := result.channels.get(self.channel)) and (own := channel.curves) and np.isfinite(own.rao).any():
            known, colour = np.isfinite(own.rao), self.theme.series[0]
            x, y = own.frequency[known], own.rao[known]
            self.set_label("left", f"RAO ({channel.unit}/m)")
            self.item.addItem(pg.ErrorBarItem(x=x, y=y, height=2 * own.rao_u95[known], pen=colour))
            self.item.plot(x, y, pen=None, symbol="o", symbolSize=5, symbolBrush=colour, symbolPen=None)
            self.box.setRange(xRange=(x[0], x[-1]), yRange=(0, 1.1 * y.max()))


class ChannelView(QWidget):
    """The response is there only for a sea or a burst."""

    def __init__(self) -> None:
        super().__init__()
        self._result: Result | None = None
        self.trace, self.response = _Trace("time (s)", ""), _Response("frequency (Hz)", "RAO")
        self.name = choice([], self._draw)
        self.setLayout(column(row(Label("Channel"), self.name, STRETCH), (self.trace, 1), (self.response, 1)))

    def show_result(self, result: Result | None) -> None:
        """None clears it. The choice stays while the channels are the same."""
        self._result = result
        if result and list(result.channels) != [self.name.itemText(n) for n in range(self.name.count())]:
            self.name.clear()
            self.name.addItems(list(result.channels))
        self._draw()

    def _draw(self) -> None:
        channel = self._result and self._result.channels.get(self.name.currentText())
        self.response.setVisible(bool(channel and channel.curves))
        for plot in (self.trace, self.response):
            plot.result, plot.channel = self._result, self.name.currentText()
            plot.restyle()
