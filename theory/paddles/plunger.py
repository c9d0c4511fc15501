"""Linear wavemaker theory for a body of any outline: a plunger that heaves, or a duck that turns about an axis.

A plunger against the end wall is one half of a symmetric section, because no water crosses that section's middle. So
the panel model of a section gives its wave. A duck is a whole section, with open water or a beach behind it.

A body that moves as X makes the travelling wave η = -i c X exp(ikx), as a piston does. But its c is complex.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...plumbing import Complexes, Floats, InputError
from ..obstacles.sections.outline import POINT_TOLERANCE, Points, outline_size, waterline, wet_edges
from ..obstacles.sections.potentials import RADIATION, Potentials, solve_potentials
from ..waves.dispersion import GRAVITY, intrinsic_frequency, wavenumber
from .transfer import NEAR_FIELD_THRESHOLD

# The transfer function is solved from this kh up to waves of this share of the body's size, and interpolated.
_LOWEST_KH = 0.02
_SHORTEST_WAVE_SIZES = 0.5
# It is solved this many times for each doubling of the wavenumber.
_NODES_PER_OCTAVE = 4


@dataclass(frozen=True)
class Plunger:
    """A body in water of this `depth` (m). The points (x, z) of its `outline` have z upwards from still water.

    A plunger has the end wall at x = 0, and its displacement is positive downwards. A duck turns about its `axis`
    (x, z). Its displacement is the arc of its front waterline, and is positive when that moves forwards or down.
    """

    outline: Points
    depth: float
    axis: tuple[float, float] | None = None
    gravity: float = GRAVITY

    @cached_property
    def section(self) -> Points:
        """The whole section that the panel model solves."""
        return self.outline if self.axis else _mirrored(self.outline)

    @cached_property
    def front(self) -> float:
        """The x (m) at which the body's front meets still water."""
        hulls = waterline(wet_edges(self.section, self.depth))
        if len(hulls) != 1:
            raise InputError(
                "The outline must pass through still water as one body. Give z in metres, upwards from still water."
            )
        return float(hulls[0, 1])

    @property
    def travel(self) -> tuple[float, float]:
        """How far (m) the body can rise before it leaves the water, and sink before it meets the bed."""
        draft = -min(z for _, z in self.outline)
        return (np.inf, np.inf) if self.axis else (draft, self.depth - draft)

    def check(self) -> None:
        """Raise InputError if the body cannot make waves as it is described."""
        if self.axis and self.front - self.axis[0] < POINT_TOLERANCE:
            raise InputError("The duck's axis is not behind its front. Give [x, z] in the coordinates of its outline.")
        if not (np.isfinite(self.front) and self.travel[1] > POINT_TOLERANCE):
            raise InputError("The plunger stands on the bed. Give z in metres, upwards from still water.")

    def transfer(self, omega: Floats) -> Complexes:
        """Return c at these angular frequencies (rad/s). Beyond the shortest solved wave, its size stays the same."""
        from scipy.interpolate import CubicSpline  # This is slow to import.

        k = np.asarray(wavenumber(omega, self.depth, gravity=self.gravity))
        nodes, at_nodes = _solved_transfer(self)
        spline = CubicSpline(np.log(nodes), at_nodes / self._trend(nodes))
        return spline(np.log(np.clip(k, nodes[0], nodes[-1]))) * self._trend(k)

    def near_field_reach(self, period: float) -> float:
        """Return the x (m) beyond which the near field is under 1 % of the wave."""
        potentials = self._solve(2 * np.pi / period)
        x = self.front + np.linspace(1e-3, 8, 800) * self.depth
        surface = potentials.elevation(x)[:, RADIATION] @ self._motion()
        near_field = np.abs(surface / (self._wave(potentials) * np.exp(1j * potentials.k * x)) - 1)
        return float(np.max(x, where=near_field >= NEAR_FIELD_THRESHOLD, initial=self.front))

    def _trend(self, k: Floats) -> Complexes:
        """Return the part of c that is known: long waves grow as k, and short ones start at the front."""
        return np.tanh(k * outline_size(self.outline)) * np.exp(-1j * k * self.front)

    def _solve(self, omega: float) -> Potentials:
        return solve_potentials(self.section, self.depth, omega, self.gravity)

    def _motion(self) -> Floats:
        """Return the surge, the heave and the pitch of the point x = z = 0, for a unit displacement."""
        if not self.axis:
            return np.array([0.0, -1.0, 0.0])
        x, z = self.axis
        return np.array([-z, x, 1.0]) / np.hypot(self.front - x, z)

    def _wave(self, potentials: Potentials) -> complex:
        return complex(potentials.far_field[1, RADIATION] @ self._motion())


@lru_cache(maxsize=8)
def _solved_transfer(body: Plunger) -> tuple[Floats, Complexes]:
    """Return some wavenumbers (rad/m), and c at each. It is cached, because every signal needs it several times."""
    lowest = _LOWEST_KH / body.depth
    highest = 2 * np.pi / (_SHORTEST_WAVE_SIZES * outline_size(wet_edges(body.section, body.depth).reshape(-1, 2)))
    # Long waves hardly differ from their trend, so the nodes are further apart there.
    long_waves = np.geomspace(lowest, 0.25 / body.depth, 3, endpoint=False)
    count = round(_NODES_PER_OCTAVE * np.log2(highest * body.depth / 0.25))
    nodes = np.append(long_waves, np.geomspace(0.25 / body.depth, max(highest, 8 / body.depth), max(count, 20)))
    omegas = np.asarray(intrinsic_frequency(nodes, body.depth, body.gravity))
    return nodes, np.array([1j * body._wave(body._solve(omega)) for omega in omegas.tolist()])


def _mirrored(outline: Points) -> Points:
    """Return a plunger together with its image in the end wall. An outline that has both halves is left as it is."""
    corners = {(round(x, 6), round(z, 6)) for x, z in outline}
    if corners == {(-x, z) for x, z in corners}:
        return outline
    points = list(dict.fromkeys(outline))
    on_wall = [index for index, (x, _) in enumerate(points) if abs(x) < POINT_TOLERANCE]
    if not on_wall or min(x for x, _ in points) < -POINT_TOLERANCE:
        raise InputError("A plunger's outline must reach the end wall at x = 0. Give x in metres from that wall.")
    # The face begins at the lowest point on the wall, and goes round away from the wall.
    lowest = min(on_wall, key=lambda index: points[index][1])
    points = points[lowest:] + points[:lowest]
    goes_up_the_wall = abs(points[1][0]) < POINT_TOLERANCE
    if goes_up_the_wall or (len(on_wall) == 1 and points[1][1] > points[-1][1]):
        points = [points[0], *points[:0:-1]]
    face = [(x, z) for x, z in points[1:] if x >= POINT_TOLERANCE]
    return ((0.0, points[0][1]), *face, *((-x, z) for x, z in reversed(face)))
