"""Finding a swell again at a buoy that is nearer to the site (after Rivera Camacho, 2022).

Swell from the direction θ reaches the near buoy after D cos(θ - β)/cg. D and β are the distance and the bearing from
the near buoy to the far one, and cg is the group velocity at the far one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, InputError, Notice, WithNotices
from ...theory.waves.dispersion import group_velocity
from ...theory.waves.linear import shoaling
from ..buoys.buoy import Buoy, nearest_times
from ..buoys.ndbc import SECTOR_DEGREES
from .seabed_cut import Position, distance_and_bearing
from .swell import DEEP_WATER_DEPTH, SeaRecords, Swell, event_numbers, sector_index

# A record at the near buoy is the same swell if its time and its peak frequency are this close.
MAX_ARRIVAL_ERROR_MINUTES = 30
MAX_PEAK_DIFFERENCE_HZ = 0.01
# Records that are this far apart in time match only by chance.
CHANCE_SHIFT = np.timedelta64(7, "D")
# The swell counts as confirmed if it matches more than this many times as often as by chance.
_MIN_MATCHES_OVER_CHANCE = 1.25
# A sector with fewer matches gives no ratio of heights.
_MIN_MATCHES_IN_SECTOR = 10
# There is a warning if the ratio of the heights differs from that by shoaling by more than this fraction.
_SHOALING_TOLERANCE = 0.1


class BuoyStation(NamedTuple):
    """The position of a buoy, and its water depth (m) if that is known."""

    position: Position
    depth: float | None


@dataclass(frozen=True)
class SectorRatio:
    """The median height at the near buoy over that at the far one, for `count` records of long swell in one sector."""

    direction: float
    count: int
    measured: float
    by_shoaling: float | None


@dataclass(frozen=True)
class Confirmation:
    """How much of the chosen swell is found at the near buoy.

    Attributes
    ----------
    distance, bearing
        From the near buoy to the far one (m, and degrees clockwise from north).
    compared
        Number of chosen records for which the near buoy has a record at the time of arrival.
    matched, events
        Number of those that have the same peak there, and number of the events that they belong to.
    share, chance
        Fraction of the compared records that match, and the same fraction with the near buoy shifted by a week.
    delay, height_ratio
        Medians over the matches, of the travel time (s) and of the near height over the far one.
    by_sector
        The ratio of the heights for each sector.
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


class _RecordMatches(NamedTuple):
    """For each far record: whether it has a near record, whether that has the same peak, and the ratio of heights."""

    is_compared: Flags
    is_matched: Flags
    height_ratio: Floats

    def share(self) -> float | None:
        """Return the fraction of the compared records that match, or None if none is compared."""
        return float(self.is_matched.sum() / self.is_compared.sum()) if self.is_compared.any() else None


def _median(values: Floats) -> float | None:
    return float(np.median(values)) if values.size else None


def _match_records(far: SeaRecords, delay: Floats, near: SeaRecords, *, by_chance: bool = False) -> _RecordMatches:
    """Look for each far record at the near buoy, after its `delay` (s)."""
    near_time = near.time + CHANCE_SHIFT if by_chance else near.time
    index = nearest_times(near_time, far.time + np.round(delay).astype("m8[s]"), MAX_ARRIVAL_ERROR_MINUTES)
    is_compared = index >= 0
    has_same_peak = np.abs(1 / far.tp - 1 / near.tp[index]) <= MAX_PEAK_DIFFERENCE_HZ + 1e-9
    return _RecordMatches(is_compared, is_compared & has_same_peak, near.hm0[index] / far.hm0)


def _near_records(near: Buoy, swell: Swell) -> SeaRecords:
    """Return the near buoy's records. They are the swell's own part only if the far buoy's records are so too."""
    use_swell_part = np.isfinite(near.swell_hm0) & bool(swell.hm0_mean)
    hm0 = np.where(use_swell_part, near.swell_hm0, near.hm0)
    tp = np.where(use_swell_part, near.swell_tp, near.tp)
    return SeaRecords(near.time, hm0, tp, near.direction, near.spread).with_waves()


def _shoaling_ratio(tp: Floats, far_depth: float, near_depth: float | None) -> float | None:
    """Return the median ratio of the heights that shoaling predicts for these periods (s)."""
    return _median(shoaling(tp, far_depth, near_depth)) if near_depth else None


def _ratios_by_sector(
    far: SeaRecords, matches: _RecordMatches, far_depth: float, near_depth: float | None
) -> tuple[SectorRatio, ...]:
    sectors = sector_index(far.direction)
    ratios = []
    for sector in np.unique(sectors):
        in_sector = matches.is_matched & (sectors == sector)
        if in_sector.sum() >= _MIN_MATCHES_IN_SECTOR:
            ratio = SectorRatio(
                direction=float(SECTOR_DEGREES * sector),
                count=int(in_sector.sum()),
                measured=float(np.median(matches.height_ratio[in_sector])),
                by_shoaling=_shoaling_ratio(far.tp[in_sector], far_depth, near_depth),
            )
            ratios.append(ratio)
    return tuple(ratios)


def _confirmation_notices(result: Confirmation, by_shoaling: float | None) -> list[Notice]:
    notices = []
    chance = result.chance or 0
    if result.share <= _MIN_MATCHES_OVER_CHANCE * chance:
        message = (
            f"{100 * result.share:.0f} % of the swell is found at the near buoy, and {100 * chance:.0f} % by chance. "
            "Check the positions. The swell may not reach that buoy."
        )
        notices.append(Notice("not_confirmed", message))
    if by_shoaling and result.height_ratio and abs(result.height_ratio / by_shoaling - 1) > _SHOALING_TOLERANCE:
        message = (
            f"The near buoy measures {result.height_ratio:.2f} times the far buoy's height, but shoaling predicts "
            f"{by_shoaling:.2f}. Refraction or sheltering matters here, so the heights at the site may be as far out. "
            "If the near buoy is close to the site, take the cases from its files."
        )
        notices.append(Notice("not_shoaling", message))
    return notices


def confirm_swell(
    swell: Swell, near_buoy: Buoy, far_station: BuoyStation, near_station: BuoyStation
) -> WithNotices[Confirmation]:
    """Look for the chosen swell of the far buoy in the records of the near one."""
    chosen = swell.chosen_records.with_direction()
    if not chosen.count:
        raise InputError(
            "A swell's travel time needs its direction, and no chosen record has one. Leave out --near, or choose more "
            "records."
        )
    distance, bearing = distance_and_bearing(near_station.position, far_station.position)
    far_depth = far_station.depth or DEEP_WATER_DEPTH

    def travel_time(records: SeaRecords) -> Floats:
        return distance * np.cos(np.radians(records.direction - bearing)) / group_velocity(records.tp, far_depth)

    near = _near_records(near_buoy, swell)
    delay = travel_time(chosen)
    matches = _match_records(chosen, delay, near) if near.count else None
    if not matches or not matches.is_compared.any():
        raise InputError(
            f"{near_buoy.sources[0]} has no wave period at the times of the swell. Give files of the same year."
        )
    long_swell = swell.long_records.with_direction()
    long_matches = _match_records(long_swell, travel_time(long_swell), near)
    is_matched = matches.is_matched
    result = Confirmation(
        distance=distance,
        bearing=bearing,
        compared=int(matches.is_compared.sum()),
        matched=int(is_matched.sum()),
        events=np.unique(event_numbers(chosen.time)[is_matched]).size,
        share=matches.share() or 0.0,
        chance=_match_records(chosen, delay, near, by_chance=True).share(),
        delay=_median(delay[is_matched]),
        height_ratio=_median(matches.height_ratio[is_matched]),
        by_sector=_ratios_by_sector(long_swell, long_matches, far_depth, near_station.depth),
    )
    return result, _confirmation_notices(result, _shoaling_ratio(chosen.tp[is_matched], far_depth, near_station.depth))
