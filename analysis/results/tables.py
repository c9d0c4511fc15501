"""A Result as rows for any table, as data frames of pandas, and as a dataset of xarray."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...plumbing.json_documents import to_jsonable
from ...plumbing.notebook import make_data_frame, select_table
from ..prediction import Difference
from ..probes.statistics import ProbeResult
from ..signal.crossings import WaveTable
from ..signal.uncertainty import Measured
from .findings import DOES_NOT_APPLY
from .quantities import quantities_of
from .result import MEASURED, PARTS, Result

_PROBE_COLUMNS = [field.name for field in fields(ProbeResult) if field.type in (int, float, float | None)]
_WAVE_COLUMNS = [*(field.name for field in fields(WaveTable)), "height"]
# Every other column of a probe or a wave is a length.
_UNITS = dict.fromkeys([*_PROBE_COLUMNS, *_WAVE_COLUMNS], "m")
_UNITS |= dict.fromkeys(["start", "period", "crest_time", "trough_time"], "s")
_UNITS |= dict.fromkeys(["period_mean", "period_significant", "period_tenth", "period_max"], "s")
_UNITS |= dict.fromkeys(["waves", "skewness", "asymmetry", "kd", "kd_u95", "repaired", "lost"], "1")
_UNITS |= {"lowpass": "Hz", "frequency": "Hz", "phase": "deg", "coherence": "1"}


@dataclass(frozen=True)
class ResultRow:
    """One value `of` a channel or, if it is not `of_a_channel`, of one of the Result's `PARTS`.

    If there is no `value`, there is a `reason`, with the `code` of the warning that gives it, if any does.
    """

    of: str
    of_a_channel: bool
    name: str
    label: str
    value: Measured | None
    reason: str
    code: str
    theory: Difference | None


def _rows_of_part(result: Result, part: Any, name: str, *, is_channel: bool) -> Iterator[ResultRow]:
    path = f"channels.{name}" if is_channel else name
    differences = getattr(part, "differences", {})
    for key, quantity in quantities_of(type(part)).items():
        reason = result.unmeasured.get(f"{path}.{key}", "")
        if reason != DOES_NOT_APPLY:
            value = getattr(part, key)
            code = result.unmeasured_codes.get(f"{path}.{key}", "")
            yield ResultRow(name, is_channel, key, quantity.label, value, reason, code, differences.get(key))


def part_rows(result: Result) -> Iterator[ResultRow]:
    """Yield the values of the channels and of the other parts, both those that were measured and those that failed."""
    for name, channel in result.channels.items():
        yield from _rows_of_part(result, channel, name, is_channel=True)
    for name in PARTS:
        if part := getattr(result, name):
            yield from _rows_of_part(result, part, name, is_channel=False)


def _values_or_reasons(result: Result) -> dict[str, Measured | str]:
    """Return each value that applies to this run, or the reason why it is missing."""
    values = {name: getattr(result, name) or result.unmeasured.get(name, DOES_NOT_APPLY) for name in MEASURED}
    values |= {f"{row.of}.{row.name}": row.value or row.reason for row in part_rows(result)}
    return {name: value for name, value in values.items() if value and value != DOES_NOT_APPLY}


def _value_rows(result: Result) -> list[dict[str, Any]]:
    rows = []
    for name, value in _values_or_reasons(result).items():
        row = {"name": name, "value": np.nan, "u95": np.nan, "unit": None, "method": None, "reason": None}
        if isinstance(value, Measured):
            row |= {"value": value.value, "u95": value.u95, "unit": value.unit, "method": value.method}
        else:
            row["reason"] = value
        rows.append(row)
    return rows


def _probe_columns(result: Result) -> dict[str, Any]:
    probes = result.probes.values()
    numbers = {name: np.array([getattr(probe, name) for probe in probes], dtype=float) for name in _PROBE_COLUMNS}
    return {"probe": list(result.probes), "group": [probe.group for probe in probes], **numbers}


def _wave_columns(result: Result) -> dict[str, Any]:
    tables = [probe.wave_table for probe in result.probes.values()]
    numbers = {name: np.concatenate([[], *(getattr(table, name) for table in tables)]) for name in _WAVE_COLUMNS}
    counts = np.array([len(table) for table in tables], dtype=int)
    return {"probe": np.repeat(list(result.probes), counts), **numbers}


def rao_curve_rows(result: Result) -> list[dict[str, Any]]:
    """Return a row for each channel and each frequency at which it has a coherence. A missing value is None."""
    rows = []
    for name, channel in result.channels.items():
        if not channel.curves:
            continue
        columns = to_jsonable(channel.curves)
        for values in zip(*columns.values(), strict=True):
            row = dict(zip(columns, values, strict=True))
            if row["coherence"] is not None:
                rows.append({"channel": name, "unit": f"{channel.unit}/m", **row})
    return rows


def _attributes(result: Result) -> dict[str, Any]:
    return {
        "source": result.provenance["record"]["source"],
        "kind": result.kind or "",
        "warnings": " ".join(notice.code for notice in result.warnings),
        "software": result.provenance["software"],
    }


def result_frame(result: Result, table: str) -> Any:
    """Return one of the data frames that `Result.to_pandas` describes."""
    make_table = select_table(
        {"values": _value_rows, "probes": _probe_columns, "waves": _wave_columns, "rao_curves": rao_curve_rows}, table
    )
    index = {"values": "name", "probes": "probe"}.get(table)
    return make_data_frame(make_table(result), _UNITS, index, **_attributes(result))


def _sea_variables(result: Result) -> dict[str, tuple[Any, ...]]:
    sea = result.sea
    if not sea:
        return {}
    variables: dict[str, tuple[Any, ...]] = {
        "frequency": ("frequency", sea.curves.frequency, {"units": "Hz"}),
        "kr_by_frequency": ("frequency", sea.curves.kr, {"units": "1"}),
        "kt_by_frequency": ("frequency", sea.curves.kt, {"units": "1"}),
        "celerity_by_frequency": ("frequency", sea.curves.celerity, {"units": "m/s"}),
        "time": ("time", sea.series.time, {"units": "s"}),
    }
    for wave in ("incident", "reflected", "transmitted"):
        if spectrum := getattr(sea, wave):
            variables[f"{wave}_spectrum"] = "frequency", spectrum.density, {"units": "m2/Hz"}
        variables[f"{wave}_elevation"] = "time", getattr(sea.series, wave), {"units": "m"}
    return variables


def _rao_variables(result: Result) -> dict[str, tuple[Any, ...]]:
    """Return the channels' curves. They all have the same frequencies, which are not those of the spectra."""
    variables: dict[str, tuple[Any, ...]] = {}
    for name, channel in result.channels.items():
        if not channel.curves:
            continue
        variables["rao_frequency"] = "rao_frequency", channel.curves.frequency, {"units": "Hz"}
        units = {"rao": f"{channel.unit}/m", "rao_u95": f"{channel.unit}/m", "phase": "deg", "coherence": "1"}
        for curve, unit in units.items():
            variables[f"{name}.{curve}_by_frequency"] = "rao_frequency", getattr(channel.curves, curve), {"units": unit}
    return variables


def result_dataset(result: Result) -> Any:
    """Return the dataset that `Result.to_xarray` describes."""
    variables: dict[str, tuple[Any, ...]] = {}
    for name, value in _values_or_reasons(result).items():
        if isinstance(value, Measured):
            variables[name] = (), value.value, {"units": value.unit, "method": value.method}
            variables[f"{name}_u95"] = (), value.u95, {"units": value.unit}
        else:
            variables[name] = (), np.nan, {"reason": value}
    if result.probes:
        for name, column in _probe_columns(result).items():
            variables[name] = "probe", column, {"units": _UNITS[name]} if name in _UNITS else {}
    variables |= _sea_variables(result) | _rao_variables(result)
    import xarray  # It is slow to import.

    return xarray.Dataset(variables, attrs=_attributes(result))
