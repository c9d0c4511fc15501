"""Starting another window, now or from the desktop.

Each window has a process of its own, so that no work on files, and no dialog, can hold up a recording.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QProcess, QStandardPaths

from ..plumbing import InputError
from ..plumbing.system.shortcuts import write_shortcut


def _command_line(arguments: Sequence[str]) -> list[str]:
    """Return the command line that runs a command of wavetank with no terminal."""
    python = Path(sys.executable)
    program = python.with_name("pythonw.exe") if sys.platform == "win32" else python
    return [str(program), "-P", "-m", "wavetank.cli.windowed", *arguments]


def start_window(arguments: Sequence[str], folder: Path) -> None:
    """Run `wavetank monitor` or `wavetank review` in a folder. It goes on when this window is closed."""
    program, *rest = _command_line(arguments)
    has_started, _ = QProcess.startDetached(program, rest, str(folder))
    if not has_started:
        raise InputError(f"No other window could be started. In a terminal, run `wavetank {arguments[0]}`.")


def make_desktop_shortcut(arguments: Sequence[str], folder: Path) -> Path:
    """Put a shortcut on the desktop that runs a command of wavetank in a folder, and return its path."""
    desktop = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DesktopLocation))
    folder = folder.resolve()
    return write_shortcut(desktop, f"wavetank {arguments[0]} - {folder.name}", _command_line(arguments), folder)
