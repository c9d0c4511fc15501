"""What may have got into each wave without being part of it: an echo, noise, spread, or what the model leaves out."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..signal.uncertainty import TINY, Z95, Uncertain, complex_error_term, error_term
from .design_matrix import BACKWARD, FORWARD
from .parameters import Jacobian
from .priors import USUAL_MISFIT
from .separation import Separation
from .solvers import GatedSolver

# The noise that is taken out, and what a spread adds, are known to this share (95 %).
EXCESS_U95 = 0.6
# The residual shows how much of the misfit is in the backward wave only to within this factor.
MISFIT_FACTOR = 2.0
# Below this share of the peak frequency, the waves of a burst run far ahead of the rest.
FORERUNNER_RATIO = 0.7


class FalseVariance(NamedTuple):
    """Noise and spread add the `excess` to each wave's variance. All three have the axes (direction, component).

    The true variance may be `lower` or `higher`, by this much, than what remains without the excess (95 %).
    """

    excess: Floats
    lower: Floats
    higher: Floats


def unseparated_echo(separation: Separation) -> Uncertain:
    """Return zero for each sensor's amplitudes, with the error of a backward wave that is not fitted."""
    prior = separation.prior
    design = separation.design
    if prior.paths or separation.separated or not prior.max_reflection:
        return Uncertain(np.zeros(separation.z.shape))
    if prior.reflector_x is None:
        distance = 2 * np.pi / (separation.peak_wavenumber + 1e-9)
    else:
        distance = prior.reflector_x - design.sensors[0].x - design.middle
    there_and_back = np.exp(-1j * separation.k.sum(axis=0) * distance)
    echo = prior.max_reflection * separation.waves[FORWARD] * there_and_back
    return complex_error_term("echo", echo[:, None] * separation.shapes[BACKWARD] / Z95)


def overlapping_echoes(separation: Separation) -> tuple[Uncertain, float]:
    """Return zero for a burst and its reflection, with the errors from echoes that their gates cannot keep out.

    With it comes the share of the burst that this leaves in doubt. Each path is tried with an echo as high as the
    burst, to see how much of that the solver reads into the wrong waves.
    """
    solver = separation.solver
    errors = Uncertain(0.0)
    overlap = 0.0
    if not isinstance(solver, GatedSolver):
        return errors, overlap
    prior = separation.prior
    burst = separation.waves[FORWARD] * separation.band
    burst_size = np.linalg.norm(burst) + TINY
    for number, path in enumerate(prior.paths[1:], start=1):
        trial = np.zeros(separation.waves.shape, complex)
        trial[number] = burst * solver.carriers[number] * solver.carriers[FORWARD].conj()
        as_read = solver.read(solver.predict(trial))
        recovered = np.linalg.norm(as_read[number]) / burst_size + USUAL_MISFIT
        measured_size = min(np.linalg.norm(separation.waves[number] * separation.band) / burst_size / recovered, 1)
        hidden_size = max(1 - recovered, 0) ** 2 * max(path.size, prior.max_reflection)
        misread = (as_read - trial)[:2] * np.hypot(measured_size, hidden_size)
        share = float(np.linalg.norm(misread[FORWARD]) / burst_size)
        overlap = max(overlap, share)
        # The echo may have cancelled that share of the burst, which is then higher than it seems, and so is its echo.
        errors += complex_error_term("echo", misread / max(1 - share, 0.5) / Z95)

    if separation.separated and separation.spare_sensors > 0:
        # A probe may have changed between the burst and its reflection.
        reflection = separation.waves[:2] * [[0], [1]]
        residual = solver.residual_with(BACKWARD, separation.z)[separation.band]
        unexplained = np.linalg.norm(residual) / np.sqrt(separation.spare_sensors)
        share = unexplained / (np.linalg.norm(reflection * separation.band) + unexplained + TINY)
        errors += error_term("misfit", share * reflection, freedom=separation.z.shape[1])
    return errors, overlap


def _misfit_in_backward_wave(separation: Separation, jacobian: Jacobian, changes: Floats) -> Floats:
    """Return the variance that a sea's backward wave may have from what the model does not explain.

    Each sensor may have an error of its own, or the forward wave may run now faster and now slower. The worse is taken.
    """
    solver = separation.solver
    spare = separation.spare_sensors
    used = separation.band & separation.resolved
    residual = solver.residual(separation.free_z - jacobian.times(changes))
    unexplained = np.sum(np.abs(residual) ** 2, axis=1) / spare - separation.amplitudes.noise.mean(axis=1)
    if_independent = unexplained * np.sum(np.abs(solver.inverse[BACKWARD]) ** 2, axis=1)

    phase = separation.k[FORWARD, :, None] * separation.design.x
    jitter = phase * separation.waves[FORWARD, :, None] * separation.shapes[FORWARD]
    unexplained_by_jitter = np.sum(np.abs(solver.residual(jitter)[used]) ** 2) / spare
    if_jitter = np.abs(solver.read(jitter)[BACKWARD]) ** 2 * (unexplained @ used) / (unexplained_by_jitter + TINY)

    worse = max(if_independent, if_jitter, key=lambda variance: variance @ used)
    return worse if worse @ used > 0 else np.zeros_like(worse)


def _forerunner_variance(separation: Separation) -> Floats:
    """Return the variance by which a burst's reflection has more long waves than its share.

    Long waves are the quickest, so those of a later echo may have run into the gate of this one.
    """
    if not separation.separated:
        return np.zeros(len(separation.z))
    forward, backward = np.abs(separation.waves[:2]) ** 2
    is_long = separation.amplitudes.frequency < FORERUNNER_RATIO * separation.prior.peak
    usual_ratio = backward[~is_long].sum() / (forward[~is_long].sum() + TINY)
    return np.where(is_long, np.maximum(backward - usual_ratio * forward, 0), 0)


def _spread_in_backward_wave(separation: Separation) -> Floats:
    """Return the variance that a directional spread adds to the backward wave."""
    assert separation.prior.spread
    _, differences = separation.prior.spread.waves(separation.k, separation.amplitudes.sensors)
    as_read = np.einsum("cs,dacs->dac", separation.solver.inverse[BACKWARD], differences)
    leaked_share = np.sum(np.abs(as_read) ** 2, axis=1)
    return np.sum(leaked_share * np.abs(separation.waves) ** 2, axis=0)


def false_variance(separation: Separation, jacobian: Jacobian, changes: Floats) -> FalseVariance:
    """Return the false variance in these waves, once the parameters have had these `changes`."""
    solver = separation.solver
    excess = np.zeros_like(separation.k)
    misread = np.zeros_like(separation.k)
    if separation.prior.paths:  # What disturbs the burst's gate may be in the echo's gate too.
        unexplained = np.mean(np.abs(solver.residual(separation.z)) ** 2, axis=1)
        misread[BACKWARD] = MISFIT_FACTOR * unexplained + _forerunner_variance(separation)
    elif separation.amplitudes.sampling:
        excess = np.sum(np.abs(solver.inverse) ** 2 * separation.amplitudes.noise, axis=2)
        if separation.prior.spread:
            excess[BACKWARD] += _spread_in_backward_wave(separation)
        elif separation.separated and separation.spare_sensors > 0:
            misread[BACKWARD] = MISFIT_FACTOR * _misfit_in_backward_wave(separation, jacobian, changes)
    return FalseVariance(excess, lower=EXCESS_U95 * excess + misread, higher=EXCESS_U95 * excess)
