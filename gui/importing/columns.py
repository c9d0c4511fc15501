"""The table in which the user says what each column of a file is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QTableWidgetItem, QWidget

from ...plumbing import InputError, join_names
from ...tank import Record
from ...tank.records.tank_draft import DraftColumn, sensor_table
from ...tank.setup.sensors import Instrument, Probe
from ..parts.forms import FormKey, OnEdit, typing_table
from ..parts.widgets import STRETCH, Label, button, column, drop_down, row
from ..setup.keys import form_keys

_PROBE_KEYS = {key.name: key for key in form_keys("probe", Probe)}
_KIND = next(key for key in form_keys("channel", Instrument) if key.name == "kind")
_KEYS = (
    replace(_PROBE_KEYS["name"], label="Probe", about="Tick each wave probe. You can also give it another name"),
    *(_PROBE_KEYS[name] for name in ("x", "unit", "y", "gain")),
    FormKey("kind", "Other kind", str, choices=_KIND.choices[1:], about="To analyse a column that is not a probe"),
)
_NAMES = [key.name for key in _KEYS]
_CHECK_STATES = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ColumnsTable(QWidget):
    """A row for each column of the file. A ticked row is a probe, and another row with a kind is a channel."""

    def __init__(self, on_edit: OnEdit) -> None:
        super().__init__()
        self._columns: Sequence[DraftColumn] = ()
        self.table = typing_table(_KEYS)
        self.table.itemChanged.connect(lambda _: on_edit())
        self.table.itemChanged.connect(self._give_unit_to_new_probe)
        self.unit = drop_down(["choose…", *_PROBE_KEYS["unit"].choices], self._give_unit_to_probes)
        self.tick_all = button("Tick all", lambda: self._tick_all(True))
        ticks = (self.tick_all, button("Tick none", lambda: self._tick_all(False)))
        self.setLayout(column(row(*ticks, STRETCH, Label("Unit of all the probes"), self.unit), self.table))

    def cell(self, row_index: int, name: str) -> QTableWidgetItem:
        """Return the cell of this row and this key."""
        item = self.table.item(row_index, _NAMES.index(name))
        assert item
        return item

    def show_columns(self, columns: Sequence[DraftColumn]) -> None:
        """List these columns. What has been typed stays if they are the ones that are listed."""
        is_same = [each.channel for each in columns] == [each.channel for each in self._columns]
        self._columns = columns
        if is_same:
            return
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(columns))
            self.table.setVerticalHeaderLabels([str(each.channel.column) for each in columns])
            for row_index, each in enumerate(columns):
                texts = {"name": each.name, "unit": each.channel.unit}
                for column_index, name in enumerate(_NAMES):
                    self.table.setItem(row_index, column_index, QTableWidgetItem(texts.get(name) or ""))
                self.cell(row_index, "name").setCheckState(_CHECK_STATES[each.is_probe])

    def _is_probe(self, row_index: int) -> bool:
        return self.cell(row_index, "name").checkState() == Qt.CheckState.Checked

    def _tick_all(self, is_ticked: bool) -> None:
        for row_index in range(len(self._columns)):
            self.cell(row_index, "name").setCheckState(_CHECK_STATES[is_ticked])

    def _give_unit_to_probes(self) -> None:
        for row_index in filter(self._is_probe, range(len(self._columns))):
            if self.unit.currentIndex():
                self.cell(row_index, "unit").setText(self.unit.currentText())

    def _give_unit_to_new_probe(self, item: QTableWidgetItem) -> None:
        unit = self.cell(item.row(), "unit")
        if item.column() == 0 and self._is_probe(item.row()) and self.unit.currentIndex() and not unit.text():
            unit.setText(self.unit.currentText())

    def lanes(self) -> list[tuple[str, str, bool]]:
        """Return each column's name, its unit, and whether it is a probe."""
        rows = range(len(self._columns))
        return [(self.cell(row, "name").text(), self.cell(row, "unit").text(), self._is_probe(row)) for row in rows]

    def _values(self, row_index: int, names: Sequence[str]) -> dict[str, Any]:
        where = f"Column {self._columns[row_index].channel.column}"
        values = {
            key.name: key.parse(self.cell(row_index, key.name).text(), where) for key in _KEYS if key.name in names
        }
        if not values["name"]:
            raise InputError(f"{where} needs a name.")
        return values

    def sensors(self, record: Record) -> dict[str, list[dict[str, Any]]]:
        """Return the tables [[probe]] and [[channel]]. Raises InputError that says what is still to be given."""
        probes = {}
        channels = {}
        for row_index, each in enumerate(self._columns):
            if self._is_probe(row_index):
                probes[each.channel] = self._values(row_index, ("name", "x", "y", "unit", "gain"))
            elif self.cell(row_index, "kind").text().strip():
                channels[each.channel] = self._values(row_index, ("name", "kind", "x", "unit", "gain"))
        if not (probes or channels or record.meter):
            raise InputError("Tick the columns that are wave probes.")
        if names := [keys["name"] for keys in (probes | channels).values() if not keys["unit"]]:
            raise InputError(f"Give the unit of {join_names(names)}. The file does not say what it is.")
        if names := [keys["name"] for keys in probes.values() if keys["x"] is None]:
            raise InputError(f"Give the x of {join_names(names)}, in metres from the wavemaker.")
        by_table = {"probe": probes, "channel": channels}
        return {
            table: [sensor_table(record, channel, keys) for channel, keys in sensors.items()]
            for table, sensors in by_table.items()
        }
