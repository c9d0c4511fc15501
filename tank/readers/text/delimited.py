"""Delimited text as a Table."""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ....plumbing.files.reading import read_bytes
from ....plumbing.files.text import decode_text, encoding_of
from ...setup.units import unit_symbol
from ..guards import LONGEST_LINE, MAX_FILE_BYTES, check_line, check_shape
from ..table import SampleTable
from ..timing.time_of_day import seconds_of
from .dialect import RowLayout, find_shape
from .header import begins_data, channels_from, is_numbered
from .layouts import as_columns, with_vectors_apart, without_side_notes
from .numbers import is_missing, looks_cut
from .rows import ParsedRows, clean_rows, rows_of

# From this size (bytes) polars repays the time that it takes to import; from the second, if it is there already.
_WORTH_IMPORTING, _WORTH_CALLING = 16_000_000, 400_000
# So many rows must agree in their decimals before a last one that does not is taken to be cut.
_AGREEING = 12
# Rows of numbers this near above a line that announces the samples are settings.
_LONGEST_SETTINGS = 34


def read_text(content: bytes, source: str) -> SampleTable:
    """The columns that hold numbers. A cell that cannot be read is NaN, and a warning gives its line."""
    check_line(len(re.split(rb"[\r\n]", content[: 4 * LONGEST_LINE + 4], maxsplit=1)[0]), 1, source)
    return _with_encoding(read_table(decode_text(content, Path(source)), source), content)


def _with_encoding(table: SampleTable, content: bytes) -> SampleTable:
    return replace(table, read_as=(f"text in {encoding_of(content)}", *table.read_as))


def is_large(size: int) -> bool:
    """Whether `read_clean` is worth trying on a file of this many bytes."""
    return size > (_WORTH_CALLING if "polars" in sys.modules else _WORTH_IMPORTING)


def read_clean(path: Path) -> SampleTable | None:
    """The header and the dialect are found from the start of the file. None if polars then finds any fault in it."""
    source, head = str(path), read_bytes(path, size=_WORTH_CALLING // 2)
    head = head[: head.rfind(b"\n") + 1]
    if not head or b"\0" in head or (b"\r" in head and re.search(rb"\r(?!\n)", head)):
        return None
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        if file.read() != b"\n":  # its last line may be cut
            return None
    lines = decode_text(head, Path(source)).split("\n")[:-1]
    try:
        shape, first = _layout(lines, source)
    except InputError:  # the title may be longer than this start; the slow way will say
        return None
    if shape.dialect.decimal_comma and read_bytes(path, most=MAX_FILE_BYTES).find(b".", len(head)) >= 0:
        return None
    values = clean_rows(path, first, shape) if _is_data(lines[first], shape) else None
    return None if values is None else _with_encoding(_table(ParsedRows(values), lines[:first], shape, source), head)


def _layout(lines: list[str], source: str) -> tuple[RowLayout, int]:
    """The shape of the rows, and the line at which they begin."""
    if not (lengths := list(map(len, lines))):
        raise InputError(f"{source}: the file is empty. Check that it is the right file.")
    check_line(longest := max(lengths), lengths.index(longest) + 1, source)
    shape = find_shape(lines, source)
    check_shape(shape.width, shape.width * len(lines), source)
    first = next((i for i in range(len(lines)) if _begins_rows(lines, i, shape)), None)
    if first is None:
        raise InputError(f"{source}: no row has numbers in the same columns as the others. Check the file.")
    while first > 1 and _is_damaged_data(lines[first - 2 : first], shape):
        first -= 1
    return shape, first + _numbers_its_columns(lines[first : first + _AGREEING], shape)


def _numbers_its_columns(lines: list[str], shape: RowLayout) -> bool:
    """Whether the first line is 0, 1, 2, as pandas heads columns with no names, above numbers with decimals."""
    header, *rows = (shape.dialect.cells(line) for line in lines)
    names = header[not header[0] :]
    decimals = all(re.search(r"[.,]", "".join(row[-1:])) for row in rows)
    return len(names) > 1 and names == [str(n) for n in range(len(names))] and len(rows) > 3 and decimals


def read_table(text: str, source: str, *, typed: bool = False) -> SampleTable:
    """The same from text. In a table that was `typed` and not recorded, numbers need not be written alike."""
    lines = text.rstrip("\0\x1a").split("\n")
    unended = bool(lines[-1].strip())
    while lines and not lines[-1].strip(" \t,;"):
        lines.pop()
    lines, settings = without_side_notes(as_columns(with_vectors_apart(lines)))
    shape, first = _layout(lines, source)
    cut = unended and not typed and _is_cut(lines[first:], shape)
    table = _table(rows_of(lines[: len(lines) - cut], first, shape), lines[:first], shape, source)
    if settings:
        table = _with_settings(table, settings)
    return table.cut_off(f"its last line, {len(lines)}, is cut short and is left out.") if cut else table


def _with_settings(table: SampleTable, settings: dict[str, str]) -> SampleTable:
    """An oscilloscope gives its one channel's name and unit among the settings."""
    table = table.with_notes(f"settings beside the samples, left out: {join_names(settings, most=4)}")
    if len(table.channels) != 2 or any(channel.name for channel in table.channels):
        return table
    time, signal = (unit_symbol(settings.get(f"{way} units", "")) for way in ("horizontal", "vertical"))
    named = replace(table.channels[1], name=settings.get("source", ""), unit=signal)
    return replace(table, channels=(replace(table.channels[0], unit=time), named))


def _is_cut(lines: list[str], shape: RowLayout) -> bool:
    *above, last = (shape.dialect.cells(line) for line in lines[-4 * _AGREEING :])
    if not above or not any(value is not None for value in shape.numbers(last)):
        return False
    above = [cells for cells in above if len(cells) == shape.width]
    if len(last) < shape.needed or last[-1] in ("-", "+"):
        return True
    ends = [cells[-1] for cells in above] if len(last) == shape.width and shape.width - 1 in shape.numeric else []
    return len(ends) >= _AGREEING and all(ends) and looks_cut(last[-1], ends)


def _table(rows: ParsedRows, above: list[str], shape: RowLayout, source: str) -> SampleTable:
    values, columns = rows.values, list(shape.numeric)
    counted = columns[:1] == [0] and bool((np.diff(values[0, :9]) == 1).all())
    everyone = channels_from(above, shape, counted=counted or shape.clock == 0)
    if shape.clock is not None:
        at = sum(column < shape.clock for column in columns)
        columns.insert(at, shape.clock)
        values = np.insert(values, at, seconds_of(rows.clock, source), axis=0)
    keep = [row for row, i in enumerate(columns) if everyone[i].name or not _is_empty(values[row])]
    channels = tuple(
        replace(everyone[columns[r]], unit="s") if columns[r] == shape.clock else everyone[columns[r]] for r in keep
    )
    table = SampleTable(
        source, channels, values if len(keep) == len(values) else values[keep], time_of_day=shape.clock is not None
    )
    table = replace(table, row_labels=tuple(rows.labels)).with_notes(
        shape.dialect.in_words(), f"rows from line {len(above) + 1}"
    )
    if others := [c.name or f"column {c.column}" for i, c in enumerate(everyone) if i not in columns]:
        table = table.with_notes(f"not numbers, and left out: {join_names(others)}")
    if rows.damaged:
        message = (
            f"line {join_names(rows.damaged, most=5)} could not be read in full. What is unreadable counts as missing."
        )
        table = table.warn("unreadable_lines", message)
    if rows.notes:
        table = table.warn("text_lines", f"line {join_names(rows.notes, most=5)}: text among the samples was skipped.")
    return table


def _is_empty(values: Floats) -> bool:
    return bool(np.isnan(values[:1]).all() and np.isnan(values).all())


def _is_data(line: str, shape: RowLayout) -> bool:
    cells = shape.dialect.cells(line)
    if not shape.needed <= len(cells) <= shape.width or (shape.clock is not None and not shape.has_clock(cells)):
        return False
    numbers = [
        value is not None for value, cell in shape.numeric_cells(shape.numbers(cells), cells) if not is_missing(cell)
    ]
    if shape.clock is not None:
        return True
    # A header may name its probes by numbers, but does not begin with one.
    return bool(numbers) and numbers[0] and 2 * sum(numbers) >= len(numbers)


def _begins_rows(lines: list[str], at: int, shape: RowLayout) -> bool:
    """A line of numbers in the title, such as the probes' gains, has the header still to come."""
    if not _is_data(lines[at], shape):
        return False
    following = [line for line in lines[at + 1 : at + 12] if line.strip(" \t,;")]
    if any(map(begins_data, lines[at + 1 : at + _LONGEST_SETTINGS])) and not any(map(begins_data, lines[:at])):
        return False
    for count, line in enumerate(following[:6], start=1):
        cells = shape.dialect.cells(line)
        worded = [
            cell
            for value, cell in shape.numeric_cells(shape.numbers(cells), cells)
            if value is None and not is_missing(cell)
        ]
        is_header = len(worded) >= max(shape.needed - 1, 1) and len(cells) >= shape.needed > 1 and len(set(worded)) > 1
        if is_header and len(following) > count and line not in lines[max(at - 3, 0) : at]:
            return False
    return True


def _is_damaged_data(pair: list[str], shape: RowLayout) -> bool:
    """Whether the second line has numbers or NaN in it, and a line of its own width above it, and so is no header."""
    above, cells = (shape.dialect.cells(line) for line in pair)
    if cells and is_numbered(cells[0]):  # the settings of one channel
        return False
    numbers = [cell for cell in cells if shape.dialect.number(cell) is not None and not cell.isdigit()]
    only_missing = any(cells) and all(map(is_missing, cells)) and not set(cells) & {"-", "--"}
    return len(above) == len(cells) == shape.width and bool(numbers or only_missing)
