"""The shape of a section: the part of it that is wet, and the buoyancy of that part.

A point is (x, z) in metres, with z upwards from still water. An array of edges has the axes (edge, end, x or z).
"""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Floats, InputError

Points = tuple[tuple[float, float], ...]
# A round corner is made of this many straight pieces, which miss its area by 0.2 % of the radius squared.
_ARC_PIECES = 12
# Points this close (m) are the same, and a point this close to the surface or to the bed is on it.
POINT_TOLERANCE = 1e-6


def rounded_box(length: float, draft: float, bilge: float = 0.0) -> Points:
    """Return the wet outline of a box through the surface, whose two lower corners have the radius `bilge`."""
    angle = np.linspace(0, np.pi / 2, _ARC_PIECES + 1)
    arc_x = length / 2 - bilge * (1 - np.sin(angle))
    arc_z = bilge * (1 - np.cos(angle)) - draft
    back_half = [*zip(arc_x.tolist(), arc_z.tolist(), strict=True), (length / 2, 0.0)]
    front_half = [(-x, z) for x, z in reversed(back_half)]
    # The points of a square corner are all the same, and only one of them is kept.
    return tuple(dict.fromkeys(front_half + back_half))


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross product of vectors whose x and z lie along the last axis."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def distances_to_edges(points: Floats, edges: Floats) -> Floats:
    """Return the distance from each point (rows) to the nearest point of each edge (columns)."""
    along = edges[:, 1] - edges[:, 0]
    from_start = points[:, None] - edges[:, 0]
    fraction = np.clip((from_start * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    offset = from_start - fraction[..., None] * along
    return np.hypot(offset[..., 0], offset[..., 1])


def _check_no_crossing(edges: Floats) -> None:
    """Raise InputError unless the edges meet only end to end, and two at a time."""
    start = edges[:, 0]
    along = edges[:, 1] - start
    side_of_start = cross(along[:, None], edges[None, :, 0] - start[:, None])
    side_of_end = cross(along[:, None], edges[None, :, 1] - start[:, None])
    straddles = side_of_start * side_of_end < -(POINT_TOLERANCE**4)
    crossings = np.argwhere(straddles & straddles.T)
    ends = edges.reshape(-1, 2)
    touches_third_edge = (distances_to_edges(ends, edges) < POINT_TOLERANCE).sum(axis=1) > 2
    if crossings.size:
        x, z = edges[crossings[0, 0]].mean(axis=0)
    elif touches_third_edge.any():
        x, z = ends[np.argmax(touches_third_edge)]
    else:
        return
    raise InputError(
        f"The outline crosses or touches itself near x = {x:.3g} m, z = {z:.3g} m. "
        "List its points in order, going round the section once."
    )


def _cut_at_surface(edges: Floats) -> None:
    """Move each dry end along its edge, down to still water."""
    for end in (0, 1):
        is_dry = edges[:, end, 1] > 0
        dry = edges[is_dry, end]
        wet = edges[is_dry, 1 - end]
        at_surface = dry + (wet - dry) * dry[:, 1:] / (dry[:, 1:] - wet[:, 1:])
        at_surface[:, 1] = 0
        edges[is_dry, end] = at_surface


def wet_edges(outline: Points, depth: float) -> Floats:
    """Return the edges between the surface and the bed. They run clockwise, so that the water is on their left."""
    points = np.array(outline, dtype=float)
    z = points[:, 1]
    z[np.abs(z) < POINT_TOLERANCE] = 0
    z[np.abs(z + depth) < POINT_TOLERANCE] = -depth
    if z.min() < -depth:
        raise InputError(
            f"The outline goes down to z = {z.min():g} m, but the bed is at {-depth:g} m. "
            "Give z in metres, upwards from still water."
        )
    edges = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
    is_wet = (edges[..., 1].min(axis=1) < 0) & (edges[..., 1].max(axis=1) > -depth)
    edges = edges[is_wet]
    _cut_at_surface(edges)
    lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
    edges = edges[lengths > POINT_TOLERANCE]
    if edges.size:
        _check_no_crossing(edges)
    anticlockwise_area = float(np.sum(edges[..., 0].mean(axis=1) * (edges[:, 1, 1] - edges[:, 0, 1])))
    if abs(anticlockwise_area) < POINT_TOLERANCE**1.5:
        raise InputError("The outline has no area under water. Give z in metres, with negative values under water.")
    return edges[::-1, ::-1] if anticlockwise_area > 0 else edges


def outline_area(outline: Points) -> float:
    """Return the area (m²) of the whole outline, wet and dry."""
    points = np.array(outline)
    return abs(float(cross(points, np.roll(points, -1, axis=0)).sum())) / 2


def outline_size(points: Points | Floats) -> float:
    """Return the length or the height (m) of some points, whichever is greater."""
    return float(np.ptp(points, axis=0).max())


def waterline(edges: Floats) -> Floats:
    """Return a row for each hull that pierces the surface, with the x of its front and of its back."""
    ends = edges.reshape(-1, 2)
    return np.sort(ends[ends[:, 1] == 0, 0]).reshape(-1, 2)


@dataclass(frozen=True)
class Buoyancy:
    """The displaced `area` (m²) and its centre, and the length and the moments of the waterline about that centre."""

    area: float
    centre_x: float
    centre_z: float
    waterline_length: float
    first_moment: float
    second_moment: float


def buoyancy(edges: Floats) -> Buoyancy:
    """Find the buoyancy from integrals of x dz round the wet edges. The surface and the bed add nothing to those."""
    # Gauss's rule with two points on each edge is exact for these integrals.
    gauss_points = edges.mean(axis=1) + np.multiply.outer([-1, 1], edges[:, 1] - edges[:, 0]) / np.sqrt(12)
    x = gauss_points[..., 0]
    z = gauss_points[..., 1]
    weight = (edges[:, 0, 1] - edges[:, 1, 1]) / 2
    area = float(np.sum(x * weight))
    centre_x = float(np.sum(x * x / 2 * weight)) / area
    centre_z = float(np.sum(x * z * weight)) / area
    hull_ends = waterline(edges) - centre_x
    length, first_moment, second_moment = (float(np.diff(hull_ends**power).sum()) / power for power in (1, 2, 3))
    return Buoyancy(area, centre_x, centre_z, length, first_moment, second_moment)
