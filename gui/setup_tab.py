"""The tank file, without an editor."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QScrollArea, QWidget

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
from . import jobs, setup_keys
from .parts.forms import Form, Key, Rows
from .parts.sketch import Sketch
from .parts.widgets import STRETCH, Label, button, column, holding, row
from .parts.wording import for_window
from .session import Session

# Metres. No tank is deeper than this, or than it is long.
_DEEPEST = 50.0


def _heading(text: str) -> Label:
    return Label(text, bold=True)


class SetupTab(QWidget):
    """The sketch follows each change; the file and the device only Save."""

    moved = Signal(object)  # to the folder of another tank file

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs.Jobs(jobs.threads("tank file"), session.failed.emit)
        self._soon = QTimer(self, singleShot=True, interval=150)
        self._soon.timeout.connect(self._preview)
        change: Callable[[], object] = self._soon.start
        self.flume = Form("Flume", setup_keys.FLUME, change)
        self.structure = Form("Structure", setup_keys.STRUCTURE, change)
        self.device = Form("Device", [Key("driver", "Driver", driver_names())], change)
        self.wavemaker = Form("Wavemaker", setup_keys.WAVEMAKER, change)
        self.device.boxes["driver"].currentTextChanged.connect(self._forget_made_up_paddle)
        self.record = Form("Device", setup_keys.RECORD, change)
        self.drivers = {name: Form("Device", own, change) for name, own in setup_keys.DRIVERS.items()}
        self.probes = Rows("Probes", setup_keys.PROBES, change)
        self.channels = Rows("Other channels: paddle, force, temperature", setup_keys.CHANNELS, change)
        self.sketch = Sketch()
        self.found = Label(quiet=True, wrap=True)
        self.hint = Label(quiet=True, shorten=True)
        self.file, self.problem = Label(size=1.2, bold=True, shorten=True), Label(wrap=True)
        self.save = button("Save and connect", self._save)
        self.revert = button("Revert", lambda: self._fill(self._tank))
        self._open_button = button("Open a tank file…", self._open)
        self._lay_out()
        self._fill(session.tank)
        session.run_changed.connect(self._preview)

    def _lay_out(self) -> None:
        find = row(button("Find devices", self.find_devices), STRETCH)
        device = (_heading("Device"), self.device, self.record, *self.drivers.values(), find, self.found)
        forms = QScrollArea(widgetResizable=True)
        forms.setFrameShape(QScrollArea.Shape.NoFrame)
        tank = (_heading("Flume"), self.flume, _heading("Structure"), self.structure)
        forms.setWidget(holding(column(*device, *tank, _heading("Wavemaker"), self.wavemaker, STRETCH), 4))
        forms.setFixedWidth(27 * self.fontMetrics().height())
        tables = column((self.probes, 5), self.hint, (self.channels, 3), (self.sketch, 2))
        actions = row(self._open_button, (self.file, 1), self.revert, self.save)
        self.setLayout(column(actions, self.problem, (row(forms, (tables, 1)), 1)))

    def _fill(self, tank: Tank) -> None:
        """From the text, which may have another driver than the command line chose."""
        self._tank = parse_tank(tank.text, tank.source)
        written = parse_toml(tank.text, tank.source)
        self._on_disk = Path(tank.source).is_file()
        self.flume.fill(written["tank"])
        self.structure.fill(written.get("structure", {}))
        self.record.fill(written.get("record", {}))
        self.device.fill({"driver": self._tank.device.driver})
        self.wavemaker.fill(written.get("wavemaker", {}))
        for name, form in self.drivers.items():
            form.fill(written.get("device", {}).get(name, {}))
        self.probes.fill(written.get("probe", []))
        self.channels.fill(written.get("channel", []))
        self._preview()

    def _forget_made_up_paddle(self, driver: str) -> None:
        """The simulated flume's limits say nothing of a real paddle. A safety limit is only what the user typed."""
        if driver != "simulated" == self._tank.device.driver and (ours := simulated_tank().wavemaker):
            own, typed = self._tank.wavemaker, self.wavemaker.typed()
            made_up = [key for key in ("stroke", "speed") if own and getattr(own, key) == getattr(ours, key)]
            for key in (key for key in made_up if key not in typed):
                self.wavemaker.set_text(key, "")
            if own == ours and not typed:
                self.wavemaker.set_text("kind", setup_keys.NO_WAVEMAKER)

    def _edited(self) -> Tank:
        kind, driver = self.structure.text("kind"), self.device.text("driver")
        unused = {} if kind == setup_keys.NO_STRUCTURE else dict.fromkeys(inapplicable_keys(kind))
        no_hinge = {} if (paddle := self.wavemaker.text("kind")) == "flap" else {"hinge": None}
        tables = {
            "tank": self.flume.changes(),
            "structure": None if kind == setup_keys.NO_STRUCTURE else self.structure.changes() | unused,
            "wavemaker": None if paddle == setup_keys.NO_WAVEMAKER else self.wavemaker.changes() | no_hinge,
            "record": self.record.changes(),
            "device": self.device.changes()
            | ({driver: self.drivers[driver].changes()} if driver in self.drivers else {}),
        }
        return edit_tank(self._tank, tables, {"probe": self.probes.changes(), "channel": self.channels.changes()})

    def _preview(self) -> None:
        driver, free = self.device.text("driver"), not self._session.busy
        self.structure.show_only(["kind", *setup_keys.SIZES.get(self.structure.text("kind").lower(), ())])
        self.wavemaker.show_only(["kind", *setup_keys.WAVEMAKER_KEYS[self.wavemaker.text("kind")]])
        for name, form in self.drivers.items():
            form.setVisible(name == driver)
        no_channels = "x is measured from the wavemaker. This driver needs no channels."
        self.hint.setText(setup_keys.CHANNEL_HINTS.get(driver, no_channels))
        try:
            tank, problem = self._edited(), ""
            self.sketch.show_tank(tank, display_groups(tank))
        except InputError as error:
            tank, problem = None, f"▲ {for_window(str(error))}"
        changed = not tank or tank.text != self._tank.text
        if tank and tank.depth > (tank.length or _DEEPEST):
            problem = f"▲ The water is {tank.depth:g} m deep. Is that in metres?"
        self.unsaved = changed
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        path = Path(self._tank.source if self._on_disk else DEFAULT_TANK_FILE).resolve()
        name = path if self._on_disk else f"No tank file yet. Saving writes {path}"
        self.file.setText(f"  {'Not saved:  ' if changed else ''}{name}")
        self.save.setEnabled(bool(tank) and free)
        self.revert.setEnabled(changed)
        self._open_button.setEnabled(free)

    def _save(self) -> None:
        self.setFocus()  # which ends the editing of a cell
        self._preview()
        if self.save.isEnabled():
            tank, path = self._edited(), Path(self._tank.source if self._on_disk else DEFAULT_TANK_FILE)
            earlier = self._tank.text if self._on_disk else None
            self._jobs.run(lambda: save_tank(tank, path, earlier), self._use)

    def _open(self) -> None:
        folder = str(Path(self._tank.source).parent)
        if self.unsaved:
            self._session.failed.emit("The set-up has changes that are not saved. Save or revert them first.")
        elif name := QFileDialog.getOpenFileName(self, "Open a tank file", folder, "Tank files (*.toml)")[0]:
            self._jobs.run(lambda: read_tank(name), lambda tank: (self._use(tank), self.moved.emit(Path(name).parent)))

    def reconnect(self) -> None:
        """With the tank file as it is now, which may have been mended in an editor."""

        def take(tank: Tank) -> None:
            self._session.connect_device() if tank.text == self._tank.text else self._use(tank)

        known, on_disk = self._tank, self._on_disk
        if not self._session.busy:
            self._jobs.run(lambda: read_tank(known.source) if on_disk else known, take)

    def _use(self, tank: Tank) -> None:
        self._fill(tank)
        self._session.connect_device(tank)

    def find_devices(self) -> None:
        """List the cards and ports, and fill in what is plain from them."""
        self.found.setText("Searching…")
        self._jobs.run(find_devices, self._show_found)

    def _show_found(self, seen: dict[str, list[Found] | str]) -> None:
        driver = self.device.text("driver")
        listings = {name: found for name, found in seen.items() if not isinstance(found, str)}
        lines = [f"{name}: {each.address} ({each.description})" for name, found in listings.items() for each in found]
        own = seen.get(driver, [])
        self.found.setText("\n".join([*lines, own] if isinstance(own, str) else lines) or "No card or port was found.")
        if isinstance(own, str) or driver not in self.drivers:
            return
        self.drivers[driver].suggest("port", [each.address for each in own])
        cells = [rows.cell(n, "channel") for rows in (self.probes, self.channels) for n in range(rows.table.rowCount())]
        if driver == "nidaqmx" and len(own) == 1 and not any(cell.text() for cell in cells):
            for number, cell in enumerate(cells):
                cell.setText(f"{own[0].address}/ai{number}")

    def close_down(self) -> None:
        """End its thread."""
        self._jobs.close()
