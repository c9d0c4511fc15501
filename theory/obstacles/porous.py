"""Waves in a porous block with upright faces. Amplitudes multiply exp(-iωt).

The block resists the discharge velocity U with the drag αU + β|U|U. For a porosity n and a grain size d,

    α = laminar (1 - n)³ ν/(n d)²        β = turbulent (1 - n)/(n³ d)

The drag is replaced by the linear one, fωU/n, that takes the same energy in a period. This is Lorentz's principle of
equivalent work. The friction factor f depends on the velocity, and is found by iteration.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legval

from ...plumbing import Complexes, Floats
from ..waves.linear import VISCOSITY
from .obstacle import PorousBlock

_MAX_ITERATIONS = 200
_MODES = 20
# The work of the drag is summed at this many places along the block and levels over the depth, and at these phases.
_PLACES = 192
_LEVELS = 24
_PHASES = np.exp(1j * np.pi * (np.arange(12) + 0.5) / 12)


class PorousSolution(NamedTuple):
    """The complex R and T at the two faces, and the discharge speed (m/s) at even places and times in the block."""

    reflection: complex
    transmission: complex
    speeds: Floats


def _with_equivalent_friction(
    block: PorousBlock, omega: float, solve: Callable[[float], PorousSolution]
) -> PorousSolution:
    """Iterate on f = (n/ω)(α + β Σ|U|³/Σ|U|²). `solve` gives the solution for a friction factor f."""
    n = block.porosity
    alpha = block.laminar * (1 - n) ** 3 * VISCOSITY / (n * block.grain) ** 2
    beta = block.turbulent * (1 - n) / (n**3 * block.grain)
    friction = n / omega * alpha
    for _ in range(_MAX_ITERATIONS):
        solution = solve(float(friction))
        speeds = solution.speeds
        new_friction = n / omega * (alpha + beta * np.sum(speeds**3) / max(np.sum(speeds**2), 1e-300))
        if abs(new_friction - friction) <= 1e-5 * new_friction:
            return solution
        friction = (friction + new_friction) / 2
    return solve(float(friction))


def _places_along(length: float) -> Floats:
    return length * (np.arange(_PLACES) + 0.5) / _PLACES


def solve_long_waves(block: PorousBlock, omega: float, depth: float, height: float, gravity: float) -> PorousSolution:
    """Solve for a long wave of this `height` (m), as Madsen (1983) does.

    In a block of length w, the wavenumber is κ = ω √((1 + if)/gh). With ε = n/√(1 + if) and E = exp(iκw),

        A = 2/(1 + ε + (1 - ε) b E²)        R = A (1 + b E²) - 1        T = A E (1 + b)

    The back face reflects b = (ε - 1)/(ε + 1). With a wall behind the block, b = 1 and T = 0.
    """
    x = _places_along(block.length)

    def solve(friction: float) -> PorousSolution:
        kappa = omega * np.sqrt((1 + 1j * friction) / (gravity * depth))
        epsilon = block.porosity / np.sqrt(1 + 1j * friction)
        crossing = np.exp(1j * kappa * block.length)
        back_reflection = 1 if block.wall_behind else (epsilon - 1) / (epsilon + 1)
        amplitude = 2 / (1 + epsilon + (1 - epsilon) * back_reflection * crossing**2)
        standing_wave = np.exp(1j * kappa * x) - back_reflection * np.exp(1j * kappa * (2 * block.length - x))
        velocity = height / 2 * np.sqrt(gravity / depth) * epsilon * amplitude * standing_wave
        return PorousSolution(
            reflection=amplitude * (1 + back_reflection * crossing**2) - 1,
            transmission=0 if block.wall_behind else amplitude * crossing * (1 + back_reflection),
            speeds=np.abs(np.real(np.outer(velocity, _PHASES))),
        )

    return _with_equivalent_friction(block, omega, solve)


class _LegendreBasis(NamedTuple):
    """Orthonormal polynomials over a depth of one: the integrals of their slopes' products, and their top values."""

    stiffness: Floats
    at_surface: Floats


@cache
def _legendre_basis() -> _LegendreBasis:
    degree = np.arange(_MODES)
    at_surface = np.sqrt(2 * degree + 1)
    lower_degree = np.minimum.outer(degree, degree)
    has_same_parity = (degree[:, None] + degree) % 2 == 0
    stiffness = 2 * np.outer(at_surface, at_surface) * lower_degree * (lower_degree + 1)
    return _LegendreBasis(np.where(has_same_parity, stiffness, 0.0), at_surface)


def _complex_modes(deep_kh: complex) -> tuple[Complexes, Complexes]:
    """Return the roots Kh of Kh tanh Kh = `deep_kh` that decay along x, and their shapes as (polynomial, mode).

    The roots are found as eigenvalues, so that none can be missed.
    """
    basis = _legendre_basis()
    squares, shapes = np.linalg.eig(deep_kh * np.outer(basis.at_surface, basis.at_surface) - basis.stiffness + 0j)
    roots = np.sqrt(squares)
    grows = np.imag(roots) < -1e-9 * np.abs(roots)
    return np.where(grows, -roots, roots), shapes


def _match_modes(
    block: PorousBlock, omega: float, depth: float, height: float, friction: float, gravity: float
) -> PorousSolution:
    """Match the potential and the flux at both faces, for one friction factor. Lengths are in units of the depth."""
    deep_kh = omega**2 * depth / gravity
    length = block.length / depth
    outer_kh, outer_shapes = _complex_modes(deep_kh)
    inner_kh, inner_shapes = _complex_modes(deep_kh * (1 + 1j * friction))
    travelling = int(np.argmax(outer_kh.real - np.abs(outer_kh.imag)))
    inner_as_outer = np.linalg.solve(outer_shapes, inner_shapes)
    crossing = np.exp(1j * inner_kh * length)
    flux_factor = block.porosity / (1 + 1j * friction)

    # The unknowns are the modes that leave the front face forwards, and those that leave the back face backwards.
    leaving = (outer_kh[:, None] + flux_factor * inner_kh) * inner_as_outer
    arriving = (outer_kh[:, None] - flux_factor * inner_kh) * inner_as_outer * crossing
    front_face = [leaving, arriving]
    back_face = [np.diag(crossing), -np.eye(_MODES)] if block.wall_behind else [arriving, leaving]
    incident = np.zeros(2 * _MODES, dtype=complex)
    incident[travelling] = 2 * outer_kh[travelling]
    forward, backward = np.linalg.solve(np.block([front_face, back_face]), incident).reshape(2, -1)
    reflection = inner_as_outer[travelling] @ (forward + crossing * backward) - 1
    transmission = 0 if block.wall_behind else inner_as_outer[travelling] @ (crossing * forward + backward)

    x = _places_along(length)[::3, None]
    z = 2 * (np.arange(_LEVELS) + 0.5) / _LEVELS - 1
    at_surface = _legendre_basis().at_surface
    forward_waves = forward * np.exp(1j * inner_kh * x)
    backward_waves = backward * np.exp(1j * inner_kh * (length - x))
    legendre_series = inner_shapes * at_surface[:, None]
    u = (1j * inner_kh * (forward_waves - backward_waves)) @ legval(z, legendre_series)
    w = 2 * (forward_waves + backward_waves) @ legval(z, legder(legendre_series))
    velocity_scale = abs(flux_factor * gravity / omega / depth / (at_surface @ outer_shapes[:, travelling]))
    unit_speeds = velocity_scale * np.hypot(*np.real(np.multiply.outer([u, w], _PHASES)))
    return PorousSolution(complex(reflection), complex(transmission), height / 2 * unit_speeds)


def solve_all_modes(block: PorousBlock, omega: float, depth: float, height: float, gravity: float) -> PorousSolution:
    """Solve for a wave of this `height` (m) in any depth, as Sollitt and Cross (1972) do.

    Inside the block, the depth modes obey ω²(1 + if) = gK tanh Kh. The flux through each face has the factor
    n/(1 + if).
    """
    return _with_equivalent_friction(
        block, omega, lambda friction: _match_modes(block, omega, depth, height, friction, gravity)
    )
