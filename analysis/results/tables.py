"""The values of a Result that are not the probes', one after the other, for tables of any kind.

A Result as tables of pandas, and as a dataset of xarray.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...plumbing.notebook import import_optional, make_data_frame, select_table
from ..prediction import Difference
from ..probes.statistics import ProbeResult
from ..signal.crossings import WaveTable
from ..signal.uncertainty import Measured
from .findings import DOES_NOT_APPLY
from .quantities import quantities_of
from .result import MEASURED, Result

# The parts of a Result that several channels give together.
PARTS = ("power", "profiler", "turbulence", "overtopping", "vegetation")


@dataclass(frozen=True)
class ResultRow:
    """`of` is a channel's name or, if it is not `of_a_channel`, one of PARTS. With no `value` there is a `reason`."""

    of: str
    of_a_channel: bool
    name: str
    label: str
    value: Measured | None
    reason: str
    theory: Difference | None


def part_rows(result: Result) -> Iterator[ResultRow]:
    """Those that were measured, and those that should have been."""
    parts = [(name, f"channels.{name}", channel) for name, channel in result.channels.items()]
    for of, path, part in (*parts, *((name, name, own) for name in PARTS if (own := getattr(result, name)))):
        for name, about in quantities_of(type(part)).items():
            if (reason := result.unmeasured.get(f"{path}.{name}", "")) != DOES_NOT_APPLY:
                theory = getattr(part, "differences", {}).get(name)
                yield ResultRow(of, of != path, name, about.label, getattr(part, name), reason, theory)


_NUMBERS = [each.name for each in fields(ProbeResult) if each.type in (int, float, float | None)]
_OF_A_WAVE = [*(each.name for each in fields(WaveTable)), "height"]


def _unit(column: str) -> str:
    """Of a probe's number, or of a wave's."""
    if column.startswith(("period", "start")) or column.endswith("time"):
        return "s"
    plain = ("waves", "skewness", "asymmetry", "kd", "kd_u95", "repaired", "lost")
    return "1" if column in plain else "Hz" if column == "lowpass" else "m"


def _values(result: Result) -> dict[str, Measured | str]:
    """Each value that applies to this run, or the reason that it is missing."""
    found = {name: getattr(result, name) or result.unmeasured.get(name, DOES_NOT_APPLY) for name in MEASURED}
    found |= {f"{each.of}.{each.name}": each.value or each.reason for each in part_rows(result)}
    return {name: value for name, value in found.items() if value and value != DOES_NOT_APPLY}


def _probes(result: Result) -> dict[str, Any]:
    own = result.probes.values()
    numbers = {name: np.array([getattr(probe, name) for probe in own], dtype=float) for name in _NUMBERS}
    return {"probe": list(result.probes), "group": [probe.group for probe in own], **numbers}


def _waves(result: Result) -> dict[str, Any]:
    tables = [probe.wave_table for probe in result.probes.values()]
    columns = {name: np.concatenate([[], *(getattr(own, name) for own in tables)]) for name in _OF_A_WAVE}
    return {"probe": np.repeat(list(result.probes), [len(own) for own in tables] or 0), **columns}


def _about(result: Result) -> dict[str, Any]:
    record, codes = result.provenance["record"], " ".join(notice.code for notice in result.warnings)
    return {
        "source": record["source"],
        "kind": result.kind or "",
        "warnings": codes,
        "software": result.provenance["software"],
    }


def result_frame(result: Result, table: str) -> Any:
    """See `Result.to_pandas`."""
    values = [
        {"name": name, "value": own.value, "u95": own.u95, "unit": own.unit, "method": own.method, "reason": None}
        if isinstance(own, Measured)
        else {"name": name, "value": np.nan, "u95": np.nan, "unit": None, "method": None, "reason": own}
        for name, own in _values(result).items()
    ]
    data = select_table(
        {"values": lambda: values, "probes": lambda: _probes(result), "waves": lambda: _waves(result)}, table
    )()
    units = {name: _unit(name) for name in (*_NUMBERS, *_OF_A_WAVE)}
    return make_data_frame(data, units, {"values": "name", "probes": "probe"}.get(table), **_about(result))


def _of_the_sea(result: Result) -> dict[str, tuple[Any, ...]]:
    if not (sea := result.sea):
        return {}
    found = {"frequency": (sea.curves.frequency, "Hz"), "kr_by_frequency": (sea.curves.kr, "1")}
    found |= {"kt_by_frequency": (sea.curves.kt, "1"), "celerity_by_frequency": (sea.curves.celerity, "m/s")}
    parts, in_time = ("incident", "reflected", "transmitted"), {"time": (sea.series.time, "s")}
    found |= {f"{part}_spectrum": (own.density, "m2/Hz") for part in parts if (own := getattr(sea, part))}
    in_time |= {f"{part}_elevation": (getattr(sea.series, part), "m") for part in parts}
    along = {"frequency": found, "time": in_time}
    return {
        name: (axis, values, {"units": unit}) for axis, own in along.items() for name, (values, unit) in own.items()
    }


def result_dataset(result: Result) -> Any:
    """See `Result.to_xarray`."""
    variables: dict[str, tuple[Any, ...]] = {}
    for name, own in _values(result).items():
        if isinstance(own, Measured):
            variables[name] = (), own.value, {"units": own.unit, "method": own.method}
            variables[f"{name}_u95"] = (), own.u95, {"units": own.unit}
        else:
            variables[name] = (), np.nan, {"reason": own}
    for name, values in _probes(result).items() if result.probes else ():
        variables[name] = "probe", values, {"units": _unit(name)} if name in _NUMBERS else {}
    return import_optional("xarray").Dataset(variables | _of_the_sea(result), attrs=_about(result))
