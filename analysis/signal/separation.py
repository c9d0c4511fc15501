"""Incident and reflected waves at each frequency, from Z = A exp(-i k x) + B exp(+i k' x) at every probe.

This is the one weighted least squares of Goda and Suzuki (1976), Mansard and Funke (1980), and Zelt and Skjelbreia
(1992). The first axis of `shapes` is the wave, forward and then backward. The last axis is the sensor. Any axes between
them, such as the frequency, are solved all at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing.arrays import Complexes, Flags, Floats, Values
from .uncertainty import TINY

# This is Goda and Suzuki's limit for two probes, 0.05 < dx/L < 0.45, as sin² k dx. `resolution` extends it to more.
MIN_RESOLUTION = np.sin(0.1 * np.pi) ** 2
# Surface tension, walls and weak currents move a real flume's wavenumber from theory's by about this share (95 %).
WAVENUMBER_U95 = 0.01
# A search over wavenumbers meets some at which the probes cannot see the backward wave. This damping keeps it small.
SEARCH_DAMPING = 0.01
# The wavenumber of a real wave is between these shares of the linear one. A steep wave is longer, and a current or a
# wrong depth can shorten it.
_LIKELY_WAVENUMBER_FACTORS = (0.86, 1.04)
# The wavenumbers that are tried differ by this many radians from one end of the array to the other.
_SEARCH_PHASE_STEP = 0.15
# The weights for a long record's many frequencies are interpolated between those of this many wavenumbers.
_WEIGHT_NODES = 2048


def method_name(probes: int) -> str:
    """Return the names of those who published the separation with this many probes."""
    return {2: "Goda-Suzuki", 3: "Mansard-Funke"}.get(probes, "Zelt-Skjelbreia")


def resolution(x: Floats, k: ArrayLike, k_back: ArrayLike) -> Values:
    """Return how different the two waves look to probes at `x`: 0 where they cannot be told apart, and at best 1.

    It is 1 - |Σ exp(i (k + k') x) / N|² for N probes.
    """
    total_wavenumber = np.asarray(np.add(k, k_back), dtype=float)
    overlap = np.exp(1j * total_wavenumber[..., None] * x).sum(axis=-1)
    return np.fmax(1 - (np.abs(overlap) / x.shape[-1]) ** 2, 0)


def probe_weights(x: Floats, k: ArrayLike) -> Floats:
    """Return the weight of each probe. Up to three probes have equal weights.

    More probes get Zelt and Skjelbreia's (1992) weights, Σ sin²Δ / (1 + (Δ/π)²) over the phase differences Δ to the
    other probes. These favour pairs that are near each other and well spaced.
    """
    if x.shape[-1] <= 3:
        return np.ones(x.shape[-1])
    k = np.asarray(k)
    if x.ndim == k.ndim == 1 and k.size > 2 * _WEIGHT_NODES:
        nodes = np.linspace(k.min(), k.max(), _WEIGHT_NODES)
        return np.transpose([np.interp(k, nodes, at_nodes) for at_nodes in probe_weights(x, nodes).T])
    phase = k[..., None, None] * (x[..., None] - x[..., None, :])
    weights = (np.sin(phase) ** 2 / (1 + (phase / np.pi) ** 2)).sum(axis=-1) + 1e-12
    return weights / weights.mean(axis=-1, keepdims=True)


def wave_shapes(x: Floats, k: ArrayLike, k_back: ArrayLike) -> Complexes:
    """Return a forward and a backward wave of unit amplitude, at each probe."""
    forward = np.exp(-1j * np.asarray(k)[..., None] * x)
    if np.array_equal(k, k_back):
        return np.array([forward, forward.conj()])
    return np.array([forward, np.exp(1j * np.asarray(k_back)[..., None] * x)])


def pseudo_inverse(
    shapes: Complexes, weighted: Complexes | None = None, resolved: Flags | bool = True, damping: float = 1e-12
) -> Complexes:
    """Return the factors by which the sensors' amplitudes add up to each wave's amplitude.

    They are (SᴴWS)⁻¹SᴴW, where S are the `shapes` and WS are the shapes `weighted` by the sensors' weights. Where the
    waves are not `resolved`, everything is read as the forward wave. The `damping` pulls the backward wave to zero
    where the sensors can hardly see it.
    """
    adjoint = (shapes if weighted is None else weighted).conj()
    resolved = np.asarray(resolved)[..., None]
    normal_matrix = np.einsum("v...s,w...s->vw...", adjoint, shapes)[..., None]
    a = normal_matrix[0, 0]
    b = normal_matrix[0, 1] * resolved
    c = normal_matrix[1, 0]
    d = np.where(resolved, normal_matrix[1, 1] * (1 + damping), 1)
    forward = d * adjoint[0] - b * adjoint[1]
    backward = (a * adjoint[1] - c * adjoint[0]) * resolved
    return np.array([forward, backward]) / (a * d - b * c + TINY)


def separate(z: Complexes, shapes: Complexes, damping: float = 1e-12) -> tuple[Complexes, Complexes]:
    """Return the amplitudes of the two waves, and the residual at each probe. All probes have the same weight."""
    waves = np.einsum("w...s,...s->w...", pseudo_inverse(shapes, damping=damping), z)
    return waves, z - np.einsum("w...,w...s->...s", waves, shapes)


def wavenumber_factors(limits: tuple[float, float], phase: float, most: int = 200) -> Floats:
    """Return factors on k to try, which are close enough together for an array that spans this `phase` (rad)."""
    low, high = limits
    count = int(np.clip((high - low) * phase / _SEARCH_PHASE_STEP, 19, most))
    return np.linspace(low, high, count)


def two_wave_misfit(z: Complexes, x: Floats, k: Floats, k_back: Floats) -> tuple[float, float, Floats]:
    """Return the smallest share of the amplitude that two waves leave unexplained, for any likely wavenumber.

    With it come the ratio of the backward wave to the forward wave, and the size of the residual at each probe.
    """
    factors = wavenumber_factors(_LIKELY_WAVENUMBER_FACTORS, float(np.median(k) * np.ptp(x)))[:, None]
    waves, residual = separate(z, wave_shapes(x, factors * k, factors * k_back), SEARCH_DAMPING)
    best = int(np.argmin((np.abs(residual) ** 2).sum(axis=(1, 2))))
    forward, backward = np.linalg.norm(waves[:, best], axis=1)
    misfit = np.linalg.norm(residual[best]) / np.linalg.norm(z)
    return float(misfit), float(backward / forward), np.linalg.norm(residual[best], axis=0)
