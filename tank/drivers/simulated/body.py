"""A section in the simulated flume: the waves around it, and its forces and motions as volts."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ....plumbing import Complexes, Floats
from ....theory import wavenumber
from ...setup.geometry import body_section, body_width, obstacle_span
from ...setup.model import Tank
from ...setup.quantities import KIND_DIMENSIONS, parse_unit
from ...setup.responses import motion_index, predicted_response
from ...setup.sensors import Instrument

if TYPE_CHECKING:
    from ....theory.obstacles.sections.body import Section
    from ....theory.obstacles.sections.motions import SectionResponse


def solvable_section(tank: Tank) -> "Section | None":
    """The tank's section, if the bed is level."""
    return body_section(tank) if tank.structure and obstacle_span(tank) == tank.structure.faces else None


def moved_channels(tank: Tank) -> list[Instrument]:
    """The recorded channels that show one of the section's forces or motions."""
    recorded = (channel for channel in tank.channels if channel in tank.sensors)
    return [channel for channel in recorded if motion_index(channel, tank) is not None and solvable_section(tank)]


@lru_cache(maxsize=256)
def _motions(section: "Section", depth: float, omega: float, gravity: float) -> "SectionResponse":
    """Repeats of a run need the same again."""
    from ....theory.obstacles.sections.motions import solve_section  # which no other structure needs

    return solve_section(section, depth, 2 * np.pi / omega, gravity)


def fields_of(tank: Tank, omega: Floats, x: Floats) -> Complexes:
    """(2, x, frequency), for the waves exp(ikx) and exp(-ikx). The channels take the rows before the last two."""
    section, channels, fields = solvable_section(tank), moved_channels(tank), []
    assert section
    for each, k in zip(omega.tolist(), np.asarray(wavenumber(omega, tank.depth, gravity=tank.gravity)), strict=True):
        motions = _motions(section, tank.depth, each, tank.gravity)
        fields.append(np.nan_to_num(motions.elevations(x)))  # there is no surface where the section is
        for row, channel in enumerate(channels, start=x.size - 2 - len(channels)):
            fields[-1][row] = np.exp(1j * k * section.x * np.array([1, -1])) * predicted_response(
                channel, tank, motions, each
            )
    return np.transpose(fields)


def line_for(channel: Instrument, tank: Tank) -> tuple[float, float]:
    """Its gain and its offset in SI units: the tank file's, or else ones that suit a model in this depth."""
    unit = parse_unit(channel.unit or "")
    if channel.gain or channel.points:
        volts, values = np.transpose(channel.points or [(0, channel.offset), (1, channel.offset + (channel.gain or 0))])
        gain, offset = np.polyfit(volts, values * (unit.size if unit else 1), 1).tolist()
        return gain, offset
    force = tank.density * tank.gravity * (body_width(tank) or 1) * tank.depth**2 / 40
    loads = {"force": force, "moment": force * tank.depth / 5}
    motion = (0.1 if channel.axis == "y" else tank.depth / 20) * 5 ** KIND_DIMENSIONS[channel.kind or ""][1]
    return loads.get(channel.kind or "") or motion, 0.0
