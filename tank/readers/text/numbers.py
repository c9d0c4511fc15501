"""The grammar of a number in a cell, in the ways that people, programs and spreadsheets write one."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, time, timedelta

# A cell of a text file is a string. A cell of a workbook may also be a number, a date, a time or a duration.
Cell = str | float | datetime | time | timedelta
# The exponent may be written as in Fortran: 1.0D-3.
NUMBER_PATTERN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
MISSING_WORDS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf", "+inf"})

_NUMBER = re.compile(NUMBER_PATTERN)
# Thousands are recognised only where the mark between them cannot be a decimal mark.
_THOUSANDS_WITH_POINT = re.compile(
    r"[-+]?\d{1,3}(?:(?:[ '’]\d{3})+(?:\.\d*)?|(?:,\d{3})+\.\d*|(?:,\d{3}){2,})", re.ASCII
)
_THOUSANDS_WITH_COMMA = re.compile(
    r"[-+]?\d{1,3}(?:(?:[ '’]\d{3})+(?:,\d*)?|(?:\.\d{3})+,\d*|(?:\.\d{3}){2,})", re.ASCII
)
# Accountants write a negative number as (1.5) or as 1.5-.
_ACCOUNTING_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_UNIT_SUFFIX = re.compile(r".*[\d)]-? ?(mm|cm|m|mV|V|[mun]?s|m?secs?|seconds?|min|minutes?|hr|hours?)")


def cell_text(cell: Cell) -> str:
    """Return a cell as text, for use as a name. Run 2091 is not written as 2091.0."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()!r}s"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return repr(cell).removesuffix(".0")


def is_missing(cell: Cell) -> bool:
    """Say whether the cell is empty, or is one of the usual words for a missing value."""
    return isinstance(cell, str) and cell.lower() in MISSING_WORDS


def unit_suffix(cell: Cell) -> str:
    """Return the unit after a number, as in `12.5 mm`, or an empty string. A workbook's duration is in seconds."""
    if isinstance(cell, timedelta):
        return "s"
    if not isinstance(cell, str) or not cell[-1:].isalpha():
        return ""
    match = _UNIT_SUFFIX.fullmatch(unicodedata.normalize("NFKC", cell))
    return match[1] if match else ""


def _to_standard_form(text: str, decimal_comma: bool, unit: str) -> str | None:
    """Rewrite a number with a decimal point, a leading minus sign, and no unit or marks between its thousands."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = text.removeprefix("'").removesuffix(unit).strip()
    negative = _ACCOUNTING_NEGATIVE.fullmatch(text)
    if negative:
        text = "-" + (negative[1] or negative[2])
    if not decimal_comma:
        return re.sub(r"[ '’,]", "", text) if _THOUSANDS_WITH_POINT.fullmatch(text) else text
    if _THOUSANDS_WITH_COMMA.fullmatch(text):
        text = re.sub(r"[ '’.]", "", text)
    return None if "." in text else text.replace(",", ".")


def parse_number(cell: Cell, decimal_comma: bool, unit: str = "") -> float | None:
    """Return the cell's value, or None unless it is a number with this decimal mark, and with this unit or none."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() if unit == "s" else None
    if isinstance(cell, datetime | time):
        return None
    if not isinstance(cell, str):
        return cell
    text = cell
    if decimal_comma or not _NUMBER.fullmatch(text):
        text = _to_standard_form(cell, decimal_comma, unit)
        if text is None or not _NUMBER.fullmatch(text):
            return None
    return float(text.lower().replace("d", "e"))


def parse_typed_number(text: str, unit: str | None) -> float | None:
    """Return the value of a number that a person typed, or None if it is no number or is ambiguous.

    The decimal mark may be a point, a comma, or the p of a file's name, as in 1p25. 1,200 mm is ambiguous.
    """
    if unit in ("mm", "ms") and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return None
    text = re.sub(r"(?<=\d)p(?=\d)", ".", text)
    decimal_comma = "," in text and "." not in text
    return parse_number(text, decimal_comma, unit_suffix(text))


def find_ambiguous_thousands(column: Sequence[Cell], decimal_comma: bool) -> str | None:
    """Return a cell such as 1,234 if other cells of its column, such as 987, suggest that its mark is no decimal."""
    mark = "," if decimal_comma else "."
    cells = [cell for cell in column if isinstance(cell, str)]
    marked = [cell for cell in cells if mark in cell]
    like_thousands = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}", re.ASCII)
    if not marked or not all(map(like_thousands.fullmatch, marked)):
        return None
    whole_numbers = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}", cell, re.ASCII)]
    smallest_marked = min(abs(int(cell.split(mark)[0])) + 1 for cell in marked)
    return marked[0] if max(whole_numbers, default=0) > 10 * smallest_marked else None


def looks_truncated(cell: str, cells_above: list[str]) -> bool:
    """Say whether a cell has fewer decimals than all the cells above it, or lacks their exponent."""

    def precision(text: str) -> tuple[bool, int]:
        has_exponent = bool(re.search(r"[eEdD][-+]?\d", text))
        from_decimal_mark = re.sub(r"^[^.,]*", "", text)
        return has_exponent, len(from_decimal_mark)

    return precision(cell) < min(map(precision, cells_above))
