"""The transfer function from the incident wave to a channel: their cross-spectrum over the wave's spectrum."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..methods.uncertainty import TINY, Z95, Uncertain, error_term
from ..results.channels import ResponseCurves

# Components within this share of a frequency are taken together.
REACH = 0.04
# Below this coherence, the channel is not simply a response to the incident wave.
LEAST_COHERENCE = 0.6
_POINTS = 60


class Transfer(NamedTuple):
    """The complex `ratio` at one frequency. `density` is the mean variance of the wave's components there."""

    ratio: Uncertain
    coherence: float
    density: float


def transfer_at(wave: Uncertain, response: Uncertain, frequency: Floats, at: float, spacing: float) -> Transfer | None:
    """Return the transfer function at a frequency, or None where there are too few waves.

    It is fitted as a parabola in frequency, since a plain mean would flatten a resonance. The fit reaches at least
    `spacing` (Hz) each way.
    """
    if frequency.size == 1:
        return Transfer(response[0] / wave[0], 1.0, float(np.abs(wave.value[0]) ** 2))
    reach = max(REACH * at, spacing)
    near = np.flatnonzero((np.abs(frequency - at) <= reach) & (wave.value != 0))
    a, y = wave.value[near], response.value[near]
    if a.size < 4 or not y.any():
        return None
    count = np.sum(np.abs(a) ** 2) ** 2 / np.sum(np.abs(a) ** 4)
    powers = np.vander((frequency[near] - at) / reach, 3 if count > 6 else 2 if count > 3 else 1, increasing=True)
    basis = a[:, None] * powers
    inverse = np.linalg.pinv(basis)
    terms = inverse @ y
    residual = response[near] - wave[near] * (powers @ terms)
    spare = a.size - terms.size
    unexplained = float(np.sum(np.abs(residual.value) ** 2)) / spare
    # What is left may be the same in every component, or follow the waves' size. The larger error of the two is taken.
    leverage = np.clip(np.einsum("ij,ji->i", basis, inverse).real, 0, 0.9)
    evenly = unexplained * np.sum(np.abs(inverse[0]) ** 2)
    scatter = np.sqrt(max(evenly, np.sum(np.abs(inverse[0] * residual.value) ** 2 / (1 - leverage))) / 2)
    ratio = terms[0] + residual.linear(lambda values: inverse[0] @ values)
    ratio += error_term("scatter", scatter, freedom=2 * spare) + error_term("scatter", 1j * scatter, freedom=2 * spare)
    coherence = max(1 - unexplained / float(np.mean(np.abs(y) ** 2)), 0.0)
    # Noise at the probes, or waves from the side, make the ratio too low by up to the incoherent share.
    ratio *= 1 + error_term("coherence", (1 - coherence) / 2 / Z95)
    return Transfer(ratio, coherence, float(np.mean(np.abs(a) ** 2)))


def transfer_curves(
    wave: Uncertain, response: Uncertain, frequency: Floats, spacing: float, least: float
) -> ResponseCurves:
    """Return the transfer function against frequency, where the wave has the `least` share of its peak density."""
    points = np.linspace(frequency[0], frequency[-1], _POINTS)
    each = [transfer_at(wave, response, frequency, at, spacing) for at in points.tolist()]
    most = max((own.density for own in each if own), default=TINY)
    rows = np.full((_POINTS, 4), np.nan)
    for row, own in zip(rows, each, strict=True):
        if own and own.density >= least * most:
            row[3] = own.coherence
            if own.coherence >= LEAST_COHERENCE:
                size = abs(own.ratio).measured("", "")
                row[:3] = size.value, size.u95, np.angle(own.ratio.value, deg=True)
    return ResponseCurves(points, *rows.T)
