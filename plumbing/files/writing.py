"""Writing a file whole or not at all, and clearing away the halves that killed processes have left."""

import csv
import io
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from ..errors import InputError
from .owners import OWNER, has_ended, hidden_beside, hidden_files, is_from_here, new_owner
from .paths import PathLike, check_not_device

# Tenths of a second.
_PATIENCE = 30
# A file of another computer that has not grown for this long (s) is not being written.
_ABANDONED_AFTER = 24 * 3600


def retry_if_held(action: Callable[[], object]) -> None:
    """Rename or delete a file that a virus scanner or a cloud drive may be holding for a moment, as on Windows."""
    for _ in range(_PATIENCE * (os.name == "nt")):
        try:
            action()
            return
        except PermissionError:
            time.sleep(0.1)
    action()


def discard_file(partial: Path) -> None:
    """Clear away a file that is of no use, if that can be done: a fault here would hide the one that matters."""
    with suppress(OSError):
        retry_if_held(partial.unlink)


def remove_file(path: Path) -> None:
    """Delete an output that must not be taken for a new one."""
    try:
        retry_if_held(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise write_error(path, error) from None


def partial_of(path: Path) -> Path:
    """Return a new name for `path` while it is written. What it holds is lost if the process is killed."""
    return hidden_beside(path, f"{new_owner()}.partial")


@cache
def _sweep(folder: Path) -> None:
    """Delete the partial files of processes that have ended. This is done once for each folder that is written to."""
    for partial, owner in hidden_files(folder, rf"\..*\.{OWNER}\.partial").items():
        with suppress(OSError):  # it has just been finished, or it is another user's
            is_old = time.time() - partial.stat().st_mtime > _ABANDONED_AFTER
            if has_ended(owner) or (is_old and not is_from_here(owner)):
                partial.unlink()


@contextmanager
def atomic_write(path: Path, *, lasting: bool = True) -> Iterator[Path]:
    """A name to write to, which becomes `path` once it is whole and on the disk. Nobody ever finds half a file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    check_not_device(path)
    partial = partial_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _sweep(path.parent.absolute())
        try:
            yield partial
            if lasting:
                with partial.open("rb+") as file:
                    os.fsync(file.fileno())
            retry_if_held(lambda: partial.replace(path))
        finally:
            discard_file(partial)
    except OSError as error:
        raise write_error(path, error) from None


def folder_write_error(folder: Path) -> OSError | None:
    """Why no file can be made in it. Only trying tells, on Windows and on a network."""
    probe = partial_of(folder / "trial")
    try:
        os.close(os.open(probe, os.O_CREAT | os.O_WRONLY))
    except OSError as error:
        return error
    discard_file(probe)
    return None


def write_error(path: Path, error: OSError) -> InputError:
    """What to tell a user whose file could not be written."""
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). Close it in other programs, check the folder "
        "and the free space, or choose another name."
    )


def write_file(path: PathLike, content: bytes | str, *, lasting: bool = True) -> Path:
    """Write a file whole, or not at all. A cache that is checked on reading need not outlast a power cut."""
    with atomic_write(Path(path), lasting=lasting) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def as_csv(rows: Iterable[Iterable[object]], separator: str = ",") -> bytes:
    """Excel reads UTF-8 only when a mark comes first; other readers are spared it while all is ASCII."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def write_csv_rows(path: PathLike, rows: Iterable[Iterable[object]], separator: str = ",") -> Path:
    """Write a CSV file whole, or not at all."""
    return write_file(path, as_csv(rows, separator))


def write_described(path: Path, content: bytes, description_path: Path, description: str) -> Path:
    """Write a file and the one that describes it. On a full disk, an earlier pair stays as it was."""
    with atomic_write(path) as partial:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # a network share may report a full disk only now
        write_file(description_path, description)
    return path
