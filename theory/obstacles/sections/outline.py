"""A section's shape: the part of it that is wet, and what still water does to that."""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Floats, InputError

Points = tuple[tuple[float, float], ...]
# A round corner is this many straight pieces, which miss its area by 0.2 % of the radius squared.
_ARC_PIECES = 12
# Points this close (m) are the same, and a point this close to the surface or the bed is on it.
NEAR = 1e-6


def rounded_box(length: float, draft: float, bilge: float = 0.0) -> Points:
    """The wet outline of a box through the surface, whose two lower corners have the radius `bilge`."""
    angle = np.linspace(0, np.pi / 2, _ARC_PIECES + 1)
    x, z = length / 2 - bilge * (1 - np.sin(angle)), bilge * (1 - np.cos(angle)) - draft
    half = [*zip(x.tolist(), z.tolist(), strict=True), (length / 2, 0.0)]
    return tuple(dict.fromkeys([*((-x, z) for x, z in half[::-1]), *half]))


def cross(a: Floats, b: Floats) -> Floats:
    """Of vectors (x, z) along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def distances(points: Floats, edges: Floats) -> Floats:
    """(point, edge): from each point to the nearest point of each edge."""
    along, away = edges[:, 1] - edges[:, 0], points[:, None] - edges[:, 0]
    share = np.clip((away * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    return np.hypot(*np.moveaxis(away - share[..., None] * along, 2, 0))


def _check_simple(edges: Floats) -> None:
    """Edges may meet only end to end, and two at a time."""
    start, along = edges[:, 0], edges[:, 1] - edges[:, 0]
    sides = [cross(along[:, None], edges[None, :, end] - start[:, None]) for end in (0, 1)]
    straddles = sides[0] * sides[1] < -(NEAR**4)
    touched = (distances(edges.reshape(-1, 2), edges) < NEAR).sum(axis=1) > 2
    if (crossing := np.argwhere(straddles & straddles.T)).size or touched.any():
        x, z = edges[crossing[0, 0]].mean(axis=0) if crossing.size else edges.reshape(-1, 2)[np.argmax(touched)]
        raise InputError(
            f"The outline crosses or touches itself near x = {x:.3g} m, z = {z:.3g} m. "
            "List its points in order, going round the section once."
        )


def wet_edges(outline: Points, depth: float) -> Floats:
    """(edge, end, 2): what lies between the surface and the bed, clockwise, so that the water is on the left."""
    points = np.array(outline, dtype=float)
    points[np.abs(points[:, 1]) < NEAR, 1] = 0
    points[np.abs(points[:, 1] + depth) < NEAR, 1] = -depth
    if (lowest := points[:, 1].min()) < -depth:
        raise InputError(
            f"The outline goes down to z = {lowest:g} m, but the bed is at {-depth:g} m. "
            "Give z in metres, upwards from still water."
        )
    edges = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
    edges = edges[(edges[..., 1].min(axis=1) < 0) & (edges[..., 1].max(axis=1) > -depth)]
    for end in (0, 1):
        own, other = edges[dry := edges[:, end, 1] > 0, end], edges[dry, 1 - end]
        edges[dry, end] = (own + (other - own) * own[:, 1:] / (own[:, 1:] - other[:, 1:])) * [1, 0]
    edges = edges[np.hypot(*(edges[:, 1] - edges[:, 0]).T) > NEAR]
    if edges.size:
        _check_simple(edges)
    area = float(np.sum(edges[..., 0].mean(axis=1) * (edges[:, 1, 1] - edges[:, 0, 1])))
    if abs(area) < NEAR**1.5:
        raise InputError("The outline has no area under water. Give z in metres, with negative values under water.")
    return edges[::-1, ::-1] if area > 0 else edges


def whole_area(outline: Points) -> float:
    """Wet and dry."""
    points = np.array(outline)
    return abs(float(cross(points, np.roll(points, -1, axis=0)).sum())) / 2


def waterline(edges: Floats) -> Floats:
    """(hull, 2): x of the front and the back of each part that pierces the surface."""
    ends = edges.reshape(-1, 2)
    return np.sort(ends[ends[:, 1] == 0, 0]).reshape(-1, 2)


@dataclass(frozen=True)
class Buoyancy:
    """The displaced `area` and its `centre`; and the waterline's length, and its moments about that centre."""

    area: float
    centre: tuple[float, float]
    plane: tuple[float, float, float]


def buoyancy(edges: Floats) -> Buoyancy:
    """By integrals of x dz round the outline, to which the surface and the bed add nothing."""
    places = edges.mean(axis=1) + np.multiply.outer([-1, 1], edges[:, 1] - edges[:, 0]) / np.sqrt(12)  # Gauss's two
    x, z, weight = places[..., 0], places[..., 1], (edges[:, 0, 1] - edges[:, 1, 1]) / 2
    area = float(np.sum(x * weight))
    centre = float(np.sum(x * x / 2 * weight)) / area, float(np.sum(x * z * weight)) / area
    length, first, second = (float(np.diff((waterline(edges) - centre[0]) ** n).sum()) / n for n in (1, 2, 3))
    return Buoyancy(area, centre, (length, first, second))
