"""Waves, spectra, series and crests as tables for a spreadsheet."""

from pathlib import Path

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_csv_rows
from ...plumbing.text_table import escape_formula
from ..results.result import Result
from ..results.sea import Sea

_COLUMNS = {
    "start": "s",
    "period": "s",
    "height": "m",
    "crest_time": "s",
    "crest": "m",
    "trough_time": "s",
    "trough": "m",
}


def write_table(path: PathLike, header: list[str], rows: list[list[str]]) -> Path:
    """Write CSV. An existing file is replaced only if it is a table like this one: it might be a recording."""
    if Path(path).is_file() and (old := read_bytes(Path(path), size=99)) and ",".join(header[:3]).encode() not in old:
        raise InputError(f"{path}: this file exists and is not a table written by wavetank. Choose another name.")
    return write_csv_rows(path, [header, *rows])


def _write_of(result: Result, path: PathLike, header: list[str], rows: list[list[str]]) -> Path:
    """A simulated run's tables say so, in a last column."""
    if result.provenance["record"]["simulated"]:
        header, rows = [*header, "simulated"], [[*row, "1"] for row in rows]
    return write_table(path, header, rows)


def write_waves(result: Result, path: PathLike) -> Path:
    """Write a CSV row for each wave in each probe's window: its times in s, its elevations in m above still water."""
    rows = []
    for name, probe in result.probes.items():
        columns = [getattr(probe.wave_table, column) for column in _COLUMNS]
        for count, wave in enumerate(zip(*columns, strict=True), start=1):
            rows.append([escape_formula(name), str(count), *("" if np.isnan(v) else f"{v:.6f}" for v in wave)])
    header = ["probe", "wave", *(f"{column} [{unit}]" for column, unit in _COLUMNS.items())]
    return _write_of(result, path, header, rows)


def _cell(value: float | None) -> str:
    return "" if value is None or np.isnan(value) else f"{value:.9g}"


def _write_columns(result: Result, path: PathLike, columns: dict[str, Floats]) -> Path:
    rows = [[_cell(value) for value in row] for row in zip(*(c.tolist() for c in columns.values()), strict=True)]
    return _write_of(result, path, list(columns), rows)


def _sea(result: Result, what: str) -> Sea:
    if result.sea is None:
        raise InputError(f"Only an irregular run has {what}. To analyse this run as irregular, add --kind irregular.")
    return result.sea


def write_spectra(result: Result, path: PathLike) -> Path:
    """Write a CSV row per frequency of an irregular run: the separated spectra, Kr, Kt and celerity."""
    if not result.sea and (own := next(((n, p.spectrum) for n, p in result.probes.items() if p.spectrum), None)):
        name, spectrum = own  # of a sensor below the surface
        return _write_columns(
            result, path, {"frequency [Hz]": spectrum.frequency, escape_formula(f"{name} [m2/Hz]"): spectrum.density}
        )
    sea = _sea(result, "spectra")
    columns, unknown = {"frequency [Hz]": sea.curves.frequency}, np.full(sea.curves.frequency.size, np.nan)
    for name in ("incident", "reflected", "transmitted"):
        columns[f"{name} [m2/Hz]"] = spectrum.density if (spectrum := getattr(sea, name)) else unknown
    columns |= {"kr": sea.curves.kr, "kt": sea.curves.kt, "celerity [m/s]": sea.curves.celerity}
    return _write_columns(result, path, columns)


def write_series(result: Result, path: PathLike) -> Path:
    """Write the incident, reflected and transmitted elevations of an irregular run, as CSV."""
    if not result.tank.probes and (trace := next((p.trace for p in result.probes.values() if p.trace), None)):
        time = trace.start + np.arange(trace.level.size) / trace.rate
        return _write_columns(result, path, {"time [s]": time, escape_formula(f"{trace.name} [m]"): trace.level})
    series = _sea(result, "separated series").series
    waves = {f"{name} [m]": getattr(series, name) for name in ("incident", "reflected", "transmitted")}
    return _write_columns(result, path, {"time [s]": series.time, **waves})


def write_crests(result: Result, path: PathLike) -> Path:
    """Write a CSV row for each tracked crest at each probe, in every burst."""
    if result.kind != "burst":
        raise InputError("Only a run of bursts has tracked crests. For other runs, --waves writes crests and troughs.")
    keys = {"time": " [s]", "crest": " [m]", "height": " [m]", "ratio": "", "celerity": " [m/s]", "wavelength": " [m]"}
    rows = [
        [
            str(b),
            str(c),
            escape_formula(name),
            *(_cell(getattr(sighting, key)) for key in keys),
            " ".join(sighting.doubts),
        ]
        for b, burst in enumerate(result.bursts, 1)
        for c, crest in enumerate(burst.crests, 1)
        for name, sighting in crest.items()
    ]
    header = ["burst", "number", "probe", *(key + unit for key, unit in keys.items()), "doubts"]
    return _write_of(result, path, header, rows)


def write_windows(result: Result, path: PathLike) -> Path:
    """Write a CSV row for each burst or window of a deployment, with each value and its u95 in SI units."""
    if not result.windows:
        raise InputError("This record was analysed as one window. To split it, give --split with a length in seconds.")
    units = {name: value.unit for row in result.windows for name, value in row.values.items()}
    names = (escape_formula(f"{name}{end} [{unit}]") for name, unit in units.items() for end in ("", "_u95"))
    rows = []
    for number, row in enumerate(result.windows, start=1):
        values = ((own.value, own.u95) if (own := row.values.get(name)) else (None, None) for name in units)
        cells = ("" if each is None else f"{each:.6g}" for pair in values for each in pair)
        rows.append([str(number), *(f"{time:.3f}" for time in row.window), *cells, " ".join(row.warnings)])
    return _write_of(result, path, ["window", "start [s]", "end [s]", *names, "warnings"], rows)
