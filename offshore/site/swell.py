"""Telling swell from wind sea, and choosing the swell that is of interest. After Rivera Camacho (2022)."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Flags, Floats, Indices, InputError, Notice, WithNotices
from ...plumbing.json_documents import NOT_IN_JSON
from ...theory.waves.dispersion import GRAVITY, wavelength
from ...theory.waves.regime import MAX_SECOND_ORDER_HEIGHT_RATIO, MAX_STOKES_URSELL, breaking_height, ursell_number
from ..buoys.buoy import Buoy
from ..buoys.ndbc import Times
from ..buoys.spectra import STEEPNESS, steepness_class
from .options import SiteOptions

SECTORS, SECTOR = 16, 22.5
# The depth (m) of a buoy whose depth is not known: deep water for any swell.
DEEP = 4000.0
# A longer gap between two records begins a new event.
EVENT_GAP = np.timedelta64(6, "h")


@dataclass(frozen=True)
class Seas:
    """Some of a buoy's records. Where there is a spectrum, the values of a swell are those of its own part."""

    time: Times
    hm0: Floats
    tp: Floats
    direction: Floats
    spread: Floats

    def only(self, which: Flags) -> "Seas":
        """The records that are flagged."""
        return Seas(*(values[which] for values in vars(self).values()))


@dataclass(frozen=True)
class Swell:
    """Counts of records, each within the one before: with a `period`, `swell`, `long`, `in_sector`, and `chosen`.

    `by_month` counts the swell in each month and in 16 sectors, clockwise from north. `steepness` counts NDBC's
    classes. `hm0_mean` is that of the swell's part of all spectra.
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
    _long: Seas = field(repr=False, metadata=NOT_IN_JSON)
    _chosen: Seas = field(repr=False, metadata=NOT_IN_JSON)


def wind_frequency(wind: Floats, fetch: float | None = None) -> Floats:
    """The lowest peak (Hz) that is put down to a `wind` (m/s at 10 m): waves as fast as it, or those of its `fetch`."""
    wind = np.maximum(wind, 1e-3)
    as_fast = GRAVITY / (2 * np.pi * wind)
    return np.minimum(as_fast, 3.5 * GRAVITY / wind * (GRAVITY * fetch / wind**2) ** (-1 / 3)) if fetch else as_fast


def sector_of(direction: Floats) -> Indices:
    """From 0 for north, to 15."""
    return np.floor(direction / SECTOR + 0.5).astype(int) % SECTORS


def events_of(time: Times) -> Indices:
    """The number of each record's event. They are in order of time."""
    return np.cumsum(np.diff(time, prepend=time[:1]) > EVENT_GAP, dtype=np.intp)


def _by_month(seas: Seas) -> Indices:
    seas = seas.only(np.isfinite(seas.direction))
    cells = seas.time.astype("M8[M]").astype(int) % 12 * SECTORS + sector_of(seas.direction)
    return np.bincount(cells, minlength=12 * SECTORS).reshape(12, SECTORS)


def _is_gentle(seas: Seas, depth: float) -> Flags:
    """Whether linear or second-order theory describes a wave of this height and period."""
    low = seas.hm0 <= MAX_SECOND_ORDER_HEIGHT_RATIO * breaking_height(seas.tp, depth)
    return low & (ursell_number(seas.hm0, wavelength(seas.tp, depth), depth) <= MAX_STOKES_URSELL)


def _swell_of(buoy: Buoy, fetch: float | None) -> WithNotices[tuple[Seas, str]]:
    """The records in which swell dominates, and how they were told."""
    split = np.isfinite(buoy.swell_hm0)
    tp, hm0 = np.where(split, buoy.swell_tp, buoy.tp), np.where(split, buoy.swell_hm0, buoy.hm0)
    is_the_peak = np.abs(buoy.tp / tp - 1) < 0.1  # a standard file has only the direction at the peak
    direction = np.where(np.isnan(buoy.swell_direction) & is_the_peak, buoy.direction, buoy.swell_direction)
    is_swell = np.where(split, buoy.swell_hm0 >= buoy.wind_sea_hm0, ~(1 / tp > wind_frequency(buoy.wind, fetch)))
    seas = Seas(buoy.time, hm0, tp, direction, buoy.swell_spread).only(is_swell & (hm0 > 0) & (tp > 0))
    plain = ~split & np.isfinite(buoy.hm0)
    ways = {
        "told from wind sea by the steepness of each spectrum (Gilhousen and Hervey, 2001)": split,
        "told from wind sea by the peak period against the wind (Rivera Camacho, 2022)": plain & np.isfinite(buoy.wind),
        "not told from wind sea where there is no wind and no spectrum": plain & np.isnan(buoy.wind),
    }
    effects = {
        "The spectra alone divide swell from wind sea there, which is less sure": np.isfinite(buoy.te),
        "Wind sea cannot be told from swell there, so only the period and the direction choose": plain,
    }
    notices = [
        Notice("no_wind", f"{count} records with waves have no wind. {effect}. Add the standard file if it has wind.")
        for effect, where in effects.items()
        if (count := int((where & np.isnan(buoy.wind)).sum())) > 0.01 * np.isfinite(buoy.hm0).sum()
    ]
    return (seas, "; ".join(way for way, where in ways.items() if where.any())), notices


def _sector(buoy: Buoy, long: Seas, choices: SiteOptions) -> WithNotices[tuple[float | None, Flags]]:
    """Its centre, by default the commonest direction of the long swell; and which of those records are in it."""
    known, everything = np.isfinite(long.direction), np.ones(long.time.size, bool)
    if not np.isfinite(buoy.direction).any():
        cause = "The buoy's files have no wave directions."
        remedy = "Add its file of directions (d or .swdir) if there is one, or use another buoy."
        if choices.sector is not None:
            raise InputError(f"{cause} Leave out --sector. {remedy}")
        return (None, everything), [Notice("no_directions", f"{cause} Swell from all directions is counted. {remedy}")]
    if choices.half_width == 180 or choices.all_seas or not known.any():
        return (None, everything), []
    commonest = SECTOR * np.bincount(sector_of(long.direction[known])).argmax()
    centre = float(next(each for each in (choices.sector, choices.towards, commonest) if each is not None))
    message = f"{(~known).sum()} of the {known.size} records of long swell have no direction, and are left out."
    within = np.abs((long.direction - centre + 180) % 360 - 180) <= choices.half_width
    return (centre, within), [Notice("no_directions", message)] * bool((~known).mean() > 0.01)


def find_swell(buoy: Buoy, choices: SiteOptions, depth: float | None) -> WithNotices[Swell]:
    """`depth` is the buoy's."""
    (swell, method), notices = _swell_of(buoy, choices.fetch)
    every = Seas(buoy.time, buoy.hm0, buoy.tp, buoy.direction, buoy.spread).only((buoy.hm0 > 0) & (buoy.tp > 0))
    long = every if choices.all_seas else swell.only(swell.tp > choices.longer_than)
    (sector, within), more = _sector(buoy, long, choices)
    chosen = long.only(within)
    chosen = chosen if choices.steep or choices.all_seas else chosen.only(_is_gentle(chosen, depth or DEEP))
    by_month, split = _by_month(swell), np.isfinite(buoy.swell_hm0)
    classes = steepness_class(buoy.hm0, np.where(split, buoy.tp, np.nan), buoy.swell_hm0 >= buoy.wind_sea_hm0)
    if not chosen.time.size:
        remedy = "Lower --longer-than, widen --half-width, or give --all-seas."
        more.append(Notice("no_swell", f"No record has such a swell, so there are no cases. {remedy}"))
    if left_out := int(within.sum()) - chosen.time.size:
        message = f"{left_out} records are too steep for second-order theory, and are left out. They may be the"
        more.append(Notice("steep_left_out", f"{message} highest seas. To keep them, give --steep."))
    found = Swell(
        method,
        with_period=int((np.isfinite(buoy.hm0) & ((buoy.tp > 0) | (buoy.swell_tp > 0))).sum()),
        swell=swell.time.size,
        long=long.time.size,
        in_sector=int(within.sum()),
        chosen=chosen.time.size,
        events=np.unique(events_of(chosen.time)).size,
        sector=sector,
        main_direction=float(SECTOR * by_month.sum(axis=0).argmax()) if by_month.any() else None,
        by_month=by_month if by_month.any() else None,
        steepness={name: int((classes == n).sum()) for n, name in enumerate(STEEPNESS)}
        if (classes >= 0).any()
        else None,
        hm0_mean=float(buoy.swell_hm0[split].mean()) if split.any() else None,
        _long=long,
        _chosen=chosen,
    )
    return found, notices + more
