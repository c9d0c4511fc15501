"""Oblique waves from a segmented wavemaker: the basin, the test area, and the motion of each segment.

`theory.paddles.basin` has the equations and sources of the methods: the snake principle, the corner reflection
method, Dalrymple's method, and least squares over an area.
"""

from collections.abc import Iterator

import numpy as np

from ....plumbing import Complexes, Indices, InputError
from ....theory import wavenumber
from ....theory.paddles.basin import RectangularBasin, TargetArea
from ...setup.model import Tank
from ..signal import wavemaker_of
from ..waveforms import WaveComponents
from .options import WaveOptions

# A wavemaker reaches from wall to wall if it lacks no more than this share of the basin's width.
WIDTH_TOLERANCE = 0.01


def segment_width(tank: Tank) -> float:
    """Return the width (m) of one segment. Raise InputError if the wavemaker has no segments of known width."""
    wavemaker = wavemaker_of(tank)
    width = wavemaker.segment_width or (tank.width or 0) / wavemaker.segments
    if wavemaker.segments == 1 or not width:
        raise InputError(
            "Oblique waves need a segmented wavemaker. "
            f"Give `segments` and `segment_width` under [wavemaker] in {tank.source}."
        )
    return width


def basin_of(tank: Tank) -> RectangularBasin:
    """Return the tank as a basin with side walls. If it has no width, the walls are at the ends of the wavemaker."""
    width = segment_width(tank)
    segments = wavemaker_of(tank).segments
    return RectangularBasin(max(tank.width or 0, segments * width), segments, width)


def target_area(options: WaveOptions, tank: Tank) -> TargetArea | None:
    """Return the area in which the waves must be right. Raise InputError if it is not in the water.

    By default, a ring uses its inner half, and a straight wavemaker has no such area.
    """
    ring = wavemaker_of(tank).ring
    if not options.area:
        return TargetArea.of((0, 0, ring / 2)) if ring else None
    area = TargetArea.of(options.area)
    if ring:
        if area.is_round:
            furthest = np.hypot(*area.centre) + options.area[2]
        else:
            furthest = np.hypot(max(-area.x0, area.x1), max(-area.y0, area.y1))
        fits = furthest <= ring
        bounds = f"within {ring:g} m of the ring's centre, x = y = 0"
    else:
        width = basin_of(tank).width
        length = tank.length or np.inf
        fits = min(area.x0, area.y0) >= -1e-9 and area.y1 <= width + 1e-9 and area.x1 <= length + 1e-9
        x_range = f"from 0 to {length:g} m" if tank.length else "from 0"
        bounds = f"in the tank: x {x_range}, and y from 0 to {width:g} m"
    if not fits:
        raise InputError(f"The --area reaches outside the water. Keep it {bounds}.")
    return area


def group_by_wavenumber(components: WaveComponents, tank: Tank, indices: Indices) -> Iterator[tuple[float, Indices]]:
    """Yield each wavenumber (rad/m) among the components at these indices, with the indices of those that have it."""
    indices = indices[np.argsort(components.frequency[indices], kind="stable")]
    frequency, group_starts = np.unique(components.frequency[indices], return_index=True)
    k = np.asarray(wavenumber(2 * np.pi * frequency, tank.depth, gravity=tank.gravity))
    return zip(k.tolist(), np.split(indices, group_starts[1:]), strict=True)


def _check_oblique_method(
    method: str, components: WaveComponents, basin: RectangularBasin, area: TargetArea, source: str
) -> None:
    """Raise InputError if a method that uses the side walls cannot work in this basin."""
    wavemaker_width = basin.segments * basin.segment_width
    if method in ("corner", "dalrymple") and wavemaker_width < (1 - WIDTH_TOLERANCE) * basin.width:
        raise InputError(
            f"--oblique {method} needs segments from wall to wall, and those in {source} cover only "
            f"{wavemaker_width:g} of {basin.width:g} m. Use --oblique disk or rectangle."
        )
    mean_direction = np.average(components.direction, weights=components.variance)
    max_direction = np.arctan2(basin.width, area.centre[0])
    if method == "corner" and abs(mean_direction) >= max_direction:
        raise InputError(
            f"The corner method reaches x = {area.centre[0]:g} m only at angles under "
            f"{np.degrees(max_direction):.0f}°. Use a smaller angle, an area nearer the paddle, or --oblique disk."
        )


def segment_drives(options: WaveOptions, components: WaveComponents, tank: Tank) -> Complexes:
    """Return the drive by component and segment: the segment's motion over that for the same wave along x.

    As in the `theory` package, these amplitudes multiply exp(-iωt).
    """
    basin = basin_of(tank)
    area = target_area(options, tank)
    method = options.oblique
    if method == "snake" or not area or not components.direction.any():
        k = wavenumber(2 * np.pi * components.frequency, tank.depth, gravity=tank.gravity)
        return basin.snake(k, components.direction)
    _check_oblique_method(method, components, basin, area, tank.source)
    drives = np.zeros((components.frequency.size, basin.segments), dtype=complex)
    for k, indices in group_by_wavenumber(components, tank, np.arange(len(drives))):
        directions = components.direction[indices]
        if method == "corner":
            drives[indices] = basin.corner(k, directions, area.centre[0])
        elif method == "dalrymple":
            drives[indices] = basin.dalrymple(k, directions, area.centre[0])
        else:
            drives[indices] = basin.fitted(k, directions, area)
    return drives
