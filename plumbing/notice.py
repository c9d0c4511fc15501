"""Warnings that travel with a record or a result, rather than living in a log."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar


@dataclass(frozen=True)
class Notice:
    """A warning that belongs to a record or a result.

    Attributes
    ----------
    code : str
        The kind of warning. It is meant for programs, and it stays the same from one release to the next.
    message : str
        The cause and the remedy, in words. The words may change, so a program should not read them.
    subjects : tuple of str
        The names of the probes or channels that the warning is about, where it is about some and not all.

    Examples
    --------
    >>> Notice("clipping", "Probe A is clipped. Use a wider input range.", ("A",)).subjects
    ('A',)
    """

    code: str
    message: str
    subjects: tuple[str, ...] = field(default=(), compare=False, metadata={"json": False})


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
