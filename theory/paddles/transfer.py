"""What a paddle's motion gives far from it, by Biésel's linear theory."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, require_finite, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber


def height_over_stroke(
    period: ArrayLike, depth: ArrayLike, *, hinge: float | None = None, gravity: float = GRAVITY
) -> Values:
    """Wave height over the stroke, which is the travel from end to end at still water.

    For a piston, or for a flap with its `hinge` so far (m) above the bed. The wave is in phase with the paddle's speed.
    """
    h = require_positive("depth", depth)
    k = wavenumber(angular_frequency(period), h, gravity=gravity)
    tanh, decay = np.tanh(k * h), np.exp(-2 * k * h)  # in these forms nothing overflows in deep water
    piston = 2 * tanh / (1 + 4 * k * h * decay / -np.expm1(-4 * k * h))
    if hinge is None:
        return piston
    if (require_positive("hinge", hinge, or_zero=True) >= h).any():
        raise InputError(f"The hinge is {hinge:g} m above the bed, so it is not under water. Give a lower hinge.")
    # (cosh kh - cosh kd) / sinh kh
    unswept = np.expm1(-k * (h + hinge)) * np.expm1(-k * (h - hinge)) / -np.expm1(-2 * k * h)
    return piston * (1 - unswept / (k * (h - hinge)))


def widest_segment(wavelength: ArrayLike, direction: ArrayLike) -> Values:
    """The width (m) above which a segmented wavemaker also sends out a spurious wave. `direction` is in degrees."""
    length, angle = require_positive("wavelength", wavelength), np.radians(require_finite("direction", direction))
    return length / (np.sqrt(2) + np.abs(np.sin(angle)))
