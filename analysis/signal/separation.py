"""Incident and reflected waves at each frequency: Z = A exp(-i k x) + B exp(+i k' x) at every probe.

This is the one weighted least squares of Goda and Suzuki (1976), Mansard and Funke (1980), and Zelt and Skjelbreia
(1992). The first axis of `shapes` is the wave, forwards and then backwards. The last axis is the sensor. Any axes
between them, such as the frequency, are solved all at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing.arrays import Complexes, Flags, Floats, Values
from .uncertainty import TINY

# Goda and Suzuki's limit for two probes, 0.05 < dx/L < 0.45, as sin² k dx. `resolution` extends it to more.
MIN_RESOLUTION = np.sin(0.1 * np.pi) ** 2
# Real flumes depart from theory's wavenumber by about this much (95 %): surface tension, walls, weak currents.
THEORY_HOLDS = 0.01
# Steep waves are up to this much longer than linear ones, and a current or a wrong depth can shorten them.
_STEEP_RANGE = (0.86, 1.04)
# Along a long array, the wavenumbers that are tried differ by this many radians from end to end.
_PHASE_STEP = 0.15
# The weights of a long record's many frequencies are interpolated between those of so many wavenumbers.
_WEIGHED = 2048


def method_name(probes: int) -> str:
    """Return the names of those who published the separation with this many probes."""
    return "Goda-Suzuki" if probes == 2 else "Mansard-Funke" if probes == 3 else "Zelt-Skjelbreia"


def resolution(x: Floats, k: ArrayLike, k_back: ArrayLike) -> Values:
    """Return how unlike the two waves look to these probes: 0 where they cannot be told apart, and at best 1."""
    overlap = np.exp(1j * np.asarray(np.add(k, k_back), dtype=float)[..., None] * x).sum(axis=-1)
    return np.fmax(1 - (np.abs(overlap) / x.shape[-1]) ** 2, 0)


def probe_weights(x: Floats, k: ArrayLike) -> Floats:
    """Return equal weights for up to three probes. For more, Zelt and Skjelbreia's favour near, well-spaced pairs."""
    if x.shape[-1] <= 3:
        return np.ones(x.shape[-1])
    if x.ndim == np.ndim(k) == 1 and np.size(k) > 2 * _WEIGHED:
        some = np.linspace(np.min(k), np.max(k), _WEIGHED)
        return np.transpose([np.interp(np.asarray(k), some, own) for own in probe_weights(x, some).T])
    phase = np.asarray(k)[..., None, None] * (x[..., None] - x[..., None, :])
    weights = (np.sin(phase) ** 2 / (1 + (phase / np.pi) ** 2)).sum(axis=-1) + 1e-12
    return weights / weights.mean(axis=-1, keepdims=True)


def wave_shapes(x: Floats, k: ArrayLike, k_back: ArrayLike) -> Complexes:
    """Return the forward and the backward wave of unit amplitude, at each probe."""
    forward = np.exp(-1j * np.asarray(k)[..., None] * x)
    same = np.array_equal(k, k_back)
    return np.array([forward, forward.conj() if same else np.exp(1j * np.asarray(k_back)[..., None] * x)])


def pseudo_inverse(
    shapes: Complexes, weighted: Complexes | None = None, resolved: Flags | bool = True, damping: float = 1e-12
) -> Complexes:
    """Return the factors by which the sensors' amplitudes add up to each wave's amplitude.

    `weighted` are the shapes times the sensors' weights. Where the waves are not `resolved`, all is read as forward.
    `damping` pulls the backward wave to zero where the sensors can hardly see it.
    """
    adjoint = (shapes if weighted is None else weighted).conj()
    resolved = np.asarray(resolved)[..., None]
    (forward, across), (back, backward) = np.einsum("v...s,w...s->vw...", adjoint, shapes)[..., None]
    backward = np.where(resolved, backward * (1 + damping), 1)
    across = across * resolved
    determinant = forward * backward - across * back + TINY
    rows = [backward * adjoint[0] - across * adjoint[1], (forward * adjoint[1] - back * adjoint[0]) * resolved]
    return np.array(rows) / determinant


def separate(z: Complexes, shapes: Complexes, damping: float = 1e-12) -> tuple[Complexes, Complexes]:
    """Return the two waves' amplitudes, and what they leave unexplained at each probe, with equal weights."""
    waves = np.einsum("w...s,...s->w...", pseudo_inverse(shapes, damping=damping), z)
    return waves, z - np.einsum("w...,w...s->...s", waves, shapes)


def wavenumber_factors(limits: tuple[float, float], phase: float, most: int = 200) -> Floats:
    """Return factors on k to try, close enough for an array that spans this `phase` (rad)."""
    count = int(np.clip((limits[1] - limits[0]) * phase / _PHASE_STEP, 19, most))
    return np.linspace(*limits, count)


def two_wave_misfit(z: Complexes, x: Floats, k: Floats, k_back: Floats) -> tuple[float, float, Floats]:
    """Return the least share of the amplitude that two waves leave unexplained, for any likely wavenumber.

    With it come the size of the backward wave over the forward one, and what is left at each probe.
    """
    factors = wavenumber_factors(_STEEP_RANGE, float(np.median(k) * np.ptp(x)))[:, None]
    waves, left = separate(z, wave_shapes(x, factors * k, factors * k_back), damping=0.01)
    best = int(np.argmin((np.abs(left) ** 2).sum(axis=(1, 2))))
    forward, backward = np.linalg.norm(waves[:, best], axis=1)
    misfit = np.linalg.norm(left[best]) / np.linalg.norm(z)
    return float(misfit), float(backward / forward), np.linalg.norm(left[best], axis=0)
