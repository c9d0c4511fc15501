"""The free waves that the sensors show, once the wavenumbers and the sizes of the bound waves are given."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..signal.separation import pseudo_inverse
from ..signal.uncertainty import TINY
from .bound_waves import BoundWaveTheory
from .design_matrix import BACKWARD, DIRECTION_SIGNS, FORWARD, DesignMatrix
from .fourier import FourierAmplitudes
from .priors import BOUND_FACTORS, K_CHANGES, USUAL_MISFIT, Prior
from .solvers import GatedSolver, Solver, WavePath

# Sensors that resolve less than this share of the variance give no reflection at all.
MIN_RESOLVED_SHARE = 0.5


def k_change_basis(frequency: Floats, peak: float) -> Floats:
    """Return how each of the four changes of the wavenumber acts on ln k, as (change, direction, component).

    The change that steepness makes sets in towards the peak, and short waves ride on long ones.
    """
    relative = frequency / peak
    rising = np.minimum(relative, 1) ** 2
    below = np.maximum(1 - relative, 0)
    above = np.maximum(relative - 1, 0)
    return np.array([[rising, rising], [below, below], [above, above], [np.zeros_like(rising), rising + above]])


class Separation:
    """The `waves` (wave, component) for one set of the nonlinear `parameters`, and the `solver` that read them.

    Each wave travels in one of the `directions`. `bound` is what theory binds to them, as (kind, component, sensor).
    `free_z` are the sensors' amplitudes `z` without those bound waves.
    """

    def __init__(self, amplitudes: FourierAmplitudes, design: DesignMatrix, prior: Prior, parameters: Floats) -> None:
        self.amplitudes = amplitudes
        self.design = design
        self.prior = prior
        self.parameters = parameters
        self.z: Complexes = amplitudes.z.value
        self.band = amplitudes.within(prior.band)
        self.k_basis = k_change_basis(amplitudes.frequency, prior.peak)
        self.k = design.linear * (1 + np.einsum("p,pdc->dc", parameters[K_CHANGES], self.k_basis))
        self.shapes = design.shapes(self.k)
        if prior.paths:
            self.directions = np.array([BACKWARD if path.backwards else FORWARD for path in prior.paths])
            self.resolved = np.full(len(self.z), not prior.one_way)
            self.solver = self._gated_solver(prior.paths)
        else:
            self.directions = np.array([FORWARD, BACKWARD])
            self.resolved = self._resolved_components()
            self.solver = Solver(self.shapes, pseudo_inverse(self.shapes, self.weighted, self.resolved))
        self.separated = bool(self.resolved.any())
        self.bound = np.zeros((2, *self.z.shape), complex)
        self.free_z = self.z
        self.waves = self.solver.read(self.z)

    def _gated_solver(self, paths: Sequence[WavePath]) -> GatedSolver:
        to_middle = np.exp(-1j * DIRECTION_SIGNS * self.k * self.design.middle)[self.directions]
        carriers = np.array([path.carrier for path in paths]) * to_middle
        step = float(self.amplitudes.frequency[0])
        return GatedSolver.of(self.shapes[self.directions], carriers, paths, step, USUAL_MISFIT)

    def _resolved_components(self) -> Flags:
        unresolved = np.zeros(len(self.z), bool)
        if self.prior.one_way:
            return unresolved
        resolved = self.design.resolved(self.shapes)
        power = self.amplitudes.power
        if self.design.submerged:  # Only the variance of the surface compares sensors of different kinds.
            power = np.abs(self.z[:, 0] / (np.abs(self.shapes[FORWARD, :, 0]) + TINY)) ** 2
        if (power * self.band) @ resolved > MIN_RESOLVED_SHARE * (power @ self.band):
            return resolved
        return unresolved

    @cached_property
    def weighted(self) -> Complexes:
        """The shapes times the weights of the sensors."""
        return self.design.weighted(self.shapes, self.k, self.amplitudes.noise)

    @property
    def spare_sensors(self) -> int:
        """How many more sensors there are than waves."""
        return self.z.shape[1] - (2 if self.separated else 1)

    @property
    def waves_by_direction(self) -> Complexes:
        """The sums of the forward and of the backward waves, as (direction, component)."""
        return np.array([self.waves[self.directions == direction].sum(axis=0) for direction in (FORWARD, BACKWARD)])

    @property
    def peak_wavenumber(self) -> float:
        """The forward wave's linear wavenumber (rad/m) at the peak frequency."""
        return float(np.interp(self.prior.peak, self.amplitudes.frequency, self.design.linear[FORWARD]))

    def _without(self, bound: Complexes) -> Complexes:
        return self.z - np.einsum("k,kcs->cs", self.parameters[BOUND_FACTORS], bound)

    def remove_bound_waves(self, theory: BoundWaveTheory, earlier_bound: Complexes) -> None:
        """Read the free waves again without the bound ones.

        The bound waves are found from the free waves, so each step of the fit refines those of the step before.
        """
        free = self.solver.read(self._without(earlier_bound))
        self.bound = theory.at_each_sensor(free[..., None] * self.shapes)
        self.free_z = self._without(self.bound)
        self.waves = self.solver.read(self.free_z)
