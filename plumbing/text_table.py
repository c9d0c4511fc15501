"""Tables of text, which the terminal, the pages and the window all show.

Users' names and text on their way into a table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

EMPTY_CELL = "-"


@dataclass(frozen=True)
class TextTable:
    """A table of text. The first `words` columns read from the left; the rest are numbers."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    words: int = 1


def format_number(value: float | None, places: int, factor: float = 1.0) -> str:
    """A plain number, or a dash."""
    return EMPTY_CELL if value is None else f"{round(value * factor, places) + 0.0:.{places}f}"


def escape_formula(cell: str) -> str:
    """A user's text, kept from being run as a formula by a spreadsheet."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with a number after any that is taken or comes again, whatever its case."""
    used, unique = {name.casefold() for name in taken}, []
    for name in names:
        candidates = (name if n == 1 else f"{name}_{n}" for n in count(1))
        unique.append(next(candidate for candidate in candidates if candidate.casefold() not in used))
        used.add(unique[-1].casefold())
    return unique
