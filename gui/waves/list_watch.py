"""What the operator watches while a list runs: the live traces, each probe's health, and the last run's warnings."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ...analysis.live.snapshot import Snapshot
from ...analysis.probes.groups import display_groups
from ...analysis.programme.runner import RunOutcome
from ...analysis.results.notices import needs_review
from ..live.health import ProbeTable, health_summary
from ..live.traces import LiveTraces
from ..parts.readouts import WarningsBox
from ..parts.widgets import Light, as_widget, column, split_row
from ..session import Session


class ListWatch(QWidget):
    """Follows the session only while it is in sight, so that it costs nothing at other times."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.traces = LiveTraces(session, has_controls=False)
        self.table = ProbeTable(session)
        self.health = Light(1.0, wrap=True)
        self.health.setFixedHeight(2 * self.health.fontMetrics().lineSpacing() + 8)
        self.warnings = WarningsBox()
        self.warnings.setPlaceholderText("The warnings of each run appear here when it has been analysed.")
        probes = as_widget(column(self.health, (self.table, 1)))
        self.setLayout(column(split_row("list watch", (self.traces, 660), (probes, 420), (self.warnings, 270))))
        session.changed.connect(self._refresh)
        session.snapshot_taken.connect(self.show_snapshot)

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        if self.isVisible():
            self.traces.refresh(display_groups(self._session.tank))
            self.show_snapshot(self._session.latest)

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        """Show the probes as this snapshot has them."""
        if self.isVisible():
            self.table.show_snapshot(snapshot)
            self.health.show_state(*health_summary(snapshot))

    def show_outcome(self, outcome: RunOutcome) -> None:
        """Show what there is to say on the run that has just been analysed."""
        name = outcome.path.name
        warnings = outcome.result.warnings if outcome.result else ()
        messages = [outcome.remark, *(warning.message for warning in warnings if needs_review(warning.code))]
        self.warnings.setPlaceholderText(f"The last run, {name}, has no warnings.")
        self.warnings.show_messages(f"{name}: {message}" for message in messages if message)
