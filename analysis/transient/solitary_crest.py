"""Solitary crests in one probe's signal: finding one, parting it from its echo and from a seiche, and its energy.

The `elevation` is always the probe's whole trace, measured from still water. The *width* of a crest is the time for
which it is above half its height.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..probes.solitary import SECH2_WIDTH
from ..probes.traces import Trace, Window, whole_blocks
from ..signal.time_series import running_mean

# All but a thousandth of a solitary wave's energy passes within this many widths of its crest.
GATE_WIDTHS = 1.5
# The waves that trail a crest have passed once the motion is under this share of the crest's.
PASSED_SHARE = 0.04
# An echo's crest comes no sooner than this share of the time that the wave needs for the way.
MIN_ECHO_DELAY_SHARE = 0.8

# A seiche has a period of at least this many widths.
MIN_SEICHE_WIDTHS = 16
# No crest is passing where the second difference over one width is under this share of the signal's range.
MAX_CALM_BEND = 0.004
# A seiche is removed only if it leaves under this share of the standard deviation of the water between the crests.
MAX_SEICHE_MISFIT = 0.25


@dataclass(frozen=True)
class SolitaryCrest:
    """A crest's `time` (s), its `height` above still water, and its `width` (s)."""

    time: float
    height: float
    width: float

    @property
    def gate(self) -> Window:
        """The time in which the crest passes."""
        return self.time - GATE_WIDTHS * self.width, self.time + GATE_WIDTHS * self.width

    def elevation(self, time: Floats) -> Floats:
        """Return the elevation of a sech² crest at these times (s)."""
        return self.height / np.cosh(np.clip(SECH2_WIDTH * (time - self.time) / self.width, -40, 40)) ** 2


class CrestAndEcho(NamedTuple):
    """A crest and its echo as they were fitted, and the root mean square of what they leave unexplained."""

    crest: SolitaryCrest
    echo: SolitaryCrest
    misfit: float


class TrailingGate(NamedTuple):
    """A `gate` around a wave and what trails it. `motion_left` is the motion at its end, as a share of the peak's."""

    gate: Window
    motion_left: float


def find_first_crest(trace: Trace, elevation: Floats, window: Window) -> SolitaryCrest | None:
    """Return the first crest that is over half as high as the highest in the window."""
    part = trace.part(window)
    inside = elevation[part]
    if inside.size < 3 or inside.max() <= 0:
        return None
    rise = int(np.argmax(inside > 0.55 * inside.max()))
    onward = inside[rise:]
    has_fallen = onward < 0.8 * np.maximum.accumulate(onward)
    top = part.start + rise + int(np.argmax(onward[: int(np.argmax(has_fallen)) or None]))

    def above(share: float) -> slice:
        below = np.flatnonzero(elevation < share * elevation[top])
        return slice(int(below[below < top].max(initial=-1)) + 1, int(below[below > top].min(initial=elevation.size)))

    # The time is the centroid of the crest's cap. The height is that of a polynomial, which noise does not raise.
    cap = above(0.8)
    cap_times = trace.times(cap)
    time = float(np.average(cap_times, weights=elevation[cap] - 0.8 * elevation[top] + 1e-300))
    height = elevation[top]
    if cap_times.size > 4:
        height = np.polyfit(cap_times - time, elevation[cap], 4 if cap_times.size > 9 else 2)[-1]
    start, end = trace.times(above(0.5))[[0, -1]]
    width = min(end - start, 2.2 * (time - start)) + 1 / trace.rate  # An echo may lengthen the back of the crest.
    return SolitaryCrest(time, float(height), float(width))


def fit_crest_and_echo(trace: Trace, elevation: Floats, crest: SolitaryCrest, delay: float) -> CrestAndEcho:
    """Return the two sech² that best fit a crest and an echo that overlaps it, which is due about `delay` (s) later."""
    from scipy.optimize import least_squares  # It is slow to import, and only these waves need it.

    part = trace.part((crest.gate[0] - delay, crest.gate[1] + delay))
    # The fit is made in units of the crest's width and height, with time measured from the crest.
    time = (trace.times(part) - crest.time) / crest.width
    observed = elevation[part] / crest.height
    delay /= crest.width

    def residuals(parameters: Floats) -> Floats:
        arrival, height, width, echo_delay, echo_height, echo_width = parameters
        echo = SolitaryCrest(arrival + echo_delay, echo_height, echo_width)
        return SolitaryCrest(arrival, height, width).elevation(time) + echo.elevation(time) - observed

    # An echo that could come sooner would serve only to reshape the first crest.
    lower_bounds = [-np.inf, 1e-3, 1e-3, MIN_ECHO_DELAY_SHARE * delay, 1e-3, 1e-3]
    # The two may have merged into one crest, which then lies between them.
    guesses = [[arrival, 0.8, 1, delay, 0.5, 1] for arrival in (0, -delay / 2)]
    fits = [least_squares(residuals, guess, bounds=(lower_bounds, np.inf), ftol=1e-5, max_nfev=30) for guess in guesses]
    best = min(fits, key=lambda fit: fit.cost)
    arrival, height, width, echo_delay, echo_height, echo_width = best.x * (
        [crest.width, crest.height, crest.width] * 2
    )
    return CrestAndEcho(
        SolitaryCrest(crest.time + arrival, height, width),
        SolitaryCrest(crest.time + arrival + echo_delay, echo_height, echo_width),
        crest.height * _root_mean_square(best.fun),
    )


def fit_seiche(trace: Trace, elevation: Floats, span: Window, width: float) -> Floats:
    """Return the elevation of a seiche on which the crests in the span ride, or zeros if there is none.

    The seiche is a₀ + a₁ cos ωt + a₂ sin ωt, fitted by least squares to the calm water before, between and after the
    crests. It must explain that water, and must have been there before the wave. So a draw-down or a set-up that the
    wave itself causes is not removed. Outside the span, the result is constant.
    """
    no_seiche = np.zeros(elevation.size)
    part = trace.part(span)
    block = trace.samples_in(width / 2)
    level = whole_blocks(elevation[part], block).mean(axis=1)
    time = whole_blocks(trace.times(part), block).mean(axis=1)
    if level.size < 16:
        return no_seiche
    # A crest bends the signal far more sharply than a seiche does.
    bend = np.pad(np.abs(level[4:] - 2 * level[2:-2] + level[:-4]), 2, "edge")
    noise_limit = 10 * np.quantile(bend, 0.25)  # For Gaussian noise, this is about three standard deviations.
    passing = running_mean(bend > max(MAX_CALM_BEND * np.ptp(level), noise_limit), 3) > 0
    calm = ~passing & ~whole_blocks(trace.lost[part], block).any(axis=1)
    before = (np.arange(level.size) < np.argmax(passing))[calm]
    if min(np.count_nonzero(before), np.count_nonzero(~before)) < 4:
        return no_seiche

    def basis(omega: Floats, times: Floats) -> Floats:
        phase = np.multiply.outer(omega, times - time[0])
        return np.stack([np.ones_like(phase), np.cos(phase), np.sin(phase)], axis=-1)

    # From one frequency to the next, the phase at the end of the span changes by a tenth of a radian.
    omega_step = 0.1 / np.ptp(time)
    omegas = np.arange(5 * omega_step, 2 * np.pi / (MIN_SEICHE_WIDTHS * width), omega_step)
    design = basis(omegas, time[calm])
    coefficients = np.linalg.solve(design.mT @ design, design.mT @ level[calm, None])
    residuals = level[calm] - (design @ coefficients)[..., 0]
    best = np.argmin(np.sum(residuals**2, axis=1))
    explains_calm = _root_mean_square(residuals[best]) < MAX_SEICHE_MISFIT * level[calm].std()
    was_there_before = _root_mean_square(residuals[best, before]) < 2 * level[calm][before].std()
    if not (explains_calm and was_there_before):
        return no_seiche
    return basis(omegas[best], np.clip(trace.times(), *span)) @ coefficients[best, :, 0]


def gate_until_calm(trace: Trace, elevation: Floats, limits: Window, due: Window, width: float) -> TrailingGate:
    """Return a gate from the first of the `limits` until the waves that peak when `due` have passed, or the second."""
    part = trace.part(limits)
    time = trace.times(part)
    if time.size < 3:
        return TrailingGate(limits, 1.0)
    size = max(round(width * trace.rate), 1)
    motion = np.sqrt(running_mean(elevation[part] ** 2, size) / running_mean(np.ones(time.size), size))
    peak = int(np.argmax(np.where((time >= due[0]) & (time <= due[1]), motion, 0)))
    calm = np.flatnonzero(running_mean(motion[peak:], 2 * size) < PASSED_SHARE * motion[peak])
    end = peak + int(calm[0]) if calm.size else -1
    return TrailingGate((limits[0], float(time[end])), float(motion[end] / max(motion[peak], 1e-300)))


def level_error(trace: Trace, elevation: Floats, crest: SolitaryCrest) -> float:
    """Return how far from still the water may be under a crest, from its motion before and the trend of that motion."""
    part = trace.part((crest.gate[0] - 4 * crest.width, crest.gate[0] - crest.width))
    before = elevation[part]
    if before.size < crest.width * trace.rate:
        return _root_mean_square(before) if before.size else 0.0
    _, trend_at_crest = np.polyfit(trace.times(part) - crest.time, before, 1)
    return float(np.hypot(_root_mean_square(before), trend_at_crest))


def unsettled_share(trace: Trace, elevation: Floats, gate: Window, width: float) -> float:
    """Return the share of the energy in a gate that an offset as large as the level at its end would explain."""
    inside = elevation[trace.part(gate)]
    at_end = elevation[trace.part((gate[1] - width / 2, gate[1]))]
    return float(abs(at_end.mean() * inside.sum()) / max(inside @ inside, 1e-300)) if at_end.size else 0.0


def passing_energy(trace: Trace, elevation: Floats, gate: Window) -> float:
    """Return √(1 + H / h) ∫ η² dt over the gate. It is the energy that passes the probe, divided by ρ g √(g h)."""
    inside = elevation[trace.part(gate)]
    height = inside.max(initial=0) if trace.calibrated else 0.0
    return float(inside @ inside / trace.rate * np.sqrt(1 + height / trace.depth))


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
