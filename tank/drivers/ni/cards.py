"""What NI's cards and modules say of themselves, and when each input's samples are really taken."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from nidaqmx.constants import DigitalWidthUnits
from nidaqmx.system import Device

from ....plumbing import Notice, join_names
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
