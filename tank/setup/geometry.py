"""The geometry of the flume: where the obstacle is, how theory describes it, and when the waves reach each place.

The *obstacle* is everything that scatters waves, which is the structure together with any change in the bed.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, Values
from ...theory import Obstacle
from ...theory.obstacles.obstacle import (
    Breakwater,
    Canopy,
    CoastalStructure,
    ConverterRamp,
    Mound,
    PorousBlock,
    VerticalWall,
)
from ...theory.waves.dispersion import intrinsic_group_velocity, wavenumber_or_nan
from .model import POSITION_TOLERANCE_M, Tank
from .structure import Body, Structure
from .toml_table import without_none

if TYPE_CHECKING:
    from ...theory.obstacles.sections.body import Section

UPSTREAM = "upstream"
OVER = "over"
DOWNSTREAM = "downstream"
# Waves shoal on a bed that is no steeper than this, and are hardly reflected (Baldock and Simmonds used 1:10).
MAX_GENTLE_SLOPE = 0.101
# Travel times over an uneven bed are integrated on this many points.
_TRAVEL_GRID_POINTS = 1000
# A wave that a current blocks never arrives. This finite slowness (s/m) keeps differences of travel times defined.
_BLOCKED_SLOWNESS = 1e9

_BedPoints = list[tuple[float, float]]


# Positions and depths


def bed_depth(tank: Tank, x: ArrayLike) -> Values:
    """Return the still-water depth (m) over the bed alone, as if no structure stood on it."""
    return tank.bed_depth_at(x)


def depth_at_toe(tank: Tank) -> float:
    """Return the depth (m) just upstream of the structure, or the flume's depth if there is no structure."""
    if not tank.structure:
        return tank.depth
    return float(tank.bed_depth_at(tank.structure.faces[0] - POSITION_TOLERANCE_M))


def crest_freeboard(tank: Tank) -> float | None:
    """Return the height (m) of the structure's crest above still water, or None if that is not known."""
    structure = tank.structure
    if not structure:
        return None
    if structure.kind in ("mound", "wall") and structure.height is not None:
        return round(structure.height - depth_at_toe(tank), 9)
    return structure.freeboard


def current_at(tank: Tank, depth: Values) -> Values:
    """Return the current (m/s) where the water has this depth (m). The discharge is the same along the flume."""
    return tank.current * tank.depth / depth


def obstacle_span(tank: Tank) -> tuple[float, float] | None:
    """Return the x (m) of the start and the end of the obstacle, or None in an empty, level flume."""
    edges = []
    for (start, start_depth), (end, end_depth) in pairwise(tank.bed):
        if start_depth != end_depth:
            edges += [start, end]
    if tank.structure:
        edges += tank.structure.faces
    return (min(edges), max(edges)) if edges else None


def obstacle_centre(tank: Tank) -> float:
    """Return the x (m) of the structure, or else of the middle of the uneven bed. It is zero if there is neither."""
    if tank.structure:
        return tank.structure.x
    return float(np.mean(obstacle_span(tank) or 0.0))


def reflector_positions(tank: Tank) -> list[float]:
    """Return, in order, the x (m) of the structure's faces and of the start of each steep part of the bed."""
    positions = list(tank.structure.faces) if tank.structure else []
    for (start, start_depth), (end, end_depth) in pairwise(tank.bed):
        if abs(end_depth - start_depth) > MAX_GENTLE_SLOPE * (end - start):
            positions.append(start)
    return sorted(positions)


def foreshore_span(tank: Tank) -> tuple[float, float] | None:
    """Return the range of x (m) of the gentle slope that the waves cross first, or None if there is none.

    It ends at the first reflector. Without a structure, it also ends where the bed levels out or turns.
    """
    span = obstacle_span(tank)
    if span is None:
        return None
    start, end = span
    end = min([end, *reflector_positions(tank)])
    if not tank.structure:
        x, depth = np.transpose([point for point in tank.bed if point[0] >= start])
        slope_signs = np.sign(np.diff(depth))
        turning_points = x[:-1][slope_signs != slope_signs[0]]
        end = min([end, *turning_points.tolist()])
    return (start, end) if end > start + POSITION_TOLERANCE_M else None


def side_of_obstacle(tank: Tank, x: float) -> str:
    """Return whether x (m) is `UPSTREAM` of the obstacle, `OVER` it or `DOWNSTREAM` of it.

    In an empty flume, every x is upstream. So is the toe of a foreshore.
    """
    span = obstacle_span(tank)
    if span is None:
        return UPSTREAM
    start, end = span
    if x < start - POSITION_TOLERANCE_M:
        return UPSTREAM
    if x <= start + POSITION_TOLERANCE_M and foreshore_span(tank):
        return UPSTREAM
    return DOWNSTREAM if x > end + POSITION_TOLERANCE_M else OVER


def ends_at_a_wall(tank: Tank) -> bool:
    """Return whether the structure lets no waves pass."""
    structure = tank.structure
    return structure is not None and (structure.kind == "wall" or bool(structure.wall_behind))


def is_symmetric(tank: Tank) -> bool:
    """Return whether the obstacle is known to scatter waves from both sides alike. A slope or a current spoils that."""
    structure = tank.structure
    if structure is None or tank.current or obstacle_span(tank) != structure.faces:
        return False
    if structure.outline:
        corners = {(round(x, 6), round(z, 6)) for x, z in structure.outline}
        return corners == {(-x, z) for x, z in corners}
    return bool(structure.symmetric) or structure.kind in ("block", "barrier", "section", "porous", "mound")


def body_width(tank: Tank) -> float | None:
    """Return the structure's width (m) across the flume. Unless [body] gives it, a known kind fills the flume."""
    if tank.body and tank.body.width:
        return tank.body.width
    return tank.width if tank.structure and tank.structure.kind != "other" else None


# The obstacle, as the theory package describes it


def _given_keys(structure: Structure, *keys: str) -> dict[str, Any]:
    return without_none({key: getattr(structure, key) for key in keys})


def coastal_structure(tank: Tank) -> CoastalStructure | None:
    """Return the structure as the models of coastal structures need it, or None if it is of another kind."""
    structure = tank.structure
    if not structure:
        return None
    if structure.kind == "porous":
        return PorousBlock(
            **_given_keys(structure, "length", "porosity", "grain", "wall_behind", "laminar", "turbulent")
        )
    if structure.kind == "vegetation":
        keys = _given_keys(structure, "length", "stems", "stem_width", "drag")
        return Canopy(start=structure.faces[0], base=structure.base or 0.0, top=structure.height or 0.0, **keys)
    if structure.y:
        keys = _given_keys(structure, "reflection", "transmission", "gap", "draft", "length")
        probes = tuple((probe.name, probe.x, probe.y) for probe in tank.probes)
        return Breakwater(structure.x, structure.y, **keys, probes=probes)
    freeboard = crest_freeboard(tank)
    if freeboard is None:
        return None
    if structure.kind == "mound":
        return Mound(freeboard=freeboard, **_given_keys(structure, "length", "slope", "permeable", "roughness"))
    if structure.kind == "wall":
        return VerticalWall(freeboard)
    return ConverterRamp(freeboard, tank.density)


def body_section(tank: Tank) -> "Section | None":
    """Return a section, or a barrier that has a [body], as theory needs it. The default width is one metre."""
    structure = tank.structure
    if not structure:
        return None
    is_barrier_with_body = structure.kind == "barrier" and tank.body and structure.length
    if structure.kind != "section" and not is_barrier_with_body:
        return None
    # These are imported here, because no other structure needs them.
    from ...theory.obstacles.sections.body import Section
    from ...theory.obstacles.sections.outline import rounded_box

    outline = structure.outline or rounded_box(structure.length or 0, structure.draft or 0, structure.bilge or 0)
    body_keys = (tank.body or Body()).model_dump(exclude={"width"})
    return Section(outline, structure.x, body_width(tank) or 1.0, tank.density, **body_keys)


def _bed_with_block(points: _BedPoints, structure: Structure) -> _BedPoints:
    """Return the points (x, depth) of the bed with a block or a step standing on it."""
    bed = Obstacle(tuple(points))
    start, end = structure.faces
    height = structure.height or 0.0
    profile = [(x, depth) for x, depth in points if x < start]
    profile += [(start, bed.depth_at(start)), (start, bed.depth_at(start) - height)]
    if structure.kind == "step":
        return profile + [(x, depth - height) for x, depth in points if x > start]
    profile += [(x, depth - height) for x, depth in points if start < x < end]
    profile += [(end, bed.depth_at(end) - height), (end, bed.depth_at(end))]
    return profile + [(x, depth) for x, depth in points if x > end]


def build_obstacle(tank: Tank) -> Obstacle | None:
    """Return the bed and the structure as theory needs them, or None if theory has no model of the structure."""
    points = list(tank.bed or [(0.0, tank.depth)])
    structure = tank.structure
    if structure is None:
        return Obstacle(tuple(points))
    start, end = structure.faces
    coastal = coastal_structure(tank)
    if coastal and structure.kind != "barrier":
        foreshore = [(x, depth) for x, depth in points if x < start]
        return Obstacle((*foreshore, (start, depth_at_toe(tank))), coastal=coastal)
    if structure.kind in ("other", "wall"):
        return None
    section = body_section(tank)
    if section and (structure.kind == "section" or section.free):
        return Obstacle(tuple(points), section=section)
    if structure.kind == "barrier":
        return Obstacle(tuple(points), (start, end, structure.draft or 0.0), section, coastal)
    return Obstacle(tuple(_bed_with_block(points, structure)))


# Shapes for drawings


def flume_extent(tank: Tank) -> tuple[float, float]:
    """Return the range of x (m) that a drawing of the flume should show."""
    if tank.length:
        return 0.0, tank.length
    positions = [probe.x for probe in tank.probes] + list(obstacle_span(tank) or [])
    positions = positions or [0.0]
    margin = max(0.08 * float(np.ptp(positions)), tank.depth)
    return min(positions) - margin, max(positions) + margin


def structure_outline(tank: Tank) -> Floats | None:
    """Return the rows x and z (m) of the structure's corners, or None for a part of the bed or a plain rectangle."""
    structure = tank.structure
    if not structure:
        return None
    section = body_section(tank) if structure.kind == "section" else None
    if section:
        x, z = np.transpose(section.outline)
        if z.max() == 0:  # An outline that ends at the surface is drawn with some freeboard.
            z = np.where(z == 0, -0.4 * z.min(), z)
        return np.array([x + section.x, z])
    if not coastal_structure(tank) or structure.kind == "barrier":
        return None
    depth = depth_at_toe(tank)
    bottom = -structure.draft if structure.draft else (structure.base or 0) - depth
    top = (structure.height or 1.15 * depth) - depth
    slope_length = (structure.slope or 0) * (structure.height or 0)
    start, end = structure.faces
    min_visible_length = 0.004 * float(np.ptp(flume_extent(tank)))
    end = max(end, start + min_visible_length)
    return np.array([[start, start + slope_length, end - slope_length, end], [bottom, top, top, bottom]])


# Travel times


@dataclass(frozen=True)
class Arrivals:
    """The times (s) in which the front of a wave train travels from x = 0 to one place, by each path.

    A time is None if there is no such path.

    Attributes
    ----------
    direct
        The waves come straight from the wavemaker.
    reflected_first
        They are reflected by the upstream end of the obstacle.
    reflected_last
        They are reflected by the downstream end of a submerged obstacle.
    beach
        They are reflected by the beach. This time is known only if the tank's length is.
    re_reflected
        They are reflected by the obstacle, or else by the beach, and then by the wavemaker.
    """

    direct: float
    reflected_first: float | None
    reflected_last: float | None
    beach: float | None
    re_reflected: float | None


class ArrivalTimes:
    """The times at which a wave train of one period, and each of its reflections, reaches any x.

    Wave energy travels at the group velocity cg of linear theory, plus the current U. So the travel time is the
    integral of dx / (cg + U), where U is negative for waves that run against the current.
    """

    def __init__(self, tank: Tank, period: float) -> None:
        self.tank = tank
        self.span = obstacle_span(tank)
        if self.span and tank.structure:  # A foreshore reflects nothing. It only leads the waves to the structure.
            self.span = reflector_positions(tank)[0], self.span[1]
        positions = [0.0, tank.length or 0.0, *(self.span or ()), *(probe.x for probe in tank.probes)]
        is_uneven = tank.bed or (tank.structure and tank.structure.height)
        self._grid = np.linspace(min(positions) - 1, max(positions) + 1, _TRAVEL_GRID_POINTS if is_uneven else 2)
        cell_centres = (self._grid[1:] + self._grid[:-1]) / 2
        depths, depth_of_cell = np.unique(tank.depth_at(cell_centres), return_inverse=True)

        def cumulative_time(direction: int) -> Floats:
            current = direction * current_at(tank, depths)
            k = wavenumber_or_nan(2 * np.pi / period, depths, current, tank.gravity)
            speed = intrinsic_group_velocity(k, depths, tank.gravity) + current
            slowness = np.where(np.isnan(speed), _BLOCKED_SLOWNESS, 1 / speed)
            return np.concatenate([[0], np.cumsum(slowness[depth_of_cell] * np.diff(self._grid))])

        self._downstream_times = cumulative_time(+1)
        self._upstream_times = cumulative_time(-1)

    def between(self, start: float, end: float) -> float:
        """Return the time (s) in which wave energy travels from `start` to `end` (m), in either direction."""
        times = self._upstream_times if end < start else self._downstream_times
        return float(abs(self._time_at(end, times) - self._time_at(start, times)))

    def direct(self, x: float) -> float:
        """Return the time (s) in which the waves travel from x = 0 to `x` (m). It is negative for a negative x."""
        return self.between(0, x) if x >= 0 else -self.between(x, 0)

    def arrivals(self, x: float) -> Arrivals:
        """Return the times at which the waves and their reflections reach `x` (m)."""
        tank = self.tank
        direct = self.direct(x)
        reflected_first = reflected_last = beach = re_reflected = None
        if self.span and x < self.span[1]:
            start, end = self.span
            reflected_first = direct + self._round_trip(x, max(x, start))
            reflects_only_at_its_face = tank.structure and not tank.bed and tank.structure.kind != "block"
            reflected_last = reflected_first if reflects_only_at_its_face else direct + self._round_trip(x, end)
        if tank.length and not ends_at_a_wall(tank):
            beach = direct + self._round_trip(x, tank.length)
        reflector = self._main_reflector()
        if reflector:
            re_reflected = direct + self._round_trip(0, reflector)
        return Arrivals(direct, reflected_first, reflected_last, beach, re_reflected)

    def _time_at(self, x: float, times: Floats) -> float:
        """Interpolate the cumulative `times` at x. Beyond the grid they are extrapolated, because the bed is level."""
        grid = self._grid
        step = (grid[-1] - grid[0]) / (grid.size - 1)
        cell = int((x - grid[0]) // step)
        cell = min(max(cell, 0), grid.size - 2)
        return times[cell] + (times[cell + 1] - times[cell]) * (x - grid[cell]) / step

    def _round_trip(self, near: float, far: float) -> float:
        return self.between(near, far) + self.between(far, near)

    def _main_reflector(self) -> float | None:
        """Return the x (m) at which the first sizeable reflection starts.

        A sloping bed reflects little at its toe, so its reflector is where the depth differs most from the flume's.
        """
        tank = self.tank
        if tank.structure:
            return max(tank.structure.faces[0], 0)
        if self.span:
            x, _ = max(tank.bed, key=lambda point: abs(point[1] - tank.depth))
            return max(x, 0)
        return tank.length
