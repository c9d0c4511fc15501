"""The analogue inputs of NI's cards and modules.

The first part gives each input a wiring, a range and a coupling that it supports. The second finds when each input's
samples are really taken. A terminal is a name such as `Dev1/ai0`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from nidaqmx.constants import Coupling, DigitalWidthUnits, TerminalConfiguration
from nidaqmx.system import Device, PhysicalChannel

from ....plumbing import Floats, Notice, join_names
from ..interface import DeviceError
from .errors import optional_property

# A range is the lowest and the highest voltage.
VoltageRange = tuple[float, float]
DEFAULT_RANGE = (-10.0, 10.0)
# The wirings are in order of preference.
_WIRINGS = {
    "differential": TerminalConfiguration.DIFF,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
REPEATED_SAMPLES = "repeated_samples"
# A channel must change its value this many times before repeated samples can be recognised.
MIN_CHANGES = 50
# Of NI's converters, only the delta-sigma ones have a lowest rate above this (Hz).
_DELTA_SIGMA_RATE = 10.0


def card_of(terminal: str) -> str:
    """Return the name of a terminal's card, such as `Dev1` for `/Dev1/ai0`."""
    return terminal.strip("/").split("/")[0]


def group_by_card(terminals: Iterable[str]) -> dict[str, list[str]]:
    """Return the terminals of each card, in their original order."""
    groups: dict[str, list[str]] = {}
    for terminal in terminals:
        groups.setdefault(card_of(terminal), []).append(terminal)
    return groups


def _supported_wirings(terminal: str) -> list[str]:
    """Return the wirings of an input. If it does not list any, return all, and leave the decision to NI's driver."""
    supported = optional_property(lambda: PhysicalChannel(terminal.strip("/")).ai_term_cfgs)
    return [name for name, wiring in _WIRINGS.items() if not supported or wiring in supported]


def _choose_card_wiring(card: str, terminals: Sequence[str], stated: str | None) -> str:
    """Return one wiring for all of a card's inputs, because a differential input uses a second one as its negative."""
    supported = {terminal: _supported_wirings(terminal) for terminal in terminals}
    first_input = Device(card).ai_physical_chans.channel_names[0]
    has_fixed_wiring = len(_supported_wirings(first_input)) == 1
    offered = set().union(*supported.values())
    wiring = stated if stated and not has_fixed_wiring else next(name for name in _WIRINGS if name in offered)
    for terminal, wirings in supported.items():
        if wiring not in wirings:
            raise DeviceError(
                f"{terminal} cannot be {wiring}. Give `wiring` under [device.nidaqmx] as the probes are wired "
                f"({' or '.join(wirings)}), or use another input."
            )
    return wiring


def choose_wirings(inputs: Sequence[str], stated: str | None) -> dict[str, str]:
    """Return the wiring of each input. A module whose wiring is fixed keeps it, whatever is `stated`."""
    by_card = {card: _choose_card_wiring(card, terminals, stated) for card, terminals in group_by_card(inputs).items()}
    return {terminal: by_card[card_of(terminal)] for terminal in inputs}


def _choose_card_range(card: str, wanted: VoltageRange) -> VoltageRange:
    """Return the `wanted` range if the card can measure all of it, and otherwise the card's widest."""
    limits = optional_property(lambda: Device(card).ai_voltage_rngs) or []
    ranges = list(zip(limits[::2], limits[1::2], strict=True))
    if any(low <= wanted[0] and wanted[1] <= high for low, high in ranges):
        return wanted
    return max(ranges, key=lambda volts: volts[1] - volts[0], default=wanted)


def choose_ranges(inputs: Sequence[str], stated: VoltageRange | None) -> dict[str, VoltageRange]:
    """Return the range to request for each input. A range that is `stated` must suit at least one of the modules."""
    by_card = {card: _choose_card_range(card, stated or DEFAULT_RANGE) for card in group_by_card(inputs)}
    if stated and stated not in by_card.values():
        widest = ", ".join(f"{card} measures {low:g} to {high:g} V" for card, (low, high) in by_card.items())
        raise DeviceError(
            f"The card does not support a range of {stated[0]:g} to {stated[1]:g} V: {widest}. "
            "Change `range` under [device.nidaqmx], or leave it out."
        )
    return {terminal: by_card[card_of(terminal)] for terminal in inputs}


def add_inputs(
    task: Any, wirings: Mapping[str, str], ranges: Mapping[str, VoltageRange], probes: Sequence[str]
) -> dict[str, Any]:
    """Add each input to the task, and return the task's channels by terminal. `probes` are the wave probes' inputs.

    Modules for sound and vibration can have AC coupling, which would remove the level and weaken the waves.
    """
    channels = {}
    for terminal, wiring in wirings.items():
        low, high = ranges[terminal]
        channel = task.ai_channels.add_ai_voltage_chan(terminal, "", _WIRINGS[wiring], low, high)
        card = Device(card_of(terminal))
        couplings = optional_property(lambda card=card: card.ai_couplings) or []
        if Coupling.AC in couplings and Coupling.DC in couplings:
            channel.ai_coupling = Coupling.DC
        elif Coupling.AC in couplings and terminal in probes:
            raise DeviceError(
                f"{card.name} ({card.product_type}) has only AC coupling, so it cannot measure a water level. "
                "Wire the probes to another module."
            )
        channels[terminal] = channel
    return channels


class CardDescription(TypedDict):
    """What a card reports about itself, as a run file stores it. Rates are in Hz, and delays are in seconds.

    `convert_rate` is the rate at which a multiplexed card steps from one input to the next.
    """

    model: str
    serial_number: str | None
    simulated: bool
    convert_rate: float | None
    lowest_rate: float | None
    highest_rate: float | None
    filter_delay: dict[str, float | None]


def _filter_delay(channel: Any, rate: float) -> float | None:
    """Return the time (s) by which an input's digital filter delays its samples, or None if it is not reported."""
    delay = optional_property(lambda: channel.ai_filter_delay)
    if delay is None:
        return None
    if optional_property(lambda: channel.ai_remove_filter_delay):
        return 0.0
    unit = optional_property(lambda: channel.ai_filter_delay_units)
    if unit == DigitalWidthUnits.SECONDS:
        return float(delay)
    if unit == DigitalWidthUnits.SAMPLE_CLOCK_PERIODS:
        return float(delay / rate)
    return None


def _describe_card(name: str, channels: Mapping[str, Any], timing: Any, rate: float) -> CardDescription:
    card = Device(name)
    simultaneous = optional_property(lambda: card.ai_simultaneous_sampling_supported)
    serial_number = optional_property(lambda: card.serial_num)
    single_channel_limit = optional_property(lambda: card.ai_max_single_chan_rate)
    multi_channel_limit = optional_property(lambda: card.ai_max_multi_chan_rate) if len(channels) > 1 else None
    if multi_channel_limit and not simultaneous:
        multi_channel_limit /= len(channels)  # The inputs share one converter.
    rate_limits = [limit for limit in (single_channel_limit, multi_channel_limit) if limit]
    return {
        "model": card.product_type,
        "serial_number": f"{serial_number:X}" if serial_number else None,
        "simulated": bool(optional_property(lambda: card.is_simulated)),
        "convert_rate": None if simultaneous else optional_property(lambda: timing.ai_conv_rate),
        "lowest_rate": optional_property(lambda: card.ai_min_rate),
        "highest_rate": min(rate_limits, default=None),
        "filter_delay": {terminal: _filter_delay(channel, rate) for terminal, channel in channels.items()},
    }


def describe_cards(task: Any, channels: Mapping[str, Any], rate: float) -> dict[str, CardDescription]:
    """Return the description of each card by its name. `channels` are the task's channels by terminal."""
    groups = group_by_card(channels)
    cards = {}
    for name, terminals in groups.items():
        # Each module in a chassis has a converter of its own.
        timing = task.timing[name] if len(groups) > 1 else task.timing
        cards[name] = _describe_card(name, {terminal: channels[terminal] for terminal in terminals}, timing, rate)
    return cards


def input_lags(inputs: Sequence[str], cards: Mapping[str, CardDescription]) -> dict[str, float]:
    """Return how long (s) after its nominal time each input's sample is really taken.

    A multiplexed card converts its inputs one after another, which is a positive lag. A filter delivers values from
    an earlier time, which is a negative lag.
    """
    earlier_inputs = Counter[str]()
    lags = {}
    for terminal in inputs:
        name = card_of(terminal)
        card = cards[name]
        multiplexer_lag = earlier_inputs[name] / card["convert_rate"] if card["convert_rate"] else 0.0
        lags[terminal] = multiplexer_lag - (card["filter_delay"][terminal] or 0.0)
        earlier_inputs[name] += 1
    return lags


def card_notices(cards: Mapping[str, CardDescription], rate: float) -> list[Notice]:
    """Return warnings about modules whose samples are not taken at the times that the task gives them."""
    notices = []
    with_unknown_delay = []
    for name, card in cards.items():
        if card["highest_rate"] and rate > 1.001 * card["highest_rate"]:
            message = (
                f"{name} ({card['model']}) measures these inputs only {card['highest_rate']:.4g} times per second, "
                f"but the sampling rate is {rate:.6g} Hz. The module therefore repeats samples, and its values are up "
                f"to {1 / card['highest_rate']:.2g} s old. Lower the rate under [record], or use a faster module."
            )
            notices.append(Notice(REPEATED_SAMPLES, message))
        is_delta_sigma = (card["lowest_rate"] or 0) > _DELTA_SIGMA_RATE
        if is_delta_sigma and None in card["filter_delay"].values():
            with_unknown_delay.append(f"{name} ({card['model']})")
    has_different_models = len({card["model"] for card in cards.values()}) > 1
    if with_unknown_delay and has_different_models:
        message = (
            f"The filter of {join_names(with_unknown_delay)} delays its samples, and NI's driver does not say by "
            "how much. Celerity, Kr and phases between different modules may be wrong. "
            "Wire all probes to modules of one kind."
        )
        notices.append(Notice("filter_delay_unknown", message))
    return notices


def repeat_factor(volts: Floats) -> float | None:
    """Return how many times a channel gives each value, because its converter is slower than the sample clock.

    The result is 1 if it does not repeat values regularly, and None if it has changed too seldom to tell. A quiet
    input repeats values too. But it does so at no regular pace, and moves by its smallest step about as often.
    """
    steps = np.abs(np.diff(volts))
    changes = np.flatnonzero(steps > 0)
    if changes.size < MIN_CHANGES:
        return None
    run_lengths = np.diff(changes)
    regular_lengths = run_lengths[np.abs(run_lengths - np.median(run_lengths)) <= 1]
    repeated_count = np.sum(regular_lengths > 1)
    smallest_step_count = np.sum(steps[changes] < 1.5 * steps[changes].min())
    is_mostly_regular = regular_lengths.size > 0.95 * run_lengths.size
    repeats_often = repeated_count > max(4 * smallest_step_count, 0.1 * run_lengths.size)
    repeats_always = regular_lengths.size == run_lengths.size and run_lengths.min() > 1
    return float(regular_lengths.mean()) if (is_mostly_regular and repeats_often) or repeats_always else 1.0


def repeated_sample_notices(names: Sequence[str], volts: Floats, rate: float) -> list[Notice]:
    """Return a warning if the samples themselves show that a module repeats its values."""
    factors = {name: repeat_factor(row) or 1 for name, row in zip(names, volts, strict=True)}
    slow_channels = [name for name, factor in factors.items() if factor > 1]
    if not slow_channels:
        return []
    true_rate = rate / max(factors.values())
    message = (
        f"The values of {join_names(slow_channels)} change only about {true_rate:.3g} times per second, but the "
        f"sampling rate is {rate:.6g} Hz. The module repeats samples, so values are up to {1 / true_rate:.2g} s old. "
        "Lower the rate under [record], or use a faster module."
    )
    return [Notice(REPEATED_SAMPLES, message)]
