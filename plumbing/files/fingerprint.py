"""A file's SHA-256, which for a large file takes as long as reading it and so is worked out only when it is wanted."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

# Bytes. Up to this it is not worth putting off.
_AT_ONCE = 16_000_000


def _signs(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ino


class FileSum:
    """Make it before the file is read, and give it the `content` afterwards."""

    def __init__(self, path: Path) -> None:
        self._path, self._known = path.resolve(), ""
        self._signs = _signs(path) if path.exists() else None

    def saw(self, content: bytes) -> None:
        """The bytes that were read."""
        self._known = hashlib.sha256(content).hexdigest() if len(content) <= _AT_ONCE else ""

    def value(self) -> str | None:
        """None if the file has changed or gone since it was read: its sum is then not the record's."""
        try:
            if not self._known:
                with self._path.open("rb") as file:
                    now = hashlib.file_digest(file, "sha256").hexdigest()
                self._known = now if _signs(self._path) == self._signs else ""
        except OSError:
            return None
        return self._known or None


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """Of the files of one record."""

    files: Sequence[FileSum] = ()

    @cached_property
    def sha256(self) -> str | None:
        """The one file's own, or the sum of the several files' sums."""
        sums = [each.value() or "" for each in self.files]
        if not sums or not all(sums):
            return None
        return sums[0] if len(sums) == 1 else hashlib.sha256("".join(sums).encode()).hexdigest()
