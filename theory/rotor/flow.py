"""The loads on a rotor in a sheared current with waves. The model is quasi-steady, after Rivera Camacho (2022).

At the azimuth ψ from upright, an element is y = hub height + r cos ψ above the bed. With the current U(y), the wave's
velocities u and w, and the rotor's angular speed Ω, it meets the flow

    Vx = U(y) + u        Vy = Ωr + w sin ψ
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats, Indices
from ..waves.dispersion import wavenumber
from .elements import Rotor, blade_loads, look_up, solve

# The loads in a regular wave are found at this many phases, and this many azimuths from one blade to the next.
PHASE_COUNT = 48
AZIMUTH_COUNT = 24
# The flow in a sea is computed at this many levels across the rotor, and its loads for this many samples at a time.
_LEVEL_COUNT = 65
_BLOCK_SAMPLES = 2048


class DopplerWave(NamedTuple):
    """The wavenumber `k` (rad/m) of a wave on a current, and its angular frequency `sigma` (rad/s) in the water."""

    k: Floats
    sigma: Floats


@dataclass(frozen=True)
class ShearedCurrent:
    """The current U(y) = surface × (y/depth)^exponent (m/s), at a height y above the bed.

    With `doppler`, its mean over the depth carries the waves.
    """

    depth: float
    surface: float
    exponent: float = 1 / 7
    doppler: bool = True

    def speed_at(self, y: Floats | float) -> Floats:
        """Return the speed (m/s) at a height y (m) above the bed."""
        return self.surface * (np.asarray(y) / self.depth) ** self.exponent

    def wave(self, omega: Floats | float) -> DopplerWave:
        """Return the wave that has the angular frequency `omega` (rad/s) at a fixed point."""
        mean_current = self.surface / (1 + self.exponent) if self.doppler else 0.0
        k = wavenumber(omega, self.depth, current=mean_current)
        return DopplerWave(k, omega - k * mean_current)


@dataclass(frozen=True)
class RotorLoads:
    """The rotor's `thrust` (N) and `torque` (N m), and each blade's `moment` (N m), with the blade as a last axis.

    `no_induction` and `beyond_polar` are the fractions of the blade elements that have those flags.
    """

    thrust: Floats
    torque: Floats
    moment: Floats
    no_induction: float
    beyond_polar: float


def _depth_profiles(k: Floats, depth: float, y: Floats, order: int = 1) -> tuple[Floats, Floats]:
    """Return cosh nky/sinhⁿ kh and sinh nky/sinhⁿ kh for the order n, in a form that cannot overflow."""
    rising = np.exp(order * k * (y - depth))
    falling = np.exp(-order * k * (y + depth))
    denominator = 2 * (-np.expm1(-2 * k * depth) / 2) ** order
    return (rising + falling) / denominator, (rising - falling) / denominator


def wave_velocity(
    current: ShearedCurrent, height: float, period: float, y: Floats, phase: Floats, *, stokes: bool
) -> tuple[Floats, Floats]:
    """Return the velocities u and w (m/s) of a regular wave at a height y (m) above the bed, at the phase θ = kx - ωt.

        u = aσ cosh ky/sinh kh cos θ + b cosh 2ky cos 2θ
        w = aσ sinh ky/sinh kh sin θ + b sinh 2ky sin 2θ

    b is zero for a linear wave, and ¾ a²σk/sinh⁴ kh for the second order of Stokes (1847).
    """
    k, sigma = current.wave(2 * np.pi / period)
    amplitude = height / 2
    horizontal, vertical = _depth_profiles(k, current.depth, y)
    u = amplitude * sigma * horizontal * np.cos(phase)
    w = amplitude * sigma * vertical * np.sin(phase)
    if stokes:
        scale = 0.75 * amplitude**2 * sigma * k / np.sinh(min(float(k) * current.depth, 100)) ** 2
        horizontal, vertical = _depth_profiles(k, current.depth, y, order=2)
        u = u + scale * horizontal * np.cos(2 * phase)
        w = w + scale * vertical * np.sin(2 * phase)
    return u, w


def time_series(amplitudes: Complexes, samples: int) -> Floats:
    """Return one period of the signal that has these complex `amplitudes` at its harmonics 1, 2, 3 and so on.

    The harmonics, and then the samples, lie along the last axis.
    """
    with_mean = np.insert(amplitudes, 0, 0, axis=-1)
    return samples / 2 * np.fft.irfft(with_mean, samples)


class _SeaVelocities(NamedTuple):
    """The velocities `u` and `w` of a sea, with the axes (level, sample), at even `levels` above the bed."""

    levels: Floats
    u: Floats
    w: Floats

    def at(self, samples: Indices, y: Floats) -> tuple[Floats, Floats]:
        """Interpolate u and w at the heights `y`, which have the axes (sample, blade, station)."""
        position = (y - self.levels[0]) / (self.levels[1] - self.levels[0])
        level = np.minimum(position.astype(int), self.levels.size - 2)
        sample = samples[:, None, None]

        def interpolate(velocity: Floats) -> Floats:
            below = velocity[level, sample]
            return below + (position - level) * (velocity[level + 1, sample] - below)

        return interpolate(self.u), interpolate(self.w)


@dataclass(frozen=True)
class Turbine:
    """A rotor with its hub at `hub_height` (m) above the bed, which turns at a fixed `speed` (rad/s)."""

    rotor: Rotor
    current: ShearedCurrent
    hub_height: float
    speed: float
    density: float

    def _loads(self, azimuth: Floats, wave_velocities: Callable[[Floats], tuple[Floats, Floats]]) -> RotorLoads:
        """Return the loads with the first blade at each `azimuth` (rad). `wave_velocities` gives u and w at any y."""
        rotor = self.rotor
        blade_offsets = 2 * np.pi * np.arange(rotor.blades) / rotor.blades
        psi = (azimuth[..., None] + blade_offsets)[..., None]
        y = self.hub_height + rotor.r * np.cos(psi)
        u, w = wave_velocities(y)
        axial = self.current.speed_at(y) + u
        tangential = self.speed * rotor.r + w * np.sin(psi)
        forces = look_up(rotor, axial, tangential) if self.speed else solve(rotor, axial, tangential, parked=True)
        loads = blade_loads(rotor, forces, self.density)
        return RotorLoads(
            thrust=loads.thrust.sum(axis=-1),
            torque=loads.torque.sum(axis=-1),
            moment=loads.moment,
            no_induction=float(forces.no_induction.mean()),
            beyond_polar=float(forces.beyond_polar.mean()),
        )

    def loads_in_wave(self, height: float, period: float, *, stokes: bool = False) -> RotorLoads:
        """Return the loads with the axes (phase, azimuth). The phases begin at the crest, and follow time."""
        phase = -2 * np.pi * np.arange(PHASE_COUNT)[:, None, None, None] / PHASE_COUNT
        azimuth = 2 * np.pi * np.arange(AZIMUTH_COUNT) / (AZIMUTH_COUNT * self.rotor.blades)
        return self._loads(azimuth, lambda y: wave_velocity(self.current, height, period, y, phase, stokes=stokes))

    def loads_in_sea(self, amplitudes: Complexes, duration: float, samples: int) -> RotorLoads:
        """Return the loads against time, in a sea with complex `amplitudes` (m) at the harmonics of its `duration`."""
        k, sigma = self.current.wave(2 * np.pi * np.arange(1, amplitudes.size + 1) / duration)
        levels = self.hub_height + self.rotor.radius * np.linspace(-1, 1, _LEVEL_COUNT)
        horizontal, vertical = _depth_profiles(k, self.current.depth, levels[:, None])
        velocities = _SeaVelocities(
            levels=levels,
            u=time_series(amplitudes * sigma * horizontal, samples),
            w=time_series(1j * (amplitudes * sigma * vertical), samples),
        )
        blocks = []
        for block in np.array_split(np.arange(samples), ceil(samples / _BLOCK_SAMPLES)):
            azimuth = self.speed * duration * block / samples
            blocks.append(self._loads(azimuth, partial(velocities.at, block)))
        return RotorLoads(
            thrust=np.concatenate([block.thrust for block in blocks]),
            torque=np.concatenate([block.torque for block in blocks]),
            moment=np.concatenate([block.moment for block in blocks]),
            no_induction=float(np.mean([block.no_induction for block in blocks])),
            beyond_polar=float(np.mean([block.beyond_polar for block in blocks])),
        )
