"""A run against frequency: its spectra and, for a sea, Kr and Kt beside theory.

One channel of a run: its trace with what was fitted to it, and its response against frequency.
"""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from ...analysis import Result
from ...analysis.prediction import full_solution
from ...analysis.report.tables.cells import height_unit
from ...analysis.results.channels import PlotData
from ..parts.plots import Plot
from ..parts.widgets import STRETCH, Label, choice, column, row

_NAMED_AT_MOST = 6
_NO_CURVES = "Kr and Kt against frequency need an irregular sea, and probes that can separate it."


class OfResult(Plot):
    """A plot that draws its `result` again whenever the theme changes."""

    def __init__(self, bottom: str, left: str) -> None:
        super().__init__(bottom, left, mouse=True)
        self.result: Result | None = None
        self.add_legend()
        self.item.getAxis("left").setWidth(4.5 * self.fontMetrics().height())

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        if self.result:
            self.draw(self.result)

    def draw(self, result: Result) -> None:
        """Into the empty plot."""
        raise NotImplementedError

    def say(self, text: str) -> None:
        """In place of curves."""
        hint = pg.TextItem(text, self.theme.quiet, anchor=(0.5, 0.5))
        hint.setPos(np.mean(self.box.viewRange()[0]), 0.5)
        self.box.setYRange(0, 1)
        self.item.addItem(hint, ignoreBounds=True)


class _Spectra(OfResult):
    def draw(self, result: Result) -> None:
        blue, green, _, _, red, _ = self.theme.series
        if (sea := result.sea) and sea.incident:
            first = "incident" if sea.reflected else "upstream"
            own = [
                (first, sea.incident, blue),
                ("reflected", sea.reflected, red),
                ("transmitted", sea.transmitted, green),
            ]
        else:
            own = [(n[:12], p.spectrum, self.theme.series[i % 6]) for i, (n, p) in enumerate(result.probes.items())]
        unit, factor = height_unit(result)
        self.set_label("left", f"density ({unit}²/Hz)")
        own = [(name, spectrum, colour) for name, spectrum, colour in own if spectrum]
        for name, spectrum, colour in own:
            look = {"pen": pg.mkPen(colour, width=2), "name": html.escape(name) if len(own) <= _NAMED_AT_MOST else None}
            self.item.plot(spectrum.frequency, spectrum.density * factor**2, connect="finite", **look)
        if own:
            self.box.setXRange(*(sea.band if sea else own[0][1].band), padding=0)
            self.box.setYRange(0, factor**2 * max(np.nanmax(spectrum.density) for _, spectrum, _ in own))
        else:
            self.say("Spectra are given for irregular seas. For other runs, the Probes table has each probe's waves.")


class _Ratios(OfResult):
    def draw(self, result: Result) -> None:
        if not (sea := result.sea) or not np.isfinite([sea.curves.kr, sea.curves.kt]).any():
            self.say(_NO_CURVES)
            return
        exact = full_solution(result.theory) if result.tank.structure or result.tank.bed else None
        curves = ("Kr", sea.curves.kr, self.theme.series[4]), ("Kt", sea.curves.kt, self.theme.series[1])
        for place, (name, values, colour) in enumerate(curves, start=1):
            if np.isfinite(values).any():
                look = {"symbol": "o", "symbolSize": 4, "symbolBrush": colour, "symbolPen": None, "name": name}
                self.item.plot(sea.curves.frequency, values, connect="finite", pen=colour, **look)
            if exact and exact.by_period:
                theory, pen = np.array(exact.by_period, dtype=float), pg.mkPen(self.theme.text, dash=[5, 4])
                self.item.plot(1 / theory[:, 0], theory[:, place], pen=pen, name="theory" * (place == 2) or None)
        self.box.setYRange(0, max(np.nanmax([sea.curves.kr, sea.curves.kt]), 1.05))


class SpectraView(QWidget):
    """Two plots on one frequency axis."""

    def __init__(self) -> None:
        super().__init__()
        self.spectra, self.ratios = _Spectra("", "density"), _Ratios("frequency (Hz)", "Kr, Kt")
        self.ratios.box.setXLink(self.spectra.box)
        self.setLayout(column((self.spectra, 1), (self.ratios, 1)))

    def show_result(self, result: Result | None) -> None:
        """None clears it."""
        for plot in (self.spectra, self.ratios):
            plot.result = result
            plot.restyle()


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
