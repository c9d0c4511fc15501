"""The Set-up tab, in which the tank file is edited without an editor."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from ..analysis.live.probe_health import DOUBTFUL
from ..analysis.probes.groups import display_groups
from ..plumbing import InputError
from ..plumbing.toml_input import parse_toml
from ..tank import Tank, read_tank
from ..tank.drivers import Found
from ..tank.drivers.registry import driver_names, find_devices
from ..tank.io.opening import DEFAULT_TANK_FILE, simulated_tank
from ..tank.setup.editing import edit_tank, save_tank
from ..tank.setup.structure import inapplicable_keys
from ..tank.setup.tank_file import parse_tank
from . import setup_keys as keys
from .jobs import JobQueue, debounce
from .parts.forms import Form, FormKey, RowsForm
from .parts.sketch import FlumeSketch
from .parts.theme import SIGNS
from .parts.widgets import STRETCH, Label, button, column, row, scrollable
from .parts.wording import for_window
from .session import Session

# No tank is deeper than this, or deeper than it is long. A larger depth was probably not typed in metres.
_MAX_DEPTH_METRES = 50.0
_PREVIEW_MILLISECONDS = 150


class SetupTab(QWidget):
    """The forms of the tank file. The sketch follows each change, but the file and the device only follow Save.

    `unsaved` says whether the forms differ from the file.
    """

    folder_changed = Signal(object)  # It carries the folder of another tank file that has been opened.
    tank_file_chosen = Signal(object)  # It carries the path of a tank file that has been opened or saved.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._jobs = JobQueue("tank file", session.report_error)
        self._preview_timer = debounce(_PREVIEW_MILLISECONDS, self._preview, self)
        self.unsaved = False
        self._make_widgets()
        self._lay_out()
        self._fill(session.tank)
        session.run_changed.connect(self._preview)

    def _make_widgets(self) -> None:
        on_edit = self._preview_timer.start
        self.flume = Form("Flume", keys.FLUME, on_edit)
        self.structure = Form("Structure", keys.STRUCTURE, on_edit)
        self.device = Form("Device", [FormKey("driver", "Driver", choices=driver_names())], on_edit)
        self.wavemaker = Form("Wavemaker", keys.WAVEMAKER, on_edit)
        self.device.boxes["driver"].currentTextChanged.connect(self._forget_simulated_limits)
        self.record = Form("Device", keys.RECORD, on_edit)
        self.drivers = {name: Form("Device", driver_keys, on_edit) for name, driver_keys in keys.DRIVERS.items()}
        self.probes = RowsForm("Probes", keys.PROBES, on_edit)
        self.channels = RowsForm("Other channels: paddle, force, temperature", keys.CHANNELS, on_edit)
        self.sketch = FlumeSketch()
        self.device_list = Label(quiet=True, wrap=True)
        self.hint = Label(quiet=True, shorten=True)
        self.file = Label(size=1.2, bold=True, shorten=True)
        self.problem = Label(wrap=True)
        self.save = button("Save and connect" if self._session.has_device else "Save", self._save)
        self.revert = button("Revert", lambda: self._fill(self._tank))
        self._open_button = button("Open a tank file…", self._open)

    def _lay_out(self) -> None:
        forms = column(
            Label("Device", bold=True),
            self.device,
            self.record,
            *self.drivers.values(),
            row(button("Find devices", self.find_devices), STRETCH),
            self.device_list,
            Label("Flume", bold=True),
            self.flume,
            Label("Structure", bold=True),
            self.structure,
            Label("Wavemaker", bold=True),
            self.wavemaker,
            STRETCH,
        )
        left = scrollable(forms, margin=4)
        left.setFixedWidth(27 * self.fontMetrics().height())
        right = column((self.probes, 5), self.hint, (self.channels, 3), (self.sketch, 2))
        actions = row(self._open_button, (self.file, 1), self.revert, self.save)
        self.setLayout(column(actions, self.problem, (row(left, (right, 1)), 1)))

    @property
    def _path(self) -> Path:
        """The file that Save writes."""
        return Path(self._tank.source if self._is_on_disk else DEFAULT_TANK_FILE)

    def _fill(self, tank: Tank) -> None:
        """Fill the forms from the tank file's text, which may have another driver than the command line chose."""
        self._tank = parse_tank(tank.text, tank.source)
        self._is_on_disk = Path(tank.source).is_file()
        tables = parse_toml(tank.text, tank.source)
        self.flume.fill(tables["tank"])
        self.structure.fill(tables.get("structure", {}))
        self.record.fill(tables.get("record", {}))
        self.device.fill({"driver": self._tank.device.driver})
        self.wavemaker.fill(tables.get("wavemaker", {}))
        for name, form in self.drivers.items():
            form.fill(tables.get("device", {}).get(name, {}))
        self.probes.fill(tables.get("probe", []))
        self.channels.fill(tables.get("channel", []))
        self._preview()

    def _forget_simulated_limits(self, driver: str) -> None:
        """Clear the simulated paddle's limits for a real device. A safety limit is only ever what the user typed."""
        if driver == "simulated" or self._tank.device.driver != "simulated":
            return
        simulated = simulated_tank().wavemaker
        saved = self._tank.wavemaker
        if not (simulated and saved):
            return
        typed = self.wavemaker.edited_names()
        for key in ("stroke", "speed"):
            if getattr(saved, key) == getattr(simulated, key) and key not in typed:
                self.wavemaker.set_text(key, "")
        if saved == simulated and not typed:
            self.wavemaker.set_text("kind", keys.NO_WAVEMAKER)

    def _edited_tank(self) -> Tank:
        """Return the tank with what has been typed. None removes a table or a key from the file."""
        tables: dict[str, dict | None] = {"tank": self.flume.changes(), "structure": None, "wavemaker": None}
        structure_kind = self.structure.text("kind")
        if structure_kind != keys.NO_STRUCTURE:
            tables["structure"] = self.structure.changes() | dict.fromkeys(inapplicable_keys(structure_kind))
        wavemaker_kind = self.wavemaker.text("kind")
        if wavemaker_kind != keys.NO_WAVEMAKER:
            wavemaker = self.wavemaker.changes()
            if wavemaker_kind != "flap":
                wavemaker["hinge"] = None
            if wavemaker_kind != "duck":
                wavemaker["axis"] = None
            if wavemaker_kind in ("piston", "flap"):
                wavemaker["outline"] = None
            tables["wavemaker"] = wavemaker
        tables["record"] = self.record.changes()
        device = self.device.changes()
        driver = self.device.text("driver")
        if driver in self.drivers:
            device[driver] = self.drivers[driver].changes()
        tables["device"] = device
        return edit_tank(self._tank, tables, {"probe": self.probes.changes(), "channel": self.channels.changes()})

    def _show_relevant_boxes(self) -> None:
        self.structure.show_only(["kind", *keys.BOXES_OF_STRUCTURE.get(self.structure.text("kind").lower(), ())])
        self.wavemaker.show_only(["kind", *keys.BOXES_OF_WAVEMAKER[self.wavemaker.text("kind")]])
        driver = self.device.text("driver")
        for name, form in self.drivers.items():
            form.setVisible(name == driver)
        no_channels = "x is measured from the wavemaker. This driver needs no channels."
        self.hint.setText(keys.CHANNEL_HINTS.get(driver, no_channels))

    def _preview(self) -> None:
        """Check what has been typed, and show it in the sketch."""
        self._show_relevant_boxes()
        problem = ""
        try:
            tank = self._edited_tank()
            self.sketch.show_tank(tank, display_groups(tank))
        except InputError as error:
            tank = None
            problem = for_window(str(error))
        if tank and tank.depth > (tank.length or _MAX_DEPTH_METRES):
            problem = f"The water is {tank.depth:g} m deep. Is that in metres?"
        self.problem.setText(f"{SIGNS[DOUBTFUL]} {problem}" if problem else "")
        self.problem.setVisible(bool(problem))

        self.unsaved = not tank or tank.text != self._tank.text
        path = self._path.resolve()
        name = str(path) if self._is_on_disk else f"No tank file yet. Saving writes {path}"
        self.file.setText(f"  Not saved:  {name}" if self.unsaved else f"  {name}")
        self.save.setEnabled(bool(tank) and not self._session.busy)
        self.revert.setEnabled(self.unsaved)
        self._open_button.setEnabled(not self._session.busy)

    def _save(self) -> None:
        self.setFocus()  # This ends the editing of a cell.
        self._preview()
        if not self.save.isEnabled():
            return
        tank = self._edited_tank()
        path = self._path
        text_on_disk = self._tank.text if self._is_on_disk else None
        self._jobs.run(lambda: save_tank(tank, path, text_on_disk), self._use)

    def may_be_replaced(self) -> bool:
        """Return whether another tank may take this one's place, and say so if it may not."""
        if self.unsaved:
            self._session.failed.emit("The set-up has changes that are not saved. Save or revert them first.")
        return not self.unsaved

    def _open(self) -> None:
        if not self.may_be_replaced():
            return
        folder = str(Path(self._tank.source).parent)
        name = QFileDialog.getOpenFileName(self, "Open a tank file", folder, "Tank files (*.toml)")[0]

        def use_with_folder(tank: Tank) -> None:
            self._use(tank)
            self.folder_changed.emit(Path(name).parent)

        if name:
            self._jobs.run(lambda: read_tank(name), use_with_folder)

    def reconnect(self) -> None:
        """Connect again, with the tank file as it is now. It may have been mended in an editor."""
        if self._session.busy:
            return
        known = self._tank
        is_on_disk = self._is_on_disk

        def connect(tank: Tank) -> None:
            if tank.text == self._tank.text:
                self._session.connect_device()
            else:
                self._use(tank)

        self._jobs.run(lambda: read_tank(known.source) if is_on_disk else known, connect)

    def use_tank(self, tank: Tank) -> None:
        """Show this tank, and make it the session's."""
        self._fill(tank)
        self._session.use_tank(tank)

    def _use(self, tank: Tank) -> None:
        self.use_tank(tank)
        self.tank_file_chosen.emit(Path(tank.source))

    def find_devices(self) -> None:
        """List the cards and ports, and fill in what follows from them."""
        self.device_list.setText("Searching…")
        self._jobs.run(find_devices, self._show_devices)

    def _show_devices(self, listings: dict[str, list[Found] | str]) -> None:
        """Show what each driver has found. A driver that cannot search gives the reason in place of a list."""
        driver = self.device.text("driver")
        lines = []
        for name, listing in listings.items():
            if not isinstance(listing, str):
                lines += [f"{name}: {device.address} ({device.description})" for device in listing]
        own_listing = listings.get(driver, [])
        if isinstance(own_listing, str):
            lines.append(own_listing)
        elif driver in self.drivers:
            addresses = [device.address for device in own_listing]
            self.drivers[driver].suggest("port", addresses)
            if driver == "nidaqmx" and len(addresses) == 1:
                self._number_channels(addresses[0])
        self.device_list.setText("\n".join(lines) or "No card or port was found.")

    def _number_channels(self, card: str) -> None:
        """Give the sensors the card's inputs in order, unless any of them has an input already."""
        cells = []
        for form in (self.probes, self.channels):
            cells += [form.cell(index, "channel") for index in range(form.table.rowCount())]
        if not any(cell.text() for cell in cells):
            for number, cell in enumerate(cells):
                cell.setText(f"{card}/ai{number}")

    def close_down(self) -> None:
        """End the tab's thread."""
        self._jobs.close()
