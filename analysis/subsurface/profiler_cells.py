"""The cells of an upward-looking profiler in one window: those that can be trusted, brought to common heights.

Four slanted beams lean towards +x, -x, +y and -y, in that order. A fifth may point straight up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...plumbing import Floats, Notice, WithNotices
from ...tank import Record
from ...tank.setup.sensors import ProfilerSettings
from ..signal.gap_filling import bridge_gaps
from ..signal.uncertainty import Unmeasured

SLANTED_BEAMS = 4
MIN_CELLS = 4
# A cell with more than this share of its samples missing is left out, and so are all the cells above it.
MAX_MISSING_SHARE = 0.2
# A sample that is this many standard deviations from its cell's median is a fish, or a wrapped velocity.
MAX_DEVIATION_IN_STD = 6.0
# Beyond this tilt, the cells of opposite beams are too far apart.
MAX_TILT_DEG = 15.0


@dataclass(frozen=True, eq=False)
class ProfilerCells:
    """The `velocity` away from the head, with the axes (beam, cell, time), and the unit vector of each of the `beams`.

    The cells are at these `heights` above the bed, which are `ranges` above the head. The slanted beams lean by the
    `angle` (rad). The vertical beam pings `lag` seconds after the others.
    """

    velocity: Floats = field(repr=False)
    beams: Floats
    ranges: Floats
    heights: Floats
    angle: float
    rate: float
    lag: float = 0.0

    @property
    def has_vertical_beam(self) -> bool:
        """Whether there is a fifth beam."""
        return len(self.velocity) > SLANTED_BEAMS

    def mean_flow(self) -> Floats:
        """Return the mean u and v, with the axes (axis, cell), by least squares over the slanted beams."""
        means = self.velocity[:SLANTED_BEAMS].mean(axis=2, dtype=float)
        return (np.linalg.pinv(self.beams[:SLANTED_BEAMS]) @ means)[:2]

    def lowest(self, count: int) -> "ProfilerCells":
        """Return so many of the lowest cells."""
        return replace(
            self, velocity=self.velocity[:, :count], ranges=self.ranges[:count], heights=self.heights[:count]
        )


def slanted_variance(horizontal: Any, vertical: Any, angle: float) -> Any:
    """Return the mean variance of four beams that lean by this angle (rad), from the two orbital velocities."""
    return (np.cos(angle) * vertical) ** 2 + (np.sin(angle) * horizontal) ** 2 / 2


def check_orientation(record: Record) -> Unmeasured | None:
    """Return why no window of this profiler can be analysed, or None if it can."""
    meter = record.meter
    assert meter
    if meter.axes != "beam":
        return Unmeasured(
            "wrong_axes",
            f"{record.source} has velocities in {meter.axes} coordinates, "
            "which mix a wave's phases at different beams. "
            "Export the beam velocities, or turn them back with dolfyn.rotate2(data, 'beam').",
        )
    if not meter.upward:
        return Unmeasured("wrong_axes", "The profiler looks down or sideways. Waves need one that looks up.")
    return None


def _tilts(record: Record, rows: Mapping[str, int], part: slice, make: str) -> tuple[float, float]:
    """Return how far the head's x and y axes are tilted upwards, in radians."""
    # The roll of an RDI head may count from upside down. A Nortek head that reads 180° has been turned over.
    folds = 2 if make == "RDI" else 1

    def mean_angle(name: str) -> float:
        degrees = record.values[rows[name], part] if name in rows else 0.0
        return float(np.angle(np.nansum(np.exp(1j * folds * np.radians(degrees)))) / folds)

    return (-mean_angle("roll"), mean_angle("pitch")) if make == "RDI" else (mean_angle("pitch"), mean_angle("roll"))


def _beam_vectors(angle: float, x_tilt: float, y_tilt: float) -> Floats:
    """Return the unit vectors of the five beams, with the axes (beam, axis). All angles are in radians."""
    out = np.sin(angle)
    up = np.cos(angle)
    upright = np.array([[out, 0, up], [-out, 0, up], [0, out, up], [0, -out, up], [0, 0, 1]])
    about_x = np.array([[1, 0, 0], [0, np.cos(y_tilt), -np.sin(y_tilt)], [0, np.sin(y_tilt), np.cos(y_tilt)]])
    about_y = np.array([[np.cos(x_tilt), 0, -np.sin(x_tilt)], [0, 1, 0], [np.sin(x_tilt), 0, np.cos(x_tilt)]])
    return upright @ (about_y @ about_x).T


def _bridge_outliers(beam: Floats) -> Floats:
    """Return a beam's velocities (cell, time), with straight lines across the samples that are missing or wild."""
    beam = np.array(beam, dtype=np.float32)
    for cell in beam:
        sample = cell[:: 1 + cell.size // 500]
        sample = sample[np.isfinite(sample)]
        low, median, high = np.quantile(sample, [0.16, 0.5, 0.84]) if sample.size else np.zeros(3)
        good = np.abs(cell - median) <= MAX_DEVIATION_IN_STD * (high - low) / 2
        cell[:] = bridge_gaps(cell, ~good) if good.any() else 0
    return beam


def _interpolate_cells(beam: Floats, ranges: Floats, wanted: Floats) -> Floats:
    """Return a beam's velocities (cell, time) at the `wanted` distances above the head, by linear interpolation."""
    below = np.clip(np.searchsorted(ranges, wanted) - 1, 0, ranges.size - 2)
    share = np.clip((wanted - ranges[below]) / np.diff(ranges)[below], 0, 1).astype(beam.dtype)[:, None]
    return beam[below] * (1 - share) + beam[below + 1] * share


def select_cells(
    record: Record, part: slice, setting: ProfilerSettings, trough_height: float
) -> WithNotices[ProfilerCells | Unmeasured]:
    """Return the good cells in this part of the record.

    `trough_height` is that of the lowest surface above the bed. Side lobes reach it before the beams do.
    """
    meter = record.meter
    assert meter
    rows = {column.name: row for row, column in enumerate(record.channels)}
    tilts = _tilts(record, rows, part, meter.make)
    tilt = float(np.hypot(*tilts))
    if np.degrees(tilt) > MAX_TILT_DEG:
        reason = f"The profiler is tilted by {np.degrees(tilt):.0f}°. Set it within {MAX_TILT_DEG:g}°."
        return Unmeasured("wrong_axes", reason), []
    ranges = np.array(meter.ranges)
    angle = float(np.radians(meter.beam_angle))
    first_cells = [f"beam {number} cell 1" for number in (*meter.beams, 5)]
    first_rows = [rows[name] for name in first_cells if name in rows]
    beams = [record.values[row : row + ranges.size, part] for row in first_rows]

    side_lobes = (trough_height - setting.above_bed) * np.cos(angle + tilt) - float(np.diff(ranges).max(initial=0))
    low, high = setting.ranges or (ranges[min(1, ranges.size - 1)], side_lobes)
    inside = (ranges >= low - 1e-3) & (ranges <= min(high, side_lobes) + 1e-3)
    complete = np.all([np.isnan(beam).mean(axis=1) <= MAX_MISSING_SHARE for beam in beams], axis=0)
    used = np.flatnonzero(inside & np.logical_and.accumulate(complete | ~inside) & (len(beams) >= SLANTED_BEAMS))
    if used.size < MIN_CELLS:
        cause = (
            f"The profiler has only {used.size} good cells between {low:g} m and the side lobes at {side_lobes:.3g} m."
        )
        return Unmeasured("too_few_cells", f"{cause} Check `ranges`, and the depth."), []
    notices = []
    if setting.ranges and np.any((ranges > side_lobes) & (ranges <= high + 1e-3)):
        cause = f"The cells beyond {side_lobes:.3g} m are spoilt by echoes from the troughs, and are left out."
        notices.append(Notice("side_lobes", f"{cause} Give lower `ranges`."))

    # A tilt puts each slanted beam's cells at other heights. They are brought to those of the vertical beam.
    vectors = _beam_vectors(angle, *tilts)[: len(beams)]
    wanted = ranges[used] * np.cos(tilt)
    near = slice(max(used[0] - 1, 0), used[-1] + 2)
    velocities = [
        _interpolate_cells(_bridge_outliers(beam[near]), ranges[near] * vector[2] / np.cos(angle), wanted)
        for beam, vector in zip(beams[:SLANTED_BEAMS], vectors, strict=False)
    ]
    velocities += [_bridge_outliers(beam[used]) for beam in beams[SLANTED_BEAMS:]]
    lag = record.channels[first_rows[-1]].lag
    velocity = meter.outward * np.array(velocities)
    return ProfilerCells(velocity, vectors, wanted, wanted + setting.above_bed, angle, record.rate, lag), notices
