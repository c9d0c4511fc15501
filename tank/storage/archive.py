"""The part of a netCDF archive from which wavetank restores a record. docs/reference/netcdf.md gives the layout.

Two attributes of the file hold the tank file and a JSON description of the record, and one variable holds the raw
samples of each channel. Other programs keep the attributes when they crop or edit a file, so everything has a checksum.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from ...plumbing import Floats, InputError, Notice
from ...plumbing.files.fingerprint import Fingerprint, file_sha256
from ...plumbing.version import check_format
from ..readers.binary.attributes import attribute_text
from ..records.amendments import Amendment, load_amendments
from ..records.record import ARCHIVE_MARK, Archive, Channel, Meter, Record
from ..records.run_log import SIMULATED, describe_run_log, run_log_from
from ..wavemaker.signal import Signal
from .run_file import open_hdf5_file, played_signal

FORMAT = 1
PLAYED = "paddle_displacement"
_DESCRIPTION = "wavetank_record"
_CHECKSUM = "wavetank_checksum"
# xarray rounds the times that it has turned into dates, by much less than this.
_TIME_TOLERANCE_S = 1e-6


class VariableNames(NamedTuple):
    """The variables that hold one rate of a record: that of its times, and that of each channel."""

    time: str
    channels: list[str]


def checksum(rows: Iterable[Floats]) -> int:
    """Return the CRC-32 of a variable's values as 64-bit numbers. They are given row by row."""
    value = 0
    for row in rows:
        value = crc32(np.ascontiguousarray(row, "<f8").data, value)
    return value


def _text_checksum(tank: str, description: str) -> str:
    return f"{crc32((tank + description).encode(errors='replace')):08x}"


# Describing a record


def _describe_part(part: Record, names: VariableNames) -> dict[str, Any]:
    return {
        "time": names.time,
        "variables": names.channels,
        "rate": float(part.rate),
        "start": float(part.start),
        "samples": part.samples,
        "type": part.values.dtype.name,
        "channels": [asdict(channel) for channel in part.channels],
        "meter": asdict(part.meter) if part.meter else None,
    }


def archive_attributes(
    record: Record, names: Mapping[Record, VariableNames], checksums: Mapping[str, int]
) -> dict[str, Any]:
    """Return the attributes from which `read_archive` restores a record that has its `archive`.

    `names` has the variables of each of its parts and cameras, and `checksums` has every variable but the times.
    """
    assert record.archive
    document = {
        "source": record.archive.source,
        "sha256": record.archive.sha256,
        "attributes": dict(record.archive.attributes),
        "complete": bool(record.complete),
        "read_as": record.read_as,
        "warnings": [asdict(notice) for notice in record.warnings],
        "amendments": [dict(amendment) for amendment in record.amendments],
        "run": describe_run_log(replace(record.run, tank="")) if record.run else None,
        "parts": [_describe_part(part, names[part]) for part in record.parts],
        "cameras": [_describe_part(camera, names[camera]) for camera in record.cameras],
        "checksums": dict(checksums),
    }
    description = json.dumps(document, default=np.generic.item)
    return {
        ARCHIVE_MARK: np.int32(FORMAT),
        "tank": record.archive.tank,
        _DESCRIPTION: description,
        _CHECKSUM: _text_checksum(record.archive.tank, description),
    }


# Reading


def _changed_error(path: Path, cause: str) -> InputError:
    """Return the error for an archive that is no longer as wavetank wrote it."""
    return InputError(
        f"{path}: this netCDF archive was changed or damaged after wavetank wrote it: {cause}. Use the original file, "
        "with --window for a part of the run or --tank for another set-up. To analyse values that you changed on "
        "purpose, save only those variables, without the file's attributes, and give a tank file for them."
    )


@contextmanager
def _open_archive(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Open an archive, and yield the file and its description. The description then also has the `tank`."""
    with open_hdf5_file(path) as file:
        check_format(np.ravel(file.attrs[ARCHIVE_MARK])[0], FORMAT, path)
        tank, description, expected = (_stored_text(file, key) for key in ("tank", _DESCRIPTION, _CHECKSUM))
        if _text_checksum(tank, description) != expected:
            raise _changed_error(path, f"the attribute tank or {_DESCRIPTION} differs")
        yield file, json.loads(description) | {"tank": tank}


def _stored_text(file: Any, key: str) -> str:
    """Return an attribute's text exactly. The netCDF library stores it as bytes, or as a list of one text."""
    value = file.attrs.get(key, "")
    text = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def _dataset(file: Any, name: str, path: Path) -> Any:
    if name not in file:
        raise _changed_error(path, f"the variable {name} is missing")
    return file[name]


def _verify(name: str, rows: Iterable[Floats], checksums: Mapping[str, int], path: Path) -> None:
    if checksum(rows) != checksums[name]:
        raise _changed_error(path, f"the values of {name} differ")


def _verify_times(file: Any, part: Mapping[str, Any], path: Path) -> None:
    """Raise InputError if the times of one rate were cropped, shifted or scaled."""
    name = part["time"]
    time = _dataset(file, name, path)
    samples = part["samples"]
    if time.shape != (samples,):
        raise _changed_error(path, f"{name} has {time.size} of the {samples} samples")
    expected = part["start"] + np.array([0, samples - 1]) / part["rate"]
    is_in_seconds = attribute_text(time.attrs.get("units")).startswith("s")
    if not (is_in_seconds and np.allclose([time[0], time[-1]], expected, rtol=0, atol=_TIME_TOLERANCE_S)):
        raise _changed_error(path, f"the values of {name} differ")


def _with_tuples(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a dataclass as they were before JSON turned its tuples into lists."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}


def _read_part(file: Any, part: Mapping[str, Any], checksums: Mapping[str, int], path: Path) -> Record:
    _verify_times(file, part, path)
    values: Floats = np.empty((len(part["variables"]), part["samples"]), part["type"])
    for row, name in zip(values, part["variables"], strict=True):
        dataset = _dataset(file, name, path)
        if dataset.shape != row.shape:
            raise _changed_error(path, f"{name} has another shape")
        dataset.read_direct(row)
        _verify(name, [row], checksums, path)
    return Record(
        channels=tuple(Channel(**_with_tuples(channel)) for channel in part["channels"]),
        values=values,
        rate=part["rate"],
        start=part["start"],
        meter=Meter(**_with_tuples(part["meter"])) if part["meter"] else None,
    )


def _verify_other_variables(file: Any, document: Mapping[str, Any], path: Path) -> None:
    """Check the variables that the record is not made from. They may be dropped, but an edit would go unheeded."""
    raw_names = {name for part in (*document["parts"], *document["cameras"]) for name in part["variables"]}
    for name in document["checksums"]:
        if name in file and name not in raw_names:
            dataset = file[name]
            rows = dataset if dataset.ndim > 1 else [dataset[()]]
            _verify(name, rows, document["checksums"], path)


def _read_notices(stored: Sequence[Mapping[str, Any]]) -> list[Notice]:
    notices = [Notice(**_with_tuples(notice)) for notice in stored]
    return [SIMULATED if notice.code == SIMULATED.code else notice for notice in notices]


def _without_samples(document: Mapping[str, Any], path: Path, fingerprint: Fingerprint) -> dict[str, Any]:
    """Return the fields that all rates of the record share. Amendments since the export are in a file beside it."""
    later_amendments, notices = load_amendments(path, fingerprint)
    note = f"wavetank's netCDF archive of {document['source']}"
    return {
        "source": str(path),
        "fingerprint": fingerprint,
        "warnings": (*_read_notices(document["warnings"]), *notices),
        "complete": document["complete"],
        "run": run_log_from(document["run"] | {"tank": document["tank"]}) if document["run"] else None,
        "read_as": tuple(dict.fromkeys([*document["read_as"], note])),
        "amendments": (*document["amendments"], *later_amendments),
        "archive": Archive(document["tank"], document["source"], document["sha256"], document["attributes"]),
    }


def read_archive(path: Path) -> Record:
    """Read the record in an archive, and verify every variable."""
    fingerprint = Fingerprint([path])
    with _open_archive(path) as (file, document):
        parts = [_read_part(file, part, document["checksums"], path) for part in document["parts"]]
        cameras = tuple(_read_part(file, camera, document["checksums"], path) for camera in document["cameras"])
        _verify_other_variables(file, document, path)
    shared = _without_samples(document, path, fingerprint)
    record, *other_rates = (replace(part, **shared) for part in parts)
    return replace(record, other_rates=tuple(other_rates), cameras=cameras)


def read_archive_header(path: Path) -> Record:
    """Read an archive's record without its channels, which is quick however long the run is."""
    fingerprint = Fingerprint([path])
    with _open_archive(path) as (_, document):
        shared = _without_samples(document, path, fingerprint)
        return Record(channels=(), values=np.empty((0, 0)), rate=document["parts"][0]["rate"], **shared)


def read_archived_amendments(path: Path) -> list[Amendment]:
    """Read the amendments inside an archive. They get its checksum, so that one in the file beside it can undo them."""
    with _open_archive(path) as (_, document):
        amendments = document["amendments"]
    of_this_content = {"sha256": file_sha256(path)} if amendments else {}
    return [amendment | of_this_content for amendment in amendments]


def read_archived_signal(path: Path) -> Signal | None:
    """Read the whole signal that was sent to the wavemaker, or return None if none was."""
    with _open_archive(path) as (file, document):
        if PLAYED not in document["checksums"]:
            return None
        displacement = _dataset(file, PLAYED, path)[()]
        _verify(PLAYED, [displacement], document["checksums"], path)
        return played_signal(displacement, document["run"]["signal"], path)
