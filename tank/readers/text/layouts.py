"""Text that is not plainly a row for each sample and a column for each probe."""

import re

from ....plumbing import InputError
from .dialect import Shape

_STAMPED = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")
_LABEL = re.compile(r"(?<![\w.])([^\W\d]\w*) ?[:=] ?(?=[-+.\d]|nan)")
_NAMES_PROBES = re.compile(r"(probe|gauge|gage|channel|sensor)?[ _]?(id|no|nr|number|name)?", re.IGNORECASE)
_ROWS_SEEN, _LONGEST_CYCLE = 200, 64


def as_columns(lines: list[str]) -> list[str]:
    """A serial monitor's log, such as `12:00:00.020 -> A:16.8,B:15.0`, as a table. Other text is left as it is."""
    sample = lines[-13:-1]
    if len(sample) < 12:
        return lines
    stamped = all(map(_STAMPED.match, sample))
    if stamped:
        mark = next((mark for mark in "\t;," if mark in sample[0]), " ")
        lines = [_STAMPED.sub(rf"\1{mark}", line) for line in lines]
    labels = _LABEL.findall(sample[0])
    cells = re.split(r"\s*[\t;, ]\s*", _LABEL.sub("", lines[-2]).strip())
    if len(labels) + stamped != len(cells) or not labels or any(_LABEL.findall(line) != labels for line in sample):
        return lines
    rows = [
        re.sub(r"\s*[\t;, ]\s*", ",", _LABEL.sub("", line).strip()) if _LABEL.findall(line) == labels else "-"
        for line in lines
    ]
    first = next(n for n, row in enumerate(rows) if row != "-")
    return [",".join((["time"] if stamped else []) + labels), *rows[first:]]


def refuse_stacked(lines: list[str], first: int, shape: Shape, source: str) -> None:
    """With a row for each probe at each time, the probes would be shuffled into one."""
    rows = [
        cells for line in lines[first : first + _ROWS_SEEN] if len(cells := shape.dialect.cells(line)) == shape.width
    ]
    header = shape.dialect.cells(lines[first - 1]) if first else []
    for column, cells in enumerate(zip(*rows, strict=True)):
        named = len(header) == shape.width and header[column] and _NAMES_PROBES.fullmatch(header[column])
        cycle = len(set(cells))
        if (
            (named or column not in (*shape.numeric, shape.clock))
            and 2 <= cycle <= min(_LONGEST_CYCLE, len(cells) / 3)
            and cells[cycle:] == cells[:-cycle]
        ):
            raise InputError(
                f"{source}, column {column + 1}: its rows take turns between {cells[0]}, {cells[1]} and so on. "
                "Save it with a column for each probe, as a pivot table does."
            )
