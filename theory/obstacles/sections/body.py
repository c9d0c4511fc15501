"""A section as a rigid body: its inertia, its hydrostatic stiffness, and whether it floats at all."""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Flags, Floats, InputError, Notice
from ...waves.linear import DENSITY
from . import MOTIONS
from .outline import Points, buoyancy, outline_area, outline_size, wet_edges

_HEAVE = MOTIONS.index("heave")
_PITCH = MOTIONS.index("pitch")
# A mass that differs from that of the displaced water by more than this fraction gets a warning.
MASS_TOLERANCE = 0.02
# An outline that ends at the surface does not say how much more the body could carry. Such a body is refused only if
# its mass is more than this many times that of the displaced water.
MAX_MASS_RATIO = 1.5


@dataclass(frozen=True)
class Section:
    """A structure that has the same outline over its whole width.

    Attributes
    ----------
    outline
        Points (x, z) round the section (m), with x from the position `x`, and z upwards from still water.
    x
        Position along the flume (m).
    width
        Width across the flume (m).
    density
        Density of the water (kg/m³).
    free
        Names of the motions that it can make. It is held still in all others.
    mass
        Mass (kg). The default is that of the displaced water.
    gravity_centre
        The z of the centre of gravity (m), which lies straight above or below the centre of buoyancy. Pitch and moments
        are about this point. Without it, they are about still water at `x`.
    gyration
        Radius of gyration in pitch (m).
    spring, damping
        Stiffness and damping of the moorings in surge, heave and pitch, for the whole width, in SI units.
    """

    outline: Points
    x: float = 0.0
    width: float = 1.0
    density: float = DENSITY
    free: tuple[str, ...] = ()
    mass: float | None = None
    gravity_centre: float | None = None
    gyration: float | None = None
    spring: tuple[float, float, float] = (0.0, 0.0, 0.0)
    damping: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @property
    def is_free(self) -> Flags:
        """Say for surge, heave and pitch whether the section can make that motion."""
        return np.array([name in self.free for name in MOTIONS])

    @property
    def floats_freely(self) -> bool:
        """Say whether only buoyancy carries the section's weight."""
        return "heave" in self.free and not self.spring[_HEAVE]

    @property
    def top(self) -> float:
        """Return the z of the highest point (m)."""
        return max(z for _, z in self.outline)


@dataclass(frozen=True, eq=False)
class Hydrostatics:
    """The matrices of `inertia` and `stiffness` about the point `centre`, by surge, heave and pitch.

    The stiffness is that of the water and of the springs together. `displaced_mass` is in kg.
    """

    centre: tuple[float, float]
    displaced_mass: float
    inertia: Floats
    stiffness: Floats

    @property
    def mass(self) -> float:
        """Return the mass of the body (kg)."""
        return self.inertia[0, 0]


def hydrostatics(section: Section, depth: float, gravity: float) -> Hydrostatics:
    """Return the inertia and the stiffness of a section (Newman, 1977). Pitch turns z towards x, and lowers the back.

    For each metre of width, the stiffness over ρg is the waterline's length in heave. In pitch it is the waterline's
    second moment, plus the displaced area times the height of the centre of buoyancy above the centre of gravity.
    """
    wet = buoyancy(wet_edges(section.outline, depth))
    mass_per_area = section.density * section.width
    displaced_mass = mass_per_area * wet.area
    righting = wet.second_moment + wet.area * (wet.centre_z - (section.gravity_centre or 0.0))
    if section.floats_freely and section.mass:
        # The body settles until it displaces its own mass.
        righting *= section.mass / displaced_mass
    restoring = np.array([[0, 0, 0], [0, wet.waterline_length, -wet.first_moment], [0, -wet.first_moment, righting]])
    stiffness = mass_per_area * gravity * restoring + np.diag(section.spring)
    inertia = (section.mass or displaced_mass) * np.diag([1, 1, (section.gyration or 0.0) ** 2])
    centre = (0.0, 0.0) if section.gravity_centre is None else (wet.centre_x, section.gravity_centre)
    return Hydrostatics(centre, displaced_mass, inertia, stiffness)


def _check_lengths(section: Section, depth: float) -> None:
    """Refuse lengths that seem to be in another unit than metres."""
    max_length = depth + 5 * outline_size(section.outline)
    for key, length in (("gravity_centre", section.gravity_centre), ("gyration", section.gyration)):
        if abs(length or 0) > max_length:
            raise InputError(f"The body's {key} is far larger than the body itself. Give it in metres.")


def _check_afloat(section: Section, statics: Hydrostatics) -> None:
    margin = 1 + MASS_TOLERANCE if section.top else MAX_MASS_RATIO
    max_mass = section.density * section.width * outline_area(section.outline) * margin
    if section.floats_freely and statics.mass > max_mass:
        raise InputError(
            f"The body would sink: its mass is {statics.mass:.4g} kg, but it displaces {statics.displaced_mass:.4g} kg "
            "of water. Check the mass, the width and the outline."
        )


def _check_upright(section: Section, statics: Hydrostatics, gravity: float) -> None:
    heave_stiffness = statics.stiffness[_HEAVE, _HEAVE]
    righting = statics.stiffness[_PITCH, _PITCH]
    if heave_stiffness and "heave" in section.free:
        righting -= statics.stiffness[_HEAVE, _PITCH] ** 2 / heave_stiffness
    metacentric_height = righting / (statics.displaced_mass * gravity)
    if "pitch" in section.free and metacentric_height < -1e-9:
        raise InputError(
            f"The body would capsize: its metacentric height is {metacentric_height:.3g} m. "
            "Check gravity_centre, which is measured upwards from still water."
        )


def check_floating_body(section: Section, depth: float, gravity: float) -> list[Notice]:
    """Raise InputError for a body that cannot rest as it is described. Return a warning if its mass is doubtful."""
    statics = hydrostatics(section, depth, gravity)
    _check_lengths(section, depth)
    if not section.free:
        return []
    if min(z for _, z in section.outline) <= -depth * (1 - 1e-6):
        raise InputError(
            "The section stands on the bed, so it cannot move freely. Remove `free`, or raise the outline."
        )
    if "pitch" in section.free and (section.gravity_centre is None or not section.gyration):
        raise InputError("A body that is free to pitch needs `gravity_centre` and `gyration`. Give both, in metres.")
    _check_afloat(section, statics)
    _check_upright(section, statics, gravity)
    excess = statics.mass / statics.displaced_mass - 1
    if abs(excess) <= MASS_TOLERANCE or "heave" not in section.free:
        return []
    outcome = "sink deeper" if excess > 0 else "float higher"
    message = (
        f"The body's mass is {statics.mass:.4g} kg, but it displaces {statics.displaced_mass:.4g} kg of water. Unless "
        f"its moorings make up the difference, it will {outcome} than the outline says, and theory is then wrong. "
        "Check the mass, the width and the draft."
    )
    return [Notice("mass_differs", message)]
