"""The lab's test matrix: a row for each run, in CSV or a workbook."""

import csv
import io
import re
import unicodedata
from pathlib import Path

from ....plumbing import InputError
from ....plumbing.files.reading import decode, read_bytes
from ....plumbing.names import distinct
from ....tank.readers.formats import WORKBOOK, as_format, format_of
from ....tank.setup.units import name_key

_RUN_COLUMNS = (
    "run", "file", "filename", "runname", "runid", "runno", "record", "test", "testid", "testno", "name", "id",
)  # fmt: skip
# The header is looked for among this many lines.
_TITLE_LINES = 50


def _tidied(cell: str) -> str:
    """An accent may be stored with its letter or after it, and some spaces and marks are invisible."""
    return " ".join(re.sub("[\u200b-\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", cell)).split())


def _sheets(path: Path) -> list[list[list[str]]]:
    """Each sheet of a workbook, or each way to split a text."""
    content = read_bytes(path)
    if format_of(content, str(path)) == WORKBOOK:
        from ....tank.readers.binary.workbook import sheets_of

        with as_format(WORKBOOK, str(path)):
            sheets = sheets_of(content, str(path)).values()
        zero_time = re.compile(r"(?<=\d)(T00:00:00)?\.000000$")
        return [[[zero_time.sub("", _tidied(cell)) for cell in row] for row in rows] for rows in sheets]
    text = decode(content, path).rstrip("\x1a")
    try:
        splits = [list(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)) for mark in ",;\t|"]
    except csv.Error as error:
        raise InputError(f"{path}: this cannot be read as a table ({error}). Save it again as CSV.") from None
    return [[[_tidied(cell) for cell in row] for row in rows] for rows in splits]


def _run_column(row: list[str]) -> int | None:
    keys = ["".join(filter(str.isalnum, name_key(cell))) for cell in row]
    return next((keys.index(name) for name in _RUN_COLUMNS if name in keys), None) if sum(map(bool, row)) > 1 else None


def read_matrix(path: Path) -> dict[str, dict[str, str]]:
    """Each run's labels, by what the matrix calls it. Empty cells give none."""
    headers = [(rows, n, _run_column(row)) for rows in _sheets(path) for n, row in enumerate(rows[:_TITLE_LINES])]
    rows, at, column = next(((r, n, c) for r, n, c in headers if c is not None), ([], 0, 0))
    if not rows:
        raise InputError(f"{path}: no header has a column named run or file. Add one, with each run's file name.")
    names, labels = distinct(cell or f"column {n}" for n, cell in enumerate(rows[at], start=1)), {}
    for line, row in enumerate(rows[at + 1 :], start=at + 2):
        if any(row[len(names) :]):
            raise InputError(f"{path}, row {line}: more cells than in the header. Put quotes around cells with commas.")
        if not (run := "".join(row[column : column + 1])):
            continue
        if run in labels:
            raise InputError(f"{path}, row {line}: run {run} is listed twice. Keep one row, or add the runs' folders.")
        cells = enumerate(zip(names, row, strict=False))
        labels[run] = {name: cell for n, (name, cell) in cells if cell and n != column}
    return labels
