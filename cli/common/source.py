"""The options that say where samples come from, for the commands that read a device."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...tank import Tank


def add_arguments(parser: ArgumentParser) -> None:
    """Add them."""
    add = parser.add_argument_group("the source of samples").add_argument
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml)")
    add("--driver", metavar="NAME", help="override the tank file's driver: simulated, nidaqmx, serial, dataq or replay")
    add("--replay", metavar="RECORD", help="play this record as if it came from a device")
    add("--fast", action="store_true", help="run a simulation or a replay at full speed")


def tank_from(options: Namespace) -> "Tank":
    """The tank file with those options over it. With no tank file at all, the simulated flume's."""
    import sys
    from pathlib import Path

    from ...plumbing import InputError
    from ...tank import read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE, simulated_tank
    from ...tank.setup.tank_file import with_device

    if options.tank or Path(DEFAULT_TANK_FILE).exists() or options.replay or options.driver not in (None, "simulated"):
        tank = with_device(read_tank(options.tank or DEFAULT_TANK_FILE), options.driver)
    else:
        print(f"There is no {DEFAULT_TANK_FILE} here, so the simulated flume is used.", file=sys.stderr)
        tank = simulated_tank()
    if options.replay:
        tank = with_device(tank, "replay", file=str(Path(options.replay).resolve()))
    if options.fast and tank.device.driver not in ("simulated", "replay"):
        raise InputError(f"--fast is for a simulation or a replay, not the driver {tank.device.driver}. Leave it out.")
    return with_device(tank, realtime=False) if options.fast else tank
