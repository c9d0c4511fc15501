"""A free decay: x'' + b1 x' + b2 |x'| x' + wn² (x - x0) = 0, fitted by integrating that equation.

A free decay test: the natural period and the damping of each channel that swings.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Floats, Indices, format_count
from ..probes.traces import Window
from ..regular.period import CLOCK_ERROR
from ..signal.filters import zero_phase_filter
from ..signal.spectra import periodogram
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from .found import Found
from .signals import Signal

# A decay is followed while each swing lasts within this share of the usual time, and shrinks within the second share
# of how the ones before it did. What else moves the model then has taken over.
SAME_TIME, SAME_DECLINE = 0.2, 0.12
_STEPS_PER_PERIOD = 64


def turning_points(y: Floats, least: float) -> Indices:
    """Crests and troughs in turn, each at least `least` from the one before."""
    rising = np.diff(y) > 0
    found = [0]
    for index in [*(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), y.size - 1]:
        step, last = y[index] - y[found[-1]], y[found[-1]] - y[found[-2]] if len(found) > 1 else 0.0
        if step * last > 0:
            found[-1] = index
        elif abs(step) >= least:
            found.append(index)
    return np.array(found if found[-1] < y.size - 1 else found[:-1], dtype=np.intp)


def free_swings(y: Floats, least: float) -> Indices:
    """The extremes of the decay. The release is where the largest swing starts, and is itself left out."""
    at = turning_points(y, least)
    if at.size < 3:
        return at[:0]
    at = at[np.argmax(np.abs(np.diff(y[at]))) + 1 :]
    sizes, times = np.abs(np.diff(y[at])), np.diff(at)
    for count in range(1, sizes.size):
        decline = sizes[1 : count + 1] / sizes[:count]
        unlike = count > 2 and abs(decline[-1] - np.median(decline[-6:-1])) > SAME_DECLINE + least / 2 / sizes[count]
        grows = decline[-1] > 1 + SAME_DECLINE
        if (
            unlike
            or grows
            or abs(times[count] / np.median(times[: max(count, 3)]) - 1) > SAME_TIME + least / sizes[count]
        ):
            return at[: max(count, 1)]
    return at


@dataclass(frozen=True, eq=False)
class FreeDecayFit:
    """`numbers` are wn, b1 and b2. `scatter` (part, number) is each part's share of their standard uncertainty.

    `fitted` is what the equation gives at the samples. `amplitudes` are the motion's, first and last.
    """

    numbers: Floats
    scatter: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    amplitudes: tuple[float, float]


def _integrated(numbers: Floats, time: Floats, order: int) -> tuple[Floats, Floats]:
    """The motion's derivative of this order, and its size, for a row of numbers each. Runge and Kutta's steps."""
    omega, b1, b2, x, v = numbers.T
    steps = int(np.ceil(time[-1] / (2 * np.pi) * _STEPS_PER_PERIOD))
    h, states = time[-1] / steps, []

    def rate(state: Floats) -> Floats:
        return np.array([state[1], -(b1 + b2 * np.abs(state[1])) * state[1] - omega**2 * state[0]])

    state = np.array([x, v])
    for _ in range(steps + 1):
        first = rate(state)
        states.append([*state, first[1]])
        second = rate(state + h / 2 * first)
        third = rate(state + h / 2 * second)
        state = np.clip(state + h / 6 * (first + 2 * second + 2 * third + rate(state + h * third)), -1e3, 1e3)
    from scipy.interpolate import CubicSpline  # slow to import

    whole = np.array(states)
    return CubicSpline(h * np.arange(steps + 1), whole[:, order])(time), np.hypot(*whole[[0, -1], :2, 0].T)


def fit_decay(time: Floats, y: Floats, extremes: Floats, peaks: Floats, order: int = 0) -> FreeDecayFit:
    """`y` is the motion, or its derivative of this `order`. It has these `peaks` at the times `extremes`."""
    from scipy.optimize import least_squares  # slow to import

    omega, sizes = np.pi / float(np.mean(np.diff(extremes))), np.abs(np.diff(peaks)) / 2
    unit, phase = float(sizes[0]), omega * (time - extremes[0])  # in which all the numbers are near one
    rest = float(np.mean(peaks[:-2] + 2 * peaks[1:-1] + peaks[2:]) / 4)
    zeta = float(np.log(sizes[0] / sizes[-1]) / (np.pi * (sizes.size - 1)))
    start = (peaks[0] - rest) / unit * np.array([[1, 0], [0, 1], [-1, 0]][order])
    wanted, slow = (y - rest) / unit, phase / phase[-1] - 0.5  # the sensor's zero may drift

    def residuals(numbers: Floats) -> Floats:
        return _integrated(numbers[None, :5], phase, order)[0][:, 0] + numbers[5] + numbers[6] * slow - wanted

    def slopes(numbers: Floats) -> Floats:
        tried = _integrated(numbers[:5] + np.vstack([np.zeros(5), 1e-6 * np.eye(5)]), phase, order)[0]
        return np.column_stack([(tried[:, 1:] - tried[:, :1]) / 1e-6, np.ones(phase.size), slow])

    fit = least_squares(residuals, [1, 2 * zeta, 0, *start, 0, 0], slopes, method="lm", xtol=1e-7, max_nfev=40)  # type: ignore[arg-type]
    # What is left is not noise but a slow misfit. So each swing is left out in turn, which shows what it alone does.
    normal, swing = fit.jac.T @ fit.jac, np.clip(np.searchsorted(extremes, time), 1, extremes.size - 1)
    parts = [(fit.jac[swing == n], fit.fun[swing == n]) for n in np.unique(swing)]
    scatter = np.array([np.linalg.lstsq(normal - own.T @ own, own.T @ left, rcond=None)[0][:3] for own, left in parts])
    metres = unit / omega**order
    scale, ends = np.array([omega, omega, 1 / metres]), metres * _integrated(fit.x[None, :5], phase, order)[1]
    return FreeDecayFit(fit.x[:3] * scale, scatter * scale, y + unit * fit.fun, (float(ends[0]), float(ends[1])))


# Four swings, from one side to the other, are the least that tell two kinds of damping apart.
FEWEST_SWINGS = 4
# A swing counts if it is this share of the largest, and this many times the noise.
LEAST_SWING, ABOVE_NOISE = 0.01, 10.0
# An equation that misses the record by more than this share of its size does not describe it.
MOST_MISFIT = 0.2
# The damping ratio of a rotation is given at this amplitude (degrees), if the decay passes through it.
USUAL_ANGLE = 5.0
_SAMPLES_PER_SWING = 40


def _values(decay: FreeDecayFit, unit: str, gain_u95: float, amplitude: float, method: str) -> dict[str, Outcome]:
    (omega, b1, b2), freedom = decay.numbers.tolist(), max(len(decay.scatter) - 3, 1)

    def measured(value: float, slopes: list[float], unit: str, how: str, **more: float) -> Outcome:
        errors = {"scatter": float(np.linalg.norm(decay.scatter @ slopes)), "clock": abs(value) * CLOCK_ERROR}
        return measured_with_errors(value, unit, how, errors | more, freedom)

    quadratic, equivalent = 4 * amplitude / (3 * np.pi), f"b1/2ω + 4 b2 A/3π at an amplitude of {amplitude:.3g} {unit}"
    by_gain = abs(b2) * gain_u95 / Z95
    return {
        "natural_period": measured(2 * np.pi / omega, [2 * np.pi / omega**2, 0, 0], "s", f"2π/ωn, undamped, {method}"),
        "linear_damping": measured(b1, [0, 1, 0], "1/s", f"b1, {method}"),
        "quadratic_damping": measured(b2, [0, 0, 1], f"1/{unit}", f"b2, {method}", gain=by_gain),
        "damping_ratio": measured(
            b1 / 2 / omega + quadratic * b2, [0, 1 / 2 / omega, quadratic], "1", equivalent, gain=quadratic * by_gain
        ),
    }


def _judged(found: Found, name: str) -> Found | Unmeasured:
    """Neither kind of damping can be below zero."""
    b1, b2, ratio, period = (
        found.values[key] for key in ("linear_damping", "quadratic_damping", "damping_ratio", "natural_period")
    )
    assert isinstance(b1, Measured) and isinstance(b2, Measured) and isinstance(ratio, Measured)
    whole = 4 * np.pi * ratio.value / float(period)  # type: ignore[arg-type]
    if b1.value < -max(b1.u95, 0.2 * whole) or ratio.value < ratio.u95:
        cause = f"Channel {name} shows no free decay: its small swings are not damped."
        return Unmeasured("no_decay", f"{cause} It may be driven by something else.")
    if b2.value < -b2.u95 and b1.value > 1.1 * whole:
        cause = f"The small swings of {name} die faster than the large ones, as with dry friction in the rig."
        why = Unmeasured("dry_friction", f"{cause} No b1 and b2 describe that. Use its damping ratio.")
        return replace(found, values=found.values | dict.fromkeys(("linear_damping", "quadratic_damping"), why))
    return found


def decay_of(signal: Signal, window: Window | None) -> Found | Unmeasured:
    """Of the largest release within the window."""
    clock, name, orders = signal.clock, signal.channel.name, {term.order for term in signal.terms}
    if signal.unit.base not in ("m", "rad") or len(orders) > 1:
        return Unmeasured("", "A decay is measured from a motion, a velocity or an acceleration alone.")
    part = clock.part(window or (clock.start, clock.end))
    if fault := signal.fault_in(window or (clock.start, clock.end)) if not signal.lost[part].any() else None:
        return fault
    order = orders.pop()
    known, time = ~signal.lost[part], clock.start + np.arange(part.start, part.stop) / clock.rate
    y = np.interp(time, time[known], signal.summed(order)[part][known]) if known.any() else 0 * time
    coarse = turning_points(y, 0.3 * np.ptp(y))
    swing = float(np.median(np.diff(coarse)[-6:])) / clock.rate if coarse.size > 2 else None
    smooth = zero_phase_filter(y, clock.rate, lowpass=min(4 / swing, 0.4 * clock.rate)) if swing else y
    noise = periodogram(y, clock.rate).noise * np.sqrt(min(8 / (swing or 1e-9) / clock.rate, 1))
    at = free_swings(smooth, max(LEAST_SWING * np.ptp(smooth), ABOVE_NOISE * noise))
    if at.size <= FEWEST_SWINGS:
        cause = f"Channel {name} has only {format_count(max(at.size - 1, 0), 'free swing')} after the first, and a decay needs"
        return Unmeasured(
            "no_decay", f"{cause} {FEWEST_SWINGS}. Release the model from further out, or record for longer."
        )
    span = float(time[at[0]]), float(time[at[-1]])
    if fault := signal.fault_in(span):
        return fault
    used = np.arange(at[0], at[-1] + 1, max(int(np.mean(np.diff(at)) / _SAMPLES_PER_SWING), 1))
    used = used[known[used]]
    decay = fit_decay(time[used], smooth[used], time[at], smooth[at], signal.unit.order - order)
    if not (misfit := np.std(decay.fitted - smooth[used]) / np.std(smooth[used])) <= MOST_MISFIT or (
        decay.amplitudes[1] >= 0.97 * decay.amplitudes[0]
    ):
        cause = f"the equation misses it by {misfit:.0%}" if misfit > MOST_MISFIT else "its swings do not get smaller"
        return Unmeasured(
            "no_decay", f"Channel {name} shows no free decay: {cause}. It may be driven by something else."
        )
    (first, last), usual = decay.amplitudes, np.radians(USUAL_ANGLE)
    amplitude = float(usual if signal.unit.base == "rad" and last <= usual <= first else np.sqrt(first * last))
    method = f"from the decay's equation fitted to {at.size - 1} swings, from {span[0]:.1f} to {span[1]:.1f} s"
    values = _values(decay, signal.unit.base, max(term.trace.gain_u95 for term in signal.terms), amplitude, method)
    fitted = time[used], decay.fitted
    return _judged(Found(values=values, window=span, at_amplitude=amplitude, fitted=fitted), name)
