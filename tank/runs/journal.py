"""The append-only file that is all a run writes while it lasts. docs/run-files.md gives its layout.

HDF5 is not written during a run: on a full disk it ends in false zeros, or takes the process down.
"""

import errno
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...theory import InputError
from ...theory.arrays import Floats
from ..files import beside, written_beside
from ..wavemaker.signal import Signal

FORMAT = 1
HEADER, PLAYED, SAMPLES, NOTE = b"H", b"P", b"S", b"N"
_MAGIC = b"WTJ\x1a"
# The magic, the kind, a sample's number and the content's length; then a CRC-32 of those and the content.
_HEAD, _CRC = struct.Struct("<4scqI"), struct.Struct("<I")
_SEARCH = 1 << 20
# A disk that fails, as a network share may for a moment, is tried again this often and for this long (s).
RETRY_EVERY, RETRY_FOR = 0.5, 30.0


def journal_of(run: Path) -> Path:
    """The journal that becomes this run file."""
    return beside(run, ".journal")


def _head(kind: bytes, sample: int, content: bytes | memoryview) -> bytes:
    head = _HEAD.pack(_MAGIC, kind, sample, len(content))
    return head + _CRC.pack(zlib.crc32(content, zlib.crc32(head)))


def is_full(error: OSError) -> bool:
    """Whether it is room that the disk lacks."""
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class JournalWriter:
    """Nothing waits in a buffer of ours, so a killed process loses nothing that it has written."""

    def __init__(self, path: Path, header: dict[str, Any], signal: Signal | None = None) -> None:
        played = {"signal": {**signal.about, "source": signal.source, "rate": signal.rate}} if signal else {}
        parts = [(HEADER, 0, json.dumps({"format": FORMAT, **header, **played}, default=str).encode())]
        parts += [(PLAYED, len(signal.displacement), signal.displacement.astype("<f8").tobytes())] if signal else []
        with written_beside(path) as partial:  # so that a journal always has its header
            partial.write_bytes(b"".join(_head(*part) + part[2] for part in parts))
        self._path, self._file, self._patience = path, path.open("rb+", buffering=0), RETRY_FOR
        self._synced = self._file.seek(0, os.SEEK_END)
        self._unsynced: list[bytes | memoryview] = []

    def _write(self, parts: list[bytes | memoryview]) -> None:
        for rest in map(memoryview, parts):
            while rest:
                rest = rest[self._file.write(rest) :]

    def _append(self, kind: bytes, sample: int, content: bytes | memoryview) -> None:
        size = self._synced + sum(map(len, self._unsynced))
        self._unsynced += (parts := [_head(kind, sample, content), content])
        try:
            self._write(parts)
        except OSError as error:
            if not is_full(error):
                return self._write_again(error)
            del self._unsynced[-2:]
            self._file.truncate(self._file.seek(size))  # which may leave room for a last note
            raise

    def _write_again(self, error: OSError) -> None:
        """All since the last sync, which a failed write or sync may have dropped."""
        deadline = time.monotonic() + self._patience
        while time.monotonic() < deadline and not is_full(error):
            time.sleep(RETRY_EVERY)
            try:
                failed, self._file = self._file, self._path.open("rb+", buffering=0)
                with suppress(OSError):
                    failed.close()
                self._file.seek(self._synced)
                self._write(self._unsynced)
                return self._sync()
            except OSError as again:
                error = again
        self._patience = 0.0
        raise error

    def _sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced, self._unsynced = self._file.tell(), []

    def samples(self, first: int, volts: Floats) -> None:
        """Append a row per channel."""
        self._append(SAMPLES, first, np.ascontiguousarray(volts, "<f8").ravel().view(np.uint8).data)

    def note(self, sample: int, **content: Any) -> None:
        """Append an event, or facts about the run, as of a sample."""
        self._append(NOTE, sample, json.dumps(content).encode())

    def sync(self) -> None:
        """Make what is written outlive a power cut."""
        try:
            self._sync()
        except OSError as error:
            self._write_again(error)

    def close(self) -> None:
        """Close the file."""
        self._file.close()


@dataclass(frozen=True)
class Entry:
    """One whole entry. `skipped` counts the damaged bytes just before it."""

    kind: bytes
    sample: int
    content: bytes
    skipped: int


def _entry_at(file: BinaryIO, place: int, size: int) -> tuple[bytes, int, bytes] | None:
    file.seek(place)
    head, crc = file.read(_HEAD.size), file.read(_CRC.size)
    if len(crc) < _CRC.size:
        return None
    magic, kind, sample, length = _HEAD.unpack(head)
    if magic != _MAGIC or length > size - place:
        return None
    content = file.read(length)
    return (kind, sample, content) if _CRC.pack(zlib.crc32(content, zlib.crc32(head))) == crc else None


def _next_magic(file: BinaryIO, place: int, size: int) -> int:
    for start in range(place, size, _SEARCH):
        file.seek(start)
        if (found := file.read(_SEARCH + len(_MAGIC)).find(_MAGIC)) >= 0:
            return start + found
    return size


def entries(path: Path) -> Iterator[Entry]:
    """Every entry that is whole. A torn end is passed over, and so is damage on the way."""
    with path.open("rb") as file:
        size, place, sound = os.fstat(file.fileno()).st_size, 0, 0
        while place < size:
            if entry := _entry_at(file, place, size):
                skipped, sound = place - sound, file.tell()
                place = sound
                yield Entry(*entry, skipped)
            else:
                place = _next_magic(file, place + 1, size)


def read_header(path: Path) -> dict[str, Any]:
    """What was known of the run when it began."""
    with path.open("rb") as file:
        entry = _entry_at(file, 0, os.fstat(file.fileno()).st_size)
    if not entry or entry[0] != HEADER:
        raise InputError(f"{path}: this is no journal of a run, or its start is damaged. Look for another copy.")
    header = json.loads(entry[2])
    if (version := header.pop("format")) > FORMAT:
        raise InputError(f"{path}: its format is {version}, and this wavetank reads {FORMAT}. Upgrade wavetank.")
    return header
