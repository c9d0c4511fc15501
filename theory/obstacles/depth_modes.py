"""The vertical eigenfunctions of linear waves in a level layer of water, and the integrals of their products."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, Values
from ..waves.dispersion import evanescent_kh, wavenumber_or_nan


@dataclass(frozen=True, eq=False)
class DepthModes:
    """The modes of the water between z = -depth and z = -draft. Divided by their `norms`, they are orthonormal.

    Under a free surface, the first mode is the travelling wave, which has the wavenumber `k`. Under a barrier there is
    no such wave, and `k` is zero. The other modes are cos κ(z + depth), and decay along x as exp(-κx).
    """

    depth: float
    draft: float
    k: float
    kappa: Floats
    norms: Floats

    @property
    def has_free_surface(self) -> bool:
        """Say whether the layer is open water."""
        return not self.draft

    @property
    def count(self) -> int:
        """Return the number of modes."""
        return self.norms.size

    def travelling(self, z: Values) -> tuple[Values, Values]:
        """Return the travelling mode exp(kz) + exp(-k(z + 2h)), before it is normalised, and its slope along z."""
        rising = np.exp(self.k * z)
        falling = np.exp(-self.k * (z + 2 * self.depth))
        return rising + falling, self.k * (rising - falling)

    def at_surface(self) -> Floats:
        """Return the value of each normalised mode at z = 0."""
        travelling, _ = self.travelling(0)
        return np.append(travelling, np.cos(self.kappa * self.depth)) / self.norms


def depth_modes(omega: float, depth: float, draft: float, count: int, gravity: float) -> DepthModes:
    """Return the first `count` modes under a barrier of this `draft` (m), or in open water if that is zero."""
    if draft:
        gap = depth - draft
        kappa = np.arange(count) * np.pi / gap
        return DepthModes(depth, draft, 0.0, kappa, np.sqrt(np.where(kappa > 0, gap / 2, gap)))
    kappa_h = evanescent_kh(omega**2 * depth / gravity, count - 1)
    k = float(wavenumber_or_nan(omega, depth, 0.0, gravity))
    travelling_square = -np.expm1(-4 * k * depth) / (2 * k) + 2 * depth * np.exp(-2 * k * depth)
    evanescent_squares = depth / 2 * (1 + np.sinc(2 * kappa_h / np.pi))
    return DepthModes(depth, 0.0, k, kappa_h / depth, np.sqrt(np.append(travelling_square, evanescent_squares)))


def _travelling_with_cosines(wave: DepthModes, other: DepthModes, top: float, bottom: float) -> Floats:
    """Integrate the travelling mode of one layer times each cosine of another, by Green's identity."""

    def boundary_term(z: float) -> Floats:
        value, slope = wave.travelling(z)
        angle = other.kappa * (z + other.depth)
        return slope * np.cos(angle) + value * other.kappa * np.sin(angle)

    return (boundary_term(top) - boundary_term(bottom)) / (wave.k**2 + other.kappa**2)


def _travelling_with_travelling(first: DepthModes, second: DepthModes, top: float, bottom: float) -> float:
    """Integrate the product of two travelling modes.

    It is a sum of four exponentials. Each is integrated from its larger end, so that none overflows or cancels.
    """
    total = 0.0
    for first_rate, first_offset in ((first.k, 0), (-first.k, -2 * first.k * first.depth)):
        for second_rate, second_offset in ((second.k, 0), (-second.k, -2 * second.k * second.depth)):
            rate = first_rate + second_rate
            effective_length = -np.expm1(-abs(rate) * (top - bottom)) / abs(rate) if rate else top - bottom
            largest_value = np.exp(max(rate * top, rate * bottom) + first_offset + second_offset)
            total += largest_value * effective_length
    return total


def _cosines_with_cosines(layer: DepthModes, opening: DepthModes, top: float, bottom: float) -> Floats:
    """Integrate each cosine of the layer (rows) times each cosine of the opening (columns)."""
    middle = (top + bottom) / 2
    gap = top - bottom
    layer_kappa = layer.kappa[:, None]
    layer_angle = layer_kappa * (middle + layer.depth)
    opening_angle = opening.kappa * (middle + opening.depth)
    cosines = np.cos(layer_angle) * np.cos(opening_angle)
    sines = np.sin(layer_angle) * np.sin(opening_angle)
    difference_term = (cosines + sines) * np.sinc((layer_kappa - opening.kappa) * gap / (2 * np.pi))
    sum_term = (cosines - sines) * np.sinc((layer_kappa + opening.kappa) * gap / (2 * np.pi))
    return gap / 2 * (difference_term + sum_term)


def overlap_integrals(layer: DepthModes, opening: DepthModes) -> Floats:
    """Integrate, over the opening, each normalised mode of the layer (rows) times each of the opening (columns)."""
    if (layer.depth, layer.draft) == (opening.depth, opening.draft):
        return np.eye(layer.count, opening.count)
    top = -opening.draft
    bottom = -opening.depth
    first_cosine_row = 1 if layer.has_free_surface else 0
    first_cosine_column = 1 if opening.has_free_surface else 0
    integrals = np.zeros((layer.count, opening.count))
    integrals[first_cosine_row:, first_cosine_column:] = _cosines_with_cosines(layer, opening, top, bottom)
    if layer.has_free_surface:
        integrals[0, first_cosine_column:] = _travelling_with_cosines(layer, opening, top, bottom)
    # An opening has a free surface only if the layers on both sides of it have one.
    if opening.has_free_surface:
        integrals[1:, 0] = _travelling_with_cosines(opening, layer, top, bottom)
        integrals[0, 0] = _travelling_with_travelling(layer, opening, top, bottom)
    return integrals / np.outer(layer.norms, opening.norms)
