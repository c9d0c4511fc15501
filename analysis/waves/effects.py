"""The parameters that all components share, and what an error of each would do to the sensors' amplitudes."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats
from ..methods.uncertainty import TINY, Z95, ErrorSource
from .design_matrix import DIRECTIONS
from .priors import Expectation
from .separation import NONLINEAR, SIZES, SPEEDS, Separation
from .solvers import Solver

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
