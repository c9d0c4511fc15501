"""A cell's text as a number, in the ways that people and spreadsheets write one."""

import re
import unicodedata

# Exponents may be Fortran's 1.0D-3.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_USUAL = re.compile(r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf", "+inf"}
# Thousands are told from decimals only where the mark between them cannot be a decimal one.
_GROUPED = {
    False: re.compile(r"[-+]?\d{1,3}(?:(?:[ '’]\d{3})+(?:\.\d*)?|(?:,\d{3})+\.\d*|(?:,\d{3}){2,})", re.ASCII),
    True: re.compile(r"[-+]?\d{1,3}(?:(?:[ '’]\d{3})+(?:,\d*)?|(?:\.\d{3})+,\d*|(?:\.\d{3}){2,})", re.ASCII),
}
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_WITH_UNIT = re.compile(r"(.*[\d)]-?) ?(mm|cm|m|mV|V|[mun]?s|m?secs?|seconds?|min|minutes?|hr|hours?)")


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the usual ways to say that there is no value."""
    return cell.lower() in _MISSING


def unit_suffix(cell: str) -> str:
    """The unit after a number, as in `12.5 mm`; empty if there is none."""
    found = not cell[-1:].isdecimal() and _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell))
    return found[2] if found else ""


def number_in(cell: str, decimal_comma: bool, unit: str = "") -> float | None:
    """The cell's value, or None if it is not a number with this decimal mark, and with this `unit` or none."""
    if not decimal_comma and _USUAL.fullmatch(cell):
        return float(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = cell.removeprefix("'").removesuffix(unit).strip()
    if negative := _NEGATIVE.fullmatch(cell):
        cell = "-" + (negative[1] or negative[2])
    if _GROUPED[decimal_comma].fullmatch(cell):
        cell = re.sub(r"[ '’.]" if decimal_comma else r"[ '’,]", "", cell)
    if decimal_comma:
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None


def may_be_thousands(cells: list[str], decimal_comma: bool) -> str | None:
    """A cell such as 1,234 in a column whose others, such as 987, suggest that it is not one and a bit."""
    mark = "," if decimal_comma else "."
    marked = [cell for cell in cells if mark in cell]
    if not marked or not all(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}", cell, re.ASCII) for cell in marked):
        return None
    whole = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}", cell, re.ASCII)]
    return marked[0] if max(whole, default=0) > 10 * min(abs(int(cell.split(mark)[0])) + 1 for cell in marked) else None


def looks_cut(cell: str, above: list[str]) -> bool:
    """Whether a file's very last cell has fewer decimals than all those above it, or lacks their exponent."""

    def tail(text: str) -> tuple[bool, int]:
        return bool(re.search(r"[eEdD][-+]?\d", text)), len(re.sub(r"^[^.,]*", "", text))

    return tail(cell) < min(map(tail, above))


def parse_typed_number(text: str, unit: str | None) -> float | None:
    """With a decimal point, a comma, or the p of a file's name, as in 1p25. 1,200 mm could be either way."""
    if unit in ("mm", "ms") and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return None
    text = re.sub(r"(?<=\d)p(?=\d)", ".", text)
    return number_in(text, "," in text and "." not in text, unit_suffix(text))
