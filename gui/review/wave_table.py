"""Every wave of one probe, however many there are."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from ...analysis.methods.crossings import NO_WAVES, WaveTable
from ...plumbing.text_table import EMPTY_CELL

_COLUMNS = (
    ("Start\ns", "start", 1, 2),
    ("T\ns", "period", 1, 3),
    ("H\nmm", "height", 1000, 1),
    ("Crest\nmm", "crest", 1000, 1),
    ("Trough\nmm", "trough", 1000, 1),
)
Index = QModelIndex | QPersistentModelIndex


class WaveTable(QAbstractTableModel):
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
