"""The path of a piston that makes a solitary or a cnoidal wave (Goring, 1979).

Under a long wave of celerity c, the water moves at cη/(h + η). The piston moves with the water where it is:

    dX/dt = cη/(h + η)   at x = X

With the wave's phase θ = κ(ct - X), this gives X = ∫ η dθ/(κh). So both X and t are known for each θ.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Values
from ..waves.dispersion import GRAVITY

# At this phase, a solitary wave is under 0.003 % of its height.
_TAIL_PHASE = 6.0
_PATH_POINTS = 2001


class PistonPath(NamedTuple):
    """The `position` (m) of the piston at each `time` (s), and the `celerity` (m/s) of the wave."""

    time: Floats
    position: Floats
    celerity: float


def solitary_path(height: float, depth: float, *, rayleigh: bool = False, gravity: float = GRAVITY) -> PistonPath:
    """Return the path, from zero forwards, for the wave η = H sech² θ with c = √(g(h + H)).

    Boussinesq (1872) has κ² = 3H/(4h³). The wave of Rayleigh (1876), with κ² = 3H/(4h²(h + H)), is wider and leaves a
    smaller tail.
    """
    effective_depth = depth + height if rayleigh else depth
    kappa = np.sqrt(3 * height / (4 * depth**2 * effective_depth))
    celerity = float(np.sqrt(gravity * (depth + height)))
    phase = np.linspace(-_TAIL_PHASE, _TAIL_PHASE, _PATH_POINTS)
    position = height / (kappa * depth) * (np.tanh(phase) + np.tanh(_TAIL_PHASE))
    time = ((phase + _TAIL_PHASE) / kappa + position) / celerity
    return PistonPath(time, position, celerity)


class _CnoidalWave(NamedTuple):
    """The elliptic parameter `m`, the quarter period K(m), the wavelength (m) and the square of the celerity."""

    m: Values
    quarter_period: Values
    wavelength: Values
    celerity_squared: Values


def _cnoidal_wave(log_complement: Values, height: float, depth: float, gravity: float) -> _CnoidalWave:
    """Return the wave with ln(1 - m) = `log_complement`, which keeps its digits where m is all but one.

    In the form of Svendsen (1974), L = 4Kh √(mh/3H) and c² = g (h + H (2 - m - 3E/K)/m).
    """
    # scipy is slow to import.
    from scipy.special import ellipe, ellipkm1

    m = -np.expm1(log_complement)
    quarter_period = ellipkm1(np.exp(log_complement))
    wavelength = 4 * quarter_period * depth * np.sqrt(m * depth / (3 * height))
    celerity_squared = gravity * (depth + height * (2 - m - 3 * ellipe(m) / quarter_period) / m)
    return _CnoidalWave(m, quarter_period, wavelength, celerity_squared)


def _solve_log_complement(height: float, period: float, depth: float, gravity: float) -> float:
    """Return ln(1 - m) of the cnoidal wave with this period. If there are two such waves, it is the longer one."""
    from scipy.optimize import brentq

    def excess_celerity(log_complement: Values) -> Values:
        wave = _cnoidal_wave(log_complement, height, depth, gravity)
        return wave.celerity_squared - (wave.wavelength / period) ** 2

    trials = -np.geomspace(700, 1e-6, 4000)
    too_fast = np.flatnonzero(excess_celerity(trials) > 0)
    wave = f"a cnoidal wave {height:.3g} m high in {depth:g} m of water"
    if not too_fast.size:
        raise InputError(
            f"A period of {period:.3g} s is too short for {wave}. Make regular waves with --order 2 instead."
        )
    first = too_fast[0]
    if first == 0:
        raise InputError(f"A period of {period:.3g} s is too long for {wave}. Make a solitary wave instead.")
    return float(brentq(excess_celerity, trials[first - 1], trials[first]))  # type: ignore[arg-type]


def cnoidal_path(height: float, period: float, depth: float, gravity: float = GRAVITY) -> PistonPath:
    """Return the path for one period of the wave η = trough + H cn²(θ | m), from trough to trough."""
    from scipy.special import ellipk

    log_complement = _solve_log_complement(height, period, depth, gravity)
    m, quarter_period, wavelength, _ = _cnoidal_wave(log_complement, height, depth, gravity)
    complementary_period = ellipk(np.exp(log_complement))
    phase = np.linspace(-quarter_period, quarter_period, 4 * _PATH_POINTS)
    # The position follows Jacobi's zeta function, which is written here as a row of solitary waves.
    crest_phases = 2 * quarter_period * np.arange(-60, 61)
    steps = np.tanh(np.pi * (phase[:, None] - crest_phases) / (2 * complementary_period)).sum(axis=1)
    scale = wavelength * height / (2 * quarter_period * depth * m) * np.pi / (2 * complementary_period)
    position = scale * (steps - phase / quarter_period)
    time = period * (0.5 + phase / (2 * quarter_period) + position / wavelength)
    return PistonPath(time, position, float(wavelength / period))
