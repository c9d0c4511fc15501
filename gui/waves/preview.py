"""A signal before it is played: the paddle's motion between its limits, and the waves that theory predicts."""

from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from ...plumbing import Floats
from ...plumbing.text_table import TextTable
from ...tank import Signal, Tank
from ...tank.wavemaker.signal import Recipe, predicted_waves, wavemaker_of
from ...tank.wavemaker.tables import margins_table
from ..parts.plots import Plot
from ..parts.widgets import column

# The paddle's limit is drawn once the signal takes this share of it.
MIN_SHARE_OF_LIMIT = 0.5


@dataclass(frozen=True, eq=False)
class SignalPreview:
    """What is shown of a signal whose run lasts so many `seconds`.

    `motion` and `elevation` are those of the segment that moves most. They and the `limit` of the motion are in mm.
    For a rehearsed or a matched signal, the elevation is the one that came at its place, beside the `wanted` one.
    """

    signal: Signal
    seconds: float
    motion: Floats
    elevation: Floats
    limit: float
    margins: TextTable
    elevation_time: Floats
    wanted: Floats | None = None

    @property
    def origin(self) -> str:
        """A sentence on where the elevation comes from, with its error if that is known."""
        recipe = Recipe.of(self.signal.about)
        if not (self.signal.comparison and recipe.rounds):
            return "The waves η are from theory."
        shown = "η is at" if self.wanted is not None else "That is at"
        if recipe.runs:
            last = recipe.runs[-1]
            return f"{last['source']} was {last['error']:.1%} off. {shown} x = {recipe.at:g} m."
        kept = next(each for each in recipe.rounds if each["kept"])
        return f"The rehearsal is {kept['error']:.1%} off. {shown} x = {recipe.at:g} m."


def make_preview(signal: Signal, seconds: float, tank: Tank) -> SignalPreview:
    """Return the preview of a signal. This is too slow for the interface thread."""
    segment = int(np.argmax(np.abs(signal.displacement).max(axis=1)))
    half_stroke = (wavemaker_of(tank).stroke or 0) / 2
    preview = SignalPreview(
        signal=signal,
        seconds=seconds,
        motion=1000 * signal.displacement[segment],
        elevation=1000 * predicted_waves(signal, segment, tank),
        limit=1000 * half_stroke,
        margins=margins_table(signal, tank),
        elevation_time=signal.time,
    )
    compared = signal.comparison
    if not compared or compared.is_spectrum:
        return preview
    return replace(
        preview, elevation=1000 * compared.came, elevation_time=compared.along, wanted=1000 * compared.wanted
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

    def show_values(self, time: Floats, values: Floats, limit: float = 0.0, wanted: Floats | None = None) -> None:
        self._wanted = wanted
        self._time = time
        self._values = values
        self._limit = limit
        self.restyle()

    def restyle(self) -> None:
        self.item.clear()
        if not self._values.size:
            return
        top = float(np.abs(self._values).max())
        if self._wanted is not None:
            self.item.plot(self._time, self._wanted, pen=self.theme.quiet)
            top = max(top, float(np.abs(self._wanted).max()))
        self.item.plot(self._time, self._values, pen=self.theme.series[self._colour_index])
        if self._limit and top > MIN_SHARE_OF_LIMIT * self._limit:
            top = self._limit
            for position in (top, -top):
                self.item.addItem(pg.InfiniteLine(position, 0, pg.mkPen(self.theme.red, dash=[4, 4])))
        self.box.setYRange(-1.05 * top, 1.05 * top, padding=0)
        if self._wanted is None:  # A comparison covers only a part of the time.
            self.box.setXRange(0, self._time[-1], padding=0)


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
            self.elevation.show_values(preview.elevation_time, preview.elevation, wanted=preview.wanted)
            self.motion.show_values(preview.signal.time, preview.motion, preview.limit)
        else:
            for plot in (self.motion, self.elevation):
                plot.show_values(np.empty(0), np.empty(0))
