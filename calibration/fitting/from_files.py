"""Levels and volts from files: a typed table, a still-water record for each level, or one staircase."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, Notice, format_count, join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...tank import Channel, Record, Tank
from ...tank.acquisition.calm import AVERAGING_SECONDS, short_time_means
from ...tank.io.opening import embedded_tank, hints_from_tank
from ...tank.io.reading import is_run_file, read_with_hints, record_paths
from ...tank.readers.fill_values import mask_fill_values
from ...tank.readers.formats import parse_table
from ...tank.readers.table import ReadOptions
from ...tank.records.columns import find_sensor_row, sensor_unit
from ...tank.records.run_log import SIMULATED
from ...tank.setup.tank_file import as_tank
from ...tank.setup.units import METRES_PER, VOLTS_PER, name_key, unit_symbol
from ..model import Calibration
from .fit import fit_calibration
from .steady_levels import find_plateaus

_LEVEL_NAMES = ("level", "levels", "waterlevel", "elevation", "nivel", "niveau", "pegel")
_NOT_PROBES = ("temperature", "temp", "time", "index", "row", "point", "step", "#")
# A still-water record that moves by more than this share of the calibration's span is warned of.
UNSTEADY = 0.01
# Levels that span more than this many depths are in another unit than was said.
MOST_DEPTHS = 3


@dataclass(eq=False)
class _Readings:
    method: str
    levels: Floats
    volts: dict[str, Floats]
    warnings: list[Notice] = field(default_factory=list)
    time: datetime | None = None
    inputs: dict[str, str | None] = field(default_factory=dict)


def level_unit_in_metres(unit: str | None, what: str, remedy: str = "") -> float:
    """The size of the levels' unit, which is never guessed."""
    if not unit:
        raise InputError(f"{what} no unit. Give it with --unit m, cm or mm{remedy}.")
    if (known := unit_symbol(unit)) not in METRES_PER:
        raise InputError(f"{what} the unit {unit!r}, which is not a length. Use one of {join_names(METRES_PER)}.")
    return METRES_PER[known]


def select_probes(names: Sequence[str], wanted: Sequence[str] | None, source: str) -> list[str]:
    """Those of the names that are wanted, as the source spells them; all, if none is named."""
    by_key = {name_key(name): name for name in names}
    if missing := [name for name in wanted or () if name_key(name) not in by_key]:
        raise InputError(f"{source} has no probe {join_names(missing)}. Its probes are {join_names(names)}.")
    return list(dict.fromkeys(by_key[name_key(name)] for name in wanted)) if wanted else list(names)


def _check_names(channels: Sequence[Channel], source: str) -> None:
    keys = [name_key(channel.name) for channel in channels]
    if odd := [c.column for c, key in zip(channels, keys, strict=True) if not key or keys.count(key) > 1]:
        raise InputError(f"{source}, column {join_names(odd)}: each probe needs a unique name. Add names in a header.")
    if not channels:
        raise InputError(f"{source}: there is no column of volts. Add one for each probe, after the levels.")


def _from_table(path: Path, unit: str | None, probes: Sequence[str] | None) -> _Readings:
    if is_run_file(path):
        raise InputError(f"{path} is a recording, not a table. Give the levels that were recorded with --levels.")
    table = mask_fill_values(
        parse_table(read_bytes(path), str(path), ReadOptions(wanted=frozenset(_LEVEL_NAMES)), typed=True), ()
    )
    at = next((i for i, c in enumerate(table.channels) if name_key(c.name).split("_")[0] in _LEVEL_NAMES), None)
    if at is None:
        raise InputError(
            f"{path}: no column of numbers is named level. A table has a row for each reading, "
            "under a header such as `level [cm],A,B`. For a recording, give the recorded levels with --levels."
        )
    level = table.channels[at]
    own = level.unit or unit_symbol(level.name.rpartition("_")[2])
    if unit and own and unit_symbol(unit) != own:
        raise InputError(f"{path}: the header gives the levels in {own}, but --unit says {unit}. Correct one of them.")
    levels = table.values[at] * level_unit_in_metres(
        unit or own, f"{path}: the levels have", ", or in the header: level [cm]"
    )
    warnings, columns = list(table.warnings), {}
    # The probes follow the levels; what comes before is a row's number or the like, unless the levels come last.
    probes_at = slice(at + 1, None) if table.channels[at + 1 :] else slice(at)
    for channel, values in zip(table.channels[probes_at], table.values[probes_at], strict=True):
        if (channel.unit or "V") in VOLTS_PER and name_key(channel.name) not in _NOT_PROBES:
            columns[channel] = values * VOLTS_PER[channel.unit or "V"]
        else:
            message = f"{path}, column {channel.column}: {channel.name} is not in volts, so it is not used."
            warnings.append(Notice("column_unused", message))
    _check_names(list(columns), str(path))
    volts = {next(iter(channel.aliases), channel.name): values for channel, values in columns.items()}
    volts = {name: volts[name] for name in select_probes(list(volts), probes, str(path))}
    return _Readings(f"the table {path.name}", levels, volts, warnings)


def _probe_rows(record: Record, tank: Tank | None, probes: Sequence[str] | None) -> dict[str, tuple[int, float]]:
    """By name: the row of each probe that is in volts, and the volts in its unit."""
    if tank:
        rows = {probe: row for probe in tank.probes if (row := find_sensor_row(probe, record, tank)) is not None}
        units = {p.name: (row, sensor_unit(p, record.channels[row], record) or "V") for p, row in rows.items()}
    else:
        # A column without a name is called as in the tank file that `init --from` drafts.
        channels = [replace(channel, name=channel.name or f"probe {channel.column}") for channel in record.channels]
        _check_names(channels, record.source)
        units = {channel.name: (row, channel.unit or "V") for row, channel in enumerate(channels)}
    in_volts = {name: (row, VOLTS_PER[unit]) for name, (row, unit) in units.items() if unit in VOLTS_PER}
    if not in_volts:
        raise InputError(f"{record.source} has no probe in volts. Check the probes' names and units in the tank file.")
    return {name: in_volts[name] for name in select_probes(list(in_volts), probes, record.source)}


def _staircase(record: Record, rows: dict[str, tuple[int, float]], levels: Floats) -> _Readings:
    levels, means = levels[np.diff(levels, prepend=np.inf) != 0], short_time_means(record)
    if levels.size < 2:
        raise InputError(
            f"{record.source}: only one level is given, but a gain needs at least two. "
            "List all the levels with --levels."
        )
    volts, seconds = {}, max(round(AVERAGING_SECONDS * record.rate), 1) / record.rate
    for name, (row, scale) in rows.items():
        found = find_plateaus(means[row] * scale, seconds, levels)
        if len(found) != levels.size:
            where = join_names((f"{each.volts:.3f} V at {record.start + each.start:.0f} s" for each in found), most=30)
            held = format_count(len(found), "steady level") + (f" ({where})" if found else "")
            raise InputError(
                f"{record.source}: probe {name} shows {held}, but {levels.size} are given. List every level that was "
                "held for over 3 s, in order, including the first and last. With --probes, name only probes that moved."
            )
        volts[name] = np.array([each.volts for each in found])
    return _Readings(f"the staircase {Path(record.source).name}", levels, volts)


def _still_water(records: list[Record], rows: list[dict[str, tuple[int, float]]], levels: Floats) -> _Readings:
    if len(records) != levels.size:
        raise InputError(f"{len(records)} records need one level each, in order, but --levels has {levels.size}.")
    volts, warnings = {}, []
    for name in rows[0]:
        series = [
            short_time_means(record)[own[name][0]] * own[name][1] for record, own in zip(records, rows, strict=True)
        ]
        series = [each[np.isfinite(each)] for each in series]
        volts[name] = np.array([each.mean() if each.size else np.nan for each in series])
        span = np.nanmax(volts[name], initial=-np.inf) - np.nanmin(volts[name], initial=np.inf)
        unsteady = [not each.size or each.std() > UNSTEADY * span for each in series]
        if moving := [record.source for record, moves in zip(records, unsteady, strict=True) if moves]:
            message = f"Probe {name} is not steady in {join_names(moving)}. Record again in still water."
            warnings.append(Notice("unsteady_point", message))
    return _Readings(f"{len(records)} still-water records", levels, volts, warnings)


def _from_records(
    paths: list[Path], levels: Floats, tank: Tank | None, probes: Sequence[str] | None, rate: float | None
) -> _Readings:
    records = [read_with_hints(path, hints_from_tank(tank, rate)) for path in paths]
    tank = tank or embedded_tank(records[0])
    first = _probe_rows(records[0], tank, probes)
    rows = [first, *(_probe_rows(record, tank, list(first)) for record in records[1:])]
    readings = _staircase(records[0], first, levels) if len(records) == 1 else _still_water(records, rows, levels)
    readings.warnings += dict.fromkeys(notice for record in records for notice in record.warnings)
    readings.inputs = {name: records[0].channels[row].input for name, (row, _) in first.items()}
    readings.time = max((record.run.ended for record in records if record.run), default=None)
    return readings


def fit_files(
    paths: PathLike | Sequence[PathLike],
    *,
    unit: str | None = None,
    levels: Sequence[float] | None = None,
    probes: Sequence[str] | None = None,
    tank: Tank | PathLike | None = None,
    rate: float | None = None,
    **options: Any,
) -> Calibration:
    """Fit a table; or, with `levels`, one staircase record or a still-water record for each level.

    `unit` is that of the levels. `tank` says which columns are probes. `options` are those of `fit_calibration`.
    """
    files = record_paths(paths)
    tank = None if tank is None else as_tank(tank)
    if levels is not None:
        read = _from_records(
            files, np.array(levels, float) * level_unit_in_metres(unit, "The levels have"), tank, probes, rate
        )
    elif len(files) == 1:
        read = _from_table(files[0], unit, probes)
    else:
        raise InputError("Give only one table. For still-water records, give the level of each with --levels.")
    options["time"] = options.get("time") or read.time
    try:
        fitted = fit_calibration(read.levels, read.volts, **options)
    except InputError as error:
        raise InputError(f"{join_names(files, most=2)}: {error}") from None
    if tank and (span := np.nanmax(read.levels) - np.nanmin(read.levels)) > MOST_DEPTHS * tank.depth:
        message = f"The levels span {span:g} m, but the water depth is {tank.depth:g} m. Check their unit."
        read.warnings.append(Notice("too_high", message))
    changes = {
        "method": read.method,
        "simulated": SIMULATED in read.warnings,
        "warnings": (*(notice for notice in read.warnings if notice != SIMULATED), *fitted.warnings),
        "probes": {name: c.model_copy(update={"input": read.inputs.get(name)}) for name, c in fitted.probes.items()},
    }
    return fitted.model_copy(update=changes)
