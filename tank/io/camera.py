"""Adding the channels of a motion-capture file to a run's record. The camera has its own rate and its own start."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...plumbing import InputError, Notice
from ...plumbing.files.reading import read_bytes
from ..readers.text.qualisys import is_qualisys_6d
from ..readers.timing.grid import interpolate_between_gaps
from ..records.record import Record
from ..setup.model import Tank

# The start of a motion-capture file shows what it is.
_SIGNATURE_BYTES = 600


def is_camera_file(path: Path) -> bool:
    """Return whether this is a motion-capture file. An unreadable file is not, so it fails later as a record."""
    if path.suffix.lower() not in (".tsv", ".txt") or not path.is_file():
        return False
    try:
        return is_qualisys_6d(read_bytes(path, size=_SIGNATURE_BYTES))
    except InputError:
        return False


def camera_file_path(record: Path, tank: Tank) -> Path | None:
    """Return the file that `camera` under [record] names, with `{run}` replaced by the record's name."""
    if not tank.record.camera:
        return None
    return record.parent / tank.record.camera.replace("{run}", record.stem)


def camera_delay(tank: Tank) -> float:
    """Return the camera's delay (s), which is that of the first tracked channel."""
    return next((channel.delay or 0.0 for channel in tank.channels if channel.tracked), 0.0)


def with_camera(record: Record, camera: Record, delay: float) -> Record:
    """Return the record with the camera's channels, interpolated to the record's rate.

    Both clocks are taken to start with their files. The camera's frames are used from `delay` (s) on, so that they
    cover the record, and the `lag` of the new channels says so.
    """
    lag = round(delay * record.rate) / record.rate
    values = np.array(camera.values)
    for row, channel in zip(values, camera.channels, strict=True):
        if channel.unit == "deg":  # An angle that jumps by a full turn cannot be interpolated.
            is_known = np.isfinite(row)
            row[is_known] = np.unwrap(row[is_known], period=360)
    times = lag + np.arange(record.samples) / record.rate
    values = interpolate_between_gaps(camera.time - camera.start, values, times)
    first_column = max(channel.column for part in record.parts for channel in part.channels) + 1
    channels = [
        replace(channel, column=column, lag=lag) for column, channel in enumerate(camera.channels, first_column)
    ]
    camera_file = f"{Path(camera.source).name} (SHA-256 {camera.sha256})"
    return replace(
        record,
        channels=(*record.channels, *channels),
        values=np.vstack([record.values, values]),
        warnings=(*record.warnings, *camera.warnings),
        cameras=(*record.cameras, camera),
        read_as=(*record.read_as, f"{camera_file} interpolated from {camera.rate:g} to {record.rate:.6g} Hz"),
    )


def with_missing_camera_warning(record: Record, path: Path) -> Record:
    """Return the record with a warning that its camera file is missing."""
    message = f"The camera's file {path} is missing. Put it there, or correct `camera` under [record] in the tank file."
    return replace(record, warnings=(*record.warnings, Notice("missing_channel", message)))
