"""What a Result records of how it came about, and what must be left out of a file that people share."""

import os
import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from ...plumbing.version import VERSION
from ...tank import Record, Tank
from ...tank.records.run_log import SIMULATED, describe_run_log
from ...tank.setup.model import AnalysisSettings
from ...tank.wavemaker.signal import without_samples

HOME = Path(os.path.expanduser("~"))  # noqa: PTH111, since Path.home raises for a user who has none
_OF_THE_RUN = ("id", "started", "operator", "notes", "labels", "device", "signal", "ending", "events")
# The keys under which a run file or a tank file names another file.
_PATH_KEYS = ("source", "file", "folder", "camera", "filter", "correction")
_SEPARATOR = r"[\\/]+"
_NOT_WITHIN_A_NAME = r"(?<![\w.~])"
# A run may have been recorded on another computer, by another user.
_ANY_HOME = r"(?:[A-Z]:[\\/]+Users|/home|/Users)[\\/]+[^\\/:\n]+[\\/]+"


def _folder_pattern(folder: PurePath) -> str:
    """Match the start of any path in this folder, whichever separator it is written with."""
    names = re.split(_SEPARATOR, str(folder).rstrip("\\/"))
    return _SEPARATOR.join(map(re.escape, names)) + _SEPARATOR


def _in_every_text(document: Any, change: Callable[[str], str]) -> Any:
    if isinstance(document, str):
        return change(document)
    if isinstance(document, dict):
        return {key: _in_every_text(value, change) for key, value in document.items()}
    if isinstance(document, list):
        return [_in_every_text(value, change) for value in document]
    if isinstance(document, tuple):
        return tuple(_in_every_text(value, change) for value in document)
    return document


class PrivateFolders:
    """The folders whose names must not be in a shared file, because they may contain a user's name.

    A path in one of these folders is shown from that folder onwards. Any other path in a home folder starts with `~/`.
    """

    def __init__(self, folders: Iterable[PurePath] = ()) -> None:
        absolute = {folder for folder in folders if folder.is_absolute() and folder.as_posix() != "/"}
        deepest_first = sorted(absolute, key=lambda folder: len(folder.parts), reverse=True)
        given = "|".join(map(_folder_pattern, deepest_first)) or "(?!)"
        homes = [_ANY_HOME]
        if HOME.name:
            homes.insert(0, _folder_pattern(HOME))
        self._pattern = re.compile(f"{_NOT_WITHIN_A_NAME}(?:(?P<given>{given})|{'|'.join(homes)})", re.IGNORECASE)

    def hide(self, document: Any) -> Any:
        """Return a text, or a document of dicts and lists, without the names of these folders."""
        return _in_every_text(document, self._hide_in_text)

    def _hide_in_text(self, text: str) -> str:
        if "/" not in text and "\\" not in text:  # Most texts name no folder, and the pattern is slow.
            return text
        return self._pattern.sub(lambda found: "" if found["given"] else "~/", text)


def _with_file_names(document: Any) -> Any:
    """Reduce each absolute path that is stored in a run file or a tank file to the file's name."""
    if not isinstance(document, dict):
        return document
    reduced = {}
    for key, value in document.items():
        if key in _PATH_KEYS and isinstance(value, str) and PureWindowsPath(value).root:
            reduced[key] = PureWindowsPath(value).name
        else:
            reduced[key] = _with_file_names(value)
    return reduced


def _shareable(document: dict[str, Any]) -> dict[str, Any]:
    return PrivateFolders().hide(_with_file_names(document))


def describe_record(record: Record, sha256: str | None) -> dict[str, Any]:
    """Describe a record, and the log of its recording if it has one."""
    about: dict[str, Any] = {"source": record.source, "sha256": sha256}
    about |= {key: getattr(record, key) for key in ("rate", "start", "samples", "complete")}
    about["read_as"] = list(record.read_as)
    about["simulated"] = SIMULATED in record.warnings
    about["run"] = None
    if record.run:
        log = {key: value for key, value in describe_run_log(record.run).items() if key in _OF_THE_RUN}
        log["signal"] = log["signal"] and without_samples(log["signal"])
        about["run"] = _shareable(log) | {"labels": log["labels"]}
    return about


def describe_provenance(record: Record, sha256: str | None, tank: Tank, settings: AnalysisSettings) -> dict[str, Any]:
    """Describe the software, the record, the tank and the settings.

    The record and the tank file are named as the caller named them. No other absolute path is kept.
    """
    return {
        "software": f"wavetank {VERSION}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "record": describe_record(record, sha256),
        "tank": _shareable(tank.model_dump(exclude={"analysis"})) | {"source": tank.source},
        "settings": settings.model_dump(),
    }
