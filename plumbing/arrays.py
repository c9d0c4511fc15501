"""Names for the kinds of array that every package passes around, and going through a long one in pieces."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Values = Any
"""A float where the arguments were scalars, else an array of floats."""


# So many values, and what is worked out from them, stay in the processor's cache.
PIECE = 32_768


def pieces(values: Floats, overlap: int = 0) -> Iterator[Floats]:
    """Each reaches so many values into the next."""
    return (values[at : at + PIECE + overlap] for at in range(0, max(values.size - overlap, 1), PIECE))


def in_pieces(work: Callable[[Floats], Floats], values: Floats) -> Floats:
    """`work(values)`, for work that treats each value by itself, without its long intermediate arrays."""
    found = np.empty(values.size)
    for own, room in zip(pieces(values), pieces(found), strict=True):
        room[:] = work(own)
    return found
