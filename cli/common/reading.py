"""The options that say which record, and settle how it is read."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    """Add them."""
    add = parser.add_argument
    add("record", nargs="+", metavar="RECORD", help="a file in any known format, or one file per probe, or a folder")
    add("--tank", metavar="FILE", help="the tank file (default: the copy in a run file, or else tank.toml)")
    add_hints(parser)


def add_hints(parser: ArgumentParser) -> None:
    """Those for a file that can be read in more than one way."""
    parser.add_argument("--rate", type=float, metavar="HZ", help="sampling rate of a file that does not give it")
    parser.add_argument("--group", metavar="NAME", help="the sheet, group or matrix, in a file that has several")


def files_from(options: Namespace) -> list[str]:
    """The record's files."""
    from ...plumbing.files.paths import expand_wildcards

    return expand_wildcards(options.record)
