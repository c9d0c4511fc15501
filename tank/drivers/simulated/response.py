"""The frequency response from the paddle to each probe: the direct wave, the scattered waves and all re-reflections.

Complex amplitudes multiply exp(-iωt), as in `theory/`. The analysis uses exp(+iωt), so its amplitudes are the
conjugates of these. The phase of travel, ∫ k dx, is integrated along the flume. The obstacle's own
effect is what remains of its exact linear solution once that travel is divided out. This varies smoothly with
frequency, so it is solved at a few frequencies and interpolated.

A section's forces and motions are treated as further probes that stand over the section.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats, Values
from ....theory import Obstacle, scatter, shoaling, wall_damping, wavenumber
from ....theory.waves.dispersion import wavenumber_or_nan
from ...setup.body_motions import motion_index, predicted_response
from ...setup.geometry import body_section, build_obstacle, current_at, ends_at_a_wall, obstacle_span
from ...setup.model import POSITION_TOLERANCE_M, Tank
from ...setup.sensors import Instrument

if TYPE_CHECKING:
    from ....theory.obstacles.sections.body import Section
    from ....theory.obstacles.sections.motions import SectionResponse

# The obstacle is solved at these multiples of the main wave frequency.
FREQUENCY_RATIOS = np.concatenate(
    [[0.05, 0.15, 0.3, 0.45], np.linspace(0.55, 1.6, 22), np.linspace(1.7, 3, 12), [3.5, 4]]
)
# A floating body has resonances, which need more of them.
FINE_FREQUENCY_RATIOS = np.unique(np.round([*FREQUENCY_RATIOS, *np.arange(0.6, 1.7, 0.0125)], 9))
# A structure that theory does not cover gets these coefficients.
DEFAULT_KR = 0.3
DEFAULT_KT = 0.8
# The evanescent modes have died out at this many depths from the obstacle.
_FAR_FIELD_DEPTHS = 12
# A wave that a current blocks gets this wavenumber (rad/m), with which it dies out at once.
_BLOCKED_WAVENUMBER = 1e3j
# An obstacle that transmits less than this counts as opaque.
_MIN_TRANSMISSION = 1e-3
# The toe's wave is taken this far (m) in front of it.
_JUST_IN_FRONT_M = 1e-9
# The last two rows of a solution are for points far in front of the obstacle and far behind it.
_FAR_FRONT = -2
_FAR_BEHIND = -1


class _ObstacleFactors(NamedTuple):
    """The obstacle's effect by place and frequency, as factors on what travel alone would give.

    A wave from the paddle goes on as `forward`, and in front of the obstacle it also gives `reflected`. A wave from the
    beach goes on as `backward`, and behind the obstacle it also gives `reflected_behind`.
    """

    reflected: Complexes
    forward: Complexes
    backward: Complexes
    reflected_behind: Complexes


class _TravelPhases(NamedTuple):
    """∫ k dx from the paddle to each probe, to the two faces of the obstacle, and to the end of the flume."""

    probes: Complexes
    front: Complexes
    back: Complexes
    end: Complexes


def paddle_position(tank: Tank) -> float:
    """Return the paddle's x (m). It is zero, unless the tank file has something at or before x = 0."""
    positions = [*(probe.x for probe in tank.probes), *(obstacle_span(tank) or ())]
    first = min(positions, default=1.0)
    return 0.0 if first > 0 else first - 3 * tank.depth


def _solvable_section(tank: Tank) -> "Section | None":
    """Return the tank's section if it has one on a level bed, which the panel model needs."""
    if tank.structure and obstacle_span(tank) == tank.structure.faces:
        return body_section(tank)
    return None


def section_channels(tank: Tank) -> list[Instrument]:
    """Return the recorded channels that show a force on the section, or a motion of it."""
    recorded = [channel for channel in tank.channels if channel in tank.sensors]
    return [channel for channel in recorded if motion_index(channel, tank) is not None and _solvable_section(tank)]


def wall_channels(tank: Tank) -> list[Instrument]:
    """Return the recorded channels that show the run-up on a wall or a mound, or a pressure or a load on a wall."""
    structure = tank.structure
    if not structure or structure.kind not in ("wall", "mound"):
        return []

    def is_on_structure(channel: Instrument) -> bool:
        if channel.kind == "runup":
            return True
        is_at_wall = channel.x is None or abs(channel.x - structure.x) <= POSITION_TOLERANCE_M
        if structure.kind != "wall" or not is_at_wall:
            return False
        if channel.kind == "pressure":
            return channel.above_bed is not None
        return (channel.kind, channel.axis) in (("force", "x"), ("moment", "y"))

    return [channel for channel in tank.channels if channel in tank.sensors and is_on_structure(channel)]


def _scattering_span(tank: Tank) -> tuple[float, float] | None:
    """Return the x (m) of the start and the end of what reflects the waves, or None if nothing does.

    A foreshore counts as a part of the obstacle, unless there are channels on the structure, which need its waves.
    """
    return tank.structure.faces if tank.structure and wall_channels(tank) else obstacle_span(tank)


def _travel_phase(tank: Tank, omega: Floats, x: Floats, direction: int) -> Complexes:
    """Return ∫ k dx from the paddle to each x, by place and frequency. Its imaginary part is the damping.

    `direction` is 1 for waves towards the beach and -1 for waves towards the paddle. With 0, the current and the
    friction of the walls are left out.
    """
    paddle = paddle_position(tank)
    span = obstacle_span(tank) or (0.0, 0.0)
    edges = np.unique([paddle, *x, *np.linspace(*span, 60 if tank.bed else 2)])
    distinct_depths, depth_index = np.unique(tank.depth_at((edges[1:] + edges[:-1]) / 2), return_inverse=True)
    depth = distinct_depths[:, None]
    k = wavenumber_or_nan(omega, depth, direction * current_at(tank, depth), tank.gravity) + 0j
    if tank.width and direction:
        k += 1j * wall_damping(2 * np.pi / omega, depth, tank.width, gravity=tank.gravity)
    k = np.where(np.isnan(k), _BLOCKED_WAVENUMBER, k)
    steps = k[depth_index] * np.diff(edges)[:, None]
    at_edges = np.vstack([np.zeros(omega.size), np.cumsum(steps, axis=0)])
    return at_edges[np.searchsorted(edges, x)] - at_edges[np.searchsorted(edges, paddle)]


def _propagator(phase: Complexes) -> Complexes:
    """Return the factor exp(i ∫ k dx) for a travel phase. The damping always weakens the wave."""
    return np.exp(1j * phase.real - np.abs(phase.imag))


@lru_cache(maxsize=4 * FREQUENCY_RATIOS.size)
def _scattered_field(obstacle: Obstacle, period: float, gravity: float, x: tuple[float, ...]) -> Values:
    """Return the exact elevation at each x for a unit wave. It is cached, because repeats of a run need it again."""
    return scatter(obstacle, period, gravity=gravity).elevation(x)


def _fixed_obstacle_factors(tank: Tank, omega: Floats, x: Floats, front: float, back: float) -> _ObstacleFactors:
    """Return the effect of an obstacle or an uneven bed between `front` and `back` (m)."""
    obstacle = build_obstacle(tank)
    in_front = (x < front)[:, None]
    behind = (x > back)[:, None]
    if obstacle is None or obstacle.shape in ("section", "coastal"):
        # `undisturbed` is the wave with no obstacle, and `across` is its change from one face to the other.
        undisturbed = np.ones((x.size, omega.size), dtype=complex)
        across = np.ones(omega.size, dtype=complex)
        kr, kt = (1, 0) if ends_at_a_wall(tank) else (DEFAULT_KR, DEFAULT_KT)
        field = np.where(in_front, 1 + kr, kt) * undisturbed
    else:
        phase = _travel_phase(tank, omega, np.append(x, [front, back]), 0)
        phase_at_front, phase_at_back = phase[-2:]
        k = wavenumber(omega, tank.depth, gravity=tank.gravity)
        over_the_bed = np.exp(1j * (phase[:-2] - phase_at_front))
        undisturbed = np.where(in_front, np.exp(1j * k * (x[:, None] - front)), over_the_bed)
        across = np.exp(1j * (phase_at_back - phase_at_front))
        places = tuple(x.tolist())
        fields = [_scattered_field(obstacle, 2 * np.pi / each, tank.gravity, places) for each in omega.tolist()]
        # There is no surface under a barrier, which gives NaN.
        field = np.nan_to_num(np.transpose(fields)) * np.exp(-1j * k * front)

    reflected = (field - undisturbed) * undisturbed
    forward: Values = field / undisturbed
    reflection = reflected[_FAR_FRONT]
    transmission = forward[_FAR_BEHIND] * across
    transmits = np.abs(transmission) > _MIN_TRANSMISSION
    # The solution for a wave from the beach is the combination of this field and its time reversal in which nothing
    # comes from the paddle.
    from_beach = (field.conj() - reflection.conj() * field) / np.where(transmits, transmission.conj(), np.inf)
    backward = from_beach * undisturbed / across
    # That cannot be computed for an opaque obstacle. There, the conservation of energy gives the reflection.
    if_opaque = -reflection.conj() * np.exp(2j * np.angle(transmission))
    reflected_behind = np.where(transmits, (backward - 1) * (across / undisturbed) ** 2, if_opaque)
    return _restrict_to_sides(_ObstacleFactors(reflected, forward, backward, reflected_behind), in_front, behind)


def _restrict_to_sides(factors: _ObstacleFactors, in_front: Values, behind: Values) -> _ObstacleFactors:
    """Keep each reflection only on the side from which its wave comes. On that side, the wave itself is unchanged."""
    return _ObstacleFactors(
        reflected=np.where(in_front, factors.reflected, 0),
        forward=np.where(in_front, 1, factors.forward),
        backward=np.where(behind, 1, factors.backward),
        reflected_behind=np.where(behind, factors.reflected_behind, 0),
    )


@lru_cache(maxsize=256)
def _section_motions(section: "Section", depth: float, omega: float, gravity: float) -> "SectionResponse":
    """Return the panel model's solution at one frequency. It is cached, because repeats of a run need it again."""
    from ....theory.obstacles.sections.motions import solve_section  # No other structure needs this.

    return solve_section(section, depth, 2 * np.pi / omega, gravity)


def _section_fields(tank: Tank, section: "Section", omega: Floats, x: Floats) -> Complexes:
    """Return the elevation by wave, place and frequency, for the two waves exp(ikx) and exp(-ikx).

    The rows before the last two hold the section's channels in place of an elevation.
    """
    channels = section_channels(tank)
    first_channel_row = x.size - 2 - len(channels)
    wavenumbers = np.asarray(wavenumber(omega, tank.depth, gravity=tank.gravity))
    fields = []
    for angular_frequency, k in zip(omega.tolist(), wavenumbers, strict=True):
        motions = _section_motions(section, tank.depth, angular_frequency, tank.gravity)
        # There is no surface where the section is, which gives NaN.
        field = np.nan_to_num(motions.elevations(x))
        waves_at_section = np.exp(1j * k * section.x * np.array([1, -1]))
        for row, channel in enumerate(channels, start=first_channel_row):
            field[row] = waves_at_section * predicted_response(channel, tank, motions, angular_frequency)
        fields.append(field)
    return np.transpose(fields)


def _section_factors(
    tank: Tank, section: "Section", omega: Floats, x: Floats, front: float, back: float
) -> _ObstacleFactors:
    """Return the effect of a fixed or floating section between `front` and `back` (m)."""
    k = wavenumber(omega, tank.depth, gravity=tank.gravity)
    place = x[:, None]
    undo_travel = np.exp(1j * k * place * np.array([-1, 1])[:, None, None])
    forward, backward = _section_fields(tank, section, omega, x) * undo_travel
    reflected = (forward - 1) * np.exp(2j * k * (place - front))
    reflected_behind = (backward - 1) * np.exp(2j * k * (back - place))
    factors = _ObstacleFactors(reflected, forward, backward, reflected_behind)
    return _restrict_to_sides(factors, place < front, place > back)


def _obstacle_factors(tank: Tank, frequency: Floats, main_frequency: float, x: Floats) -> _ObstacleFactors:
    """Return the obstacle's effect at each x and frequency (Hz), interpolated between the nodes."""
    span = _scattering_span(tank)
    if not span:
        ones = np.ones((x.size, 1), dtype=complex)
        return _ObstacleFactors(reflected=0 * ones, forward=ones, backward=ones, reflected_behind=0 * ones)
    section = _solvable_section(tank)
    nodes = main_frequency * (FINE_FREQUENCY_RATIOS if section and section.free else FREQUENCY_RATIOS)
    if section:
        at_nodes = _section_factors(tank, section, 2 * np.pi * nodes, x, *span)
    else:
        at_nodes = _fixed_obstacle_factors(tank, 2 * np.pi * nodes, x, *span)
    return _ObstacleFactors(*np.apply_along_axis(lambda row: np.interp(frequency, nodes, row), 2, np.array(at_nodes)))


class _WavesAtPlaces(NamedTuple):
    """The wave that comes from the paddle, and the sum of all waves, by place and frequency."""

    incident: Complexes
    total: Complexes


def flume_response(tank: Tank, frequency: Floats, main_frequency: float, beach: float, paddle: float) -> Complexes:
    """Return the response to a unit wave from the paddle, by sensor and frequency (Hz).

    The sensors are the probes, and then the section's channels. `beach` and `paddle` are reflection coefficients. The
    obstacle's solution is exact at the `main_frequency` (Hz).
    """
    probe_x = [probe.x for probe in tank.probes]
    return _waves_at(probe_x, tank, frequency, main_frequency, beach, paddle).total


def toe_response(tank: Tank, frequency: Floats, main_frequency: float, beach: float, paddle: float) -> Complexes:
    """Act like `flume_response`, for the incident wave at the toe of a wall or a mound."""
    assert tank.structure
    toe = tank.structure.faces[0] - _JUST_IN_FRONT_M
    return _waves_at([toe], tank, frequency, main_frequency, beach, paddle).incident[0]


def _waves_at(
    places: list[float], tank: Tank, frequency: Floats, main_frequency: float, beach: float, paddle: float
) -> _WavesAtPlaces:
    """Return the waves at these x (m), and then at the section's channels, for a unit wave from the paddle."""
    sensor_x = places.copy()
    beyond_probes = max(sensor_x, default=0) + 1.0
    front, back = _scattering_span(tank) or (beyond_probes, beyond_probes)
    end = tank.length or max([back, *sensor_x]) + 1.0
    sensor_x += [front] * len(section_channels(tank))
    if not tank.length:
        beach = 0.0

    greatest_depth = max([tank.depth, *(depth for _, depth in tank.bed), float(tank.depth_at(back + 1))])
    far = _FAR_FIELD_DEPTHS * greatest_depth
    factors = _obstacle_factors(tank, frequency, main_frequency, np.array([*sensor_x, front - far, back + far]))
    reflection = factors.reflected[_FAR_FRONT]
    transmission = factors.forward[_FAR_BEHIND]
    back_transmission = factors.backward[_FAR_FRONT]
    back_reflection = factors.reflected_behind[_FAR_BEHIND]
    at_sensors = _ObstacleFactors(*(factor[:-2] for factor in factors))

    def travel_phases(direction: int) -> _TravelPhases:
        phase = _travel_phase(tank, 2 * np.pi * frequency, np.array([*sensor_x, front, back, end]), direction)
        return _TravelPhases(phase[:-3], *phase[-3:])

    outward = travel_phases(1)
    inward = travel_phases(-1)

    # The re-reflections between the obstacle and the beach form a geometric series. Its sum leaves the beach.
    round_trip_behind = _propagator(outward.end - outward.back + inward.end - inward.back)
    leaving_beach = beach * transmission * _propagator(outward.end) / (1 - beach * back_reflection * round_trip_behind)
    # All that returns to the paddle is re-reflected there, in a second geometric series.
    from_obstacle = reflection * _propagator(outward.front + inward.front)
    from_beach = leaving_beach * back_transmission * _propagator(inward.end)
    leaving_paddle = 1 / (1 - paddle * (from_obstacle + from_beach))

    forward = at_sensors.forward * _propagator(outward.probes)
    reflected = at_sensors.reflected * _propagator(outward.front + inward.front - inward.probes)
    backward = at_sensors.backward * _propagator(inward.end - inward.probes)
    reflected_behind = at_sensors.reflected_behind * _propagator(
        inward.end - inward.back + outward.probes - outward.back
    )
    of_beach_wave = backward + reflected_behind
    if tank.bed and wall_channels(tank):
        depth = np.asarray(tank.bed_depth_at(sensor_x))[:, None]
        leaving_paddle = leaving_paddle * shoaling(1 / frequency, tank.depth, depth, gravity=tank.gravity)
    total = leaving_paddle * (forward + reflected + leaving_beach * of_beach_wave)
    return _WavesAtPlaces(leaving_paddle * forward, total)
