"""A table that people typed, such as a test matrix, as rows of text."""

import csv
import io
import re
import unicodedata
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from .formats import WORKBOOK, format_of
from .guards import reporting_damage

SEPARATORS = ",;\t|"


def _tidied(cell: str) -> str:
    """An accent may be stored with its letter or after it, and some spaces and marks are invisible."""
    return " ".join(re.sub("[\u200b-\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", cell)).split())


def read_candidate_tables(path: Path) -> list[list[list[str]]]:
    """Each sheet of a workbook, or each way to split a text."""
    content = read_bytes(path)
    if format_of(content, str(path)) == WORKBOOK:
        from .binary.workbook import sheets_of

        with reporting_damage(WORKBOOK, str(path)):
            sheets = sheets_of(content, str(path)).values()
        zero_time = re.compile(r"(?<=\d)(T00:00:00)?\.000000$")
        return [[[zero_time.sub("", _tidied(cell)) for cell in row] for row in rows] for rows in sheets]
    text = decode_text(content, path).rstrip("\x1a")
    try:
        splits = [list(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)) for mark in SEPARATORS]
    except csv.Error as error:
        raise InputError(f"{path}: this cannot be read as a table ({error}). Save it again as CSV.") from None
    return [[[_tidied(cell) for cell in row] for row in rows] for rows in splits]
