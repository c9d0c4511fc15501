"""The one lag between two runs, which all their probes share."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Floats, Notice, WithNotices
from ..probes.traces import Window
from ..signal.alignment import best_shift, jackknife_error
from ..signal.uncertainty import Measured, measured_with_errors
from .differences import PARTS
from .pairs import Pair

# The lag is looked for on a grid of this many samples a period, and refined between them.
_SAMPLES_A_PERIOD = 40
# Below this correlation at the best lag, the two runs are hardly of the same waves.
UNLIKE = 0.7


def _errors(pairs: Sequence[Pair], time: Floats, lag: float) -> dict[str, float]:
    """How far the lag would move without one of the probes, or without a part of the time."""
    a = np.array([pair.ours.at(time) for pair in pairs])
    b = np.array([pair.theirs.at(time + lag) for pair in pairs])
    slope = np.gradient(a + b, time, axis=1) / 2
    pull, weight = np.nan_to_num(slope * (a - b)), np.nan_to_num(slope * slope)
    share = np.cumsum(weight.sum(axis=0))
    parts = np.minimum((PARTS * share / share[-1]).astype(int), PARTS - 1)
    by_time = [np.bincount(parts, each.sum(axis=0)) for each in (pull, weight)]
    sums = {"scatter": by_time} | ({"probes": [pull.sum(axis=1), weight.sum(axis=1)]} if len(pairs) > 1 else {})
    return {source: jackknife_error((p.sum() - p) / np.maximum(w.sum() - w, 1e-300)) for source, (p, w) in sums.items()}


def lag_between(pairs: Sequence[Pair], window: Window, period: float) -> WithNotices[Measured]:
    """Positive if the other run is late. Only the `window` of the run is lined up."""
    step, other = period / _SAMPLES_A_PERIOD, pairs[0].theirs.trace
    time, other_time = np.arange(*window, step), np.arange(other.start, other.end, step)
    ours, theirs = np.array([p.ours.at(time) for p in pairs]), np.array([p.theirs.at(other_time) for p in pairs])
    shift = best_shift(ours, theirs, preferred=(window[0] - other.start) / step)
    lag, notices = other.start - window[0] + shift.samples * step, []
    if shift.correlation < UNLIKE:
        message = (
            f"Even at the best lag, the correlation of the two runs is only {shift.correlation:.2f}, so the lag may "
            "mean nothing. Check that both runs have the same waves, and each probe's place and sign."
        )
        notices.append(Notice("runs_unlike", message))
    elif shift.rival is not None:
        message = (
            f"A lag of {lag + (shift.rival - shift.samples) * step:.3f} s fits as well as {lag:.3f} s, because the "
            "waves repeat. The lag nearest to zero is used. If you know the true lag, give it with --lag."
        )
        notices.append(Notice("lag_ambiguous", message))
    errors = _errors(pairs, time, lag) if shift.correlation > 0 else {"scatter": period / 2}
    method = "the highest correlation of all matched probes together"
    return measured_with_errors(lag, "s", method, errors | {"resolution": step / 100}, PARTS - 1), notices
