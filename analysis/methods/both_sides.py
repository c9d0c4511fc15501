"""The structure's own reflection and transmission, when the beach's echo comes back through it.

Four waves meet at the structure: A from the wavemaker, B towards it, C towards the beach and D from the beach. If the
structure is the same from both sides, B = R A + T D and C = T A + R D. The plain ratios B/A and C/A are R and T only
while there is no D.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing.arrays import Complexes, Flags, Floats, Indices

# R and T are taken to be constant over this share of the frequency, so that a weak line borrows its neighbours'.
SMOOTH_OVER = 0.02


@dataclass(frozen=True, eq=False)
class Wave:
    """Complex amplitudes, one for each line. `tried` (trial, line) has the `drawn` ones under each error.

    Each of those stands for `weights` lines. `total` sums variances, for each trial of their scatter if they have any.
    """

    lines: Complexes = field(repr=False)
    tried: Complexes = field(repr=False)
    drawn: Indices = field(default_factory=lambda: np.zeros(1, dtype=np.intp), repr=False)
    weights: Floats = field(default_factory=lambda: np.ones(1), repr=False)
    total: Callable[[Floats], Floats] = field(default=np.sum, repr=False)

    def variance(self, among: Flags | None = None) -> Floats:
        """The sum of the squared amplitudes, of all lines or of some, for each trial."""
        wave = self if among is None else self.times(among)
        tried = np.abs(wave.tried) ** 2 @ self.weights
        whole = self.total(np.abs(wave.lines) ** 2)
        return np.maximum(whole + tried - tried[0], 1e-6 * whole + 1e-300)

    def times(self, factor: Floats | Flags | Complexes) -> "Wave":
        """With each line multiplied by its own factor."""
        return replace(self, lines=self.lines * factor, tried=self.tried * factor[self.drawn])


@dataclass(frozen=True, eq=False)
class AtStructure:
    """The two waves on one side, with their phases at the structure's centre, and each line's frequency (rad/s)."""

    omega: Floats = field(repr=False)
    forward: Wave
    backward: Wave


def _nearby_sums(values: Complexes, omega: Floats) -> Complexes:
    total = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
    first, last = np.searchsorted(omega, [omega * (1 - SMOOTH_OVER / 2), omega * (1 + SMOOTH_OVER / 2)])
    return total[..., last] - total[..., first]


def _without_echo(a: Complexes, b: Complexes, c: Complexes, d: Complexes, omega: Floats) -> tuple[Complexes, Complexes]:
    """B - T D and C - R D. Sums and differences uncouple the equations: B ± C = (R ± T) (A ± D)."""
    least = 1e-9 * np.max(np.abs(a) ** 2) + 1e-300
    both, apart = (
        _nearby_sums(come.conj() * leave, omega) / np.maximum(_nearby_sums(come.conj() * come, omega).real, least)
        for come, leave in ((a + d, b + c), (a - d, b - c))
    )
    return b - (both - apart) / 2 * d, c - (both + apart) / 2 * d


def own_waves(front: AtStructure, behind: AtStructure) -> tuple[Wave, Wave]:
    """What a symmetric structure would reflect and transmit if nothing came from the beach."""
    known = (front.forward.lines != 0) & (behind.forward.lines != 0)  # a line that is not resolved is zero
    a, b, c, d = front.forward, front.backward, behind.forward, behind.backward.times(known)
    given = a.times(known), b.times(known), c.times(known), d
    lines = _without_echo(*(wave.lines for wave in given), omega=front.omega)
    tried = _without_echo(*(wave.tried for wave in given), omega=front.omega[a.drawn])
    reflected, passed = (
        replace(wave, lines=np.where(known, own, wave.lines), tried=np.where(known[a.drawn], each, wave.tried))
        for wave, own, each in zip((b, c), lines, tried, strict=True)
    )
    return reflected, passed


def most_moved(wave: Complexes, echo: Complexes) -> float:
    """The most that an echo, whose phase is known only up to a constant, can have changed the wave's size.

    For one line that is the echo's own size. Over a spectrum its phase turns, and most of its effect cancels.
    """
    size, added = float(np.linalg.norm(wave)), float(np.linalg.norm(echo))
    left = size**2 - added**2 - 2 * abs(np.vdot(wave, echo))
    return added if left <= 0 else min(added, size - float(np.sqrt(left)))
