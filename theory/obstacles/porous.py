"""Waves in a porous block, with its drag made linear so that it takes the same energy (Lorentz)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legder, legval

from ...plumbing import Complexes, Floats
from ..waves.linear import VISCOSITY
from .obstacle import PorousBlock

_POINTS, _MOST_ROUNDS, _MODES = 24, 200, 20
_TURNS = np.exp(1j * np.pi * (np.arange(12) + 0.5) / 12)


def friction(block: PorousBlock, omega: float, speeds: Callable[[float], Floats]) -> float:
    """The factor f. `speeds` gives the discharge velocity's size at even places and times in the block, for an f."""
    n, d = block.porosity, block.grain
    alpha, beta = block.laminar * (1 - n) ** 3 * VISCOSITY / (n * d) ** 2, block.turbulent * (1 - n) / (n**3 * d)
    f = n / omega * alpha
    for _ in range(_MOST_ROUNDS):
        u = speeds(float(f))
        new = n / omega * (alpha + beta * np.sum(u**3) / max(np.sum(u**2), 1e-300))
        if abs(new - f) <= 1e-5 * new:
            break
        f = (f + new) / 2
    return float(f)


def _places(length: float) -> Floats:
    return length * (np.arange(8 * _POINTS) + 0.5) / (8 * _POINTS)


def long_waves(
    block: PorousBlock, omega: float, depth: float, height: float, gravity: float
) -> tuple[complex, complex]:
    """R and T at the two faces (Madsen, 1983)."""
    x = _places(block.length)

    def solved(f: float) -> tuple[complex, complex, Floats]:
        kappa, e = omega * np.sqrt((1 + 1j * f) / (gravity * depth)), block.porosity / np.sqrt(1 + 1j * f)
        across, b = np.exp(1j * kappa * block.length), 1 if block.wall_behind else (e - 1) / (e + 1)
        a = 2 / (1 + e + (1 - e) * b * across**2)
        u = (
            height
            / 2
            * np.sqrt(gravity / depth)
            * e
            * a
            * (np.exp(1j * kappa * x) - b * np.exp(1j * kappa * (2 * block.length - x)))
        )
        return (
            a * (1 + b * across**2) - 1,
            0 if block.wall_behind else a * across * (1 + b),
            np.abs(np.real(np.outer(u, _TURNS))),
        )

    return solved(friction(block, omega, lambda f: solved(f)[2]))[:2]


@cache
def _legendre() -> tuple[Floats, Floats]:
    """For orthonormal polynomials over a depth of one: the integrals of their slopes' products, and their tops."""
    n = np.arange(_MODES)
    tops, least = np.sqrt(2 * n + 1), np.minimum.outer(n, n)
    return 2 * np.outer(tops, tops) * least * (least + 1) * ((n[:, None] + n) % 2 == 0), tops


def _modes(nu: complex) -> tuple[Complexes, Complexes]:
    """The roots Kh of nu = Kh tanh Kh that die away along x, and their shapes. As eigenvalues, none can be missed."""
    slopes, tops = _legendre()
    squares, shapes = np.linalg.eig(nu * np.outer(tops, tops) - slopes + 0j)
    roots = np.sqrt(squares)
    return np.where(np.imag(roots) < -1e-9 * np.abs(roots), -roots, roots), shapes


def _matched(
    block: PorousBlock, omega: float, depth: float, f: float, gravity: float
) -> tuple[complex, complex, Floats]:
    """R and T; and the discharge velocity's size at even places and times, for a wave of unit amplitude."""
    nu, length = omega**2 * depth / gravity, block.length / depth
    (k, outer), (roots, inner) = _modes(nu), _modes(nu * (1 + 1j * f))
    wave, one = int(np.argmax(k.real - np.abs(k.imag))), np.eye(_MODES)
    values, across, passing = np.linalg.solve(outer, inner), np.exp(1j * roots * length), block.porosity / (1 + 1j * f)
    same, opposite = (k[:, None] + passing * roots) * values, (k[:, None] - passing * roots) * values
    behind = [np.diag(across), -one] if block.wall_behind else [opposite * across, same]
    given = np.append(2 * k[wave] * one[wave], np.zeros(_MODES))
    onward, back = np.linalg.solve(np.block([[same, opposite * across], behind]), given).reshape(2, -1)
    passed = 0 if block.wall_behind else values[wave] @ (across * onward + back)
    x, z, tops = _places(length)[::3, None], 2 * (np.arange(_POINTS) + 0.5) / _POINTS - 1, _legendre()[1]
    ways, series = (onward * np.exp(1j * roots * x), back * np.exp(1j * roots * (length - x))), inner * tops[:, None]
    u, w = (1j * roots * (ways[0] - ways[1])) @ legval(z, series), 2 * (ways[0] + ways[1]) @ legval(z, legder(series))
    size = abs(passing * gravity / omega / depth / (tops @ outer[:, wave]))
    return (
        complex(values[wave] @ (onward + across * back) - 1),
        complex(passed),
        size * np.hypot(*np.real(np.multiply.outer([u, w], _TURNS))),
    )


def solve_all_modes(
    block: PorousBlock, omega: float, depth: float, height: float, gravity: float
) -> tuple[complex, complex]:
    """R and T with every depth mode matched at the faces (Sollitt and Cross, 1972)."""
    f = friction(block, omega, lambda f: height / 2 * _matched(block, omega, depth, f, gravity)[2])
    return _matched(block, omega, depth, f, gravity)[:2]
