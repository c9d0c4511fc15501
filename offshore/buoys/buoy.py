"""Joining all the files of one buoy into one series of sea states."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, Indices, InputError, Notice, format_count, join_names, require_positive
from ...plumbing.files.paths import PathLike, expand_wildcards
from .ndbc import BuoyTable, Times, read_buoy_tables
from .spectra import spectral_sea_states, wind_at_ten_metres

# Most of NDBC's buoys have their anemometer from 4 to 5 m above the sea.
DEFAULT_ANEMOMETER_HEIGHT = 5.0
# Different files stamp one measurement up to this far apart.
_SAME_MEASUREMENT_MINUTES = 14
# A measured wind is used for the waves up to this long before and after it.
_SAME_WIND_MINUTES = 60
_STATION_IN_NAME = re.compile(r"(?i)(\d{5}|[a-z]{3}[a-z\d]\d)(?:[hwdijk]?[1-9abc]?(?:(?:19|20)\d\d|9999)|\.)")
# The kinds of table that have waves are listed from the best to the worst.
_KINDS_WITH_WAVES = ("density", "standard", "summary")
_OUR_COLUMN_NAMES = {
    "WVHT": "hm0",
    "DPD": "tp",
    "MWD": "direction",
    "SwH": "swell_hm0",
    "SwP": "swell_tp",
    "SwD": "swell_direction",
    "WWH": "wind_sea_hm0",
    "WWP": "wind_sea_tp",
}


@dataclass(frozen=True)
class Buoy:
    """The sea states that one buoy measured. Each array has a value for each time, or NaN.

    Attributes
    ----------
    sources
        The files that were read.
    warnings
        What was left out or assumed.
    time
        Time of each record (UTC), in rising order.
    hm0, tp, te
        Significant height (m), peak period (s) and energy period (s). Te is known only from spectra.
    direction, spread
        Direction that the waves at the peak come from, clockwise from north, and their spread (degrees).
    wind
        Wind speed at 10 m above the sea (m/s).
    swell_hm0, swell_tp, swell_direction, swell_spread, wind_sea_hm0, wind_sea_tp
        The same for the two parts of the sea. They are known from spectra, and partly from NDBC's summary file.
    """

    sources: tuple[str, ...]
    warnings: tuple[Notice, ...]
    time: Times = field(repr=False)
    hm0: Floats = field(repr=False)
    tp: Floats = field(repr=False)
    te: Floats = field(repr=False)
    direction: Floats = field(repr=False)
    spread: Floats = field(repr=False)
    wind: Floats = field(repr=False)
    swell_hm0: Floats = field(repr=False)
    swell_tp: Floats = field(repr=False)
    swell_direction: Floats = field(repr=False)
    swell_spread: Floats = field(repr=False)
    wind_sea_hm0: Floats = field(repr=False)
    wind_sea_tp: Floats = field(repr=False)


_COLUMNS = [column.name for column in fields(Buoy) if column.name not in ("sources", "warnings", "time")]


class _BuoyRows(NamedTuple):
    """Some rows of a buoy, with some or all of its columns."""

    time: Times
    columns: dict[str, Floats]


def nearest_times(times: Times, wanted: Times, minutes: float) -> Indices:
    """Return for each wanted time the index of the nearest of the sorted `times`, or -1 if none is within `minutes`."""
    if not times.size:
        return np.full(wanted.size, -1)
    after = np.searchsorted(times, wanted).clip(0, times.size - 1)
    before = (after - 1).clip(0)
    index = np.where(np.abs(times[after] - wanted) < np.abs(times[before] - wanted), after, before)
    minutes_apart = np.abs(times[index] - wanted) / np.timedelta64(1, "m")
    return np.where(minutes_apart <= minutes, index, -1)


def _take_or_nan(values: Floats, index: Indices) -> Floats:
    """Return these rows of `values`, with NaN for the index -1."""
    nan_row = np.full((1, *values.shape[1:]), np.nan)
    return np.concatenate([values, nan_row])[index]


def _measured_winds(tables: Sequence[BuoyTable], anemometer: float) -> tuple[Times, Floats]:
    """Return the distinct times at which the wind was measured, and its speed at 10 m."""
    with_wind = [table for table in tables if "WSPD" in table.columns]
    time = np.concatenate([np.empty(0, "M8[m]"), *(table.time for table in with_wind)])
    speed = np.concatenate([np.empty(0), *(table.columns["WSPD"] for table in with_wind)])
    is_measured = np.isfinite(speed)
    distinct_times, first = np.unique(time[is_measured], return_index=True)
    return distinct_times, wind_at_ten_metres(speed[is_measured][first], anemometer)


def _matching_bands(density: BuoyTable, kind: str, tables: Sequence[BuoyTable]) -> Floats:
    """Return the directions or the r that belong to these spectra, with NaN where there are none."""
    bands = np.full_like(density.bands, np.nan)
    for table in tables:
        if table.kind == kind and table.frequency.shape == density.frequency.shape:
            order = np.argsort(table.time)
            rows = nearest_times(table.time[order], density.time, _SAME_MEASUREMENT_MINUTES)
            bands = np.where(np.isnan(bands), _take_or_nan(table.bands[order], rows), bands)
    return bands


def _sea_states(table: BuoyTable, tables: Sequence[BuoyTable], wind: Floats) -> dict[str, Floats]:
    """Return the columns that one table gives. Spectra take their directions from the other `tables`."""
    if table.kind == "density":
        if table.frequency.size < 3 or not (np.diff(table.frequency, prepend=0) > 0).all():
            raise InputError("The frequencies of a buoy's spectra do not rise from band to band. Download it again.")
        alpha1 = _matching_bands(table, "alpha1", tables)
        r1 = _matching_bands(table, "r1", tables)
        return spectral_sea_states(table.frequency, table.bands, alpha1, r1, wind)
    columns = {}
    for ndbc_name, name in _OUR_COLUMN_NAMES.items():
        if ndbc_name in table.columns:
            values = table.columns[ndbc_name]
            # A period of zero means that there is none.
            columns[name] = np.where(values > 0, values, np.nan) if name.endswith("tp") else values
    return columns


def _concatenate(parts: Sequence[_BuoyRows]) -> _BuoyRows:
    """Return all rows in order of time, with all columns. Of rows with one time, the first that has waves is kept."""
    time = np.concatenate([part.time for part in parts])
    columns = {}
    for name in _COLUMNS:
        columns[name] = np.concatenate([part.columns.get(name, np.full(part.time.size, np.nan)) for part in parts])
    order = np.lexsort((np.isnan(columns["hm0"]), time))
    is_new_time = np.concatenate([[True], np.diff(time[order]) > np.timedelta64(0, "m")])
    kept = order[is_new_time]
    return _BuoyRows(time[kept], {name: values[kept] for name, values in columns.items()})


def _merge(better: _BuoyRows, other: _BuoyRows) -> _BuoyRows:
    """Join two series. A measurement in both counts once, and takes from the `other` only what the `better` lacks."""
    other_rows = np.flatnonzero(np.isfinite(other.columns["hm0"]))
    twins = np.full(other_rows.size, -1)
    # A realtime file gives a measurement twice, and once without its period. The row with the period is preferred.
    for name in ("hm0", "tp"):
        candidates = np.flatnonzero(np.isfinite(better.columns[name]))
        nearest = nearest_times(better.time[candidates], other.time[other_rows], _SAME_MEASUREMENT_MINUTES)
        twins[nearest >= 0] = candidates[nearest[nearest >= 0]]
    other_rows = other_rows[twins >= 0]
    twins = twins[twins >= 0]

    completed = {name: values.copy() for name, values in better.columns.items()}
    remainder = {name: values.copy() for name, values in other.columns.items()}
    for name, values in completed.items():
        values[twins] = np.where(np.isnan(values[twins]), other.columns[name][other_rows], values[twins])
        remainder[name][other_rows] = np.nan
    return _concatenate([_BuoyRows(better.time, completed), _BuoyRows(other.time, remainder)])


def _join_tables(tables: Sequence[BuoyTable], wind_time: Times, wind_speed: Floats) -> tuple[_BuoyRows | None, int]:
    """Return the series of all tables with waves, and how many rows repeat a time in tables of their own kind."""
    joined = None
    repeated_count = 0
    for kind in _KINDS_WITH_WAVES:
        parts = []
        for table in tables:
            if table.kind == kind:
                wind = _take_or_nan(wind_speed, nearest_times(wind_time, table.time, _SAME_WIND_MINUTES))
                parts.append(_BuoyRows(table.time, _sea_states(table, tables, wind) | {"wind": wind}))
        if parts:
            rows = _concatenate(parts)
            repeated_count += sum(part.time.size for part in parts) - rows.time.size
            joined = _merge(joined, rows) if joined else rows
    return joined, repeated_count


def _check_one_station(paths: Sequence[Path]) -> None:
    matches = (_STATION_IN_NAME.match(path.name) for path in paths)
    stations = sorted({match[1].lower() for match in matches if match})
    if len(stations) > 1:
        raise InputError(
            f"By their names, these files are from the stations {join_names(stations)}. Give the files of one buoy, "
            "and those of a second buoy after --near."
        )


def read_buoy(files: PathLike | Iterable[PathLike], *, anemometer: float | None = None) -> Buoy:
    r"""Read the files of one wave buoy of the National Data Buoy Center (NDBC).

    Parameters
    ----------
    files : path or iterable of paths
        Standard meteorological files and spectral files of one station, as text or as netCDF. They may be of any years,
        and packed with gzip or zip. A name may have wildcards.
    anemometer : float, optional
        Height of the buoy's anemometer above the sea (m). Without it, 5 m is taken, with a warning.

    Returns
    -------
    Buoy
        One row for each `time` (UTC), with `hm0` (m), `tp` and `te` (s), `direction` (degrees from north, where the
        waves come from) and `wind` (m/s at 10 m). What was not measured is NaN. A measurement that is in several files
        counts once, and a spectrum takes precedence.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wavetank.offshore import read_buoy
    >>> lines = ["#YY MM DD hh mm WVHT DPD MWD", "2020 01 01 00 00 1.2 12.5 270", "2020 01 01 01 00 99.0 99.0 999"]
    >>> _ = Path("buoy.txt").write_text("\n".join(lines))
    >>> read_buoy("buoy.txt").hm0.tolist()
    [1.2, nan]
    """
    names = [files] if isinstance(files, str | os.PathLike) else files
    paths = list(dict.fromkeys(map(Path, expand_wildcards(map(str, names)))))
    _check_one_station(paths)
    tables = []
    notices = []
    for path in paths:
        file_tables, file_notices = read_buoy_tables(path)
        tables += file_tables
        notices += file_notices

    height = DEFAULT_ANEMOMETER_HEIGHT
    if anemometer is not None:
        height = max(float(require_positive("anemometer's height", anemometer)), 0.1)
    wind_time, wind_speed = _measured_winds(tables, height)
    rows, repeated_count = _join_tables(tables, wind_time, wind_speed)
    sources = join_names(paths, most=4)
    if not rows or not np.isfinite(rows.columns["hm0"]).any():
        has_only_directions = tables and not rows
        remedy = "Give the file of spectral density too." if has_only_directions else "Try another year or station."
        raise InputError(f"{sources}: no row has a wave height. {remedy}")
    columns = dict(rows.columns)
    for name in ("direction", "swell_direction"):
        columns[name] = np.where(columns[name] <= 360, columns[name] % 360, np.nan)

    if repeated_count:
        message = (
            f"{sources}: in {format_count(repeated_count, 'row')}, the time is that of another row. "
            "Each time counts once."
        )
        notices.append(Notice("repeated_times", message))
    if anemometer is None and wind_speed.size:
        message = (
            f"The wind is taken to be measured {DEFAULT_ANEMOMETER_HEIGHT:g} m above the sea. Give the station's own "
            "height with --anemometer."
        )
        notices.append(Notice("anemometer_assumed", message))
    return Buoy(tuple(map(str, paths)), tuple(notices), rows.time, **columns)
