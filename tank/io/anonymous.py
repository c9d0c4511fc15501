"""Taking the paths, the user's name and the computer's name out of a record that is to be published.

The run may have been recorded on another system than the one that exports it, so the paths of all systems are found.
"""

import getpass
import platform
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import PureWindowsPath
from typing import Any

from ...plumbing.toml_input import parse_toml
from ..records.record import Record
from ..records.run_log import MARK, RunLog, describe_run_log, run_log_from
from ..setup.model import Tank
from ..setup.tank_file import tank_text

_HIDDEN_PATH = "[path]"
_HIDDEN_NAME = "[name]"
# A shorter name of a user or a computer cannot be told from the name of a probe or a unit.
_MIN_NAME_CHARACTERS = 3
# The values of these keys are the name of a file as a whole, what a person typed, and what sensors are matched by.
_FILE_KEYS = ("source", "file", "folder", "filter", "correction")
_TYPED_KEYS = ("notes", "reason")
_SENSOR_KEYS = ("name", "aliases", "subjects", "unit", "input", "inputs", "failed")
# A driver's setting of such a name says where the device is, or who may use it.
_CONNECTION_KEY = re.compile(r"(^|_)(port|host|hostname|server|address|ip|url|user|username|password|token)($|_)")

_NOT_WITHIN_A_WORD = r"(?<![\w.)\]%°/\\])"
# These can only start a path. The name of a channel, such as /Probes/A or /Dev1/ai0, may look like the others.
_CERTAIN_START = r"[A-Z]:[\\/]+|\\\\+|[\\/](?=(?:home|Users|root|mnt|media|tmp|Volumes)[\\/])"
_ANY_START = _CERTAIN_START + r"|(?!https?:)[a-z][\w+]+://+|(?:~\w*|\.\.)[\\/]+|/+(?=[^\s/]+/|[^\s/]+\.\w)"
# A folder may have spaces in its name. It does not run on past the end of a file's name, or up to a unit such as m/s.
_LETTER = r'(?:(?!\.\w{2,4}[\s,;])[^\\/:*?"<>|\n])'
_FOLDER = rf"(?:{_LETTER}{{1,120}}\\+|{_LETTER}{{1,60}}/+(?!\w\w?(?![\w./])))"
_HOMES = r"(?:Users|home)[\\/]+"
# The last part of a path ends at a space, unless it is a home folder that is named after a person.
_LAST_PART = r"""[^\s"<>|,;()]*(?<![.:'])"""
_REST = rf"{_HOMES}[^\s\\/]+(?-i:(?: [A-Z]\w*)+)(?!{_LETTER}*[\\/])|(?P<folders>{_FOLDER}*)(?P<last>{_LAST_PART})"
_CERTAIN_PATH, _ANY_PATH = (
    re.compile(rf"(?P<link>https?://\S+)|{_NOT_WITHIN_A_WORD}(?:{start})(?:{_REST})", re.IGNORECASE)
    for start in (_CERTAIN_START, _ANY_START)
)


def _file_name_only(path: re.Match[str]) -> str:
    """Return what may be shown of a path. Its last part is kept only if that is a file's name, and not a person's."""
    if path["link"]:
        return path["link"]
    is_in_folder = path["folders"] and not re.search(rf"\b{_HOMES}$", path["folders"], re.IGNORECASE)
    name = PureWindowsPath(path["last"] or "")
    return name.name if is_in_folder and name.suffix else _HIDDEN_PATH


def without_paths(text: str) -> str:
    """Cut each path in a text to the name of its file. Links to the web stay."""
    return _ANY_PATH.sub(_file_name_only, text)


def _sensor_name(text: str) -> str:
    return _CERTAIN_PATH.sub(_file_name_only, text)


def _typed_text(text: str) -> str:
    """Return a person's text without its paths, and without the names of this user and this computer."""
    host = platform.node()
    names = [host, host.partition(".")[0]]
    with suppress(KeyError, OSError):  # A user may have no name, as in a container.
        names.append(getpass.getuser())
    text = without_paths(text)
    for name in names:
        if len(name) >= _MIN_NAME_CHARACTERS:
            text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", _HIDDEN_NAME, text, flags=re.IGNORECASE)
    return text


def file_name(path: str) -> str:
    """Return the last part of a path of any system."""
    return _typed_text(PureWindowsPath(path).name)


_CLEANER_BY_KEY: dict[str, Callable[[str], str]] = {
    "operator": lambda _: "",
    **dict.fromkeys(_FILE_KEYS, file_name),
    **dict.fromkeys(_TYPED_KEYS, _typed_text),
    **dict.fromkeys(_SENSOR_KEYS, _sensor_name),
}


def _cleaned(document: Any, clean: Callable[[str], str] = without_paths, by_key: Mapping = _CLEANER_BY_KEY) -> Any:
    """Apply `clean` to every text in a document, or else the function that `by_key` has for the text's key."""
    if isinstance(document, str):
        return clean(document)
    if isinstance(document, Mapping):
        return {_sensor_name(key): _cleaned(value, by_key.get(key, clean), by_key) for key, value in document.items()}
    if isinstance(document, list | tuple):
        return type(document)(_cleaned(item, clean, by_key) for item in document)
    return document


def anonymous_tank_text(tank: Tank) -> str:
    """Return a tank file without its comments, and without the keys that point to ports, files and folders."""
    import tomlkit

    tables = parse_toml(tank_text(tank), tank.source)
    tables["device"] = {"driver": tank.device.driver} if "driver" in tables.get("device", {}) else {}
    tables.get("calibration", {}).pop("folder", None)
    tables.get("record", {}).pop("camera", None)
    in_use = {name: table for name, table in tables.items() if table or name not in ("device", "calibration", "record")}
    return tomlkit.dumps(_cleaned({"format": 1} | in_use, _sensor_name, {}))


def _anonymous_log(log: RunLog, clean_message: Callable[[str], str]) -> RunLog:
    document = _cleaned(describe_run_log(replace(log, tank="", calibrations="")), clean_message)
    document["device"] = {key: value for key, value in document["device"].items() if not _CONNECTION_KEY.search(key)}
    document["labels"] = _cleaned(log.labels, _typed_text, {})
    for event in document["events"]:
        if event["code"] == MARK:
            event["text"] = _typed_text(event["text"])
    return run_log_from(document)


def _with_anonymous_channels(part: Record) -> Record:
    channels = tuple(replace(channel, **_cleaned(asdict(channel))) for channel in part.channels)
    return replace(part, channels=channels)


def anonymous_record(record: Record) -> Record:
    """Return the record without any path, any operator, and the names of this user and this computer."""
    # The record's own folder is known, so it is found even if it is relative.
    folder = re.match(r".*[\\/]", record.source)
    in_own_folder = re.compile(_NOT_WITHIN_A_WORD + re.escape(folder[0]) if folder else "(?!)")

    def clean_message(text: str) -> str:
        return without_paths(in_own_folder.sub("", text))

    shared = {
        "source": file_name(record.source),
        "warnings": tuple(replace(notice, **_cleaned(asdict(notice), clean_message)) for notice in record.warnings),
        "read_as": _cleaned(record.read_as, clean_message),
        "amendments": _cleaned(record.amendments, clean_message),
        "run": _anonymous_log(record.run, clean_message) if record.run else None,
    }
    main, *other_rates = (replace(_with_anonymous_channels(part), **shared) for part in record.parts)
    cameras = tuple(map(_with_anonymous_channels, record.cameras))
    return replace(main, other_rates=tuple(other_rates), cameras=cameras)
