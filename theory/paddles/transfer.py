"""What a paddle's motion gives far from it, by Biésel's linear theory.

The depth modes of a paddle's waves: one that travels, and the evanescent ones of its near field (Biésel, 1951).

Amplitudes multiply exp(-i w t). The paddle's shape p(z) is 1 at still water; a flap has its `hinge` above the bed.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Complexes, Floats, InputError, Values, require_finite, require_positive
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


# The near field ends where it has fallen to this share of the wave.
NEAR_FIELD = 0.01


def depth_modes(omega: ArrayLike, depth: float, count: int, gravity: float = GRAVITY) -> Complexes:
    """The roots k of w² = g k tanh kh, along a new last axis: the real one, then `count` positive imaginary ones."""
    omega = np.asarray(omega, dtype=float)[..., None]
    deep, turns = omega**2 * depth / gravity, np.pi * np.arange(1, count + 1)
    root = turns - np.arctan(deep / turns)
    for _ in range(4):  # Newton's method
        root -= (root - turns + np.arctan(deep / root)) / (1 - deep / (root**2 + deep**2))
    return np.concatenate([np.asarray(wavenumber(omega, depth, gravity=gravity)), 1j * root / depth], axis=-1)


def _sinhc(x: Values) -> Values:
    """sinh(x)/x, over exp|Re x|."""
    x = np.where(np.real(x) < 0, -x, x) + 1e-30
    return -np.expm1(-2 * x) / (2 * x) * np.exp(1j * np.imag(x))


def scaled_cosh(x: Values) -> Values:
    """cosh x, over exp|Re x|, so that nothing overflows in deep water."""
    size = np.abs(np.real(x))
    return (np.exp(x - size) + np.exp(-x - size)) / 2


def shape_integrals(q: Complexes, depth: float, hinge: float | None) -> tuple[Complexes, Complexes]:
    """∫p cosh q(z + h) dz and ∫p' sinh q(z + h) dz, each over exp(|Re q| h)."""
    whole = depth * _sinhc(q * depth)
    if hinge is None:
        return whole, np.zeros_like(whole)
    unswept = (depth + hinge) / 2 * _sinhc(q * (depth + hinge) / 2) * _sinhc(q * (depth - hinge) / 2)
    return whole - unswept, q * unswept


def swept(k: ArrayLike, depth: float, hinge: float | None) -> Complexes:
    """I(k) = ∫p cosh k(z + h) dz / cosh kh."""
    k = np.asarray(k, dtype=complex)
    return shape_integrals(k, depth, hinge)[0] / scaled_cosh(k * depth)


def mode_sizes(k: Complexes, depth: float, hinge: float | None) -> Complexes:
    """c of each mode: a paddle that moves as X makes the surface -i X Σ c exp(i k x)."""
    kh = k * depth
    tanh = np.tanh(np.minimum(kh.real, 30) + 1j * kh.imag)  # it is 1 by then, and on Windows it overflows further on
    return tanh * swept(k, depth, hinge) / (depth * (1 - tanh**2) / 2 + tanh / (2 * k))


def surface_response(
    omega: Floats, x: Floats, depth: float, hinge: float | None, gravity: float = GRAVITY, count: int = 200
) -> Complexes:
    """The surface at each x (first axis) over the paddle's motion, at each frequency, with the near field."""
    k = depth_modes(omega, depth, count, gravity)
    sizes = mode_sizes(k, depth, hinge)
    return np.array([-1j * (sizes * np.exp(1j * k * at)).sum(axis=-1) for at in x])


def near_field_reach(period: float, depth: float, hinge: float | None, gravity: float = GRAVITY) -> float:
    """The distance (m) from the paddle beyond which its near field is under 1 % of its wave."""
    k = depth_modes(2 * np.pi / period, depth, 200, gravity)
    sizes, x = mode_sizes(k, depth, hinge), np.linspace(0, 8 * depth, 801)
    share = np.abs(np.exp(1j * np.outer(x, k[1:])) @ sizes[1:] / sizes[0])
    return float(np.max(x, where=share >= NEAR_FIELD, initial=0))


def absorbed_share(
    period: ArrayLike,
    tuned: float,
    depth: float,
    *,
    mass: float,
    hinge: float | None = None,
    density: float = 1000.0,
    gravity: float = GRAVITY,
) -> Floats:
    """The share of a wave's power that a paddle with force feedback absorbs, at each `period` (s).

    Its spring and damper are set to absorb all at the period `tuned`. `mass` is in kg for each metre of width.
    """
    periods = np.append(np.asarray(period, dtype=float), tuned)
    omega = 2 * np.pi / periods
    k = depth_modes(omega, depth, 200, gravity)
    impedance = density * gravity / omega * (mode_sizes(k, depth, hinge) * swept(k, depth, hinge)).sum(axis=-1)
    damping, spring = impedance.real, omega**2 * (mass - impedance.imag / omega)
    share = 4 * damping * damping[-1] / ((damping + damping[-1]) ** 2 + ((spring[-1] - spring) / omega) ** 2)
    return share[:-1].reshape(np.shape(period))[()]
