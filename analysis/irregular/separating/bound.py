"""The bound sum and difference waves of a sea's free waves, by second-order theory.

Summing over all pairs of lines would take their number squared. But the kernels are smooth, and so are close to a few
products u(f1) u(f2). Each product is the square of a filtered series, which takes two Fourier transforms.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....plumbing import Complexes, Floats
from ....theory.waves.interaction import interaction_kernels
from ...methods.signals import fast_length
from ..lines import Lines

# Below this share of the peak frequency lie the long waves, which bind nothing that matters.
LONG_WAVES = 0.5
# The kernels are interpolated between this many frequencies; their products may miss this share of the amplitude.
_NODES, _MISSED = 20, 0.02
# Squaring a series squares its taper. That is undone where the taper is above this.
_LEAST_TAPER = 0.3


def _products(kernel: Floats, sizes: Floats, nodes: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    """The weights of the largest products, and their filters (product, direction, line)."""
    weights, shapes = np.linalg.eigh(sizes[:, None] * kernel * sizes)
    order = np.argsort(np.abs(weights))
    kept = order[np.cumsum(weights[order] ** 2) >= _MISSED**2 * (weights @ weights)]
    at_nodes = (shapes[:, kept].T / sizes).reshape(-1, 2, nodes.size)
    filters = [[np.interp(frequency, nodes, way, left=0.0) for way in product] for product in at_nodes]
    return weights[kept], np.array(filters)


@dataclass(frozen=True, eq=False)
class Binding:
    """The sum kernel and the difference kernel of one sea, each as the weights and the filters of its products."""

    lines: Lines
    kernels: tuple[tuple[Floats, Floats], ...] = field(repr=False)
    taper: Floats = field(repr=False)

    @classmethod
    def of(cls, lines: Lines, peak: float, k: Floats, waves: Complexes, depth: float) -> Self:
        """`k` and `waves` are (direction, line), the incident wave first; the waves say where accuracy is needed."""
        frequency = lines.frequency
        nodes = np.geomspace(LONG_WAVES * peak, max(frequency[-1], peak), _NODES)
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, frequency)
        sizes = np.sqrt([np.bincount(nearest, np.abs(way) ** 2 * (frequency >= nodes[0]), _NODES) for way in waves])
        sizes = sizes.ravel() + 1e-3 * sizes.max() + 1e-300
        signed = np.concatenate([sign * np.interp(nodes, frequency, way) for sign, way in zip((1, -1), k, strict=True)])
        kernels = interaction_kernels(signed, depth)
        size = fast_length(2 * (lines.first + frequency.size))
        taper = np.interp(np.arange(size) * lines.size / size, np.arange(lines.taper.size), lines.taper, right=0.0)
        products = tuple(_products(kernel, sizes, nodes, frequency) for kernel in kernels)
        return cls(lines, products, np.maximum(taper, _LEAST_TAPER))

    def waves(self, free: Complexes) -> Complexes:
        """The lines of the bound sum and difference waves, at a place where `free` (direction, line) are the free."""
        lines = self.lines
        inside, unit = slice(lines.first, lines.first + free.shape[1]), lines.size * lines.scale
        size, found = self.taper.size, []
        for (weights, filters), is_sum in zip(self.kernels, (True, False), strict=True):
            spectra = np.zeros((weights.size, size), dtype=np.complex64)
            spectra[:, inside] = filters[:, 0] * free[0] + filters[:, 1] * free[1]
            analytic = np.fft.ifft(spectra) * (2 * size / unit)
            elevation = weights @ (analytic**2 / 2 if is_sum else np.abs(analytic) ** 2)
            found.append(np.fft.fft(elevation / self.taper)[inside] * unit / size)
        return np.array(found)
