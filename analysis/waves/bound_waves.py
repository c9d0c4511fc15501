"""The waves that free waves bind to themselves, and that would be misread as free ones.

A sea binds sum and difference waves, by second-order theory. Summing over all pairs of components would take their
number squared. But the kernels are smooth, and so are close to a few products u(f1) u(f2). Each product is the square
of a filtered series, which takes two Fourier transforms.
"""

from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from ...plumbing import Complexes, Floats
from ...plumbing.system.parallel import parallel_map
from ...theory.waves.nonlinear import interaction_kernels
from ..signal.time_series import fast_length
from .design_matrix import DesignMatrix
from .fourier import FourierAmplitudes, FourierTransform
from .priors import Prior, standing_bound

# Below this share of the peak frequency lie the long waves, which bind nothing that matters.
LONG_WAVES = 0.5
# The kernels are interpolated between this many frequencies; their products may miss this share of the amplitude.
_NODES, _MISSED = 20, 0.02
# Squaring a series squares its taper. That is undone where the taper is above this.
_LEAST_TAPER = 0.3


class Binding(Protocol):
    """A theory of two kinds of bound waves."""

    def at_each_sensor(self, free: Complexes) -> Complexes:
        """Return the bound waves (kind, component, sensor) of the free ones (direction, component, sensor)."""
        ...


@dataclass(frozen=True)
class ThirdOrder:
    """Two opposed regular waves bind a third wave at their own frequency, a third as long as they are."""

    coefficient: float

    def at_each_sensor(self, free: Complexes) -> Complexes:
        forward, backward = free
        bound = 2 * self.coefficient * (forward**2 * backward.conj() + backward**2 * forward.conj())
        return np.array([bound, 0 * bound])


def _products(kernel: Floats, sizes: Floats, nodes: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    """The weights of the largest products, and their filters (product, direction, line)."""
    weights, shapes = np.linalg.eigh(sizes[:, None] * kernel * sizes)
    order = np.argsort(np.abs(weights))
    kept = order[np.cumsum(weights[order] ** 2) >= _MISSED**2 * (weights @ weights)]
    at_nodes = (shapes[:, kept].T / sizes).reshape(-1, 2, nodes.size)
    filters = [[np.interp(frequency, nodes, way, left=0.0) for way in product] for product in at_nodes]
    return weights[kept], np.array(filters)


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The sum kernel and the difference kernel of one sea, each as the weights and the filters of its products."""

    transform: FourierTransform
    frequency: Floats = field(repr=False)
    kernels: tuple[tuple[Floats, Floats], ...] = field(repr=False)
    taper: Floats = field(repr=False)

    @classmethod
    def of(
        cls, transform: FourierTransform, frequency: Floats, peak: float, k: Floats, waves: Complexes, depth: float
    ) -> Self:
        """`k` and `waves` are (direction, line), the incident wave first; the waves say where accuracy is needed."""
        nodes = np.geomspace(LONG_WAVES * peak, max(frequency[-1], peak), _NODES)
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, frequency)
        sizes = np.sqrt([np.bincount(nearest, np.abs(way) ** 2 * (frequency >= nodes[0]), _NODES) for way in waves])
        sizes = sizes.ravel() + 1e-3 * sizes.max() + 1e-300
        signed = np.concatenate([sign * np.interp(nodes, frequency, way) for sign, way in zip((1, -1), k, strict=True)])
        kernels = interaction_kernels(signed, depth)
        size = fast_length(2 * int(transform.index_of(frequency)[-1] + 1))
        taper = np.interp(
            np.arange(size) * transform.size / size, np.arange(transform.taper.size), transform.taper, right=0.0
        )
        products = tuple(_products(kernel, sizes, nodes, frequency) for kernel in kernels)
        return cls(transform, frequency, products, np.maximum(taper, _LEAST_TAPER))

    def at_each_sensor(self, free: Complexes) -> Complexes:
        each = parallel_map("Separating the waves", self._at_one, list(np.moveaxis(free, -1, 0)), 50 * free.shape[1])
        return np.stack(each, axis=-1)

    def _at_one(self, free: Complexes) -> Complexes:
        first = int(self.transform.index_of(self.frequency[:1])[0])
        inside, unit = slice(first, first + free.shape[1]), self.transform.size * self.transform.scale
        size, found = self.taper.size, []
        for (weights, filters), is_sum in zip(self.kernels, (True, False), strict=True):
            spectra = np.zeros((weights.size, size), dtype=np.complex64)
            spectra[:, inside] = filters[:, 0] * free[0] + filters[:, 1] * free[1]
            analytic = np.fft.ifft(spectra) * (2 * size / unit)
            elevation = weights @ (analytic**2 / 2 if is_sum else np.abs(analytic) ** 2)
            found.append(np.fft.fft(elevation / self.taper)[inside] * unit / size)
        return np.array(found)


def binding_of(amplitudes: FourierAmplitudes, design: DesignMatrix, prior: Prior, waves: Complexes) -> Binding | None:
    """Return the theory of what these free waves bind, if that matters."""
    if prior.bound and amplitudes.transform:
        k = np.where(design.linear > 0, design.linear, 1e3)
        depth = float(np.mean([sensor.depth for sensor in amplitudes.sensors]))
        return SecondOrder.of(amplitudes.transform, amplitudes.frequency, prior.peak, k, waves, depth)
    if prior.second_harmonic is None or not design.sensors[0].calibrated:
        return None
    return ThirdOrder(standing_bound(design.linear[0, 0], design.depth, 2 * abs(waves.prod())))
