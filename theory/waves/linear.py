"""Properties of a small regular wave in still water: shoaling, kinematics, energy, damping, and Stokes' second order.

The units are SI, and z runs upwards from still water. The `phase` is kx - ωt in radians, with a crest at zero. Every
function takes scalars or arrays.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY, angular_frequency, group_velocity, wavenumber
from .subsurface import TransferFactors, transfer_factors

# These are the density (kg/m³) and the kinematic viscosity (m²/s) of fresh water at about 20 °C.
DENSITY = 1000.0
VISCOSITY = 1.0e-6
SEA_DENSITY = 1025.0


def _amplitude(height: ArrayLike) -> Floats:
    return require_positive("height", height, or_zero=True) / 2


def _factors_at_level(period: ArrayLike, depth: ArrayLike, z: ArrayLike, gravity: float) -> TransferFactors:
    """Check that the level z is in the water, and return the transfer factors there."""
    depth = require_positive("depth", depth)
    z = require_finite("level z", z)
    k = wavenumber(angular_frequency(period), depth, gravity=gravity)
    if (z > 0).any() or (z + depth < -1e-12).any():
        raise InputError("The level z is outside the water. Give z between -depth (the bed) and 0 (still water).")
    return transfer_factors(k, depth, z + depth, gravity)


def shoaling(period: ArrayLike, from_depth: ArrayLike, to_depth: ArrayLike, *, gravity: float = GRAVITY) -> Values:
    """Return the shoaling coefficient: the wave height at one depth over that at another.

    The flux of energy is the same at both depths, so H2/H1 = √(cg1/cg2) (Dean and Dalrymple, 1991).

    Parameters
    ----------
    period : array_like
        Wave period (s).
    from_depth, to_depth : array_like
        Water depths where the height is known and where it is wanted (m).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Ratio H2/H1 of the heights.

    Notes
    -----
    It is valid for small waves that travel straight up a slope which is too gentle to reflect them. Refraction,
    friction and breaking are left out.

    Examples
    --------
    Long waves follow Green's law, H2/H1 = (h1/h2)^(1/4).

    >>> from wavetank.theory import shoaling
    >>> print(f"{shoaling(200.0, 1.6, 0.1):.2f}")
    2.00
    """
    speed_before = group_velocity(period, from_depth, gravity=gravity)
    speed_after = group_velocity(period, to_depth, gravity=gravity)
    return np.sqrt(speed_before / speed_after)


def orbital_velocity(
    height: ArrayLike,
    period: ArrayLike,
    depth: ArrayLike,
    z: ArrayLike,
    *,
    phase: ArrayLike | None = None,
    gravity: float = GRAVITY,
) -> tuple[Values, Values]:
    """Return the horizontal and the vertical velocity of the water under a small wave.

    With a = H/2 and the phase θ, linear theory gives (Dean and Dalrymple, 1991)::

        u = aω cosh k(h + z)/sinh kh cos θ
        w = aω sinh k(h + z)/sinh kh sin θ

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth h (m).
    z : array_like
        Level (m), from -depth at the bed to 0 at still water.
    phase : array_like, optional
        Phase θ = kx - ωt (rad), with a crest at zero. Without it, the two amplitudes are returned.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    u, w : float or ndarray
        Velocities in the direction of the waves and upwards (m/s).

    Notes
    -----
    It is valid for small waves with no current, below still water and outside the boundary layer at the bed.

    Examples
    --------
    At the surface in deep water, both amplitudes are πH/T.

    >>> from wavetank.theory import orbital_velocity
    >>> u, w = orbital_velocity(0.1, 1.0, 10.0, 0.0)
    >>> print(f"{u:.4f} {w:.4f}")
    0.3142 0.3142
    """
    factors = _factors_at_level(period, depth, z, gravity)
    u = _amplitude(height) * factors.along
    w = _amplitude(height) * factors.up
    if phase is None:
        return u, w
    return u * np.cos(phase), w * np.sin(phase)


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
    """Return the pressure under a small wave, less the hydrostatic pressure.

    p = ρg (H/2) cosh k(h + z)/cosh kh cos θ (Dean and Dalrymple, 1991).

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth h (m).
    z : array_like
        Level (m), from -depth at the bed to 0 at still water.
    phase : array_like, optional
        Phase θ = kx - ωt (rad). The default is under the crest, which gives the amplitude.
    density : float, optional
        Density ρ of the water (kg/m³).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Dynamic pressure (Pa).

    Notes
    -----
    It is valid for small waves with no current, at levels that stay under water.

    Examples
    --------
    At still water level, the amplitude is ρgH/2.

    >>> from wavetank.theory import dynamic_pressure
    >>> print(f"{dynamic_pressure(0.1, 1.25, 0.6, 0.0):.1f}")
    490.5
    """
    at_surface = require_positive("density", density) * gravity * _amplitude(height)
    return at_surface * _factors_at_level(period, depth, z, gravity).pressure * np.cos(phase)


def energy_density(height: ArrayLike, *, density: float = DENSITY, gravity: float = GRAVITY) -> Values:
    """Return the mean energy of a small regular wave for each square metre of surface.

    E = ρgH²/8, of which half is kinetic and half potential (Dean and Dalrymple, 1991). It holds at any depth.

    Parameters
    ----------
    height : array_like
        Wave height H (m). For an irregular sea, give Hm0/√2.
    density : float, optional
        Density ρ of the water (kg/m³).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Energy density (J/m²).

    Examples
    --------
    >>> from wavetank.theory import energy_density
    >>> print(f"{energy_density(0.2):.2f}")
    49.05
    """
    return require_positive("density", density) * gravity * _amplitude(height) ** 2 / 2


def wave_power(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, *, density: float = DENSITY, gravity: float = GRAVITY
) -> Values:
    """Return the mean power that a small regular wave carries for each metre of crest.

    P = (ρgH²/8) cg (Dean and Dalrymple, 1991). It holds at any depth, with no current.

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth (m).
    density : float, optional
        Density ρ of the water (kg/m³).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Energy flux (W/m).

    Examples
    --------
    This wave has 49.05 J/m², which travel at 1.1258 m/s.

    >>> from wavetank.theory import wave_power
    >>> print(f"{wave_power(0.2, 1.25, 0.6):.2f}")
    55.22
    """
    return energy_density(height, density=density, gravity=gravity) * group_velocity(period, depth, gravity=gravity)


def wall_damping(
    period: ArrayLike, depth: ArrayLike, width: ArrayLike, *, viscosity: float = VISCOSITY, gravity: float = GRAVITY
) -> Values:
    """Return the rate at which friction on the walls and the bed of a flume damps a wave.

    The amplitude falls as a = a0 exp(-δx), where (Hunt, 1952)::

        δ = (2k/b) √(ν/2ω) (kb + sinh 2kh)/(2kh + sinh 2kh)

    Parameters
    ----------
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth h (m).
    width : array_like
        Width b of the flume (m).
    viscosity : float, optional
        Kinematic viscosity ν of the water (m²/s).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Damping rate δ (1/m).

    Notes
    -----
    It is valid for laminar boundary layers on smooth walls, with no current. A film on the surface adds to the damping.

    Examples
    --------
    In deep water only the walls count, and δ = (2ω²/gb) √(ν/2ω).

    >>> from wavetank.theory import wall_damping
    >>> print(f"{wall_damping(1.0, 10.0, 0.5):.5f}")
    0.00454
    """
    omega = angular_frequency(period)
    width = require_positive("width", width)
    k = wavenumber(omega, depth, gravity=gravity)
    # This is 1/sinh 2kh, in a form that cannot overflow.
    cosech_2kh = -2 * np.exp(-2 * k * depth) / np.expm1(-4 * k * depth)
    boundary_layer = np.sqrt(require_positive("viscosity", viscosity) / (2 * omega))
    return 2 * k / width * boundary_layer * (k * width * cosech_2kh + 1) / (2 * k * depth * cosech_2kh + 1)


def stokes_second_harmonic(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Return the amplitude of the second harmonic that is bound to a regular wave.

    a2 = (ka²/4) coth kh (3 coth² kh - 1), with a = H/2 (Stokes, 1847).

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth h (m).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Amplitude a2 (m).

    Notes
    -----
    It is valid for Ursell numbers under 26, and up to about 40 % of the breaking height.

    Examples
    --------
    In deep water, a2 = ka²/2.

    >>> from wavetank.theory import stokes_second_harmonic
    >>> print(f"{stokes_second_harmonic(0.08, 1.0, 10.0):.5f}")
    0.00322
    """
    k = wavenumber(angular_frequency(period), depth, gravity=gravity)
    coth_kh = 1 / np.tanh(k * depth)
    return k * _amplitude(height) ** 2 / 4 * coth_kh * (3 * coth_kh**2 - 1)


def stokes_elevation(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike, phase: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Return the surface elevation of a second-order Stokes wave.

    η = (H/2) cos θ + a2 cos 2θ (Stokes, 1847). See `stokes_second_harmonic` for a2 and for the range of validity.

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth (m).
    phase : array_like
        Phase θ = kx - ωt (rad), with a crest at zero.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Elevation above still water (m).

    Examples
    --------
    The second harmonic of 3.2 mm raises both the crest and the trough.

    >>> import numpy as np
    >>> from wavetank.theory import stokes_elevation
    >>> stokes_elevation(0.08, 1.0, 10.0, [0.0, np.pi]).round(4).tolist()
    [0.0432, -0.0368]
    """
    phase = require_finite("phase", phase)
    second_harmonic = stokes_second_harmonic(height, period, depth, gravity=gravity)
    return _amplitude(height) * np.cos(phase) + second_harmonic * np.cos(2 * phase)
