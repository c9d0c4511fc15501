"""Dispersion beside three bare Newton steps, and an exact sweep over a block."""

import numpy as np
from timing import best_of, verdict

from wavetank.theory import Obstacle, scatter, wavenumber

OMEGA, DEPTH = np.linspace(0.1, 30, 1_000_000), 0.6


def bare():
    y = OMEGA**2 * DEPTH / 9.81
    kh = y / np.sqrt(np.tanh(y))
    for _ in range(3):
        t = np.tanh(kh)
        kh = kh - (kh * t - y) / (t + kh * (1 - t * t))
    return kh / DEPTH


def sweep():
    return [scatter(Obstacle.block(0.6, 0.3, 0.1), period).kr for period in np.linspace(0.833, 1.7, 100)]


assert np.allclose(wavenumber(OMEGA, DEPTH), bare(), rtol=1e-12, atol=0)
ours, theirs = best_of(10, lambda: wavenumber(OMEGA, DEPTH), bare)
print(f"1e6 frequencies: {ours / theirs:.2f} of three bare Newton steps {verdict(ours / theirs, 1.5)}")
assert np.allclose(sweep()[::99], [0.0335, 0.2070], atol=2e-4)
(seconds,) = best_of(5, sweep)
print(f"100 periods over a block: {seconds:.2f} s {verdict(seconds, 1)}")
