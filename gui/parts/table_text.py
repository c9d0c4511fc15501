"""A table as a spreadsheet needs it: one number in each cell, and no user's text that becomes a formula."""

import csv
import io
import re

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTableView

from ...plumbing.text_table import EMPTY_CELL, escape_formula

_DIGITS = r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_NUMBER = re.compile(f"{_DIGITS}%?")
_WITH_UNCERTAINTY = re.compile(f"({_DIGITS}) ± ({_DIGITS})")


def _split_column(heading: str, cells: list[str]) -> list[list[str]]:
    """Return a column with its heading first. One of values with uncertainties becomes two."""
    matches = [_WITH_UNCERTAINTY.fullmatch(cell) for cell in cells]
    if not any(matches):
        return [[heading, *cells]]
    name = heading.replace("(95 % interval)", "").strip()
    values = [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)]
    return [[name, *values], [f"± (95 %) of {name}", *(match[2] if match else "" for match in matches)]]


def _spreadsheet_cell(text: str, decimal_sign: str) -> str:
    if _NUMBER.fullmatch(text):
        return text.replace(".", decimal_sign)
    return "" if text == EMPTY_CELL else escape_formula(text)


def spreadsheet_rows(view: QTableView, decimal_sign: str = ".") -> list[list[str]]:
    """Return the table's header and all its rows."""
    model = view.model()
    columns = []
    for column in range(model.columnCount()):
        heading = " ".join(str(model.headerData(column, Qt.Orientation.Horizontal)).split())
        columns += _split_column(heading, [model.index(row, column).data() or "" for row in range(model.rowCount())])
    return [[_spreadsheet_cell(cell, decimal_sign) for cell in row] for row in zip(*columns, strict=True)]


def tab_separated(rows: list[list[str]]) -> str:
    """Return the rows as the text that a spreadsheet pastes into its cells."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()
