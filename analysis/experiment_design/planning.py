"""Planning a test: what each wave will be like in this tank, and what could go wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, Notice, format_count, join_names, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import to_jsonable
from ...tank import Tank
from ...tank.setup.geometry import (
    DOWNSTREAM,
    UPSTREAM,
    build_obstacle,
    current_at,
    depth_at_toe,
    obstacle_span,
    side_of_obstacle,
)
from ...tank.setup.tank_file import require_depth
from ...theory import breaking_height, shoaling, to_model_scale, wavelength
from ...theory.paddles.transfer import near_field_reach
from ...theory.waves.dispersion import intrinsic_frequency
from ..prediction import Theory, full_solution, predict
from ..probes.arrays import wavenumbers
from ..probes.cross_waves import MAX_CROSS_MODE, resonant_mode
from ..probes.envelopes import TrainEdge
from ..probes.groups import assign_groups
from ..probes.spacing import best_offsets
from ..regular.arrivals import TrainArrivals
from ..regular.window_selection import MIN_WINDOW_PERIODS
from ..signal.separation import MIN_RESOLUTION, resolution

# Real waves start to spill, or to modulate until they do, at about this share of the breaking height.
NEAR_BREAKING = 0.8
# Higher modes than these are too damped to matter.
SEICHE_MODES = 6


@dataclass(frozen=True)
class ProbePlan:
    """The clean window, in seconds from the wavemaker's start. An end of None: no echo that can be timed closes it."""

    window: tuple[float, float | None] | None
    waves: int | None


@dataclass(frozen=True)
class PlannedWave:
    """One wave at model scale. `separable` says, for each group of two or more probes, whether they resolve it.

    `return_current` (m/s) balances the wave's drift in a closed flume. Beyond `near_field` (m) from the paddle, its
    evanescent waves are under 1 % of the wave.
    """

    theory: Theory
    probes: Mapping[str, ProbePlan]
    separable: Mapping[str, bool]
    warnings: tuple[Notice, ...]
    return_current: float | None = None
    near_field: float | None = None


@dataclass(frozen=True)
class ProbeSpacing:
    """A group's present x and a proposal, each with its worst resolution over the periods: 0 is blind, 1 ideal."""

    present: tuple[float, ...]
    present_resolution: float
    cannot_separate: tuple[float, ...]
    proposed: tuple[float, ...]
    proposed_resolution: float


@dataclass(frozen=True)
class ExperimentPlan:
    """A list of waves in one tank."""

    scale: float
    ramp: float
    waves: tuple[PlannedWave, ...]
    spacing: Mapping[str, ProbeSpacing]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """As `wavetank plan --json` prints it."""
        return to_jsonable(self)


def _shallowest_up_to_the_toe(tank: Tank) -> float:
    toe = tank.structure.faces[0] if tank.structure else np.inf
    return min([depth_at_toe(tank), *(depth for x, depth in tank.bed if x < toe)])


def _breaking(tank: Tank, wave: Theory) -> list[Notice]:
    if wave.height is None:
        return []
    places = [("at the wavemaker", wave.height, wave.breaking_height)]
    # Theory does not know every structure, but the waves still cross the bed in front of it.
    obstacle = build_obstacle(tank)
    least = min(obstacle.depths) if obstacle else _shallowest_up_to_the_toe(tank)
    if least < tank.depth:
        limit = breaking_height(wave.period, least, current=current_at(tank, least), gravity=tank.gravity)
        places.append((f"in {least:g} m of water", wave.height * shoaling(wave.period, tank.depth, least), limit))
    exact = full_solution(wave)
    kr = 1.0 if tank.structure and tank.structure.kind == "wall" else exact and exact.kr
    if kr:  # a standing wave stands half as steep again as one that travels
        places.append(("with its reflection", wave.height * (1 + kr), wave.breaking_height * (1 + kr / 2)))
    where, height, limit = places[0] if places[0][1] >= places[0][2] else max(places, key=lambda p: p[1] / p[2])
    if height < NEAR_BREAKING * limit:
        return []
    message = f"The wave is {height:.3f} m high {where}, and breaks at about {limit:.3f} m. Use a lower or longer wave."
    return [Notice("breaking" if height >= limit else "near_breaking", message)]


def _resonances(tank: Tank, wave: Theory) -> list[Notice]:
    notices, halved = [], float(wavelength(2 * wave.period, tank.depth, gravity=tank.gravity))
    if n := resonant_mode(tank.width, wave.wavelength, MAX_CROSS_MODE):
        message = f"The wavelength is close to 2 × width / {n}, so the water may slosh across the flume."
        notices.append(Notice("cross_waves", message))
    elif n := resonant_mode(tank.width, halved, MAX_CROSS_MODE):
        message = f"At twice the period, the wavelength is close to 2 × width / {n}. The paddle may excite cross waves."
        notices.append(Notice("cross_waves", message))
    if n := resonant_mode(tank.length, wave.wavelength, SEICHE_MODES):
        message = f"The wavelength is close to 2 × the tank's length / {n}, so the wave may excite a seiche."
        notices.append(Notice("seiche", message))
    return notices


def _windows(tank: Tank, period: float, ramp: float) -> dict[str, ProbePlan]:
    half = ramp * period / 2
    passage, plans = TrainArrivals(tank, period, 0.0, TrainEdge(half, half), None, (0.0, np.inf)), {}
    for probe in tank.probes:
        start, end = passage.interval(probe.x, "structure")
        if np.isinf(end):
            plans[probe.name] = ProbePlan((start, None), None)
        else:
            plans[probe.name] = ProbePlan((start, end) if end > start else None, max(int((end - start) / period), 0))
    return plans


def _resolution(tank: Tank, x: Sequence[float] | Floats, periods: Floats) -> Floats:
    return resolution(np.array(x), *wavenumbers(tank, 2 * np.pi / periods, tank.depth_at(x[0])))


def _spacing(tank: Tank, group: str, x: list[float], periods: Floats) -> ProbeSpacing:
    """The probe nearest the structure stays, and the others stand further from it, clear of paddle and beach."""
    span, depth = obstacle_span(tank), float(tank.depth_at(x[0]))
    if group == UPSTREAM:
        anchor, way, room = x[-1], -1, x[-1] - 2 * depth if tank.length or span else np.inf
    else:
        anchor, way, room = x[0], 1, (tank.length or np.inf) - x[0] - 2 * depth
    k, k_back = wavenumbers(tank, 2 * np.pi / periods, depth)
    possible, now, proposed = np.isfinite(k_back), _resolution(tank, x, periods), x
    if possible.any():
        offsets = best_offsets(k[possible], k_back[possible], max(len(x), 2), room)
        proposed = sorted(np.round(anchor + way * offsets, 3).tolist())
    if (then := _resolution(tank, proposed, periods).min()) <= now.min():
        proposed, then = x, now.min()
    blind = tuple(np.unique(periods[now < MIN_RESOLUTION]).tolist())
    return ProbeSpacing(tuple(x), float(max(now.min(), 0)), blind, tuple(proposed), float(max(then, 0)))


def _wave(
    tank: Tank, period: float, height: float | None, ramp: float, spacing: Mapping[str, ProbeSpacing]
) -> PlannedWave:
    wave, probes = predict(tank, period, height=height), _windows(tank, period, ramp)
    notices = _breaking(tank, wave) + _resonances(tank, wave)
    if short := [
        name for name, probe in probes.items() if probe.waves is not None and probe.waves < MIN_WINDOW_PERIODS
    ]:
        cause = f"Fewer than {MIN_WINDOW_PERIODS} steady waves pass {join_names(short)} before an echo arrives."
        notices.append(Notice("no_clean_window", f"{cause} Use a shorter ramp, or move probes towards the structure."))
    separable = {group: period not in s.cannot_separate for group, s in spacing.items() if len(s.present) > 1}
    for group in (group for group, can in separable.items() if not can):
        message = f"The {group} probes cannot separate this wave from its reflection. Use the proposed spacing."
        notices.append(Notice("spacing", message))
    maker, k = tank.wavemaker, 2 * np.pi / wave.wavelength
    reach = near_field_reach(period, tank.depth, maker.hinge, tank.gravity) if maker else None
    if maker and reach and (near := [p.name for p in tank.probes if _from_paddle(p.x, p.y, maker.ring) < reach]):
        message = f"The paddle's near field reaches {reach:.2f} m, and adds to the wave at {join_names(near)}."
        notices.append(Notice("near_field", f"{message} Keep the probes further from the paddle."))
    omega = float(intrinsic_frequency(k, tank.depth, tank.gravity))
    back = height and float(-omega * height**2 / (8 * tank.depth * np.tanh(k * tank.depth)))
    return PlannedWave(wave, probes, separable, tuple(notices), back, reach)


def _from_paddle(x: float, y: float, ring: float | None) -> float:
    return ring - float(np.hypot(x, y)) if ring else x


def plan(
    tank: Tank | PathLike,
    periods: Sequence[float],
    heights: Sequence[float] | None = None,
    *,
    scale: float = 1.0,
    ramp: float = 3.0,
) -> ExperimentPlan:
    """Plan regular waves of `periods` (s) and `heights` (m): one height for all, or one for each.

    With a `scale` (50 for 1:50) they are at full scale. The wavemaker takes `ramp` periods to reach its stroke.
    """
    tank = require_depth(tank)
    if 0 < scale < 1:
        cause = f"The scale is {scale:g}, which would make the model larger than full scale."
        raise InputError(f"{cause} For 1:{1 / scale:.3g}, give {1 / scale:.3g}.")
    model_periods = np.ravel(to_model_scale(require_positive("period", periods), "period", scale))
    model_heights = (
        [None]
        if heights is None
        else np.ravel(to_model_scale(require_positive("height", heights), "height", scale)).tolist()
    )
    if model_periods.size == 1:
        model_periods = np.repeat(model_periods, len(model_heights))
    if not model_periods.size or len(model_heights) not in (1, model_periods.size):
        given = f"{format_count(model_periods.size, 'period')} and {format_count(len(model_heights), 'height')}"
        raise InputError(f"The plan has {given}. Give one height for all periods, or one for each.")
    ramp = float(require_positive("ramp", ramp, or_zero=True))
    wavelength(model_periods, tank.depth, current=tank.current, gravity=tank.gravity)  # a blocked wave is refused
    groups, spacing = assign_groups(tank, tank.analysis) if tank.probes else {}, {}
    for group in (UPSTREAM, DOWNSTREAM):
        x = sorted(probe.x for probe in tank.probes if groups[probe.name] == group)
        if len(x) > 1 or (x and group == UPSTREAM == side_of_obstacle(tank, x[0])):
            spacing[group] = _spacing(tank, group, x, model_periods)
    pairs = zip(model_periods.tolist(), model_heights * (model_periods.size // len(model_heights)), strict=True)
    unknown = ("no_length", "length", "the beach's echo and seiches are"), ("no_width", "width", "cross waves are")
    notices = [
        Notice(code, f"{tank.source} gives no {key}, so {what} not checked. Add {key} under [tank].")
        for code, key, what in unknown
        if getattr(tank, key) is None
    ]
    waves = tuple(_wave(tank, period, height, ramp, spacing) for period, height in pairs)
    return ExperimentPlan(float(scale), ramp, waves, spacing, tuple(notices))
