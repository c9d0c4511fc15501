"""The impact of a steep wave on the simulated wall.

This is no theory of impacts. It only has the looks of a measured one: a sharp peak near still water, whose height
scatters widely from wave to wave, then the ringing of trapped air, and then a low, slow hump.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....plumbing import Floats

# A wave can strike the wall if its height is at least this share of the breaking height at the toe.
STRIKING_SHARE = 0.4
# It strikes when the water at the wall has climbed to this share of its crest.
STRIKE_LEVEL_SHARE = 0.7
# The logarithm of the peak pressure is normal, with this standard deviation.
_LOG_SCATTER = 0.5
# An impact of the median size rises in this time (s). A higher one rises faster.
_MEDIAN_RISE_SECONDS = 0.001
# Most of the peak decays in this many rise times.
_DECAY_RISE_TIMES = 2.0
# This share of it rings instead, at a frequency (Hz) in this range, and decays in this time (s).
_RINGING_SHARE = 0.35
_RINGING_FREQUENCIES = (100.0, 200.0)
_RINGING_SECONDS = 0.012
# The second hump has this share of the peak, and is over after this time (s) at the latest.
_HUMP_SHARE = 0.12
MAX_IMPACT_SECONDS = 0.15
# The pressure is highest between these levels above still water, which are in wave heights.
_CENTRE_LEVELS = (-0.1, 0.25)
# Below that, it falls as a bell curve of this width in wave heights, to this share of the peak.
_WIDTH_SHARE = 0.6
_BED_SHARE = 0.08


class Impact(NamedTuple):
    """One impact. Its pressure adds to that of the standing wave.

    Attributes
    ----------
    time : float
        The time of the peak, from the first sample (s).
    pressure : float
        The peak pressure at the centre (Pa).
    rise_time, duration : float
        The time from the start to the peak, and from the peak to the end (s).
    ringing_frequency : float
        The frequency at which the trapped air rings (Hz).
    centre, top : float
        The heights above the bed at which the pressure is highest, and at which it ends (m).
    wave_height : float
        The height of the wave that strikes, taken as twice its incident crest (m).
    """

    time: float
    pressure: float
    rise_time: float
    duration: float
    ringing_frequency: float
    centre: float
    top: float
    wave_height: float

    def peak_at(self, above_bed: ArrayLike) -> Floats:
        """Return the peak pressure (Pa) at these heights above the bed (m)."""
        from_centre = np.asarray(above_bed, dtype=float) - self.centre
        bell = np.exp(-((from_centre / (_WIDTH_SHARE * self.wave_height)) ** 2))
        below = _BED_SHARE + (1 - _BED_SHARE) * bell
        way_to_top = np.clip(from_centre / (self.top - self.centre), 0, 1)
        above = (1 + np.cos(np.pi * way_to_top)) / 2
        return self.pressure * np.where(from_centre < 0, below, above)

    def history(self, time: Floats) -> Floats:
        """Return the pressure at these times (s), as a share of the peak. It is never negative."""
        since_peak = time - self.time
        rise = (1 + np.cos(np.pi * np.clip(since_peak / self.rise_time, -1, 0))) / 2
        elapsed = np.clip(since_peak, 0, self.duration)
        decay = np.exp(-elapsed / (_DECAY_RISE_TIMES * self.rise_time))
        ringing = np.exp(-elapsed / _RINGING_SECONDS) * np.cos(np.pi * self.ringing_frequency * elapsed) ** 2
        progress = elapsed / self.duration
        peak = ((1 - _RINGING_SHARE) * decay + _RINGING_SHARE * ringing) * (1 - progress)
        hump = _HUMP_SHARE * np.sin(np.pi * progress) ** 2
        return np.where(since_peak < 0, rise, peak + hump)


def random_impact(
    generator: np.random.Generator, time: float, seconds_wet: float, height: float, depth: float, median: float
) -> Impact:
    """Return an impact at this `time` (s), by a wave of this `height` (m) in this `depth` (m).

    `median` (Pa) is the median peak of such waves. The water stays at least as high as it is now for `seconds_wet`.
    """
    size = generator.lognormal(0, _LOG_SCATTER)
    return Impact(
        time=time,
        pressure=median * size,
        rise_time=_MEDIAN_RISE_SECONDS / size**0.25,
        duration=min(seconds_wet, MAX_IMPACT_SECONDS),
        ringing_frequency=generator.uniform(*_RINGING_FREQUENCIES),
        centre=depth + height * generator.uniform(*_CENTRE_LEVELS),
        # The crest of a standing wave is one incident height above still water.
        top=depth + height * STRIKE_LEVEL_SHARE,
        wave_height=height,
    )
