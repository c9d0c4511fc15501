"""Telling swell from wind sea, and choosing the swell that is of interest (after Rivera Camacho, 2022).

The records pass four tests in turn. Swell must dominate the sea. Its period must be long. It must come from one sector.
And it must be gentle enough for second-order theory.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Flags, Floats, Indices, InputError, Notice, WithNotices
from ...plumbing.json_documents import NOT_IN_JSON
from ...theory.waves.dispersion import GRAVITY, wavelength
from ...theory.waves.regime import MAX_SECOND_ORDER_HEIGHT_RATIO, MAX_STOKES_URSELL, breaking_height, ursell_number
from ..buoys.buoy import Buoy
from ..buoys.ndbc import COMPASS, SECTOR_DEGREES, Times
from ..buoys.spectra import STEEPNESS, steepness_class
from .options import SiteOptions

SECTOR_COUNT = len(COMPASS)
# A buoy whose depth is not known is given this one (m), which is deep water for any swell.
DEEP_WATER_DEPTH = 4000.0
# A longer gap between two records begins a new event.
MAX_GAP_IN_EVENT = np.timedelta64(6, "h")
# There is a warning if more than this fraction of the records lack a wind or a direction.
_MAX_MISSING_FRACTION = 0.01


@dataclass(frozen=True)
class SeaRecords:
    """Some records of a buoy, in its units. Where there is a spectrum, a swell has the values of its own part."""

    time: Times
    hm0: Floats
    tp: Floats
    direction: Floats
    spread: Floats

    @property
    def count(self) -> int:
        """Return the number of records."""
        return self.time.size

    def select(self, which: Flags) -> Self:
        """Return the records that are flagged."""
        return type(self)(**{name: values[which] for name, values in vars(self).items()})

    def with_waves(self) -> Self:
        """Return the records that have a height and a period."""
        return self.select((self.hm0 > 0) & (self.tp > 0))

    def with_direction(self) -> Self:
        """Return the records that have a direction."""
        return self.select(np.isfinite(self.direction))


@dataclass(frozen=True)
class Swell:
    """The swell in the records of a buoy.

    Attributes
    ----------
    method
        How swell was told from wind sea.
    with_period, swell, long, in_sector, chosen
        Numbers of records that have a period, and that are left after each of the four tests.
    events
        Number of events that the chosen records belong to.
    sector, main_direction
        Centres of the chosen sector and of the commonest one (degrees).
    by_month
        Number of swell records in each month (rows) and in each of 16 sectors, clockwise from north.
    steepness
        Number of records in each of NDBC's classes of steepness.
    hm0_mean
        Mean height of the swell's part of all spectra (m).
    long_records, chosen_records
        The records that are left after the second test and after the last.
    """

    method: str
    with_period: int
    swell: int
    long: int
    in_sector: int
    chosen: int
    events: int
    sector: float | None
    main_direction: float | None
    by_month: Indices | None
    steepness: dict[str, int] | None
    hm0_mean: float | None
    long_records: SeaRecords = field(repr=False, metadata=NOT_IN_JSON)
    chosen_records: SeaRecords = field(repr=False, metadata=NOT_IN_JSON)


def wind_frequency(wind: Floats, fetch: float | None = None) -> Floats:
    """Return the lowest peak frequency (Hz) that is put down to a `wind` U (m/s at 10 m).

    Waves that are as fast as the wind have the frequency g/(2πU). Over a `fetch` F (m), the wind raises a peak at
    3.5 (g/U)(gF/U²)^(-1/3) (Hasselmann and others, 1973). The lower of the two counts.
    """
    wind = np.maximum(wind, 1e-3)
    as_fast_as_wind = GRAVITY / (2 * np.pi * wind)
    if not fetch:
        return as_fast_as_wind
    fetch_limited = 3.5 * GRAVITY / wind * (GRAVITY * fetch / wind**2) ** (-1 / 3)
    return np.minimum(as_fast_as_wind, fetch_limited)


def sector_index(direction: Floats) -> Indices:
    """Return the sector of each direction (degrees), from 0 for north to 15."""
    return np.floor(direction / SECTOR_DEGREES + 0.5).astype(int) % SECTOR_COUNT


def event_numbers(time: Times) -> Indices:
    """Return the number of the event that each record belongs to. The records are in order of time."""
    return np.cumsum(np.diff(time, prepend=time[:1]) > MAX_GAP_IN_EVENT, dtype=np.intp)


def _swell_records(buoy: Buoy, fetch: float | None) -> SeaRecords:
    """Return the records in which swell dominates. With no spectrum and no wind, every record counts as swell."""
    is_split = np.isfinite(buoy.swell_hm0)
    hm0 = np.where(is_split, buoy.swell_hm0, buoy.hm0)
    tp = np.where(is_split, buoy.swell_tp, buoy.tp)
    # A standard file has only the direction at the peak of the whole sea.
    swell_is_the_peak = np.abs(buoy.tp / tp - 1) < 0.1
    direction = np.where(np.isnan(buoy.swell_direction) & swell_is_the_peak, buoy.direction, buoy.swell_direction)
    is_raised_by_wind = 1 / tp > wind_frequency(buoy.wind, fetch)
    is_swell = np.where(is_split, buoy.swell_hm0 >= buoy.wind_sea_hm0, ~is_raised_by_wind)
    return SeaRecords(buoy.time, hm0, tp, direction, buoy.swell_spread).select(is_swell).with_waves()


def _describe_method(buoy: Buoy) -> WithNotices[str]:
    """Say how swell was told from wind sea, and warn of records that have no wind."""
    is_split = np.isfinite(buoy.swell_hm0)
    has_waves = np.isfinite(buoy.hm0)
    has_wind = np.isfinite(buoy.wind)
    is_whole = has_waves & ~is_split
    methods = {
        "told from wind sea by the steepness of each spectrum (Gilhousen and Hervey, 2001)": is_split,
        "told from wind sea by the peak period against the wind (Rivera Camacho, 2022)": is_whole & has_wind,
        "not told from wind sea where there is no wind and no spectrum": is_whole & ~has_wind,
    }
    effects_of_no_wind = {
        "The spectra alone divide swell from wind sea there, which is less sure": np.isfinite(buoy.te),
        "Wind sea cannot be told from swell there, so only the period and the direction choose": is_whole,
    }
    notices = []
    for effect, applies in effects_of_no_wind.items():
        count = int((applies & ~has_wind).sum())
        if count > _MAX_MISSING_FRACTION * has_waves.sum():
            message = f"{count} records with waves have no wind. {effect}. Add the standard file if it has wind."
            notices.append(Notice("no_wind", message))
    return "; ".join(method for method, applies in methods.items() if applies.any()), notices


def _choose_sector(buoy: Buoy, long_swell: SeaRecords, options: SiteOptions) -> WithNotices[float | None]:
    """Return the centre of the sector (degrees), or None for all directions. The default is the commonest."""
    if not np.isfinite(buoy.direction).any():
        cause = "The buoy's files have no wave directions."
        remedy = "Add its file of directions (d or .swdir) if there is one, or use another buoy."
        if options.sector is not None:
            raise InputError(f"{cause} Leave out --sector. {remedy}")
        return None, [Notice("no_directions", f"{cause} Swell from all directions is counted. {remedy}")]
    directions = long_swell.with_direction().direction
    if options.half_width == 180 or options.all_seas or not directions.size:
        return None, []
    notices = []
    missing = long_swell.count - directions.size
    if missing / long_swell.count > _MAX_MISSING_FRACTION:
        message = f"{missing} of the {long_swell.count} records of long swell have no direction, and are left out."
        notices.append(Notice("no_directions", message))
    commonest = SECTOR_DEGREES * np.bincount(sector_index(directions)).argmax()
    centre = next(each for each in (options.sector, options.towards, commonest) if each is not None)
    return float(centre), notices


def _is_gentle(records: SeaRecords, depth: float) -> Flags:
    """Say whether linear or second-order theory describes a wave with the height and the period of each record."""
    is_low = records.hm0 <= MAX_SECOND_ORDER_HEIGHT_RATIO * breaking_height(records.tp, depth)
    return is_low & (ursell_number(records.hm0, wavelength(records.tp, depth), depth) <= MAX_STOKES_URSELL)


def _count_by_month(records: SeaRecords) -> Indices | None:
    """Count the records in each month and sector, or return None if none of them has a direction."""
    records = records.with_direction()
    if not records.count:
        return None
    month = records.time.astype("M8[M]").astype(int) % 12
    cells = month * SECTOR_COUNT + sector_index(records.direction)
    return np.bincount(cells, minlength=12 * SECTOR_COUNT).reshape(12, SECTOR_COUNT)


def _count_by_steepness(buoy: Buoy) -> dict[str, int] | None:
    """Count the records in each class of steepness. Only those that are split into swell and wind sea have a class."""
    tp = np.where(np.isfinite(buoy.swell_hm0), buoy.tp, np.nan)
    classes = steepness_class(buoy.hm0, tp, buoy.swell_hm0 >= buoy.wind_sea_hm0)
    if np.isnan(classes).all():
        return None
    return {name: int((classes == index).sum()) for index, name in enumerate(STEEPNESS)}


def find_swell(buoy: Buoy, options: SiteOptions, buoy_depth: float | None) -> WithNotices[Swell]:
    """Choose the records of interest, and count how many pass each test."""
    method, notices = _describe_method(buoy)
    swell = _swell_records(buoy, options.fetch)
    if options.all_seas:
        long_swell = SeaRecords(buoy.time, buoy.hm0, buoy.tp, buoy.direction, buoy.spread).with_waves()
    else:
        long_swell = swell.select(swell.tp > options.longer_than)

    sector, sector_notices = _choose_sector(buoy, long_swell, options)
    notices += sector_notices
    in_sector = long_swell
    if sector is not None:
        angle_from_centre = np.abs((long_swell.direction - sector + 180) % 360 - 180)
        in_sector = long_swell.select(angle_from_centre <= options.half_width)

    chosen = in_sector
    if not (options.steep or options.all_seas):
        chosen = in_sector.select(_is_gentle(in_sector, buoy_depth or DEEP_WATER_DEPTH))
    if not chosen.count:
        message = (
            "No record has such a swell, so there are no cases. Lower --longer-than, widen --half-width, or give "
            "--all-seas."
        )
        notices.append(Notice("no_swell", message))
    if chosen.count < in_sector.count:
        message = (
            f"{in_sector.count - chosen.count} records are too steep for second-order theory, and are left out. They "
            "may be the highest seas. To keep them, give --steep."
        )
        notices.append(Notice("steep_left_out", message))

    by_month = _count_by_month(swell)
    has_period = np.isfinite(buoy.hm0) & ((buoy.tp > 0) | (buoy.swell_tp > 0))
    swell_heights = buoy.swell_hm0[np.isfinite(buoy.swell_hm0)]
    result = Swell(
        method=method,
        with_period=int(has_period.sum()),
        swell=swell.count,
        long=long_swell.count,
        in_sector=in_sector.count,
        chosen=chosen.count,
        events=np.unique(event_numbers(chosen.time)).size,
        sector=sector,
        main_direction=None if by_month is None else float(SECTOR_DEGREES * by_month.sum(axis=0).argmax()),
        by_month=by_month,
        steepness=_count_by_steepness(buoy),
        hm0_mean=float(swell_heights.mean()) if swell_heights.size else None,
        long_records=long_swell,
        chosen_records=chosen,
    )
    return result, notices
