"""Oblique waves from a segmented wavemaker between reflecting side walls, and the area where they are to be right.

Between walls a distance W apart, the waves are a sum of cross modes cos μy exp(iκx), with μ = nπ/W and κ² = k² - μ².

Amplitudes multiply exp(-iωt), and directions are in radians from x towards y. The `drive` of a segment is its motion,
divided by the motion that would make a wave of unit amplitude along x. Each method of generation returns the drives for
a wave of unit amplitude, with the axes (direction, segment).
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats, Values

# The grid over an area has this many points in a wavelength, within these limits for each side.
GRID_POINTS_PER_WAVELENGTH = 3
MIN_GRID_POINTS = 32
MAX_GRID_POINTS = 160
# This is the weight of the mean square drive beside the mean square error. Without it, the stroke can grow fivefold.
DRIVE_PENALTY = 1e-3
# A mode that cannot travel is left out once it has fallen to exp(-this) at the nearest point.
_MAX_DECAY_EXPONENT = 7.0
# Friction keeps a mode at its cut-off from growing without bound. Its κ is taken to be at least this fraction of k.
_MIN_RELATIVE_KAPPA = 1e-3


def _cell_centres(low: float, high: float, k: float) -> Floats:
    count = int(np.clip(GRID_POINTS_PER_WAVELENGTH * k * (high - low) / (2 * np.pi), MIN_GRID_POINTS, MAX_GRID_POINTS))
    return low + (high - low) * (np.arange(count) + 0.5) / count


class TargetArea(NamedTuple):
    """The part of a basin where the wave is to be right: a rectangle (m), or the disk within it if it `is_round`."""

    x0: float
    y0: float
    x1: float
    y1: float
    is_round: bool

    @classmethod
    def of(cls, numbers: Sequence[float]) -> Self:
        """Make a disk from its x, y and radius, or a rectangle from the x and y of two opposite corners."""
        if len(numbers) == 3:
            x, y, radius = numbers
            return cls(x - radius, y - radius, x + radius, y + radius, is_round=True)
        x0, x1 = sorted(numbers[::2])
        y0, y1 = sorted(numbers[1::2])
        return cls(x0, y0, x1, y1, is_round=False)

    @property
    def centre(self) -> tuple[float, float]:
        """Return the x and the y of the centre."""
        return (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2

    def holds(self, x: Floats, y: Floats) -> Flags:
        """Say which points of a grid lie in the area. The axes are (x, y)."""
        centre_x, centre_y = self.centre
        dx = np.abs(x[:, None] - centre_x)
        dy = np.abs(y - centre_y)
        if self.is_round:
            return np.hypot(dx, dy) <= (self.x1 - self.x0) / 2
        return (dx <= (self.x1 - self.x0) / 2) & (dy <= (self.y1 - self.y0) / 2)

    def grid(self, k: float) -> tuple[Floats, Floats]:
        """Return the x and the y of a grid that is fine enough for the wavenumber `k` (rad/m)."""
        return _cell_centres(self.x0, self.x1, k), _cell_centres(self.y0, self.y1, k)


def plane_waves(k: float, directions: Floats, x: Floats, y: Floats) -> Complexes:
    """Return the target waves exp(ik(x cos θ + y sin θ)), with the axes (direction, x, y)."""
    along_x = np.exp(1j * k * np.outer(np.cos(directions), x))
    along_y = np.exp(1j * k * np.outer(np.sin(directions), y))
    return along_x[:, :, None] * along_y[:, None, :]


class _CrossModes(NamedTuple):
    """The modes' μ, how they travel as (x, mode), and how much of them a unit drive makes as (mode, segment)."""

    mu: Floats
    propagation: Values
    excitation: Floats


class RectangularBasin(NamedTuple):
    """A basin with walls at y = 0 and y = `width` (m). Its `segments` stand side by side at x = 0, from y = 0 on."""

    width: float
    segments: int
    segment_width: float

    @property
    def segment_centres(self) -> Floats:
        """Return the y of the centre of each segment (m)."""
        return (np.arange(self.segments) + 0.5) * self.segment_width

    def _segment_average(self, mu: Floats) -> Floats:
        """Return the mean of a cross mode over one segment, divided by its value at the segment's centre."""
        return np.sinc(mu * self.segment_width / (2 * np.pi))

    def _cross_modes(self, k: float, x: Floats) -> _CrossModes:
        """Return the modes that reach any of the distances x."""
        nearest_x = max(float(x.min()), self.segment_width / 2)
        max_mu = np.hypot(k, _MAX_DECAY_EXPONENT / nearest_x)
        mu = np.pi / self.width * np.arange(int(max_mu * self.width / np.pi) + 1)
        kappa = np.sqrt(k**2 - mu**2 + 0j)
        min_kappa = _MIN_RELATIVE_KAPPA * k
        propagation = np.exp(1j * np.outer(x, kappa)) * k / np.where(np.abs(kappa) < min_kappa, min_kappa, kappa)
        weight = np.where(mu > 0, 2, 1) * self.segment_width / self.width * self._segment_average(mu)
        return _CrossModes(mu, propagation, weight[:, None] * np.cos(np.outer(mu, self.segment_centres)))

    def field(self, k: float, drives: Complexes, x: Floats, y: Floats) -> Complexes:
        """Return the surface that these drives make beyond the near field, with the axes (direction, x, y)."""
        modes = self._cross_modes(k, x)
        amplitudes = drives @ modes.excitation.T
        return (modes.propagation * amplitudes[:, None, :]) @ np.cos(np.outer(modes.mu, y))

    def snake(self, k: float | Floats, directions: Floats) -> Complexes:
        """Return the drives cos θ exp(iky sin θ) of the snake principle (Biésel, 1954), which ignores the walls."""
        return np.cos(directions)[:, None] * np.exp(1j * np.outer(k * np.sin(directions), self.segment_centres))

    def corner(self, k: float, directions: Floats, distance: float) -> Complexes:
        """Return the drives of the corner reflection method (Funke and Miles, 1987).

        The rays cover the whole width at x = `distance` (m). Some of them get there by way of one wall.
        """
        sideways_travel = distance * np.abs(np.tan(directions))[:, None]
        towards_higher_y = directions[:, None] >= 0
        from_wall = np.where(towards_higher_y, self.segment_centres, self.width - self.segment_centres)
        wall_y = np.where(towards_higher_y, 0.0, self.width)
        mirrored = self.snake(k, -directions) * np.exp(2j * k * wall_y * np.sin(directions)[:, None])
        direct_drives = np.where(from_wall <= self.width - sideways_travel, self.snake(k, directions), 0)
        mirrored_drives = np.where(from_wall < sideways_travel, mirrored, 0)
        return direct_drives + mirrored_drives

    def dalrymple(self, k: float, directions: Floats, distance: float) -> Values:
        """Return the drives of Dalrymple (1989).

        The target is split into cross modes on the line x = `distance` (m), and each is taken back to the paddle.
        """
        mu = np.pi / self.width * np.arange(min(int(k * self.width / np.pi) + 1, self.segments))
        kappa = np.sqrt(np.maximum(k**2 - mu**2, 0))
        kx = k * np.cos(directions)[:, None]
        ky = k * np.sin(directions)[:, None]

        def mean_across(wavenumber: Floats) -> Values:
            """Return the mean of exp(i wavenumber y) over the width."""
            half_phase = wavenumber * self.width / 2
            return np.exp(1j * half_phase) * np.sinc(half_phase / np.pi)

        amplitudes = np.where(mu > 0, 1, 0.5) * (mean_across(ky - mu) + mean_across(ky + mu))
        back_to_paddle = np.exp(1j * (kx - kappa) * distance) * kappa / k
        return (amplitudes * back_to_paddle / self._segment_average(mu)) @ np.cos(np.outer(mu, self.segment_centres))

    def fitted(self, k: float, directions: Floats, area: TargetArea) -> Complexes:
        """Return the drives that give the least mean square error over an area (Molin, 1991)."""
        x, y = area.grid(k)
        inside = area.holds(x, y)
        modes = self._cross_modes(k, x)
        by_mode = np.ascontiguousarray(modes.propagation[:, :, None] * modes.excitation)
        # The cosines are real, and a product of real matrices is faster than a complex one.
        on_grid = (np.cos(np.outer(y, modes.mu)) @ by_mode.view(float)).view(complex)
        influence = on_grid[inside]
        adjoint = influence.conj().T / len(influence)
        normal_matrix = adjoint @ influence + DRIVE_PENALTY / self.segments * np.eye(self.segments)
        target = plane_waves(k, directions, x, y)[:, inside].T
        return np.linalg.solve(normal_matrix, adjoint @ target).T
