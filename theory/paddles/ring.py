"""Waves in a circular basin whose wall is made of paddles. Conventions are those of a basin with side walls."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats, require_finite, require_positive

# Orders whose Bessel function is smaller than this at the wall do not reach into the basin.
_NEGLIGIBLE = 1e-9


def highest_angular_order(size: float) -> int:
    """The highest angular order that a plane wave has at kr = `size`."""
    return int(size + 8 * size ** (1 / 3)) + 4


class CircularBasin(NamedTuple):
    """About x = y = 0. The middle of its first segment is at the angle zero, and a positive drive is inwards."""

    radius: float
    segments: int

    @property
    def angles(self) -> Floats:
        """Of the segments' middles."""
        return 2 * np.pi * np.arange(self.segments) / self.segments

    def drives(self, k: float | Floats, directions: Floats) -> Complexes:
        """Each paddle moves as the target's water does, so the far ones absorb what the near ones make."""
        facing = np.cos(self.angles - directions[:, None])
        return -facing * np.exp(1j * self.radius * np.reshape(k, (-1, 1)) * facing)

    def field(self, k: float, drives: Complexes, x: Floats, y: Floats) -> Complexes:
        """The surface (direction, x, y) within the ring, as a sum of plane waves."""
        from scipy.special import jvp  # slow to import

        size = k * self.radius
        orders = np.arange(-highest_angular_order(size), highest_angular_order(size) + 1)
        slopes = jvp(np.abs(orders), size)
        reaches = (np.abs(orders) <= size + 1) | (np.abs(slopes) > _NEGLIGIBLE)
        orders, slopes = orders[reaches], slopes[reaches]
        stepped = drives @ np.exp(-1j * np.outer(self.angles, orders)) * np.sinc(orders / self.segments) / self.segments
        ways = 2 * np.pi * np.arange(count := 3 * orders.max()) / count
        weights = (-1j * stepped / slopes / 1j ** np.abs(orders)) @ np.exp(1j * np.outer(orders, ways)) / count
        along = np.exp(1j * k * np.outer(x, np.cos(ways)))
        return (along * weights[:, None, :]) @ np.exp(1j * k * np.outer(np.sin(ways), y))

    def nearest_resonance(self, k: float) -> float:
        """The wavenumber nearest to k at which the water sloshes by itself: a zero of Jm'(kR)."""
        from scipy.special import jnp_zeros

        size = k * self.radius
        zeros = np.concatenate([jnp_zeros(m, int((size - m) / np.pi) + 3) for m in range(int(size) + 2)])
        return float(zeros[np.argmin(np.abs(zeros - size))]) / self.radius


def ring_sources(wavelength: float, radius: float, count: int, direction: float = 0.0) -> Complexes:
    """The strengths q of `count` plungers on a circle in open water that make a unit wave within it (Naito, 2006).

    Plunger j stands at the angle 360° j/count, and makes the surface q H0(k r) exp(-i w t) at a distance r.
    `direction` is in degrees. What motion gives a plunger that strength must be measured.
    """
    from scipy.special import hankel1

    size = 2 * np.pi * require_positive("radius", radius) / require_positive("wavelength", wavelength)
    orders = np.arange(-((count - 1) // 2), (count - 1) // 2 + 1)
    turned = np.outer(CircularBasin(radius, count).angles - np.radians(require_finite("direction", direction)), orders)
    return np.exp(1j * turned) @ np.nan_to_num(1j**orders / hankel1(orders, size)) / count
