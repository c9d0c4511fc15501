"""Writing a netCDF archive, with the variables and attributes that the CF and ACDD conventions ask for.

A flume has no latitude and no longitude, so the file claims none of CF's sampling geometries.
"""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import h5py
import numpy as np

from ...plumbing import Floats, InputError, format_count, join_names
from ...plumbing.files.reading import format_bytes
from ...plumbing.text_table import unique_names
from ...plumbing.version import VERSION
from ..records.columns import find_sensor_row, record_with, sensor_unit
from ..records.record import CONVERTED, Record, time_names
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from ..setup.sensors import Instrument, Probe, Sensor
from ..setup.units import METRES_PER, VOLTS_PER, Unit, parse_unit
from ..storage.amending import rejection_reason
from ..storage.archive import PLAYED, VariableNames, archive_attributes, checksum
from ..storage.run_file import storable_text
from ..wavemaker.signal import Signal
from .anonymous import without_paths

_CONVENTIONS = "CF-1.11, ACDD-1.3"
_STANDARD_NAMES = "CF Standard Name Table v93"
_VALID_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,200}")
_MAX_NAME_CHARACTERS = 60
# No channel's variable may have a name that starts like one of the file's own.
_RESERVED_NAME = re.compile(
    r"(time|elapsed|probe|paddle|raw)_|(time|probe|segment|elevation|x|y|still_water_depth)$|[^a-z]|$"
)
# wavetank states these attributes itself, and all whose names start with its own.
_OWN_ATTRIBUTES = ("conventions", "standard_name_vocabulary", "featuretype", "tank", "simulated", "rejected")
_ACDD_SPELLINGS = {"licence": "license", "creator": "creator_name", "author": "creator_name"}
_NUMERIC_ATTRIBUTE = re.compile(r"geospatial_(lat|lon|vertical)_(min|max)")
# HDF5's own tables take less than this for each variable.
_OVERHEAD_BYTES = 20_000

# CF takes its units from the UDUNITS library, which knows these as they are written, and those under another name.
_UDUNITS = {
    *METRES_PER,
    *VOLTS_PER,
    *("hPa", "kPa", "MPa", "mbar", "dbar", "bar", "psi", "kN", "kg", "mm/s", "cm/s"),
    *("A", "mA", "mV/V", "V/V", "W", "Hz", "s", "ms", "K", "degC", "%", "rpm"),
}
_UDUNITS_SPELLINGS = {"deg": "degree", "°": "degree", "deg/s": "degree s-1", "°C": "degC", "counts": "count"}
_SI_SPELLINGS = {"m³": "m3", "N/m": "N m-1", "N m/m": "N m m-1"}


class ProbeElevation(NamedTuple):
    """A probe's levels (m), and how they were scaled. The `gain` (m/V) is NaN if the probe needed none."""

    probe: Probe
    row: int
    values: Floats
    method: str
    gain: float
    relative_u95: float


class ChannelInSi(NamedTuple):
    """Any other sensor's values in SI units. It was recorded in this `row` of this `part` of the record."""

    instrument: Instrument
    part: Record
    row: int
    values: Floats
    unit: Unit


@dataclass(frozen=True)
class ArchiveContents:
    """All that goes into an archive. The record has its `archive`, and `tank` has the depth that its labels give."""

    record: Record
    tank: Tank
    elevations: Sequence[ProbeElevation]
    channels: Sequence[ChannelInSi]
    played: Signal | None


@dataclass(frozen=True)
class _Variable:
    dimensions: tuple[str, ...]
    values: Any = field(repr=False)
    attributes: dict[str, Any]


def _variable(
    dimensions: tuple[str, ...], values: Any, long_name: str, units: str | None, content: str, **more: Any
) -> _Variable:
    """Return a variable. `content` is one of ACDD's kinds of content, and an attribute that is None is left out."""
    attributes = {"long_name": long_name, "units": units, "coverage_content_type": content, **more}
    return _Variable(dimensions, values, {key: value for key, value in attributes.items() if value is not None})


# Names and units


def _plain_name(name: str, column: int) -> str:
    """Return a channel's name in the letters, digits and underscores that CF allows."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_MAX_NAME_CHARACTERS] or f"column_{column}"


def _name_variables(record: Record) -> dict[Record, VariableNames]:
    """Name the times and the raw channels of each rate, and of each camera."""
    # To CF, a variable named `time` holds dates, and only a run of wavetank's own is known to have any.
    times = [name if record.run else f"elapsed_{name}" for name in time_names(record)]
    times += unique_names("elapsed_time_camera" for _ in record.cameras)
    prefixes = ["raw"] * len(record.parts) + ["raw_camera"] * len(record.cameras)
    names: dict[Record, VariableNames] = {}
    taken: list[str] = []
    for part, time, prefix in zip((*record.parts, *record.cameras), times, prefixes, strict=True):
        wanted = (f"{prefix}_{_plain_name(channel.name, channel.column)}" for channel in part.channels)
        names[part] = VariableNames(time, unique_names(wanted, taken))
        taken += names[part].channels
    return names


def _si_units(unit: Unit) -> str:
    return _SI_SPELLINGS.get(unit.base, unit.base) + ("", " s-1", " s-2")[unit.order]


def _cf_units(recorded: str | None) -> str | None:
    """Return a recorded unit as CF spells it, or None if it is not known."""
    if not recorded or recorded in _UDUNITS:
        return recorded
    if recorded in _UDUNITS_SPELLINGS:
        return _UDUNITS_SPELLINGS[recorded]
    unit = parse_unit(recorded)
    if not unit:
        return None
    return _si_units(unit) if unit.size == 1 else f"{unit.size!r} {_si_units(unit)}"


# Variables


def _time_variable(time: Floats, long_name: str, record: Record) -> dict[str, Any]:
    """Return the values and the attributes of a time axis."""
    if not record.run:
        return {"values": time, "long_name": f"{long_name}, on the record's own clock", "units": "s"}
    started = record.run.started.astimezone(UTC).replace(tzinfo=None)
    return {
        "values": time,
        "long_name": long_name,
        "units": f"seconds since {started.isoformat(sep=' ', timespec='milliseconds')}",
        "standard_name": "time",
        "axis": "T",
        "calendar": "standard",
        "units_metadata": "leap_seconds: none",
        "comment": "The start is from the computer's clock, and the steps are from the device's.",
    }


def _sensor_attributes(sensor: Sensor | None) -> dict[str, Any]:
    """Return what the tank file says of a sensor's kind and position (m)."""
    keys = {"name": "sensor", "kind": "kind", "axis": "direction", "x": "x", "y": "y", "above_bed": "above_bed"}
    return {attribute: getattr(sensor, key, None) for key, attribute in keys.items()}


def _sensors_by_place(record: Record, tank: Tank) -> dict[tuple[Record, int | None], Sensor]:
    """Return the sensors by their part of the record, and their row in it."""
    sensors = {}
    for sensor in tank.sensors:
        part = record_with(sensor, record, tank)
        sensors[part, find_sensor_row(sensor, part, tank)] = sensor
    return sensors


def _recorded_unit(sensor: Sensor | None, part: Record, row: int) -> str | None:
    """Return the unit of a raw column. With a gain, the unit of a [[channel]] is that of the result, and not this."""
    channel = part.channels[row]
    if sensor is None or (isinstance(sensor, Instrument) and (sensor.gain or sensor.points)):
        return channel.unit
    return channel.unit if CONVERTED in part.read_as else sensor_unit(sensor, channel, part)


def _raw_variables(record: Record, tank: Tank, names: Mapping[Record, VariableNames]) -> dict[str, _Variable]:
    sensors = _sensors_by_place(record, tank)
    variables = {}
    for part, (time, channel_names) in names.items():
        axis = _time_variable(part.time, f"time of the samples at {part.rate:.7g} Hz", record)
        if part in record.cameras:
            axis = {"values": part.time, "long_name": "time on the camera's own clock", "units": "s"}
        variables[time] = _variable((time,), content="coordinate", **axis)
        for row, (name, channel) in enumerate(zip(channel_names, part.channels, strict=True)):
            sensor = sensors.get((part, row))
            recorded_unit = _recorded_unit(sensor, part, row)
            units = _cf_units(recorded_unit)
            variables[name] = _variable(
                (time,),
                part.values[row],
                f"{channel.name or f'column {channel.column}'}, as recorded",
                units or "1",
                "physicalMeasurement",
                comment=None if units else "These are the recorded numbers. Any unit that they have is recorded_unit.",
                recorded_unit=recorded_unit or None,
                lag=float(channel.lag),
                **_sensor_attributes(sensor),
            )
    return variables


def _probe_variables(contents: ArchiveContents, time: str) -> dict[str, _Variable]:
    """Return the elevation at all the probes that are in metres, with the position and the scaling of each."""
    elevations = contents.elevations
    if not elevations:
        return {}
    probes = [elevation.probe for elevation in elevations]
    x = [probe.x for probe in probes]
    lags = [contents.record.channels[elevation.row].lag for elevation in elevations]
    labels = "probe_name x y"

    def of_each_probe(
        values: Any, long_name: str, units: str | None, content: str = "coordinate", **keys: str
    ) -> _Variable:
        coordinates = None if content == "coordinate" else labels
        array = np.array(values, float if units else object)
        return _variable(("probe",), array, long_name, units, content, coordinates=coordinates, **keys)

    more = "auxiliaryInformation"
    gains = [elevation.gain for elevation in elevations]
    uncertainties = [elevation.relative_u95 for elevation in elevations]
    return {
        "probe_name": of_each_probe([probe.name for probe in probes], "name of the wave probe", None),
        "x": of_each_probe(x, "distance from the wavemaker, in the direction of the waves", "m"),
        "y": of_each_probe([probe.y for probe in probes], "distance across the tank", "m"),
        "elevation": _variable(
            ("probe", time),
            [elevation.values for elevation in elevations],
            "elevation of the water surface",
            "m",
            "physicalMeasurement",
            standard_name="water_surface_height_above_reference_datum",
            coordinates=labels,
            comment=(
                "The datum is each probe's own zero, which need not be still water. The samples are not cleaned, "
                "and each was taken probe_lag after its time."
            ),
        ),
        "still_water_depth": of_each_probe(
            contents.tank.depth_at(x),
            "still-water depth at the probe",
            "m",
            more,
            standard_name="sea_floor_depth_below_sea_surface",
        ),
        "probe_lag": of_each_probe(lags, "delay of each sample after its listed time", "s", more),
        "probe_gain": of_each_probe(gains, "gain at still water, for a probe in volts", "m V-1", more),
        "probe_gain_u95": of_each_probe(uncertainties, "relative 95 % uncertainty of the gain", "1", more),
        "probe_calibration": of_each_probe([each.method for each in elevations], "source of the gain", None, more),
    }


def _channel_variables(channels: Sequence[ChannelInSi], names: Mapping[Record, VariableNames]) -> dict[str, _Variable]:
    plain = (_plain_name(each.instrument.name, each.part.channels[each.row].column) for each in channels)
    wanted = (f"channel_{name}" if _RESERVED_NAME.match(name.lower()) else name for name in plain)
    variables = {}
    for name, (instrument, part, row, values, unit) in zip(unique_names(wanted), channels, strict=True):
        variables[name] = _variable(
            (names[part].time,),
            values,
            instrument.name,
            _si_units(unit),
            "physicalMeasurement",
            source=f"the variable {names[part].channels[row]}, in SI units",
            lag=float(part.channels[row].lag),
            delay=instrument.delay,
            **_sensor_attributes(instrument),
        )
    return variables


def _played_variables(played: Signal | None, record: Record) -> dict[str, _Variable]:
    if not played:
        return {}
    time = np.arange(played.displacement.shape[1]) / played.rate
    axis = _time_variable(time, "time of the wavemaker's signal", record)
    long_name = "displacement that was sent to each segment of the wavemaker"
    return {
        "time_played": _variable(("time_played",), content="coordinate", **axis),
        PLAYED: _variable(("segment", "time_played"), played.displacement, long_name, "m", "auxiliaryInformation"),
    }


# The attributes of the file


def user_attributes(given: Mapping[str, Any]) -> dict[str, str | float]:
    """Return the attributes that a user gave, under ACDD's names. Raise InputError for one that cannot be stored."""
    attributes: dict[str, str | float] = {}
    for key, value in given.items():
        name = _ACDD_SPELLINGS.get(key.lower(), key)
        if not _VALID_NAME.fullmatch(name):
            raise InputError(f"{key!r} cannot name an attribute. Use letters, digits and _, as in creator_name.")
        if name.lower() in _OWN_ATTRIBUTES or name.lower().startswith("wavetank"):
            raise InputError(f"wavetank writes the attribute {key} itself. Give yours another name.")
        if not _NUMERIC_ATTRIBUTE.fullmatch(name):
            attributes[name] = without_paths(str(value))
            continue
        try:
            attributes[name] = float(value)
        except ValueError:
            raise InputError(f"The attribute {key} is {value!r}. Give a plain number, such as 63.4.") from None
    return attributes


def _iso_time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _time_coverage(record: Record) -> dict[str, str]:
    first = min(part.start for part in record.parts)
    last = max(part.start + (part.samples - 1) / part.rate for part in record.parts)
    coverage = {"duration": f"PT{last - first:.6f}S", "resolution": f"PT{1 / record.rate:.9f}S"}
    if record.run:
        coverage["start"] = _iso_time(record.run.started + timedelta(seconds=first))
        coverage["end"] = _iso_time(record.run.started + timedelta(seconds=last))
    return {f"time_coverage_{key}": value for key, value in coverage.items()}


def _summary(record: Record, tank: Tank) -> str:
    sizes = [
        f"{part.samples / part.rate:.6g} s of {format_count(len(part.channels), 'channel')} at {part.rate:.7g} Hz"
        for part in record.parts
    ]
    water = f", in {tank.depth:g} m of water" if tank.has_depth else ""
    return f"{join_names(sizes)}{water}. The file has the raw samples, their calibration and the set-up."


def _file_attributes(contents: ArchiveContents) -> dict[str, Any]:
    """Return the attributes for other programs. They say only what the record shows, and what the user gave."""
    record = contents.record
    assert record.archive
    original = record.archive.source
    is_simulated = SIMULATED in record.warnings
    now = _iso_time(datetime.now(UTC))
    kinds = [channel.kind for channel in contents.tank.channels if channel.kind]
    measured = ["water surface elevation", *kinds] if contents.tank.probes else kinds
    attributes = {
        "Conventions": _CONVENTIONS,
        "title": f"{'SIMULATED record' if is_simulated else 'Record'} {original}",
        "summary": _summary(record, contents.tank),
        "keywords": ", ".join(dict.fromkeys(["water waves", *measured])),
        "source": "wavetank's simulated flume" if is_simulated else f"the record {original}",
        "history": f"{now} wavetank {VERSION} exported {original}",
        "date_created": now,
        "processing_level": "raw samples, and calibrated values without quality control",
        "standard_name_vocabulary": _STANDARD_NAMES,
        **_time_coverage(record),
        "simulated": np.int32(is_simulated),
        "rejected": rejection_reason(record),
    }
    if record.run:
        attributes |= {"id": record.run.id, "comment": record.run.notes}
    attributes |= record.archive.attributes
    return {key: value for key, value in attributes.items() if value not in (None, "")}


# Writing


def _storable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: storable_text(value) if isinstance(value, str) else value for key, value in attributes.items()}


def _write_variable(file: h5netcdf.File, name: str, variable: _Variable) -> None:
    """Write a variable. A matrix is given as its rows, so that it need not be copied into one array."""
    is_matrix = len(variable.dimensions) == 2
    shape = (len(variable.values), len(variable.values[0])) if is_matrix else variable.values.shape
    for dimension, size in zip(variable.dimensions, shape, strict=True):
        if dimension not in file.dimensions:
            file.dimensions[dimension] = size
    if _is_text(variable):
        stored = file.create_variable(name, variable.dimensions, h5py.string_dtype())
    else:
        may_have_gaps = variable.attributes["coverage_content_type"] != "coordinate"
        dtype = np.result_type(np.float32, *{row.dtype for row in _rows(variable)})  # A profiler's are 32-bit numbers.
        stored = file.create_variable(name, variable.dimensions, dtype, fillvalue=np.nan if may_have_gaps else None)
    for index, values in enumerate(variable.values) if is_matrix else [(slice(None), variable.values)]:
        stored[index] = values
    stored.attrs.update(_storable(variable.attributes))


def _is_text(variable: _Variable) -> bool:
    return "units" not in variable.attributes


def _check_room(variables: Mapping[str, _Variable], path: Path) -> None:
    """Refuse a disk that is too full, because HDF5 can crash on one."""
    values = sum(sum(map(len, _rows(variable))) for variable in variables.values())
    needed = 8 * values + _OVERHEAD_BYTES * len(variables)
    if shutil.disk_usage(path.absolute().parent).free < 1.01 * needed:
        raise InputError(f"The netCDF file needs {format_bytes(needed)}, and its disk has less. Free some space.")


def _rows(variable: _Variable) -> Sequence[Floats]:
    return variable.values if len(variable.dimensions) == 2 else [variable.values]


def write_netcdf(contents: ArchiveContents, path: Path) -> None:
    """Write a new archive. Nobody else knows the file's name yet, so it needs no lock."""
    record = contents.record
    names = _name_variables(record)
    variables = {
        **_probe_variables(contents, names[record].time),
        **_channel_variables(contents.channels, names),
        **_raw_variables(record, contents.tank, names),
        **_played_variables(contents.played, record),
    }
    checksums = {
        name: checksum(_rows(variable))
        for name, variable in variables.items()
        if not (_is_text(variable) or variable.dimensions == (name,))
    }
    _check_room(variables, path)
    with h5netcdf.File(path, "w", locking=False) as file:
        file.attrs.update(_storable(_file_attributes(contents) | archive_attributes(record, names, checksums)))
        for name, variable in sorted(variables.items(), key=lambda item: item[1].dimensions != (item[0],)):
            _write_variable(file, name, variable)
