"""The celerity ω/k and the wavelength 2π/k, from the wavenumber that the probes' phases give.

Theory chooses among whole turns of phase, but it never supplies the value. Where the probes do not at least halve the
range that the wavenumber is sought in, there is no value.
"""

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
from ..signal.uncertainty import TINY, Z95, Measured, Outcome, Uncertain, Unmeasured, error_term, stack
from .design_matrix import DIRECTION_SIGNS, FORWARD, DesignMatrix
from .directional_spread import DirectionalSpread
from .field import WaveField
from .fitting import fit_wave_field
from .fourier import FourierAmplitudes
from .observation import FittedFlume, Observation
from .priors import K_SEARCH_RANGE, K_USUAL_RANGE, MAX_PERTURBATION, USUAL_MISFIT
from .solvers import Solver

CELERITY_NAMES = ("celerity", "wavelength")
_GAUSS_NEWTON_STEPS = 4


def _reflection_at_uncalibrated_probes(observation: Observation, sensors: Sequence[Trace]) -> float:
    """Return how large a reflection may be at probes whose heights cannot show it."""
    tank = observation.run.tank
    if observation.before_any_reflection():
        return 0.0
    faces_a_structure = obstacle_span(tank) and sensors[0].group == UPSTREAM
    return STANDING_WAVE_KR if faces_a_structure else tank.uncertainty.beach


def _field_with_free_k(flume: FittedFlume, sensors: Sequence[Trace], period: float) -> WaveField | Unmeasured:
    """Return the waves at these probes, with the wavenumber left to them."""
    observation = flume.observation
    local = flume.field_at(sensors)
    if local and local.free_k and local.separated and local.sensors == tuple(sensors):
        has_spare_probe = count_positions(sensors) > 2
        if has_spare_probe or local.prior.paths:
            return replace(local, k=local.free_k)

    amplitudes = observation.near_peak(period).at(sensors)
    prior = replace(observation.prior_at(sensors), peak=1 / period, bound=False)
    calibrated = all(sensor.calibrated for sensor in sensors)
    if not calibrated:  # Only the phases mean anything.
        unit_amplitudes = amplitudes.z / np.linalg.norm(amplitudes.z.value, axis=0)
        amplitudes = replace(amplitudes, z=unit_amplitudes, noise=np.zeros(amplitudes.noise.shape))
    if prior.paths or (calibrated and count_positions(sensors) > 2):
        return fit_wave_field(amplitudes, observation.run.tank, prior, free_wavenumber=True)

    # These probes cannot fit a reflection as well as a wavenumber, so the reflection becomes an error.
    if local and local.separated and not prior.one_way:
        kr = local.reflection().value
        if kr > STANDING_WAVE_KR:
            cause = (
                f"Kr is {kr:.2f}, above {STANDING_WAVE_KR}, so the reflection distorts the phase between two probes."
            )
            return Unmeasured("standing_wave", f"{cause} Add a third probe.")
    elif local:
        kr = local.prior.max_reflection
    else:
        kr = 0.0 if calibrated else _reflection_at_uncalibrated_probes(observation, sensors)
    reflector_x = local.prior.reflector_x if local else None
    prior = replace(prior, one_way=True, max_reflection=kr * Z95 / np.sqrt(2), reflector_x=reflector_x)
    return fit_wave_field(amplitudes, observation.run.tank, prior, free_wavenumber=True)


def _celerity_and_wavelength(field: WaveField, k_over_linear: Uncertain, period: Measured) -> dict[str, Measured]:
    """Return both values at this period, where the measured wavenumber is `k_over_linear` times linear theory's."""
    period_error = period.u95 / Z95
    omega = 2 * np.pi / np.array([period.value, period.value + period_error])
    k, k_at_longer_period = np.asarray(wavenumbers(field.tank, omega, field.design.depth)[FORWARD])
    # Steady waves have only one period, and the measured wavenumber is theirs whatever that period is.
    is_steady = field.amplitudes.frequency.size == 1
    k_error = 0.0 if is_steady else np.nan_to_num(k_at_longer_period - k)
    unit_error = error_term("period", 1.0)

    wavelength = 2 * np.pi / (k_over_linear * (k + unit_error * k_error))
    wavelength *= 1 + error_term("settling", field.prior.unsettled)
    if field.prior.spread:
        wavelength *= 1 + error_term("spread", field.prior.spread.width**2 / 4)
    celerity = wavelength / (period.value + unit_error * period_error)

    waves = "an incident and a reflected wave" if field.separated else "one wave"
    when = field.prior.time_note if is_steady else ", at the peak period"
    method = f"fitting {waves} to the phases at {probe_names(field.sensors)}{when}"
    return {"celerity": celerity.measured("m/s", method), "wavelength": wavelength.measured("m", method)}


def _notices(field: WaveField, local: WaveField | None, wavelength: Measured) -> list[Notice]:
    """Return warnings on a wavelength that theory surely does not allow, or that an unknown reflection may bias."""
    notices = []
    sensors = probe_names(field.sensors)
    k = np.interp(field.prior.peak, field.amplitudes.frequency, field.design.linear[FORWARD])
    longest, shortest = 2 * np.pi / k / (1 + np.array(field.expected.limits))
    if field.overruled and not shortest - wavelength.u95 < wavelength.value < longest + wavelength.u95:
        message = (
            f"The wavelength at {sensors} is {wavelength}, but theory allows {shortest:.3f} to {longest:.3f} m. "
            "Check the depth, the current, the probes' x positions and the sampling rate."
        )
        notices.append(Notice("wavelength_unexpected", message))
    known_locally = local and (local.separated or local.prior.one_way)
    if not (field.separated or field.prior.paths or known_locally):
        message = (
            f"The reflection at {sensors} could not be measured. "
            "It may bias the celerity and the wavelength by more than their uncertainty. Add a calibrated probe."
        )
        notices.append(Notice("reflection_unknown", message))
    return notices


def celerity_by_phases(flume: FittedFlume, sensors: Sequence[Trace], period: Outcome) -> Findings:
    """Return the celerity and the wavelength at these probes. If none is calibrated, the outer two are used."""
    outer_probes = sensors[:: max(len(sensors) - 1, 1)]
    sensors = [sensor for sensor in sensors if sensor.calibrated] or outer_probes
    if count_positions(sensors) < 2:
        return withhold(CELERITY_NAMES, NO_PROBE_SPAN)
    if isinstance(period, Unmeasured):
        return withhold(CELERITY_NAMES, period)
    field = _field_with_free_k(flume, sensors, period.value)
    if isinstance(field, Unmeasured):
        return withhold(CELERITY_NAMES, field)

    nearest = int(np.argmin(np.abs(field.amplitudes.frequency - 1 / period.value)))
    ratio = field.k[FORWARD, nearest] / (field.design.linear[FORWARD, nearest] + TINY)
    if not (abs(ratio.value - 1) < K_SEARCH_RANGE and ratio.half_width < K_SEARCH_RANGE / 2 * ratio.value):
        reason = f"The phases at {probe_names(sensors)} do not fix a wavelength close to the theoretical one."
        remedy = "Check the probes' x and the depth, or space the probes more widely."
        return withhold(CELERITY_NAMES, Unmeasured("wavelength_not_fixed", f"{reason} {remedy}"))
    values = _celerity_and_wavelength(field, ratio, period)
    warnings = _notices(field, flume.field_at(sensors), values["wavelength"])
    return Findings(values, warnings=warnings, depth=field.design.depth)


def _relative_u95(findings: Findings) -> float:
    wavelength = findings.measured("wavelength")
    return wavelength.u95 / wavelength.value if wavelength else np.inf


def _weighted_mean(views: Sequence[Findings]) -> Findings:
    """Return the mean of the values from several times, each weighted by how well it is known."""
    best = min(views, key=_relative_u95)
    known = [view for view in views if view.measured("wavelength")]
    if len(known) < 2:
        return best
    weights = np.array([_relative_u95(view) ** -2 for view in known])
    values = {}
    for name in CELERITY_NAMES:
        estimates = [value for view in known if (value := view.measured(name))]
        mean = (stack(estimates) * weights / weights.sum()).sum()
        method = f"{estimates[0].method}, before the reflection arrives and after it"
        values[name] = mean.measured(estimates[0].unit, method)
    return best | Findings(values)


def _before_reflection(flume: FittedFlume, early: Observation, sensors: Sequence[Trace], period: Outcome) -> Findings:
    """Return the values of the `early` waves, as an estimate of those in the window. A reflection shortens those."""
    local = flume.field_at(sensors)
    shortening = local.expected.by_reflection if local else 0.0
    prior = replace(early.prior, unsettled=float(np.hypot(early.prior.unsettled, shortening / Z95)))
    return celerity_by_phases(FittedFlume(replace(early, prior=prior), None, None), sensors, period)


def measure_celerity(flume: FittedFlume, period: Outcome) -> tuple[Sequence[Trace], Findings]:
    """Return the first span of probes that gives a wavelength, with its values. If none does, return the first span."""
    observation = flume.observation
    attempts = []
    for sensors in celerity_spans(observation.amplitudes.sensors, observation.run.tank):
        views = [celerity_by_phases(flume, sensors, period)]
        if _relative_u95(views[0]) > USUAL_MISFIT and count_positions(sensors) > 2:
            views += [_before_reflection(flume, early, sensors, period) for early in observation.other_views(sensors)]
        findings = _weighted_mean(views)
        if findings.measured("wavelength"):
            return sensors, findings
        attempts.append((sensors, findings))
    return attempts[0]


def wavenumber_ratios(
    amplitudes: FourierAmplitudes, tank: Tank, spread: DirectionalSpread | None, band_of: Indices
) -> Floats:
    """Return each band's wavenumber over linear theory's, or NaN where the probes do not fix it.

    `band_of` gives the band of each component. Each band takes Gauss-Newton steps of its own.
    """
    design = DesignMatrix(amplitudes.sensors, amplitudes.omega, tank, spread)
    z = amplitudes.z.value
    damping = 1e-9 if count_positions(amplitudes.sensors) > 2 else 1e9  # Two probes fit only a forward wave.
    ratio = np.ones(band_of.max() + 1)
    gradient = np.zeros(band_of.size)
    information = np.zeros(ratio.size)
    for _ in range(_GAUSS_NEWTON_STEPS):
        k = design.linear * ratio[band_of]
        shapes = design.shapes(k)
        solver = Solver(shapes, pseudo_inverse(shapes, damping=damping))
        by_ln_k = -1j * (DIRECTION_SIGNS * k * solver.read(z))[..., None] * design.x * shapes
        slope = solver.residual(by_ln_k.sum(axis=0))
        gradient = np.sum(slope.conj() * z, axis=1).real
        information = np.bincount(band_of, np.sum(np.abs(slope) ** 2, axis=1))
        step = np.bincount(band_of, gradient) / (information + TINY)
        ratio *= 1 + np.clip(step, -MAX_PERTURBATION, MAX_PERTURBATION)
    scatter = np.sqrt(np.bincount(band_of, gradient**2)) / (information + TINY)
    is_fixed = (scatter < K_USUAL_RANGE) & (np.abs(ratio - 1) < K_SEARCH_RANGE) & (information > 0)
    return np.where(is_fixed, ratio, np.nan)
