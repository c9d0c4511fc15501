"""A hook of MkDocs that adds the pages which only the site has: the commands' help, and the public docstrings."""

import argparse
import html
import importlib
import inspect
from collections.abc import Iterator
from typing import Any

from docstrings import entries_of, sections_of
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from wavetank.cli.main import build_parser

PACKAGES = ("analysis", "tank", "tank.drivers", "calibration", "offshore", "theory", "theory.flume")
_SECTIONS_OF_ENTRIES = ("Parameters", "Attributes", "Returns", "Yields", "Raises")
_HELP_WIDTH = 80


def _commands(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    """Yield each command once, however many spellings it has, and after it the commands that it has itself."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in dict.fromkeys(action.choices.values()):
                yield command
                yield from _commands(command)


def _help(parser: argparse.ArgumentParser) -> str:
    parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=_HELP_WIDTH)
    parser.color = False  # Python 3.14 would colour it for a terminal.
    return f"```text\n{parser.format_help()}```"


def _commands_page() -> str:
    parser = build_parser()
    parts = ["# Commands", "This is what `--help` prints for each command.", _help(parser)]
    for command in _commands(parser):
        level = "#" * len(command.prog.split())
        parts += [f"{level} {command.prog}", _help(command)]
    return "\n\n".join(parts)


def _call(name: str, function: Any) -> str:
    """Return how a function is called. Its docstring gives the types."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    untyped = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return f"```{{.python .call}}\n{name}{untyped}\n```"


def _entries(section: str) -> Iterator[str]:
    for names, kind, description in entries_of(section):
        term = ", ".join(f"`{name}`" for name in names)
        typed_term = f"{term} <small>{html.escape(kind)}</small>" if kind else term
        yield f"{typed_term}\n:   {description}" if description else typed_term


def _docstring(documented: object) -> Iterator[str]:
    for heading, text in sections_of(documented).items():
        if heading:
            yield f"**{heading}**"
        if heading in _SECTIONS_OF_ENTRIES:
            yield from _entries(text)
        elif heading == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield text.replace("::\n", ":\n")  # In a docstring, two colons introduce an indented block.


def _members(name: str, kind: type) -> Iterator[str]:
    """Yield the public methods and properties that a class itself defines and describes."""
    for member_name in vars(kind):
        member = getattr(kind, member_name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        if member_name.startswith(("_", "model_")) or not (is_method or isinstance(member, property)):
            continue
        if member.__doc__:
            yield f"### `{name}.{member_name}`"
            if is_method:
                yield _call(member_name, member)
            yield from _docstring(member)


def _package_page(package_name: str) -> str:
    package = importlib.import_module(f"wavetank.{package_name}")
    introduction = "This page is made from the docstrings. [The Python interface](../python.md) says what is public."
    parts = [f"# {package.__name__}", introduction]
    for name in sorted(package.__all__, key=str.lower):
        public = getattr(package, name)
        parts.append(f"## `{name}`")
        if inspect.isclass(public):
            parts += [*_docstring(public), *_members(name, public)]
        else:
            parts += [_call(name, public), *_docstring(public)]
    return "\n\n".join(parts)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, "reference/commands.md", content=_commands_page()))
    for name in PACKAGES:
        files.append(File.generated(config, f"reference/api/{name}.md", content=_package_page(name)))
    return files
