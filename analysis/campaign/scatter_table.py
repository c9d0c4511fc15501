"""A site's scatter table, which says how often each sea state occurs, from a typed table or from `wavetank site`."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.spreadsheets import TextRows, read_candidate_tables
from ...tank.readers.text.numbers import parse_typed_number

HOURS_PER_YEAR = 8766.0
PeriodName = Literal["te", "tp", "tm02"]

_PERIOD_NAMES: dict[PeriodName, re.Pattern[str]] = {
    "te": re.compile(r"\bT_?(e|m-1,?0)\b|energy period", re.IGNORECASE),
    "tp": re.compile(r"\bT_?p\b|peak period", re.IGNORECASE),
    "tm02": re.compile(r"\bT_?(z|m?02|m0,2)\b|zero.crossing", re.IGNORECASE),
}
_HEIGHT_NAME = re.compile(r"\bH_?(s|m0|mo)\b|height", re.IGNORECASE)
_HOURS = re.compile(r"\bhours?\b|[\[(]h[\])]", re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)
_RANGE = re.compile(r"[\[(]?([\d.,]+?)\s*(?:-|–|to|,\s)\s*([\d.,]+)\s*[\])]?\s*[ms]?")
_LAYOUT = (
    "Put Hm0 in metres down the first column, the periods in seconds along the first row, and `Hm0/Te` in the corner. "
    "Or give three columns that are headed Hm0, Te and hours."
)


@dataclass(frozen=True)
class ScatterTable:
    """The sea states at full scale, each with its `hm0` (m), its `period` (s) and its `share` of the year.

    They are the centres of bins whose sizes are `bins`. The `source` is the name of the file.
    """

    source: str
    period_name: PeriodName
    hm0: tuple[float, ...]
    period: tuple[float, ...]
    share: tuple[float, ...]
    bins: tuple[float, float]


def _number(cell: str) -> float | None:
    return parse_typed_number(cell.removesuffix("%").strip(), None) if cell else None


def _bin_centre(cell: str) -> float | None:
    """Return the number in a heading, or the middle of a range such as `0.5-1.0`."""
    if match := _RANGE.fullmatch(cell):
        low, high = _number(match[1]), _number(match[2])
        return None if low is None or high is None else (low + high) / 2
    return _number(cell)


def _occurrence(cell: str, place: str) -> float:
    value = _number(cell) if cell.strip("-–—. ") else 0.0
    if value is None or not 0 <= value < np.inf:
        raise InputError(f"{place}: {cell!r} is not a number of hours or of records. Leave the cell empty for none.")
    return value


_SeaState = tuple[float, float, float]


def _from_three_columns(rows: TextRows, source: str) -> tuple[str, list[_SeaState]] | None:
    """Return the heading and the sea states of a table with a row for each."""
    for line, header in enumerate(rows, start=1):
        height = next((column for column, cell in enumerate(header) if _HEIGHT_NAME.search(cell)), None)
        is_period = [any(name.search(cell) for name in _PERIOD_NAMES.values()) for cell in header]
        named = [column for column, cell in enumerate(header) if cell]
        if (
            height is None
            or len(named) != 3
            or sum(is_period) != 1
            or is_period[height]
            or any(map(_bin_centre, header))
        ):
            continue
        period = is_period.index(True)
        (count,) = set(named) - {height, period}
        states = []
        for number, row in enumerate(rows[line:], start=line + 1):
            row = [*row, *[""] * len(header)]
            if (hm0 := _bin_centre(row[height])) and (seconds := _bin_centre(row[period])):
                states.append((hm0, seconds, _occurrence(row[count], f"{source}, row {number}")))
        return " ".join(header), states
    return None


def _from_grid(rows: TextRows, source: str) -> tuple[str, list[_SeaState]] | None:
    """Return the words and the sea states of a table with a bin in each cell. Totals in its margins are left out."""
    for line, header in enumerate(rows, start=1):
        columns = {column: centre for column, cell in enumerate(header) if (centre := _bin_centre(cell))}
        if len(columns) < 2 or 0 in columns:
            continue
        first = min(columns) - 1
        states = []
        for number, row in enumerate(rows[line:], start=line + 1):
            row = [*row, *[""] * len(header)]
            down = _bin_centre(row[first])
            if down is None and any(_number(row[column]) for column in columns) and re.search(r"[<>≤≥+]", row[first]):
                raise InputError(f"{source}, row {number}: the bin {row[first]!r} has no centre. Give it both ends.")
            if down:
                place = f"{source}, row {number}"
                states += [(down, across, _occurrence(row[column], place)) for column, across in columns.items()]
        corner = header[first]
        height = _HEIGHT_NAME.search(corner)
        period = next((match for name in _PERIOD_NAMES.values() if (match := name.search(corner))), None)
        if height and period and period.start() < height.start():
            states = [(across, down, count) for down, across, count in states]
        return " ".join(cell for row in rows for cell in row if _bin_centre(cell) is None or "%" in cell), states
    return None


def _bin_size(centres: list[float]) -> float:
    steps = np.diff(np.unique(centres))
    return float(np.median(steps)) if steps.size else 0.2 * centres[0]


def _from_typed_table(path: Path) -> ScatterTable:
    candidates = (
        layout(rows, path.name) for rows in read_candidate_tables(path) for layout in (_from_three_columns, _from_grid)
    )
    words, states = next((found for found in candidates if found and found[1]), ("", []))
    total = sum(count for _, _, count in states)
    if not total:
        raise InputError(f"{path}: this is not a scatter table, or it is empty. {_LAYOUT}")
    period_names: list[PeriodName] = [name for name, pattern in _PERIOD_NAMES.items() if pattern.search(words)]
    if len(period_names) != 1:
        raise InputError(f"{path}: it is not clear whether the periods are Te, Tp or Tz. Name one of them. {_LAYOUT}")
    hm0, period, counts = (list(column) for column in zip(*states, strict=True))
    if np.average(hm0, weights=counts) > np.average(period, weights=counts):
        raise InputError(f"{path}: its waves are more metres high than seconds long, which no sea is. {_LAYOUT}")
    # Hours or percentages that add up to less than a year leave out its calms. Any other numbers are counts.
    year = HOURS_PER_YEAR if _HOURS.search(words) else 100.0 if _PERCENT.search(words) and total > 1.05 else 0.0
    shares = tuple(count / max(year, total) for count in counts)
    return ScatterTable(
        path.name, period_names[0], tuple(hm0), tuple(period), shares, (_bin_size(hm0), _bin_size(period))
    )


def _from_site(path: Path) -> ScatterTable:
    """Return the chosen records of `wavetank site --json`, as shares of all the buoy's records."""
    try:
        site = json.loads(decode_text(read_bytes(path), path))
        counts = np.array(site["scatter"], dtype=float)
        height_bin, period_bin = site["scatter_bins"]
        rows, columns = np.nonzero(counts)
        shares = counts[rows, columns] / site["with_waves"]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} has no scatter table. Write it with `wavetank site FILES --all-seas --json`."
        ) from None
    hm0, period = (rows + 0.5) * height_bin, (columns + 0.5) * period_bin
    bins = height_bin, period_bin
    return ScatterTable(path.name, "tp", tuple(hm0.tolist()), tuple(period.tolist()), tuple(shares.tolist()), bins)


def read_scatter_table(path: Path) -> ScatterTable:
    """Read a scatter table from a CSV file, a workbook, or the JSON of `wavetank site`."""
    return _from_site(path) if path.suffix.lower() == ".json" else _from_typed_table(path)
