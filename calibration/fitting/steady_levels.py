"""Reading a probe's voltage while the level is held: at one point of a live signal, or on each step of a staircase.

A *staircase* is a record in which the level is held, moved, and held again. Its steps are called plateaus.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Floats
from ...tank import Channel, Record
from ...tank.acquisition.calm import ASSUMED_GAIN, AVERAGING_SECONDS, short_time_means

# A probe has been moved if its reading has changed by this many times its own scatter.
MIN_MOVE_TO_NOISE_RATIO = 10.0
# A voltage is clipped if it is within this fraction of the input range from either end.
CLIPPING_MARGIN = 0.001
_MAX_CLIPPED_FRACTION = 0.1
# A level that creeps is not steady. Its two halves may differ by this fraction of the motion that is allowed.
_MAX_CREEP_FRACTION = 0.2

# A staircase is smoothed over this time, which removes ripples and most of the sloshing.
_SMOOTHING_S = 1.0
# A level is held while it moves by less than this fraction of the smallest step within a test time.
_MAX_HOLD_MOTION_FRACTION = 0.06
# Each of these test times is tried. The longer ones are for water that is raised so slowly that it seems to stand.
_HOLD_TEST_TIMES_S = (48, 24, 12, 6, 3, 1.5)
# Two plateaus that are closer than this fraction of the smallest step are one plateau that was disturbed.
_MIN_STEP_FRACTION = 0.4
# This part of a plateau is averaged. It starts after the water has settled, and ends before the next move.
_AVERAGED_PART = (0.4, 0.9)
# A surplus plateau that lasts for less than this fraction of the usual time is a pause within a move.
_MAX_PAUSE_FRACTION = 1 / 3


def _tapered_mean(values: Floats) -> float:
    """Return a mean with a Hann taper, which an incomplete oscillation at either end does not bias."""
    return float(np.average(values, weights=np.hanning(values.size + 2)[1:-1]))


# One point of a live signal


@dataclass(frozen=True)
class PointReading:
    """What the probes read at one level. A probe that has no signal, or is clipped, is left out.

    For each probe, `volts` is the mean and `motion` is the amplitude about it. `creep` is the difference between the
    means of the two halves of the time. All are in volts.
    """

    volts: dict[str, float]
    motion: dict[str, float]
    creep: dict[str, float]

    def unrest(self, gains: Mapping[str, float]) -> dict[str, float]:
        """Return the motion (m) at each probe, for these gains (m/V). Creep counts on its own, stricter scale."""
        unrest = {}
        for name in self.volts:
            volts = max(self.motion[name], self.creep[name] / _MAX_CREEP_FRACTION)
            unrest[name] = volts * abs(gains.get(name) or ASSUMED_GAIN)
        return unrest

    def unchanged_since(self, earlier: "PointReading") -> list[str]:
        """Return the probes that have not been moved since an earlier reading."""
        unchanged = []
        for name in self.volts:
            if name in earlier.volts:
                scatter = min(self.motion[name], earlier.motion[name]) / np.sqrt(2)
                if abs(self.volts[name] - earlier.volts[name]) <= MIN_MOVE_TO_NOISE_RATIO * scatter + 1e-9:
                    unchanged.append(name)
        return unchanged


def _is_clipped(volts: Floats, channel: Channel) -> bool:
    if not channel.range:
        return False
    low, high = channel.range
    is_at_an_end = np.abs(volts - (low + high) / 2) > (0.5 - CLIPPING_MARGIN) * (high - low)
    return bool(np.mean(is_at_an_end) > _MAX_CLIPPED_FRACTION)


def measure_point(record: Record, probes: Sequence[str]) -> PointReading:
    """Return what these probes read over a short record."""
    reading = PointReading({}, {}, {})
    for channel, volts, all_means in zip(record.channels, record.values, short_time_means(record), strict=True):
        means = all_means[np.isfinite(all_means)]
        has_signal = means.size >= max(all_means.size / 2, 2)
        if channel.name not in probes or not has_signal or _is_clipped(volts, channel):
            continue
        first_half, second_half = np.array_split(means, 2)
        reading.volts[channel.name] = _tapered_mean(means)
        reading.motion[channel.name] = float(np.sqrt(2) * means.std())
        reading.creep[channel.name] = abs(_tapered_mean(second_half) - _tapered_mean(first_half))
    return reading


# The plateaus of a staircase


@dataclass(frozen=True)
class Plateau:
    """One step of a staircase. `start` and `end` are in seconds from the start of the record."""

    start: float
    end: float
    volts: float


def _without_gaps_and_spikes(volts: Floats) -> Floats:
    """Interpolate across gaps, and apply a running median so that a spike does not become a step."""
    known = np.flatnonzero(np.isfinite(volts))
    volts = np.interp(np.arange(volts.size), known, volts[known])
    return np.median(sliding_window_view(np.pad(volts, 2, mode="edge"), 5), axis=1)


def _running_mean(volts: Floats, size: int) -> Floats:
    padded = np.pad(volts, (size // 2, (size - 1) // 2), mode="edge")
    return np.convolve(padded, np.ones(size) / size, "valid")


def _find_holds(smooth: Floats, step: float, noise: float, test_size: int) -> list[slice]:
    """Return the longest steady stretch at each level in turn. `step` and `noise` are in volts."""
    if smooth.size <= test_size:
        return []
    noise_allowance = min(6 * noise, _MIN_STEP_FRACTION * step / 2)
    max_motion = max(_MAX_HOLD_MOTION_FRACTION * step, noise_allowance)
    is_steady = np.ptp(sliding_window_view(smooth, test_size), axis=1) < max_motion
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False))
    holds: list[slice] = []
    for first_window, end_window in edges.reshape(-1, 2).tolist():
        hold = slice(first_window, end_window + test_size - 1)
        if holds and abs(np.median(smooth[hold]) - np.median(smooth[holds[-1]])) < _MIN_STEP_FRACTION * step:
            holds[-1] = max(hold, holds[-1], key=lambda stretch: stretch.stop - stretch.start)
        else:
            holds.append(hold)
    return holds


def _average_holds(volts: Floats, smooth: Floats, holds: list[slice], step: float, interval: float) -> list[Plateau]:
    """Return a plateau for each hold that is level, and not a slow ramp."""
    plateaus = []
    for hold in holds:
        start, end = (round(hold.start + fraction * (hold.stop - hold.start)) for fraction in _AVERAGED_PART)
        if np.ptp(smooth[start:end]) < _MIN_STEP_FRACTION * step:
            plateaus.append(Plateau(hold.start * interval, hold.stop * interval, _tapered_mean(volts[start:end])))
    return plateaus


def find_plateaus(means: Floats, interval: float, levels: Floats) -> list[Plateau]:
    """Find the plateaus in a probe's short-time `means` (V), which are `interval` seconds apart.

    The `levels` that the user lists give the size of the smallest step. There may be more or fewer plateaus than these.
    """
    smoothing_size = max(round(_SMOOTHING_S / max(interval, AVERAGING_SECONDS)), 1)
    if means.size < 2 * smoothing_size or np.isnan(means).all():
        return []
    volts = _without_gaps_and_spikes(means)
    smooth = _running_mean(volts, smoothing_size)
    smallest_step = float(np.ptp(smooth) * np.abs(np.diff(levels)).min() / np.ptp(levels))
    noise = float(np.median(np.abs(smooth[smoothing_size:] - smooth[:-smoothing_size])))
    attempts = []
    for test_time in _HOLD_TEST_TIMES_S:
        holds = _find_holds(smooth, smallest_step, noise, test_size=max(round(test_time / interval), 2))
        attempts.append(_average_holds(volts, smooth, holds, smallest_step, interval))
    plateaus = max(attempts, key=len)
    if len(plateaus) in (0, levels.size):
        return plateaus
    usual_duration = np.median([plateau.end - plateau.start for plateau in plateaus])
    return [plateau for plateau in plateaus if plateau.end - plateau.start > _MAX_PAUSE_FRACTION * usual_duration]
