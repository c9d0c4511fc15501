"""File names: those of the files beside a record, those that Windows forbids, and patterns such as run-*.h5."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]
# A file with any other ending is tried as a record, so that no run is skipped without a message.
_NON_RECORD_SUFFIXES = (
    ".toml .json .html .htm .md .pdf .png .jpg .jpeg .svg .tif .tiff .gif .mp4 .avi .mov .py .m .ipynb .doc .docx "
    ".pptx .zip .gz .7z .ini .db .log .lnk .bak .tmp .tdms_index .check .unfinished .damaged .hdr .sen .vhd .pck .ssl"
)
_WINDOWS_DEVICE_NAME = re.compile(r"CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]", re.IGNORECASE)
_MAX_STEM_CHARACTERS = 100


def sidecar_path(path: Path, ending: str) -> Path:
    """Return the path with `ending` added to its whole name. A folder such as `.` is first given its real name."""
    if path.name in ("", ".."):
        path = path.resolve()
    return path.parent / (path.name + ending)


def signal_description_path(signal: Path) -> Path:
    """Return the path of the file that describes a paddle signal."""
    return sidecar_path(signal, ".signal.json")


def filter_description_path(taps: Path) -> Path:
    """Return the path of the file that describes an absorption filter."""
    return sidecar_path(taps, ".filter.json")


def file_exists(path: Path) -> bool:
    """Return whether a file exists. Unlike `Path.is_file`, this raises no error for a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def may_be_record(path: Path) -> bool:
    """Return whether a file in a folder of runs is worth reading. Hidden files, notes, pictures and signals are not."""
    if path.name.startswith((".", "~$")) or path.stem.upper() in ("README", "LICENSE", "LICENCE"):
        return False
    if path.suffix.lower() in _NON_RECORD_SUFFIXES.split():
        return False
    rate_file = re.fullmatch(r"(.+)\.\d[\d_]*Hz\w*", path.stem)
    is_exported = rate_file and file_exists(sidecar_path(path, ".export.json"))
    if rate_file and is_exported and file_exists(path.with_name(rate_file[1] + path.suffix)):
        return False  # It holds another rate of that export, and is read with it.
    return not (file_exists(signal_description_path(path)) or file_exists(filter_description_path(path)))


def hide_folder(source: str) -> str:
    """Cut an absolute path to its last part. The folders may show the user's name in a file that is shared."""
    return Path(source).name if Path(source).is_absolute() else source


def _is_windows_device(name: str) -> bool:
    """Return whether Windows takes a file of this name for a port or the console. The extension does not matter."""
    return bool(_WINDOWS_DEVICE_NAME.fullmatch(name.partition(".")[0].rstrip()))


def check_not_device(path: Path) -> None:
    """On Windows, refuse a name such as NUL.h5, because all that is written to it is lost."""
    if os.name != "nt":
        return
    for name in path.parts:
        if _is_windows_device(name):
            raise InputError(f"{path}: Windows reserves the name {name} for a device. Give another name.")


def safe_file_name(text: str) -> str:
    """Turn a user's text into the start of a file name that is neither a path nor a device on any system."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text)[:_MAX_STEM_CHARACTERS]
    return f"_{name}" if _is_windows_device(name) else name


def match_files(pattern: str, folder: Path | None = None) -> list[str]:
    """Return the sorted names that match a pattern. The wildcards are `*`, `?` and `**`.

    Square brackets are ordinary characters, as they are on Windows, because people use them in names.
    """
    escaped = pattern.replace("[", "[[]")
    return sorted(glob.glob(escaped, root_dir=folder, recursive=True))  # noqa: PTH207, Path.glob takes no absolute path


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """Replace each pattern, such as run-*.h5, by its files. The Windows shell leaves this to the program.

    A name that matches nothing is kept, so that its reader can say that the file is missing.
    """
    expanded = []
    for name in names:
        matches = [] if Path(name).exists() else match_files(name)
        expanded += matches or [name]
    return expanded
