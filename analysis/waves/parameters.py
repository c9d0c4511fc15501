"""The parameters that all components share, and their most likely values.

Besides the nonlinear parameters, these are the growth of the forward wave, the depth and the current, and each
sensor's misfit, gain and position. All are counted in their own prior standard errors.

Let J be what each parameter adds to the sensors' amplitudes, and let r be the amplitudes themselves. Both are taken
after the waves have explained all that they can. With the weights W and the prior precisions P, the most likely
parameters p solve the normal equations (JᵀWJ + P) p = JᵀW r + P p₀, and their covariance is (JᵀWJ + P)⁻¹.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats
from ..signal.time_series import running_mean
from ..signal.uncertainty import TINY, Z95, ErrorSource, Uncertain, new_sources
from .design_matrix import BACKWARD, DIRECTION_SIGNS, FORWARD
from .fourier import SCATTER_GROUPS, FourierAmplitudes
from .priors import BOUND_FACTORS, K_AT_PEAK, K_CHANGES, K_SEARCH_RANGE, NONLINEAR, USUAL_MISFIT, Expectation
from .separation import Separation
from .solvers import GatedSolver, Solver

# One point gives a current's mean over the depth to this share (95 %).
CURRENT_U95 = 0.15
# What a real sea leaves unexplained is much the same at neighbouring components. At most this many are independent.
MAX_INDEPENDENT_COMPONENTS = 200
# What a sea leaves unexplained is smoothed over this many components.
_SMOOTHED_COMPONENTS = 15
# The derivative with respect to ln k is taken over this step.
_K_STEP = 1e-6
# These parameters follow the nonlinear ones.
_GROWTH = NONLINEAR.stop
_DEPTH = _GROWTH + 1
# Theory's wavenumber enters through these parameters: the change at the peak, and its two slopes.
_FORWARD_K = slice(0, 3)


def _wavenumbers_in_other_water(separation: Separation, deeper: float) -> dict[str, Floats]:
    """Return the linear wavenumbers after one standard error of the depth, and of a current that was measured."""
    design = separation.design
    tank = design.tank
    wavenumbers = {"depth": design.wavenumbers(tank, design.depth + deeper)}
    if design.submerged and tank.current:
        faster = tank.model_copy(update={"current": tank.current * (1 + CURRENT_U95 / Z95)})
        wavenumbers["current"] = design.wavenumbers(faster, design.depth)
    return wavenumbers


def _effects_on_one_sensor(separation: Separation, misfit: Floats) -> dict[tuple[str, str | None], Complexes]:
    """Return what each kind of a sensor's own error adds to its amplitudes, by the error's name and its part."""
    design = separation.design
    uncertainty = design.tank.uncertainty
    waves = separation.waves_by_direction[..., None]
    at_sensors = waves * separation.shapes
    predicted = at_sensors.sum(axis=0)
    slope = np.sum(-1j * (DIRECTION_SIGNS * separation.k)[..., None] * at_sensors, axis=0)
    effects = {
        ("misfit", "real"): at_sensors[FORWARD] * misfit,
        ("misfit", "imaginary"): at_sensors[FORWARD] * misfit * 1j,
        ("gain", None): predicted * [sensor.gain_u95 / Z95 for sensor in design.sensors],
        ("position", None): slope * uncertainty.position / Z95,
    }
    if design.submerged:
        raised = design.shapes(separation.k, raised=uncertainty.position / Z95)
        effects["position", "height"] = np.sum(waves * (raised - separation.shapes), axis=0)
        is_velocity = np.array([sensor.senses == "velocity" for sensor in design.sensors])
        effects["delay", None] = (
            1j * design.omega[:, None] * np.where(is_velocity, uncertainty.delay / Z95, 0) * predicted
        )
    return effects


@dataclass(frozen=True, eq=False)
class Jacobian:
    """What one standard error of each parameter adds to the sensors' amplitudes.

    `shared` (parameter, component, sensor) has the parameters that act on all sensors. They change ln k by `on_k`.
    `per_sensor` (kind, component, sensor) stands for one parameter of each kind for each sensor, which acts on that
    sensor alone. Its first two kinds are the real and the imaginary part of the misfit.
    """

    sources: tuple[ErrorSource, ...]
    shared: Complexes = field(repr=False)
    on_k: Floats = field(repr=False)
    per_sensor: Complexes = field(repr=False)

    @classmethod
    def of(cls, separation: Separation, expected: Expectation, misfit: Floats) -> Self:
        """Return the Jacobian at these waves. Each sensor may depart from the model by its `misfit`."""
        design = separation.design
        k = separation.k
        waves = separation.waves_by_direction[..., None]
        deeper = min(design.tank.uncertainty.depth, design.depth / 2) / Z95
        other_water = _wavenumbers_in_other_water(separation, deeper)

        on_k = np.zeros((_DEPTH + len(other_water), *k.shape))
        on_k[K_CHANGES] = separation.k_basis * expected.errors[K_CHANGES, None, None]
        for row, other_k in enumerate(other_water.values(), start=_DEPTH):
            on_k[row] = np.where(other_k * design.linear > 0, other_k / (design.linear + TINY) - 1, 0)
        by_ln_k = waves * (design.shapes(k * (1 + _K_STEP)) - separation.shapes) / _K_STEP
        shared = np.einsum("pdc,dcs->pcs", on_k, by_ln_k)
        shared[BOUND_FACTORS] = separation.bound * expected.errors[BOUND_FACTORS, None, None]
        shared[_GROWTH] = expected.growth * design.x * (waves[FORWARD] * separation.shapes[FORWARD])
        if design.submerged:
            shared[_DEPTH] += np.sum(waves * (design.shapes(k, deeper=deeper) - separation.shapes), axis=0)
        per_sensor = _effects_on_one_sensor(separation, misfit)

        this_fit = object()  # The same probes have the same gains in another fit, but not the same misfits.
        names = ["wavenumber"] * K_CHANGES.stop + ["bound", "bound", "misfit"]
        sources = [ErrorSource(name, (this_fit, number)) for number, name in enumerate(names)]
        sources += [ErrorSource(name, "of the flume") for name in other_water]
        for name, part in per_sensor:
            for sensor in design.sensors:
                sources.append(ErrorSource(name, (sensor.name, part, this_fit) if part else sensor.name))
        return cls(tuple(sources), shared, on_k, np.array(list(per_sensor.values())))

    @property
    def sensor_parameters(self) -> slice:
        """The parameters that act on one sensor alone."""
        return slice(len(self.shared), None)

    @property
    def misfits(self) -> slice:
        """The parameters that are the sensors' misfits."""
        return slice(len(self.shared), len(self.shared) + 2 * self.per_sensor.shape[2])

    def on_sensors(self, components: slice) -> Complexes:
        """Return every parameter's effect on these components, as (parameter, component, sensor)."""
        one_at_a_time = self.per_sensor[:, None, components] * np.eye(self.per_sensor.shape[2])[:, None]
        return np.concatenate([self.shared[:, components], one_at_a_time.reshape(-1, *one_at_a_time.shape[2:])])

    def on_waves(self, solver: Solver) -> Complexes:
        """Return what a solver reads of every parameter's effect, as (parameter, wave, component)."""
        one_at_a_time = solver.read_each(self.per_sensor)
        return np.concatenate([solver.read(self.shared), one_at_a_time.reshape(-1, *one_at_a_time.shape[2:])])

    def times(self, values: Floats) -> Complexes:
        """Return what the parameters add to the sensors' amplitudes if they have these values."""
        by_shared = np.tensordot(values[: len(self.shared)], self.shared, 1)
        of_sensors = values[self.sensor_parameters].reshape(len(self.per_sensor), -1)
        return by_shared + np.einsum("ks,kcs->cs", of_sensors, self.per_sensor)


def _fitted_components(amplitudes: FourierAmplitudes) -> slice:
    """Return the sample of a sea's components that the parameters are fitted to.

    Of a repeated signal, only the components that have waves are taken.
    """
    sampling = amplitudes.sampling
    count = amplitudes.frequency.size
    if not sampling or count < 4 * sampling.repeats:
        return slice(None)
    first = -round(amplitudes.frequency[0] / sampling.step) % sampling.repeats
    thinning = 1 + count // sampling.repeats // (2 * MAX_INDEPENDENT_COMPONENTS)
    return slice(first, None, sampling.repeats * thinning)


def _component_weights(separation: Separation, residual: Complexes, components: slice) -> Floats:
    """Return one over the standard deviation of the real and the imaginary part of each component."""
    amplitudes = separation.amplitudes
    power = amplitudes.power[components]
    unexplained = np.sum(np.abs(residual) ** 2, axis=1)
    if isinstance(separation.solver, GatedSolver):
        gated_share = separation.solver.inside[0].mean()
        variance = np.average(unexplained, weights=power + TINY) / residual.shape[1] / gated_share
        return np.full(len(power), np.sqrt(2 / (variance + 1e-6 * power.max() + TINY)))

    scatter = amplitudes.z.only("scatter").standard ** 2 / SCATTER_GROUPS
    variance = np.mean(amplitudes.noise + scatter, axis=1)[components] + 1e-9 * power + 1e-12 * power.max()
    if not amplitudes.sampling:
        return np.sqrt(2 / (variance + TINY))

    if amplitudes.transform and amplitudes.transform.taper[0] < 1:  # The taper falls on other waves at each probe.
        variance += USUAL_MISFIT**2 * power
    if amplitudes.reassigned is not None:  # Far from the steady waves, the leakage of one meets that of another.
        variance += 1e-5 * power.max()
    coverage = running_mean(np.ones(len(power)), _SMOOTHED_COMPONENTS)
    variance += running_mean(unexplained, _SMOOTHED_COMPONENTS) / coverage / max(separation.spare_sensors, 1)
    variance *= max(len(power) / MAX_INDEPENDENT_COMPONENTS, 1)
    weights = np.sqrt(2 / (variance + TINY))
    return np.where(separation.resolved[components], weights, 0) if separation.separated else weights


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """`information` is JᵀWJ. `gradient` is JᵀW r, with the errors of the amplitudes that it was found from."""

    information: Floats = field(repr=False)
    gradient: Uncertain = field(repr=False)

    @classmethod
    def of(cls, separation: Separation, jacobian: Jacobian, z: Uncertain) -> Self:
        """Return what the amplitudes `z` say of the parameters, once the waves have explained all that they can."""
        count = len(jacobian.sources)
        if z.value.shape[1] == 1:  # One sensor fits any parameters.
            return cls(np.zeros((count, count)), Uncertain(np.zeros(count)))
        components = _fitted_components(separation.amplitudes)
        solver = separation.solver.only(components)

        # The rows are J, then the amplitudes, and then each of the amplitudes' errors.
        errors_of_z = np.moveaxis(z.sensitivities[components], -1, 0)
        rows = np.concatenate([jacobian.on_sensors(components), [z.value[components]], errors_of_z])
        residuals = solver.residual(rows)
        if separation.amplitudes.sampling and separation.bound.any() and not separation.spare_sensors:
            # Two probes fit any two waves. But no real reflection keeps step with the forward wave's bound waves.
            bound_and_z = [*range(BOUND_FACTORS.start, BOUND_FACTORS.stop), count]
            residuals[bound_and_z, :, 0] = solver.read(rows[bound_and_z])[:, BACKWARD]

        weights = _component_weights(separation, residuals[count], components)
        weighted = (residuals * weights[:, None]).reshape(len(residuals), -1).view(float)
        products = weighted[:count] @ weighted.T
        return cls(products[:, :count], Uncertain(products[:, count], z.sources, products[:, count + 1 :]))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The parameters' most likely `values` and their `covariance`, for priors of this `precision`."""

    values: Floats = field(repr=False)
    covariance: Floats = field(repr=False)
    precision: Floats = field(repr=False)
    equations: NormalEquations = field(repr=False)

    @classmethod
    def of(cls, equations: NormalEquations, linearised_at: Floats, expected: Expectation, precision: Floats) -> Self:
        """Solve the equations. They were `linearised_at` these nonlinear parameters, with all others at zero."""
        right_side = equations.gradient.value + equations.information[:, NONLINEAR] @ (linearised_at / expected.errors)
        right_side[NONLINEAR] += precision[NONLINEAR] * expected.mean / expected.errors
        covariance = np.linalg.inv(equations.information + np.diag(precision))
        return cls(covariance @ right_side, covariance, precision, equations)

    @property
    def determined(self) -> Floats:
        """The share of each parameter's prior variance that the sensors have removed."""
        return 1 - self.precision * np.diag(self.covariance)

    def errors(self, jacobian: Jacobian, *, weights_from_residual: bool) -> Uncertain:
        """Return zero, with the errors of the parameters.

        They come from the priors and from the amplitudes' known scatter. Where the weights were found from the
        residual, its own scatter counts too.
        """
        sources = list(jacobian.sources)
        estimated_share = 1 - self.precision[jacobian.misfits.start]
        if estimated_share > 0:  # The size of the misfit was found from the few ways in which the sensors can disagree.
            freedom = (1 + float(self.determined[jacobian.sensor_parameters].sum())) / estimated_share**2
            sources[jacobian.misfits] = [source._replace(freedom=freedom) for source in sources[jacobian.misfits]]
        zero = np.zeros_like(self.values)
        gradient = self.equations.gradient
        errors = Uncertain(zero, tuple(sources), -self.covariance * np.sqrt(self.precision))
        errors += Uncertain(zero, gradient.sources, self.covariance @ gradient.sensitivities)
        if not weights_from_residual:
            return errors
        variances, axes = np.linalg.eigh(self.covariance @ self.equations.information @ self.covariance)
        largest = (axes * np.sqrt(np.maximum(variances, 0)))[:, -SCATTER_GROUPS:]
        return errors + Uncertain(zero, new_sources("scatter", largest.shape[1]), largest)


def posterior_with_free_k(
    equations: NormalEquations, jacobian: Jacobian, linearised_at: Floats, expected: Expectation
) -> Posterior:
    """Return the parameters if theory says next to nothing of the wavenumber.

    If the sensors' errors come out larger than their priors allow, the prior of the misfit grows (MacKay, 1992).
    """
    precision = np.ones(len(jacobian.sources))
    precision[_FORWARD_K] = (expected.errors[K_AT_PEAK] / K_SEARCH_RANGE) ** 2
    variances = np.mean(np.abs(jacobian.per_sensor) ** 2, axis=(1, 2))
    others_over_misfit = variances[2:].sum() / (variances[:2].sum() + TINY)
    of_sensors = jacobian.sensor_parameters

    posterior = Posterior.of(equations, linearised_at, expected, precision)
    for _ in range(3):
        chi_squared = precision[of_sensors] @ posterior.values[of_sensors] ** 2
        excess = chi_squared / max(posterior.determined[of_sensors].sum(), 1)
        if excess <= 1:
            break
        whole_variance = 1 / precision[jacobian.misfits] + others_over_misfit
        precision[jacobian.misfits] = 1 / (whole_variance * excess - others_over_misfit)
        posterior = Posterior.of(equations, linearised_at, expected, precision)
    return posterior


def posterior_near_theory(free: Posterior, linearised_at: Floats, expected: Expectation) -> Posterior:
    """Return the parameters if the wavenumber is as near to theory's as it usually is."""
    precision = free.precision.copy()
    precision[_FORWARD_K] = 1
    return Posterior.of(free.equations, linearised_at, expected, precision)
