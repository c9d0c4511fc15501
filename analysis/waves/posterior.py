"""The most likely parameters, given their priors and what the waves leave unexplained.

All parameters are counted in their own prior standard errors.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats
from ..methods.signals import running_mean
from ..methods.uncertainty import TINY, Uncertain, new_sources
from .effects import Effects
from .fourier import SCATTER_GROUPS, FourierAmplitudes
from .priors import SEARCH, Expectation
from .separation import NONLINEAR, SIZES, Separation
from .solvers import GatedSolver

# What a real sea leaves unexplained is much the same at neighbouring components. At most this many are independent.
INDEPENDENT = 200
# A taper makes each component depart from the model by about this share.
BY_THE_TAPER = 0.03
# The parameters are fitted to a sample of a sea's components. What those leave unexplained is smoothed over a few.
_SAMPLED, _SMOOTHED = 400, 15


def _sample(amplitudes: FourierAmplitudes) -> slice:
    """Return the components that the parameters are fitted to. Of a repeated signal, only every so many have waves."""
    sampling, frequency = amplitudes.sampling, amplitudes.frequency
    if not sampling or frequency.size < 4 * sampling.repeats:
        return slice(None)
    first = -round(frequency[0] / sampling.step) % sampling.repeats
    return slice(first, None, sampling.repeats * (1 + frequency.size // sampling.repeats // _SAMPLED))


def _weights(separation: Separation, residual: Complexes, components: slice) -> Floats:
    """Return one over the standard deviation of the real and the imaginary part of each component."""
    amplitudes, solver = separation.amplitudes, separation.solver
    power, unexplained = amplitudes.power[components], np.sum(np.abs(residual) ** 2, axis=1)
    if isinstance(solver, GatedSolver):
        variance = np.average(unexplained, weights=power + TINY) / residual.shape[1] / solver.inside[0].mean()
        return np.full(len(power), np.sqrt(2 / (variance + 1e-6 * power.max() + TINY)))
    scatter = amplitudes.z.only("scatter").standard ** 2 / SCATTER_GROUPS
    variance = np.mean(amplitudes.noise + scatter, axis=1)[components] + 1e-9 * power + 1e-12 * power.max()
    if not amplitudes.sampling:
        return np.sqrt(2 / (variance + TINY))
    if amplitudes.transform and amplitudes.transform.taper[0] < 1:  # the taper falls on other waves at each probe
        variance = variance + BY_THE_TAPER**2 * power
    if amplitudes.reassigned is not None:  # far from the steady waves, the leakage of one meets that of another
        variance = variance + 1e-5 * power.max()
    smoothed = running_mean(unexplained, _SMOOTHED) / running_mean(np.ones(len(power)), _SMOOTHED)
    variance = (variance + smoothed / max(separation.spare, 1)) * max(len(power) / INDEPENDENT, 1)
    return (separation.resolved[components] | (not separation.separated)) * np.sqrt(2 / (variance + TINY))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The normal equations of the parameters. `pull` has the errors of the amplitudes that it was found from."""

    information: Floats = field(repr=False)
    pull: Uncertain = field(repr=False)

    @classmethod
    def of(cls, separation: Separation, effects: Effects, z: Uncertain) -> Self:
        """Return what `z` says of the parameters, once the waves have explained all that they can."""
        if z.value.shape[1] == 1:  # one sensor fits any parameters
            none = np.zeros((len(effects.sources),) * 2)
            return cls(none, Uncertain(none[0]))
        some = _sample(separation.amplitudes)
        solver, count = separation.solver.only(some), len(effects.sources)
        columns = np.concatenate([effects.on_sensors(some), [z.value[some]], np.moveaxis(z.sensitivities[some], -1, 0)])
        left = solver.residual(columns)
        if separation.amplitudes.sampling and separation.bound.any() and not separation.spare:
            # Two probes fit any two waves. But no real reflection keeps step with the forward wave's bound waves.
            rows = [*range(SIZES.start, SIZES.stop), count]
            left[rows, :, 0] = solver.read(columns[rows])[:, 1]
        left = (left * _weights(separation, left[count], some)[:, None]).reshape(len(left), -1).view(float)
        products = left[:count] @ left.T
        return cls(products[:, :count], Uncertain(products[:, count], z.sources, products[:, count + 1 :]))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The parameters' most likely `values` and their `covariance`, for priors of this `precision`."""

    values: Floats = field(repr=False)
    covariance: Floats = field(repr=False)
    precision: Floats = field(repr=False)
    evidence: Evidence = field(repr=False)

    @classmethod
    def of(cls, evidence: Evidence, state: Floats, expected: Expectation, precision: Floats) -> Self:
        """The `evidence` was found with the nonlinear parameters at this `state`, and all others at zero."""
        pull = evidence.pull.value + evidence.information[:, NONLINEAR] @ (state / expected.errors)
        pull[NONLINEAR] += precision[NONLINEAR] * expected.state / expected.errors
        covariance = np.linalg.inv(evidence.information + np.diag(precision))
        return cls(covariance @ pull, covariance, precision, evidence)

    @property
    def determined(self) -> Floats:
        """The share of each parameter's prior variance that the sensors have removed."""
        return 1 - self.precision * np.diag(self.covariance)

    def errors(self, effects: Effects, *, of_the_residual: bool) -> Uncertain:
        """Return zero, with the errors of the parameters.

        They come from the priors and from the amplitudes' known scatter. Where the weights were found from the
        residual, its own scatter counts too.
        """
        covariance, pull = self.covariance, self.evidence.pull
        sources, own_share = list(effects.sources), 1 - self.precision[effects.misfits.start]
        if own_share > 0:  # the size of the misfit was found from the few ways in which the sensors can disagree
            freedom = (1 + float(self.determined[effects.of_each_sensor].sum())) / own_share**2
            sources[effects.misfits] = [source._replace(freedom=freedom) for source in sources[effects.misfits]]
        errors = Uncertain(0 * self.values, tuple(sources), -covariance * np.sqrt(self.precision))
        errors += Uncertain(0.0, pull.sources, covariance @ pull.sensitivities)
        if not of_the_residual:
            return errors
        strengths, axes = np.linalg.eigh(covariance @ self.evidence.information @ covariance)
        roots = (axes * np.sqrt(np.maximum(strengths, 0)))[:, -SCATTER_GROUPS:]
        return errors + Uncertain(0.0, new_sources("scatter", roots.shape[1]), roots)


def left_to_the_sensors(evidence: Evidence, effects: Effects, state: Floats, expected: Expectation) -> Posterior:
    """Return the parameters if theory says next to nothing of the wavenumber.

    If the sensors' errors come out larger than their priors allow, the prior of the misfit grows (MacKay, 1992).
    """
    precision, own = np.ones(len(effects.sources)), effects.of_each_sensor
    precision[:3] = (expected.errors[0] / SEARCH) ** 2
    variances = np.mean(np.abs(effects.own) ** 2, axis=(1, 2))
    others = variances[2:].sum() / (variances[:2].sum() + TINY)
    posterior = Posterior.of(evidence, state, expected, precision)
    for _ in range(3):
        excess = precision[own] @ posterior.values[own] ** 2 / max(posterior.determined[own].sum(), 1)
        if excess <= 1:
            break
        precision[effects.misfits] = 1 / ((1 / precision[effects.misfits] + others) * excess - others)
        posterior = Posterior.of(evidence, state, expected, precision)
    return posterior


def held_to_theory(free: Posterior, state: Floats, expected: Expectation) -> Posterior:
    """Return the parameters if the wavenumber is as near to theory's as it usually is."""
    return Posterior.of(free.evidence, state, expected, np.concatenate([np.ones(3), free.precision[3:]]))
