"""The names of files: those beside a record, those that Windows forbids, and patterns such as run-*.h5."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]
# A file of any other kind is tried, so that no run is passed over in silence.
_NOT_RECORDS = (
    ".toml .json .html .htm .md .pdf .png .jpg .jpeg .svg .tif .tiff .gif .mp4 .avi .mov .py .m .ipynb .doc .docx "
    ".pptx .zip .gz .7z .ini .db .log .lnk .bak .tmp .tdms_index .check .unfinished .damaged .hdr .sen .vhd .pck .ssl"
)
_DEVICES = re.compile(r"CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]", re.IGNORECASE)


def signal_description_path(signal: Path) -> Path:
    """The file that says what a paddle's signal is."""
    return sidecar_path(signal, ".signal.json")


def filter_description_path(taps: Path) -> Path:
    """The file that says what an absorption filter is for."""
    return sidecar_path(taps, ".filter.json")


def may_be_record(path: Path) -> bool:
    """Whether a file in a folder of runs is worth trying: not hidden, and not a note, a picture or a signal."""
    hidden = path.name.startswith((".", "~$")) or path.stem.upper() in ("README", "LICENSE", "LICENCE")
    described = file_exists(signal_description_path(path)) or file_exists(filter_description_path(path))
    return not hidden and path.suffix.lower() not in _NOT_RECORDS.split() and not described


def sidecar_path(path: Path, ending: str) -> Path:
    """The file named after this one. A name such as `.` is first spelt out."""
    path = path if path.name not in ("", "..") else path.resolve()
    return path.parent / (path.name + ending)


def file_exists(path: Path) -> bool:
    """Whether a file exists. Unlike Path.is_file, this does not raise where `sidecar_path` has made a name too long."""
    return os.path.isfile(path)  # noqa: PTH113


def hide_folder(source: str) -> str:
    """For a file that may be shared: an absolute path, which may hold the user's name, is cut to its last part."""
    return Path(source).name if Path(source).is_absolute() else source


def check_not_device(path: Path) -> None:
    """On Windows, what is written to NUL.h5 is gone."""
    if os.name == "nt" and (names := [name for name in path.parts if is_device(name)]):
        raise InputError(f"{path}: Windows reserves the name {names[0]} for a device. Give another name.")


def safe_file_name(text: str) -> str:
    """A user's text as the start of a file's name, which is no path and no device on any system."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text)[:100]
    return f"_{name}" if is_device(name) else name


def is_device(name: str) -> bool:
    """Whether Windows takes a file of this name for a port or the console, whatever its extension."""
    return bool(_DEVICES.fullmatch(name.partition(".")[0].rstrip()))


def match_files(pattern: str, folder: Path | None = None) -> list[str]:
    """The names that a pattern stands for. Brackets are first taken as they are, as part of a name."""
    literal = pattern.replace("[", "[[]")
    for each in dict.fromkeys((literal, _folders_as_they_are(pattern), pattern)):
        if found := glob.glob(each, root_dir=folder, recursive=True):  # noqa: PTH207, since Path.glob takes no whole path
            return sorted(found)
    return []


def _folders_as_they_are(pattern: str) -> str:
    return re.sub(r"\[(?=.*[/\\])", "[[]", pattern)


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """The names with any such as run-*.h5 replaced by their files, which Windows leaves for the program to do."""
    matches = ((not Path(name).exists() and match_files(name)) or [name] for name in names)
    return [name for each in matches for name in each]
