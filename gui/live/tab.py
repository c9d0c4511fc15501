"""The Live tab, which is watched all day."""

from PySide6.QtWidgets import QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL
from ...analysis.live.snapshot import Snapshot
from ...analysis.probes.groups import display_groups
from ...analysis.report.tables.summary import headlines
from ..parts.readouts import Tiles
from ..parts.sketch import FlumeSketch
from ..parts.theme import SIGNS
from ..parts.widgets import Label, column, row, set_tip, split_column, split_row
from ..parts.wording import for_window
from ..session import Session
from .health import ProbeTable, health_summary
from .spectrum import LiveSpectrum
from .traces import LiveTraces


def _remark(snapshot: Snapshot, warnings: list[str]) -> str:
    """Return the line below the values. Faulty probes come first, since they may be out of sight in a long table."""
    state, words = health_summary(snapshot)
    if state == BAD:
        return f"{SIGNS[BAD]} {words}"
    if len(warnings) > 1:
        return f"{SIGNS[DOUBTFUL]} 1 of {len(warnings)}: {warnings[0]}"
    if warnings:
        return f"{SIGNS[DOUBTFUL]} {warnings[0]}"
    return "The water is calm." if snapshot.calm else ""


class LiveTab(QWidget):
    """Shows the live values, the traces, the probes' health, the spectrum and the flume."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._groups: dict[str, str] = {}
        self.tiles = Tiles(3.3)
        self.remark = Label(shorten=True)
        self.caption = Label(quiet=True)
        self.traces = LiveTraces(session)
        self.table = ProbeTable(session)
        self.spectrum = LiveSpectrum()
        self.sketch = FlumeSketch()
        left = split_column("live left", (self.traces, 400), (self.sketch, 95))
        right = split_column("live right", (self.table, 230), (self.spectrum, 260))
        halves = split_row("live", (left, 930), (right, 420))
        self.setLayout(column(self.tiles, row((self.remark, 1), self.caption), (halves, 1)))
        self.table.itemSelectionChanged.connect(self._show_spectrum)
        session.changed.connect(self._refresh)
        session.snapshot_taken.connect(self.show_snapshot)

    def _refresh(self) -> None:
        self._groups = display_groups(self._session.tank)
        self.traces.refresh(self._groups)
        self.show_snapshot(self._session.latest)

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        """Show a snapshot. None blanks every number."""
        probes = snapshot.probes if snapshot else {}
        self.tiles.show_headlines(snapshot.headlines if snapshot else headlines(None, "There is no live signal."))
        self._show_remark(snapshot)
        self.table.show_snapshot(snapshot)
        states = {name: probe.health.state for name, probe in probes.items()}
        self.sketch.show_tank(self._session.tank, self._groups, states)
        self._show_spectrum()
        if snapshot:
            self.traces.add_marks(snapshot)

    def _show_remark(self, snapshot: Snapshot | None) -> None:
        warnings = []
        caption = ""
        if snapshot:
            if snapshot.motion >= self._session.tank.record.calm:  # Still water needs no warnings about its waves.
                warnings = [for_window(warning.message) for warning in snapshot.warnings]
            caption = f"Last {snapshot.end - snapshot.start:.0f} s, with 95 % intervals. "
            caption += "May include reflections from the beach and paddle."
        self.caption.setText(caption)
        self.remark.setText(_remark(snapshot, warnings) if snapshot else "")
        set_tip(self.remark, "\n\n".join(warnings))

    def _show_spectrum(self) -> None:
        cells = self.table.selectedItems()
        selected_probe = cells[0].text() if cells else None
        self.spectrum.show_snapshot(self._session.latest, self._groups, selected_probe)
