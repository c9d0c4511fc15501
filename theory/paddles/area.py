"""The part of a basin where the wave is to be right."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats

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
