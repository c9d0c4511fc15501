"""The paddle motion that cancels the free waves at sum and difference frequencies (Schäffer, 1996).

For long crests along x. Amplitudes multiply exp(-i w t). Waves a1 and a2 need the further motions i F a1 a2 / h at
w1 + w2, and i F a1 a2* / h at w1 - w2, with F of the negative second frequency. A wave with itself needs half
the first.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ...plumbing import Complexes, Floats, Indices
from ..waves.dispersion import GRAVITY, wavenumber
from .transfer import depth_modes, mode_sizes, scaled_cosh, shape_integrals, swept

# The evanescent modes must resolve the short free wave: so many for each unit of its kh, within these bounds.
MODES_PER_KH, FEWEST_MODES, MOST_MODES = 3, 40, 600
# A smooth function of the logarithm of a wavenumber or a frequency is known from this many Chebyshev points.
_POINTS = 24
# The difference's F is computed for this many lower frequencies, and resolves a ridge of this relative width.
_LOWER, _RIDGE = 14, 0.02


class PaddleGeometry(NamedTuple):
    """Still water in front of a piston, or of a flap with its `hinge` above the bed."""

    depth: float
    hinge: float | None = None
    gravity: float = GRAVITY


def _through_points(values: Floats) -> tuple[Floats, Floats]:
    """Points over the range of positive `values`, and the weights (value, point) that interpolate between them."""
    logs, points = np.log(values), chebpts1(_POINTS)
    middle, half = (logs.max() + logs.min()) / 2, max(np.ptp(logs) / 2, 0.01)
    weights = chebvander((logs - middle) / half, _POINTS - 1) @ np.linalg.inv(chebvander(points, _POINTS - 1))
    return np.exp(middle + half * points), weights


def _condensed(k: Complexes, sizes: Complexes) -> tuple[Complexes, Complexes]:
    """A few modes that stand for all in a smooth sum, which may grow as k². The double sum then costs little."""
    real, decays = k[0].real, k[1:].imag
    points, weights = _through_points(decays)
    return np.append(real, 1j * points), np.append(
        sizes[0], (sizes[1:] * (decays**2 + real**2)) @ weights / (points**2 + real**2)
    )


def _modes(omega: Floats, count: int, flume: PaddleGeometry) -> tuple[Complexes, Complexes, Complexes]:
    """k, each mode's size over the wave's, and the motion for a unit wave. A negative frequency has conjugates."""
    k = depth_modes(np.abs(omega), flume.depth, count, flume.gravity)
    sizes = mode_sizes(k, flume.depth, flume.hinge)
    return k, sizes / sizes[:, :1], 1j * np.sign(omega) / sizes[:, 0]


def _by_the_surface(first: tuple, second: tuple, free: Floats, gravity: float) -> Complexes:
    """The double sum, which comes from the free surface's condition. Each wave is its frequencies, k and sizes."""
    ends = []
    for omega, k, sizes in (first, second):
        k, sizes = map(np.array, zip(*map(_condensed, k, sizes), strict=True))
        negative = omega[:, None] < 0
        ends.append((omega, np.where(negative, -k.conj(), k), np.where(negative, sizes.conj(), sizes)))
    (w1, k1, b1), (w2, k2, b2) = ends
    w1, w2, k1, k2 = w1[:, None, None, None], w2[:, None, None], k1[:, None, :, None], k2[:, None, :]
    forcing = (w1 + w2) * (w1 * w2 - gravity**2 * k1 * k2 / (w1 * w2))
    forcing += (w1**3 + w2**3 - gravity**2 * (k1**2 / w1 + k2**2 / w2)) / 2
    terms = (k1 + k2) * forcing / (gravity * ((k1 + k2) ** 2 - free[..., None, None] ** 2))
    return np.einsum("aj,abjl,bl->ab", b1, terms, b2)


def _on_the_paddle(k: Complexes, free: Floats, flume: PaddleGeometry) -> Complexes:
    """P = ∫(k² p Z + p' Z') dz against the free wave's depth profile, for (frequency, other frequency, mode)."""
    k, wave, h = k[:, None, :], free[..., None] + 0j, flume.depth
    total = np.zeros(np.broadcast_shapes(k.shape, wave.shape), dtype=complex)
    for q in (k + wave, k - wave):
        shape, slope = shape_integrals(q, h, flume.hinge)
        total += (k**2 * shape + k * slope) * np.exp((np.abs(q.real) - k.real - wave.real) * h)
    return total / (2 * scaled_cosh(k * h) * scaled_cosh(wave * h))


def second_order_transfer(
    first: Floats, second: Floats, flume: PaddleGeometry, resolved: float | None = None
) -> Complexes:
    """F for each of the `first` frequencies (Hz) with each of the `second`. No pair may add up to zero.

    Enough modes are taken for free waves up to the frequency `resolved`, which by default is the highest.
    """
    w1, w2, (h, hinge, g) = 2 * np.pi * first, 2 * np.pi * second, flume
    both = w1[:, None] + w2
    free = np.asarray(wavenumber(np.abs(both), h, gravity=g))
    highest = 2 * np.pi * resolved if resolved else max(np.abs(both).max(), w1.max())
    count = int(np.clip(MODES_PER_KH * wavenumber(highest, h, gravity=g) * h, FEWEST_MODES, MOST_MODES))
    (k1, b1, x1), (k2, b2, x2) = _modes(w1, 2 * count, flume), _modes(w2, 2 * count, flume)
    own, other = b1[:, None] * _on_the_paddle(k1, free, flume), b2[:, None] * _on_the_paddle(k2, free.T, flume)
    other = np.where(w2[:, None, None] < 0, other.conj(), other)

    def summed(n: int) -> Complexes:
        paddle = x2 / w1[:, None] * own[..., :n].sum(axis=-1) + x1[:, None] / w2 * other[..., :n].sum(axis=-1).T
        return _by_the_surface((w1, k1[:, :n], b1[:, :n]), (w2, k2[:, :n], b2[:, :n]), free, g) + 0.5j * g * paddle

    # The sums converge as 1/modes, so Richardson's step takes them to their limit.
    return h / (both * swept(free, h, hinge)) * (2 * summed(2 * count + 1) - summed(count + 1))


def pairwise_correction(frequency: Floats, amplitude: Complexes, flume: PaddleGeometry) -> tuple[Floats, Complexes]:
    """The frequencies (Hz) and amplitudes (m) of the second-order motion, pair by pair."""
    terms = []
    for f1, a1 in zip(frequency, amplitude, strict=True):
        for f2, a2 in zip(frequency, amplitude, strict=True):
            for other, product in [(f2, a1 * a2 / 2)] + [(-f2, a1 * a2.conjugate())] * bool(f1 > f2):
                factor = second_order_transfer(np.array([f1]), np.array([other]), flume)[0, 0]
                terms.append((f1 + other, 1j * factor * product / flume.depth))
    return np.array([f for f, _ in terms]), np.array([a for _, a in terms])


def _sums(numbers: Indices, amplitude: Complexes, repeat: float, flume: PaddleGeometry, resolved: float) -> Complexes:
    """F is smooth in both frequencies. Interpolated, the sum over all pairs is a few convolutions."""
    points, weights = _through_points(numbers / repeat)
    lines = np.zeros((2 * numbers[-1] + 1, _POINTS), dtype=complex)
    lines[numbers] = amplitude[:, None] * weights
    parts = np.fft.fft(lines, axis=0)
    return np.fft.ifft(((parts @ second_order_transfer(points, points, flume, resolved)) * parts).sum(axis=1)) / 2


def _differences(
    numbers: Indices, amplitude: Complexes, repeat: float, flume: PaddleGeometry, resolved: float
) -> Complexes:
    """F times the difference is interpolated, in the lower frequency and in the difference over that.

    In deep water it has a sharp ridge where one frequency is twice the other, so the points are close there.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    logs, widest = np.log(numbers / repeat), max(numbers[-1] / numbers[0] - 1, 1.5)
    about_ridge = 1 + _RIDGE * np.sinh(np.arange(np.arcsinh(-0.6 / _RIDGE), np.arcsinh(widest / _RIDGE) + 0.25, 0.25))
    shares, lower = np.append([1e-3, 0.03, 0.07, 0.12, 0.2, 0.3], about_ridge), np.linspace(logs[0], logs[-1], _LOWER)
    table = [second_order_transfer(f * (1 + shares), np.array([-f]), flume, resolved)[:, 0] for f in np.exp(lower)]
    fine = np.interp(np.arange(8 * shares.size) / 8, np.arange(shares.size), shares)
    rows = CubicSpline(lower, CubicSpline(shares, table * shares, axis=1)(fine))
    total = np.zeros(2 * numbers[-1] + 1, dtype=complex)
    for n, (number, own) in enumerate(zip(numbers, amplitude.conj(), strict=True)):
        share = (apart := numbers[n + 1 :] - number) / number
        total[apart] += np.interp(share, fine, rows(logs[n])) * amplitude[n + 1 :] * (own / share)
    return total


def spectral_correction(
    numbers: Floats, amplitude: Complexes, repeat: float, flume: PaddleGeometry
) -> tuple[Complexes, Complexes]:
    """The sum and difference motions (m) at each harmonic of the `repeat` (s), for waves at rising `numbers`."""
    resolved = 3 * float(np.average(numbers / repeat, weights=np.abs(amplitude) ** 2))
    waves = numbers.astype(int), amplitude, repeat, flume, resolved
    return 1j * _sums(*waves) / flume.depth, 1j * _differences(*waves) / flume.depth
