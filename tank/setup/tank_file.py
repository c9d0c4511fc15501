"""Reading a tank file, and saying in plain words what is wrong with one."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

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
from .sensors import CatchTank, Instrument, PowerTakeOff, Probe, ProfilerSettings
from .structure import Body, Structure
from .toml_table import TomlTable

FORMAT = 1

_TABLES: dict[str, type[TomlTable]] = {
    "tank": FlumeSettings,
    "structure": Structure,
    "wavemaker": Wavemaker,
    "probe": Probe,
    "channel": Instrument,
    "body": Body,
    "power": PowerTakeOff,
    "profiler": ProfilerSettings,
    "overtopping": CatchTank,
    "record": RecordSettings,
    "device": DeviceSettings,
    "calibration": CalibrationSettings,
    "analysis": AnalysisSettings,
    "uncertainty": SetupUncertainty,
}
# Tables that are repeated, and their fields in a Tank.
_REPEATED = {"probe": "probes", "channel": "channels"}
AnyTable = TypeVar("AnyTable", bound=TomlTable)


def read_tank(path: PathLike) -> Tank:
    """Read a tank file. Raises InputError with the line, the cause and the remedy."""
    path = Path(path)
    text = decode_text(read_bytes(path, "Name the tank file with --tank, or write one with `wavetank init`."), path)
    return parse_tank(text, str(path))


def parse_tank(text: str, source: str) -> Tank:
    """The tank that a file's text describes. `source` names the file in messages."""
    return _from_document(parse_toml(text, source), source, text)


def tank_text(tank: Tank) -> str:
    """The tank file as it was written, comments and all; or a new one, for a tank made or changed in a script."""
    besides = {"device"}  # options such as --fast change it, and a run stores what its device really did
    if tank.text and parse_tank(tank.text, tank.source).model_dump(exclude=besides) == tank.model_dump(exclude=besides):
        return tank.text
    import tomlkit

    fields = tank.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"source"})
    tables = {table: fields.pop(_REPEATED.get(table, table), None) for table in _TABLES} | {"tank": fields}
    return tomlkit.dumps({"format": FORMAT} | {table: content for table, content in tables.items() if content})


def is_same_setup(one: Tank, other: Tank) -> bool:
    """Whether a run would be analysed alike with either."""
    unimportant = {"source", "device", "record"}
    return one.model_dump(exclude=unimportant) == other.model_dump(exclude=unimportant)


def as_tank(tank: Tank | PathLike) -> Tank:
    """For functions that take a tank or its file."""
    return tank if isinstance(tank, Tank) else read_tank(tank)


def require_depth(tank: Tank | PathLike) -> Tank:
    """For whatever cannot take the depth from a pressure sensor."""
    if not (tank := as_tank(tank)).has_depth:
        raise InputError(f"{tank.source}: [tank] needs the water's depth. Add depth = ..., in metres.")
    return tank


def calibration_folder(tank: Tank) -> Path:
    """Where the tank's history of calibrations is kept."""
    return Path(tank.source).parent / tank.calibration.folder


def driver_settings(tank: Tank, model: type[AnyTable]) -> AnyTable:
    """The table of the tank's driver, such as [device.serial], checked against `model`."""
    table = f"device.{tank.device.driver}"
    try:
        return model.model_validate((tank.device.model_extra or {}).get(tank.device.driver, {}))
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    keys = [str(key + 1 if isinstance(key, int) else key) for key in fault["loc"]]
    place = _place(tank.source, tank.text, table, 0, keys[0] if keys else None)
    if fault["type"] != "extra_forbidden":
        raise InputError(f"{place}: {' '.join(keys)}{': ' if keys else ''}{describe_validation_error(fault)}.")
    schema = model.model_json_schema()
    tables = [schema] if len(keys) == 1 else schema["$defs"].values()
    raise InputError(
        f"{place}: {describe_unknown_key(keys[-1], [key for each in tables for key in each['properties']])}"
    )


def with_device(tank: Tank, driver: str | None = None, **settings: Any) -> Tank:
    """The tank with another driver, or with some of its driver's settings replaced."""
    tables: dict[str, Any] = tank.device.model_dump() | {"driver": driver or tank.device.driver}
    if settings:
        tables[tables["driver"]] = tables.get(tables["driver"], {}) | settings
    return tank.model_copy(update={"device": DeviceSettings.model_validate(tables)})


def make_tank(*, depth: float | None = None, probes: Mapping[str, float | Mapping[str, Any]] = {}, **more: Any) -> Tank:
    """A tank without a file: `make_tank(depth=0.6, probes={"A": 7.0, "B": 7.3})`.

    A probe is its x, or a dict of its keys. Other arguments are the keys of [tank], and the other tables as
    dicts, such as `structure={"kind": "step", "x": 9.0, "height": 0.3}`.
    """
    document: dict[str, Any] = {key: more.pop(key) for key in _TABLES if more.get(key) is not None}
    document["tank"] = {key: value for key, value in {"depth": depth, **more}.items() if value is not None}
    given = ((name, keys if isinstance(keys, Mapping) else {"x": keys}) for name, keys in named_items("probes", probes))
    document["probe"] = [{"name": name, **keys} for name, keys in given]
    return _from_document(document, "the tank", "")


def with_settings(settings: AnalysisSettings, changes: Mapping[str, Any]) -> AnalysisSettings:
    """`settings` with those of `changes` that are not None, checked as in a file."""
    merged = settings.model_dump() | {key: value for key, value in changes.items() if value is not None}
    try:
        return AnalysisSettings.model_validate(merged)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"Option {fault['loc'][0]}: {describe_validation_error(fault)}.") from None


def with_water(tank: Tank, tables: Mapping[str, Any] = {}, **changes: float | None) -> Tank:
    """The tank with another depth or current, and other `tables`, checked as in a file. A bed keeps its place."""
    fields = tank.model_dump() | dict(tables) | {key: value for key, value in changes.items() if value is not None}
    fields["bed"] = [(x, depth + fields["depth"] - tank.depth) for x, depth in tank.bed]
    if not tank.has_depth and changes.get("depth") is None:
        del fields["depth"]
    try:
        return Tank.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        key = " ".join(map(str, fault["loc"][:1]))
        raise InputError(f"{tank.source} with these options: {key} {describe_validation_error(fault)}.") from None


def _from_document(document: dict[str, Any], source: str, text: str) -> Tank:
    check_format(document.pop("format", FORMAT), FORMAT, source)
    _check_keys(document, source, text)
    fields = document.pop("tank", {}) | {_REPEATED.get(table, table): content for table, content in document.items()}
    try:
        return Tank.model_validate(fields | {"source": source, "text": text})
    except ValidationError as error:
        fault = error.errors()[0]
    first, *rest = fault["loc"] or [None]
    if first is None:
        raise InputError(f"{source}: {describe_validation_error(fault)}.")
    index = 0
    if first in _REPEATED.values():
        table, index = str(first).removesuffix("s"), int(rest.pop(0) or 0)
    elif first in _TABLES:
        table = str(first)
    else:
        table, rest = "tank", [first, *rest]
    key = str(rest[0]) if rest else None
    raise InputError(
        f"{_place(source, text, table, index, key)}: {key + ': ' if key else ''}{describe_validation_error(fault)}."
    )


def _check_keys(document: Mapping[str, Any], source: str, text: str) -> None:
    for table, content in document.items():
        if table not in _TABLES:
            raise InputError(f"{_place(source, text, None, 0, table)}: {_unknown(table, list(_TABLES))}")
        entries = content if isinstance(content, list) else [content]
        if isinstance(content, list) != (table in _REPEATED) or not all(isinstance(e, Mapping) for e in entries):
            raise InputError(f"{_place(source, text, None, 0, table)}: write this heading as {_heading(table)}.")
        for index, entry in enumerate(entries):
            known = list(_TABLES[table].model_fields)
            for key, value in entry.items():
                if key in known or (table == "device" and isinstance(value, Mapping)):
                    continue
                problem = _unknown(key, known)
                if table == "device" and not get_close_matches(key, known) and "belong" not in problem:
                    driver = entry.get("driver", "simulated")
                    problem = f"each driver has a separate table for its keys. Put {key!r} under [device.{driver}]."
                raise InputError(f"{_place(source, text, table, index, key)}: {problem}")


def _heading(table: str) -> str:
    return f"[[{table}]]" if table in _REPEATED else f"[{table}]"


def _unknown(key: str, known: list[str]) -> str:
    homes = [_heading(table) for table, model in _TABLES.items() if key in model.model_fields]
    if homes:
        return f"the key {key!r} does not belong here. Put it under {' or '.join(homes)}."
    return describe_unknown_key(key, known)


def _place(source: str, text: str, table: str | None, index: int, key: str | None) -> str:
    """The file, and the line of `key` in that table, or else of the table's heading."""
    current, count, found = None, 0, None
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*\[+\s*([^\d\s\[\]][^\]]*?)\s*\]", line):
            current = heading[1]
            count += current == table
            if current == (table or key) and count == index + bool(table):
                found = found or number
        elif current == table and count == index + bool(table) and line.split("=")[0].strip(" \t\"'") == key:
            found = number
            break
    where = [source] + ([f"line {found}"] if found else [])
    if table:
        where.append(_heading(table) + (f" number {index + 1}" if table in _REPEATED else ""))
    return ", ".join(where)
