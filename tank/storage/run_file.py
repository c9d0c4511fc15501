"""Writing, reading and amending the HDF5 run file. docs/reference/run-files.md gives its layout."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...plumbing import Floats, InputError
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.paths import hide_folder
from ...plumbing.files.writing import atomic_write
from ...plumbing.text_table import unique_names
from ...plumbing.version import check_format
from ..records.amendments import Amendment
from ..records.record import ARCHIVE_MARK, Channel, Record
from ..records.run_log import Event, RunLog, run_notices
from ..wavemaker.signal import Signal
from .journal import FAST_GROUP, JournalReader

FORMAT = 2
# This attribute holds the format number.
RUN_MARK = "wavetank_format"
# A run with no fast group is written in this format, so that earlier versions of wavetank can read it.
_ONE_RATE_FORMAT = 1
# These fields of the RunLog are stored as attributes of the file: as text, as JSON, and as ISO 8601 times.
_TEXT_FIELDS = ("id", "software", "operator", "notes", "tank", "calibrations", "ending", "reason")
_JSON_FIELDS = ("device", "labels", "calibration", "signal")
_TIME_FIELDS = ("started", "ended")
# No channel's dataset may have one of these names.
_RESERVED_NAMES = ("time", "events", "gaps", "played")
# netCDF's rules for names are stricter than HDF5's.
_FORBIDDEN_IN_NETCDF_NAME = re.compile(r"^\W|[/\x00-\x1f\x7f]|\s$")
# HDF5's own tables grow by less than this when an amendment is added.
_AMENDMENT_OVERHEAD_BYTES = 100_000
# This many samples are read at a time to verify their checksums.
_VERIFIED_SAMPLES = 1 << 20
_STRING = h5py.string_dtype()


@dataclass(frozen=True)
class RunHeader:
    """Everything in a run file except its samples. `other_rates` has the header of any fast group."""

    rate: float
    samples: int
    channels: tuple[Channel, ...]
    log: RunLog
    amendments: tuple[dict[str, Any], ...]
    other_rates: tuple["RunHeader", ...] = ()


# Writing


def storable_text(text: str) -> str:
    """Replace what HDF5 cannot store, which is NUL and any byte that a terminal failed to decode."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def _create_series(group: h5py.Group, name: str, chunk_samples: int, **attributes: Any) -> h5py.Dataset:
    """Create an empty dataset that can grow, with a checksum for each chunk."""
    dataset = group.create_dataset(
        name,
        shape=(0,),
        dtype="<f8",
        maxshape=(None,),
        chunks=(chunk_samples,),
        fletcher32=True,
        fillvalue=np.nan,
        track_order=True,
    )
    for key, value in attributes.items():
        if value is not None:
            dataset.attrs[key] = storable_text(value) if isinstance(value, str) else value
    return dataset


def _create_datasets(group: h5py.Group, channels: tuple[Channel, ...], chunk_samples: int) -> list[h5py.Dataset]:
    """Create the dataset of the times, and then one for each channel."""
    time = _create_series(group, "time", chunk_samples, units="s", long_name="time from the first sample")
    time.make_scale("time")
    taken = (*_RESERVED_NAMES, *map(str, group))
    names = unique_names((_FORBIDDEN_IN_NETCDF_NAME.sub("_", channel.name) for channel in channels), taken)
    datasets = [time]
    for name, channel in zip(names, channels, strict=True):
        dataset = _create_series(
            group,
            name,
            chunk_samples,
            long_name=channel.name,
            units=channel.unit,
            input=channel.input,
            input_range=channel.range,
            lag=channel.lag,
        )
        dataset.dims[0].attach_scale(time)
        datasets.append(dataset)
    return datasets


def _write_table(file: h5py.File, name: str, dimension: str, **columns: NDArray[Any]) -> None:
    """Write a group whose datasets are columns along one netCDF dimension."""
    group = file.create_group(name, track_order=True)
    row_count = len(next(iter(columns.values())))
    index = group.create_dataset(dimension, data=np.arange(row_count), maxshape=(None,))
    index.make_scale(dimension)
    for key, values in columns.items():
        dataset = group.create_dataset(key, data=values, maxshape=(None,))
        dataset.dims[0].attach_scale(index)


def _append_chunk(datasets: list[h5py.Dataset], chunk: Floats, rate: float) -> None:
    """Append a chunk of samples to the datasets of one rate (Hz), of which the first has the times."""
    start = len(datasets[0])
    end = start + chunk.shape[1]
    time = np.arange(start, end) / rate
    for dataset, values in zip(datasets, [time, *chunk], strict=True):
        dataset.resize((end,))
        dataset[start:end] = values


def _write_samples(file: h5py.File, journal: JournalReader) -> None:
    """Write the samples and the rate of the probes' group into the file itself, and any fast group's into a group."""
    places: list[h5py.Group] = [file]
    if len(journal.groups) > 1:
        places.append(file.create_group(FAST_GROUP, track_order=True))
    datasets: dict[int, list[h5py.Dataset]] = {}
    for chunks in journal.iter_chunks():
        for place, (channels, factor), chunk in zip(places, journal.groups, chunks, strict=True):
            if factor not in datasets:  # The first chunk sets the size of all, so that a short run's file stays small.
                datasets[factor] = _create_datasets(place, channels, max(chunk.shape[1], 1))
            _append_chunk(datasets[factor], chunk, journal.rate * factor)
    file.attrs[RUN_MARK] = FORMAT if len(places) > 1 else _ONE_RATE_FORMAT
    for place, group in zip(places, journal.groups, strict=True):
        place.attrs["rate"] = journal.rate * group.factor


def _write_log(file: h5py.File, log: RunLog) -> None:
    file.attrs.update(complete=int(log.complete), simulated=int(log.simulated))  # netCDF has no booleans.
    file.attrs.update({key: getattr(log, key).isoformat(timespec="milliseconds") for key in _TIME_FIELDS})
    file.attrs.update({key: storable_text(getattr(log, key)) for key in _TEXT_FIELDS})
    file.attrs.update({key: json.dumps(getattr(log, key)) for key in _JSON_FIELDS})
    _write_table(
        file,
        "events",
        "event",
        seconds=np.array([event.time for event in log.events], "<f8"),
        code=np.array([event.code for event in log.events], _STRING),
        text=np.array([storable_text(event.text) for event in log.events], _STRING),
    )
    _write_table(
        file,
        "gaps",
        "gap",
        first=np.array([first for first, _ in log.gaps], "<i8"),
        count=np.array([length for _, length in log.gaps], "<i8"),
    )


def write_run(journal: JournalReader, path: Path) -> None:
    """Write a new run file from a journal. The memory that this needs does not grow with the length of the run.

    Nobody else knows the file's name yet, so it needs no lock, which a network share may not support.
    """
    with h5py.File(path, "w", locking=False, track_order=True, rdcc_nbytes=0) as file:
        _write_samples(file, journal)
        _write_log(file, journal.log)
        if journal.played is not None:
            segments = {f"paddle_{number}": row for number, row in enumerate(journal.played, start=1)}
            _write_table(file, "played", "sample", **segments)


# Reading


def _open_hdf5(path: Path) -> h5py.File:
    """Open a file without a lock. Run files are never changed in place, and locks fail on many network shares."""
    try:
        return h5py.File(path, "r", locking=False, rdcc_nbytes=0)
    except OSError as error:
        if "locking" not in str(error):  # HDF5 gives no error number for this.
            raise
    # The user's own script has the file open with a lock, and HDF5 requires the same setting within one process.
    return h5py.File(path, "r", rdcc_nbytes=0)


@contextmanager
def open_hdf5_file(path: Path) -> Iterator[Any]:
    """Open a file for reading. Any error from a damaged file in the `with` block becomes an InputError."""
    try:
        with _open_hdf5(path) as file:
            yield file
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path}: cannot be read. Close it in other programs and check its permissions.") from None
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        cause = f"this HDF5 file is damaged or was only partly copied ({error})."
        raise InputError(f"{path}: {cause} Use another copy.") from None


@contextmanager
def open_run_file(path: Path) -> Iterator[Any]:
    """Act like `open_hdf5_file`, and refuse a run file of a later format."""
    with open_hdf5_file(path) as file:
        check_format(file.attrs[RUN_MARK], FORMAT, path)
        yield file


def wavetank_mark(path: Path) -> str | None:
    """Return the attribute that marks an HDF5 file as a run file or as an archive, or None if it is neither.

    A file that is too damaged to tell counts as a run file, and reading it says why.
    """
    try:
        with _open_hdf5(path) as file:
            return next((mark for mark in (RUN_MARK, ARCHIVE_MARK) if mark in file.attrs), None)
    except (OSError, KeyError, RuntimeError, ValueError):
        return RUN_MARK


def rate_groups(file: Any) -> list[Any]:
    """Return the HDF5 group of each rate: the file itself, and then any fast group."""
    return [file] if file.attrs[RUN_MARK] == _ONE_RATE_FORMAT else [file, file[FAST_GROUP]]


def channel_datasets(group: Any) -> list[Any]:
    """Return the datasets of the channels at one rate, in the order in which they were recorded."""
    return [group[name] for name in group if name not in _RESERVED_NAMES and "lag" in group[name].attrs]


def played_segments(file: Any) -> Floats:
    """Return the played displacement (m), with one row for each segment of the wavemaker."""
    return np.array([dataset[:] for name, dataset in file["played"].items() if name != "sample"])


def _read_channel(attributes: Any, column: int) -> Channel:
    return Channel(
        name=attributes["long_name"],
        unit=attributes.get("units"),
        column=column,
        input=attributes.get("input"),
        range=tuple(attributes["input_range"].tolist()) if "input_range" in attributes else None,
        lag=float(attributes["lag"]),
    )


def _read_log(file: Any) -> RunLog:
    fields: dict[str, Any] = {key: file.attrs[key] for key in _TEXT_FIELDS}
    fields |= {key: json.loads(file.attrs[key]) for key in _JSON_FIELDS if key in file.attrs}
    fields |= {key: datetime.fromisoformat(file.attrs[key]) for key in _TIME_FIELDS}
    events = file["events"]
    gaps = file["gaps"]
    return RunLog(
        **fields,
        simulated=bool(file.attrs["simulated"]),
        events=tuple(map(Event, events["seconds"][:].tolist(), events["code"].asstr()[:], events["text"].asstr()[:])),
        gaps=tuple(zip(gaps["first"][:].tolist(), gaps["count"][:].tolist(), strict=True)),
    )


def _read_header(file: Any) -> RunHeader:
    log = _read_log(file)
    amendments = tuple(json.loads(file.attrs.get("amendments", "[]")))
    columns = count(2)  # Column 1 is the time.
    headers = []
    for group in rate_groups(file):
        channels = tuple(_read_channel(dataset.attrs, next(columns)) for dataset in channel_datasets(group))
        headers.append(RunHeader(float(group.attrs["rate"]), len(group["time"]), channels, log, amendments))
    return replace(headers[0], other_rates=tuple(headers[1:]))


def read_run_header(path: Path) -> RunHeader:
    """Read everything except the samples, which is quick however long the run is."""
    with open_run_file(path) as file:
        return _read_header(file)


def _read_samples(group: Any, header: RunHeader) -> Floats:
    """Read the samples of one rate, straight into the array of their Record."""
    values: Floats = np.empty((len(header.channels), header.samples))
    for row, dataset in zip(values, channel_datasets(group), strict=True):
        if row.size:
            dataset.read_direct(row)
    return values


def read_run(path: Path) -> Record:
    """Read a whole run, with any fast group in `other_rates`. HDF5 verifies the checksum of each chunk of samples."""
    fingerprint = Fingerprint([path])
    with open_run_file(path) as file:
        header = _read_header(file)
        warnings = run_notices(header.log, header.rate, header.samples)
        record, *other_rates = (
            Record(
                channels=part.channels,
                values=_read_samples(group, part),
                rate=part.rate,
                source=str(path),
                fingerprint=fingerprint,
                warnings=warnings,
                complete=header.log.complete,
                run=header.log,
                amendments=header.amendments,
            )
            for group, part in zip(rate_groups(file), (header, *header.other_rates), strict=True)
        )
    return replace(record, other_rates=tuple(other_rates))


def read_played_signal(path: Path) -> Signal | None:
    """Read the whole signal that was sent to the wavemaker, even if it was stopped early. Return None if none was."""
    with open_run_file(path) as file:
        description = _read_header(file).log.signal
        if not description or "played" not in file:
            return None
        return played_signal(played_segments(file), description, path)


def played_signal(displacement: Floats, description: Mapping[str, Any], path: Path) -> Signal:
    """Return the signal of this displacement (m), which the log of the run in `path` describes."""
    description = dict(description)
    source = f"{description.pop('source')} in {hide_folder(str(path))}"
    rate = description.pop("rate")
    return Signal(displacement=displacement, rate=rate, source=source, about=description)


# Amending


def add_amendment(path: Path, amendment: Amendment) -> None:
    """Add an amendment to a copy of the run file, verify the whole copy, and only then put it in the run's place."""
    amendments = json.dumps([*read_run_header(path).amendments, amendment])
    extra_bytes = 2 * len(amendments) + _AMENDMENT_OVERHEAD_BYTES
    if shutil.disk_usage(path.resolve().parent).free < path.stat().st_size + extra_bytes:
        raise InputError(f"{path} must be copied to change it, and the disk has no room for a copy. Free some space.")
    with atomic_write(path.resolve()) as copy:
        shutil.copyfile(path, copy)
        # HDF5 can crash on a full disk, so the space is reserved first. HDF5 gives back what it does not use.
        with copy.open("ab") as file:
            file.write(bytes(extra_bytes))
        with h5py.File(copy, "r+", locking=False) as file:
            file.attrs["amendments"] = amendments
        with open_run_file(copy) as file:
            _read_header(file)
            for group in rate_groups(file):
                for dataset in channel_datasets(group):
                    for start in range(0, len(dataset), _VERIFIED_SAMPLES):
                        dataset[start : start + _VERIFIED_SAMPLES]  # Reading verifies the checksum of each chunk.
