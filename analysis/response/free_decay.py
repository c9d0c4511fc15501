"""A free decay test: the natural period and the damping of each channel that swings.

    x'' + b1 x' + b2 |x'| x' + ωn² (x - x0) = 0

This equation is integrated, and fitted to the record by least squares. The damping ratio that loses the same energy
at an amplitude A is b1/2ωn + 4 b2 A/3π (Faltinsen, 1990).

A moored model swings in several modes, and a channel may show a little of the others. Those are found by the matrix
pencil method (Hua and Sarkar, 1990), and are fitted together with the equation as damped sinusoids.

A swing is the motion from one extreme to the next, which is half a period. scipy is slow to import, so each function
imports what it needs.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Complexes, Flags, Floats, Indices, format_count
from ..probes.traces import Window
from ..regular.period import CLOCK_ERROR
from ..signal.filters import zero_phase_filter
from ..signal.gap_filling import bridge_gaps
from ..signal.spectra import periodogram
from ..signal.time_series import detrend
from ..signal.uncertainty import TINY, Z95, Measured, Outcome, Uncertain, Unmeasured, error_term, scatter_term
from .signals import ChannelAnalysis, ChannelSignal, during

# Four swings are the least that tell two kinds of damping apart.
MIN_SWINGS = 4
# A swing counts if it is this share of the largest, and this many times the noise.
MIN_SWING_SHARE = 0.01
MIN_SWING_TO_NOISE = 10.0
# A decay is followed while each swing lasts within the first share of the usual time, and shrinks within the second
# share of how the earlier ones did. After that, something else is moving the model.
MAX_DURATION_CHANGE = 0.2
MAX_DECLINE_CHANGE = 0.12
# An equation that misses the record by more than this share of its size does not describe it.
MAX_MISFIT = 0.2
# If another mode is over this share of the largest, it is not clear which of them is the channel's own.
MAX_OTHER_MODE_SHARE = 0.75
# The damping ratio of a rotation is given at this amplitude, if the decay passes through it.
REFERENCE_ANGLE_DEG = 5.0


class Swings(NamedTuple):
    """A record after a low-pass filter. Its swings last about `length` samples, and count from the size `min_size`."""

    time: Floats
    values: Floats
    known: Flags
    length: float
    min_size: float


class DecayFit(NamedTuple):
    """The `coefficients` ωn, b1 and b2, and the curve that was fitted with them.

    `amplitudes` are the motion's first and last. `misfit` is a share of the size of the record, and `other_modes` is
    the size of the other modes as a share of that of the main one.
    """

    coefficients: Uncertain
    time: Floats
    fitted: Floats
    amplitudes: tuple[float, float]
    misfit: float
    other_modes: float


def _extremes(values: Floats, min_size: float) -> Indices:
    """Return the first sample, and then the crests and troughs that are `min_size` or more from the one before."""
    from scipy.signal import find_peaks

    crests, troughs = (find_peaks(sign * values, prominence=min_size)[0] for sign in (1, -1))
    extremes = np.sort(np.concatenate([[0], crests, troughs]))
    return extremes[np.append(True, np.abs(np.diff(values[extremes])) >= min_size)]


def _after_release(values: Floats, extremes: Indices) -> Indices:
    """Return the extremes from the end of the largest swing, which is the release and is itself left out."""
    return extremes[np.argmax(np.abs(np.diff(values[extremes]))) + 1 :] if extremes.size > 2 else extremes[:0]


def _smooth(time: Floats, values: Floats, known: Flags, rate: float) -> Swings:
    """Return the record with no frequencies above eight times that of its large swings."""
    large = _after_release(values, _extremes(values, 0.3 * float(np.ptp(values))))
    noise = periodogram(values, rate).noise
    length = float(np.median(np.diff(large)[:4])) if large.size > 1 else 0.0
    if length:
        values = zero_phase_filter(values, rate, lowpass=min(4 / length, 0.4) * rate)
        noise *= np.sqrt(min(8 / length, 1))
    return Swings(time, values, known, length, max(MIN_SWING_SHARE * np.ptp(values), MIN_SWING_TO_NOISE * noise))


def _while_free(values: Floats, extremes: Indices, min_size: float) -> Indices:
    """Return the first of these extremes, for as long as the swings keep their pace and shrink evenly."""
    sizes = np.abs(np.diff(values[extremes]))
    durations = np.diff(extremes)
    declines = sizes[1:] / sizes[:-1]
    for swing in range(1, sizes.size):
        noise = min_size / sizes[swing]
        decline = declines[swing - 1]
        usual_decline = np.median(declines[: swing - 1][-5:]) if swing > 2 else decline
        pace = durations[swing] / np.median(durations[: max(swing, 3)])
        uneven = abs(decline - usual_decline) > MAX_DECLINE_CHANGE + noise / 2 or decline > 1 + MAX_DECLINE_CHANGE
        if uneven or abs(pace - 1) > MAX_DURATION_CHANGE + noise:
            return extremes[:swing]
    return extremes


def _swing_range(values: Floats) -> float:
    """Return the range of a curve, apart from its offset and its drift."""
    return float(np.ptp(detrend(values)))


def _poles(values: Floats, count: int) -> Complexes:
    """Return the exponents s, per sample, of the `count` terms exp(s n) that best make up these values."""
    hankel = sliding_window_view(values, values.size // 3)
    signal_space = np.linalg.eigh(hankel.T @ hankel)[1][:, -count:]
    shift = np.linalg.lstsq(signal_space[:-1], signal_space[1:], rcond=None)[0]
    return np.log(np.linalg.eigvals(shift) + 0j + TINY)


def _fit_modes(time: Floats, values: Floats, poles: Complexes) -> Floats:
    """Return the curve of each mode exp(s t), with the axes (mode, time). An offset and a drift are fitted too."""
    waves = np.exp(np.outer(poles, time))
    basis = np.vstack([np.real(waves), np.imag(waves), np.ones(time.size), time / time[-1]])
    curves = np.linalg.lstsq(basis.T, values, rcond=None)[0][:, None] * basis
    return curves[: poles.size] + curves[poles.size : -2]


def _find_other_modes(swings: Swings, extremes: Indices) -> tuple[Indices, Floats, Complexes] | None:
    """Return the extremes of the main mode, the record less the other modes, and the exponents (1/s) of those.

    `extremes` are those of the whole record after the release. The result is None if there is no other mode.
    """
    if extremes.size < 3 or not swings.length:
        return None
    # The search begins in the middle of the release, and ends after 30 periods or where the swinging stops.
    pauses = np.flatnonzero(np.diff(extremes) > 3 * swings.length)
    start = max(extremes[0] - round(swings.length / 2), 0)
    end = min(extremes[pauses[0] if pauses.size else -1] + round(swings.length / 2), start + round(60 * swings.length))
    time = swings.time[start:end] - swings.time[start]
    values = swings.values[start:end]
    stride = max(int(swings.length / 8), 1)
    if values[::stride].size < 3 * 14:
        return None
    # Twelve terms allow for an offset, a drift, two other modes, and a main one that is no simple exponential.
    poles = _poles(values[::stride], 12) / time[stride]
    poles = poles[(poles.imag >= 0) & (np.abs(poles) * time[-1] > 1) & (poles.real * time[-1] < 3)]
    curves = _fit_modes(time, values, poles)
    ranges = np.array([_swing_range(curve) for curve in curves])
    swings_freely = (poles.imag * time[-1] > MIN_SWINGS * np.pi) & (-poles.real < poles.imag / 2)
    if not swings_freely.any():
        return None
    omega = poles[np.argmax(ranges * swings_freely)].imag
    # Quadratic damping shows as further terms at about the same frequency, which are no modes of their own.
    is_other = np.abs(poles.imag - omega) > np.maximum(-poles.real, 0.03 * omega)
    others = [mode for mode in np.argsort(-ranges) if is_other[mode] and ranges[mode] > swings.min_size][:2]
    if not others:
        return None
    main_mode = swings.values.copy()
    main_mode[start:end] -= curves[is_other].sum(axis=0)
    extremes = start + _extremes(main_mode[start:end], swings.min_size)[1:]
    return _while_free(main_mode, extremes, swings.min_size), main_mode, poles[others]


def _integrate(parameters: Floats, phase: Floats) -> Floats:
    """Return x, x' and x'', with the axes (order, row, time), for some rows of ωn, b1, b2 and the first x and x'."""
    from scipy.integrate import solve_ivp

    omega, linear, quadratic, *start = parameters.T[:, :, None]

    def acceleration(x: Floats, velocity: Floats) -> Floats:
        velocity = np.clip(velocity, -10, 10)  # A trial with negative damping must not run away.
        return -(linear + quadratic * np.abs(velocity)) * velocity - omega**2 * x

    def rates(_: float, state: Floats) -> Floats:
        x, velocity = state.reshape(2, -1, 1)
        return np.concatenate([velocity, acceleration(x, velocity)]).ravel()

    # All rows take the same steps, so the differences between them are smooth.
    solution = solve_ivp(rates, (0, phase[-1]), np.ravel(start), "DOP853", t_eval=phase, rtol=1e-5, atol=1e-7)
    x, velocity = solution.y.reshape(2, len(parameters), -1)
    return np.array([x, velocity, acceleration(x, velocity)])


def _fit_equation(swings: Swings, extremes: Indices, main_mode: Floats, poles: Complexes, order: int) -> DecayFit:
    """Fit the equation between these extremes of the main mode, with other modes that start from these `poles` (1/s).

    The record is the motion's derivative of this `order`.
    """
    from scipy.optimize import least_squares

    used = np.arange(extremes[0], extremes[-1] + 1, max(int(np.mean(np.diff(extremes)) / 40), 1))
    used = used[swings.known[used]]
    # Time is counted in radians and size in first amplitudes, so that every parameter is near one.
    peaks = main_mode[extremes]
    sizes = np.abs(np.diff(peaks)) / 2
    omega = np.pi / float(np.mean(np.diff(swings.time[extremes])))
    phase = omega * (swings.time[used] - swings.time[extremes[0]])
    rest = float(np.mean(peaks[:-2] + 2 * peaks[1:-1] + peaks[2:]) / 4)
    target = (swings.values[used] - rest) / sizes[0]

    decrement = np.log(sizes[0] / sizes[-1]) / (np.pi * (sizes.size - 1))
    first_state = (peaks[0] - rest) / sizes[0] * np.array([[1, 0], [0, 1], [-1, 0]][order])
    exponents = np.column_stack([np.real(poles), np.imag(poles)]).ravel() / omega
    guess = np.concatenate([[1, 2 * decrement, 0], first_state, exponents])
    trend = np.array([np.ones(phase.size), phase / phase[-1]])

    def background(residual: Floats, exponents: Floats) -> Floats:
        """Return the offset, the drift and the other modes that best fit what the equation leaves."""
        growth, frequency = exponents.reshape(-1, 2).T
        waves = np.exp(np.outer(np.minimum(growth, 3 / phase[-1]) + 1j * frequency, phase))
        basis = np.vstack([trend, np.real(waves), np.imag(waves)])
        return np.linalg.lstsq(basis.T, residual, rcond=1e-9)[0] @ basis

    @lru_cache(maxsize=1)
    def linearise(*parameters: float) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobian, which one integration gives together."""
        step = 1e-6
        rows = parameters + np.vstack([np.zeros(guess.size), step * np.eye(guess.size)])
        left = target - _integrate(rows[:, :5], phase)[order]
        residuals = np.array([background(each, row[5:]) - each for each, row in zip(left, rows, strict=True)])
        return residuals[0], (residuals[1:] - residuals[0]).T / step

    limits = np.full(guess.size, np.inf)
    limits[:3] = 0.5, 2, 5
    fit = least_squares(
        lambda parameters: linearise(*parameters)[0],
        guess,
        lambda parameters: linearise(*parameters)[1],  # type: ignore[arg-type]
        bounds=(guess - limits, guess + limits),
        ftol=1e-5,
        max_nfev=40,
    )

    # The residual is a slow misfit and no noise. So each swing is left out in turn, in a jackknife.
    swing_of_sample = np.clip(np.searchsorted(extremes, used), 1, extremes.size - 1)
    changes = []
    for swing in np.unique(swing_of_sample):
        inside = swing_of_sample == swing
        normal = fit.jac[~inside].T @ fit.jac[~inside]
        changes.append(np.linalg.lstsq(normal, fit.jac[inside].T @ fit.fun[inside], rcond=None)[0][:3])
    scatter = scatter_term(changes, max(len(changes) - 3, 1))

    motion = _integrate(fit.x[None, :5], phase)[:, 0]
    metres = sizes[0] / omega**order
    first, last = metres * np.hypot(motion[0], motion[1])[[0, -1]]
    return DecayFit(
        coefficients=(fit.x[:3] + scatter) * np.array([omega, omega, 1 / metres]),
        time=swings.time[used],
        fitted=swings.values[used] + sizes[0] * fit.fun,
        amplitudes=(float(first), float(last)),
        misfit=float(np.std(fit.fun) / np.std(motion[order])),
        other_modes=_swing_range(target + fit.fun - motion[order]) / float(np.ptp(motion[order])),
    )


def _decay_values(fit: DecayFit, signal: ChannelSignal, amplitude: float, method: str) -> dict[str, Measured]:
    """Return the period and the damping. The damping ratio is for swings of this `amplitude`."""
    unit = signal.unit.base
    clock = 1 + error_term("clock", CLOCK_ERROR)
    omega = fit.coefficients[0] * clock
    linear = fit.coefficients[1] * clock
    quadratic = fit.coefficients[2] * (1 + error_term("gain", signal.gain_u95 / Z95))
    ratio = linear / (2 * omega) + quadratic * (4 * amplitude / (3 * np.pi))
    return {
        "natural_period": (2 * np.pi / omega).measured("s", f"2π/ωn, undamped, {method}"),
        "linear_damping": linear.measured("1/s", f"b1, {method}"),
        "quadratic_damping": quadratic.measured(f"1/{unit}", f"b2, {method}"),
        "damping_ratio": ratio.measured("1", f"b1/2ω + 4 b2 A/3π at an amplitude of {amplitude:.3g} {unit}"),
    }


def _no_decay(name: str, cause: str) -> Unmeasured:
    return Unmeasured("no_decay", f"Channel {name} shows no free decay: {cause}. It may be driven by something else.")


def _check_damping(values: Mapping[str, Measured], name: str) -> dict[str, Outcome] | Unmeasured:
    """Return the values that physics allows. Neither kind of damping can be below zero."""
    linear = values["linear_damping"]
    quadratic = values["quadratic_damping"]
    ratio = values["damping_ratio"]
    equivalent_linear = 4 * np.pi * ratio.value / values["natural_period"].value
    if linear.value < -max(linear.u95, 0.2 * equivalent_linear) or ratio.value < ratio.u95:
        return _no_decay(name, "its small swings are not damped")
    if quadratic.value < -quadratic.u95 and linear.value > 1.1 * equivalent_linear:
        cause = f"The small swings of {name} die faster than the large ones, as with dry friction in the rig."
        friction = Unmeasured("dry_friction", f"{cause} No b1 and b2 describe that. Use its damping ratio.")
        return {**values, "linear_damping": friction, "quadratic_damping": friction}
    return dict(values)


def _analyse_swings(
    signal: ChannelSignal, swings: Swings, extremes: Indices, main_mode: Floats, poles: Complexes
) -> tuple[ChannelAnalysis | Unmeasured, DecayFit | None]:
    """Return what a fit between these extremes gives, and that fit if it is a free decay."""
    name = signal.channel.name
    count = max(extremes.size - 1, 0)
    if count < MIN_SWINGS:
        cause = f"Channel {name} has only {format_count(count, 'free swing')} after the first"
        remedy = "Release the model from further out, or record for longer."
        return Unmeasured("no_decay", f"{cause}, and a decay needs {MIN_SWINGS}. {remedy}"), None
    window = float(swings.time[extremes[0]]), float(swings.time[extremes[-1]])
    if fault := signal.fault_in(window):
        return fault, None
    fit = _fit_equation(swings, extremes, main_mode, poles, signal.unit.order - signal.terms[0].order)
    first, last = fit.amplitudes
    if not fit.misfit <= MAX_MISFIT:
        return _no_decay(name, f"the equation misses it by {fit.misfit:.0%}"), None
    if last >= 0.97 * first:
        return _no_decay(name, "its swings do not get smaller"), None

    reference = float(np.radians(REFERENCE_ANGLE_DEG))
    amplitude = reference if signal.unit.base == "rad" and last <= reference <= first else float(np.sqrt(first * last))
    method = f"from the decay's equation fitted to {count} swings, {during(window)}"
    if poles.size:
        method += f", together with {format_count(poles.size, 'other mode')} of {fit.other_modes:.0%} of its size"
    values = _check_damping(_decay_values(fit, signal, amplitude, method), name)
    if isinstance(values, Unmeasured):
        return values, None
    if fit.other_modes > MAX_OTHER_MODE_SHARE:
        cause = f"Channel {name} swings in two modes of about the same size, so it is not clear which is its own."
        return Unmeasured("no_decay", f"{cause} Release the model in one motion alone."), fit
    return ChannelAnalysis(values=values, window=window, at_amplitude=amplitude, fitted=(fit.time, fit.fitted)), fit


def measure_decay(signal: ChannelSignal, window: Window | None) -> ChannelAnalysis | Unmeasured:
    """Return the natural period and the damping, from the largest release within the window."""
    if signal.unit.base not in ("m", "rad") or len({term.order for term in signal.terms}) > 1:
        return Unmeasured("", "A decay is measured from a motion, a velocity or an acceleration alone.")
    window = window or (signal.clock.start, signal.clock.end)
    part = signal.clock.part(window)
    lost = signal.lost[part]
    # Some samples may be lost only because the model was held still. The swings themselves are checked later.
    fault = signal.fault_in(window) if lost.all() or not lost.any() else None
    if fault:
        return fault
    values = bridge_gaps(signal.samples(signal.terms[0].order)[part], lost)
    swings = _smooth(signal.time[part], values, ~lost, signal.clock.rate)
    extremes = _after_release(swings.values, _extremes(swings.values, swings.min_size))
    free = _while_free(swings.values, extremes, swings.min_size)
    alone, alone_fit = _analyse_swings(signal, swings, free, swings.values, np.empty(0, dtype=complex))
    with_other_modes = _find_other_modes(swings, extremes)
    if not with_other_modes:
        return alone
    coupled, coupled_fit = _analyse_swings(signal, swings, *with_other_modes)
    if not (alone_fit and coupled_fit):
        return coupled if coupled_fit else alone
    # More parameters always fit a little better. Other modes must halve the misfit, or double the free swings.
    is_better = coupled_fit.misfit < alone_fit.misfit / 2 or np.ptp(coupled_fit.time) > 2 * np.ptp(alone_fit.time)
    return coupled if is_better else alone
