"""Reading Excel and OpenDocument workbooks.

Numbers, dates and durations are taken as calamine gives them. The header and the notes on a sheet are recognised by
the same rules as in a text file.
"""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any, NamedTuple, cast

from python_calamine import CalamineSheet, CalamineWorkbook

from ....plumbing import InputError, join_names
from ...setup.units import name_key
from ..channel_selection import MIN_LENGTH_SHARE
from ..guards import check_bytes
from ..table import ReadOptions, SampleTable
from ..text.delimited import apply_side_notes, build_table
from ..text.dialect import Dialect, RowLayout, complete_layout, fit_layout, take_sample
from ..text.first_row import find_first_row
from ..text.header import MAX_HEADER_ROWS
from ..text.layouts import find_side_notes, side_note_rows
from ..text.numbers import Cell, cell_text
from ..text.rows import RowCollector

# A sheet of a million rows and a dozen columns takes about half of this when it is unpacked.
_MAX_UNPACKED_BYTES = 1_000_000_000
# calamine allocates every cell up to the last one that is used, so their number is limited too.
_MAX_CELLS = 60_000_000
# A table ends at this many empty rows.
_MAX_EMPTY_ROWS = 2000
# A number may be stored as text, with either decimal mark. The separator has no meaning here.
_DIALECTS = (Dialect("\t", decimal_comma=False), Dialect("\t", decimal_comma=True))


class Sheet(NamedTuple):
    """The `rows` of a sheet's table, from cell A1 on. `last_row` is the number of the last row that has any cell."""

    rows: list[list[Cell]]
    last_row: int


def _check_size(content: bytes, source: str) -> None:
    """Refuse a zipped workbook that would not fit in memory. calamine would end the whole program at such a file."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(re.match(r"xl/|content\.xml", name) for name in archive.namelist()):
            raise InputError(f"{source}: this is a zip archive, and no workbook. Unpack it first.")
        check_bytes(sum(member.file_size for member in archive.infolist()), source, _MAX_UNPACKED_BYTES)
        sheet_files = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)]
        for name in sheet_files:
            last_cell = re.search(rb'<dimension ref="\w+:(([A-Z]{1,3})(\d+))"', archive.open(name).read(4000))
            if last_cell and _column_number(last_cell[2]) * int(last_cell[3]) > _MAX_CELLS:
                raise InputError(
                    f"{source}: a sheet reaches as far as cell {last_cell[1].decode()}, which makes it too large. "
                    "Delete any stray cell far from the table, or save the sheet as CSV."
                )


def _column_number(letters: bytes) -> int:
    """Return 1 for column A, and 27 for column AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _as_cell(value: Any) -> Cell:
    if type(value) is date:  # calamine gives a time at midnight as a date
        return datetime.combine(value, time())
    if isinstance(value, str | bool):
        return " ".join(str(value).split())
    return value


def _read_sheet(sheet: CalamineSheet) -> Sheet:
    """Read a sheet down to the first long stretch of empty rows below its table."""
    if not (sheet.start and sheet.end):
        return Sheet([], 0)
    first_row, first_column = sheet.start
    margin: list[Cell] = [""] * first_column
    rows = []
    empty_run = 0
    for values in sheet.iter_rows():
        empty_run = empty_run + 1 if values.count("") == len(values) else 0
        if empty_run > _MAX_EMPTY_ROWS and len(rows) > max(first_row, _MAX_EMPTY_ROWS) + 1:
            del rows[-_MAX_EMPTY_ROWS:]
            break
        rows.append(margin + [value if type(value) is float else _as_cell(value) for value in values])
    return Sheet(rows, sheet.end[0] + 1)


def read_sheets(content: bytes, source: str) -> dict[str, Sheet]:
    """Return the sheets of a workbook by name."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        _check_size(content, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: _read_sheet(book.get_sheet_by_name(name, load_merged_cells=False)) for name in book.sheet_names}


def _find_layout(rows: list[list[Cell]], source: str) -> RowLayout:
    is_empty = [row.count("") == len(row) for row in rows]
    filled = [row for row, empty in zip(rows, is_empty, strict=True) if not empty]
    # The last rows are the sample if the title fills most of the sheet.
    fits = [fit_layout(dialect, sample) for sample in (take_sample(filled), filled[-12:]) for dialect in _DIALECTS]
    best = max(fits[: len(_DIALECTS)], key=lambda fit: fit.score)
    best_at_end = max(fits[len(_DIALECTS) :], key=lambda fit: fit.score)
    return complete_layout(best_at_end if best_at_end.score > best.score + 0.25 else best, is_empty[-200:], source)


def _sheet_table(rows: list[list[Cell]], source: str) -> SampleTable:
    """Return the table of samples on one sheet."""
    first_rows, later_rows = side_note_rows(len(rows))
    side_notes = find_side_notes(rows[first_rows], rows[later_rows], _DIALECTS[0])
    if side_notes:
        rows = side_notes.rows + rows[first_rows.stop :]
    layout = _find_layout(rows, source)
    first = find_first_row(rows, layout)
    if first is None:
        raise InputError(f"{source}: no row has numbers in the same columns as the others. Check the file.")
    collector = RowCollector(layout, first, len(rows) - first, source)
    for index, row in enumerate(rows[first:]):
        if len(layout.numeric_columns) == len(row) and all(type(cell) is float for cell in row):
            collector.values[:, index] = cast(list[float], row)
        else:
            collector.put(index, row)
    header = [[cell_text(cell) for cell in row] for row in rows[:first][-MAX_HEADER_ROWS:]]
    table = build_table(collector.finish(), header, layout, source)
    table = replace(table, read_as=(f"rows from line {first + 1}", *table.read_as))
    return apply_side_notes(table, side_notes.settings if side_notes else {})


def _choose_sheet(tables: dict[str, SampleTable], wanted: frozenset[str], source: str) -> str:
    """Return the name of the only sheet that has the probes, or else of the only one that has many rows."""
    longest = max(table.rows for table in tables.values())
    with_probes = [
        name for name, table in tables.items() if any(name_key(channel.name) in wanted for channel in table.channels)
    ]
    names = with_probes or [name for name, table in tables.items() if table.rows > MIN_LENGTH_SHARE * longest]
    if len(names) > 1:
        raise InputError(
            f"{source} has numbers on the sheets {join_names(names)}. Name one with --group, or as group under "
            "[record]."
        )
    return names[0] if names else next(iter(tables))


def read_workbook(content: bytes, source: str, options: ReadOptions) -> SampleTable:
    """Read the sheet that the user names, or else the only one that can be meant."""
    sheets = read_sheets(content, source)
    names = [name for name in sheets if not options.group or name.casefold() == options.group.casefold()]
    if not names:
        raise InputError(f"{source} has no sheet {options.group!r}. It has {join_names(sheets)}.")
    tables = {}
    errors = {}
    for name in names:
        try:
            tables[name] = _sheet_table(sheets[name].rows, source if len(sheets) == 1 else f"{source}, sheet {name}")
        except InputError as error:
            errors[name] = error
    if not tables:
        raise errors[max(errors, key=lambda name: len(sheets[name].rows))]

    name = _choose_sheet(tables, options.wanted, source)
    table = replace(tables[name], read_as=(f"workbook, sheet {name}", *tables[name].read_as))
    rows, last_row = sheets[name]
    if last_row > len(rows):
        message = f"its table ends at row {len(rows)}. The cells far below, down to row {last_row}, are left out."
        return table.with_warning("text_lines", message)
    return table
