"""The diffraction and radiation problems of a section, by the hybrid boundary-element method of Yeung (1975).

At each node on the boundary of the water near the section, Green's identity gives

    ∮ (φ ∂G/∂n - G ∂φ/∂n) ds = 0

G is the simple source ln r, plus its image in the bed, so there are no irregular frequencies. The potential φ is linear
along each panel, and the integrals are exact. ∂φ/∂n is ω²φ/g on the surface, and the body's own velocity on the
section. On the two vertical lines it follows from the depth modes of the open water beyond them.

There are five problems: a wave from the front, a wave from behind, and forced surge, heave and pitch.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....plumbing import Complexes, Floats, Indices
from ...waves.dispersion import wavenumber_or_nan
from ..depth_modes import DepthModes, depth_modes
from .mesh import BACK, BODY, FRONT, SURFACE, PanelMesh, make_mesh
from .outline import Points, outline_size, wet_edges

# An axis of problems has the two incident waves first, and then the three motions.
DIFFRACTION = slice(0, 2)
RADIATION = slice(2, 5)
# Each line has this many modes. The last of them has fallen to a thousandth on its way there from the section.
LINE_MODES = 16
# This is Gauss's rule with three points, on the interval from 0 to 1.
_GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18


def _panel_integrals(points: Floats, edges: Floats, scale: float) -> tuple[Floats, Floats]:
    """Integrate the source ln(r/scale), and then its normal derivative (a dipole), over each panel.

    Each is multiplied by the linear shape function of either end. The axes are (end, point, panel).
    """
    length = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    tangent_x, tangent_z = (edges[:, 1] - edges[:, 0]).T / length
    dx = edges[:, 0, 0] - points[:, :1]
    dz = edges[:, 0, 1] - points[:, 1:]
    # Seen from a point, a panel runs from `start` to `end` along its tangent, at the normal distance `offset`.
    start = dx * tangent_x + dz * tangent_z
    end = start + length
    offset = dx * tangent_z - dz * tangent_x
    start_squared = start**2 + offset**2
    end_squared = end**2 + offset**2
    start_log = np.log(start_squared / scale**2 + 1e-300) / 2
    end_log = np.log(end_squared / scale**2 + 1e-300) / 2

    dipole = np.arctan2(offset * length, offset**2 + start * end)
    source = end * end_log - start * start_log - length + offset * dipole
    source_moment = (end_squared * end_log - start_squared * start_log) / 2 - length * (start + end) / 4
    source_of_end = (source_moment - start * source) / length
    dipole_of_end = (offset * (end_log - start_log) - start * dipole) / length
    return np.array([source - source_of_end, source_of_end]), np.array([dipole - dipole_of_end, dipole_of_end])


def _sum_by_node(values: Floats, mesh: PanelMesh, panels: Indices) -> Floats:
    """Turn the axes (end, row, panel) into (row, node). No two of these `panels` may start, or end, at one node."""
    by_node = np.zeros((values.shape[1], len(mesh.nodes)))
    for end in (0, 1):
        by_node[:, mesh.ends[panels, end]] += values[end][:, panels]
    return by_node


@dataclass(frozen=True, eq=False)
class _MatchingLine:
    """A vertical line at `x`, where the panels meet the open water.

    `weights` has the axes (Gauss point, node). It integrates a function at the levels `gauss_z`, times the shape
    function of each of the `nodes`. `source` turns such integrals of the normal velocity into their effect at all
    nodes.
    """

    x: float
    nodes: Indices
    gauss_z: Floats
    weights: Floats
    source: Floats

    def projection(self, modes: DepthModes) -> Floats:
        """Return the matrix (mode, node) that turns the potential on the line into the amplitude of each mode."""
        travelling, _ = modes.travelling(self.gauss_z)
        evanescent = np.cos(np.outer(modes.kappa, self.gauss_z + modes.depth))
        return np.vstack([travelling, evanescent]) / modes.norms[:, None] @ self.weights


def _matching_line(mesh: PanelMesh, part: int, source: Floats) -> _MatchingLine:
    panels = np.flatnonzero(mesh.parts == part)
    nodes = np.append(mesh.ends[panels, 0], mesh.ends[panels[-1], 1])
    z = mesh.nodes[nodes, 1]
    identity = np.eye(nodes.size)
    fraction = _GAUSS_POINTS[:, None]
    shapes = (identity[:-1, None] * (1 - fraction) + identity[1:, None] * fraction).reshape(-1, nodes.size)
    weights = shapes * np.outer(np.abs(np.diff(z)), _GAUSS_WEIGHTS).reshape(-1, 1)
    line_source = _sum_by_node(source, mesh, panels)[:, nodes] @ np.linalg.inv(shapes.T @ weights)
    return _MatchingLine(float(mesh.nodes[nodes[0], 0]), nodes, shapes @ z, weights, line_source)


@dataclass(frozen=True, eq=False)
class _InfluenceMatrices:
    """All that does not depend on the frequency. Surge, heave and pitch are those of the point x = z = 0.

    Attributes
    ----------
    dipole
        The effect of the potential at each node (columns) on the equation of each node (rows).
    surface_source
        The same for the normal velocity at the nodes of the surface.
    body_source
        The effect of each motion (columns) on the equation of each node.
    load_weights
        The weights that integrate a pressure at the nodes into the load in each motion (rows).
    """

    mesh: PanelMesh
    lines: tuple[_MatchingLine, _MatchingLine]
    dipole: Floats
    surface_source: Floats
    body_source: Floats
    load_weights: Floats


@lru_cache(maxsize=12)
def _influence_matrices(
    outline: Points, true_depth: float, mesh_depth: float, wavelength: float, fineness: float
) -> _InfluenceMatrices:
    mesh = make_mesh(wet_edges(outline, true_depth), mesh_depth, wavelength, fineness)
    edges = mesh.edges
    # With this scale, ln(r/scale) is nowhere zero, so no source is without effect.
    scale = 4 * (mesh_depth + float(np.ptp(mesh.nodes[:, 0])))
    images = mesh.nodes * [1, -1] - [0, 2 * mesh_depth]
    source, dipole = np.add(_panel_integrals(mesh.nodes, edges, scale), _panel_integrals(images, edges, scale))
    dipole = _sum_by_node(dipole, mesh, np.arange(len(edges)))
    # A uniform potential has no flow, which gives the diagonal.
    dipole -= np.diag(dipole.sum(axis=1))

    body = np.flatnonzero(mesh.parts == BODY)
    x, z = edges[body].T
    along_x, along_z = (edges[body, 1] - edges[body, 0]).T
    length = np.hypot(along_x, along_z)
    normal_x = np.broadcast_to(along_z / length, x.shape)
    normal_z = np.broadcast_to(-along_x / length, x.shape)
    # The normal points into the section, and has the axes (end, motion, panel).
    normal = np.stack([normal_x, normal_z, z * normal_x - x * normal_z], axis=1)
    load_weights = np.zeros((2, 3, len(edges)))
    load_weights[..., body] = length * (2 * normal + normal[::-1]) / 6
    return _InfluenceMatrices(
        mesh=mesh,
        lines=(_matching_line(mesh, FRONT, source), _matching_line(mesh, BACK, source)),
        dipole=dipole,
        surface_source=_sum_by_node(source, mesh, np.flatnonzero(mesh.parts == SURFACE)),
        body_source=np.einsum("eip,emp->im", source[..., body], normal),
        load_weights=_sum_by_node(load_weights, mesh, body),
    )


@dataclass(frozen=True, eq=False)
class Potentials:
    """The five solutions, for waves and motions of unit amplitude. The last axis of each array is the problem.

    The potentials are scaled to be elevations, and their phases refer to x = 0.

    Attributes
    ----------
    k
        Wavenumber (rad/m).
    rates
        Each mode varies as exp(rate × distance) beyond a line (1/m).
    front_x, back_x
        Positions of the two lines (m).
    loads
        Load in each motion, over ρg and for each metre of width.
    outgoing
        Elevation of each mode that leaves the section, with the axes (line, mode, problem).
    surface_x, surface
        Positions of the nodes on the surface (m), and the elevation there.
    """

    k: float
    rates: Complexes
    front_x: float
    back_x: float
    loads: Complexes
    outgoing: Complexes
    surface_x: Floats
    surface: Complexes

    @property
    def far_field(self) -> Complexes:
        """Return the waves that travel away to the front (first row) and to the back (second row)."""
        distances = np.array([[-self.front_x], [self.back_x]])
        return self.outgoing[:, 0] * np.exp(-1j * self.k * distances)

    def elevation(self, x: Floats) -> Complexes:
        """Return the elevation with the axes (x, problem). It is NaN where the section pierces the surface."""
        eta = np.column_stack([np.interp(x, self.surface_x, problem) for problem in self.surface.T])
        for side, distance in enumerate((self.front_x - x, x - self.back_x)):
            beyond = distance > 0
            eta[beyond] = np.exp(np.outer(distance[beyond], self.rates)) @ self.outgoing[side]
            incident_direction = -1 if side else 1
            eta[beyond, side] += np.exp(1j * self.k * x[beyond] * incident_direction)
        return eta


def _surface_values(mesh: PanelMesh, eta: Complexes) -> tuple[Floats, Complexes]:
    """Return the x of the surface's nodes in rising order, and their elevations, with a NaN inside each hull."""
    ends = mesh.ends[mesh.parts == SURFACE]
    nodes = np.unique(ends)
    x = mesh.nodes[nodes, 0]
    # The surface's panels run towards falling x, so none ends at the front of a hull, or at the back line.
    behind_hulls = np.flatnonzero(~np.isin(nodes, ends[:, 1]))[:-1] + 1
    hull_centres = (x[behind_hulls - 1] + x[behind_hulls]) / 2
    return np.insert(x, behind_hulls, hull_centres), np.insert(eta[nodes], behind_hulls, np.nan, axis=0)


def solve_potentials(outline: Points, depth: float, omega: float, gravity: float, fineness: float = 1.0) -> Potentials:
    """Solve the five problems at the angular frequency `omega` (rad/s). `fineness` multiplies the number of panels."""
    # One mesh serves a whole octave of wavelengths. It leaves out water that neither the waves nor the section reach.
    wavelength = 2 * np.pi / float(wavenumber_or_nan(omega, depth, 0.0, gravity))
    mesh_wavelength = float(2.0 ** np.floor(np.log2(wavelength)))
    draft = -min(z for _, z in outline)
    mesh_depth = min(depth, draft + 2 * mesh_wavelength + 6 * outline_size(outline))
    influence = _influence_matrices(outline, depth, mesh_depth, mesh_wavelength, fineness)
    front, back = influence.lines

    modes = depth_modes(omega, mesh_depth, 0, LINE_MODES, gravity)
    at_surface = modes.at_surface()
    rates = np.append(1j * modes.k, -modes.kappa)
    projections = [line.projection(modes) for line in influence.lines]
    incident = np.exp(1j * modes.k * np.array([front.x, -back.x]))
    deep_k = omega**2 / gravity
    matrix = (influence.dipole - deep_k * influence.surface_source).astype(complex)
    forcing = np.zeros((len(matrix), 5), dtype=complex)
    forcing[:, RADIATION] = deep_k * influence.body_source
    for side, (line, projection) in enumerate(zip(influence.lines, projections, strict=True)):
        mode_sources = line.source @ projection.T
        matrix[:, line.nodes] -= mode_sources * rates @ projection
        forcing[:, side] = -2j * modes.k * incident[side] / at_surface[0] * mode_sources[:, 0]
    eta: Complexes = np.linalg.solve(matrix, forcing).astype(complex)

    outgoing = np.empty((2, LINE_MODES, 5), dtype=complex)
    for side, (line, projection) in enumerate(zip(influence.lines, projections, strict=True)):
        outgoing[side] = at_surface[:, None] * (projection @ eta[line.nodes])
        outgoing[side, 0, side] -= incident[side]
    surface_x, surface = _surface_values(influence.mesh, eta)
    return Potentials(modes.k, rates, front.x, back.x, influence.load_weights @ eta, outgoing, surface_x, surface)
