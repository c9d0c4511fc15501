"""The points and the cosine modes between the paddle and the far end. They stretch as the paddle moves.

With the paddle at X and the end at L, the angle θ = π (x - X)/(L - X) runs from 0 to π. A quantity along the flume is
the series a0 + 2 Σ a_n cos nθ, and the a_n are its modes. The points lie at the middles of equal steps in θ.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.polynomial.chebyshev import chebval

from ...plumbing import Floats, InputError
from ..waves.dispersion import intrinsic_frequency, wavelength

# A long wave steepens until it has parts as short as a few depths. So it is resolved as one of this many depths is.
_LONGEST_RESOLVED_DEPTHS = 12
# The beach is this many wavelengths long, and at least this many depths.
_BEACH_WAVELENGTHS = 2
_BEACH_DEPTHS = 4
_MIN_STEPS_IN_INTERVAL = 8


@dataclass(frozen=True)
class Resolution:
    """How finely the nonlinear flume is computed.

    Attributes
    ----------
    order : int
        The highest power of the wave's steepness that is kept.
    points_per_wavelength : float
        Points in the main wavelength, before dealiasing. The shortest wave in the flume spans two of them.
    steps_per_period : float
        Runge-Kutta steps in the main period.
    """

    order: int = 4
    points_per_wavelength: float = 16
    steps_per_period: float = 36

    def __post_init__(self) -> None:
        if self.order < 2 or self.points_per_wavelength < 4 or self.steps_per_period < self.points_per_wavelength:
            raise InputError(
                f"{self} is too coarse. Give an order of 2 or more, 4 or more points, and no fewer steps than points."
            )


def resolved_wavelength(period: float, depth: float, gravity: float) -> float:
    """Return the wavelength (m) to which the resolution refers."""
    return min(float(wavelength(period, depth, gravity=gravity)), _LONGEST_RESOLVED_DEPTHS * depth)


class Grid:
    """A flume for waves of this main `period` (s). A `wall` stands at `length` (m), or else a beach begins there.

    If an `interval` (s) is given, a whole number of time steps fills it.
    """

    def __init__(
        self,
        depth: float,
        length: float,
        period: float,
        wall: bool,
        gravity: float,
        resolution: Resolution,
        interval: float | None = None,
    ) -> None:
        # scipy is slow to import.
        from scipy.fft import next_fast_len

        self.depth = depth
        self.length = length
        self.gravity = gravity
        self.order = resolution.order
        main_length = resolved_wavelength(period, depth, gravity)
        self.main_omega = float(intrinsic_frequency(2 * np.pi / main_length, depth, gravity))
        self.time_step = 2 * np.pi / self.main_omega / resolution.steps_per_period
        if interval:
            self.time_step = interval / max(ceil(interval / self.time_step), _MIN_STEPS_IN_INTERVAL)
        self.end = length if wall else length + max(_BEACH_WAVELENGTHS * main_length, _BEACH_DEPTHS * depth)

        self.mode_count = ceil(resolution.points_per_wavelength * self.end / main_length)
        # With this many points, no product of `order` series is aliased onto the modes that are kept.
        self.point_count = int(next_fast_len(ceil(self.mode_count * (self.order + 1) / 2), real=True) or 0)
        # These are the places (m) and the wavenumbers (rad/m) while the paddle is at zero.
        self.x = self.end * (np.arange(self.point_count) + 0.5) / self.point_count
        self.k = np.pi / self.end * np.arange(self.point_count)

    def evaluate(self, modes: Floats, paddle: Floats, x: Floats) -> Floats:
        """Return the series at each x (m), by place and time. `modes` and the `paddle`'s position go by time."""
        angle = np.pi * (x[:, None] - paddle) / (self.end - paddle)
        return 2 * chebval(np.cos(angle), modes.T, tensor=False) - modes[:, 0]
