"""A sheared current with waves, and a rotor's loads in it. Quasi-steady, after Rivera Camacho (2022)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, Indices
from ..waves.dispersion import wavenumber
from .elements import Rotor, blade_loads, look_up, solve

# A regular wave's loads are taken at so many phases, and at so many azimuths from one blade to the next.
PHASES, AZIMUTHS = 48, 24
# A sea's flow is computed at so many levels across the rotor, and its loads for so many instants at a time.
_LEVELS, _BLOCK = 65, 2048


@dataclass(frozen=True)
class ShearedCurrent:
    """`surface` (m/s) times (y/h) to the `exponent`, at y above the bed. With `doppler`, it carries the waves."""

    depth: float
    surface: float
    exponent: float = 1 / 7
    doppler: bool = True

    def at(self, y: Floats | float) -> Floats:
        """Its speed."""
        return self.surface * (np.asarray(y) / self.depth) ** self.exponent

    def carrying(self, omega: Floats | float) -> tuple[Floats, Floats]:
        """A wave's number, and its angular frequency as seen from the water. The current counts by its mean."""
        mean = self.surface / (1 + self.exponent) * self.doppler
        k = wavenumber(omega, self.depth, current=mean)
        return k, omega - k * mean


@dataclass(frozen=True)
class Loads:
    """The rotor's `thrust` (N) and `torque`, and one blade's `moment` (N m); and the shares of flagged elements."""

    thrust: Floats
    torque: Floats
    moment: Floats
    plain: float
    beyond: float


def _profiles(k: Floats, depth: float, y: Floats, order: int = 1) -> tuple[Floats, Floats]:
    """cosh nky and sinh nky, over (sinh kh)^n, in a form that cannot overflow."""
    up, down = np.exp(order * k * (y - depth)), np.exp(-order * k * (y + depth))
    below = 2 * (-np.expm1(-2 * k * depth) / 2) ** order
    return (up + down) / below, (up - down) / below


def wave_velocity(
    current: ShearedCurrent, height: float, period: float, y: Floats, phase: Floats, *, stokes: bool
) -> tuple[Floats, Floats]:
    """The horizontal and vertical velocity of a regular wave, linear or of second order. The phase is kx - ωt."""
    (k, sigma), amplitude = current.carrying(2 * np.pi / period), height / 2
    along, up = (amplitude * sigma * each for each in _profiles(k, current.depth, y))
    u, w = along * np.cos(phase), up * np.sin(phase)
    if stokes:
        second = 0.75 * amplitude**2 * sigma * k / np.sinh(min(float(k) * current.depth, 100)) ** 2
        along, up = (second * each for each in _profiles(k, current.depth, y, 2))
        u, w = u + along * np.cos(2 * phase), w + up * np.sin(2 * phase)
    return u, w


@dataclass(frozen=True)
class Turbine:
    """A rotor with its hub at `hub_height` (m) above the bed, turning at a fixed `speed` (rad/s)."""

    rotor: Rotor
    current: ShearedCurrent
    hub_height: float
    speed: float
    density: float

    def loads(self, azimuth: Floats, waves: Callable[[Floats], tuple[Floats, Floats]]) -> Loads:
        """With the first blade at each `azimuth` from upright. `waves` gives u and w at the elements' heights."""
        rotor = self.rotor
        psi = (azimuth[..., None] + 2 * np.pi * np.arange(rotor.blades) / rotor.blades)[..., None]
        u, w = waves(y := self.hub_height + rotor.r * np.cos(psi))
        flow = self.current.at(y) + u, self.speed * rotor.r + w * np.sin(psi)
        forces = look_up(rotor, *flow) if self.speed else solve(rotor, *flow, parked=True)
        thrust, torque, moment = blade_loads(rotor, forces, self.density)
        return Loads(thrust.sum(-1), torque.sum(-1), moment, float(forces.plain.mean()), float(forces.beyond.mean()))

    def in_a_wave(self, height: float, period: float, *, stokes: bool = False) -> Loads:
        """At every phase, which is the first axis, and every azimuth. The crest comes first, and time runs on."""
        phase = -2 * np.pi * np.arange(PHASES)[:, None, None, None] / PHASES
        azimuth = 2 * np.pi * np.arange(AZIMUTHS) / (AZIMUTHS * self.rotor.blades)
        return self.loads(azimuth, lambda y: wave_velocity(self.current, height, period, y, phase, stokes=stokes))

    def in_a_sea(self, amplitudes: Floats, duration: float, samples: int) -> Loads:
        """Against time. `amplitudes` are complex, for the frequencies 1, 2, 3 ... over the `duration`."""
        k, sigma = self.current.carrying(2 * np.pi * np.arange(1, amplitudes.size + 1) / duration)
        levels = self.hub_height + self.rotor.radius * np.linspace(-1, 1, _LEVELS)
        along, up = (amplitudes * sigma * each for each in _profiles(k, self.current.depth, levels[:, None]))
        fields = [samples / 2 * np.fft.irfft(np.pad(each, ((0, 0), (1, 0))), samples) for each in (along, 1j * up)]

        def during(instants: Indices) -> Loads:
            def waves(y: Floats) -> tuple[Floats, Floats]:
                place = (y - levels[0]) / (levels[1] - levels[0])
                level, at = np.minimum(place.astype(int), _LEVELS - 2), instants[:, None, None]
                u, w = (own[level, at] + (place - level) * (own[level + 1, at] - own[level, at]) for own in fields)
                return u, w

            return self.loads(self.speed * duration * instants / samples, waves)

        parts = [during(each) for each in np.array_split(np.arange(samples), -(-samples // _BLOCK))]
        series = (np.concatenate([getattr(part, name) for part in parts]) for name in ("thrust", "torque", "moment"))
        plain, beyond = np.mean([(part.plain, part.beyond) for part in parts], axis=0).tolist()
        return Loads(*series, plain=plain, beyond=beyond)
