"""Incident and reflected waves at one frequency: Z = A exp(-i k x) + B exp(+i k' x) at every probe.

Probes run along the last axis; any axes before it (frequencies, trials) are solved all at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing.arrays import Complexes, Floats, Values

# Goda and Suzuki's limit for two probes, 0.05 < dx/L < 0.45, as sin² k dx. `resolution` extends it to more.
LEAST_RESOLUTION = np.sin(0.1 * np.pi) ** 2
# Real flumes depart from theory's wavenumber by about this much (95 %): surface tension, walls, weak currents.
THEORY_HOLDS = 0.01
# Steep waves are up to this much longer than linear ones, and a current or a wrong depth can shorten them.
_K_RANGE, _FEWEST_K = (0.86, 1.04), 19
# Along a long array, the wavenumbers that are tried differ by this many radians from end to end.
_PHASE_STEP = 0.15
# The weights of a long record's many lines are interpolated between those of so many wavenumbers.
_WEIGHED = 2048


def method_name(probes: int) -> str:
    """Who the separation with this many probes is named after."""
    return "Goda-Suzuki" if probes == 2 else "Mansard-Funke" if probes == 3 else "Zelt-Skjelbreia"


def resolution(x: Floats, k: ArrayLike, k_back: ArrayLike) -> Values:
    """How unlike the two waves look to these probes: 0 where they cannot be told apart, at best 1."""
    overlap = np.exp(1j * np.asarray(np.add(k, k_back), dtype=float)[..., None] * x).sum(axis=-1)
    return np.fmax(1 - (np.abs(overlap) / x.shape[-1]) ** 2, 0)


def probe_weights(x: Floats, k: ArrayLike) -> Floats:
    """Equal for up to three probes. For more, Zelt and Skjelbreia's, which favour near, well-spaced pairs."""
    if x.shape[-1] <= 3:
        return np.ones(x.shape[-1])
    if x.ndim == np.ndim(k) == 1 and np.size(k) > 2 * _WEIGHED:
        some = np.linspace(np.min(k), np.max(k), _WEIGHED)
        return np.transpose([np.interp(np.asarray(k), some, own) for own in probe_weights(x, some).T])
    phase = np.asarray(k)[..., None, None] * (x[..., None] - x[..., None, :])
    return (np.sin(phase) ** 2 / (1 + (phase / np.pi) ** 2)).sum(axis=-1)


def shapes(x: Floats, k: ArrayLike, k_back: ArrayLike) -> tuple[Complexes, Complexes]:
    """The incident and the reflected wave of unit amplitude, at each probe."""
    forward = np.exp(-1j * np.asarray(k)[..., None] * x)
    return forward, forward.conj() if np.array_equal(k, k_back) else np.exp(1j * np.asarray(k_back)[..., None] * x)


def separate(
    z: Complexes, forward: Complexes, backward: Complexes, weights: Floats | float = 1.0, damping: float = 1e-12
) -> tuple[Complexes, Complexes, Complexes]:
    """A and B by least squares, and what they leave unexplained at each probe.

    `damping` pulls B to zero where the probes cannot resolve it.
    """
    weights = weights / (np.sum(weights, axis=-1, keepdims=True) if np.ndim(weights) else forward.shape[-1])
    to_forward = weights * forward.conj()
    overlap = (to_forward * backward).sum(axis=-1)
    along = (to_forward * z).sum(axis=-1)
    against = (weights * backward.conj() * z).sum(axis=-1)
    b = (against - overlap.conj() * along) / (1 + damping - (overlap.real**2 + overlap.imag**2))
    a = along - overlap * b
    return a, b, z - a[..., None] * forward - b[..., None] * backward


def two_wave_misfit(z: Complexes, x: Floats, k: Floats, k_back: Floats) -> tuple[float, float, Floats]:
    """The least share of the amplitude that two waves leave unexplained; then the backward one's size, and what is
    left at each probe."""
    steps = max(_FEWEST_K, int((_K_RANGE[1] - _K_RANGE[0]) * np.median(k) * np.ptp(x) / _PHASE_STEP))
    steep = np.linspace(*_K_RANGE, min(steps, 10 * _FEWEST_K))[:, None]
    a, b, left = separate(z, *shapes(x, steep * k, steep * k_back), damping=0.01)
    best = int(np.argmin((np.abs(left) ** 2).sum(axis=(1, 2))))
    back = float(np.linalg.norm(b[best]) / np.linalg.norm(a[best]))
    return float(np.linalg.norm(left[best]) / np.linalg.norm(z)), back, np.linalg.norm(left[best], axis=0)


def wavenumber_pull(z: Complexes, x: Floats, k: Floats, k_back: Floats) -> tuple[Floats, Floats]:
    """Their ratio is one Gauss-Newton step in ln k, with the two amplitudes solved for; sums of them pool the steps."""
    forward, backward = shapes(x, k, k_back)
    a, b, left = separate(z, forward, backward, damping=1e-9)
    slope = 1j * x * ((k_back * b)[..., None] * backward - (k * a)[..., None] * forward)
    slope = separate(slope, forward, backward, damping=1e-9)[2]
    return (slope.conj() * left).sum(axis=-1).real, (np.abs(slope) ** 2).sum(axis=-1)
