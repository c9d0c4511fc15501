"""Finding the installed drivers through their entry points. Ours and a laboratory's own are treated alike."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from typing import Any

from ...plumbing import InputError, join_names
from ..setup.model import Tank
from .interface import DeviceError, Driver, Found

ENTRY_POINT_GROUP = "wavetank.drivers"


@cache
def _entry_points() -> Any:
    """Search the installed packages once. Each run of a list would otherwise search them four times."""
    from importlib.metadata import entry_points  # This is slow to import, and only recording needs it.

    return entry_points(group=ENTRY_POINT_GROUP)


def driver_names() -> list[str]:
    """Return the names of the installed drivers."""
    return sorted(_entry_points().names)


def _load_driver_class(name: str) -> Any:
    try:
        return _entry_points()[name].load()
    except Exception as error:  # The import of another package can fail in any way.
        raise DeviceError(f"The driver {name} cannot be loaded ({error!r}). Install its package again.") from error


def _check_driver_names(tank: Tank) -> None:
    """Raise InputError if the chosen driver is not installed, or if the name of a driver's table is misspelt.

    A table whose name is unlike any installed driver is allowed. Its driver may be installed on another computer.
    """
    installed = driver_names()
    for name in (tank.device.driver, *(tank.device.model_extra or {})):
        similar = get_close_matches(name.lower(), installed, n=1)
        if name not in installed and (similar or name == tank.device.driver):
            hint = f"Did you mean {similar[0]!r}?" if similar else f"The installed drivers are {join_names(installed)}."
            raise InputError(f"{tank.source}, [device]: there is no driver {name!r}. {hint}")


def driver_class(tank: Tank) -> Callable[[Tank], Driver]:
    """Return the class of the driver that the tank file names."""
    _check_driver_names(tank)
    if not tank.sensors:
        raise InputError(f"{tank.source} lists no probe. Add a [[probe]] table with a name and an x for each.")
    return _load_driver_class(tank.device.driver)


def make_driver(tank: Tank) -> Driver:
    """Return the driver that the tank file names. It is not started yet."""
    return driver_class(tank)(tank)


def find_devices() -> dict[str, list[Found] | str]:
    """Return the devices that each driver with a `find` method sees, or the reason why it cannot search."""
    devices: dict[str, list[Found] | str] = {}
    for name in driver_names():
        try:
            driver = _load_driver_class(name)
            if hasattr(driver, "find"):
                devices[name] = driver.find()
        except DeviceError as error:
            devices[name] = str(error)
    return devices
