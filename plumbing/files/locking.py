"""Keeping other processes away from a file, even on a network share that has no locks.

A process first creates a ticket, which is an empty hidden file that names the process. If the folder supports locks,
the process also holds a lock, and the name of its ticket says so. Such a ticket expires with its process, on any
computer. A ticket without a lock is valid until its process is known to have ended.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .owners import OWNER_TAG_PATTERN, find_hidden_files, hidden_path, new_owner_tag, owner_has_ended
from .writing import discard_file, partial_path, write_error


class FileBusyError(InputError):
    """Another process has exclusive access to the file."""


def _lock_without_waiting(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _supports_locks(folder: Path) -> bool:
    """Try to lock a file that nobody else can have locked. filelock cannot tell such a failure from a busy file."""
    trial = partial_path(folder / "trial")
    try:
        with trial.open("wb") as file, suppress(OSError):
            _lock_without_waiting(file.fileno())
            return True
        return False
    finally:
        discard_file(trial)


@contextmanager
def _hold_lock(path: Path, busy_message: str) -> Iterator[None]:
    from filelock import FileLock, Timeout  # It is slow to import, and most commands do not need it.

    lock = FileLock(hidden_path(path, "lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise FileBusyError(busy_message) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # Another process may have just locked it.
            Path(lock.lock_file).unlink(missing_ok=True)


@contextmanager
def _hold_ticket(path: Path, busy_message: str, *, holds_lock: bool) -> Iterator[None]:
    """Create our ticket before looking for others, so that two processes can never both find none."""
    kind = "locked" if holds_lock else "claim"
    our_ticket = hidden_path(path, f"{new_owner_tag()}.{kind}")
    pattern = re.escape(hidden_path(path, "").name) + OWNER_TAG_PATTERN + r"\.(?P<kind>locked|claim)"
    try:
        our_ticket.touch()
        for ticket, owner in find_hidden_files(path.parent, pattern).items():
            if ticket == our_ticket:
                continue
            has_lost_its_lock = holds_lock and owner["kind"] == "locked"
            if not (has_lost_its_lock or owner_has_ended(owner)):
                remedy = f'If you are sure that it has ended, on every computer, delete "{ticket}".'
                raise FileBusyError(f"{busy_message} {remedy}")
            discard_file(ticket)
        yield
    finally:
        discard_file(our_ticket)


@contextmanager
def exclusive_access(path: Path, busy_message: str) -> Iterator[None]:
    """Keep other processes away from a file. If one of them has it, raise FileBusyError with this message."""
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            supports_locks = _supports_locks(path.parent)
            if supports_locks:
                stack.enter_context(_hold_lock(path, busy_message))
            stack.enter_context(_hold_ticket(path, busy_message, holds_lock=supports_locks))
        except OSError as error:
            raise write_error(path, error) from None
        yield
