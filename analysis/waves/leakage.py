"""What may have got into each wave without being part of it: an echo, noise, spread, or what the model leaves out."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..signal.uncertainty import TINY, Z95, Uncertain, complex_error_term, error_term
from .parameters import Effects
from .priors import BEST_FIT
from .separation import Separation
from .solvers import GatedSolver

# The noise that is taken out, and what a spread adds, are known to this share (95 %).
EXCESS_KNOWN = 0.6
# What the waves leave unexplained shows how much of it is in the backward wave only to within this factor.
MISFIT_KNOWN = 2.0
# Below this share of the peak frequency, the waves of a burst run far ahead of the rest.
FORERUNNERS = 0.7


class FalseVariance(NamedTuple):
    """Noise and spread add the `excess` to each wave's variance, by direction and component.

    The true variance may be `lower` or `higher` than what then remains (95 %).
    """

    excess: Floats
    lower: Floats
    higher: Floats


def unseparated_echo(separation: Separation) -> Uncertain:
    """Return zero for each sensor's amplitudes, with the error of a backward wave that is not fitted."""
    prior, design = separation.prior, separation.design
    if prior.paths or separation.separated or not prior.echo:
        return Uncertain(np.zeros(separation.z.shape))
    distance = 2 * np.pi / (np.interp(prior.peak, separation.amplitudes.frequency, design.linear[0]) + 1e-9)
    if prior.mirror is not None:
        distance = prior.mirror - design.sensors[0].x - design.middle
    echo = prior.echo * separation.waves[0] * np.exp(-1j * separation.k.sum(axis=0) * distance)
    return complex_error_term("echo", echo[:, None] * separation.shapes[1] / Z95)


def overlapping_echoes(separation: Separation) -> tuple[Uncertain, float]:
    """Return zero for a burst and its reflection, with the errors from echoes that their gates cannot keep out.

    With it comes the share of the burst that this leaves in doubt.
    """
    solver, errors, overlap = separation.solver, Uncertain(0.0), 0.0
    if not isinstance(solver, GatedSolver):
        return errors, overlap
    burst = separation.waves[0] * separation.band
    whole = np.linalg.norm(burst) + TINY
    for number, path in enumerate(separation.prior.paths[1:], start=1):
        echo = np.zeros(separation.waves.shape, complex)
        echo[number] = burst * solver.carriers[number] * solver.carriers[0].conj()
        read = solver.read(solver.predict(echo))
        seen = np.linalg.norm(read[number]) / whole + BEST_FIT
        size = min(np.linalg.norm(separation.waves[number] * separation.band) / whole / seen, 1)
        wrong = (read - echo)[:2] * np.hypot(size, max(1 - seen, 0) ** 2 * max(path.size, separation.prior.echo))
        share = float(np.linalg.norm(wrong[0]) / whole)
        overlap = max(overlap, share)
        # The echo may have cancelled that share of the burst, which is then higher than it seems, and so is its echo.
        errors += complex_error_term("echo", wrong / max(1 - share, 0.5) / Z95)
    if separation.separated and separation.spare > 0:  # a probe may have changed between the burst and its reflection
        reflection = separation.waves[:2] * [[0], [1]]
        left = np.linalg.norm(solver.residual_with(1, separation.z)[separation.band]) / np.sqrt(separation.spare)
        share = left / (np.linalg.norm(reflection * separation.band) + left + TINY)
        errors += error_term("misfit", share * reflection, freedom=separation.z.shape[1])
    return errors, overlap


def _misread(separation: Separation, effects: Effects, changes: Floats) -> Floats:
    """Return the variance that a sea's backward wave may have from what the model does not explain.

    That may be each sensor's own, or the forward wave may run now faster and now slower. The worse is taken.
    """
    solver, used, spare = separation.solver, separation.band & separation.resolved, separation.spare
    residual = solver.residual(separation.free_z - effects.together(changes))
    unexplained = np.sum(np.abs(residual) ** 2, axis=1) / spare - separation.amplitudes.noise.mean(axis=1)
    each_its_own = unexplained * np.sum(np.abs(solver.inverse[1]) ** 2, axis=1)
    jitter = separation.k[0, :, None] * separation.design.x * separation.waves[0, :, None] * separation.shapes[0]
    shown = np.sum(np.abs(solver.residual(jitter)[used]) ** 2) / spare
    by_jitter = np.abs(solver.read(jitter)[1]) ** 2 * (unexplained @ used) / (shown + TINY)
    worse = max(each_its_own, by_jitter, key=lambda variance: variance @ used)
    return worse * (worse @ used > 0)


def _forerunners(separation: Separation) -> Floats:
    """Return the variance by which a burst's reflection has more long waves than its share.

    Long waves are the quickest, so those of a later echo may have run into the gate of this one.
    """
    if not separation.separated:
        return np.zeros(len(separation.z))
    forward, backward = np.abs(separation.waves[:2]) ** 2
    long = separation.amplitudes.frequency < FORERUNNERS * separation.prior.peak
    usual = backward[~long].sum() / (forward[~long].sum() + TINY)
    return long * np.maximum(backward - usual * forward, 0) / MISFIT_KNOWN


def false_variance(separation: Separation, effects: Effects, changes: Floats) -> FalseVariance:
    """Return it for these waves, once the parameters have had these `changes`."""
    amplitudes, solver, spread = separation.amplitudes, separation.solver, separation.prior.spread
    excess, misread = np.zeros_like(separation.k), np.zeros_like(separation.k)
    if separation.prior.paths:  # what disturbs the burst's gate may be in the echo's too
        misread[1] = np.mean(np.abs(solver.residual(separation.z)) ** 2, axis=1) + _forerunners(separation)
    elif amplitudes.sampling:
        excess = np.sum(np.abs(solver.inverse) ** 2 * amplitudes.noise, axis=2)
        if spread:
            differences = spread.waves(separation.k, amplitudes.sensors)[1]
            leaks = np.sum(np.abs(np.einsum("cs,dacs->dac", solver.inverse[1], differences)) ** 2, axis=1)
            excess[1] += np.sum(leaks * np.abs(separation.waves) ** 2, axis=0)
        elif separation.separated and separation.spare > 0:
            misread[1] = _misread(separation, effects, changes)
    return FalseVariance(excess, EXCESS_KNOWN * excess + MISFIT_KNOWN * misread, EXCESS_KNOWN * excess)
