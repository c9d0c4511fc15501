"""What the monitor and the window on files share: the menus, the banners, the theme, and the tabs that show results."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QSplitter, QStackedWidget, QTabBar, QWidget

from ..analysis import Batch
from ..analysis.live.probe_health import DOUBTFUL, GOOD
from ..plumbing import format_count
from ..plumbing.version import VERSION
from .dialogs import RECORD_FILTERS, choose_files, open_page
from .jobs import JobQueue
from .launching import make_desktop_shortcut, start_window
from .manual import CONTENTS, MANUAL_FOLDER, ManualWindow
from .parts.banners import Banners, Remedy
from .parts.clicks import double_click_guard
from .parts.plots import Plot
from .parts.theme import DARK, IDLE, LIGHT
from .parts.widgets import LayoutPart, as_widget, button, button_text, column, row, scale_font
from .places import Opening, Places, find_opening
from .review.tab import ReviewTab
from .runs.tab import RunsTab
from .session import Session
from .setup.tab import SetupTab


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(address.toLocalFile()) for address in event.mimeData().urls() if address.isLocalFile()]


class WindowFrame(QMainWindow):
    """A window with the tabs `runs`, `review` and `setup`. Its layout is remembered in `settings`.

    `folder` is the folder of the runs. A subclass makes its own tabs, calls `_lay_out`, and says how it opens files.
    """

    def __init__(self, session: Session, folder: Path, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self._is_closed = False
        self._may_discard_changes = False
        self._opening_jobs = JobQueue("opening", session.report_error)
        self.session = session
        self.folder = folder
        self.places = Places(settings)
        session.tank_files = self.places.tank_files
        self.banners = Banners(self.menuBar())
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.pages = QStackedWidget()
        self.dark = button("Dark", self._apply_theme, "Use the dark theme", toggles=True)
        self.manual = ManualWindow(self)
        self.runs = RunsTab(session, lambda: self.folder)
        self.review = ReviewTab(session, lambda: self.folder)
        self.setup = SetupTab(session)
        self.setAcceptDrops(True)

        self.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        session.failed.connect(lambda text: self.banners.post("problem", DOUBTFUL, text))
        self.review.open_requested.connect(self.choose_record)
        session.saved.connect(self._on_saved)
        self.review.controller.record_opened.connect(self._follow_review)
        self.runs.open_requested.connect(self._review_from_runs)
        self.runs.controller.processed.connect(self._on_day_processed)

    # What a subclass provides

    def _open(self, opening: Opening) -> None:
        """Show what the user has opened or dropped."""
        raise NotImplementedError

    def _shortcut_command(self) -> tuple[list[str], Path]:
        """Return the arguments that open this window again, and the folder in which to run them."""
        raise NotImplementedError

    def _manual_links(self) -> Mapping[QWidget, str]:
        """Return the place in the manual for each tab."""
        page = "tasks/monitor.md"
        return {self.runs: "tasks/review.md#runs", self.review: "tasks/review.md#review", self.setup: f"{page}#set-up"}

    def _save_buttons(self) -> Mapping[QWidget, Callable[[], object]]:
        """Return what Ctrl+S does in each tab that has something to save."""
        return {self.review: self.review.report.click, self.setup: self.setup.save.click}

    def _unsaved_tab(self) -> str:
        """Return the title of a tab with changes that are not saved, or an empty text."""
        return "Set-up" if self.setup.unsaved else ""

    # The layout

    def _lay_out(self, pages: Mapping[str, QWidget], beside: Sequence[LayoutPart], below: Sequence[QWidget]) -> None:
        """Show the `pages` under their titles, with more parts `beside` the tabs and `below` the pages."""
        scale_font(self.tabs, 1.3)
        for title, page in pages.items():
            self.tabs.addTab(f" {title} ")
            self.pages.addWidget(page)
        top = row(self.tabs, *beside, self.dark)
        self.setCentralWidget(as_widget(column(top, (self.pages, 1), *below), margin=6))
        self._make_menus()
        self._restore_layout()

    @property
    def _page(self) -> QWidget:
        """The page that is in sight."""
        return self.pages.currentWidget() or self

    def _show_tab(self, page: QWidget) -> None:
        self.tabs.setCurrentIndex(self.pages.indexOf(page))

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        double_click_guard().watch(self.windowHandle())

    # The menus

    def _add_action(self, menu: QMenu, text: str, action: Callable[[], object], key: str = "") -> QAction:
        item = QAction(text, self, autoRepeat=False)
        item.setShortcut(key)
        item.triggered.connect(lambda: action())
        menu.addAction(item)
        return item

    def _make_menus(self) -> None:
        self._fill_file_menu(self.menuBar().addMenu("&File"))
        self._fill_view_menu(self.menuBar().addMenu("&View"))
        self._add_own_menus()
        self._fill_help_menu(self.menuBar().addMenu("&Help"))

    def _add_own_menus(self) -> None:
        """Add the menus that only a subclass has."""

    def _add_opening_actions(self, menu: QMenu) -> None:
        self._add_action(menu, "&Open a record…", self.choose_record, "Ctrl+O")
        self._add_action(menu, "Open a &folder…", self.choose_folder, "Ctrl+Shift+O")

    def _fill_file_menu(self, menu: QMenu) -> None:
        self._add_opening_actions(menu)
        self.recent = menu.addMenu("&Recent folders")
        menu.aboutToShow.connect(self._list_recent_folders)
        menu.addSeparator()
        self._add_action(menu, "&Save", self._save, "Ctrl+S")
        self._add_action(menu, "Make a &desktop shortcut", self._make_shortcut)
        menu.addSeparator()
        self._add_action(menu, "&Quit", self.close, "Ctrl+Q")

    def _fill_view_menu(self, menu: QMenu) -> None:
        for index in range(self.tabs.count()):
            title = self.tabs.tabText(index).strip()
            self._add_action(menu, title, lambda index=index: self.tabs.setCurrentIndex(index), f"Ctrl+{index + 1}")
        self._add_action(menu, "&Next tab", lambda: self._step_tab(1), "Ctrl+Tab")
        self._add_action(menu, "&Previous tab", lambda: self._step_tab(-1), "Ctrl+Shift+Tab")
        menu.addSeparator()
        dark = self._add_action(menu, "&Dark theme", self.dark.click)
        dark.setCheckable(True)
        self.dark.toggled.connect(dark.setChecked)
        self._add_action(menu, "&Full screen", self._toggle_full_screen, "F11")

    def _fill_help_menu(self, menu: QMenu) -> None:
        self._add_action(menu, "Help on this &tab", self._show_help, "F1")
        self._add_action(menu, "&Manual", lambda: self.manual.show_page(CONTENTS))
        self._add_action(menu, "&Warnings and their remedies", lambda: self.manual.show_page("reference/warnings.md"))
        about = f"This is wavetank {VERSION}, under the MIT licence. The files of its manual are in {MANUAL_FOLDER}."
        self._add_action(menu, "&About wavetank", lambda: self.banners.post("about", IDLE, about))

    def _list_recent_folders(self) -> None:
        self.recent.clear()
        folders = self.places.recent_folders
        for folder in folders:
            self.recent.addAction(button_text(str(folder)), lambda folder=folder: self.open_paths([folder]))
        self.recent.setEnabled(bool(folders))

    def _step_tab(self, step: int) -> None:
        self.tabs.setCurrentIndex((self.tabs.currentIndex() + step) % self.tabs.count())

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _show_help(self) -> None:
        self.manual.show_page(self._manual_links().get(self._page, CONTENTS))

    def _save(self) -> None:
        if save := self._save_buttons().get(self._page):
            save()

    def _make_shortcut(self) -> None:
        arguments, folder = self._shortcut_command()
        self._opening_jobs.run(
            lambda: make_desktop_shortcut(arguments, folder),
            lambda path: self.banners.post("report", GOOD, f"The shortcut is {path}."),
        )

    # Opening files

    def choose_record(self) -> None:
        """Ask for a record, and open it."""
        opened = self.review.controller.opened
        start = opened.path.parent if opened else self.folder
        open_named = self._open_named
        choose_files(self, self.session, "file", open_named, title="Open a record", start=start, filters=RECORD_FILTERS)

    def choose_folder(self) -> None:
        """Ask for a folder of records, and open it."""
        choose_files(
            self, self.session, "folder", self._open_named, title="Open a folder of records", start=self.folder
        )

    def _open_named(self, names: list[str]) -> None:
        self.open_paths([Path(name) for name in names])

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        if _dropped_paths(event):
            event.setDropAction(Qt.DropAction.CopyAction)  # After a move, the file manager would delete the files.
            event.accept()

    def dropEvent(self, event: QDropEvent, /) -> None:
        if paths := _dropped_paths(event):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.open_paths(paths)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Open a record, a folder of records or a tank file. A tank file may also come with either."""
        self.banners.clear("problem")
        chosen = self.session.tank_files = self.places.tank_files  # Another window may have chosen one since.
        self._opening_jobs.run(lambda: find_opening(paths, chosen), self._open)

    def _start_window(self, arguments: Sequence[str], folder: Path, message: str) -> None:
        """Start another window, and say so, since it takes some seconds to appear."""
        self._opening_jobs.run(
            lambda: start_window(arguments, folder), lambda _: self.banners.post("report", IDLE, message)
        )

    def _review(self, path: Path) -> None:
        self.review.controller.open(path)
        self._show_tab(self.review)

    def _review_from_runs(self, path: Path) -> None:
        self.review.controller.order = self.runs.paths
        self._review(path)

    def _follow_review(self) -> None:
        if opened := self.review.controller.opened:
            self.runs.show_current(opened.path)

    # Banners

    def _on_saved(self, path: Path) -> None:
        self.banners.post("report", GOOD, f"Saved {path}.", Remedy("Open it", lambda: open_page(path)))

    def _on_day_processed(self, batch: Batch) -> None:
        page = batch.out / "index.html"
        problems = [warning.message for warning in batch.warnings]
        failures = sum(run["status"] == "failed" for run in batch.runs)
        if failures:
            problems.insert(0, f"{format_count(failures, 'file')} could not be analysed; the page says why.")
        text = " ".join([f"The runs are processed. The page and the tables are in {batch.out}.", *problems])
        state = DOUBTFUL if problems else GOOD
        self.banners.post("report", state, text, Remedy("Open the page", lambda: open_page(page)))
        open_page(page)

    # The theme and the layout

    def _apply_theme(self) -> None:
        theme = DARK if self.dark.isChecked() else LIGHT
        QApplication.setPalette(theme.palette())
        for widget in self.findChildren(QWidget):
            if isinstance(widget, QTabBar):
                widget.setStyleSheet(theme.tab_style())
            elif (
                style_sheet := widget.styleSheet()
            ):  # Such a widget keeps its old palette until the sheet is set again.
                widget.setStyleSheet("")
                widget.setStyleSheet(style_sheet)
        for plot in self.findChildren(Plot):
            plot.set_theme(theme)
        self.runs.show_runs()

    def _restore_layout(self) -> None:
        settings = self._settings
        self.resize(1360, 700)
        geometry = settings.value("geometry")
        if isinstance(geometry, QByteArray):
            self.restoreGeometry(geometry)
        for splitter in self.findChildren(QSplitter):
            sizes = settings.value(f"splitters/{splitter.objectName()}")
            if isinstance(sizes, QByteArray):
                splitter.restoreState(sizes)
        self.dark.setChecked(settings.value("theme") == "dark")
        self._apply_theme()

    def _remember_layout(self) -> None:
        settings = self._settings
        settings.setValue("geometry", self.saveGeometry())
        for splitter in self.findChildren(QSplitter):
            settings.setValue(f"splitters/{splitter.objectName()}", splitter.saveState())
        settings.setValue("theme", "dark" if self.dark.isChecked() else "light")

    # Closing

    def closeEvent(self, event: QCloseEvent, /) -> None:
        """Close only when nothing is lost by it. Any question is asked in a banner, which cannot block Stop."""
        tab = self._unsaved_tab()
        if tab and not (self._is_closed or self._may_discard_changes):
            event.ignore()
            text = f"The {tab} tab has changes that are not saved. Save them there, or they will be lost."
            self.banners.post("unsaved", DOUBTFUL, text, Remedy("Close without saving", self._close_without_saving))
        elif self._is_closed or self._is_ready_to_close():
            self.close_down()
            event.accept()
        else:
            event.ignore()

    def _is_ready_to_close(self) -> bool:
        """Return whether the window may close now. If it may not, a subclass says why."""
        return True

    def _close_without_saving(self) -> None:
        self._may_discard_changes = True
        self.close()

    def leave(self) -> None:
        """Close as soon as every file is finished. Nothing more is asked."""
        self._close_without_saving()

    def close_down(self) -> None:
        """Finish what is being written, and end every thread."""
        if not self._is_closed:
            self._is_closed = True
            self._remember_layout()
            self._end_threads()

    def _end_threads(self) -> None:
        self.session.close()
        self.review.close_down()
        self.runs.close_down()
        self.setup.close_down()
        self._opening_jobs.close()
