"""Which traces are shown, and how large.

Every wave of one probe, however many there are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer, Signal
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...analysis.signal.crossings import NO_WAVES, WaveTable
from ...plumbing.text_table import EMPTY_CELL
from ..parts.lanes import Lane
from ..parts.theme import TICK_BOXES
from ..parts.widgets import set_tip

_AUTOMATIC = "automatic"


def _positive(text: str) -> float | None:
    try:
        number = float(text.replace(",", ".").strip("×x± "))
    except ValueError:
        return None
    return number if 1e-9 < number < 1e9 else None


class LaneTable(QTableWidget):
    """A channel's choices hold for every record that has a channel of that name and unit."""

    changed = Signal(object)

    def __init__(self) -> None:
        super().__init__(0, 4)
        self.setHorizontalHeaderLabels(["Show", "Gain, ×", "Scale, ±", "Unit"])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setStyleSheet(f"QTableWidget{TICK_BOXES}")
        set_tip(self, "Type a gain or a scale. These change only the picture, and never a result.")
        self._lanes: Sequence[Lane] = ()
        self._chosen: dict[tuple[str, str], tuple[bool, float, float | None]] = {}
        self.itemChanged.connect(self._edited)

    def _choices(self, lane: Lane) -> tuple[bool, float, float | None]:
        return self._chosen.get((lane.name, lane.unit), (True, 1.0, None))

    def show_lanes(self, lanes: Sequence[Lane]) -> None:
        """Those of a record that has been opened."""
        self._lanes = lanes
        self.blockSignals(True)
        self.setRowCount(len(lanes))
        for number, lane in enumerate(lanes):
            shown, gain, scale = self._choices(lane)
            items = [
                QTableWidgetItem(t) for t in (lane.name, f"{gain:g}", f"{scale:g}" if scale else _AUTOMATIC, lane.unit)
            ]
            items[0].setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
            items[0].setCheckState(Qt.CheckState.Checked if shown else Qt.CheckState.Unchecked)
            items[3].setFlags(Qt.ItemFlag.ItemIsEnabled)
            for place, item in enumerate(items):
                self.setItem(number, place, item)
        self.blockSignals(False)
        chosen = ((lane, *self._choices(lane)) for lane in lanes)
        self.changed.emit([replace(lane, gain=gain, scale=scale) for lane, shown, gain, scale in chosen if shown])

    def _edited(self, item: QTableWidgetItem) -> None:
        """What is no positive number gives the usual value again."""
        lane, (shown, gain, scale) = self._lanes[item.row()], self._choices(self._lanes[item.row()])
        self._chosen[lane.name, lane.unit] = (
            item.checkState() == Qt.CheckState.Checked if item.column() == 0 else shown,
            (_positive(item.text()) or 1.0) if item.column() == 1 else gain,
            _positive(item.text()) if item.column() == 2 else scale,
        )
        QTimer.singleShot(0, self, lambda: self.show_lanes(self._lanes))


_COLUMNS = (
    ("Start\ns", "start", 1, 2),
    ("T\ns", "period", 1, 3),
    ("H\nmm", "height", 1000, 1),
    ("Crest\nmm", "crest", 1000, 1),
    ("Trough\nmm", "trough", 1000, 1),
)
Index = QModelIndex | QPersistentModelIndex


class WaveTableModel(QAbstractTableModel):
    """Cells are made only as they are scrolled to."""

    def __init__(self) -> None:
        super().__init__()
        self.show_waves(NO_WAVES)

    def show_waves(self, waves: WaveTable) -> None:
        """Put these in."""
        self.beginResetModel()
        self.waves, self._columns = waves, [getattr(waves, name) * factor for _, name, factor, _ in _COLUMNS]
        self.endResetModel()

    def rowCount(self, /, parent: Index | None = None) -> int:
        return len(self.waves)

    def columnCount(self, /, parent: Index | None = None) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return _COLUMNS[section][0] if orientation == Qt.Orientation.Horizontal else str(section + 1)

    def data(self, index: Index, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = self._columns[index.column()][index.row()]
        return f"{value:.{_COLUMNS[index.column()][3]}f}" if value == value else EMPTY_CELL
