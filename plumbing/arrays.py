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
CHUNK_SAMPLES = 32_768


def iter_chunks(values: Floats, overlap: int = 0) -> Iterator[Floats]:
    """Each reaches so many values into the next."""
    return (values[at : at + CHUNK_SAMPLES + overlap] for at in range(0, max(values.size - overlap, 1), CHUNK_SAMPLES))


def apply_in_chunks(work: Callable[[Floats], Floats], values: Floats) -> Floats:
    """`work(values)`, for work that treats each value by itself, without its long intermediate arrays."""
    found = np.empty(values.size)
    for own, room in zip(iter_chunks(values), iter_chunks(found), strict=True):
        room[:] = work(own)
    return found
