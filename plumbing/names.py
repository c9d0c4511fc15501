"""Users' names and text on their way into a table."""

from collections.abc import Iterable
from itertools import count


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
