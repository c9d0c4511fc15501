"""A sea's variance over directions. Angles are those of travel, in degrees from the x axis towards y."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from ...plumbing import Floats
from ..signal.directional_spectra import SECTORS, circular_moments

# A second sea has at least this share of the variance.
MIN_SEA_SHARE = 0.12
# Between two seas, the density falls to this share of the lower peak.
MAX_VALLEY_SHARE = 0.75


def _split_into_seas(shares: Floats) -> list[Floats]:
    """Return the sectors' shares, cut into one part for each peak that stands on its own."""
    start = int(np.argmin(shares))
    unrolled = np.roll(shares, -start)
    is_valley = (unrolled[1:-1] < unrolled[:-2]) & (unrolled[1:-1] <= unrolled[2:])
    cuts = (np.flatnonzero(is_valley) + 1).tolist()
    while True:
        weak_cuts = []
        for cut, (before, after) in zip(cuts, pairwise(np.split(unrolled, cuts)), strict=True):
            is_shallow = unrolled[cut] >= MAX_VALLEY_SHARE * min(before.max(), after.max())
            if is_shallow or min(before.sum(), after.sum()) <= MIN_SEA_SHARE:
                weak_cuts.append(cut)
        if not weak_cuts:
            break
        cuts.remove(max(weak_cuts, key=lambda cut: unrolled[cut]))
    sea_of_sector = np.roll(np.searchsorted(cuts, np.arange(SECTORS), side="right"), start)
    return [np.where(sea_of_sector == sea, shares, 0) for sea in range(len(cuts) + 1)]


@dataclass(frozen=True)
class DirectionalPeak:
    """One sea among several.

    Attributes
    ----------
    direction, spread : float
        Its mean direction and its circular spread, in degrees.
    share : float
        Its share of the variance.
    """

    direction: float
    spread: float
    share: float


@dataclass(frozen=True, eq=False)
class DirectionalEstimate:
    """The distribution over directions that one method gives, for all frequencies together.

    Attributes
    ----------
    direction, spread : float
        The mean direction and the circular spread, in degrees.
    peaks : tuple of DirectionalPeak
        The separate seas, with the largest first.
    density : ndarray
        The share of the variance in one degree, at each of the result's `angles`.
    """

    direction: float
    spread: float
    peaks: tuple[DirectionalPeak, ...]
    density: Floats = field(repr=False)

    @classmethod
    def of(cls, shares: Floats) -> Self:
        """Return the estimate in which the sectors have these shares of the variance."""
        seas = sorted(_split_into_seas(shares), key=lambda sea: -sea.sum())
        peaks = tuple(DirectionalPeak(*circular_moments(sea), float(sea.sum())) for sea in seas)
        return cls(*circular_moments(shares), peaks, shares * SECTORS / 360)


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectionalResult:
    """The directional spectrum of a sea.

    Attributes
    ----------
    probes : tuple of str
        The names of the probes in the array.
    methods : mapping of str to DirectionalEstimate
        The estimates by the methods `likelihood`, `iterated` and `bayesian`.
    angles : ndarray
        The middle of each direction sector, in degrees.
    bands : ndarray
        The lower and upper frequency (Hz) of each band.
    spectrum : ndarray
        The Bayesian spectrum (m²/Hz/degree), with a row for each band and a column for each angle.
    """

    probes: tuple[str, ...]
    methods: Mapping[str, DirectionalEstimate]
    angles: Floats = field(repr=False)
    bands: Floats = field(repr=False)
    spectrum: Floats = field(repr=False)
