"""Each probe's health, as a table and as one line. They are shown wherever the operator watches the water."""

from ...analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ...analysis.live.snapshot import ProbeSnapshot, Snapshot
from ...plumbing import join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..parts.theme import IDLE, SIGNS, current_theme
from ..parts.widgets import TableView
from ..session import Session

_HEADER = ("Probe", "Health", "H\nmm", "T\ns", "Level\nmm", "Noise\nmm")
_HEALTH_COLUMN = _HEADER.index("Health")


def health_summary(snapshot: Snapshot | None) -> tuple[str, str]:
    """Return the worst state of any probe, and a sentence that names the probes in that state."""
    if not snapshot:
        return IDLE, "There is no live signal."
    for state in (BAD, DOUBTFUL):
        named = [f"{name} ({each.health.word})" for name, each in snapshot.probes.items() if each.health.state == state]
        if named:
            return state, f"Check {'probes' if len(named) > 1 else 'probe'} {join_names(named)}."
    if snapshot.calm:
        return IDLE, "No probe shows a fault, but a dead one shows only in waves."
    return GOOD, "No probe shows a fault."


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


class ProbeTable(TableView):
    """A row for each probe. The tip of its health says what to do."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        """Show a snapshot. None blanks every number."""
        probes = snapshot.probes if snapshot else {}
        names = [probe.name for probe in self._session.tank.probes]
        rows = [_probe_row(name, probes.get(name), self._session.zeros.get(name, 0.0)) for name in names]
        self.show_table(TextTable("Probes", _HEADER, rows, words=2))
        colour_of = current_theme().state_colour
        for index, name in enumerate(names):
            if name in probes:
                health = probes[name].health
                self.colour_cell(index, _HEALTH_COLUMN, colour_of(health.state), health.advice)
            else:
                self.colour_cell(index, _HEALTH_COLUMN, colour_of(IDLE))
