"""Open the window on records that you already have. It needs no device, and no tank file to start from."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import screen

NAMES = ("review",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("path", nargs="*", metavar="PATH", help="a record or a folder of records (default: show the start screen)")
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml in the records' folder)")
    screen.add_shortcut_option(parser)


def run(options: Namespace) -> None:
    """Show the window, and return once it is closed."""
    from ...plumbing import InputError
    from ...plumbing.files.paths import expand_wildcards

    paths = [Path(name).absolute() for name in expand_wildcards(filter(None, [*options.path, options.tank]))]
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its name, or leave it out to choose one.")
    if options.shortcut:
        screen.make_shortcut(["review", *map(str, paths)])
        return
    screen.require_screen(instead="analyse")
    with screen.loading_qt():
        from ...gui.app import run_review

    run_review(paths)
