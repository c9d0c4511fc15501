"""What a small wave does: shoaling, motion, pressure, energy and damping; and Stokes' second order.

SI units, z upwards from still water, `phase` = k x - w t with a crest at zero. Scalars or arrays. No current.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY, angular_frequency, group_velocity, wavenumber

# Fresh water at about 20 °C.
DENSITY, VISCOSITY = 1000.0, 1.0e-6


def _amplitude(height: ArrayLike) -> Floats:
    return require_positive("height", height, or_zero=True) / 2


def _decay(period: ArrayLike, depth: ArrayLike, z: ArrayLike, gravity: float) -> tuple[Floats, Floats, Floats]:
    """k, then cosh k(h + z) and sinh k(h + z), each over cosh kh, in a form that cannot overflow."""
    depth, z = require_positive("depth", depth), require_finite("level z", z)
    k = wavenumber(angular_frequency(period), depth, gravity=gravity)
    if (z > 0).any() or (z + depth < -1e-12).any():
        raise InputError("The level z is outside the water. Give z between -depth (the bed) and 0 (still water).")
    rising = np.exp(k * z)
    falling = np.exp(-k * (z + depth + depth))
    scale = 1 + np.exp(-2 * k * depth)
    return k, (rising + falling) / scale, (rising - falling) / scale


def shoaling(period: ArrayLike, from_depth: ArrayLike, to_depth: ArrayLike, *, gravity: float = GRAVITY) -> Values:
    """Height at `to_depth` over height at `from_depth`, sqrt(cg1/cg2). For slopes too gentle to reflect."""
    before, after = (group_velocity(period, depth, gravity=gravity) for depth in (from_depth, to_depth))
    return np.sqrt(before / after)


def orbital_velocity(
    height: ArrayLike,
    period: ArrayLike,
    depth: ArrayLike,
    z: ArrayLike,
    *,
    phase: ArrayLike | None = None,
    gravity: float = GRAVITY,
) -> tuple[Values, Values]:
    """Horizontal and vertical velocity (m/s) at level z: at `phase`, or their amplitudes if none is given."""
    k, cosh, sinh = _decay(period, depth, z, gravity)
    scale = _amplitude(height) * gravity * k / angular_frequency(period)
    along, up = (1, 1) if phase is None else (np.cos(phase), np.sin(phase))
    return scale * cosh * along, scale * sinh * up


def dynamic_pressure(
    height: ArrayLike,
    period: ArrayLike,
    depth: ArrayLike,
    z: ArrayLike,
    *,
    phase: ArrayLike = 0.0,
    density: float = DENSITY,
    gravity: float = GRAVITY,
) -> Values:
    """Pressure (Pa) above the hydrostatic at level z, rho g a cos(phase) cosh k(h + z) / cosh kh."""
    at_surface = require_positive("density", density) * gravity * _amplitude(height)
    return at_surface * _decay(period, depth, z, gravity)[1] * np.cos(phase)


def energy_density(height: ArrayLike, *, density: float = DENSITY, gravity: float = GRAVITY) -> Values:
    """Energy (J/m²) of a regular wave, rho g H²/8."""
    return require_positive("density", density) * gravity * _amplitude(height) ** 2 / 2


def wave_power(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, *, density: float = DENSITY, gravity: float = GRAVITY
) -> Values:
    """Power (W) of a regular wave per metre of crest, its energy density times cg."""
    return energy_density(height, density=density, gravity=gravity) * group_velocity(period, depth, gravity=gravity)


def wall_damping(
    period: ArrayLike, depth: ArrayLike, width: ArrayLike, *, viscosity: float = VISCOSITY, gravity: float = GRAVITY
) -> Values:
    """The rate d (1/m) in a = a0 exp(-d x), from laminar friction on a flume's walls and bed.

    d = (2k/b) sqrt(nu/2w) (kb + sinh 2kh)/(2kh + sinh 2kh). A film on the surface adds to it.
    """
    omega, width = angular_frequency(period), require_positive("width", width)
    k = wavenumber(omega, depth, gravity=gravity)
    over_sinh = -2 * np.exp(-2 * k * depth) / np.expm1(-4 * k * depth)
    layer = np.sqrt(require_positive("viscosity", viscosity) / (2 * omega))
    return 2 * k / width * layer * (k * width * over_sinh + 1) / (2 * k * depth * over_sinh + 1)


def stokes_second_harmonic(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Amplitude (m) of the bound second harmonic, (k a²/4) coth kh (3 coth² kh - 1). For Ursell numbers under 26."""
    k = wavenumber(angular_frequency(period), depth, gravity=gravity)
    coth = 1 / np.tanh(k * depth)
    return k * _amplitude(height) ** 2 / 4 * coth * (3 * coth**2 - 1)


def stokes_elevation(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, phase: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Elevation (m) of the second-order Stokes wave. For Ursell numbers under 26."""
    phase = require_finite("phase", phase)
    first, second = _amplitude(height), stokes_second_harmonic(height, period, depth, gravity=gravity)
    return first * np.cos(phase) + second * np.cos(2 * phase)
