"""A free decay: x'' + b1 x' + b2 |x'| x' + wn² (x - x0) = 0, fitted by integrating that equation."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats, Indices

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
