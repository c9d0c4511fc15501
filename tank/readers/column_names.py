"""What a column's label says: whether the column is time, and its unit."""

import re
from dataclasses import replace

from ..records.record import Channel
from ..setup.units import SECONDS_PER, unit_symbol

_TIME_NAME = re.compile(
    r"(elapsed|rel|relative|unix|posix|epoch|date|flow|physical|solution|sim|simulation|model)?[ _.-]*"
    r"(t|time|times|time[ _]?stamps?|elapsed|x_value|tiempo|tempo|temps|zeit|tid|tijd|時間|時刻|时间)"
    r"(?:[ _/,]+(?:in )?(\w+))?",
    re.IGNORECASE,
)
UNSTATED = "?"


def names_time(label: str) -> bool:
    """Whether a header's cell says that its column is time."""
    return bool(_TIME_NAME.match(label) and _TIME_NAME.fullmatch(re.split(r"\s*[\[(]|\s+\S*\d", label)[0]))


def time_unit(channel: Channel) -> str | None:
    """The unit of a column that is labelled as time, UNSTATED if it gives none; None for any other column."""
    if channel.unit in SECONDS_PER:
        return channel.unit
    if unit_symbol(channel.name) in SECONDS_PER and len(channel.name) > 1 and channel.name.lower() not in ("min", "ns"):
        return unit_symbol(channel.name)
    match = _TIME_NAME.fullmatch(channel.name)
    if not match or (channel.unit and unit_symbol(channel.unit)):
        return None
    if match[3]:
        return unit if (unit := unit_symbol(match[3])) in SECONDS_PER else None
    return UNSTATED


def with_suffix_unit(channel: Channel) -> Channel:
    """`A_mm` keeps its name, but is in millimetres and answers to `A` too."""
    found = re.fullmatch(r"(.*?\w)(?: in |[ _/,.]+)(mm|cm|m|mV|V|volts?)", channel.name)
    if not found or channel.unit not in (None, unit_symbol(found[2])):
        return channel
    return replace(channel, unit=unit_symbol(found[2]), aliases=(*channel.aliases, found[1]))
