"""The waves that travel each way in one stretch of the flume, and their heights.

A `WaveField` has the complex amplitude of the forward and of the backward wave at each frequency, as `fitting.py` found
them by least squares from Z = A exp(-ikx) + B exp(+ik'x) at the sensors. A wave's root mean square is √Σ|A|² over the
frequencies of the band. Heights, Kr and Kt are all made from that.
"""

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
from .design_matrix import BACKWARD, FORWARD, DesignMatrix
from .fourier import FourierAmplitudes
from .leakage import FalseVariance
from .priors import Expectation, Prior

# The words of a method leave out anything that is less than this share of the whole.
_MIN_NAMED_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class BoundWaves:
    """The bound waves of a sea at the first sensor. The arrays have the axes (sum or difference, component).

    By second-order theory the free waves bind `of_both_waves`, and the forward one alone binds `of_forward_wave`. The
    fit has found that the real bound waves are `factors` times those.
    """

    factors: Uncertain
    of_both_waves: Complexes = field(repr=False)
    of_forward_wave: Complexes = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveField:
    """The free waves at the middle of some sensors, in the depth of the first sensor.

    Attributes
    ----------
    waves, k
        The amplitudes (m) and the wavenumbers (rad/m), with the axes (direction, component).
    parameters
        The fitted values of the nonlinear parameters, which `priors.py` describes.
    free_k
        The wavenumbers by the sensors alone, if those are so near to `k` that they need no fit of their own.
    resolved
        The components at which the two waves could be told apart. Elsewhere the forward wave has all the variance.
    false_variance
        What noise, spread and misfit may have added to each wave.
    misfit
        The share of the amplitude that no known error explains.
    overlap
        The share of a burst that could not be told from an echo.
    expected, overruled
        What theory expected, and whether the sensors were sure of another wavenumber.
    k_from_sensors
        The share of the variance of theory's wavenumber that the sensors have removed.
    unseen
        The relative error of the height from waves that the sensors cannot see.
    """

    amplitudes: FourierAmplitudes
    design: DesignMatrix = field(repr=False)
    prior: Prior
    waves: Uncertain = field(repr=False)
    k: Uncertain = field(repr=False)
    parameters: Floats = field(repr=False)
    free_k: Uncertain | None = field(repr=False)
    resolved: Flags = field(repr=False)
    false_variance: FalseVariance = field(repr=False)
    bound: BoundWaves | None
    misfit: float
    overlap: float
    expected: Expectation = field(repr=False)
    overruled: bool
    k_from_sensors: float
    unseen: Uncertain = field(default_factory=lambda: Uncertain(0.0), repr=False)

    @property
    def sensors(self) -> tuple[Trace, ...]:
        """The sensors that the field was fitted to."""
        return self.amplitudes.sensors

    @property
    def tank(self) -> Tank:
        """The flume that the sensors stand in."""
        return self.design.tank

    @cached_property
    def separated(self) -> bool:
        """Whether the backward wave was measured."""
        return bool(self.resolved.any())

    @cached_property
    def band(self) -> Flags:
        """The components that heights and coefficients are taken over."""
        return self.amplitudes.within(self.prior.band)

    @property
    def known(self) -> Flags:
        """The components at which the forward wave is known as well as it is anywhere."""
        return self.resolved if self.separated else np.ones_like(self.resolved)

    @property
    def used(self) -> Flags:
        """The components of the band that are `known`."""
        return self.band & self.known

    @property
    def unresolved_share(self) -> float:
        """The share of the band's variance that lies in components which are not resolved."""
        power = self.amplitudes.power * self.band
        return float(power @ ~self.resolved / (power.sum() + TINY))

    def without_errors(self) -> "WaveField":
        """Return the field with no errors, for calculations that need only its values."""
        return replace(self, waves=Uncertain(self.waves.value), k=Uncertain(self.k.value))

    def propagator(self, direction: int, x: float) -> Uncertain:
        """Return the factors that carry a wave from the middle of the sensors to x, over the bed alone."""
        first_x = self.sensors[0].x
        distance = x - first_x
        shoaling = 1.0
        if self.tank.bed:
            empty_flume = self.tank.model_copy(update={"structure": None})
            distances, shoalings = shoaling_along_bed(empty_flume, self.amplitudes.omega, np.array([first_x, x]))
            distance = distances[..., 1]
            shoaling = shoalings[..., 1]
        exponent = 1j if direction == BACKWARD else -1j
        return (self.k[direction] * (exponent * (distance - self.design.middle))).exp() * shoaling

    def wave_at(self, direction: int, x: float) -> Uncertain:
        """Return the components of the free forward or backward wave at x."""
        return self.waves[direction] * self.propagator(direction, x)

    def elevation(self, direction: int) -> Complexes:
        """Return the components of one wave at the first sensor. The forward one includes the waves that it binds."""
        exponent = -1j if direction == BACKWARD else 1j
        free = self.waves.value[direction] * np.exp(exponent * self.k.value[direction] * self.design.middle)
        if not self.bound or direction == BACKWARD:
            return free
        return free + np.where(self.resolved, self.bound.factors.value @ self.bound.of_forward_wave, 0)

    def rms(self, direction: int, among: Flags | None = None, wave: Uncertain | None = None) -> Uncertain:
        """Return the root mean square (m) of a free wave, over the known components of the band or `among` some.

        A corrected `wave` may take the place of the field's own. The variance that noise adds is taken out.
        """
        if among is None and wave is None:
            return self._rms_in_band[direction]
        used = self.known & (self.band if among is None else among)
        wave = self.waves[direction] if wave is None else wave
        excess, lower, higher = (variance[direction, used] for variance in self.false_variance)
        return self.amplitudes.only(used).rms(wave[used], excess, (float(lower.sum()), float(higher.sum())))

    @cached_property
    def _rms_in_band(self) -> tuple[Uncertain, Uncertain]:
        backward = self.rms(BACKWARD, self.band) if self.separated else Uncertain(0.0)
        return self.rms(FORWARD, self.band), backward

    def reflection(self, among: Flags | None = None) -> Uncertain:
        """Return the root mean square of the backward wave over that of the forward wave."""
        return self.rms(BACKWARD, among) / (self.rms(FORWARD, among) + TINY)

    def variance(self, direction: int) -> Floats:
        """Return each component's variance (m²) in one wave, bound waves included.

        Where the components are not resolved, their variance is divided according to the reflection of the others, as
        Goda and Suzuki (1976) do.
        """
        variance = np.abs(self.elevation(direction)) ** 2 - self.false_variance.excess[direction]
        if direction == BACKWARD or not self.separated or self.resolved.all():
            return variance
        return np.where(self.resolved, variance, variance / (1 + self.reflection().value ** 2))

    def total_rms(self, among: Flags | None = None) -> Uncertain:
        """Return the root mean square (m) of the whole forward wave, with bound waves and unresolved components."""
        return self._total_rms_in_band if among is None else self._total_rms(among, self.rms(FORWARD, among))

    @cached_property
    def _total_rms_in_band(self) -> Uncertain:
        return self._total_rms(self.band, self.rms(FORWARD)) * (1 + self.unseen)

    def _total_rms(self, among: Flags, free: Uncertain) -> Uncertain:
        if not self.separated:
            return free
        with_bound_waves = np.sqrt(max(self.variance(FORWARD) @ (among & self.resolved), 0))
        resolved_part = free * (with_bound_waves / (free.value + TINY))
        unresolved = among & ~self.resolved
        if not unresolved.any():
            return resolved_part
        excess = self.false_variance.excess[FORWARD, unresolved]
        both_directions = self.amplitudes.only(unresolved).rms(self.waves[FORWARD][unresolved], excess)
        return (resolved_part**2 + both_directions**2 / (1 + self.reflection() ** 2) + TINY) ** 0.5

    @cached_property
    def method(self) -> str:
        """How the waves were found, and what was assumed, in words."""
        prior = self.prior
        sensors = probe_names(self.sensors)
        if not self.separated:
            return f"{prior.description} at {sensors}, not separated from any reflection"
        if self.design.submerged:
            return f"{prior.description}, separated at one point from {sensors} (Guza and others, 1984)"
        if prior.paths:
            method = f"{prior.description} at {sensors}, separated from each echo by its own gate"
        else:
            method = f"{method_name(len(self.sensors))} separation of the {prior.description} at {sensors}"
        return method + self._wavenumber_note() + shoaling_note(self.sensors) + self._sea_notes()

    def _wavenumber_note(self) -> str:
        strongest = np.argmax(self.amplitudes.power * self.band)
        k_change = self.k.value[FORWARD, strongest] / (self.design.linear[FORWARD, strongest] + TINY) - 1
        if count_positions(self.sensors) < 2 or abs(k_change) <= _MIN_NAMED_SHARE / 5:
            return ""
        shares = {"steep-wave theory": 1 - self.k_from_sensors, "the probes' phases": self.k_from_sensors}
        return ", with k from " + " and ".join(source for source, share in shares.items() if share > 0.1)

    def _sea_notes(self) -> str:
        notes = ""
        if self.bound:
            bound_size = np.linalg.norm(self.bound.factors.value @ self.bound.of_both_waves)
            if bound_size > _MIN_NAMED_SHARE * np.linalg.norm(self.waves.value):
                factors = "{:.2f} and {:.2f}".format(*self.bound.factors.value)
                notes += f"; bound sum and difference waves fitted as {factors} times those of second-order theory"
        if self.prior.spread and self.prior.spread.width:
            notes += f"; allowing for a directional spread of {np.degrees(self.prior.spread.width):.0f}°"
        if self.unresolved_share >= _MIN_NAMED_SHARE:
            share = f"{self.unresolved_share:.0%}"
            notes += f"; the {share} of the variance that the probes cannot resolve is divided according to Kr"
        return notes
