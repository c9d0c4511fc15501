"""The Set-up tab, in which the tank file is edited without an editor."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.live.probe_health import DOUBTFUL
from ...analysis.probes.groups import display_groups
from ...plumbing import InputError
from ...plumbing.toml_input import parse_toml
from ...tank import Tank, read_tank
from ...tank.drivers import Found
from ...tank.drivers.registry import find_devices
from ...tank.io.opening import DEFAULT_TANK_FILE, simulated_tank
from ...tank.setup.editing import edit_text, save_tank
from ...tank.setup.tank_file import driver_settings, parse_tank, read_tank_text
from ..dialogs import TANK_FILTERS, choose_files
from ..jobs import JobQueue, debounce
from ..parts.sketch import FlumeSketch
from ..parts.theme import SIGNS
from ..parts.widgets import STRETCH, Label, as_widget, button, column, row, scale_font, set_tip
from ..parts.wording import for_form
from ..session import Session
from .keys import DRIVER_MODELS, NO_KIND
from .tank_forms import TankForms

# No tank is deeper than this, or deeper than it is long. A larger depth was probably not typed in metres.
_MAX_DEPTH_METRES = 50.0
_PREVIEW_MILLISECONDS = 150


def depth_remark(tank: Tank) -> str:
    """Return a question on a depth that was probably not typed in metres, or an empty text."""
    is_too_deep = tank.depth > (tank.length or _MAX_DEPTH_METRES)
    return f"The water is {tank.depth:g} m deep. Is that in metres?" if is_too_deep else ""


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
        self._fill(session.tank.text, session.tank.source)
        session.run_changed.connect(self._preview)

    def _make_widgets(self) -> None:
        has_device = self._session.has_device
        self.device_list = Label(quiet=True, wrap=True)
        device_tools = as_widget(row(button("Find devices", self.find_devices), (self.device_list, 9), STRETCH))
        self.pages = TankForms(self._preview_timer.start, device_tools, has_device=has_device)
        self.flume = self.pages.forms["tank"]
        self.wavemaker = self.pages.forms["wavemaker"]
        self.probes = self.pages.rows["probe"]
        self.channels = self.pages.rows["channel"]
        self.device = self.pages.device
        self.drivers = self.pages.drivers
        self.device.boxes["driver"].currentTextChanged.connect(self._forget_simulated_limits)
        self.sketch = FlumeSketch()
        self.file = Label(size=1.2, bold=True, shorten=True)
        self.problem = Label(wrap=True)
        self.problem.setFixedHeight(2 * self.fontMetrics().lineSpacing())
        self.save = button("Save and connect" if has_device else "Save", self._save)
        scale_font(self.save, 1.0, bold=True)
        self.save_as = button("Save as…", self._save_as, "Keep this set-up in another tank file, and use that one")
        self.revert = button("Revert", lambda: self._fill(self._text, self._source))
        self._open_button = button("Open a tank file…", self._choose_file)

    def _lay_out(self) -> None:
        actions = row(self._open_button, (self.file, 1), self.revert, self.save_as, self.save)
        self.setLayout(column(actions, self.problem, (self.pages, 4), (self.sketch, 1)))

    def _fill(self, text: str, source: str) -> None:
        """Fill the forms from a file's text. It may have mistakes, or another driver than the command line chose."""
        tables = parse_toml(text, source)
        self._is_on_disk = Path(source).is_file()
        if not self._is_on_disk and text == simulated_tank().text:
            # The simulator's rate would be taken for that of any record that has no times.
            text = edit_text(text, {"record": None})
            del tables["record"]
        self._text = text
        self._source = source
        self._path = Path(source if self._is_on_disk or not self._session.has_device else DEFAULT_TANK_FILE)
        self.pages.fill(tables)
        self._preview()

    def _forget_simulated_limits(self, driver: str) -> None:
        """Clear the simulated paddle's limits for a real device. A safety limit is only ever what the user typed."""
        try:
            tank = parse_tank(self._text, self._source)
        except InputError:  # A file with mistakes is the user's own, and so are its limits.
            return
        simulated = simulated_tank().wavemaker
        saved = tank.wavemaker
        if driver == "simulated" or tank.device.driver != "simulated" or not (simulated and saved):
            return
        typed = self.wavemaker.edited_names()
        for key in ("stroke", "speed"):
            if getattr(saved, key) == getattr(simulated, key) and key not in typed:
                self.wavemaker.set_text(key, "")
        if saved == simulated and not typed:
            self.wavemaker.set_text("kind", NO_KIND)

    def _remark_on(self, tank: Tank) -> str:
        """Return what looks wrong in a tank that can be saved all the same, or an empty text."""
        model = DRIVER_MODELS.get(tank.device.driver)
        try:
            if model and self._session.has_device:
                driver_settings(tank, model)
        except InputError as error:
            return str(error)
        return depth_remark(tank)

    def _preview(self) -> None:
        """Check what has been typed, and show it in the sketch."""
        self.pages.show_relevant_boxes()
        text = None
        self._edited_tank = None
        try:
            text = self.pages.edited(self._text)
            tank = self._edited_tank = parse_tank(text, self._source)
            self.sketch.show_tank(tank, display_groups(tank))
            problem = self._remark_on(tank)
        except InputError as error:
            problem = str(error)
        problem = for_form(problem, self._source)
        self.problem.setText(f"{SIGNS[DOUBTFUL]} {problem}" if problem else "")
        set_tip(self.problem, problem)

        self.unsaved = text != edit_text(self._text, {})
        path = self._path.resolve()
        name = str(path) if self._is_on_disk else f"No tank file yet. Saving writes {path}"
        self.file.setText(f"  Not saved:  {name}" if self.unsaved else f"  {name}")
        for each in (self.save, self.save_as):
            each.setEnabled(bool(self._edited_tank) and not self._session.busy)
        self.revert.setEnabled(self.unsaved)
        self._open_button.setEnabled(not self._session.busy)

    # The file

    def _tank_to_save(self) -> Tank | None:
        self.setFocus()  # This ends the editing of a cell.
        self._preview()
        return self._edited_tank if self.save.isEnabled() else None

    def _save(self) -> None:
        path = self._path
        text_on_disk = self._text if self._is_on_disk else None
        if tank := self._tank_to_save():
            self._jobs.run(lambda: save_tank(tank, path, text_on_disk), self._use)

    def _save_as(self) -> None:
        tank = self._tank_to_save()
        if not tank:
            return

        def save(names: list[str]) -> None:
            has_suffix = names[0].lower().endswith(".toml")
            path = Path(names[0] if has_suffix else f"{names[0]}.toml")
            may_overwrite = has_suffix and path.exists()  # The dialog has asked only about the name as it was typed.
            self._jobs.run(lambda: save_tank(tank, path, read_tank_text(path) if may_overwrite else None), self._use)

        title = "Save the tank file"
        choose_files(self, self._session, "new file", save, title=title, start=self._path, filters=TANK_FILTERS)

    def may_be_replaced(self) -> bool:
        """Return whether another tank may take this one's place, and say so if it may not."""
        if self.unsaved:
            self._session.failed.emit("The set-up has changes that are not saved. Save or revert them first.")
        return not self.unsaved

    def _choose_file(self) -> None:
        def use_with_folder(tank: Tank) -> None:
            self._use(tank)
            self.folder_changed.emit(Path(tank.source).parent)

        def read(names: list[str]) -> None:
            self._jobs.run(lambda: read_tank(names[0]), use_with_folder)

        if self.may_be_replaced():
            start = self._path.parent
            choose_files(self, self._session, "file", read, title="Open a tank file", start=start, filters=TANK_FILTERS)

    def show_faulty_file(self, path: Path) -> None:
        """Fill the forms from a tank file with a mistake, such as an unfinished draft, so that it can be mended."""

        def read() -> str:
            text = read_tank_text(path)
            parse_toml(text, str(path))  # No form can show a text that is not TOML.
            return text

        self._jobs.run(read, lambda text: self._fill(text, str(path)))

    def reconnect(self) -> None:
        """Connect again, with the tank file as it is now. It may have been mended in an editor."""

        def connect(tank: Tank) -> None:
            if tank.text == self._text:
                self._session.connect_device()
            else:
                self._use(tank)

        if self._session.busy:
            return
        if self._is_on_disk:
            source = self._source
            self._jobs.run(lambda: read_tank(source), connect)
        else:
            self._session.connect_device()

    def use_tank(self, tank: Tank) -> None:
        """Show this tank, and make it the session's."""
        self._fill(tank.text, tank.source)
        self._session.use_tank(tank)

    def _use(self, tank: Tank) -> None:
        self.use_tank(tank)
        self.tank_file_chosen.emit(Path(tank.source))

    # Finding devices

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
