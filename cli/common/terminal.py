"""Tables and warnings in the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Iterable
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ...plumbing import InputError, Notice
from ...plumbing.text_table import TextTable


def _aligned(table: TextTable, rule: str) -> tuple[list[str], list[str]]:
    """The lines of its header, and those below. rich's own tables take as long to draw as a run takes to analyse.

    A number cut short to fit would be a wrong number; a long line is only ugly.
    """
    rows = [list(zip_longest(*(cell.split("\n") for cell in row), fillvalue="")) for row in (table.header, *table.rows)]
    lines = [line for row in rows for line in row]
    widths = [max(map(cell_len, column)) for column in zip_longest(*lines, fillvalue="")]

    def padded(index: int, cell: str) -> str:
        room = " " * (widths[index] - cell_len(cell))
        return cell + room if index < table.words else room + cell

    texts = ["  ".join(padded(*each) for each in enumerate(line)).rstrip() for line in lines]
    return texts[: len(rows[0])], [rule * (sum(widths) + 2 * len(widths) - 2), *texts[len(rows[0]) :]]


def show(
    heading: str,
    tables: Iterable[TextTable],
    notices: Iterable[Notice] = (),
    *,
    footer: Iterable[str] = (),
    titles: bool = False,
    stderr: bool = False,
) -> None:
    """Print a heading, each table that has rows, and the warnings last, where they are seen."""
    console = plain_console(stderr=stderr)
    console.print(Text(heading, style="bold"), soft_wrap=True)
    for table in (table for table in tables if table.rows):
        header, rows = _aligned(table, "─" if console.encoding.startswith("utf") else "-")
        console.print()
        console.out("\n".join([table.title, *header] if titles else header), style="bold")
        console.out("\n".join(rows))
    if lines := "\n".join(footer):
        console.print(Text(f"\n{lines}"), soft_wrap=True)
    for notice in notices:
        console.print()
        warn([notice], console)


def plain_console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is."""
    return Console(highlight=False, markup=False, emoji=False, stderr=stderr)


def warn(notices: Iterable[Notice], console: Console | None = None) -> None:
    """Print warnings, by default on standard error."""
    console = console or plain_console(stderr=True)
    for notice in notices:
        console.print(Text.assemble((f"Warning ({notice.code}): ", "bold yellow"), notice.message), soft_wrap=True)


def confirm(question: str, otherwise: str, *, given: bool) -> None:
    """Raise InputError, which says what holds `otherwise`, unless yes is typed or was `given` beforehand."""
    print(question, file=sys.stderr)
    if not given:
        _forget_typed()
        print("Type yes to start: ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().casefold() != "yes":
            raise InputError(f"{otherwise} Type yes to start, or give --yes in a script.")


def _forget_typed() -> None:
    """A yes that was typed during a long wait is no answer to a question that comes after it."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
