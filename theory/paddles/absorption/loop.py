"""The feedback loop from the gauges through the filters to the paddle, at each frequency.

Let F be a gauge's filter, D the paddle's displacement over the command, and G the gauge's elevation over the paddle's
displacement. Summed over the gauges, the paddle has the reflection coefficient (after Schäffer and Klopman, 2000)

    R = (1 - Σ D F G*)/(1 - Σ D F G)

Σ D F G is the loop gain. Amplitudes multiply exp(-iωt).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats
from ...waves.dispersion import GRAVITY, group_velocity
from ...waves.linear import wall_damping
from ..transfer import surface_response

# The margins of stability are found by changing the gain by this factor, or the delay by this much (s), at each step.
GAIN_STEP = 1.02
DELAY_STEP = 0.002
MAX_MARGIN_STEPS = 50


@lru_cache(maxsize=8)
def _gauge_response(
    omega: bytes, gauges: tuple[float, ...], depth: float, hinge: float | None, gravity: float
) -> Complexes:
    """Return G with the axes (gauge, frequency). A design asks many times for the same thousands of frequencies."""
    return surface_response(np.frombuffer(omega), np.array(gauges), depth, hinge, gravity)


@dataclass(frozen=True)
class AbsorberRig:
    """A flume that ends in a solid wall, with its paddle, its gauges and its controller.

    Attributes
    ----------
    depth, length, width
        Size of the flume (m).
    hinge
        Height of a flap's hinge above the bed (m), or None for a piston.
    gauges
        Distance of each gauge from the paddle (m).
    delay
        Delay (s) that comes on top of those of the servo and of the controller's hold.
    servo
        Natural frequency (Hz) and damping ratio of the servo, which is of second order.
    rate
        Rate (Hz) at which the controller computes a new command. It holds each command until the next.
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

    def travel_time(self, frequency: float) -> float:
        """Return the time (s) that the energy of a wave takes from the paddle to the furthest gauge."""
        return max(self.gauges) / float(group_velocity(1 / frequency, self.depth, gravity=self.gravity))

    def damping(self, frequency: Floats) -> Floats:
        """Return the rate (1/m) at which the amplitude of a wave falls."""
        return np.asarray(wall_damping(1 / frequency, self.depth, self.width, gravity=self.gravity))

    def plant(self, frequency: Floats) -> tuple[Complexes, Complexes]:
        """Return D G and D G*, each with the axes (gauge, frequency)."""
        omega = 2 * np.pi * frequency
        natural_frequency, damping_ratio = self.servo
        relative_frequency = frequency / natural_frequency
        hold_and_delay = np.exp(1j * omega * (self.delay + 0.5 / self.rate)) * np.sinc(frequency / self.rate)
        drive = hold_and_delay / (1 - relative_frequency**2 - 2j * damping_ratio * relative_frequency)
        gauges = _gauge_response(omega.tobytes(), tuple(self.gauges), self.depth, self.hinge, self.gravity)
        return drive * gauges, drive * gauges.conj()


class StabilityMargins(NamedTuple):
    """The least and the greatest factor on the gain, and error of the delay (s), at which a loop stays stable."""

    gain: tuple[float, float]
    delay: tuple[float, float]


class FeedbackLoop(NamedTuple):
    """D F G as `loop_gain` and D F G* as `mirrored_gain`, for each gauge (rows) and each `frequency` (Hz).

    `round_trip` is the fraction of a wave's amplitude that is left when it has been to the far wall and back.
    """

    frequency: Floats
    loop_gain: Complexes
    mirrored_gain: Complexes
    round_trip: Floats

    def _reflection_parts(self, gain: float | Floats, late: float) -> tuple[Complexes, Complexes]:
        """Return the numerator and the denominator of R."""
        delay_phasor = np.exp(2j * np.pi * self.frequency * late)
        gains = np.reshape(gain, (-1, 1))
        numerator = 1 - delay_phasor * (gains * self.mirrored_gain).sum(axis=0)
        denominator = 1 - delay_phasor * (gains * self.loop_gain).sum(axis=0)
        return numerator, denominator

    def reflection(self, gain: float | Floats = 1.0, late: float = 0.0) -> Floats:
        """Return |R| when the gauges, or each gauge, have this `gain`, and the command is so many seconds `late`."""
        numerator, denominator = self._reflection_parts(gain, late)
        return np.abs(numerator / denominator)

    def is_stable(self, gain: float = 1.0, late: float = 0.0) -> bool:
        """Say whether the flume is stable, whatever reflects the waves in it.

        The loop gain must not circle the point 1 (Nyquist's criterion), and no wave may grow in a round trip.
        """
        numerator, denominator = self._reflection_parts(gain, late)
        phase = np.unwrap(np.angle(denominator))
        circles_one = not abs(phase[-1] - phase[0]) < np.pi / 2
        return not circles_one and bool((np.abs(numerator / denominator) * self.round_trip < 1).all())

    def _stable_steps(self, gain_step: float, delay_step: float) -> int:
        """Count the steps that can be taken before the loop becomes unstable."""
        for steps in range(1, MAX_MARGIN_STEPS + 1):
            if not self.is_stable(gain_step**steps, delay_step * steps):
                return steps - 1
        return MAX_MARGIN_STEPS

    def margins(self, delay: float) -> StabilityMargins | None:
        """Return the margins of a loop that has this `delay` (s), or None if it is not stable."""
        if not self.is_stable():
            return None
        min_gain = GAIN_STEP ** -self._stable_steps(1 / GAIN_STEP, 0)
        max_gain = GAIN_STEP ** self._stable_steps(GAIN_STEP, 0)
        max_early = min(DELAY_STEP * self._stable_steps(1, -DELAY_STEP), delay)
        max_late = DELAY_STEP * self._stable_steps(1, DELAY_STEP)
        return StabilityMargins((min_gain, max_gain), (-max_early, max_late))


def feedback_loop(rig: AbsorberRig, taps: Floats) -> FeedbackLoop:
    """Return the loop of the filters `taps` (gauge, tap) up to half the rate. It misses no turn of the phase."""
    fft_size = 2 ** int(np.ceil(np.log2(max(16 * taps.shape[1], 160 * rig.rate))))
    frequency = np.fft.rfftfreq(fft_size, 1 / rig.rate)[1:]
    filters = np.fft.rfft(taps, fft_size)[:, 1:].conj()
    plant, mirrored_plant = rig.plant(frequency)
    round_trip = np.exp(-2 * rig.length * rig.damping(frequency))
    return FeedbackLoop(frequency, filters * plant, filters * mirrored_plant, round_trip)
