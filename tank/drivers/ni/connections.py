"""Choosing the kind, the wiring, the range and the excitation of each input, from the tank file and its module.

Nothing here touches a sensor, so all that is refused here is refused before any excitation is on. An excitation has no
default, and it is never rounded to one that the module has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose

from nidaqmx.constants import Coupling

from ....plumbing import join_names
from ..interface import DeviceError
from .modules import Module, card_of, group_by_card, read_module, supported_wirings
from .settings import InputKind, InputSettings, NiSettings, Range, input_table

DEFAULT_RANGE = (-10.0, 10.0)
# This is the range (mA) of a current loop.
LOOP_RANGE = (4.0, 20.0)
UNITS: dict[InputKind, str] = {"voltage": "V", "bridge": "mV/V", "current": "mA", "iepe": "V"}
_KEYS_OF_KIND: dict[InputKind, set[str]] = {
    "voltage": {"wiring"},
    "bridge": {"excitation", "bridge", "supply", "resistance"},
    "current": {"wiring", "shunt"},
    "iepe": {"wiring", "excitation", "coupling"},
}
# This resistance (ohms) is given to NI's driver for a full or a half bridge. The ratio does not depend on it.
_USUAL_BRIDGE_OHMS = 350.0
# An IEPE sensor's signal rides on a steady voltage of up to about this much.
_IEPE_BIAS_VOLTS = 14.0
# An external shunt gets a range that is wider by this factor if there is one, since a loop can pass 20 mA a little.
_SHUNT_HEADROOM = 1.1


@dataclass(frozen=True, kw_only=True)
class Connection:
    """How one sensor is connected, with every default filled in. The keys are those of `InputSettings`.

    `range` is the range to request, in `unit`. It is None for a bridge that is to have the widest that it can.
    """

    name: str
    terminal: str
    module: Module
    kind: InputKind
    wiring: str = ""
    range: Range | None = None
    excitation: float | None = None
    bridge: str | None = None
    supply: str | None = None
    resistance: float | None = None
    shunt: float | None = None
    coupling: str | None = None
    is_loop: bool = False

    @property
    def unit(self) -> str:
        """The unit in which the samples are stored."""
        return UNITS[self.kind]

    @property
    def scale(self) -> float:
        """The factor from what NI's driver gives to `unit`. It gives amperes, or the volts across an external shunt."""
        return 1000 / (self.shunt or 1) if self.kind == "current" else 1.0

    @property
    def passes_static(self) -> bool:
        """Whether a steady value at the sensor is measured."""
        return self.kind != "iepe" and self.coupling != "ac"

    def refusal(self, cause: str) -> DeviceError:
        """Return the error for something that this sensor's table asks for, or lacks."""
        return DeviceError(f"{input_table(self.name)}: {cause}")


def _alternatives(texts: Sequence[str]) -> str:
    return f"{', '.join(texts[:-1])} or {texts[-1]}" if len(texts) > 1 else "".join(texts)


def _describe_ranges(ranges: Sequence[Range], unit: str) -> str:
    """Return words such as `2.5, 3.3 or 5 V`, or `-5 to 5 V`."""
    texts = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ranges]
    return f"{_alternatives(texts)} {unit}"


def _covers(ranges: Sequence[Range], wanted: Range) -> bool:
    return any(low <= wanted[0] and wanted[1] <= high for low, high in ranges)


def widest_first(ranges: Sequence[Range]) -> list[Range]:
    """Return the ranges, sorted from the widest to the narrowest."""
    return sorted(ranges, key=lambda limits: limits[0] - limits[1])


def _choose_kind(name: str, terminal: str, module: Module, stated: InputSettings) -> InputKind:
    """Return the kind of input. Raise DeviceError if the terminal cannot be one, or if a key is for another kind."""
    offered = module.kinds_of(terminal)
    if not offered:
        raise DeviceError(f"{module} has no voltage, bridge, current or IEPE input. Wire {name} to another module.")
    implied_kind = "bridge" if stated.bridge else "current" if stated.shunt else offered[0]
    kind = stated.kind or implied_kind
    table = input_table(name)
    if kind == "current" and stated.shunt:
        if "voltage" not in offered:
            raise DeviceError(f"{table}: {module} cannot measure the voltage across a shunt. Remove `shunt`.")
    elif kind == "current" and kind not in offered and "voltage" in offered:
        raise DeviceError(
            f"{table}: {terminal} on {module} has no shunt of its own. Wire a resistor across the input, and give its "
            "resistance in ohms, as in shunt = 249."
        )
    elif kind not in offered:
        raise DeviceError(
            f'{table}: {terminal} on {module} cannot have kind = "{kind}", only {_alternatives(offered)}. '
            "Change `kind`, or wire the sensor to another module."
        )
    for key in stated.model_dump(exclude_none=True, exclude={"kind", "range"}):
        if key not in _KEYS_OF_KIND[kind]:
            kinds = [f'"{other}"' for other, keys in _KEYS_OF_KIND.items() if key in keys]
            raise DeviceError(
                f'{table}: `{key}` is not for an input of kind "{kind}". '
                f"Remove it, or give kind = {_alternatives(kinds)}."
            )
    return kind


def _check_excitation(connection: Connection, supplies: Sequence[Range], unit: str) -> None:
    """Raise DeviceError unless the excitation is stated, and is one that the module can give."""
    excitation = connection.excitation
    offer = f"can supply {_describe_ranges(supplies, unit)}" if supplies else "has no supply of its own"
    if excitation is None:
        raise connection.refusal(
            f"`excitation` is missing. {connection.module} {offer}. Too much can destroy a sensor, so there is no "
            "default. Give the value from the sensor's data sheet."
        )
    is_offered = any(low <= excitation <= high or isclose(excitation, low) for low, high in supplies)
    if not is_offered and connection.supply != "external":
        other_remedy = ', or wire a supply of your own and give supply = "external"' if unit == "V" else ""
        raise connection.refusal(
            f"{connection.module} {offer}, but excitation = {excitation:g}. "
            f"Give a value that the module has and the sensor's data sheet allows{other_remedy}."
        )


def _check_range(connection: Connection, wanted: Range, ranges: Sequence[Range]) -> None:
    """Raise DeviceError if the module lists its ranges, and none of them covers the `wanted` one."""
    if ranges and not _covers(ranges, wanted):
        with_shunt = f" with a shunt of {connection.shunt:g} ohms" if connection.shunt else ""
        remedy = "Use a smaller shunt." if connection.shunt else "Change `range`, or leave it out."
        raise connection.refusal(
            f"{connection.module} measures {_describe_ranges(widest_first(ranges)[:1], connection.unit)} at most"
            f"{with_shunt}, and not {_describe_ranges([wanted], connection.unit)}. {remedy}"
        )


def _complete_voltage(connection: Connection, common_range: Range | None) -> Connection:
    """Fill in a voltage input. If its module cannot reach the range that is common to all, it gets its widest."""
    ranges = connection.module.ranges["voltage"]
    if connection.range:
        _check_range(connection, connection.range, ranges)
        return connection
    wanted = common_range or DEFAULT_RANGE
    if ranges and not _covers(ranges, wanted):
        wanted = widest_first(ranges)[0]
    return replace(connection, range=wanted)


def _complete_bridge(connection: Connection) -> Connection:
    _check_excitation(connection, connection.module.bridge_supplies, "V")
    if connection.bridge == "quarter" and not connection.resistance:
        raise connection.refusal("a quarter bridge needs the gauge's resistance in ohms, as in resistance = 350.")
    if connection.range:
        _check_range(connection, connection.range, connection.module.ranges["bridge"])
    return replace(
        connection,
        bridge=connection.bridge or "full",
        supply=connection.supply or "internal",
        resistance=connection.resistance or _USUAL_BRIDGE_OHMS,
    )


def _complete_current(connection: Connection) -> Connection:
    wanted = connection.range or LOOP_RANGE
    is_loop = wanted[0] >= LOOP_RANGE[0]
    if not connection.shunt:
        _check_range(connection, wanted, connection.module.ranges["current"])
        return replace(connection, range=wanted, is_loop=is_loop)
    scale = connection.scale
    ranges = [(scale * low, scale * high) for low, high in connection.module.ranges["voltage"]]
    _check_range(connection, wanted, ranges)
    with_headroom = (wanted[0], _SHUNT_HEADROOM * wanted[1])
    return replace(connection, range=with_headroom if _covers(ranges, with_headroom) else wanted, is_loop=is_loop)


def _complete_iepe(connection: Connection) -> Connection:
    module = connection.module
    _check_excitation(connection, module.iepe_supplies, "mA")
    ranges = module.ranges["iepe"]
    wanted = connection.range or next(iter(widest_first(ranges)), DEFAULT_RANGE)
    _check_range(connection, wanted, ranges)
    if connection.coupling == "dc" and (Coupling.DC not in module.couplings or wanted[1] < _IEPE_BIAS_VOLTS):
        raise connection.refusal(
            f'with coupling = "dc" the input must measure the sensor\'s bias of up to {_IEPE_BIAS_VOLTS:g} V, '
            f"which {module} cannot do with a range of {_describe_ranges([wanted], 'V')}. Remove `coupling`."
        )
    return replace(connection, range=wanted, coupling=connection.coupling or "ac", supply="internal")


def _with_level_passed(connection: Connection) -> Connection:
    """Choose DC coupling on a module for sound and vibration, if it has it. AC coupling would remove the level."""
    couplings = connection.module.couplings
    if Coupling.AC not in couplings:
        return connection
    return replace(connection, coupling="dc" if Coupling.DC in couplings else "ac")


def _connect(name: str, terminal: str, module: Module, settings: NiSettings) -> Connection:
    """Return the connection of one sensor. Its wiring is only filled in if the sensor's own table gives it."""
    stated = settings.inputs.get(name, InputSettings())
    kind = _choose_kind(name, terminal, module, stated)
    keys = stated.model_dump(exclude_none=True, exclude={"kind"})
    connection = Connection(name=name, terminal=terminal, module=module, kind=kind, **keys)
    match kind:
        case "voltage":
            return _with_level_passed(_complete_voltage(connection, settings.range))
        case "bridge":
            return _complete_bridge(connection)
        case "current":
            return _with_level_passed(_complete_current(connection))
        case "iepe":
            return _complete_iepe(connection)


def _check_common_range(connections: Sequence[Connection], settings: NiSettings) -> None:
    """Raise DeviceError if the `range` under [device.nidaqmx] suits none of the modules for which it is meant."""
    with_own_range = {name for name, stated in settings.inputs.items() if stated.range}
    ranges = {
        each.module.name: each.range
        for each in connections
        if each.kind == "voltage" and each.range and each.name not in with_own_range
    }
    if settings.range and ranges and settings.range not in ranges.values():
        widest = ", ".join(f"{card} measures {_describe_ranges([limits], 'V')}" for card, limits in ranges.items())
        raise DeviceError(
            f"The card does not support a range of {_describe_ranges([settings.range], 'V')}: {widest}. "
            "Change `range` under [device.nidaqmx], or leave it out."
        )


def _common_wiring(module: Module, terminals: Sequence[str], stated: str | None) -> str:
    """Return one wiring for these inputs of a card. A module whose wiring is fixed keeps it, whatever is `stated`."""
    supported = {terminal: supported_wirings(terminal) for terminal in terminals}
    first_wirings = supported_wirings(module.terminals[0])
    offered = [wiring for wiring in first_wirings if any(wiring in wirings for wirings in supported.values())]
    wiring = stated if stated and len(first_wirings) > 1 else (offered or supported[terminals[0]])[0]
    for terminal, wirings in supported.items():
        if wiring not in wirings:
            raise DeviceError(
                f"{terminal} cannot be {wiring}. Give `wiring` under [device.nidaqmx] as the probes are wired "
                f"({' or '.join(wirings)}), or use another input."
            )
    return wiring


def _check_negative_inputs(module: Module, connections: Sequence[Connection]) -> None:
    """Raise DeviceError if a sensor is on the input that a differential sensor uses as its negative.

    The inputs that can be differential are paired, in order, with those that cannot.
    """
    if len({each.wiring for each in connections}) == 1:
        return
    positives = [terminal for terminal in module.terminals if "differential" in supported_wirings(terminal)]
    negatives = [terminal for terminal in module.terminals if terminal not in positives]
    by_terminal = {each.terminal.strip("/").casefold(): each for each in connections}
    for positive, negative in zip(positives, negatives, strict=False):
        pair = by_terminal.get(positive.casefold())
        other = by_terminal.get(negative.casefold())
        if pair and other and pair.wiring == "differential":
            raise DeviceError(
                f"{pair.name} is differential on {positive}, so {negative} is its negative side. "
                f"Wire {other.name} to another input, or change the `wiring` of {pair.name}."
            )


def _with_wirings(module: Module, connections: Sequence[Connection], stated: str | None) -> list[Connection]:
    """Return the connections of one module, each with its own wiring, or else with the one that they have in common."""
    for each in connections:
        supported = supported_wirings(each.terminal)
        if each.wiring and each.wiring not in supported:
            raise each.refusal(f"{each.terminal} on {module} cannot be {each.wiring}, only {_alternatives(supported)}.")
    undecided = [each.terminal for each in connections if not each.wiring]
    common = _common_wiring(module, undecided, stated) if undecided else ""
    wired = [replace(each, wiring=each.wiring or common) for each in connections]
    _check_negative_inputs(module, wired)
    return wired


def _check_probes(probes: Sequence[Connection]) -> None:
    """Raise DeviceError if a wave probe is on an input that removes the water level."""
    unfit = [probe for probe in probes if not probe.passes_static]
    if unfit:
        cause = "An IEPE input passes no steady signal" if unfit[0].kind == "iepe" else ""
        raise DeviceError(
            f"{cause or f'{unfit[0].module} has only AC coupling'}, so it cannot measure a water level. "
            f"Wire {join_names(probe.name for probe in unfit)} to another kind of input."
        )


def choose_connections(terminals: dict[str, str], settings: NiSettings, probe_count: int) -> list[Connection]:
    """Return the connection of each sensor, or raise DeviceError for the first thing that a module cannot do.

    `terminals` has each sensor's terminal by its name, and its first `probe_count` sensors are the wave probes.
    """
    modules = {card: read_module(card) for card in group_by_card(terminals.values())}
    unwired = [_connect(name, terminal, modules[card_of(terminal)], settings) for name, terminal in terminals.items()]
    _check_probes(unwired[:probe_count])
    _check_common_range(unwired, settings)
    wired: dict[str, Connection] = {}
    for module in modules.values():
        on_module = [each for each in unwired if each.module is module]
        wired |= {each.name: each for each in _with_wirings(module, on_module, settings.wiring)}
    return [wired[name] for name in terminals]
