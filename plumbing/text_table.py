"""Tables of text for the terminal, the reports and the window, and the formatting of their cells."""

from collections.abc import Iterable
from dataclasses import dataclass

EMPTY_CELL = "-"


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are text. The first `words` columns are aligned left, and the others hold numbers."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    words: int = 1


def format_number(value: float | None, places: int, factor: float = 1.0) -> str:
    """Return `value` times `factor` with this many decimal places, or a dash if there is no value."""
    if value is None:
        return EMPTY_CELL
    rounded = round(value * factor, places) + 0.0  # Adding zero turns -0.0 into 0.0.
    return f"{rounded:.{places}f}"


def format_for_csv(value: float, digits: int) -> str:
    """Return a number with this many significant digits, or with more if six decimals need them.

    So a time keeps its microseconds, even on a clock that counts from 1970.
    """
    return f"{value:.{digits}g}" if abs(value) < 10.0 ** (digits - 6) else repr(round(float(value), 6))


def escape_formula(cell: str) -> str:
    """Put an apostrophe before a user's text if a spreadsheet would otherwise run it as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return the names, with a number added to any that is `taken` or repeated. Case is ignored."""
    used = {name.casefold() for name in taken}
    unique = []
    for name in names:
        candidate = name
        number = 1
        while candidate.casefold() in used:
            number += 1
            candidate = f"{name}_{number}"
        unique.append(candidate)
        used.add(candidate.casefold())
    return unique
