"""The options that describe the water of a wave, for the commands that need no record."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .commands import add_json_option

if TYPE_CHECKING:
    from ...tank import Tank


def parse_scale(text: str) -> float:
    """Return 50 for a model scale that is written as `50`, `1:50` or `1/50`."""
    try:
        return float(text.removeprefix("1:").removeprefix("1/"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a scale. Write it as 50 or as 1:50") from None


def add_arguments(parser: ArgumentParser) -> None:
    """Add the tank file, the depth, the current and --json."""
    parser.add_argument("--tank", metavar="FILE", help="the tank file (default: tank.toml, unless --depth is given)")
    parser.add_argument("--depth", type=float, metavar="M", help="water depth; overrides or replaces the tank file")
    parser.add_argument("--current", type=float, metavar="M/S", help="uniform current, positive in the wave direction")
    add_json_option(parser)


def tank_from(options: Namespace) -> "Tank":
    """Return the tank file with any depth and current from the options, or else open water of the given depth."""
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
    tank = read_tank(options.tank or DEFAULT_TANK_FILE)
    return require_depth(with_water(tank, depth=options.depth, current=options.current))
