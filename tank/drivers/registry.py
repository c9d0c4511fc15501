"""Finding drivers, ours and a lab's own alike, through their entry points."""

from difflib import get_close_matches
from typing import Any

from ...plumbing import InputError, join_names
from ..setup.model import Tank
from .interface import DeviceError, Driver, Found

GROUP = "wavetank.drivers"


def _installed() -> Any:
    from importlib.metadata import entry_points  # slow to import, and only recording needs it

    return entry_points(group=GROUP)


def driver_names() -> list[str]:
    """The drivers that are installed."""
    return sorted(_installed().names)


def _load(name: str) -> Any:
    try:
        return _installed()[name].load()
    except Exception as error:  # another package's import can fail in any way
        raise DeviceError(f"The driver {name} cannot be loaded ({error!r}). Install its package again.") from error


def make_driver(tank: Tank) -> Driver:
    """The tank's driver, not yet started."""
    names = driver_names()
    for name in (tank.device.driver, *(tank.device.model_extra or {})):
        nearest = get_close_matches(name.lower(), names, n=1)
        if name not in names and (nearest or name == tank.device.driver):
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The installed drivers are {join_names(names)}."
            raise InputError(f"{tank.source}, [device]: there is no driver {name!r}. {hint}")
    if not tank.sensors:
        raise InputError(f"{tank.source} lists no probe. Add a [[probe]] table with a name and an x for each.")
    return _load(tank.device.driver)(tank)


def find_devices() -> dict[str, list[Found] | str]:
    """What each driver that can look sees, or why it cannot look."""
    seen: dict[str, list[Found] | str] = {}
    for name in driver_names():
        try:
            if find := getattr(_load(name), "find", None):
                seen[name] = find()
        except DeviceError as error:
            seen[name] = str(error)
    return seen
