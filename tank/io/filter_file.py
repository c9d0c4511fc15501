"""The file of an absorption filter: a table of taps for a real-time controller, with a description beside it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.paths import filter_description_path
from ...plumbing.files.reading import stored_json
from ...plumbing.files.writing import format_csv, write_with_description
from ...plumbing.json_documents import format_json
from ..readers.spreadsheets import read_candidate_tables
from ..readers.text.numbers import parse_typed_number

FORMAT = 1
_GAUGE_HEADER = re.compile(r"gauge at (\d+\.?\d*) m", re.IGNORECASE)


class StoredFilter(NamedTuple):
    """A filter as it was read from a file.

    `gauges` has the x (m) of each gauge, and `taps` has one row for each gauge. `made_for` has the delay, the servo,
    the rate and the band of the design. It is empty for a filter from another program.
    """

    gauges: tuple[float, ...]
    taps: Floats
    made_for: Mapping[str, Any]


def check_filter_name(path: Path) -> None:
    """Refuse a name that is not that of a CSV file, or that would overwrite anything but a filter from wavetank."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a filter is written as CSV. Give it a name that ends in .csv.")
    if path.exists() and not filter_description_path(path).exists():
        raise InputError(f"{path} exists already, and may be a recording. Give another name.")


def write_filter(path: Path, gauges: Sequence[float], taps: Floats, about: Mapping[str, Any]) -> Path:
    """Write one column for each gauge, and one row for each tap, starting at zero lag. `about` is the description."""
    check_filter_name(path)
    rows = [[f"gauge at {x:g} m" for x in gauges]]
    for taps_at_one_lag in taps.T:
        rows.append([f"{tap:.9e}" for tap in taps_at_one_lag])
    description = format_json({"format": FORMAT, **about})
    return write_with_description(path, format_csv(rows).encode(), filter_description_path(path), description)


def _read_design(path: Path) -> dict[str, Any]:
    description = filter_description_path(path)
    if not description.is_file():
        return {}
    with stored_json(description, FORMAT, "Delete it, or design the filter again.") as document:
        return {key: document[key] for key in ("delay", "servo", "rate", "band")}


def _parse_gauges(header: list[str]) -> tuple[float, ...]:
    """Return the x (m) of each gauge, or nothing if this is not the header of a filter."""
    matches = [_GAUGE_HEADER.fullmatch(cell.replace(",", ".")) for cell in header]
    return tuple(float(match[1]) for match in matches if match) if all(matches) else ()


def _parse_taps(rows: list[list[str]], gauge_count: int, path: Path) -> Floats:
    """Return one row of taps for each gauge. Empty rows at the end are ignored, unless there is no other row."""
    while len(rows) > 1 and not any(rows[-1]):
        rows = rows[:-1]
    taps = []
    for number, row in enumerate(rows, start=2):
        values = np.array([parse_typed_number(cell, None) for cell in row], dtype=float)
        if values.size != gauge_count or not np.isfinite(values).all():
            raise InputError(f"{path}, row {number}: give one number for each gauge. A filter must be complete.")
        taps.append(values)
    return np.transpose(taps)


def read_filter(path: Path) -> StoredFilter:
    """Read a filter from wavetank, or any table that has the same header."""
    for rows in read_candidate_tables(path):
        gauges = _parse_gauges(rows[0]) if len(rows) > 1 else ()
        if gauges:
            return StoredFilter(gauges, _parse_taps(rows[1:], len(gauges), path), _read_design(path))
    raise InputError(
        f"{path}: a filter needs a header such as `gauge at 1.8 m` for each column, and a row for each tap."
    )
