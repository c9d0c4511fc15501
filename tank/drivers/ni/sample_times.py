"""When the samples of each input are really taken: after a multiplexer, behind a filter, or on a slow module."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from nidaqmx.constants import DigitalWidthUnits
from nidaqmx.system import Device

from ....plumbing import Floats, Notice, join_names
from ...setup.model import Tank
from ..interface import RATE_STEP_TOLERANCE
from .errors import optional_property
from .modules import card_of, group_by_card

REPEATED_SAMPLES = "repeated_samples"
# A channel must change its value this many times before repeated samples can be recognised.
MIN_CHANGES = 50
# Of NI's converters, only the delta-sigma ones have a lowest rate above this (Hz).
_DELTA_SIGMA_RATE = 10.0
_SLOW_MODULE_REMEDY = "Lower the rate, or use a faster module."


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


def slow_module_notices(cards: Mapping[str, CardDescription], rates: Mapping[str, float]) -> list[Notice]:
    """Return a warning for each module that is slower than the rate (Hz) at which its samples are stored."""
    notices = []
    for name, card in cards.items():
        rate = rates[name]
        if card["highest_rate"] and rate > (1 + RATE_STEP_TOLERANCE) * card["highest_rate"]:
            message = (
                f"{name} ({card['model']}) measures these inputs only {card['highest_rate']:.4g} times per second, "
                f"but the sampling rate is {rate:.6g} Hz. The module therefore repeats samples, and its values are up "
                f"to {1 / card['highest_rate']:.2g} s old. {_SLOW_MODULE_REMEDY}"
            )
            notices.append(Notice(REPEATED_SAMPLES, message))
    return notices


def filter_delay_notices(cards: Mapping[str, CardDescription], tank: Tank) -> list[Notice]:
    """Return a warning if different modules are combined, and nobody says how late a filter makes some samples."""
    if len({card["model"] for card in cards.values()}) == 1:
        return []
    with_stated_delay = {(each.channel or "").strip() for each in tank.channels if each.delay is not None}
    with_unknown_delay = []
    for name, card in cards.items():
        is_delta_sigma = (card["lowest_rate"] or 0) > _DELTA_SIGMA_RATE
        unreported = {terminal for terminal, delay in card["filter_delay"].items() if delay is None}
        if is_delta_sigma and unreported - with_stated_delay:
            with_unknown_delay.append(f"{name} ({card['model']})")
    if not with_unknown_delay:
        return []
    message = (
        f"The filter of {join_names(with_unknown_delay)} delays its samples, and NI's driver does not say by "
        "how much. Celerity, Kr and phases between different modules may be wrong. Wire all probes to modules of one "
        "kind, and give each [[channel]] on such a module the input delay from its data sheet as `delay`."
    )
    return [Notice("filter_delay_unknown", message)]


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
        f"{_SLOW_MODULE_REMEDY}"
    )
    return [Notice(REPEATED_SAMPLES, message)]
