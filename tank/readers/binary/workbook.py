"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import reduce

from python_calamine import CalamineSheet, CalamineWorkbook

from ....plumbing import InputError, join_names
from ...setup.units import name_key
from ..guards import MOST_WORKBOOK_BYTES, check_bytes
from ..table import ReadOptions, SampleTable
from ..text.delimited import read_table

Cells = list[list[str]]
# A sheet ends at this many empty rows. It is unpacked with every cell up to its last, so their number is limited too.
_EMPTY_ROWS, _MOST_CELLS = 2000, 60_000_000


def _text(cell: object) -> str:
    """Run 2091 is not 2091.0, and a number keeps all its figures."""
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()!r}s"  # whatever unit the header gives
    if type(cell) is date:  # as a time at midnight comes
        cell = datetime.combine(cell, time())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat(timespec="microseconds") if isinstance(cell, datetime | time) else " ".join(str(cell).split())


def _check_size(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(re.match(r"xl/|content\.xml", name) for name in archive.namelist()):
            raise InputError(f"{source}: this is a zip archive, and no workbook. Unpack it first.")
        check_bytes(sum(each.file_size for each in archive.infolist()), source, MOST_WORKBOOK_BYTES)
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)):
            last = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', archive.open(name).read(4000))
            if last and reduce(lambda n, letter: 26 * n + letter - 64, last[1], 0) * int(last[2]) > _MOST_CELLS:
                raise InputError(
                    f"{source}: a sheet reaches as far as cell {(last[1] + last[2]).decode()}, which makes it too "
                    "large. Delete any stray cell far from the table, or save the sheet as CSV."
                )


def _cells(sheet: CalamineSheet) -> Cells:
    """Down to the first long stretch of empty rows."""
    (top, left), rows, empty = sheet.start or (0, 0), [], 0
    for row in sheet.iter_rows() if sheet.start else ():
        empty = empty + 1 if row.count("") == len(row) else 0
        if empty > _EMPTY_ROWS and len(rows) > max(top, _EMPTY_ROWS) + 1:
            return rows[:-_EMPTY_ROWS]
        rows.append([""] * left + [_text(cell) if cell != "" else "" for cell in row])
    return rows


def _sheets(content: bytes, source: str) -> dict[str, CalamineSheet]:
    if zipfile.is_zipfile(io.BytesIO(content)):
        _check_size(content, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name, load_merged_cells=False) for name in book.sheet_names}


def sheets_of(content: bytes, source: str) -> dict[str, Cells]:
    """By name, from the first row and column on, so that they count as in the spreadsheet."""
    return {name: _cells(sheet) for name, sheet in _sheets(content, source).items()}


def read_workbook(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """The sheet that is named; or else the only one with the probes on it, or with rows of numbers."""
    whole, tables, problems = _sheets(content, source), dict[str, SampleTable](), []
    sheets = {name: _cells(sheet) for name, sheet in whole.items()}
    if not (names := [name for name in sheets if (hints.group or name).casefold() == name.casefold()]):
        raise InputError(f"{source} has no sheet {hints.group!r}. It has {join_names(sheets)}.")
    for name in names:
        try:
            text = "".join(
                "\t".join(f'"{c}"' if "," in c or " " in c else c for c in row) + "\t\n" for row in sheets[name]
            )
            tables[name] = read_table(text, source if len(sheets) == 1 else f"{source}, sheet {name}", typed=True)
        except InputError as error:
            problems.append((len(sheets[name]), str(error)))
    if not tables:
        raise InputError(max(problems)[1])
    wanted = [name for name, table in tables.items() if hints.wanted & {name_key(c.name) for c in table.channels}]
    longest = max(table.values.shape[1] for table in tables.values())
    chosen, *others = wanted or [name for name, table in tables.items() if 10 * table.values.shape[1] > longest]
    if others:
        raise InputError(
            f"{source} has numbers on the sheets {join_names([chosen, *others])}. Name one with --group, or as group "
            "under [record]."
        )
    table = replace(tables[chosen], read_as=(f"workbook, sheet {chosen}", *tables[chosen].read_as[1:]))
    if (last := (whole[chosen].end or [0])[0] + 1) > len(sheets[chosen]):
        message = f"its table ends at row {len(sheets[chosen])}. The cells far below, down to row {last}, are left out."
        return table.warn("text_lines", message)
    return table
