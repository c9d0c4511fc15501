"""The part of a basin where the wave is to be right.

Oblique waves from a segmented wavemaker between reflecting side walls.

Amplitudes multiply exp(-i w t), and directions are in radians. A segment's `drive` is its motion, in units of the
motion that would make a unit wave along x. Each method returns the drives (direction, segment) for a unit wave.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats, Values

# A grid has this many points in a wavelength, and between these numbers along each side.
PER_WAVELENGTH, FEWEST_POINTS, MOST_POINTS = 3, 32, 160


class TargetArea(NamedTuple):
    """A rectangle (m), or the disk within it if it `is_round`."""

    x0: float
    y0: float
    x1: float
    y1: float
    is_round: bool

    @classmethod
    def of(cls, numbers: Sequence[float]) -> Self:
        """From x, y and a radius; or from two opposite corners."""
        if len(numbers) == 3:
            x, y, radius = numbers
            return cls(x - radius, y - radius, x + radius, y + radius, True)
        (x0, x1), (y0, y1) = sorted(numbers[::2]), sorted(numbers[1::2])
        return cls(x0, y0, x1, y1, False)

    @property
    def centre(self) -> tuple[float, float]:
        """x and y."""
        return (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2

    def holds(self, x: Floats, y: Floats) -> Flags:
        """Which points (x, y) of this grid are within it."""
        along, across = np.abs(x[:, None] - self.centre[0]), np.abs(y - self.centre[1])
        if self.is_round:
            return np.hypot(along, across) <= (self.x1 - self.x0) / 2
        return (along <= (self.x1 - self.x0) / 2) & (across <= (self.y1 - self.y0) / 2)

    def grid(self, k: float) -> tuple[Floats, Floats]:
        """The middles of cells that are fine enough for waves of this wavenumber."""

        def middles(low: float, high: float) -> Floats:
            count = int(np.clip(PER_WAVELENGTH * k * (high - low) / (2 * np.pi), FEWEST_POINTS, MOST_POINTS))
            return low + (high - low) * (np.arange(count) + 0.5) / count

        return middles(self.x0, self.x1), middles(self.y0, self.y1)


def plane_waves(k: float, directions: Floats, x: Floats, y: Floats) -> Complexes:
    """The target, exp(i k (x cos θ + y sin θ)), for (direction, x, y)."""
    along, across = np.outer(np.cos(directions), x), np.outer(np.sin(directions), y)
    return np.exp(1j * k * along)[:, :, None] * np.exp(1j * k * across)[:, None, :]


# The weight of the segments' mean square drive beside the mean square error. Without it, the stroke can grow fivefold.
PENALTY = 1e-3
# A mode that cannot travel is left out once it has fallen to exp(-this) at the nearest point.
_FADED = 7.0
# Friction keeps a mode at its cut-off from growing without bound. Its κ is taken to be at least this share of k.
_LEAST_KAPPA = 1e-3


class RectangularBasin(NamedTuple):
    """Walls at y = 0 and y = `width`, and `segments` of one width side by side from the first (m)."""

    width: float
    segments: int
    segment_width: float

    @property
    def middles(self) -> Floats:
        """The y of each segment."""
        return (np.arange(self.segments) + 0.5) * self.segment_width

    def _modes(self, k: float, x: Floats) -> tuple[Floats, Values, Floats]:
        """The cross modes' μ; how each travels to each x; and how much of each a segment makes."""
        nearest = max(float(x.min()), self.segment_width / 2)
        mu = np.pi / self.width * np.arange(int(np.hypot(k, _FADED / nearest) * self.width / np.pi) + 1)
        kappa = np.sqrt(k**2 - mu**2 + 0j)
        travel = (
            np.exp(1j * np.outer(x, kappa)) * k / np.where(np.abs(kappa) < _LEAST_KAPPA * k, _LEAST_KAPPA * k, kappa)
        )
        share = (
            np.where(mu > 0, 2, 1) * self.segment_width / self.width * np.sinc(mu * self.segment_width / (2 * np.pi))
        )
        return mu, travel, share[:, None] * np.cos(np.outer(mu, self.middles))

    def field(self, k: float, drives: Complexes, x: Floats, y: Floats) -> Complexes:
        """The surface (direction, x, y) that these drives make, beyond the near field."""
        mu, travel, made = self._modes(k, x)
        return (travel * (drives @ made.T)[:, None, :]) @ np.cos(np.outer(mu, y))

    def snake(self, k: float | Floats, directions: Floats) -> Complexes:
        """As if there were no walls."""
        return np.cos(directions)[:, None] * np.exp(1j * np.outer(k * np.sin(directions), self.middles))

    def corner(self, k: float, directions: Floats, distance: float) -> Complexes:
        """Funke and Miles (1987): rays that cover the width at this distance, partly by way of one wall."""
        shift, rising = distance * np.abs(np.tan(directions))[:, None], directions[:, None] >= 0
        from_wall = np.where(rising, self.middles, self.width - self.middles)
        mirrored = self.snake(k, -directions) * np.exp(2j * k * self.width * np.sin(directions)[:, None] * ~rising)
        return self.snake(k, directions) * (from_wall <= self.width - shift) + mirrored * (from_wall < shift)

    def dalrymple(self, k: float, directions: Floats, distance: float) -> Values:
        """Dalrymple (1989): the cross modes of the target on the line x = distance, taken back to the paddle."""
        mu = np.pi / self.width * np.arange(min(int(k * self.width / np.pi) + 1, self.segments))
        kappa, across = np.sqrt(np.maximum(k**2 - mu**2, 0)), k * np.sin(directions)[:, None]
        halves = [(across + side * mu) * self.width / 2 for side in (-1, 1)]
        parts = np.where(mu > 0, 1, 0.5) * sum(np.exp(1j * half) * np.sinc(half / np.pi) for half in halves)
        back = np.exp(1j * (k * np.cos(directions)[:, None] - kappa) * distance) * kappa / k
        return (parts * back / np.sinc(mu * self.segment_width / (2 * np.pi))) @ np.cos(np.outer(mu, self.middles))

    def fitted(self, k: float, directions: Floats, area: TargetArea) -> Complexes:
        """Molin (1991): the least squares of the error over an area."""
        x, y = area.grid(k)
        inside, (mu, travel, made) = area.holds(x, y), self._modes(k, x)
        along = np.ascontiguousarray(travel[:, :, None] * made)
        each = (np.cos(np.outer(y, mu)) @ along.view(float)).view(complex)[inside]  # real products are faster
        back = each.conj().T / len(each)
        normal = back @ each + PENALTY / self.segments * np.eye(self.segments)
        return np.linalg.solve(normal, back @ plane_waves(k, directions, x, y)[:, inside].T).T
