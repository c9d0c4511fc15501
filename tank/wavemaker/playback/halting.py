"""Motions that end a signal early: braking, and the way back to rest."""

import numpy as np

from ....plumbing import Floats
from ...setup.model import Tank
from ..signal import Signal, wavemaker_of

# The way back to rest takes at least this long (s), and at most this share of the speed and the acceleration allowed.
RETURN_SECONDS, GENTLY = 1.0, 0.25
# Braking takes this share of the acceleration allowed, or as much as the signal itself takes.
BRAKING = 0.8


def way_back(held: Floats, rate: float, tank: Tank, speed: float = np.inf) -> Floats:
    """Half a cosine, from where each segment stands (m) to zero, and never faster than `speed`."""
    wavemaker, far = wavemaker_of(tank), float(np.abs(held).max())
    seconds = max(
        RETURN_SECONDS,
        np.pi / 2 * far / min(GENTLY * (wavemaker.speed or np.inf), speed),
        np.pi * np.sqrt(far / 2 / (GENTLY * (wavemaker.acceleration or np.inf))),
    )
    return np.outer(held, 1 + np.cos(np.linspace(0, np.pi, int(np.ceil(seconds * rate)) + 2))) / 2


def deceleration_for(signal: Signal, tank: Tank) -> float:
    """In m/s². A paddle that brakes at least as hard as its signal ever does stops within that signal's stroke."""
    limit = wavemaker_of(tank).acceleration
    return max(BRAKING * limit, float(np.abs(signal.change(2)).max())) if limit else np.inf


def braking(sent: Floats, rate: float, deceleration: float) -> Floats:
    """The samples that bring each segment to a standstill, after those that were `sent`."""
    last = sent[:, -1:]
    if deceleration == np.inf or sent.shape[1] < 2:
        return last
    step, less = last - sent[:, -2:-1], deceleration / rate**2
    lost = less * np.arange(1, np.abs(step).max() // less + 2)
    return last + np.sign(step) * np.maximum(np.abs(step) - lost, 0).cumsum(axis=1)


def halt(sent: Floats, rate: float, deceleration: float, tank: Tank) -> Floats:
    """The samples that brake, and then lead back to rest."""
    slowing = braking(sent, rate, deceleration)
    return np.hstack([slowing, way_back(slowing[:, -1], rate, tank)])
