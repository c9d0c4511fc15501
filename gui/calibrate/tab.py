"""The guided calibration."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QListWidget, QProgressBar, QStackedWidget, QWidget

from ...analysis.live.probe_health import DOUBTFUL, GOOD
from ...analysis.report.tables.calibration import curves_table
from ...calibration import Calibration
from ...calibration.fitting.fit import WATER_TEMPERATURE_RANGE_C
from ...calibration.guided_calibration import default_levels, describe_point_status
from ...plumbing.text_table import TextTable
from ..dialogs import open_page
from ..parts.readouts import Warnings
from ..parts.theme import IDLE, TICK_BOXES
from ..parts.widgets import (
    STRETCH,
    Label,
    Light,
    Spinner,
    TableView,
    button,
    choice,
    column,
    holding,
    row,
    sized,
    splitter,
)
from ..session import Session
from .controller import Calibrating, Progress
from .fit_plots import FitPlot

_BEGIN = "Stir the water, let it settle, then press Start."
_STOPPED = "A calibration was stopped. Its points are saved."


class CalibrateTab(QWidget):
    """With no calibration under way it shows the latest one in force."""

    def __init__(self, session: Session, operator: QLineEdit) -> None:
        super().__init__()
        self._session, self._operator, self.calibrating = session, operator, Calibrating(session)
        self._tank, self._drawn = None, None
        self.instruction = Label(size=1.9, bold=True, wrap=True)
        self.light = Light(1.4, wrap=True)
        self._filled = QProgressBar(textVisible=False)
        self._filled.setFixedHeight(8)
        self.go = button("", self._go)
        sized(self.go, 1.5, bold=True)
        self.go.setMinimumSize(270, 64)
        self.anyway = button("Take it anyway", self.calibrating.take_anyway)
        self._sides = QStackedWidget()
        self._sides.addWidget(self._plan())
        self._sides.addWidget(self._points())
        self.fit = FitPlot(residuals=False)
        self.residuals = FitPlot(residuals=True)
        self.curves = TableView()
        self.warnings = Warnings()
        plots = holding(row(self.fit, self.residuals))
        tables = holding(row((self.curves, 3), (self.warnings, 2)))
        results = splitter("calibrate right", Qt.Orientation.Vertical, (plots, 290), (tables, 190))
        top = row((column(self.instruction, row((self.light, 1), self.anyway), self._filled), 1), self.go)
        halves = splitter("calibrate", Qt.Orientation.Horizontal, (holding(self._left()), 330), (results, 1020))
        self.setLayout(column(top, (halves, 1)))
        for signal in (self.calibrating.changed, session.changed, session.run_changed):
            signal.connect(self._refresh)
        self.calibrating.accepted.connect(self._accepted)
        self.calibrating.certified.connect(open_page)

    def _left(self) -> QFormLayout:
        self.degree = choice(["a line", "degree 2", "degree 3"], self._degree_chosen)
        self.temperature = Spinner(decimals=1, suffix=" °C")
        self.temperature.setSpecialValueText("not measured")
        self.temperature.setRange(WATER_TEMPERATURE_RANGE_C[0] - 0.1, WATER_TEMPERATURE_RANGE_C[1])
        self.temperature.setValue(self.temperature.minimum())
        self.hands_free = QCheckBox("Hands free: take each level once it has settled")
        self.hands_free.setStyleSheet(f"QCheckBox{TICK_BOXES}")
        self.hands_free.toggled.connect(lambda free: setattr(self.calibrating, "hands_free", free))
        form = QFormLayout()
        form.addRow(self._sides)
        form.addRow("Curve", self.degree)
        form.addRow("Water", self.temperature)
        form.addRow(self.hands_free)
        return form

    def _plan(self) -> QWidget:
        self.probes = QListWidget()
        self.probes.setStyleSheet(f"QListWidget{TICK_BOXES}")
        self.levels = QLineEdit()
        self.moving = choice(["probes", "water"])
        self.afresh = button("Start again", self._begin, "Discard the calibration that was stopped")
        tip = "Show levels relative to the present calm water level"
        self.zero = button("Zero all probes", self._session.zero, tip)
        tip = "Open the page with the fit of the current calibration"
        self.certificate = button("Open the certificate", self.calibrating.certify, tip)
        levels = Label("Water levels on the probe (mm), forwards and back")
        moving, buttons = row(Label("Move the"), (self.moving, 1)), row(self.zero, self.afresh)
        return holding(
            column(Label("Probes"), (self.probes, 1), levels, self.levels, moving, buttons, self.certificate)
        )

    def _points(self) -> QWidget:
        self.points = TableView()
        self.redo = button("Repeat the point", self._redo, "Measure the selected point again, or else the last point")
        leave = button("Stop for now", self.calibrating.leave, "Save the points so far, so that you can resume later")
        return holding(column((self.points, 1), row(self.redo, leave, STRETCH)))

    def _degree_chosen(self) -> None:
        self.calibrating.degree = self.degree.currentIndex() + 1
        self.calibrating.refit()

    def _redo(self) -> None:
        if (progress := self.calibrating.progress) and any(progress.taken):
            chosen, last = self.points.selectedItems(), max(n for n, done in enumerate(progress.taken) if done)
            self.calibrating.redo(chosen[0].row() if chosen else last)
            self.points.clearSelection()

    def _go(self) -> None:
        if not (progress := self.calibrating.progress):
            self.calibrating.resume() if self.calibrating.resumable else self._begin()
        elif progress.step is not None:
            self.calibrating.ready()
        else:
            water = self.temperature.value()
            measured = None if water == self.temperature.minimum() else water
            self.calibrating.accept(operator=self._operator.text(), water_temperature=measured)

    def _begin(self) -> None:
        items = [self.probes.item(n) for n in range(self.probes.count())]
        probes = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        try:
            levels = [float(each) / 1000 for each in re.split(r"[;,]?\s+|;", self.levels.text().strip())]
        except ValueError:
            levels = []
        if probes and len(set(levels)) > 1:
            self.calibrating.begin(levels, probes, self.moving.currentText())
        else:
            message = "Select at least one probe, and give two or more levels separated by spaces, such as 50 0 -12.5."
            self._session.failed.emit(message)

    def _accepted(self, _: Calibration, path: Path) -> None:
        self._saved = f"Saved as {path.name}. Put the probes and the water back at zero."
        self._refresh()

    def _offer(self) -> None:
        """The tank's probes and levels."""
        if (tank := self._session.tank) is not self._tank:
            self._tank, self._saved = tank, ""
            self.probes.clear()
            self.probes.addItems([probe.name for probe in tank.probes])
            for n in range(self.probes.count()):
                self.probes.item(n).setCheckState(Qt.CheckState.Checked)
            self.levels.setText(" ".join(f"{1000 * level:g}" for level in default_levels(tank)))
            self.levels.setCursorPosition(0)

    def _refresh(self) -> None:
        self._offer()
        session, progress = self._session, self.calibrating.progress
        self._sides.setCurrentIndex(bool(progress))
        self.anyway.setEnabled(bool(progress and progress.waiting and progress.look.filled >= 1))
        self.afresh.setEnabled(self.calibrating.resumable and session.live and not session.busy)
        self._filled.setValue(round(100 * progress.look.filled) if progress and progress.waiting else 0)
        latest = session.history.calibrations[-1] if session.history.calibrations else None
        self.certificate.setEnabled(bool(latest))
        if progress:
            self._show_progress(progress)
        else:
            self.instruction.setText(f"Current calibration: {latest.when}." if latest else "There is no calibration.")
            advice = _STOPPED if self.calibrating.resumable else _BEGIN
            self.light.show_state(GOOD if self._saved else IDLE, self._saved or advice)
            self._set_go("Resume" if self.calibrating.resumable else "Start", session.live and not session.busy)
        self._show_fit(progress.fitted if progress else latest)

    def _set_go(self, text: str, enabled: bool) -> None:
        self.go.setText(f"{text}  (F5)")
        self.go.setShortcut("F5")
        self.go.setEnabled(enabled)

    def _show_progress(self, progress: Progress) -> None:
        step, self._saved = progress.step, ""
        if step is None:
            self.instruction.setText("All points are taken. Accept them, or repeat one.")
            self.light.show_state(GOOD, f"Then: {progress.instruction}")
        else:
            self.instruction.setText(f"{step + 1} of {len(progress.levels)}.  {progress.instruction}")
            if progress.waiting or progress.look.taken:
                doubtful = progress.waiting or progress.look.unchanged_probes
                self.light.show_state(DOUBTFUL if doubtful else GOOD, describe_point_status(progress.look))
            else:
                self.light.show_state(IDLE, "Press the button when the level is set.")
        self._set_go("Accept" if step is None else "The level is set", not progress.waiting)
        states = ["next" if n == step else "taken" if done else "" for n, done in enumerate(progress.taken)]
        rows = [(str(n + 1), states[n], f"{1000 * level:+g}") for n, level in enumerate(progress.levels)]
        self.points.show_table(TextTable("Points", ("Point", "", "Level, mm"), rows, words=2))
        if step is not None and progress.look.taken and (item := self.points.item(step, 0)):
            self.points.scrollToItem(item)

    def _show_fit(self, calibration: Calibration | None) -> None:
        if (drawn := (calibration, self.calibrating.history)) != self._drawn:
            self._drawn = drawn
            for plot in (self.fit, self.residuals):
                plot.show_calibration(calibration)
            self.curves.show_table(curves_table(calibration, self.calibrating.history))
            self.warnings.show_notices(calibration.warnings if calibration else ())
