"""All the files of one buoy as one series of sea states."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np

from ...plumbing import Floats, Indices, InputError, Notice, format_count, join_names, require_positive
from ...plumbing.files.paths import PathLike, expand_wildcards
from .ndbc import BuoyTable, Times, read_blocks
from .spectra import sea_states, wind_at_ten

# Most of NDBC's buoys have their anemometer from 4 to 5 m above the sea.
USUAL_ANEMOMETER = 5.0
# In minutes. One measurement is stamped up to the first apart in different files; a wind holds for the second.
_SAME_MEASUREMENT, _SAME_WIND = 14, 60
_STATION = re.compile(r"(?i)(\d{5}|[a-z]{3}[a-z\d]\d)(?:[hwdijk]?[1-9abc]?(?:19|20)\d\d|\.)")


@dataclass(frozen=True)
class Buoy:
    """A value for each `time` (UTC), or NaN. Directions are where the waves come from, clockwise from north.

    `wind` is at 10 m. `te`, `spread` and the two parts of the sea are known only from spectra.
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


_COLUMNS = [each.name for each in fields(Buoy)][3:]


def nearest_times(times: Times, wanted: Times, minutes: float) -> Indices:
    """For each of `wanted`, the index of the nearest of the sorted `times`; -1 if none is within `minutes`."""
    if not times.size:
        return np.full(wanted.size, -1)
    after = np.searchsorted(times, wanted).clip(0, times.size - 1)
    before = (after - 1).clip(0)
    index = np.where(np.abs(times[after] - wanted) < np.abs(times[before] - wanted), after, before)
    return np.where(np.abs(times[index] - wanted) / np.timedelta64(1, "m") <= minutes, index, -1)


def _picked(values: Floats, index: Indices) -> Floats:
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[index]


def _winds(blocks: Sequence[BuoyTable], anemometer: float) -> tuple[Times, Floats]:
    own = [block for block in blocks if "WSPD" in block.columns]
    time = np.concatenate([np.empty(0, "M8[m]"), *(block.time for block in own)])
    speed = np.concatenate([[], *(block.columns["WSPD"] for block in own)])
    time, first = np.unique(time[known := np.isfinite(speed)], return_index=True)
    return time, wind_at_ten(speed[known][first], anemometer)


def _beside(density: BuoyTable, kind: str, blocks: Sequence[BuoyTable]) -> Floats:
    """The directions or r that belong to these spectra."""
    found = np.full_like(density.bands, np.nan)
    for block in blocks:
        if block.kind == kind and block.frequency.shape == density.frequency.shape:
            order = np.argsort(block.time)
            own = _picked(block.bands[order], nearest_times(block.time[order], density.time, _SAME_MEASUREMENT))
            found = np.where(np.isnan(found), own, found)
    return found


def _states(block: BuoyTable, blocks: Sequence[BuoyTable], wind: Floats) -> dict[str, Floats]:
    if block.kind == "density":
        if block.frequency.size < 3 or not (np.diff(block.frequency, prepend=0) > 0).all():
            raise InputError("The frequencies of a buoy's spectra do not rise from band to band. Download it again.")
        directions = (_beside(block, kind, blocks) for kind in ("alpha1", "r1"))
        return sea_states(block.frequency, block.bands, *directions, wind)  # type: ignore[call-arg]
    names = {"WVHT": "hm0", "DPD": "tp", "MWD": "direction", "SwH": "swell_hm0", "SwP": "swell_tp"}
    names |= {"WWH": "wind_sea_hm0", "WWP": "wind_sea_tp", "SwD": "swell_direction"}
    own = {name: block.columns[key] for key, name in names.items() if key in block.columns}
    return own | {name: np.where(value > 0, value, np.nan) for name, value in own.items() if name.endswith("tp")}


def _joined(parts: Sequence[tuple[Times, dict[str, Floats]]]) -> tuple[Times, dict[str, Floats], int]:
    """In order of time; and how many rows repeat a time. Of those, the first that has waves is kept."""
    time = np.concatenate([own for own, _ in parts])
    columns = {
        name: np.concatenate([values.get(name, np.full(own.size, np.nan)) for own, values in parts])
        for name in _COLUMNS
    }
    order = np.lexsort((np.isnan(columns["hm0"]), time))
    kept = order[np.concatenate([[True], np.diff(time[order]) > np.timedelta64(0, "m")])]
    return time[kept], {name: values[kept] for name, values in columns.items()}, time.size - kept.size


def _merged(
    better: tuple[Times, dict[str, Floats]], other: tuple[Times, dict[str, Floats]]
) -> tuple[Times, dict[str, Floats]]:
    """A measurement that is in both counts once, and takes from the `other` only what the `better` lacks."""
    (time, columns), (other_time, others) = better, other
    theirs = np.flatnonzero(np.isfinite(others["hm0"]))
    mine = np.full(theirs.size, -1)
    for key in ("hm0", "tp"):  # a realtime file gives a measurement twice, and once without its period
        rows = np.flatnonzero(np.isfinite(columns[key]))
        twin = np.append(rows, -1)[nearest_times(time[rows], other_time[theirs], _SAME_MEASUREMENT)]
        mine = np.where(twin >= 0, twin, mine)
    mine, theirs = mine[mine >= 0], theirs[mine >= 0]
    filled, rest = ({name: own.copy() for name, own in each.items()} for each in (columns, others))
    for name, own in filled.items():
        own[mine], rest[name][theirs] = np.where(np.isnan(own[mine]), others[name][theirs], own[mine]), np.nan
    return _joined([(time, filled), (other_time, rest)])[:2]


def _check_one_station(paths: Sequence[Path]) -> None:
    stations = sorted({named[1].lower() for path in paths if (named := _STATION.match(path.name))})
    if len(stations) > 1:
        raise InputError(
            f"By their names, these files are from the stations {join_names(stations)}. Give the files of one buoy, and "
            "those of a second buoy after --near."
        )


def read_buoy(files: PathLike | Iterable[PathLike], *, anemometer: float | None = None) -> Buoy:
    """From NDBC's standard or spectral files of one station. `anemometer` is its height above the sea, in metres."""
    given = [files] if isinstance(files, str | os.PathLike) else files
    paths = list(dict.fromkeys(map(Path, expand_wildcards(map(str, given)))))
    _check_one_station(paths)
    read, names = [read_blocks(path) for path in paths], join_names(paths, most=4)
    blocks, notices = [b for own, _ in read for b in own], [notice for _, own in read for notice in own]
    height = USUAL_ANEMOMETER if anemometer is None else float(require_positive("anemometer's height", anemometer))
    wind_time, wind = _winds(blocks, max(height, 0.1))
    series, repeated = [], 0
    for kind in ("density", "standard", "summary"):
        parts = []
        for block in (block for block in blocks if block.kind == kind):
            own_wind = _picked(wind, nearest_times(wind_time, block.time, _SAME_WIND))
            parts.append((block.time, _states(block, blocks, own_wind) | {"wind": own_wind}))
        if parts:
            time, columns, again = _joined(parts)
            series, repeated = [_merged(series[0], (time, columns)) if series else (time, columns)], repeated + again
    if not series or not np.isfinite(series[0][1]["hm0"]).any():
        only_directions = blocks and not series
        remedy = "Give the file of spectral density too." if only_directions else "Try another year or station."
        raise InputError(f"{names}: no row has a wave height. {remedy}")
    time, columns = series[0]
    columns |= {name: np.where(own <= 360, own % 360, np.nan) for name, own in columns.items() if "direction" in name}
    if repeated:
        message = (
            f"{names}: in {format_count(repeated, 'row')}, the time is that of another row. Each time counts once."
        )
        notices.append(Notice("repeated_times", message))
    if anemometer is None and wind.size:
        message = (
            f"The wind is taken to be measured {USUAL_ANEMOMETER:g} m above the sea. Give the station's own height"
        )
        notices.append(Notice("anemometer_assumed", f"{message} with --anemometer."))
    return Buoy(tuple(map(str, paths)), tuple(notices), time, **columns)
