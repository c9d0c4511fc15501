"""Celerity and wavelength, from the wavenumber that the probes' phases give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Floats, Indices, Notice
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, obstacle_span
from ..probes.arrays import wavenumbers
from ..probes.crest_tracking import NO_PROBE_SPAN, STANDING_WAVE_KR
from ..probes.groups import celerity_spans, count_positions
from ..probes.traces import Trace, probe_names
from ..results.findings import Findings, withhold
from ..signal.separation import pseudo_inverse
from ..signal.uncertainty import TINY, Z95, Measured, Outcome, Unmeasured, error_term, stack
from .design_matrix import DIRECTIONS, DesignMatrix
from .directional_spread import DirectionalSpread
from .field import FORWARD, WaveField
from .fitting import fit_wave_field
from .fourier import FourierAmplitudes
from .observation import FittedFlume, Observation
from .priors import BEST_FIT, PLAUSIBLE, SEARCH
from .solvers import Solver

CELERITY_NAMES = ("celerity", "wavelength")
_STEPS = 4


def _reflection_in_volts(observation: Observation, sensors: Sequence[Trace]) -> float:
    """Return how large a reflection may be at probes whose heights cannot show it."""
    tank = observation.run.tank
    if observation.before_any_reflection():
        return 0.0
    return STANDING_WAVE_KR if obstacle_span(tank) and sensors[0].group == UPSTREAM else tank.uncertainty.beach


def _free_field(flume: FittedFlume, sensors: Sequence[Trace], period: float) -> WaveField | Unmeasured:
    """Return the waves at these probes, with the wavenumber left to them.

    Two probes cannot fit a reflection as well as a wavenumber, so there the reflection is an error.
    """
    observation, local = flume.observation, flume.field_at(sensors)
    enough = bool(local and local.separated and (local.prior.paths or count_positions(sensors) > 2))
    if local and local.free_k and enough and local.sensors == tuple(sensors):
        return replace(local, k=local.free_k)
    amplitudes = observation.near_peak(period).at(sensors)
    prior = replace(observation.prior_at(sensors), peak=1 / period, bound=False)
    calibrated = all(sensor.calibrated for sensor in sensors)
    if not calibrated:
        amplitudes = replace(
            amplitudes, z=amplitudes.z / np.linalg.norm(amplitudes.z.value, axis=0), noise=0 * amplitudes.noise
        )
    if not prior.paths and (count_positions(sensors) == 2 or not calibrated):
        known = local and local.separated and not prior.one_way
        reflection = local.prior.echo if local else 0.0 if calibrated else _reflection_in_volts(observation, sensors)
        if local and known:
            reflection = local.reflection().value
        if known and reflection > STANDING_WAVE_KR:
            cause = f"Kr is {reflection:.2f}, above {STANDING_WAVE_KR}, so the reflection distorts the phase between two probes."
            return Unmeasured("standing_wave", f"{cause} Add a third probe.")
        prior = replace(prior, one_way=True, echo=reflection * Z95 / np.sqrt(2), mirror=local and local.prior.mirror)
    return fit_wave_field(amplitudes, observation.run.tank, prior, free_wavenumber=True)


def by_phases(flume: FittedFlume, sensors: Sequence[Trace], period: Outcome) -> Findings:
    """Return the celerity ω/k and the wavelength 2π/k at these probes.

    Theory chooses among whole turns of phase, but never supplies the value. Where the probes do not at least halve the
    range that the wavenumber is sought in, there is none.
    """
    sensors = [sensor for sensor in sensors if sensor.calibrated] or sensors[:: max(len(sensors) - 1, 1)]
    if count_positions(sensors) < 2:
        return withhold(CELERITY_NAMES, NO_PROBE_SPAN)
    if isinstance(period, Unmeasured):
        return withhold(CELERITY_NAMES, period)
    field = _free_field(flume, sensors, period.value)
    if isinstance(field, Unmeasured):
        return withhold(CELERITY_NAMES, field)
    frequency, linear = field.amplitudes.frequency, field.design.linear[FORWARD]
    nearest = int(np.argmin(np.abs(frequency - 1 / period.value)))
    ratio = field.k[FORWARD, nearest] / (linear[nearest] + TINY)
    if not (abs(ratio.value - 1) < SEARCH and ratio.half_width < SEARCH / 2 * ratio.value):
        reason = f"The phases at {probe_names(sensors)} do not fix a wavelength close to the theoretical one."
        remedy = "Check the probes' x and the depth, or space the probes more widely."
        return withhold(CELERITY_NAMES, Unmeasured("wavelength_not_fixed", f"{reason} {remedy}"))

    periods = period.value + np.array([0, period.u95 / Z95])
    k, at_a_longer_period = np.asarray(wavenumbers(field.tank, 2 * np.pi / periods, field.design.depth)[0])
    steady = frequency.size == 1  # the waves then have one period, and the wavenumber is theirs whatever that is
    by_period = error_term("period", 1.0)
    wavelength = 2 * np.pi / (ratio * (k + by_period * (0 if steady else np.nan_to_num(at_a_longer_period - k))))
    wavelength *= 1 + error_term("settling", field.prior.unsettled)
    if spread := field.prior.spread:
        wavelength *= 1 + error_term("spread", spread.width**2 / 4)
    celerity = wavelength / (periods[0] + by_period * (periods[1] - periods[0]))
    how = "fitting an incident and a reflected wave to" if field.separated else "fitting one wave to"
    method = f"{how} the phases at {probe_names(sensors)}" + (field.prior.when if steady else ", at the peak period")
    values = {"celerity": celerity.measured("m/s", method), "wavelength": wavelength.measured("m", method)}
    warnings = _wavelength_notices(field, values["wavelength"])
    local = flume.field_at(sensors)
    if not (field.separated or field.prior.paths or (local and (local.separated or local.prior.one_way))):
        message = (
            f"The reflection at {probe_names(sensors)} could not be measured. "
            "It may bias the celerity and the wavelength by more than their uncertainty. Add a calibrated probe."
        )
        warnings.append(Notice("reflection_unknown", message))
    return Findings(values, warnings=warnings, depth=field.design.depth)


def _wavelength_notices(field: WaveField, wavelength: Measured) -> list[Notice]:
    """Return a warning if the wavelength is surely not one that theory allows."""
    k = np.interp(field.prior.peak, field.amplitudes.frequency, field.design.linear[FORWARD])
    longest, shortest = 2 * np.pi / k / (1 + np.array(field.expected.limits))
    if not field.overruled or shortest - wavelength.u95 < wavelength.value < longest + wavelength.u95:
        return []
    message = (
        f"The wavelength at {probe_names(field.sensors)} is {wavelength}, but theory allows {shortest:.3f} to "
        f"{longest:.3f} m. Check the depth, the current, the probes' x positions and the sampling rate."
    )
    return [Notice("wavelength_unexpected", message)]


def _relative_u95(found: Findings) -> float:
    wavelength = found.measured("wavelength")
    return wavelength.u95 / wavelength.value if wavelength else np.inf


def _together(views: Sequence[Findings]) -> Findings:
    """Return the mean of the values from several times, each weighted by how well it is known."""
    best, known = min(views, key=_relative_u95), [view for view in views if view.measured("wavelength")]
    if len(known) < 2:
        return best
    weights = np.array([_relative_u95(view) ** -2 for view in known])
    values = {}
    for name in CELERITY_NAMES:
        each = [value for view in known if (value := view.measured(name))]
        mean = (stack(each) * weights / weights.sum()).sum()
        values[name] = mean.measured(each[0].unit, f"{each[0].method}, before the reflection arrives and after it")
    return best | Findings(values)


def celerity_of(flume: FittedFlume, period: Outcome) -> tuple[Sequence[Trace], Findings]:
    """Return the first stretch of probes that gives a wavelength, with its values. If none does, return the first."""
    observation, tried = flume.observation, []
    for sensors in celerity_spans(observation.amplitudes.sensors, observation.run.tank):
        views = [by_phases(flume, sensors, period)]
        if _relative_u95(views[0]) > BEST_FIT and count_positions(sensors) > 2:
            views += [by_phases(FittedFlume(v, None, None), sensors, period) for v in observation.other_views(sensors)]
        tried.append((sensors, _together(views)))
        if tried[-1][1].measured("wavelength"):
            return tried[-1]
    return tried[0]


def wavenumber_ratios(
    amplitudes: FourierAmplitudes, tank: Tank, spread: DirectionalSpread | None, band_of: Indices
) -> Floats:
    """Return each band's wavenumber over linear theory's, or NaN where the probes do not fix it.

    `band_of` gives the band of each component. Each band takes Gauss-Newton steps of its own.
    """
    design, z = DesignMatrix(amplitudes.sensors, amplitudes.omega, tank, spread), amplitudes.z.value
    damping = 1e-9 if count_positions(amplitudes.sensors) > 2 else 1e9
    ratio = np.ones(band_of.max() + 1)
    pull = weight = np.zeros(band_of.size)
    for _ in range(_STEPS):
        k = design.linear * ratio[band_of]
        shapes = design.shapes(k)
        inverse = pseudo_inverse(shapes, damping=damping)
        solver = Solver(shapes, inverse)
        slopes = -1j * (DIRECTIONS * k * solver.read(z))[..., None] * design.x * shapes
        slope = solver.residual(slopes.sum(axis=0))
        pull, weight = np.sum(slope.conj() * z, axis=1).real, np.sum(np.abs(slope) ** 2, axis=1)
        ratio *= 1 + np.clip(np.bincount(band_of, pull) / (np.bincount(band_of, weight) + TINY), -0.1, 0.1)
    scatter = np.sqrt(np.bincount(band_of, pull**2)) / (np.bincount(band_of, weight) + TINY)
    fixed = (scatter < PLAUSIBLE) & (np.abs(ratio - 1) < SEARCH) & (np.bincount(band_of, weight) > 0)
    return np.where(fixed, ratio, np.nan)
