"""The forms of a whole tank file, with a page for each of its tables."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from ...tank import Tank
from ...tank.drivers.registry import driver_names
from ...tank.setup.editing import edit_text
from ...tank.setup.structure import inapplicable_keys
from ...tank.setup.tank_file import MODEL_BY_TABLE, REPEATED_TABLES
from ..parts.forms import Form, FormKey, OnEdit, RowsForm
from ..parts.widgets import STRETCH, Label, as_widget, column, row, scrollable
from ..parts.wording import table_title
from .keys import DRIVER_MODELS, NO_KIND, form_keys
from .meanings import INTRODUCTIONS

# These tables have a kind, and are removed if it is none.
_TABLES_WITH_KINDS = ("structure", "wavemaker")
# These keys of [wavemaker] are for some kinds of it.
_KINDS_OF_WAVEMAKER_KEY = {"hinge": ("flap",), "outline": ("plunger", "duck"), "axis": ("duck",)}
# The list of the pages is as wide as so many lines of text are high.
_LIST_WIDTH = 9


class TankForms(QWidget):
    """`forms` has the form of each table by its name, and `drivers` that of each driver.

    `device_tools` go on the page of the device, which is listed only if the window `has_device`.
    """

    def __init__(self, on_edit: OnEdit, device_tools: QWidget, *, has_device: bool) -> None:
        super().__init__()
        self.forms: dict[str, Form] = {}
        self.rows: dict[str, RowsForm] = {}
        for table, model in MODEL_BY_TABLE.items():
            if table in REPEATED_TABLES:
                self.rows[table] = RowsForm(table_title(table), form_keys(table, model), on_edit)
            elif table != "device":
                self.forms[table] = Form(table_title(table), form_keys(table, model), on_edit)
        driver = FormKey("driver", "Driver", choices=driver_names(), about="the kind of device")
        self.device = Form("Device", [driver], on_edit)
        self.drivers = {
            name: Form("Device", form_keys(f"device.{name}", model), on_edit) for name, model in DRIVER_MODELS.items()
        }
        self._lay_out(device_tools)
        self.list.setRowHidden(self._tables.index("device"), not has_device)

    def _lay_out(self, device_tools: QWidget) -> None:
        self.list = QListWidget()
        self.list.setFixedWidth(_LIST_WIDTH * self.fontMetrics().height())
        self.list.setSpacing(2)
        self._pages = QStackedWidget()
        self._tables = list({**INTRODUCTIONS, **MODEL_BY_TABLE})
        for table in self._tables:
            if table in self.rows:
                content = self.rows[table]
            elif table == "device":
                content = scrollable(column(self.device, device_tools, *self.drivers.values(), STRETCH), margin=0)
            else:
                content = scrollable(column(self.forms[table], STRETCH), margin=0)
            introduction = Label(INTRODUCTIONS.get(table, ""), bold=True, shorten=True)
            self._pages.addWidget(as_widget(column(introduction, (content, 1)), margin=4))
            self.list.addItem(table_title(table))
        self.list.currentRowChanged.connect(self._pages.setCurrentIndex)
        self.list.setCurrentRow(0)
        self.setLayout(row(self.list, (self._pages, 1)))

    def show_page(self, table: str) -> None:
        """Bring the page of this table into sight."""
        self.list.setCurrentRow(self._tables.index(table))

    def fill(self, tables: Mapping[str, Any]) -> None:
        """Show the tables of a file."""
        for table, form in (self.forms | self.rows).items():
            form.fill(tables.get(table))
        device = tables["device"] if isinstance(tables.get("device"), Mapping) else {}
        self.device.fill({"driver": device.get("driver", "simulated")})
        for name, form in self.drivers.items():
            form.fill(device.get(name))

    def _keys_that_do_not_apply(self, table: str) -> list[str]:
        form = self.forms[table]
        kind = form.text("kind").lower()
        if kind == NO_KIND:
            return [name for name in form.boxes if name != "kind"]
        if table == "structure":
            return inapplicable_keys(kind)
        return [name for name, kinds in _KINDS_OF_WAVEMAKER_KEY.items() if kind not in kinds]

    def show_relevant_boxes(self) -> None:
        """Hide the boxes that are for other kinds and other drivers than the chosen ones."""
        for table in _TABLES_WITH_KINDS:
            form = self.forms[table]
            form.show_only(form.boxes.keys() - self._keys_that_do_not_apply(table))
        for name, form in self.drivers.items():
            form.setVisible(name == self.device.text("driver"))

    def _changes(self, table: str) -> dict[str, Any] | None:
        """Return what has changed in a table. None removes a key, or the whole table."""
        form = self.forms[table]
        if table in _TABLES_WITH_KINDS and form.text("kind") != NO_KIND:
            return form.changes() | dict.fromkeys(self._keys_that_do_not_apply(table))
        is_optional = table in Tank.model_fields and Tank.model_fields[table].default is None
        is_emptied = table in _TABLES_WITH_KINDS or (is_optional and form.is_blank())
        return None if is_emptied and form.edited_names() else form.changes()

    def edited(self, text: str) -> str:
        """Return the text of the file with what has been typed. Raises InputError for a box that cannot be read."""
        tables = {table: self._changes(table) for table in self.forms}
        device = self.device.changes()
        driver = self.device.text("driver")
        if driver in self.drivers:
            device[driver] = self.drivers[driver].changes()
        return edit_text(text, tables | {"device": device}, {name: form.changes() for name, form in self.rows.items()})
