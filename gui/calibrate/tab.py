"""The Calibrate tab, which guides the operator through the levels."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QProgressBar,
    QStackedWidget,
    QTabWidget,
    QWidget,
)

from ...analysis.live.probe_health import DOUBTFUL, GOOD
from ...analysis.report.tables.calibration import curves_table
from ...calibration import Calibration, History
from ...calibration.fitting.fit import WATER_TEMPERATURE_RANGE_C
from ...calibration.guided_calibration import default_levels, describe_point_status
from ...plumbing.text_table import TextTable
from ...tank import Tank
from ..dialogs import open_page
from ..parts.readouts import WarningsBox
from ..parts.theme import IDLE, TICK_BOXES
from ..parts.widgets import (
    STRETCH,
    Label,
    Light,
    Spinner,
    TableView,
    as_widget,
    button,
    column,
    drop_down,
    row,
    scale_font,
    split_column,
    split_row,
)
from ..saving import Saver
from ..session import Session
from .controller import CalibrationController, CalibrationProgress
from .fit_plots import CurvesPlot, ResidualsPlot
from .history_view import HistoryView


def _parse_levels(text: str) -> list[float]:
    """Return the levels in metres from a text in mm such as `50 0 -12.5`, or no levels if it cannot be read."""
    try:
        return [float(word) / 1000 for word in re.split(r"[;,]?\s+|;", text.strip())]
    except ValueError:
        return []


def _points_table(progress: CalibrationProgress) -> TextTable:
    rows = []
    for index, level in enumerate(progress.levels):
        state = "taken" if progress.taken[index] else ""
        rows.append((str(index + 1), "next" if index == progress.step else state, f"{1000 * level:+g}"))
    return TextTable("Points", ("Point", "", "Level, mm"), rows, words=2)


class CalibrateTab(QWidget):
    """Shows the calibration under way, or else the latest one in force. `operator` is the box with that name."""

    def __init__(self, session: Session, operator: QLineEdit) -> None:
        super().__init__()
        self._session = session
        self._operator = operator
        self.controller = CalibrationController(session)
        self._offered_tank: Tank | None = None
        self._shown_fit: tuple[Calibration | None, History] | None = None
        self._saved_message = ""

        top = self._make_instruction()
        self._plan_or_points = QStackedWidget()
        self._plan_or_points.addWidget(self._make_plan())
        self._plan_or_points.addWidget(self._make_points())
        halves = split_row("calibrate", (self._make_settings(), 330), (self._make_results(), 1020))
        self.setLayout(column(top, (halves, 1)))
        for signal in (self.controller.changed, session.changed, session.run_changed):
            signal.connect(self._refresh)
        session.changed.connect(self._read_history)
        self.controller.accepted.connect(self._on_accepted)
        self.controller.certificate_ready.connect(open_page)

    def _make_instruction(self) -> QWidget:
        self.instruction = Label(size=1.9, bold=True, wrap=True)
        self.light = Light(1.4, wrap=True)
        for text in (self.instruction, self.light):  # With room for two lines, no text moves the button.
            text.setFixedHeight(2 * text.fontMetrics().lineSpacing() + 4)
        self._reading_progress = QProgressBar(textVisible=False)
        self._reading_progress.setFixedHeight(8)
        self.go = button("", self._next_step)
        scale_font(self.go, 1.5, bold=True)
        self.go.setFixedSize(self.go.fontMetrics().horizontalAdvance("The level is set  (F5)") + 50, 64)
        self.anyway = button("Take it anyway", self.controller.take_anyway)
        texts = column(self.instruction, row((self.light, 1), self.anyway), self._reading_progress)
        return as_widget(row((texts, 1), self.go))

    def _make_plan(self) -> QWidget:
        self.probes = QListWidget()
        self.probes.setStyleSheet(f"QListWidget{TICK_BOXES}")
        self.levels = QLineEdit()
        self.moving = drop_down(["probes", "water"])
        self.restart = button("Start again", self._begin, "Discard the calibration that was stopped")
        tip = "Show levels relative to the present calm water level"
        self.zero = button("Zero all probes", self._session.zero, tip)
        tip = "Open the page with the fit of the current calibration"
        self.certificate = button("Open the certificate", self.controller.request_certificate, tip)
        layout = column(
            Label("Probes"),
            (self.probes, 1),
            Label("Water levels on the probe (mm), forwards and back"),
            self.levels,
            row(Label("Move the"), (self.moving, 1)),
            row(self.zero, self.restart),
            self.certificate,
        )
        return as_widget(layout)

    def _make_points(self) -> QWidget:
        self.points = TableView()
        self.redo = button("Repeat the point", self._redo, "Measure the selected point again, or else the last point")
        leave = button("Stop for now", self.controller.leave, "Save the points so far, so that you can resume later")
        return as_widget(column((self.points, 1), row(self.redo, leave, STRETCH)))

    def _make_settings(self) -> QWidget:
        self.degree = drop_down(["a line", "degree 2", "degree 3"], self._apply_degree)
        self.temperature = Spinner(decimals=1, suffix=" °C")
        self.temperature.setSpecialValueText("not measured")  # Qt shows this in place of the lowest value.
        self.temperature.setRange(WATER_TEMPERATURE_RANGE_C[0] - 0.1, WATER_TEMPERATURE_RANGE_C[1])
        self.temperature.setValue(self.temperature.minimum())
        self.hands_free = QCheckBox("Hands free: take each level once it has settled")
        self.hands_free.setStyleSheet(f"QCheckBox{TICK_BOXES}")
        self.hands_free.toggled.connect(self._apply_hands_free)
        form = QFormLayout()
        form.addRow(self._plan_or_points)
        form.addRow("Curve", self.degree)
        form.addRow("Water", self.temperature)
        form.addRow(self.hands_free)
        return as_widget(form)

    def _make_results(self) -> QWidget:
        self.fit = CurvesPlot()
        self.residuals = ResidualsPlot()
        self.curves = TableView()
        self.warnings = WarningsBox()
        plots = as_widget(row(self.fit, self.residuals))
        tables = as_widget(row((self.curves, 3), (self.warnings, 2)))
        self.history = HistoryView(self._session, self.controller.history_jobs)
        self.views = QTabWidget()
        self.views.addTab(split_column("calibrate right", (plots, 290), (tables, 190)), "Fit")
        self.views.addTab(as_widget(column(self.history), margin=3), "History")
        self.views.currentChanged.connect(self._read_history)
        Saver(self, self._session, self.controller.history_jobs, lambda: "calibration").offer(self.curves, "gains")
        return self.views

    def _read_history(self) -> None:
        if self.isVisible() and self.views.currentIndex():
            self.history.read_folder()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self._read_history()

    def _apply_degree(self) -> None:
        self.controller.degree = self.degree.currentIndex() + 1
        self.controller.refit()

    def _apply_hands_free(self, is_checked: bool) -> None:
        self.controller.hands_free = is_checked

    def _redo(self) -> None:
        progress = self.controller.progress
        if not progress or not any(progress.taken):
            return
        if cells := self.points.selectedItems():
            self.controller.redo(cells[0].row())
        else:
            self.controller.redo(max(index for index, is_taken in enumerate(progress.taken) if is_taken))
        self.points.clearSelection()

    def _next_step(self) -> None:
        """Do what the large button says: start, resume, take the next point, or accept."""
        progress = self.controller.progress
        if not progress and self.controller.resumable:
            self.controller.resume()
        elif not progress:
            self._begin()
        elif progress.step is not None:
            self.controller.level_is_set()
        else:
            is_measured = self.temperature.value() != self.temperature.minimum()
            self.controller.accept(self._operator.text(), self.temperature.value() if is_measured else None)

    def _begin(self) -> None:
        items = [self.probes.item(index) for index in range(self.probes.count())]
        probes = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        levels = _parse_levels(self.levels.text())
        if probes and len(set(levels)) > 1:
            self.views.setCurrentIndex(0)
            self.controller.begin(levels, probes, self.moving.currentText())
        else:
            message = "Select at least one probe, and give two or more levels separated by spaces, such as 50 0 -12.5."
            self._session.failed.emit(message)

    def _on_accepted(self, path: Path) -> None:
        self._saved_message = f"Saved as {path.name}. Put the probes and the water back at zero."
        self._refresh()

    def _offer_probes_and_levels(self, tank: Tank) -> None:
        self._offered_tank = tank
        self._saved_message = ""
        self.probes.clear()
        self.probes.addItems([probe.name for probe in tank.probes])
        for index in range(self.probes.count()):
            self.probes.item(index).setCheckState(Qt.CheckState.Checked)
        self.levels.setText(" ".join(f"{1000 * level:g}" for level in default_levels(tank)))
        self.levels.setCursorPosition(0)

    def _refresh(self) -> None:
        session = self._session
        if session.tank is not self._offered_tank:
            self._offer_probes_and_levels(session.tank)
        progress = self.controller.progress
        latest = session.history.calibrations[-1] if session.history.calibrations else None
        share_read = progress.look.filled if progress and progress.waiting else 0
        self._plan_or_points.setCurrentIndex(1 if progress else 0)
        self._reading_progress.setValue(round(100 * share_read))
        self.anyway.setEnabled(bool(share_read >= 1))
        self.restart.setEnabled(self.controller.resumable and session.can_start)
        self.certificate.setEnabled(bool(latest))
        if progress:
            self._show_progress(progress)
            self._show_fit(progress.fit)
        else:
            self._show_idle(latest)
            self._show_fit(latest)

    def _set_large_button(self, text: str, *, enabled: bool) -> None:
        self.go.setText(f"{text}  (F5)")
        self.go.setShortcut("F5")  # A new text clears the shortcut.
        self.go.setEnabled(enabled)

    def _show_idle(self, latest: Calibration | None) -> None:
        self.instruction.setText(f"Current calibration: {latest.when}." if latest else "There is no calibration.")
        if self._saved_message:
            self.light.show_state(GOOD, self._saved_message)
        elif self.controller.resumable:
            self.light.show_state(IDLE, "A calibration was stopped. Its points are saved.")
        else:
            self.light.show_state(IDLE, "Stir the water, let it settle, then press Start.")
        self._set_large_button("Resume" if self.controller.resumable else "Start", enabled=self._session.can_start)

    def _show_progress(self, progress: CalibrationProgress) -> None:
        self._saved_message = ""
        self.points.show_table(_points_table(progress))
        step = progress.step
        if step is None:
            self.instruction.setText("All points are taken. Accept them, or repeat one.")
            self.light.show_state(GOOD, f"Then: {progress.instruction}")
            self._set_large_button("Accept", enabled=not progress.waiting)
            return

        self.instruction.setText(f"{step + 1} of {len(progress.levels)}.  {progress.instruction}")
        self._set_large_button("The level is set", enabled=not progress.waiting)
        look = progress.look
        if progress.waiting or look.taken:
            self.light.show_state(
                DOUBTFUL if progress.waiting or look.unchanged_probes else GOOD, describe_point_status(look)
            )
        else:
            self.light.show_state(IDLE, "Press the button when the level is set.")
        next_point = self.points.item(step, 0)
        if look.taken and next_point:
            self.points.scrollToItem(next_point)

    def _show_fit(self, calibration: Calibration | None) -> None:
        history = self.controller.history
        if (calibration, history) == self._shown_fit:
            return
        self._shown_fit = (calibration, history)
        self.fit.show_calibration(calibration)
        self.residuals.show_calibration(calibration)
        self.curves.show_table(curves_table(calibration, history))
        warnings = calibration.warnings if calibration else ()
        self.warnings.show_messages(warning.message for warning in warnings)
