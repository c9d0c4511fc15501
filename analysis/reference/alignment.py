"""The lag between a run with a model and its reference run, and whether the two had the same waves.

A probe that both runs share does not see the same in both, because the model scatters waves to it. A plain correlation
would take the phase of those for a lag. So the probe's elevation y is fitted by least squares with

    y(t + τ) = g r(t) + Re Σ Rₙ eₙ(t)

Here r is its elevation in the reference run, τ is the lag and g is the ratio of the two runs' waves. Each echo eₙ is r,
carried by linear theory along one path by way of the model. Its coefficient Rₙ is a parabola in frequency, and is known
beforehand only to be of the order of one or less. An echo comes later than the wave itself, and that tells the two
apart. Where it does not, as at a probe right beside the model, the uncertainty of the lag grows accordingly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ..probes.traces import Trace, count_calm_samples
from ..signal.alignment import best_shift
from ..signal.time_series import fast_length
from ..signal.uncertainty import TINY, Uncertain, error_term

_SAMPLES_PER_PERIOD = 8
# The runs are compared between these multiples of the peak frequency. Bound harmonics do not travel as echoes do.
_BAND = (0.5, 1.6)
# The parabola of a coefficient is in steps of this share of the peak frequency.
_COEFFICIENT_SPAN = 0.3
# Each part of each coefficient, and the ratio of the waves, is known beforehand to this standard deviation.
_PRIOR_DEVIATION = 0.5
# The lag is searched within this many periods of its first estimate.
SEARCH_PERIODS = 5
# At least and at most this many periods are compared.
MIN_PERIODS = 6
MAX_PERIODS = 300
# A residual is like itself for about this many periods, and no two runs agree better than this share of the waves.
_CORRELATED_PERIODS = 1.5
_BEST_AGREEMENT = 0.005
# Waves have arrived once a period has this share of the largest motion.
_ONSET_SHARE = 0.1

# This gives the wavenumber (rad/m) of each frequency (Hz).
WavenumberOf = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class SharedSignal:
    """One signal in the `run` and in the `reference`.

    `paths` are the distances (m) by which each echo at this sensor has gone further than the wave itself. Sensors with
    the same `side` see the same echoes, so they share the coefficients.
    """

    run: Trace
    reference: Trace
    paths: tuple[float, ...] = ()
    side: str = ""


class LagFit(NamedTuple):
    """The run is late by `lag` (s), and its waves are `ratio` times the reference's. A share is `unexplained`."""

    lag: Uncertain
    ratio: Uncertain
    unexplained: float


@dataclass(frozen=True, eq=False)
class _BandPassed:
    """The spectrum of a trace within the band, from which its analytic signal is made at any times."""

    trace: Trace
    period: float
    size: int
    frequency: Floats = field(repr=False)
    spectrum: np.ndarray = field(repr=False)

    @classmethod
    def of(cls, trace: Trace, period: float, span: tuple[float, float]) -> "_BandPassed":
        """Take the samples of a `span` (s). As many zeros follow them, into which the echoes can move."""
        part = trace.part(span)
        level = trace.level[part] - trace.level[part].mean()
        size = fast_length(2 * level.size)
        frequency = np.fft.rfftfreq(size, 1 / trace.rate)
        centre, half_width = np.mean(_BAND), np.ptp(_BAND) / 2
        gain = np.exp(-(((frequency * period - centre) / half_width) ** 6))
        kept = slice(int(np.searchsorted(frequency * period, centre + 1.6 * half_width)))
        to_time_zero = np.exp(-2j * np.pi * frequency[kept] * (trace.start + part.start / trace.rate))
        spectrum = 2 * np.fft.rfft(level, size)[kept] * gain[kept] * to_time_zero / size
        return cls(trace, period, size, frequency[kept], spectrum)

    def at(self, time: Floats, factor: np.ndarray | float = 1.0) -> Complexes:
        """Return the analytic signal at these times (s), with its spectrum multiplied by a `factor`."""
        duration = self.size / self.trace.rate
        count = fast_length(round(8 * _SAMPLES_PER_PERIOD * duration / self.period))
        signal = np.fft.ifft(self.spectrum * factor, count) * count
        return np.interp(time, np.arange(count) * duration / count, signal, period=duration)

    def is_known(self, time: Floats) -> np.ndarray:
        """Return which of these times (s) have a sound sample."""
        index = (time - self.trace.start) * self.trace.rate
        return np.interp(index, np.arange(self.trace.level.size), self.trace.lost, left=1, right=1) == 0


def _onset(trace: Trace, period: float, largest: float) -> float | None:
    """Return when (s) the waves arrive, or None if the trace does not start in calm water."""
    if not count_calm_samples(trace, period):
        return None
    return (
        trace.start + np.argmax(trace.motion(period) > _ONSET_SHARE * largest) * trace.samples_in(period) / trace.rate
    )


def _onsets(signal: SharedSignal, period: float) -> tuple[float, float] | None:
    """Return when (s) the waves arrive in the run and in the reference, if both start in calm water."""
    largest = min(trace.motion(period).max(initial=0) for trace in (signal.run, signal.reference))
    in_run, in_reference = (_onset(trace, period, largest) for trace in (signal.run, signal.reference))
    return None if in_run is None or in_reference is None else (in_run, in_reference)


def correlate(signal: SharedSignal, period: float) -> tuple[float, float]:
    """Return the lag (s) at which a signal is most like its reference, and their correlation there."""
    step = period / _SAMPLES_PER_PERIOD
    levels = []
    for trace in (signal.reference, signal.run):
        filtered = _BandPassed.of(trace, period, (trace.start, trace.end))
        time = np.arange(trace.start, trace.end, step)
        levels.append(np.where(filtered.is_known(time), filtered.at(time).real, np.nan)[None])
    clock_offset = signal.run.start - signal.reference.start
    shift = best_shift(*levels, preferred=-clock_offset / step)
    return clock_offset + shift.samples * step, shift.correlation


def steady_period(trace: Trace, near: float, clear_seconds: float) -> float:
    """Return the period (s) of regular waves that is `near` a given one, in their first `clear_seconds`."""
    onset = _onset(trace, near, trace.motion(near).max(initial=0))
    end = trace.end if onset is None else onset + max(clear_seconds, MIN_PERIODS * near)
    filtered = _BandPassed.of(trace, near, (trace.start, min(end, trace.end)))
    return 1 / float(np.average(filtered.frequency, weights=np.abs(filtered.spectrum) ** 4 + TINY))


class _LagProblem:
    """The least-squares problem in a `span` (s) of the reference's time, for lags near the `first_estimate` (s)."""

    def __init__(
        self,
        signals: Sequence[SharedSignal],
        period: float,
        span: tuple[float, float],
        first_estimate: float,
        wavenumber: WavenumberOf,
    ) -> None:
        self.period = period
        self.time = np.arange(*span, period / _SAMPLES_PER_PERIOD)
        margin = (SEARCH_PERIODS + 10) * period
        in_run = span[0] + first_estimate - margin, span[1] + first_estimate + margin
        self.runs = [_BandPassed.of(signal.run, period, in_run) for signal in signals]
        references = [
            _BandPassed.of(signal.reference, period, (signal.reference.start, span[1] + margin)) for signal in signals
        ]
        echoes = [_echoes(*pair, self.time, wavenumber) for pair in zip(signals, references, strict=True)]
        # The first two columns are the reference and its slope. Each side then has the columns of its own echoes.
        widths = {signal.side: columns.shape[1] for signal, columns in zip(signals, echoes, strict=True)}
        starts = dict(zip(widths, np.cumsum([2, *widths.values()]).tolist(), strict=False))
        design = np.zeros((len(signals), self.time.size, 2 + sum(widths.values())))
        for rows, signal, reference, columns in zip(design, signals, references, echoes, strict=True):
            rows[:, 0] = reference.at(self.time).real
            rows[:, 1] = reference.at(self.time, -1j * reference.frequency * period).real
            rows[:, starts[signal.side] :][:, : columns.shape[1]] = columns
        self.design = design.reshape(-1, design.shape[-1])
        self.is_known = np.concatenate([reference.is_known(self.time) for reference in references])

    def _levels(self, lags: Floats) -> Floats:
        """Return the run's levels for each lag (first axis). They are NaN where the run has none."""
        time = self.time + lags[:, None]
        return np.hstack([np.where(run.is_known(time), run.at(time).real, np.nan) for run in self.runs])

    def _solve(self, levels: Floats) -> tuple[Floats, Floats, float]:
        """Return the coefficients, their covariance, and the share of the levels that they do not explain."""
        rows = self.is_known & np.isfinite(levels)
        design = self.design[rows]
        change = levels[rows] - design[:, 0]
        normal = design.T @ design
        variance = (levels[rows] @ levels[rows] + TINY) / max(change.size, 1)
        samples_per_error = _CORRELATED_PERIODS * _SAMPLES_PER_PERIOD

        def solved(unexplained: float) -> tuple[Floats, Floats, float]:
            error_variance = samples_per_error * variance * (unexplained + _BEST_AGREEMENT**2)
            covariance = np.linalg.inv(normal / error_variance + np.eye(len(normal)) / _PRIOR_DEVIATION**2)
            coefficients = covariance @ (design.T @ change) / error_variance
            residual = change - design @ coefficients
            return coefficients, covariance, float(residual @ residual / max(change.size, 1) / variance)

        # The weight of the prior depends on the residual.
        unexplained = 1.0
        for _ in range(3):
            *_, unexplained = solved(unexplained)
        coefficients, covariance, unexplained = solved(unexplained)
        too_short = change.size < MIN_PERIODS * _SAMPLES_PER_PERIOD / 2
        return coefficients, covariance, 1.0 if too_short else unexplained

    def best_of(self, lags: Floats) -> float:
        """Return the most probable of these lags (s): that which needs neither a large residual nor large echoes."""
        error_count = self.is_known.sum() / (_CORRELATED_PERIODS * _SAMPLES_PER_PERIOD)
        costs = []
        for levels in self._levels(lags):
            coefficients, _, unexplained = self._solve(levels)
            of_prior = coefficients @ coefficients / _PRIOR_DEVIATION**2
            costs.append(error_count * np.log(unexplained + _BEST_AGREEMENT**2) + of_prior)
        return float(lags[np.argmin(costs)])

    def refined(self, lag: float, steps: int = 4) -> LagFit:
        """Return the fit near this lag (s). The coefficient of the slope is a change of phase."""
        seconds_per_radian = self.period / (2 * np.pi)
        coefficients, covariance, unexplained = self._solve(self._levels(np.array([lag]))[0])
        lag += np.arctan2(coefficients[1], 1 + coefficients[0]) * seconds_per_radian
        if steps > 1:
            return self.refined(lag, steps - 1)
        ratio_error, phase_error = np.sqrt(np.diag(covariance)[:2])
        return LagFit(
            float(lag) + error_term("alignment", phase_error * seconds_per_radian),
            1 + float(coefficients[0]) + error_term("alignment", ratio_error),
            unexplained,
        )


def _echoes(signal: SharedSignal, reference: _BandPassed, time: Floats, wavenumber: WavenumberOf) -> Floats:
    """Return a column for the real and for the imaginary part of each term of each echo."""
    k = wavenumber(reference.frequency)
    offset = (reference.frequency * reference.period - 1) / _COEFFICIENT_SPAN
    factors = (np.exp(-1j * k * path) * offset**power for path in signal.paths for power in range(3))
    echoes = np.array([reference.at(time, factor) for factor in factors]).reshape(-1, time.size)
    return np.vstack([np.real(echoes), np.imag(echoes)]).T


def fit_lag(
    signals: Sequence[SharedSignal],
    period: float,
    wavenumber: WavenumberOf,
    *,
    clear_seconds: float,
    expected: float | None = None,
) -> LagFit:
    """Return the lag of the run behind its reference.

    If both start in calm water, the first `clear_seconds` of the waves are compared, which hold only the first echo.
    Otherwise all the time that they share is. The lag is searched near the `expected` one (s), if there is one.
    """
    first = signals[0]
    onsets = _onsets(first, period)
    estimate = expected
    if estimate is None:
        estimate = onsets[0] - onsets[1] if onsets else correlate(first, period)[0]
    if onsets:
        span = onsets[1] - 2 * period, onsets[1] + np.clip(clear_seconds, MIN_PERIODS * period, MAX_PERIODS * period)
        signals = [SharedSignal(each.run, each.reference, each.paths[:1], each.side) for each in signals]
    else:
        start = max(first.reference.start, first.run.start - estimate) + 2 * period
        end = min(first.reference.end, first.run.end - estimate) - 2 * period
        span = start, float(np.clip(end, start + period, start + MAX_PERIODS * period))
    problem = _LagProblem(signals, period, span, estimate, wavenumber)
    reach = SEARCH_PERIODS if onsets and expected is None else 1
    steps = np.arange(-reach * _SAMPLES_PER_PERIOD, reach * _SAMPLES_PER_PERIOD + 1)
    return problem.refined(problem.best_of(estimate + steps * period / _SAMPLES_PER_PERIOD))
