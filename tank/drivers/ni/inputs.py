"""What NI's cards and modules say of themselves, and when each input's samples are really taken.

Giving each input a wiring, a range and a coupling that its card or module supports.

Seeing from the samples themselves that a converter is slower than the clock, and gives each value several times.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from nidaqmx.constants import Coupling, DigitalWidthUnits, TerminalConfiguration
from nidaqmx.system import Device, PhysicalChannel

from ....plumbing import Floats, Notice, join_names
from ..interface import DeviceError
from .errors import optional

REPEATED = "repeated_samples"
# Of NI's converters, only delta-sigma ones have a lowest rate above this (Hz).
_DELTA_SIGMA_RATE = 10.0


def card_of(terminal: str) -> str:
    """`Dev1` of `/Dev1/ai0`."""
    return terminal.strip("/").split("/")[0]


def _filter_delay(channel: Any, rate: float) -> float | None:
    """By how long (s) the input's digital filter holds its samples back."""
    if (delay := optional(lambda: channel.ai_filter_delay)) is None:
        return None
    if optional(lambda: channel.ai_remove_filter_delay):
        return 0.0
    seconds = {DigitalWidthUnits.SECONDS: 1.0, DigitalWidthUnits.SAMPLE_CLOCK_PERIODS: 1 / rate}
    unit = seconds.get(optional(lambda: channel.ai_filter_delay_units))  # type: ignore[arg-type]
    return None if unit is None else float(delay * unit)


class Card(TypedDict):
    """As a run file stores it. Rates are in Hz, and each input's delay is in seconds."""

    model: str
    serial_number: str | None
    simulated: bool
    convert_rate: float | None
    lowest_rate: float | None
    highest_rate: float | None
    filter_delay: dict[str, float | None]


def _describe(name: str, channels: Mapping[str, Any], timing: Any, rate: float) -> Card:
    card = Device(name)
    together = optional(lambda: card.ai_simultaneous_sampling_supported)
    serial = optional(lambda: card.serial_num)
    alone = optional(lambda: card.ai_max_single_chan_rate)
    shared = optional(lambda: card.ai_max_multi_chan_rate) if len(channels) > 1 else None
    rates = [each for each in (alone, shared and shared / (1 if together else len(channels))) if each]
    return {
        "model": card.product_type,
        "serial_number": f"{serial:X}" if serial else None,
        "simulated": bool(optional(lambda: card.is_simulated)),
        "convert_rate": None if together else optional(lambda: timing.ai_conv_rate),
        "lowest_rate": optional(lambda: card.ai_min_rate),
        "highest_rate": min(rates, default=None),
        "filter_delay": {terminal: _filter_delay(channel, rate) for terminal, channel in channels.items()},
    }


def describe_cards(task: Any, channels: Mapping[str, Any], rate: float) -> dict[str, Card]:
    """By name. `channels` are the task's own, by their terminals."""
    names = dict.fromkeys(map(card_of, channels))
    return {
        name: _describe(
            name,
            {terminal: channel for terminal, channel in channels.items() if card_of(terminal) == name},
            task.timing[name] if len(names) > 1 else task.timing,  # each module has a converter of its own
            rate,
        )
        for name in names
    }


def lags_of(inputs: Sequence[str], cards: Mapping[str, Card]) -> list[float]:
    """A multiplexed card converts its inputs one after another, and a filter gives each value late."""
    before, lags = Counter[str](), []
    for terminal in inputs:
        card = cards[name := card_of(terminal)]
        turn = before[name] / card["convert_rate"] if card["convert_rate"] else 0.0
        lags.append(turn - (card["filter_delay"][terminal] or 0.0))
        before[name] += 1
    return lags


def card_notices(cards: Mapping[str, Card], rate: float) -> list[Notice]:
    """On modules whose samples are not at the times that the task gives them."""
    notices, mixed = [], len({card["model"] for card in cards.values()}) > 1
    for name, card in cards.items():
        if card["highest_rate"] and rate > 1.001 * card["highest_rate"]:
            message = (
                f"{name} ({card['model']}) measures these inputs only {card['highest_rate']:.4g} times per second, "
                f"but the sampling rate is {rate:.6g} Hz. The module therefore repeats samples, and its values are up "
                f"to {1 / card['highest_rate']:.2g} s old. Lower the rate under [record], or use a faster module."
            )
            notices.append(Notice(REPEATED, message))
    unknown = [
        f"{name} ({card['model']})"
        for name, card in cards.items()
        if None in card["filter_delay"].values() and (card["lowest_rate"] or 0) > _DELTA_SIGMA_RATE
    ]
    if unknown and mixed:
        message = (
            f"The filter of {join_names(unknown)} delays its samples, and NI's driver does not say by how much. Celerity, "
            "Kr and phases between different modules may be wrong. Wire all probes to modules of one kind."
        )
        notices.append(Notice("filter_delay_unknown", message))
    return notices


# In the order in which they are preferred.
_WIRINGS = {
    "differential": TerminalConfiguration.DIFF,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
# The lowest and the highest voltage.
Range = tuple[float, float]
USUAL_RANGE = (-10.0, 10.0)


def _supported_wirings(terminal: str) -> list[str]:
    """An input that does not say is taken to support them all, which leaves the judgement to NI's driver."""
    supported = optional(lambda: PhysicalChannel(terminal.strip("/")).ai_term_cfgs)
    return [name for name, wiring in _WIRINGS.items() if not supported or wiring in supported]


def _wiring_of_card(card: str, terminals: Sequence[str], stated: str | None) -> str:
    """All inputs of a card get one wiring, because a differential input takes a second input as its negative half."""
    supported = {terminal: _supported_wirings(terminal) for terminal in terminals}
    first_input = Device(card).ai_physical_chans.channel_names[0]
    if len(_supported_wirings(first_input)) == 1:
        stated = None
    offered = [name for name in _WIRINGS if any(name in own for own in supported.values())]
    wiring = stated or offered[0]
    for terminal, own in supported.items():
        if wiring not in own:
            raise DeviceError(
                f"{terminal} cannot be {wiring}. Give `wiring` under [device.nidaqmx] as the probes are wired "
                f"({' or '.join(own)}), or use another input."
            )
    return wiring


def choose_wirings(inputs: Sequence[str], stated: str | None) -> dict[str, str]:
    """Return the wiring of each input. A module whose wiring is fixed keeps it, whatever is `stated`."""
    by_card = {}
    for card in dict.fromkeys(map(card_of, inputs)):
        terminals = [terminal for terminal in inputs if card_of(terminal) == card]
        by_card[card] = _wiring_of_card(card, terminals, stated)
    return {terminal: by_card[card_of(terminal)] for terminal in inputs}


def _range_of_card(card: str, wanted: Range) -> Range:
    """Return the `wanted` range if the card can measure all of it, and otherwise the card's widest."""
    limits = optional(lambda: Device(card).ai_voltage_rngs) or []
    ranges = list(zip(limits[::2], limits[1::2], strict=True))
    if any(low <= wanted[0] and wanted[1] <= high for low, high in ranges):
        return wanted
    return max(ranges, key=lambda volts: volts[1] - volts[0], default=wanted)


def choose_ranges(inputs: Sequence[str], stated: Range | None) -> dict[str, Range]:
    """Return the range to ask of each input. A range that is `stated` must suit at least one of the modules."""
    by_card = {card: _range_of_card(card, stated or USUAL_RANGE) for card in dict.fromkeys(map(card_of, inputs))}
    if stated and stated not in by_card.values():
        widest = ", ".join(f"{card} measures {low:g} to {high:g} V" for card, (low, high) in by_card.items())
        raise DeviceError(
            f"The card does not support a range of {stated[0]:g} to {stated[1]:g} V: {widest}. "
            "Change `range` under [device.nidaqmx], or leave it out."
        )
    return {terminal: by_card[card_of(terminal)] for terminal in inputs}


def add_inputs(task: Any, wirings: Mapping[str, str], ranges: Mapping[str, Range], probes: Sequence[str]) -> list[Any]:
    """Add each input to the task, and return the task's channels. `probes` are the inputs that measure the water.

    Modules for sound and vibration can have AC coupling, which would take away the level and weaken the waves.
    """
    channels = []
    for terminal, wiring in wirings.items():
        low, high = ranges[terminal]
        channel = task.ai_channels.add_ai_voltage_chan(terminal, "", _WIRINGS[wiring], low, high)
        card = Device(card_of(terminal))
        couplings = optional(lambda card=card: card.ai_couplings) or []
        if Coupling.AC in couplings and Coupling.DC in couplings:
            channel.ai_coupling = Coupling.DC
        elif Coupling.AC in couplings and terminal in probes:
            raise DeviceError(
                f"{card.name} ({card.product_type}) has only AC coupling, so it cannot measure a water level. "
                "Wire the probes to another module."
            )
        channels.append(channel)
    return channels


# This many changes of value are enough to judge by.
ENOUGH_CHANGES = 50


def times_given(volts: Floats) -> float | None:
    """How often a channel gives each value: 1 if it repeats none by rule, and None if it has changed too seldom to say.

    A quiet input repeats values too, but at no regular pace, and it moves by its smallest step about as often.
    """
    steps = np.abs(np.diff(volts))
    if (changes := np.flatnonzero(steps > 0)).size < ENOUGH_CHANGES:
        return None
    lasts = np.diff(changes)
    regular = lasts[np.abs(lasts - np.median(lasts)) <= 1]
    repeats, smallest = np.sum(regular > 1), np.sum(steps[changes] < 1.5 * steps[changes].min())
    by_rule = regular.size > 0.95 * lasts.size and repeats > max(4 * smallest, 0.1 * lasts.size)
    return float(regular.mean()) if by_rule or (regular.size == lasts.size and lasts.min() > 1) else 1.0
