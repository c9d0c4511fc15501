"""Saving any table or figure of a tab, and copying a table for a spreadsheet."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QBuffer, QLocale, QStandardPaths, Qt, QTimer
from PySide6.QtGui import QAction, QColor, QGuiApplication, QKeySequence, QPainter
from PySide6.QtWidgets import QMenu, QTableView, QWidget

from ..plumbing import InputError
from ..plumbing.files.paths import safe_file_name
from ..plumbing.files.reading import read_bytes
from ..plumbing.files.writing import format_csv, write_file
from .dialogs import choose_files
from .jobs import JobQueue
from .parts.table_text import spreadsheet_rows, tab_separated
from .parts.theme import LIGHT
from .parts.widgets import button_text
from .session import Session

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COPY_TIP = "Copy the whole table, to paste it into a spreadsheet (Ctrl+C)"
_FIGURE_ENDINGS = (".png", ".pdf", ".svg")


def copy_table(view: QTableView) -> None:
    """Put the table on the clipboard, with the decimal sign that the user's spreadsheet expects."""
    QGuiApplication.clipboard().setText(tab_separated(spreadsheet_rows(view, QLocale.system().decimalPoint())))


def show_menu(below: QWidget, actions: Mapping[str, Callable[[], object]]) -> None:
    """Open a menu under a button. It does not wait for the choice, which is acted on once the menu has gone."""
    menu = QMenu(below)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for text, action in actions.items():
        item = menu.addAction(button_text(text))
        item.triggered.connect(lambda _=False, action=action: QTimer.singleShot(0, below, action))
    menu.popup(below.mapToGlobal(below.rect().bottomLeft()))


def _write_table(path: Path, rows: list[list[str]]) -> Path:
    """Write a CSV file. It replaces only a table with the same header, since any other might be a record."""
    header = format_csv(rows[:1]).encode()
    if path.is_file() and read_bytes(path, size=len(header)) != header:
        raise InputError(f"{path} holds something else, which might be a record. Give another name.")
    return write_file(path, format_csv(rows))


def _save_figure(draw: Callable[[], "Figure"], path: Path, simulated: bool) -> Path:
    from ..analysis.report.figures.style import save_figure  # matplotlib is slow to import.

    return save_figure(draw, path, simulated=simulated)


def _picture_of(widget: QWidget, simulated: bool) -> bytes:
    """Return a widget as a PNG file. A simulation is marked, because the picture may travel alone."""
    picture = widget.grab()
    if simulated:
        with QPainter(picture) as painter:
            painter.setPen(QColor(LIGHT.red))
            painter.drawText(widget.rect(), Qt.AlignmentFlag.AlignBottom, " SIMULATED")
    content = QBuffer()
    picture.save(content, "PNG")
    return bytes(content.data().data())


class Saver:
    """Asks for a file's name, and writes the file on the thread of `jobs`. Each name begins with the `stem`.

    Files are offered in the user's documents, because a table among the runs would be taken for one of them.
    """

    def __init__(self, parent: QWidget, session: Session, jobs: JobQueue, stem: Callable[[], str]) -> None:
        self._parent = parent
        self._session = session
        self._jobs = jobs
        self._stem = stem
        self._folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))

    def _save(self, what: str, name: str, endings: tuple[str, ...], write: Callable[[Path], Path]) -> None:
        def write_named(chosen: Path) -> Path:
            if chosen.suffix.lower() in endings:
                return write(chosen)
            path = chosen.with_name(chosen.name + endings[0])
            if path.exists():  # The dialog has not asked about this name.
                raise InputError(f"{path} exists. Give another name, or choose that file to replace it.")
            return write(path)

        def on_chosen(names: list[str]) -> None:
            self._folder = Path(names[0]).parent
            self._jobs.run(lambda: write_named(Path(names[0])), self._session.saved.emit)

        start = self._folder / (safe_file_name(f"{self._stem()}-{name}") + endings[0])
        filters = f"{what.capitalize()}s ({' '.join(f'*{ending}' for ending in endings)})"
        choose_files(
            self._parent, self._session, "new file", on_chosen, title=f"Save the {what}", start=start, filters=filters
        )

    def save_table(self, view: QTableView, name: str) -> None:
        """Save a table as it is shown now, as CSV."""
        rows = spreadsheet_rows(view)
        self._save("table", name.lower(), (".csv",), lambda path: _write_table(path, rows))

    def save_figure(self, draw: Callable[[], "Figure"], name: str, *, simulated: bool) -> None:
        """Save a figure as a report has it, in the format that its name ends in."""
        self._save("figure", name, _FIGURE_ENDINGS, lambda path: _save_figure(draw, path, simulated))

    def save_picture(self, widget: QWidget, name: str, *, simulated: bool) -> None:
        """Save a widget as it is shown now."""
        content = _picture_of(widget, simulated)
        self._save("picture", name.lower(), (".png",), lambda path: write_file(path, content))

    def offer(self, view: QTableView, name: str) -> None:
        """Let a table be copied with Ctrl+C, and copied or saved from the menu of the right mouse button."""
        copy = QAction("Copy the table", view)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(lambda: copy_table(view))
        save = QAction("Save the table…", view)
        save.triggered.connect(lambda: self.save_table(view, name))
        menu = QMenu(view)
        menu.addActions([copy, save])
        view.addAction(copy)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(lambda place: menu.popup(view.viewport().mapToGlobal(place)))
