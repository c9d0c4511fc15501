"""Reading a table that people typed, such as a test matrix, as rows of text."""

import csv
import io
import re
import unicodedata
from datetime import datetime, time
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from .formats import WORKBOOK, format_of
from .guards import reporting_damage
from .text.numbers import Cell, cell_text

SEPARATORS = ",;\t|"
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\xad]")
TextRows = list[list[str]]


def _tidy(cell: Cell) -> str:
    """Return the cell's text with its accents joined to their letters, and without invisible marks or extra spaces."""
    is_date_alone = isinstance(cell, datetime) and cell.time() == time()
    text = cell_text(cell).removesuffix("T00:00:00") if is_date_alone else cell_text(cell)
    visible = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return " ".join(visible.split())


def _tidy_rows(rows: list[list[Cell]] | TextRows) -> TextRows:
    return [[_tidy(cell) for cell in row] for row in rows]


def read_candidate_tables(path: Path) -> list[TextRows]:
    """Return the rows of each sheet of a workbook, or the rows of a text as each of the SEPARATORS splits them.

    The caller chooses the table that has the columns that it needs.
    """
    content = read_bytes(path)
    if format_of(content, str(path)) == WORKBOOK:
        from .binary.workbook import read_sheets

        with reporting_damage(WORKBOOK, str(path)):
            sheets = read_sheets(content, str(path))
        return [_tidy_rows(sheet.rows) for sheet in sheets.values()]
    text = decode_text(content, path).rstrip("\x1a")
    try:
        tables = [list(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)) for mark in SEPARATORS]
    except csv.Error as error:
        raise InputError(f"{path}: this cannot be read as a table ({error}). Save it again as CSV.") from None
    return [_tidy_rows(rows) for rows in tables]
