"""The wavemaker's period. The spectrum gives it roughly, and the drift of the waves' phase gives it finely.

If the waves are demodulated at a rough period T₀, their phase φ turns steadily, and ω = 2π/T₀ + dφ/dt.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import UPSTREAM
from ...theory import group_velocity
from ...theory.waves.nonlinear import opposing_wave_shift
from ..probes.arrays import can_separate, wavenumbers
from ..probes.envelopes import STEPS_PER_PERIOD
from ..probes.groups import separation_array
from ..signal.separation import SEARCH_DAMPING, separate, wave_shapes
from ..signal.uncertainty import Measured, error_term, measured_with_errors
from ..waves.priors import MAX_PERTURBATION
from .arrivals import RecordedArrivals
from .window_selection import AnalysisWindow

# This is the standard uncertainty of a data acquisition card's crystal, which is 100 parts in a million at 95 %.
CLOCK_ERROR = 5e-5
# Behind a front the phase still creeps by about this many radians, smoothly enough to pass for another period.
PHASE_CREEP = 0.03
# A phase that turns faster than this share of the rough frequency is not that of a steady wave.
MAX_FREQUENCY_CORRECTION = 0.2
# The incident wave before the reflection is taken over at least this many periods.
MIN_EARLY_PERIODS = 4
# That early wave is the truer, so another gives the period only when it is this many times surer.
MIN_ADVANTAGE = 3


def period_from_phase_drift(
    series: Sequence[tuple[Floats, Complexes]], rough: float, method: str, wander: float
) -> Measured | None:
    """Return the period at which complex amplitudes, demodulated at the `rough` period (s), would stop turning.

    Each of the `series` has times and amplitudes. One slope is fitted to all their phases, and higher waves weigh more.
    The phase may `wander` by so many radians for other reasons.
    """
    times, phases, durations = [], [], []
    for time, z in series:
        if time.size > 3 and z.any():
            phase = np.cumsum(np.angle(z[1:] * z[:-1].conj()))
            weight = np.sqrt(np.mean(np.abs(z) ** 2))
            times.append(weight * (time[1:] - time[1:].mean()))
            phases.append(weight * (phase - phase.mean()))
            durations.append(time[-1] - time[0] + rough)
    if not times:
        return None
    t = np.concatenate(times)
    phase = np.concatenate(phases)
    drift = (t @ phase) / (t @ t)
    if abs(drift) * rough > 2 * np.pi * MAX_FREQUENCY_CORRECTION:
        return None
    omega = float(2 * np.pi / rough + drift)

    # The entries overlap and the probes wander together, so few of them are independent.
    freedom = np.clip(max(time.size for time in times) / STEPS_PER_PERIOD + 1, 4, 12) - 2
    scatter = np.sqrt(np.sum((phase - drift * t) ** 2) / (t @ t) / freedom)
    duration = 1 / np.average(1 / np.array(durations), weights=[time @ time for time in times])
    relative_errors = {"scatter": scatter / omega, "settling": float(wander / duration / omega), "clock": CLOCK_ERROR}
    period = 2 * np.pi / omega
    errors = {name: period * error for name, error in relative_errors.items()}
    return measured_with_errors(period, "s", method, errors, freedom)


class _EarlyWave(NamedTuple):
    """The incident wave's complex amplitudes. If it was `long_alone`, no separation or later window can do better.

    In an empty flume they are those at one probe, and `separated` are the same without any reflection.
    """

    time: Floats
    amplitudes: Complexes
    long_alone: bool
    separated: Complexes | None = None


def _early_incident_wave(arrivals: RecordedArrivals) -> _EarlyWave:
    """Return the incident wave before the reflection has met it, since two opposed waves shift each other's phase."""
    envelopes = arrivals.envelopes
    train = arrivals.train
    start, alone_until = arrivals.interval(train.x, "incident")
    periods_alone = arrivals.periods((start, alone_until))
    long_alone = arrivals.has_obstacle and periods_alone >= 2 * MIN_EARLY_PERIODS
    if long_alone or not (arrivals.has_obstacle and train.separated):
        part = envelopes.within((start, alone_until if periods_alone >= MIN_EARLY_PERIODS - 1 else start))
        separated = train.incident[part] if train.separated and not arrivals.has_obstacle else None
        return _EarlyWave(envelopes.time[part], envelopes.amplitudes[train.probe][0, part], long_alone, separated)

    min_duration = MIN_EARLY_PERIODS * arrivals.period
    (_, steady_until), _ = arrivals.steady_intervals(train.x)
    end = min(max(alone_until, start + min_duration), steady_until)
    # Where even that is short, the top of the ramp does less harm than a later time.
    earliest = train.front.time if train.front else start
    part = envelopes.within((max(min(start, end - min_duration), earliest), end))
    return _EarlyWave(envelopes.time[part], train.incident[part], False)


def _lengthening_by_reflection(arrivals: RecordedArrivals, windows: Sequence[AnalysisWindow]) -> float:
    """Return the share by which the period at the probes may be longer than the paddle's.

    A steep reflection slows the waves that run against it. While its front advances, they lag more and more.
    """
    tank = arrivals.tank
    period = arrivals.period
    upstream = next((each for each in windows if each.main and each.group == UPSTREAM), None)
    if not (upstream and arrivals.front and arrivals.has_obstacle):
        return 0.0
    array = separation_array(upstream.traces, UPSTREAM)
    if not can_separate(array, tank, period):
        return 0.0
    depth = array[0].depth
    z = arrivals.envelopes.fundamentals(array)[:, arrivals.envelopes.within(upstream.window)]
    k, k_back = wavenumbers(tank, 2 * np.pi / period, depth)
    (_, reflected), _ = separate(z.T, wave_shapes(np.array([trace.x for trace in array]), k, k_back), SEARCH_DAMPING)
    mean_square = np.sum(np.abs(reflected) ** 2) / max(reflected.size, 1)
    k_change = min(opposing_wave_shift(k, depth) * mean_square, MAX_PERTURBATION)
    group_over_phase_speed = group_velocity(period, depth, gravity=tank.gravity) * k * period / (2 * np.pi)
    return float(k_change * group_over_phase_speed / 2)


def _period_in_windows(arrivals: RecordedArrivals, windows: Sequence[AnalysisWindow], creep: float) -> Measured:
    envelopes = arrivals.envelopes
    rough = arrivals.period
    series = []
    for each in windows:
        part = envelopes.within(each.window)
        for trace in each.traces:
            known = ~envelopes.gaps[trace.name][part]
            if known.sum() <= 3:  # There are gaps in every period, so the predicted samples carry the phase across.
                known[:] = True
            series.append((envelopes.time[part][known], envelopes.amplitudes[trace.name][0, part][known]))
    by_drift = period_from_phase_drift(series, rough, "drift of the first harmonic's phase through the windows", creep)
    if by_drift:
        return by_drift
    start, end = arrivals.record
    return measured_with_errors(rough, "s", "peak of the spectrum", {"scatter": rough**2 / (end - start) / 2})


def measure_period(arrivals: RecordedArrivals, windows: Sequence[AnalysisWindow]) -> tuple[Measured, float]:
    """Return the wavemaker's period, and the period (s) of the waves in the windows.

    The first comes from the incident wave, which is steady before the windows open, or from long windows.
    """
    creep = PHASE_CREEP if arrivals.front else 0.0
    in_windows = _period_in_windows(arrivals, windows, creep)
    lengthening = error_term("reflection", _lengthening_by_reflection(arrivals, windows) / 1.5)
    at_paddle = (in_windows * (1 + lengthening)).measured("s", in_windows.method)
    has_gaps = any(gaps.any() for gaps in arrivals.envelopes.gaps.values())
    if not arrivals.front or windows[0].is_given or has_gaps:
        return at_paddle, in_windows.value

    wave = _early_incident_wave(arrivals)
    if wave.time.size <= STEPS_PER_PERIOD:
        return at_paddle, in_windows.value
    method = "drift of the incident wave's phase"
    early = period_from_phase_drift([(wave.time, wave.amplitudes)], arrivals.period, method, creep)
    if early and wave.separated is not None:
        # A structure that the tank file lacks would have turned the phase at the probe when its reflection came.
        separated = period_from_phase_drift([(wave.time, wave.separated)], arrivals.period, method, creep)
        early = separated if separated and MIN_ADVANTAGE * separated.u95 < early.u95 else early
    if not early or not (wave.long_alone or early.u95 < max(MIN_ADVANTAGE * in_windows.u95, at_paddle.u95)):
        return at_paddle, in_windows.value
    reflection_changes_period = at_paddle.u95 > 2 * in_windows.u95
    return early, in_windows.value if reflection_changes_period else early.value
