"""What every plot of the window shares."""

import html
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from .theme import LIGHT, Theme

# A legend has room for this many curves.
MAX_LEGEND_ENTRIES = 6

# These are pyqtgraph's symbols for the series of a plot, with the characters that stand for them in a legend.
SYMBOLS = {"o": "●", "s": "■", "t1": "▲", "d": "◆", "t": "▼"}


def legend_name(name: str) -> str:
    """Return a user's name for a legend, which has little room and reads its text as HTML."""
    return html.escape(name[:12])


class Plot(pg.PlotWidget):
    """A plot with no menu and no guessed prefixes, so that an axis shows the unit that its label names.

    `item` is pyqtgraph's plot item and `box` its view box. With `mouse`, the x axis can be dragged and zoomed.
    """

    def __init__(self, bottom: str = "", left: str = "", *, mouse: bool = False) -> None:
        super().__init__(enableMenu=False)
        self.item: Any = self.getPlotItem()
        self.box: Any = self.item.getViewBox()
        self.item.hideButtons()
        self.box.setMouseEnabled(x=mouse, y=False)
        self.theme = LIGHT
        for side, text in (("bottom", bottom), ("left", left)):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.setLabel(side, text or None)

    @property
    def x_range(self) -> tuple[float, float]:
        """The part of the x axis that is in view."""
        start, end = self.box.viewRange()[0]
        return start, end

    def set_label(self, side: str, text: str) -> None:
        """Label the axis on this side. The text is HTML."""
        axis = self.item.getAxis(side)
        if axis.labelText != text:
            self.item.setLabel(side, text)
            axis.resizeEvent()  # Only this centres the label again.

    def add_legend(self) -> Any:
        """Add a legend in a strip above the plot, where it hides nothing, and return it."""
        legend: Any = pg.LegendItem(colCount=MAX_LEGEND_ENTRIES, horSpacing=12, verSpacing=-6)
        self.item.legend = legend
        legend.layout.setContentsMargins(0, 0, 0, 0)
        self.item.layout.removeItem(self.item.titleLabel)
        self.item.layout.addItem(legend, 0, 1, Qt.AlignmentFlag.AlignRight)
        self.item.layout.setRowFixedHeight(0, 1.3 * self.fontMetrics().height())
        return legend

    def show_hint(self, text: str, x: float, y: float) -> None:
        """Show a text in place of curves, centred on this point."""
        hint = pg.TextItem(text, self.theme.quiet, anchor=(0.5, 0.5))
        hint.setPos(x, y)
        self.item.addItem(hint, ignoreBounds=True)

    def set_theme(self, theme: Theme) -> None:
        """Take the theme's colours, and draw again."""
        self.theme = theme
        self.setBackground(theme.base)
        for side in ("bottom", "left"):
            self.item.getAxis(side).setPen(theme.quiet)
            self.item.getAxis(side).setTextPen(theme.text)
        if self.item.legend is not None:  # Without a background, its symbols would look like points of the plot.
            self.item.legend.setBrush(theme.window)
            self.item.legend.setLabelTextColor(theme.text)
        self.restyle()

    def restyle(self) -> None:
        """Draw again in the present theme. A subclass does this for its own curves."""
