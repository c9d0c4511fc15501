"""How a module becomes a command, and what every command's module may use without loading a library.

The module has a docstring, whose first line is the command's help. It has `NAMES`, which are the command's name and
its other spellings. It has `add_arguments(parser)` and, unless it has commands of its own, `run(options)`.
It may have `early_workers(arguments)`, which says what to start before any library is loaded.
"""

import sys
from argparse import ArgumentParser, _ActionsContainer
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import NamedTuple


class EarlyWorkers(NamedTuple):
    """How many worker processes a command starts at once, and the modules that each of them imports."""

    number: int
    modules: Sequence[str]


def peek_at_option(arguments: Sequence[str], name: str) -> str | None:
    """Return the value of one option, before the whole command line can be parsed."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(name, nargs="?", dest="value")
    return parser.parse_known_args(arguments)[0].value


def add_commands(parser: ArgumentParser, modules: Sequence[ModuleType], only: str | None = None) -> None:
    """Add each module as a command. If the user gives no command, `run` is None and `print_help` is this parser's.

    If `only` is given, no other command gets its options. Some options come from a model that is slow to import.
    """
    parser.set_defaults(run=None, print_help=parser.print_help)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in modules:
        summary = (module.__doc__ or "").split("\n")[0]
        name, *aliases = module.NAMES
        command = commands.add_parser(name, aliases=aliases, help=summary, description=summary, allow_abbrev=False)
        if only is None or only in module.NAMES:
            module.add_arguments(command)
        if hasattr(module, "run"):
            command.set_defaults(run=module.run)


def add_json_option(parser: _ActionsContainer) -> None:
    """Add --json to a command that prints tables."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def add_figure_format_option(parser: _ActionsContainer, default: str) -> None:
    """Add --figure-format to a command that writes figures."""
    description = f"format of the figures (default: {default})"
    parser.add_argument("--figure-format", choices=["png", "svg", "pdf"], default=default, help=description)


def say(text: str) -> None:
    """Print for the operator on standard error, so that standard output has nothing but the result."""
    print(text, file=sys.stderr, flush=True)


def say_written(paths: Iterable[object]) -> None:
    """Name each file that has been written."""
    for path in paths:
        say(f"Wrote {path}")
