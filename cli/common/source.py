"""The options that say where samples come from, for the commands that read a device."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .commands import say

if TYPE_CHECKING:
    from ...tank import Tank


def add_arguments(parser: ArgumentParser, *, replay: bool = True, fast: bool = True) -> None:
    """Add --tank and --driver, and --replay and --fast unless the command has no use for them."""
    parser.set_defaults(replay=None, fast=False)
    add = parser.add_argument_group("the source of samples").add_argument
    add("--tank", metavar="FILE", help="the tank file (default: tank.toml, or the simulated flume if there is none)")
    add("--driver", metavar="NAME", help="override the tank file's driver: simulated, nidaqmx, serial, dataq or replay")
    if replay:
        add("--replay", metavar="RECORD", help="play this record as if it came from a device")
    if fast:
        add("--fast", action="store_true", help="run a simulation or a replay at full speed")


def tank_from(options: Namespace) -> "Tank":
    """Return the tank with the device that the options choose. With no tank file at all, it is the simulated flume."""
    from ...plumbing import InputError
    from ...tank import read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE, simulated_tank
    from ...tank.setup.tank_file import with_device

    needs_tank_file = options.tank or options.replay or options.driver not in (None, "simulated")
    if needs_tank_file or Path(DEFAULT_TANK_FILE).exists():
        tank = with_device(read_tank(options.tank or DEFAULT_TANK_FILE), options.driver)
    else:
        say(f"There is no {DEFAULT_TANK_FILE} here, so the simulated flume is used.")
        tank = simulated_tank()
    if options.replay:
        tank = with_device(tank, "replay", file=str(Path(options.replay).resolve()))
    if not options.fast:
        return tank
    if tank.device.driver not in ("simulated", "replay"):
        raise InputError(f"--fast is for a simulation or a replay, not the driver {tank.device.driver}. Leave it out.")
    return with_device(tank, realtime=False)
