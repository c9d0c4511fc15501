"""Journal to run file, then the one held against the other. It is run as a process of its own: HDF5 can crash."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...plumbing import InputError
from .journal import Contents
from .run_file import opened, read_run_header, series_of, write_run


def verify(journal: Path, run: Path) -> None:
    """Raise InputError unless the run file holds every sample of the journal, bit for bit."""
    contents, first, same = Contents(journal), 0, True
    with opened(run) as file:
        series = series_of(file)
        for slab in contents.slabs():
            end = first + slab.shape[1]
            same = same and len(series) == len(slab)
            rows = ((stored[first:end], row) for stored, row in zip(series, slab, strict=True))
            same = same and all(np.array_equal(stored.view(np.int64), row.view(np.int64)) for stored, row in rows)
            first = end
        if contents.played is not None:
            same = same and np.array_equal(contents.played, [row[:] for row in file["played"].values()][1:])
    header = read_run_header(run)
    if not (same and header.samples == first and header.log.id == contents.log.id):
        raise InputError(f"{run} does not hold the samples of {journal}")


def convert(journal: Path, run: Path) -> None:
    """Write `run`, get it onto the disk, and read it back."""
    write_run(Contents(journal), run)
    with run.open("rb+") as file:
        os.fsync(file.fileno())
    verify(journal, run)


def _end_with_parent(pipe: int, partial: Path) -> None:
    """An orphan would hold the journal open, and go on writing, under whoever recovers the run."""
    os.read(pipe, 1)
    with suppress(OSError):  # Windows keeps a file that is open, and `recover` then deletes it
        partial.unlink()
    os._exit(1)


if __name__ == "__main__":
    # On Windows, a thread that waits on the standard input itself keeps libraries from loading.
    from_parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=(from_parent, Path(sys.argv[2])), daemon=True).start()
    try:
        convert(Path(sys.argv[1]), Path(sys.argv[2]))
    except (InputError, OSError) as error:
        sys.exit(str(error))
