"""The tab that is watched all day."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from ...analysis.live.probe_health import BAD
from ...analysis.live.snapshot import Glance, ProbeGlance
from ...analysis.probes.groups import display_groups
from ...analysis.report.tables.summary import headlines
from ...plumbing import join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..parts.readouts import Tiles
from ..parts.sketch import Sketch
from ..parts.theme import DOUBTFUL, SIGNS
from ..parts.widgets import Label, TableView, column, row, set_tip, splitter
from ..parts.wording import for_window
from ..session import Session
from .spectrum import SpectrumPlot
from .traces import LiveTraces

_ECHOES = "May include reflections from the beach and paddle."
_HEADER = ("Probe", "Health", "H\nmm", "T\ns", "Level\nmm", "Noise\nmm")


def _cells(name: str, probe: ProbeGlance | None, zero: float) -> tuple[str, ...]:
    if probe is None:
        return name, *[EMPTY_CELL] * 5

    def length(value: float | None, places: int) -> str:
        return format_number(value, places, 1000) if probe.calibrated or value is None else f"{value:.3f} V"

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


class LiveTab(QWidget):
    """Values, traces, the probes' health, the spectrum and the flume."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._groups = session, dict[str, str]()
        self.tiles = Tiles(3.3)
        self.remark = Label(shorten=True)
        self.about = Label(quiet=True)
        self.traces = LiveTraces(session)
        self.table = TableView()
        self.spectrum = SpectrumPlot()
        self.sketch = Sketch()
        left = splitter("live left", Qt.Orientation.Vertical, (self.traces, 400), (self.sketch, 95))
        right = splitter("live right", Qt.Orientation.Vertical, (self.table, 230), (self.spectrum, 260))
        halves = splitter("live", Qt.Orientation.Horizontal, (left, 930), (right, 420))
        self.setLayout(column(self.tiles, row((self.remark, 1), self.about), (halves, 1)))
        self.table.itemSelectionChanged.connect(self._show_spectrum)
        session.changed.connect(self._refresh)
        session.glanced.connect(self.show_glance)

    def _refresh(self) -> None:
        self._groups = display_groups(self._session.tank)
        self.traces.refresh(self._groups)
        self.show_glance(self._session.latest)

    def show_glance(self, seen: Glance | None) -> None:
        """None blanks every number."""
        session, theme, probes = self._session, self.sketch.theme, seen.probes if seen else {}
        self.tiles.show_headlines(seen.headlines if seen else headlines(None, "There is no live signal."))
        self._remark(seen)
        names = [probe.name for probe in session.tank.probes]
        rows = [_cells(name, probes.get(name), session.zeros.get(name, 0.0)) for name in names]
        self.table.show_table(TextTable("Probes", _HEADER, rows, words=2))
        for index, name in enumerate(names):
            health = probes[name].health if name in probes else None
            self.table.mark(index, 1, theme.of_state(health.state if health else ""), health.advice if health else "")
        self.sketch.show_tank(session.tank, self._groups, {name: probe.health.state for name, probe in probes.items()})
        self._show_spectrum()
        if seen:
            self.traces.show_glance(seen)

    def _remark(self, seen: Glance | None) -> None:
        moves = seen and seen.motion >= self._session.tank.record.calm
        warnings = [for_window(warning.message) for warning in seen.warnings] if seen and moves else []
        probes = seen.probes if seen else {}
        faulty = [f"{name} ({p.health.word})" for name, p in probes.items() if p.health.state == BAD]
        if faulty:  # in a long table they may be out of sight
            remark = f"{SIGNS[BAD]} Check probe{'s' * (len(faulty) > 1)} {join_names(faulty)}."
        elif warnings:
            remark = f"{SIGNS[DOUBTFUL]} {f'1 of {len(warnings)}: ' if len(warnings) > 1 else ''}{warnings[0]}"
        else:
            remark = "The water is calm." if seen and seen.calm else ""
        self.about.setText(f"Last {seen.end - seen.start:.0f} s, with 95 % intervals. {_ECHOES}" if seen else "")
        self.remark.setText(remark)
        set_tip(self.remark, "\n\n".join(warnings))

    def _show_spectrum(self) -> None:
        chosen = self.table.selectedItems()
        self.spectrum.show_glance(self._session.latest, self._groups, chosen[0].text() if chosen else None)
