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

Want = Literal["file", "files", "new file"]
_MODES = {
    "file": QFileDialog.FileMode.ExistingFile,
    "files": QFileDialog.FileMode.ExistingFiles,
    "new file": QFileDialog.FileMode.AnyFile,
}


class _Unblocking(QFileDialog):
    """Qt's own dialog, since the system's would keep Stop's key to itself."""

    def accept(self) -> None:
        """It would tell of a file that is missing, or in the way, in a modal box. So its title does."""
        paths = [Path(name) for name in self.selectedFiles()]
        saving = self.acceptMode() == QFileDialog.AcceptMode.AcceptSave
        if any(path.is_dir() for path in paths) or (paths and all(path.exists() != saving for path in paths)):
            super().accept()
        else:
            self.setWindowTitle("That file exists. Give another name." if saving else "There is no such file.")


def choose(
    parent: QWidget, session: Session, want: Want, asked: tuple[str, str, str], take: Callable[[list[str]], object]
) -> None:
    """`asked` is the title, the place to start at and the kinds of file. `take` gets the names, if any are chosen."""
    if session.busy:
        dialog = _Unblocking(parent, *asked)
        dialog.setOptions(QFileDialog.Option.DontUseNativeDialog | QFileDialog.Option.ReadOnly)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setFileMode(_MODES[want])
        if want == "new file":
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.filesSelected.connect(take)
        dialog.show()
        return
    if want == "files":
        names = QFileDialog.getOpenFileNames(parent, *asked)[0]
    else:
        names = [(QFileDialog.getOpenFileName if want == "file" else QFileDialog.getSaveFileName)(parent, *asked)[0]]
    if any(names):
        take(names)


def agreed(parent: QWidget, title: str, text: str) -> bool:
    """Asked before a paddle moves. A key that is pressed by mistake says no."""
    if QApplication.activeModalWidget():  # it would stay open while the paddle moves, and block Stop
        return False
    buttons, text = QMessageBox.StandardButton, f"<p style='white-space: pre-wrap'>{html.escape(for_window(text))}</p>"
    return QMessageBox.warning(parent, title, text, buttons.Yes | buttons.No, buttons.No) == buttons.Yes


def open_page(path: Path) -> None:
    """In the user's browser."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))
