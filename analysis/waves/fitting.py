"""Fitting a WaveField to the sensors' Fourier amplitudes.

The waves' amplitudes are linear unknowns, which a solver eliminates. What remains are parameters that all components
share: the wavenumber, the size of the bound waves, and each sensor's gain, position and misfit. Each has a normal
prior, and they are fitted together by Gauss-Newton steps (variable projection; Golub and Pereyra, 1973). So an error
of one probe cannot pass for a change of the wavelength, and what the sensors cannot tell stays in the uncertainty.

Eldrup and Lykke Andersen (2019) showed that a steep sea seems to be reflected because of its bound waves, and because
it is faster than linear theory says. Here theory gives only the pattern of both. A linear sea gets no correction.
"""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ..probes.groups import count_positions
from ..signal.separation import separate, wave_shapes, wavenumber_factors
from ..signal.uncertainty import TINY, Z95, Uncertain, error_term
from .bound_waves import Binding, binding_of
from .design_matrix import DesignMatrix
from .field import BoundPart, WaveField
from .fourier import SCATTER_GROUPS, FourierAmplitudes
from .leakage import false_variance, overlapping_echoes, unseparated_echo
from .parameters import Effects, Evidence, Posterior, held_to_theory, left_to_the_sensors
from .priors import BEST_FIT, PLAUSIBLE, SEARCH, Expectation, Prior, expectation
from .separation import NONLINEAR, SIZES, SPEEDS, Separation
from .solvers import GatedSolver

# The sensors overrule theory's wavenumber when they differ from it by this many standard uncertainties.
OVERRULE = 3.0
# Bound waves are between none and this many times theory's.
MOST_BOUND = 1.5
# The fit has settled when another step would move the waves by less than this share of their amplitude.
SETTLED = 0.0002
_MOST_STEPS = 8


def _first_wavenumber(linear: Separation, shift: float) -> tuple[float, float | None]:
    """Return the relative change of k to start from, and any other that fits nearly as well.

    Far probes fit many wavenumbers, a whole turn of phase apart. Of those, the one near theory's `shift` is taken.
    """
    design, prior = linear.design, linear.prior
    if prior.paths or prior.spread or count_positions(design.sensors) < 2 + linear.separated:
        return shift, None
    strongest = np.argsort(linear.amplitudes.power * linear.band)[-SCATTER_GROUPS:]
    x = np.broadcast_to(design.x, linear.z.shape)[strongest]
    z, k = (linear.z / design.shoaling)[strongest], design.linear[:, None, strongest]
    phase = float(k[0].mean() * np.ptp(x))
    if phase * SEARCH < np.pi / 2:
        return shift, None
    factors = (1 + shift) * wavenumber_factors((1 - SEARCH, 1 + SEARCH), phase, most=2000)
    left = separate(z, wave_shapes(x, *(k * factors[:, None])), damping=0.01 if linear.separated else 1e9)[1]
    cost = (
        np.sum(np.abs(left) ** 2, axis=(1, 2)) / np.sum(np.abs(z) ** 2) / max(BEST_FIT, 2 * _shown_misfit(linear)) ** 2
    )
    cost += ((factors - 1 - shift) / PLAUSIBLE) ** 2
    best = int(np.argmin(cost))
    dips = 1 + np.flatnonzero((cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:]) & (cost[1:-1] < cost[best] + 4))
    rivals = [dip for dip in dips[np.argsort(cost[dips])] if dip != best]
    return float(factors[best] - 1), float(factors[rivals[0]] - 1) if rivals else None


def _expected(separation: Separation) -> Expectation:
    """Return what theory expects of waves as high as these."""
    band, prior = separation.band, separation.prior
    sizes = np.linalg.norm(separation.waves[:2] * band, axis=1)[[0, -1]] * [1, separation.separated]
    if not separation.design.submerged:  # a wavenumber that is still wrong may make both waves far too high
        sizes = np.minimum(sizes, 1.5 * np.linalg.norm(separation.z[band], axis=0).max())
    calibrated = separation.design.sensors[0].calibrated
    return expectation(separation.design, prior, separation.z, sizes * prior.crest_factor * calibrated)


def _shown_misfit(separation: Separation) -> float:
    """Return the share by which each sensor is seen to depart from the model, beyond what noise does.

    A burst shows it by changing its shape from probe to probe, and a regular train by changing its pattern in time.
    """
    solver, band, amplitudes = separation.solver, separation.band, separation.amplitudes
    # In a window that is too short for all its parts, the pattern changes because the waves are still arriving.
    used = np.abs(amplitudes.z.sensitivities).sum(axis=(0, 1)) > 0
    freedom = min((source.freedom for source, own in zip(amplitudes.z.sources, used, strict=True) if own), default=0)
    if isinstance(solver, GatedSolver):
        noise = np.sum(amplitudes.noise[band]) * solver.inside[0].mean()
        unexplained = np.linalg.norm(solver.residual(separation.z)[band]) ** 2 - noise
        variance = max(unexplained, 0) / max(separation.z.shape[1] - 1, 1)
    elif not amplitudes.sampling and separation.spare > 0 and freedom >= SCATTER_GROUPS - 1:
        # A pattern that changes from part to part of the window may also be off in the mean, by about half as much.
        left = solver.residual(np.moveaxis(amplitudes.z.only("scatter").sensitivities, -1, 0))
        variance = np.linalg.norm(left) ** 2 * SCATTER_GROUPS / 4 / separation.spare
    else:
        return 0.0
    return float(np.sqrt(variance / 2) / (np.linalg.norm(separation.waves[0]) + TINY))


@dataclass(frozen=True, eq=False)
class _Step:
    """One linearisation, and the `state` of the nonlinear parameters that it points to."""

    separation: Separation
    effects: Effects
    posterior: Posterior
    free: Posterior
    state: Floats
    z: Uncertain
    misfit: float
    overruled: bool


def _step(separation: Separation, expected: Expectation, *, free: bool, overruled: bool) -> _Step:
    """Fit with the wavenumber left to the sensors first. Then hold it to theory, unless they are sure to differ."""
    # In linear water, a regular train changes its pattern only as echoes arrive, and that does less harm.
    steep = 0.0 if separation.prior.paths else expected.state[SIZES.start]
    misfit = np.hypot(expected.misfit, (1 + steep) * _shown_misfit(separation))
    effects, state = Effects.of(separation, expected, misfit), separation.state
    measured = separation.amplitudes.z
    z = Uncertain(separation.free_z, measured.sources, measured.sensitivities) + unseparated_echo(separation)
    evidence = Evidence.of(separation, effects, z)
    posterior = by_sensors = left_to_the_sensors(evidence, effects, state, expected)
    shift = posterior.values[0] * expected.errors[0]
    variance = 1 + posterior.covariance[0, 0] + np.sum((posterior.covariance[0] @ evidence.pull.sensitivities) ** 2)
    doubt = np.sqrt(variance) * expected.errors[0]
    overruled = overruled or bool(abs(shift - np.clip(shift, *expected.limits)) > OVERRULE * doubt)
    if not (free or overruled):
        posterior = held_to_theory(posterior, state, expected)
    state = posterior.values[NONLINEAR] * expected.errors
    state[SPEEDS], state[SIZES] = np.clip(state[SPEEDS], -SEARCH, SEARCH), np.clip(state[SIZES], 0, MOST_BOUND)
    unexplained = np.mean(misfit**2) * (1 / posterior.precision[effects.misfits.start] - 1)
    return _Step(separation, effects, posterior, by_sensors, state, z, float(np.sqrt(max(unexplained, 0))), overruled)


def _with_all_the_variance(waves: Uncertain, separation: Separation) -> Uncertain:
    """Give the forward wave all that the sensors see at the unresolved components, coherent or not."""
    resolved, forward = separation.resolved, separation.shapes[0]
    if resolved.all():
        return waves
    if separation.prior.paths:
        return waves[[0, 0]] * np.array([[1], [0]])
    weights = (separation.weighted[0] * forward.conj()).real
    seen = np.sum(weights * np.abs(separation.z / (np.abs(forward) + TINY)) ** 2, axis=1) / (weights.sum(axis=1) + TINY)
    factor = np.sqrt(np.abs(seen)) / (np.abs(waves.value[0]) + TINY)
    return waves * np.array([np.where(resolved, 1, factor), resolved])


def _turned(change: Floats, separation: Separation) -> float:
    """Return by how many radians a change of the state turns the phases, or the share by which it changes k if more."""
    k = np.interp(separation.prior.peak, separation.amplitudes.frequency, separation.design.linear[0])
    return float(np.abs(change[SPEEDS]).max() * max(k * np.abs(separation.design.x).max(), 1))


def _changes(step: _Step, posterior: Posterior, state: Floats, expected: Expectation) -> Uncertain:
    """Return the changes of the parameters that take the step's waves to this posterior, with their errors."""
    separation, changes = step.separation, posterior.values.copy()
    changes[NONLINEAR] = (state - separation.state) / expected.errors
    of_the_residual = bool(separation.amplitudes.sampling or separation.prior.paths)
    return changes + posterior.errors(step.effects, of_the_residual=of_the_residual)


def _wavenumbers(step: _Step, changes: Uncertain) -> Uncertain:
    on_k = step.effects.on_k * step.separation.k
    return step.separation.k + changes[: len(on_k)].linear(lambda values: np.tensordot(on_k, values, (0, 0)))


def _field(step: _Step, expected: Expectation, binding: Binding | None, rival: float | None) -> WaveField:
    """Return the waves after this last step, with all their errors."""
    separation, effects, posterior = step.separation, step.effects, step.posterior
    amplitudes, design, prior, solver = separation.amplitudes, separation.design, separation.prior, separation.solver
    parameters = _changes(step, posterior, step.state, expected)

    by_errors = np.moveaxis(solver.read(np.moveaxis(step.z.sensitivities, -1, 0))[:, :2], 0, -1)
    by_echoes, overlap = overlapping_echoes(separation)
    on_waves = effects.on_waves(solver)[:, :2]
    waves = Uncertain(separation.waves[:2], step.z.sources, by_errors) + by_echoes
    waves -= parameters.linear(lambda values: np.tensordot(on_waves, values, (0, 0)))
    k, free_k = _wavenumbers(step, parameters), None
    free_state = step.free.values[NONLINEAR] * expected.errors
    if not amplitudes.sampling and rival is None and _turned(free_state - separation.state, separation) ** 2 < SETTLED:
        free_k = _wavenumbers(step, _changes(step, step.free, free_state, expected))
    if rival is not None:
        other, either = (
            Separation(amplitudes, design, prior, np.append(rival, step.state[1:])),
            error_term("misfit", 1 / Z95),
        )
        k += either * (other.k - separation.k)
        waves += either * (np.abs(other.waves) - np.abs(waves.value)) * np.exp(1j * np.angle(waves.value))

    bound = None
    if binding and prior.bound:
        sizes = parameters[SIZES] * expected.errors[SIZES] + separation.state[SIZES]
        forward = waves.value[0] * np.exp(1j * separation.k[0] * design.middle)
        alone = binding.at_each_sensor(np.array([forward, 0 * forward])[..., None])
        bound = BoundPart(sizes, separation.bound[..., 0], alone[..., 0])
    return WaveField(
        amplitudes=amplitudes,
        design=design,
        prior=prior,
        waves=_with_all_the_variance(waves, separation),
        k=k,
        free_k=free_k,
        resolved=separation.resolved,
        false_variance=false_variance(separation, effects, parameters.value),
        bound=bound,
        misfit=step.misfit,
        overlap=overlap,
        expected=expected,
        overruled=step.overruled,
        k_from_sensors=float(posterior.determined[0]),
    )


def fit_wave_field(
    amplitudes: FourierAmplitudes, tank: Tank, prior: Prior, *, free_wavenumber: bool = False
) -> WaveField:
    """Return the waves that best explain these amplitudes.

    With `free_wavenumber`, theory only says where to start, and the wavenumber is left to the sensors.
    """
    design = DesignMatrix(amplitudes.sensors, amplitudes.omega, tank, prior.spread)
    separation = Separation(amplitudes, design, prior, np.zeros(NONLINEAR.stop))
    expected = _expected(separation)
    state = expected.state.copy()
    state[0], rival = _first_wavenumber(separation, state[0])
    if _turned(state * [1, 0, 0, 0, 0, 0], separation) > BEST_FIT:
        separation = Separation(amplitudes, design, prior, state)
        expected = _expected(separation)
    binding = binding_of(amplitudes, design, prior, separation.waves) if separation.separated else None

    steps: list[_Step] = []
    while len(steps) < _MOST_STEPS:
        earlier = separation.bound
        if steps or separation.state is not state:
            separation = Separation(amplitudes, design, prior, state)
        if prior.bound and steps:
            expected = expected.with_bound_waves(state[SIZES.start])
        if binding:
            separation.take_out_bound_waves(binding, earlier)
        steps.append(_step(separation, expected, free=free_wavenumber, overruled=bool(steps and steps[-1].overruled)))
        change = steps[-1].state - state
        turned = _turned(change, separation)
        # Another step would move the waves by about the square of what this one did.
        moved = np.linalg.norm(separation.bound - earlier) + np.abs(change[SIZES]).max() * np.linalg.norm(earlier)
        if max(turned, moved / (np.linalg.norm(separation.z) + TINY)) ** 2 < SETTLED:
            break
        state = state + change * min(1, 0.5 / max(turned, TINY))
    return _field(steps[-1], expected, binding, rival)
