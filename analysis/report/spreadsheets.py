"""A campaign's tables as CSV files, as Parquet and as a workbook. A user's text never becomes a formula."""

import io
import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing.files.writing import remove_file, write_csv_rows, write_file
from ...plumbing.json_documents import JSON_FORMAT
from ...plumbing.text_table import escape_formula, format_for_csv
from ..campaign.rows import OPTIONAL_TABLES, Row, column_units

# A cell of Excel holds a little more than this.
_MAX_CELL_CHARACTERS = 32_000
# With a fixed date, the same tables always give the same bytes.
_WORKBOOK_DATE = datetime(2000, 1, 1)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        is_number = value.lstrip("-").replace(".", "", 1).isdecimal()
        return value if is_number else escape_formula(value)
    if isinstance(value, bool):
        return int(value)
    return format_for_csv(value, 10) if isinstance(value, float) else value


def _write_csv(rows: Sequence[Row], path: Path) -> None:
    header = rows[0] if rows else ()
    write_csv_rows(path, [map(_csv_cell, header), *(map(_csv_cell, row.values()) for row in rows)])


def _write_parquet(rows: Sequence[Row], path: Path) -> None:
    """Write a Parquet file, with the units in its metadata. An empty column is stored as one of numbers."""
    from ...tank.readers.polars_import import polars

    table = polars.DataFrame(list(rows), infer_schema_length=None)
    table = table.cast({name: polars.Float64 for name, kind in table.schema.items() if kind == polars.Null})
    metadata = {"format": JSON_FORMAT, "units": column_units(table.columns)}
    content = io.BytesIO()
    table.write_parquet(content, metadata={"wavetank": json.dumps(metadata)})
    write_file(path, content.getvalue())


def _fill_sheet(sheet: Any, rows: Sequence[Row], header_format: Any) -> None:
    units = column_units(rows[0])
    for column, name in enumerate(rows[0]):
        heading = f"{name} [{units[name]}]" if name in units else name
        sheet.write_string(0, column, heading, header_format)
        sheet.set_column(column, column, max(len(heading) + 4, 12))
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row.values()):
            if value in (None, ""):
                continue
            if isinstance(value, str):  # `write` would take {=1+1} for a formula, whatever the options say.
                sheet.write_string(line, column, value[:_MAX_CELL_CHARACTERS])
            else:
                sheet.write(line, column, value)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), len(rows[0]) - 1)


def _write_workbook(tables: Mapping[str, Sequence[Row]], path: Path) -> None:
    """Write a sheet for each table that has rows, with the units in its header."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _WORKBOOK_DATE, "comments": f"wavetank, format {JSON_FORMAT}"})
        bold = book.add_format({"bold": True})
        for title, rows in tables.items():
            if rows:
                _fill_sheet(book.add_worksheet(title), rows, bold)
    write_file(path, content.getvalue())


def write_tables(tables: Mapping[str, Sequence[Row]], out: Path) -> None:
    """Write the tables into the folder `out` in every format."""
    for name, rows in tables.items():
        if rows or name not in OPTIONAL_TABLES:
            _write_csv(rows, out / f"{name}.csv")
        else:
            remove_file(out / f"{name}.csv")
    _write_parquet(tables["results"], out / "results.parquet")
    _write_workbook(tables, out / "results.xlsx")
