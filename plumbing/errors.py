"""The exception for input that a user can correct, and the checks on arguments that raise it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats


class InputError(ValueError):
    """An error in a file or an argument that the user can correct.

    The message says where the error is, what is wrong, and what to do. It is a kind of `ValueError`.

    Examples
    --------
    >>> from wavetank.theory import wavelength
    >>> try:
    ...     wavelength(1.2, -0.6)
    ... except InputError as error:
    ...     print(error)
    The depth is -0.6. Give a finite depth that is above zero.
    """


def require_positive(name: str, value: ArrayLike, *, or_zero: bool = False) -> Floats:
    """Return `value` as floats. Raise InputError unless every element is finite and above zero."""
    array = np.asarray(value, dtype=float)
    if not array.size:
        return array
    if array.ndim:
        lowest, highest = array.min(), array.max()
    else:
        lowest = highest = float(array)  # This is much quicker than min() and max() of a scalar.
    is_high_enough = lowest >= 0 if or_zero else lowest > 0
    if not (is_high_enough and highest < np.inf):
        wrong_value = highest if lowest > 0 else lowest
        requirement = "zero or more" if or_zero else "above zero"
        raise InputError(f"The {name} is {wrong_value:g}. Give a finite {name} that is {requirement}.")
    return array


def require_finite(name: str, value: ArrayLike) -> Floats:
    """Return `value` as floats. Raise InputError if any element is infinite or NaN."""
    array = np.asarray(value, dtype=float)
    if not np.isfinite(array).all():
        raise InputError(f"The {name} is not a finite number. Give a number.")
    return array


def named_items(what: str, given: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    """Return the items of a dict or a data frame. Raise InputError for anything that has no names."""
    if not hasattr(given, "items"):
        raise InputError(f'The {what} have no names. Give them by name, as in {{"A": ..., "B": ...}}.')
    return given.items()
