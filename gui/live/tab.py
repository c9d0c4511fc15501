"""The Live tab, which is watched all day."""

from PySide6.QtWidgets import QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL
from ...analysis.live.snapshot import ProbeSnapshot, Snapshot
from ...analysis.probes.groups import display_groups
from ...analysis.report.tables.summary import headlines
from ...plumbing import join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..parts.readouts import Tiles
from ..parts.sketch import FlumeSketch
from ..parts.theme import IDLE, SIGNS
from ..parts.widgets import Label, TableView, column, row, set_tip, split_column, split_row
from ..parts.wording import for_window
from ..session import Session
from .spectrum import LiveSpectrum
from .traces import LiveTraces

_HEADER = ("Probe", "Health", "H\nmm", "T\ns", "Level\nmm", "Noise\nmm")
_HEALTH_COLUMN = _HEADER.index("Health")


def _probe_row(name: str, probe: ProbeSnapshot | None, zero: float) -> tuple[str, ...]:
    """Return a probe's row of the table. Its level is counted from `zero`."""
    if probe is None:
        return name, *[EMPTY_CELL] * (len(_HEADER) - 1)

    def length(value: float | None, places: int) -> str:
        if value is None or probe.calibrated:
            return format_number(value, places, 1000)
        return f"{value:.3f} V"

    level = None if probe.level is None else probe.level - zero
    health = f"{SIGNS[probe.health.state]} {probe.health.word}"
    return (
        name,
        health,
        length(probe.height, 1),
        format_number(probe.period, 2),
        length(level, 1),
        length(probe.noise, 2),
    )


def _remark(snapshot: Snapshot, warnings: list[str]) -> str:
    """Return the line below the values. Faulty probes come first, since they may be out of sight in a long table."""
    faulty = [f"{name} ({probe.health.word})" for name, probe in snapshot.probes.items() if probe.health.state == BAD]
    if faulty:
        return f"{SIGNS[BAD]} Check {'probes' if len(faulty) > 1 else 'probe'} {join_names(faulty)}."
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
        self.table = TableView()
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
        self._show_probes(probes)
        states = {name: probe.health.state for name, probe in probes.items()}
        self.sketch.show_tank(self._session.tank, self._groups, states)
        self._show_spectrum()
        if snapshot:
            self.traces.add_marks(snapshot)

    def _show_probes(self, probes: dict[str, ProbeSnapshot]) -> None:
        names = [probe.name for probe in self._session.tank.probes]
        rows = [_probe_row(name, probes.get(name), self._session.zeros.get(name, 0.0)) for name in names]
        self.table.show_table(TextTable("Probes", _HEADER, rows, words=2))
        colour_of = self.sketch.theme.state_colour
        for index, name in enumerate(names):
            if name in probes:
                health = probes[name].health
                self.table.colour_cell(index, _HEALTH_COLUMN, colour_of(health.state), health.advice)
            else:
                self.table.colour_cell(index, _HEALTH_COLUMN, colour_of(IDLE))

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
