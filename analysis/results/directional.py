"""A sea's variance over directions. Angles are in degrees, of travel, from the x axis towards y."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from ...plumbing import Floats
from ..signal.directional_spectra import ANGLES, SECTORS

# A second sea has at least this share of the variance, and between the two the density falls to this share of its own.
LEAST_SEA, VALLEY = 0.12, 0.75


def turned(angle: Floats | float) -> Floats:
    """Into -180 to 180."""
    return (np.asarray(angle) + 180) % 360 - 180


def moments(shares: Floats) -> tuple[float, float]:
    """The mean direction, and the circular spread sqrt(2 (1 - m1)): for cos-2s that is sqrt(2 / (s + 1)) radians."""
    first = shares @ np.exp(1j * np.radians(ANGLES)) / shares.sum()
    return float(np.angle(first, deg=True)), float(np.degrees(np.sqrt(2 * max(1 - abs(first), 0))))


def _seas(shares: Floats) -> list[Floats]:
    """The shares, cut into one part for each peak that stands on its own."""
    start = int(np.argmin(shares))
    line = np.roll(shares, -start)
    cuts = [0, *(np.flatnonzero((line[1:-1] < line[:-2]) & (line[1:-1] <= line[2:])) + 1).tolist(), SECTORS]
    while len(cuts) > 2:
        parts = np.split(line, cuts[1:-1])
        # How far each cut is from being worth making: one or more is too far.
        doubts = [
            max(b[0] / max(min(a.max(), b.max()), 1e-300) / VALLEY, LEAST_SEA / max(min(a.sum(), b.sum()), 1e-300))
            for a, b in pairwise(parts)
        ]
        if max(doubts) < 1:
            break
        worst = np.flatnonzero(np.array(doubts) >= 1) + 1
        del cuts[max(worst, key=lambda n: line[cuts[n]])]
    index = np.arange(SECTORS)
    return [np.roll(line * (index >= a) * (index < b), start) for a, b in pairwise(cuts)]


@dataclass(frozen=True)
class DirectionalPeak:
    """One sea among several, and its `share` of the variance."""

    direction: float
    spread: float
    share: float


@dataclass(frozen=True, eq=False)
class DirectionalEstimate:
    """By one method, over all frequencies. `density` is the share of the variance in each degree."""

    direction: float
    spread: float
    peaks: tuple[DirectionalPeak, ...]
    density: Floats = field(repr=False)

    @classmethod
    def of(cls, shares: Floats) -> Self:
        """From each sector's share. The largest peak comes first."""
        peaks = sorted(
            (DirectionalPeak(*moments(sea), float(sea.sum())) for sea in _seas(shares)), key=lambda peak: -peak.share
        )
        return cls(*moments(shares), tuple(peaks), shares * SECTORS / 360)


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectionalResult:
    """`spectrum` (m²/Hz/degree) is the Bayesian one, with a row for each of the `bands` (Hz), and a column for each of
    the `angles`. `methods` has `likelihood`, `iterated` and `bayesian`."""

    probes: tuple[str, ...]
    methods: Mapping[str, DirectionalEstimate]
    angles: Floats = field(repr=False)
    bands: Floats = field(repr=False)
    spectrum: Floats = field(repr=False)
