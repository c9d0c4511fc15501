"""The window of `wavetank review`, which works on files. No device runs, and nothing can be recorded."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QWidget

from ..tank import Tank, read_tank
from ..tank.io.opening import DEFAULT_TANK_FILE
from ..tank.setup.tank_file import empty_tank
from .dialogs import choose_files
from .frame import WindowFrame
from .parts.widgets import Label
from .places import Opening
from .session import Session
from .start_screen import StartScreen


class ReviewWindow(WindowFrame):
    """Shows one folder at a time. The session's tank is that folder's, or is empty if the folder has none yet."""

    def __init__(self, settings: QSettings) -> None:
        super().__init__(Session(empty_tank(Path(DEFAULT_TANK_FILE)), has_device=False), Path.cwd(), settings)
        self._has_folder = False  # Until one is opened, dialogs begin in the present folder.
        self._waiting: Opening | None = None  # It is shown once its folder has a tank file.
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
        return {**super()._manual_links(), self.start: "tasks/monitor.md#records-that-you-already-have"}

    def _show_place(self) -> None:
        folder = self.folder if self._has_folder else None
        self.setWindowTitle(f"{folder.name} - wavetank" if folder else "wavetank")
        self.place.setText(f"  {folder}" if folder else "")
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
        folder = opening.folder
        tank_file = opening.tank_file
        no_tank = empty_tank(tank_file or folder / DEFAULT_TANK_FILE)

        def use(tank: Tank) -> None:
            if folder != self.folder:
                self.review.controller.forget()
            self.folder = folder
            self._has_folder = True
            self.places.remember_folder(folder)
            self.setup.use_tank(tank)
            self._show_place()
            self._waiting = opening
            if tank is not no_tank:
                self._on_tank_file_chosen(Path(tank.source))
            elif opening.foreign_record:
                self._ask_for_set_up(opening)
            else:
                self._show(opening)

        def on_error(error: BaseException) -> None:
            use(no_tank)
            self.session.report_error(error)

        self._opening_jobs.run(lambda: read_tank(tank_file) if tank_file else no_tank, use, on_error)

    def _ask_for_set_up(self, opening: Opening) -> None:
        self._show_tab(self.setup)
        self.session.failed.emit("These records need a tank file. Enter the depth and the probes, and save them.")

    def _on_tank_file_chosen(self, tank_file: Path) -> None:
        """Use this tank file for the folder from now on, and bring what is shown up to date."""
        self.places.remember_tank_file(self.folder, tank_file)
        self.session.tank_files = self.places.tank_files
        if self._waiting:
            self._show(self._waiting)
        elif opened := self.review.controller.opened:
            self.review.controller.open(opened.path)

    def _show(self, opening: Opening) -> None:
        self._waiting = None
        self.banners.clear("problem")
        if opening.record:
            self._review(opening.record)
        else:
            self._show_tab(self.runs)
        self.runs.update_if_visible()
