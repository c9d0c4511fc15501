"""The SHA-256 checksum of a record's files.

Computing it takes about as long as reading a large file, so it is done only when the checksum is first needed.
"""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple


class _FileStamp(NamedTuple):
    """The facts that change when a file is rewritten or replaced."""

    size: int
    modified_ns: int
    inode: int


def _file_stamp(path: Path) -> _FileStamp | None:
    try:
        status = path.stat()
    except OSError:  # The code that reads the file reports this error.
        return None
    return _FileStamp(status.st_size, status.st_mtime_ns, status.st_ino)


def file_sha256(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Fingerprint:
    """The checksum of the files of one record. Create it before the files are read."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._stamps = [(path.resolve(), _file_stamp(path)) for path in paths]

    @cached_property
    def sha256(self) -> str | None:
        """The checksum of the one file, or the checksum of the checksums of several files.

        It is None if a file has changed or disappeared since it was read, because it would not be the record's.
        """
        try:
            checksums = [file_sha256(path) for path, _ in self._stamps]
        except OSError:
            return None
        if not checksums or any(_file_stamp(path) != stamp for path, stamp in self._stamps):
            return None
        if len(checksums) == 1:
            return checksums[0]
        return hashlib.sha256("".join(checksums).encode()).hexdigest()
