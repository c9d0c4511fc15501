"""Keeping other processes off a file, also on a network share that has no locks.

A claim is a ticket: an empty hidden file that names its process. Where the folder has locks, the claim holds a lock
too, and its ticket says so. Such a claim ends with its process, on whichever computer. A ticket with no lock behind it
stands until its process is known to have ended.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .owners import OWNER, has_ended, hidden_beside, hidden_files, new_owner
from .writing import discard_file, partial_of, write_error


class FileBusyError(InputError):
    """Another process has claimed the file."""


def _lock_at_once(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _has_locks(folder: Path) -> bool:
    """Try to lock a file that nobody else can have locked. filelock does not tell such a failure from a busy file."""
    trial = partial_of(folder / "trial")
    try:
        with trial.open("wb") as file, suppress(OSError):
            _lock_at_once(file.fileno())
            return True
        return False
    finally:
        discard_file(trial)


@contextmanager
def _lock(path: Path, busy: str) -> Iterator[None]:
    from filelock import FileLock, Timeout  # slow to import, and only recording needs it

    lock = FileLock(hidden_beside(path, "lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise FileBusyError(busy) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # another process has just claimed it
            Path(lock.lock_file).unlink(missing_ok=True)


@contextmanager
def _ticket(path: Path, busy: str, *, locked: bool) -> Iterator[None]:
    """Each process makes its own ticket before it looks for others, so two can never both find none."""
    own = hidden_beside(path, f"{new_owner()}.{'locked' if locked else 'claim'}")
    pattern = re.escape(hidden_beside(path, "").name) + OWNER + r"\.(?P<kind>locked|claim)"
    try:
        own.touch()
        for ticket, owner in hidden_files(path.parent, pattern).items():
            if ticket == own:
                continue
            has_lost_its_lock = locked and owner["kind"] == "locked"
            if not (has_lost_its_lock or has_ended(owner)):
                raise FileBusyError(f'{busy} If you are sure that it has ended, on every computer, delete "{ticket}".')
            discard_file(ticket)
        yield
    finally:
        discard_file(own)


@contextmanager
def exclusive_access(path: Path, busy: str) -> Iterator[None]:
    """Keep other processes off a file, or raise Busy with this message."""
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            locked = _has_locks(path.parent)
            if locked:
                stack.enter_context(_lock(path, busy))
            stack.enter_context(_ticket(path, busy, locked=locked))
        except OSError as error:
            raise write_error(path, error) from None
        yield
