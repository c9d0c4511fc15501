"""What the name of a column says: whether the column is time, and its unit."""

import re
from dataclasses import replace

from ..records.record import Channel
from ..setup.units import SECONDS_PER, name_key, unit_symbol

# `time_unit` returns this for a column that is named as time and has no unit.
UNSTATED_UNIT = "?"
_TIME_NAME = re.compile(
    r"(elapsed|rel|relative|unix|posix|epoch|date|flow|physical|solution|sim|simulation|model)?[ _.-]*"
    r"(t|time|times|time[ _]?stamps?|elapsed|x_value|tiempo|tempo|temps|zeit|tid|tijd|時間|時刻|时间)"
    r"(?:[ _/,]+(?:in )?(?P<unit>\w+))?",
    re.IGNORECASE,
)
_NAME_WITH_UNIT = re.compile(r"(?P<name>.*?\w)(?: in |[ _/,.]+)(?P<unit>mm|cm|m|mV|V|volts?)")


def is_time_name(label: str) -> bool:
    """Say whether a cell of a header names a time column. A unit in brackets or a number may follow the name."""
    if not _TIME_NAME.match(label):
        return False
    name = re.split(r"\s*[\[(]|\s+\S*\d", label)[0]
    return bool(_TIME_NAME.fullmatch(name))


def time_unit(channel: Channel) -> str | None:
    """Return the unit of a time column, UNSTATED_UNIT if it has none, and None for a column that is not time."""
    if channel.unit in SECONDS_PER:
        return channel.unit
    # A column may be named `seconds`. But `h` may be a depth, `min` a minimum and `ns` a number of samples.
    ambiguous = len(channel.name) <= 1 or channel.name.lower() in ("min", "ns")
    if unit_symbol(channel.name) in SECONDS_PER and not ambiguous:
        return unit_symbol(channel.name)
    match = _TIME_NAME.fullmatch(channel.name)
    if not match or (channel.unit and unit_symbol(channel.unit)):
        return None
    if not match["unit"]:
        return UNSTATED_UNIT
    unit = unit_symbol(match["unit"])
    return unit if unit in SECONDS_PER else None


def apply_unit_suffix(channel: Channel) -> Channel:
    """Give a channel such as `A_mm` its unit and the alias `A`. Its name stays as it is."""
    match = _NAME_WITH_UNIT.fullmatch(channel.name)
    if not match or channel.unit not in (None, unit_symbol(match["unit"])):
        return channel
    return replace(channel, unit=unit_symbol(match["unit"]), aliases=(*channel.aliases, match["name"]))


def is_wanted(channel: Channel, wanted: frozenset[str]) -> bool:
    """Say whether the channel's name, or one of its aliases, is the name of a probe."""
    return any(name_key(name) in wanted for name in (channel.name, *channel.aliases))


def display_name(channel: Channel) -> str:
    """Return the channel's name for a message, or its column number if it has no name."""
    return channel.name or f"column {channel.column}"
