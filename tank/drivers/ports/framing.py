"""Checking that a stream of bare 16-bit counts is still cut into words and scans at the right bytes.

Nothing in it marks a scan's start. But signals are smooth, and a cut at any other byte is not: it jumps from one
channel to another, or makes the noise of each low byte 256 times as large.
"""

import numpy as np
from numpy.typing import NDArray

# Scans before the new ones, to know the signals by; and scans after one, before it can be judged.
BEFORE, AFTER = 32, 2
# Counts of a channel that any reading may be out by.
_NOISE = 16
# A scan's evidence for a cut between the wrong bytes is a logarithm within this bound. Summed, this much is proof.
_MOST_EVIDENCE, _PROOF = 3.0, 30.0
# A jump is this many times the usual step. It is a slip if this many scans would follow on smoothly instead.
_JUMP, _SMOOTH = 8, 8


def _scans(data: bytes, size: int, shift: int, count: int) -> NDArray[np.int64]:
    return np.frombuffer(data, "<i2", count * size // 2, shift).reshape(count, -1).astype(np.int64)


def _first_slip(data: bytes, size: int, count: int) -> tuple[int, bool]:
    """The scan after which the signals jump, though they go on smoothly from some other byte; and whether that is sure.

    It is not, for a jump that is too near the end to judge.
    """
    scans = _scans(data, size, 0, count)
    steps = np.abs(scans[2:] - scans[:-2]).sum(axis=1)
    usual = np.median(steps[: BEFORE - 2]) + _NOISE * size / 2
    for first in np.flatnonzero(steps > _JUMP * usual).tolist():
        if first + 2 + _SMOOTH > count:
            return first, False
        starts = (start for start in range((first + 1) * size, (first + 3) * size) if start % size)
        shifted = (np.vstack([scans[first], _scans(data, size, start, _SMOOTH)]) for start in starts)
        best = min(np.abs(np.diff(each, axis=0)).sum(axis=1).max() for each in shifted)
        if best < min(steps[first] / _JUMP, _JUMP / 2 * usual):
            return first, True
    return count, False


def _evidence(data: bytes, size: int, count: int) -> NDArray[np.float64]:
    """That each word is made of two words' bytes, up to each scan. It is summed as Page (1954) does."""
    bends = (np.diff(_scans(data, size, shift, count), 2, axis=0) for shift in (0, 1))
    ours, other = (np.abs(bend).sum(axis=1) + _NOISE * size / 2 for bend in bends)
    total = np.cumsum(np.r_[0.0, 0.0, np.clip(np.log(ours / other), -_MOST_EVIDENCE, _MOST_EVIDENCE) - 1])
    return total - np.minimum.accumulate(total)


def sound_scans(data: bytes, size: int) -> tuple[int, bool]:
    """How many scans of `size` bytes can be vouched for, and whether the framing is lost after those."""
    if (count := len(data) // size - 1) <= AFTER:
        return 0, False
    evidence, (slip, sure) = _evidence(data, size, count), _first_slip(data, size, count)
    proven = np.flatnonzero(evidence > _PROOF)
    trusted = int(np.flatnonzero(evidence[: proven[0] if proven.size else count] == 0)[-1]) - 1
    return min(slip, trusted), sure or bool(proven.size)
