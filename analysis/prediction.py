"""What theory says of one wave in one tank."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .. import theory
from ..plumbing import Complexes, Floats, InputError, Notice, require_positive
from ..plumbing.files.paths import PathLike
from ..plumbing.json_documents import NOT_IN_JSON, to_jsonable
from ..tank import Tank
from ..tank.setup.body_motions import motion_index, predicted_response
from ..tank.setup.geometry import bed_depth, body_section, body_width, build_obstacle, current_at
from ..tank.setup.tank_file import require_depth
from ..theory.obstacles.predictions import Prediction, WaveConditions
from ..theory.waves.linear import VISCOSITY
from ..theory.waves.nonlinear import steep_wave

MOTIONS: tuple[str, ...] = ("surge", "heave", "pitch")
# A sea's Kr and Kt are averaged over this many periods.
SEA_PERIODS = 12


@dataclass(frozen=True)
class Difference:
    """Measured less predicted. `u95` is the difference's own: it adds what the set-up's errors do to theory."""

    predicted: float
    difference: float
    u95: float
    within_uncertainty: bool


@dataclass(frozen=True, kw_only=True)
class ModelResult(Prediction):
    """A prediction, held against the measured values and the probes of the place that it speaks of."""

    differences: Mapping[str, Difference] = field(default_factory=dict)
    probes: Mapping[str, Difference] = field(default_factory=dict)
    by_period: tuple[tuple[float, float | None, float | None], ...] = field(default=(), metadata=NOT_IN_JSON)


@dataclass(frozen=True)
class Oscillation:
    """For a wave of unit amplitude. `phase` is the lead (degrees) over that wave at the structure's x."""

    amplitude: float
    phase: float

    @classmethod
    def from_complex(cls, value: complex) -> "Oscillation":
        """From theory's own, whose time runs as exp(-i w t)."""
        return cls(float(abs(value)), 0.0 - float(np.degrees(np.angle(value))))


@dataclass(frozen=True)
class BodyTheory:
    """For the whole `width`. `force` is on the body when it is held still. Matrices are by surge, heave and pitch.

    `reynolds` is for the section's length and the wave's orbital velocity at the surface, and so needs a height.
    """

    width: float
    force: Mapping[str, Oscillation]
    motion: Mapping[str, Oscillation]
    added_mass: list[list[float]]
    damping: list[list[float]]
    reynolds: float | None = None


@dataclass(frozen=True, kw_only=True)
class Theory:
    """Linear theory at `depth`, in SI units. What needs a height, a width or still water is None without it."""

    period: float
    depth: float
    wavelength: float
    celerity: float
    group_velocity: float
    kh: float
    regime: str
    breaking_height: float
    wall_damping: float | None = None
    height: float | None = None
    steepness: float | None = None
    ursell: float | None = None
    steep_wavelength: float | None = None
    applicable_theory: str | None = None
    second_harmonic: float | None = None
    energy_density: float | None = None
    power: float | None = None
    models: Mapping[str, ModelResult]
    body: BodyTheory | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """As `wavetank theory --json` prints it."""
        return to_jsonable(self)


def full_model_name(names: Container[str]) -> str:
    """The name of the model that solves the linear problem in full, if it is among these."""
    return "panels" if "panels" in names and "exact" not in names else "exact"


def full_solution(theory: Theory | None) -> ModelResult | None:
    """That model."""
    return theory and theory.models.get(full_model_name(theory.models))


def _body(tank: Tank, models: Mapping[str, ModelResult]) -> BodyTheory | None:
    if not (found := models["panels"]._motions if "panels" in models else None):
        return None
    force, motion = (
        dict(zip(MOTIONS, map(Oscillation.from_complex, each[:, 0]), strict=True))
        for each in (found.force, found.motion)
    )
    return BodyTheory(body_width(tank) or 1.0, force, motion, found.added_mass.tolist(), found.damping.tolist())


def body_notices(tank: Tank) -> list[Notice]:
    """Doubts of the tank's section. Raises InputError if its outline or its body cannot be."""
    if not (section := body_section(tank)):
        return []
    from ..theory.obstacles.sections.body import check_floating_body  # which no other structure needs

    try:
        return check_floating_body(section, float(bed_depth(tank, section.x)), tank.gravity)
    except InputError as error:
        raise InputError(f"{tank.source}: {error}") from None


def predict_models(
    tank: Tank,
    period: float,
    height: float | None = None,
    kt_over: float | None = None,
    seaway: WaveConditions | None = None,
) -> dict[str, ModelResult]:
    """Every model that speaks of this tank's obstacle; none for a structure of kind `other`."""
    if (obstacle := build_obstacle(tank)) is None:
        return {}
    water = {"current": tank.current, "gravity": tank.gravity}
    found = theory.transmission(obstacle, period, height=height, kt_over=kt_over, seaway=seaway, **water)
    return {name: ModelResult(**{f.name: getattr(p, f.name) for f in fields(p)}) for name, p in found.items()}


def response_curves(tank: Tank, periods: Floats) -> dict[str, Complexes]:
    """For each channel that the panel model knows: its RAO at these periods, with its phase as a lead."""
    channels, section = (
        [channel for channel in tank.channels if motion_index(channel, tank) is not None],
        body_section(tank),
    )
    if not (channels and section and periods.size):
        return {}
    from ..theory.obstacles.sections.motions import solve_section  # which no other structure needs

    try:
        each = {t: solve_section(section, float(bed_depth(tank, section.x)), t, tank.gravity) for t in periods.tolist()}
    except InputError:  # a body that cannot be, which the result has warned of
        return {}
    found = {
        c.name: np.array([predicted_response(c, tank, own, 2 * np.pi / t) for t, own in each.items()]) for c in channels
    }
    return {name: both[:, 0].conj() for name, both in found.items() if both.any()}


def average_over_spectrum(
    at_peak: Mapping[str, ModelResult], each: Sequence[Mapping[str, ModelResult]], periods: Sequence[float]
) -> dict[str, ModelResult]:
    """The root mean square over periods that each stand for an equal share of the variance."""

    def mean(values: list[Any]) -> Any:
        return None if any(value is None for value in values) else np.sqrt(np.mean(np.abs(values) ** 2, axis=0))

    def averaged(name: str, model: ModelResult) -> ModelResult:
        parts = [models[name] for models in each]
        elevations = [part.elevation for part in parts if part.elevation]
        return replace(
            model,
            kr=mean([part.kr for part in parts]),
            kt=mean([part.kt for part in parts]),
            valid=model.valid and 2 * sum(part.valid for part in parts) > len(parts),
            elevation=(lambda x: mean([elevation(x) for elevation in elevations])) if elevations else None,
            by_period=tuple((period, part.kr, part.kt) for period, part in zip(periods, parts, strict=True)),
        )

    return {
        name: averaged(name, model) if model.kr is not None or model.kt is not None else model
        for name, model in at_peak.items()
    }


def _with_height(linear: Theory, height: float, tank: Tank, kind: str | None) -> Theory:
    period, depth, length = linear.period, linear.depth, linear.wavelength
    ursell = float(theory.ursell_number(height, length, depth))
    shape = replace(linear, height=height, steepness=height / length, ursell=ursell)
    if linear.body and tank.structure:
        speed = np.pi * height / period / np.tanh(linear.kh)
        shape = replace(shape, body=replace(linear.body, reynolds=speed * np.ptp(tank.structure.faces) / VISCOSITY))
    if kind in ("irregular", "burst"):
        return shape
    current, gravity = current_at(tank, depth), tank.gravity
    own_period = period / (1 - current * period / length)  # as the moving water sees it
    applicable = theory.applicable_theory(height, own_period, depth, gravity=gravity)
    steep = applicable != "breaking" and steep_wave(
        height, period, depth, current=current, first_harmonic=kind == "regular", gravity=gravity
    )
    stokes = applicable in ("linear", "stokes2", "stokes5")
    second = float(theory.stokes_second_harmonic(height, own_period, depth, gravity=gravity)) if stokes else None
    return replace(
        shape,
        steep_wavelength=steep.wavelength if steep else None,
        applicable_theory=applicable,
        second_harmonic=second,
        energy_density=float(theory.energy_density(height, density=tank.density, gravity=gravity)),
        power=None
        if current
        else float(theory.wave_power(height, period, depth, density=tank.density, gravity=gravity)),
    )


def theory_at(
    tank: Tank,
    period: float,
    depth: float,
    height: float | None,
    models: Mapping[str, ModelResult],
    *,
    kind: str | None = None,
) -> Theory:
    """The wave in this depth of the tank. `kind` is that of the run, if the height is a measured incident one."""
    water = {"current": current_at(tank, depth), "gravity": tank.gravity}
    length = float(theory.wavelength(period, depth, **water))
    width = None if tank.current else tank.width
    linear = Theory(
        period=period,
        depth=depth,
        wavelength=length,
        celerity=length / period,
        group_velocity=float(theory.group_velocity(period, depth, **water)),
        kh=2 * np.pi * depth / length,
        regime=theory.depth_regime(length, depth),
        breaking_height=float(theory.breaking_height(period, depth, **water)),
        wall_damping=float(theory.wall_damping(period, depth, width, gravity=tank.gravity)) if width else None,
        models=models,
        body=_body(tank, models),
    )
    return linear if height is None else _with_height(linear, height, tank, kind)


def _periods_of_a_sea(tp: float, gamma: float) -> list[float]:
    """Return periods that each stand for an equal share of a JONSWAP sea's variance."""
    frequency = np.linspace(0.4, 6, 1000) / tp
    variance = np.cumsum(theory.jonswap(frequency, 1.0, tp, gamma))
    shares = (np.arange(SEA_PERIODS) + 0.5) / SEA_PERIODS
    return (1 / np.interp(shares * variance[-1], variance, frequency)).tolist()


def predict(
    tank: Tank | PathLike,
    period: float,
    *,
    height: float | None = None,
    sea: bool = False,
    gamma: float | None = None,
    direction: float = 0.0,
    spreading: float | None = None,
    energy_period: float | None = None,
) -> Theory:
    """Theory for a wave of `period` (s), and `height` (m) if given, in a tank or a tank file.

    For a `sea`, the period is Tp and the height Hm0. It is JONSWAP with this `gamma`, and has cos-2s `spreading` about
    its `direction` (degrees). `energy_period` is its Tm-1,0. At a coastal structure, the height is that at the toe.
    """
    tank = require_depth(tank)
    period = float(require_positive("period", period))
    height = None if height is None else float(require_positive("height", height))
    if not abs(direction) < 90:
        raise InputError(f"The direction is {direction:g}°. Give one between -90° and 90°, from x towards y.")
    sea = sea or (gamma, spreading, energy_period) != (None,) * 3
    seaway = WaveConditions(sea or None, 3.3 if gamma is None else gamma, direction, spreading, energy_period)
    body_notices(tank)
    models = predict_models(tank, period, height, seaway=seaway)
    obstacle = build_obstacle(tank)
    # The models of coastal structures allow for a sea themselves.
    if sea and obstacle and obstacle.shape != "coastal":
        periods = _periods_of_a_sea(period, seaway.gamma)
        models = average_over_spectrum(models, [predict_models(tank, each) for each in periods], periods)
    return theory_at(tank, period, tank.depth, height, models, kind="irregular" if sea else None)
