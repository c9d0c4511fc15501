"""The waves that travel each way in one stretch of the flume."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank import Tank
from ..probes.arrays import shoaling_along_bed, shoaling_note
from ..probes.groups import count_positions
from ..probes.traces import Trace, probe_names
from ..signal.separation import method_name
from ..signal.uncertainty import TINY, Uncertain
from .design_matrix import DesignMatrix
from .fourier import FourierAmplitudes
from .leakage import FalseVariance
from .priors import Expectation, Prior

FORWARD, BACKWARD = 0, 1
# A method does not name what is less than this share of the whole.
_WORTH_NAMING = 0.005


@dataclass(frozen=True, eq=False)
class BoundPart:
    """The bound waves of a sea. The arrays have the axes (sum or difference, component).

    `sizes` are the fitted factors on second-order theory. By that theory, the free waves bind `at_first` at the first
    sensor, of which the forward ones alone bind `forward`.
    """

    sizes: Uncertain
    at_first: Complexes = field(repr=False)
    forward: Complexes = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveField:
    """The free waves (direction, component) at the middle of some sensors, in the depth of the first sensor.

    At components that are not `resolved`, the backward wave is zero and the forward wave has all the variance.
    `misfit` is the share of the amplitude that no known error explains. The sensors have removed the share
    `k_from_sensors` of the variance of theory's wavenumber, or have `overruled` what is `expected` altogether.
    `free_k` is the wavenumber by the sensors alone, where that is so near that it needs no fit of its own.
    Of a burst, the share `overlap` could not be told from an echo. `unseen` is the relative error of the height from
    waves that the sensors cannot see.
    """

    amplitudes: FourierAmplitudes
    design: DesignMatrix = field(repr=False)
    prior: Prior
    waves: Uncertain = field(repr=False)
    k: Uncertain = field(repr=False)
    free_k: Uncertain | None = field(repr=False)
    resolved: Flags = field(repr=False)
    false_variance: FalseVariance = field(repr=False)
    bound: BoundPart | None
    misfit: float
    overlap: float
    expected: Expectation = field(repr=False)
    overruled: bool
    k_from_sensors: float
    unseen: Uncertain = field(default_factory=lambda: Uncertain(0.0), repr=False)

    @property
    def sensors(self) -> tuple[Trace, ...]:
        """Those that the field was fitted to."""
        return self.amplitudes.sensors

    @property
    def tank(self) -> Tank:
        """The flume."""
        return self.design.tank

    @property
    def separated(self) -> bool:
        """Whether the backward wave was measured."""
        return bool(self.resolved.any())

    @cached_property
    def band(self) -> Flags:
        """The components that heights and coefficients are taken over."""
        return self.amplitudes.within(self.prior.band)

    @property
    def used(self) -> Flags:
        """The components of the band at which the forward wave is known as well as it is anywhere."""
        return self.band & (self.resolved | (not self.separated))

    def without_errors(self) -> "WaveField":
        """Return the field with no errors, for what needs only its values."""
        return replace(self, waves=Uncertain(self.waves.value), k=Uncertain(self.k.value))

    def propagator(self, direction: int, x: float) -> Uncertain:
        """Return the factors that carry a wave from the middle of the sensors to x, over the bed alone."""
        bed = self.tank.model_copy(update={"structure": None}) if self.tank.bed else None
        distance, shoaling = x - self.sensors[0].x, 1.0
        if bed:
            distances, shoalings = shoaling_along_bed(bed, self.amplitudes.omega, np.array([self.sensors[0].x, x]))
            distance, shoaling = distances[..., 1], shoalings[..., 1]
        turn = 1j if direction == BACKWARD else -1j
        return (self.k[direction] * (turn * (distance - self.design.middle))).exp() * shoaling

    def wave_at(self, direction: int, x: float) -> Uncertain:
        """Return the components of the free forward or backward wave at x."""
        return self.waves[direction] * self.propagator(direction, x)

    def elevation(self, direction: int) -> Complexes:
        """Return the components of one wave at the first sensor. The forward one includes the waves that it binds."""
        turn = -1j if direction == BACKWARD else 1j
        free = self.waves.value[direction] * np.exp(turn * self.k.value[direction] * self.design.middle)
        if not self.bound or direction == BACKWARD:
            return free
        return free + self.bound.sizes.value @ self.bound.forward * self.resolved

    def rms(self, direction: int, among: Flags | None = None, wave: Uncertain | None = None) -> Uncertain:
        """Return the root mean square of a free wave, over the resolved components of the band or `among` some.

        A corrected `wave` may stand in for the field's own.
        """
        used = (self.band if among is None else among) & (self.resolved | (not self.separated))
        wave = self.waves[direction] if wave is None else wave
        excess, lower, higher = (variance[direction, used] for variance in self.false_variance)
        return self.amplitudes.only(used).rms(wave[used], excess, (float(lower.sum()), float(higher.sum())))

    def reflection(self, among: Flags | None = None) -> Uncertain:
        """Return the backward wave over the forward wave."""
        return self._reflection if among is None else self.rms(BACKWARD, among) / (self.rms(FORWARD, among) + TINY)

    @cached_property
    def _reflection(self) -> Uncertain:
        return self.reflection(self.band)

    def variance(self, direction: int) -> Floats:
        """Return each component's variance in one wave, bound waves included.

        Where the components are not resolved, their variance is divided by the reflection of the others, as Goda and
        Suzuki (1976) do.
        """
        variance = np.abs(self.elevation(direction)) ** 2 - self.false_variance.excess[direction]
        if direction == BACKWARD or not self.separated:
            return variance
        return np.where(self.resolved, variance, variance / (1 + self.reflection().value ** 2))

    def total_rms(self, among: Flags | None = None) -> Uncertain:
        """Return the root mean square of the whole forward wave, bound waves and unresolved components included."""
        if among is None:
            return self._total_rms
        free = self.rms(FORWARD, among)
        if not self.separated:
            return free
        with_bound = np.sqrt(max(self.variance(FORWARD) @ (among & self.resolved), 0)) / (free.value + TINY)
        rest = among & ~self.resolved
        if not rest.any():
            return free * with_bound
        excess = self.false_variance.excess[FORWARD, rest]
        both_ways = self.amplitudes.only(rest).rms(self.waves[FORWARD][rest], excess)
        return ((free * with_bound) ** 2 + both_ways**2 / (1 + self.reflection() ** 2) + TINY) ** 0.5

    @cached_property
    def _total_rms(self) -> Uncertain:
        return self.total_rms(self.band) * (1 + self.unseen)

    @property
    def unresolved_share(self) -> float:
        """The share of the band's variance that lies in components which are not resolved."""
        power = self.amplitudes.power * self.band
        return float(power @ ~self.resolved / (power.sum() + TINY))

    @cached_property
    def method(self) -> str:
        """How the waves were found, and what was assumed."""
        sensors, prior = self.sensors, self.prior
        if not self.separated:
            return f"{prior.description} at {probe_names(sensors)}, not separated from any reflection"
        if self.design.submerged:
            return f"{prior.description}, separated at one point from {probe_names(sensors)} (Guza and others, 1984)"
        if prior.paths:
            method = f"{prior.description} at {probe_names(sensors)}, separated from each echo by its own gate"
        else:
            method = f"{method_name(len(sensors))} separation of the {prior.description} at {probe_names(sensors)}"
        sources = {"steep-wave theory": 1 - self.k_from_sensors, "the probes' phases": self.k_from_sensors}
        change = np.abs(self.k.value[FORWARD] / (self.design.linear[FORWARD] + TINY) - 1)
        if count_positions(sensors) > 1 and change[np.argmax(self.amplitudes.power * self.band)] > _WORTH_NAMING / 5:
            method += ", with k from " + " and ".join(name for name, share in sources.items() if share > 0.1)
        method += shoaling_note(sensors)
        bound, whole = self.bound, np.linalg.norm(self.waves.value)
        if bound and np.linalg.norm(bound.sizes.value @ bound.at_first) > _WORTH_NAMING * whole:
            sizes = "{:.2f} and {:.2f}".format(*bound.sizes.value)
            method += f"; bound sum and difference waves fitted as {sizes} times those of second-order theory"
        if prior.spread and prior.spread.width:
            method += f"; allowing for a directional spread of {np.degrees(prior.spread.width):.0f}°"
        if self.unresolved_share >= _WORTH_NAMING:
            share = f"{self.unresolved_share:.0%}"
            method += f"; the {share} of the variance that the probes cannot resolve is divided according to Kr"
        return method
