"""Planning a test: what each wave will be like in this tank, where the probes should stand, and what could go wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from ...tank.wavemaker.signal import near_field_end
from ...theory import breaking_height, shoaling, to_model_scale, wavelength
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
NEAR_BREAKING_SHARE = 0.8
# Seiches of a higher mode than this are too damped to matter.
MAX_SEICHE_MODE = 6
# A proposed probe stays this many depths away from the paddle and from the end of the flume.
END_CLEARANCE_DEPTHS = 2


@dataclass(frozen=True)
class ProbePlan:
    """The part of a run that can be analysed at one probe.

    Attributes
    ----------
    window : tuple or None
        The start and the end, in seconds from the start of the wavemaker. The end is None if the arrival of no
        unwanted reflection can be timed. The whole window is None if a reflection arrives before the waves are steady.
    waves : int or None
        The number of periods that fit in the window. It is None if the window has no end.
    """

    window: tuple[float, float | None] | None
    waves: int | None


@dataclass(frozen=True)
class PlannedWave:
    """The plan for one wave, at model scale.

    Attributes
    ----------
    theory : Theory
        The wave's length, celerity and breaking height, and the predicted Kr and Kt.
    probes : mapping of str to ProbePlan
        The analysis window at each probe.
    separable : mapping of str to bool
        For each group of two or more probes, whether it can separate this wave from its reflection.
    warnings : tuple of Notice
        The risks of this wave.
    return_current : float or None
        The mean current (m/s) that balances the wave's mass transport in a closed flume. It needs a height.
    near_field : float or None
        The distance (m) from the paddle beyond which its evanescent waves are under 1 % of the wave.
    """

    theory: Theory
    probes: Mapping[str, ProbePlan]
    separable: Mapping[str, bool]
    warnings: tuple[Notice, ...]
    return_current: float | None = None
    near_field: float | None = None


@dataclass(frozen=True)
class ProbeSpacing:
    """The present and the proposed positions of one group of probes.

    Attributes
    ----------
    present, proposed : tuple of float
        The x of each probe (m).
    present_resolution, proposed_resolution : float
        The worst resolution over all the periods. At 0 the waves cannot be separated, and 1 is ideal.
    cannot_separate : tuple of float
        The periods (s) at which the present positions fail.
    """

    present: tuple[float, ...]
    present_resolution: float
    cannot_separate: tuple[float, ...]
    proposed: tuple[float, ...]
    proposed_resolution: float


@dataclass(frozen=True)
class ExperimentPlan:
    """The plan for a list of waves in one tank.

    Attributes
    ----------
    scale, ramp : float
        The values that were given to `plan`.
    waves : tuple of PlannedWave
        The plan for each wave.
    spacing : mapping of str to ProbeSpacing
        The positions of the upstream and the downstream probes.
    warnings : tuple of Notice
        The checks that the tank file does not allow.
    """

    scale: float
    ramp: float
    waves: tuple[PlannedWave, ...]
    spacing: Mapping[str, ProbeSpacing]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as plain Python values, as `wavetank plan --json` prints it."""
        return to_jsonable(self)


def plan(
    tank: Tank | PathLike,
    periods: Sequence[float],
    heights: Sequence[float] | None = None,
    *,
    scale: float = 1.0,
    ramp: float = 3.0,
) -> ExperimentPlan:
    """Check a list of regular waves against a tank, before they are run.

    Each wave is checked for breaking, cross waves, seiches, the paddle's near field, the length of the analysis
    windows, and the spacing of the probes. The theory is linear. It assumes a wavemaker that keeps running and does
    not absorb. Plan an irregular sea as a regular wave with its Tp and Hm0.

    Parameters
    ----------
    tank : Tank or path
        The tank, or its tank file.
    periods : sequence of float
        The wave periods (s).
    heights : sequence of float, optional
        The wave heights (m): one for all periods, or one for each. Without them, breaking is not checked.
    scale : float
        50 for a 1:50 model. The periods and heights are then at full scale, and the plan is at model scale.
    ramp : float
        The number of periods that the wavemaker takes to reach its full stroke.

    Returns
    -------
    ExperimentPlan
        The theory, the windows and the warnings for each wave, and a proposed spacing for each group of probes.

    Examples
    --------
    In deep water, a wave of 1 s is g / 2π = 1.56 m long. Two probes that stand half of that apart cannot separate it
    from its reflection.

    >>> from wavetank.analysis import plan
    >>> from wavetank.tank import make_tank
    >>> tank = make_tank(depth=2.0, probes={"A": 5.0, "B": 5.78})
    >>> wave = plan(tank, [1.0], [0.05]).waves[0]
    >>> round(wave.theory.wavelength, 2), wave.separable
    (1.56, {'upstream': False})
    """
    tank = require_depth(tank)
    model_periods, model_heights = _at_model_scale(periods, heights, scale)
    ramp = float(require_positive("ramp", ramp, or_zero=True))
    # This raises InputError if the current blocks any of the waves.
    wavelength(model_periods, tank.depth, current=tank.current, gravity=tank.gravity)
    spacing = _plan_spacing(tank, model_periods)
    waves = [
        _plan_wave(tank, period, height, ramp, spacing)
        for period, height in zip(model_periods.tolist(), model_heights, strict=True)
    ]
    return ExperimentPlan(float(scale), ramp, tuple(waves), spacing, tuple(_missing_dimension_notices(tank)))


def _at_model_scale(
    periods: Sequence[float], heights: Sequence[float] | None, scale: float
) -> tuple[Floats, list[float | None]]:
    """Return the period (s) and the height (m) of each wave at model scale. A single value applies to every wave."""
    if 0 < scale < 1:
        cause = f"The scale is {scale:g}, which would make the model larger than full scale."
        raise InputError(f"{cause} For 1:{1 / scale:.3g}, give {1 / scale:.3g}.")
    model_periods = np.ravel(to_model_scale(require_positive("period", periods), "period", scale))
    model_heights: list[float | None] = [None]
    if heights is not None:
        model_heights = np.ravel(to_model_scale(require_positive("height", heights), "height", scale)).tolist()
    if model_periods.size == 1:
        model_periods = np.repeat(model_periods, len(model_heights))
    if not model_periods.size or len(model_heights) not in (1, model_periods.size):
        given = f"{format_count(model_periods.size, 'period')} and {format_count(len(model_heights), 'height')}"
        raise InputError(f"The plan has {given}. Give one height for all periods, or one for each.")
    if len(model_heights) == 1:
        model_heights *= model_periods.size
    return model_periods, model_heights


def _missing_dimension_notices(tank: Tank) -> list[Notice]:
    notices = []
    if tank.length is None:
        message = "gives no length, so the beach's echo and seiches are not checked. Add length under [tank]."
        notices.append(Notice("no_length", f"{tank.source} {message}"))
    if tank.width is None:
        message = "gives no width, so cross waves are not checked. Add width under [tank]."
        notices.append(Notice("no_width", f"{tank.source} {message}"))
    return notices


def _plan_spacing(tank: Tank, periods: Floats) -> dict[str, ProbeSpacing]:
    """Return the spacing of each group that has several probes, or that has one probe in front of the structure."""
    groups = assign_groups(tank, tank.analysis) if tank.probes else {}
    spacing = {}
    for group in (UPSTREAM, DOWNSTREAM):
        x = sorted(probe.x for probe in tank.probes if groups[probe.name] == group)
        is_lone_upstream_probe = len(x) == 1 and group == UPSTREAM and side_of_obstacle(tank, x[0]) == UPSTREAM
        if len(x) > 1 or is_lone_upstream_probe:
            spacing[group] = _plan_group_spacing(tank, group, x, periods)
    return spacing


def _array_resolution(tank: Tank, x: Sequence[float], periods: Floats) -> Floats:
    """Return how well probes at these x (m) separate incident and reflected waves of each period (s)."""
    return resolution(np.array(x), *wavenumbers(tank, 2 * np.pi / periods, tank.depth_at(x[0])))


def _propose_positions(tank: Tank, group: str, x: list[float], periods: Floats) -> list[float]:
    """Return the best x (m) for a group. The probe nearest the structure stays, and the others stand beyond it."""
    depth = float(tank.depth_at(x[0]))
    clearance = END_CLEARANCE_DEPTHS * depth
    if group == UPSTREAM:
        anchor = x[-1]
        direction = -1
        room = anchor - clearance if tank.length or obstacle_span(tank) else np.inf
    else:
        anchor = x[0]
        direction = 1
        room = (tank.length or np.inf) - anchor - clearance
    k_incident, k_reflected = wavenumbers(tank, 2 * np.pi / periods, depth)
    # A current can block the reflected wave.
    can_reflect = np.isfinite(k_reflected)
    if not can_reflect.any():
        return x
    offsets = best_offsets(k_incident[can_reflect], k_reflected[can_reflect], max(len(x), 2), room)
    return sorted(np.round(anchor + direction * offsets, 3).tolist())


def _plan_group_spacing(tank: Tank, group: str, x: list[float], periods: Floats) -> ProbeSpacing:
    """Return a group's present positions and a proposal. If none is better, the proposal is the present positions."""
    present_resolution = _array_resolution(tank, x, periods)
    proposed = _propose_positions(tank, group, x, periods)
    proposed_resolution = _array_resolution(tank, proposed, periods)
    if proposed_resolution.min() <= present_resolution.min():
        proposed = x
        proposed_resolution = present_resolution
    return ProbeSpacing(
        present=tuple(x),
        present_resolution=float(max(present_resolution.min(), 0)),
        cannot_separate=tuple(np.unique(periods[present_resolution < MIN_RESOLUTION]).tolist()),
        proposed=tuple(proposed),
        proposed_resolution=float(max(proposed_resolution.min(), 0)),
    )


def _plan_wave(
    tank: Tank, period: float, height: float | None, ramp: float, spacing: Mapping[str, ProbeSpacing]
) -> PlannedWave:
    """Return the plan for one wave of this period (s) and height (m)."""
    theory = predict(tank, period, height=height)
    probes = _plan_windows(tank, period, ramp)
    notices = _breaking_notices(tank, theory) + _resonance_notices(tank, theory) + _short_window_notices(probes)
    separable = {}
    for group, positions in spacing.items():
        if len(positions.present) > 1:
            separable[group] = period not in positions.cannot_separate
            if not separable[group]:
                message = f"The {group} probes cannot separate this wave from its reflection. Use the proposed spacing."
                notices.append(Notice("spacing", message))
    near_field = None
    if tank.wavemaker:
        near_field = near_field_end(tank, period)
        notices += _near_field_notices(tank, near_field, tank.wavemaker.ring)
    return_current = _return_current(tank, theory.wavelength, height) if height else None
    return PlannedWave(theory, probes, separable, tuple(notices), return_current, near_field)


def _return_current(tank: Tank, length: float, height: float) -> float:
    """Return the current (m/s) that balances Stokes' mass transport in a closed flume: -ω H² / (8 h tanh kh)."""
    k = 2 * np.pi / length
    omega = float(intrinsic_frequency(k, tank.depth, tank.gravity))
    return float(-omega * height**2 / (8 * tank.depth * np.tanh(k * tank.depth)))


def _plan_windows(tank: Tank, period: float, ramp: float) -> dict[str, ProbePlan]:
    """Return each probe's window, by the same rules as the analysis. The ramp is linear, and lasts `ramp` periods."""
    half_ramp = ramp * period / 2
    passage = TrainArrivals(tank, period, 0.0, TrainEdge(half_ramp, half_ramp), None, (0.0, np.inf))
    plans = {}
    for probe in tank.probes:
        start, end = passage.interval(probe.x, "structure")
        if np.isinf(end):
            plans[probe.name] = ProbePlan(window=(start, None), waves=None)
        elif end > start:
            plans[probe.name] = ProbePlan(window=(start, end), waves=int((end - start) / period))
        else:
            plans[probe.name] = ProbePlan(window=None, waves=0)
    return plans


def _short_window_notices(probes: Mapping[str, ProbePlan]) -> list[Notice]:
    names = [name for name, probe in probes.items() if probe.waves is not None and probe.waves < MIN_WINDOW_PERIODS]
    if not names:
        return []
    message = (
        f"Fewer than {MIN_WINDOW_PERIODS} steady waves pass {join_names(names)} before an echo arrives. "
        "Use a shorter ramp, or move probes towards the structure."
    )
    return [Notice("no_clean_window", message)]


def _near_field_notices(tank: Tank, near_field: float, ring: float | None) -> list[Notice]:
    """Return a warning if any probe is within `near_field` (m) of the paddle, or of the wall of a `ring`."""
    names = []
    for probe in tank.probes:
        distance = ring - float(np.hypot(probe.x, probe.y)) if ring else probe.x
        if distance < near_field:
            names.append(probe.name)
    if not (near_field and names):
        return []
    message = (
        f"The paddle's near field reaches {near_field:.2f} m, and adds to the wave at {join_names(names)}. "
        "Keep the probes further from the paddle."
    )
    return [Notice("near_field", message)]


class _BreakingCase(NamedTuple):
    """A wave's `height` and its breaking `limit` (m) at one place, which `where` describes."""

    where: str
    height: float
    limit: float


def _shallowest_depth(tank: Tank) -> float:
    """Return the least depth (m) that the waves cross."""
    obstacle = build_obstacle(tank)
    if obstacle:
        return min(obstacle.depths)
    # Theory does not cover every structure, but the waves still cross the bed in front of it.
    toe = tank.structure.faces[0] if tank.structure else np.inf
    return min([depth_at_toe(tank), *(depth for x, depth in tank.bed if x < toe)])


def _breaking_notices(tank: Tank, wave: Theory) -> list[Notice]:
    """Return a warning if the wave breaks or nearly does: as generated, after shoaling, or with its reflection."""
    if wave.height is None:
        return []
    at_wavemaker = _BreakingCase("at the wavemaker", wave.height, wave.breaking_height)
    cases = [at_wavemaker]
    depth = _shallowest_depth(tank)
    if depth < tank.depth:
        limit = breaking_height(wave.period, depth, current=current_at(tank, depth), gravity=tank.gravity)
        shoaled_height = wave.height * shoaling(wave.period, tank.depth, depth)
        cases.append(_BreakingCase(f"in {depth:g} m of water", shoaled_height, limit))
    kr = _predicted_kr(tank, wave)
    if kr:
        # A standing wave can be half as steep again as a progressive one.
        cases.append(_BreakingCase("with its reflection", wave.height * (1 + kr), wave.breaking_height * (1 + kr / 2)))

    if at_wavemaker.height >= at_wavemaker.limit:
        worst = at_wavemaker
    else:
        worst = max(cases, key=lambda case: case.height / case.limit)
    if worst.height < NEAR_BREAKING_SHARE * worst.limit:
        return []
    message = (
        f"The wave is {worst.height:.3f} m high {worst.where}, and breaks at about {worst.limit:.3f} m. "
        "Use a lower or longer wave."
    )
    return [Notice("breaking" if worst.height >= worst.limit else "near_breaking", message)]


def _predicted_kr(tank: Tank, wave: Theory) -> float | None:
    if tank.structure and tank.structure.kind == "wall":
        return 1.0
    solution = full_solution(wave)
    return solution.kr if solution else None


def _resonance_notices(tank: Tank, wave: Theory) -> list[Notice]:
    """Return warnings if the wave can excite cross waves or a seiche."""
    notices = []
    # A paddle can excite cross waves at half its own frequency.
    subharmonic_length = float(wavelength(2 * wave.period, tank.depth, gravity=tank.gravity))
    cross_mode = resonant_mode(tank.width, wave.wavelength, MAX_CROSS_MODE)
    subharmonic_mode = resonant_mode(tank.width, subharmonic_length, MAX_CROSS_MODE)
    seiche_mode = resonant_mode(tank.length, wave.wavelength, MAX_SEICHE_MODE)
    if cross_mode:
        message = f"The wavelength is close to 2 × width / {cross_mode}, so the water may slosh across the flume."
        notices.append(Notice("cross_waves", message))
    elif subharmonic_mode:
        message = (
            f"At twice the period, the wavelength is close to 2 × width / {subharmonic_mode}. "
            "The paddle may excite cross waves."
        )
        notices.append(Notice("cross_waves", message))
    if seiche_mode:
        message = f"The wavelength is close to 2 × the tank's length / {seiche_mode}, so the wave may excite a seiche."
        notices.append(Notice("seiche", message))
    return notices
