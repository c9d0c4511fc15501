"""The paddle motion that cancels the spurious free waves at sum and difference frequencies (Schäffer, 1996).

The theory is for long-crested waves along x. Amplitudes multiply exp(-iωt). Two waves a1 and a2 need the further
motions

    i F(ω1, ω2) a1 a2/h   at ω1 + ω2,        i F(ω1, -ω2) a1 a2*/h   at ω1 - ω2

A wave with itself needs half of the first. The transfer function F has two parts. One comes from the condition at the
free surface, and is a double sum over the depth modes of both waves. The other comes from the condition on the moving
paddle, and is a single sum for each wave.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ...plumbing import Complexes, Floats, Indices
from ..waves.dispersion import GRAVITY, wavenumber
from .transfer import mode_amplitudes, mode_wavenumbers, scaled_cosh, shape_integrals, swept_depth

# The evanescent modes must resolve the short free wave. This many are taken for each unit of its kh, within the limits.
MODES_PER_KH = 3
MIN_MODES = 40
MAX_MODES = 600
# A smooth function of the logarithm of a wavenumber or a frequency is interpolated between this many points.
_CHEBYSHEV_POINTS = 24
# F of the difference is computed for this many lower frequencies, and resolves a ridge of this relative width.
_LOWER_FREQUENCIES = 14
_RIDGE_WIDTH = 0.02


class PaddleGeometry(NamedTuple):
    """Still water of this `depth` (m) in front of a piston, or of a flap with its `hinge` (m) above the bed."""

    depth: float
    hinge: float | None = None
    gravity: float = GRAVITY


class _FirstOrderField(NamedTuple):
    """The linear field of a wave of unit amplitude, with a row for each angular frequency `omega`.

    `k` and `amplitudes` have a column for each depth mode, and are those of the positive frequency. A negative
    frequency needs their conjugates. `motion` is the displacement of the paddle.
    """

    omega: Floats
    k: Complexes
    amplitudes: Complexes
    motion: Complexes


def _first_order_field(omega: Floats, mode_count: int, paddle: PaddleGeometry) -> _FirstOrderField:
    k = mode_wavenumbers(np.abs(omega), paddle.depth, mode_count, paddle.gravity)
    amplitudes = mode_amplitudes(k, paddle.depth, paddle.hinge)
    return _FirstOrderField(omega, k, amplitudes / amplitudes[:, :1], 1j * np.sign(omega) / amplitudes[:, 0])


def _chebyshev_interpolation(values: Floats) -> tuple[Floats, Floats]:
    """Return points over the range of positive `values`, and the weights (value, point) that interpolate from them."""
    logs = np.log(values)
    middle = (logs.max() + logs.min()) / 2
    half_range = max(np.ptp(logs) / 2, 0.01)
    points = chebpts1(_CHEBYSHEV_POINTS)
    degree = _CHEBYSHEV_POINTS - 1
    weights = chebvander((logs - middle) / half_range, degree) @ np.linalg.inv(chebvander(points, degree))
    return np.exp(middle + half_range * points), weights


def _condense_modes(field: _FirstOrderField, mode_count: int) -> tuple[Complexes, Complexes]:
    """Return k and the amplitudes of a few modes that stand for the first `mode_count`, with the frequency's sign.

    They give the same sum of any smooth function of k that grows no faster than k². The double sum then costs little.
    """
    k_rows = []
    amplitude_rows = []
    for k, amplitudes in zip(field.k[:, :mode_count], field.amplitudes[:, :mode_count], strict=True):
        travelling_k = k[0].real
        decay_rates = k[1:].imag
        points, weights = _chebyshev_interpolation(decay_rates)
        condensed = (amplitudes[1:] * (decay_rates**2 + travelling_k**2)) @ weights / (points**2 + travelling_k**2)
        k_rows.append(np.append(travelling_k, 1j * points))
        amplitude_rows.append(np.append(amplitudes[0], condensed))
    is_negative = field.omega[:, None] < 0
    k = np.where(is_negative, -np.conj(k_rows), k_rows)
    return k, np.where(is_negative, np.conj(amplitude_rows), amplitude_rows)


def _surface_term(
    first: _FirstOrderField, second: _FirstOrderField, mode_count: int, free_k: Floats, gravity: float
) -> Complexes:
    """Return the double sum that comes from the free surface. `free_k` belongs to each combined frequency."""
    first_k, first_amplitudes = _condense_modes(first, mode_count)
    second_k, second_amplitudes = _condense_modes(second, mode_count)
    # The axes are (first frequency, second frequency, first mode, second mode).
    w1 = first.omega[:, None, None, None]
    w2 = second.omega[:, None, None]
    k1 = first_k[:, None, :, None]
    k2 = second_k[:, None, :]
    forcing = (w1 + w2) * (w1 * w2 - gravity**2 * k1 * k2 / (w1 * w2))
    forcing += (w1**3 + w2**3 - gravity**2 * (k1**2 / w1 + k2**2 / w2)) / 2
    terms = (k1 + k2) * forcing / (gravity * ((k1 + k2) ** 2 - free_k[..., None, None] ** 2))
    return np.einsum("aj,abjl,bl->ab", first_amplitudes, terms, second_amplitudes)


def _paddle_terms(field: _FirstOrderField, free_k: Floats, paddle: PaddleGeometry) -> Complexes:
    """Return the terms of the sum that comes from the paddle, with the axes (frequency, other frequency, mode).

    Each is a mode's amplitude times ∫ (k² p Z + p' Z') Z0 dz. p is the shape of the paddle, Z the depth profile of the
    mode, and Z0 that of the free wave.
    """
    depth = paddle.depth
    k = field.k[:, None, :]
    free = free_k[..., None] + 0j
    total = np.zeros(np.broadcast_shapes(k.shape, free.shape), dtype=complex)
    for q in (k + free, k - free):
        shape_integral, slope_integral = shape_integrals(q, depth, paddle.hinge)
        rescaling = np.exp((np.abs(q.real) - k.real - free.real) * depth)
        total += (k**2 * shape_integral + k * slope_integral) * rescaling
    integrals = total / (2 * scaled_cosh(k * depth) * scaled_cosh(free * depth))
    terms = field.amplitudes[:, None] * integrals
    return np.where(field.omega[:, None, None] < 0, terms.conj(), terms)


def second_order_transfer(
    first: Floats, second: Floats, paddle: PaddleGeometry, resolved: float | None = None
) -> Complexes:
    """Return F for each of the `first` frequencies (Hz; rows) with each of the `second` (columns).

    The first are positive, and no pair may add up to zero. Enough modes are taken for free waves up to the frequency
    `resolved` (Hz), which by default is the highest.
    """
    depth, hinge, gravity = paddle
    omega1 = 2 * np.pi * first
    omega2 = 2 * np.pi * second
    combined_omega = omega1[:, None] + omega2
    free_k = np.asarray(wavenumber(np.abs(combined_omega), depth, gravity=gravity))
    highest_omega = 2 * np.pi * resolved if resolved else max(np.abs(combined_omega).max(), omega1.max())
    needed_modes = MODES_PER_KH * wavenumber(highest_omega, depth, gravity=gravity) * depth
    evanescent_count = int(np.clip(needed_modes, MIN_MODES, MAX_MODES))
    field1 = _first_order_field(omega1, 2 * evanescent_count, paddle)
    field2 = _first_order_field(omega2, 2 * evanescent_count, paddle)
    terms1 = _paddle_terms(field1, free_k, paddle)
    terms2 = _paddle_terms(field2, free_k.T, paddle)

    def partial_sum(mode_count: int) -> Complexes:
        # The field of each wave is felt at the displacement that the other wave gives to the paddle.
        of_first = field2.motion / omega1[:, None] * terms1[..., :mode_count].sum(axis=-1)
        of_second = field1.motion[:, None] / omega2 * terms2[..., :mode_count].sum(axis=-1).T
        return _surface_term(field1, field2, mode_count, free_k, gravity) + 0.5j * gravity * (of_first + of_second)

    # The error of the sums falls as 1/modes, so Richardson's extrapolation takes them to their limit.
    limit = 2 * partial_sum(2 * evanescent_count + 1) - partial_sum(evanescent_count + 1)
    return depth / (combined_omega * swept_depth(free_k, depth, hinge)) * limit


def pairwise_correction(frequency: Floats, amplitude: Complexes, paddle: PaddleGeometry) -> tuple[Floats, Complexes]:
    """Return the frequencies (Hz) and the amplitudes (m) of the second-order motion for a few waves, pair by pair."""
    frequencies = []
    motions = []

    def add(f1: float, f2: float, product: complex) -> None:
        transfer = second_order_transfer(np.array([f1]), np.array([f2]), paddle)[0, 0]
        frequencies.append(f1 + f2)
        motions.append(1j * transfer * product / paddle.depth)

    for f1, a1 in zip(frequency, amplitude, strict=True):
        for f2, a2 in zip(frequency, amplitude, strict=True):
            # Two different waves come up in both orders, and each order adds half of their sum term.
            add(f1, f2, a1 * a2 / 2)
            if f1 > f2:
                add(f1, -f2, a1 * a2.conjugate())
    return np.array(frequencies), np.array(motions)


def _sum_terms(
    harmonics: Indices, amplitude: Complexes, repeat: float, paddle: PaddleGeometry, resolved: float
) -> Complexes:
    """Return ΣΣ F a1 a2/2 at each harmonic of the repeat period.

    F is smooth in both frequencies. Once it is interpolated, the sum over all pairs is a few convolutions.
    """
    points, weights = _chebyshev_interpolation(harmonics / repeat)
    weighted_spectra = np.zeros((2 * harmonics[-1] + 1, _CHEBYSHEV_POINTS), dtype=complex)
    weighted_spectra[harmonics] = amplitude[:, None] * weights
    signals = np.fft.fft(weighted_spectra, axis=0)
    transfer = second_order_transfer(points, points, paddle, resolved)
    return np.fft.ifft(((signals @ transfer) * signals).sum(axis=1)) / 2


def _difference_ratios(harmonics: Indices) -> Floats:
    """Return the values of (f1 - f2)/f2 at which F of the difference is computed.

    In deep water, F has a sharp ridge where one frequency is twice the other, so the values are close together there.
    """
    max_ratio = max(harmonics[-1] / harmonics[0] - 1, 1.5)
    steps = np.arange(np.arcsinh(-0.6 / _RIDGE_WIDTH), np.arcsinh(max_ratio / _RIDGE_WIDTH) + 0.25, 0.25)
    return np.append([1e-3, 0.03, 0.07, 0.12, 0.2, 0.3], 1 + _RIDGE_WIDTH * np.sinh(steps))


def _difference_terms(
    harmonics: Indices, amplitude: Complexes, repeat: float, paddle: PaddleGeometry, resolved: float
) -> Complexes:
    """Return ΣΣ F a1 a2* at each harmonic of the repeat period.

    F times the ratio (f1 - f2)/f2 is smooth. It is interpolated in that ratio and in the logarithm of f2.
    """
    # scipy is slow to import.
    from scipy.interpolate import CubicSpline

    log_frequencies = np.log(harmonics / repeat)
    log_lower = np.linspace(log_frequencies[0], log_frequencies[-1], _LOWER_FREQUENCIES)
    ratios = _difference_ratios(harmonics)
    table = [
        second_order_transfer(lower * (1 + ratios), np.array([-lower]), paddle, resolved)[:, 0]
        for lower in np.exp(log_lower)
    ]
    fine_ratios = np.interp(np.arange(8 * ratios.size) / 8, np.arange(ratios.size), ratios)
    fine_table = CubicSpline(ratios, table * ratios, axis=1)(fine_ratios)
    row_at = CubicSpline(log_lower, fine_table)

    total = np.zeros(2 * harmonics[-1] + 1, dtype=complex)
    for index, lower_harmonic in enumerate(harmonics):
        higher = slice(index + 1, None)
        differences = harmonics[higher] - lower_harmonic
        ratio = differences / lower_harmonic
        transfer_times_ratio = np.interp(ratio, fine_ratios, row_at(log_frequencies[index]))
        total[differences] += transfer_times_ratio * amplitude[higher] * (amplitude[index].conjugate() / ratio)
    return total


def spectral_correction(
    numbers: Floats, amplitude: Complexes, repeat: float, paddle: PaddleGeometry
) -> tuple[Complexes, Complexes]:
    """Return the sum motion and the difference motion (m) of a sea, at each harmonic of its `repeat` period (s).

    The waves of the sea have this `amplitude` (m) at the harmonics with these rising `numbers`.
    """
    mean_frequency = float(np.average(numbers / repeat, weights=np.abs(amplitude) ** 2))
    resolved = 3 * mean_frequency
    harmonics = numbers.astype(int)
    sums = _sum_terms(harmonics, amplitude, repeat, paddle, resolved)
    differences = _difference_terms(harmonics, amplitude, repeat, paddle, resolved)
    return 1j * sums / paddle.depth, 1j * differences / paddle.depth
