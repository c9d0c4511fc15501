"""What each of NI's cards and modules can measure. A terminal is a name such as `Dev1/ai0`."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from nidaqmx.constants import Coupling, TerminalConfiguration, UsageTypeAI
from nidaqmx.system import Device, PhysicalChannel

from .errors import optional_property
from .settings import InputKind, Range

# The wirings are in order of preference.
WIRINGS = {
    "differential": TerminalConfiguration.DIFF,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
# NI's driver does not report the next two facts, so they are from the data sheets.
# This is the frequency (Hz) at which AC coupling weakens a signal by 3 dB.
_AC_CUTOFFS = {"9230": 0.1, "9232": 0.1, "9233": 0.5, "9234": 0.5}
# These modules have a slow mode, in which they may convert only once or twice a second, and a fast one.
_WITH_FAST_MODE = ("9207", "9208", "9209", "9219")


def card_of(terminal: str) -> str:
    """Return the name of a terminal's card, such as `Dev1` for `/Dev1/ai0`."""
    return terminal.strip("/").split("/")[0]


def group_by_card(terminals: Iterable[str]) -> dict[str, list[str]]:
    """Return the terminals of each card, in their original order."""
    groups: dict[str, list[str]] = {}
    for terminal in terminals:
        groups.setdefault(card_of(terminal), []).append(terminal)
    return groups


@dataclass(frozen=True, kw_only=True)
class Module:
    """What a card or a module reports that it can do. A list that it does not report is empty.

    Attributes
    ----------
    ranges : dict
        The ranges of each kind of input, in V, mV/V or mA. Only a module with its own shunts has ranges of current.
    bridge_supplies, iepe_supplies : list of (float, float)
        The excitation that it can give, in V and in mA. A fixed value is a range whose ends are equal.
    """

    name: str
    model: str
    terminals: list[str]
    ranges: dict[InputKind, list[Range]]
    bridge_supplies: list[Range]
    iepe_supplies: list[Range]
    couplings: list[Coupling]

    def __str__(self) -> str:
        return f"{self.name} ({self.model})"

    @property
    def _number(self) -> str:
        """The four digits of the model, such as 9234."""
        match = re.search(r"\d{4}", self.model)
        return match[0] if match else ""

    @property
    def ac_cutoff(self) -> float | None:
        """The frequency (Hz) at which AC coupling weakens a signal by 3 dB, if it is known."""
        return _AC_CUTOFFS.get(self._number)

    @property
    def has_fast_mode(self) -> bool:
        """Whether its converter must be told to work at its highest speed."""
        return self._number in _WITH_FAST_MODE

    def kinds_of(self, terminal: str) -> list[InputKind]:
        """Return the kinds of input that a terminal can be with no further parts. The first is its usual kind."""
        types = _measurement_types(terminal)
        has_voltage = UsageTypeAI.VOLTAGE in types
        is_offered: dict[InputKind, object] = {
            "voltage": has_voltage,
            "current": UsageTypeAI.CURRENT in types and self.ranges["current"],
            "bridge": UsageTypeAI.BRIDGE in types and self.ranges["bridge"],
            "iepe": has_voltage and self.iepe_supplies and Coupling.AC in self.couplings,
        }
        return [kind for kind, offered in is_offered.items() if offered]


def _measurement_types(terminal: str) -> list[UsageTypeAI]:
    """Return what an input can measure. If it does not say, return every type, and leave it to NI's driver."""
    try:
        types = optional_property(lambda: PhysicalChannel(terminal.strip("/")).ai_meas_types)
    except ValueError:  # NI's driver is newer than the Python package, and lists a type that the package lacks.
        types = None
    return types or list(UsageTypeAI)


def supported_wirings(terminal: str) -> list[str]:
    """Return the wirings of an input. If it does not list any, return all, and leave the decision to NI's driver."""
    supported = optional_property(lambda: PhysicalChannel(terminal.strip("/")).ai_term_cfgs)
    return [name for name, wiring in WIRINGS.items() if not supported or wiring in supported]


def _read_ranges(read: Callable[[], list[float]], scale: float = 1.0) -> list[Range]:
    """Return a property that lists the two ends of each range in turn."""
    limits = [round(scale * limit, 9) for limit in optional_property(read) or []]
    return list(zip(limits[::2], limits[1::2], strict=True))


def _read_fixed_values(read: Callable[[], list[float]], scale: float = 1.0) -> list[Range]:
    """Return a property that lists single values, as ranges. Zero, which means off, is left out."""
    values = [round(scale * value, 9) for value in optional_property(read) or []]
    return [(value, value) for value in values if value]


def read_module(name: str) -> Module:
    """Ask NI's driver about a card or a module. This switches nothing on."""
    card = Device(name)
    voltage_ranges = _read_ranges(lambda: card.ai_voltage_rngs)
    fixed_supplies = _read_fixed_values(lambda: card.ai_voltage_int_excit_discrete_vals)
    adjustable_supplies = _read_ranges(lambda: card.ai_voltage_int_excit_range_vals)
    return Module(
        name=name,
        model=card.product_type,
        terminals=card.ai_physical_chans.channel_names,
        ranges={
            "voltage": voltage_ranges,
            "iepe": voltage_ranges,
            "current": _read_ranges(lambda: card.ai_current_rngs, 1000),
            "bridge": _read_ranges(lambda: card.ai_bridge_rngs, 1000),
        },
        bridge_supplies=fixed_supplies + adjustable_supplies,
        iepe_supplies=_read_fixed_values(lambda: card.ai_current_int_excit_discrete_vals, 1000),
        couplings=optional_property(lambda: card.ai_couplings) or [],
    )
