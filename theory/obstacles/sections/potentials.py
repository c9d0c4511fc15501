"""The potentials of a section's five problems, from Green's identity with the source ln r and its image in the bed.

The potential is linear along each panel, and the integrals are exact. There are no irregular frequencies. On the two
lines, the water outside is taken in by its modes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....plumbing import Complexes, Floats, Indices
from ..depth_modes import Modes, modes_of
from .mesh import BACK, BODY, FRONT, SURFACE, Mesh, mesh_round
from .outline import Points, wet_edges

# The last of these has fallen to a thousandth on its way from the section to a line.
LINE_MODES = 16
_GAUSS, _WEIGHTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


def _integrals(points: Floats, edges: Floats, scale: float) -> tuple[Floats, Floats]:
    """(end, point, panel): of ln(r/scale), and of its normal derivative, times each end's linear shape."""
    length = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    tx, tz = (edges[:, 1] - edges[:, 0]).T / length
    x, z = edges[:, 0, 0] - points[:, :1], edges[:, 0, 1] - points[:, 1:]
    near, away = x * tx + z * tz, x * tz - z * tx
    far = near + length
    squares = near**2 + away**2, far**2 + away**2
    logs = [np.log(each / scale**2 + 1e-300) / 2 for each in squares]
    angle = np.arctan2(away * length, away**2 + near * far)
    single = far * logs[1] - near * logs[0] - length + away * angle
    first_moment = (squares[1] * logs[1] - squares[0] * logs[0]) / 2 - length * (near + far) / 4
    single_far, double_far = (
        (first_moment - near * single) / length,
        (away * (logs[1] - logs[0]) - near * angle) / length,
    )
    return np.array([single - single_far, single_far]), np.array([angle - double_far, double_far])


def _by_node(values: Floats, mesh: Mesh, chosen: Indices) -> Floats:
    """From (end, row, panel) to (row, node). No two of the chosen panels start, or end, at one node."""
    summed = np.zeros((values.shape[1], len(mesh.nodes)))
    for end in (0, 1):
        summed[:, mesh.ends[chosen, end]] += values[end][:, chosen]
    return summed


@dataclass(frozen=True, eq=False)
class _Line:
    """`weights` (place, node) integrate along it. `single` is the effect of a velocity that is so weighed."""

    x: float
    nodes: Indices
    places: Floats
    weights: Floats
    single: Floats

    @classmethod
    def of(cls, mesh: Mesh, part: int, single: Floats) -> "_Line":
        panels = np.flatnonzero(mesh.parts == part)
        nodes = np.append(mesh.ends[panels, 0], mesh.ends[panels[-1], 1])
        z, own = mesh.nodes[nodes, 1], np.eye(nodes.size)
        shapes = (own[:-1, None] * (1 - _GAUSS[:, None]) + own[1:, None] * _GAUSS[:, None]).reshape(-1, nodes.size)
        weights = shapes * np.outer(np.abs(np.diff(z)), _WEIGHTS).reshape(-1, 1)
        single = _by_node(single, mesh, panels)[:, nodes] @ np.linalg.inv(shapes.T @ weights)
        return cls(float(mesh.nodes[nodes[0], 0]), nodes, shapes @ z, weights, single)

    def projection(self, modes: Modes) -> Floats:
        """(mode, node): from the potential on it to the size of each mode."""
        evanescent = np.cos(np.outer(modes.kappa, self.places + modes.depth))
        rising = np.exp((modes.k or 0) * self.places) + np.exp(-(modes.k or 0) * (self.places + 2 * modes.depth))
        return np.vstack([rising, evanescent]) / modes.norms[:, None] @ self.weights


@dataclass(frozen=True, eq=False)
class _System:
    """All that does not depend on the frequency. Surge, heave and pitch are of the point x = z = 0."""

    mesh: Mesh
    double: Floats
    surface: Floats
    lines: tuple[_Line, _Line]
    moved: Floats
    pushed: Floats


@lru_cache(maxsize=12)
def _system(outline: Points, bed: float, depth: float, wavelength: float, fineness: float) -> _System:
    mesh = mesh_round(wet_edges(outline, bed), depth, wavelength, fineness)
    edges, scale = mesh.edges, 4 * (depth + float(np.ptp(mesh.nodes[:, 0])))  # at which no source is without effect
    images = mesh.nodes * [1, -1] - [0, 2 * depth]
    single, double = np.add(_integrals(mesh.nodes, edges, scale), _integrals(images, edges, scale))
    double = _by_node(double, mesh, np.arange(len(edges)))
    double -= np.diag(double.sum(axis=1))  # a uniform potential has no flow
    body = np.flatnonzero(mesh.parts == BODY)
    (x, z), along = edges[body].T, (edges[body, 1] - edges[body, 0]).T
    length = np.hypot(*along)
    nx, nz = along[1] / length, -along[0] / length
    normal = np.stack([nx + 0 * x, nz + 0 * x, z * nx - x * nz], axis=1)  # (end, motion, panel), into the section
    weighed = np.zeros((2, 3, len(edges)))
    weighed[..., body] = length * (2 * normal + normal[::-1]) / 6
    surface = _by_node(single, mesh, np.flatnonzero(mesh.parts == SURFACE))
    moved = np.einsum("eip,emp->im", single[..., body], normal)
    lines = _Line.of(mesh, FRONT, single), _Line.of(mesh, BACK, single)
    return _System(mesh, double, surface, lines, moved, _by_node(weighed, mesh, body))


@dataclass(frozen=True, eq=False)
class Potentials:
    """The last axis is the problem: a wave from the front, one from behind, and surge, heave and pitch.

    All is in elevations, for waves and motions of unit amplitude, with phases at x = 0. `loads` (motion, problem) is
    the force over the water's weight for a volume. `outgoing` (line, mode, problem) is what leaves at each of `lines`.
    """

    k: float
    rates: Complexes
    lines: tuple[float, float]
    loads: Complexes
    outgoing: Complexes
    surface_x: Floats
    surface: Complexes

    @property
    def far(self) -> Complexes:
        """(line, problem): the waves that travel away."""
        return self.outgoing[:, 0] * np.exp(-1j * self.k * np.array([[-self.lines[0]], [self.lines[1]]]))

    def elevation(self, x: Floats) -> Complexes:
        """(x, problem). It is NaN where the section pierces the surface."""
        eta = np.array([np.interp(x, self.surface_x, each) for each in self.surface.T]).T
        for side, beyond in enumerate((self.lines[0] - x, x - self.lines[1])):
            out = beyond > 0
            eta[out] = np.exp(np.outer(beyond[out], self.rates)) @ self.outgoing[side]
            eta[out, side] += np.exp(1j * self.k * x[out] * (1 - 2 * side))
        return eta


def _surface(mesh: Mesh, eta: Complexes) -> tuple[Floats, Complexes]:
    """By rising x, with a NaN in each hull."""
    ends = mesh.ends[mesh.parts == SURFACE]
    nodes = np.unique(ends)
    hulls = np.flatnonzero(~np.isin(nodes, ends[:, 1]))[:-1] + 1
    x = mesh.nodes[nodes, 0]
    return np.insert(x, hulls, (x[hulls - 1] + x[hulls]) / 2), np.insert(eta[nodes], hulls, np.nan, axis=0)


def potentials(outline: Points, depth: float, omega: float, gravity: float, fineness: float = 1.0) -> Potentials:
    """One mesh serves each octave of wavelengths. Water deeper than the waves and the section reach is left out."""
    points, deep = np.array(outline), omega**2 / gravity
    wavelength = 2.0 ** np.floor(np.log2(2 * np.pi / (modes_of(omega, depth, 0, 1, gravity).k or deep)))
    reach = float(-points[:, 1].min() + 2 * wavelength + 6 * np.ptp(points, axis=0).max())
    system = _system(outline, depth, min(depth, reach), float(wavelength), fineness)
    modes = modes_of(omega, system.mesh.depth, 0, LINE_MODES, gravity)
    k, at_surface = modes.k or deep, modes.at_surface()
    rates, projections = np.append(1j * k, -modes.kappa), [line.projection(modes) for line in system.lines]
    matrix = (system.double - deep * system.surface).astype(complex)
    drive = np.zeros((len(matrix), 5), dtype=complex)
    drive[:, 2:] = deep * system.moved
    arriving = np.exp(1j * k * np.array([system.lines[0].x, -system.lines[1].x]))
    for side, (line, projection) in enumerate(zip(system.lines, projections, strict=True)):
        of_modes = line.single @ projection.T
        matrix[:, line.nodes] -= of_modes * rates @ projection
        drive[:, side] = -2j * k * arriving[side] / at_surface[0] * of_modes[:, 0]
    eta: Complexes = np.linalg.solve(matrix, drive).astype(complex)
    outgoing = np.array(
        [at_surface[:, None] * (p @ eta[line.nodes]) for line, p in zip(system.lines, projections, strict=True)]
    )
    outgoing[[0, 1], 0, [0, 1]] -= arriving
    lines = system.lines[0].x, system.lines[1].x
    return Potentials(k, rates, lines, system.pushed @ eta, outgoing, *_surface(system.mesh, eta))
