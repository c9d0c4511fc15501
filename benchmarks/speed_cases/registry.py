"""What a case is, and the list of all cases.

A case is a function of the size, which is 1 or 10. It is called in an empty folder before each round. It builds the
input, and returns a `Trial`. Only the trial's job and its floor are timed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

SMALL, LARGE = 1, 10


class Floor(NamedTuple):
    """The simplest job on the same data, or else a fixed number of seconds."""

    words: str
    job: Callable[[], object] | None = None
    seconds: float | None = None


class Trial(NamedTuple):
    """`is_right` is given what the job returned."""

    job: Callable[[], Any]
    floor: Floor
    is_right: Callable[[Any], object]
    close: Callable[[], object] = lambda: None


class Case(NamedTuple):
    """`small` describes the small input. It is empty if the job has no input that can grow."""

    name: str
    small: str
    prepare: Callable[[int], Trial]

    @property
    def subject(self):
        """The command, the public name or the window's queue of jobs that the case times."""
        return self.name.partition(":")[0]

    @property
    def is_command(self):
        return self.name.startswith("wavetank ")


CASES: list[Case] = []
# This gives the reason for each subject that has no case of its own.
UNTIMED: dict[str, str] = {}


def case(name, small=""):
    """Return a decorator that lists a case. Its name is a subject, which a colon and more words may follow."""

    def add(prepare):
        CASES.append(Case(name, small, prepare))
        return prepare

    return add


def untimed(reason, *subjects):
    UNTIMED.update(dict.fromkeys(subjects, reason))


def near(found, expected, share=0.03):
    """Return whether a number, a measured value or an array is within a share of what is expected."""
    return np.allclose(getattr(found, "value", found), expected, rtol=share, atol=0)
