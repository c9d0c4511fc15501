"""The live spectrum."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from ...analysis.live.snapshot import Snapshot
from ..parts.plots import Plot, legend_name

# The view ends a little beyond where the spectrum has fallen to this share of its peak.
MIN_SHARE_OF_PEAK = 1e-3
MIN_SPAN_HZ = 2.0
_MAX_CURVES = 4


def _probes_to_draw(snapshot: Snapshot, groups: Mapping[str, str], selected: str | None) -> list[str]:
    """Return the selected probe, or else the first of each group. Probes in volts are drawn only if no other is."""
    with_spectrum = [name for name, probe in snapshot.probes.items() if probe.density is not None]
    if selected in with_spectrum:
        return [selected]
    first_of_group: dict[str, str] = {}
    for name in with_spectrum:
        first_of_group.setdefault(groups[name], name)
    names = list(first_of_group.values())
    return [name for name in names if snapshot.probes[name].calibrated] or names


class LiveSpectrum(Plot):
    """The spectrum of the first probe of each group, or of the probe that is selected."""

    def __init__(self) -> None:
        super().__init__("frequency (Hz)", "density (mm²/Hz)")
        self._legend = self.add_legend()
        self._names_in_legend: list[str] | None = None
        self._curves = [pg.PlotDataItem() for _ in range(_MAX_CURVES)]
        for curve in self._curves:
            self.item.addItem(curve)
        self.box.setRange(xRange=(0, MIN_SPAN_HZ), yRange=(0, 1))
        self.setMinimumHeight(130)

    def restyle(self) -> None:
        """Have the legend made anew. The curves take the new colours with the next snapshot."""
        self._names_in_legend = None

    def show_snapshot(self, snapshot: Snapshot | None, groups: Mapping[str, str], selected: str | None) -> None:
        """Draw the spectra of a snapshot, or none. `groups` has the group of each probe."""
        names = _probes_to_draw(snapshot, groups, selected) if snapshot else []
        in_metres = bool(snapshot and names and snapshot.probes[names[0]].calibrated)
        self.set_label("left", "density (V²/Hz)" if names and not in_metres else "density (mm²/Hz)")
        for curve in self._curves[len(names) :]:
            curve.setData([], [])

        factor = 1e6 if in_metres else 1.0
        top = 1.0 if in_metres else 1e-3
        end = MIN_SPAN_HZ
        for curve, name in zip(self._curves, names, strict=False):
            assert snapshot
            frequency = snapshot.frequency
            density = factor * np.asarray(snapshot.probes[name].density)[: frequency.size]
            curve.setData(frequency, density, pen=pg.mkPen(self.theme.group_colour(groups[name]), width=2))
            top = max(top, density.max())
            highest_frequency = frequency[density > MIN_SHARE_OF_PEAK * top].max(initial=0)
            end = max(end, np.ceil(1.2 * highest_frequency))
        self.box.setRange(xRange=(0, end), yRange=(0, 1.05 * top), padding=0.02)

        if names != self._names_in_legend:
            self._names_in_legend = names
            self._legend.clear()
            for curve, name in zip(self._curves, names, strict=False):
                self._legend.addItem(curve, legend_name(name))
