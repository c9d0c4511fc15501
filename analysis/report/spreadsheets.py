"""A campaign's tables as CSV, Parquet and a workbook. Text stays text in each."""

import io
import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing.files.writing import write_csv_rows, write_file
from ...plumbing.json_documents import JSON_FORMAT
from ...plumbing.text_table import escape_formula
from ..campaign.rows import Row, described

Tables = Mapping[str, Sequence[Row]]
_LONGEST_CELL = 32_000


def column_rows(tables: Tables) -> list[Row]:
    """What every column means."""
    names = dict.fromkeys(name for rows in tables.values() for name in (rows[0] if rows else ()))
    about = {name: described(name) or ("", "a label of the run") for name in names}
    return [{"column": name, "unit": unit, "meaning": meaning} for name, (unit, meaning) in about.items()]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.lstrip("-").replace(".", "", 1).isdecimal() else escape_formula(value)
    return f"{value:.10g}" if isinstance(value, float) else int(value) if isinstance(value, bool) else value


def write_csv(rows: Sequence[Row], path: Path) -> None:
    """With a header, from the first row's keys."""
    write_csv_rows(path, [map(_cell, rows[0] if rows else ()), *(map(_cell, row.values()) for row in rows)])


def write_parquet(rows: Sequence[Row], path: Path) -> None:
    """The units are in the file's metadata."""
    import polars

    table, content = polars.DataFrame(list(rows), infer_schema_length=None), io.BytesIO()
    units = {name: unit for name in table.columns if (unit := (described(name) or ("",))[0])}
    table = table.cast({name: polars.Float64 for name, kind in table.schema.items() if kind == polars.Null})
    table.write_parquet(content, metadata={"wavetank": json.dumps({"format": JSON_FORMAT, "units": units})})
    write_file(path, content.getvalue())


def write_workbook(tables: Tables, path: Path) -> None:
    """A sheet for each table, with the units in its header."""
    import xlsxwriter

    content = io.BytesIO()
    as_typed = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(content, as_typed) as book:
        created = datetime(2000, 1, 1)  # the same bytes each time
        book.set_properties({"created": created, "comments": f"wavetank, format {JSON_FORMAT}"})
        bold = book.add_format({"bold": True})
        for title, rows in ((title, rows) for title, rows in tables.items() if rows):
            sheet = book.add_worksheet(title)
            for place, name in enumerate(rows[0]):
                unit = (described(name) or ("",))[0]
                sheet.write_string(0, place, header := name + (f" [{unit}]" if unit else ""), bold)
                sheet.set_column(place, place, max(len(header) + 4, 12))
            for line, row in enumerate(rows, start=1):
                for place, value in enumerate(row.values()):
                    if isinstance(value, str) and value:  # `write` would take {=1+1} for a formula all the same
                        sheet.write_string(line, place, value[:_LONGEST_CELL])
                    elif value not in (None, ""):
                        sheet.write(line, place, value)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows), len(rows[0]) - 1)
    write_file(path, content.getvalue())


def write_tables(tables: Tables, out: Path) -> None:
    """In every form, into the folder `out`."""
    for name, rows in tables.items():
        write_csv(rows, out / f"{name}.csv")
    write_parquet(tables["results"], out / "results.parquet")
    write_workbook(tables, out / "results.xlsx")
