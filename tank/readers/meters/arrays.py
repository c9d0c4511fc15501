"""Instruments in files of arrays: dolfyn's netCDF, and the MATLAB export of Nortek's Signature profilers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....plumbing import InputError
from ...records.record import Channel, Meter
from ..limits import check_shape
from ..table import Table
from .placing import placed, rate_of

Columns = list[tuple[Channel, np.ndarray]]
# A profiler's sample with less correlation than this is missing: Nortek's limit in per cent, and RDI's in counts.
LEAST_CORRELATION = {"Nortek": 50, "RDI": 64}
_SCALARS = {"pressure": "dbar", "heading": "deg", "pitch": "deg", "roll": "deg"}
_AXES = {"beam": "beam", "earth": "earth", "enu": "earth", "principal": "earth"}
# MATLAB counts days from the year 0, and this many lie before 1970.
_DAYS_TO_1970 = 719_529


def _numbered(columns: Iterator[tuple[str, str | None, tuple[str, ...], np.ndarray]]) -> Columns:
    return [(Channel(name, unit, n, aliases=also), v) for n, (name, unit, also, v) in enumerate(columns, start=1)]


def _cells(beam: int, velocity: np.ndarray, correlation: Any, make: str) -> Iterator[tuple[Any, ...]]:
    """`velocity` is (cell, time), and may be changed."""
    if correlation is not None and np.shape(correlation) == velocity.shape:
        velocity[np.asarray(correlation) < LEAST_CORRELATION[make]] = np.nan
    return ((f"beam {beam} cell {cell}", "m/s", (), row) for cell, row in enumerate(velocity, start=1))


def _as_many(values: np.ndarray, size: int) -> np.ndarray:
    """A fifth beam pings in turn with the others, and so may have a sample more or less."""
    short = max(size - values.shape[1], 0)
    return np.pad(values, ((0, 0), (0, short)), constant_values=np.nan) if short else values[:, :size]


def read_dolfyn(file: Any, facts: Mapping[str, Any], source: str) -> Table | None:
    """`file` is an open HDF5 file, and `facts` its attributes. None if dolfyn did not write it."""
    if not ({"inst_make", "coord_sys"} <= set(facts) and "vel" in file and "time" in file):
        return None
    check_shape(0, 2 * file["vel"].size, source)
    make, time = "RDI" if "RDI" in str(facts["inst_make"]).upper() else "Nortek", _seconds(file["time"])
    axes, velocity = _AXES.get(str(facts["coord_sys"]).lower(), "instrument"), file["vel"]
    named = [(name, unit, (), file[name][()]) for name, unit in _SCALARS.items() if name in file]
    if velocity.ndim == 2:
        meter = Meter(str(facts["inst_make"]), axes)
        named += [(name, "m/s", (f"vel {n + 1}",), velocity[n]) for n, name in enumerate("uvw")]
        named += [(f"correlation {n}", "%", (), row) for n, row in enumerate(file.get("corr", ()), start=1)]
    else:
        ranges = tuple((file["range"][()] - float(facts.get("range_offset", facts.get("h_deploy", 0)))).tolist())
        beams, outward = ((1, 2, 3, 4), -1) if make == "RDI" else ((1, 3, 4, 2), 1)
        upward = "down" not in str(facts.get("orientation", "")).lower()
        meter = Meter(make, axes, ranges, float(facts.get("beam_angle", 25)), beams, outward, upward)
        for n in range(len(velocity)):
            named += _cells(n + 1, velocity[n], file["corr"][n] if "corr" in file else None, make)
        if "vel_b5" in file and abs(file["vel_b5"].shape[1] - time.size) <= 1 and len(file["vel_b5"]) == len(ranges):
            own, correlation = _as_many(file["vel_b5"][()], time.size), file.get("corr_b5")
            named += _cells(5, own, None if correlation is None else correlation[()], make)
    columns = _numbered(each for each in named if each[3].shape == time.shape)
    how = f"dolfyn's netCDF of a {facts['inst_make']} {facts.get('inst_model', '')}".strip()
    return placed(source, columns, time, rate_of(time, source), meter, f"{how}, in {axes} coordinates")


def _seconds(time: Any) -> np.ndarray:
    unit = time.attrs.get("units", "")
    word = (unit.decode() if isinstance(unit, bytes) else str(unit)).partition(" ")[0]
    return time[()] * {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "days": 86400}.get(word, 1.0)


def _own(data: Mapping[str, Any], *names: str) -> Any:
    return next((data[name] for name in names if name in data), None)


def read_signature(variables: Mapping[str, Any], source: str) -> Table | None:
    """None unless the file has the structure `Data` with a burst's velocities."""
    data = variables.get("Data")
    if not isinstance(data, Mapping) or not {"Burst_VelBeam1", "Burst_VelEast", "Burst_VelX"} & set(data):
        return None
    config = variables["Config"] if isinstance(variables.get("Config"), Mapping) else {}
    axes = "beam" if "Burst_VelBeam1" in data else "earth" if "Burst_VelEast" in data else "instrument"
    time, ranges = _own(data, "Burst_TimeStamp", "Burst_Time", "Burst_MatlabTimeStamp"), data.get("Burst_Range")
    cells = np.shape(_own(data, "Burst_VelBeam1", "Burst_VelEast", "Burst_VelX"))[-1]
    if ranges is None and "Burst_CellSize" in config:
        ranges = config.get("Burst_BlankingDistance", 0) + config["Burst_CellSize"] * np.arange(1, cells + 1)
    if time is None or ranges is None or np.ndim(ranges) != 1:
        raise InputError(f"{source}: this Nortek export lacks Burst_Range, or the times. Export it again with both.")
    time = (time - _DAYS_TO_1970) * 86400.0 if 6e5 < time[0] < 9e5 and np.median(np.diff(time)) < 1e-3 else 1.0 * time
    keys = {name: f"Burst_{name.capitalize()}" for name in _SCALARS}
    named = [(name, _SCALARS[name], (key,), data[key]) for name, key in keys.items() if key in data]
    for beam, part in enumerate(["Burst"] * 4 + ["IBurst"], start=1):
        if (own := data.get(f"{part}_VelBeam{beam}")) is not None and abs(len(own) - time.size) <= 1:
            correlation = data.get(f"{part}_CorBeam{beam}")
            own = _as_many(np.asarray(own, np.float32).T, time.size)
            named += _cells(beam, own, None if correlation is None else correlation.T, "Nortek")
    angle = float(
        _own(config, "BeamConfiguration1_Theta") or (20 if "250" in str(config.get("InstrumentName")) else 25)
    )
    meter = Meter("Nortek", axes, tuple(np.round(np.asarray(ranges, float), 4).tolist()), angle, (1, 3, 4, 2))
    how = f"Nortek's MATLAB export, in {axes} coordinates, with beams at {angle:g}°"
    return placed(source, _numbered(iter(named)), time, rate_of(time, source), meter, how)
