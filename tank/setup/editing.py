"""Changing the values in a tank file, while its comments and its layout stay as the user wrote them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.items import AoT, InlineTable

from ...plumbing import InputError
from ...plumbing.files.writing import write_file
from ...plumbing.toml_input import with_plain_spaces
from .model import FlumeSettings, Tank
from .tank_file import parse_tank, read_tank_text

KeyValues = Mapping[str, Any]
# This is one of the [[probe]] or [[channel]] tables: its index in the file, or None if it is new, and its values.
EditedRow = tuple[int | None, KeyValues]

# tomlkit counts the comments above a heading as part of the previous table, and would delete them with that table. So
# a table is removed in two steps: its keys are replaced by this key, and later its heading and this key are cut out.
_REMOVED_KEY = "gone-from-this-file"
_REMOVED_TABLE = re.compile(rf"(?m)^[ \t]*\[.*\].*\n(?P<comments>(?:[ \t]*(?:#.*)?\n)*)[ \t]*{_REMOVED_KEY} = true\n")


def _has_value(values: KeyValues) -> bool:
    return any(_has_value(value) if isinstance(value, Mapping) else value is not None for value in values.values())


def _set_values(table: Any, values: KeyValues) -> None:
    """Set the keys of a tomlkit table. None removes a key, and an unchanged value keeps its spelling."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            if key not in table and _has_value(value):
                table[key] = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
            if isinstance(table.get(key), Mapping):
                _set_values(table[key], value)
        elif value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value


def _mark_as_removed(table: Any) -> None:
    _set_values(table, dict.fromkeys(table) | {_REMOVED_KEY: True})


def _set_inline_rows(tables: Any, rows: Sequence[EditedRow]) -> None:
    """Edit repeated tables that are written as one list, as in `probe = [{name = "A", x = 7.0}]`. They stay a list."""
    removed_indices = set(range(len(tables))) - {index for index, _ in rows}
    for index, values in rows:
        if index is None:
            table = tomlkit.inline_table()
            _set_values(table, values)
            tables.append(table)
        else:
            _set_values(tables[index], values)
    for index in sorted(removed_indices, reverse=True):
        del tables[index]


def _set_rows(document: Any, name: str, rows: Sequence[EditedRow]) -> None:
    """Replace the repeated tables of this name, such as [[probe]], by the edited rows."""
    if not rows and name not in document:
        return
    if name not in document:
        document[name] = tomlkit.aot()
    tables = document[name]
    if not (isinstance(tables, list) and all(isinstance(table, Mapping) for table in tables)):
        return  # This is a mistake in the file, which its validation explains.
    if not isinstance(tables, AoT):
        _set_inline_rows(tables, rows)
        return
    kept_indices = {index for index, _ in rows}
    for index, table in enumerate(tables):
        if index not in kept_indices:
            _mark_as_removed(table)
    for index, values in rows:
        if index is None:
            tables.append(tomlkit.table())
            tables[-1].trivia.indent = "\n"  # This leaves an empty line above its heading.
            index = -1
        _set_values(tables[index], values)


def _keep_bed_in_place(flume: Any, earlier: KeyValues) -> None:
    """The bed is given by water depths, so change these with the water level, unless they have been changed too."""
    try:
        bed = FlumeSettings.model_validate(earlier).bed
    except ValidationError:  # A table with a mistake has no bed that could be relied on.
        return
    if bed and flume.get("bed") == earlier["bed"] and "depth" in flume and "depth" in earlier:
        rise = flume["depth"] - earlier["depth"]
        if rise:
            flume["bed"] = [[x, round(depth + rise, 9)] for x, depth in bed]


def edit_text(text: str, tables: Mapping[str, KeyValues | None], rows: Mapping[str, Sequence[EditedRow]] = {}) -> str:
    """Return the text of a tank file with these changes. It is not validated. A table that is None is removed."""
    document: Any = tomlkit.parse(with_plain_spaces(text))
    earlier_flume = document.unwrap().get("tank", {})
    for name, values in tables.items():
        if values is not None:
            _set_values(document, {name: values})
        elif isinstance(document.get(name), InlineTable):
            del document[name]
        elif name in document:
            _mark_as_removed(document[name])
    for name, edited_rows in rows.items():
        _set_rows(document, name, edited_rows)
    _keep_bed_in_place(document.get("tank", {}), earlier_flume)
    return _REMOVED_TABLE.sub(r"\g<comments>", tomlkit.dumps(document))


def edit_tank(tank: Tank, tables: Mapping[str, KeyValues | None], rows: Mapping[str, Sequence[EditedRow]] = {}) -> Tank:
    """Return the tank with these changes to its text, validated like a file."""
    return parse_tank(edit_text(tank.text, tables, rows), tank.source)


def save_tank(tank: Tank, path: Path, earlier: str | None) -> Tank:
    """Write the tank's text to a file, unless another program has changed that file.

    `earlier` is the text that the file had when it was opened, or None if there was no file.
    """
    if path.exists() and earlier is None:
        raise InputError(f"{path} exists already, and is not replaced. Open it, or save under another name.")
    if path.exists() and read_tank_text(path) != earlier:
        raise InputError(f"{path} was changed by another program. Open it again, and repeat your changes.")
    write_file(path, tank.text)
    return parse_tank(tank.text, str(path))
