"""How a text file separates its cells and writes its numbers, found from the rows themselves."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from ...theory import InputError

# Exponents may be Fortran's 1.0D-3.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf", "+inf"}


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None means runs of white space."""

    delimiter: str | None
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        """The cells of one line, unquoted and trimmed."""
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        if self.delimiter is None:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:  # a cell too long to be a name or a number
            cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value, or None if it is not a number in this dialect."""
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if self.decimal_comma:
            if "." in cell:
                return None
            cell = cell.replace(",", ".")
        return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the usual ways to say that there is no value."""
    return cell.lower() in _MISSING


@dataclass(frozen=True)
class Shape:
    """A dialect, the usual number of cells in a row, and which of them hold numbers."""

    dialect: Dialect
    width: int
    numeric: tuple[int, ...]


def _fit(dialect: Dialect, lines: list[str]) -> tuple[float, Shape]:
    """The share of the lines' cells that are numbers in this dialect, and the shape they then have."""
    rows = [dialect.cells(line) for line in lines]
    numbers = [[i for i, cell in enumerate(row) if dialect.number(cell) is not None] for row in rows]
    widths = Counter(len(row) for row, found in zip(rows, numbers, strict=True) if found)
    if not widths:
        return 0.0, Shape(dialect, 0, ())
    width = max(widths, key=lambda w: (widths[w], w))
    usual = [(row, found) for row, found in zip(rows, numbers, strict=True) if found and len(row) == width]
    hits = Counter(i for _, found in usual for i in found)
    filled = Counter(i for row, _ in usual for i, cell in enumerate(row) if not is_missing(cell))
    numeric = tuple(i for i in range(width) if 4 * hits[i] >= filled[i])
    share = hits.total() / filled.total() * len(usual) / len(rows)
    return share, Shape(dialect, width, numeric)


def find_shape(lines: list[str], source: str) -> Shape:
    """The dialect in which most of a sample of the lines, taken past any title, is numbers."""
    body = lines[len(lines) // 3 :]
    sample = [line for line in body[:: max(1, len(body) // 40)] if line.strip()]
    text = "\n".join(sample)
    fits = [
        _fit(Dialect(delimiter, comma), sample)
        for delimiter in ("\t", ";", ",", "|", None)
        for comma in (False, True)
        if (delimiter is None or delimiter in text) and ("," in text or not comma)
    ]
    share, shape = max(fits, key=lambda fit: round(fit[0], 6))
    if not share:
        raise InputError(
            f"{source}: no rows of numbers were found. It should be text with a row per sample, in columns "
            "separated by commas, semicolons, tabs or spaces."
        )
    if all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample) and "," in text:
        return _one_column_or_two(lines, shape, source)
    return shape


def _one_column_or_two(lines: list[str], shape: Shape, source: str) -> Shape:
    """`12,5` is one number or two; only a header can tell."""
    headers = [line for line in lines[:200] if re.search(r"[^\W\deE]", line)]
    if not headers:
        raise InputError(
            f"{source}: a row such as {lines[len(lines) // 2].strip()!r} may be one number with a decimal comma "
            "or two whole numbers. Add a first line that names each column."
        )
    return shape if "," in headers[-1] else Shape(Dialect(None, True), 1, (0,))
