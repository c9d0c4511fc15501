"""Linear wavemaker theory for a piston or a flap (Biésel and Suquet, 1951).

A paddle that moves as X p(z) makes the surface

    η = -i X Σ c_j exp(i k_j x),   c = tanh kh I(k)/(h sech² kh/2 + tanh kh/(2k)),   I(k) = ∫ p cosh k(z + h) dz/cosh kh

The shape p(z) is 1 at still water. The first k_j is that of the travelling wave. The others are imaginary, and belong
to the evanescent modes that make up the near field. Amplitudes multiply exp(-iωt).
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Complexes, Floats, InputError, Values, require_finite, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, evanescent_kh, wavenumber
from ..waves.linear import DENSITY

# The near field is a sum of this many modes, and it ends where it has fallen to this fraction of the wave.
_NEAR_FIELD_MODES = 200
# A mode that has fallen to exp(-this) is lost in the rounding of the travelling wave.
_MAX_DECAY_EXPONENT = 40.0
NEAR_FIELD_THRESHOLD = 0.01


def height_over_stroke(
    period: ArrayLike, depth: ArrayLike, *, hinge: float | None = None, gravity: float = GRAVITY
) -> Values:
    """Return the height of the wave that a paddle makes, divided by its stroke.

    For a piston, the transfer function of Biésel and Suquet (1951) is::

        H/S = 2 (cosh 2kh - 1)/(sinh 2kh + 2kh)

    For a flap that is hinged at a height d above the bed, it is multiplied by::

        1 - (cosh kh - cosh kd)/(k (h - d) sinh kh)

    Parameters
    ----------
    period : array_like
        Wave period (s).
    depth : array_like
        Water depth h at the paddle (m).
    hinge : float, optional
        Height d of a flap's hinge above the bed (m). Without it, the paddle is a piston.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        H/S, where the stroke S is the travel from end to end at still water.

    Notes
    -----
    It is valid for small waves, two or three depths from the paddle and beyond. The wave is in phase with the paddle's
    velocity. Water leaks round a real paddle, so measure its true gain.

    Examples
    --------
    >>> from wavetank.theory import height_over_stroke
    >>> print(f"{height_over_stroke(1.158, 1.0):.3f} {height_over_stroke(1.158, 1.0, hinge=0.1):.3f}")
    1.934 1.291
    """
    h = require_positive("depth", depth)
    k = wavenumber(angular_frequency(period), h, gravity=gravity)
    # The hyperbolic functions are written so that nothing overflows in deep water.
    two_kh_over_sinh = 4 * k * h * np.exp(-2 * k * h) / -np.expm1(-4 * k * h)
    piston = 2 * np.tanh(k * h) / (1 + two_kh_over_sinh)
    if hinge is None:
        return piston
    if (require_positive("hinge", hinge, or_zero=True) >= h).any():
        raise InputError(f"The hinge is {hinge:g} m above the bed, so it is not under water. Give a lower hinge.")
    cosh_difference_over_sinh = np.expm1(-k * (h + hinge)) * np.expm1(-k * (h - hinge)) / -np.expm1(-2 * k * h)
    return piston * (1 - cosh_difference_over_sinh / (k * (h - hinge)))


def widest_segment(wavelength: ArrayLike, direction: ArrayLike) -> Values:
    """Return the greatest width of segment with which a segmented wavemaker makes a clean oblique wave.

    Segments that are wider than b = L/(√2 + |sin θ|) also send out a spurious wave in another direction (Biésel, 1954).
    The limit is for a straight row of segments that each move as a whole.

    Parameters
    ----------
    wavelength : array_like
        Wavelength L (m).
    direction : array_like
        Angle θ between the waves and the normal to the wavemaker (degrees).

    Returns
    -------
    float or ndarray
        Width b of one segment (m).

    Examples
    --------
    >>> from wavetank.theory import widest_segment
    >>> print(f"{widest_segment(2.0, 30.0):.3f}")
    1.045
    """
    length = require_positive("wavelength", wavelength)
    angle = np.radians(require_finite("direction", direction))
    return length / (np.sqrt(2) + np.abs(np.sin(angle)))


def mode_wavenumbers(omega: ArrayLike, depth: float, count: int, gravity: float = GRAVITY) -> Complexes:
    """Return the roots k of ω² = gk tanh kh along a new last axis: the real one, and then `count` imaginary ones."""
    omega = np.asarray(omega, dtype=float)[..., None]
    travelling = np.asarray(wavenumber(omega, depth, gravity=gravity))
    evanescent = 1j * evanescent_kh(omega**2 * depth / gravity, count) / depth
    return np.concatenate([travelling, evanescent], axis=-1)


def _scaled_sinhc(x: Values) -> Values:
    """Return sinh(x)/x, divided by exp|Re x| so that nothing overflows in deep water."""
    x = np.where(np.real(x) < 0, -x, x) + 1e-30
    return -np.expm1(-2 * x) / (2 * x) * np.exp(1j * np.imag(x))


def scaled_cosh(x: Values) -> Values:
    """Return cosh x, divided by exp|Re x| so that nothing overflows in deep water."""
    real_size = np.abs(np.real(x))
    return (np.exp(x - real_size) + np.exp(-x - real_size)) / 2


def shape_integrals(q: Complexes, depth: float, hinge: float | None) -> tuple[Complexes, Complexes]:
    """Return ∫ p cosh q(z + h) dz and ∫ p' sinh q(z + h) dz, each divided by exp(|Re q| h)."""
    piston = depth * _scaled_sinhc(q * depth)
    if hinge is None:
        return piston, np.zeros_like(piston)
    unswept = (depth + hinge) / 2 * _scaled_sinhc(q * (depth + hinge) / 2) * _scaled_sinhc(q * (depth - hinge) / 2)
    return piston - unswept, q * unswept


def swept_depth(k: ArrayLike, depth: float, hinge: float | None) -> Complexes:
    """Return I(k) (m), which is the paddle's shape, weighted by the depth profile of a mode."""
    k = np.asarray(k, dtype=complex)
    shape_integral, _ = shape_integrals(k, depth, hinge)
    return shape_integral / scaled_cosh(k * depth)


def mode_amplitudes(k: Complexes, depth: float, hinge: float | None) -> Complexes:
    """Return the coefficient c of each mode."""
    kh = k * depth
    # At kh = 30, tanh is 1. On Windows, the complex function overflows further on.
    tanh_kh = np.tanh(np.minimum(kh.real, 30) + 1j * kh.imag)
    return tanh_kh * swept_depth(k, depth, hinge) / (depth * (1 - tanh_kh**2) / 2 + tanh_kh / (2 * k))


def surface_response(
    omega: Floats, x: Floats, depth: float, hinge: float | None, gravity: float = GRAVITY
) -> Complexes:
    """Return the elevation over the paddle's displacement, with the near field. The axes are (x, frequency)."""
    # The mode number n decays faster than exp(-(n - 1/2) π x/h).
    decay_exponents = (np.arange(_NEAR_FIELD_MODES) + 0.5) * np.pi * np.min(x) / depth
    mode_count = int(np.count_nonzero(decay_exponents < _MAX_DECAY_EXPONENT))
    k = mode_wavenumbers(omega, depth, max(mode_count, 1), gravity)
    amplitudes = mode_amplitudes(k, depth, hinge)
    return np.array([-1j * (amplitudes * np.exp(1j * k * position)).sum(axis=-1) for position in x])


def near_field_reach(period: float, depth: float, hinge: float | None, gravity: float = GRAVITY) -> float:
    """Return the distance (m) from the paddle beyond which its near field is under 1 % of its wave."""
    k = mode_wavenumbers(2 * np.pi / period, depth, _NEAR_FIELD_MODES, gravity)
    amplitudes = mode_amplitudes(k, depth, hinge)
    x = np.linspace(0, 8 * depth, 801)
    near_field = np.abs(np.exp(1j * np.outer(x, k[1:])) @ amplitudes[1:] / amplitudes[0])
    return float(np.max(x, where=near_field >= NEAR_FIELD_THRESHOLD, initial=0))


def absorbed_share(
    period: ArrayLike,
    tuned: float,
    depth: float,
    *,
    mass: float,
    hinge: float | None = None,
    density: float = DENSITY,
    gravity: float = GRAVITY,
) -> Floats:
    """Return the fraction of a wave's power that a paddle with force feedback absorbs.

    The drive acts as a spring and a damper, which are set to absorb all at one frequency ω0. With the paddle's added
    mass A and radiation damping B, and their values A0 and B0 at ω0, the fraction is (Evans, 1976)::

        4ω² B B0/(ω² (B + B0)² + (ω0² (M + A0) - ω² (M + A))²),   where B - iωA = (ρg/ω) Σ c_j I(k_j)

    Parameters
    ----------
    period : array_like
        Period of the arriving wave (s).
    tuned : float
        Period at which the paddle absorbs all (s).
    depth : float
        Water depth at the paddle (m).
    mass : float
        Mass M of the paddle, referred to its motion at still water (kg for each metre of width).
    hinge : float, optional
        Height of a flap's hinge above the bed (m). Without it, the paddle is a piston.
    density : float, optional
        Density ρ of the water (kg/m³).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Absorbed fraction, which is 1 - Kr².

    Notes
    -----
    It is valid for small waves that arrive head on, a paddle that is dry behind, and a drive with no friction or delay.

    Examples
    --------
    >>> from wavetank.theory import absorbed_share
    >>> absorbed_share([2.5, 1.25, 1 / 1.2], 1.25, 0.6, mass=50.0).round(2).tolist()
    [0.93, 1.0, 0.69]
    """
    # The tuned period is solved together with the others, as the last of them.
    omega = 2 * np.pi / np.append(np.asarray(period, dtype=float), tuned)
    k = mode_wavenumbers(omega, depth, _NEAR_FIELD_MODES, gravity)
    mode_sum = (mode_amplitudes(k, depth, hinge) * swept_depth(k, depth, hinge)).sum(axis=-1)
    impedance = density * gravity / omega * mode_sum
    damping = impedance.real
    added_mass = -impedance.imag / omega
    resonant_stiffness = omega**2 * (mass + added_mass)
    reactance = (resonant_stiffness[-1] - resonant_stiffness) / omega
    absorbed = 4 * damping * damping[-1] / ((damping + damping[-1]) ** 2 + reactance**2)
    return absorbed[:-1].reshape(np.shape(period))[()]
