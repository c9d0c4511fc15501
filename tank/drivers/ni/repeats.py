"""Seeing from the samples themselves that a converter is slower than the clock, and gives each value several times."""

import numpy as np

from ....plumbing import Floats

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
