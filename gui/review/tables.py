"""Two tables of the Review tab: the lanes that are shown, and every wave of one probe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...analysis.signal.crossings import NO_WAVES, WaveTable
from ...plumbing.text_table import EMPTY_CELL
from ..parts.lanes import Lane
from ..parts.theme import TICK_BOXES
from ..parts.widgets import set_row_height, set_tip

_SHOW, _GAIN, _SCALE, _UNIT = range(4)
_ModelIndex = QModelIndex | QPersistentModelIndex


def _parse_positive(text: str) -> float | None:
    """Return the positive number in a cell, or None if it has none."""
    try:
        number = float(text.replace(",", ".").strip("×x± "))
    except ValueError:
        return None
    return number if 1e-9 < number < 1e9 else None


@dataclass
class _LaneSettings:
    """What the operator has chosen for one lane. A `scale` of None is automatic."""

    is_shown: bool = True
    gain: float = 1.0
    scale: float | None = None


class LaneTable(QTableWidget):
    """Lets the operator hide or enlarge each trace. That holds for every record with the same channel and unit."""

    changed = Signal(object)  # It carries the lanes to show.

    def __init__(self) -> None:
        super().__init__(0, 4)
        self.setHorizontalHeaderLabels(["Show", "Gain, ×", "Scale, ±", "Unit"])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        set_row_height(self)
        self.setStyleSheet(f"QTableWidget{TICK_BOXES}")
        set_tip(self, "Type a gain or a scale. These change only the picture, and never a result.")
        self._lanes: Sequence[Lane] = ()
        self._settings: dict[tuple[str, str], _LaneSettings] = {}
        self.itemChanged.connect(self._on_edit)

    def _settings_of(self, lane: Lane) -> _LaneSettings:
        return self._settings.setdefault((lane.name, lane.unit), _LaneSettings())

    def show_lanes(self, lanes: Sequence[Lane]) -> None:
        """List the lanes of a record that has been opened, and send those that are to be shown."""
        self._lanes = lanes
        shown = []
        with QSignalBlocker(self):
            self.setRowCount(len(lanes))
            for index, lane in enumerate(lanes):
                settings = self._settings_of(lane)
                self._fill_row(index, lane, settings)
                if settings.is_shown:
                    shown.append(replace(lane, gain=settings.gain, scale=settings.scale))
        self.changed.emit(shown)

    def _fill_row(self, index: int, lane: Lane, settings: _LaneSettings) -> None:
        name = QTableWidgetItem(lane.name)
        name.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
        name.setCheckState(Qt.CheckState.Checked if settings.is_shown else Qt.CheckState.Unchecked)
        unit = QTableWidgetItem(lane.unit)
        unit.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.setItem(index, _SHOW, name)
        self.setItem(index, _GAIN, QTableWidgetItem(f"{settings.gain:g}"))
        self.setItem(index, _SCALE, QTableWidgetItem(f"{settings.scale:g}" if settings.scale else "automatic"))
        self.setItem(index, _UNIT, unit)

    def _on_edit(self, item: QTableWidgetItem) -> None:
        """Take up what was typed. Anything but a positive number gives the default again."""
        settings = self._settings_of(self._lanes[item.row()])
        if item.column() == _SHOW:
            settings.is_shown = item.checkState() == Qt.CheckState.Checked
        elif item.column() == _GAIN:
            settings.gain = _parse_positive(item.text()) or 1.0
        elif item.column() == _SCALE:
            settings.scale = _parse_positive(item.text())
        QTimer.singleShot(0, self, lambda: self.show_lanes(self._lanes))  # Qt is still using the item now.


class _WaveColumn(NamedTuple):
    """A column that shows an attribute of the waves times a factor, to so many decimal places."""

    heading: str
    attribute: str
    factor: float
    places: int


_WAVE_COLUMNS = (
    _WaveColumn("Start\ns", "start", 1, 2),
    _WaveColumn("T\ns", "period", 1, 3),
    _WaveColumn("H\nmm", "height", 1000, 1),
    _WaveColumn("Crest\nmm", "crest", 1000, 1),
    _WaveColumn("Trough\nmm", "trough", 1000, 1),
)


class WaveTableModel(QAbstractTableModel):
    """Every wave of one probe. A cell is made only when it is scrolled to, so there may be any number of waves."""

    def __init__(self) -> None:
        super().__init__()
        self.show_waves(NO_WAVES)

    def show_waves(self, waves: WaveTable) -> None:
        """Show these waves in place of the last ones."""
        self.beginResetModel()
        self.waves = waves
        self._values = [column.factor * getattr(waves, column.attribute) for column in _WAVE_COLUMNS]
        self.endResetModel()

    def rowCount(self, /, parent: _ModelIndex | None = None) -> int:
        return len(self.waves)

    def columnCount(self, /, parent: _ModelIndex | None = None) -> int:
        return len(_WAVE_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return _WAVE_COLUMNS[section].heading if orientation == Qt.Orientation.Horizontal else str(section + 1)

    def data(self, index: _ModelIndex, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = self._values[index.column()][index.row()]
        places = _WAVE_COLUMNS[index.column()].places
        return EMPTY_CELL if isnan(value) else f"{value:.{places}f}"
