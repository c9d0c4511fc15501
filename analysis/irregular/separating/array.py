"""How an array sees a sea's two waves at each line, and how it reads them back from the probes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....plumbing import Complexes, Flags, Floats
from ....tank import Tank
from ...methods.separation import LEAST_RESOLUTION, probe_weights, resolution
from ...probes.arrays import as_if_level
from ...probes.traces import Trace
from .spread import Spread, places

# In a spread sea no probe is taken to be truer than this share of the amplitude.
_LEAST_ROUGHNESS = 0.01


@dataclass(frozen=True, eq=False)
class Array:
    """`k` (way, line) has the incident wave first. `shapes` (way, line, probe) are waves of unit amplitude at the
    `origin`, and `x` is from there. `readers`, of the same form, give each wave's amplitude from the probes' lines.

    `leaks` (way, line) is the variance that a spread wave of unit variance adds to the reflected one.
    """

    origin: float
    k: Floats = field(repr=False)
    x: Floats = field(repr=False)
    shapes: Complexes = field(repr=False)
    readers: Complexes = field(repr=False)
    resolved: Flags = field(repr=False)
    leaks: Floats = field(repr=False)

    @classmethod
    def of(cls, traces: Sequence[Trace], tank: Tank, omega: Floats, k: Floats, spread: Spread | None) -> Self:
        """By weighted least squares; in a spread sea, by generalised least squares. `k` is NaN where it is blocked."""
        x, shoaling = as_if_level(traces, tank, omega)
        resolved, k = resolution(x, k[0], k[1]) >= LEAST_RESOLUTION, np.nan_to_num(k)
        if spread is None:
            shapes = np.asarray(shoaling * np.exp(-1j * (k * [[1], [-1]])[..., None] * x), complex)
            weighted = np.asarray(shapes.conj() * (probe_weights(x, k[0]) + 1e-12), complex)
            return cls(traces[0].x, k, x, shapes, _readers(weighted, shapes, resolved), resolved, np.zeros(k.shape))
        shapes, differences = spread.waves(k, traces)
        covariance = np.einsum("alp,alq->lpq", differences[0], differences[0].conj())
        roughness = np.maximum(Spread.roughness(k[0], traces, tank), _LEAST_ROUGHNESS**2)
        covariance += roughness[:, None, None] * np.eye(len(traces))
        weighted = np.linalg.solve(covariance, shapes.transpose(1, 2, 0)).conj().transpose(2, 0, 1)
        readers = _readers(weighted, shapes, resolved)
        leaks = np.sum(np.abs(np.einsum("lp,walp->wal", readers[1], differences)) ** 2, axis=1)
        x = places(traces)[0]
        return cls(traces[0].x - float(x[0]), k, x, shapes, readers, resolved, leaks)

    def read(self, z: Complexes, some: slice = slice(None)) -> Complexes:
        """(..., way, line), from `z` (..., line, probe) at `some` of the lines."""
        return np.einsum("wlp,...lp->...wl", self.readers[:, some], z)

    def left(self, z: Complexes, some: slice = slice(None)) -> Complexes:
        """What the two waves leave unexplained of `z`."""
        return z - np.einsum("wlp,...wl->...lp", self.shapes[:, some], self.read(z, some))

    def slopes(self, waves: Complexes) -> Complexes:
        """(way, line, probe): how each wave's elevation at each probe changes with the probe's x."""
        return -1j * (self.k * [[1], [-1]] * waves)[..., None] * self.shapes


def _readers(weighted: Complexes, shapes: Complexes, resolved: Flags) -> Complexes:
    """The normal equations, solved. A line that is not resolved is read as all incident."""
    (own, across), (back, other) = np.einsum("vlp,wlp->vwl", weighted, shapes)
    across, back = across * resolved, back * resolved
    determinant = (own * other - across * back)[:, None]
    forward = other[:, None] * weighted[0] - across[:, None] * weighted[1]
    backward = (own[:, None] * weighted[1] - back[:, None] * weighted[0]) * resolved[:, None]
    return np.array([forward, backward]) / determinant
