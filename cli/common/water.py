"""The options that say which water a wave is in, for the commands that need no record."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...tank import Tank


def scale(text: str) -> float:
    """`50`, `1:50` or `1/50`."""
    return float(text.removeprefix("1:").removeprefix("1/"))


def add_arguments(parser: ArgumentParser) -> None:
    """Add them."""
    parser.add_argument("--tank", metavar="FILE", help="the tank file (default: tank.toml, unless --depth is given)")
    parser.add_argument("--depth", type=float, metavar="M", help="water depth; overrides or replaces the tank file")
    parser.add_argument("--current", type=float, metavar="M/S", help="uniform current, positive in the wave direction")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def tank_from(options: Namespace) -> "Tank":
    """The tank file with any options over it, or open water of the given depth."""
    from pathlib import Path

    from ...plumbing import InputError, require_positive
    from ...tank import make_tank, read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ...tank.setup.tank_file import require_depth, with_water

    if options.depth is not None:
        require_positive("depth", options.depth)
        if not options.tank:
            return make_tank(depth=options.depth, current=options.current)
    elif not options.tank and not Path(DEFAULT_TANK_FILE).exists():
        raise InputError("There is no tank.toml here. Give the water --depth in metres, or a tank file with --tank.")
    return require_depth(
        with_water(read_tank(options.tank or DEFAULT_TANK_FILE), depth=options.depth, current=options.current)
    )
