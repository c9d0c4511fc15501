"""What each series of a campaign's figures is called in the legend."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..running.entry import SetUp
from .runs import set_up_name


def _keys_of(flume: SetUp) -> dict[str, Any]:
    """By their names in the tank file."""
    tables = {"structure": flume.structure, "body": flume.body}
    own = {key: value for key, value in vars(flume).items() if key not in tables}
    return own | {f"{name} {key}": value for name, table in tables.items() for key, value in table or ()}


def _told_apart(flume: SetUp, alike: Sequence[SetUp]) -> str:
    """Set-ups of one name, such as a body with several dampings, get the keys in which they differ."""
    others, words = [_keys_of(other) for other in alike], [set_up_name(flume)]
    for key, value in _keys_of(flume).items():
        if value is not None and any(other.get(key) != value for other in others):
            words.append(f"{key} {alike.index(flume) + 1 if key in ('bed', 'structure outline') else value}")
    return ", ".join(words)


def series_names(pairs: Iterable[tuple[str, SetUp]]) -> dict[tuple[str, SetUp], str]:
    """For each group and set-up. A group with one set-up needs only its own name."""
    pairs, names = list(dict.fromkeys(pairs)), {}
    for group, flume in pairs:
        own = [other for name, other in pairs if name == group]
        alike = [other for other in own if set_up_name(other) == set_up_name(flume)]
        names[group, flume] = group if group and len(own) == 1 else f"{group} {_told_apart(flume, alike)}".strip()
    return names
