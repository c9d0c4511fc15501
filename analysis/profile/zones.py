"""Dividing a profile into zones of erosion, zones of deposition, and bed that has not changed.

To sum every fall of the bed would count half of the noise as erosion, and to sum only the falls beyond a threshold
would lose the edges of a real hole. So a threshold only finds the zones. Each is then widened into the unchanged bed,
and every point within it counts with its sign, so that the noise cancels.
"""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Floats
from .noise import MIN_POINTS, Noise, find_noise, noise_of_unchanged_bed, running_mean, running_sum, stretches
from .surveys import Line

EROSION = -1
DEPOSITION = 1
# A zone is widened on each side by this share of its own width.
_MARGIN = 0.4


@dataclass(frozen=True, eq=False)
class Zones:
    """The `change` (m) along a profile, with its `noise`.

    `sign` is EROSION, DEPOSITION or zero at each point. `clear` is the same without the margins of the zones.
    """

    change: Line
    noise: Noise
    sign: Floats
    clear: Floats

    @property
    def widths(self) -> Floats:
        """The length (m) that each point stands for in the trapezoidal rule."""
        steps = np.diff(self.change.x)
        return (np.pad(steps, (1, 0)) + np.pad(steps, (0, 1))) / 2

    @property
    def unchanged(self) -> Flags:
        """Whether each point is outside all the zones."""
        return self.sign == 0

    def area(self, sign: int) -> float:
        """Return the area (m²) of all the zones of one kind."""
        return max(0.0, sign * float(np.sum((self.widths * self.change.z)[self.sign == sign])))

    def share(self, flags: Flags) -> float:
        """Return the share of the length that these points stand for."""
        return float(self.widths[flags].sum() / self.widths.sum())


def threshold(count: int, size: int) -> float:
    """Return the number of standard deviations that noise hardly ever reaches in a sum of `size` among `count` points.

    It is a little above the universal threshold √(2 ln n) of Donoho and Johnstone (1994). Long sums overlap, so they
    give the noise fewer chances n.
    """
    return float(np.sqrt(2 * np.log(count / np.sqrt(size)))) + 1.25


def _clear_signs(change: Floats, noise: Noise) -> Floats:
    """Return the sign of the change wherever it stands clear of the noise, over the shortest stretch that shows it.

    A point that has its sign is left out of the longer stretches, so a deep hole does not spread to its neighbours.
    """
    signs = np.zeros(change.size)
    size = 1
    while size < change.size:
        is_open = signs == 0
        total = running_sum(change * is_open, size)
        variance = np.maximum(running_sum(noise.deviation**2 * is_open, size), 0)
        limit = threshold(change.size, size) * noise.correlation * np.sqrt(variance)
        stands_clear = is_open & (np.abs(total) > limit)
        signs[stands_clear] = np.sign(total[stands_clear])
        size = 2 * size + 1
    return signs


def _turning_point(change: Floats, gap: slice) -> int:
    """Return the index in a gap at which a change that starts positive turns negative.

    The change is smoothed over the gap's own width, so that the turn does not follow the noise. Where it keeps near
    zero for long, the turn is in the middle of that stretch.
    """
    smooth = running_mean(change, (gap.stop - gap.start) // 2 * 2 + 1)
    return gap.start + int(np.count_nonzero(smooth[gap] > 0))


def _widen(clear: Floats, change: Floats) -> Floats:
    """Return the signs with a margin around each zone. Margins of opposite signs meet where the change turns."""
    index = np.arange(clear.size)
    reached = {}
    for sign in (EROSION, DEPOSITION):
        reached[sign] = np.zeros(clear.size, dtype=bool)
        for zone in stretches(clear == sign):
            margin = int(np.ceil(_MARGIN * (zone.stop - zone.start))) + 1
            reached[sign][max(zone.start - margin, 0) : zone.stop + margin] = True
    signs = clear.copy()
    for gap in stretches(clear == 0):
        left = clear[gap.start - 1] if gap.start else 0
        right = clear[gap.stop] if gap.stop < clear.size else 0
        turn = gap.stop if left else gap.start
        if left * right < 0:
            turn = _turning_point(left * change, gap)
        nearest = np.where(index[gap] < turn, left, right)
        signs[gap] = np.where(np.where(nearest == EROSION, reached[EROSION][gap], reached[DEPOSITION][gap]), nearest, 0)
    return signs


def _with_crossings(change: Line) -> Line:
    """Return the line with a point wherever it crosses zero."""
    x, z = change.x, change.z
    crosses = np.flatnonzero(z[:-1] * z[1:] < 0)
    places = np.union1d(x, x[crosses] - z[crosses] * np.diff(x)[crosses] / np.diff(z)[crosses])
    return change._replace(x=places, z=np.interp(places, x, z).round(12))


def find_zones(change: Line, least_noise: float) -> Zones:
    """Return the zones of a change in level. If there are too few points to find the noise, every change counts."""
    if change.x.size < MIN_POINTS:
        change = _with_crossings(change)
        noise = Noise(np.full(change.x.size, least_noise), 1.0, np.inf)
        return Zones(change, noise, np.sign(change.z), np.sign(change.z))
    noise = find_noise(change, least_noise)
    clear = _clear_signs(change.z, noise)
    noise = noise_of_unchanged_bed(change.z, _widen(clear, change.z) == 0, noise)
    clear = _clear_signs(change.z, noise)
    return Zones(change, noise, _widen(clear, change.z), clear)
