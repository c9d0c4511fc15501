"""A module as a command: it has NAMES, a docstring, `add_arguments` and, unless it has commands of its own, `run`."""

from argparse import ArgumentParser
from collections.abc import Sequence
from types import ModuleType


def add_commands(parser: ArgumentParser, modules: Sequence[ModuleType]) -> None:
    """With no command given, `run` is None and `print_help` is this parser's."""
    parser.set_defaults(run=None, print_help=parser.print_help)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in modules:
        about = (module.__doc__ or "").split("\n")[0]
        name, *aliases = module.NAMES
        command = commands.add_parser(name, aliases=aliases, help=about, description=about, allow_abbrev=False)
        module.add_arguments(command)
        if hasattr(module, "run"):
            command.set_defaults(run=module.run)
