"""The plots of a result: its spectra, Kr and Kt against frequency, and the response of each channel."""

from itertools import cycle

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from ...analysis import Result
from ...analysis.prediction import full_solution
from ...analysis.report.tables.cells import height_unit
from ...analysis.results.channels import ChannelResult
from ...plumbing import Floats
from ..parts.plots import MAX_LEGEND_ENTRIES, Plot, legend_name
from ..parts.theme import translucent
from ..parts.widgets import STRETCH, Label, column, drop_down, row, set_items


class _ResultPlot(Plot):
    """A plot of a result, or of one channel of it. It is drawn again whenever the theme changes."""

    def __init__(self, bottom: str, left: str) -> None:
        super().__init__(bottom, left, mouse=True)
        self._result: Result | None = None
        self._channel_name = ""
        self.add_legend()
        self.item.getAxis("left").setWidth(4.5 * self.fontMetrics().height())

    def show_result(self, result: Result | None, channel_name: str = "") -> None:
        """Draw this result. None clears the plot."""
        self._result = result
        self._channel_name = channel_name
        self.restyle()

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        self.item.showAxes((bool(self._result), False, False, bool(self._result)))
        if self._result:
            self._draw(self._result)

    def _draw(self, result: Result) -> None:
        raise NotImplementedError

    def _explain(self, text: str) -> None:
        """Say why there are no curves."""
        self.item.showAxes(False)
        self.box.setYRange(0, 1)
        self.show_hint(text, sum(self.x_range) / 2, 0.5)


class _SpectraPlot(_ResultPlot):
    """Shows the separated spectra of a sea, or else the spectrum at each probe."""

    def _draw(self, result: Result) -> None:
        theme = self.theme
        sea = result.sea
        if sea and sea.incident:
            spectra = [
                ("incident" if sea.reflected else "upstream", sea.incident, theme.blue),
                ("reflected", sea.reflected, theme.red),
                ("transmitted", sea.transmitted, theme.green),
            ]
        else:
            probes = zip(result.probes.items(), cycle(theme.series), strict=False)
            spectra = [(name, probe.spectrum, colour) for (name, probe), colour in probes]
        spectra = [(name, spectrum, colour) for name, spectrum, colour in spectra if spectrum]
        unit, factor = height_unit(result)
        self.set_label("left", f"density ({unit}²/Hz)")
        if not spectra:
            self._explain(
                "Spectra are given for irregular seas. For other runs, the Probes table has each probe's waves."
            )
            return

        has_legend = len(spectra) <= MAX_LEGEND_ENTRIES
        peaks = []
        for name, spectrum, colour in spectra:
            density = factor**2 * spectrum.density
            pen = pg.mkPen(colour, width=2)
            label = legend_name(name) if has_legend else None
            self.item.plot(spectrum.frequency, density, connect="finite", pen=pen, name=label)
            peaks.append(np.nanmax(density))
        _, first_spectrum, _ = spectra[0]
        self.box.setXRange(*(sea.band if sea else first_spectrum.band), padding=0)
        self.box.setYRange(0, max(peaks))


class _CoefficientsPlot(_ResultPlot):
    """Shows Kr and Kt of a sea against frequency, beside theory."""

    def _draw(self, result: Result) -> None:
        sea = result.sea
        if not sea or not np.isfinite([sea.curves.kr, sea.curves.kt]).any():
            self._explain("Kr and Kt against frequency need an irregular sea, and probes that can separate it.")
            return
        curves = sea.curves
        for name, values, colour in (("Kr", curves.kr, self.theme.red), ("Kt", curves.kt, self.theme.green)):
            if np.isfinite(values).any():
                symbols = {"symbol": "o", "symbolSize": 4, "symbolBrush": colour, "symbolPen": None}
                self.item.plot(curves.frequency, values, connect="finite", pen=colour, name=name, **symbols)

        exact = full_solution(result.theory) if result.tank.structure or result.tank.bed else None
        if exact and exact.by_period:
            period, kr, kt = np.array(exact.by_period, dtype=float).T[:3]
            pen = pg.mkPen(self.theme.text, dash=[5, 4])
            self.item.plot(1 / period, kr, pen=pen)
            self.item.plot(1 / period, kt, pen=pen, name="theory")
        self.box.setYRange(0, max(np.nanmax([curves.kr, curves.kt]), 1.05))


class SpectraView(QWidget):
    """Shows the spectra above Kr and Kt, on one frequency axis."""

    def __init__(self) -> None:
        super().__init__()
        self.spectra = _SpectraPlot("", "density")
        self.coefficients = _CoefficientsPlot("frequency (Hz)", "Kr, Kt")
        self.coefficients.box.setXLink(self.spectra.box)
        self.setLayout(column((self.spectra, 1), (self.coefficients, 1)))

    def show_result(self, result: Result | None) -> None:
        """Draw this result. None clears the plots."""
        self.spectra.show_result(result)
        self.coefficients.show_result(result)


class _ChannelTracePlot(_ResultPlot):
    """Shows a channel's trace, with its window and what was fitted to it."""

    def _draw(self, result: Result) -> None:
        name = self._channel_name
        channel = result.channels.get(name)
        if not channel:
            self._explain("Give a channel a kind, such as force or motion, to see its response here.")
            return
        series = channel.plot_data
        surface = result.probes[name].trace if name in result.probes else None  # A pressure gives an elevation.
        if series:
            self.set_label("left", f"{channel.kind} ({channel.unit})")
            self._draw_trace(series.time, series.values)
            if series.fitted is not None:
                pen = pg.mkPen(self.theme.red, width=2, dash=[3, 2])
                self.item.plot(series.fitted_time, series.fitted, pen=pen, name="fitted")
            self._mark_peaks(channel, top=np.fmax.reduce(series.values))
        elif surface:
            self.set_label("left", "surface (m)")
            self._draw_trace(surface.start + np.arange(surface.level.size) / surface.rate, surface.level)
        else:
            self._explain("This channel could not be read. The warnings say why.")
            return
        if channel.window:
            shade = translucent(self.theme.blue, 40)
            region = pg.LinearRegionItem(channel.window, brush=shade, pen=pg.mkPen(None), movable=False)
            region.setZValue(-1)
            self.item.addItem(region)
        self.box.autoRange()

    def _mark_peaks(self, channel: ChannelResult, top: float) -> None:
        """Mark the time of each peak, above the trace."""
        if channel.events:
            style = {"pen": None, "symbol": "t", "symbolSize": 7, "symbolBrush": self.theme.red, "symbolPen": None}
            self.item.plot(channel.events.time, np.full(len(channel.events), top), name="peaks", **style)

    def _draw_trace(self, time: Floats, values: Floats) -> None:
        self.item.plot(
            time, values, pen=self.theme.text, connect="finite", autoDownsample=True, downsampleMethod="peak"
        )


class _ResponsePlot(_ResultPlot):
    """Shows a channel's response amplitude operator against frequency, with its 95 % intervals."""

    def _draw(self, result: Result) -> None:
        channel = result.channels.get(self._channel_name)
        if not channel or not channel.curves:
            return
        curves = channel.curves
        is_known = np.isfinite(curves.rao)
        if not is_known.any():
            return
        frequency = curves.frequency[is_known]
        rao = curves.rao[is_known]
        colour = self.theme.blue
        self.set_label("left", f"RAO ({channel.unit}/m)")
        self.item.addItem(pg.ErrorBarItem(x=frequency, y=rao, height=2 * curves.rao_u95[is_known], pen=colour))
        self.item.plot(frequency, rao, pen=None, symbol="o", symbolSize=5, symbolBrush=colour, symbolPen=None)
        self.box.setRange(xRange=(frequency[0], frequency[-1]), yRange=(0, 1.1 * rao.max()))


class ChannelView(QWidget):
    """Shows one channel's trace and, for a sea or a burst, its response."""

    def __init__(self) -> None:
        super().__init__()
        self._result: Result | None = None
        self.trace = _ChannelTracePlot("time (s)", "")
        self.response = _ResponsePlot("frequency (Hz)", "RAO")
        self.name = drop_down([], self._draw)
        self.setLayout(column(row(Label("Channel"), self.name, STRETCH), (self.trace, 1), (self.response, 1)))

    def show_result(self, result: Result | None) -> None:
        """Draw this result, or clear the plots for None. The choice stays while the channels are the same."""
        self._result = result
        if result:
            set_items(self.name, list(result.channels))
        self._draw()

    def _draw(self) -> None:
        name = self.name.currentText()
        channel = self._result.channels.get(name) if self._result else None
        self.response.setVisible(bool(channel and channel.curves))
        self.trace.show_result(self._result, name)
        self.response.show_result(self._result, name)
