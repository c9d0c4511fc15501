"""Crests cut off by an amplifier's range, troughs by a probe that runs dry, and a signal that has stuck.

Crests that an amplifier rounds off, with no flat top.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...plumbing import Flags, Floats
from ..probes.solitary import solitary_wave
from ..probes.traces import Trace, count_calm_samples
from ..signal.time_series import flags_from_runs, running_mean, smallest_step, true_runs

# Samples this share of the range from the extreme, or within the noise, are on the limit.
ON_THE_LIMIT = 0.001
# A round crest leaves that band by about its width in a fifth of the time it spent there; a cut one by far more.
CORNER = 5.0
# A noisy limit lies this share of the range from the median, and an exact one a tenth of that.
OFF_THE_MEDIAN = 0.15
# Clipping must have cut this many samples at least; fewer could be chance in a coarse record.
FEWEST_CUT = 3
# Noise can level fewer samples than this on a round crest, so their corner must stand out from the noise as well.
BEYOND_CHANCE = 6
# One flat top that hides under this share of the range is no sign of a limit: the sensor has stuck for a moment.
HARDLY = 0.05


def _stands_out(y: Floats, top: float, span: float, band: float, cuts: int) -> bool:
    """Whether the limit is not simply the still water, or the long troughs of shallow waves."""
    above = (top - np.median(y)) / span
    return bool(above > OFF_THE_MEDIAN / 10 if band == 0 else cuts > 1 and above > OFF_THE_MEDIAN)


def _last_digit(values: Floats) -> float:
    """Return the step of values that were saved with a few significant digits, which is coarsest at the crests."""
    decade = 10.0 ** np.floor(np.log10(np.abs(values).max(initial=1e-12)))
    values, steps = values[np.abs(values) >= decade], decade / np.array([10, 100, 1000])
    return next((step for step in steps if np.allclose(values / step, np.rint(values / step), 0, 1e-3)), 0.0)


def _cut_tops(level: Floats, sign: int, top: float, span: float, noise: float) -> Flags:
    """At the `top` of `sign` times the level."""
    step = cache(lambda: max(smallest_step(level), _last_digit(level[sign * level > top - 0.1 * span])))
    for band in (0.0, ON_THE_LIMIT * span + 6 * noise):  # a converter's limit is exact, an amplifier's has noise on it
        starts, ends = true_runs(level >= top - band if sign > 0 else level <= band - top)
        long = (ends - starts >= FEWEST_CUT) & (starts > 0) & (ends < level.size)
        if not long.any():
            continue
        first, last = starts[long], ends[long] - 1
        reach = np.maximum((last - first) // 5, 1) + 1
        drop = top - (sign * level.take([first - reach, last + reach], mode="clip")).max(axis=0)
        least = band or max(step(), 1e-4 * span)
        if (ends - starts)[long].sum() < BEYOND_CHANCE:
            least = max(least, 2 * noise)
        sharp = drop > CORNER * least * (1 + 2 * (reach > (last - first) / 3))
        cut = 2 * sharp.sum() > sharp.size and _stands_out(sign * level, top, span, band, int(sharp.sum()))
        if cut and np.median(drop) > CORNER * step():
            return flags_from_runs(starts, ends, level.size)
    return np.zeros(level.size, dtype=bool)


def find_clipping(level: Floats, noise: float) -> Flags:
    """The samples at an upper or a lower limit. `noise` is their standard deviation there."""
    low, high = float(level.min()), float(level.max())
    return _cut_tops(level, 1, high, high - low, noise) | _cut_tops(level, -1, -low, high - low, noise)


def hardly_cut(level: Floats, clipped: Flags) -> bool:
    """Whether these samples are one crest or trough, which a parabola along its flanks would hardly overtop."""
    if not (at := np.flatnonzero(clipped)).size or (length := at[-1] + 1 - at[0]) > 2 * at.size:
        return False
    reach = max(length // 4, 1)
    drop = abs(level[at[0]] - level.take([at[0] - reach, at[-1] + reach], mode="clip").mean())
    return bool(drop / ((1 + 2 * reach / length) ** 2 - 1) < HARDLY * np.ptp(level))


def find_stuck(level: Floats, period_samples: float, missing: Flags) -> Flags:
    """The samples that keep exactly one value for a period or more, from the middle of a wave."""
    same = (level[1:] == level[:-1]) & ~(missing[1:] | missing[:-1])
    if np.count_nonzero(same) < period_samples:
        return np.zeros(level.size, dtype=bool)
    starts, ends = true_runs(same)
    long = (ends - starts >= period_samples) & (starts > period_samples)
    starts, ends, half = starts[long], ends[long] + 1, max(int(period_samples / 2), 1)
    # Calm water read by a coarse converter is constant too, but the waves have died away before it.
    span, step = np.ptp(level), smallest_step(level)
    lively, little = max(0.2 * span, CORNER * step), max(0.02 * span, 3 * step)

    def is_sudden(start: int) -> bool:
        if np.ptp(level[start - half : start + 1]) <= lively:
            return False
        # A solitary wave dies away within half a period, but it eases into the level from which it rose.
        eases = np.ptp(level[start - max(half // 16, 1) : start + 1]) <= little
        return not (eases and abs(level[start] - np.median(level[:half])) <= little)

    sudden = np.array([is_sudden(start) for start in starts.tolist()], dtype=bool)
    return flags_from_runs(starts[sudden], ends[sudden], level.size)


# Water's crests are higher than its troughs are deep. Even a group that focuses on a trough has more than this share.
LOW_CRESTS = 0.55
# The other probes must have at least this share, or the waves themselves have low crests, as a draw-down does.
USUAL_CRESTS = 0.8
# Rounding crests off takes water away, by at least this share of the signal's standard deviation. A harmonic does not.
SUNK = 0.03
# A solitary wave has a flatness of 0.46, and a parabola one of 0.55.
FLAT_TOP = 0.62
# A signal at its limit stays there this many times as long as it stays in its deepest troughs.
DWELLS = 3.0


def _crests_over_troughs(trace: Trace, period: float) -> tuple[float, float]:
    """Return that ratio, and how far the mean lies below the still water level, in standard deviations."""
    level, calm = trace.level[~trace.lost], count_calm_samples(trace, period)
    if not level.size or not np.ptp(level):
        return 1.0, 0.0
    varied = np.ptp(trace.motion(period)) > 0.5 * trace.motion(period).max(initial=0)
    # With no calm water, a sea still has its median there. A regular wave's harmonics move the median.
    still = trace.level[:calm].mean() if calm else np.median(level) if varied else level.mean()
    return float((level.max() - still) / max(still - level.min(), 1e-12)), float((still - level.mean()) / level.std())


def _dwells_at_the_top(trace: Trace) -> bool:
    """Return whether it is near its highest for far longer than near its lowest, as waves that still grow are not."""
    level = trace.level[~trace.lost]
    reach = 0.1 * (level.max() - np.median(level))
    return bool(np.count_nonzero(level > level.max() - reach) > DWELLS * np.count_nonzero(level < level.min() + reach))


def _flatness(trace: Trace, period: float) -> float:
    """Return how long the first lone crest is near its top, as a share of how long it is above half its height."""
    level = running_mean(np.maximum(trace.level - np.median(trace.level), 0), trace.samples_in(period / 6))
    starts, ends = true_runs(level > 0.5 * level.max())
    crest = level[starts[0] : ends[0]] if starts.size else level
    return float(np.mean(crest > 0.85 * level.max()))


def saturated(traces: Sequence[Trace], period: float, gravity: float) -> list[Trace]:
    """Return the one probe whose crests are far too low for its troughs, or far too flat, if there is one."""
    if solitary_wave(traces[0], gravity):
        flat = [trace for trace in traces if _flatness(trace, period) > FLAT_TOP and not trace.lost.any()]
        # Behind a reef, the water may stay high for a long time.
        return flat if len(flat) == 1 and flat[0].level[-1] < flat[0].level.mean() + flat[0].level.std() else []
    lopsided = [trace for trace in traces if trace.level.max() + trace.level.min() < 2 * trace.level.mean()]
    suspects = []
    for trace in lopsided:
        ratio, sunk = _crests_over_troughs(trace, period)
        suspects += [trace] if ratio < LOW_CRESTS and sunk > SUNK and _dwells_at_the_top(trace) else []
    others = [trace for trace in traces if trace not in suspects]
    if len(suspects) != 1 or not others:
        return []
    return suspects if all(_crests_over_troughs(trace, period)[0] > USUAL_CRESTS for trace in others) else []
