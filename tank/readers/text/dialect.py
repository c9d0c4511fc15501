"""How a text file separates its cells and writes its numbers, found from the rows themselves."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from ....plumbing import InputError
from ..timing.time_of_day import DATE, is_clock
from .numbers import is_missing, may_be_thousands, number_in, unit_suffix

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", None: "spaces"}
# Between spaces, a date with its time is one cell, and so is anything in quotes.
_SPACED = re.compile(rf'"[^"]*"|(?:{DATE} +)?\d+:\d\S*(?: [AP]M\b)?|\S+')


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None means runs of white space."""

    delimiter: str | None
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        """The cells of one line, unquoted and trimmed."""
        if self.delimiter is None and ('"' in line or ":" in line):
            return [cell.strip('"') for cell in _SPACED.findall(line)]
        if '"' not in line or not self.delimiter:
            return [cell.strip() for cell in line.split(self.delimiter)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:  # a cell too long to be a name or a number
            cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value, or None if it is not a number in this dialect."""
        return number_in(cell, self.decimal_comma, unit_suffix(cell) if cell[-1:].isalpha() else "")

    def in_words(self) -> str:
        """For `info`."""
        return (
            f"cells between {_SEPARATORS[self.delimiter]}, with a decimal {'comma' if self.decimal_comma else 'point'}"
        )


@dataclass(frozen=True)
class RowLayout:
    """A dialect, the usual number of cells in a row, which of them hold numbers, and which the time of day.

    `units` are what follows the numbers in each numeric column, if anything does. With `spaced`, an empty line is no
    sample. A row may leave out the `optional` cells at its end, which are empty or words. The `label` column has words.
    """

    dialect: Dialect
    width: int
    numeric: tuple[int, ...]
    clock: int | None = None
    units: tuple[str, ...] = ()
    spaced: bool = False
    optional: int = 0
    label: int | None = None

    @property
    def needed(self) -> int:
        """The fewest cells that a whole row has."""
        return self.width - self.optional

    def numbers(self, cells: list[str]) -> list[float | None]:
        """A value for each numeric column."""
        units, comma = self.units or [""] * len(self.numeric), self.dialect.decimal_comma
        return [
            number_in(cells[i], comma, unit) if i < len(cells) else None
            for i, unit in zip(self.numeric, units, strict=True)
        ]

    def numeric_cells(self, values: list[float | None], cells: list[str]) -> Iterator[tuple[float | None, str]]:
        """Those values, each with its cell."""
        return ((value, cells[i]) for value, i in zip(values, self.numeric, strict=True) if i < len(cells))

    def has_clock(self, cells: list[str]) -> bool:
        """Whether the row has a time of day where the others do."""
        return self.clock is not None and self.clock < len(cells) and is_clock(cells[self.clock])


def _fit(dialect: Dialect, lines: list[str]) -> tuple[float, RowLayout, list[list[str]]]:
    """The share of the lines' cells that are numbers in this dialect, the shape they then have, and its rows."""
    rows = [dialect.cells(line) for line in lines]
    numbers = [[i for i, cell in enumerate(row) if dialect.number(cell) is not None] for row in rows]
    widths = Counter(len(row) for row, found in zip(rows, numbers, strict=True) if found)
    if not widths:
        return 0.0, RowLayout(dialect, 0, ()), []
    width = max(widths, key=lambda w: (widths[w], w))
    usual = [(row, found) for row, found in zip(rows, numbers, strict=True) if found and len(row) == width]
    hits = Counter(i for _, found in usual for i in found)
    others = [(i, row[i]) for row, found in usual for i in set(range(width)).difference(found)]
    clocks = Counter(i for i, cell in others if is_clock(cell))
    filled = hits + Counter(i for i, cell in others if not is_missing(cell))
    numeric = tuple(i for i in range(width) if 4 * hits[i] >= filled[i])
    timed = [i for i in sorted(clocks) if 2 * clocks[i] > len(usual) and i not in numeric]
    clock = max(timed, key=lambda i: len({row[i] for row, _ in usual}), default=None)  # a date may look like midnight
    share = (hits.total() + clocks.total()) / filled.total() * len(usual) / len(rows)
    optional = width - 1 - max([*(i for i in numeric if hits[i]), clock or 0])
    words = {i: len({row[i] for row, _ in usual}) for i in range(width) if i not in (*numeric, clock)}
    label = next((i for i in words if filled[i] == len(usual) and not re.fullmatch(DATE, usual[0][0][i])), None)
    label = next((i for i in words if filled[i] == len(usual) and 1 < words[i] < len(usual) / 2), label)
    return share, RowLayout(dialect, width, numeric, clock, optional=optional, label=label), [row for row, _ in usual]


def _sample(lines: list[str]) -> list[str]:
    """Lines from the later two thirds; or from the end alone, if the title takes up more than that."""
    filled = [line for line in lines if line.strip(" \t,;")]
    body, last = filled[len(filled) // 3 :: len(filled) // 60 | 1], filled[-12:]

    def worded(some: list[str]) -> float:
        return sum(bool(re.match(r"\W*[^\W\d]{2}", line)) for line in some) / max(len(some), 1)

    return last if worded(body) > worded(last) + 0.25 else body


def find_shape(lines: list[str], source: str) -> RowLayout:
    """The dialect in which most of a sample of the lines, taken past any title, is numbers."""
    text = "\n".join(sample := _sample(lines))
    fits = []
    for delimiter, comma in product(_SEPARATORS, (False, True)):
        if (delimiter is None or delimiter in text) and ("," in text or not comma):
            fits.append(_fit(Dialect(delimiter, comma), sample))
            if fits[-1][0] == 1:  # none can do better
                break
    share, shape, rows = max(fits, key=lambda fit: round(fit[0], 6))
    # Split at spaces, a line of the title may pass for a row. Where tabs give as many columns, they are what is meant.
    if shape.dialect.delimiter is None:
        tabs = replace(shape.dialect, delimiter="\t")
        by_tabs = (fit for fit in fits if fit[1].dialect == tabs and fit[1].needed == shape.needed)
        share, shape, rows = next(by_tabs, (share, shape, rows))
    if not share:
        raise InputError(
            f"{source}: no rows of numbers were found. It should be text with a row per sample, in columns "
            "separated by commas, semicolons, tabs or spaces."
        )
    columns = [[row[i] for row in rows] for i in shape.numeric]
    if doubtful := next(
        filter(None, (may_be_thousands(cells, shape.dialect.decimal_comma) for cells in columns)), None
    ):
        raise InputError(
            f"{source}: {doubtful} may be thousands or have decimals. Save the file with no mark between thousands."
        )
    units = tuple(
        Counter(map(unit_suffix, filter(None, cells))).most_common(1)[0][0] if any(cells) else "" for cells in columns
    )
    # Where most lines are followed by an empty one, that is how the file is spaced.
    spaced = sum(not line.strip() for line in lines[-200:]) > 0.3 * len(lines[-200:])
    if all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample) and "," in text:
        return replace(_one_column_or_two(lines, shape, source), spaced=spaced)
    return replace(shape, units=units, spaced=spaced)


def _one_column_or_two(lines: list[str], shape: RowLayout, source: str) -> RowLayout:
    """`12,5` is one number or two; only a header can tell."""
    headers = [line for line in lines[:200] if re.search(r"[^\W\deE]", line)]
    if not headers:
        raise InputError(
            f"{source}: a row such as {lines[len(lines) // 2].strip()!r} may be one number with a decimal comma "
            "or two whole numbers. Add a first line that names each column."
        )
    return shape if "," in headers[-1] else RowLayout(Dialect(None, True), 1, (0,))
