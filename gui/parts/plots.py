"""What every plot shares."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from .theme import LIGHT, Theme


class Plot(pg.PlotWidget):
    """No menu and no guessed prefixes: an axis says what its label says. `restyle` is for subclasses to redraw."""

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

    def set_label(self, side: str, text: str) -> None:
        """`text` is HTML."""
        if (axis := self.item.getAxis(side)).labelText != text:
            self.item.setLabel(side, text)
            axis.resizeEvent()  # which alone puts it in the middle again

    def add_legend(self) -> Any:
        """In a strip above the plot, where it hides nothing."""
        legend: Any = pg.LegendItem(colCount=6, horSpacing=12, verSpacing=-6)
        self.item.legend = legend
        legend.layout.setContentsMargins(0, 0, 0, 0)
        self.item.layout.removeItem(self.item.titleLabel)
        self.item.layout.addItem(legend, 0, 1, Qt.AlignmentFlag.AlignRight)
        self.item.layout.setRowFixedHeight(0, 1.3 * self.fontMetrics().height())
        return legend

    def set_theme(self, theme: Theme) -> None:
        """Take its colours."""
        self.theme = theme
        self.setBackground(theme.base)
        for side in ("bottom", "left"):
            self.item.getAxis(side).setPen(theme.quiet)
            self.item.getAxis(side).setTextPen(theme.text)
        if self.item.legend is not None:  # or its symbols would look like points of the plot
            self.item.legend.setBrush(theme.window)
            self.item.legend.setLabelTextColor(theme.text)
        self.restyle()

    def restyle(self) -> None:
        """Draw again in the present theme."""
