"""The motions that end a signal early: braking, and the return to rest.

Every motion is an array of displacements (m), with a row for each segment. `rate` is the sampling rate (Hz).
"""

import numpy as np

from ....plumbing import Floats
from ...setup.model import Tank
from ..signal import Signal, wavemaker_of

# The return to rest takes at least this long (s).
MIN_RETURN_SECONDS = 1.0
# The return uses at most this share of the allowed speed and acceleration.
RETURN_SHARE = 0.25
# Braking uses this share of the allowed acceleration, or as much as the signal itself uses if that is more.
BRAKING_SHARE = 0.8


def return_motion(position: Floats, rate: float, tank: Tank, max_speed: float = np.inf) -> Floats:
    """Return half a cosine from each segment's `position` to zero, no faster than `max_speed` (m/s).

    The motion x = d (1 + cos(π t / T)) / 2 has the top speed π d / (2 T) and the top acceleration π² d / (2 T²).
    """
    wavemaker = wavemaker_of(tank)
    distance = float(np.abs(position).max())
    speed = min(RETURN_SHARE * (wavemaker.speed or np.inf), max_speed)
    acceleration = RETURN_SHARE * (wavemaker.acceleration or np.inf)
    seconds = max(MIN_RETURN_SECONDS, np.pi / 2 * distance / speed, np.pi * np.sqrt(distance / 2 / acceleration))
    phase = np.linspace(0, np.pi, int(np.ceil(seconds * rate)) + 2)
    return np.outer(position, 1 + np.cos(phase)) / 2


def deceleration_for(signal: Signal, tank: Tank) -> float:
    """Return the deceleration (m/s²) with which to brake. It is infinite if the wavemaker has no such limit.

    A paddle that brakes at least as hard as its signal ever does stops within the stroke of that signal.
    """
    limit = wavemaker_of(tank).acceleration
    if not limit:
        return np.inf
    return max(BRAKING_SHARE * limit, float(np.abs(signal.change(2)).max()))


def braking_motion(sent: Floats, rate: float, deceleration: float) -> Floats:
    """Return the samples that follow those already `sent`, and bring each segment to a standstill."""
    last = sent[:, -1:]
    if deceleration == np.inf or sent.shape[1] < 2:
        return last
    last_step = last - sent[:, -2:-1]
    # Each step is shorter than the one before by this distance, until it is zero.
    shortening = deceleration / rate**2
    step_numbers = np.arange(1, np.abs(last_step).max() // shortening + 2)
    step_lengths = np.maximum(np.abs(last_step) - shortening * step_numbers, 0)
    return last + np.sign(last_step) * step_lengths.cumsum(axis=1)


def halting_motion(sent: Floats, rate: float, deceleration: float, tank: Tank) -> Floats:
    """Return the samples that follow those already `sent`: they brake the paddle, and then return it to rest."""
    braking = braking_motion(sent, rate, deceleration)
    return np.hstack([braking, return_motion(braking[:, -1], rate, tank)])
