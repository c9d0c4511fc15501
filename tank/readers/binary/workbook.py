"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import io
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook

from ....plumbing import InputError, listed
from ...setup.units import name_key
from ..limits import MOST_WORKBOOK_BYTES, check_bytes
from ..table import Hints, Table
from ..text.delimited import read_table

Cells = list[list[str]]


def _text(cell: object) -> str:
    """Run 2091 is not 2091.0, and a number keeps all its figures."""
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if type(cell) is date:  # as a time at midnight comes
        cell = datetime.combine(cell, time())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat(timespec="microseconds") if isinstance(cell, datetime | time) else " ".join(str(cell).split())


def sheets_of(content: bytes, source: str) -> dict[str, Cells]:
    """By name, from the first row and column on, so that they count as in the spreadsheet."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(each.file_size for each in archive.infolist()), source, MOST_WORKBOOK_BYTES)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items()}


def read_workbook(content: bytes, source: str, hints: Hints) -> Table:
    """The sheet that is named; or else the only one with the probes on it, or with rows of numbers."""
    sheets, tables, problems = sheets_of(content, source), dict[str, Table](), []
    if not (names := [name for name in sheets if (hints.group or name).casefold() == name.casefold()]):
        raise InputError(f"{source} has no sheet {hints.group!r}. It has {listed(sheets)}.")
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
            f"{source} has numbers on the sheets {listed([chosen, *others])}. Name one with --group, or as group "
            "under [record]."
        )
    return replace(tables[chosen], read_as=(f"workbook, sheet {chosen}", *tables[chosen].read_as[1:]))
