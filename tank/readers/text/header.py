"""Names and units from the lines above the numbers."""

import re

from ...records.record import Channel
from ...setup.units import known_unit, split_unit
from ..table import with_suffix_unit
from ..timing.axis import names_time
from .dialect import Shape

_HEADER_LINES = 10


def _labels(line: str, shape: Shape) -> list[str]:
    """One label per column where the line can be split so, else its cells as they come."""
    line = re.sub(r"^\s*(#+|%+|//)", "", line)
    cells = shape.dialect.cells(line)
    while len(cells) > shape.width and not cells[-1]:
        cells.pop()
    if '"' in line or (shape.dialect.delimiter and len(cells) > 1):
        return cells
    with_units = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line)
    splits = [re.split(r"[,;]", line), re.split(r"\s{2,}|\t", line.strip())]
    splits += [] if shape.dialect.delimiter else [with_units]
    return next((labels for labels in splits if len(labels) == shape.width), cells)


def _units(labels: list[str]) -> bool:
    """Whether these are mostly units, rather than names."""
    filled = [label for label in labels if label.strip("-")]
    units = sum(bool(known_unit(label)) or label[0] + label[-1] in ("[]", "()") for label in filled)
    return 2 * units > len(filled)


def _names_among(rows: list[list[str]], shape: Shape) -> list[str]:
    """Of rows with a cell for each column, the last; but rows of serial numbers or the like may follow the names."""
    distinct = [row for row in rows if len(set(row[1:]) - {""}) == len(row) - 1]
    timed = [row for row in distinct if names_time(row[shape.clock or 0])]
    called = [row for row in distinct if row[0].casefold().rstrip("s:") in ("name", "channel")]
    return (timed or called or [row for row in rows if any(row[1:])] or rows)[-1]


def channels_from(above: list[str], shape: Shape, *, counted: bool) -> tuple[Channel, ...]:
    """A channel for every column, with an empty name where the header gives none that can be trusted.

    If the rows are `counted` in their first column, the header may have no cell for that.
    """
    rows = [_labels(line, shape) for line in above[-_HEADER_LINES:] if re.search(r"\w", line)]
    units = [""] * shape.width
    if len(rows) > 1 and _units(rows[-1]) and len(rows[-1]) == len(rows[-2]):
        units = rows.pop() + units
    elif len(fitting := [row for row in rows if len(row) == shape.width]) > 1 and not all(map(_units, fitting)):
        units = next((row for row in reversed(fitting) if _units(row[1:]) and any(map(known_unit, row))), units)
        rows = [row for row in rows if row is not units]
    if fitting := [row for row in rows if len(row) == shape.width]:
        labels = _names_among(fitting, shape)
    elif rows and counted and len(rows[-1]) == shape.width - 1:
        labels = ["", *rows[-1]]
    elif rows and shape.dialect.delimiter and len(rows[-1]) >= shape.needed:
        labels = rows[-1]
    else:
        labels = rows[-1][:1] if rows and len(rows[-1]) > 1 and shape.dialect.delimiter is None else []
    channels = []
    for index, label in enumerate((labels + [""] * shape.width)[: shape.width]):
        name, unit = split_unit(label)
        below = known_unit(units[index]) or re.sub(r"(?i)^units?:?$", "", units[index].strip("[]()- ")) or None
        in_cells = dict(zip(shape.numeric, shape.units, strict=False)).get(index) or None
        channels.append(with_suffix_unit(Channel(name, in_cells or unit or below, index + 1)))
    return tuple(channels)
