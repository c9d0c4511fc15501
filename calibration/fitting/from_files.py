"""Fitting a calibration to files: a typed table, one still-water record for each level, or one staircase record."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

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
from ...tank.records.columns import find_probe_rows, sensor_unit
from ...tank.records.run_log import SIMULATED
from ...tank.setup.tank_file import as_tank
from ...tank.setup.units import METRES_PER, VOLTS_PER, name_key, unit_symbol
from ..model import Calibration, probe_notice
from .fit import fit_calibration
from .steady_levels import find_plateaus

_LEVEL_COLUMN_NAMES = ("level", "levels", "waterlevel", "elevation", "nivel", "niveau", "pegel")
_NON_PROBE_COLUMN_NAMES = ("temperature", "temp", "time", "index", "row", "point", "step", "#")
# A still-water record gets a warning if its standard deviation is above this fraction of the calibration's span.
_MAX_UNSTEADY_FRACTION = 0.01
# Levels that span more than this many water depths are in another unit than the user said.
_MAX_SPAN_IN_DEPTHS = 3


@dataclass(eq=False)
class _LevelReadings:
    """The `levels` (m) and each probe's `volts` at them, with what else the files say."""

    method: str
    levels: Floats
    volts: dict[str, Floats]
    warnings: list[Notice] = field(default_factory=list)
    time: datetime | None = None
    inputs: dict[str, str | None] = field(default_factory=dict)


class _VoltColumn(NamedTuple):
    """A probe's row in `Record.values`, and the size of that row's unit in volts."""

    row: int
    volts_per_unit: float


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
    """Fit a calibration to a table of readings, or to recordings at known levels.

    Parameters
    ----------
    paths : str, Path or list of them
        Without `levels`, one table that has a column `level` and a column of volts for each probe. With `levels`,
        either one still-water record for each level, or one staircase record that holds all the levels in turn.
    unit : str, optional
        The unit of the levels, such as `cm`. It is required unless the header of a table gives it.
    levels : sequence of float, optional
        The levels of the records, in `unit` and in the order of recording.
    probes : sequence of str, optional
        The probes to calibrate. The default is all that are in volts.
    tank : Tank, str or Path, optional
        A tank or its file, which says which columns of a record are probes.
    rate : float, optional
        The sampling rate (Hz), if the records give none.
    **options
        Further arguments of `fit_calibration`, such as `degree`.

    Returns
    -------
    Calibration
        The curves and their warnings.

    Examples
    --------
    >>> _ = Path("table.csv").write_text("level [cm],A,B\\n0,0.5,4.0\\n5,1.5,2.0\\n10,2.5,0.0\\n")
    >>> {name: round(curve.gain, 6) for name, curve in fit_files("table.csv").probes.items()}
    {'A': 0.05, 'B': -0.025}
    """
    files = record_paths(paths)
    tank = None if tank is None else as_tank(tank)
    if levels is not None:
        levels_m = np.array(levels, float) * level_unit_in_metres(unit, "The levels have")
        readings = _read_records(files, levels_m, tank, probes, rate)
    elif len(files) == 1:
        readings = _read_table(files[0], unit, probes)
    else:
        raise InputError("Give only one table. For still-water records, give the level of each with --levels.")
    options["time"] = options.get("time") or readings.time
    try:
        calibration = fit_calibration(readings.levels, readings.volts, **options)
    except InputError as error:
        raise InputError(f"{join_names(files, most=2)}: {error}") from None

    warnings = [notice for notice in readings.warnings if notice != SIMULATED]
    span = np.nanmax(readings.levels) - np.nanmin(readings.levels)
    if tank and span > _MAX_SPAN_IN_DEPTHS * tank.depth:
        message = f"The levels span {span:g} m, but the water depth is {tank.depth:g} m. Check their unit."
        warnings.append(Notice("too_high", message))
    curves = {
        name: curve.model_copy(update={"input": readings.inputs.get(name)})
        for name, curve in calibration.probes.items()
    }
    changes = {
        "method": readings.method,
        "simulated": SIMULATED in readings.warnings,
        "warnings": (*warnings, *calibration.warnings),
        "probes": curves,
    }
    return calibration.model_copy(update=changes)


def level_unit_in_metres(unit: str | None, subject: str, remedy: str = "") -> float:
    """Return the size of the levels' unit, which is never guessed. `subject` starts a message: "The levels have"."""
    if not unit:
        raise InputError(f"{subject} no unit. Give it with --unit m, cm or mm{remedy}.")
    symbol = unit_symbol(unit)
    if symbol not in METRES_PER:
        raise InputError(f"{subject} the unit {unit!r}, which is not a length. Use one of {join_names(METRES_PER)}.")
    return METRES_PER[symbol]


def select_probes(names: Sequence[str], wanted: Sequence[str] | None, source: str) -> list[str]:
    """Return the `wanted` names as the source spells them, or all of its `names` if none is wanted."""
    if not wanted:
        return list(names)
    name_by_key = {name_key(name): name for name in names}
    missing = [name for name in wanted if name_key(name) not in name_by_key]
    if missing:
        raise InputError(f"{source} has no probe {join_names(missing)}. Its probes are {join_names(names)}.")
    return list(dict.fromkeys(name_by_key[name_key(name)] for name in wanted))


def _check_probe_names(channels: Sequence[Channel], source: str) -> None:
    if not channels:
        raise InputError(f"{source}: there is no column of volts. Add one for each probe, after the levels.")
    keys = [name_key(channel.name) for channel in channels]
    ambiguous = [channel.column for channel, key in zip(channels, keys, strict=True) if not key or keys.count(key) > 1]
    if ambiguous:
        cause = f"{source}, column {join_names(ambiguous)}: each probe needs a unique name."
        raise InputError(f"{cause} Add names in a header.")


# A typed table


def _find_level_column(channels: Sequence[Channel], path: Path) -> int:
    for index, channel in enumerate(channels):
        if name_key(channel.name).split("_")[0] in _LEVEL_COLUMN_NAMES:
            return index
    raise InputError(
        f"{path}: no column of numbers is named level. A table has a row for each reading, "
        "under a header such as `level [cm],A,B`. For a recording, give the recorded levels with --levels."
    )


def _level_column_in_metres(channel: Channel, unit: str | None, path: Path) -> float:
    """Return the size of the unit that the header or the user gives. A header may also have the form `level_cm`."""
    header_unit = channel.unit or unit_symbol(channel.name.rpartition("_")[2])
    if unit and header_unit and unit_symbol(unit) != header_unit:
        cause = f"{path}: the header gives the levels in {header_unit}, but --unit says {unit}."
        raise InputError(f"{cause} Correct one of them.")
    return level_unit_in_metres(unit or header_unit, f"{path}: the levels have", ", or in the header: level [cm]")


def _read_table(path: Path, unit: str | None, probes: Sequence[str] | None) -> _LevelReadings:
    if is_run_file(path):
        raise InputError(f"{path} is a recording, not a table. Give the levels that were recorded with --levels.")
    table = parse_table(read_bytes(path), str(path), ReadOptions(wanted=frozenset(_LEVEL_COLUMN_NAMES)), typed=True)
    table = mask_fill_values(table, ())
    level_index = _find_level_column(table.channels, path)
    levels = table.values[level_index] * _level_column_in_metres(table.channels[level_index], unit, path)

    # The probes follow the levels, and earlier columns are row numbers or the like, unless the levels come last.
    are_levels_last = level_index == len(table.channels) - 1
    probe_columns = slice(level_index) if are_levels_last else slice(level_index + 1, None)
    warnings = list(table.warnings)
    volts_by_channel = {}
    for channel, values in zip(table.channels[probe_columns], table.values[probe_columns], strict=True):
        column_unit = channel.unit or "V"
        if column_unit in VOLTS_PER and name_key(channel.name) not in _NON_PROBE_COLUMN_NAMES:
            volts_by_channel[channel] = values * VOLTS_PER[column_unit]
        else:
            message = f"{path}, column {channel.column}: {channel.name} is not in volts, so it is not used."
            warnings.append(Notice("column_unused", message))
    _check_probe_names(list(volts_by_channel), str(path))
    volts = {}
    for channel, values in volts_by_channel.items():
        name = channel.aliases[0] if channel.aliases else channel.name
        volts[name] = values
    selected = {name: volts[name] for name in select_probes(list(volts), probes, str(path))}
    return _LevelReadings(f"the table {path.name}", levels, selected, warnings)


# Records


def _find_volt_columns(record: Record, tank: Tank | None, probes: Sequence[str] | None) -> dict[str, _VoltColumn]:
    """Return the column of each wanted probe that is in volts. Without a tank, every column is a probe."""
    if tank:
        candidates = [
            (probe.name, row, sensor_unit(probe, record.channels[row], record) or "V")
            for probe, row in find_probe_rows(record, tank).items()
        ]
    else:
        # A column without a name gets the name that it has in a tank file from `init --from`.
        channels = [replace(channel, name=channel.name or f"probe {channel.column}") for channel in record.channels]
        _check_probe_names(channels, record.source)
        candidates = [(channel.name, row, channel.unit or "V") for row, channel in enumerate(channels)]
    columns = {name: _VoltColumn(row, VOLTS_PER[unit]) for name, row, unit in candidates if unit in VOLTS_PER}
    if not columns:
        raise InputError(f"{record.source} has no probe in volts. Check the probes' names and units in the tank file.")
    return {name: columns[name] for name in select_probes(list(columns), probes, record.source)}


def _read_staircase(record: Record, columns: dict[str, _VoltColumn], levels: Floats) -> _LevelReadings:
    levels = levels[np.diff(levels, prepend=np.inf) != 0]  # A level that is listed twice in a row is one plateau.
    if levels.size < 2:
        raise InputError(
            f"{record.source}: only one level is given, but a gain needs at least two. "
            "List all the levels with --levels."
        )
    means = short_time_means(record)
    interval = max(round(AVERAGING_SECONDS * record.rate), 1) / record.rate
    volts = {}
    for name, column in columns.items():
        plateaus = find_plateaus(means[column.row] * column.volts_per_unit, interval, levels)
        if len(plateaus) != levels.size:
            shown = format_count(len(plateaus), "steady level")
            if plateaus:
                details = (f"{plateau.volts:.3f} V at {record.start + plateau.start:.0f} s" for plateau in plateaus)
                shown += f" ({join_names(details, most=30)})"
            raise InputError(
                f"{record.source}: probe {name} shows {shown}, but {levels.size} are given. List every level that was "
                "held for over 3 s, in order, including the first and last. With --probes, name only probes that moved."
            )
        volts[name] = np.array([plateau.volts for plateau in plateaus])
    return _LevelReadings(f"the staircase {Path(record.source).name}", levels, volts)


def _read_still_water(records: list[Record], columns: list[dict[str, _VoltColumn]], levels: Floats) -> _LevelReadings:
    """Read one level from each record. `columns` gives the probes' columns in each record."""
    if len(records) != levels.size:
        raise InputError(f"{len(records)} records need one level each, in order, but --levels has {levels.size}.")
    means_by_record = [short_time_means(record) for record in records]
    volts = {}
    warnings = []
    for name in columns[0]:
        signals = []
        for means, record_columns in zip(means_by_record, columns, strict=True):
            signal = means[record_columns[name].row] * record_columns[name].volts_per_unit
            signals.append(signal[np.isfinite(signal)])
        volts[name] = np.array([signal.mean() if signal.size else np.nan for signal in signals])
        span = np.nanmax(volts[name], initial=-np.inf) - np.nanmin(volts[name], initial=np.inf)
        unsteady_files = [
            record.source
            for record, signal in zip(records, signals, strict=True)
            if not signal.size or signal.std() > _MAX_UNSTEADY_FRACTION * span
        ]
        if unsteady_files:
            text = f"is not steady in {join_names(unsteady_files)}. Record again in still water."
            warnings.append(probe_notice("unsteady_point", name, text))
    return _LevelReadings(f"{len(records)} still-water records", levels, volts, warnings)


def _read_records(
    paths: list[Path], levels: Floats, tank: Tank | None, probes: Sequence[str] | None, rate: float | None
) -> _LevelReadings:
    records = [read_with_hints(path, hints_from_tank(tank, rate)) for path in paths]
    tank = tank or embedded_tank(records[0])
    first_columns = _find_volt_columns(records[0], tank, probes)
    if len(records) == 1:
        readings = _read_staircase(records[0], first_columns, levels)
    else:
        other_columns = [_find_volt_columns(record, tank, list(first_columns)) for record in records[1:]]
        readings = _read_still_water(records, [first_columns, *other_columns], levels)
    readings.warnings += dict.fromkeys(notice for record in records for notice in record.warnings)
    readings.inputs = {name: records[0].channels[column.row].input for name, column in first_columns.items()}
    readings.time = max((record.run.ended for record in records if record.run), default=None)
    return readings
