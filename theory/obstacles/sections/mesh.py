"""The panels round the water near a section: on the section, on the surface, and on a vertical line at each side.

The bed needs no panels, because it acts as a mirror. The lines can stand close to the section, because evanescent modes
may pass them too.
"""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Floats, Indices
from .outline import POINT_TOLERANCE, cross, distances_to_edges, outline_size, waterline

# These are the parts of the boundary. The last two are the vertical lines.
BODY, SURFACE, FRONT, BACK = range(4)
# There are this many panels in a wavelength near the surface, and this many in the section's own size.
PANELS_PER_WAVELENGTH = 60
PANELS_PER_SECTION_SIZE = 28
# At a square corner, a panel has this fraction of the usual length.
CORNER_PANEL_RATIO = 0.04
# Away from a corner, a panel grows by this fraction of its distance from the corner.
PANEL_GROWTH_RATE = 0.22
# The vertical lines stand this many depths from the section.
LINE_CLEARANCE_DEPTHS = 0.15
# If there would be more panels than this, all of them are made longer.
MAX_PANELS = 700


@dataclass(frozen=True, eq=False)
class PanelMesh:
    """Straight panels, each of which has the water on its left.

    `nodes` has a row (x, z) for each node. For each panel, `ends` has the numbers of its two nodes, and `parts` has the
    part of the boundary that it lies on.
    """

    nodes: Floats
    ends: Indices
    parts: Indices
    depth: float

    @property
    def edges(self) -> Floats:
        """Return the coordinates of the panels, with the axes (panel, end, x or z)."""
        return self.nodes[self.ends]


def _corners(edges: Floats, depth: float) -> tuple[Floats, Floats]:
    """Return the corners of the section, and the sharpness of each, which is 1 for a right angle.

    A place where the section meets the surface or the bed counts as a corner too.
    """
    along = edges[:, 1] - edges[:, 0]
    end_to_start = np.abs(edges[:, None, 1] - edges[None, :, 0]).sum(axis=2)
    next_along = along[np.argmin(end_to_start, axis=1)]
    has_next_edge = end_to_start.min(axis=1) < POINT_TOLERANCE
    turn = np.abs(np.arctan2(cross(along, next_along), (along * next_along).sum(axis=1)))
    sharpness = np.where(has_next_edge, turn / (np.pi / 2), 0.0)
    ends = edges.reshape(-1, 2)
    on_surface_or_bed = ends[(ends[:, 1] == 0) | (ends[:, 1] == -depth)]
    return np.vstack([edges[:, 1], on_surface_or_bed]), np.append(sharpness, np.full(len(on_surface_or_bed), 0.7))


def _target_lengths(points: Floats, parts: Indices, edges: Floats, depth: float, wavelength: float) -> Floats:
    """Return the length (m) that a panel should have at each point. It is the least of four limits."""
    size = outline_size(edges.reshape(-1, 2))
    usual_length = min(size / PANELS_PER_SECTION_SIZE, depth / 8)
    submergence = -points[:, 1]
    to_body = distances_to_edges(points, edges).min(axis=1)

    # Waves are shorter in the shallow water over a section, and they fade with depth.
    local_depth = np.select([parts == SURFACE, parts == BODY], [to_body, submergence], np.inf) + size / 50
    local_wavelength = np.minimum(wavelength, np.sqrt(2 * np.pi * wavelength * local_depth))
    by_waves = local_wavelength / PANELS_PER_WAVELENGTH * (1 + (2 * np.pi * submergence / wavelength) ** 2)

    corners, sharpness = _corners(edges, depth)
    refinement = CORNER_PANEL_RATIO ** np.minimum(sharpness, 1.2)
    refined_length = min(usual_length, 2 * wavelength / PANELS_PER_WAVELENGTH) * refinement
    at_corners = np.where(sharpness > 0.2, refined_length, usual_length)
    to_corners = np.linalg.norm(points[:, None] - corners, axis=2)
    by_corners = (at_corners + PANEL_GROWTH_RATE * to_corners).min(axis=1)

    by_body = usual_length + 0.1 * to_body
    by_depth = np.full(len(points), depth / 25)
    return np.minimum.reduce([by_waves, by_corners, by_body, by_depth])


def _boundary(edges: Floats, depth: float) -> tuple[Floats, Indices]:
    """Return the straight sides that enclose the water near the section, and the part that each belongs to."""
    front = edges[..., 0].min() - LINE_CLEARANCE_DEPTHS * depth
    back = edges[..., 0].max() + LINE_CLEARANCE_DEPTHS * depth
    open_water = np.concatenate([[front], waterline(edges).ravel(), [back]]).reshape(-1, 2)
    surface = [[(right, 0), (left, 0)] for left, right in open_water]
    front_line = [(front, 0), (front, -depth)]
    back_line = [(back, -depth), (back, 0)]
    sides = np.array([*edges, *surface, front_line, back_line])
    parts = np.array([BODY] * len(edges) + [SURFACE] * len(surface) + [FRONT, BACK])
    return sides, parts


def _points_on(side: Floats, fractions: Floats) -> Floats:
    """Return the points at these fractions of the way along a straight side."""
    start, end = side
    return start + np.outer(fractions, end - start)


def make_mesh(edges: Floats, depth: float, wavelength: float, fineness: float = 1.0) -> PanelMesh:
    """Lay panels round the wet `edges` of a section, for waves no shorter than `wavelength` (m).

    The panels get shorter towards corners and towards the surface. `fineness` multiplies their number.
    """
    sides, parts = _boundary(edges, depth)
    lengths = np.linalg.norm(sides[:, 1] - sides[:, 0], axis=1)

    # Cut each side into intervals, which are shortest at its ends, and find the target length in each.
    grids = []
    midpoints = []
    for side, length in zip(sides, lengths, strict=True):
        grid_size = 6 + int(60 * (length / lengths.max()) ** 0.5)
        grid = np.sin(np.linspace(0, np.pi / 2, grid_size)) ** 2
        grids.append(grid)
        midpoints.append(_points_on(side, (grid[1:] + grid[:-1]) / 2))
    interval_counts = [len(points) for points in midpoints]
    all_targets = _target_lengths(np.vstack(midpoints), parts.repeat(interval_counts), edges, depth, wavelength)
    targets = np.split(all_targets, np.cumsum(interval_counts)[:-1])

    # Count how many panels of the target length fit between the start of a side and each point of its grid.
    running_counts = [
        np.append(0, np.cumsum(length * np.diff(grid) / target))
        for length, grid, target in zip(lengths, grids, targets, strict=True)
    ]
    fineness *= min(1, MAX_PANELS / sum(counts[-1] for counts in running_counts))

    # Put the nodes at even steps of that count.
    panels = []
    for side, grid, counts in zip(sides, grids, running_counts, strict=True):
        panel_count = int(np.ceil(counts[-1] * fineness - 1e-9))
        fractions = np.interp(np.linspace(0, counts[-1], panel_count + 1), counts, grid)
        points = np.vstack([_points_on(side, fractions[:-1]), side[1]])
        panels.append(np.stack([points[:-1], points[1:]], axis=1))
    # Adding zero turns -0.0 into 0.0, so that equal nodes are merged.
    all_ends = np.vstack(panels).reshape(-1, 2).round(9) + 0.0
    nodes, node_numbers = np.unique(all_ends, axis=0, return_inverse=True)
    return PanelMesh(nodes, node_numbers.reshape(-1, 2), parts.repeat([len(each) for each in panels]), depth)
