"""A motion-capture file beside a run's own record. It has its own rate and start."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...plumbing import InputError, Notice
from ...plumbing.files.reading import read_bytes
from ..readers.text.qualisys import is_qualisys_6d
from ..readers.timing.grid import interpolate_between_gaps
from ..records.record import Record
from ..setup.model import Tank


def is_camera_file(path: Path) -> bool:
    """By its first bytes. A file that cannot be read is tried as a record, which then says why."""
    try:
        return path.suffix.lower() in (".tsv", ".txt") and path.is_file() and is_qualisys_6d(read_bytes(path, size=600))
    except InputError:
        return False


def camera_file_path(record: Path, tank: Tank) -> Path | None:
    """The one that [record] names, with `{run}` for the record's own name."""
    return record.parent / tank.record.camera.replace("{run}", record.stem) if tank.record.camera else None


def camera_delay(tank: Tank) -> float:
    """That of its first tracked channel."""
    return next((channel.delay or 0.0 for channel in tank.channels if channel.tracked), 0.0)


def with_camera(record: Record, camera: Record, delay: float) -> Record:
    """The record with the camera's channels at its own rate. Both clocks are taken to start with their files.

    The frames from `delay` on are those that fit into the record, and their channels' lag says so.
    """
    lag = round(delay * record.rate) / record.rate
    values = np.array(camera.values)
    for row in (row for row, channel in enumerate(camera.channels) if channel.unit == "deg"):
        known = np.isfinite(values[row])
        values[row, known] = np.unwrap(values[row, known], period=360)
    values = interpolate_between_gaps(camera.time - camera.start, values, lag + np.arange(record.samples) / record.rate)
    last = max(channel.column for channel in record.channels)
    added = (replace(channel, column=last + n, lag=lag) for n, channel in enumerate(camera.channels, start=1))
    file = f"{Path(camera.source).name} (SHA-256 {camera.sha256})"
    how = f"{file} interpolated from {camera.rate:g} to {record.rate:.6g} Hz"
    return replace(
        record,
        channels=(*record.channels, *added),
        values=np.vstack([record.values, values]),
        warnings=(*record.warnings, *camera.warnings),
        read_as=(*record.read_as, how),
    )


def missing_camera(record: Record, path: Path) -> Record:
    """The record with a warning."""
    message = f"The camera's file {path} is missing. Put it there, or correct `camera` under [record] in the tank file."
    return replace(record, warnings=(*record.warnings, Notice("missing_channel", message)))
