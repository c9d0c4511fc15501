"""A sea that is nearly long-crested, as an array that is not in one line along x sees it.

Each line's wave comes from its own direction, so it is the mean wave plus a part that differs from line to line. That
part would read as reflection. Knowing its covariance, the separation keeps it out as far as the array can, and says
how much still gets in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...plumbing import Complexes, Floats, Indices
from ...tank import Tank
from ...theory import wavelength
from ..probes.arrays import wavenumbers
from ..probes.basin_array import can_see_oblique_waves
from ..probes.groups import on_one_depth
from ..probes.traces import Trace
from ..signal.separation import separate
from ..signal.uncertainty import Z95
from .fourier import FourierAmplitudes

# Waves further than the first angle from x, or spread by more than the second (degrees), are not separated.
MOST_OBLIQUE, WIDEST = 15.0, 26.0
# Gauss and Hermite's points and weights, for means over a normal distribution of directions.
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_DIRECTIONS, _WIDTHS = np.radians(np.arange(-60, 61, 2.0)), np.radians([0, 1, 2, 4, 7, 10, 14, 18, 22, 26, 30])
# No probe is taken to be truer than this share of the amplitude.
_LEAST_ROUGHNESS = 0.01
# The spread is fitted to a sample of this many components.
_DRAWN = 300


def _strongest(power: Floats) -> tuple[Indices, Floats]:
    """Return components drawn in proportion to their `power`, and how many of all the components each stands for."""
    drawn = np.searchsorted(np.cumsum(power), (np.arange(_DRAWN) + 0.5) / _DRAWN * power.sum())
    drawn, counts = np.unique(drawn, return_counts=True)
    return drawn, counts * power.sum() / (_DRAWN * power[drawn])


def places(traces: Sequence[Trace]) -> tuple[Floats, Floats]:
    """x and y, from the middle of the probes."""
    x, y = np.array([(trace.x, trace.y) for trace in traces]).T
    return x - x.mean(), y - y.mean()


def plane_waves(k: Floats, x: Floats, y: Floats, angles: Floats) -> Complexes:
    """(way, ..., line, probe): waves in these directions, and their mirror images in a wall across x."""
    along, across = (trig(angles)[..., None, None] * s for trig, s in ((np.cos, x), (np.sin, y)))
    return np.array([np.exp(-1j * own[:, None] * (way * along + across)) for way, own in zip((1, -1), k, strict=True)])


def _left_by(z: Complexes, ways: Complexes) -> Floats:
    return np.sum(np.abs(separate(z, ways, damping=1e-3)[1]) ** 2, axis=-1)


@dataclass(frozen=True)
class DirectionalSpread:
    """The mean direction of the incident waves, and the standard deviation about it, in radians."""

    direction: float
    width: float

    @classmethod
    def fitted(cls, frequency: Floats, z: Complexes, traces: Sequence[Trace], tank: Tank) -> Self:
        """The direction that leaves least of `z` (line, probe) unexplained, and the width that leaves as much."""
        drawn, weights = _strongest(np.sum(np.abs(z) ** 2, axis=1))
        z, (x, y) = z[drawn], places(traces)
        k = np.nan_to_num(wavenumbers(tank, 2 * np.pi * frequency[drawn], traces[0].depth))
        left = _left_by(z, plane_waves(k, x, y, _DIRECTIONS)) @ weights
        cost = left * (1 + 0.1 * _DIRECTIONS**2)  # of equals, the straightest
        best = int(np.clip(np.argmin(cost), 1, left.size - 2))
        bend, slope, _ = np.polyfit([-1, 0, 1], left[best - 1 : best + 2], 2)
        between = np.clip(-slope / (2 * bend), -1, 1) if bend > 0 else 0.0
        direction = _DIRECTIONS[best] + between * (_DIRECTIONS[1] - _DIRECTIONS[0])
        mean, power = plane_waves(k, x, y, np.array(direction)), np.mean(np.abs(z) ** 2, axis=1) * weights
        each = plane_waves(k, x, y, direction + _WIDTHS[:, None] * _POINTS)[0]
        expected = _left_by(each, mean) @ power @ _WEIGHTS
        by_errors = cls.roughness(k[0], traces, tank) @ power * (len(traces) - 2)
        unexplained = _left_by(z, mean) @ weights - by_errors
        return cls(float(direction), float(np.sqrt(np.interp(unexplained, np.sort(expected), _WIDTHS**2))))

    @staticmethod
    def roughness(k: Floats, traces: Sequence[Trace], tank: Tank) -> Floats:
        """The variance that errors of gain and position give a probe's line, over the line's own."""
        return (np.mean([t.gain_u95**2 for t in traces]) + (k * tank.uncertainty.position) ** 2) / Z95**2

    @property
    def too_wide(self) -> bool:
        """Whether it is beyond what can be separated."""
        return bool(np.degrees(abs(self.direction)) > MOST_OBLIQUE or np.degrees(self.width) > WIDEST)

    def waves(self, k: Floats, traces: Sequence[Trace]) -> tuple[Complexes, Complexes]:
        """Each way's mean wave (way, line, probe), and how single waves differ from it (way, angle, line, probe).

        The differences are scaled so that the sum of their products over the angles is their covariance.
        """
        each = plane_waves(k, *places(traces), self.direction + self.width * _POINTS)
        mean = np.tensordot(_WEIGHTS, each, (0, 1))
        return mean, (each - mean[:, None]) * np.sqrt(_WEIGHTS)[:, None, None]

    def covariance(self, k: Floats, traces: Sequence[Trace], tank: Tank) -> Complexes:
        """Return the covariance (line, probe, probe) of what the mean forward wave leaves unexplained."""
        differences = self.waves(k, traces)[1][0]
        roughness = np.maximum(self.roughness(k[0], traces, tank), _LEAST_ROUGHNESS**2)
        spread = np.einsum("alp,alq->lpq", differences, differences.conj())
        return spread + roughness[:, None, None] * np.eye(len(traces))


def fit_spread(amplitudes: FourierAmplitudes, tank: Tank, period: float) -> DirectionalSpread | None:
    """Return the spread of a sea, or None where the probes cannot see one or the flume has no room for it."""
    traces = list(amplitudes.sensors)
    length = float(wavelength(period, traces[0].depth, gravity=tank.gravity))
    if len(traces) < 3 or on_one_depth(traces) != traces or not can_see_oblique_waves(traces, tank, length):
        return None
    return DirectionalSpread.fitted(amplitudes.frequency, amplitudes.z.value, traces, tank)
