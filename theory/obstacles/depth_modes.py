"""The vertical shapes that linear waves take in a layer of water, and their overlaps."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ..waves.dispersion import wavenumber_or_nan


@dataclass(frozen=True, eq=False)
class Modes:
    """Orthonormal modes between z = -depth and z = -draft.

    Under a free surface the first is the travelling wave, of wavenumber `k`; under a lid `k` is None. The rest
    are cos(kappa (z + depth)), which die away along x as exp(-kappa x).
    """

    depth: float
    draft: float
    k: float | None
    kappa: Floats
    norms: Floats

    def travelling(self, z: float) -> tuple[float, float]:
        """The travelling mode before normalising, exp(kz) + exp(-k(z + 2h)), and its slope."""
        k = self.k or 0.0
        rising, falling = np.exp(k * z), np.exp(-k * (z + 2 * self.depth))
        return rising + falling, k * (rising - falling)

    def at_surface(self) -> Floats:
        """Each mode's value at z = 0."""
        return np.append(self.travelling(0)[0], np.cos(self.kappa * self.depth)) / self.norms


def modes_of(omega: float, depth: float, draft: float, count: int, gravity: float) -> Modes:
    """The first `count` modes."""
    if draft:
        gap = depth - draft
        kappa = np.arange(count) * np.pi / gap
        return Modes(depth, draft, None, kappa, np.sqrt(np.where(kappa > 0, gap / 2, gap)))
    y, whole = omega**2 * depth / gravity, np.arange(1, count) * np.pi
    # kappa h = n pi - arctan(y / kappa h), by Newton's method.
    root = whole - np.arctan(y / whole)
    for _ in range(4):
        root -= (root - whole + np.arctan(y / root)) / (1 - y / (root**2 + y**2))
    k = float(wavenumber_or_nan(omega, depth, 0.0, gravity))
    first = -np.expm1(-4 * k * depth) / (2 * k) + 2 * depth * np.exp(-2 * k * depth)
    return Modes(depth, 0.0, k, root / depth, np.sqrt(np.append(first, depth / 2 * (1 + np.sinc(2 * root / np.pi)))))


def _travelling_with_cosines(wave: Modes, other: Modes, top: float, bottom: float) -> Floats:
    """By Green's identity, from the values and slopes at the two ends."""
    ends = []
    for z in (top, bottom):
        (value, slope), angle = wave.travelling(z), other.kappa * (z + other.depth)
        ends.append(slope * np.cos(angle) + value * other.kappa * np.sin(angle))
    return (ends[0] - ends[1]) / ((wave.k or 0.0) ** 2 + other.kappa**2)


def _travelling_with_travelling(a: Modes, b: Modes, top: float, bottom: float) -> float:
    """Four exponentials, each integrated from its larger end, so that none overflows or cancels."""
    total, ka, kb = 0.0, a.k or 0.0, b.k or 0.0
    for rate_a, shift_a in ((ka, 0), (-ka, -2 * ka * a.depth)):
        for rate_b, shift_b in ((kb, 0), (-kb, -2 * kb * b.depth)):
            rate = rate_a + rate_b
            length = -np.expm1(-abs(rate) * (top - bottom)) / abs(rate) if rate else top - bottom
            total += np.exp(max(rate * top, rate * bottom) + shift_a + shift_b) * length
    return total


def overlaps(layer: Modes, opening: Modes) -> Floats:
    """The integral, over the opening, of each of the layer's modes (rows) times each of the opening's."""
    if (layer.depth, layer.draft) == (opening.depth, opening.draft):
        return np.eye(layer.norms.size, opening.norms.size)
    top, bottom = -opening.draft, -opening.depth
    middle, gap = (top + bottom) / 2, top - bottom
    p, q = layer.kappa[:, None], opening.kappa
    p_angle, q_angle = p * (middle + layer.depth), q * (middle + opening.depth)
    in_step, in_turn = np.cos(p_angle) * np.cos(q_angle), np.sin(p_angle) * np.sin(q_angle)
    slow = np.sinc((p - q) * gap / (2 * np.pi))
    quick = np.sinc((p + q) * gap / (2 * np.pi))
    integrals = np.zeros((layer.norms.size, opening.norms.size))
    row, column = int(layer.k is not None), int(opening.k is not None)
    integrals[row:, column:] = gap / 2 * ((in_step + in_turn) * slow + (in_step - in_turn) * quick)
    if row:
        integrals[0, column:] = _travelling_with_cosines(layer, opening, top, bottom)
    if column:  # an opening with a free surface lies between layers that have one
        integrals[1:, 0] = _travelling_with_cosines(opening, layer, top, bottom)
        integrals[0, 0] = _travelling_with_travelling(layer, opening, top, bottom)
    return integrals / np.outer(layer.norms, opening.norms)
