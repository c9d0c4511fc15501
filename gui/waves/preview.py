"""A signal before it is played: the paddle's motion between its limits, and the waves that theory predicts."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from ...plumbing import Floats
from ...plumbing.text_table import TextTable
from ...tank import Signal, Tank
from ...tank.wavemaker.signal import predicted_waves, wavemaker_of
from ...tank.wavemaker.tables import margins_table
from ..parts.plots import Plot
from ..parts.widgets import column

# The paddle's limit is drawn once the signal takes this share of it.
MIN_SHARE_OF_LIMIT = 0.5


@dataclass(frozen=True, eq=False)
class SignalPreview:
    """What is shown of a signal whose run lasts so many `seconds`.

    `motion` and `elevation` are those of the segment that moves most. They and the `limit` of the motion are in mm.
    """

    signal: Signal
    seconds: float
    motion: Floats
    elevation: Floats
    limit: float
    margins: TextTable


def make_preview(signal: Signal, seconds: float, tank: Tank) -> SignalPreview:
    """Return the preview of a signal. This is too slow for the interface thread."""
    segment = int(np.argmax(np.abs(signal.displacement).max(axis=1)))
    half_stroke = (wavemaker_of(tank).stroke or 0) / 2
    return SignalPreview(
        signal=signal,
        seconds=seconds,
        motion=1000 * signal.displacement[segment],
        elevation=1000 * predicted_waves(signal, segment, tank),
        limit=1000 * half_stroke,
        margins=margins_table(signal, tank),
    )


class _PreviewTrace(Plot):
    """One trace of the preview. `colour_index` is its place among the theme's series."""

    def __init__(self, bottom: str, left: str, colour_index: int) -> None:
        super().__init__(bottom, left, mouse=True)
        self._colour_index = colour_index
        self.item.getAxis("left").setWidth(4 * self.fontMetrics().height())
        self.item.setDownsampling(auto=True, mode="peak")
        self.setMinimumHeight(70)
        self.show_values(np.empty(0), np.empty(0))
        self.box.sigResized.connect(self.restyle)  # A trace that was drawn while the tab was hidden is too coarse.

    def show_values(self, time: Floats, values: Floats, limit: float = 0.0) -> None:
        self._time = time
        self._values = values
        self._limit = limit
        self.restyle()

    def restyle(self) -> None:
        self.item.clear()
        if not self._values.size:
            return
        self.item.plot(self._time, self._values, pen=self.theme.series[self._colour_index])
        top = float(np.abs(self._values).max())
        if self._limit and top > MIN_SHARE_OF_LIMIT * self._limit:
            top = self._limit
            for position in (top, -top):
                self.item.addItem(pg.InfiniteLine(position, 0, pg.mkPen(self.theme.red, dash=[4, 4])))
        self.box.setRange(xRange=(0, self._time[-1]), yRange=(-1.05 * top, 1.05 * top), padding=0)


class PreviewPlots(QWidget):
    """Shows the paddle's motion above the elevation, on one time axis."""

    def __init__(self) -> None:
        super().__init__()
        self.motion = _PreviewTrace("", "paddle (mm)", colour_index=0)
        self.elevation = _PreviewTrace("time (s)", "η (mm)", colour_index=1)
        self.elevation.box.setXLink(self.motion.box)
        self.setLayout(column((self.motion, 4), (self.elevation, 5)))

    def show_preview(self, preview: SignalPreview | None) -> None:
        """Draw this preview. None clears the plots."""
        if preview:
            self.motion.show_values(preview.signal.time, preview.motion, preview.limit)
            self.elevation.show_values(preview.signal.time, preview.elevation)
        else:
            for plot in (self.motion, self.elevation):
                plot.show_values(np.empty(0), np.empty(0))
