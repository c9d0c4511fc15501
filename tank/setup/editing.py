"""Changing a tank file's values while its comments and layout stay as the user wrote them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.files.writing import write_file
from .model import Tank
from .tank_file import parse_tank

Values = Mapping[str, Any]
# A row of a repeated table: which one it was in the file, if any, and its values.
EditedRow = tuple[int | None, Values]
_GONE = "gone-from-this-file"


def _set(table: Any, values: Values) -> None:
    """None removes a key. A value that is the same keeps its spelling."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            if key not in table and any(each is not None for each in value.values()):
                table[key] = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
            _set(table.get(key, {}), value)
        elif value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value


def _empty(table: Any) -> None:
    """Leave a mark, and the comments: those above the next heading count as this table's."""
    _set(table, dict.fromkeys(table) | {_GONE: True})


def _set_rows(document: Any, name: str, rows: Sequence[EditedRow]) -> None:
    if not rows and name not in document:
        return
    if not isinstance(document.get(name), AoT):  # absent, or written as a list in one line
        earlier = [dict(each) for each in document.pop(name, [])]
        document[name] = tomlkit.aot()
        document[name].extend(earlier)
    tables = document[name]
    for index in set(range(len(tables))) - {was for was, _ in rows}:
        _empty(tables[index])
    for was, values in rows:
        if was is None:
            tables.append(tomlkit.table())
        _set(tables[-1 if was is None else was], values)


def edit_tank(tank: Tank, tables: Mapping[str, Values | None], rows: Mapping[str, Sequence[EditedRow]] = {}) -> Tank:
    """The tank with these changes to its text, checked as a file is. A table that is None is removed."""
    document: Any = tomlkit.parse(tank.text.replace("\N{NO-BREAK SPACE}", " "))
    for name, values in tables.items():
        if values is not None:
            _set(document, {name: values})
        elif isinstance(document.get(name), InlineTable):
            del document[name]
        elif name in document:
            _empty(document[name])
    for name, own in rows.items():
        _set_rows(document, name, own)
    if tank.bed and (rise := document["tank"].get("depth", tank.depth) - tank.depth):  # a bed stays where it is
        document["tank"]["bed"] = [[x, round(depth + rise, 9)] for x, depth in tank.bed]
    emptied = rf"(?m)^[ \t]*\[.*\].*\n((?:[ \t]*(?:#.*)?\n)*)[ \t]*{_GONE} = true\n"
    return parse_tank(re.sub(emptied, r"\1", tomlkit.dumps(document)), tank.source)


def save_tank(tank: Tank, path: Path, earlier: str | None) -> Tank:
    """Write the tank's text, unless the file is no longer `earlier`, which is None where there was none."""
    if path.exists() and decode_text(read_bytes(path), path) != earlier:
        raise InputError(f"{path} was changed by another program. Open it again, and repeat your changes.")
    return parse_tank(tank.text, str(write_file(path, tank.text)))
