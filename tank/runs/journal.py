"""The append-only file that is all a run writes while it lasts.

HDF5 is not written during a run: on a full disk it ends in false zeros, or takes the process down.
"""

import errno
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats
from ...plumbing.files.paths import sidecar_path
from ...plumbing.files.writing import atomic_write
from ..wavemaker.signal import Signal
from .journal_entries import FORMAT, HEADER, NOTE, OPENING, PLAYED, SAMPLES, head_of

# A disk that fails, as a network share may for a moment, is tried again this often and for this long (s).
RETRY_EVERY, RETRY_FOR = 0.5, 30.0


def journal_path(run: Path) -> Path:
    """The journal that becomes this run file."""
    return sidecar_path(run, ".journal")


def _encoded(header: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT, **header}, default=str).encode()


def is_disk_full(error: OSError) -> bool:
    """Whether it is room that the disk lacks."""
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class JournalWriter:
    """Nothing waits in a buffer of ours, so a killed process loses nothing that it has written."""

    def __init__(self, path: Path, header: dict[str, Any], signal: Signal | None = None, *, final: bool = True) -> None:
        """A header that is not `final` only stands in until `begin` gives the true one."""
        self._header, self._next_copy = _encoded(header) if final else None, 0
        parts = [(HEADER if final else OPENING, 0, _encoded(header))]
        parts += [(PLAYED, len(signal.displacement), signal.displacement.astype("<f8").tobytes())] if signal else []
        with atomic_write(path) as partial:  # so that a journal always has a header
            partial.write_bytes(b"".join(head_of(*part) + part[2] for part in parts))
        self._path, self._file, self._patience = path, path.open("rb+", buffering=0), RETRY_FOR
        self._start = self._synced = self._file.seek(0, os.SEEK_END)
        self._unsynced: list[bytes | memoryview] = []

    def begin(self, header: dict[str, Any]) -> None:
        """Write the true header, if that is still to do."""
        if not self._header:
            self._header = _encoded(header)
            self._append(HEADER, 0, self._header)

    def repeat_header(self) -> None:
        """No sample can be read without it. So it comes again whenever the journal has doubled."""
        if self._header:
            self._next_copy = 2 * (self._size - self._start) + len(self._header)
            self._append(HEADER, 0, self._header)

    @property
    def _size(self) -> int:
        return self._synced + sum(map(len, self._unsynced))

    def _write(self, parts: list[bytes | memoryview]) -> None:
        for rest in map(memoryview, parts):
            while rest:
                rest = rest[self._file.write(rest) :]

    def _append(self, kind: bytes, sample: int, content: bytes | memoryview) -> None:
        size = self._size
        self._unsynced += (parts := [head_of(kind, sample, content), content])
        try:
            self._write(parts)
        except OSError as error:
            if not is_disk_full(error):
                return self._write_again(error)
            del self._unsynced[-2:]
            self._file.truncate(self._file.seek(size))  # which may leave room for a last note
            raise

    def _write_again(self, error: OSError) -> None:
        """All since the last sync, which a failed write or sync may have dropped."""
        deadline = time.monotonic() + self._patience
        while time.monotonic() < deadline and not is_disk_full(error):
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
        if self._size - self._start >= self._next_copy:
            self.repeat_header()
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
