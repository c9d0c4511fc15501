"""The free waves that the sensors show, once the wavenumbers and the sizes of the bound waves are given."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..signal.separation import pseudo_inverse
from ..signal.uncertainty import TINY
from .bound_waves import Binding
from .design_matrix import DIRECTIONS, DesignMatrix
from .fourier import FourierAmplitudes
from .priors import BEST_FIT, Prior
from .solvers import GatedSolver, Solver, WavePath

# Sensors that resolve less than this share of the variance give no reflection at all.
LEAST_RESOLVED = 0.5
# The nonlinear parameters. The speeds are relative changes of k: at the peak, its slopes below and above the peak, and
# that of the backward wave alone. The sizes are factors on theory's two kinds of bound waves.
SPEEDS, SIZES, NONLINEAR = slice(0, 4), slice(4, 6), slice(0, 6)


def speed_shapes(frequency: Floats, peak: float) -> Floats:
    """Return how each of the speeds changes ln k, with the axes (speed, direction, component).

    The change that steepness makes sets in towards the peak, and short waves ride on long ones.
    """
    relative = frequency / peak
    below, above, rising = np.maximum(1 - relative, 0), np.maximum(relative - 1, 0), np.minimum(relative, 1) ** 2
    return np.array([[rising, rising], [below, below], [above, above], [0 * rising, rising + above]])


class Separation:
    """The `waves` (wave, component) for one `state` of the nonlinear parameters, and the `solver` that read them.

    Each wave runs in one of the `directions`. `bound` is what theory binds to them, as (kind, component, sensor).
    """

    def __init__(self, amplitudes: FourierAmplitudes, design: DesignMatrix, prior: Prior, state: Floats) -> None:
        self.amplitudes, self.design, self.prior, self.state = amplitudes, design, prior, state
        self.z: Complexes = amplitudes.z.value
        self.band = amplitudes.within(prior.band)
        self.speed_shapes = speed_shapes(amplitudes.frequency, prior.peak)
        self.k = design.linear * (1 + np.einsum("p,pdc->dc", state[SPEEDS], self.speed_shapes))
        self.shapes = design.shapes(self.k)
        if prior.paths:
            self.directions = np.array([int(path.backwards) for path in prior.paths])
            self.resolved = np.full(len(self.z), not prior.one_way)
            self.solver = self._gated_solver(prior.paths)
        else:
            self.directions = np.arange(2)
            self.resolved = self._resolved()
            self.solver = Solver(self.shapes, pseudo_inverse(self.shapes, self.weighted, self.resolved))
        self.bound = np.zeros((2, *self.z.shape), complex)
        self.free_z = self.z
        self.waves = self.solver.read(self.z)

    def _gated_solver(self, paths: Sequence[WavePath]) -> GatedSolver:
        to_the_middle = np.exp(-1j * DIRECTIONS * self.k * self.design.middle)[self.directions]
        carriers = np.array([path.carrier for path in paths]) * to_the_middle
        step = float(self.amplitudes.frequency[0])
        return GatedSolver.of(self.shapes[self.directions], carriers, paths, step, BEST_FIT)

    def _resolved(self) -> Flags:
        resolved = self.design.resolved(self.shapes) & (not self.prior.one_way)
        power = self.amplitudes.power
        if self.design.submerged:
            power = np.abs(self.z[:, 0] / (np.abs(self.shapes[0, :, 0]) + TINY)) ** 2
        return resolved & ((power * self.band) @ resolved > LEAST_RESOLVED * (power @ self.band))

    @cached_property
    def weighted(self) -> Complexes:
        """The shapes times the weights of the sensors."""
        return self.design.weighted(self.shapes, self.k, self.amplitudes.noise)

    @property
    def separated(self) -> bool:
        """Whether there is a backward wave."""
        return bool(self.resolved.any())

    @property
    def spare(self) -> int:
        """How many more sensors there are than waves."""
        return self.z.shape[1] - 1 - self.separated

    @property
    def each_way(self) -> Complexes:
        """The sums of the forward and of the backward waves, as (direction, component)."""
        return np.array([self.waves[self.directions == direction].sum(axis=0) for direction in (0, 1)])

    def take_out_bound_waves(self, binding: Binding, earlier: Complexes) -> None:
        """Read the free waves again without the bound ones. Those are found from the free waves, so each fit refines
        the bound waves of the `earlier` one."""
        free = self.solver.read(self.z - np.einsum("k,kcs->cs", self.state[SIZES], earlier))
        self.bound = binding.at_each_sensor(free[..., None] * self.shapes)
        self.free_z = self.z - np.einsum("k,kcs->cs", self.state[SIZES], self.bound)
        self.waves = self.solver.read(self.free_z)
