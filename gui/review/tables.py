"""Tables of the Review tab: the lanes that are shown, every wave of one probe, and every peak of one channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtWidgets import QHeaderView, QTableView, QTableWidget, QTableWidgetItem

from ...analysis.probes.traces import Window
from ...analysis.results.channels import ChannelResult
from ...analysis.signal.crossings import NO_WAVES, WaveTable
from ...plumbing import Floats
from ...plumbing.text_table import EMPTY_CELL
from ..parts.lanes import Lane
from ..parts.theme import TICK_BOXES
from ..parts.typed_values import read_number
from ..parts.widgets import set_row_height, set_tip

_SHOW, _GAIN, _SCALE, _UNIT = range(4)
_ModelIndex = QModelIndex | QPersistentModelIndex


def _parse_positive(text: str) -> float | None:
    """Return the positive number in a cell, or None if it has none."""
    try:
        number = read_number(text.strip("×x± "))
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


class _Column(NamedTuple):
    """A column of numbers, and the format in which they are shown."""

    heading: str
    values: Floats
    format: str


class _LongTableModel(QAbstractTableModel):
    """Columns of numbers. A cell is made only when it is scrolled to, so there may be any number of rows."""

    def __init__(self) -> None:
        super().__init__()
        self._columns: Sequence[_Column] = ()

    def _show_columns(self, columns: Sequence[_Column]) -> None:
        self.beginResetModel()
        self._columns = columns
        self.endResetModel()

    def rowCount(self, /, parent: _ModelIndex | None = None) -> int:
        return len(self._columns[0].values) if self._columns else 0

    def columnCount(self, /, parent: _ModelIndex | None = None) -> int:
        return len(self._columns)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return self._columns[section].heading if orientation == Qt.Orientation.Horizontal else str(section + 1)

    def data(self, index: _ModelIndex, /, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return self._cell(index.row(), index.column()) if role == Qt.ItemDataRole.DisplayRole else None

    def _cell(self, row: int, column: int) -> str:
        value = self._columns[column].values[row]
        return EMPTY_CELL if isnan(value) else format(value, self._columns[column].format)


class WaveTableModel(_LongTableModel):
    """Every wave of one probe."""

    def __init__(self) -> None:
        super().__init__()
        self.show_waves(NO_WAVES)

    def show_waves(self, waves: WaveTable) -> None:
        """Show these waves in place of the last ones."""
        self.waves = waves
        lengths = {"H": waves.height, "Crest": waves.crest, "Trough": waves.trough}
        columns = [_Column("Start\ns", waves.start, ".2f"), _Column("T\ns", waves.period, ".3f")]
        columns += [_Column(f"{name}\nmm", 1000 * metres, ".1f") for name, metres in lengths.items()]
        self._show_columns(columns)


class PeakTableModel(_LongTableModel):
    """Every event of one channel, the highest first. The peak of a sensor at its limit is shown as a lower bound."""

    _PEAK_COLUMN = 1

    def show_channel(self, channel: ChannelResult | None) -> None:
        """Show this channel's events, or with None nothing."""
        if not (channel and channel.events):
            self._show_columns(())
            return
        events = self._events = channel.events[np.argsort(-channel.events.peak)]
        columns = [
            _Column("Time\ns", events.time, ".3f"),
            _Column(f"Peak\n{channel.unit}", events.peak, ".5g"),
            _Column("Rise time\nms", 1000 * events.rise_time, ".1f"),
            _Column(f"Impulse\n{channel.unit} s", events.impulse, ".5g"),
            _Column("Its wave's H\nmm", 1000 * events.wave_height, ".1f"),
        ]
        self._show_columns(columns)

    def _cell(self, row: int, column: int) -> str:
        is_lower_bound = column == self._PEAK_COLUMN and self._events.saturated[row]
        return ("≥ " if is_lower_bound else "") + super()._cell(row, column)

    def span_around(self, row: int) -> Window:
        """Return a time with the peak in its middle, and the whole event in it."""
        time = self._events.time[row]
        reach = float(np.nan_to_num(1.5 * self._events.duration[row])) or 1.0
        return time - reach, time + reach


class LongTable(QTableView):
    """Shows waves or peaks. `on_chosen` is given the row that is selected."""

    def __init__(self, model: _LongTableModel, on_chosen: Callable[[int], object]) -> None:
        super().__init__()
        self.setModel(model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        set_row_height(self)
        self.selectionModel().currentRowChanged.connect(lambda index: index.isValid() and on_chosen(index.row()))
