"""Separation at every frequency near the fundamental, which also holds while the waves rise and fall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ..methods.separation import separate, wave_shapes
from ..methods.signals import fast_length, tukey
from ..probes.arrays import wavenumbers
from ..probes.traces import Trace
from .envelope import STEPS_PER_PERIOD, Envelopes

# The envelopes are carried on past the record's ends for this many periods, then faded out.
_MARGIN = 20 * STEPS_PER_PERIOD
# Frequencies within this share of the fundamental carry its envelope.
_NEAR = 0.7
# Keeps frequencies that the probes cannot resolve from being amplified more than about tenfold.
_DAMPING = 0.003


@dataclass(frozen=True, eq=False)
class Passing:
    """Spectra of the envelopes of the two waves at x = `origin`, and their wavenumbers."""

    origin: float
    size: int
    forward: Complexes
    backward: Complexes
    k: Floats
    k_back: Floats

    def at(self, x: float) -> tuple[Complexes, Complexes]:
        """The incident and the reflected envelope at x."""
        forward, backward = self.forward, self.backward
        if x != self.origin:
            forward = forward * np.exp(-1j * self.k * (x - self.origin))
            backward = backward * np.exp(1j * self.k_back * (x - self.origin))
        forward, backward = np.fft.ifft([forward, backward])[:, _MARGIN : _MARGIN + self.size]
        return forward, backward


def separate_envelopes(envelopes: Envelopes, array: Sequence[Trace], tank: Tank, period: float) -> Passing:
    """Separate the array's envelopes, first turned so that a wave of exactly `period` stands still."""
    turn = 2 * np.pi * (1 / envelopes.period - 1 / period) * (envelopes.time - array[0].start)
    held = np.clip(np.arange(-_MARGIN, envelopes.time.size + _MARGIN), 0, envelopes.time.size - 1)
    padded = (envelopes.fundamentals(array) * np.exp(1j * turn))[:, held]
    padded *= tukey(padded.shape[1], 0.5 * _MARGIN / padded.shape[1])
    size = fast_length(padded.shape[1])
    lines = np.fft.fft(padded, size)
    detuning = np.fft.fftfreq(size, 1 / STEPS_PER_PERIOD)
    near = np.abs(detuning) < _NEAR
    k, k_back = np.zeros((2, size))
    omega = 2 * np.pi * (1 / period + detuning[near] / envelopes.period)
    k[near], k_back[near] = wavenumbers(tank, omega, array[0].depth)
    near &= np.isfinite(k + k_back)
    x = np.array([trace.x - array[0].x for trace in array])
    waves = np.zeros((2, size), dtype=complex)
    waves[:, near] = separate(lines[:, near].T, wave_shapes(x, k[near], k_back[near]), _DAMPING)[0]
    return Passing(array[0].x, envelopes.time.size, waves[0], waves[1], np.nan_to_num(k), np.nan_to_num(k_back))
