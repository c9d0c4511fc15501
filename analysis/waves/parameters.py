"""The parameters that all components share, and what an error of each would do to the sensors' amplitudes.

The most likely parameters, given their priors and what the waves leave unexplained.

All parameters are counted in their own prior standard errors.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats
from ..signal.time_series import running_mean
from ..signal.uncertainty import TINY, Z95, ErrorSource, Uncertain, new_sources
from .design_matrix import DIRECTIONS
from .fourier import SCATTER_GROUPS, FourierAmplitudes
from .priors import SEARCH, Expectation
from .separation import NONLINEAR, SIZES, SPEEDS, Separation
from .solvers import GatedSolver, Solver

# One point gives a current's mean over the depth to this share (95 %).
CURRENT_KNOWN = 0.15
_EPSILON = 1e-6


@dataclass(frozen=True, eq=False)
class Effects:
    """What one standard error of each parameter adds to the sensors' amplitudes.

    `shared` parameters (parameter, component, sensor) act on all sensors, and change ln k by `on_k`. The first are the
    nonlinear ones. Each of the `own` effects stands for one parameter for each sensor, which acts on that sensor alone.
    The first two are the real and the imaginary part of its misfit.
    """

    sources: tuple[ErrorSource, ...]
    shared: Complexes = field(repr=False)
    on_k: Floats = field(repr=False)
    own: Complexes = field(repr=False)

    @classmethod
    def of(cls, separation: Separation, expected: Expectation, misfit: Floats) -> Self:
        """Return the effects at these waves. Each sensor may depart from the model by its `misfit`."""
        design, shapes, k = separation.design, separation.shapes, separation.k
        tank, sensors, known = design.tank, design.sensors, design.tank.uncertainty
        waves = separation.each_way[..., None]
        each_way = waves * shapes
        predicted = each_way.sum(axis=0)

        deeper = min(known.depth, design.depth / 2) / Z95
        water = {"depth": design.wavenumbers(tank, design.depth + deeper)}
        if design.submerged and tank.current:
            faster = tank.model_copy(update={"current": tank.current * (1 + CURRENT_KNOWN / Z95)})
            water["current"] = design.wavenumbers(faster, design.depth)
        growth, depth = NONLINEAR.stop, NONLINEAR.stop + 1
        on_k = np.zeros((depth + len(water), *k.shape))
        on_k[SPEEDS] = separation.speed_shapes * expected.errors[SPEEDS, None, None]
        on_k[depth:] = [(other / (design.linear + TINY) - 1) * (other * design.linear > 0) for other in water.values()]
        shared = np.einsum("pdc,dcs->pcs", on_k, waves * (design.shapes(k * (1 + _EPSILON)) - shapes) / _EPSILON)
        shared[SIZES] = separation.bound * expected.errors[SIZES, None, None]
        shared[growth] = expected.growth * design.x * each_way[0]
        fit = object()  # the same probes have the same gains in another fit, but not the same misfits
        names = ["wavenumber"] * 4 + ["bound"] * 2 + ["misfit"]
        sources = [ErrorSource(name, (fit, number)) for number, name in enumerate(names)]
        sources += [ErrorSource(name, "of the flume") for name in water]

        slope = np.sum(-1j * (DIRECTIONS * k)[..., None] * each_way, axis=0)
        own = {
            ("misfit", "real"): each_way[0] * misfit,
            ("misfit", "imaginary"): each_way[0] * misfit * 1j,
            ("gain", None): predicted * [sensor.gain_u95 / Z95 for sensor in sensors],
            ("position", None): slope * known.position / Z95,
        }
        if design.submerged:
            shared[depth] += np.sum(waves * (design.shapes(k, deeper=deeper) - shapes), axis=0)
            own["position", "height"] = np.sum(waves * (design.shapes(k, raised=known.position / Z95) - shapes), axis=0)
            late = np.array([sensor.senses == "velocity" for sensor in sensors]) * known.delay / Z95
            own["delay", None] = 1j * design.omega[:, None] * late * predicted
        sources += [
            ErrorSource(name, (each.name, part, fit) if part else each.name) for name, part in own for each in sensors
        ]
        return cls(tuple(sources), shared, on_k, np.array([*own.values()]))

    @property
    def of_each_sensor(self) -> slice:
        """The parameters that act on one sensor alone."""
        return slice(len(self.shared), None)

    @property
    def misfits(self) -> slice:
        """The parameters that are the sensors' misfits."""
        return slice(len(self.shared), len(self.shared) + 2 * self.own.shape[2])

    def on_sensors(self, components: slice) -> Complexes:
        """Return every parameter's effect on these components, as (parameter, component, sensor)."""
        own = self.own[:, None, components] * np.eye(self.own.shape[2])[:, None]
        return np.concatenate([self.shared[:, components], own.reshape(-1, *own.shape[2:])])

    def on_waves(self, solver: Solver) -> Complexes:
        """Return what a solver reads of every parameter's effect, as (parameter, wave, component)."""
        own = solver.read_each(self.own)
        return np.concatenate([solver.read(self.shared), own.reshape(-1, *own.shape[2:])])

    def together(self, values: Floats) -> Complexes:
        """Return what the parameters add to the sensors' amplitudes if they have these values."""
        own = values[self.of_each_sensor].reshape(len(self.own), -1)
        return np.tensordot(values[: len(self.shared)], self.shared, 1) + np.einsum("ks,kcs->cs", own, self.own)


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
