"""Finding the row at which the samples begin, below any title, settings and header."""

import re
from collections.abc import Sequence

from .dialect import Row, RowLayout
from .header import announces_data, is_numbered_name
from .numbers import cell_text, is_missing

# Rows of numbers that are this near above a line such as `[Data]` are settings.
_MAX_SETTINGS_ROWS = 34
# This many rows below a possible first row are looked at.
_LOOKAHEAD_ROWS = 12


def _is_empty(row: Row) -> bool:
    return all(cell == "" for cell in row)


def _announces_data(row: Row) -> bool:
    return announces_data(" ".join(map(cell_text, row)))


def _looks_like_samples(row: Row, layout: RowLayout) -> bool:
    if not layout.required_width <= len(row) <= layout.width:
        return False
    if layout.clock_column is not None:
        return layout.has_time_of_day(row)
    pairs = zip(layout.numeric_columns, layout.numbers(row), strict=True)
    is_number = [value is not None for column, value in pairs if column < len(row) and not is_missing(row[column])]
    # A header may name its probes by numbers, but it does not begin with one.
    return bool(is_number) and is_number[0] and 2 * sum(is_number) >= len(is_number)


def _looks_like_names(row: Row, layout: RowLayout) -> bool:
    """Say whether the row has different words in nearly all of the numeric columns."""
    words = layout.unreadable_cells(row, layout.numbers(row))
    is_wide_enough = len(row) >= layout.required_width > 1
    return is_wide_enough and len(words) >= layout.required_width - 1 and len(set(words)) > 1


def _starts_samples(rows: Sequence[Row], index: int, layout: RowLayout) -> bool:
    """Say whether the samples can begin here. Numbers in the title, such as gains, have the header still to come."""
    if not _looks_like_samples(rows[index], layout):
        return False
    announced_below = any(map(_announces_data, rows[index + 1 : index + _MAX_SETTINGS_ROWS]))
    if announced_below and not any(map(_announces_data, rows[:index])):
        return False
    below = [row for row in rows[index + 1 : index + _LOOKAHEAD_ROWS] if not _is_empty(row)]
    just_above = rows[max(index - 3, 0) : index]
    # Names in the very last row are a footer, and names that also stand just above are a header that was repeated.
    return not any(_looks_like_names(row, layout) and row not in just_above for row in below[:-1][:6])


def _is_damaged_samples(row: Row, above: Row, layout: RowLayout) -> bool:
    """Say whether a row is no header, because it has decimals or only NaN, and a row of its own width above it."""
    if not len(above) == len(row) == layout.width:
        return False
    texts = [cell_text(cell) for cell in row]
    if is_numbered_name(texts[0]):  # these are the settings of one channel
        return False
    has_decimals = any(layout.dialect.number(cell) is not None and not cell_text(cell).isdigit() for cell in row)
    only_missing = any(texts) and all(map(is_missing, row)) and not set(texts) & {"-", "--"}
    return has_decimals or only_missing


def _is_pandas_header(row: Row, below: Sequence[Row]) -> bool:
    """Say whether a row is 0, 1, 2, as pandas heads columns that have no names, above numbers with decimals."""
    names = [cell_text(cell) for cell in row]
    if not names[0]:  # the cell above the index is empty
        names = names[1:]
    counts_from_zero = len(names) > 1 and names == [str(number) for number in range(len(names))]
    have_decimals = all(cells and re.search(r"[.,]", cell_text(cells[-1])) for cells in below)
    return counts_from_zero and len(below) > 3 and have_decimals


def find_first_row(rows: Sequence[Row], layout: RowLayout) -> int | None:
    """Return the index of the first row of samples, or None if no row has numbers where the layout has them."""
    first = next((index for index in range(len(rows)) if _starts_samples(rows, index, layout)), None)
    if first is None:
        return None
    while first > 1 and _is_damaged_samples(rows[first - 1], rows[first - 2], layout):
        first -= 1
    if _is_pandas_header(rows[first], rows[first + 1 : first + _LOOKAHEAD_ROWS]):
        return first + 1
    return first
