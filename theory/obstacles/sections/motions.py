"""What a wave does to a section, and the section to the wave: [C - w²(M + A) - i w (B + damping)] X = F."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ....plumbing import Complexes, Floats, require_finite
from ...waves.dispersion import angular_frequency
from .body import Section, check_floating_body, hydrostatics
from .potentials import Potentials, potentials

# A solution that misses the balance of energy, or the symmetry of its loads, by more than this is made again, finer.
HOLDS, FINER = 0.0015, (1.0, 2.0)


@dataclass(frozen=True, eq=False)
class SectionResponse:
    """For the whole width and a wave of unit amplitude. Phases are those of the wave at the section's x.

    The first axis is surge, heave and pitch, and the last is a wave from the front and one from behind. `force` is on
    the section when it is held still, and `taken` what its springs, dampers and locks take as it is.
    `reflected` and `transmitted` include the waves that its motion makes. `error` is how far the checks are off.
    """

    force: Complexes
    motion: Complexes
    taken: Complexes
    added_mass: Floats
    damping: Floats
    reflected: Complexes
    transmitted: Complexes
    error: float
    _x: float = field(repr=False)
    _potentials: Potentials = field(repr=False)
    _mix: Complexes = field(repr=False)

    def elevations(self, x: ArrayLike) -> Complexes:
        """(..., 2): for the waves exp(ikx) and exp(-ikx)."""
        x = np.asarray(require_finite("position", x))
        eta = self._potentials.elevation(x.ravel() - self._x) @ self._mix
        return (eta * np.exp(1j * self._potentials.k * self._x * np.array([1, -1]))).reshape(*x.shape, 2)


def _error(found: Potentials, size: float) -> float:
    loads = found.loads[:, 2:] / np.outer([1, 1, size], [1, 1, size])
    energy = np.abs(np.sum(np.abs(found.far[:, :2]) ** 2, axis=0) - 1).max()
    return float(max(energy, np.abs(loads - loads.T).max() / np.abs(loads).max() / 3))


def solve_section(
    section: Section, depth: float, period: float, gravity: float, fineness: float | None = None
) -> SectionResponse:
    """Raises InputError for an outline or a body that cannot be. `fineness` multiplies the number of panels."""
    check_floating_body(section, depth, gravity)
    omega, own = float(angular_frequency(period)), hydrostatics(section, depth, gravity)
    size, first, *others = float(np.ptp(section.outline, axis=0).max()), *([fineness] if fineness else FINER)
    found = potentials(section.outline, depth, omega, gravity, first)
    for finer in (each for each in others if _error(found, size) > HOLDS):
        found = potentials(section.outline, depth, omega, gravity, finer)
    to_origin = np.array([[1, 0, -own.centre[1]], [0, 1, own.centre[0]], [0, 0, 1]])
    loads = section.density * gravity * section.width * to_origin.T @ found.loads
    force, radiated, free = loads[:, :2], loads[:, 2:] @ to_origin, section.moves
    links = np.diag(np.array(section.spring) - 1j * omega * np.array(section.damping))
    impedance = own.stiffness - np.diag(section.spring) - omega**2 * own.inertia - radiated
    motion = np.zeros((3, 2), dtype=complex)
    motion[free] = np.linalg.solve((impedance + links)[np.ix_(free, free)], force[free])
    mix = np.vstack([np.eye(2), to_origin @ motion], dtype=complex)
    far, coefficients = found.far @ mix, (radiated.real / omega**2, radiated.imag / omega)
    waves = far[[0, 1], [0, 1]], far[[1, 0], [0, 1]]
    taken = force - impedance @ motion
    return SectionResponse(force, motion, taken, *coefficients, *waves, _error(found, size), section.x, found, mix)
