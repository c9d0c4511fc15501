"""A section in the simulated flume: the waves around it, and its forces and motions as volts.

What each probe sees of a wave of each frequency from the paddle: directly, scattered, and after every echo.

Amplitudes are complex, with time as exp(-i w t). Travel is integrated along the flume, and the obstacle's own effect
is what is left of the exact solution once that travel is taken out; it is smooth, so it can be interpolated.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ....plumbing import Complexes, Floats, Values
from ....theory import Obstacle, scatter, wall_damping, wavenumber
from ....theory.waves.dispersion import wavenumber_or_nan
from ...setup.body_motions import motion_index, predicted_response
from ...setup.geometry import body_section, body_width, build_obstacle, current_at, ends_at_a_wall, obstacle_span
from ...setup.model import Tank
from ...setup.sensors import Instrument
from ...setup.units import KIND_DIMENSIONS, parse_unit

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


# The obstacle is solved at these multiples of the waves' own frequency.
NODES = np.concatenate([[0.05, 0.15, 0.3, 0.45], np.linspace(0.55, 1.6, 22), np.linspace(1.7, 3, 12), [3.5, 4]])
# A floating body has resonances, which need more.
FINE_NODES = np.unique(np.round([*NODES, *np.arange(0.6, 1.7, 0.0125)], 9))
# A structure that theory does not know is given these.
OTHER_KR, OTHER_KT = 0.3, 0.8
# Evanescent modes are gone this many depths from the obstacle.
_FAR = 12
_BLOCKED, _OPAQUE = 1e3j, 1e-3


def paddle_position(tank: Tank) -> float:
    """x = 0, unless the tank file measures x from elsewhere and so has something before that."""
    first = min([*(probe.x for probe in tank.probes), *(obstacle_span(tank) or ())], default=1.0)
    return 0.0 if first > 0 else first - 3 * tank.depth


def _travel(tank: Tank, omega: Floats, x: Floats, direction: int) -> Complexes:
    """The integral of k from the paddle to each x. `direction` 0 leaves out the current and the walls' friction."""
    span = obstacle_span(tank) or (0.0, 0.0)
    edges = np.unique([paddle_position(tank), *x, *np.linspace(*span, 60 if tank.bed else 2)])
    depths, which = np.unique(tank.depth_at((edges[1:] + edges[:-1]) / 2), return_inverse=True)
    depth = depths[:, None]
    k = wavenumber_or_nan(omega, depth, direction * current_at(tank, depth), tank.gravity) + 0j
    if tank.width and direction:
        k += 1j * wall_damping(2 * np.pi / omega, depth, tank.width, gravity=tank.gravity)
    steps = np.where(np.isnan(k), _BLOCKED, k)[which] * np.diff(edges)[:, None]
    along = np.vstack([np.zeros(omega.size), np.cumsum(steps, axis=0)])
    return along[np.searchsorted(edges, x)] - along[np.searchsorted(edges, paddle_position(tank))]


@lru_cache(maxsize=4 * NODES.size)
def _field(obstacle: Obstacle, period: float, gravity: float, x: tuple[float, ...]) -> Values:
    """Repeats of a run need the same again."""
    return scatter(obstacle, period, gravity=gravity).elevation(x)


def _solved(tank: Tank, omega: Floats, x: Floats, front: float, back: float) -> Complexes:
    """(4, x, frequency): the waves that leave backwards and forwards, of one from the paddle; then of one from the
    beach. Each is over what travel alone would give; the last two of `x` are far before and far behind."""
    obstacle, before, behind = build_obstacle(tank), (x < front)[:, None], (x > back)[:, None]
    obstacle = None if obstacle and obstacle.shape in ("section", "coastal") else obstacle
    travel = _travel(tank, omega, np.append(x, [front, back]), 0) if obstacle else np.zeros((x.size + 2, omega.size))
    onward = np.exp(1j * (travel[:-2] - travel[-2]))
    across = np.exp(1j * (travel[-1] - travel[-2]))
    if obstacle is None:
        field = (np.where(before, 2, 0) if ends_at_a_wall(tank) else np.where(before, 1 + OTHER_KR, OTHER_KT)) * onward
    else:
        k = wavenumber(omega, tank.depth, gravity=tank.gravity)
        fields = [_field(obstacle, 2 * np.pi / w, tank.gravity, tuple(x.tolist())) for w in omega.tolist()]
        field = np.nan_to_num(np.transpose(fields)) * np.exp(-1j * k * front)  # there is no surface under a barrier
        onward = np.where(before, np.exp(1j * k * (x[:, None] - front)), onward)
    reflected, passed = (field - onward) * onward, field / onward
    r, t = reflected[-2], passed[-1] * across
    # A wave from the beach is the mix of this solution and its reverse in time that has nothing coming from the paddle.
    exact = (field.conj() - r.conj() * field) / np.where(np.abs(t) > _OPAQUE, t.conj(), np.inf) * onward / across
    # That divides by nothing where nothing passes. There, energy gives the size of the reflection, and the phase.
    turned = np.where(np.abs(t) > _OPAQUE, (exact - 1) * (across / onward) ** 2, -r.conj() * np.exp(2j * np.angle(t)))
    return np.array([reflected * before, np.where(before, 1, passed), np.where(behind, 1, exact), turned * behind])


def _of_a_section(tank: Tank, omega: Floats, x: Floats, front: float, back: float) -> Complexes:
    """As `_solved`. The rows before the last two are the section's channels, and stand for places over it."""
    k, at = wavenumber(omega, tank.depth, gravity=tank.gravity), x[:, None]
    onwards, backwards = fields_of(tank, omega, x) * np.exp(1j * k * at * np.array([-1, 1])[:, None, None])
    before, behind = at < front, at > back
    reflected, turned = (onwards - 1) * np.exp(2j * k * (at - front)), (backwards - 1) * np.exp(2j * k * (back - at))
    return np.array([reflected * before, np.where(before, 1, onwards), np.where(behind, 1, backwards), turned * behind])


def responses(tank: Tank, frequency: Floats, main: float, beach: float, paddle: float) -> Complexes:
    """(sensor, frequency), for the probes and then the channels that a section moves.

    `beach` and `paddle` are what those reflect; the obstacle is exact at `main` (Hz).
    """
    omega, probes = 2 * np.pi * frequency, [probe.x for probe in tank.probes]
    span = obstacle_span(tank)
    front, back = span or (max(probes, default=0) + 1.0,) * 2
    end = tank.length or max([back, *probes]) + 1.0
    probes += [front] * len(moved_channels(tank))
    far = _FAR * max([tank.depth, *(depth for _, depth in tank.bed), float(tank.depth_at(back + 1))])
    x = np.array([*probes, front - far, back + far])
    if span:
        section = solvable_section(tank)
        nodes = main * (FINE_NODES if section and section.free else NODES)
        solved = (_of_a_section if section else _solved)(tank, 2 * np.pi * nodes, x, front, back)
        parts = np.apply_along_axis(lambda row: np.interp(frequency, nodes, row), 2, solved)
    else:
        parts = np.array([0, 1, 1, 0])[:, None, None] * np.ones((x.size, 1))
    r, t, t_back, r_back = parts[0, -2], parts[1, -1], parts[2, -2], parts[3, -1]
    reflected, passed, returning, turned = parts[:, :-2]

    places = np.array([*probes, front, back, end])
    (*_, out_front, out_back, out_end) = out = _travel(tank, omega, places, 1)
    (*_, home_front, home_back, home_end) = home = _travel(tank, omega, places, -1)

    def gone(travel: Complexes) -> Complexes:
        return np.exp(1j * travel.real - np.abs(travel.imag))

    beach = beach if tank.length else 0.0
    # Each geometric series of echoes, summed: between the obstacle and the beach, then back to the paddle.
    echo = beach * t * gone(out_end) / (1 - beach * r_back * gone(out_end - out_back + home_end - home_back))
    sent = 1 / (1 - paddle * (r * gone(out_front + home_front) + echo * t_back * gone(home_end)))
    out, home = out[:-3], home[:-3]
    direct = passed * gone(out) + reflected * gone(out_front + home_front - home)
    from_beach = returning * gone(home_end - home) + turned * gone(home_end - home_back + out - out_back)
    return sent * (direct + echo * from_beach)
