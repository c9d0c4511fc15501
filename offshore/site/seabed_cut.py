"""Great circles on a spherical Earth, and the depth along one from a site towards the swell."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from .seabed_grid import SeabedGrid

# This is the mean radius of the Earth (m).
EARTH_RADIUS = 6_371_009.0
# A cut ends at the edge of its grid, or at this length (m), or after this many steps.
MAX_CUT_LENGTH = 500_000.0
_MAX_CUT_STEPS = 10_000
# A position is a latitude and a longitude, in degrees.
Position = tuple[float, float]


@dataclass(frozen=True)
class SeabedCut:
    """The seabed along a great circle from a site.

    Attributes
    ----------
    towards
        Bearing at the site (degrees clockwise from north).
    distance
        Distance of each point from the site (m).
    depth
        Water depth at each point (m). It is negative on land, and NaN where the grid has no data.
    land
        Distance to the first land (m), if there is any.
    cell
        Spacing of the grid from north to south (m).
    """

    towards: float
    distance: Floats
    depth: Floats
    land: float | None
    cell: float


def distance_and_bearing(start: Position, end: Position) -> tuple[float, float]:
    """Return the distance (m) along a great circle, and its bearing at the start (degrees clockwise from north)."""
    lat1, lon1 = np.radians(start)
    lat2, lon2 = np.radians(end)
    # These are the components of the end's position, in the directions that an observer at the start has.
    east = np.cos(lat2) * np.sin(lon2 - lon1)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    up = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    distance = EARTH_RADIUS * np.arctan2(np.hypot(east, north), up)
    bearing = np.degrees(np.arctan2(east, north)) % 360
    return float(distance), float(bearing)


def _great_circle(start: Position, bearing: float, distance: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and the longitudes at these distances (m) along a great circle."""
    lat, lon = np.radians(start)
    course = np.radians(bearing)
    arc = distance / EARTH_RADIUS
    sin_lat = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(course)
    lon_change = np.arctan2(np.sin(course) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sin_lat)
    return np.degrees(np.arcsin(sin_lat.clip(-1, 1))), np.degrees(lon + lon_change)


def site_depth(grid: SeabedGrid, at: Position) -> float:
    """Return the water depth (m) at the site. A site that is not in the water raises InputError."""
    lat, lon = at
    site = f"{grid.source}: the site at latitude {lat:g} and longitude {lon:g}"
    if not grid.covers(lat, lon):
        raise InputError(
            f"{site} is off the grid, which covers {grid.describe_extent()}. "
            "Give the latitude first. South and west are negative."
        )
    depth = float(grid.depth(lat, lon))
    if np.isnan(depth):
        raise InputError(f"{site} is where the grid has no data. Move the site, or use another grid.")
    if depth <= 0:
        raise InputError(
            f"{site} is on land, {abs(depth):.0f} m above the sea. "
            "Check the position, and that the grid gives elevation, which is negative under water."
        )
    return depth


def _round_step(max_step: float) -> float:
    """Return the largest step of 1, 2 or 5 times a power of ten that is at most `max_step`."""
    decade = 10 ** np.floor(np.log10(max_step))
    return float(max(factor * decade for factor in (1, 2, 5) if factor * decade <= max_step * (1 + 1e-9)))


def cut_seabed(grid: SeabedGrid, at: Position, towards: float) -> WithNotices[SeabedCut]:
    """Follow a great circle from the site, with at least four steps in each cell of the grid."""
    cell = float(np.radians(np.median(np.diff(grid.lat))) * EARTH_RADIUS)
    step = _round_step(cell / 4)
    distance = step * np.arange(min(int(MAX_CUT_LENGTH / step), _MAX_CUT_STEPS) + 1)
    lat, lon = _great_circle(at, towards, distance)
    before_edge = np.logical_and.accumulate(grid.covers(lat, lon))
    distance = distance[before_edge]
    depth = grid.depth(lat[before_edge], lon[before_edge])

    notices = []
    land = None
    dry = np.flatnonzero(depth <= 0)
    if dry.size:
        shore = dry[0]
        fraction_on_land = np.nan_to_num(depth[shore] / (depth[shore] - depth[shore - 1]))
        land = float(distance[shore] - step * fraction_on_land)
        message = (
            f"Towards {towards:g}°, the cut meets land {land / 1000:.1f} km from the site. Swell from beyond it cannot "
            "come in a straight line."
        )
        notices.append(Notice("land_in_the_way", message))
    unknown = np.flatnonzero(np.isnan(depth))
    if unknown.size:
        message = (
            f"The grid has no data for {100 * unknown.size / depth.size:.0f} % of the cut, first at "
            f"{distance[unknown[0]] / 1000:.1f} km. There may be land."
        )
        notices.append(Notice("seabed_gaps", message))
    return SeabedCut(towards, distance, depth, land, cell), notices
