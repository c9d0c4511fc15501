"""Great circles, and the depth along one from a site towards the swell."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from .seabed_grid import Grid

# The Earth's mean radius, in metres.
RADIUS = 6_371_009.0
# A cut ends at the edge of its grid, or at this length (m). It has no more than so many points.
LONGEST, _MOST_POINTS = 500_000.0, 10_000
Place = tuple[float, float]


@dataclass(frozen=True)
class SeabedCut:
    """`depth` at each `distance` from the site, in metres: negative on land, and NaN where the grid has no data.

    `land` is the distance to the first land, and `cell` the grid's spacing from north to south.
    """

    towards: float
    distance: Floats
    depth: Floats
    land: float | None
    cell: float


def distance_and_bearing(start: Place, end: Place) -> tuple[float, float]:
    """In metres, and in degrees clockwise from north at the start. A place is a latitude and a longitude."""
    (lat1, lon1), (lat2, lon2) = np.radians([start, end])
    east = np.cos(lat2) * np.sin(lon2 - lon1)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    along = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    return float(RADIUS * np.arctan2(np.hypot(east, north), along)), float(np.degrees(np.arctan2(east, north)) % 360)


def travelled(start: Place, bearing: float, distance: Floats) -> tuple[Floats, Floats]:
    """The latitudes and longitudes along a great circle."""
    (lat, lon), course, arc = np.radians(start), np.radians(bearing), distance / RADIUS
    sine = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(course)
    turn = np.arctan2(np.sin(course) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sine)
    return np.degrees(np.arcsin(sine.clip(-1, 1))), np.degrees(lon + turn)


def site_depth(grid: Grid, at: Place) -> float:
    """Raises InputError unless the site is in the water."""
    place = f"{grid.source}: the site at latitude {at[0]:g} and longitude {at[1]:g}"
    if not grid.covers(*at):
        remedy = "Give the latitude first. South and west are negative."
        raise InputError(f"{place} is off the grid, which covers {grid.extent}. {remedy}")
    if np.isnan(depth := float(grid.depth(*at))):
        raise InputError(f"{place} is where the grid has no data. Move the site, or use another grid.")
    if depth <= 0:
        remedy = "Check the position, and that the grid gives elevation, which is negative under water."
        raise InputError(f"{place} is on land, {abs(depth):.0f} m above the sea. {remedy}")
    return depth


def cut_through(grid: Grid, at: Place, towards: float) -> WithNotices[SeabedCut]:
    """In round steps, of which a cell has at least two."""
    cell = float(np.radians(np.median(np.diff(grid.lat))) * RADIUS)
    decade = 10 ** np.floor(np.log10(cell / 4))
    step = float(max(factor * decade for factor in (1, 2, 5) if factor * decade <= cell / 4 * (1 + 1e-9)))
    distance = step * np.arange(min(int(LONGEST / step), _MOST_POINTS) + 1)
    lat, lon = travelled(at, towards, distance)
    within = np.logical_and.accumulate(grid.covers(lat, lon))
    distance, depth = distance[within], grid.depth(lat[within], lon[within])
    land, notices = None, []
    if (dry := np.flatnonzero(depth <= 0)).size:
        shore = dry[0]
        land = float(distance[shore] - step * np.nan_to_num(depth[shore] / (depth[shore] - depth[shore - 1])))
        message = f"Towards {towards:g}°, the cut meets land {land / 1000:.1f} km from the site."
        notices.append(Notice("land_in_the_way", f"{message} Swell from beyond it cannot come in a straight line."))
    if (unknown := np.flatnonzero(np.isnan(depth))).size:
        message = f"The grid has no data for {100 * unknown.size / depth.size:.0f} % of the cut, first at"
        notices.append(Notice("seabed_gaps", f"{message} {distance[unknown[0]] / 1000:.1f} km. There may be land."))
    return SeabedCut(towards, distance, depth, land, cell), notices
