"""A piston that moves with the water of a solitary or a cnoidal wave (Goring, 1979).

The water moves at c η/(h + η). The piston does too, where it is: dX/dt = c η/(h + η) at x = X. With the wave's phase
θ = κ (c t - X), that gives X = ∫η dθ/(κ h), so both X and t are known for each θ.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError
from ..waves.dispersion import GRAVITY

# At this phase a solitary wave is under 0.003 % of its height.
_TAIL = 6.0
_POINTS = 2001


class PistonPath(NamedTuple):
    """The piston's `position` (m) at each `time` (s), and the wave's `celerity` (m/s)."""

    time: Floats
    position: Floats
    celerity: float


def solitary_path(height: float, depth: float, *, rayleigh: bool = False, gravity: float = GRAVITY) -> PistonPath:
    """For η = H sech² θ, from zero forwards. Rayleigh's (1876) wave is wider than Boussinesq's, with less tail."""
    kappa = np.sqrt(3 * height / (4 * depth**2 * (depth + height * rayleigh)))
    phase, celerity = np.linspace(-_TAIL, _TAIL, _POINTS), float(np.sqrt(gravity * (depth + height)))
    position = height / (kappa * depth) * (np.tanh(phase) + np.tanh(_TAIL))
    return PistonPath(((phase + _TAIL) / kappa + position) / celerity, position, celerity)


def cnoidal_path(height: float, period: float, depth: float, gravity: float = GRAVITY) -> PistonPath:
    """One period of η = trough + H cn²(θ | m), from trough to trough, in Svendsen's (1974) form."""
    from scipy.optimize import brentq  # slow to import
    from scipy.special import ellipe, ellipk, ellipkm1

    def wave(log: float | Floats) -> tuple:
        """For 1 - m = exp(log), which keeps its digits where m is all but one: K, the length, and c²."""
        m, quarter = -np.expm1(log), ellipkm1(np.exp(log))
        squared = gravity * (depth + height * (2 - m - 3 * ellipe(m) / quarter) / m)
        return quarter, 4 * quarter * depth * np.sqrt(m * depth / (3 * height)), squared

    def too_fast(log: float | Floats) -> Floats:
        _, length, squared = wave(log)
        return squared - (length / period) ** 2

    logs = -np.geomspace(700, 1e-6, 4000)
    if not (fast := np.flatnonzero(too_fast(logs) > 0)).size or not fast[0]:
        cause = "long" if fast.size else "short"
        raise InputError(
            f"A period of {period:.3g} s is too {cause} for a cnoidal wave {height:.3g} m high in {depth:g} m of "
            f"water. Make {'a solitary wave' if fast.size else 'regular waves with --order 2'} instead."
        )
    log = float(brentq(too_fast, logs[fast[0] - 1], logs[fast[0]]))  # type: ignore[arg-type]
    (quarter, length, _), m, other = wave(log), -np.expm1(log), ellipk(np.exp(log))
    phase = np.linspace(-quarter, quarter, 4 * _POINTS)
    # Jacobi's zeta function, as a row of solitary waves
    steps = np.tanh(np.pi * (phase[:, None] - 2 * quarter * np.arange(-60, 61)) / (2 * other)).sum(axis=1)
    position = length * height / (2 * quarter * depth * m) * np.pi / (2 * other) * (steps - phase / quarter)
    return PistonPath(period * (0.5 + phase / (2 * quarter) + position / length), position, float(length / period))
