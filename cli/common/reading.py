"""The options that name a record, and that say how to read it."""

from argparse import ArgumentParser, Namespace

RUN_TANK_HELP = "the tank file (default: the copy in a run file, or else tank.toml)"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the record, its tank file and the hints for reading it."""
    add = parser.add_argument
    add("record", nargs="+", metavar="RECORD", help="a file in any known format, or one file per probe, or a folder")
    add("--tank", metavar="FILE", help=RUN_TANK_HELP)
    add_hints(parser)


def add_hints(parser: ArgumentParser) -> None:
    """Add the options for a file that can be read in more than one way."""
    parser.add_argument("--rate", type=float, metavar="HZ", help="sampling rate of a file that does not give it")
    parser.add_argument("--group", metavar="NAME", help="the sheet, group or matrix, in a file that has several")


def add_calibration_option(parser: ArgumentParser, description: str) -> None:
    """Add --calibration, which takes one or more files and may be repeated."""
    parser.add_argument("--calibration", nargs="+", action="extend", metavar="FILE", help=description)


def files_from(options: Namespace) -> list[str]:
    """Return the record's files, with any pattern expanded."""
    from ...plumbing.files.paths import expand_wildcards

    return expand_wildcards(options.record)
