"""Pairing the lines of two surveys, and subtracting one from the other at any spacing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Floats, Notice, WithNotices, format_count
from .noise import MIN_POINTS, find_spikes, rounding_noise, windows
from .surveys import Line, Survey

# A step in x is a gap if it is this many times the usual step near it.
_GAP_SPACINGS = 4.5
# A gap is reported if it is more than this share of the length.
_REPORTED_GAP = 0.05
# Spikes are reported if they are more than this share of the points.
_REPORTED_SPIKES = 0.03


@dataclass(frozen=True, eq=False)
class BedChange:
    """The rise of the bed (m) along each of the `lines`, and their `mean`.

    `least_noise` (m) is the error that rounding alone gives, and `spikes` counts the points that were left out.
    """

    mean: Line
    lines: tuple[Line, ...]
    least_noise: float
    spikes: int


def gaps_of(line: Line) -> Flags:
    """Flag each step in x that is a gap: it is far longer than the steps on both sides of it."""
    steps = np.diff(line.x)
    if line.x.size < MIN_POINTS:
        return np.zeros(steps.size, dtype=bool)
    nearby = windows(steps, 13)
    usual = np.maximum(np.median(nearby[:, :6], axis=1), np.median(nearby[:, 7:], axis=1))
    return steps > _GAP_SPACINGS * usual


def _levels_at(line: Line, x: Floats) -> Floats:
    """Return the line's level at each x. It is NaN beyond the line's ends and within its gaps."""
    step = np.clip(np.searchsorted(line.x, x) - 1, 0, line.x.size - 2)
    tolerance = 1e-6 * line.spacing
    in_gap = gaps_of(line)[step] & (x > line.x[step] + tolerance) & (x < line.x[step + 1] - tolerance)
    beyond = (x < line.x[0] - tolerance) | (x > line.x[-1] + tolerance)
    return np.where(in_gap | beyond, np.nan, np.interp(x, line.x, line.z))


def mean_line(lines: Sequence[Line]) -> Line:
    """Return the mean of the lines, at the points of the one that has most, and of others where that has none."""
    if len(lines) == 1:
        return lines[0]
    fullest, *others = sorted(lines, key=lambda line: -line.x.size)
    for line in others:
        if not np.array_equal(line.x, fullest.x):
            x = np.union1d(fullest.x, line.x[np.isnan(_levels_at(fullest, line.x))])
            fullest = Line(x, x)
    x = fullest.x
    # A line's own gaps are bridged, because the mean would jump wherever one line dropped out of it.
    levels = [np.interp(x, line.x, line.z, left=np.nan, right=np.nan) for line in lines]
    return Line(x, np.nanmean(levels, axis=0))


def mean_profile(survey: Survey, stone: float | None) -> Line:
    """Return the mean of a survey's lines, without their spikes."""
    return mean_line([line.where(~find_spikes(line, rounding_noise(line.z), stone)) for line in survey.lines])


def _partner(line: Line, others: Sequence[Line]) -> Line | None:
    """Return the line of the other survey that has the same name, or that is at the same place across the flume."""
    places = np.array([other.y for other in others if other.y is not None])
    if line.y is None or np.unique(places).size < 2:
        is_named = line.name and not line.name.startswith("column ")
        namesakes = [other for other in others if is_named and other.name == line.name]
        return namesakes[0] if len(namesakes) == 1 else None
    distances = np.abs(places - line.y)
    return others[int(distances.argmin())] if distances.min() < 0.25 * np.diff(np.unique(places)).min() else None


def _pair_lines(before: Survey, after: Survey, stone: float | None) -> WithNotices[list[tuple[Line, Line]]]:
    """Pair the lines by name or place, or else in their order. Failing both, the mean profiles are the only pair."""
    counts = len(before.lines), len(after.lines)
    pairs = [(line, partner) for line in before.lines if (partner := _partner(line, after.lines))]
    if len(pairs) == counts[0] == counts[1]:
        return pairs, []
    if counts[0] == counts[1] and len(pairs) < max(2, counts[0] / 2):
        return list(zip(before.lines, after.lines, strict=True)), []
    cause = f"{before.source} has {format_count(counts[0], 'line')}, and {after.source} has {counts[1]}."
    if pairs:
        action = f"Only the {len(pairs)} that both have are used."
    else:
        action = "They cannot be paired, so their mean profiles are compared."
        pairs = [(mean_profile(before, stone), mean_profile(after, stone))]
    return pairs, [Notice("survey_lines", f"{cause} {action} Survey the same lines both times.")]


def _subtract(before: Line, after: Line) -> Line:
    """Return after minus before, at the points of the coarser line.

    Only the finer line is interpolated, so the bed's own shape and roughness enter least. A line of a few points is a
    drawing with straight sides, and is interpolated instead.
    """
    start = max(before.x[0], after.x[0])
    end = min(before.x[-1], after.x[-1])
    coarser, finer = sorted((before, after), key=lambda line: np.count_nonzero((line.x >= start) & (line.x <= end)))
    x = coarser.x if coarser.x.size >= MIN_POINTS else np.union1d(coarser.x, finer.x)
    rise = _levels_at(after, x) - _levels_at(before, x)
    return before._replace(x=x, z=rise).where(np.isfinite(rise))


def _gap_notices(change: Line) -> list[Notice]:
    widths = np.diff(change.x) * gaps_of(change)
    widest = int(widths.argmax())
    if widths[widest] < _REPORTED_GAP * np.ptp(change.x):
        return []
    gap = f"From x = {change.x[widest]:.4g} to {change.x[widest + 1]:.4g} m, at least one survey has no points."
    action = "The change is taken as straight across this gap, so a hole or a heap within it is missed."
    return [Notice("survey_gaps", f"{gap} {action} Survey that stretch again.")]


def bed_change(
    before: Survey, after: Survey, stone: float | None, between: tuple[float, float] | None
) -> WithNotices[BedChange | None]:
    """Return the change along the lines, or None if the surveys share no stretch. Only `between` is used, if given."""
    pairs, notices = _pair_lines(before, after, stone)
    start, end = between or (-np.inf, np.inf)
    least = np.sqrt(2) * min(rounding_noise(line.z) for pair in pairs for line in pair)
    lines = []
    spike_count = 0
    for pair in pairs:
        line = _subtract(*pair)
        line = line.where((line.x >= start) & (line.x <= end))
        if line.x.size >= 2:
            spikes = find_spikes(line, least, stone)
            spike_count += int(spikes.sum())
            lines.append(line.where(~spikes))
    if not lines:
        return None, notices
    if spike_count > _REPORTED_SPIKES * sum(line.x.size for line in lines) + 3:
        message = f"{spike_count} points of the surveys are spikes, and were left out. Check the instrument."
        notices.append(Notice("spikes", message))
    mean = mean_line(lines)
    return BedChange(mean, tuple(lines), least, spike_count), notices + _gap_notices(mean)
