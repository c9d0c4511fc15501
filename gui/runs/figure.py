"""The figure of the runs. The user chooses its axes, and a click on a point opens its run."""

import html
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QLabel, QSizePolicy, QWidget

from ...analysis.live.daily_log import DayLog
from ...plumbing import join_names
from ..jobs import JobQueue, describe_error
from ..parts.plots import SYMBOLS, Plot
from ..parts.widgets import Label, button, column, row
from ..parts.wording import for_window
from ..saving import Saver

if TYPE_CHECKING:
    from ...analysis.live.day_figure import DayFigure, PlottedPoint, PlottedSeries

_NO_POINTS = "A point for each run is shown here once the runs are analysed."
_NEEDS_PROCESSING = "Process the runs to use all their baselines and reference runs."


def _figure_of(log: DayLog, wanted: dict[str, str]) -> "DayFigure":
    from ...analysis.live.day_figure import Axes, day_figure  # matplotlib is slow to import.

    return day_figure(log, Axes(**wanted))


class DayPlot(Plot):
    """Shows the points with their 95 % intervals, beside linear theory. `legend` says what they are."""

    run_chosen = Signal(object)  # It carries the files of the runs of a point.

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(120)
        self.legend = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.legend.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.shown: DayFigure | None = None
        self._why_empty = _NO_POINTS

    def show_figure(self, figure: "DayFigure | None", why_empty: str = _NO_POINTS) -> None:
        """Draw this figure, or say why it has no points."""
        self.shown = figure
        self._why_empty = why_empty
        self.restyle()

    def _styled_series(self, figure: "DayFigure") -> Iterator[tuple["PlottedSeries", str, str]]:
        """Yield each series with its colour and its symbol. The two lists differ in length, so few pairs repeat."""
        return zip(figure.series, cycle(self.theme.series), cycle(SYMBOLS))

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        self.legend.clear()
        figure = self.shown
        if not (figure and figure.series):
            self.item.showAxes(False)
            self.box.setRange(xRange=(0, 1), yRange=(0, 1))
            self.show_hint(self._why_empty, 0.5, 0.5)
            return
        self.item.showAxes((True, False, False, True))
        self.set_label("bottom", html.escape(figure.x_label))
        self.set_label("left", html.escape(figure.y_label))
        self.item.getAxis("bottom").setTicks([list(enumerate(figure.categories))] if figure.categories else None)
        for series, colour, symbol in self._styled_series(figure):
            self._draw_series(series, colour, symbol)
        self._fit_view(figure)
        self._write_legend(figure)

    def _draw_series(self, series: "PlottedSeries", colour: str, symbol: str) -> None:
        for x, y in series.theory:
            self.item.plot(x, y, pen=colour, connect="finite")
        x, y, u95 = np.transpose([point[:3] for point in series.points])
        self.item.addItem(pg.ErrorBarItem(x=x, y=y, height=2 * u95, pen=colour))
        fills = [pg.mkBrush(self.theme.base if point.doubtful else colour) for point in series.points]
        style = {"pen": pg.mkPen(colour, width=1.5), "brush": fills, "symbol": symbol, "size": 10, "hoverSize": 14}
        points = pg.ScatterPlotItem(x=x, y=y, hoverable=True, name=series.name, **style)
        points.setPointData(range(len(series.points)))
        points.opts["tip"] = lambda x, y, data: self._tip(series, series.points[data])
        points.sigClicked.connect(lambda _, spots: self._on_clicked(series, spots))
        self.item.addItem(points)

    def _tip(self, series: "PlottedSeries", point: "PlottedPoint") -> str:
        lines = (join_names(path.name for path in point.paths), series.name)
        return f"<p>{'<br>'.join(html.escape(line) for line in lines if line)}</p>"

    def _on_clicked(self, series: "PlottedSeries", spots: Any) -> None:
        self.run_chosen.emit(series.points[spots[0].data()].paths)

    def _fit_view(self, figure: "DayFigure") -> None:
        """Show every point, and zero. One wide interval, or theory's curve, does not flatten the rest."""
        x, y = np.transpose([point[:2] for series in figure.series for point in series.points])
        margin = 0.5 if figure.categories else 0.06 * (np.ptp(x) or abs(x[0]) or 1.0)
        self.box.setXRange(x.min() - margin, x.max() + margin, padding=0)
        self.box.setYRange(min(y.min(), 0.0), max(y.max(), 0.0) or 1.0, padding=0.1)

    def _write_legend(self, figure: "DayFigure") -> None:
        entries = [
            f'<span style="color: {colour}">{SYMBOLS[symbol]}</span>&nbsp;{html.escape(series.name)}'
            for series, colour, symbol in self._styled_series(figure)
            if series.name
        ]
        if any(point.doubtful for series in figure.series for point in series.points):
            entries.append("○&nbsp;has a warning")
        if any(series.theory for series in figure.series):
            entries.append("―&nbsp;linear theory")
        if figure.needs_processing:
            entries.append(f"<i>{_NEEDS_PROCESSING}</i>")
        self.legend.setText(" &nbsp; ".join(entries))
        self.legend.setToolTip(f"<p>{'<br>'.join(entries)}</p>" if entries else "")


class RunsFigure(QWidget):
    """The plot, under the lists from which its axes are chosen. `boxes` has those by "y", "x" and "by"."""

    run_chosen = Signal(object)

    def __init__(self, saver: Saver) -> None:
        super().__init__()
        self._saver = saver
        self._jobs = JobQueue("figure", self._on_error)
        self._log = DayLog()
        self._wanted: dict[str, str] = {}
        self._is_outdated = False
        self.plot = DayPlot()
        self.plot.run_chosen.connect(self.run_chosen)
        self.boxes = {axis: self._make_box(axis) for axis in ("y", "x", "by")}
        self.save = button("Save figure…", self._save, "Save the figure as a report has it")
        y, x, by = ((box, 1) for box in self.boxes.values())
        self.setLayout(
            column(row(y, Label("against"), x, Label("by"), by, self.save), (self.plot, 1), self.plot.legend)
        )
        self._show(None)

    def _make_box(self, axis: str) -> QComboBox:
        box = QComboBox()
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(8)
        box.currentIndexChanged.connect(lambda: self._choose(axis, box.currentData()))
        return box

    @property
    def busy(self) -> bool:
        """Whether the figure is being worked out."""
        return bool(self._jobs.pending)

    def _choose(self, axis: str, name: str) -> None:
        self._wanted[axis] = name
        self._work_out()

    def show_log(self, log: DayLog) -> None:
        """Draw the runs once all are analysed. Until then the figure stays as it is."""
        is_shown = log.has_runs_of(self._log) and log.processed is self._log.processed
        if not (log.waiting or is_shown):
            self._log = log
            self._work_out()

    def _work_out(self) -> None:
        """Find the points. All the requests that come meanwhile are answered by one more."""
        self._is_outdated = self.busy
        if self.busy:
            return
        log = self._log
        wanted = dict(self._wanted)
        self._jobs.run(lambda: _figure_of(log, wanted) if log.runs else None, self._show)

    def _on_error(self, error: BaseException) -> None:
        self._show(None)
        self.plot.show_figure(None, for_window(describe_error(error)).replace(". ", ".\n"))

    def _show(self, figure: "DayFigure | None") -> None:
        if self._is_outdated:
            self._work_out()
            return
        for axis, box in self.boxes.items():
            with QSignalBlocker(box):
                box.clear()
                for name, title in figure.choices.get(axis, {}).items() if figure else ():
                    box.addItem(title, name)
                box.setCurrentIndex(box.findData(getattr(figure.axes, axis)) if figure else -1)
            box.setEnabled(bool(box.count()))
        self.save.setEnabled(bool(figure and figure.draw))
        self.plot.show_figure(figure, "No run has both of these values." if figure and figure.choices else _NO_POINTS)

    def _save(self) -> None:
        figure = self.plot.shown
        if figure and figure.draw:
            name = f"{figure.axes.y}-{figure.axes.x}".replace(", ", "-")
            self._saver.save_figure(figure.draw, name, simulated=figure.simulated)

    def close_down(self) -> None:
        """End the figure's thread."""
        self._jobs.close(finish=False)
