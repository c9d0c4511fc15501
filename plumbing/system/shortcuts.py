"""Writing a shortcut: a file that starts a program when it is double-clicked."""

import ctypes
import re
import shlex
import subprocess
import sys
import uuid
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from ..errors import InputError

# These name Windows' class ShellLink, and its interfaces IShellLinkW and IPersistFile.
_SHELL_LINK = uuid.UUID("00021401-0000-0000-c000-000000000046")
_LINK_INTERFACE = uuid.UUID("000214f9-0000-0000-c000-000000000046")
_FILE_INTERFACE = uuid.UUID("0000010b-0000-0000-c000-000000000046")
_IN_THIS_PROCESS = 1
_AS_A_NORMAL_WINDOW = 1
# These are the places of the methods in their interfaces.
_QUERY_INTERFACE, _RELEASE, _SAVE, _SET_FOLDER, _SET_ARGUMENTS, _SET_SHOWING, _SET_PROGRAM = 0, 2, 6, 9, 11, 15, 20


def _write_windows_link(path: Path, command: Sequence[str], folder: Path) -> None:
    assert sys.platform == "win32"

    def call(interface: ctypes.c_void_p, method: int, *arguments: Any) -> None:
        prototype = ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * len(arguments))
        prototype(method, "method")(interface, *arguments)

    link = ctypes.c_void_p()
    file = ctypes.c_void_p()
    ctypes.windll.ole32.CoInitialize(None)
    create = ctypes.oledll.ole32.CoCreateInstance
    create(_SHELL_LINK.bytes_le, None, _IN_THIS_PROCESS, _LINK_INTERFACE.bytes_le, ctypes.byref(link))
    call(link, _SET_PROGRAM, command[0])
    call(link, _SET_ARGUMENTS, subprocess.list2cmdline(command[1:]))
    call(link, _SET_FOLDER, str(folder))
    call(link, _SET_SHOWING, _AS_A_NORMAL_WINDOW)
    call(link, _QUERY_INTERFACE, _FILE_INTERFACE.bytes_le, ctypes.byref(file))
    call(file, _SAVE, str(path), 1)
    call(file, _RELEASE)
    call(link, _RELEASE)


def _entry_value(text: str) -> str:
    return text.replace("\\", "\\\\").replace("\n", "\\n")


def _entry_argument(argument: str) -> str:
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", argument).replace("%", "%%")
    return f'"{escaped}"'


def _write_desktop_entry(path: Path, command: Sequence[str], folder: Path) -> None:
    """Write the file that Linux desktops use, by the Desktop Entry Specification of freedesktop.org."""
    keys = {"Type": "Application", "Name": path.stem, "Exec": " ".join(map(_entry_argument, command)), "Path": folder}
    lines = [f"{key}={_entry_value(str(value))}\n" for key, value in keys.items()]
    path.write_text("".join(["[Desktop Entry]\n", *lines]), "utf-8")
    path.chmod(0o755)


def _write_mac_command(path: Path, command: Sequence[str], folder: Path) -> None:
    path.write_text(f"#!/bin/sh\ncd {shlex.quote(str(folder))} && exec {shlex.join(command)}\n", "utf-8")
    path.chmod(0o755)


_FORMATS = {"win32": (".lnk", _write_windows_link), "darwin": (".command", _write_mac_command)}


def write_shortcut(place: Path, name: str, command: Sequence[str], folder: Path) -> Path:
    """Write a shortcut that runs `command` in `folder` into `place`, and return its path. No file is replaced."""
    suffix, write = _FORMATS.get(sys.platform, (".desktop", _write_desktop_entry))
    paths = (place / f"{name}{f' ({number})' if number > 1 else ''}{suffix}" for number in count(1))
    path = next(path for path in paths if not path.exists())
    try:
        write(path, command, folder)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot be written ({cause}). Check that you have a desktop to write to.") from None
    return path
