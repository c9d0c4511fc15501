"""The one error that users can mend, and the checks on arguments that raise it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats


class InputError(ValueError):
    """Input that the user can mend. The message says where, what is wrong and what to do."""


def require_positive(name: str, value: ArrayLike, *, or_zero: bool = False) -> Floats:
    """Return `value` as floats, or raise unless all of it is finite and above zero."""
    array = np.asarray(value, dtype=float)
    if array.size:
        low, high = (array.min(), array.max()) if array.ndim else (float(array),) * 2
        if not ((low >= 0 if or_zero else low > 0) and high < np.inf):
            wrong = high if low > 0 else low
            least = "zero or more" if or_zero else "above zero"
            raise InputError(f"The {name} is {wrong:g}. Give a finite {name} that is {least}.")
    return array


def named_items(what: str, given: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    """The items of a dict or a data frame, or raise."""
    if not hasattr(given, "items"):
        raise InputError(f'The {what} have no names. Give them by name, as in {{"A": ..., "B": ...}}.')
    return given.items()


def require_finite(name: str, value: ArrayLike) -> Floats:
    """Return `value` as floats, or raise if any of it is infinite or not a number."""
    array = np.asarray(value, dtype=float)
    if not np.isfinite(array).all():
        raise InputError(f"The {name} is not a finite number. Give a number.")
    return array
