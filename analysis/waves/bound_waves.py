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
from ..probes.arrays import wavenumbers
from ..signal.separation import wave_shapes
from ..signal.time_series import fast_length
from ..signal.uncertainty import TINY
from .design_matrix import BACKWARD, FORWARD, DesignMatrix
from .fourier import FourierAmplitudes, FourierTransform
from .priors import MAX_STOKES_HARMONIC, NOTABLE_REFLECTION, Prior, standing_wave_coefficient

# Waves below this share of the peak frequency are long waves. They bind nothing that matters.
LONG_WAVE_RATIO = 0.5
# The kernels are interpolated between this many frequencies.
_KERNEL_NODES = 20
# The products that are left out may hold this share of the bound waves' amplitude.
_KERNEL_TOLERANCE = 0.02
# Squaring a series squares its taper. That is undone where the taper is above this.
_MIN_TAPER = 0.3
# Where the probes can hardly tell the parts of a second harmonic apart, this ridge gives it to the bound wave first,
# then to the free wave that travels forwards, and last to the one that travels backwards.
_HARMONIC_RIDGE = np.diag([1e-6, 0.1, 1.0, 0.1, 1.0])


class BoundWaveTheory(Protocol):
    """A theory that gives two kinds of bound waves."""

    def at_each_sensor(self, free: Complexes) -> Complexes:
        """Return the bound waves (kind, component, sensor) of the free ones (direction, component, sensor)."""
        ...


def _free_second_harmonics(z: Complexes, waves: Complexes, second_harmonic: Complexes, shapes: Complexes) -> Complexes:
    """Return the free parts (direction, sensor) of a second harmonic, by least squares beside a bound part of any size.

    The first harmonic `z` is the sum of two `waves` at each sensor. Each binds its own square, and their product binds
    nothing. A small backward wave may only be that of a wrong wavenumber. It is left in, and no harmonic returns.
    """
    forward, backward = np.linalg.norm(waves, axis=1)
    sure_share = backward**4 / (backward**4 + (NOTABLE_REFLECTION * forward) ** 4 + TINY)
    squares = z**2 - 2 * sure_share * waves.prod(axis=0)
    shapes = shapes * np.array([[1], [sure_share]])
    columns = np.array([squares / (np.abs(squares).max() + TINY), *shapes, *(1j * shapes)])
    normal_matrix = np.real(columns.conj() @ columns.T) + _HARMONIC_RIDGE
    sizes = np.linalg.solve(normal_matrix, np.real(columns.conj() @ second_harmonic))
    # A short wave that rides on a steep one does not keep its linear wavenumber, so the forward part is all the rest.
    backward_part = (sizes[2] + 1j * sizes[4]) * shapes[BACKWARD]
    forward_part = second_harmonic - sizes[0] * columns[0] - backward_part
    # A wave has the same variance at every probe. A harmonic that is far larger at one is a fault of that probe.
    variances = np.abs(forward_part) ** 2
    return np.array([forward_part, backward_part]) * variances.min() / (variances.max() + TINY)


@dataclass(frozen=True, eq=False)
class RegularTrain:
    """The two kinds of waves that a regular train binds at its own frequency.

    Two opposed waves bind one that is a third as long as they are. Its size is `standing` times a²b.

    A free second harmonic, from the paddle or from a structure, binds one with each first harmonic, at the difference
    of their frequencies. That makes the height and the phase of the first harmonic beat along the flume.
    `by_free_harmonics` (direction, sensor) has those waves, for a first harmonic of one.
    """

    standing: float
    by_free_harmonics: Complexes = field(repr=False)

    @classmethod
    def of(cls, design: DesignMatrix, z: Complexes, second_harmonic: Complexes, waves: Complexes) -> Self:
        """Return the theory for the first harmonic `z` at each sensor, which holds about these two `waves`."""
        k = design.linear[:, 0]
        standing = standing_wave_coefficient(k[FORWARD], design.depth, 2 * abs(waves.prod()))
        k_free = np.array(wavenumbers(design.tank, 2 * design.omega[0], design.depth))
        if not (np.append(k, k_free) > 0).all():  # The current blocks one of the waves.
            return cls(standing, np.zeros((2, z.size), complex))
        at_sensors = waves * design.shapes(design.linear)[:, 0]
        free = _free_second_harmonics(z, at_sensors, second_harmonic, wave_shapes(design.x.reshape(-1), *k_free))
        of_sums, of_differences = interaction_kernels((np.array([k, k_free]) * [1, -1]).ravel(), design.depth)
        # In shallow water a high wave's harmonics are neither bound nor free, so the effect fades with Stokes' theory.
        stokes_share = np.sqrt(2) * of_sums[0, 0] * np.abs(waves).max()
        validity = max(1 - (stokes_share / MAX_STOKES_HARMONIC) ** 4, 0)
        # Each pair of waves comes twice in the kernel's double sum, and the amplitudes here are root mean squares.
        return cls(standing, validity * 2 * np.sqrt(2) * of_differences[:2, 2:] @ free)

    def at_each_sensor(self, free: Complexes) -> Complexes:
        forward, backward = free
        of_standing_wave = 2 * self.standing * (forward**2 * backward.conj() + backward**2 * forward.conj())
        return np.array([of_standing_wave, np.sum(self.by_free_harmonics[:, None] * free.conj(), axis=0)])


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
    return RegularTrain.of(design, amplitudes.z.value[0], prior.second_harmonic, waves)
