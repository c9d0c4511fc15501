"""The waves that two free waves bind at the sum and at the difference of their frequencies (Sharma and Dean, 1981).

Free waves a_i cos(p_i) along one line have, to second order, the further elevation
sum over all i and j of a_i a_j (K+ cos(p_i + p_j) + K- cos(p_i - p_j)).

The steady wave of finite height, by Rienecker and Fenton's stream-function method.

It is solved here, and checked against raschii in the tests, because that library needs seconds for a wave
of given period and an analysis has milliseconds.

In the frame of the crest, with lengths in 1/k of the linear wave and g = 1,
psi = -U y + sum B_j sinh jk(h + y) / cosh jkh cos jkx. The surface is a streamline at constant pressure.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...plumbing import Floats, InputError, require_positive
from .dispersion import GRAVITY, angular_frequency, intrinsic_frequency, intrinsic_group_velocity, wavenumber
from .regime import breaking_height, ursell_number

# K- of two equal waves is 0/0. It is the limit, to six digits, for waves that differ by this share.
_APART = 1e-6


def _kernel(k1: Floats, k2: Floats, sign: int, depth: float) -> Floats:
    deep1, deep2 = k1 * np.tanh(k1 * depth), k2 * np.tanh(k2 * depth)
    root1, root2, k2 = np.sqrt(deep1), sign * np.sqrt(deep2), sign * k2
    both, product = root1 + root2, k1 * k2 - deep1 * deep2
    forcing = both * (root2 * (k1**2 - deep1**2) + root1 * (k2**2 - deep2**2)) + 2 * both**2 * product
    potential = forcing / (both**2 - (k1 + k2) * np.tanh((k1 + k2) * depth))
    return ((potential - product) / (root1 * root2) + deep1 + deep2) / 4


def interaction_kernels(k: Floats, depth: float) -> tuple[Floats, Floats]:
    """K+ and K- (1/m) for every pair of these wavenumbers (rad/m), which are negative for waves towards falling x.

    A uniform current changes neither.
    """
    difference = _kernel(k[:, None], k * (1 + _APART), -1, depth)
    return _kernel(k[:, None], k, 1, depth), (difference + difference.T) / 2


# While Stokes' third order speeds a wave up by less than this, it gives k to 0.2 %.
THIRD_ORDER_HOLDS = 0.01


@dataclass(frozen=True)
class SteepWave:
    """A steady wave: its length, its height from trough to crest and its harmonics' amplitudes, in metres.

    `drift` (m/s) is the water that it carries forward, spread over the depth.
    """

    wavelength: float
    height: float
    harmonics: tuple[float, ...]
    drift: float


@dataclass(frozen=True)
class _Problem:
    terms: int
    depth: float
    omega: float
    current: float
    closed: bool
    size_of: Floats  # weights on the surface points that give the size asked for


@cache
def _collocation(terms: int) -> tuple[Floats, Floats, Floats]:
    """cos jkx and sin jkx from crest to trough, and the rows that take a surface to its mean and harmonics."""
    angle = np.outer(np.arange(terms + 1), np.arange(terms + 1)) * np.pi / terms
    weights = np.cos(angle) * 2 / terms
    weights[:, [0, -1]] /= 2
    weights[[0, -1]] /= 2
    return np.cos(angle[:, 1:]), np.sin(angle[:, 1:]), weights


def _equations(state: Floats, size: float, p: _Problem) -> tuple[Floats, Floats]:
    """Residuals and their derivatives. A state is the surface, the B_j, then U, k, flux and head."""
    n, (cos, sin, weights) = p.terms, _collocation(p.terms)
    eta, b, (speed, k, flux, head) = state[: n + 1], state[n + 1 : -4], state[-4:].tolist()
    j, y = np.arange(1, n + 1), eta[:, None]
    jk = j * k
    scale = 1 + np.exp(-2 * p.depth * jk)
    rising, falling = np.exp(y * jk) / scale, np.exp(-(2 * p.depth + y) * jk) / scale
    sinh, cosh = rising - falling, rising + falling
    psi_b, u_b, v_b = sinh * cos, jk * cosh * cos, jk * sinh * sin
    u, v = u_b @ b - speed, v_b @ b
    totals = (weights[0] @ eta, p.size_of @ eta - size, speed + p.current + p.closed * flux / p.depth - p.omega / k)
    residuals = np.concatenate([psi_b @ b - speed * eta + flux, (u * u + v * v) / 2 + eta - head, totals])

    damped = p.depth * (2 / scale - 1)
    sinh_k, cosh_k = j * ((p.depth + y) * cosh - damped * sinh), j * ((p.depth + y) * sinh - damped * cosh)
    u_k, v_k = (u + speed) / k + (cosh_k * cos) @ (jk * b), v / k + (sinh_k * sin) @ (jk * b)
    jacobian = np.zeros((state.size, state.size))
    streamline, pressure, point = jacobian[: n + 1], jacobian[n + 1 : -3], np.arange(n + 1)
    streamline[point, point], streamline[:, n + 1 : -4] = u, psi_b
    streamline[:, -4], streamline[:, -3], streamline[:, -2] = -eta, (sinh_k * cos) @ b, 1
    pressure[point, point] = u * (psi_b @ (jk * jk * b)) + v * ((cosh * sin) @ (jk * jk * b)) + 1
    pressure[:, n + 1 : -4] = u[:, None] * u_b + v[:, None] * v_b
    pressure[:, -4], pressure[:, -3], pressure[:, -1] = -u, u * u_k + v * v_k, -1
    jacobian[-3, : n + 1], jacobian[-2, : n + 1] = weights[0], p.size_of
    jacobian[-1, -4:-1] = 1, p.omega / k**2, p.closed / p.depth
    return residuals, jacobian


def _solve(state: Floats, size: float, problem: _Problem, tolerance: float) -> Floats | None:
    """Newton's method; None if it does not converge."""
    with np.errstate(all="ignore"):
        for _ in range(25):
            residuals, jacobian = _equations(state, size, problem)
            worst = np.abs(residuals).max()
            if worst < tolerance * size + 1e-14:
                return state
            if not (worst < 1e3 and state[-3] > 0):
                return None
            try:
                state = state - np.linalg.solve(jacobian, residuals)
            except np.linalg.LinAlgError:
                return None
    return None


def steep_wave(
    height: float,
    period: float,
    depth: float,
    *,
    current: float = 0.0,
    closed: bool = False,
    first_harmonic: bool = False,
    gravity: float = GRAVITY,
) -> SteepWave | None:
    """The steady wave of this height, or None where none is found (past breaking, or nearly solitary).

    With `first_harmonic`, `height` is twice the first harmonic's amplitude, as a separation gives it.
    """
    omega = float(angular_frequency(period))
    k = float(wavenumber(omega, depth, current=current, gravity=gravity))
    ursell = float(ursell_number(height, 2 * np.pi / k, depth))
    if k * height < 1e-7:
        return SteepWave(2 * np.pi / k, height, (height / 2, 0.0, 0.0), 0.0)
    n = int(np.clip(8 + 1.3 * np.sqrt(ursell), 10, 48))  # long waves have narrow crests
    weights = _collocation(n)[2]
    size_of = 2 * weights[1] if first_harmonic else np.eye(n + 1)[0] - np.eye(n + 1)[-1]
    unit_speed = np.sqrt(gravity / k)
    problem = _Problem(n, k * depth, omega / (k * unit_speed), current / unit_speed, closed, size_of)

    # Raise the wave in steps, each started on the line through the two before.
    nearness = height / float(breaking_height(period, depth, current=current, gravity=gravity))
    steps = int(min(1 + 2.5 * nearness**2 + ursell / 15, 40))
    c, a = float(intrinsic_frequency(k, depth, gravity)) / (k * unit_speed), k * height / (2 * steps)
    before = np.concatenate([np.zeros(2 * n + 1), [c, 1, 0, c * c / 2]])
    guess = before.copy()
    guess[: n + 1], guess[n + 1] = a * np.cos(np.arange(n + 1) * np.pi / n), c * a / np.tanh(k * depth)
    for step in range(1, steps + 1):
        state = _solve(guess, 2 * a * step, problem, 1e-7 if step == steps else 1e-3)
        if state is None:
            return None
        guess, before = 2 * state - before, state
    surface = before[: n + 1] / k
    if np.diff(surface).max() > 0.01 * height:  # a second crest: another branch of the equations
        return None
    harmonics = tuple(float(value) for value in (weights @ surface)[1:4])
    length, drift = 2 * np.pi / (k * before[-3]), -before[-2] / problem.depth * unit_speed
    return SteepWave(float(length), float(surface[0] - surface[-1]), harmonics, float(drift))


def wavenumber_range(
    amplitude: float,
    period: float,
    depth: float,
    current: float = 0.0,
    gravity: float = GRAVITY,
    third_order_up_to: float = THIRD_ORDER_HOLDS,
) -> tuple[float, float]:
    """k of the wave with this first harmonic, without and with the return flow of a closed flume.

    Stokes' third order is used while it speeds the wave up by less than the share `third_order_up_to`, and the stream
    function beyond that. A wave too high to be steady is given the k of the highest that is.
    """
    water = {"current": current, "gravity": gravity}
    k = float(wavenumber(2 * np.pi / period, depth, **water))
    c, t = float(intrinsic_frequency(k, depth, gravity)) / k, np.tanh(k * depth)
    speed = float(intrinsic_group_velocity(k, depth, gravity)) + current
    faster = (k * amplitude) ** 2 * (9 - 10 * t**2 + 9 * t**4) / (16 * t**4)
    free, drift = k / (1 + faster * c / speed), gravity * amplitude**2 / (2 * c * depth)
    if faster > third_order_up_to:
        height = min(2 * amplitude, 0.85 * float(breaking_height(period, depth, **water)))
        waves = (
            steep_wave(share * height, period, depth, first_harmonic=True, current=current, gravity=gravity)
            for share in (1, 0.7, 0.4)
        )
        wave = next(filter(None, waves), None)
        free, drift = (2 * np.pi / wave.wavelength, wave.drift) if wave else (k, 0.0)
    # The return flow shifts k by k drift/cg, and a steep wave's cg has gained twice what its length has.
    return float(free), float(free * (1 + drift / (speed * (2 * k / free - 1))))


def steep_wavelength(
    height: float, period: float, depth: float, *, current: float = 0.0, closed: bool = False, gravity: float = GRAVITY
) -> float:
    """Length (m) of the steady wave of `height` (m, trough to crest), by stream-function theory.

    `current` is the mean velocity at a fixed point below the troughs. With `closed` it is the mean flow over
    the depth instead: a closed flume returns the waves' drift, which shortens them. Valid up to breaking.
    """
    require_positive("height", height, or_zero=True)
    wave = steep_wave(height, period, depth, current=current, closed=closed, gravity=gravity)
    if wave is None:
        limit = breaking_height(period, depth, current=current, gravity=gravity)
        raise InputError(
            f"No steady wave {height:g} m high with a period of {period:g} s was found in {depth:g} m of "
            f"water, where waves break at about {limit:.3g} m. Use a lower or shorter wave."
        )
    return wave.wavelength


def opposing_wave_shift(k: float, depth: float) -> float:
    """Return by what share a wave that runs against another raises its wavenumber, for each m² of squared amplitude.

    That is the third-order theory of Longuet-Higgins and Phillips (1962), and of Tadjbakhsh and Keller (1960).
    """
    tanh = np.tanh(k * depth)
    celerity_over_group = 2 / (1 + k * depth * (1 - tanh**2) / tanh)
    return float(k**2 * (tanh**-2 + 6 + tanh**2) / 8 * celerity_over_group)
