"""The HDF5 run file, written and read. docs/reference/run-files.md gives its layout."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.fingerprint import FileSum, Fingerprint
from ...plumbing.files.paths import hide_folder
from ...plumbing.files.writing import atomic_write
from ...plumbing.text_table import unique_names
from ...plumbing.version import check_format
from ..records.record import Channel, Record
from ..records.run_log import Event, RunLog, run_notices
from ..wavemaker.signal import Signal
from .journal import Contents

FORMAT = 1
_TEXTS = ("id", "software", "operator", "notes", "tank", "calibrations", "ending", "reason")
_DOCUMENTS = ("device", "labels", "calibration", "signal")
_TIMES = ("started", "ended")
# Bytes for HDF5's own tables.
_ROOM_TO_AMEND = 100_000
_RESERVED = ("time", "events", "gaps", "played")
_STRING = h5py.string_dtype()


@dataclass(frozen=True)
class RunHeader:
    """A run file less its samples."""

    rate: float
    samples: int
    channels: tuple[Channel, ...]
    log: RunLog
    amendments: tuple[dict[str, Any], ...]


def _storable(text: str) -> str:
    """HDF5 takes no NUL, and no byte that a terminal failed to decode."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def _add_series(file: h5py.File, name: str, chunk: int, **attributes: Any) -> h5py.Dataset:
    series = file.create_dataset(
        name, (0,), "<f8", maxshape=(None,), chunks=(chunk,), fletcher32=True, fillvalue=np.nan, track_order=True
    )
    given = {key: value for key, value in attributes.items() if value is not None}
    series.attrs.update({key: _storable(value) if isinstance(value, str) else value for key, value in given.items()})
    return series


def _add_all_series(file: h5py.File, channels: tuple[Channel, ...], chunk: int) -> list[h5py.Dataset]:
    time = _add_series(file, "time", chunk, units="s", long_name="time from the first sample")
    time.make_scale("time")
    # netCDF's rules for names are stricter than HDF5's.
    names = unique_names((re.sub(r"^\W|[/\x00-\x1f\x7f]|\s$", "_", channel.name) for channel in channels), _RESERVED)
    made = [time]
    for name, c in zip(names, channels, strict=True):
        about = {"long_name": c.name, "units": c.unit, "input": c.input, "input_range": c.range, "lag": c.lag}
        made.append(_add_series(file, name, chunk, **about))
        made[-1].dims[0].attach_scale(time)
    return made


def _add_table(file: h5py.File, name: str, dimension: str, **columns: tuple[list[Any] | Floats, Any]) -> None:
    group = file.create_group(name, track_order=True)
    rows = len(next(iter(columns.values()))[0])
    index = group.create_dataset(dimension, data=np.arange(rows), maxshape=(None,))
    index.make_scale(dimension)
    for key, (values, kind) in columns.items():
        group.create_dataset(key, data=np.array(values, dtype=kind), maxshape=(None,)).dims[0].attach_scale(index)


def write_run(contents: Contents, path: Path) -> None:
    """Stream a journal into a new file, in memory that does not grow with the run.

    Nobody else knows the file's name yet, so it needs no lock, which a network share may not have.
    """
    with h5py.File(path, "w", locking=False, track_order=True, rdcc_nbytes=0) as file:
        series, written = [], 0
        for slab in contents.slabs():
            series = series or _add_all_series(file, contents.channels, max(slab.shape[1], 1))
            end = written + slab.shape[1]
            for dataset, values in zip(series, [np.arange(written, end) / contents.rate, *slab], strict=True):
                dataset.resize((end,))
                dataset[written:end] = values
            written = end
        log = contents.log
        file.attrs.update(wavetank_format=FORMAT, rate=contents.rate)
        file.attrs.update(complete=int(log.complete), simulated=int(log.simulated))  # netCDF has no booleans
        file.attrs.update({key: getattr(log, key).isoformat(timespec="milliseconds") for key in _TIMES})
        file.attrs.update({key: _storable(getattr(log, key)) for key in _TEXTS})
        file.attrs.update({key: json.dumps(getattr(log, key)) for key in _DOCUMENTS})
        times = [event.time for event in log.events]
        codes = [event.code for event in log.events]
        texts = [_storable(event.text) for event in log.events]
        _add_table(file, "events", "event", seconds=(times, "<f8"), code=(codes, _STRING), text=(texts, _STRING))
        firsts, counts = [first for first, _ in log.gaps], [count for _, count in log.gaps]
        _add_table(file, "gaps", "gap", first=(firsts, "<i8"), count=(counts, "<i8"))
        if contents.played is not None:
            segments = {f"paddle_{n}": (row, "<f8") for n, row in enumerate(contents.played, 1)}
            _add_table(file, "played", "sample", **segments)


def _open(path: Path) -> h5py.File:
    """Run files are never changed in place, and locks fail on many network shares."""
    try:
        return h5py.File(path, "r", locking=False, rdcc_nbytes=0)
    except OSError as error:
        if "locking" not in str(error):
            raise
    return h5py.File(path, "r", rdcc_nbytes=0)  # the user's own script has it open, with a lock


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A run file for reading, with every fault in it as one message."""
    try:
        with _open(path) as file:
            check_format(file.attrs["wavetank_format"], FORMAT, path)
            yield file
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path}: cannot be read. Close it in other programs and check its permissions.") from None
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        cause = f"this HDF5 file is damaged or was only partly copied ({error})."
        raise InputError(f"{path}: {cause} Use another copy.") from None


def is_ours(path: Path) -> bool:
    """Whether an HDF5 file is a run file. One too damaged to tell is taken for one, and reading it says so."""
    try:
        with _open(path) as file:
            return "wavetank_format" in file.attrs
    except (OSError, KeyError, RuntimeError, ValueError):
        return True


def series_of(file: Any) -> list[Any]:
    """The channels' datasets, in the order of recording."""
    return [file[name] for name in file if name not in _RESERVED and "lag" in file[name].attrs]


def _header(file: Any) -> RunHeader:
    about, events, gaps = file.attrs, file["events"], file["gaps"]
    channels = tuple(
        Channel(
            name=each["long_name"],
            unit=each.get("units"),
            column=column,
            input=each.get("input"),
            range=tuple(each["input_range"].tolist()) if "input_range" in each else None,
            lag=float(each["lag"]),
        )
        for column, each in enumerate((series.attrs for series in series_of(file)), start=2)
    )
    facts: dict[str, Any] = {key: about[key] for key in _TEXTS}
    facts |= {key: json.loads(about[key]) for key in _DOCUMENTS if key in about}
    facts |= {key: datetime.fromisoformat(about[key]) for key in _TIMES}
    log = RunLog(
        **facts,
        simulated=bool(about["simulated"]),
        events=tuple(map(Event, events["seconds"][:].tolist(), events["code"].asstr()[:], events["text"].asstr()[:])),
        gaps=tuple(zip(gaps["first"][:].tolist(), gaps["count"][:].tolist(), strict=True)),
    )
    amendments = tuple(json.loads(about.get("amendments", "[]")))
    return RunHeader(float(about["rate"]), len(file["time"]), channels, log, amendments)


def read_run_header(path: Path) -> RunHeader:
    """All but the samples, which is quick however long the run."""
    with opened(path) as file:
        return _header(file)


def read_run(path: Path) -> Record:
    """The whole run. Each chunk of samples is held against its checksum."""
    fingerprint = Fingerprint([FileSum(path)])
    with opened(path) as file:
        header = _header(file)
        values: Floats = np.empty((len(header.channels), header.samples))
        for row, series in zip(values, series_of(file), strict=True):
            if row.size:
                series.read_direct(row)
    return Record(
        channels=header.channels,
        values=values,
        rate=header.rate,
        source=str(path),
        fingerprint=fingerprint,
        warnings=run_notices(header.log, header.rate, header.samples),
        complete=header.log.complete,
        run=header.log,
        amendments=header.amendments,
    )


def read_played(path: Path) -> Signal:
    """The signal that was sent to the wavemaker, whole, even if it was stopped."""
    with opened(path) as file:
        if not (about := dict(_header(file).log.signal or {})) or "played" not in file:
            raise InputError(f"{path}: no signal was played in this run. Name the signal file instead.")
        rows = np.array([row[:] for name, row in file["played"].items() if name != "sample"])
    source = f"{about.pop('source')} in {hide_folder(str(path))}"
    return Signal(displacement=rows, rate=about.pop("rate"), source=source, about=about)


def add_amendment(path: Path, amendment: Mapping[str, Any]) -> None:
    """Amend a copy, read that through, and only then put it in the run's place."""
    amendments = json.dumps([*read_run_header(path).amendments, amendment])
    room = 2 * len(amendments) + _ROOM_TO_AMEND
    if shutil.disk_usage(path.resolve().parent).free < path.stat().st_size + room:
        raise InputError(f"{path} must be copied to change it, and the disk has no room for a copy. Free some space.")
    with atomic_write(path.resolve()) as copy:
        shutil.copyfile(path, copy)
        # HDF5 can crash on a full disk, so its room is taken first. It gives back what it does not use.
        with copy.open("ab") as grown:
            grown.write(bytes(room))
        with h5py.File(copy, "r+", locking=False) as file:
            file.attrs["amendments"] = amendments
        with opened(copy) as file:
            _header(file)
            for series in series_of(file):
                series[:]  # which holds each chunk against its checksum
