"""The least squares that reads the waves' amplitudes from the sensors' amplitudes.

Steady waves are solved one component at a time. Of a burst more is known: it is short, and no echo arrives before it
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
    """One way by which a burst comes to a stretch of the flume, forwards or `backwards`.

    Carried back along it to the burst's focus, the wave lies within the `gate`, in seconds from the start of the
    transform. `carrier` takes each component from the focus to the first sensor. An echo is at most `size` times as
    high as the burst.
    """

    backwards: bool
    gate: Window
    carrier: Complexes = field(repr=False)
    size: float = np.inf


@dataclass(frozen=True, eq=False)
class Solver:
    """Solves each component by itself. `shapes` and their pseudo-`inverse` have the axes (wave, component, sensor).

    The first wave runs forwards. Any second one is its reflection, and any others are later echoes.
    """

    shapes: Complexes = field(repr=False)
    inverse: Complexes = field(repr=False)

    def only(self, components: slice) -> Self:
        """Return the solver for these components alone."""
        return replace(self, shapes=self.shapes[:, components], inverse=self.inverse[:, components])

    def _tied(self, waves: Complexes) -> Complexes:
        return waves

    def read(self, z: Complexes) -> Complexes:
        """Return the waves (..., wave, component) in the amplitudes `z` (..., component, sensor)."""
        return self._tied(np.einsum("wcs,...cs->...wc", self.inverse, z))

    def read_each(self, z: Complexes) -> Complexes:
        """Return what each sensor's amplitudes alone add to the waves, with the axes (..., sensor, wave, component)."""
        return self._tied(np.einsum("wcs,...cs->...swc", self.inverse, z))

    def predict(self, waves: Complexes) -> Complexes:
        """Return what the sensors would read of these waves."""
        return np.einsum("wcs,...wc->...cs", self.shapes, waves)

    def residual(self, z: Complexes) -> Complexes:
        """Return what the waves leave unexplained of `z`."""
        return z - self.predict(self.read(z))


@dataclass(frozen=True, eq=False)
class GatedSolver(Solver):
    """Solves for the samples of each wave within its gate at the focus. Here `inverse` is the adjoint of the shapes.

    The components are the first ones of a transform, without its mean.
    """

    carriers: Complexes = field(repr=False)
    inside: Flags = field(repr=False)
    solution: Floats = field(repr=False)

    @classmethod
    def of(cls, shapes: Complexes, carriers: Complexes, paths: Sequence[WavePath], step: float, misfit: float) -> Self:
        """`carriers` lead from the focus to the middle of the sensors, and `step` (Hz) is that of the components.

        Where two waves cannot be told apart beyond the relative `misfit`, the one that may be higher takes it all.
        """
        size = 2 * fast_length(shapes.shape[1] + 1)
        time = np.arange(size) / (size * step)
        inside = np.array([(time >= path.gate[0]) & (time <= path.gate[1]) for path in paths])
        wave, sample = np.nonzero(inside)
        at_the_focus = shapes * carriers[..., None]
        products = np.einsum("vcs,wcs->vwc", at_the_focus.conj(), at_the_focus)
        correlations = _series(products, size)
        normal = correlations[wave[:, None], wave, sample[:, None] - sample]
        ridge = np.array([(misfit / path.size) ** 2 + 1e-6 for path in paths])
        normal[np.diag_indices_from(normal)] += ridge[wave]
        return cls(shapes, shapes.conj(), carriers, inside, np.linalg.inv(normal))

    def only(self, components: slice) -> Self:
        """A gate needs all the components."""
        return self

    def _tied(self, waves: Complexes) -> Complexes:
        series = _series(waves * self.carriers.conj(), self.inside.shape[1])
        samples = np.zeros(series.shape)
        samples[..., self.inside] = series[..., self.inside] @ self.solution
        return np.fft.rfft(samples)[..., 1 : waves.shape[-1] + 1] * self.carriers

    def residual(self, z: Complexes) -> Complexes:
        """Only what passes each sensor together with the burst counts. The rest may be any echo, and says nothing."""
        return self.residual_with(0, z)

    def residual_with(self, wave: int, z: Complexes) -> Complexes:
        """Return what is left unexplained of `z` while this wave passes each sensor."""
        at_the_focus = np.swapaxes(super().residual(z) * self.inverse[wave], -1, -2) * self.carriers[wave].conj()
        gated = np.fft.rfft(_series(at_the_focus, self.inside.shape[1]) * self.inside[wave])
        return np.swapaxes(gated[..., 1 : z.shape[-2] + 1], -1, -2)


def _series(components: Complexes, size: int) -> Floats:
    with_the_mean = np.zeros((*components.shape[:-1], size // 2 + 1), complex)
    with_the_mean[..., 1 : components.shape[-1] + 1] = components
    return np.fft.irfft(with_the_mean, size)
