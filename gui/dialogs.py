"""Asking the operator. While a run is under way no dialog is modal, since that would block Stop and its key."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from .parts.wording import for_window
from .session import Session

FileMode = Literal["file", "files", "new file", "folder"]
_QT_MODES = {
    "file": QFileDialog.FileMode.ExistingFile,
    "files": QFileDialog.FileMode.ExistingFiles,
    "new file": QFileDialog.FileMode.AnyFile,
    "folder": QFileDialog.FileMode.Directory,
}
TANK_FILTERS = "Tank files (*.toml)"
# All files come first, because many loggers give theirs no extension, or one of their own.
RECORD_FILTERS = "All files (*);;wavetank's runs (*.h5);;Text (*.csv *.txt *.dat *.lvm)"


class _ModelessFileDialog(QFileDialog):
    """A file dialog that blocks nothing. It is Qt's own, since the system's would keep Stop's key to itself."""

    def __init__(self, parent: QWidget, mode: FileMode, title: str, start: str, filters: str) -> None:
        super().__init__(parent, title, start, filters)
        self.setOptions(QFileDialog.Option.DontUseNativeDialog | QFileDialog.Option.ReadOnly)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setFileMode(_QT_MODES[mode])
        if mode == "new file":
            self.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)

    def accept(self) -> None:
        """Say in the title that a file is missing or is in the way. Qt would say so in a modal box."""
        paths = [Path(name) for name in self.selectedFiles()]
        is_saving = self.acceptMode() == QFileDialog.AcceptMode.AcceptSave
        existing = [path for path in paths if path.exists()]
        is_usable = not existing if is_saving else existing == paths
        if any(path.is_dir() for path in paths) or (paths and is_usable):
            super().accept()
        else:
            self.setWindowTitle("That file exists. Give another name." if is_saving else "There is no such file.")


def choose_files(
    parent: QWidget,
    session: Session,
    mode: FileMode,
    on_chosen: Callable[[list[str]], object],
    *,
    title: str,
    start: Path | str,
    filters: str = "",
) -> None:
    """Let the operator choose files, beginning at `start`. `on_chosen` is given their names, if any are chosen."""
    if session.busy:
        dialog = _ModelessFileDialog(parent, mode, title, str(start), filters)
        dialog.filesSelected.connect(on_chosen)
        dialog.show()
        return
    if mode == "files":
        names = QFileDialog.getOpenFileNames(parent, title, str(start), filters)[0]
    elif mode == "file":
        names = [QFileDialog.getOpenFileName(parent, title, str(start), filters)[0]]
    elif mode == "folder":
        names = [QFileDialog.getExistingDirectory(parent, title, str(start))]
    else:
        names = [QFileDialog.getSaveFileName(parent, title, str(start), filters)[0]]
    if any(names):
        on_chosen(names)


def operator_agrees(parent: QWidget, title: str, question: str) -> bool:
    """Ask before a paddle moves. A key that is pressed by mistake says no."""
    if QApplication.activeModalWidget():  # That dialog would stay open while the paddle moves, and block Stop.
        return False
    yes = QMessageBox.StandardButton.Yes
    no = QMessageBox.StandardButton.No
    text = f"<p style='white-space: pre-wrap'>{html.escape(for_window(question))}</p>"
    return QMessageBox.warning(parent, title, text, yes | no, no) == yes


def open_page(path: Path) -> None:
    """Open a page in the user's browser."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))
