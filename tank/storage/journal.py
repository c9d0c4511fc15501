"""A journal's entries: how one is laid out, and finding those that are whole.

docs/reference/run-files.md gives the layout.

The append-only file that is all a run writes while it lasts.

HDF5 is not written during a run: on a full disk it ends in false zeros, or takes the process down.

A journal's entries put together again: the samples in slabs with their gaps, and the run's log.
"""

import errno
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...plumbing import Floats, InputError, format_count
from ...plumbing.files.paths import sidecar_path
from ...plumbing.files.writing import atomic_write
from ...plumbing.version import check_format
from ..records.record import Channel
from ..records.run_log import Event, RunLog
from ..wavemaker.signal import Signal

# The header's `device` has this key if the instrument cannot report its rate.
STATED_RATE = "stated_rate"
# Notes with this key then give its rate by the computer's clock, or None where that agrees.
MEASURED_RATE = "measured_rate"
FORMAT = 2
OPENING, HEADER, PLAYED, SAMPLES, NOTE = b"O", b"H", b"P", b"S", b"N"
_MAGIC = b"WTJ\x1a"
# The magic, the kind, a sample's number and the content's length; then a CRC-32 of those and the content.
_HEAD, _CRC = struct.Struct("<4scqI"), struct.Struct("<I")
_POLYNOMIAL = 0xEDB88320
_SEARCH = 1 << 20


def head_of(kind: bytes, sample: int, content: bytes | memoryview) -> bytes:
    """What goes before the content."""
    head = _HEAD.pack(_MAGIC, kind, sample, len(content))
    return head + _CRC.pack(zlib.crc32(content, zlib.crc32(head)))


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
    return (kind, sample, content) if head_of(kind, sample, content) == head + crc else None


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


def _mended_header(entry: bytes) -> bytes | None:
    """The content of a header in which one bit has flipped. A checksum that is wrong by one bit tells which."""
    start = _HEAD.size + _CRC.size
    if len(entry) <= start:
        return None
    content = bytearray(entry[start:])
    head = head_of(HEADER, 0, bytes(content))
    wrong = int.from_bytes(head, "little") ^ int.from_bytes(entry[:start], "little")
    if wrong.bit_count() == 1:
        return bytes(content)
    effect = 1
    for bit in reversed(range(8 * len(content))):
        effect = (effect >> 1) ^ (_POLYNOMIAL * (effect & 1))
        if effect << 8 * _HEAD.size == wrong:
            content[bit // 8] ^= 1 << bit % 8
            return bytes(content)
    return None


def _header_in(path: Path) -> bytes | None:
    """Any copy that is whole. Format 1 has no copies, and a run that never began has only its opening."""
    opening, damaged = None, None
    for entry in entries(path):
        if entry.kind == HEADER:
            return entry.content
        opening = entry.content if entry.kind == OPENING else None if entry.kind == SAMPLES else opening
        damaged = entry.skipped if damaged is None else damaged
    with path.open("rb") as file:
        return opening or _mended_header(file.read(min(damaged or 0, _SEARCH)))


def read_header(path: Path) -> dict[str, Any]:
    """What was known of the run when it began."""
    if not (content := _header_in(path)):
        raise InputError(f"{path}: this is not a run's journal, or it is damaged beyond repair. Look for another copy.")
    header = json.loads(content)
    check_format(header.pop("format"), FORMAT, path)
    return header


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


# Samples of each channel that are handled at a time, and that make one checksummed chunk of the run file.
SLAB = 32768
DAMAGED = "damaged_journal"


class Contents:
    """`log` and `played` are complete once `slabs` has been read to its end."""

    def __init__(self, journal: Path) -> None:
        self._journal, self._facts = journal, read_header(journal)
        self.rate: float = self._facts.pop("rate")
        self.channels = tuple(
            Channel(**(each | {"aliases": (), "range": each["range"] and tuple(each["range"])}))
            for each in self._facts.pop("channels")
        )
        self._events: list[Event] = []
        self._gaps: list[tuple[int, int]] = []
        self.samples = 0
        self.played: Floats | None = None
        if STATED_RATE in self._facts["device"]:
            self._use_measured_rate()

    def _use_measured_rate(self) -> None:
        """The last measurement is the best, because it rests on the most samples."""
        measured = None
        for entry in entries(self._journal):
            if entry.kind == NOTE:
                measured = json.loads(entry.content).get(MEASURED_RATE, measured)
        if measured:
            message = (
                f"By the computer's clock, the instrument gives {measured:.5g} samples per second, not the stated "
                f"{self.rate:.5g}. The measured rate is stored and used. Give it under [record] in the tank file."
            )
            self._events.append(Event(0.0, "rate_changed", message))
            self.rate = measured

    def _blocks(self) -> Iterator[Floats]:
        """The samples in turn, with NaN for the gaps."""
        for entry in entries(self._journal):
            if entry.skipped:
                message = f"The journal has {format_count(entry.skipped, 'damaged byte')}. Any samples there are a gap."
                self._events.append(Event(self.samples / self.rate, DAMAGED, message))
            if entry.kind == NOTE:
                note: dict[str, Any] = json.loads(entry.content)
                if "code" in note:
                    self._events.append(Event(entry.sample / self.rate, **note))
                elif MEASURED_RATE not in note:
                    self._facts |= note
            elif entry.kind == PLAYED:
                self.played = np.frombuffer(entry.content, "<f8").reshape(entry.sample, -1)
            elif entry.kind == SAMPLES:
                if missing := entry.sample - self.samples:
                    self._gaps.append((self.samples, missing))
                    yield np.broadcast_to(np.nan, (len(self.channels), missing))
                volts = np.frombuffer(entry.content, "<f8").reshape(len(self.channels), -1)
                self.samples = entry.sample + volts.shape[1]
                yield volts

    def slabs(self) -> Iterator[Floats]:
        """A row per channel and SLAB samples at a time, then those left over, if only none. One array is reused."""
        slab, filled = np.empty((len(self.channels), SLAB)), 0
        for block in self._blocks():
            while block.size:
                count = min(block.shape[1], SLAB - filled)
                slab[:, filled : filled + count], block = block[:, :count], block[:, count:]
                if (filled := filled + count) == SLAB:
                    yield slab
                    filled = 0
        yield slab[:, :filled]

    @property
    def log(self) -> RunLog:
        """A run with no last word is taken to have ended with its last sample."""
        started = datetime.fromisoformat(self._facts["started"])
        times: dict[str, Any] = {"started": started, "ended": started + timedelta(seconds=self.samples / self.rate)}
        log = RunLog(**(self._facts | times), events=tuple(self._events), gaps=tuple(self._gaps))
        return replace(log, ended=datetime.fromisoformat(self._facts["ended"])) if "ended" in self._facts else log
