"""Each segment's share of each line, for a straight wavemaker between side walls."""

from collections.abc import Iterator

import numpy as np

from ....plumbing import Complexes, Indices, InputError
from ....theory import wavenumber
from ....theory.paddles.basin import RectangularBasin, TargetArea
from ...setup.model import Tank
from ..signal import wavemaker_of
from ..waveforms import WaveComponents
from .options import WaveOptions

# Widths that differ by less than this share are the same.
SAME_WIDTH = 0.01


def segment_width(tank: Tank) -> float:
    """Raises InputError if the wavemaker has no segments."""
    wavemaker = wavemaker_of(tank)
    if wavemaker.segments == 1 or not (width := wavemaker.segment_width or (tank.width or 0) / wavemaker.segments):
        raise InputError(
            "Oblique waves need a segmented wavemaker. "
            f"Give `segments` and `segment_width` under [wavemaker] in {tank.source}."
        )
    return width


def basin_of(tank: Tank) -> RectangularBasin:
    """With no stated width, the walls are at the wavemaker's ends."""
    width, segments = segment_width(tank), wavemaker_of(tank).segments
    return RectangularBasin(max(tank.width or 0, segments * width), segments, width)


def area_of(waves: WaveOptions, tank: Tank) -> TargetArea | None:
    """In a ring it is by default the inner half. Raises InputError if it is not in the water."""
    ring = wavemaker_of(tank).ring
    if not waves.area:
        return TargetArea.of((0, 0, ring / 2)) if ring else None
    area = TargetArea.of(waves.area)
    if ring:
        corner = np.hypot(max(-area.x0, area.x1), max(-area.y0, area.y1))
        fits = (np.hypot(*area.centre) + waves.area[2] if area.is_round else corner) <= ring
        water = f"within {ring:g} m of the ring's centre, x = y = 0"
    else:
        width, length = basin_of(tank).width, tank.length or np.inf
        fits = min(area.x0, area.y0) >= -1e-9 and area.y1 <= width + 1e-9 and area.x1 <= length + 1e-9
        water = f"in the tank: x from 0{f' to {length:g} m' if tank.length else ''}, and y from 0 to {width:g} m"
    if not fits:
        raise InputError(f"The --area reaches outside the water. Keep it {water}.")
    return area


def by_frequency(lines: WaveComponents, tank: Tank, chosen: Indices) -> Iterator[tuple[float, Indices]]:
    """Each wavenumber of the `chosen` lines, with the numbers of those that have it."""
    chosen = chosen[np.argsort(lines.frequency[chosen], kind="stable")]
    frequency, firsts = np.unique(lines.frequency[chosen], return_index=True)
    k = np.asarray(wavenumber(2 * np.pi * frequency, tank.depth, gravity=tank.gravity))
    return zip(k.tolist(), np.split(chosen, firsts[1:]), strict=True)


def _check_method(method: str, lines: WaveComponents, basin: RectangularBasin, area: TargetArea, source: str) -> None:
    if method in ("corner", "dalrymple") and basin.segments * basin.segment_width < (1 - SAME_WIDTH) * basin.width:
        raise InputError(
            f"--oblique {method} needs segments from wall to wall, and those in {source} cover only "
            f"{basin.segments * basin.segment_width:g} of {basin.width:g} m. Use --oblique disk or rectangle."
        )
    mean, widest = np.average(lines.direction, weights=lines.variance), np.arctan2(basin.width, area.centre[0])
    if method == "corner" and abs(mean) >= widest:
        raise InputError(
            f"The corner method reaches x = {area.centre[0]:g} m only at angles under {np.degrees(widest):.0f}°. "
            "Use a smaller angle, an area nearer the paddle, or --oblique disk."
        )


def drives_for(waves: WaveOptions, lines: WaveComponents, tank: Tank) -> Complexes:
    """(line, segment): the motion over that for the same wave along x. Time goes as exp(-i w t)."""
    basin, area, method = basin_of(tank), area_of(waves, tank), waves.oblique
    if method == "snake" or not area or not lines.direction.any():
        return basin.snake(wavenumber(2 * np.pi * lines.frequency, tank.depth, gravity=tank.gravity), lines.direction)
    _check_method(method, lines, basin, area, tank.source)
    drives = np.zeros((lines.frequency.size, basin.segments), dtype=complex)
    for k, some in by_frequency(lines, tank, np.arange(len(drives))):
        if method in ("corner", "dalrymple"):
            drives[some] = getattr(basin, method)(k, lines.direction[some], area.centre[0])
        else:
            drives[some] = basin.fitted(k, lines.direction[some], area)
    return drives
