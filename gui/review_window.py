"""The window of `wavetank review`, which works on files. No device runs, and nothing can be recorded."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QMenu, QWidget

from ..analysis.live.probe_health import DOUBTFUL, GOOD
from ..tank import Tank, read_tank
from ..tank.io.opening import DEFAULT_TANK_FILE
from ..tank.setup.tank_file import empty_tank
from .dialogs import RECORD_FILTERS, choose_files
from .frame import WindowFrame
from .importing.dialog import ImportDialog
from .parts.banners import Remedy
from .parts.widgets import Label, set_tip
from .places import Opening
from .session import Session
from .start_screen import StartScreen


class ReviewWindow(WindowFrame):
    """Shows one folder at a time. The session's tank is that folder's, or is empty if the folder has none yet."""

    def __init__(self, settings: QSettings) -> None:
        super().__init__(Session(empty_tank(Path(DEFAULT_TANK_FILE)), has_device=False), Path.cwd(), settings)
        self._has_folder = False  # Until one is opened, dialogs begin in the present folder.
        self._waiting: Opening | None = None  # It is shown once its folder has a tank file.
        self.importing: ImportDialog | None = None
        self.start = StartScreen()
        self.place = Label(quiet=True, shorten=True)
        pages = {"Start": self.start, "Runs": self.runs, "Review": self.review, "Set-up": self.setup}
        self._lay_out(pages, beside=[(self.place, 1)], below=[])
        self.start.record_requested.connect(self.choose_record)
        self.start.folder_requested.connect(self.choose_folder)
        self.start.monitor_requested.connect(self._choose_folder_for_monitor)
        self.start.recent_chosen.connect(lambda folder: self.open_paths([folder]))
        self.setup.tank_file_chosen.connect(self._on_tank_file_chosen)
        self._show_place()

    def _shortcut_command(self) -> tuple[list[str], Path]:
        return (["review", str(self.folder)] if self._has_folder else ["review"]), self.folder

    def _manual_links(self) -> Mapping[QWidget, str]:
        return {**super()._manual_links(), self.start: "tasks/review.md#opening-records"}

    def _add_opening_actions(self, menu: QMenu) -> None:
        super()._add_opening_actions(menu)
        self._add_action(menu, "&Import a record, with a new tank file…", self._choose_record_to_import, "Ctrl+I")

    def _show_place(self) -> None:
        folder = self.folder if self._has_folder else None
        self.setWindowTitle(f"{folder.name} - wavetank" if folder else "wavetank")
        tank_file = Path(self.session.tank.source)
        described = f"with {tank_file.name}" if tank_file.is_file() else "with no tank file"
        self.place.setText(f"  {folder.name}, {described}" if folder else "")
        set_tip(self.place, f"{folder}\n{tank_file}" if folder else "")
        self.start.show_recent(self.places.recent_folders)
        for index in range(1, self.tabs.count()):
            self.tabs.setTabEnabled(index, bool(folder))

    def _choose_folder_for_monitor(self) -> None:
        def start(names: list[str]) -> None:
            self._start_window(["monitor"], Path(names[0]), "The monitor opens in a window of its own.")

        choose_files(self, self.session, "folder", start, title="Choose a folder for the runs", start=self.folder)

    # Opening

    def _open(self, opening: Opening) -> None:
        is_same_tank = opening.tank_file == Path(self.session.tank.source)
        if self.setup.unsaved and is_same_tank and opening.folder == self.folder:
            self._show(opening)
        elif self.setup.may_be_replaced():
            self._take_folder(opening)

    def _take_folder(self, opening: Opening) -> None:
        """Go to the opening's folder, with its tank. Nothing of another folder's set-up is left in force."""
        tank_file = opening.tank_file

        def use(tank: Tank) -> None:
            self._go_to_folder(opening, tank)
            self._on_tank_file_chosen(Path(tank.source))

        def offer_mending(error: BaseException) -> None:
            self._go_to_folder(opening, empty_tank(tank_file or Path()))
            self.session.report_error(error)
            self.setup.show_faulty_file(Path(self.session.tank.source))
            self._show_tab(self.setup)

        if tank_file:
            self._opening_jobs.run(lambda: read_tank(tank_file), use, offer_mending)
            return
        self._go_to_folder(opening, empty_tank(opening.folder / DEFAULT_TANK_FILE))
        if opening.undescribed:
            self._import(opening.undescribed)
        else:
            self._show(opening)

    def _go_to_folder(self, opening: Opening, tank: Tank) -> None:
        if opening.folder != self.folder:
            self.banners.clear("imported")
            self.review.controller.forget()
        self.folder = opening.folder
        self._has_folder = True
        self._waiting = opening
        self.places.remember_folder(opening.folder)
        self.setup.use_tank(tank)
        self._show_place()

    def _on_tank_file_chosen(self, tank_file: Path) -> None:
        """Use this tank file for the folder from now on, and bring what is shown up to date."""
        self.places.remember_tank_file(self.folder, tank_file)
        self.session.tank_files = self.places.tank_files
        self._show_place()
        if self._waiting:
            self._show(self._waiting)
        else:
            self.session.records_changed.emit()

    def _show(self, opening: Opening) -> None:
        self._waiting = None
        self.banners.clear("problem")
        if opening.record:
            self._review(opening.record)
        else:
            self._show_tab(self.runs)
        self.runs.update_if_visible()

    # Importing

    def _choose_record_to_import(self) -> None:
        def start(names: list[str]) -> None:
            self._waiting = None
            self._import(Path(names[0]).resolve())

        if self.setup.may_be_replaced():
            title = "Import a record"
            choose_files(self, self.session, "file", start, title=title, start=self.folder, filters=RECORD_FILTERS)

    def _import(self, record: Path) -> None:
        """Ask for what a record does not say. What was being opened is then shown, or else this record."""
        asked = self._waiting or Opening(record.parent, record, None, record, names_tank_file=False)

        def use(tank_file: Path) -> None:
            self._take_folder(replace(asked, tank_file=tank_file))
            text = f"The tank file is {tank_file}. Enter any structure or uneven bed in Set-up."
            self.banners.post("imported", GOOD, text, Remedy("Go to Set-up", lambda: self._show_tab(self.setup)))

        def give_up() -> None:
            if self._waiting:
                text = "These records cannot be analysed without a tank file. Import one of them, or fill in Set-up."
                self.banners.post("imported", DOUBTFUL, text, Remedy("Import…", lambda: self._import(record)))

        self._close_import()
        self.banners.clear("imported")
        self.importing = ImportDialog(self, self.session, record, asked.folder)
        self.importing.tank_file_ready.connect(use)
        self.importing.rejected.connect(give_up)
        self.importing.open()

    def _close_import(self) -> None:
        if self.importing:
            self.importing.close_down()
            self.importing = None

    def _end_threads(self) -> None:
        self._close_import()
        super()._end_threads()
