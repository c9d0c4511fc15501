"""The pressure of the highest waves on an upright wall, by the formula of Goda (1974)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, require_finite, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber
from ..waves.linear import DENSITY

# The mean of the highest 1/250 of a sea's waves is this many times H1/3, where none of them breaks.
DESIGN_HEIGHT_RATIO = 1.8
# The design wave is the highest one at this many times H1/3 seaward of the wall.
BREAKER_DISTANCE_RATIO = 5.0
# Waves are not limited by the depth where that is at least this share of their length in deep water.
_MIN_DEEP_RELATIVE_DEPTH = 0.2


class GodaPressures(NamedTuple):
    """The pressures (Pa) on a wall under the crest of a wave, and the loads that they make on a metre of it.

    Attributes
    ----------
    p1, p3, p4
        The pressure at still water, at the base of the wall, and at its crest.
    reach
        The height η* (m) above still water at which the pressure falls to zero.
    force, moment
        The horizontal force (N/m), and its moment (N m/m) about the base of the wall.
    """

    p1: Values
    p3: Values
    p4: Values
    reach: Values
    force: Values
    moment: Values


def _sech(x: Values) -> Values:
    """Return 1/cosh x, in a form that cannot overflow."""
    decay = np.exp(-np.abs(x))
    return 2 * decay / (1 + decay**2)


def _impulsive_coefficient(height: Values, berm_depth: Values, berm_share: Values, relative_width: Values) -> Values:
    """Return αI of Takahashi, Tanimoto and Shimosako (1994), for a berm of the height (h - d)/h and the width B/L."""
    delta_11 = 0.93 * (relative_width - 0.12) + 0.36 * (berm_share - 0.6)
    delta_22 = -0.36 * (relative_width - 0.12) + 0.93 * (berm_share - 0.6)
    delta_1 = np.where(delta_11 <= 0, 20, 15) * delta_11
    of_delta_2 = np.where(delta_22 <= 0, np.cos(4.9 * delta_22), np.sqrt(_sech(3 * delta_22)))
    return np.minimum(height / berm_depth, 2) * of_delta_2 * _sech(delta_1)


def goda(
    height: ArrayLike,
    period: ArrayLike,
    depth: ArrayLike,
    freeboard: ArrayLike,
    *,
    angle: ArrayLike = 0.0,
    seaward_depth: ArrayLike | None = None,
    berm_depth: ArrayLike | None = None,
    berm_width: ArrayLike = 0.0,
    base_depth: ArrayLike | None = None,
    density: float = DENSITY,
    gravity: float = GRAVITY,
) -> GodaPressures:
    """Return the pressures, the force and the moment of a wave's crest on an upright wall, by Goda (1974).

    The pressure is linear between these three heights, and it ends at the crest of the wall::

        zero                                          at η* = 0.75 (1 + cos β) H above still water
        p1 = ½ (1 + cos β) (α1 + α* cos² β) ρ g H     at still water
        p3 = [1 - (h'/h) (1 - 1/cosh kh)] p1          at the base

    Here α1 = 0.6 + ½ (2kh/sinh 2kh)². α* is zero for a plain wall on a level bed. Otherwise it is the larger of
    α2 = min[(hb - d)/(3 hb) (H/d)², 2d/H] and the coefficient for a berm of Takahashi, Tanimoto and Shimosako (1994).

    Parameters
    ----------
    height : array_like
        Height H of the incident wave (m). For a sea, give 1.8 H1/3, or less if the highest waves break.
    period : array_like
        Wave period (s). For a sea, give T1/3.
    depth : array_like
        Water depth h in front of the wall and of any mound (m).
    freeboard : array_like
        Height of the wall's crest above still water (m), which is zero or more.
    angle : array_like, optional
        Angle β between the waves' direction and the normal to the wall (degrees). It is used as given. For a design,
        Goda first turns it by up to 15° towards the normal.
    seaward_depth : array_like, optional
        Water depth hb at 5 H1/3 seaward of the wall (m), for a sloping bed. The default is `depth`.
    berm_depth : array_like, optional
        Water depth d over the armour of a mound that the wall stands on (m). The default is no mound.
    berm_width : array_like, optional
        Width of the mound's berm in front of the wall (m).
    base_depth : array_like, optional
        Depth h' of the wall's base below still water (m). The default is `berm_depth`.
    density : float, optional
        Density of the water (kg/m³).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    GodaPressures
        `p1`, `p3` and the pressure `p4` at the crest (Pa), the `reach` η* (m), the `force` (N/m), and its `moment`
        about the base (N m/m). The pressures are those above the hydrostatic pressure of still water.

    Notes
    -----
    The formula is for standing and breaking waves whose load lasts for a good part of a period. It does not give the
    peak of an impact, the uplift, or the seaward force under a trough. This function does not check whether a wave of
    this height can reach the wall.

    Examples
    --------
    >>> from wavetank.theory import goda
    >>> wall = goda(0.15, 1.6, 0.4, 0.15)
    >>> print(f"{wall.p1:.0f} Pa, {wall.p3:.0f} Pa, {wall.force:.1f} N/m, {wall.moment:.1f} N m/m")
    1166 Pa, 822 Pa, 514.1 N/m, 138.0 N m/m
    """
    height = require_positive("wave height", height)
    depth = require_positive("depth", depth)
    freeboard = require_positive("freeboard", freeboard, or_zero=True)
    seaward_depth = depth if seaward_depth is None else require_positive("seaward depth", seaward_depth)
    berm_depth = depth if berm_depth is None else require_positive("depth over the berm", berm_depth)
    base_depth = berm_depth if base_depth is None else require_positive("depth of the base", base_depth)
    berm_width = require_positive("width of the berm", berm_width, or_zero=True)
    specific_weight = require_positive("density", density) * gravity
    angle = require_finite("angle", angle)
    if np.any(berm_depth > base_depth) or np.any(base_depth > depth):
        raise InputError("The wall's base is not between the berm and the bed. Give berm_depth ≤ base_depth ≤ depth.")
    if np.any(np.abs(angle) > 90):
        raise InputError("The waves travel away from the wall. Give an angle from its normal of at most 90 degrees.")

    k = wavenumber(angular_frequency(period), depth, gravity=gravity)
    kh = k * depth
    alpha_1 = 0.6 + 0.5 * (2 * kh * _sech(2 * kh) / np.tanh(2 * kh)) ** 2
    rise_of_bed = np.maximum(seaward_depth - berm_depth, 0) / seaward_depth
    alpha_2 = np.minimum(rise_of_bed / 3 * (height / berm_depth) ** 2, 2 * berm_depth / height)
    alpha_3 = 1 - base_depth / depth * (1 - _sech(kh))
    alpha_impulsive = _impulsive_coefficient(height, berm_depth, 1 - berm_depth / depth, berm_width * k / (2 * np.pi))
    alpha_star = np.maximum(alpha_2, np.where(berm_depth < depth, alpha_impulsive, 0))

    cosine = np.cos(np.radians(angle))
    reach = 0.75 * (1 + cosine) * height
    loaded_height = np.minimum(reach, freeboard)
    p1 = 0.5 * (1 + cosine) * (alpha_1 + alpha_star * cosine**2) * specific_weight * height
    p3 = alpha_3 * p1
    p4 = p1 * (1 - loaded_height / reach)

    force_below = (p1 + p3) / 2 * base_depth
    force_above = (p1 + p4) / 2 * loaded_height
    moment_below = (2 * p1 + p3) / 6 * base_depth**2
    moment_above = force_above * base_depth + (p1 + 2 * p4) / 6 * loaded_height**2
    values = np.broadcast_arrays(p1, p3, p4, reach, force_below + force_above, moment_below + moment_above)
    return GodaPressures(*(np.array(value)[()] for value in values))


def highest_wave_in_surf(
    deep_height: float, period: float, depth: float, seaward_depth: float, slope: float, gravity: float = GRAVITY
) -> float:
    """Return the limit (m) that breaking sets to a sea's design wave, by Goda (1975). It is infinite in deep water.

    The limit is the smaller of β0* H0' + β1* hb and βmax* H0'. H0' is the `deep_height`, which is H1/3 without its
    shoaling, and `slope` is tan θ of the bed::

        β0* = 0.052 (H0'/L0)^-0.38 exp(20 tan^1.5 θ)
        β1* = 0.63 exp(3.8 tan θ)
        βmax* = max[1.65, 0.53 (H0'/L0)^-0.29 exp(2.4 tan θ)]
    """
    deep_length = gravity * period**2 / (2 * np.pi)
    if depth >= _MIN_DEEP_RELATIVE_DEPTH * deep_length:
        return np.inf
    steepness = deep_height / deep_length
    beta_0 = 0.052 * steepness**-0.38 * np.exp(20 * slope**1.5)
    beta_1 = 0.63 * np.exp(3.8 * slope)
    beta_max = max(1.65, 0.53 * steepness**-0.29 * np.exp(2.4 * slope))
    return float(min(beta_0 * deep_height + beta_1 * seaward_depth, beta_max * deep_height))
