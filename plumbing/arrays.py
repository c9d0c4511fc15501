"""Type names for the arrays that all packages use, and a few operations on them that several packages need."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
# This is a float if the arguments of a function were scalars, and otherwise an array of floats.
Values = Any

# A chunk of this size, and the arrays that are computed from it, fit into the processor's cache.
CHUNK_SAMPLES = 32_768


def iter_chunks(values: Floats, overlap: int = 0) -> Iterator[Floats]:
    """Yield views of consecutive chunks. Each chunk also includes the first `overlap` values of the next."""
    for start in range(0, max(values.size - overlap, 1), CHUNK_SAMPLES):
        yield values[start : start + CHUNK_SAMPLES + overlap]


def apply_in_chunks(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """Return `function(values)` for an element-wise function, without creating long intermediate arrays."""
    result = np.empty(values.size)
    for chunk, result_chunk in zip(iter_chunks(values), iter_chunks(result), strict=True):
        result_chunk[:] = function(chunk)
    return result


def extremes(values: Floats) -> tuple[float, float]:
    """Return the lowest and the highest value that is not NaN, or NaN if there is none.

    A long array is fetched from the memory only once.
    """
    lows, highs = [], []
    for chunk in iter_chunks(values):
        lows.append(np.fmin.reduce(chunk, initial=np.nan))
        highs.append(np.fmax.reduce(chunk, initial=np.nan))
    return float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs))


@lru_cache(maxsize=2)
def no_flags(size: int) -> Flags:
    """Return flags that are all False and cannot be changed. They are shared, since a new long array is costly."""
    flags = np.zeros(size, dtype=bool)
    flags.flags.writeable = False
    return flags


def true_runs(flags: Flags) -> tuple[Indices, Indices]:
    """Return the first index of each run of True, and the index just after its end."""
    padded = np.zeros(flags.size + 2, dtype=bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def sums_between(values: np.ndarray, starts: Indices, ends: Indices) -> np.ndarray:
    """Return the sum of the values from each start up to its end, along the first axis. The stretches may overlap."""
    cumulative = np.zeros((len(values) + 1, *values.shape[1:]), np.result_type(values, float))
    np.cumsum(values, axis=0, out=cumulative[1:])
    return cumulative.take(ends, axis=0) - cumulative.take(starts, axis=0)


def parabola_top(before: Floats, middle: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Return the offset and the height of the top of the parabola through three evenly spaced values.

    The offset is in steps from the middle value. It is at most half a step, even if that value is not the highest.
    """
    curvature = np.maximum(2 * middle - before - after, np.abs(after - before) + np.finfo(float).tiny)
    offset = (after - before) / (2 * curvature)
    return offset, middle + offset * (after - before) / 4
