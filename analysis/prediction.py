"""What theory predicts for one wave in one tank. It joins the tank file to the functions in `wavetank.theory`."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .. import theory
from ..plumbing import Complexes, Floats, InputError, Notice, Values, require_positive
from ..plumbing.files.paths import PathLike
from ..plumbing.json_documents import NOT_IN_JSON, to_jsonable
from ..tank import Tank
from ..tank.setup.body_motions import motion_index, predicted_response
from ..tank.setup.geometry import bed_depth, body_section, body_width, build_obstacle, current_at
from ..tank.setup.tank_file import require_depth
from ..theory.obstacles.predictions import Prediction, WaveConditions
from ..theory.obstacles.sections import MOTIONS
from ..theory.waves.linear import VISCOSITY
from ..theory.waves.nonlinear import steep_wave

# The Kr and Kt of a sea are averaged over this many periods.
SEA_PERIOD_COUNT = 12


@dataclass(frozen=True)
class Difference:
    """A measured value less the `predicted` one.

    `u95` belongs to the difference. It joins the uncertainty of the measurement with what the errors of the set-up do
    to the prediction.
    """

    predicted: float
    difference: float
    u95: float
    within_uncertainty: bool


@dataclass(frozen=True, kw_only=True)
class ModelResult(Prediction):
    """The prediction of one model, and how it compares with what was measured at its `place`.

    Attributes
    ----------
    differences
        Comparison with each measured value, by the value's name.
    probes
        Comparison with the Kd of each probe, by the probe's name.
    by_period
        For a sea, each of the periods (s) that were averaged, with its Kr and its Kt.
    """

    differences: Mapping[str, Difference] = field(default_factory=dict)
    probes: Mapping[str, Difference] = field(default_factory=dict)
    by_period: tuple[tuple[float, float | None, float | None], ...] = field(default=(), metadata=NOT_IN_JSON)


@dataclass(frozen=True)
class Oscillation:
    """A response to a wave of unit amplitude. `phase` is its lead (degrees) over that wave at the structure's x."""

    amplitude: float
    phase: float

    @classmethod
    def from_complex(cls, value: complex) -> Self:
        """Convert a complex amplitude that multiplies exp(-iωt), as those of `wavetank.theory` do."""
        lag = float(np.degrees(np.angle(value)))
        # Subtracting from zero avoids a phase of -0.0.
        return cls(float(abs(value)), 0.0 - lag)


@dataclass(frozen=True)
class BodyTheory:
    """The response of a section to a wave of unit amplitude, for its whole `width`, in SI units.

    Attributes
    ----------
    force
        Exciting force in surge, heave and pitch, which acts on the body when it is held still.
    motion
        Motion in surge, heave and pitch.
    added_mass, damping
        Matrices in the same order.
    reynolds
        Reynolds number for the section's length and the orbital velocity at the surface. It needs a wave height.
    """

    width: float
    force: Mapping[str, Oscillation]
    motion: Mapping[str, Oscillation]
    added_mass: list[list[float]]
    damping: list[list[float]]
    reynolds: float | None = None


@dataclass(frozen=True, kw_only=True)
class Theory:
    """What theory predicts for one wave. A value that needs a height, a width or still water is None without it.

    Attributes
    ----------
    period, depth, height
        The wave's period (s), the water depth (m) and the wave's height (m).
    wavelength, celerity, group_velocity, kh
        Values from the linear dispersion relation (m, m/s, m/s and no unit).
    regime
        ``deep``, ``intermediate`` or ``shallow``.
    breaking_height
        Height at which the wave breaks (m).
    wall_damping
        Rate at which the flume's walls and bed damp the wave (1/m).
    steepness, ursell
        H/L and HL²/h³.
    steep_wavelength, applicable_theory, second_harmonic, energy_density, power
        For regular waves only: the length by stream-function theory (m), the simplest theory that holds, the amplitude
        of the bound harmonic (m), the energy (J/m²) and its flux (W/m).
    models
        The prediction of each model of the obstacle, by the model's name.
    body
        Forces and motions of a section.
    differences
        Comparison with the measured wavelength and celerity.
    """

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
        """Return the document that `wavetank theory --json` prints."""
        return to_jsonable(self)


def full_model_name(names: Container[str]) -> str:
    """Return the name of the model that solves the linear problem in full. It is `exact`, or else `panels`."""
    return "panels" if "panels" in names and "exact" not in names else "exact"


def full_solution(theory: Theory | None) -> ModelResult | None:
    """Return the prediction of the model that solves the linear problem in full, if there is one."""
    return theory.models.get(full_model_name(theory.models)) if theory else None


def body_notices(tank: Tank) -> list[Notice]:
    """Return the warnings about the tank's section. An impossible outline or body raises InputError."""
    section = body_section(tank)
    if not section:
        return []
    # No other structure needs the panel method, so it is imported only here.
    from ..theory.obstacles.sections.body import check_floating_body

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
    """Ask every model about the tank's obstacle, as `transmission` does. A structure of kind `other` has no models."""
    obstacle = build_obstacle(tank)
    if obstacle is None:
        return {}
    predictions = theory.transmission(
        obstacle, period, height=height, kt_over=kt_over, seaway=seaway, current=tank.current, gravity=tank.gravity
    )
    return {name: ModelResult(**vars(prediction)) for name, prediction in predictions.items()}


def response_curves(tank: Tank, periods: Floats) -> dict[str, Complexes]:
    """Return the RAO at these periods (s) of each channel that the panel model predicts. Its phase is a lead."""
    channels = [channel for channel in tank.channels if motion_index(channel, tank) is not None]
    section = body_section(tank)
    if not (channels and section and periods.size):
        return {}
    from ..theory.obstacles.sections.motions import solve_section

    depth = float(bed_depth(tank, section.x))
    try:
        solutions = [solve_section(section, depth, period, tank.gravity) for period in periods.tolist()]
    except InputError:
        # The body is impossible, and the result has already warned of that.
        return {}
    omegas = (2 * np.pi / periods).tolist()
    curves = {}
    for channel in channels:
        responses = np.array([predicted_response(channel, tank, *pair) for pair in zip(solutions, omegas, strict=True)])
        if responses.any():
            # The first column is the response to a wave from the front.
            curves[channel.name] = responses[:, 0].conj()
    return curves


def _root_mean_square(values: Sequence[Values]) -> Values:
    """Return the root mean square over the first axis, or None if a value is missing."""
    if any(value is None for value in values):
        return None
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=0))


def _rms_elevation(elevations: Sequence[Callable[[Values], Values]], x: Values) -> Values:
    return _root_mean_square([elevation(x) for elevation in elevations])


def _average_model(at_peak: ModelResult, components: Sequence[ModelResult], periods: Sequence[float]) -> ModelResult:
    """Average one model. It is valid if it is so at the peak, and for most of the variance."""
    elevations = [component.elevation for component in components if component.elevation]
    valid_count = sum(component.valid for component in components)
    return replace(
        at_peak,
        kr=_root_mean_square([component.kr for component in components]),
        kt=_root_mean_square([component.kt for component in components]),
        valid=at_peak.valid and valid_count > len(components) / 2,
        elevation=partial(_rms_elevation, elevations) if elevations else None,
        by_period=tuple((period, model.kr, model.kt) for period, model in zip(periods, components, strict=True)),
    )


def average_over_spectrum(
    at_peak: Mapping[str, ModelResult], at_periods: Sequence[Mapping[str, ModelResult]], periods: Sequence[float]
) -> dict[str, ModelResult]:
    """Return each model's Kr and Kt as root mean squares over `periods` that hold equal parts of a sea's variance."""
    averaged = dict(at_peak)
    for name, model in at_peak.items():
        if model.kr is not None or model.kt is not None:
            averaged[name] = _average_model(model, [models[name] for models in at_periods], periods)
    return averaged


def _by_motion(values: Complexes) -> dict[str, Oscillation]:
    """Name the surge, the heave and the pitch that a wave from the front causes."""
    return {name: Oscillation.from_complex(value) for name, value in zip(MOTIONS, values[:, 0], strict=True)}


def _body_theory(tank: Tank, models: Mapping[str, ModelResult]) -> BodyTheory | None:
    response = models["panels"].section_response if "panels" in models else None
    if not response:
        return None
    return BodyTheory(
        width=body_width(tank) or 1.0,
        force=_by_motion(response.force),
        motion=_by_motion(response.motion),
        added_mass=response.added_mass.tolist(),
        damping=response.damping.tolist(),
    )


def _with_height(wave: Theory, height: float, tank: Tank) -> Theory:
    """Add the numbers that describe waves of any kind with this height (m)."""
    body = wave.body
    if body and tank.structure:
        surface_velocity = np.pi * height / wave.period / np.tanh(wave.kh)
        body = replace(body, reynolds=surface_velocity * np.ptp(tank.structure.faces) / VISCOSITY)
    ursell = float(theory.ursell_number(height, wave.wavelength, wave.depth))
    return replace(wave, height=height, steepness=height / wave.wavelength, ursell=ursell, body=body)


def _with_regular_wave(wave: Theory, height: float, tank: Tank, *, first_harmonic: bool) -> Theory:
    """Add what only a regular wave has. With `first_harmonic`, the height (m) is that of the first harmonic alone."""
    period = wave.period
    depth = wave.depth
    gravity = tank.gravity
    current = current_at(tank, depth)
    intrinsic_period = period / (1 - current * period / wave.wavelength)
    applicable = theory.applicable_theory(height, intrinsic_period, depth, gravity=gravity)
    steep = None
    if applicable != "breaking":
        steep = steep_wave(height, period, depth, current=current, first_harmonic=first_harmonic, gravity=gravity)
    second_harmonic = None
    if applicable in ("linear", "stokes2", "stokes5"):
        second_harmonic = float(theory.stokes_second_harmonic(height, intrinsic_period, depth, gravity=gravity))
    power = None
    if not current:
        power = float(theory.wave_power(height, period, depth, density=tank.density, gravity=gravity))
    return replace(
        wave,
        steep_wavelength=steep.wavelength if steep else None,
        applicable_theory=applicable,
        second_harmonic=second_harmonic,
        energy_density=float(theory.energy_density(height, density=tank.density, gravity=gravity)),
        power=power,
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
    """Describe the wave in this `depth` (m). If its `height` (m) was measured, `kind` is that of the run."""
    current = current_at(tank, depth)
    gravity = tank.gravity
    wavelength = float(theory.wavelength(period, depth, current=current, gravity=gravity))
    wall_damping = None
    if tank.width and not tank.current:
        wall_damping = float(theory.wall_damping(period, depth, tank.width, gravity=gravity))
    wave = Theory(
        period=period,
        depth=depth,
        wavelength=wavelength,
        celerity=wavelength / period,
        group_velocity=float(theory.group_velocity(period, depth, current=current, gravity=gravity)),
        kh=2 * np.pi * depth / wavelength,
        regime=theory.depth_regime(wavelength, depth),
        breaking_height=float(theory.breaking_height(period, depth, current=current, gravity=gravity)),
        wall_damping=wall_damping,
        models=models,
        body=_body_theory(tank, models),
    )
    if height is None:
        return wave
    wave = _with_height(wave, height, tank)
    if kind in ("irregular", "burst"):
        return wave
    return _with_regular_wave(wave, height, tank, first_harmonic=kind == "regular")


def _equal_variance_periods(tp: float, gamma: float) -> list[float]:
    """Return periods (s) that each stand for an equal part of the variance of a JONSWAP sea."""
    frequency = np.linspace(0.4, 6, 1000) / tp
    cumulative_variance = np.cumsum(theory.jonswap(frequency, 1.0, tp, gamma))
    fractions = (np.arange(SEA_PERIOD_COUNT) + 0.5) / SEA_PERIOD_COUNT
    return (1 / np.interp(fractions * cumulative_variance[-1], cumulative_variance, frequency)).tolist()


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
    """Return what theory predicts for a wave in a tank, with no measurement.

    Parameters
    ----------
    tank : Tank or path
        The tank, or its tank file.
    period : float
        Wave period, or Tp for a sea (s).
    height : float, optional
        Wave height, or Hm0 for a sea (m). At a coastal structure, it is the height at the toe.
    sea : bool, optional
        Whether the waves are an irregular JONSWAP sea. Giving `gamma`, `spreading` or `energy_period` implies it.
    gamma : float, optional
        Peak enhancement factor of the sea. The default is 3.3.
    direction : float, optional
        Direction of the waves, from x towards y (degrees, between -90 and 90).
    spreading : float, optional
        Parameter s of the sea's cos-2s spreading. Without it, the crests are long.
    energy_period : float, optional
        Spectral period Tm-1,0 of the sea (s). The default is Tp/1.1.

    Returns
    -------
    Theory
        The properties of the wave in SI units, such as `wavelength` and `breaking_height`. `models` has the prediction
        of each model of the structure, by name. For a sea, their Kr and Kt are root mean squares over the spectrum.

    Notes
    -----
    Each model says in `valid` whether the case is within its `range`. The functions in `wavetank.theory` give the
    equations and their sources.

    Examples
    --------
    >>> from wavetank.analysis import predict
    >>> from wavetank.tank import make_tank
    >>> tank = make_tank(depth=0.6, structure={"kind": "block", "x": 9.0, "length": 0.1, "height": 0.3})
    >>> wave = predict(tank, 1.25, height=0.04)
    >>> print(f"L = {wave.wavelength:.2f} m, Kr = {wave.models['exact'].kr:.3f}")
    L = 2.27 m, Kr = 0.176
    """
    tank = require_depth(tank)
    period = float(require_positive("period", period))
    if height is not None:
        height = float(require_positive("height", height))
    if not abs(direction) < 90:
        raise InputError(f"The direction is {direction:g}°. Give one between -90° and 90°, from x towards y.")
    is_sea = sea or any(value is not None for value in (gamma, spreading, energy_period))
    waves = WaveConditions(
        sea=is_sea or None,
        gamma=WaveConditions.gamma if gamma is None else gamma,
        direction=direction,
        spreading=spreading,
        energy_period=energy_period,
    )
    # This refuses an impossible body with a message that names the tank file.
    body_notices(tank)
    models = predict_models(tank, period, height, seaway=waves)
    obstacle = build_obstacle(tank)
    # The models of coastal structures allow for a sea themselves.
    if is_sea and obstacle and obstacle.shape != "coastal":
        periods = _equal_variance_periods(period, waves.gamma)
        models = average_over_spectrum(models, [predict_models(tank, each) for each in periods], periods)
    return theory_at(tank, period, tank.depth, height, models, kind="irregular" if is_sea else None)
