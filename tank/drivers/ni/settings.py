"""The table [device.nidaqmx] of the tank file, and its tables [device.nidaqmx.inputs.NAME]."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ....plumbing import InputError, join_names
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import NotNegative, Number, Positive, TomlTable, in_lower_case

InputKind = Literal["voltage", "bridge", "current", "iepe"]
Wiring = Literal["differential", "rse", "nrse", "pseudodifferential"]
# A range is the lowest and the highest value, in the unit of its input.
Range = tuple[float, float]
_ANY_CASE = BeforeValidator(in_lower_case)


def _expand_symmetric_range(limit: Any) -> Any:
    return (-limit, limit) if isinstance(limit, int | float) else limit


def _check_order(limits: Range) -> Range:
    if limits[0] >= limits[1]:
        raise ValueError("give a positive number, or the lowest value and then the highest, as in [0, 5]")
    return limits


_StatedRange = Annotated[tuple[Number, Number], BeforeValidator(_expand_symmetric_range), AfterValidator(_check_order)]


class InputSettings(TomlTable):
    """A table [device.nidaqmx.inputs.NAME], which says how one sensor is connected.

    `excitation` is in volts for a bridge, and in milliamperes for an IEPE sensor. `resistance` and `shunt` are in ohms.
    """

    kind: Annotated[InputKind, _ANY_CASE] | None = None
    wiring: Wiring | None = None
    range: _StatedRange | None = None
    excitation: Positive | None = None
    bridge: Annotated[Literal["full", "half", "quarter"], _ANY_CASE] | None = None
    supply: Annotated[Literal["internal", "external"], _ANY_CASE] | None = None
    resistance: Positive | None = None
    shunt: Positive | None = None
    coupling: Annotated[Literal["ac", "dc"], _ANY_CASE] | None = None


class NiSettings(TomlTable):
    """The table [device.nidaqmx]. Its `wiring` and `range` hold for the voltage inputs that have none of their own."""

    wiring: Wiring | None = None
    range: _StatedRange | None = None
    trigger: Annotated[str, Field(min_length=1)] | None = None
    edge: Literal["rising", "falling"] = "rising"
    settle: Annotated[NotNegative, Field(le=600)] | None = None
    inputs: dict[str, InputSettings] = Field(default_factory=dict)


def input_table(name: str) -> str:
    """Return the heading of a sensor's table, as the user must write it."""
    is_bare_key = name.isascii() and name.replace("_", "").replace("-", "").isalnum()
    return f"[device.nidaqmx.inputs.{name}]" if is_bare_key else f'[device.nidaqmx.inputs."{name}"]'


def read_settings(tank: Tank) -> NiSettings:
    """Return the tank's [device.nidaqmx]. Raise InputError if it has a table for a sensor that is not recorded."""
    settings = driver_settings(tank, NiSettings)
    names = [sensor.name for sensor in tank.sensors]
    for name in settings.inputs:
        if name not in names:
            raise InputError(
                f"{tank.source}, {input_table(name)}: no recorded probe or channel has this name. "
                f"The names are {join_names(names)}."
            )
    return settings
