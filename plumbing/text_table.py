"""Tables of text, which the terminal, the pages and the window all show."""

from dataclasses import dataclass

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
