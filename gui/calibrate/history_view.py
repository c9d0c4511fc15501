"""The history of the calibrations: each probe's gain as a plot, withdrawing one, and applying one to runs."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.report.tables.calibration import calibrations_table, curves_by_probe, gain_drift
from ...calibration import Calibration, History, read_history
from ...calibration.history import read_withdrawn, restore_calibration, withdraw_calibration
from ...tank.setup.tank_file import calibration_folder
from ..jobs import JobQueue
from ..parts.plots import MAX_LEGEND_ENTRIES, Plot, legend_name
from ..parts.widgets import STRETCH, Label, TableView, button, column, drop_down, row, set_items, split_column
from ..saving import COPY_TIP, Saver, copy_table
from ..session import Session
from .fit_plots import SYMBOLS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL_PROBES = "all probes"
_HOUR = 3600.0


class DriftPlot(Plot):
    """Shows the change of each probe's gain since its first calibration, or the gain itself for one probe."""

    def __init__(self) -> None:
        super().__init__()
        self.item.setAxisItems({"bottom": pg.DateAxisItem()})
        self.add_legend()
        self._history = History()
        self._probe = ""
        self._selected: Calibration | None = None

    def show_history(self, history: History, probe: str, selected: Calibration | None) -> None:
        """Draw one probe, or all for an empty name. A line marks the `selected` calibration."""
        self._history = history
        self._probe = probe
        self._selected = selected
        self.restyle()

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        by_probe = curves_by_probe(self._history)
        self.set_label("left", "gain (mm/V)" if self._probe else "change of gain (%)")
        self.item.showAxes((bool(by_probe), False, False, bool(by_probe)))
        if not by_probe:
            self.box.setRange(xRange=(0, 1), yRange=(0, 1))
            self.show_hint("Each probe's gain is shown here once it has been calibrated.", 0.5, 0.5)
            return
        has_legend = self._probe or len(by_probe) <= MAX_LEGEND_ENTRIES
        for (name, curves), colour, symbol in zip(by_probe.items(), cycle(self.theme.series), cycle(SYMBOLS)):
            if self._probe and name != self._probe:
                continue
            times = np.array([calibration.time.timestamp() for calibration, _ in curves])
            drift = gain_drift([curve for _, curve in curves])
            values, u95 = (
                (1000 * drift.gain, 1000 * drift.gain_u95) if self._probe else (drift.percent, drift.percent_u95)
            )
            self.item.addItem(pg.ErrorBarItem(x=times, y=values, height=2 * u95, pen=colour))
            style = {"pen": colour, "symbol": symbol, "symbolBrush": colour, "symbolPen": None, "symbolSize": 9}
            self.item.plot(times, values, name=legend_name(name) if has_legend else None, **style)
        shown_times = [each.time.timestamp() for each in (*self._history.calibrations, self._selected) if each]
        if self._selected:
            pen = pg.mkPen(self.theme.quiet, dash=[4, 4])
            self.item.addItem(pg.InfiniteLine(self._selected.time.timestamp(), pen=pen), ignoreBounds=True)
        self.box.setXRange(min(shown_times) - _HOUR / 4, max(shown_times) + _HOUR / 4, padding=0.04)
        self.box.enableAutoRange(axis="y")


class HistoryView(QWidget):
    """Lists the calibrations beside the tank file, the newest first. `listed` has those that are withdrawn too."""

    apply_requested = Signal(object)

    def __init__(self, session: Session, jobs: JobQueue) -> None:
        super().__init__()
        self._session = session
        self._jobs = jobs
        self._saver = Saver(self, session, jobs, lambda: "calibration")
        self._history = History()
        self.listed: list[Calibration] = []
        self.plot = DriftPlot()
        self.table = TableView()
        self.table.itemSelectionChanged.connect(self._refresh)
        self._saver.offer(self.table, "history")
        self.probe = drop_down([_ALL_PROBES], self._refresh)
        self.probe.setMinimumContentsLength(12)
        self.apply = button(
            "Apply to runs…", self._request_apply, "Correct recorded runs with the selected calibration"
        )
        tip = "Runs then use the calibrations before and after it, unless it was applied to them. The file is kept."
        self.withdraw = button("Withdraw", partial(self._move, withdraw_calibration), tip)
        self.restore = button("Restore", partial(self._move, restore_calibration), "Use a withdrawn calibration again")
        self.figure = button("Save figure…", self._save_figure)
        copy = button("Copy table", lambda: copy_table(self.table), COPY_TIP)
        actions = (self.apply, self.withdraw, self.restore, STRETCH, self.figure, copy)
        halves = split_column("calibration history", (self.plot, 260), (self.table, 170))
        self.setLayout(column((halves, 1), row(Label("Show"), self.probe, *actions)))
        self._refresh()

    @property
    def _folder(self) -> Path:
        return calibration_folder(self._session.tank)

    def read_folder(self) -> None:
        """Look at the history again. A rehearsal and the real tank each have their own."""
        folder = self._folder
        simulated = self._session.tank.device.driver == "simulated"

        def read() -> list[History]:
            return [history.alike(simulated=simulated) for history in (read_history(folder), read_withdrawn(folder))]

        self._jobs.run(read, lambda histories: self._show(*histories))

    def _show(self, history: History, withdrawn: History) -> None:
        selected = self._selected()
        self._history = history
        self.listed = list(History.of((*withdrawn.calibrations, *history.calibrations)).calibrations[::-1])
        self.table.show_table(calibrations_table(self.listed, history))
        self.table.clearSelection()
        if selected in self.listed:
            self.table.selectRow(self.listed.index(selected))
        set_items(self.probe, [_ALL_PROBES, *curves_by_probe(history)])
        self._refresh()

    def _selected(self) -> Calibration | None:
        rows = self.table.selectionModel().selectedRows()
        return self.listed[rows[0].row()] if rows and rows[0].row() < len(self.listed) else None

    def _request_apply(self) -> None:
        self.apply_requested.emit(self._selected())

    def _move(self, move: Callable[[Calibration, Path], None]) -> None:
        def on_moved(_: None) -> None:
            self.read_folder()
            self._session.read_calibrations()
            self._session.records_changed.emit()

        folder = self._folder
        if calibration := self._selected():
            self._jobs.run(lambda: move(calibration, folder), on_moved)

    def _save_figure(self) -> None:
        history = self._history

        def draw() -> "Figure":
            from ...analysis.report.figures.calibration import drift_figure  # matplotlib is slow to import.

            return drift_figure(history)

        self._saver.save_figure(draw, "drift", simulated=all(each.simulated for each in history.calibrations))

    def _refresh(self) -> None:
        selected = self._selected()
        is_in_use = selected in self._history.calibrations
        self.apply.setEnabled(is_in_use)
        self.withdraw.setEnabled(is_in_use)
        self.restore.setEnabled(bool(selected) and not is_in_use)
        self.figure.setEnabled(bool(self._history.calibrations))
        probe = self.probe.currentText() if self.probe.currentIndex() > 0 else ""
        self.plot.show_history(self._history, probe, selected)
