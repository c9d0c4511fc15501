"""The lag between two runs. It is the one shift in time that gives the highest correlation over all the probes."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Floats, Notice, WithNotices
from ...plumbing.system.parallel import parallel_map
from ..probes.traces import Window
from ..signal.alignment import best_shift, jackknife_error, zero_where_unknown
from ..signal.uncertainty import Measured, measured_with_errors
from .differences import JACKKNIFE_GROUPS
from .pairs import ProbePair

# The lag is searched on a grid of this many samples per period, and refined between them.
_SAMPLES_PER_PERIOD = 40
# With a lower correlation at the best lag, the two runs are hardly of the same waves.
MIN_CORRELATION = 0.7


def _jackknife_of_ratio(numerators: np.ndarray, denominators: np.ndarray) -> float:
    """Return the standard error of the ratio of two sums, from the ratios that each leave out one term."""
    return jackknife_error((numerators.sum() - numerators) / np.maximum(denominators.sum() - denominators, 1e-300))


def _lag_errors(reference: Floats, other: Floats, step: float) -> dict[str, float]:
    """Return the standard errors (s) of the lag, from leaving out a part of the time or one of the probes.

    The aligned traces have the axes (probe, sample), and a sample every `step` seconds. For two traces a and b with the
    mean slope s, least squares would move the lag by Σ s (a - b) / Σ s².
    """
    slope = np.gradient(reference + other, step, axis=1) / 2
    numerator = zero_where_unknown(slope * (reference - other))
    weight = zero_where_unknown(slope**2)
    # The parts of the time have equal weights, so that calm water does not fill some of them.
    cumulative_weight = np.cumsum(weight.sum(axis=0))
    group = np.minimum((JACKKNIFE_GROUPS * cumulative_weight / cumulative_weight[-1]).astype(int), JACKKNIFE_GROUPS - 1)
    numerator_by_group = np.bincount(group, numerator.sum(axis=0))
    weight_by_group = np.bincount(group, weight.sum(axis=0))
    errors = {"scatter": _jackknife_of_ratio(numerator_by_group, weight_by_group)}
    if len(reference) > 1:
        errors["probes"] = _jackknife_of_ratio(numerator.sum(axis=1), weight.sum(axis=1))
    return errors


def find_lag(pairs: Sequence[ProbePair], window: Window, period: float) -> WithNotices[Measured]:
    """Return the lag (s), which is positive if the other run is late. Only the reference's `window` is aligned."""
    step = period / _SAMPLES_PER_PERIOD
    other_trace = pairs[0].other.trace
    time = np.arange(*window, step)
    other_time = np.arange(other_trace.start, other_trace.end, step)

    def on_grid(pair: ProbePair) -> tuple[Floats, Floats]:
        return pair.reference.at(time), pair.other.at(other_time)

    elevations = parallel_map("Finding the lag", on_grid, pairs, pairs[0].samples)
    reference, other = map(np.array, zip(*elevations, strict=True))
    clock_offset = other_trace.start - window[0]
    shift = best_shift(reference, other, preferred=-clock_offset / step)
    lag = clock_offset + shift.samples * step

    notices = []
    if shift.correlation < MIN_CORRELATION:
        message = (
            f"Even at the best lag, the correlation of the two runs is only {shift.correlation:.2f}, so the lag may "
            "mean nothing. Check that both runs have the same waves, and each probe's place and sign."
        )
        notices.append(Notice("runs_unlike", message))
    elif shift.rival is not None:
        message = (
            f"A lag of {clock_offset + shift.rival * step:.3f} s fits as well as {lag:.3f} s, because the "
            "waves repeat. The lag nearest to zero is used. If you know the true lag, give it with --lag."
        )
        notices.append(Notice("lag_ambiguous", message))
    if shift.correlation > 0:
        aligned = np.array([pair.other.at(time + lag) for pair in pairs])
        errors = _lag_errors(reference, aligned, step)
    else:
        errors = {"scatter": period / 2}
    errors["resolution"] = step / 100
    method = "the highest correlation of all matched probes together"
    return measured_with_errors(lag, "s", method, errors, JACKKNIFE_GROUPS - 1), notices
