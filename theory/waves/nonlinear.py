"""Waves of finite height: the steady wave, the change of wavenumber with amplitude, and second-order bound waves.

The steady wave is found by the stream-function method of Rienecker and Fenton (1981). In the frame of the crest, with
lengths in units of 1/k of the linear wave and with g = 1, the stream function is

    ψ = -U y + Σ B_j sinh jk(h + y)/cosh jkh cos jkx

The surface is a streamline at constant pressure. The method is written out here, and tested against the package
raschii, because that package needs about half a second for a wave of given period, and an analysis has milliseconds.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, require_positive
from .dispersion import GRAVITY, angular_frequency, intrinsic_frequency, intrinsic_group_velocity, wavenumber
from .regime import breaking_height, ursell_number

# While Stokes' third order speeds a wave up by less than this fraction, it gives k to within 0.2 %.
MAX_THIRD_ORDER_SPEEDUP = 0.01
# The difference kernel of two equal waves is 0/0. Waves that differ by this fraction give its limit to six digits.
_WAVENUMBER_OFFSET = 1e-6
# The unknowns are the surface points from crest to trough, the coefficients B_j, and then these four: the speed U,
# the wavenumber k, the volume flux that the wave adds, and Bernoulli's constant.
_SPEED, _K, _FLUX, _HEAD = range(-4, 0)
# The equations are the two conditions at each surface point, and then these three.
_MEAN_LEVEL, _HEIGHT, _PERIOD = range(-3, 0)


@dataclass(frozen=True)
class SteepWave:
    """A steady wave of finite height.

    Attributes
    ----------
    wavelength
        Length (m).
    height
        Height from trough to crest (m).
    harmonics
        Amplitudes of the first three harmonics (m).
    drift
        Volume flux that the wave carries forward, divided by the depth (m/s).
    """

    wavelength: float
    height: float
    harmonics: tuple[float, ...]
    drift: float


@dataclass(frozen=True)
class _SteadyWaveProblem:
    """What is given, without dimensions. `height_weights` turn the surface points into the height that is asked for."""

    terms: int
    depth: float
    omega: float
    current: float
    closed: bool
    height_weights: Floats


class _Collocation(NamedTuple):
    """cos jkx and sin jkx as (point, j), and the rows that turn the surface points into their mean and harmonics."""

    cos: Floats
    sin: Floats
    fourier_weights: Floats


@cache
def _collocation(terms: int) -> _Collocation:
    """Return the tables for `terms` + 1 points that are evenly spaced from crest to trough."""
    angle = np.outer(np.arange(terms + 1), np.arange(terms + 1)) * np.pi / terms
    weights = np.cos(angle) * 2 / terms
    weights[:, [0, -1]] /= 2
    weights[[0, -1]] /= 2
    return _Collocation(np.cos(angle[:, 1:]), np.sin(angle[:, 1:]), weights)


def _equations(unknowns: Floats, height: float, problem: _SteadyWaveProblem) -> tuple[Floats, Floats]:
    """Return the residuals of the equations, and their Jacobian.

    A suffix names a derivative: `u_b` is that of the horizontal velocity u by the coefficients B_j, and `u_k` by k.
    """
    points = problem.terms + 1
    depth = problem.depth
    cos, sin, fourier_weights = _collocation(problem.terms)
    coefficients = slice(points, _SPEED)
    eta = unknowns[:points]
    b = unknowns[coefficients]
    speed, k, flux, head = unknowns[_SPEED:].tolist()

    # These are sinh jk(h + y) and cosh jk(h + y) over cosh jkh, in a form that cannot overflow.
    j = np.arange(1, points)
    jk = j * k
    y = eta[:, None]
    scale = 1 + np.exp(-2 * depth * jk)
    rising = np.exp(y * jk) / scale
    falling = np.exp(-(2 * depth + y) * jk) / scale
    sinh = rising - falling
    cosh = rising + falling

    psi_b = sinh * cos
    u_b = jk * cosh * cos
    v_b = jk * sinh * sin
    u = u_b @ b - speed
    v = v_b @ b
    return_flow = flux / depth if problem.closed else 0.0
    kinematic_residual = psi_b @ b - speed * eta + flux
    dynamic_residual = (u * u + v * v) / 2 + eta - head
    other_residuals = (
        fourier_weights[0] @ eta,
        problem.height_weights @ eta - height,
        speed + problem.current + return_flow - problem.omega / k,
    )
    residuals = np.concatenate([kinematic_residual, dynamic_residual, other_residuals])

    depth_tanh = depth * (2 / scale - 1)
    sinh_k = j * ((depth + y) * cosh - depth_tanh * sinh)
    cosh_k = j * ((depth + y) * sinh - depth_tanh * cosh)
    u_k = (u + speed) / k + (cosh_k * cos) @ (jk * b)
    v_k = v / k + (sinh_k * sin) @ (jk * b)
    u_y = psi_b @ (jk * jk * b)
    v_y = (cosh * sin) @ (jk * jk * b)

    jacobian = np.zeros((unknowns.size, unknowns.size))
    point = np.arange(points)
    kinematic = jacobian[:points]
    kinematic[point, point] = u
    kinematic[:, coefficients] = psi_b
    kinematic[:, _SPEED] = -eta
    kinematic[:, _K] = (sinh_k * cos) @ b
    kinematic[:, _FLUX] = 1
    dynamic = jacobian[points:_MEAN_LEVEL]
    dynamic[point, point] = u * u_y + v * v_y + 1
    dynamic[:, coefficients] = u[:, None] * u_b + v[:, None] * v_b
    dynamic[:, _SPEED] = -u
    dynamic[:, _K] = u * u_k + v * v_k
    dynamic[:, _HEAD] = -1
    jacobian[_MEAN_LEVEL, :points] = fourier_weights[0]
    jacobian[_HEIGHT, :points] = problem.height_weights
    jacobian[_PERIOD, _SPEED] = 1
    jacobian[_PERIOD, _K] = problem.omega / k**2
    jacobian[_PERIOD, _FLUX] = 1 / depth if problem.closed else 0.0
    return residuals, jacobian


def _solve_by_newton(unknowns: Floats, height: float, problem: _SteadyWaveProblem, tolerance: float) -> Floats | None:
    """Improve a guess by Newton's method. Return None if it does not converge."""
    with np.errstate(all="ignore"):
        for _ in range(25):
            residuals, jacobian = _equations(unknowns, height, problem)
            largest_residual = np.abs(residuals).max()
            if largest_residual < tolerance * height + 1e-14:
                return unknowns
            if not (largest_residual < 1e3 and unknowns[_K] > 0):
                return None
            try:
                unknowns = unknowns - np.linalg.solve(jacobian, residuals)
            except np.linalg.LinAlgError:
                return None
    return None


def _solve_in_steps(problem: _SteadyWaveProblem, height: float, linear_speed: float, steps: int) -> Floats | None:
    """Raise the wave to its height in steps. Each step starts on the line through the two solutions before it."""
    points = problem.terms + 1
    first_amplitude = height / (2 * steps)
    still_water = np.concatenate([np.zeros(2 * problem.terms + 1), [linear_speed, 1, 0, linear_speed**2 / 2]])
    guess = still_water.copy()
    guess[:points] = first_amplitude * np.cos(np.arange(points) * np.pi / problem.terms)
    guess[points] = linear_speed * first_amplitude / np.tanh(problem.depth)
    previous = still_water
    for step in range(1, steps + 1):
        tolerance = 1e-7 if step == steps else 1e-3
        solution = _solve_by_newton(guess, 2 * first_amplitude * step, problem, tolerance)
        if solution is None:
            return None
        guess = 2 * solution - previous
        previous = solution
    return previous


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
    """Return the steady wave of this height, or None if it is past breaking or nearly solitary.

    The arguments are those of `steep_wavelength`. With `first_harmonic`, the `height` is twice the amplitude of the
    first harmonic, which is what a separation of incident and reflected waves gives.
    """
    omega = float(angular_frequency(period))
    k = float(wavenumber(omega, depth, current=current, gravity=gravity))
    ursell = float(ursell_number(height, 2 * np.pi / k, depth))
    if k * height < 1e-7:
        return SteepWave(2 * np.pi / k, height, (height / 2, 0.0, 0.0), 0.0)

    # Long waves have narrow crests, which need more terms.
    terms = int(np.clip(8 + 1.3 * np.sqrt(ursell), 10, 48))
    fourier_weights = _collocation(terms).fourier_weights
    crest_less_trough = np.eye(terms + 1)[0] - np.eye(terms + 1)[-1]
    unit_speed = np.sqrt(gravity / k)
    problem = _SteadyWaveProblem(
        terms=terms,
        depth=k * depth,
        omega=omega / (k * unit_speed),
        current=current / unit_speed,
        closed=closed,
        height_weights=2 * fourier_weights[1] if first_harmonic else crest_less_trough,
    )
    height_ratio = height / float(breaking_height(period, depth, current=current, gravity=gravity))
    steps = int(min(1 + 2.5 * height_ratio**2 + ursell / 15, 40))
    linear_speed = float(intrinsic_frequency(k, depth, gravity)) / (k * unit_speed)
    solution = _solve_in_steps(problem, k * height, linear_speed, steps)
    if solution is None:
        return None

    surface = solution[: terms + 1] / k
    # A surface that rises again on its way to the trough belongs to another branch of the equations.
    if np.diff(surface).max() > 0.01 * height:
        return None
    return SteepWave(
        wavelength=float(2 * np.pi / (k * solution[_K])),
        height=float(surface[0] - surface[-1]),
        harmonics=tuple((fourier_weights @ surface)[1:4].tolist()),
        drift=float(-solution[_FLUX] / problem.depth * unit_speed),
    )


def steep_wavelength(
    height: float, period: float, depth: float, *, current: float = 0.0, closed: bool = False, gravity: float = GRAVITY
) -> float:
    """Return the length of a steady wave of finite height.

    The stream function is a Fourier series, whose coefficients make the surface a streamline at constant pressure
    (Rienecker and Fenton, 1981). A steep wave is longer than linear theory says.

    Parameters
    ----------
    height : float
        Wave height from trough to crest (m).
    period : float
        Wave period at a fixed probe (s).
    depth : float
        Water depth (m).
    current : float, optional
        Mean velocity at a fixed point below the troughs (m/s), positive in the direction of the waves.
    closed : bool, optional
        If true, `current` is the mean flow over the whole depth instead. A closed flume returns the water that the
        waves carry forward, and this return flow shortens them.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float
        Wavelength (m).

    Raises
    ------
    InputError
        If no steady wave is found.

    Notes
    -----
    The method is valid on a level bed of any depth, for heights up to breaking. It fails for nearly solitary waves.

    Examples
    --------
    In deep water, Stokes' third order gives k (1 + k²a²) = ω²/g. That is 1.567 m here, against the linear 1.561 m.

    >>> from wavetank.theory import steep_wavelength
    >>> print(f"{steep_wavelength(0.03, 1.0, 20.0):.3f}")
    1.567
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


def _highest_steady_wave(
    amplitude: float, period: float, depth: float, current: float, gravity: float
) -> SteepWave | None:
    """Return the steady wave whose first harmonic has this amplitude (m), or a lower one if there is none."""
    limit = float(breaking_height(period, depth, current=current, gravity=gravity))
    height = min(2 * amplitude, 0.85 * limit)
    for fraction in (1, 0.7, 0.4):
        wave = steep_wave(fraction * height, period, depth, first_harmonic=True, current=current, gravity=gravity)
        if wave:
            return wave
    return None


def wavenumber_range(
    amplitude: float,
    period: float,
    depth: float,
    current: float = 0.0,
    gravity: float = GRAVITY,
    third_order_up_to: float = MAX_THIRD_ORDER_SPEEDUP,
) -> tuple[float, float]:
    """Return k (rad/m) for a first harmonic of this `amplitude` (m): without and with a closed flume's return flow.

    Stokes' third order raises the celerity by the fraction (ka)² (9 - 10 t² + 9 t⁴)/(16 t⁴), with t = tanh kh. It is
    used while that fraction is less than `third_order_up_to`, and the stream function beyond that. A wave that is too
    high to be steady gets the wavenumber of the highest wave that is.
    """
    linear_k = float(wavenumber(2 * np.pi / period, depth, current=current, gravity=gravity))
    phase_speed = float(intrinsic_frequency(linear_k, depth, gravity)) / linear_k
    group_speed = float(intrinsic_group_velocity(linear_k, depth, gravity)) + current
    tanh_kh = np.tanh(linear_k * depth)
    speedup = (linear_k * amplitude) ** 2 * (9 - 10 * tanh_kh**2 + 9 * tanh_kh**4) / (16 * tanh_kh**4)
    if speedup > third_order_up_to:
        wave = _highest_steady_wave(amplitude, period, depth, current, gravity)
        open_k = 2 * np.pi / wave.wavelength if wave else linear_k
        drift = wave.drift if wave else 0.0
    else:
        open_k = linear_k / (1 + speedup * phase_speed / group_speed)
        drift = gravity * amplitude**2 / (2 * phase_speed * depth)
    # The group velocity of a steep wave has gained twice as much as its length has.
    steep_group_speed = group_speed * (2 * linear_k / open_k - 1)
    closed_k = open_k * (1 + drift / steep_group_speed)
    return float(open_k), float(closed_k)


def opposing_wave_shift(k: float, depth: float) -> float:
    """Return the fraction by which an opposing wave raises the wavenumber, for each m² of its squared amplitude.

    It is k² (t⁻² + 6 + t²)/8 times c/cg, with t = tanh kh. That is the third-order theory of Longuet-Higgins and
    Phillips (1962), and in finite depth of Tadjbakhsh and Keller (1960).
    """
    tanh_kh = np.tanh(k * depth)
    celerity_over_group = 2 / (1 + k * depth * (1 - tanh_kh**2) / tanh_kh)
    return float(k**2 * (tanh_kh**-2 + 6 + tanh_kh**2) / 8 * celerity_over_group)


def _interaction_kernel(k1: Floats, k2: Floats, sign: int, depth: float) -> Floats:
    """Return K+ for a `sign` of 1, and K- for -1. As in the source, R = k tanh kh, which is ω²/g."""
    r1 = k1 * np.tanh(k1 * depth)
    r2 = k2 * np.tanh(k2 * depth)
    root1 = np.sqrt(r1)
    root2 = sign * np.sqrt(r2)
    signed_k2 = sign * k2
    root_sum = root1 + root2
    bound_k = k1 + signed_k2
    product = k1 * signed_k2 - r1 * r2
    forcing = root_sum * (root2 * (k1**2 - r1**2) + root1 * (k2**2 - r2**2)) + 2 * root_sum**2 * product
    potential = forcing / (root_sum**2 - bound_k * np.tanh(bound_k * depth))
    return ((potential - product) / (root1 * root2) + r1 + r2) / 4


def interaction_kernels(k: Floats, depth: float) -> tuple[Floats, Floats]:
    """Return the kernels K+ and K- (1/m) of the waves that each pair of free waves binds (Sharma and Dean, 1981).

    To second order, the free waves a_i cos θ_i along one line have the further elevation

        Σ_i Σ_j a_i a_j (K+ cos(θ_i + θ_j) + K- cos(θ_i - θ_j))

    A wavenumber `k` (rad/m) is negative for a wave that runs towards falling x. A uniform current changes neither
    kernel.
    """
    sum_kernel = _interaction_kernel(k[:, None], k, 1, depth)
    difference_kernel = _interaction_kernel(k[:, None], k * (1 + _WAVENUMBER_OFFSET), -1, depth)
    return sum_kernel, (difference_kernel + difference_kernel.T) / 2
