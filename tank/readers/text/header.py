"""Names and units from the lines above the numbers."""

import re
from itertools import pairwise

from ...records.record import Channel
from ...setup.quantities import parse_unit
from ...setup.units import is_raw_unit, split_unit, unit_symbol
from ..labels import names_time, with_suffix_unit
from ..timing.clock import DATE, is_clock
from .dialect import RowLayout
from .settings import begins_data, channel_table, without_settings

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
