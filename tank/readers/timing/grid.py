"""Samples on an even grid: each in its own slot where their times allow that, and interpolated where they do not."""

from dataclasses import replace

import numpy as np

from ....plumbing import Flags, Floats, Indices, InputError, format_count
from ..guards import check_shape
from ..table import SampleTable
from .order import SEVERAL_RUNS
from .sample_times import NEGLIGIBLE, Times, nearby, plainly_even, true_times
from .smoothness import POINTS

# Filling gaps may lengthen a record by at most this factor; more is a clock that was set.
MOST_MISSING = 10
# Nothing is interpolated across a step that is this many times those near it.
GAP = 2.5
# The grid is as fine as the steps in all but this share of the time, with at most so many samples for each row.
_FINEST, _MOST_SAMPLES = 0.1, 4
# A cubic spline through this many samples a period misses a crest by under 0.5 %.
_FEWEST_SAMPLES = 6


def _are_gaps(steps: Floats) -> Flags:
    """Steps that scatter widely have long ones among them, which are no gaps."""
    usual = nearby(steps)
    return steps > GAP * np.clip(nearby(steps, 0.9), usual, 2 * usual)


def _slots(times: Times) -> tuple[Indices, float, float] | None:
    """Each row's slot, the step and the time of the first slot; None unless one even grid holds all the rows."""
    time = times.seconds - times.seconds[0]
    steps = np.diff(time)
    if not np.isfinite(time).all() or not (usual := np.quantile(steps, 0.5, method="lower")) > 0:
        return None
    apart = np.round(steps / steps[np.abs(steps / usual - 1) < 0.25].mean())
    if apart.min() < 1 or nearby(apart).max() > 1:
        return None
    slots = np.append(0, np.cumsum(apart))
    centred = slots - slots.mean()
    step = float(centred @ time / (centred @ centred))
    if np.abs(time - time.mean() - step * centred).max() > NEGLIGIBLE * step + times.doubt:
        return None
    return slots.astype(int), step, float(times.seconds[0] + time.mean() - step * slots.mean())


def _check_length(table: SampleTable, time: Floats, samples: float) -> None:
    """Segments that state their own starts are believed, however far apart they are."""
    if samples > MOST_MISSING * _MOST_SAMPLES * time.size or not table.segments:
        at = int(np.nanargmax(steps := np.diff(time)))
        if steps[_are_gaps(steps)].sum() > MOST_MISSING / (MOST_MISSING + 1) * np.ptp(time):
            place = f"{table.source}, sample {at + 2}"
            raise InputError(f"{place}: time jumps from {time[at]:.10g} to {time[at + 1]:.10g} s. {SEVERAL_RUNS}")
    check_shape(len(table.channels), len(table.channels) * samples, table.source)


def _with_gaps(table: SampleTable, before: Floats, seconds: float) -> SampleTable:
    """`before` has the time at which each gap begins."""
    if not before.size:
        return table
    first, missing = before[0] - table.start * table.time_of_day, round(seconds * (table.rate or 0))
    gaps = f"{format_count(before.size, 'gap')} of {seconds:.4g} s in all"
    message = (
        f"{format_count(missing, 'row')} {'is' if missing == 1 else 'are'} missing, in {gaps}, first after {first:.6g} s. "
        "The later samples keep their true times."
    )
    return table.warn("missing_rows", message).with_notes(f"{gaps} left empty")


def _in_slots(table: SampleTable, times: Times, slots: Indices, step: float, start: float) -> SampleTable:
    assert table.time is not None
    written = float(table.time[0])
    start = written if times.bunched or abs(start - written) < 0.05 * step else start
    table = replace(table, rate=1 / step, start=start)
    if times.bunched or times.jitter > NEGLIGIBLE * step:
        cause = "come in bunches" if times.bunched else f"scatter by {1000 * times.jitter:.2g} ms"
        table = table.with_notes(f"the written times {cause}, and the samples are taken as evenly spaced")
    if not (missing := slots[-1] + 1 - slots.size):
        return table
    _check_length(table, times.seconds, slots[-1] + 1)
    values = np.full((len(table.channels), slots[-1] + 1), np.nan)
    values[:, slots] = table.values
    return _with_gaps(replace(table, values=values), start + step * slots[:-1][np.diff(slots) > 1], missing * step)


def interpolate_between_gaps(time: Floats, values: Floats, grid: Floats) -> Floats:
    """By cubic splines, within each stretch that has no gap and no missing value; NaN elsewhere."""
    from scipy.interpolate import CubicSpline  # slow to import

    steps, found = np.diff(time), np.full((len(values), grid.size), np.nan)
    usual, bridged = nearby(steps), ~_are_gaps(steps)
    whole = np.isfinite(values).all(axis=1)
    for channels in [np.flatnonzero(whole), *np.flatnonzero(~whole)[:, None]]:
        known = np.isfinite(values[channels].sum(axis=0))
        joined = known[1:] & known[:-1] & bridged & bool(channels.size)
        for first, last in np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2):
            slack, own = NEGLIGIBLE * usual[first], slice(first, last + 1)
            part = slice(*np.searchsorted(grid, [time[first] - slack, time[last] + slack]))
            found[channels, part] = CubicSpline(time[own], values[channels, own], axis=1)(grid[part])
    return found


def _apart(time: Floats) -> Indices:
    """The rows less any that the next follows too closely: a spline through both would magnify their noise."""
    rows = np.flatnonzero(np.isfinite(time))
    rows = rows[time[rows] <= np.minimum.accumulate(time[rows][::-1])[::-1]]
    steps = np.diff(time[rows])
    around = np.pad(steps, 1, "edge")
    return rows[np.append(steps > 0.1 * np.minimum(around[2:], around[:-2]), True)]


def _grid_step(steps: Floats) -> float:
    """`steps` are those that are no gaps. The rate is given three figures."""
    means = np.sort(np.convolve(steps, np.ones(size := min(16, steps.size)) / size, "valid"))
    fine = means[np.searchsorted(np.cumsum(means), _FINEST * means.sum())]
    return 1 / float(f"{1 / max(fine, steps.mean() / _MOST_SAMPLES):.3g}")


def _period(values: Floats, step: float) -> float:
    """Of the strongest oscillation in the first channels, if it stands out at all."""
    filled = np.array([np.nan_to_num(row - np.nanmean(row)) for row in values[:8] if np.isfinite(row).any()] or [[0]])
    power = np.abs(np.fft.rfft(filled)) ** 2
    power = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    return (
        step * filled.shape[1] / peak if (peak := int(power.argmax())) and power[peak] > 20 * power.mean() else np.inf
    )


def _resampled(table: SampleTable, times: Times) -> SampleTable:
    start, rows = float(times.seconds[0]), _apart(times.seconds)
    time = times.seconds[rows] - start
    steps = np.diff(time)
    gaps = _are_gaps(steps)
    step = _grid_step(own := steps[~gaps])
    _check_length(table, time + start, count := int(time[-1] / step + NEGLIGIBLE) + 1)
    values = interpolate_between_gaps(time, table.values[:, rows], step * np.arange(count))
    table = replace(table, values=values, rate=1 / step, start=start)
    cause = f"its time step varies from {own.min():.3g} to {own.max():.3g} s"
    if np.ptp(own) < NEGLIGIBLE * step:
        cause = "its gaps are not a whole number of time steps"
    done = f"interpolated at {1 / step:g} Hz by cubic splines"
    table = table.warn("uneven_time", f"{cause}, so the samples were {done}.").with_notes(f"{cause}: {done}")
    if (period := _period(values, step)) < _FEWEST_SAMPLES * own.max() > _FEWEST_SAMPLES * 1.2 * step:
        message = (
            f"where its time step is longest, a wave has only {period / own.max():.1f} samples, so crests there come "
            "out low. Write the output more often."
        )
        table = table.warn("low_rate", message)
    return _with_gaps(table, start + time[:-1][gaps], float((steps[gaps] - step).sum()))


def on_grid(table: SampleTable) -> SampleTable:
    """The table with evenly spaced samples, their rate and their first time. Its `time` is in order, and in seconds."""
    if (time := table.time) is None:
        return table
    if plainly_even(time):
        return replace(table, rate=(time.size - 1) / float(time[-1] - time[0]), start=float(time[0]), time=None)
    if time.size < 2 * POINTS and not _slots(Times(time)):  # too few to show a wave, or to interpolate between
        even = replace(table, rate=(time.size - 1) / float(time[-1] - time[0]), start=float(time[0]), time=None)
        return even.warn(
            "uneven_time", f"its {time.size} rows are not evenly spaced in time, but are read as if they were."
        )
    times = Times(time) if table.segments else true_times(time, table.values)
    if times.doubtful.size:
        table = replace(table, values=np.where(np.isin(np.arange(table.rows), times.doubtful), np.nan, table.values))
        table = table.with_notes(
            f"{format_count(times.doubtful.size, 'row')} beside a gap left out, as their times are unsure"
        )
    table = _in_slots(table, times, *slots) if (slots := _slots(times)) else _resampled(table, times)
    return replace(table, time=None)
