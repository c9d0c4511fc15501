"""Rows of a header that hold settings, and so do not name the columns."""

import re
from itertools import groupby, pairwise

from ..labels import names_time
from .dialect import RowLayout

_NUMBERED = re.compile(r"([^\W\d]\D*?)(\d+)")
# What a table of channels calls a channel, or its own first column.
_CHANNEL = re.compile(
    r"(ch|chan|channel|kanal|ai|input|probe|gauge|gage|sensor|signal|wg|wp|name|no|id)[\W_]*(name|no|number|id)?\W*",
    re.IGNORECASE,
)
_SETTING = re.compile(
    r"(gain|offset|zero|range|scal(e|ing)|slope|factor|calibration|sensitivity|serial|rate|frequency|interval)s?\b",
    re.IGNORECASE,
)
_BEGINS_DATA = re.compile(r"\W*((begin|start)[ _]?(of )?)?data\W*|\W*end[ _]?(of[ _])?header\W*", re.IGNORECASE)


def begins_data(line: str) -> bool:
    """Say whether the line only announces the samples, as `[Data]` does."""
    return bool(_BEGINS_DATA.fullmatch(line))


def is_numbered(label: str) -> bool:
    """Say whether this is a word and a number, such as `Channel 2`."""
    return bool(_NUMBERED.fullmatch(label))


def _stem(row: list[str]) -> str:
    """Return `Channel ` for a row that begins with `Channel 2` and goes on."""
    found = _NUMBERED.fullmatch(row[0]) if any(row[1:]) else None
    return found[1] if found else ""


def channel_table(rows: list[list[str]]) -> range:
    """Find the last block that has a row for each channel: `Channel 1`, `Channel 2` and so on, each with settings."""
    found = range(0)
    for stem, group in groupby(range(len(rows)), key=lambda at: _stem(rows[at])):
        block = list(group)
        if not stem or len(block) < 2:
            continue
        numbers = [int(rows[at][0].removeprefix(stem)) for at in block]
        heading = rows[block[0] - 1][0] if block[0] else ""
        of_channels = _CHANNEL.fullmatch(stem) or _CHANNEL.fullmatch(heading)
        if of_channels and numbers == sorted(set(numbers)):
            found = range(block[0], block[-1] + 1)
    return found


def _has_values(row: list[str], shape: RowLayout) -> bool:
    """Say whether a word is followed by values. Probes that are named by their numbers or places come in order."""
    values = [shape.dialect.number(cell) for cell in row[1:] if cell]
    numbers = [value for value in values if value is not None]
    if not numbers or (values[0] is None and 2 * len(numbers) <= len(values)):
        return False
    if _SETTING.search(row[0]):
        return True
    if not row[0] or shape.clock == 0 or _CHANNEL.fullmatch(row[0]):
        return False
    return len(numbers) < len(values) or numbers != sorted(set(numbers))


def _are_alike(row: list[str], other: list[str]) -> bool:
    """Say whether two rows give different things the same setting, as `A,mm,on` and `B,mm,off` do."""
    if len(row) != len(other) or not (row[0] and other[0]) or row[0] == other[0]:
        return False
    return any(cell and cell == below for cell, below in zip(row[1:], other[1:], strict=True))


def without_settings(rows: list[list[str]], shape: RowLayout) -> list[list[str]]:
    """Return the rows that may name the columns. One that begins with a name for time always may."""
    table = channel_table(rows)
    settings = set(range(table.stop))
    settings.update(at for at, row in enumerate(rows) if _has_values(row, shape))
    for at, pair in enumerate(pairwise(rows)):
        if _are_alike(*pair) and not _CHANNEL.fullmatch(pair[0][0]):
            settings.update((at, at + 1))
    return [row for at, row in enumerate(rows) if at not in settings or any(map(names_time, _ends(row, shape)))]


def _ends(row: list[str], shape: RowLayout) -> list[str]:
    """Return the cells that may name the time: the first, and the one above the times of day."""
    return row[:1] + row[shape.clock or 0 :][:1]
