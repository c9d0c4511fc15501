"""Which probes make up an array, what it can resolve, and its cross-spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats, Values
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM, current_at, side_of_obstacle
from ...theory.waves.dispersion import wavenumber_or_nan
from ..signal.directional_spectra import ANGLES
from .groups import LEE, OPEN, SAME_X, on_one_depth
from .traces import Trace

# Probes further than this many wavelengths from the array's middle see unrelated waves in a short-crested sea.
REACH = 1.25
# Across its narrowest, an array must span the first share of a wavelength; and it must do so by steps of at most
# the second, or two directions look alike.
NARROWEST, LONGEST_STEP = 0.005, 0.55
# A smaller array than this sees only the slope of the surface. That gives the mean direction, but not the spread.
MIN_WIDTH_FOR_SPREAD = 0.03


def differ_in_y(traces: Sequence[Trace]) -> bool:
    """Whether they differ in y."""
    return bool(traces) and bool(np.ptp([trace.y for trace in traces]) > SAME_X)


def can_see_oblique_waves(traces: Sequence[Trace], tank: Tank, wavelength: float) -> bool:
    """Whether they could see any. In a flume narrower than half a wavelength, waves can only travel along it."""
    return differ_in_y(traces) and (tank.width or np.inf) > wavelength / 2


def find_directional_array(traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Trace]:
    """The largest cluster that differs in y, on one depth and one side of any structure; in front, if there is one."""
    for place in (UPSTREAM, DOWNSTREAM, OVER):
        if differ_in_y(
            here := on_one_depth(
                [
                    trace
                    for trace in traces
                    if side_of_obstacle(tank, trace.x) == place and trace.group not in (LEE, OPEN)
                ]
            )
        ):
            near = [[b for b in here if np.hypot(a.x - b.x, a.y - b.y) <= REACH * wavelength] for a in here]
            return max(filter(differ_in_y, near), key=len, default=here)
    return []


def centred_positions(array: Sequence[Trace]) -> Floats:
    """(probe, x and y), from their middle."""
    places = np.array([(trace.x, trace.y) for trace in array])
    return places - places.mean(axis=0)


def resolves_directions(array: Sequence[Trace], wavelength: float, narrowest: float = NARROWEST) -> bool:
    """Whether no two directions look alike at this wavelength."""
    steps = (centred_positions(array)[:, None] - centred_positions(array)).reshape(-1, 2)
    short = steps[np.hypot(*steps.T) <= LONGEST_STEP * wavelength]
    if len(array) < 3 or not short.any():
        return False
    across = np.linalg.svd(short, full_matrices=False)[2][-1]
    return bool(np.abs(short @ across).max() >= narrowest * wavelength)


def plane_waves(array: Sequence[Trace], tank: Tank, frequency: Values, angles: Floats = ANGLES) -> Complexes:
    """(frequency, direction, probe): a wave of unit amplitude at each probe. One that the current blocks has k = 0."""
    heading, depth = np.radians(angles), array[0].depth
    current = current_at(tank, depth) * np.cos(heading) if tank.current else 0.0
    k = np.nan_to_num(wavenumber_or_nan(2 * np.pi * np.atleast_1d(frequency)[:, None], depth, current, tank.gravity))
    return np.exp(
        -1j * k[..., None] * (np.column_stack([np.cos(heading), np.sin(heading)]) @ centred_positions(array).T)
    )


@dataclass(frozen=True, eq=False)
class ArrayBand:
    """Neighbouring lines: `z` (line, probe) with |z|² the variance, and each probe's `noise` in one line."""

    frequency: Floats = field(repr=False)
    z: Complexes = field(repr=False)
    noise: Floats = field(repr=False)

    @property
    def powers(self) -> Floats:
        """Each line's variance, over the probes."""
        return np.mean(np.abs(self.z) ** 2, axis=1)

    @property
    def middle(self) -> float:
        """Its mean frequency (Hz)."""
        return float(np.average(self.frequency, weights=self.powers))

    def without(self, hand: int, hands: int) -> Self:
        """Less every so many lines."""
        kept = np.arange(self.frequency.size) % hands != hand
        return type(self)(self.frequency[kept], self.z[kept], self.noise)

    def cross(self) -> Complexes:
        """As coherencies, which no probe's gain is in; and without the noise, which would pass for spread."""
        cross = self.z.T @ self.z.conj()
        own = np.diag(cross).real
        waves = np.maximum(own - self.noise * self.frequency.size, own / 2)
        cross = cross / np.sqrt(np.outer(waves, waves))
        np.fill_diagonal(cross, 1)
        sizes, patterns = np.linalg.eigh(cross)
        return (patterns * np.maximum(sizes, 0)) @ patterns.conj().T

    def kernel(self, array: Sequence[Trace], tank: Tank) -> Complexes:
        """(sector, probe, probe), over the band's frequencies as its variance is."""
        parts = [part for part in np.array_split(np.arange(self.frequency.size), 6) if part.size]
        weights = np.array([self.powers[part].sum() for part in parts])
        frequencies = [np.average(self.frequency[part], weights=self.powers[part]) for part in parts]
        waves = plane_waves(array, tank, frequencies)
        return np.einsum("f,fsi,fsj->sij", weights / weights.sum(), waves, waves.conj())
