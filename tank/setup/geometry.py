"""The tank file's coastal structures, as theory needs them.

What follows from the flume's shape: where waves are scattered, and how long they take to get there.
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
from .model import Tank
from .structure import Body


def depth_at_toe(tank: Tank) -> float:
    """In front of the structure; with none, the flume's."""
    bare = tank.model_copy(update={"structure": None})
    return float(bare.depth_at(tank.structure.faces[0] - 1e-9)) if tank.structure else tank.depth


def crest_freeboard(tank: Tank) -> float | None:
    """How high the crest is above still water, if the structure has one."""
    if not (structure := tank.structure) or structure.kind not in ("mound", "wall") or structure.height is None:
        return structure and structure.freeboard
    return round(structure.height - depth_at_toe(tank), 9)


def coastal_structure(tank: Tank) -> CoastalStructure | None:
    """None for any other structure."""
    if not (structure := tank.structure):
        return None

    def given(*keys: str) -> dict[str, Any]:
        return {key: value for key in keys if (value := getattr(structure, key)) is not None}

    if structure.kind == "porous":
        return PorousBlock(**given("length", "porosity", "grain", "wall_behind", "laminar", "turbulent"))
    if structure.kind == "vegetation":
        sizes = given("length", "stems", "stem_width", "drag")
        return Canopy(start=structure.faces[0], base=structure.base or 0.0, top=structure.height or 0.0, **sizes)
    if structure.y:
        own = given("reflection", "transmission", "gap", "draft", "length")
        probes = tuple((probe.name, probe.x, probe.y) for probe in tank.probes)
        return Breakwater(structure.x, structure.y, **own, probes=probes)
    if (freeboard := crest_freeboard(tank)) is None:
        return None
    if structure.kind == "mound":
        return Mound(freeboard=freeboard, **given("length", "slope", "permeable", "roughness"))
    return VerticalWall(freeboard) if structure.kind == "wall" else ConverterRamp(freeboard, tank.density)


if TYPE_CHECKING:
    from ...theory.obstacles.sections.body import Section

UPSTREAM, OVER, DOWNSTREAM = "upstream", "over", "downstream"
# Positions are written to the millimetre; this only absorbs rounding in centre ± length/2.
_ROUNDING = 1e-9
# A bed no steeper than this lets waves shoal, and sends next to nothing back (Baldock and Simmonds used 1:10).
GENTLE = 0.101


def obstacle_span(tank: Tank) -> tuple[float, float] | None:
    """x of the first and last change of structure or depth; None in an empty, level flume."""
    edges = [x for (x1, h1), (x2, h2) in pairwise(tank.bed) if h1 != h2 for x in (x1, x2)]
    if tank.structure:
        edges += tank.structure.faces
    return (min(edges), max(edges)) if edges else None


def obstacle_centre(tank: Tank) -> float:
    """x of the middle of the structure, or else of the uneven bed; zero in an empty, level flume."""
    return tank.structure.x if tank.structure else float(np.mean(obstacle_span(tank) or 0.0))


def bed_depth(tank: Tank, x: ArrayLike) -> Values:
    """Still-water depth (m) over the bed alone, as if no structure stood on it."""
    return tank.model_copy(update={"structure": None}).depth_at(x)


def reflector_positions(tank: Tank) -> list[float]:
    """x of each place where a structure, or a bed that is not gentle, begins."""
    steep = [x1 for (x1, h1), (x2, h2) in pairwise(tank.bed) if abs(h2 - h1) > GENTLE * (x2 - x1)]
    return sorted([*steep, *(tank.structure.faces if tank.structure else ())])


def foreshore_span(tank: Tank) -> tuple[float, float] | None:
    """The gentle bed that the waves cross first: up to the structure or, with none, until it turns or levels out."""
    if (span := obstacle_span(tank)) is None:
        return None
    ends = [*reflector_positions(tank), span[1]]
    if not tank.structure:
        slopes = [(x1, np.sign(h2 - h1)) for (x1, h1), (_, h2) in pairwise(tank.bed) if x1 >= span[0]]
        ends += [x for x, sign in slopes if sign != slopes[0][1]]
    return (span[0], min(ends)) if min(ends) > span[0] + _ROUNDING else None


def ends_at_a_wall(tank: Tank) -> bool:
    """Whether nothing passes the structure."""
    return tank.structure is not None and (tank.structure.kind == "wall" or bool(tank.structure.wall_behind))


def is_symmetric(tank: Tank) -> bool:
    """Whether the structure is known to treat waves from either side alike. A slope or a current spoils that."""
    structure = tank.structure
    if structure is None or tank.current or obstacle_span(tank) != structure.faces:
        return False
    if structure.outline:
        wet = {(round(x, 6), round(z, 6)) for x, z in structure.outline}
        return wet == {(-x, z) for x, z in wet}
    return bool(structure.symmetric) or structure.kind in ("block", "barrier", "section", "porous", "mound")


def flume_extent(tank: Tank) -> tuple[float, float]:
    """The range of x worth drawing."""
    if tank.length:
        return 0.0, tank.length
    places = [probe.x for probe in tank.probes] + list(obstacle_span(tank) or []) or [0.0]
    margin = max(0.08 * float(np.ptp(places)), tank.depth)
    return min(places) - margin, max(places) + margin


def body_width(tank: Tank) -> float | None:
    """Across the flume. A section is taken to fill it, unless [body] says otherwise."""
    fills = tank.structure and tank.structure.kind != "other"
    return (tank.body and tank.body.width) or (tank.width if fills else None)


def body_section(tank: Tank) -> "Section | None":
    """A section as theory needs it; or a barrier, if it has a [body]. With no width given, it is a metre wide."""
    structure, body = tank.structure, tank.body or Body()
    if not structure or not (
        structure.kind == "section" or (structure.kind == "barrier" and tank.body and structure.length)
    ):
        return None
    from ...theory.obstacles.sections.body import Section  # which no other structure needs
    from ...theory.obstacles.sections.outline import rounded_box

    outline = structure.outline or rounded_box(structure.length or 0, structure.draft or 0, structure.bilge or 0)
    return Section(outline, structure.x, body_width(tank) or 1.0, tank.density, **body.model_dump(exclude={"width"}))


def structure_outline(tank: Tank) -> Floats | None:
    """x and z of a structure that is neither a part of the bed nor a plain rectangle, for drawing."""
    if not (structure := tank.structure):
        return None
    if structure.kind == "section" and (section := body_section(tank)):
        x, z = np.transpose(section.outline)  # one that ends at the surface is given some freeboard
        return np.array([x + section.x, np.where((z == 0) & (z.max() == 0), -0.4 * z.min(), z)])
    if not coastal_structure(tank) or structure.kind == "barrier":
        return None
    (front, back), bed = structure.faces, -depth_at_toe(tank)
    low = -structure.draft if structure.draft else bed + (structure.base or 0)
    top, inset = bed + (structure.height or -1.15 * bed), (structure.slope or 0) * (structure.height or 0)
    back = max(back, front + 0.004 * float(np.ptp(flume_extent(tank))))
    return np.array([[front, front + inset, back - inset, back], [low, top, top, low]])


def build_obstacle(tank: Tank) -> Obstacle | None:
    """The bed and the structure as theory needs them; None for a structure that theory does not know."""
    points, structure = list(tank.bed or [(0.0, tank.depth)]), tank.structure
    if structure is None:
        return Obstacle(tuple(points))
    front, back = structure.faces
    if (coastal := coastal_structure(tank)) and structure.kind != "barrier":
        up_to_the_toe = [point for point in points if point[0] < front] + [(front, depth_at_toe(tank))]
        return Obstacle(tuple(up_to_the_toe), coastal=coastal)
    if structure.kind in ("other", "wall"):
        return None
    if (section := body_section(tank)) and (structure.kind == "section" or section.free):
        return Obstacle(tuple(points), section=section)
    if structure.kind == "barrier":
        return Obstacle(tuple(points), (front, back, structure.draft or 0.0), section, coastal)
    bed, height = Obstacle(tuple(points)), structure.height or 0.0
    faces = [(front, bed.depth_at(front)), (front, bed.depth_at(front) - height)]
    if structure.kind == "step":
        beyond = [(x, depth - height) for x, depth in points if x > front]
    else:
        beyond = [(x, depth - height) for x, depth in points if front < x < back]
        beyond += [(back, bed.depth_at(back) - height), (back, bed.depth_at(back))]
        beyond += [(x, depth) for x, depth in points if x > back]
    return Obstacle((*((x, depth) for x, depth in points if x < front), *faces, *beyond))


def side_of_obstacle(tank: Tank, x: float) -> str:
    """Whether x is before, over or behind the obstacle. In an empty flume every x is upstream."""
    span = obstacle_span(tank)
    if span is None or x < span[0] - _ROUNDING or (x <= span[0] + _ROUNDING and foreshore_span(tank)):
        return UPSTREAM
    return DOWNSTREAM if x > span[1] + _ROUNDING else OVER


def current_at(tank: Tank, depth: Values) -> Values:
    """The current where the water is this deep: the discharge is the same all along."""
    return tank.current * tank.depth / depth


@dataclass(frozen=True)
class Arrivals:
    """Seconds that a train's front takes from x = 0 to a probe, by each path; None where there is no such path."""

    direct: float
    reflected_first: float | None  # back from the obstacle's front
    reflected_last: float | None  # back from the far end of a submerged obstacle
    beach: float | None
    re_reflected: float | None  # reflected by the obstacle, or else the beach, and then by the wavemaker


class ArrivalTimes:
    """When a train of one period, and each of its echoes, gets to any x."""

    def __init__(self, tank: Tank, period: float) -> None:
        self.tank = tank
        self.span = obstacle_span(tank)
        if self.span and tank.structure:  # a foreshore only leads the waves to what reflects them
            self.span = reflector_positions(tank)[0], self.span[1]
        ends = [0.0, tank.length or 0.0, *(self.span or ()), *(probe.x for probe in tank.probes)]
        uneven = tank.bed or (tank.structure and tank.structure.height)
        self._x = np.linspace(min(ends) - 1, max(ends) + 1, 1000 if uneven else 2)
        depths, which = np.unique(tank.depth_at((self._x[1:] + self._x[:-1]) / 2), return_inverse=True)
        self._clocks = []
        for direction in (1, -1):
            omega, current = 2 * np.pi / period, direction * current_at(tank, depths)
            k = wavenumber_or_nan(omega, depths, current, tank.gravity)
            speed = intrinsic_group_velocity(k, depths, tank.gravity) + current
            # A blocked wave never arrives; a finite stand-in keeps differences of the sums defined.
            slowness = np.where(np.isnan(speed), 1e9, 1 / speed)[which]
            self._clocks.append(np.concatenate([[0], np.cumsum(slowness * np.diff(self._x))]))

    def between(self, start: float, end: float) -> float:
        """Seconds for wave energy to go from `start` to `end`, in either direction: the integral of dx/cg."""
        x, clock = self._x, self._clocks[end < start]
        step = (x[-1] - x[0]) / (x.size - 1)

        def at(place: float) -> float:
            cell = min(max(int((place - x[0]) // step), 0), x.size - 2)  # the bed is level past the table's ends
            return clock[cell] + (clock[cell + 1] - clock[cell]) * (place - x[cell]) / step

        return float(abs(at(end) - at(start)))

    def arrivals(self, x: float) -> Arrivals:
        """The beach's echo is timed only when the tank's length is known."""
        direct, first, last, beach, again = self.direct(x), None, None, None, None
        if self.span and x < self.span[1]:
            opaque = self.tank.structure and not self.tank.bed and self.tank.structure.kind != "block"
            first = direct + self._round_trip(x, max(x, self.span[0]))
            last = first if opaque else direct + self._round_trip(x, self.span[1])
        if self.tank.length and not ends_at_a_wall(self.tank):
            beach = direct + self._round_trip(x, self.tank.length)
        if mirror := self._mirror():
            again = direct + self._round_trip(0, mirror)
        return Arrivals(direct, first, last, beach, again)

    def _mirror(self) -> float | None:
        """Where the first reflection of any size starts: a sloping bed sends little back from its toe."""
        if self.tank.structure:
            return max(self.tank.structure.faces[0], 0)
        if self.span:
            return max(max(self.tank.bed, key=lambda point: abs(point[1] - self.tank.depth))[0], 0)
        return self.tank.length

    def direct(self, x: float) -> float:
        """Seconds from x = 0 to x with the waves; negative before x = 0."""
        return self.between(0, x) if x >= 0 else -self.between(x, 0)

    def _round_trip(self, near: float, far: float) -> float:
        return self.between(near, far) + self.between(far, near)
