"""Rows of a header that hold settings, and so do not name the columns.

Names and units from the lines above the numbers.
"""

import re
from itertools import groupby, pairwise

from ...records.record import Channel
from ...setup.units import is_raw_unit, parse_unit, split_unit, unit_symbol
from ..column_names import names_time, with_suffix_unit
from ..timing.time_of_day import DATE, is_clock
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


# Any line this near the numbers may have the names. Further up, it must begin as names do, or have units below it.
_NEAR, _FAR = 10, 200
_NAME = ("name", "channel")
# What follows a name in catman's files, and what a spreadsheet needs before one that looks like a formula.
_CHANNEL_NUMBER, _AS_TEXT = r"\s+CH ?= ?\d+$", r"^'(?=\s*[-=+@])"


def _labels(line: str, shape: RowLayout) -> list[str]:
    """One label per column where the line can be split so, else its cells as they come."""
    line = re.sub(r"^\s*(#+|%+|//)", "", line)
    line = re.sub(r'^\((".*")\)\s*$', r"\1", line)  # Fluent puts the quoted names in brackets
    cells = shape.dialect.cells(line)
    while len(cells) > shape.width and not cells[-1]:
        cells.pop()
    if shape.dialect.delimiter and 1 < shape.needed <= len(cells):
        cells += [""] * (shape.width - len(cells))
    if '"' in line or (shape.dialect.delimiter and len(cells) > 1):
        return cells
    with_units = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line)
    splits = [re.split(r"[,;]", line), re.split(r"\s{2,}|\t", line.strip())]
    splits += [] if shape.dialect.delimiter else [with_units]
    return next((labels for labels in splits if len(labels) == shape.width), cells)


def _is_unit(label: str) -> bool:
    """Say whether this is a unit. A lone letter, such as A or N, is more often a name, unless it is m, s, h or V."""
    return bool(unit_symbol(label) or (len(label) > 1 and (parse_unit(label) or is_raw_unit(label))))


def _units(labels: list[str]) -> bool:
    """Whether these are mostly units, rather than names."""
    filled = [label for label in labels if label.strip("-")]
    units = sum(_is_unit(label) or label[0] + label[-1] in ("[]", "()") for label in filled)
    return 2 * units > len(filled)


def _gives_units(row: list[str]) -> bool:
    """Say whether a row that stands anywhere in the header has the units. Its first cell may say what the row is."""
    if re.fullmatch(r"TS|[Uu]nits?:?", "".join(row[:1])):  # TS is the unit of a time stamp in Campbell's tables
        return True
    return _units(row[1:]) and any(map(_is_unit, row))


def _heads(row: list[str], shape: RowLayout) -> tuple[bool, bool]:
    """Whether a row has different cells and begins with a name for time; and whether with `Name` or `Channel`."""
    cells = row[1 : shape.needed]
    distinct = len(row) == shape.width and len(set(cells) - {""}) == len(cells)
    return distinct and names_time(row[shape.clock or 0]), distinct and row[0].casefold().rstrip("s:") in _NAME


def _names_among(rows: list[list[str]], shape: RowLayout) -> list[str]:
    """Of rows with a cell for each column, the last; but rows of serial numbers or the like may follow the names."""
    timed, called = ([row for row in rows if _heads(row, shape)[way]] for way in (0, 1))
    filled = [row for row in rows if any(row[1:])]
    plain = [row for row in filled if not all(re.search(r"[:=]", cell) for cell in row[1:] if cell)]
    varied = [row for row in plain if len(set(row[1:]) - {""}) > 1 or names_time(row[0])]
    return (timed or called or varied or plain or filled or rows)[-1]


def _has_date(row: list[str]) -> bool:
    return any(is_clock(cell) or re.fullmatch(DATE, cell) for cell in row)


def _listed_names(rows: list[list[str]], shape: RowLayout, *, counted: bool) -> list[str]:
    """Return the names in a table of channels, if that has a row for each column of samples."""
    names = [rows[at][0] for at in channel_table(rows)]
    if names and counted and len(names) == shape.needed - 1:
        return ["", *names]
    return names if len(names) == shape.needed and not counted else []


def _rows(rows: list[list[str]], shape: RowLayout) -> list[list[str]]:
    """Those that may be names or units. A row with the date of the run is neither."""
    rows = [row for row in rows if not _has_date(row) or any(_heads(row, shape)[1:])]
    for at, (row, below) in reversed(list(enumerate(pairwise(rows)))):
        has_units = len(row) == len(below) == shape.width and _gives_units(below)
        if any(_heads(row, shape)) or has_units:
            return rows[min(at, max(len(rows) - _NEAR, 0)) :]
    return rows[-_NEAR:]


def channels_from(above: list[str], shape: RowLayout, *, counted: bool) -> tuple[Channel, ...]:
    """A channel for every column, with an empty name where the header gives none that can be trusted.

    If the rows are `counted` or stamped in their first column, the header may have no cell for that.
    """
    header = [_labels(line, shape) for line in above[-_FAR:] if re.search(r"\w", line)]
    header = [row for row in header if row]
    if shape.needed > 1:  # above a single column, `Data` is its name
        header = [row for row in header if not begins_data(" ".join(row))]
    rows = _rows(header, shape)
    units = [""] * shape.width
    if len(rows) > 1 and _units(rows[-1]) and len(rows[-1]) == len(rows[-2]):
        units = rows.pop() + units
    elif len(fitting := [row for row in rows if len(row) == shape.width]) > 1 and not all(map(_units, fitting)):
        units = next((row for row in reversed(fitting) if _gives_units(row)), units)
        rows = [row for row in rows if row is not units]
    rows = without_settings(rows, shape)
    fitting = [row for row in rows if len(row) == shape.width]
    in_table = _listed_names(header, shape, counted=counted)
    if in_table and not any(any(row[1:]) for row in fitting):
        labels = in_table
    elif fitting:
        labels = _names_among(fitting, shape)
    elif rows and counted and len(rows[-1]) == shape.width - 1:
        labels = ["", *rows[-1]]
    elif rows and shape.dialect.delimiter and len(rows[-1]) >= shape.needed:
        labels = rows[-1]
    else:
        labels = rows[-1][:1] if rows and len(rows[-1]) > 1 and shape.dialect.delimiter is None else []
    channels = []
    for index, label in enumerate((labels + [""] * shape.width)[: shape.width]):
        name, unit = split_unit(re.sub(_AS_TEXT, "", label))
        aliases = {split_unit(label)[0], re.sub(_CHANNEL_NUMBER, "", name)} - {name}
        below = unit_symbol(units[index]) or split_unit(units[index])[1]
        below = below or re.sub(r"(?i)^units?:?$", "", units[index].strip("[]()- ")) or None
        if unit_symbol(below or "") and unit and not unit_symbol(unit):  # WG(1) is a name
            name, unit = label.strip(), None
        in_cells = unit_symbol(dict(zip(shape.numeric, shape.units, strict=False)).get(index, ""))
        channels.append(
            with_suffix_unit(Channel(name, in_cells or unit or below, index + 1, aliases=tuple(sorted(aliases))))
        )
    return tuple(channels)
