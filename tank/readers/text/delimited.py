"""Reading a table of text with any separator, such as a CSV file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import overload

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.units import unit_symbol
from ..column_names import display_name
from ..guards import check_line_lengths, check_shape
from ..table import SampleTable
from ..timing.split_clocks import parts_per_second
from .dialect import Dialect, Row, RowLayout, find_layout
from .first_row import find_first_row
from .header import header_rows, name_channels
from .layouts import rewrite_as_table
from .numbers import looks_truncated
from .rows import ParsedRows, parse_rows
from .text_file import TextFile, is_blank

# This many rows must agree in their decimals before a last row that has fewer is taken to be cut short.
_MIN_AGREEING_ROWS = 12


class _SplitLines(Sequence[Row]):
    """Lines that are split into cells only when they are looked at."""

    def __init__(self, lines: list[str], dialect: Dialect) -> None:
        self._lines = lines
        self._dialect = dialect

    def __len__(self) -> int:
        return len(self._lines)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self._dialect.split(line) for line in self._lines[index]]
        return self._dialect.split(self._lines[index])


def read_delimited(text: TextFile, *, typed: bool = False) -> SampleTable:
    """Return the columns that hold numbers. A cell that cannot be read is NaN, and a warning gives its line.

    In a table that a person `typed`, the numbers need not be written alike, so the last line is never taken as cut.
    """
    source = text.source
    encoding = text.encoding
    check_line_lengths(text.head, source)
    text, side_notes = rewrite_as_table(text)
    excerpt = text.excerpt.copy()
    lacks_line_ending = not is_blank(excerpt[-1])
    while excerpt and is_blank(excerpt[-1]):
        excerpt.pop()
    if not excerpt:
        raise InputError(f"{source}: the file is empty. Check that it is the right file.")

    layout = find_layout(excerpt, source)
    check_shape(layout.width, 0, source)
    header = _lines_above_samples(text, layout)
    is_cut = lacks_line_ending and not typed and _is_last_line_cut(excerpt[len(header) :], layout)
    rows = parse_rows(text, len(header), layout, skip_last_line=is_cut)

    table = build_table(rows, header_rows(header, layout), layout, source)
    notes = (f"text in {encoding}", layout.dialect.describe(), f"rows from line {len(header) + 1}")
    table = apply_side_notes(replace(table, read_as=(*notes, *table.read_as)), side_notes)
    if is_cut:
        return table.mark_cut_off(f"its last line, {rows.last_line + 1}, is cut short and is left out.")
    return table


def _lines_above_samples(text: TextFile, layout: RowLayout) -> list[str]:
    lines = text.head
    first = find_first_row(_SplitLines(lines, layout.dialect), layout)
    if first is None:  # the title may be very long
        lines = text.all_lines()
        first = find_first_row(_SplitLines(lines, layout.dialect), layout)
    if first is None:
        raise InputError(f"{text.source}: no row has numbers in the same columns as the others. Check the file.")
    return lines[:first]


def _is_last_line_cut(lines: list[str], layout: RowLayout) -> bool:
    """Say whether the last line has fewer cells, or fewer decimals, than the lines above it."""
    if len(lines) < 2:
        return False
    *above, last = (layout.dialect.split(line) for line in lines[-4 * _MIN_AGREEING_ROWS :])
    if all(value is None for value in layout.numbers(last)):
        return False
    if len(last) < layout.required_width or last[-1] in ("-", "+"):
        return True
    if len(last) != layout.width or layout.width - 1 not in layout.numeric_columns:
        return False
    last_cells = [row[-1] for row in above if len(row) == layout.width]
    return len(last_cells) >= _MIN_AGREEING_ROWS and all(last_cells) and looks_truncated(last[-1], last_cells)


def _is_all_missing(values: Floats) -> bool:
    return bool(np.isnan(values[:1]).all() and np.isnan(values).all())  # the first value usually settles it


def _skip_split_fraction(header: list[list[str]], rows: ParsedRows, layout: RowLayout) -> list[list[str]]:
    """Add an empty label for the fraction in `09:00:00,250`, where that comma also separates the cells."""
    if rows.seconds is None or layout.dialect.delimiter != ",":
        return header
    fraction = (layout.clock_column or 0) + 1
    if fraction not in layout.numeric_columns:
        return header
    if not parts_per_second(rows.seconds, rows.values[layout.numeric_columns.index(fraction)]):
        return header
    padding = [""] * layout.optional_cells
    short_width = layout.required_width - 1
    return [[*row[:fraction], "", *row[fraction:], *padding] if len(row) == short_width else row for row in header]


def build_table(rows: ParsedRows, header: list[list[str]], layout: RowLayout, source: str) -> SampleTable:
    """Put the parsed rows under the names in the header. Columns with neither a name nor a number are left out."""
    values = rows.values
    columns = list(layout.numeric_columns)
    counts_rows = columns[:1] == [0] and bool((np.diff(values[0, :9]) == 1).all())
    header = _skip_split_fraction(header, rows, layout)
    channels = name_channels(header, layout, has_index=counts_rows or layout.clock_column == 0)
    if layout.clock_column is not None and rows.seconds is not None:
        position = sum(column < layout.clock_column for column in columns)
        columns.insert(position, layout.clock_column)
        values = np.insert(values, position, rows.seconds, axis=0)
        channels[layout.clock_column] = replace(channels[layout.clock_column], unit="s")

    table = SampleTable(
        source,
        tuple(channels[column] for column in columns),
        values,
        time_of_day=layout.clock_column is not None,
        row_labels=rows.labels,
    )
    unused = [
        index for index, channel in enumerate(table.channels) if not channel.name and _is_all_missing(values[index])
    ]
    table = table.drop_channels(*unused)
    not_numbers = [display_name(channel) for column, channel in enumerate(channels) if column not in columns]
    if not_numbers:
        table = table.with_notes(f"not numbers, and left out: {join_names(not_numbers)}")
    if rows.damaged_lines:
        lines = join_names(rows.damaged_lines, most=5)
        message = f"line {lines} could not be read in full. What is unreadable counts as missing."
        table = table.with_warning("unreadable_lines", message)
    if rows.note_lines:
        lines = join_names(rows.note_lines, most=5)
        table = table.with_warning("text_lines", f"line {lines}: text among the samples was skipped.")
    return table


def apply_side_notes(table: SampleTable, settings: dict[str, str]) -> SampleTable:
    """Note the settings that stood beside the samples. An oscilloscope gives its channel's name and unit there."""
    if not settings:
        return table
    table = table.with_notes(f"settings beside the samples, left out: {join_names(settings, most=4)}")
    if len(table.channels) != 2 or any(channel.name for channel in table.channels):
        return table
    time, signal = table.channels
    time = replace(time, unit=unit_symbol(settings.get("horizontal units", "")))
    signal = replace(signal, name=settings.get("source", ""), unit=unit_symbol(settings.get("vertical units", "")))
    return replace(table, channels=(time, signal))
