"""A sea that is nearly long-crested, as an array sees it whose probes are not in one line along x.

Each component comes from its own direction, so it is the mean wave plus a part that differs from one component to the
next. That part would be read as reflection. The separation knows its covariance, keeps it out as far as the array can,
and says how much of it still gets in.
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

# Waves that come at a larger angle to x, or that are spread more widely, are not separated.
MAX_ANGLE_DEGREES = 15.0
MAX_SPREAD_DEGREES = 26.0
# Gauss-Hermite quadrature gives means over a normal distribution of directions.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_TRIAL_DIRECTIONS = np.radians(np.arange(-60, 61, 2.0))
_TRIAL_WIDTHS = np.radians([0, 1, 2, 4, 7, 10, 14, 18, 22, 26, 30])
# No probe is taken to be more accurate than this share of the amplitude.
_MIN_PROBE_ERROR = 0.01
# The spread is fitted to a sample of this many components.
_SAMPLE_SIZE = 300


def _importance_sample(power: Floats) -> tuple[Indices, Floats]:
    """Return components drawn in proportion to their `power`, and how many of all the components each stands for."""
    quantiles = (np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE
    drawn, counts = np.unique(np.searchsorted(np.cumsum(power), quantiles * power.sum()), return_counts=True)
    return drawn, counts * power.sum() / (_SAMPLE_SIZE * power[drawn])


def _plane_waves(k: Floats, traces: Sequence[Trace], angles: Floats) -> Complexes:
    """Return waves that travel at these angles, and their mirror images in a wall across x.

    The axes are (direction, ..., component, probe), where the dots are the axes of `angles`.
    """
    x, y = np.array([(trace.x, trace.y) for trace in traces]).T
    along = np.cos(angles)[..., None, None] * (x - x.mean())
    across = np.sin(angles)[..., None, None] * (y - y.mean())
    forward = np.exp(-1j * k[0][:, None] * (across + along))
    backward = np.exp(-1j * k[1][:, None] * (across - along))
    return np.array([forward, backward])


def _unexplained_variance(z: Complexes, shapes: Complexes) -> Floats:
    _, residual = separate(z, shapes, damping=1e-3)
    return np.sum(np.abs(residual) ** 2, axis=-1)


def _probe_error_variance(k: Floats, traces: Sequence[Trace], tank: Tank) -> Floats:
    """Return the variance that errors of gain and position give a probe's component, relative to the component's."""
    of_gain = np.mean([trace.gain_u95**2 for trace in traces])
    return (of_gain + (k * tank.uncertainty.position) ** 2) / Z95**2


def _best_direction(unexplained: Floats) -> float:
    """Return the direction (rad) that leaves least unexplained, refined between the trial directions by a parabola."""
    cost = unexplained * (1 + 0.1 * _TRIAL_DIRECTIONS**2)  # Of equally good directions, this takes the straightest.
    best = int(np.clip(np.argmin(cost), 1, cost.size - 2))
    curvature, slope, _ = np.polyfit([-1, 0, 1], unexplained[best - 1 : best + 2], 2)
    offset = np.clip(-slope / (2 * curvature), -1, 1) if curvature > 0 else 0.0
    return float(_TRIAL_DIRECTIONS[best] + offset * (_TRIAL_DIRECTIONS[1] - _TRIAL_DIRECTIONS[0]))


@dataclass(frozen=True)
class DirectionalSpread:
    """The mean `direction` of the incident waves, and the standard deviation (`width`) around it, in radians."""

    direction: float
    width: float

    @classmethod
    def fitted(cls, frequency: Floats, z: Complexes, traces: Sequence[Trace], tank: Tank) -> Self:
        """Return the direction that leaves least of `z` unexplained, and the width that would leave that much."""
        drawn, weights = _importance_sample(np.sum(np.abs(z) ** 2, axis=1))
        z = z[drawn]
        k = np.nan_to_num(wavenumbers(tank, 2 * np.pi * frequency[drawn], traces[0].depth))
        direction = _best_direction(_unexplained_variance(z, _plane_waves(k, traces, _TRIAL_DIRECTIONS)) @ weights)

        mean_waves = _plane_waves(k, traces, np.array(direction))
        power = np.mean(np.abs(z) ** 2, axis=1) * weights
        spread_waves, _ = _plane_waves(k, traces, direction + _TRIAL_WIDTHS[:, None] * _NODES)
        by_each_width = _unexplained_variance(spread_waves, mean_waves) @ power @ _WEIGHTS
        by_probe_errors = _probe_error_variance(k[0], traces, tank) @ power * (len(traces) - 2)
        observed = _unexplained_variance(z, mean_waves) @ weights - by_probe_errors
        return cls(direction, float(np.sqrt(np.interp(observed, np.sort(by_each_width), _TRIAL_WIDTHS**2))))

    @property
    def too_wide(self) -> bool:
        """Whether the waves are too oblique, or too widely spread, to be separated."""
        return bool(np.degrees(abs(self.direction)) > MAX_ANGLE_DEGREES or np.degrees(self.width) > MAX_SPREAD_DEGREES)

    def waves(self, k: Floats, traces: Sequence[Trace]) -> tuple[Complexes, Complexes]:
        """Return the mean waves (direction, component, probe), and how single waves differ from them.

        The differences have the axes (direction, angle, component, probe). They are scaled so that the sum of their
        products over the angles is their covariance.
        """
        single = _plane_waves(k, traces, self.direction + self.width * _NODES)
        mean = np.tensordot(_WEIGHTS, single, (0, 1))
        return mean, (single - mean[:, None]) * np.sqrt(_WEIGHTS)[:, None, None]

    def covariance(self, k: Floats, traces: Sequence[Trace], tank: Tank) -> Complexes:
        """Return the covariance (component, probe, probe) of what the mean forward wave leaves unexplained."""
        _, (differences, _) = self.waves(k, traces)
        by_spread = np.einsum("acp,acq->cpq", differences, differences.conj())
        by_probe_errors = np.maximum(_probe_error_variance(k[0], traces, tank), _MIN_PROBE_ERROR**2)
        return by_spread + by_probe_errors[:, None, None] * np.eye(len(traces))


def fit_spread(amplitudes: FourierAmplitudes, tank: Tank, period: float) -> DirectionalSpread | None:
    """Return the spread of a sea, or None where the probes cannot see one or the flume has no room for it."""
    traces = list(amplitudes.sensors)
    length = float(wavelength(period, traces[0].depth, gravity=tank.gravity))
    if len(traces) < 3 or on_one_depth(traces) != traces or not can_see_oblique_waves(traces, tank, length):
        return None
    return DirectionalSpread.fitted(amplitudes.frequency, amplitudes.z.value, traces, tank)
