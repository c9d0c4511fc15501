"""The wavemaker's period: first from the spectrum, then finely from the drift of phase."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import UPSTREAM
from ...theory import group_velocity
from ...theory.waves.nonlinear import opposing_wave_shift
from ..probes.arrays import can_separate, wavenumbers
from ..probes.envelopes import STEPS_PER_PERIOD
from ..probes.groups import separation_array
from ..probes.traces import WINDOW_GIVEN
from ..signal.separation import separate, wave_shapes
from ..signal.uncertainty import Measured, error_term, measured_with_errors
from ..waves.priors import MOST_CHANGE
from .arrivals import RecordedArrivals
from .window_selection import AnalysisWindow

# Standard uncertainty of a data acquisition card's crystal: 100 parts in a million at 95 %.
CLOCK_ERROR = 5e-5
# Behind a front the phase still creeps by a few hundredths of a radian, smoothly enough to pass for a period.
WANDER = 0.03
# A phase that turns faster than this share of the spectrum's frequency is not that of a steady wave.
FURTHEST = 0.2
# The early incident wave is taken over at least this many periods. It is the truer, so the windows give the
# period only when they are this many times surer.
EARLY_PERIODS, MUCH_SURER = 4, 3


def period_from_phase_drift(
    series: Sequence[tuple[Floats, Complexes]], rough: float, method: str, wander: float
) -> Measured | None:
    """The period at which the complex amplitudes, demodulated at `rough`, would stop turning."""
    parts, spans = [], []
    for time, z in series:
        if time.size > 3 and z.any():
            phase = np.cumsum(np.angle(z[1:] * z[:-1].conj()))
            weight = np.sqrt(np.mean(np.abs(z) ** 2))
            parts.append((weight * (time[1:] - time[1:].mean()), weight * (phase - phase.mean())))
            spans.append(time[-1] - time[0] + rough)
    if not parts:
        return None
    t, phase = (np.concatenate(column) for column in zip(*parts, strict=True))
    turning = (t @ phase) / (t @ t)
    # Entries overlap and probes wander together, so few of them are independent.
    independent = np.clip(max(part[0].size for part in parts) / STEPS_PER_PERIOD + 1, 4, 12)
    scatter = np.sqrt(np.sum((phase - turning * t) ** 2) / (t @ t) / (independent - 2))
    omega = float(2 * np.pi / rough + turning)
    if abs(turning) * rough > 2 * np.pi * FURTHEST:
        return None
    period = 2 * np.pi / omega
    span = 1 / np.average(1 / np.array(spans), weights=[part[0] @ part[0] for part in parts])
    errors = {"scatter": scatter / omega, "settling": float(wander / span / omega), "clock": CLOCK_ERROR}
    return measured_with_errors(
        period, "s", method, {source: period * e for source, e in errors.items()}, independent - 2
    )


def _early_incident(schedule: RecordedArrivals) -> tuple[Floats, Complexes, bool]:
    """The incident wave before the reflection has met it, for two opposed waves shift each other's phase.

    The flag says that it was long alone at the first probe, which no separation or later window can better.
    """
    seen, train, least = schedule.envelopes, schedule.train, EARLY_PERIODS * schedule.period
    start, alone_until = schedule.interval(train.x, "incident")
    alone = schedule.periods((start, alone_until))
    long_alone = schedule.has_obstacle and alone >= 2 * EARLY_PERIODS
    if long_alone or not (schedule.has_obstacle and train.separated):
        part = seen.within((start, alone_until if alone >= EARLY_PERIODS - 1 else start))
        return seen.time[part], seen.amplitudes[train.probe][0, part], long_alone
    end = min(max(alone_until, start + least), schedule.each_wave(train.x)[0][1])
    # Where even that is short, the top of the ramp is the lesser evil.
    part = seen.within((max(min(start, end - least), train.front.time if train.front else start), end))
    return seen.time[part], train.incident[part], False


def _slowed_by_the_reflection(schedule: RecordedArrivals, choices: Sequence[AnalysisWindow]) -> float:
    """The share by which the period at the probes may be longer than the paddle's.

    A steep reflection slows the waves that run against it. While its front advances, they lag more and more.
    """
    tank, period = schedule.tank, schedule.period
    array = next((separation_array(c.traces, UPSTREAM) for c in choices if c.main and c.group == UPSTREAM), [])
    if not (schedule.train.front and schedule.has_obstacle and can_separate(array, tank, period)):
        return 0.0
    window = next(choice.window for choice in choices if array[0] in choice.traces)
    z = schedule.envelopes.fundamentals(array)[:, schedule.envelopes.within(window)]
    k, k_back = wavenumbers(tank, 2 * np.pi / period, array[0].depth)
    backward = separate(z.T, wave_shapes(np.array([trace.x for trace in array]), k, k_back), damping=0.01)[0][1]
    by_group = group_velocity(period, array[0].depth, gravity=tank.gravity) * k * period / (2 * np.pi)
    squared = np.sum(np.abs(backward) ** 2) / max(backward.size, 1)
    return float(min(opposing_wave_shift(k, array[0].depth) * squared, MOST_CHANGE) * by_group / 2)


def measure_period(schedule: RecordedArrivals, choices: Sequence[AnalysisWindow]) -> tuple[Measured, float]:
    """Return the wavemaker's period, and that of the waves in the windows.

    The first comes from the incident wave, which is steady before the windows open, or from long windows.
    """
    seen, rough = schedule.envelopes, schedule.period
    wander = WANDER if schedule.train.front else 0.0
    series = []
    for choice in choices:
        part = seen.within(choice.window)
        for trace in choice.traces:
            known = ~seen.gaps[trace.name][part]
            known |= known.sum() <= 3  # gaps in every period: their predicted samples then carry the phase across
            series.append((seen.time[part][known], seen.amplitudes[trace.name][0, part][known]))
    spread = rough**2 / (schedule.record[1] - schedule.record[0]) / 2
    by_spectrum = measured_with_errors(rough, "s", "peak of the spectrum", {"scatter": spread})
    by_windows = period_from_phase_drift(
        series, rough, "drift of the first harmonic's phase through the windows", wander
    )
    own = by_windows or by_spectrum
    slowed = error_term("reflection", _slowed_by_the_reflection(schedule, choices) / 1.5)
    period = (own * (1 + slowed)).measured("s", own.method)
    if not schedule.train.front or choices[0].method == WINDOW_GIVEN or any(gaps.any() for gaps in seen.gaps.values()):
        return period, own.value
    time, z, alone = _early_incident(schedule)
    method = "drift of the incident wave's phase"
    early = time.size > STEPS_PER_PERIOD and period_from_phase_drift([(time, z)], rough, method, wander)
    if early and (alone or early.u95 < max(MUCH_SURER * own.u95, period.u95)):
        return early, own.value if period.u95 > 2 * own.u95 else early.value
    return period, own.value
