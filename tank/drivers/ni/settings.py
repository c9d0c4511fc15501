"""The table [device.nidaqmx] of the tank file, and its tables [device.nidaqmx.inputs.NAME]."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ....plumbing import InputError, join_names
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import NotNegative, Number, Positive, TomlTable, in_lower_case, setting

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
    """A table [device.nidaqmx.inputs.NAME], which says how one sensor is connected."""

    kind: Annotated[InputKind, _ANY_CASE] | None = setting(
        "the kind of input",
        default=None,
        unset="found from the other keys and the module",
        more="It is `bridge` if `bridge` is given, and `current` if `shunt` is. Otherwise it is `voltage`, if the "
        "input has that, or else the kind that it has. `iepe` is never assumed.",
    )
    wiring: Wiring | None = setting(
        "how the signal is wired to this input", default=None, unset="that of the card", more="A bridge has none."
    )
    range: _StatedRange | None = setting(
        "the range to cover, in the raw unit: 2 for ±2, or the lowest and the highest value",
        default=None,
        unset="by the kind of input",
    )
    excitation: Positive | None = setting(
        "the supply, in volts for a bridge and in milliamperes for an IEPE sensor",
        default=None,
        more="Both of these kinds require it.",
    )
    bridge: Annotated[Literal["full", "half", "quarter"], _ANY_CASE] | None = setting(
        "the kind of bridge", default=None, unset="full"
    )
    supply: Annotated[Literal["internal", "external"], _ANY_CASE] | None = setting(
        "what supplies a bridge",
        default=None,
        unset="internal",
        more="Give `external` if you supply it yourself. `excitation` is then the voltage of your supply.",
    )
    resistance: Positive | None = setting(
        "the resistance of one gauge of a bridge",
        default=None,
        unit="Ω",
        unset="350",
        more="A quarter bridge requires it.",
    )
    shunt: Positive | None = setting(
        "the resistor that you have wired across a voltage input, to measure a current",
        default=None,
        unit="Ω",
        unset="the module's own",
    )
    coupling: Annotated[Literal["ac", "dc"], _ANY_CASE] | None = setting(
        "the coupling of an IEPE sensor",
        default=None,
        unset="ac",
        more="`dc` keeps the sensor's bias, and needs a range as wide as that of the NI 9230 or 9232.",
    )


class NiSettings(TomlTable):
    """The table [device.nidaqmx]. Its `wiring` and `range` hold for the voltage inputs that have none of their own."""

    wiring: Wiring | None = setting(
        "how the signals are wired to the card",
        default=None,
        unset="the first that the card supports",
        more="NI calls this the terminal configuration. A module with a fixed wiring keeps it.",
    )
    range: _StatedRange | None = setting(
        "the input range: 5 for ±5 V, or the lowest and the highest value",
        default=None,
        unit="V",
        unset="10",
        more="A module that cannot reach it uses its widest range. A `range` that no module can reach is refused.",
    )
    trigger: Annotated[str, Field(min_length=1)] | None = setting(
        "a digital start trigger, such as /Dev1/PFI0",
        default=None,
        more="The run waits for the trigger. In the monitor, the live signal waits for the trigger, and runs begin "
        "later.",
    )
    edge: Literal["rising", "falling"] = setting("the edge of that trigger", default="rising")
    settle: Annotated[NotNegative, Field(le=600)] | None = setting(
        "the time from switching the inputs on to the first sample",
        default=None,
        unit="s",
        unset="0, or longer with IEPE sensors",
        more="The paddle waits too.",
    )
    inputs: dict[str, InputSettings] = setting(
        "a table for each sensor that needs settings of its own",
        default_factory=dict,
        more="See [bridges, current loops and IEPE "
        "sensors](../tasks/hardware.md#bridges-current-loops-and-iepe-sensors).",
    )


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
