"""An absorption filter as a table of taps for a real-time controller, and a file that says what it is for."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.paths import filter_description_path
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import as_csv, write_described
from ...plumbing.json_documents import format_json
from ...plumbing.version import check_format
from ..readers.spreadsheets import read_candidate_tables
from ..readers.text.numbers import parse_typed_number

FORMAT = 1
_HEADER = re.compile(r"gauge at (\d+\.?\d*) m", re.IGNORECASE)


class StoredFilter(NamedTuple):
    """`taps` (gauge, tap) for `gauges` at these x (m). `made_for` is empty for another program's filter."""

    gauges: tuple[float, ...]
    taps: Floats
    made_for: Mapping[str, Any]


def check_filter_name(path: Path) -> None:
    """Only a filter of ours is written over."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a filter is written as CSV. Give it a name that ends in .csv.")
    if path.exists() and not filter_description_path(path).exists():
        raise InputError(f"{path} exists already, and may be a recording. Give another name.")


def write_filter(path: Path, gauges: Sequence[float], taps: Floats, about: Mapping[str, Any]) -> Path:
    """A column for each gauge, and a row for each tap from no lag."""
    check_filter_name(path)
    header = [f"gauge at {x:g} m" for x in gauges]
    rows = [[f"{tap:.9e}" for tap in row] for row in taps.T]
    description = format_json({"format": FORMAT, **about})
    return write_described(path, as_csv([header, *rows]), filter_description_path(path), description)


def _made_for(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        facts = json.loads(read_bytes(path))
        check_format(facts["format"], FORMAT, path)
        return {key: facts[key] for key in ("delay", "servo", "rate", "band")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Delete it, or design the filter again.") from None


def read_filter(path: Path) -> StoredFilter:
    """Ours, or any table with the same header."""
    for rows in read_candidate_tables(path):
        if (
            len(rows) < 2
            or not all(named := [_HEADER.fullmatch(cell.replace(",", ".")) for cell in rows[0]])
            or not named
        ):
            continue
        while not any(rows[-1]):
            rows.pop()
        taps = [[parse_typed_number(cell, None) for cell in row] for row in rows[1:]]
        for number, row in enumerate(taps or [[]], start=2):
            if len(row) != len(named) or not np.isfinite(np.array(row, dtype=float)).all():
                raise InputError(f"{path}, row {number}: give one number for each gauge. A filter must be complete.")
        gauges = tuple(float(name[1]) for name in named if name)
        return StoredFilter(gauges, np.array(taps, dtype=float).T, _made_for(filter_description_path(path)))
    raise InputError(
        f"{path}: a filter needs a header such as `gauge at 1.8 m` for each column, and a row for each tap."
    )
