"""Finding a swell again at a nearer buoy, after its travel time."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Floats, InputError, Notice, WithNotices
from ...theory.waves.dispersion import group_velocity
from ...theory.waves.linear import shoaling
from ..buoys.buoy import Buoy, nearest_times
from .seabed_cut import Place, distance_and_bearing
from .swell import DEEP, SECTOR, Seas, Swell, events_of, sector_of

# The same swell is within so many minutes of its arrival, and its peak within so many hertz.
WITHIN_MINUTES, WITHIN_HERTZ = 30, 0.01
# After this long, a match is by chance.
UNRELATED = np.timedelta64(7, "D")
# A sector with fewer matches gives no ratio of heights. A ratio is warned of if it is off by this share.
_FEWEST, _DIFFERS = 10, 0.1


@dataclass(frozen=True)
class SectorRatio:
    """The median height at the near buoy over that at the far one, for long swell from one sector."""

    direction: float
    count: int
    measured: float
    by_shoaling: float | None


@dataclass(frozen=True)
class Confirmation:
    """Of the chosen records, `compared` have a record at the near buoy, and `matched` have the same peak there.

    `chance` is the `share` that matches a week apart. `distance` (m) and `bearing` are from the near buoy to the far.
    `delay` (s) and `height_ratio` are medians of the matches.
    """

    distance: float
    bearing: float
    compared: int
    matched: int
    events: int
    share: float
    chance: float | None
    delay: float | None
    height_ratio: float | None
    by_sector: tuple[SectorRatio, ...]


def _median(values: Floats) -> float | None:
    return float(np.median(values)) if values.size else None


def _matches(seas: Seas, delay: Floats, near: Seas, shift: np.timedelta64) -> tuple[Flags, Flags, Floats]:
    """Which records have a near record, which of them match it, and its height over theirs."""
    index = nearest_times(near.time + shift, seas.time + np.round(delay).astype("m8[s]"), WITHIN_MINUTES)
    same = np.abs(1 / seas.tp - 1 / near.tp[index]) <= WITHIN_HERTZ + 1e-9
    return index >= 0, (index >= 0) & same, near.hm0[index] / seas.hm0


def _ratios(seas: Seas, ratio: Floats, depths: tuple[float, float | None]) -> tuple[SectorRatio, ...]:
    sectors, (far, near) = sector_of(seas.direction), depths
    return tuple(
        SectorRatio(
            float(SECTOR * sector),
            int(own.sum()),
            float(np.median(ratio[own])),
            near and _median(shoaling(seas.tp[own], far, near)),
        )
        for sector in np.unique(sectors)
        if (own := sectors == sector).sum() >= _FEWEST
    )


def confirm(
    swell: Swell, near: Buoy, places: tuple[Place, Place], depths: tuple[float | None, float | None]
) -> WithNotices[Confirmation]:
    """`places` and `depths` are the far buoy's, then the near one's."""
    (distance, bearing), far_depth = distance_and_bearing(places[1], places[0]), depths[0] or DEEP
    chosen, long = (seas.only(np.isfinite(seas.direction)) for seas in (swell._chosen, swell._long))
    if not chosen.time.size:
        cause = "A swell's travel time needs its direction, and no chosen record has one."
        raise InputError(f"{cause} Leave out --near, or choose more records.")
    split = np.isfinite(near.swell_hm0) & bool(swell.hm0_mean)  # like is compared with like
    hm0, tp = np.where(split, near.swell_hm0, near.hm0), np.where(split, near.swell_tp, near.tp)
    there = Seas(near.time, hm0, tp, near.direction, near.spread).only((hm0 > 0) & (tp > 0))

    def delay(seas: Seas) -> Floats:
        return distance * np.cos(np.radians(seas.direction - bearing)) / group_velocity(seas.tp, far_depth)

    now, delays = np.timedelta64(0, "m"), delay(chosen)
    if not there.time.size or not (found := _matches(chosen, delays, there, now))[0].any():
        raise InputError(
            f"{near.sources[0]} has no wave period at the times of the swell. Give files of the same year."
        )
    (compared, matched, ratio), by_chance = found, _matches(chosen, delays, there, UNRELATED)
    share = float(matched.sum() / compared.sum())
    chance = float(by_chance[1].sum() / by_chance[0].sum()) if by_chance[0].any() else None
    _, all_matched, all_ratios = _matches(long, delay(long), there, now)
    by_sector = _ratios(long.only(all_matched), all_ratios[all_matched], (far_depth, depths[1]))
    counts = int(compared.sum()), int(matched.sum()), np.unique(events_of(chosen.time)[matched]).size
    medians = _median(delays[matched]), _median(ratio[matched])
    notices = []
    if share <= 1.25 * (chance or 0):
        message = (
            f"{100 * share:.0f} % of the swell is found at the near buoy, and {100 * (chance or 0):.0f} % by chance."
        )
        notices.append(Notice("not_confirmed", f"{message} Check the positions. The swell may not reach that buoy."))
    expected = depths[1] and _median(shoaling(chosen.tp[matched], far_depth, depths[1]))
    if expected and medians[1] and abs(medians[1] / expected - 1) > _DIFFERS:
        notices.append(
            Notice(
                "not_shoaling",
                f"The near buoy measures {medians[1]:.2f} times the far buoy's height, but shoaling predicts "
                f"{expected:.2f}. Refraction or sheltering matters here, so the heights at the site may be as far out. "
                "If the near buoy is close to the site, take the cases from its files.",
            )
        )
    return Confirmation(distance, bearing, *counts, share, chance, *medians, by_sector), notices
