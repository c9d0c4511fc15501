"""A section as a rigid body: its inertia, what restores it, and whether it floats at all."""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Flags, Floats, InputError, Notice
from ...waves.linear import DENSITY
from .outline import Points, buoyancy, wet_edges, whole_area

MOTIONS = ("surge", "heave", "pitch")
# A mass further than this from the displaced water's is warned of, and one this many times that does not float there.
WEIGHS_THE_SAME, SINKS = 0.02, 1.5


@dataclass(frozen=True)
class Section:
    """An `outline` of points (x, z) about `x`, the same over its `width`, and held still in all but its `free` motions.

    `gravity_centre` is a z, straight above or below the centre of buoyancy. Pitch and moments are about it or, if it is
    None, about still water at `x`. `spring` and `damping` are for the whole width. `mass` is by default the water's.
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
    def moves(self) -> Flags:
        """For surge, heave and pitch."""
        return np.array([name in self.free for name in MOTIONS])


@dataclass(frozen=True, eq=False)
class Statics:
    """`stiffness` is the water's and the springs' together, about `centre`. `displaced` is a mass."""

    centre: tuple[float, float]
    displaced: float
    inertia: Floats
    stiffness: Floats


def hydrostatics(section: Section, depth: float, gravity: float) -> Statics:
    """Pitch turns z towards x, so it lowers the back."""
    water, per_area = buoyancy(wet_edges(section.outline, depth)), section.density * section.width
    z, (length, first, second) = section.gravity_centre, water.plane
    righting = second + water.area * (water.centre[1] - (z or 0.0))
    if "heave" in section.free and section.mass and not section.spring[1]:  # it settles until it displaces its mass
        righting *= section.mass / (per_area * water.area)
    stiffness = per_area * gravity * np.array([[0, 0, 0], [0, length, -first], [0, -first, righting]])
    inertia = (section.mass or per_area * water.area) * np.diag([1, 1, (section.gyration or 0.0) ** 2])
    centre = (0.0, 0.0) if z is None else (water.centre[0], z)
    return Statics(centre, per_area * water.area, inertia, stiffness + np.diag(section.spring))


def _check_afloat(section: Section, own: Statics) -> None:
    """An outline that ends at the surface does not say how much more it could carry."""
    top, mass = max(z for _, z in section.outline), own.inertia[0, 0]
    most = section.density * section.width * whole_area(section.outline) * (1 + WEIGHS_THE_SAME if top else SINKS)
    if "heave" in section.free and not section.spring[1] and mass > most:
        raise InputError(
            f"The body would sink: its mass is {mass:.4g} kg, but it displaces {own.displaced:.4g} kg of water. "
            "Check the mass, the width and the outline."
        )


def _check_upright(section: Section, own: Statics, gravity: float) -> None:
    (_, (_, heave, coupling), (*_, pitch)), weight = own.stiffness, own.displaced * gravity
    righting = pitch - (coupling**2 / heave if heave and "heave" in section.free else 0)
    if "pitch" in section.free and righting < -1e-9 * weight:
        raise InputError(
            f"The body would capsize: its metacentric height is {righting / weight:.3g} m. "
            "Check gravity_centre, which is measured upwards from still water."
        )


def check_floating_body(section: Section, depth: float, gravity: float) -> list[Notice]:
    """Raises InputError for a body that cannot rest as it is described."""
    own, size = hydrostatics(section, depth, gravity), float(np.ptp(section.outline, axis=0).max())
    for key in (key for key in ("gravity_centre", "gyration") if abs(getattr(section, key) or 0) > depth + 5 * size):
        raise InputError(f"The body's {key} is far larger than the body itself. Give it in metres.")
    if not section.free:
        return []
    if min(z for _, z in section.outline) <= -depth * (1 - 1e-6):
        raise InputError(
            "The section stands on the bed, so it cannot move freely. Remove `free`, or raise the outline."
        )
    if "pitch" in section.free and (section.gravity_centre is None or not section.gyration):
        raise InputError("A body that is free to pitch needs `gravity_centre` and `gyration`. Give both, in metres.")
    _check_afloat(section, own)
    _check_upright(section, own, gravity)
    if abs(excess := own.inertia[0, 0] / own.displaced - 1) <= WEIGHS_THE_SAME or "heave" not in section.free:
        return []
    message = (
        f"The body's mass is {own.inertia[0, 0]:.4g} kg, but it displaces {own.displaced:.4g} kg of water. Unless its "
        f"moorings make up the difference, it will {'sink deeper' if excess > 0 else 'float higher'} than the outline "
        "says, and theory is then wrong. Check the mass, the width and the draft."
    )
    return [Notice("mass_differs", message)]
