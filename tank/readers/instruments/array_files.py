"""Reading velocimeters and profilers from files of arrays: dolfyn's netCDF, and a Nortek Signature's MATLAB export."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....plumbing import Floats, Indices, InputError
from ...records.record import Channel, Meter
from ..guards import BadContentError
from ..named_arrays import ONE_SECOND
from ..table import SampleTable
from ..timing.time_of_day import DAY_S
from .bursts import Column, place_samples, rate_from_times

# A profiler's sample with less correlation than this is missing. Nortek's limit is in per cent, and RDI's in counts.
_MIN_CORRELATION = {"Nortek": 50, "RDI": 64}
_SENSOR_UNITS = {"pressure": "dbar", "heading": "deg", "pitch": "deg", "roll": "deg"}
_DOLFYN_AXES = {"beam": "beam", "earth": "earth", "enu": "earth", "principal": "earth"}
# These beams lean towards +x, -x, +y and -y.
_NORTEK_BEAMS = (1, 3, 4, 2)
_RDI_BEAMS = (1, 2, 3, 4)
# MATLAB counts days from the year 0, and this many of them lie before 1970.
_MATLAB_DAYS_TO_1970 = 719_529
# Three bits of a Signature's status, from this one on, give its orientation.
_ORIENTATION_BIT = 25
_ORIENTATION_DOWN = 5
# A fifth beam that has fewer pings than this share of the others' does not ping in turn with them, and is left out.
_MIN_FIFTH_BEAM_SHARE = 0.8
# This returns the variable with a given name, or None if the file has no such variable.
VariableReader = Callable[[str], Any]


def _number_columns(columns: list[Column]) -> list[Column]:
    return [(replace(channel, column=number), values) for number, (channel, values) in enumerate(columns, start=1)]


def _mask_poor_correlation(velocity: np.ndarray, correlation: Any, make: str) -> np.ndarray:
    """Replace the velocities whose echo was poor by NaN, in place, and return them."""
    if correlation is not None and np.shape(correlation) == velocity.shape:
        velocity[np.asarray(correlation) < _MIN_CORRELATION[make]] = np.nan
    return velocity


def _cell_columns(beam: int, velocity: np.ndarray, lag: float = 0.0) -> list[Column]:
    """Return a column for each cell of a beam, from velocities with the shape (cell, time)."""
    cells = enumerate(velocity, start=1)
    return [(Channel(f"beam {beam} cell {cell}", "m/s", lag=lag), values) for cell, values in cells]


def _fifth_beam_columns(velocity: np.ndarray, ping_time: Floats | None, time: Floats) -> list[Column]:
    """Return the cells of the vertical beam, which pings in turn with the others, or nothing if it does not.

    Each of its pings is put beside one of theirs, and the rest of its time is its lag. Without times of its own, it
    is taken to start with the others, and may have one ping more or less.
    """
    ping_count = velocity.shape[1]
    aligned = np.full((len(velocity), time.size), np.nan, np.float32)
    if ping_time is None or np.shape(ping_time) != (ping_count,):
        aligned[:, :ping_count] = velocity[:, : time.size]
        return _cell_columns(5, aligned) if abs(ping_count - time.size) <= 1 else []
    step = float(np.nanmedian(np.diff(time)))

    def nearest_pings(moments: Floats) -> Indices:
        return np.searchsorted(time, moments - step / 2).clip(max=time.size - 1)

    lag = float(np.nanquantile(ping_time - time[nearest_pings(ping_time)], 0.5, method="lower"))
    if abs(abs(lag) / step - 0.5) < 0.1:  # midway between two pings, the first shows whether it leads or follows
        lag = float(np.copysign(lag, ping_time[0] - time[0]))
    slots = nearest_pings(ping_time - lag)
    in_turn = np.abs(ping_time - lag - time[slots]) < step / 4
    if in_turn.sum() < _MIN_FIFTH_BEAM_SHARE * time.size:
        return []
    aligned[:, slots[in_turn]] = velocity[:, in_turn]
    return _cell_columns(5, aligned, round(lag, 4))


def _has_same_cells(ranges: Any, fifth_ranges: Any) -> bool:
    """Say whether the fifth beam has the cells of the other beams. Finer cells of its own cannot be used with them."""
    if fifth_ranges is None:
        return True
    return np.shape(fifth_ranges) == np.shape(ranges) and np.allclose(fifth_ranges, ranges, atol=0.01)


def _is_rolled_over(roll: Any) -> bool:
    """Say whether the roll is near 180°. A Signature that senses its attitude in all directions looks down so."""
    return roll is not None and bool(np.nansum(np.cos(np.radians(roll))) < 0)


# dolfyn's netCDF


def _as_seconds(time: np.ndarray | None) -> Any:
    """Return dates as seconds from 1970. Times that are plain numbers are in seconds already."""
    if time is None:
        return None
    if time.dtype.kind == "M":
        return (time - np.datetime64("1970-01-01", "s")) / ONE_SECOND
    return time.astype(float)


def _dolfyn_velocimeter_columns(variable: VariableReader, velocity: np.ndarray) -> list[Column]:
    columns: list[Column] = []
    for index, name in enumerate("uvw"):
        columns.append((Channel(name, "m/s", aliases=(f"vel {index + 1}",)), velocity[index]))
    correlation = variable("corr")
    for beam, values in enumerate([] if correlation is None else correlation, start=1):
        columns.append((Channel(f"correlation {beam}", "%"), values))
    return columns


def _dolfyn_profiler_columns(variable: VariableReader, velocity: np.ndarray, time: Floats, make: str) -> list[Column]:
    _mask_poor_correlation(velocity, variable("corr"), make)
    columns = []
    for beam, cells in enumerate(velocity, start=1):
        columns += _cell_columns(beam, cells)
    fifth = variable("vel_b5")
    ranges = variable("range")
    if fifth is not None and len(fifth) == len(ranges) and _has_same_cells(ranges, variable("range_b5")):
        fifth = _mask_poor_correlation(fifth, variable("corr_b5"), make)
        columns += _fifth_beam_columns(fifth, _as_seconds(variable("time_b5")), time)
    return columns


def _dolfyn_profiler(variable: VariableReader, attributes: Mapping[str, Any], axes: str) -> Meter:
    if variable("range") is None:
        raise BadContentError("it does not give the ranges of its cells")
    ranges = variable("range") - float(attributes.get("range_offset", attributes.get("h_deploy", 0)))
    is_rdi = "RDI" in str(attributes["inst_make"]).upper()
    orientation = str(attributes.get("orientation", "")).lower()
    rolled_over = not is_rdi and _is_rolled_over(variable("roll"))
    return Meter(
        make="RDI" if is_rdi else "Nortek",
        axes=axes,
        ranges=tuple(ranges.tolist()),
        beam_angle=float(attributes.get("beam_angle", 25)),
        beams=_RDI_BEAMS if is_rdi else _NORTEK_BEAMS,
        outward=-1 if is_rdi else 1,
        upward=not ("down" in orientation or orientation == "horizontal" or rolled_over),
    )


def read_dolfyn(variable: VariableReader, attributes: Mapping[str, Any], source: str) -> SampleTable:
    """Read a velocimeter or a profiler from the variables and the attributes of a file that dolfyn wrote."""
    velocity = variable("vel")
    time = _as_seconds(variable("time"))
    if velocity.ndim not in (2, 3) or velocity.shape[-1:] != time.shape:
        raise BadContentError("its velocities do not have one value for each time")
    rate = rate_from_times(time, source)
    axes = _DOLFYN_AXES.get(str(attributes["coord_sys"]).lower(), "instrument")
    columns: list[Column] = [(Channel(name, unit), variable(name)) for name, unit in _SENSOR_UNITS.items()]
    if velocity.ndim == 2:
        meter = Meter(str(attributes["inst_make"]), axes)
        columns += _dolfyn_velocimeter_columns(variable, velocity)
    else:
        meter = _dolfyn_profiler(variable, attributes, axes)
        columns += _dolfyn_profiler_columns(variable, velocity, time, meter.make)
    columns = [(channel, values) for channel, values in columns if np.shape(values) == time.shape]
    instrument = f"{attributes['inst_make']} {attributes.get('inst_model', '')}".strip()
    description = f"dolfyn's netCDF of a {instrument}, in {axes} coordinates"
    return place_samples(source, _number_columns(columns), time, rate, meter, description)


# A Signature's MATLAB export
#
# The fields of its structure `Data` begin with `Burst` for the four slanted beams, and `IBurst` for the fifth.

# The first velocity has one of these names, which shows the axes.
_SIGNATURE_AXES = {"Burst_VelBeam1": "beam", "Burst_VelEast": "earth", "Burst_VelX": "instrument"}


def _signature_times(data: Mapping[str, Any], prefix: str) -> Floats | None:
    """Return the times of the pings in seconds. The export has them in seconds, or in MATLAB's days."""
    names = (f"{prefix}_TimeStamp", f"{prefix}_Time", f"{prefix}_MatlabTimeStamp")
    time = np.asarray(next((data[name] for name in names if name in data), np.nan))
    if time.ndim != 1 or time.size < 2:
        return None
    is_in_days = 6e5 < time[0] < 9e5 and np.median(np.diff(time)) < 1e-3
    return (time - _MATLAB_DAYS_TO_1970) * float(DAY_S) if is_in_days else time.astype(float)


def _signature_beam(data: Mapping[str, Any], prefix: str, beam: int) -> np.ndarray:
    """Return a beam's velocities with the shape (cell, time)."""
    velocity = np.asarray(data[f"{prefix}_VelBeam{beam}"], np.float32)
    return _mask_poor_correlation(velocity, data.get(f"{prefix}_CorBeam{beam}"), "Nortek").T


def _signature_looks_up(data: Mapping[str, Any]) -> bool:
    status = np.asarray(data.get("Burst_Status", 0)).astype(np.int64)
    orientation = (status >> _ORIENTATION_BIT) & 0b111
    reports_down = np.mean(orientation == _ORIENTATION_DOWN) > 0.5
    return not (reports_down or _is_rolled_over(data.get("Burst_Roll")))


def _signature_columns(data: Mapping[str, Any], time: Floats, ranges: Any, cell_count: int) -> list[Column]:
    columns: list[Column] = []
    for name, unit in _SENSOR_UNITS.items():
        field = f"Burst_{name.capitalize()}"
        if field in data:
            columns.append((Channel(name, unit, aliases=(field,)), data[field]))
    for beam in (1, 2, 3, 4):
        if f"Burst_VelBeam{beam}" in data:
            columns += _cell_columns(beam, _signature_beam(data, "Burst", beam))
    has_fifth_beam = np.shape(data.get("IBurst_VelBeam5", ()))[1:] == (cell_count,)
    if has_fifth_beam and _has_same_cells(ranges, data.get("IBurst_Range")):
        columns += _fifth_beam_columns(_signature_beam(data, "IBurst", 5), _signature_times(data, "IBurst"), time)
    return _number_columns(columns)


def read_signature(variables: Mapping[str, Any], source: str) -> SampleTable | None:
    """Read a Signature profiler from the variables of a MAT-file. Return None if the file is no such export."""
    data = variables.get("Data")
    if not isinstance(data, Mapping):
        return None
    first_velocity = next((name for name in _SIGNATURE_AXES if name in data), None)
    if first_velocity is None:
        return None
    config = variables["Config"] if isinstance(variables.get("Config"), Mapping) else {}
    cell_count = np.atleast_1d(data[first_velocity]).shape[-1]
    time = _signature_times(data, "Burst")
    ranges = data.get("Burst_Range")
    if ranges is None and "Burst_CellSize" in config:
        ranges = config.get("Burst_BlankingDistance", 0) + config["Burst_CellSize"] * np.arange(1, cell_count + 1)
    if time is None or ranges is None or np.ndim(ranges) != 1:
        raise InputError(f"{source}: this Nortek export lacks Burst_Range, or the times. Export it again with both.")
    rate = rate_from_times(time, source)
    columns = _signature_columns(data, time, ranges, cell_count)
    if any(np.shape(values) != time.shape for _, values in columns):
        raise InputError(f"{source}: the arrays of this Nortek export differ in length. Export it again.")

    usual_angle = 20 if "250" in str(config.get("InstrumentName")) else 25
    meter = Meter(
        make="Nortek",
        axes=_SIGNATURE_AXES[first_velocity],
        ranges=tuple(np.round(np.asarray(ranges, float), 4).tolist()),
        beam_angle=float(config.get("BeamConfiguration1_Theta") or usual_angle),
        beams=_NORTEK_BEAMS,
        upward=_signature_looks_up(data),
    )
    description = f"Nortek's MATLAB export, in {meter.axes} coordinates, with beams at {meter.beam_angle:g}°"
    return place_samples(source, columns, time, rate, meter, description)
