"""Warnings that travel with a record or a result, rather than living in a log."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar


@dataclass(frozen=True)
class Notice:
    """A warning: `code` is for programs and stays the same; `message` gives cause and remedy."""

    code: str
    message: str


_Found = TypeVar("_Found")
# What a step found, and the warnings that go with it.
WithNotices = tuple[_Found, list[Notice]]


def join_names(names: Iterable[object], most: int = 12) -> str:
    """Names for a sentence: `A, B and C`."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def format_count(count: int, noun: str) -> str:
    """A count for a sentence: `1 run`, `2 runs`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
