"""The further potential, which carries the flow through the paddle's face (after Ducrozet and others, 2012).

The grid begins at the paddle's waterline X, which moves at the velocity U. With the end at L and ℓ = L - X,

    φ = U ((z + h)² - (L - x)²)/(2ℓ)

meets the conditions on a piston, on the bed and at the end exactly, for any stroke.

A flap's face is at X p(z), which is δ = X (p - 1) from the start of the grid. To the second order, its velocity is

    u = U p + ∂(δ ∂φ/∂z)/∂z

It is continued above still water, and written as a series in cos κ(z + h). The mean takes the place of U in the
piston's potential. Each other term adds a potential that decays as exp(-κ(x - X)).
"""

import numpy as np

from ...plumbing import Floats
from .grid import Grid

# The flap's velocity is continued up to this many depths above the bed, and its series has this many terms.
_TOP_DEPTHS = 1.75
_FLAP_TERMS = 32
# The integrals over the flap's face are sums over this many levels.
_LEVELS = 1024
# A term is left out where it has decayed by this exponent.
_DECAYED = 10.0


class Piston:
    """The further potential of a piston.

    Its linear part is the value at still water. For a unit velocity, `linear_modes` gives the modes of that part, and
    `slip` is its velocity along the flume less that of the points. `missed_rising` has the modes of the vertical
    velocity that the points miss, because they are too far apart for a flap's near field.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        numbers = np.arange(1, grid.mode_count)
        # These are the modes of -(L - x)²/(2ℓ²). The mean of a potential has no effect, and is left out.
        self._parabola_modes = np.append(0, -1 / (np.pi * numbers) ** 2)
        self.slip = np.zeros(grid.point_count)
        self.missed_rising = np.zeros(grid.mode_count)

    def linear_modes(self, span: float) -> Floats:
        """Return the modes of the linear part for a unit velocity, when the water is `span` (m) long."""
        return span * self._parabola_modes

    def at_surface(
        self, elevation: Floats, potential_modes: Floats, position: float, velocity: float
    ) -> tuple[Floats, Floats]:
        """Return the potential less its linear part (m²/s), and the vertical velocity (m/s), on the surface."""
        return self._uniform_flow(elevation, velocity / (self._grid.end - position))

    def _uniform_flow(self, elevation: Floats, strain_rate: float) -> tuple[Floats, Floats]:
        """Return what `at_surface` does, for water that is squeezed evenly at this rate (1/s)."""
        rising = strain_rate * (elevation + self._grid.depth)
        return rising * (elevation + self._grid.depth) / 2, rising


class Flap(Piston):
    """The further potential of a flap whose hinge is this high (m) above the bed."""

    def __init__(self, grid: Grid, hinge: float) -> None:
        super().__init__(grid)
        depth = grid.depth
        top = _TOP_DEPTHS * depth
        height = top * (np.arange(_LEVELS) + 0.5) / _LEVELS
        kappa = self._kappa = np.pi / top * np.arange(_FLAP_TERMS)
        shape = np.maximum(height - hinge, 0) / (depth - hinge)
        # A velocity's terms are its integrals with these weights. The first is the mean.
        term_scale = np.where(kappa > 0, 2, 1) / top
        self._terms = term_scale * (np.cos(np.outer(kappa, height)) @ shape) * top / _LEVELS
        self._to_potential = np.append(0, -1 / kappa[1:])

        at_still_water = (self._terms * self._to_potential * np.cos(kappa * depth))[1:]
        decay = np.exp(-np.outer(grid.x, kappa[1:]))
        k = grid.k[: grid.mode_count]
        modes_of_decay = kappa[1:] / (kappa[1:] ** 2 + k[:, None] ** 2) / grid.end
        self._decaying_modes = modes_of_decay @ at_still_water
        self._near = slice(0, int(np.searchsorted(grid.x, _DECAYED / kappa[1])))
        self._near_linear_part = decay[self._near] @ at_still_water
        rising = (self._terms * np.sin(kappa * depth))[1:]
        seen_modes = np.cos(np.outer(k, grid.x[self._near])) @ decay[self._near] / grid.point_count
        self.missed_rising = (modes_of_decay - seen_modes) @ rising
        remaining = 1 - grid.x / grid.end
        self._parabola = -(remaining**2) / 2
        self.slip = (self._terms[0] - 1) * remaining - decay @ (kappa[1:] * at_still_water)

        # The terms of ∂((p - 1) w)/∂z follow from w by parts. Above still water, w keeps its value there.
        by_parts = kappa[:, None] * np.sin(np.outer(kappa, height)) * (shape - 1) * top / _LEVELS
        by_parts[:, -1] += np.cos(kappa * top) * (top - depth) / (depth - hinge)
        by_parts *= term_scale[:, None]
        wet = np.minimum(height, depth)[:, None]
        sinh_over_cosh = (np.exp(k * (wet - depth)) - np.exp(-k * (wet + depth))) / (1 + np.exp(-2 * k * depth))
        self._terms_from_modes = by_parts @ (2 * k * sinh_over_cosh)
        own_rising = self._terms[0] * wet[:, 0] / grid.end + np.sin(wet * kappa) @ self._terms
        self._terms_from_velocity = by_parts @ own_rising

    def linear_modes(self, span: float) -> Floats:
        """Return the modes of the linear part for a unit velocity, when the water is `span` (m) long."""
        return self._terms[0] * span * self._parabola_modes + self._decaying_modes

    def at_surface(
        self, elevation: Floats, potential_modes: Floats, position: float, velocity: float
    ) -> tuple[Floats, Floats]:
        """Return the potential less its linear part (m²/s), and the vertical velocity (m/s), on the surface."""
        grid = self._grid
        span = grid.end - position
        from_tilt = position * (self._terms_from_modes @ potential_modes + velocity * self._terms_from_velocity)
        terms = velocity * self._terms + from_tilt
        potential, rising = self._uniform_flow(elevation, float(terms[0]) / span)
        potential += float(from_tilt[0]) * span * self._parabola

        # Each term is the real part of a power of exp(κ1 (i (z + h) - (x - X))).
        near = self._near
        base = np.exp(self._kappa[1] * (1j * (elevation[near] + grid.depth) - span / grid.end * grid.x[near]))
        powers = np.vander(base, _FLAP_TERMS, increasing=True)
        potential[near] += (powers @ (terms * self._to_potential)).real - velocity * self._near_linear_part
        rising[near] += (powers @ terms).imag
        return potential, rising
