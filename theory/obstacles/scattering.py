"""The exact linear solution for waves over a bed and under a barrier, by matching eigenfunction expansions.

The flume is cut into level reaches, so that a slope becomes a staircase (Takano, 1960; Mei and Black, 1969). Between
two reaches is an opening. The unknown is the horizontal velocity in each opening, as a sum of that opening's depth
modes. Each reach turns the velocities at its two ends into potentials there, and the potentials must agree across each
opening. The equations are symmetric, so the balance of energy and reciprocity hold for any number of modes.

Amplitudes multiply exp(-iωt).
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Complexes, Floats, InputError, Values, require_finite, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber_or_nan
from .depth_modes import DepthModes, depth_modes, overlap_integrals
from .obstacle import Obstacle

# The treads of a slope are at most this fraction of a wavelength, so that they do not reflect in step with each other.
MAX_TREAD_OVER_WAVELENGTH = 1 / 24
MAX_RISER_OVER_DEPTH = 0.02
_MAX_TREADS = 2000
# Beyond this kh, a wave does not feel the bed, to within 1e-7.
_BOTTOMLESS_KH = 10.0
# A plate of no thickness is solved as one that is this fraction of the depth thick.
_MIN_REACH_OVER_DEPTH = 1e-6
# An opening has this many modes. It needs them for the flow round a corner, which is weak at a small riser and
# strongest at a thin plate.
RISER_MODES = 8
CORNER_MODES = 40
PLATE_MODES = 200
# The modes of a reach are as fine as those of its openings, up to this number.
MAX_REACH_MODES = 1500
# Under a barrier the uniform mode carries no wave. It is given this trace of one, as k² times length times depth.
_RIGID_LID_TRACE = 1e-8


@dataclass(frozen=True)
class Reach:
    """Level water from x = `start` to `end` (m). It lies under a barrier if it has a `draft`."""

    start: float
    end: float
    depth: float
    draft: float

    @property
    def length(self) -> float:
        """Return the length along the flume, which is infinite for the first and the last reach."""
        return self.end - self.start

    @property
    def gap(self) -> float:
        """Return the height of the water, from the bed to the surface or to the barrier."""
        return self.depth - self.draft


class _Tread(NamedTuple):
    """The x at which a level piece of the bed begins, and its water depth."""

    start: float
    depth: float


def _treads_of_slope(x1: float, h1: float, x2: float, h2: float, omega: float, gravity: float) -> list[_Tread]:
    """Cut a slope into treads. It has half a tread at each end, which keeps its mean line."""
    least_depth = min(h1, h2)
    k = float(wavenumber_or_nan(omega, least_depth, 0.0, gravity))
    feels_the_bed = k * least_depth < _BOTTOMLESS_KH
    count_by_length = (x2 - x1) * k / (2 * np.pi) / MAX_TREAD_OVER_WAVELENGTH if feels_the_bed else 0
    count_by_height = abs(h2 - h1) / least_depth / MAX_RISER_OVER_DEPTH
    count = int(min(np.ceil(max(count_by_length, count_by_height)), _MAX_TREADS))
    starts = x1 + (np.arange(count) + 0.5) / count * (x2 - x1)
    depths = np.linspace(h1, h2, count + 1)[1:]
    return list(map(_Tread, starts.tolist(), depths.tolist()))


def _bed_within_reach(obstacle: Obstacle, draft: float, omega: float, gravity: float) -> list[tuple[float, float]]:
    """Return the bed without the water that the wave never reaches. Modes spent there would be missing further up."""
    max_depth = 2 * draft + _BOTTOMLESS_KH * gravity / omega**2
    if not draft:
        max_depth = max(max_depth, 4 * min(depth for _, depth in obstacle.points))
    return [(x, min(depth, max_depth)) for x, depth in obstacle.points]


def _split_into_reaches(obstacle: Obstacle, omega: float, gravity: float) -> list[Reach]:
    """Return the level reaches, from far before the obstacle to far behind it. No two neighbours are alike."""
    front, back, draft = obstacle.lid or (np.inf, np.inf, 0.0)
    points = _bed_within_reach(obstacle, draft, omega, gravity)
    first_depth = points[0][1]
    min_length = _MIN_REACH_OVER_DEPTH * first_depth
    treads = [_Tread(-np.inf, first_depth)]
    for (x1, h1), (x2, h2) in pairwise(points):
        if h1 == h2:
            continue
        new_treads = [_Tread(x1, h2)] if x1 == x2 else _treads_of_slope(x1, h1, x2, h2, omega, gravity)
        for start, depth in new_treads:
            treads.append(_Tread(max(start, treads[-1].start + min_length), depth))
    starts = [tread.start for tread in treads]

    def snap_to_riser(edge: float) -> float:
        """A barrier that ends at a riser, but for rounding, must leave no sliver of water between the two."""
        return next((x for x in starts[1:] if abs(x - edge) < min_length / 2), edge)

    front = snap_to_riser(front)
    back = max(snap_to_riser(back), front + min_length)
    reaches = []
    for start, end in pairwise(sorted({*starts, front, back, np.inf})):
        tread = treads[np.searchsorted(starts, start, side="right") - 1]
        reaches.append(Reach(start, end, tread.depth, draft if front <= start < back else 0.0))
    return reaches


def _opening_mode_count(before: Reach, behind: Reach) -> int:
    """Return how many modes the opening between two reaches needs."""
    narrow, wide = sorted((before, behind), key=lambda reach: reach.gap)
    if narrow.gap > 0.95 * wide.gap and before.draft == behind.draft:
        return RISER_MODES
    if narrow.length < 0.03 * narrow.gap:
        return PLATE_MODES
    # The modes must also resolve a face that is small beside the opening.
    face_height = max(wide.gap - narrow.gap, 1e-9)
    return int(min(CORNER_MODES * max(1, 0.15 * narrow.gap / face_height), PLATE_MODES))


def _decay_rates(modes: DepthModes, length: float) -> Complexes:
    """Return the rate (1/m) of each mode, which varies along x as exp(± rate x)."""
    if modes.has_free_surface:
        return np.append(-1j * modes.k, modes.kappa)
    return np.append(-1j * np.sqrt(_RIGID_LID_TRACE / (length * modes.depth)), modes.kappa[1:])


def _unit_potential(modes: DepthModes, length: float, distance: ArrayLike) -> Complexes:
    """Return each mode's potential at a `distance` from an end where it flows in at unit speed.

    The reach has this `length`, and its other end is shut.
    """
    rate = _decay_rates(modes, length)
    distance = np.asarray(distance)[..., None]
    if np.isinf(length):
        return -np.exp(-rate * distance) / rate
    direct_and_reflected = np.exp(-rate * distance) + np.exp(-rate * (2 * length - distance))
    return (direct_and_reflected / (rate * np.expm1(-2 * rate * length))).real + 0j


@dataclass(frozen=True, eq=False)
class _SolvedReach:
    """A reach, with the horizontal velocity of each of its modes at its two ends. An end at infinity has none."""

    reach: Reach
    modes: DepthModes
    start_velocity: Complexes
    end_velocity: Complexes

    def surface_potential(self, x: Floats) -> Complexes:
        """Return the potential at z = 0 that the flow through the two ends causes."""
        reach = self.reach
        potential = np.zeros(x.shape, dtype=complex)
        for distance, inflow in ((x - reach.start, self.start_velocity), (reach.end - x, -self.end_velocity)):
            if inflow.size:
                potential += _unit_potential(self.modes, reach.length, distance) @ (inflow * self.modes.at_surface())
        return potential


@dataclass(frozen=True, eq=False)
class Scattering:
    """The exact linear solution for an incident wave of unit amplitude.

    Attributes
    ----------
    kr : float
        Reflection coefficient, far in front of the obstacle.
    kt : float
        Transmission coefficient, far behind the obstacle. For a step, that is on the shelf.
    """

    kr: float
    kt: float
    _reaches: tuple[_SolvedReach, ...] = field(repr=False)

    def elevation(self, x: ArrayLike) -> Values:
        """Return the complex surface elevation for the incident wave exp(i(kx - ωt)), with the evanescent modes.

        Parameters
        ----------
        x : array_like
            Position along the flume (m).

        Returns
        -------
        complex or ndarray
            Elevation over the incident amplitude. It is NaN under a barrier, where the water has no surface.
        """
        x = require_finite("position", x)
        first = self._reaches[0]
        k = first.modes.k
        incident_at_surface = first.modes.at_surface()[0]
        has_opening = len(self._reaches) > 1
        first_opening_x = first.reach.end if has_opening else 0.0
        potential = np.full(x.shape, np.nan, dtype=complex)
        for part in self._reaches:
            inside = (x >= part.reach.start) & (x <= part.reach.end)
            if not (part.modes.has_free_surface and inside.any()):
                continue
            potential[inside] = part.surface_potential(x[inside])
            if part is first:
                # Add the incident wave, and its reflection from a wall in the place of the first opening.
                incident = np.exp(1j * k * (x[inside] - first_opening_x))
                reflected = incident.conj() if has_opening else 0
                potential[inside] += incident_at_surface * (incident + reflected)
        return (potential * np.exp(1j * k * first_opening_x) / incident_at_surface)[()]


def _opening_velocities(
    reaches: list[Reach], layers: list[DepthModes], left_overlaps: list[Floats], right_overlaps: list[Floats]
) -> list[Complexes]:
    """Return the velocity of each mode in each opening.

    An opening is coupled only to its two neighbours, so the system is block tridiagonal. The openings are eliminated in
    turn, and then found by substituting back. Each eliminated block has its solution in the first column, and the
    effect of the next opening in the others.
    """
    own_end = [_unit_potential(layer, reach.length, 0) for layer, reach in zip(layers, reaches, strict=True)]
    eliminated = []
    coupling = np.empty(0)
    for index, (left, right) in enumerate(zip(left_overlaps, right_overlaps, strict=True)):
        diagonal = (left.T * own_end[index]) @ left + (right.T * own_end[index + 1]) @ right
        if eliminated:
            diagonal = diagonal - coupling.T @ eliminated[-1][:, 1:]
            forcing = coupling.T @ eliminated[-1][:, 0]
        else:
            # The incident wave and its reflection from a wall have twice the potential of the travelling mode.
            forcing = 2 * left[0] + 0j
        if index + 1 < len(left_overlaps):
            length = reaches[index + 1].length
            far_end = _unit_potential(layers[index + 1], length, length)
            coupling = (right.T * far_end) @ left_overlaps[index + 1]
        else:
            coupling = np.empty((len(diagonal), 0))
        eliminated.append(np.linalg.solve(diagonal, np.column_stack([forcing, coupling])))
    velocities = [eliminated[-1][:, 0]]
    for block in reversed(eliminated[:-1]):
        velocities.append(block[:, 0] + block[:, 1:] @ velocities[-1])
    return velocities[::-1]


def _modes_of_openings_and_reaches(
    reaches: list[Reach], omega: float, gravity: float
) -> tuple[list[DepthModes], list[DepthModes]]:
    """Return the modes of each opening, and then those of each reach."""
    openings = []
    for before, behind in pairwise(reaches):
        depth = min(before.depth, behind.depth)
        draft = max(before.draft, behind.draft)
        openings.append(depth_modes(omega, depth, draft, _opening_mode_count(before, behind), gravity))
    layers = []
    for index, reach in enumerate(reaches):
        adjacent = openings[max(index - 1, 0) : index + 1]
        modes_per_metre = max(opening.count / (opening.depth - opening.draft) for opening in adjacent)
        count = min(round(modes_per_metre * reach.gap), MAX_REACH_MODES)
        layers.append(depth_modes(omega, reach.depth, reach.draft, count, gravity))
    return openings, layers


def scatter(obstacle: Obstacle, period: float, *, gravity: float = GRAVITY) -> Scattering:
    """Solve linear potential theory for a regular wave that meets a bed profile or a fixed barrier.

    Eigenfunction expansions, with their evanescent modes, are matched at each change of depth or draft (Takano, 1960;
    Mei and Black, 1969). The solution keeps the energy: Kr² + Kt² cg2/cg1 = 1.

    Parameters
    ----------
    obstacle : Obstacle
        A step, a block, a barrier or a bed profile. The wave comes from low x.
    period : float
        Wave period (s).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    Scattering
        `kr`, `kt`, and the method `elevation(x)` for the complex elevation along the flume.

    Notes
    -----
    It is valid at any depth for small waves that arrive head on, with no current. Friction, vortex shedding and
    breaking are left out.

    Examples
    --------
    >>> from wavetank.theory import Obstacle, scatter
    >>> solution = scatter(Obstacle.block(depth=0.6, height=0.3, length=0.1), 1.25)
    >>> print(f"{solution.kr:.3f} {solution.kt:.3f}")
    0.176 0.984
    """
    if obstacle.shape in ("section", "coastal"):
        raise InputError("This structure has no exact solution. Use `transmission`, which gives its own models.")
    omega = float(angular_frequency(period))
    gravity = float(require_positive("gravity", gravity))
    reaches = _split_into_reaches(obstacle, omega, gravity)
    no_flow = np.empty(0, dtype=complex)
    if len(reaches) == 1:
        modes = depth_modes(omega, reaches[0].depth, 0, 1, gravity)
        return Scattering(0.0, 1.0, (_SolvedReach(reaches[0], modes, no_flow, no_flow),))

    openings, layers = _modes_of_openings_and_reaches(reaches, omega, gravity)
    left_overlaps = list(map(overlap_integrals, layers[:-1], openings))
    right_overlaps = list(map(overlap_integrals, layers[1:], openings))
    velocities = _opening_velocities(reaches, layers, left_overlaps, right_overlaps)
    end_velocities = [*map(np.matmul, left_overlaps, velocities), no_flow]
    start_velocities = [no_flow, *map(np.matmul, right_overlaps, velocities)]

    # Far from the obstacle, only the first mode is left.
    reflected = 1 - end_velocities[0][0] * _unit_potential(layers[0], np.inf, 0)[0]
    transmitted_mode = start_velocities[-1][0] * _unit_potential(layers[-1], np.inf, 0)[0]
    transmitted = transmitted_mode * layers[-1].at_surface()[0] / layers[0].at_surface()[0]
    solved = tuple(map(_SolvedReach, reaches, layers, start_velocities, end_velocities))
    return Scattering(float(abs(reflected)), float(abs(transmitted)), solved)
