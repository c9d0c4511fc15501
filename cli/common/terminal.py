"""Tables, warnings and questions in the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...plumbing import InputError, Notice
from ...plumbing.text_table import TextTable
from .commands import say

# Tables are laid out for a terminal that is wide enough for any of them. A number that is cut short to fit would be a
# wrong number, but a long line is only ugly.
_UNLIMITED_WIDTH = 100_000
# This is rich's SIMPLE_HEAD in ASCII, for an output that cannot take Unicode. Rich's own substitute is a full grid.
_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def plain_console(*, stderr: bool = False, width: int | None = None) -> Console:
    """Return a console that prints text as it is."""
    return Console(highlight=False, markup=False, emoji=False, stderr=stderr, width=width)


def _rich_table(table: TextTable, console: Console) -> Table:
    """Return the table with a rule under its header, its words on the left and its numbers on the right."""
    rules = _ASCII_HEAD if console.options.ascii_only else box.SIMPLE_HEAD
    drawn = Table(box=rules, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(table.header):
        drawn.add_column(heading, justify="left" if index < table.words else "right")
    for row in table.rows:
        drawn.add_row(*row)
    return drawn


def show(
    heading: str,
    tables: Iterable[TextTable],
    notices: Iterable[Notice] = (),
    *,
    footer: Iterable[str] = (),
    titles: bool = False,
    stderr: bool = False,
) -> None:
    """Print a heading, each table that has rows, and the footer. The warnings come last, where they are seen."""
    console = plain_console(stderr=stderr, width=_UNLIMITED_WIDTH)
    console.print(heading, style="bold", soft_wrap=True)
    for table in tables:
        if not table.rows:
            continue
        console.print()
        if titles:
            console.print(table.title, style="bold", soft_wrap=True)
        console.print(_rich_table(table, console))
    if footer_text := "\n".join(footer):
        console.print(f"\n{footer_text}", soft_wrap=True)
    for notice in notices:
        console.print()
        warn([notice], console)


def warn(notices: Iterable[Notice], console: Console | None = None) -> None:
    """Print warnings, by default on standard error."""
    console = console or plain_console(stderr=True)
    for notice in notices:
        console.print(Text.assemble((f"Warning ({notice.code}): ", "bold yellow"), notice.message), soft_wrap=True)


def confirm(question: str, otherwise: str, *, given: bool) -> None:
    """Ask the question, and raise InputError unless yes is typed or was `given` beforehand.

    `otherwise` begins the message of that error.
    """
    say(question)
    if given:
        return
    _discard_typed_keys()
    print("Type yes to start: ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().casefold() != "yes":
        raise InputError(f"{otherwise} Type yes to start, or give --yes in a script.")


def _discard_typed_keys() -> None:
    """Discard what has been typed so far. A yes from a long wait is no answer to a question that comes after it."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
