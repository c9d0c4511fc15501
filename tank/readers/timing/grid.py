"""Putting samples on an even grid: each in its own slot where their times allow it, and otherwise by interpolation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....plumbing import Flags, Floats, Indices, InputError, format_count
from ....plumbing.arrays import true_runs
from ..guards import check_shape
from ..table import SampleTable
from .order import SPLIT_THE_RUNS
from .sample_times import NEGLIGIBLE_STEPS, SampleTimes, estimate_sample_times, is_evenly_spaced, local_quantile
from .smoothness import WINDOW_POINTS

# The gaps may be this many times as long as the rest of the record. Longer ones mean that the clock was set.
_MAX_GAP_RATIO = 10
# Nothing is interpolated across a step that is this many times as long as those near it.
_MIN_GAP_STEPS = 2.5
# The grid is as fine as the steps in all but this share of the time, with a limit on the samples for each row.
_MAX_FINER_SHARE = 0.1
_MAX_SAMPLES_PER_ROW = 4
# A cubic spline through this many samples a period misses a crest by under 0.5 %.
_MIN_SAMPLES_PER_PERIOD = 6


class _Grid(NamedTuple):
    """An even grid that has a slot for each row. `step` and `start`, the time of slot 0, are in seconds."""

    slots: Indices
    step: float
    start: float


def put_on_grid(table: SampleTable) -> SampleTable:
    """Return the table with evenly spaced samples, a rate and a start. Its `time` must be in order, and in seconds."""
    time = table.time
    if time is None:
        return table
    table = replace(table, time=None)
    if is_evenly_spaced(time):
        return _with_mean_rate(table, time)
    is_too_short_to_interpolate = time.size < 2 * WINDOW_POINTS
    if is_too_short_to_interpolate and not _fit_grid(SampleTimes(time)):
        message = f"its {time.size} rows are not evenly spaced in time, but are read as if they were."
        return _with_mean_rate(table, time).with_warning("uneven_time", message)

    times = SampleTimes(time) if table.segments else estimate_sample_times(time, table.values)
    if times.ambiguous_rows.size:
        values = table.values.copy()
        values[:, times.ambiguous_rows] = np.nan
        note = f"{format_count(times.ambiguous_rows.size, 'row')} beside a gap left out, as their times are unsure"
        table = replace(table, values=values).with_notes(note)
    grid = _fit_grid(times)
    return _place_in_slots(table, times, grid, float(time[0])) if grid else _resample(table, times.seconds)


def _with_mean_rate(table: SampleTable, time: Floats) -> SampleTable:
    return replace(table, rate=(time.size - 1) / float(time[-1] - time[0]), start=float(time[0]))


def _find_gaps(steps: Floats) -> Flags:
    """Flag the steps that are gaps. Steps that scatter widely have long ones among them, which are no gaps."""
    median = local_quantile(steps)
    long_step = np.clip(local_quantile(steps, 0.9), median, 2 * median)
    return steps > _MIN_GAP_STEPS * long_step


def _fit_grid(times: SampleTimes) -> _Grid | None:
    """Return the even grid that holds all the rows, or None if there is no such grid."""
    time = times.seconds - times.seconds[0]
    if not np.isfinite(time).all():
        return None
    steps = np.diff(time)
    median_step = np.quantile(steps, 0.5, method="lower")
    if not median_step > 0:
        return None
    single_step = steps[np.abs(steps / median_step - 1) < 0.25].mean()
    slot_steps = np.round(steps / single_step)
    if slot_steps.min() < 1 or local_quantile(slot_steps).max() > 1:
        return None
    slots = np.append(0, np.cumsum(slot_steps))
    centred = slots - slots.mean()
    step = float(centred @ time / (centred @ centred))
    misfit = np.abs(time - time.mean() - step * centred).max()
    if misfit > NEGLIGIBLE_STEPS * step + times.uncertainty:
        return None
    return _Grid(slots.astype(int), step, float(times.seconds[0] + time.mean() - step * slots.mean()))


def _check_length(table: SampleTable, time: Floats, samples: int) -> None:
    """Refuse a grid that is nearly all gaps. Segments that state their own starts are believed, within a limit."""
    if not table.segments or samples > _MAX_GAP_RATIO * _MAX_SAMPLES_PER_ROW * time.size:
        steps = np.diff(time)
        if steps[_find_gaps(steps)].sum() > _MAX_GAP_RATIO / (_MAX_GAP_RATIO + 1) * np.ptp(time):
            jump = int(np.nanargmax(steps))
            raise InputError(
                f"{table.source}, sample {jump + 2}: time jumps from {time[jump]:.10g} to {time[jump + 1]:.10g} s. "
                f"{SPLIT_THE_RUNS}"
            )
    check_shape(len(table.channels), len(table.channels) * samples, table.source)


def _warn_of_gaps(table: SampleTable, gap_starts: Floats, total_seconds: float) -> SampleTable:
    if not gap_starts.size:
        return table
    first = gap_starts[0] - table.start if table.time_of_day else gap_starts[0]
    missing = round(total_seconds * (table.rate or 0))
    gaps = f"{format_count(gap_starts.size, 'gap')} of {total_seconds:.4g} s in all"
    message = (
        f"{format_count(missing, 'row')} {'is' if missing == 1 else 'are'} missing, in {gaps}, first after "
        f"{first:.6g} s. The later samples keep their true times."
    )
    return table.with_warning("missing_rows", message).with_notes(f"{gaps} left empty")


def _place_in_slots(table: SampleTable, times: SampleTimes, grid: _Grid, written_start: float) -> SampleTable:
    """Put each row in its slot without changing its values, and leave the other slots empty."""
    slots, step, start = grid
    if times.bunched or abs(start - written_start) < 0.05 * step:
        start = written_start
    table = replace(table, rate=1 / step, start=start)
    if times.bunched or times.jitter > NEGLIGIBLE_STEPS * step:
        behaviour = "come in bunches" if times.bunched else f"scatter by {1000 * times.jitter:.2g} ms"
        table = table.with_notes(f"the written times {behaviour}, and the samples are taken as evenly spaced")
    length = slots[-1] + 1
    if length == slots.size:
        return table
    _check_length(table, times.seconds, length)
    values = np.full((len(table.channels), length), np.nan)
    values[:, slots] = table.values
    slots_before_gaps = slots[:-1][np.diff(slots) > 1]
    return _warn_of_gaps(replace(table, values=values), start + step * slots_before_gaps, (length - slots.size) * step)


def interpolate_between_gaps(time: Floats, values: Floats, grid: Floats) -> Floats:
    """Interpolate (channel, time) values to the times of `grid` with cubic splines.

    Each stretch that has no gap and no missing value gets a spline of its own. The result is NaN between them.
    """
    from scipy.interpolate import CubicSpline  # it is slow to import

    steps = np.diff(time)
    usual_steps = local_quantile(steps)
    is_gap = _find_gaps(steps)
    interpolated = np.full((len(values), grid.size), np.nan)
    # The channels that have all their values share their stretches, and so are interpolated together.
    is_complete = np.isfinite(values).all(axis=1)
    groups = [np.flatnonzero(is_complete), *np.flatnonzero(~is_complete)[:, None]]
    for channels in (group for group in groups if group.size):
        known = np.isfinite(values[channels].sum(axis=0))
        for first, last in zip(*true_runs(known[1:] & known[:-1] & ~is_gap), strict=True):
            margin = NEGLIGIBLE_STEPS * usual_steps[first]
            stretch = slice(first, last + 1)
            targets = slice(*np.searchsorted(grid, [time[first] - margin, time[last] + margin]))
            spline = CubicSpline(time[stretch], values[channels, stretch], axis=1)
            interpolated[channels, targets] = spline(grid[targets])
    return interpolated


def _well_spaced_rows(time: Floats) -> Indices:
    """Return the rows in order of time, less any that the next follows so closely that a spline would magnify noise."""
    rows = np.flatnonzero(np.isfinite(time))
    earliest_from_here = np.minimum.accumulate(time[rows][::-1])[::-1]
    rows = rows[time[rows] <= earliest_from_here]
    steps = np.diff(time[rows])
    padded = np.pad(steps, 1, "edge")
    shorter_neighbour = np.minimum(padded[2:], padded[:-2])
    return rows[np.append(steps > 0.1 * shorter_neighbour, True)]


def _choose_step(steps: Floats) -> float:
    """Return the step of the grid in seconds, from the steps that are no gaps. Its rate has three figures."""
    window = min(16, steps.size)
    running_means = np.sort(np.convolve(steps, np.ones(window) / window, "valid"))
    fine_step = running_means[np.searchsorted(np.cumsum(running_means), _MAX_FINER_SHARE * running_means.sum())]
    rate = 1 / max(fine_step, steps.mean() / _MAX_SAMPLES_PER_ROW)
    return 1 / float(f"{rate:.3g}")


def _dominant_period(values: Floats, step: float) -> float:
    """Return the period in seconds of the strongest oscillation in the first channels, or infinity if there is none."""
    centred = [np.nan_to_num(row - np.nanmean(row)) for row in values[:8] if np.isfinite(row).any()]
    if not centred:
        return np.inf
    spectra = np.abs(np.fft.rfft(centred)) ** 2
    power = (spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    peak = int(power.argmax())
    stands_out = peak > 0 and power[peak] > 20 * power.mean()
    return step * values.shape[1] / peak if stands_out else np.inf


def _resample(table: SampleTable, seconds: Floats) -> SampleTable:
    """Interpolate samples that were taken at uneven times to an even grid, and warn of it."""
    start = float(seconds[0])
    rows = _well_spaced_rows(seconds)
    time = seconds[rows] - start
    all_steps = np.diff(time)
    is_gap = _find_gaps(all_steps)
    steps = all_steps[~is_gap]
    step = _choose_step(steps)
    length = int(time[-1] / step + NEGLIGIBLE_STEPS) + 1
    _check_length(table, time + start, length)
    values = interpolate_between_gaps(time, table.values[:, rows], step * np.arange(length))
    table = replace(table, values=values, rate=1 / step, start=start)

    cause = f"its time step varies from {steps.min():.3g} to {steps.max():.3g} s"
    if np.ptp(steps) < NEGLIGIBLE_STEPS * step:
        cause = "its gaps are not a whole number of time steps"
    action = f"interpolated at {1 / step:g} Hz by cubic splines"
    table = table.with_warning("uneven_time", f"{cause}, so the samples were {action}.").with_notes(
        f"{cause}: {action}"
    )
    samples_per_period = _dominant_period(values, step) / steps.max()
    if samples_per_period < _MIN_SAMPLES_PER_PERIOD and steps.max() > 1.2 * step:
        message = (
            f"where its time step is longest, a wave has only {samples_per_period:.1f} samples, so crests there come "
            "out low. Write the output more often."
        )
        table = table.with_warning("low_rate", message)
    return _warn_of_gaps(table, start + time[:-1][is_gap], float((all_steps[is_gap] - step).sum()))
