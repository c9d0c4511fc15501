"""Files from other programs, as Records."""

import hashlib
from pathlib import Path

import numpy as np

from ...theory.errors import InputError, positive
from ..files import PathLike, decode, read_bytes
from ..record import Record
from .delimited import read_table
from .timing import timed


def read_record(path: PathLike, *, rate: float | None = None) -> Record:
    """Read delimited text. `rate` (Hz) is needed only for a file with no time column."""
    path = Path(path)
    if rate is not None:
        positive("rate", rate)
    content = read_bytes(path)
    table = read_table(decode(content, path), str(path))
    table, rate, start = timed(table, rate)
    if not table.channels:
        raise InputError(f"{path}: it has no column of numbers besides time. Check that it is the right file.")
    return Record(
        channels=table.channels,
        values=np.ascontiguousarray(table.values),
        rate=rate,
        start=start,
        source=str(path),
        sha256=hashlib.sha256(content).hexdigest(),
        warnings=table.warnings,
    )
