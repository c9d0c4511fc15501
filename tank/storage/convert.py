"""Converting a journal to a run file, and verifying the result.

HDF5 can crash, so this module is usually run as a child process, with the two paths as its arguments.
"""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.writing import flush_to_disk
from .journal import JournalReader
from .run_file import channel_datasets, open_run_file, played_segments, rate_groups, read_run_header, write_run


def _have_same_bits(one: Floats, other: Floats) -> bool:
    """Compare floats as integers, so that NaN equals NaN."""
    return np.array_equal(one.view(np.int64), other.view(np.int64))


def _holds_journal(run: Path, journal: JournalReader) -> bool:
    with open_run_file(run) as file:
        groups = [channel_datasets(group) for group in rate_groups(file)]
        if [len(datasets) for datasets in groups] != [len(group.channels) for group in journal.groups]:
            return False
        starts = [0] * len(groups)
        for chunks in journal.iter_chunks():
            for number, (datasets, chunk) in enumerate(zip(groups, chunks, strict=True)):
                part = slice(starts[number], starts[number] + chunk.shape[1])
                if not all(_have_same_bits(each[part], row) for each, row in zip(datasets, chunk, strict=True)):
                    return False
                starts[number] = part.stop
        if journal.played is not None and not np.array_equal(journal.played, played_segments(file)):
            return False
    header = read_run_header(run)
    lengths = [each.samples for each in (header, *header.other_rates)]
    return lengths == starts and header.log.id == journal.log.id


def verify(journal: Path, run: Path) -> None:
    """Raise InputError unless the run file holds every sample of the journal, bit for bit."""
    if not _holds_journal(run, JournalReader(journal)):
        raise InputError(f"{run} does not hold the samples of {journal}")


def convert(journal: Path, run: Path) -> None:
    """Write the run file, flush it to the disk, and read it back."""
    write_run(JournalReader(journal), run)
    flush_to_disk(run)
    verify(journal, run)


def _exit_with_parent(pipe: int, partial: Path) -> None:
    """Wait until the parent's pipe closes, and then end this process.

    An orphan would keep the journal open, and go on writing, while someone else recovers the run.
    """
    os.read(pipe, 1)
    with suppress(OSError):  # Windows cannot delete an open file. `wavetank recover` deletes it later.
        partial.unlink()
    os._exit(1)


def _main(journal: Path, partial: Path) -> None:
    # On Windows, a thread that waits on the standard input itself keeps libraries from loading. So it waits on a copy.
    pipe_from_parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_exit_with_parent, args=(pipe_from_parent, partial), daemon=True).start()
    try:
        convert(journal, partial)
    except (InputError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), Path(sys.argv[2]))
