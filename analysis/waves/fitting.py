"""Fitting a WaveField to the sensors' Fourier amplitudes.

At each frequency, the sensor at x reads Z = A exp(-ikx) + B exp(+ik'x), plus the waves that A and B bind. The
amplitudes A and B are linear unknowns, which a solver eliminates. What remains are parameters that all components
share: the wavenumber, the size of the bound waves, and each sensor's gain, position and misfit. Each has a normal
prior, and they are fitted together by Gauss-Newton steps (variable projection; Golub and Pereyra, 1973). So an error
of one probe cannot pass for a change of the wavelength, and what the sensors cannot tell stays in the uncertainty.

`fit_wave_field`, at the end of this file, takes these steps:

1. A linear separation gives the heights, and from them theory gives the prior of the wavenumber.
2. For a long array, a search finds the wavenumber to start from. If another one fits nearly as well, it is kept as the
   rival, and the uncertainty reaches to it.
3. Each Gauss-Newton step first finds the wavenumber from the sensors alone. Theory's prior is then added, unless the
   sensors contradict it. In that case they overrule theory.
4. The errors of all parameters are carried into the waves.

Eldrup and Lykke Andersen (2019) showed that a steep sea seems to be reflected because of its bound waves, and because
it is faster than linear theory says. Here theory gives only the pattern of both. A linear sea gets no correction.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ..probes.groups import count_positions
from ..signal.separation import MIN_RESOLUTION, SEARCH_DAMPING, resolution, separate, wave_shapes, wavenumber_factors
from ..signal.uncertainty import TINY, Z95, Uncertain, error_term
from .bound_waves import BoundWaveTheory, bound_wave_theory
from .design_matrix import BACKWARD, FORWARD, DesignMatrix
from .field import BoundWaves, WaveField
from .fourier import SCATTER_GROUPS, FourierAmplitudes
from .leakage import false_variance, overlapping_echoes, unseparated_echo
from .parameters import Jacobian, NormalEquations, Posterior, posterior_near_theory, posterior_with_free_k
from .priors import (
    BOUND_FACTORS,
    K_AT_PEAK,
    K_CHANGES,
    K_SEARCH_RANGE,
    K_USUAL_RANGE,
    NONLINEAR,
    NOTABLE_REFLECTION,
    USUAL_MISFIT,
    Expectation,
    Prior,
    expectation,
)
from .separation import Separation
from .solvers import GatedSolver

# The sensors overrule theory's wavenumber when they differ from it by this many standard uncertainties.
OVERRULE_SIGMAS = 3.0
# Bound waves are between none and this many times theory's.
MAX_BOUND_FACTOR = 1.5
# A few probes find what a free harmonic binds to this share of its size (a standard uncertainty).
FREE_HARMONIC_ERROR = 0.5
# The fit has converged when another step would move the waves by less than this share of their amplitude.
TOLERANCE = 0.0002
_MAX_STEPS = 8


def _expectation_for(separation: Separation) -> Expectation:
    """Return what theory expects of waves as high as these."""
    rms = np.zeros(2)
    if separation.design.sensors[0].calibrated:
        each_wave = np.linalg.norm(separation.waves[:2] * separation.band, axis=1)
        rms[FORWARD] = each_wave[FORWARD]
        rms[BACKWARD] = each_wave[-1] if separation.separated else 0
    if not separation.design.submerged:  # A wavenumber that is still wrong may make both waves far too high.
        rms = np.minimum(rms, 1.5 * np.linalg.norm(separation.z[separation.band], axis=0).max())
    return expectation(separation.design, separation.prior, separation.z, rms * separation.prior.crest_factor)


def _scatter_freedom(z: Uncertain) -> float:
    """Return the fewest degrees of freedom that the scatter of any of these amplitudes has."""
    in_use = np.abs(z.sensitivities).sum(axis=(0, 1)) > 0
    return min((source.freedom for source, used in zip(z.sources, in_use, strict=True) if used), default=0)


def _observed_misfit(separation: Separation) -> float:
    """Return the share by which each sensor is seen to depart from the model, beyond what noise does.

    A burst shows it by changing its shape from probe to probe, and a regular train by changing its pattern in time.
    """
    solver = separation.solver
    amplitudes = separation.amplitudes
    if isinstance(solver, GatedSolver):
        noise = np.sum(amplitudes.noise[separation.band]) * solver.inside[0].mean()
        unexplained = np.linalg.norm(solver.residual(separation.z)[separation.band]) ** 2 - noise
        variance = max(unexplained, 0) / max(separation.z.shape[1] - 1, 1)
    elif amplitudes.sampling or separation.spare_sensors <= 0:
        return 0.0
    elif _scatter_freedom(amplitudes.z) < SCATTER_GROUPS - 1:
        return 0.0  # In so short a window, the pattern changes because the waves are still arriving.
    else:
        # A pattern that changes from part to part of the window may also be off in the mean, by about half as much.
        changes = solver.residual(np.moveaxis(amplitudes.z.only("scatter").sensitivities, -1, 0))
        variance = np.linalg.norm(changes) ** 2 * SCATTER_GROUPS / 4 / separation.spare_sensors
    return float(np.sqrt(variance / 2) / (np.linalg.norm(separation.waves[FORWARD]) + TINY))


def _misfit_by_free_harmonics(separation: Separation) -> float:
    """Return the share by which each sensor may depart from the model, since a free harmonic is known only roughly."""
    if separation.prior.second_harmonic is None:
        return 0.0
    _, of_free_harmonics = separation.parameters[BOUND_FACTORS, None, None] * separation.bound
    in_each_part = np.sqrt(np.mean(np.abs(of_free_harmonics) ** 2) / 2)
    return float(FREE_HARMONIC_ERROR * in_each_part / (np.linalg.norm(separation.waves[FORWARD]) + TINY))


class _FirstGuess(NamedTuple):
    """The relative change of the wavenumber to start from, and a `rival` that fits nearly as well."""

    k_change: float
    rival: float | None = None


def _search_wavenumber(linear: Separation, by_theory: float) -> _FirstGuess:
    """Return where the fit should start, given the relative change of k that theory expects.

    Probes that are far apart fit many wavenumbers, which differ by a whole turn of phase. Theory chooses among them.
    """
    design = linear.design
    has_spare_position = count_positions(design.sensors) > (2 if linear.separated else 1)
    if linear.prior.paths or linear.prior.spread or not has_spare_position:
        return _FirstGuess(by_theory)
    strongest = np.argsort(linear.amplitudes.power * linear.band)[-SCATTER_GROUPS:]
    x = np.broadcast_to(design.x, linear.z.shape)[strongest]
    k = design.linear[:, None, strongest]
    phase_span = float(k[FORWARD].mean() * np.ptp(x))
    if phase_span * K_SEARCH_RANGE < np.pi / 2:
        return _FirstGuess(by_theory)

    z = (linear.z / design.shoaling)[strongest]
    factors = (1 + by_theory) * wavenumber_factors((1 - K_SEARCH_RANGE, 1 + K_SEARCH_RANGE), phase_span, most=2000)
    shapes = wave_shapes(x, *(k * factors[:, None]))
    _, residual = separate(z, shapes, SEARCH_DAMPING if linear.separated else 1e9)
    unexplained_share = np.sum(np.abs(residual) ** 2, axis=(1, 2)) / np.sum(np.abs(z) ** 2)
    misfit = max(USUAL_MISFIT, 2 * _observed_misfit(linear))
    chi_squared = unexplained_share / misfit**2 + ((factors - 1 - by_theory) / K_USUAL_RANGE) ** 2

    best = int(np.argmin(chi_squared))
    inner = chi_squared[1:-1]
    minima = 1 + np.flatnonzero((inner < chi_squared[:-2]) & (inner <= chi_squared[2:]))
    rivals = [index for index in minima if index != best and chi_squared[index] < chi_squared[best] + 4]
    if not rivals:
        return _FirstGuess(float(factors[best] - 1))
    rival = min(rivals, key=lambda index: chi_squared[index])
    return _FirstGuess(float(factors[best] - 1), float(factors[rival] - 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Step:
    """One Gauss-Newton step. It linearises at the `separation`, and points to the nonlinear `parameters`.

    `by_sensors` is what the sensors alone say. `posterior` also uses theory's wavenumber, unless that is `overruled`.
    `z` are the amplitudes of the free waves, with their errors. `misfit` is the share that no known error explains.
    """

    separation: Separation
    expected: Expectation
    jacobian: Jacobian
    z: Uncertain
    by_sensors: Posterior
    posterior: Posterior
    parameters: Floats
    misfit: float
    overruled: bool

    def changes_to(self, posterior: Posterior, parameters: Floats) -> Uncertain:
        """Return the changes of all parameters that take the step's waves to this posterior, with their errors."""
        changes = posterior.values.copy()
        changes[NONLINEAR] = (parameters - self.separation.parameters) / self.expected.errors
        from_residual = bool(self.separation.amplitudes.sampling or self.separation.prior.paths)
        return changes + posterior.errors(self.jacobian, weights_from_residual=from_residual)

    def wavenumbers_after(self, changes: Uncertain) -> Uncertain:
        """Return the wavenumbers (direction, component) after these changes of the parameters."""
        slopes = self.jacobian.on_k * self.separation.k
        return self.separation.k + changes[: len(slopes)].linear(lambda values: np.tensordot(slopes, values, (0, 0)))


def _contradicts_theory(by_sensors: Posterior, expected: Expectation) -> bool:
    """Return whether the sensors are sure of a wavenumber that theory does not allow."""
    prior_error = expected.errors[K_AT_PEAK]
    k_change = by_sensors.values[K_AT_PEAK] * prior_error
    by_scatter = np.sum((by_sensors.covariance[K_AT_PEAK] @ by_sensors.equations.gradient.sensitivities) ** 2)
    error = np.sqrt(1 + by_sensors.covariance[K_AT_PEAK, K_AT_PEAK] + by_scatter) * prior_error
    return bool(abs(k_change - np.clip(k_change, *expected.limits)) > OVERRULE_SIGMAS * error)


def _gauss_newton_step(separation: Separation, expected: Expectation, *, free_k: bool, overruled: bool) -> _Step:
    """Fit with the wavenumber left to the sensors first. Then hold it to theory, unless they are sure to differ."""
    # In linear water, a regular train changes its pattern only as echoes arrive, and that does less harm.
    nonlinearity = 0.0 if separation.prior.paths else expected.mean[BOUND_FACTORS.start]
    misfit = np.hypot(expected.misfit, (1 + nonlinearity) * _observed_misfit(separation))
    misfit = np.hypot(misfit, _misfit_by_free_harmonics(separation))
    jacobian = Jacobian.of(separation, expected, misfit)
    measured = separation.amplitudes.z
    z = Uncertain(separation.free_z, measured.sources, measured.sensitivities) + unseparated_echo(separation)

    equations = NormalEquations.of(separation, jacobian, z)
    by_sensors = posterior_with_free_k(equations, jacobian, separation.parameters, expected)
    overruled = overruled or _contradicts_theory(by_sensors, expected)
    posterior = (
        by_sensors if free_k or overruled else posterior_near_theory(by_sensors, separation.parameters, expected)
    )

    parameters = posterior.values[NONLINEAR] * expected.errors
    parameters[K_CHANGES] = np.clip(parameters[K_CHANGES], -K_SEARCH_RANGE, K_SEARCH_RANGE)
    parameters[BOUND_FACTORS] = np.clip(parameters[BOUND_FACTORS], 0, MAX_BOUND_FACTOR)
    unexplained = np.mean(misfit**2) * (1 / posterior.precision[jacobian.misfits.start] - 1)
    return _Step(
        separation=separation,
        expected=expected,
        jacobian=jacobian,
        z=z,
        by_sensors=by_sensors,
        posterior=posterior,
        parameters=parameters,
        misfit=float(np.sqrt(max(unexplained, 0))),
        overruled=overruled,
    )


def _phase_change(k_changes: Floats | float, separation: Separation) -> float:
    """Return by how many radians these relative changes of k turn the phases. It is never less than the changes."""
    phase_to_farthest_sensor = separation.peak_wavenumber * np.abs(separation.design.x).max()
    return float(np.abs(k_changes).max() * max(phase_to_farthest_sensor, 1))


def _iterate(separation: Separation, expected: Expectation, theory: BoundWaveTheory | None, *, free_k: bool) -> _Step:
    """Take Gauss-Newton steps from this separation until they converge, and return the last one."""
    earlier_bound = separation.bound
    overruled = False
    steps = 0
    while True:
        if theory:
            separation.remove_bound_waves(theory, earlier_bound)
        step = _gauss_newton_step(separation, expected, free_k=free_k, overruled=overruled)
        steps += 1
        change = step.parameters - separation.parameters
        phase_change = _phase_change(change[K_CHANGES], separation)
        bound_change = np.linalg.norm(separation.bound - earlier_bound)
        bound_change += np.abs(change[BOUND_FACTORS]).max() * np.linalg.norm(earlier_bound)
        movement = max(phase_change, bound_change / (np.linalg.norm(separation.z) + TINY))
        # Another step would move the waves by about the square of what this one did.
        if movement**2 < TOLERANCE or steps == _MAX_STEPS:
            return step

        damping = min(1, 0.5 / max(phase_change, TINY))  # No step turns the phases by more than half a radian.
        parameters = separation.parameters + damping * change
        earlier_bound = separation.bound
        overruled = step.overruled
        del step  # In a long record of many probes, its Jacobian is large.
        separation = Separation(separation.amplitudes, separation.design, separation.prior, parameters)
        if separation.prior.bound:
            expected = expected.with_bound_waves(parameters[BOUND_FACTORS.start])


def _with_unresolved_variance(waves: Uncertain, separation: Separation) -> Uncertain:
    """Give the forward wave all that the sensors see at the unresolved components, whether it is coherent or not."""
    resolved = separation.resolved
    if resolved.all():
        return waves
    if separation.prior.paths:
        return waves[[FORWARD, FORWARD]] * np.array([[1], [0]])
    shape = separation.shapes[FORWARD]
    weights = (separation.weighted[FORWARD] * shape.conj()).real
    at_surface = np.abs(separation.z / (np.abs(shape) + TINY)) ** 2
    variance = np.sum(weights * at_surface, axis=1) / (weights.sum(axis=1) + TINY)
    factor = np.sqrt(np.abs(variance)) / (np.abs(waves.value[FORWARD]) + TINY)
    return waves * np.array([np.where(resolved, 1, factor), resolved])


def _wavenumbers_by_sensors_alone(step: _Step) -> Uncertain | None:
    """Return the wavenumbers without theory's prior, if they are so near that they need no fit of their own."""
    parameters = step.by_sensors.values[NONLINEAR] * step.expected.errors
    k_changes = (parameters - step.separation.parameters)[K_CHANGES]
    if step.separation.amplitudes.sampling or _phase_change(k_changes, step.separation) ** 2 >= TOLERANCE:
        return None
    return step.wavenumbers_after(step.changes_to(step.by_sensors, parameters))


def _fitted_bound_waves(step: _Step, changes: Uncertain, waves: Uncertain, theory: BoundWaveTheory) -> BoundWaves:
    separation = step.separation
    factors = changes[BOUND_FACTORS] * step.expected.errors[BOUND_FACTORS] + separation.parameters[BOUND_FACTORS]
    forward = waves.value[FORWARD] * np.exp(1j * separation.k[FORWARD] * separation.design.middle)
    of_forward_wave = theory.at_each_sensor(np.array([forward, np.zeros_like(forward)])[..., None])
    return BoundWaves(factors, separation.bound[..., 0], of_forward_wave[..., 0])


def _change_of_waves(step: _Step, changes: Uncertain) -> Uncertain:
    """Return what these changes of the parameters do to the forward and the backward wave."""
    slopes = step.jacobian.on_waves(step.separation.solver)[:, :2]
    return (-changes).linear(lambda values: np.tensordot(slopes, values, (0, 0)))


def _wave_field(step: _Step, theory: BoundWaveTheory | None, rival: float | None) -> WaveField:
    """Return the waves after this last step, with all their errors."""
    separation = step.separation
    solver = separation.solver
    changes = step.changes_to(step.posterior, step.parameters)

    by_errors_of_z = np.moveaxis(solver.read(np.moveaxis(step.z.sensitivities, -1, 0))[:, :2], 0, -1)
    by_echoes, overlap = overlapping_echoes(separation)
    waves = Uncertain(separation.waves[:2], step.z.sources, by_errors_of_z) + by_echoes
    waves += _change_of_waves(step, changes)
    k = step.wavenumbers_after(changes)

    if rival is not None:  # The uncertainty reaches to what the other wavenumber would give.
        parameters = step.parameters.copy()
        parameters[K_AT_PEAK] = rival
        other = Separation(separation.amplitudes, separation.design, separation.prior, parameters)
        ambiguity = error_term("misfit", 1 / Z95)
        k += ambiguity * (other.k - separation.k)
        waves += ambiguity * (np.abs(other.waves) - np.abs(waves.value)) * np.exp(1j * np.angle(waves.value))

    return WaveField(
        amplitudes=separation.amplitudes,
        design=separation.design,
        prior=separation.prior,
        waves=_with_unresolved_variance(waves, separation),
        k=k,
        parameters=step.parameters,
        free_k=_wavenumbers_by_sensors_alone(step) if rival is None else None,
        resolved=separation.resolved,
        false_variance=false_variance(separation, step.jacobian, changes.value),
        bound=_fitted_bound_waves(step, changes, waves, theory) if theory and separation.prior.bound else None,
        misfit=step.misfit,
        overlap=overlap,
        expected=step.expected,
        overruled=step.overruled,
        k_from_sensors=float(step.posterior.determined[K_AT_PEAK]),
    )


def _may_be_singular(field: WaveField) -> bool:
    """Return whether the probes could not separate steady waves at some wavenumber within its 95 % interval.

    Along a long array, a small change of k can bring all the probes to multiples of half a wavelength. The heights
    could then be anything, which linear propagation of the errors does not show. But a fit that needs hardly any
    reflection has confirmed its wavenumber, since a wrong one would have made a false reflection.
    """
    if field.amplitudes.frequency.size > 1 or not field.separated or field.design.submerged:
        return False
    forward, backward = np.abs(field.waves.value[:, 0])
    if backward < NOTABLE_REFLECTION * forward:
        return False
    k = field.k[:, 0].sum()
    factors = 1 + np.linspace(-1, 1, 9) * k.half_width / k.value
    return bool(resolution(field.design.x.reshape(-1), *(field.k.value * factors)).min() < MIN_RESOLUTION)


def fit_wave_field(
    amplitudes: FourierAmplitudes, tank: Tank, prior: Prior, *, free_wavenumber: bool = False
) -> WaveField:
    """Return the waves that best explain these amplitudes.

    With `free_wavenumber`, theory only says where to start, and the wavenumber is left to the sensors.
    """
    # A linear separation gives the heights, from which theory says what to expect.
    design = DesignMatrix(amplitudes.sensors, amplitudes.omega, tank, prior.spread)
    estimate = Separation(amplitudes, design, prior, np.zeros(NONLINEAR.stop))
    expected = _expectation_for(estimate)
    guess = _search_wavenumber(estimate, expected.mean[K_AT_PEAK])
    parameters = expected.mean.copy()
    parameters[K_AT_PEAK] = guess.k_change
    start = Separation(amplitudes, design, prior, parameters)
    if _phase_change(guess.k_change, estimate) > USUAL_MISFIT:  # The linear heights may have been wrong.
        estimate = start
        expected = _expectation_for(estimate)
    theory = bound_wave_theory(amplitudes, design, prior, estimate.waves) if estimate.separated else None
    field = _wave_field(_iterate(start, expected, theory, free_k=free_wavenumber), theory, guess.rival)
    if not free_wavenumber and _may_be_singular(field):
        return fit_wave_field(amplitudes, tank, replace(prior, one_way=True))
    return field
