"""A profiler's cells in one window: those that can be trusted, on common heights, and their spectra."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Complexes, Floats, Notice, WithNotices
from ...tank import Record
from ...tank.records.record import Meter
from ...tank.setup.sensors import ProfilerSettings
from ..signal.uncertainty import Unmeasured
from .profiler_beams import on_heights, pointing
from .spectrum import floor_of

FEWEST_CELLS = 4
# A cell with more of its samples missing than this share is left out, and so are all above it.
MOST_MISSING = 0.2
# A sample this many standard deviations from its cell's median is a fish, or a wrapped velocity.
WILD = 6.0
# Beyond this tilt (degrees), the cells of opposite beams are too far apart.
MOST_TILT = 15.0


@dataclass(frozen=True, eq=False)
class Cells:
    """`outward` is (beam, cell, time), for the beams towards +x, -x, +y and -y and any vertical one.

    The slanted beams are on the `heights` of the vertical one, which are `ranges` above the head. The vertical
    beam pings `lag` seconds after the others.
    """

    outward: Floats = field(repr=False)
    beams: Floats
    ranges: Floats
    heights: Floats
    angle: float
    rate: float
    lag: float = 0.0

    def mean_flow(self) -> Floats:
        """(axis, cell): u and v, by least squares over the beams."""
        return (np.linalg.pinv(self.beams[:4]) @ self.outward[:4].mean(axis=2, dtype=float))[:2]


@dataclass(frozen=True, eq=False)
class Spectra:
    """`density` is (beam, cell, frequency), less each one's `floor`. `cross` is (pair, cell, frequency)."""

    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    floor: Floats = field(repr=False)
    cross: Complexes = field(repr=False)


def lines_of(cells: Cells, size: int) -> Complexes:
    """(beam, cell, segment, frequency), of Hann segments that overlap by half. Their squares are densities."""
    from scipy.fft import rfft  # which keeps single precision

    segments, taper = sliding_window_view(cells.outward, size, axis=2)[:, :, :: size // 2], np.hanning(size + 1)[:-1]
    taper *= np.sqrt(2 / cells.rate / (taper @ taper))
    return np.asarray(rfft((segments - segments.mean(axis=3, keepdims=True)) * taper.astype(np.float32)))


def spectra_of(lines: Complexes, rate: float) -> Spectra:
    """The mean over the segments."""
    density = (lines.real**2 + lines.imag**2).mean(axis=2, dtype=float)
    floor, cross = floor_of(density), (lines[0:4:2] * lines[1:4:2].conj()).mean(axis=2, dtype=complex)
    return Spectra(np.linspace(0, rate / 2, density.shape[2]), density - floor[..., None], floor, cross)


def unusable(meter: Meter, source: str) -> Unmeasured | None:
    """Why no window of this profiler can be analysed, if so."""
    if meter.axes != "beam":
        cause = f"{source} has velocities in {meter.axes} coordinates, which mix a wave's phases at different beams."
        remedy = "Export the beam velocities, or turn them back with dolfyn.rotate2(data, 'beam')."
        return Unmeasured("wrong_axes", f"{cause} {remedy}")
    if not meter.upward:
        return Unmeasured("wrong_axes", "The profiler looks down or sideways. Waves need one that looks up.")
    return None


def _tilts(record: Record, rows: dict[str, int], part: slice, meter: Meter) -> Floats:
    """How far x and y are tilted upwards, in radians."""
    own = (record.values[rows[name], part] if name in rows else np.zeros(1) for name in ("pitch", "roll"))
    # The roll of an RDI head may count from upside down. A Nortek head that reads 180° has been turned over.
    turns = 2 if meter.make == "RDI" else 1
    pitch, roll = (np.angle(np.nansum(np.exp(1j * turns * np.radians(each)))) / turns for each in own)
    return np.array([-roll, pitch] if meter.make == "RDI" else [pitch, roll])


def _mended(values: Floats) -> Floats:
    """(cell, time), with straight lines across what is missing or wild."""
    values = np.array(values, dtype=np.float32)
    for row in values:
        some = row[:: 1 + row.size // 500]
        low, middle, high = (
            np.quantile(some[np.isfinite(some)], [0.16, 0.5, 0.84]) if np.isfinite(some).any() else np.zeros(3)
        )
        if (bad := ~(np.abs(row - middle) <= WILD * (high - low) / 2)).any():
            row[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), row[~bad]) if not bad.all() else 0
    return values


def select_cells(
    record: Record, part: slice, setting: ProfilerSettings, troughs: float
) -> WithNotices[Cells | Unmeasured]:
    """`troughs` is the height of the lowest surface above the bed. Side lobes reach it before the beams do."""
    meter, rows = record.meter, {channel.name: row for row, channel in enumerate(record.channels)}
    assert meter
    ranges, angle, tilts = (
        np.array(meter.ranges),
        float(np.radians(meter.beam_angle)),
        _tilts(record, rows, part, meter),
    )
    if (tilt := float(np.hypot(*tilts))) > np.radians(MOST_TILT):
        return Unmeasured(
            "wrong_axes", f"The profiler is tilted by {np.degrees(tilt):.0f}°. Set it within {MOST_TILT:g}°."
        ), []
    firsts = [rows[name] for beam in (*meter.beams, 5) if (name := f"beam {beam} cell 1") in rows]
    raw = [record.values[first : first + ranges.size, part] for first in firsts]
    present = (
        np.max([np.isnan(each).mean(axis=1) for each in raw], axis=0) <= MOST_MISSING if len(raw) > 3 else ranges < 0
    )
    limit = (troughs - setting.above_bed) * np.cos(angle + tilt) - float(np.diff(ranges).max(initial=0))
    low, high = setting.ranges or (ranges[min(1, ranges.size - 1)], limit)
    inside = (ranges >= low - 1e-3) & (ranges <= min(high, limit) + 1e-3)
    used = np.flatnonzero(inside & np.logical_and.accumulate(present | ~inside))
    if used.size < FEWEST_CELLS:
        cause = f"The profiler has only {used.size} good cells between {low:g} m and the side lobes at {limit:.3g} m."
        return Unmeasured("too_few_cells", f"{cause} Check `ranges`, and the depth."), []
    beams, near = pointing(angle, *tilts)[: len(raw)], slice(max(used[0] - 1, 0), used[-1] + 2)
    wanted, outward = ranges[used] * np.cos(tilt), []
    for number, (values, beam) in enumerate(zip(raw, beams, strict=True)):
        own = ranges[near] * beam[2] / (np.cos(angle) if number < 4 else 1)
        outward.append(
            meter.outward * on_heights(_mended(values[near]), own, wanted if number < 4 else own[used - near.start])
        )
    message = (
        f"The cells beyond {limit:.3g} m are spoilt by echoes from the troughs, and are left out. Give lower `ranges`."
    )
    lag = record.channels[firsts[-1]].lag
    cells = Cells(np.array(outward), beams, wanted, wanted + setting.above_bed, angle, record.rate, lag)
    return cells, [Notice("side_lobes", message)] * bool(
        setting.ranges and (ranges <= high + 1e-3).sum() > (ranges <= limit).sum()
    )
