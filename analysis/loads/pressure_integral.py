"""The force and the moment on a wall, from the dynamic pressures at a few heights.

The dynamic pressure has a corner at still water, and another at the moving surface. The whole pressure, with the
hydrostatic part, is smooth up to the surface. So that is what is interpolated, and the hydrostatic load is taken off
afterwards:

- Between two wet sensors, the pressure is linear.
- Above the highest wet sensor it falls on at the gradient below that sensor, until it is zero, or meets a dry sensor
  or the crest.
- Below the lowest sensor the dynamic pressure is constant, since it has no gradient at the bed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..signal.uncertainty import TINY, Z95

# The water under a crest falls with at most about half of gravity, so the pressure falls upwards at least this share
# as quickly as in still water.
MIN_GRADIENT_SHARE = 0.4
# A sensor counts as wholly wet once the head on it is this share of the distance to the sensor below it.
WET_HEAD_SHARE = 0.5
# An estimate of the error that a part of the profile has in one direction is this many standard uncertainties.
_BIAS_IN_STANDARD_ERRORS = 1.5
# The load just under the surface is uncertain by the share by which its gradient departs from that in still water.
# These are the limits of that share below a dry sensor, and above the highest one.
_SURFACE_ERROR_RANGE = (0.02, 0.15)
_TOP_ERROR_RANGE = (0.1, 0.5)


class Loads(NamedTuple):
    """The `force` (N/m) and its `moment` about the bed (N m/m), at each instant."""

    force: Floats
    moment: Floats


def _at_least(values: Floats, lowest: float) -> Floats:
    """Return what `np.maximum` does. With a single number as the limit, that takes over three times as long."""
    return values.clip(lowest, np.inf)


def _straight_part(bottom: float, length: float | Floats, pressure: Floats, gradient: float | Floats) -> Floats:
    """Return the force and the moment, as two rows, of a pressure that falls at this gradient from `bottom` upwards."""
    force = length * (pressure - gradient * length / 2)
    return np.array([force, force * bottom + length**2 * (pressure / 2 - gradient * length / 3)])


@dataclass(frozen=True, eq=False)
class InstrumentedWall:
    """A wall from its `base` to its `top`, with sensors at the rising `heights`. All are in metres above the bed.

    `depth` is that of still water, and `specific_weight` is ρg. The methods take the `dynamic` pressures (Pa), with a
    row for each sensor and a column for each instant.
    """

    heights: Floats
    base: float
    top: float
    depth: float
    specific_weight: float

    def hydrostatic(self, heights: Floats) -> Floats:
        """Return the pressure (Pa) of still water at these heights."""
        return self.specific_weight * np.maximum(self.depth - heights, 0)

    @cached_property
    def _spacing(self) -> Floats:
        return np.diff(self.heights)

    @cached_property
    def _wet_pressures(self) -> Floats:
        """The pressure (Pa) from which each sensor but the lowest is wholly wet."""
        return WET_HEAD_SHARE * self.specific_weight * self._spacing

    @cached_property
    def _weights(self) -> Floats:
        """The force and the moment, as two rows, of one pascal at each sensor if the profile is linear between them."""
        lower, upper = self.heights[:-1], self.heights[1:]
        weights = np.zeros((2, self.heights.size), dtype=self.heights.dtype)
        weights[:, :-1] += self._spacing * np.array([np.full_like(lower, 1 / 2), (2 * lower + upper) / 6])
        weights[:, 1:] += self._spacing * np.array([np.full_like(lower, 1 / 2), (lower + 2 * upper) / 6])
        return weights

    def _hydrostatic_load(self, bottom: float) -> Floats:
        """Return the force and the moment of still water on the wall above this height."""
        wet_length = max(min(self.depth, self.top) - bottom, 0)
        return _straight_part(bottom, wet_length, self.hydrostatic(np.array([bottom])), self.specific_weight)

    def _whole(self, dynamic: Floats) -> Floats:
        return dynamic + self.hydrostatic(self.heights)[:, None]

    def _dryness(self, whole: Floats, sensor: int) -> Floats:
        """Return 1 while a sensor is dry and 0 while it is wet. It changes smoothly, so that the force has no jumps."""
        return (1 - whole[sensor] / self._wet_pressures[sensor - 1]).clip(0, 1)

    def _gradient_below(self, whole: Floats, sensor: int) -> Floats:
        """Return how quickly (Pa/m) the pressure falls upwards on its way to this sensor."""
        if sensor == 0:
            return np.full(whole.shape[1], self.specific_weight)
        return (whole[sensor - 1] - whole[sensor]) / self._spacing[sensor - 1]

    def _under_surface(self, whole: Floats, sensor: int) -> tuple[Floats, Floats]:
        """Return a sensor's pressure over that of the next, and the height (m) in which that is gone."""
        excess = _at_least(whole[sensor] - whole[sensor + 1], 0)
        gradient = _at_least(self._gradient_below(whole, sensor), MIN_GRADIENT_SHARE * self.specific_weight)
        return excess, (excess / gradient).clip(0, self._spacing[sensor])

    def _above_highest(self, whole: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the loaded length (m) above the highest sensor, the pressure at its foot, and the gradient in it.

        If the pressure still rises at that sensor, an impact is there, and it is taken to fall as quickly above.
        """
        pressure = _at_least(whole[-1], 0)
        steepness = np.abs(self._gradient_below(whole, self.heights.size - 1))
        gradient = _at_least(steepness, MIN_GRADIENT_SHARE * self.specific_weight)
        return (pressure / gradient).clip(0, self.top - self.heights[-1]), pressure, gradient

    def loads(self, dynamic: Floats) -> Loads:
        """Return the force and the moment of the waves."""
        lowest = self.heights[0]
        whole = self._whole(dynamic)
        loads = self._weights @ whole
        loads -= self._hydrostatic_load(lowest)
        loads += _straight_part(self.base, lowest - self.base, dynamic[0], 0.0)
        loads += _straight_part(self.heights[-1], *self._above_highest(whole))
        # Below a dry sensor, the trapezoid has filled a corner that the water does not reach.
        stays_wet = whole[1:].min(axis=1) >= self._wet_pressures
        for sensor in np.flatnonzero(~stays_wet).tolist():
            spacing = self._spacing[sensor]
            excess, reach = self._under_surface(whole, sensor)
            corner = self._dryness(whole, sensor + 1) * excess * (spacing - reach) / 2
            loads[0] -= corner
            loads[1] -= corner * (self.heights[sensor] + spacing / 3 + reach / 3)
        return Loads(*loads)

    def profile(self, dynamic: Floats, along: Floats) -> Floats:
        """Return the dynamic pressure that `loads` integrates, at the heights `along`, for a single instant."""
        whole = self._whole(dynamic)
        heights = self.heights
        pressure = np.interp(along, heights, whole[:, 0])
        for sensor, spacing in enumerate(self._spacing):
            excess, reach = self._under_surface(whole, sensor)
            corner = excess * (1 - reach / spacing) * self._dryness(whole, sensor + 1)
            pressure -= np.interp(along - heights[sensor], [0, reach[0], spacing], [0, corner[0], 0], left=0, right=0)
        _, at_highest, gradient = self._above_highest(whole)
        above = np.maximum(at_highest - gradient * (along - heights[-1]), 0)
        pressure = np.where(along > heights[-1], above, pressure)
        return np.where(along < heights[0], dynamic[0], pressure - self.hydrostatic(along))

    def _surface_error(self, whole: Floats, sensor: int) -> Floats:
        """Return the standard uncertainty of the force between a sensor and the surface, if the next one is dry."""
        excess, reach = self._under_surface(whole, sensor)
        departure = np.abs(excess / np.maximum(reach, TINY) / self.specific_weight - 1)
        if sensor == 0:  # No sensor below it has measured the gradient.
            departure = np.inf
        share = np.clip(departure, *_SURFACE_ERROR_RANGE)
        return share * excess * reach / 2

    def errors_at_ends(self, dynamic: Floats) -> Loads:
        """Return the standard uncertainty of the loads on the parts below the lowest sensor and above the highest."""
        length = self.heights[0] - self.base
        slope = (dynamic[1] - dynamic[0]) / self._spacing[0]
        below = _straight_part(self.base, length, slope * length, slope) / _BIAS_IN_STANDARD_ERRORS

        loaded_length, pressure, gradient = self._above_highest(self._whole(dynamic))
        above = _straight_part(self.heights[-1], loaded_length, pressure, gradient)
        share = np.clip(np.abs(gradient / self.specific_weight - 1), *_TOP_ERROR_RANGE)
        by_gradient = share * np.abs(above - self._hydrostatic_load(self.heights[-1]))
        # A steep gradient may be only the edge of an impact, with a column of water above it.
        column = np.minimum(pressure / self.specific_weight, self.top - self.heights[-1])
        by_column = (_straight_part(self.heights[-1], column, pressure, self.specific_weight) - above) / Z95
        return Loads(*np.hypot(below, np.maximum(by_gradient, by_column)))

    def errors(self, dynamic: Floats) -> Loads:
        """Return the standard uncertainty that the loads have from all that lies between and beyond the sensors.

        The trapezoidal rule errs by Δz³ p''/12 in each interval, and the sensors on both sides give that curvature.
        Where it alternates, as around a narrow impact, the intervals' errors are not known to cancel.
        """
        whole = self._whole(dynamic)
        spacing = self._spacing[:, None]
        dryness = np.array([self._dryness(whole, sensor) for sensor in range(1, self.heights.size)])
        if self.heights.size > 2:
            slopes = np.diff(whole, axis=0) / spacing
            curvature = (1 - dryness[1:]) * 2 * np.diff(slopes, axis=0) / (spacing[:-1] + spacing[1:])
            curvature = np.pad(curvature, ((1, 1), (0, 0)), mode="edge")
            is_lower_larger = np.abs(curvature[:-1]) > np.abs(curvature[1:])
            by_curvature = np.where(is_lower_larger, curvature[:-1], curvature[1:]) * spacing**3 / 12
        else:
            by_curvature = np.diff(dynamic, axis=0) * spacing / 4
        by_surface = dryness * [self._surface_error(whole, sensor) for sensor in range(spacing.size)]

        middles = self.heights[:-1, None] + spacing / 2
        errors = []
        for arm, at_ends in zip((1.0, middles), self.errors_at_ends(dynamic), strict=True):
            together = np.abs(np.sum(arm * by_curvature, axis=0))
            apart = np.linalg.norm(arm * by_curvature, axis=0)
            between = np.maximum(together, apart) / _BIAS_IN_STANDARD_ERRORS
            errors.append(np.linalg.norm([between, np.sum(arm * by_surface, axis=0), at_ends], axis=0))
        return Loads(*errors)
