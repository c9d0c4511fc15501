"""Making a Tank from a file or from arguments, deriving changed copies, and locating the mistakes in a tank file."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...plumbing import InputError, named_items
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.toml_input import describe_unknown_key, describe_validation_error, parse_toml
from ...plumbing.version import check_format
from .model import (
    AnalysisSettings,
    CalibrationSettings,
    DeviceSettings,
    FlumeSettings,
    RecordSettings,
    SetupUncertainty,
    Tank,
    Wavemaker,
)
from .sensors import CatchTank, Instrument, LoadSettings, PowerTakeOff, Probe, ProfilerSettings
from .structure import Body, Structure
from .toml_table import Model, TomlTable, is_unknown_key, main_error, without_none

FORMAT = 1

MODEL_BY_TABLE: dict[str, type[TomlTable]] = {
    "tank": FlumeSettings,
    "structure": Structure,
    "wavemaker": Wavemaker,
    "probe": Probe,
    "channel": Instrument,
    "body": Body,
    "power": PowerTakeOff,
    "loads": LoadSettings,
    "profiler": ProfilerSettings,
    "overtopping": CatchTank,
    "record": RecordSettings,
    "device": DeviceSettings,
    "calibration": CalibrationSettings,
    "analysis": AnalysisSettings,
    "uncertainty": SetupUncertainty,
}
# These tables may be repeated. A Tank holds each kind in one field, whose name is the plural.
_FIELD_BY_REPEATED_TABLE = {"probe": "probes", "channel": "channels"}
REPEATED_TABLES = tuple(_FIELD_BY_REPEATED_TABLE)
# A line that starts with a bracket and a digit is a part of a list, and not a heading.
_HEADING = re.compile(r"\s*\[+\s*(?P<table>[^\d\s\[\]][^\]]*?)\s*\]")


# Making a Tank


def read_tank(path: PathLike) -> Tank:
    """Read a tank file.

    Parameters
    ----------
    path : str or Path
        The TOML file. It may be in any encoding in which Notepad saves text.

    Returns
    -------
    Tank
        The flume, its probes and its structure.

    Raises
    ------
    InputError
        If the file has a mistake. The message gives the line, the cause and the remedy.

    Examples
    --------
    >>> tank = read_tank("tank.toml")
    >>> tank.depth, [probe.name for probe in tank.probes]
    (0.6, ['A', 'B', 'C', 'D', 'E'])
    """
    path = Path(path)
    return parse_tank(read_tank_text(path), str(path))


def make_tank(*, depth: float | None = None, probes: Mapping[str, float | Mapping[str, Any]] = {}, **more: Any) -> Tank:
    """Describe a tank without a file. It is validated in the same way as a tank file.

    Parameters
    ----------
    depth : float, optional
        The still-water depth at the wavemaker (m). It may be left out only if a pressure sensor measures it.
    probes : dict, optional
        For the name of each probe, either its x (m) or a dict of its keys.
    **more
        The other keys of [tank], such as `length`. The other tables are given as dicts, such as `structure`.

    Returns
    -------
    Tank
        The flume, its probes and its structure.

    Examples
    --------
    >>> tank = make_tank(
    ...     depth=0.6,
    ...     probes={"A": 7.0, "B": {"x": 7.3, "unit": "mm"}},
    ...     structure={"kind": "block", "x": 9.0, "length": 1.0, "height": 0.3},
    ... )
    >>> tank.probes[1].unit, tank.structure.faces
    ('mm', (8.5, 9.5))
    """
    document = {table: more.pop(table) for table in MODEL_BY_TABLE if more.get(table) is not None}
    document["tank"] = without_none({"depth": depth, **more})
    document["probe"] = []
    for name, x_or_keys in named_items("probes", probes):
        keys = x_or_keys if isinstance(x_or_keys, Mapping) else {"x": x_or_keys}
        document["probe"].append({"name": name, **keys})
    return _validate_document(document, "the tank", "")


def empty_tank(path: Path) -> Tank:
    """Return a tank of which nothing is known yet, for a file that is still to be written."""
    return parse_tank(f"format = {FORMAT}\n\n[tank]\n", str(path))


def read_tank_text(path: Path) -> str:
    """Return the text of a tank file."""
    content = read_bytes(path, "Name the tank file with --tank, or write one with `wavetank init`.")
    return decode_text(content, path)


def parse_tank(text: str, source: str) -> Tank:
    """Return the tank that a file's text describes. `source` names the file in messages."""
    return _validate_document(parse_toml(text, source), source, text)


def as_tank(tank: Tank | PathLike) -> Tank:
    """Return a Tank as it is, or read it from a path."""
    return tank if isinstance(tank, Tank) else read_tank(tank)


def require_depth(tank: Tank | PathLike) -> Tank:
    """Act like `as_tank`, but refuse a tank that leaves its depth to a pressure sensor."""
    tank = as_tank(tank)
    if not tank.has_depth:
        raise InputError(f"{tank.source}: [tank] needs the water's depth. Add depth = ..., in metres.")
    return tank


# Using a Tank


def tank_text(tank: Tank) -> str:
    """Return the text of the tank's file, with its comments. A tank that a script made or changed gets a new text."""
    # Options such as --fast change [device], and a run stores separately what its device really did.
    ignored = {"device"}
    if tank.text:
        as_written = parse_tank(tank.text, tank.source)
        if as_written.model_dump(exclude=ignored) == tank.model_dump(exclude=ignored):
            return tank.text
    import tomlkit

    fields = tank.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"source"})
    tables = {table: fields.pop(_field_name(table), None) for table in MODEL_BY_TABLE}
    tables["tank"] = fields
    return tomlkit.dumps({"format": FORMAT} | {table: content for table, content in tables.items() if content})


def is_same_setup(one: Tank, other: Tank) -> bool:
    """Return whether a run would be analysed in the same way with either tank."""
    ignored: dict[str, Any] = {"source": True, "device": True, "record": True, "calibration": {"folder"}}
    return one.model_dump(exclude=ignored) == other.model_dump(exclude=ignored)


def calibration_folder(tank: Tank) -> Path:
    """Return the folder of the tank's calibration history."""
    return Path(tank.source).parent / tank.calibration.folder


def driver_settings(tank: Tank, model: type[Model]) -> Model:
    """Return the table of the tank's driver, such as [device.serial], validated against `model`."""
    driver = tank.device.driver
    try:
        return model.model_validate((tank.device.model_extra or {}).get(driver, {}))
    except ValidationError as failure:
        error = main_error(failure)
    # The items of a list are counted from 1 in a message.
    keys = [str(key + 1) if isinstance(key, int) else key for key in error["loc"]]
    place = _describe_place(tank.source, tank.text, f"device.{driver}", key=keys[0] if keys else None)
    if not is_unknown_key(error):
        prefix = f"{' '.join(keys)}: " if keys else ""
        raise InputError(f"{place}: {prefix}{describe_validation_error(error)}.")
    schema = model.model_json_schema()
    schemas = [schema] if len(keys) == 1 else schema["$defs"].values()
    known_keys = [key for table_schema in schemas for key in table_schema["properties"]]
    raise InputError(f"{place}: {describe_unknown_key(keys[-1], known_keys)}")


# Changed copies


def with_device(tank: Tank, driver: str | None = None, **settings: Any) -> Tank:
    """Return the tank with another driver, or with some settings of its driver replaced."""
    driver = driver or tank.device.driver
    device: dict[str, Any] = tank.device.model_dump() | {"driver": driver}
    if settings:
        device[driver] = device.get(driver, {}) | settings
    return tank.model_copy(update={"device": DeviceSettings.model_validate(device)})


def with_settings(settings: AnalysisSettings, changes: Mapping[str, Any]) -> AnalysisSettings:
    """Return the settings with the `changes` that are not None. They are validated as in a file."""
    try:
        return AnalysisSettings.model_validate(settings.model_dump() | without_none(changes))
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(f"Option {error['loc'][0]}: {describe_validation_error(error)}.") from None


def with_water(tank: Tank, tables: Mapping[str, Any] = {}, **changes: float | None) -> Tank:
    """Return the tank with another `depth` or `current`, and with other `tables`. It is validated like a file.

    The bed stays where it is, so its depths change with the water level. A key that was left out stays so, because
    that can mean that its value is to be measured.
    """
    fields = tank.model_dump(exclude_unset=True) | dict(tables) | without_none(changes)
    if not tank.has_depth and changes.get("depth") is None:
        fields.pop("depth", None)
    elif tank.bed:
        fields["bed"] = [(x, depth + fields["depth"] - tank.depth) for x, depth in tank.bed]
    try:
        return Tank.model_validate(fields)
    except ValidationError as failure:
        error = failure.errors()[0]
        key = error["loc"][0] if error["loc"] else ""
        raise InputError(f"{tank.source} with these options: {key} {describe_validation_error(error)}.") from None


# Validation and its messages


def _field_name(table: str) -> str:
    return _FIELD_BY_REPEATED_TABLE.get(table, table)


def _heading(table: str) -> str:
    return f"[[{table}]]" if table in _FIELD_BY_REPEATED_TABLE else f"[{table}]"


def _validate_document(document: dict[str, Any], source: str, text: str) -> Tank:
    """Turn the tables of a tank file into a Tank. The file's `text` gives the line numbers for messages."""
    check_format(document.pop("format", FORMAT), FORMAT, source)
    _check_keys(document, source, text)
    fields = document.pop("tank", {})
    fields |= {_field_name(table): content for table, content in document.items()}
    try:
        return Tank.model_validate(fields | {"source": source, "text": text})
    except ValidationError as failure:
        error = failure.errors()[0]
    cause = describe_validation_error(error)
    if not error["loc"]:
        raise InputError(f"{source}: {cause}.")
    field, *keys = error["loc"]
    index = 0
    if field in _FIELD_BY_REPEATED_TABLE.values():
        table = str(field).removesuffix("s")
        index = int(keys.pop(0) or 0)
    elif field in MODEL_BY_TABLE:
        table = str(field)
    else:
        table = "tank"
        keys.insert(0, field)
    key = str(keys[0]) if keys else None
    prefix = f"{key}: " if key else ""
    raise InputError(f"{_describe_place(source, text, table, index, key)}: {prefix}{cause}.")


def _check_keys(document: Mapping[str, Any], source: str, text: str) -> None:
    """Refuse unknown tables and keys, with a better message than pydantic could give."""
    for table, content in document.items():
        if table not in MODEL_BY_TABLE:
            problem = _describe_misplaced_key(table) or describe_unknown_key(table, list(MODEL_BY_TABLE))
            raise InputError(f"{_describe_place(source, text, None, key=table)}: {problem}")
        is_repeated = isinstance(content, list)
        entries = content if is_repeated else [content]
        are_tables = all(isinstance(entry, Mapping) for entry in entries)
        if is_repeated != (table in _FIELD_BY_REPEATED_TABLE) or not are_tables:
            place = _describe_place(source, text, None, key=table)
            raise InputError(f"{place}: write this heading as {_heading(table)}.")
        for index, entry in enumerate(entries):
            for key, value in entry.items():
                is_driver_table = table == "device" and isinstance(value, Mapping)
                if key not in MODEL_BY_TABLE[table].model_fields and not is_driver_table:
                    place = _describe_place(source, text, table, index, key)
                    raise InputError(f"{place}: {_describe_wrong_key(key, table, entry)}")


def _describe_misplaced_key(key: str) -> str | None:
    """Say under which tables the key belongs. Return None if no table has it."""
    headings = [_heading(table) for table, model in MODEL_BY_TABLE.items() if key in model.model_fields]
    return f"the key {key!r} does not belong here. Put it under {' or '.join(headings)}." if headings else None


def _describe_wrong_key(key: str, table: str, entry: Mapping[str, Any]) -> str:
    """Say what to do about a key that this table does not have."""
    misplaced = _describe_misplaced_key(key)
    if misplaced:
        return misplaced
    known_keys = list(MODEL_BY_TABLE[table].model_fields)
    if table == "device" and not get_close_matches(key, known_keys):
        driver = entry.get("driver", "simulated")
        return f"each driver has a separate table for its keys. Put {key!r} under [device.{driver}]."
    return describe_unknown_key(key, known_keys)


def _find_line(text: str, table: str | None, index: int, key: str | None) -> int | None:
    """Return the number of the line that sets `key` in a table, or else that of the table's heading.

    `index` counts the tables of that name from 0. If `table` is None, the key is above all tables or is a heading.
    """
    current_table = None
    current_index = -1 if table else 0
    heading_line = None
    for number, line in enumerate(text.split("\n"), start=1):
        heading = _HEADING.match(line)
        if heading:
            current_table = heading["table"]
            if current_table == table:
                current_index += 1
            if current_table == (table or key) and current_index == index:
                heading_line = heading_line or number
        elif current_table == table and current_index == index and line.split("=")[0].strip(" \t\"'") == key:
            return number
    return heading_line


def _describe_place(source: str, text: str, table: str | None, index: int = 0, key: str | None = None) -> str:
    """Return a place for a message, such as `tank.toml, line 11, [[probe]] number 2`."""
    parts = [source]
    line = _find_line(text, table, index, key)
    if line:
        parts.append(f"line {line}")
    if table in _FIELD_BY_REPEATED_TABLE:
        parts.append(f"{_heading(table)} number {index + 1}")
    elif table:
        parts.append(_heading(table))
    return ", ".join(parts)
