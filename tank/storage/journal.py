"""The journal, which is the append-only file that a run writes while it lasts.

HDF5 is not written during a run, because on a full disk it ends in false zeros or crashes the process. A journal is
a sequence of entries with checksums, so damage in one place costs only the samples there. This module has the format,
the writer and the reader. docs/reference/run-files.md gives the layout.
"""

import errno
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from math import ceil
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, format_count
from ...plumbing.files.paths import sidecar_path
from ...plumbing.files.writing import atomic_write
from ...plumbing.version import check_format
from ..records.record import Channel
from ..records.run_log import Event, RunLog
from ..wavemaker.signal import Signal

FORMAT = 3
# A run with no fast group is written in this format, so that earlier versions of wavetank can recover it.
_ONE_RATE_FORMAT = 2

# These are the kinds of entry.
_HEADER = b"H"
_PROVISIONAL_HEADER = b"O"
_PLAYED_SIGNAL = b"P"
_SAMPLES = b"S"
_NOTE = b"N"

# The header has this key if there is a fast group. It holds the group's `factor` and its `channels`.
FAST_GROUP = "fast"
# The header's `device` has this key if the instrument cannot report its own rate.
STATED_RATE = "stated_rate"
# Notes with this key then give its rate by the computer's clock, or None where that agrees with the stated rate.
MEASURED_RATE = "measured_rate"
# This is the code of the event that marks damage in a journal.
DAMAGED_JOURNAL = "damaged_journal"

# An entry starts with the magic bytes, its kind, a sample number and the length of its content. A CRC-32 of these
# fields and of the content comes next. Together they are the entry's prefix.
_MAGIC = b"WTJ\x1a"
_FIELDS = struct.Struct("<4scqI")
_CRC = struct.Struct("<I")
_PREFIX_BYTES = _FIELDS.size + _CRC.size
_CRC_POLYNOMIAL = 0xEDB88320
_SEARCH_BYTES = 1 << 20

# A disk that fails, as a network share may for a moment, is tried again at this interval and for this long.
RETRY_INTERVAL_S = 0.5
RETRY_TIMEOUT_S = 30.0
# This many samples of each channel are read at a time. They make one chunk of the run file, with its own checksum.
# With a fast group, it has about this many, and the other channels have those of the same time.
_CHUNK_SAMPLES = 32768


def journal_path(run: Path) -> Path:
    """Return the path of the journal that becomes this run file."""
    return sidecar_path(run, ".journal")


def is_disk_full(error: OSError) -> bool:
    """Return whether an error is caused by a lack of space."""
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def rates_to_give(rate: float, factor: int) -> str:
    """Return the remedy for a device that runs at another rate (Hz). The fast rate stays an exact multiple of it."""
    if factor == 1:
        return "Give it under [record] in the tank file."
    rounded = float(f"{rate:.5g}")
    return (
        f"In the tank file, give rate = {rounded:g} under [record], and {factor * rounded:.12g} for the fast channels."
    )


def _entry_prefix(kind: bytes, sample: int, content: bytes | memoryview) -> bytes:
    fields = _FIELDS.pack(_MAGIC, kind, sample, len(content))
    return fields + _CRC.pack(zlib.crc32(content, zlib.crc32(fields)))


# Writing


def _encode_header(header: dict[str, Any]) -> bytes:
    version = FORMAT if FAST_GROUP in header else _ONE_RATE_FORMAT
    return json.dumps({"format": version, **header}, default=str).encode()


class JournalWriter:
    """An open journal. Nothing waits in a buffer, so a killed process loses nothing that it has written."""

    def __init__(self, path: Path, header: dict[str, Any], signal: Signal | None = None, *, final: bool = True) -> None:
        """Create the journal. A header that is not `final` stands in until `begin` gives the true one."""
        encoded = _encode_header(header)
        opening = _entry_prefix(_HEADER if final else _PROVISIONAL_HEADER, 0, encoded) + encoded
        if signal:
            displacement = signal.displacement.astype("<f8").tobytes()
            opening += _entry_prefix(_PLAYED_SIGNAL, len(signal.displacement), displacement) + displacement
        with atomic_write(path) as partial:  # In this way, a journal never exists without a header.
            partial.write_bytes(opening)
        self._path = path
        self._header = encoded if final else None
        self._file = path.open("rb+", buffering=0)
        self._opening_bytes = self._file.seek(0, os.SEEK_END)
        # The header is repeated when this many bytes have been appended after the opening.
        self._next_header_at = 0
        # This many bytes are known to be on the disk. All later bytes are kept, in case they must be written again.
        self._synced = self._opening_bytes
        self._unsynced: list[bytes | memoryview] = []
        self.unsynced_bytes = 0
        self._retry_seconds = RETRY_TIMEOUT_S

    def begin(self, header: dict[str, Any]) -> None:
        """Write the true header, unless the journal already has it."""
        if not self._header:
            self._header = _encode_header(header)
            self._append(_HEADER, 0, self._header)

    def repeat_header(self) -> None:
        """Append a copy of the header. No sample can be read without one, so it comes whenever the size has doubled."""
        if self._header:
            self._next_header_at = 2 * (self._size - self._opening_bytes) + len(self._header)
            self._append(_HEADER, 0, self._header)

    def samples(self, first: int, *volts: Floats) -> None:
        """Append samples, with an array for each rate and a row for each channel. `first` is the first one's number.

        Both rates share one entry, so that a crash or damage never leaves one without the other.
        """
        if self._size - self._opening_bytes >= self._next_header_at:
            self.repeat_header()
        content = np.concatenate(volts, axis=None, dtype="<f8").view(np.uint8).data
        self._append(_SAMPLES, first, content)

    def note(self, sample: int, **content: Any) -> None:
        """Append an event, or facts about the run, at this sample number."""
        self._append(_NOTE, sample, json.dumps(content).encode())

    def sync(self) -> None:
        """Flush all entries to the disk, so that they survive a power cut."""
        try:
            self._sync()
        except OSError as error:
            self._rewrite_unsynced(error)

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    @property
    def _size(self) -> int:
        return self._synced + self.unsynced_bytes

    def _write(self, parts: list[bytes | memoryview]) -> None:
        for remaining in map(memoryview, parts):
            while remaining:
                written = self._file.write(remaining)
                remaining = remaining[written:]

    def _sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced = self._file.tell()
        self._unsynced = []
        self.unsynced_bytes = 0

    def _append(self, kind: bytes, sample: int, content: bytes | memoryview) -> None:
        size_before = self._size
        parts = [_entry_prefix(kind, sample, content), content]
        entry_bytes = sum(map(len, parts))
        self._unsynced += parts
        self.unsynced_bytes += entry_bytes
        try:
            self._write(parts)
        except OSError as error:
            if not is_disk_full(error):
                self._rewrite_unsynced(error)
                return
            # Removing the incomplete entry may leave room for a last note.
            del self._unsynced[-len(parts) :]
            self.unsynced_bytes -= entry_bytes
            self._file.seek(size_before)
            self._file.truncate(size_before)
            raise

    def _rewrite_unsynced(self, error: OSError) -> None:
        """Open the file again and write all that followed the last sync, which a failure may have dropped."""
        deadline = time.monotonic() + self._retry_seconds
        while time.monotonic() < deadline and not is_disk_full(error):
            time.sleep(RETRY_INTERVAL_S)
            try:
                failed_file = self._file
                self._file = self._path.open("rb+", buffering=0)
                with suppress(OSError):
                    failed_file.close()
                self._file.seek(self._synced)
                self._write(self._unsynced)
                self._sync()
                return
            except OSError as new_error:
                error = new_error
        self._retry_seconds = 0.0  # Having given up once, the writer does not wait again for the closing notes.
        raise error


# Reading entries


class _JournalEntry(NamedTuple):
    """One intact entry. `damaged_bytes` is the number of unreadable bytes just before it."""

    kind: bytes
    sample: int
    content: bytes
    damaged_bytes: int = 0


def _read_entry(file: BinaryIO, position: int, file_size: int) -> _JournalEntry | None:
    """Return the entry that starts at this position, or None if no intact entry does."""
    file.seek(position)
    prefix = file.read(_PREFIX_BYTES)
    if len(prefix) < _PREFIX_BYTES:
        return None
    magic, kind, sample, length = _FIELDS.unpack_from(prefix)
    if magic != _MAGIC or length > file_size - position:
        return None
    content = file.read(length)
    return _JournalEntry(kind, sample, content) if _entry_prefix(kind, sample, content) == prefix else None


def _find_magic(file: BinaryIO, position: int, file_size: int) -> int:
    """Return the next position at which an entry may start, or the file's size if there is none."""
    for start in range(position, file_size, _SEARCH_BYTES):
        file.seek(start)
        offset = file.read(_SEARCH_BYTES + len(_MAGIC)).find(_MAGIC)
        if offset >= 0:
            return start + offset
    return file_size


def _iter_entries(path: Path) -> Iterator[_JournalEntry]:
    """Yield every intact entry. Damage between entries and an incomplete last entry are skipped."""
    with path.open("rb") as file:
        file_size = os.fstat(file.fileno()).st_size
        position = 0
        end_of_last_entry = 0
        while position < file_size:
            entry = _read_entry(file, position, file_size)
            if entry:
                damaged_bytes = position - end_of_last_entry
                position = end_of_last_entry = file.tell()
                yield entry._replace(damaged_bytes=damaged_bytes)
            else:
                position = _find_magic(file, position + 1, file_size)


def _repair_header(entry: bytes) -> bytes | None:
    """Return the content of a header entry in which exactly one bit has flipped, or None for any other damage.

    A CRC is linear, so a flipped bit changes it by a pattern that depends only on that bit's distance from the end.
    The patterns are generated from the last bit backwards, until one matches the error in the stored CRC.
    """
    if len(entry) <= _PREFIX_BYTES:
        return None
    content = bytearray(entry[_PREFIX_BYTES:])
    expected_prefix = int.from_bytes(_entry_prefix(_HEADER, 0, bytes(content)), "little")
    stored_prefix = int.from_bytes(entry[:_PREFIX_BYTES], "little")
    wrong_bits = expected_prefix ^ stored_prefix
    if wrong_bits.bit_count() == 1:  # The flipped bit is in the prefix, and the content is intact.
        return bytes(content)
    pattern = 1
    for bit in reversed(range(8 * len(content))):
        pattern = (pattern >> 1) ^ _CRC_POLYNOMIAL if pattern & 1 else pattern >> 1
        if pattern << (8 * _FIELDS.size) == wrong_bits:
            content[bit // 8] ^= 1 << (bit % 8)
            return bytes(content)
    return None


def _find_header(path: Path) -> bytes | None:
    """Return any intact copy of the header.

    A run that never began has only its provisional header. Format 1 has no copies, so its header may need repair.
    """
    provisional = None
    damaged_bytes_at_start = 0
    for index, entry in enumerate(_iter_entries(path)):
        if entry.kind == _HEADER:
            return entry.content
        if entry.kind == _PROVISIONAL_HEADER:
            provisional = entry.content
        elif entry.kind == _SAMPLES:
            provisional = None  # The device did start, perhaps at another rate than was expected.
        if index == 0:
            damaged_bytes_at_start = entry.damaged_bytes
    if provisional:
        return provisional
    with path.open("rb") as file:
        return _repair_header(file.read(min(damaged_bytes_at_start, _SEARCH_BYTES)))


def read_journal_header(path: Path) -> dict[str, Any]:
    """Return what was known about the run when it began."""
    content = _find_header(path)
    if not content:
        raise InputError(f"{path}: this is not a run's journal, or it is damaged beyond repair. Look for another copy.")
    header = json.loads(content)
    check_format(header.pop("format"), FORMAT, path)
    return header


# Reading a run


def _channel_from_header(keys: dict[str, Any]) -> Channel:
    input_range = tuple(keys["range"]) if keys["range"] else None
    return Channel(**(keys | {"aliases": (), "range": input_range}))


class ChannelGroup(NamedTuple):
    """The channels that have `factor` samples for each sample of the probes."""

    channels: tuple[Channel, ...]
    factor: int


class JournalReader:
    """The run that a journal holds. `samples`, `played` and `log` are complete once `iter_chunks` has ended.

    `groups` has the probes' group, and then any fast group. `rate` and `samples` are those of the probes.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._log_fields = read_journal_header(path)
        self._events: list[Event] = []
        self._gaps: list[tuple[int, int]] = []
        self.rate: float = self._log_fields.pop("rate")
        self.groups = [ChannelGroup(tuple(map(_channel_from_header, self._log_fields.pop("channels"))), 1)]
        if fast := self._log_fields.pop(FAST_GROUP, None):
            self.groups.append(ChannelGroup(tuple(map(_channel_from_header, fast["channels"])), fast["factor"]))
        self.samples = 0
        self.played: Floats | None = None
        if STATED_RATE in self._log_fields["device"]:
            self._use_measured_rate()

    @property
    def log(self) -> RunLog:
        """The run's log. If the journal does not say when the run ended, it ended with its last sample."""
        started = datetime.fromisoformat(self._log_fields["started"])
        if "ended" in self._log_fields:
            ended = datetime.fromisoformat(self._log_fields["ended"])
        else:
            ended = started + timedelta(seconds=self.samples / self.rate)
        fields: dict[str, Any] = self._log_fields | {"started": started, "ended": ended}
        return RunLog(**fields, events=tuple(self._events), gaps=tuple(self._gaps))

    def iter_chunks(self) -> Iterator[list[Floats]]:
        """Yield chunks of equal length. Each has an array for each group, with a row for each channel and NaN in gaps.

        The last chunk is shorter, and may be empty. The arrays are used again, so each is valid only until the next.
        """
        size = ceil(_CHUNK_SAMPLES / self.groups[-1].factor)
        chunks = [np.empty((len(channels), size, factor)) for channels, factor in self.groups]
        filled = 0
        for blocks in self._iter_blocks():
            while blocks[0].size:
                count = min(blocks[0].shape[1], size - filled)
                for chunk, block in zip(chunks, blocks, strict=True):
                    chunk[:, filled : filled + count] = block[:, :count]
                blocks = [block[:, count:] for block in blocks]
                filled += count
                if filled == size:
                    yield [chunk.reshape(len(chunk), -1) for chunk in chunks]
                    filled = 0
        yield [chunk[:, :filled].reshape(len(chunk), -1) for chunk in chunks]

    def _use_measured_rate(self) -> None:
        """Replace the stated rate by the last measured one, which rests on the most samples."""
        measured_rate = None
        for entry in _iter_entries(self._path):
            if entry.kind == _NOTE:
                measured_rate = json.loads(entry.content).get(MEASURED_RATE, measured_rate)
        if measured_rate:
            factor = self.groups[-1].factor
            message = (
                f"By the computer's clock, the instrument gives {factor * measured_rate:.5g} samples per second, not "
                f"the stated {factor * self.rate:.5g}. The measured rate is stored and used. "
                f"{rates_to_give(measured_rate, factor)}"
            )
            self._events.append(Event(0.0, "rate_changed", message))
            self.rate = measured_rate

    def _iter_blocks(self) -> Iterator[list[Floats]]:
        """Yield the blocks of samples as they were written, and a block of NaN for each gap.

        A block has an array for each group. Its axes are the channel, the probes' sample, and the sample within that.
        """
        for entry in _iter_entries(self._path):
            if entry.damaged_bytes:
                damage = format_count(entry.damaged_bytes, "damaged byte")
                message = f"The journal has {damage}. Any samples there are a gap."
                self._events.append(Event(self.samples / self.rate, DAMAGED_JOURNAL, message))
            if entry.kind == _NOTE:
                self._read_note(entry)
            elif entry.kind == _PLAYED_SIGNAL:
                segments = entry.sample
                self.played = np.frombuffer(entry.content, "<f8").reshape(segments, -1)
            elif entry.kind == _SAMPLES:
                missing = entry.sample - self.samples
                if missing:
                    self._gaps.append((self.samples, missing))
                    yield [np.broadcast_to(np.nan, (len(each.channels), missing, each.factor)) for each in self.groups]
                blocks = self._split_samples(entry.content)
                self.samples = entry.sample + blocks[0].shape[1]
                yield blocks

    def _split_samples(self, content: bytes) -> list[Floats]:
        values = np.frombuffer(content, "<f8")
        count = values.size // sum(len(channels) * factor for channels, factor in self.groups)
        blocks = []
        for channels, factor in self.groups:
            block, values = np.split(values, [len(channels) * count * factor])
            blocks.append(block.reshape(len(channels), count, factor))
        return blocks

    def _read_note(self, entry: _JournalEntry) -> None:
        note: dict[str, Any] = json.loads(entry.content)
        if "code" in note:
            self._events.append(Event(entry.sample / self.rate, **note))
        elif MEASURED_RATE not in note:
            self._log_fields |= note
