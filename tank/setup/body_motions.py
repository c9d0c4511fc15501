"""Which of a section's forces and motions a channel shows."""

from typing import TYPE_CHECKING

from ...plumbing import Complexes
from .model import Tank
from .sensors import Instrument
from .units import KIND_DIMENSIONS, parse_unit

if TYPE_CHECKING:
    from ...theory.obstacles.sections.motions import SectionResponse

_ALONG, _ABOUT = {"x": 0, "z": 1}, {"y": 2}
_AXES = {"force": _ALONG, "motion": _ALONG, "moment": _ABOUT, "rotation": _ABOUT}
_AXES |= {"velocity": _ALONG | _ABOUT, "acceleration": _ALONG | _ABOUT}
LOAD_KINDS = ("force", "moment")


def motion_index(channel: Instrument, tank: Tank) -> int | None:
    """0, 1 or 2 for surge, heave or pitch; None if it is none of them, or is not of the structure."""
    unit = parse_unit(channel.unit or "")
    if channel.kind in ("velocity", "acceleration") and (channel.axis == "y") != bool(unit and unit.base == "rad"):
        return None  # a motion across the flume, or a turn that is not pitch
    at_the_structure = channel.x is None or not tank.structure or channel.x == tank.structure.x
    return (
        _AXES.get(channel.kind or "", {}).get(channel.axis or "")
        if at_the_structure and not channel.above_bed
        else None
    )


def predicted_response(channel: Instrument, tank: Tank, motions: "SectionResponse", omega: float) -> Complexes | None:
    """To a wave from the front and to one from behind, with time as exp(-i w t).

    A load is what the rig takes: all of it in a locked motion, and that of spring and damper in a free one.
    """
    if (index := motion_index(channel, tank)) is None or not channel.kind:
        return None
    if channel.kind in LOAD_KINDS:
        return motions.taken[index]
    return motions.motion[index] * (-1j * omega) ** KIND_DIMENSIONS[channel.kind][1]
