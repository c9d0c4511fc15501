"""A directional array in a basin: which probes belong to it, what it can resolve, and its cross-spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats, Values
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM, current_at, side_of_obstacle
from ...theory.waves.dispersion import wavenumber_or_nan
from ..signal.directional_spectra import ANGLES
from .groups import LEE, OPEN, POSITION_TOLERANCE, on_one_depth
from .traces import Trace

# All four lengths are in wavelengths.
# Probes further than this from the array's middle see unrelated waves in a short-crested sea.
MAX_ARRAY_RADIUS = 1.25
# An array must be this wide in its narrowest direction.
MIN_ARRAY_WIDTH = 0.005
# It must reach that width with pairs that are no further apart than this, or two directions look alike.
MAX_PAIR_SPACING = 0.55
# A narrower array than this sees only the slope of the surface. That gives the mean direction, but not the spread.
MIN_WIDTH_FOR_SPREAD = 0.03


def differ_in_y(traces: Sequence[Trace]) -> bool:
    """Return whether the probes do not all stand on one line along the flume."""
    return bool(traces) and bool(np.ptp([trace.y for trace in traces]) > POSITION_TOLERANCE)


def can_see_oblique_waves(traces: Sequence[Trace], tank: Tank, wavelength: float) -> bool:
    """Return whether the probes could see oblique waves. A flume narrower than half a wavelength (m) has none."""
    return differ_in_y(traces) and (tank.width or np.inf) > wavelength / 2


def find_directional_array(traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Trace]:
    """Return the largest cluster of probes that differ in y, in one depth and on one side of any structure.

    A cluster in front of the structure is preferred.
    """
    undisturbed = [trace for trace in traces if trace.group not in (LEE, OPEN)]
    radius = MAX_ARRAY_RADIUS * wavelength
    for side in (UPSTREAM, DOWNSTREAM, OVER):
        candidates = on_one_depth([trace for trace in undisturbed if side_of_obstacle(tank, trace.x) == side])
        if differ_in_y(candidates):
            clusters = [_within_radius(candidates, centre, radius) for centre in candidates]
            return max(filter(differ_in_y, clusters), key=len, default=candidates)
    return []


def _within_radius(traces: Sequence[Trace], centre: Trace, radius: float) -> list[Trace]:
    return [trace for trace in traces if np.hypot(trace.x - centre.x, trace.y - centre.y) <= radius]


def centred_positions(array: Sequence[Trace]) -> Floats:
    """Return each probe's x and y (m) from the middle of the array. A row is a probe."""
    positions = np.array([(trace.x, trace.y) for trace in array])
    return positions - positions.mean(axis=0)


def resolves_directions(array: Sequence[Trace], wavelength: float, min_width: float = MIN_ARRAY_WIDTH) -> bool:
    """Return whether no two directions look alike to the array, at this wavelength (m)."""
    positions = centred_positions(array)
    offsets = (positions[:, None] - positions).reshape(-1, 2)
    short_offsets = offsets[np.hypot(*offsets.T) <= MAX_PAIR_SPACING * wavelength]
    if len(array) < 3 or not short_offsets.any():
        return False
    narrowest_direction = np.linalg.svd(short_offsets, full_matrices=False).Vh[-1]
    return bool(np.abs(short_offsets @ narrowest_direction).max() >= min_width * wavelength)


def plane_waves(array: Sequence[Trace], tank: Tank, frequency: Values, angles: Floats = ANGLES) -> Complexes:
    """Return exp(-i k (x cos θ + y sin θ)), with the axes frequency (Hz), direction θ (degrees) and probe.

    A wave that the current blocks is given k = 0.
    """
    heading = np.radians(angles)
    depth = array[0].depth
    current = current_at(tank, depth) * np.cos(heading) if tank.current else 0.0
    omega = 2 * np.pi * np.atleast_1d(frequency)[:, None]
    k = np.nan_to_num(wavenumber_or_nan(omega, depth, current, tank.gravity))
    distance_along_wave = np.column_stack([np.cos(heading), np.sin(heading)]) @ centred_positions(array).T
    return np.exp(-1j * k[..., None] * distance_along_wave)


@dataclass(frozen=True, eq=False)
class ArrayBand:
    """The Fourier components of an array in one band of frequencies.

    `z` has the axes component and probe, and |z|² is a variance. `noise` is each probe's noise in one component.
    """

    frequency: Floats = field(repr=False)
    z: Complexes = field(repr=False)
    noise: Floats = field(repr=False)

    @property
    def powers(self) -> Floats:
        """The variance of each component, averaged over the probes."""
        return np.mean(np.abs(self.z) ** 2, axis=1)

    @property
    def middle(self) -> float:
        """The mean frequency (Hz), weighted by the variance."""
        return float(np.average(self.frequency, weights=self.powers))

    def without(self, group: int, group_count: int) -> Self:
        """Return the band without one of several interleaved groups of components, for a jackknife."""
        kept = np.arange(self.frequency.size) % group_count != group
        return type(self)(self.frequency[kept], self.z[kept], self.noise)

    def cross(self) -> Complexes:
        """Return the matrix of coherencies between the probes.

        Coherencies do not depend on the probes' gains. The noise is removed, because it would pass for spread.
        """
        cross_spectra = self.z.T @ self.z.conj()
        variance = np.diag(cross_spectra).real
        wave_variance = np.maximum(variance - self.noise * self.frequency.size, variance / 2)
        coherency = cross_spectra / np.sqrt(np.outer(wave_variance, wave_variance))
        np.fill_diagonal(coherency, 1)
        # Removing the noise may leave negative eigenvalues, which no sea can have.
        eigenvalues, eigenvectors = np.linalg.eigh(coherency)
        return (eigenvectors * np.maximum(eigenvalues, 0)) @ eigenvectors.conj().T

    def kernel(self, array: Sequence[Trace], tank: Tank) -> Complexes:
        """Return the coherencies that a plane wave from each direction would give, if it had this band's spectrum.

        The axes are direction, probe and probe.
        """
        powers = self.powers
        parts = [part for part in np.array_split(np.arange(self.frequency.size), 6) if part.size]
        weights = np.array([powers[part].sum() for part in parts])
        frequencies = [np.average(self.frequency[part], weights=powers[part]) for part in parts]
        waves = plane_waves(array, tank, frequencies)
        return np.einsum("f,fsi,fsj->sij", weights / weights.sum(), waves, waves.conj())
