"""Instruments in files of arrays: dolfyn's netCDF, and the MATLAB export of Nortek's Signature profilers."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ....plumbing import Floats, Indices, InputError
from ...records.record import Channel, Meter
from ..guards import BadContentError, check_shape
from ..table import SampleTable
from .bursts import placed, rate_of

Columns = list[tuple[Channel, np.ndarray]]
# A profiler's sample with less correlation than this is missing: Nortek's limit in per cent, and RDI's in counts.
LEAST_CORRELATION = {"Nortek": 50, "RDI": 64}
_SCALARS = {"pressure": "dbar", "heading": "deg", "pitch": "deg", "roll": "deg"}
_AXES = {"beam": "beam", "earth": "earth", "enu": "earth", "principal": "earth"}
_SECONDS_PER = {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "minutes": 60, "days": 86400}
# MATLAB counts days from the year 0, and this many lie before 1970.
_DAYS_TO_1970 = 719_529
# Three bits of a Signature's status, from this one on, give its orientation. This value says that it looks down.
_ORIENTATION_BIT = 25
_LOOKS_DOWN = 5
# A fifth beam with fewer pings than this share of the others' does not ping in turn with them, and is left out.
_FEWEST_PINGS = 0.8


def _numbered(columns: Columns) -> Columns:
    return [(replace(channel, column=n), values) for n, (channel, values) in enumerate(columns, start=1)]


def _well_correlated(velocity: np.ndarray, correlation: Any, make: str) -> np.ndarray:
    """A beam's velocities, with NaN where the echo was poor. `velocity` is (cell, time), and may be changed."""
    if correlation is not None and np.shape(correlation) == velocity.shape:
        velocity[np.asarray(correlation) < LEAST_CORRELATION[make]] = np.nan
    return velocity


def _cells(beam: int, velocity: np.ndarray, lag: float = 0.0) -> Columns:
    return [(Channel(f"beam {beam} cell {n}", "m/s", lag=lag), row) for n, row in enumerate(velocity, start=1)]


def _fifth_beam(velocity: np.ndarray, own_time: Floats | None, time: Floats) -> Columns:
    """It pings in turn with the others. Each ping is put beside one of theirs, and the rest of its time is its lag.

    Without times of its own, it is taken to start with the others, and to have at most one ping more or less.
    """
    pings = velocity.shape[1]
    spread = np.full((len(velocity), time.size), np.nan, np.float32)
    if own_time is None or np.shape(own_time) != (pings,):
        spread[:, :pings] = velocity[:, : time.size]
        return _cells(5, spread) if abs(pings - time.size) <= 1 else []
    step = float(np.nanmedian(np.diff(time)))

    def nearest(moments: Floats) -> Indices:
        return np.searchsorted(time, moments - step / 2).clip(max=time.size - 1)

    lags = own_time - time[nearest(own_time)]
    lag = float(np.nanquantile(lags, 0.5, method="lower"))
    if abs(abs(lag) / step - 0.5) < 0.1:  # midway between two, the first ping shows whether it leads or follows
        lag = float(np.copysign(lag, own_time[0] - time[0]))
    slots = nearest(own_time - lag)
    in_turn = np.abs(own_time - lag - time[slots]) < step / 4
    if in_turn.sum() < _FEWEST_PINGS * time.size:
        return []
    spread[:, slots[in_turn]] = velocity[:, in_turn]
    return _cells(5, spread, round(lag, 4))


def _same_cells(ranges: Any, others: Any) -> bool:
    """A fifth beam may have finer cells of its own, which cannot be used with those of the other beams."""
    return others is None or (np.shape(others) == np.shape(ranges) and np.allclose(others, ranges, atol=0.01))


def _is_rolled_over(roll: Any) -> bool:
    """A Signature that senses its attitude in all directions shows that it looks down only by a roll near 180°."""
    return roll is not None and bool(np.nansum(np.cos(np.radians(roll))) < 0)


def _time_unit(time: Any) -> tuple[float, str]:
    """The seconds in the unit of a netCDF time, and the date that it counts from."""
    unit = time.attrs.get("units", "")
    word, _, epoch = (unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)).partition(" since ")
    return _SECONDS_PER.get(word, 1.0), epoch.strip()


def _seconds(time: Any, reference: Any) -> Floats:
    """A netCDF time in seconds, from the date that the `reference` time counts from."""
    scale, epoch = _time_unit(time)
    _, wanted = _time_unit(reference)
    if epoch == wanted:
        return time[()] * float(scale)
    try:
        later = datetime.fromisoformat(epoch) - datetime.fromisoformat(wanted)
    except (TypeError, ValueError):
        raise BadContentError(f"its times count from {epoch!r} and from {wanted!r}") from None
    return time[()] * scale + later.total_seconds()


def _dolfyns_profiler(file: Any, facts: Mapping[str, Any], axes: str, time: Floats) -> tuple[Meter, Columns]:
    make = "RDI" if "RDI" in str(facts["inst_make"]).upper() else "Nortek"
    ranges = file["range"][()] - float(facts.get("range_offset", facts.get("h_deploy", 0)))
    beams, outward = ((1, 2, 3, 4), -1) if make == "RDI" else ((1, 3, 4, 2), 1)
    orientation = str(facts.get("orientation", "")).lower()
    rolled_over = make == "Nortek" and _is_rolled_over(file.get("roll"))
    upward = not ("down" in orientation or orientation == "horizontal" or rolled_over)
    meter = Meter(make, axes, tuple(ranges.tolist()), float(facts.get("beam_angle", 25)), beams, outward, upward)
    columns = []
    for n in range(len(file["vel"])):
        correlation = file["corr"][n] if "corr" in file else None
        columns += _cells(n + 1, _well_correlated(file["vel"][n], correlation, make))
    if "vel_b5" in file and len(file["vel_b5"]) == len(ranges) and _same_cells(file["range"], file.get("range_b5")):
        own_time = _seconds(file["time_b5"], file["time"]) if "time_b5" in file else None
        columns += _fifth_beam(_well_correlated(file["vel_b5"][()], file.get("corr_b5"), make), own_time, time)
    return meter, columns


def read_dolfyn(file: Any, facts: Mapping[str, Any], source: str) -> SampleTable | None:
    """`file` is an open HDF5 file, and `facts` its attributes. None if dolfyn did not write it."""
    if not ({"inst_make", "coord_sys"} <= set(facts) and "vel" in file and "time" in file):
        return None
    velocity = file["vel"]
    check_shape(0, 2 * velocity.size, source)
    if velocity.ndim not in (2, 3) or velocity.shape[-1:] != file["time"].shape:
        raise BadContentError("its velocities do not have one value for each time")
    time = _seconds(file["time"], file["time"])
    rate = rate_of(time, source)
    axes = _AXES.get(str(facts["coord_sys"]).lower(), "instrument")
    columns = [(Channel(name, unit), file[name][()]) for name, unit in _SCALARS.items() if name in file]
    if velocity.ndim == 2:
        meter = Meter(str(facts["inst_make"]), axes)
        columns += [(Channel(name, "m/s", aliases=(f"vel {n + 1}",)), velocity[n]) for n, name in enumerate("uvw")]
        columns += [(Channel(f"correlation {n}", "%"), row) for n, row in enumerate(file.get("corr", ()), start=1)]
    else:
        meter, cells = _dolfyns_profiler(file, facts, axes, time)
        columns += cells
    columns = _numbered([(channel, values) for channel, values in columns if values.shape == time.shape])
    how = f"dolfyn's netCDF of a {facts['inst_make']} {facts.get('inst_model', '')}".strip()
    return placed(source, columns, time, rate, meter, f"{how}, in {axes} coordinates")


def _own(data: Mapping[str, Any], *names: str) -> Any:
    return next((data[name] for name in names if name in data), None)


def _signatures_times(data: Mapping[str, Any], part: str) -> Floats | None:
    """In seconds. The export has them as seconds or as MATLAB's days."""
    time = _own(data, f"{part}_TimeStamp", f"{part}_Time", f"{part}_MatlabTimeStamp")
    if np.ndim(time) != 1 or np.size(time) < 2:
        return None
    in_days = 6e5 < time[0] < 9e5 and np.median(np.diff(time)) < 1e-3
    return (time - _DAYS_TO_1970) * 86400.0 if in_days else 1.0 * time


def _signatures_beam(data: Mapping[str, Any], part: str, beam: int) -> np.ndarray:
    """(cell, time)."""
    velocity = np.asarray(data[f"{part}_VelBeam{beam}"], np.float32)
    return _well_correlated(velocity, data.get(f"{part}_CorBeam{beam}"), "Nortek").T


def _signature_looks_up(data: Mapping[str, Any]) -> bool:
    status = np.asarray(data.get("Burst_Status", 0)).astype(np.int64)
    said_down = np.mean((status >> _ORIENTATION_BIT) & 0b111 == _LOOKS_DOWN) > 0.5
    return not (said_down or _is_rolled_over(data.get("Burst_Roll")))


def read_signature(variables: Mapping[str, Any], source: str) -> SampleTable | None:
    """None unless the file has the structure `Data` with a burst's velocities."""
    data = variables.get("Data")
    if not isinstance(data, Mapping) or not {"Burst_VelBeam1", "Burst_VelEast", "Burst_VelX"} & set(data):
        return None
    config = variables["Config"] if isinstance(variables.get("Config"), Mapping) else {}
    axes = "beam" if "Burst_VelBeam1" in data else "earth" if "Burst_VelEast" in data else "instrument"
    time = _signatures_times(data, "Burst")
    ranges = data.get("Burst_Range")
    cells = np.atleast_1d(_own(data, "Burst_VelBeam1", "Burst_VelEast", "Burst_VelX")).shape[-1]
    if ranges is None and "Burst_CellSize" in config:
        ranges = config.get("Burst_BlankingDistance", 0) + config["Burst_CellSize"] * np.arange(1, cells + 1)
    if time is None or ranges is None or np.ndim(ranges) != 1:
        raise InputError(f"{source}: this Nortek export lacks Burst_Range, or the times. Export it again with both.")
    rate = rate_of(time, source)
    keys = {name: f"Burst_{name.capitalize()}" for name in _SCALARS}
    columns = [(Channel(name, _SCALARS[name], aliases=(key,)), data[key]) for name, key in keys.items() if key in data]
    for beam in (1, 2, 3, 4):
        if f"Burst_VelBeam{beam}" in data:
            columns += _cells(beam, _signatures_beam(data, "Burst", beam))
    if np.shape(data.get("IBurst_VelBeam5", ()))[1:] == (cells,) and _same_cells(ranges, data.get("IBurst_Range")):
        columns += _fifth_beam(_signatures_beam(data, "IBurst", 5), _signatures_times(data, "IBurst"), time)
    if any(np.shape(values) != time.shape for _, values in columns):
        raise InputError(f"{source}: the arrays of this Nortek export differ in length. Export it again.")
    angle = float(
        _own(config, "BeamConfiguration1_Theta") or (20 if "250" in str(config.get("InstrumentName")) else 25)
    )
    ranges = tuple(np.round(np.asarray(ranges, float), 4).tolist())
    meter = Meter("Nortek", axes, ranges, angle, (1, 3, 4, 2), upward=_signature_looks_up(data))
    how = f"Nortek's MATLAB export, in {axes} coordinates, with beams at {angle:g}°"
    return placed(source, _numbered(columns), time, rate, meter, how)
