"""The motions of a section in waves, and the waves that it reflects and transmits (Newman, 1977).

    [C + spring - ω²(M + A) - iω(B + damping)] X = F

C is the hydrostatic stiffness, M the inertia, A the added mass, B the radiation damping and F the exciting force.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ....plumbing import Complexes, Floats, require_finite
from ...waves.dispersion import angular_frequency
from .body import Section, check_floating_body, hydrostatics
from .outline import outline_size
from .potentials import DIFFRACTION, RADIATION, Potentials, solve_potentials

# A solution that misses the balance of energy, or the symmetry of its loads, by more than this fraction is made again,
# with this many times the panels.
MAX_ERROR_WITHOUT_REFINEMENT = 0.0015
REFINEMENT = 2.0


@dataclass(frozen=True, eq=False)
class SectionResponse:
    """The response of the whole width to a wave of unit amplitude. Phases refer to the wave at the section's x.

    The first axis of a force or a motion is surge, heave and pitch. The last axis is a wave from the front, and a wave
    from behind. The units are SI.

    Attributes
    ----------
    force
        Exciting force, which acts on the section when it is held still.
    motion
        Motion, which is zero where the section is locked.
    taken
        Force that the springs, dampers and locks take while the section moves.
    added_mass, damping
        The matrices A and B.
    reflected, transmitted
        Complex R and T, which include the waves that the motion makes.
    error
        Fraction by which the solution misses its own checks.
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
    _problem_weights: Complexes = field(repr=False)

    def elevations(self, x: ArrayLike) -> Complexes:
        """Return the complex elevation at x (m). A last axis is added, for the waves exp(ikx) and exp(-ikx)."""
        x = require_finite("position", x)
        eta = self._potentials.elevation(x.ravel() - self._x) @ self._problem_weights
        phase_at_section = np.exp(1j * self._potentials.k * self._x * np.array([1, -1]))
        return (eta * phase_at_section).reshape(*x.shape, 2)


def _solution_error(potentials: Potentials, size: float) -> float:
    """Return how far Kr² + Kt² is from one, or the radiation loads are from symmetry, whichever is worse."""
    energy = np.sum(np.abs(potentials.far_field[:, DIFFRACTION]) ** 2, axis=0)
    # The section's size gives pitch the same unit as the other motions.
    loads = potentials.loads[:, RADIATION] / np.outer([1, 1, size], [1, 1, size])
    asymmetry = np.abs(loads - loads.T).max() / np.abs(loads).max()
    return float(max(np.abs(energy - 1).max(), asymmetry / 3))


def solve_section(
    section: Section, depth: float, period: float, gravity: float, fineness: float | None = None
) -> SectionResponse:
    """Solve the equation of motion in water of this `depth` (m), for a wave of this `period` (s).

    `fineness` multiplies the number of panels. Without it, the mesh is refined once if that is needed. An impossible
    outline or body raises InputError.
    """
    check_floating_body(section, depth, gravity)
    omega = float(angular_frequency(period))
    statics = hydrostatics(section, depth, gravity)
    size = outline_size(section.outline)
    potentials = solve_potentials(section.outline, depth, omega, gravity, fineness or 1.0)
    if not fineness and _solution_error(potentials, size) > MAX_ERROR_WITHOUT_REFINEMENT:
        potentials = solve_potentials(section.outline, depth, omega, gravity, REFINEMENT)

    # This matrix turns the motions of the body's centre into those of the origin, which the potentials use.
    centre_x, centre_z = statics.centre
    to_origin = np.array([[1, 0, -centre_z], [0, 1, centre_x], [0, 0, 1]])
    loads = section.density * gravity * section.width * to_origin.T @ potentials.loads
    exciting_force = loads[:, DIFFRACTION]
    radiation_force = loads[:, RADIATION] @ to_origin

    body_impedance = statics.stiffness - np.diag(section.spring) - omega**2 * statics.inertia - radiation_force
    mooring_impedance = np.diag(np.array(section.spring) - 1j * omega * np.array(section.damping))
    impedance = body_impedance + mooring_impedance
    free = section.is_free
    motion = np.zeros((3, 2), dtype=complex)
    motion[free] = np.linalg.solve(impedance[np.ix_(free, free)], exciting_force[free])

    # The whole field is each diffraction problem, plus the radiation problems times the motions.
    problem_weights = np.vstack([np.eye(2), to_origin @ motion], dtype=complex)
    to_front, to_back = potentials.far_field @ problem_weights
    return SectionResponse(
        force=exciting_force,
        motion=motion,
        taken=exciting_force - body_impedance @ motion,
        added_mass=radiation_force.real / omega**2,
        damping=radiation_force.imag / omega,
        reflected=np.array([to_front[0], to_back[1]]),
        transmitted=np.array([to_back[0], to_front[1]]),
        error=_solution_error(potentials, size),
        _x=section.x,
        _potentials=potentials,
        _problem_weights=problem_weights,
    )
