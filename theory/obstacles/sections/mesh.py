"""Panels round the water near a section: on the section, on the surface, and on a vertical line at each side.

The bed needs none, since it is a mirror. The lines can stand close, since evanescent modes may pass them too.
"""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Floats, Indices
from .outline import NEAR, cross, distances, waterline

BODY, SURFACE, FRONT, BACK = range(4)
# Panels for each wavelength near the surface, and for the section's own size.
PER_WAVELENGTH, PER_SIZE = 60, 28
# At a square corner a panel is this share of the usual, and each next one grows by this share of its distance.
AT_A_CORNER, GROWTH = 0.04, 0.22
# The lines stand this many depths from the section.
CLEAR = 0.15
# With more panels than this, all are made longer.
MOST_PANELS = 700


@dataclass(frozen=True, eq=False)
class Mesh:
    """`ends` (panel, 2) are rows of `nodes`. Each panel has the water on its left, and is in one of the `parts`."""

    nodes: Floats
    ends: Indices
    parts: Indices
    depth: float

    @property
    def edges(self) -> Floats:
        """(panel, end, 2)"""
        return self.nodes[self.ends]


def _corners(edges: Floats, depth: float) -> tuple[Floats, Floats]:
    """Where the section's edges end, and how sharp it is there: 1 for a square corner, and at the surface."""
    along, gaps = edges[:, 1] - edges[:, 0], np.abs(edges[:, None, 1] - edges[None, :, 0]).sum(axis=2)
    following = along[np.argmin(gaps, axis=1)]
    turn = np.abs(np.arctan2(cross(along, following), (along * following).sum(axis=1))) * (gaps.min(axis=1) < NEAR)
    ends = edges.reshape(-1, 2)
    ends = ends[(ends[:, 1] == 0) | (ends[:, 1] == -depth)]
    return np.vstack([edges[:, 1], ends]), np.append(turn / (np.pi / 2), np.full(len(ends), 0.7))


def _wanted(points: Floats, part: Indices, edges: Floats, depth: float, wavelength: float) -> Floats:
    """The length of a panel at each point."""
    size, below = float(np.ptp(edges.reshape(-1, 2), axis=0).max()), -points[:, 1]
    usual, (corners, sharpness) = min(size / PER_SIZE, depth / 8), _corners(edges, depth)
    to_body = distances(points, edges).min(axis=1)
    # Waves are shorter in the shallow water over a section.
    water = np.where(part == SURFACE, to_body, np.where(part == BODY, below, np.inf)) + size / 50
    local = np.minimum(wavelength, np.sqrt(2 * np.pi * wavelength * water))
    by_waves = local / PER_WAVELENGTH * (1 + (2 * np.pi * below / wavelength) ** 2)
    least = min(usual, 2 * wavelength / PER_WAVELENGTH) * AT_A_CORNER ** np.minimum(sharpness, 1.2)
    least = np.where(sharpness > 0.2, least, usual)
    by_corners = (least + GROWTH * np.linalg.norm(points[:, None] - corners, axis=2)).min(axis=1)
    return np.minimum.reduce([by_waves, by_corners, usual + 0.1 * to_body, np.full(len(points), depth / 25)])


def mesh_round(edges: Floats, depth: float, wavelength: float, fineness: float = 1.0) -> Mesh:
    """Graded towards corners and towards the surface, for waves no shorter than `wavelength`."""
    front, back = edges[..., 0].min() - CLEAR * depth, edges[..., 0].max() + CLEAR * depth
    open_water = np.concatenate([[front], waterline(edges).ravel(), [back]]).reshape(-1, 2)
    surface = [[(right, 0), (left, 0)] for left, right in open_water]
    sides = np.array([*edges, *surface, [(front, 0), (front, -depth)], [(back, -depth), (back, 0)]])
    parts = np.array([BODY] * len(edges) + [SURFACE] * len(surface) + [FRONT, BACK])
    lengths = np.linalg.norm(sides[:, 1] - sides[:, 0], axis=1)
    shares = [np.sin(np.linspace(0, np.pi / 2, 6 + int(60 * (n / lengths.max()) ** 0.5))) ** 2 for n in lengths]
    middles = [a + np.outer((s[1:] + s[:-1]) / 2, b - a) for (a, b), s in zip(sides, shares, strict=True)]
    counts = [len(each) for each in middles]
    wanted = np.split(_wanted(np.vstack(middles), parts.repeat(counts), edges, depth, wavelength), np.cumsum(counts))
    panels = [np.append(0, np.cumsum(n * np.diff(s) / w)) for n, s, w in zip(lengths, shares, wanted, strict=False)]
    fineness *= min(1, MOST_PANELS / sum(each[-1] for each in panels))
    pieces = []
    for (a, b), share, count in zip(sides, shares, panels, strict=True):
        at = np.interp(np.linspace(0, count[-1], 1 + int(np.ceil(count[-1] * fineness - 1e-9))), count, share)
        points = np.vstack([a + np.outer(at[:-1], b - a), b])
        pieces.append(np.stack([points[:-1], points[1:]], axis=1))
    nodes, ends = np.unique(np.vstack(pieces).reshape(-1, 2).round(9) + 0.0, axis=0, return_inverse=True)
    return Mesh(nodes, ends.reshape(-1, 2), parts.repeat([len(each) for each in pieces]), depth)
