"""Matching the tank file's channels to the motions and loads that theory predicts for a section."""

from typing import TYPE_CHECKING

from ...plumbing import Complexes
from .model import Tank
from .sensors import Instrument
from .units import KIND_DIMENSIONS, parse_unit

if TYPE_CHECKING:
    from ...theory.obstacles.sections.motions import SectionResponse

LOAD_KINDS = ("force", "moment")
# These tables give the index of a motion by its axis. Surge is 0, heave is 1, and pitch is 2.
_TRANSLATIONS = {"x": 0, "z": 1}
_ROTATIONS = {"y": 2}
_MOTIONS_BY_KIND = {"force": _TRANSLATIONS, "motion": _TRANSLATIONS, "moment": _ROTATIONS, "rotation": _ROTATIONS}


def motion_index(channel: Instrument, tank: Tank) -> int | None:
    """Return 0, 1 or 2 if the channel measures the structure's surge, heave or pitch, and otherwise None."""
    is_at_structure = channel.x is None or not tank.structure or channel.x == tank.structure.x
    if not is_at_structure or channel.above_bed:
        return None
    if channel.kind in ("velocity", "acceleration"):
        unit = parse_unit(channel.unit or "")
        motions = _ROTATIONS if unit and unit.base == "rad" else _TRANSLATIONS
    else:
        motions = _MOTIONS_BY_KIND.get(channel.kind or "", {})
    return motions.get(channel.axis or "")


def predicted_response(channel: Instrument, tank: Tank, motions: "SectionResponse", omega: float) -> Complexes | None:
    """Return the channel's complex response to a wave from upstream and to one from downstream.

    The time factor is exp(-i ω t), with `omega` in rad/s, so each time derivative is a factor of -i ω. A load is what
    the rig takes: the whole load in a locked motion, and the load on the spring and the damper in a free one.
    """
    index = motion_index(channel, tank)
    if index is None or not channel.kind:
        return None
    if channel.kind in LOAD_KINDS:
        return motions.taken[index]
    return motions.motion[index] * (-1j * omega) ** KIND_DIMENSIONS[channel.kind].order
