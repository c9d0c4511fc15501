"""Writing a file whole or not at all, and keeping other processes off it."""

import csv
import io
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .paths import PathLike, check_not_device

# Tenths of a second.
_PATIENCE = 30


def patiently(action: Callable[[], object]) -> None:
    """Rename or delete a file that a virus scanner or a cloud drive may be holding for a moment, as on Windows."""
    for _ in range(_PATIENCE * (os.name == "nt")):
        try:
            action()
            return
        except PermissionError:
            time.sleep(0.1)
    action()


def discard(partial: Path) -> None:
    """Clear away a file that is of no use, if that can be done: a fault here would hide the one that matters."""
    with suppress(OSError):
        patiently(partial.unlink)


def remove(path: Path) -> None:
    """Delete an output that must not be taken for a new one."""
    try:
        patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise unwritable(path, error) from None


@contextmanager
def written_beside(path: Path, *, lasting: bool = True) -> Iterator[Path]:
    """A name to write to, which becomes `path` once it is whole and on the disk. Nobody ever finds half a file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    check_not_device(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            if lasting:
                with partial.open("rb+") as file:
                    os.fsync(file.fileno())
            patiently(lambda: partial.replace(path))
        finally:
            discard(partial)
    except OSError as error:
        raise unwritable(path, error) from None


def refusal(folder: Path) -> OSError | None:
    """Why no file can be made in it. Only trying tells, on Windows and on a network."""
    probe = folder / f".{os.getpid()}.{threading.get_ident()}.partial"
    try:
        os.close(os.open(probe, os.O_CREAT | os.O_WRONLY))
    except OSError as error:
        return error
    discard(probe)
    return None


class Busy(InputError):
    """Another process has claimed the file."""


@contextmanager
def claim(path: Path, busy: str) -> Iterator[None]:
    """Keeps other processes off a file, or raises Busy with this message. A claim ends with its process, however so."""
    from filelock import FileLock, Timeout  # slow to import, and only recording needs it

    lock = FileLock(path.with_name(f".{path.name}.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:  # as which Windows' refusal to write there comes too
        raise unwritable(path, error) if (error := refusal(path.parent)) else Busy(busy) from None
    except OSError as error:
        raise unwritable(path, error) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # another process has just claimed it
            Path(lock.lock_file).unlink(missing_ok=True)


def unwritable(path: Path, error: OSError) -> InputError:
    """What to tell a user whose file could not be written."""
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). Close it in other programs, check the folder "
        "and the free space, or choose another name."
    )


def write_whole(path: PathLike, content: bytes | str, *, lasting: bool = True) -> Path:
    """Write a file whole, or not at all. A cache that is checked on reading need not outlast a power cut."""
    with written_beside(Path(path), lasting=lasting) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def write_rows(path: PathLike, rows: Iterable[Iterable[object]], separator: str = ",") -> Path:
    """As CSV. Excel reads UTF-8 only when a mark comes first; other readers are spared it while all is ASCII."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return write_whole(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))
