"""Small operations on sampled signals that several methods share."""

from functools import cache, lru_cache

import numpy as np

from ...plumbing.arrays import Complexes, Flags, Floats, Indices, iter_chunks


@cache
def fast_length(size: int) -> int:
    """The least length from `size` up with no prime factor above 5, for which the FFT is quick."""
    odd_parts = [3**a * 5**b for a in range(6) for b in range(4)]
    return min(part << (-(-size // part) - 1).bit_length() for part in odd_parts)


def phasor_series(start: int, stop: int, turns: float) -> Complexes:
    """exp(2πi turns n) for n from `start` up to `stop`, as a product of two short tables, which is far quicker."""
    fine, coarse = (np.exp(2j * np.pi * turns * n) for n in (np.arange(128), np.arange(start, stop, 128)))
    return np.outer(coarse, fine).ravel()[: stop - start]


def true_runs(flags: Flags) -> tuple[Indices, Indices]:
    """Where each run of True starts, and where it has ended."""
    framed = np.zeros(flags.size + 2, dtype=bool)
    framed[1:-1] = flags
    edges = (framed[1:] != framed[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def flags_from_runs(starts: Indices, ends: Indices, size: int) -> Flags:
    """True from each start up to its end."""
    if not starts.size:
        return np.zeros(size, dtype=bool)
    return np.cumsum(np.bincount(starts, minlength=size + 1) - np.bincount(ends, minlength=size + 1))[:size] > 0


def smallest_step(values: Floats) -> float:
    """The smallest change from one sample to the next: the converter's step, or less."""
    steps = (np.abs(np.diff(piece)) for piece in iter_chunks(values, 1))
    least = min(float(np.where(own > 0, own, np.inf).min(initial=np.inf)) for own in steps)
    return least if least < np.inf else 0.0


def largest_change(values: Floats, lag: int = 1, order: int = 1) -> float:
    """The size of the largest first or second difference over `lag` samples."""
    largest = 0.0
    for own in iter_chunks(values, order * lag):
        for _ in range(order):
            own = own[lag:] - own[:-lag]
        largest = max(largest, own.max(initial=0), -own.min(initial=0))
    return float(largest)


def running_mean(values: Floats | Flags, size: int) -> Floats:
    """The mean of the `size` values about each, none of them negative, with zeros beyond the ends."""
    size, index = max(size, 1), np.arange(values.size)
    total = np.append(0, np.cumsum(values, dtype=float))
    first, last = np.maximum(index - size // 2, 0), np.minimum(index + size - size // 2, values.size)
    return np.maximum(total[last] - total[first], 0) / size


@lru_cache(maxsize=2)
def tukey(size: int, share: float) -> Floats:
    """A taper that is a half cosine over `share` of the length at each end, and one between."""
    taper, edge = np.ones(size), int(size * share)
    taper[:edge] = 0.5 - 0.5 * np.cos(np.pi * (np.arange(edge) + 0.5) / max(edge, 1))
    taper[size - edge :] = taper[:edge][::-1]
    taper.flags.writeable = False  # every probe of a record shares it
    return taper


def detrend(values: Floats) -> Floats:
    """`values` less their least-squares line."""
    t = np.arange(values.size) - (values.size - 1) / 2
    t *= np.einsum("i,i", t, values) / max(values.size * (values.size**2 - 1) / 12, 1)
    t += values.mean()
    return np.subtract(values, t, out=t)
