"""Faults of a probe. Each takes a level about its mean, the seconds since the probe broke, and a Generator."""

import numpy as np
from scipy.signal import lfilter


def red_noise(since, rng, corner):
    """Return noise of unit size, whose density is flat up to `corner` Hz."""
    noise = lfilter([1], [1, -np.exp(-2 * np.pi * corner * (since[1] - since[0]))], rng.normal(size=since.size))
    return noise / noise.std()


def dies(level, since, rng):
    return np.where(since > 0, 0.002 * np.ptp(level) * red_noise(since, rng, 20), level)


def drops_out(level, since, rng):
    return np.where(since < rng.uniform(1, 5), dies(level, since, rng), level)


def slides(level, since, rng):
    return level + rng.uniform(0.3, 1.5) * np.ptp(level) * np.clip(since / rng.uniform(0.5, 6), 0, 1)


def steps(level, since, rng):
    """A wire is damaged, so the reading jumps whenever the water passes one level."""
    return level + rng.uniform(0.3, 1.2) * np.ptp(level) * (level > rng.uniform(-0.2, 0.2) * np.ptp(level))


def chatters(level, since, rng):
    """A loose contact opens and closes several times a second."""
    is_open = (red_noise(since, rng, rng.uniform(1, 5)) > 0.5) & (since > 0)
    return level - rng.uniform(0.3, 2) * np.ptp(level) * is_open


def saturates(level, since, rng):
    """The amplifier rounds the crests off, with no flat top."""
    limit = rng.uniform(0.1, 0.25) * np.ptp(level)
    return np.minimum(level, limit * np.tanh(np.abs(level) / limit))


def weakens(level, since, rng):
    return np.where(since > 0, rng.uniform(0.2, 0.67) * level, level)


FAULTS = (dies, drops_out, slides, steps, chatters, saturates, weakens)


def break_probe(level, rate, fault, rng, share=None):
    """Break a probe once a `share` of its waves' energy has passed. Return its level, and the time of the fault."""
    about_zero = level - level.mean()
    energy = np.cumsum(about_zero**2)
    moment = np.searchsorted(energy, (share or rng.uniform(0.1, 0.6)) * energy[-1]) / rate
    return level.mean() + fault(about_zero, np.arange(level.size) / rate - moment, rng), moment
