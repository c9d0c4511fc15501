"""Carrying one steep group of waves along a level flume, from the place where a probe recorded it.

The record is split into free waves, and the waves that pairs of them bind (Sharma and Dean, 1981). The free waves
travel by linear theory, and are sped up by a cubic term like that of the nonlinear Schrödinger equation:

    ∂a/∂x = -i k a + i γ w F[|b|² b],   b = F⁻¹[w a],   w = k/k₀,   γ = 0.43 k₀³ tanh² k₀h

F is the Fourier transform, and k₀ belongs to the group's mean frequency. In a long train in deep water, γ would be k₀³.
The return flow under a short group cancels over half of that. The factor 0.43 and the form of w were fitted to groups
in the nonlinear flume. The bound waves are added again at the new place.

Amplitudes multiply exp(+iωt), and component n has n times the lowest frequency.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...plumbing.arrays import parabola_top
from ...theory.waves.nonlinear import interaction_kernels
from ..signal.time_series import fast_length

# Free waves bind others, and act on each other, between these multiples of the group's mean frequency.
_ACTIVE_RATIOS = (0.4, 2.5)
# The split into free and bound waves takes this many rounds. Each corrects this share of what is left.
_SPLIT_ROUNDS = 6
_SPLIT_STEP = 0.7
_CUBIC_FACTOR = 0.43


class Ridge(NamedTuple):
    """The `height` (m) and the `time` (s) of the highest crest that passes each place."""

    height: Floats
    time: Floats


class WaveGroup:
    """A group whose components have the wavenumbers `k` (rad/m), in water of this `depth` (m).

    The components repeat after this `duration` (s), and the first has the frequency zero. Component number `middle` is
    the group's mean.
    """

    def __init__(self, k: Floats, duration: float, middle: int, depth: float) -> None:
        self._k = k
        self._duration = duration
        low, high = (ratio * middle for ratio in _ACTIVE_RATIOS)
        self._active = slice(max(round(low), 1), min(round(high), (k.size - 1) // 2) + 1)
        self._sum_kernel, self._difference_kernel = interaction_kernels(k[self._active], depth)
        self._weights = k[self._active] / k[middle]
        self._envelope_size = fast_length(2 * self._weights.size)
        self._cubic = _CUBIC_FACTOR * k[middle] ** 3 * np.tanh(k[middle] * depth) ** 2

    def bound_waves(self, free: Complexes) -> Complexes:
        """Return the components that these free waves bind. The last axis of both goes by frequency."""
        active = free[..., self._active]
        first = self._active.start
        count = active.shape[-1]
        bound = np.zeros_like(free)
        for index in range(count):
            one = active[..., index, None]
            bound[..., 2 * first + index : 2 * first + index + count] += self._sum_kernel[index] * one * active
            higher = slice(index + 1, None)
            bound[..., 1 : count - index] += (
                2 * self._difference_kernel[index, higher] * one.conj() * active[..., higher]
            )
        return bound

    def free_waves(self, recorded: Complexes) -> Complexes:
        """Return the free waves that, together with those that they bind, make up a record."""
        free = recorded
        for _ in range(_SPLIT_ROUNDS):
            free = free + _SPLIT_STEP * (recorded - self.bound_waves(free) - free)
        return free

    def carried(self, free: Complexes, distances: Floats) -> Complexes:
        """Return the free waves at evenly spaced `distances` (m), by the midpoint rule with exact linear travel."""
        spacing = distances[1] - distances[0]
        nearest = int(np.argmin(np.abs(distances)))
        step_count = int(abs(distances[nearest]) / spacing) + 1
        waves = np.empty((distances.size, free.size), dtype=complex)
        for _ in range(step_count):
            free = self._step(free, distances[nearest] / step_count)
        waves[nearest] = free
        for index in range(nearest + 1, distances.size):
            waves[index] = self._step(waves[index - 1], spacing)
        for index in range(nearest - 1, -1, -1):
            waves[index] = self._step(waves[index + 1], -spacing)
        return waves

    def _step(self, free: Complexes, distance: float) -> Complexes:
        half_way = np.exp(-0.5j * distance * self._k)
        free = free * half_way
        active = free[self._active]
        active += distance * self._cubic_rate(active + distance / 2 * self._cubic_rate(active))
        return free * half_way

    def _cubic_rate(self, active: Complexes) -> Complexes:
        """Return the change of the components with x that comes from the cubic term."""
        envelope = np.fft.ifft(self._weights * active, self._envelope_size, norm="forward")
        shift = self._cubic * np.abs(envelope) ** 2
        return 1j * self._weights * np.fft.fft(shift * envelope, norm="forward")[: active.size]

    def series(self, waves: Complexes) -> tuple[Floats, Floats]:
        """Return fine steps of time (s) through the duration, and the elevation (m) for each row of components."""
        size = fast_length(4 * self._k.size)
        return np.arange(size) * self._duration / size, np.fft.irfft(waves / 2, size, norm="forward")

    def ridge(self, waves: Complexes, around: Floats, reach: float) -> Ridge:
        """Return the highest crest in each row of components, within a `reach` (s) `around` that row's time (s)."""
        time, series = self.series(waves)
        step = time[1]
        half_count = round(reach / step) + 1
        numbers = np.rint(around / step).astype(int)[:, None] + np.arange(-half_count, half_count + 1)
        rows = np.arange(len(series))
        near = series[rows[:, None], numbers % time.size]
        top = near[:, 1:-1].argmax(axis=1) + 1
        offset, height = parabola_top(*(near[rows, top + shift] for shift in (-1, 0, 1)))
        return Ridge(height, (numbers[rows, top] + offset) * step)
