"""Lines of text as rows of numbers: quickly where they are clean, and cell by cell where they are not."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....plumbing import Floats
from .dialect import RowLayout
from .numbers import is_missing

# Lines that are tried at once, so that one note among a million rows slows only its own.
_CHUNK = 4000
_SUMMING_UP = re.compile(r"(total|sum|mean|average|avg|min|max|std)", re.IGNORECASE)


@dataclass(eq=False)
class ParsedRows:
    """A row of `values` for each numeric column, the text of the `clock` and `labels`, and the odd lines' numbers."""

    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    clock: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    damaged: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)


def _clean(lines: list[str], shape: RowLayout) -> Floats | None:
    """For rows that hold nothing but numbers; None for any others."""
    dialect = shape.dialect
    if len(shape.numeric) != shape.width or any(shape.units) or not any(map(str.strip, lines)):
        return None
    if dialect.decimal_comma:
        if dialect.delimiter == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    if '"' in "".join(lines) and any(line.count('"') % 2 for line in lines):  # numpy would read on into the next line
        return None
    try:
        values = np.loadtxt(lines, delimiter=dialect.delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == shape.width else None


def _by_cell(lines: list[str], first: int, shape: RowLayout, rows: ParsedRows) -> Floats:
    found, needed = [], max(shape.numeric, default=0) + 1
    for number, line in enumerate(lines, start=first + 1):
        if not any(cells := shape.dialect.cells(line)):
            # Between the rows of a single column, an empty line may be an empty cell.
            if shape.width == 1 and not shape.spaced:
                found.append([None])
            continue
        values = shape.numbers(cells)
        timed = shape.clock is not None and shape.has_clock(cells)
        if not timed and _is_note(cells, values, shape):
            rows.notes.append(number)
            continue
        shifted = len(cells) < min(needed, shape.needed) or any(
            shape.dialect.number(c) is not None for c in cells[shape.width :]
        )
        if (
            shifted
            or (shape.clock is not None and not timed)
            or any(value is None and not is_missing(cell) for value, cell in shape.numeric_cells(values, cells))
        ):
            rows.damaged.append(number)
        found.append([None] * len(values) if shifted else values)  # where cells may have shifted, none is trusted
        if shape.label is not None:
            rows.labels.append("" if shifted else "".join(cells[shape.label :][:1]))
        if shape.clock is not None:
            rows.clock.append(cells[shape.clock or 0] if timed and not shifted else "")
    return np.array(found, dtype=float).reshape(-1, len(shape.numeric))


def _is_note(cells: list[str], values: list[float | None], shape: RowLayout) -> bool:
    """A row of totals, words with no number beside them, or words and then not the rows' number of cells."""
    if _SUMMING_UP.match(cells[0]) and shape.label != 0:
        return True
    if all(value is None for value in values):
        return not all(map(is_missing, cells))
    return len(cells) != shape.width and bool(re.match(r"[#%]|[^\W\d]", cells[0])) and not is_missing(cells[0])


def rows_of(lines: list[str], first: int, shape: RowLayout) -> ParsedRows:
    """From line `first` on. A cell that cannot be read is NaN."""
    rows, parts = ParsedRows(), []
    for start in range(first, len(lines), _CHUNK):
        chunk = lines[start : start + _CHUNK]
        clean = _clean(chunk, shape) if shape.width > 1 or all(chunk) else None
        parts.append(_by_cell(chunk, start, shape, rows) if clean is None else clean)
    rows.values = np.ascontiguousarray(np.concatenate(parts).T)
    return rows


def clean_rows(path: Path, skipped: int, shape: RowLayout) -> Floats | None:
    """All lines after those `skipped`, through polars; None unless each is a whole row of plain numbers."""
    import polars

    dialect = shape.dialect
    if (
        not dialect.delimiter
        or (dialect.decimal_comma and dialect.delimiter == ",")
        or len(shape.numeric) != shape.width
    ):
        return None
    options = {"separator": dialect.delimiter, "decimal_comma": dialect.decimal_comma, "skip_lines": skipped}
    try:
        schema = {str(n): polars.Float64 for n in range(shape.width)}
        table = polars.read_csv(path.resolve(), glob=False, has_header=False, schema=schema, quote_char=None, **options)
    except (polars.exceptions.PolarsError, OSError):
        return None
    return None if any(table.null_count().row(0)) else table.to_numpy(order="fortran", writable=True).T
