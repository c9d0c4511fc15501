"""How large a file may be. Each limit is far above real use, and is held before the memory is asked for."""

from ...plumbing import InputError
from ...plumbing.files.reading import format_bytes

MAX_FILE_BYTES = 4_000_000_000
MOST_VALUES = 500_000_000
MOST_COLUMNS = 2048
LONGEST_LINE = 200_000
# Unpacked. A sheet's million rows of a dozen columns take about half of this.
MOST_WORKBOOK_BYTES = 1_000_000_000


def check_bytes(size: int, source: str, most: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is too large."""
    if size > most:
        raise InputError(
            f"{source}: it holds {format_bytes(size)}, and the limit is {format_bytes(most)}. Split it into runs."
        )


def check_shape(columns: int, values: float, source: str) -> None:
    """Refuse too many columns, or too many values in all."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{source}: it has {columns} columns, and the limit is {MOST_COLUMNS}. Save it with a row for each "
            "sample and a column for each probe."
        )
    if values > MOST_VALUES:
        raise InputError(
            f"{source}: it holds {values:.3g} values, and the limit is {MOST_VALUES:.3g}. Split it into runs."
        )


def check_line(length: int, number: int, source: str) -> None:
    """Refuse a line that is too long."""
    if length > LONGEST_LINE:
        raise InputError(
            f"{source}, line {number}: it has over {LONGEST_LINE} characters, which is the limit. Save the file "
            "with a line for each sample."
        )
