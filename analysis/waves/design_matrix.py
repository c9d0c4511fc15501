"""What each sensor reads of a forward and of a backward wave of unit amplitude.

A slope, a current, a directional spread, and sensors of pressure or velocity all enter the separation here.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank import Tank
from ...theory.waves.subsurface import transfer_factors
from ..probes.arrays import shoaling_correction, wavenumbers
from ..probes.traces import Trace
from ..signal.separation import MIN_RESOLUTION, probe_weights, wave_shapes
from ..signal.uncertainty import TINY
from .directional_spread import DirectionalSpread

# These are the two waves' indices along any axis that is called "direction".
FORWARD = 0
BACKWARD = 1
# The forward wave travels towards increasing x, and the backward wave against it.
DIRECTION_SIGNS = np.array([[1], [-1]])
# A sensor below the surface can separate the waves while this share of each one's pressure reaches it.
MIN_PRESSURE_RESPONSE = 0.05


class DesignMatrix:
    """The waves' shapes at some sensors, with the axes (direction, component, sensor).

    A wave has unit amplitude at the `middle` of the sensors, in the `depth` of the first one. `x` is each sensor's
    distance from that middle. `linear` has the wavenumbers of linear theory, which are zero for a wave that the
    current blocks.
    """

    def __init__(
        self, sensors: Sequence[Trace], omega: Floats, tank: Tank, spread: DirectionalSpread | None = None
    ) -> None:
        self.sensors = tuple(sensors)
        self.omega = omega
        self.tank = tank
        self.spread = spread
        self.depth = sensors[0].depth
        self.linear = self.wavenumbers(tank, self.depth)
        distance, self.shoaling = shoaling_correction(sensors, tank, omega)
        self.middle = distance.mean(axis=-1)
        self.x = distance - self.middle[..., None]
        self.submerged = any(sensor.senses != "elevation" for sensor in sensors)

    def wavenumbers(self, tank: Tank, depth: float) -> Floats:
        """Return the linear wavenumbers (direction, component) in this depth."""
        k = np.asarray(wavenumbers(tank, self.omega, depth))
        return np.where(np.isnan(k), 0, k)

    def shapes(self, k: Floats, deeper: float = 0.0, raised: float = 0.0) -> Complexes:
        """Return the shapes for these wavenumbers, in water that is `deeper` or with the sensors `raised` (m)."""
        if self.spread:
            return self.spread.waves(k, self.sensors)[0]
        shapes = wave_shapes(self.x, k[FORWARD], k[BACKWARD]) * self.shoaling
        if self.submerged:
            return shapes * self._transfer(k, self.depth + deeper, raised)
        return shapes

    def _transfer(self, k: Floats, depth: float, raised: float) -> Floats:
        """Return what each sensor reads for a metre of elevation. A backward wave has its velocity reversed."""
        columns = []
        for sensor in self.sensors:
            factors = transfer_factors(k, depth, np.clip(sensor.above_bed + raised, 0, depth), self.tank.gravity)
            by_kind = {
                "elevation": np.ones(k.shape),
                "pressure": factors.pressure,
                "velocity": DIRECTION_SIGNS * factors.along,
            }
            columns.append(by_kind[sensor.senses])
        return np.stack(columns, axis=-1)

    def resolved(self, shapes: Complexes) -> Flags:
        """Return the components at which the sensors can tell the two waves apart."""
        forward, backward = shapes / (np.abs(shapes[FORWARD]) + TINY)
        overlap = np.abs(np.sum(forward.conj() * backward, axis=-1)) ** 2
        full_overlap = np.sum(np.abs(forward) ** 2, axis=-1) * np.sum(np.abs(backward) ** 2, axis=-1)
        resolved = (overlap <= (1 - MIN_RESOLUTION) * full_overlap) & self.linear.all(axis=0)
        if not self.submerged:
            return resolved
        lowest = min(sensor.above_bed for sensor in self.sensors if sensor.senses != "elevation")
        response = transfer_factors(self.linear, self.depth, min(lowest, self.depth), self.tank.gravity).pressure
        return resolved & (response >= MIN_PRESSURE_RESPONSE).all(axis=0)

    def weighted(self, shapes: Complexes, k: Floats, noise: Floats) -> Complexes:
        """Return the shapes times the weights of the sensors.

        In a spread sea this is generalised least squares, which keeps the spread out of the backward wave.
        """
        if self.spread:
            covariance = self.spread.covariance(k, self.sensors, self.tank)
            return np.linalg.solve(covariance, shapes.transpose(1, 2, 0)).transpose(2, 0, 1)
        if self.submerged:  # The sensors are of different kinds, and only their noise can compare them.
            return shapes * (noise.min(axis=1, keepdims=True) + TINY) / (noise + TINY)
        return shapes * probe_weights(self.x, k[FORWARD])
