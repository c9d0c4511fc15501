"""Probes that show no waves, for the whole run or for a part of it, and probes that have too little left.

A probe's *motion* is the standard deviation of its level in each period. Each wave that passes a probe's neighbour must
pass the probe too, so the neighbour's motion predicts its own, even if it stands alone.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.arrays import true_runs
from ...tank import Tank
from ...tank.setup.geometry import obstacle_centre, side_of_obstacle
from ...theory import group_velocity
from ..probes.thresholds import ACTIVE_SHARE, CALM_SHARE, LULL_SHARE, NOISE_LIMIT, NOISE_ONLY_FACTOR, SUDDEN_FACTOR
from ..probes.traces import OUTSIDE_SPAN, Trace, Window
from ..signal.spectra import MAX_WAVE_FREQUENCY, Periodogram
from ..signal.time_series import flags_from_runs, smallest_step
from ..signal.uncertainty import TINY

# Below this Hm0 (m) the water is flat. The meniscus on a wire is larger.
MIN_HM0 = 0.0005
# A probe with less than this share of the greatest amplitude at any probe shows only crosstalk.
CROSSTALK_SHARE = 0.003
# A probe that lacks this share of the record more than the best probe would cost the others too much of theirs.
MAX_EXTRA_LOST_SHARE = 0.25
# No probe may lack more than this share.
MAX_LOST_SHARE = 0.9
# A breaking wave disturbs the probes, and the first waves may come late, by no more periods than this.
MAX_DISTURBED_PERIODS = 3


def is_flat_water(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram]) -> bool:
    """Return whether no probe moves by as much as the smallest wave."""
    spectra = [periodograms[trace.name] for trace in traces]
    variance = max(spectrum.variance(spectrum.step, MAX_WAVE_FREQUENCY) for spectrum in spectra)
    return all(trace.calibrated for trace in traces) and 4 * np.sqrt(variance) < MIN_HM0


def find_dead(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float) -> list[Trace]:
    """Return the probes that show only noise or crosstalk near the `peak` frequency (Hz) of the waves."""
    half_width = max(0.25 * peak, 2 * periodograms[traces[0].name].step)
    low = max(peak - half_width, 0)
    high = peak + half_width
    variances = {trace: periodograms[trace.name].variance(low, high) for trace in traces}
    dead = []
    for trace in traces:
        greatest = max(variances[other] for other in traces if other.calibrated == trace.calibrated)
        noise_variance = periodograms[trace.name].floor * (high - low)
        if variances[trace] < max(CROSSTALK_SHARE**2 * greatest, NOISE_ONLY_FACTOR**2 * noise_variance):
            dead.append(trace)
    return dead


def find_mostly_lost(traces: Sequence[Trace], window: Window, *, count_outside_span: bool = True) -> list[Trace]:
    """Return the probes that lack too much of the window. Calm water outside a probe's own span need not count."""
    part = traces[0].part(window)
    shares = {}
    for trace in traces:
        lost = trace.lost
        if trace.annotations and not count_outside_span:
            lost = lost & ~trace.annotated_with(OUTSIDE_SPAN)
        is_constant = not np.ptp(trace.level[part]) > 0
        shares[trace] = 1.0 if is_constant else np.count_nonzero(lost[part]) / (part.stop - part.start)
    limit = min(min(shares.values()) + MAX_EXTRA_LOST_SHARE, MAX_LOST_SHARE)
    return [trace for trace in traces if shares[trace] > limit]


def find_sudden_calms(trace: Trace, noise: float, period: float) -> Flags:
    """Return the samples of each calm that begins within a wave. Real waves die away, and leave a tail."""
    motion = trace.motion(period)
    block = trace.samples_in(period)
    flags = np.zeros(trace.level.size, bool)
    for start, end in zip(*true_runs(motion <= max(CALM_SHARE * motion.max(), NOISE_ONLY_FACTOR * noise)), strict=True):
        lead_in = max(start - 2, 0)
        if start == 0 or end - start < 2 or motion[lead_in:start].max() < ACTIVE_SHARE * motion.max():
            continue
        calm = trace.level[start * block : end * block]
        excursion = np.abs(trace.level[lead_in * block : start * block] - calm.mean())
        floor = max(4 * calm.std(), CALM_SHARE * excursion.max(), smallest_step(trace.level))
        last_moving = int(np.flatnonzero(excursion > floor).max(initial=0))
        # A solitary wave's tail can fall this far in a sixth of a period, but it then goes on smoothly below the floor.
        is_sudden = excursion[max(last_moving - block // 6, 0) : last_moving + 1].max() > SUDDEN_FACTOR * floor
        tail = trace.level[lead_in * block + last_moving + 1 :][: max(block // 36, 2)]
        has_tail = np.abs(tail - calm.mean()).min() > max(floor / 3, 2 * calm.std())
        if is_sudden and not has_tail and not trace.lost[lead_in * block : end * block].any():
            flags[lead_in * block + last_moving : (end + 1) * block] = True
    return flags


class ExpectedMotion(NamedTuple):
    """The `motion` of a probe's neighbours at the times when their waves reach it, give or take `leeway` periods."""

    motion: Floats
    leeway: int


@lru_cache(maxsize=4)
def distance_per_period(period: float, depth: float) -> float:
    """Return how far (m) the energy of waves travels in one period (s)."""
    return float(group_velocity(period, depth)) * period


def expected_motion(trace: Trace, others: Sequence[Trace], tank: Tank, period: float) -> ExpectedMotion:
    """Return the motion in each period that the nearest of the other probes lead us to expect at this probe."""
    nearest = min(others, key=lambda other: abs(other.x - trace.x))
    stride = distance_per_period(period, tank.depth)
    alike = [other for other in others if other.group == nearest.group and other.calibrated == nearest.calibrated]
    motion = np.max([other.motion(period) for other in alike if abs(other.x - nearest.x) <= stride], axis=0)
    delay = (trace.x - nearest.x) / stride
    if side_of_obstacle(tank, trace.x) == side_of_obstacle(tank, nearest.x):
        return ExpectedMotion(motion, 1 + int(1.5 * abs(delay)))  # Here the waves run both ways.
    if delay > 0:
        # Motion in front that may be only the structure's echo does not pass the structure.
        echo_delay = 2 * (obstacle_centre(tank) - nearest.x) / stride
        active = (motion > ACTIVE_SHARE * motion.max()).astype(float)
        may_be_echo = _delayed(_moving_max(active, 1 + int(abs(echo_delay) / 3)), echo_delay) > 0
        has_own_echo = _delayed(active, -echo_delay) > 0
        motion = np.where(may_be_echo & ~has_own_echo, 0.0, motion)
    return ExpectedMotion(_delayed(motion, delay), 1 + int(abs(delay) / 2))


def _delayed(values: Floats, delay: float) -> Floats:
    index = np.arange(values.size)
    return np.interp(index - delay, index, values, left=0.0, right=0.0)


def _moving_max(values: np.ndarray, half_width: int) -> np.ndarray:
    neighbours = np.arange(values.size)[:, None] + np.arange(-half_width, half_width + 1)
    return values.take(neighbours, mode="clip").max(axis=1)


def find_silences(trace: Trace, others: Sequence[Trace], noise: float, tank: Tank, period: float) -> Flags:
    """Return the samples at which a probe shows only its noise, although waves must have passed it.

    The two nearest probes must both have seen those waves, because one of them may be the faulty one.
    """
    nearest = sorted(others, key=lambda other: abs(other.x - trace.x))[:2]
    silent = _find_missed_waves(trace, nearest[0], noise, tank, period)
    if silent.any() and not _find_missed_waves(trace, nearest[-1], noise, tank, period).any():
        silent[:] = False
    return silent


def _find_missed_waves(trace: Trace, other: Trace, noise: float, tank: Tank, period: float) -> Flags:
    """Return the samples at which a probe lacks the waves that one other probe has seen."""
    motion = trace.motion(period)
    quiet = motion <= min(max(CALM_SHARE * motion.max(), NOISE_ONLY_FACTOR * noise), LULL_SHARE * motion.max())
    expected, leeway = expected_motion(trace, [other], tank, period)
    waves_due = expected > ACTIVE_SHARE * expected.max()
    missed = waves_due & quiet
    if missed.any():
        usual_ratio = np.quantile((_moving_max(motion, leeway) / (expected + TINY))[waves_due], 0.9)
        missed &= (usual_ratio * expected > NOISE_LIMIT * noise) & ~_moving_max(~quiet, leeway)
    if not missed.any():
        return np.zeros(trace.level.size, bool)

    block = trace.samples_in(period)
    spans = []
    for start, end in zip(*true_runs(quiet), strict=True):
        allowed_misses = MAX_DISTURBED_PERIODS if start == 0 else 0
        already_lost = trace.lost[start * block : end * block].mean() > 0.5
        if np.count_nonzero(missed[start:end]) <= allowed_misses or already_lost:
            continue
        first_miss = start + int(np.argmax(missed[start:end]))
        at_edges = np.concatenate([motion[max(start - 2, 0) : start], motion[end : end + 2]])
        if start > 0 and not waves_due[start:first_miss].all():  # The probe died while the water was calm.
            spans.append((max(first_miss - 2 * leeway - 1, start), end + 1))
        elif at_edges.max(initial=0) > ACTIVE_SHARE * motion.max():  # A probe on which a node forms fades slowly.
            spans.append((start - 1, end + 1))
    across_obstacle = side_of_obstacle(tank, trace.x) != side_of_obstacle(tank, other.x)
    if across_obstacle and len(spans) > 1 and quiet[waves_due].mean() > 0.5:
        spans = []  # Behind a high crest, a probe sees only the waves that come over it.
    starts, ends = np.clip(np.array(spans, dtype=int).reshape(-1, 2).T * block, 0, trace.level.size)
    return flags_from_runs(starts, ends, trace.level.size)
