"""The live spectrum."""

import html
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from ...analysis.live.snapshot import Glance
from ..parts.plots import Plot

# The view ends where the spectrum has fallen to this share of its peak, and spans at least this much (Hz).
SHOWN_DOWN_TO, LEAST_SPAN = 1e-3, 2.0


class SpectrumPlot(Plot):
    """Of the first probe of each group, or of the one that is selected."""

    def __init__(self) -> None:
        super().__init__("frequency (Hz)", "density (mm²/Hz)")
        self._legend = self.add_legend()
        self._curves = [pg.PlotDataItem() for _ in range(4)]
        for curve in self._curves:
            self.item.addItem(curve)
        self.box.setRange(xRange=(0, LEAST_SPAN), yRange=(0, 1))
        self.setMinimumHeight(130)
        self._named: list[str] = []

    def restyle(self) -> None:
        """The curves follow with the next glance."""
        self._named = [""]

    def show_glance(self, seen: Glance | None, groups: Mapping[str, str], selected: str | None) -> None:
        """Probes in volts are drawn only if no other is."""
        probes = {name: p for name, p in (seen.probes if seen else {}).items() if p.density is not None}
        first_of_each = list({groups[n]: n for n in reversed(probes)}.values())[::-1]
        names = [selected] if selected and selected in probes else first_of_each
        in_metres = [name for name in names if probes[name].calibrated]
        names = in_metres or names
        factor = 1e6 if in_metres else 1.0
        top = 1.0 if in_metres else 1e-3
        end = LEAST_SPAN
        self.set_label("left", f"density ({'V' if names and not in_metres else 'mm'}²/Hz)")
        for curve in self._curves[len(names) :]:
            curve.setData([], [])
        for curve, name in zip(self._curves, names, strict=False):
            assert seen
            density = factor * np.asarray(probes[name].density)[: seen.frequency.size]
            curve.setData(seen.frequency, density, pen=pg.mkPen(self.theme.of_group(groups[name]), width=2))
            top = max(top, density.max())
            end = max(end, np.ceil(1.2 * seen.frequency[density > SHOWN_DOWN_TO * top].max(initial=0)))
        self.box.setRange(xRange=(0, end), yRange=(0, 1.05 * top), padding=0.02)
        if names != self._named:
            self._named = names
            self._legend.clear()
            for curve, name in zip(self._curves, names, strict=False):
                self._legend.addItem(curve, html.escape(name[:12]))
