"""The waves that free waves bind to themselves, and that would be misread as free ones.

By second-order theory (Sharma and Dean, 1981), each pair of a sea's components binds a wave at the sum of their
frequencies and one at the difference, of amplitude K(f₁, f₂) a₁ a₂. Summing over all pairs would take the square of
their number. But the kernels K are smooth, so each is close to a sum of a few products u(f₁) u(f₂). Each product is the
square of a filtered series, which takes only two Fourier transforms.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

import numpy as np

from ...plumbing import Complexes, Floats
from ...plumbing.system.parallel import parallel_map
from ...theory.waves.nonlinear import interaction_kernels
from ..signal.time_series import fast_length
from ..signal.uncertainty import TINY
from .design_matrix import BACKWARD, FORWARD, DesignMatrix
from .fourier import FourierAmplitudes, FourierTransform
from .priors import Prior, standing_wave_coefficient

# Waves below this share of the peak frequency are long waves. They bind nothing that matters.
LONG_WAVE_RATIO = 0.5
# The kernels are interpolated between this many frequencies.
_KERNEL_NODES = 20
# The products that are left out may hold this share of the bound waves' amplitude.
_KERNEL_TOLERANCE = 0.02
# Squaring a series squares its taper. That is undone where the taper is above this.
_MIN_TAPER = 0.3


class BoundWaveTheory(Protocol):
    """A theory that gives two kinds of bound waves."""

    def at_each_sensor(self, free: Complexes) -> Complexes:
        """Return the bound waves (kind, component, sensor) of the free ones (direction, component, sensor)."""
        ...


@dataclass(frozen=True)
class ThirdOrderStandingWave:
    """Two opposed regular waves bind a third wave at their own frequency, which is a third as long as they are."""

    coefficient: float

    def at_each_sensor(self, free: Complexes) -> Complexes:
        forward, backward = free
        bound = 2 * self.coefficient * (forward**2 * backward.conj() + backward**2 * forward.conj())
        return np.array([bound, np.zeros_like(bound)])


class _LowRankKernel(NamedTuple):
    """A kernel as the `weights` of its largest products, and their `filters` (product, direction, component)."""

    weights: Floats
    filters: Floats


def _low_rank(kernel: Floats, amplitudes: Floats, nodes: Floats, frequency: Floats) -> _LowRankKernel:
    """Return the products that matter most for waves of these `amplitudes` at the `nodes`, by eigendecomposition."""
    weights, vectors = np.linalg.eigh(amplitudes[:, None] * kernel * amplitudes)
    smallest_first = np.argsort(np.abs(weights))
    kept = smallest_first[np.cumsum(weights[smallest_first] ** 2) >= _KERNEL_TOLERANCE**2 * (weights @ weights)]
    at_nodes = (vectors[:, kept].T / amplitudes).reshape(-1, nodes.size)
    filters = np.array([np.interp(frequency, nodes, row, left=0.0) for row in at_nodes])
    return _LowRankKernel(weights[kept], filters.reshape(kept.size, 2, frequency.size))


@dataclass(frozen=True, eq=False)
class SecondOrderSea:
    """The sum waves and the difference waves of one sea. `taper` is the transform's, at the rate of the squares."""

    transform: FourierTransform
    frequency: Floats = field(repr=False)
    sum_kernel: _LowRankKernel = field(repr=False)
    difference_kernel: _LowRankKernel = field(repr=False)
    taper: Floats = field(repr=False)

    @classmethod
    def of(
        cls, transform: FourierTransform, frequency: Floats, peak: float, k: Floats, waves: Complexes, depth: float
    ) -> Self:
        """Return the theory for these `waves`, which say where accuracy is needed. Like `k`, they are by direction."""
        nodes = np.geomspace(LONG_WAVE_RATIO * peak, max(frequency[-1], peak), _KERNEL_NODES)
        nearest_node = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, frequency)
        variances = np.where(frequency >= nodes[0], np.abs(waves) ** 2, 0)
        amplitudes = np.sqrt([np.bincount(nearest_node, variance, _KERNEL_NODES) for variance in variances]).ravel()
        amplitudes += 1e-3 * amplitudes.max() + TINY
        signed_k = np.append(np.interp(nodes, frequency, k[FORWARD]), -np.interp(nodes, frequency, k[BACKWARD]))
        of_sums, of_differences = interaction_kernels(signed_k, depth)

        size = fast_length(2 * int(transform.index_of(frequency)[-1] + 1))
        samples = np.arange(size) * transform.size / size
        taper = np.interp(samples, np.arange(transform.taper.size), transform.taper, right=0.0)
        return cls(
            transform,
            frequency,
            _low_rank(of_sums, amplitudes, nodes, frequency),
            _low_rank(of_differences, amplitudes, nodes, frequency),
            np.maximum(taper, _MIN_TAPER),
        )

    def at_each_sensor(self, free: Complexes) -> Complexes:
        by_sensor = list(np.moveaxis(free, -1, 0))
        bound = parallel_map("Separating the waves", self.at_one_place, by_sensor, 50 * free.shape[1])
        return np.stack(bound, axis=-1)

    def at_one_place(self, free: Complexes, count: int | None = None) -> Complexes:
        """Return the bound waves (kind, component) of the free ones (direction, component).

        The sum waves reach to twice the highest frequency, so a `count` of up to twice as many components may be asked.
        """
        first = int(self.transform.index_of(self.frequency[:1])[0])
        components = slice(first, first + free.shape[1])
        size = self.taper.size
        unit = self.transform.size * self.transform.scale

        def analytic_signals(filters: Floats) -> Complexes:
            spectra = np.zeros((len(filters), size), dtype=np.complex64)
            spectra[:, components] = filters[:, FORWARD] * free[FORWARD] + filters[:, BACKWARD] * free[BACKWARD]
            return np.fft.ifft(spectra) * (2 * size / unit)

        sums = self.sum_kernel.weights @ (analytic_signals(self.sum_kernel.filters) ** 2 / 2)
        differences = self.difference_kernel.weights @ np.abs(analytic_signals(self.difference_kernel.filters)) ** 2
        wanted = slice(first, first + (count or free.shape[1]))
        bound = np.array([np.fft.fft(series / self.taper)[wanted] for series in (sums, differences)]) * unit / size
        bound[1, free.shape[1] :] = 0  # The differences are real, so these would be their negative frequencies.
        return bound


def bound_wave_theory(
    amplitudes: FourierAmplitudes, design: DesignMatrix, prior: Prior, waves: Complexes
) -> BoundWaveTheory | None:
    """Return the theory of what these free waves bind, if that matters."""
    if prior.bound and amplitudes.transform:
        k = np.where(design.linear > 0, design.linear, 1e3)  # A blocked wave counts as a very short one.
        depth = float(np.mean([sensor.depth for sensor in amplitudes.sensors]))
        return SecondOrderSea.of(amplitudes.transform, amplitudes.frequency, prior.peak, k, waves, depth)
    if prior.second_harmonic is None or not design.sensors[0].calibrated:
        return None
    amplitude_product = 2 * abs(waves.prod())
    return ThirdOrderStandingWave(standing_wave_coefficient(design.linear[FORWARD, 0], design.depth, amplitude_product))
