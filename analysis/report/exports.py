"""A run's waves, spectra, time series, crests, peaks and windows as CSV files."""

from collections.abc import Iterable, Sequence
from itertools import chain
from math import isnan
from pathlib import Path

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import atomic_write, write_csv_rows
from ...plumbing.text_table import escape_formula, format_for_csv
from ..results.channels import Events
from ..results.result import Result
from ..results.sea import Sea
from ..results.tables import rao_curve_rows

_DIGITS = 9
_WAVE_COLUMNS = {
    "start": "s",
    "period": "s",
    "height": "m",
    "crest_time": "s",
    "crest": "m",
    "trough_time": "s",
    "trough": "m",
}
_CREST_COLUMNS = {"time": "s", "crest": "m", "height": "m", "ratio": "", "celerity": "m/s", "wavelength": "m"}
# An event's peak and its impulse have no unit in their headings, since that differs between the channels.
_EVENT_COLUMNS = {"time": "s", "peak": None, "rise_time": "s", "duration": "s", "impulse": None, "rise_samples": None}
_CAUSE_COLUMNS = {"wave": None, "wave_height": "m", "wave_period": "s"}
_EVENT_FLAGS = ("impulsive", "saturated", "incomplete", "counted")
_SEPARATED_WAVES = ("incident", "reflected", "transmitted")


def csv_heading(name: str, unit: str) -> str:
    """Return the heading of a column, such as `height [m]`."""
    return escape_formula(f"{name} [{unit}]" if unit else name)


def _check_replaceable(path: PathLike, header: list[str]) -> None:
    """Refuse to replace a file with another header, since it might be a recording."""
    existing_start = read_bytes(Path(path), size=99) if Path(path).is_file() else b""
    if existing_start and ",".join(header[:3]).encode() not in existing_start:
        raise InputError(f"{path}: this file exists and is not a table written by wavetank. Choose another name.")


def write_table(path: PathLike, header: list[str], rows: Iterable[Sequence[str]]) -> Path:
    """Write a CSV file. An existing file is replaced only if it is a table of the same kind."""
    _check_replaceable(path, header)
    return write_csv_rows(path, chain([header], rows))


def _write_run_table(result: Result, path: PathLike, header: list[str], rows: Iterable[Sequence[str]]) -> Path:
    """Write a table of a run. That of a simulated run says so in a last column."""
    if result.provenance["record"]["simulated"]:
        header = [*header, "simulated"]
        rows = ([*row, "1"] for row in rows)
    return write_table(path, header, rows)


def _cell(value: float | None, format: str | None = None) -> str:
    if value is None or isnan(value):
        return ""
    return f"{value:{format}}" if format else format_for_csv(value, _DIGITS)


def _write_columns(result: Result, path: PathLike, columns: dict[str, Floats]) -> Path:
    """Write columns of numbers, which may be millions long. The first, such as the time, keeps nine decimals."""
    from ...tank.readers.polars_import import polars

    first, others = polars.first(), polars.exclude(next(iter(columns)))
    table = polars.DataFrame(columns).cast(polars.Float64)
    table = table.select(first.round(_DIGITS), others.round_sig_figs(_DIGITS).fill_nan(None))
    if result.provenance["record"]["simulated"]:
        table = table.with_columns(simulated=1)
    _check_replaceable(path, table.columns)
    with atomic_write(Path(path)) as partial, partial.open("wb") as file:
        table.write_csv(file, line_terminator="\r\n")
    return Path(path)


def _require_sea(result: Result, wanted: str) -> Sea:
    if result.sea is None:
        raise InputError(f"Only an irregular run has {wanted}. To analyse this run as irregular, add --kind irregular.")
    return result.sea


def write_waves(result: Result, path: PathLike) -> Path:
    """Write a row for each wave in each probe's window, with times in s and elevations in m above still water.

    Parameters
    ----------
    result : Result
        The analysis of any run with waves.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    The waves of this run are 40 mm high.

    >>> table = write_waves(analyse("run.csv"), "waves.csv")
    >>> heights = np.loadtxt(table, delimiter=",", skiprows=1, usecols=4)
    >>> print(f"{heights.mean():.3f}")
    0.040
    """
    rows = []
    for name, probe in result.probes.items():
        columns = [getattr(probe.wave_table, column).tolist() for column in _WAVE_COLUMNS]
        for wave, values in enumerate(zip(*columns, strict=True), start=1):
            rows.append((escape_formula(name), str(wave), *(_cell(value, ".6f") for value in values)))
    header = ["probe", "wave", *(csv_heading(column, unit) for column, unit in _WAVE_COLUMNS.items())]
    return _write_run_table(result, path, header, rows)


def write_rao_curves(result: Result, path: PathLike) -> Path:
    """Write a row for each channel and frequency, with the RAO, its uncertainty, the phase and the coherence.

    Parameters
    ----------
    result : Result
        The analysis of a model in a sea or a burst.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    Regular waves give an RAO at one frequency only, and no curve.

    >>> write_rao_curves(analyse("run.csv"), "rao.csv")
    Traceback (most recent call last):
    ...
    wavetank.plumbing.errors.InputError: This run has no RAO curve. ...
    """
    curves = rao_curve_rows(result)
    if not curves:
        raise InputError("This run has no RAO curve. That needs a channel that responds to a sea or a burst.")
    numbers = {"frequency": "Hz", "rao": "", "rao_u95": "", "phase": "deg", "coherence": ""}
    rows = [[escape_formula(row["channel"]), row["unit"], *(_cell(row[name]) for name in numbers)] for row in curves]
    header = ["channel", "unit", *(csv_heading(name, unit) for name, unit in numbers.items())]
    return _write_run_table(result, path, header, rows)


def write_spectra(result: Result, path: PathLike) -> Path:
    """Write a row for each frequency, with the separated spectra, Kr, Kt and the celerity.

    Parameters
    ----------
    result : Result
        The analysis of an irregular run. For a sensor below the surface, the spectrum of the surface is written.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from wavetank.tank import Record, make_tank
    >>> time = np.arange(4000) / 20
    >>> level = sum(0.004 * np.cos(2 * np.pi * f * time + 1000 * f**2) for f in np.linspace(0.5, 1, 40))
    >>> record = Record.from_arrays({"A": level}, rate=20, unit="m")
    >>> result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}), kind="irregular")
    >>> write_spectra(result, "spectra.csv").read_text("utf-8-sig").split(",")[:2]
    ['frequency [Hz]', 'incident [m2/Hz]']
    """
    if not result.sea:
        for name, probe in result.probes.items():
            if spectrum := probe.spectrum:
                columns = {"frequency [Hz]": spectrum.frequency, csv_heading(name, "m2/Hz"): spectrum.density}
                return _write_columns(result, path, columns)
    sea = _require_sea(result, "spectra")
    curves = sea.curves
    columns = {"frequency [Hz]": curves.frequency}
    for name in _SEPARATED_WAVES:
        spectrum = getattr(sea, name)
        columns[csv_heading(name, "m2/Hz")] = spectrum.density if spectrum else np.full(curves.frequency.size, np.nan)
    columns |= {"kr": curves.kr, "kt": curves.kt, "celerity [m/s]": curves.celerity}
    return _write_columns(result, path, columns)


def write_series(result: Result, path: PathLike) -> Path:
    """Write the incident, reflected and transmitted elevations (m) against time (s).

    Parameters
    ----------
    result : Result
        The analysis of an irregular run. For a sensor below the surface, the elevation of the surface is written.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from wavetank.tank import Record, make_tank
    >>> time = np.arange(4000) / 20
    >>> level = sum(0.004 * np.cos(2 * np.pi * f * time + 1000 * f**2) for f in np.linspace(0.5, 1, 40))
    >>> record = Record.from_arrays({"A": level}, rate=20, unit="m")
    >>> result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}), kind="irregular")
    >>> write_series(result, "series.csv").read_text("utf-8-sig").splitlines()[0]
    'time [s],incident [m],reflected [m],transmitted [m]'
    """
    traces = [probe.trace for probe in result.probes.values() if probe.trace]
    if traces and not result.tank.probes:
        trace = traces[0]
        time = trace.start + np.arange(trace.level.size) / trace.rate
        return _write_columns(result, path, {"time [s]": time, csv_heading(trace.name, "m"): trace.level})
    series = _require_sea(result, "separated series").series
    elevations = {csv_heading(name, "m"): getattr(series, name) for name in _SEPARATED_WAVES}
    return _write_columns(result, path, {"time [s]": series.time, **elevations})


def write_crests(result: Result, path: PathLike) -> Path:
    """Write a row for each tracked crest at each probe, in every burst.

    Parameters
    ----------
    result : Result
        The analysis of a run of bursts.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from wavetank.tank import Record, make_tank
    >>> time = np.arange(2000) / 50 - 20
    >>> record = Record.from_arrays({"A": 0.02 * np.cos(5 * time) * np.exp(-(time**2) / 4)}, rate=50, unit="m")
    >>> result = analyse(record, make_tank(depth=0.6, probes={"A": 5.0}), kind="burst")
    >>> crests = np.loadtxt(write_crests(result, "crests.csv"), delimiter=",", skiprows=1, usecols=4)
    >>> print(f"{crests.max():.3f}")
    0.020
    """
    if result.kind != "burst":
        raise InputError("Only a run of bursts has tracked crests. For other runs, --waves writes crests and troughs.")
    rows = []
    for burst_number, burst in enumerate(result.bursts, start=1):
        for crest_number, crest in enumerate(burst.crests, start=1):
            for name, observation in crest.items():
                values = [_cell(getattr(observation, column)) for column in _CREST_COLUMNS]
                doubts = " ".join(observation.doubts)
                rows.append([str(burst_number), str(crest_number), escape_formula(name), *values, doubts])
    value_headings = [csv_heading(column, unit) for column, unit in _CREST_COLUMNS.items()]
    return _write_run_table(result, path, ["burst", "number", "probe", *value_headings, "doubts"], rows)


def _event_rows(name: str, unit: str, events: Events) -> list[list[str]]:
    numbers = zip(*(getattr(events, column).tolist() for column in _EVENT_COLUMNS | _CAUSE_COLUMNS), strict=True)
    flags = zip(*(getattr(events, column).tolist() for column in _EVENT_FLAGS), strict=True)
    rows = []
    for event, ((time, *values), truths) in enumerate(zip(numbers, flags, strict=True), start=1):
        cells = [_cell(time, ".6f"), *(_cell(value, ".6g") for value in values)]
        rows.append([escape_formula(name), str(event), *cells, unit, *(str(int(truth)) for truth in truths)])
    return rows


def write_peaks(result: Result, path: PathLike) -> Path:
    """Write a row for each event of each channel, with its peak, rise time and impulse, and the wave that caused it.

    A peak is above the channel's static level, in the SI unit that its row gives. An impulse is in that unit times
    seconds. The peak of an event that is marked as `saturated` is a lower bound.

    Parameters
    ----------
    result : Result
        The analysis of a run with channels, such as forces or pressures.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    A line with a pretension of 5 N takes one snap load of 40 N more.

    >>> from wavetank.tank import Record, make_tank
    >>> force = np.interp(np.arange(3000) / 1000, [1.0, 1.01, 1.05], [5, 45, 5])
    >>> tank = make_tank(depth=0.6, channel=[{"name": "line", "kind": "force"}])
    >>> table = write_peaks(analyse(Record.from_arrays({"line [N]": force}, rate=1000), tank), "peaks.csv")
    >>> table.read_text("utf-8-sig").splitlines()[1].split(",")[:5]
    ['line', '1', '1.010000', '40', '0.01']
    """
    measured = {name: channel for name, channel in result.channels.items() if channel.peak_count is not None}
    if not measured:
        raise InputError(
            'No channel of this run has peaks. Give a [[channel]] its kind, such as kind = "force", and see the '
            "warnings if it has one. For the crests at the probes, use --waves."
        )
    rows = []
    for name, channel in measured.items():
        rows += _event_rows(name, channel.unit or "", channel.events) if channel.events else []
    headings = [csv_heading(column, unit or "") for column, unit in (_EVENT_COLUMNS | _CAUSE_COLUMNS).items()]
    return _write_run_table(result, path, ["channel", "event", *headings, "unit", *_EVENT_FLAGS], rows)


def write_windows(result: Result, path: PathLike) -> Path:
    """Write a row for each burst or window of a long deployment, with each value and its u95 in SI units.

    Parameters
    ----------
    result : Result
        The analysis of a record that was split into windows.
    path : path
        The CSV file. An existing file is replaced only if it is a table of the same kind.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from wavetank.tank import Record, make_tank
    >>> time = np.arange(4800) / 4
    >>> swell = sum(200 * np.cos(2 * np.pi * f * time + 1000 * f**2) for f in np.linspace(0.12, 0.22, 40))
    >>> record = Record.from_arrays({"p [Pa]": 40_000 + swell}, rate=4)
    >>> tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 0.3}])
    >>> table = write_windows(analyse(record, tank, split=600), "windows.csv")
    >>> [line.split(",")[:3] for line in table.read_text("utf-8-sig").splitlines()[1:]]
    [['1', '0.000', '600.000'], ['2', '600.000', '1200.000']]
    """
    if not result.windows:
        raise InputError("This record was analysed as one window. To split it, give --split with a length in seconds.")
    units = {name: value.unit for window in result.windows for name, value in window.values.items()}
    header = ["window", "start [s]", "end [s]"]
    for name, unit in units.items():
        header += [csv_heading(name, unit), csv_heading(f"{name}_u95", unit)]
    rows = []
    for window_number, window in enumerate(result.windows, start=1):
        row = [str(window_number), *(f"{time:.3f}" for time in window.window)]
        for name in units:
            measured = window.values.get(name)
            row += [f"{measured.value:.6g}", f"{measured.u95:.6g}"] if measured else ["", ""]
        rows.append([*row, " ".join(window.warnings)])
    return _write_run_table(result, path, [*header, "warnings"], rows)
