"""Which of a section's forces and motions a channel shows."""

from typing import TYPE_CHECKING

from ...plumbing import Complexes
from .model import Tank
from .quantities import KINDS, unit_named
from .sensors import Instrument

if TYPE_CHECKING:
    from ...theory.obstacles.sections.motions import Motions

_ALONG, _ABOUT = {"x": 0, "z": 1}, {"y": 2}
_AXES = {"force": _ALONG, "motion": _ALONG, "moment": _ABOUT, "rotation": _ABOUT}
_AXES |= {"velocity": _ALONG | _ABOUT, "acceleration": _ALONG | _ABOUT}
LOADS = ("force", "moment")


def motion_of(channel: Instrument, tank: Tank) -> int | None:
    """0, 1 or 2 for surge, heave or pitch; None if it is none of them, or is not of the structure."""
    unit = unit_named(channel.unit or "")
    if channel.kind in ("velocity", "acceleration") and (channel.axis == "y") != bool(unit and unit.base == "rad"):
        return None  # a motion across the flume, or a turn that is not pitch
    at_the_structure = channel.x is None or not tank.structure or channel.x == tank.structure.x
    return (
        _AXES.get(channel.kind or "", {}).get(channel.axis or "")
        if at_the_structure and not channel.above_bed
        else None
    )


def response_of(channel: Instrument, tank: Tank, motions: "Motions", omega: float) -> Complexes | None:
    """To a wave from the front and to one from behind, with time as exp(-i w t).

    A load is what the rig takes: all of it in a locked motion, and that of spring and damper in a free one.
    """
    if (index := motion_of(channel, tank)) is None or not channel.kind:
        return None
    if channel.kind in LOADS:
        return motions.taken[index]
    return motions.motion[index] * (-1j * omega) ** KINDS[channel.kind][1]
