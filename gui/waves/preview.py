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

# A limit is drawn once the signal takes this share of it.
NEAR = 0.5


@dataclass(frozen=True, eq=False)
class Previewed:
    """Of the segment that moves most, in mm. `seconds` is the length of the run."""

    signal: Signal
    seconds: float
    motion: Floats
    elevation: Floats
    limit: float
    margins: TextTable


def previewed(signal: Signal, seconds: float, tank: Tank) -> Previewed:
    """Too slow for the interface thread."""
    motion = signal.displacement[busiest := int(np.argmax(np.abs(signal.displacement).max(axis=1)))]
    elevation, limit = predicted_waves(signal, busiest, tank), 500 * (wavemaker_of(tank).stroke or 0)
    return Previewed(signal, seconds, 1000 * motion, 1000 * elevation, limit, margins_table(signal, tank))


class _Trace(Plot):
    def __init__(self, bottom: str, left: str, colour: int) -> None:
        super().__init__(bottom, left, mouse=True)
        self._colour, self._shown = colour, None
        self.item.getAxis("left").setWidth(4 * self.fontMetrics().height())
        self.item.setDownsampling(auto=True, mode="peak")
        self.setMinimumHeight(70)

    def show_values(self, shown: tuple[Floats, Floats, float] | None) -> None:
        self._shown = shown
        self.restyle()

    def restyle(self) -> None:
        self.item.clear()
        if self._shown:
            time, values, limit = self._shown
            self.item.plot(time, values, pen=self.theme.series[self._colour])
            most = float(np.abs(values).max())
            for side in (1, -1) if (near := most > NEAR * limit > 0) else ():
                self.item.addItem(pg.InfiniteLine(side * limit, 0, pg.mkPen(self.theme.series[4], dash=[4, 4])))
            reach = 1.05 * (limit if near else most)
            self.box.setRange(xRange=(0, time[-1]), yRange=(-reach, reach), padding=0)


class Preview(QWidget):
    """Two traces on one time axis."""

    def __init__(self) -> None:
        super().__init__()
        self.motion, self.elevation = _Trace("", "paddle (mm)", 0), _Trace("time (s)", "η (mm)", 1)
        self.elevation.box.setXLink(self.motion.box)
        self.setLayout(column((self.motion, 4), (self.elevation, 5)))

    def show_signal(self, shown: Previewed | None) -> None:
        """None clears it."""
        self.motion.show_values(shown and (shown.signal.time, shown.motion, shown.limit))
        self.elevation.show_values(shown and (shown.signal.time, shown.elevation, 0.0))
