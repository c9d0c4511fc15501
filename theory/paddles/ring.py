"""Waves in a circular basin whose wall is made of paddles, and in a ring of plungers in open water.

Drives, directions and phases follow the conventions of `basin.py`. scipy is slow to import, so each function imports
what it needs.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats, require_finite, require_positive

# An angular order whose Bessel function has less than this slope at the wall does not reach into the basin.
_MIN_BESSEL_SLOPE = 1e-9


def highest_angular_order(kr: float) -> int:
    """Return the highest order m that matters when a plane wave is written as a sum of Jm(kr) exp(imβ)."""
    return int(kr + 8 * kr ** (1 / 3)) + 4


class CircularBasin(NamedTuple):
    """A basin of this `radius` (m) about x = y = 0.

    The centre of its first segment is at the angle zero. A positive drive moves a segment inwards.
    """

    radius: float
    segments: int

    @property
    def angles(self) -> Floats:
        """Return the angle (rad) of the centre of each segment."""
        return 2 * np.pi * np.arange(self.segments) / self.segments

    def drives(self, k: float | Floats, directions: Floats) -> Complexes:
        """Return drives that move each paddle as the target's water moves. The far ones absorb what the near make."""
        outward_cosine = np.cos(self.angles - directions[:, None])
        return -outward_cosine * np.exp(1j * self.radius * np.reshape(k, (-1, 1)) * outward_cosine)

    def field(self, k: float, drives: Complexes, x: Floats, y: Floats) -> Complexes:
        """Return the surface that these drives make within the ring, with the axes (direction, x, y).

        It is -i Σ Xm Jm(kr) exp(imβ)/Jm'(kR), where Xm are the Fourier coefficients of the wall's stepped motion. The
        sum is evaluated as one of plane waves, which is much quicker on a grid.
        """
        from scipy.special import jvp

        kr = k * self.radius
        highest = highest_angular_order(kr)
        orders = np.arange(-highest, highest + 1)
        slopes = jvp(np.abs(orders), kr)
        reaches_inside = (np.abs(orders) <= kr + 1) | (np.abs(slopes) > _MIN_BESSEL_SLOPE)
        orders = orders[reaches_inside]
        slopes = slopes[reaches_inside]
        segment_average = np.sinc(orders / self.segments)
        wall_motion = drives @ np.exp(-1j * np.outer(self.angles, orders)) * segment_average / self.segments

        count = 3 * orders.max()
        headings = 2 * np.pi * np.arange(count) / count
        bessel_amplitudes = -1j * wall_motion / slopes
        plane_amplitudes = (bessel_amplitudes / 1j ** np.abs(orders)) @ np.exp(1j * np.outer(orders, headings)) / count
        along_x = np.exp(1j * k * np.outer(x, np.cos(headings)))
        along_y = np.exp(1j * k * np.outer(np.sin(headings), y))
        return (along_x * plane_amplitudes[:, None, :]) @ along_y

    def nearest_resonance(self, k: float) -> float:
        """Return the wavenumber (rad/m) nearest to k at which the water sloshes by itself. It is a zero of Jm'(kR)."""
        from scipy.special import jnp_zeros

        kr = k * self.radius
        zeros = np.concatenate([jnp_zeros(order, int((kr - order) / np.pi) + 3) for order in range(int(kr) + 2)])
        return float(zeros[np.argmin(np.abs(zeros - kr))]) / self.radius


def ring_sources(wavelength: float, radius: float, count: int, direction: float = 0.0) -> Complexes:
    """Return the strengths of plungers on a circle in open water that make a plane wave of unit amplitude within it.

    Plunger j stands at the angle βj = 360° j/N, and makes the surface qj H0(kr) exp(-iωt) at a distance r. H is the
    Hankel function of the first kind. For a wave in the direction θ, the strengths are (Naito, 2006)::

        qj = (1/N) Σ i^m exp(im(βj - θ))/Hm(kR),   summed over |m| < N/2

    Parameters
    ----------
    wavelength : float
        Wavelength (m).
    radius : float
        Radius R of the circle (m).
    count : int
        Number N of plungers.
    direction : float, optional
        Direction θ of the wave, from x towards y (degrees).

    Returns
    -------
    ndarray of complex
        Strength qj of each plunger. The motion that gives a plunger this strength must be measured.

    Notes
    -----
    It is valid for small waves and for plungers that are small beside the wavelength, with nothing outside the circle
    that reflects. N must be more than 2kR.

    Examples
    --------
    At the centre, the waves of all plungers add up to the target, which is 1.

    >>> import numpy as np
    >>> from scipy.special import hankel1
    >>> from wavetank.theory import ring_sources
    >>> strengths = ring_sources(wavelength=2.0, radius=3.0, count=48)
    >>> print(f"{abs(strengths.sum() * hankel1(0, 2 * np.pi / 2.0 * 3.0)):.3f}")
    1.000
    """
    from scipy.special import hankel1

    kr = 2 * np.pi * require_positive("radius", radius) / require_positive("wavelength", wavelength)
    highest = (count - 1) // 2
    orders = np.arange(-highest, highest + 1)
    relative_angles = CircularBasin(radius, count).angles - np.radians(require_finite("direction", direction))
    # A Hankel function of very high order overflows to NaN. That order adds nothing.
    coefficients = np.nan_to_num(1j**orders / hankel1(orders, kr))
    return np.exp(1j * np.outer(relative_angles, orders)) @ coefficients / count
