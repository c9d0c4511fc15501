"""Parsing the rows of samples.

polars parses every text file, block by block, and gives one row for each line. A line that it cannot read in full is
irregular: it may be empty, a note, damaged, or have numbers in an unusual form. `interpret_row` decides which. It does
the same for the rows of a workbook.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....plumbing import Flags, Floats, InputError
from ....plumbing.system.parallel import parallel_map
from ..guards import check_line_lengths, check_shape
from ..timing.time_of_day import TIME_OF_DAY_PATTERN, parse_times_of_day
from .dialect import Row, RowLayout
from .numbers import MISSING_WORDS, Cell, cell_text, is_missing
from .text_file import LineBlock, TextFile

if TYPE_CHECKING:  # polars is slow to import, and a workbook or a binary file does not need it
    import polars

_SUMMARY_PATTERN = r"total|sum|mean|average|avg|min|max|std"
_SPACES_AS_TABS = bytes.maketrans(b" ", b"\t")


class RowKind(Enum):
    """What a row below the header turns out to be."""

    SAMPLES = auto()
    DAMAGED = auto()
    NOTE = auto()
    EMPTY = auto()


class InterpretedRow(NamedTuple):
    """A row's `values` in the numeric columns, its time of day and its label. What cannot be read is None or empty."""

    kind: RowKind
    values: Sequence[float | None]
    clock: Cell = ""
    label: str = ""


@dataclass(frozen=True, eq=False)
class ParsedRows:
    """The samples of a table.

    Attributes
    ----------
    values
        The numeric columns, with the shape (column, row). A cell that cannot be read is NaN.
    seconds
        The times of day in seconds from the first midnight, if the table has them.
    labels
        The label of each row, if the table has a column of labels.
    damaged_lines, note_lines
        The numbers of the lines that could not be read in full, and of those that were skipped as text.
    last_line
        The number of the last line that was parsed.
    """

    values: Floats = field(repr=False)
    seconds: Floats | None
    labels: tuple[str, ...] = field(repr=False)
    damaged_lines: list[int]
    note_lines: list[int]
    last_line: int


def _is_note(row: Row, values: list[float | None], layout: RowLayout) -> bool:
    """Say whether a row is a total, has words and no number, or begins with a word and has an unusual width."""
    first_cell = cell_text(row[0])
    if re.match(_SUMMARY_PATTERN, first_cell, re.IGNORECASE) and layout.label_column != 0:
        return True
    if all(value is None for value in values):
        return not all(map(is_missing, row))
    begins_with_word = bool(re.match(r"[#%]|[^\W\d]", first_cell)) and not is_missing(first_cell)
    return begins_with_word and len(row) != layout.width


def interpret_row(row: Row, layout: RowLayout) -> InterpretedRow:
    """Decide what a row is, and read as much of it as can be trusted."""
    no_values = [None] * len(layout.numeric_columns)
    if all(cell == "" for cell in row):
        return InterpretedRow(RowKind.EMPTY, no_values)
    values = layout.numbers(row)
    has_time = layout.has_time_of_day(row)
    if not has_time and _is_note(row, values, layout):
        return InterpretedRow(RowKind.NOTE, no_values)

    is_too_short = len(row) < min(max(layout.numeric_columns, default=0) + 1, layout.required_width)
    has_extra_numbers = any(layout.dialect.number(cell) is not None for cell in row[layout.width :])
    if is_too_short or has_extra_numbers:  # its cells may have shifted, so none of them is trusted
        return InterpretedRow(RowKind.DAMAGED, no_values)

    lacks_time = layout.clock_column is not None and not has_time
    kind = RowKind.DAMAGED if lacks_time or layout.unreadable_cells(row, values) else RowKind.SAMPLES
    clock = row[layout.clock_column or 0] if has_time else ""
    has_label = layout.label_column is not None and layout.label_column < len(row)
    label = cell_text(row[layout.label_column or 0]) if has_label else ""
    return InterpretedRow(kind, values, clock, label)


class RowCollector:
    """The arrays that the rows are parsed into, with a place for every line from `first_line` (counted from 0) on."""

    def __init__(self, layout: RowLayout, first_line: int, line_count: int, source: str) -> None:
        check_shape(layout.width, layout.width * line_count, source)
        self.layout = layout
        self.first_line = first_line
        self.source = source
        self.values = np.empty((len(layout.numeric_columns), line_count))
        self.clocks = np.empty(0 if layout.clock_column is None else line_count, dtype=object)
        self.labels = np.empty(0 if layout.label_column is None else line_count, dtype=object)
        self._kinds = np.full(line_count, RowKind.SAMPLES.value, dtype=np.int8)

    def put(self, index: int, row: Row) -> None:
        """Interpret one row, and store it in the place with this index."""
        interpreted = interpret_row(row, self.layout)
        self._kinds[index] = interpreted.kind.value
        self.values[:, index] = interpreted.values
        if self.clocks.size:
            self.clocks[index] = interpreted.clock
        if self.labels.size:
            self.labels[index] = interpreted.label

    def finish(self) -> ParsedRows:
        """Return the rows, without the notes and the empty lines."""
        is_empty = self._is(RowKind.EMPTY)
        kept: Flags | slice = ~(is_empty | self._is(RowKind.NOTE))
        if self.layout.width == 1 and not self.layout.double_spaced and not is_empty.all():
            # Between the rows of a single column, an empty line is an empty cell.
            last_filled = np.flatnonzero(~is_empty)[-1]
            kept[:last_filled] |= is_empty[:last_filled]
        if kept.all():
            kept = slice(None)
        return ParsedRows(
            values=np.ascontiguousarray(self.values[:, kept]),
            seconds=parse_times_of_day(self.clocks[kept].tolist(), self.source) if self.clocks.size else None,
            labels=tuple(self.labels[kept]) if self.labels.size else (),
            damaged_lines=self._line_numbers(RowKind.DAMAGED),
            note_lines=self._line_numbers(RowKind.NOTE),
            last_line=self.first_line + self._kinds.size,
        )

    def _is(self, kind: RowKind) -> Flags:
        return self._kinds == kind.value

    def _line_numbers(self, kind: RowKind) -> list[int]:
        return (self.first_line + 1 + np.flatnonzero(self._is(kind))).tolist()


def _spaces_to_tabs(content: bytes) -> bytes:
    """Replace each run of spaces and tabs by one tab, and remove those at the start of a line."""
    codes = np.frombuffer(content.translate(_SPACES_AS_TABS), np.uint8)
    is_tab = codes == ord("\t")
    follows_gap = np.append(True, (is_tab | (codes == ord("\n")))[:-1])
    return codes[~(is_tab & follows_gap)].tobytes()


def _read_cells(content: bytes, layout: RowLayout) -> "polars.DataFrame":
    """Split a block into cells, with one row for each line, and one column more than the layout has.

    polars parses bare numbers as it reads them. Cells that must be trimmed first are read as text. Quotes are left in
    the cells, so that a stray quote cannot join several lines into one row.
    """
    from ..polars_import import polars

    dialect = layout.dialect
    if dialect.delimiter is None:
        content = _spaces_to_tabs(content)
    separator = dialect.delimiter or "\t"
    needs_trimming = b'"' in content or b" " in content or any(layout.units)
    # polars would take the point in 1.234 for a decimal mark, even where the decimal mark is a comma.
    has_other_mark = dialect.decimal_comma and (b"." in content or separator == ",")
    bare_columns = set() if needs_trimming or has_other_mark else {*layout.numeric_columns} - {*layout.sparse_columns}
    schema = {
        str(column): polars.Float64 if column in bare_columns else polars.String for column in range(layout.width + 1)
    }
    header = separator.join(schema) + "\n"  # polars counts the columns in the first line
    return polars.read_csv(
        header.encode() + content,
        schema=schema,
        separator=separator,
        decimal_comma=dialect.decimal_comma and bool(bare_columns),
        quote_char=None,
        ignore_errors=True,
        truncate_ragged_lines=True,
    )


def _trimmed(column: int) -> "polars.Expr":
    """Return the expression for a column of text without the spaces and the pair of quotes around each cell."""
    from ..polars_import import polars

    text = polars.col(str(column)).fill_null("").str.strip_chars()
    is_quoted = text.str.starts_with('"') & text.str.ends_with('"') & (text != '"')
    return polars.when(is_quoted).then(text.str.strip_chars('" ')).otherwise(text)


def _convert_cells(cells: "polars.DataFrame", layout: RowLayout) -> "polars.DataFrame":
    """Turn the cells of the numeric columns into numbers, and add the column `regular`.

    A row is regular if it has all its cells and no more, and each is a plain number, a missing value, or a time of
    day or a word where the layout has one.
    """
    from ..polars_import import polars

    text_columns = [column for column, dtype in enumerate(cells.dtypes) if dtype == polars.String]
    null_counts = [column.null_count() for column in cells]
    if text_columns == [layout.width] and null_counts == [0] * layout.width + [cells.height]:  # the usual case
        return cells.hstack([polars.Series("regular", np.ones(cells.height, dtype=bool))])
    numbers = {}
    checks = [polars.col(str(layout.width)) == ""]
    for column, unit in layout.unit_by_column.items():
        cell = polars.col(str(column))
        if column not in text_columns:
            checks.append(cell.is_not_null())
            continue
        digits = cell.str.strip_suffix(unit).str.strip_chars_end() if unit else cell
        if layout.dialect.decimal_comma:
            digits = polars.when(~digits.str.contains(".", literal=True)).then(digits.str.replace(",", "."))
        numbers[str(column)] = digits.cast(polars.Float64, strict=False)
        is_readable = numbers[str(column)].is_not_null()
        if column in layout.sparse_columns:
            is_readable |= cell.str.to_lowercase().is_in(sorted(MISSING_WORDS))
        checks.append(is_readable)

    for column in set(range(layout.width)).difference(layout.numeric_columns):
        cell = polars.col(str(column))
        if column == layout.clock_column:
            checks.append(cell.str.contains(TIME_OF_DAY_PATTERN))
        else:
            checks.append(~cell.str.contains('"', literal=True))  # its quotes hide a separator
            if column == 0:
                checks.append(~cell.str.contains(rf"(?i)^([#%]|{_SUMMARY_PATTERN})"))
    last_required = layout.required_width - 1
    if last_required in text_columns:  # polars gives the same for an empty cell as for a row that ends too soon
        checks.append(polars.col(str(last_required)) != "")
    trimmed = cells.lazy().with_columns(_trimmed(column).alias(str(column)) for column in text_columns)
    return trimmed.with_columns(regular=polars.all_horizontal(checks), **numbers).collect()


def _parse_block(text: TextFile, rows: RowCollector, block: LineBlock) -> None:
    """Parse one block into its places in the collector."""
    layout = rows.layout
    content = text.read_block(block)
    frame = _convert_cells(_read_cells(content, layout), layout)
    if frame.height != block.line_count:
        raise InputError(f"{text.source}: it changed while it was being read. Try again when it is complete.")
    first = block.first_line - rows.first_line
    places = slice(first, first + block.line_count)
    for values, column in zip(rows.values, layout.numeric_columns, strict=True):
        values[places] = frame[str(column)].to_numpy()
    if layout.clock_column is not None:
        rows.clocks[places] = frame[str(layout.clock_column)].to_numpy()
    if layout.label_column is not None:
        rows.labels[places] = frame[str(layout.label_column)].to_numpy()

    irregular = np.flatnonzero(~frame["regular"].to_numpy())
    if irregular.size:
        lines = content.decode().split("\n")
        check_line_lengths(lines, text.source, block.first_line + 1)
        for index in irregular.tolist():
            rows.put(first + index, layout.dialect.split(lines[index].rstrip("\r")))


def parse_rows(text: TextFile, first_line: int, layout: RowLayout, *, skip_last_line: bool = False) -> ParsedRows:
    """Parse the lines of a text from `first_line` on, which is counted from 0."""
    blocks = text.blocks(first_line, skip_last_line=skip_last_line)
    rows = RowCollector(layout, first_line, sum(block.line_count for block in blocks), text.source)
    values_per_block = rows.values.size // max(len(blocks), 1)
    parallel_map("Reading", partial(_parse_block, text, rows), blocks, values_per_block)
    return rows.finish()
