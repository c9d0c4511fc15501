"""The least squares that reads the waves' amplitudes from the sensors' amplitudes.

Steady waves are solved one component at a time. More is known of a burst: it is short, and no echo arrives before it
can. Each of its waves is therefore confined to a gate in time, which ties the components together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..probes.traces import Window
from ..signal.time_series import fast_length


@dataclass(frozen=True, eq=False)
class WavePath:
    """One path by which a burst reaches a stretch of the flume, where it then travels forwards or `backwards`.

    If the wave is carried back along the path to the burst's focus, it lies within the `gate`, which is in seconds
    from the start of the transform. `carrier` takes each component from the focus to the first sensor. An echo is at
    most `size` times as high as the burst.
    """

    backwards: bool
    gate: Window
    carrier: Complexes = field(repr=False)
    size: float = np.inf


@dataclass(frozen=True, eq=False)
class Solver:
    """Solves each component by itself. `shapes` and their pseudo-`inverse` have the axes (wave, component, sensor).

    The first wave travels forwards. Any second one is its reflection, and any others are later echoes.
    """

    shapes: Complexes = field(repr=False)
    inverse: Complexes = field(repr=False)

    def only(self, components: slice) -> Self:
        """Return the solver for these components alone."""
        return replace(self, shapes=self.shapes[:, components], inverse=self.inverse[:, components])

    def _apply_gates(self, waves: Complexes) -> Complexes:
        return waves

    def read(self, z: Complexes) -> Complexes:
        """Return the waves (..., wave, component) in the amplitudes `z` (..., component, sensor)."""
        return self._apply_gates(np.einsum("wcs,...cs->...wc", self.inverse, z))

    def read_each(self, z: Complexes) -> Complexes:
        """Return what each sensor's amplitudes alone add to the waves, with the axes (..., sensor, wave, component)."""
        return self._apply_gates(np.einsum("wcs,...cs->...swc", self.inverse, z))

    def predict(self, waves: Complexes) -> Complexes:
        """Return what the sensors would read of these waves."""
        return np.einsum("wcs,...wc->...cs", self.shapes, waves)

    def residual(self, z: Complexes) -> Complexes:
        """Return what the waves leave unexplained of `z`."""
        return z - self.predict(self.read(z))


def _to_time(components: Complexes, size: int) -> Floats:
    """Return the `size` samples that have these Fourier components, and a mean of zero."""
    with_mean = np.zeros((*components.shape[:-1], size // 2 + 1), complex)
    with_mean[..., 1 : components.shape[-1] + 1] = components
    return np.fft.irfft(with_mean, size)


def _to_frequency(samples: Floats, count: int) -> Complexes:
    """Return the first `count` Fourier components of the samples, without the mean."""
    return np.fft.rfft(samples)[..., 1 : count + 1]


@dataclass(frozen=True, eq=False)
class GatedSolver(Solver):
    """Solves for the samples of each wave within its gate at the focus. Here `inverse` is the adjoint of the shapes.

    The components are the first ones of a transform, without its mean. `inside` (wave, sample) marks the gates.
    """

    carriers: Complexes = field(repr=False)
    inside: Flags = field(repr=False)
    inverse_normal_matrix: Floats = field(repr=False)

    @classmethod
    def of(cls, shapes: Complexes, carriers: Complexes, paths: Sequence[WavePath], step: float, misfit: float) -> Self:
        """Return the solver for components that are `step` (Hz) apart.

        The `carriers` lead from the focus to the middle of the sensors. Where two waves cannot be told apart beyond
        the relative `misfit`, a ridge gives everything to the one that may be higher.
        """
        size = 2 * fast_length(shapes.shape[1] + 1)
        time = np.arange(size) / (size * step)
        inside = np.array([(time >= path.gate[0]) & (time <= path.gate[1]) for path in paths])
        wave, sample = np.nonzero(inside)

        from_focus = shapes * carriers[..., None]
        correlations = _to_time(np.einsum("vcs,wcs->vwc", from_focus.conj(), from_focus), size)
        normal_matrix = correlations[wave[:, None], wave, sample[:, None] - sample]
        ridge = np.array([(misfit / path.size) ** 2 + 1e-6 for path in paths])
        normal_matrix[np.diag_indices_from(normal_matrix)] += ridge[wave]
        return cls(shapes, shapes.conj(), carriers, inside, np.linalg.inv(normal_matrix))

    def only(self, components: slice) -> Self:
        """Return this same solver, because a gate needs all the components."""
        return self

    def _apply_gates(self, waves: Complexes) -> Complexes:
        at_focus = _to_time(waves * self.carriers.conj(), self.inside.shape[1])
        solution = np.zeros(at_focus.shape)
        solution[..., self.inside] = at_focus[..., self.inside] @ self.inverse_normal_matrix
        return _to_frequency(solution, waves.shape[-1]) * self.carriers

    def residual(self, z: Complexes) -> Complexes:
        """Return what is unexplained while the burst passes each sensor. At other times it may be any echo."""
        return self.residual_with(0, z)

    def residual_with(self, wave: int, z: Complexes) -> Complexes:
        """Return what is left unexplained of `z` while this wave passes each sensor."""
        by_sensor = np.swapaxes(super().residual(z) * self.inverse[wave], -1, -2)
        at_focus = _to_time(by_sensor * self.carriers[wave].conj(), self.inside.shape[1])
        return np.swapaxes(_to_frequency(at_focus * self.inside[wave], z.shape[-2]), -1, -2)
