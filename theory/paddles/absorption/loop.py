"""The loop from the gauges through the filters to the paddle, at each frequency. Amplitudes multiply exp(-i w t)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats
from ...waves.dispersion import GRAVITY, group_velocity
from ...waves.linear import wall_damping
from ..transfer import surface_response

# Errors of gain and of delay (s) are tried in these steps, up to so many of them.
GAIN_STEP, DELAY_STEP, STEPS = 1.02, 0.002, 50


@dataclass(frozen=True)
class AbsorberRig:
    """A flume that ends in a solid wall, with `gauges` at these x (m), and a controller that holds its output.

    The controller runs at `rate` (Hz). `delay` (s) comes on top of the hold and of the `servo`, which is of second
    order, with its natural frequency (Hz) and its damping ratio.
    """

    depth: float
    length: float
    width: float
    hinge: float | None
    gauges: tuple[float, ...]
    delay: float
    servo: tuple[float, float]
    rate: float
    gravity: float = GRAVITY

    def travel(self, frequency: Floats | float) -> Floats:
        """Seconds that a wave's energy takes to the furthest gauge."""
        return max(self.gauges) / np.asarray(group_velocity(1 / frequency, self.depth, gravity=self.gravity))

    def damping(self, frequency: Floats) -> Floats:
        """The rate (1/m) at which a wave's amplitude falls."""
        return np.asarray(wall_damping(1 / frequency, self.depth, self.width, gravity=self.gravity))

    def plant(self, frequency: Floats) -> tuple[Complexes, Complexes]:
        """D G and D G* (gauge, frequency): D is the paddle over the command, and G the gauge over the paddle."""
        omega, ratio = 2 * np.pi * frequency, frequency / self.servo[0]
        lag = np.exp(1j * omega * (self.delay + 0.5 / self.rate)) * np.sinc(frequency / self.rate)
        drive = lag / (1 - ratio**2 - 2j * self.servo[1] * ratio)
        gauges = _at_the_gauges(omega.tobytes(), tuple(self.gauges), self.depth, self.hinge, self.gravity)
        return drive * gauges, drive * gauges.conj()


@lru_cache(maxsize=8)
def _at_the_gauges(
    omega: bytes, gauges: tuple[float, ...], depth: float, hinge: float | None, gravity: float
) -> Complexes:
    """A design asks again and again for the same thousands of frequencies."""
    return surface_response(np.frombuffer(omega), np.array(gauges), depth, hinge, gravity)


class FeedbackLoop(NamedTuple):
    """For each gauge and `frequency` (Hz), its part of the loop gain D F G, and of D F G*.

    `round_trip` is what is left of a wave that has been to the far wall and back.
    """

    frequency: Floats
    own: Complexes
    mirrored: Complexes
    round_trip: Floats

    def _with(self, gain: float | Floats, late: float) -> tuple[Complexes, Complexes]:
        turn, gain = np.exp(2j * np.pi * self.frequency * late), np.reshape(gain, (-1, 1))
        return 1 - turn * (gain * self.mirrored).sum(axis=0), 1 - turn * (gain * self.own).sum(axis=0)

    def reflection(self, gain: float | Floats = 1.0, late: float = 0.0) -> Floats:
        """|R|, when the gauges have this `gain`, and the command is so many seconds `late`."""
        above, below = self._with(gain, late)
        return np.abs(above / below)

    def is_stable(self, gain: float = 1.0, late: float = 0.0) -> bool:
        """Whatever reflects the waves: the loop does not circle one, and no wave grows in a round trip."""
        above, below = self._with(gain, late)
        turned = np.unwrap(np.angle(below))
        return bool(abs(turned[-1] - turned[0]) < np.pi / 2 and (np.abs(above / below) * self.round_trip < 1).all())

    def margins(self, delay: float) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The least and greatest gain, and error of this `delay` (s), up to which it stays stable, if it is."""
        if not self.is_stable():
            return None

        def steps(gain: float, late: float) -> int:
            return next((n - 1 for n in range(1, STEPS + 1) if not self.is_stable(gain**n, late * n)), STEPS)

        gains = GAIN_STEP ** -steps(1 / GAIN_STEP, 0), GAIN_STEP ** steps(GAIN_STEP, 0)
        return gains, (-min(DELAY_STEP * steps(1, -DELAY_STEP), delay), DELAY_STEP * steps(1, DELAY_STEP))


def feedback_loop(rig: AbsorberRig, taps: Floats) -> FeedbackLoop:
    """Of the filters (gauge, tap), finely enough to miss no turn, up to half the rate."""
    size = 2 ** int(np.ceil(np.log2(max(16 * taps.shape[1], 160 * rig.rate))))
    frequency, filters = np.fft.rfftfreq(size, 1 / rig.rate)[1:], np.fft.rfft(taps, size)[:, 1:].conj()
    own, mirrored = rig.plant(frequency)
    return FeedbackLoop(frequency, filters * own, filters * mirrored, np.exp(-2 * rig.length * rig.damping(frequency)))
