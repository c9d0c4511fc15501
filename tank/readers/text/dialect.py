"""Finding from the rows themselves how a table separates its cells, and what each of its columns holds."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeVar

from ....plumbing import InputError
from ..timing.time_of_day import DATE_PATTERN, is_time_of_day
from .numbers import Cell, cell_text, find_ambiguous_thousands, is_missing, parse_number, unit_suffix
from .text_file import is_blank

Row = Sequence[Cell]
_Line = TypeVar("_Line")
# Where several separators fit equally well, the first of these is taken. None stands for runs of white space.
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", None: "spaces"}
# Between spaces, a date with its time is one cell, and so is anything in quotes.
_CELL_BETWEEN_SPACES = re.compile(rf'"[^"]*"|(?:{DATE_PATTERN} +)?\d+:\d\S*(?: [AP]M\b)?|\S+')
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Dialect:
    """The separator between cells, and the decimal mark. A `delimiter` of None means runs of white space."""

    delimiter: str | None
    decimal_comma: bool

    def split(self, line: str) -> list[str]:
        """Return the cells of one line, without their quotes and the spaces around them."""
        if self.delimiter is None and ('"' in line or ":" in line):
            return [cell.strip('"') for cell in _CELL_BETWEEN_SPACES.findall(line)]
        if '"' not in line or not self.delimiter:
            return [cell.strip() for cell in line.split(self.delimiter)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:  # a cell is too long to be a name or a number
            cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: Cell) -> float | None:
        """Return the cell's value, or None if it is not a number in this dialect. It may end with any unit."""
        return parse_number(cell, self.decimal_comma, unit_suffix(cell))

    def describe(self) -> str:
        """Return the dialect in words, for `wavetank info`."""
        decimal_mark = "comma" if self.decimal_comma else "point"
        return f"cells between {_SEPARATOR_NAMES[self.delimiter]}, with a decimal {decimal_mark}"


@dataclass(frozen=True)
class RowLayout:
    """What the rows of samples look like. Columns are counted from 0.

    Attributes
    ----------
    width
        The usual number of cells in a row.
    numeric_columns
        The columns that hold numbers, or nothing at all.
    sparse_columns
        The numeric columns in which some cells are missing.
    clock_column
        The column that holds times of day, if there is one.
    label_column
        A column of words that may name each row's gauge, if there is one.
    units
        The unit that follows the numbers in each numeric column. It is empty where there is none.
    optional_cells
        How many cells a row may leave out at its end, because they are empty or hold words.
    double_spaced
        Most rows are followed by an empty line, so an empty line is no missing sample.
    """

    dialect: Dialect
    width: int
    numeric_columns: tuple[int, ...]
    sparse_columns: tuple[int, ...] = ()
    clock_column: int | None = None
    label_column: int | None = None
    units: tuple[str, ...] = ()
    optional_cells: int = 0
    double_spaced: bool = False

    @property
    def required_width(self) -> int:
        """The fewest cells that a whole row has."""
        return self.width - self.optional_cells

    @property
    def unit_by_column(self) -> dict[int, str]:
        """The unit that follows the numbers of each numeric column, or an empty string."""
        return dict(zip(self.numeric_columns, self.units or [""] * len(self.numeric_columns), strict=True))

    def numbers(self, row: Row) -> list[float | None]:
        """Return a value for each numeric column. It is None where the row has no number."""
        return [
            parse_number(row[column], self.dialect.decimal_comma, unit) if column < len(row) else None
            for column, unit in self.unit_by_column.items()
        ]

    def unreadable_cells(self, row: Row, values: list[float | None]) -> list[Cell]:
        """Return the cells of the numeric columns that are neither numbers nor missing, given the row's `numbers`."""
        pairs = zip(self.numeric_columns, values, strict=True)
        without_value = [row[column] for column, value in pairs if value is None and column < len(row)]
        return [cell for cell in without_value if not is_missing(cell)]

    def has_time_of_day(self, row: Row) -> bool:
        """Say whether the row has a time of day where the other rows do."""
        return self.clock_column is not None and self.clock_column < len(row) and is_time_of_day(row[self.clock_column])


class LayoutFit(NamedTuple):
    """A layout, the `rows` that follow it, and its `score`: the share of the cells that are numbers or times."""

    score: float
    layout: RowLayout
    rows: list[Row]


def _find_label_column(columns: list[Row], candidates: list[int]) -> int | None:
    """Choose the column of words that may name the gauges. One that repeats a few words is preferred."""
    for column in candidates:
        if 1 < len(set(columns[column])) < len(columns[column]) / 2:
            return column
    return next(
        (column for column in candidates if not re.fullmatch(DATE_PATTERN, cell_text(columns[column][0]))), None
    )


def fit_layout(dialect: Dialect, sample: Sequence[Row]) -> LayoutFit:
    """Find the layout that a sample of the rows has in this dialect."""
    with_numbers = [row for row in sample if any(dialect.number(cell) is not None for cell in row)]
    if not with_numbers:
        return LayoutFit(0.0, RowLayout(dialect, 0, ()), [])
    widths = Counter(map(len, with_numbers))
    width = max(widths, key=lambda width: (widths[width], width))
    rows = [row for row in with_numbers if len(row) == width]
    columns: list[Row] = list(zip(*rows, strict=True))

    number_counts = []
    clock_counts = []
    filled_counts = []
    for cells in columns:
        other_cells = [cell for cell in cells if dialect.number(cell) is None]
        number_counts.append(len(cells) - len(other_cells))
        clock_counts.append(sum(map(is_time_of_day, other_cells)))
        filled_counts.append(len(cells) - sum(map(is_missing, other_cells)))

    # A column is numeric if at least a quarter of its filled cells are numbers.
    numeric = [column for column in range(width) if 4 * number_counts[column] >= filled_counts[column]]
    others = [column for column in range(width) if column not in numeric]
    clocks = [column for column in others if 2 * clock_counts[column] > len(rows)]
    # A date may look like midnight, so the column that changes most is the clock.
    clock = max(clocks, key=lambda column: len(set(columns[column])), default=None)
    words = [column for column in others if column != clock and filled_counts[column] == len(rows)]
    last_used = max([*(column for column in numeric if number_counts[column]), clock or 0])
    layout = RowLayout(
        dialect,
        width,
        tuple(numeric),
        sparse_columns=tuple(column for column in numeric if filled_counts[column] < len(rows)),
        clock_column=clock,
        label_column=_find_label_column(columns, words),
        optional_cells=width - 1 - last_used,
    )
    readable_share = (sum(number_counts) + sum(clock_counts)) / sum(filled_counts)
    return LayoutFit(readable_share * len(rows) / len(sample), layout, rows)


def take_sample(lines: Sequence[_Line]) -> Sequence[_Line]:
    """Return evenly spaced lines from the later two thirds of a table, which are past its title."""
    stride = len(lines) // _SAMPLE_ROWS | 1  # it is odd, so that rows that take turns are all seen
    return lines[len(lines) // 3 :: stride]


def _word_share(lines: Sequence[str]) -> float:
    """Return the share of the lines that begin with a word."""
    return sum(bool(re.match(r"\W*[^\W\d]{2}", line)) for line in lines) / max(len(lines), 1)


def _sample_lines(lines: list[str]) -> Sequence[str]:
    """Return a sample of the lines. It is taken from the very end if the title fills most of the file."""
    filled = [line for line in lines if not is_blank(line)]
    sample = take_sample(filled)
    last_lines = filled[-12:]
    return last_lines if _word_share(sample) > _word_share(last_lines) + 0.25 else sample


def _best_fit(sample: Sequence[str]) -> LayoutFit:
    """Try each dialect that the lines could be in, and return the one that reads most of them."""
    text = "\n".join(sample)
    fits: list[LayoutFit] = []
    for delimiter, decimal_comma in product(_SEPARATOR_NAMES, (False, True)):
        if (delimiter and delimiter not in text) or (decimal_comma and "," not in text):
            continue
        dialect = Dialect(delimiter, decimal_comma)
        fits.append(fit_layout(dialect, [dialect.split(line) for line in sample]))
        if fits[-1].score == 1:  # no other dialect can do better
            break
    best = max(fits, key=lambda fit: round(fit.score, 6))
    # Split at spaces, a line of the title may pass for a row. Where tabs give as many columns, they are what is meant.
    if best.layout.dialect.delimiter is None:
        tabs = replace(best.layout.dialect, delimiter="\t")
        for fit in fits:
            if fit.layout.dialect == tabs and fit.layout.required_width == best.layout.required_width:
                return fit
    return best


def complete_layout(fit: LayoutFit, last_rows_are_empty: Sequence[bool], source: str) -> RowLayout:
    """Add the units in the cells and the spacing of the rows to the best layout. Refuse one that is not usable."""
    if not fit.score:
        raise InputError(
            f"{source}: no rows of numbers were found. It should be text with a row per sample, in columns "
            "separated by commas, semicolons, tabs or spaces."
        )
    units = []
    for column in fit.layout.numeric_columns:
        cells = [row[column] for row in fit.rows if row[column] != ""]
        ambiguous = find_ambiguous_thousands(cells, fit.layout.dialect.decimal_comma)
        if ambiguous:
            raise InputError(
                f"{source}: {ambiguous} may be thousands or have decimals. Save the file with no mark between "
                "thousands."
            )
        units.append(Counter(map(unit_suffix, cells)).most_common(1)[0][0] if cells else "")
    double_spaced = sum(last_rows_are_empty) > 0.3 * len(last_rows_are_empty)
    return replace(fit.layout, units=tuple(units), double_spaced=double_spaced)


def _is_one_column(lines: list[str], source: str) -> bool:
    """Say whether a row such as `12,5` is one number or two. Only a header can tell."""
    headers = [line for line in lines[:200] if re.search(r"[^\W\deE]", line)]
    if not headers:
        raise InputError(
            f"{source}: a row such as {lines[len(lines) // 2].strip()!r} may be one number with a decimal comma "
            "or two whole numbers. Add a first line that names each column."
        )
    return "," not in headers[-1]


def find_layout(lines: list[str], source: str) -> RowLayout:
    """Return the layout in which most of a sample of the lines is numbers."""
    sample = _sample_lines(lines)
    layout = complete_layout(_best_fit(sample), [not line.strip() for line in lines[-200:]], source)
    one_number_or_two = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
    is_ambiguous = all(map(one_number_or_two.fullmatch, sample)) and any("," in line for line in sample)
    if is_ambiguous and _is_one_column(lines, source):
        return RowLayout(Dialect(None, decimal_comma=True), 1, (0,), double_spaced=layout.double_spaced)
    return layout
