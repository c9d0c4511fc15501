"""Writing a file either completely or not at all.

The content first goes to a hidden partial file, which is renamed when it is complete. Partial files that killed
processes have left behind are deleted by the next process that writes to the same folder.
"""

import csv
import io
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from ..errors import InputError
from .owners import OWNER_TAG_PATTERN, find_hidden_files, hidden_path, is_local_owner, new_owner_tag, owner_has_ended
from .paths import PathLike, check_not_device

# Only Windows refuses to rename or delete a file that another program has open.
_HELD_FILE_RETRIES = 30 if os.name == "nt" else 0
_HELD_FILE_INTERVAL_S = 0.1
# A partial file from another computer is abandoned if it has not changed for this long.
_ABANDONED_AFTER_S = 24 * 3600


def write_error(path: Path, error: OSError) -> InputError:
    """Return the error to raise for a file that could not be written."""
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). Close it in other programs, check the folder "
        "and the free space, or choose another name."
    )


def retry_if_held(action: Callable[[], object]) -> None:
    """Rename or delete a file, and try again for a while if a virus scanner or a cloud drive is holding it."""
    for _ in range(_HELD_FILE_RETRIES):
        try:
            action()
            return
        except PermissionError:
            time.sleep(_HELD_FILE_INTERVAL_S)
    action()


def discard_file(path: Path) -> None:
    """Delete a useless file if that is possible. An error here is ignored, because it would hide the real error."""
    with suppress(OSError):
        retry_if_held(path.unlink)


def remove_file(path: Path) -> None:
    """Delete an old output that must not be mistaken for a new one. Raise InputError if that fails."""
    try:
        retry_if_held(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise write_error(path, error) from None


def partial_path(path: Path) -> Path:
    """Return a new hidden name under which `path` can be written. Its content is lost if the process is killed."""
    return hidden_path(path, f"{new_owner_tag()}.partial")


@cache
def _delete_abandoned_partials(folder: Path) -> None:
    """Delete the partial files of processes that have ended. This is done once for each folder that is written to."""
    for partial, owner in find_hidden_files(folder, rf"\..*\.{OWNER_TAG_PATTERN}\.partial").items():
        with suppress(OSError):  # The file may have just been finished, or it may belong to another user.
            is_old = time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_S
            if owner_has_ended(owner) or (is_old and not is_local_owner(owner)):
                partial.unlink()


def flush_to_disk(path: Path) -> None:
    """Wait until a closed file is on the disk, where it survives a power cut."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic_write(path: Path, *, lasting: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` when the block ends without an error.

    Unless `lasting` is false, the content is flushed to the disk first, so that it survives a power cut.
    """
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    check_not_device(path)
    partial = partial_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _delete_abandoned_partials(path.parent.absolute())
        try:
            yield partial
            if lasting:
                flush_to_disk(partial)
            retry_if_held(lambda: partial.replace(path))
        finally:
            discard_file(partial)
    except OSError as error:
        raise write_error(path, error) from None


def folder_write_error(folder: Path) -> OSError | None:
    """Return the reason why no file can be created in a folder, or None if one can.

    On Windows and on a network, the only way to find out is to try.
    """
    trial = partial_path(folder / "trial")
    try:
        os.close(os.open(trial, os.O_CREAT | os.O_WRONLY))
    except OSError as error:
        return error
    discard_file(trial)
    return None


def write_file(path: PathLike, content: bytes | str, *, lasting: bool = True) -> Path:
    """Write bytes, or text as UTF-8. A cache that is checked when it is read need not be `lasting`."""
    with atomic_write(Path(path), lasting=lasting) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def format_csv(rows: Iterable[Iterable[object]], separator: str = ",") -> str:
    """Return the rows as the text of a CSV file."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def write_csv_rows(path: PathLike, rows: Iterable[Iterable[object]]) -> Path:
    """Write the rows as a CSV file in UTF-8."""
    return write_file(path, format_csv(rows))


def write_with_description(path: Path, content: bytes, description_path: Path, description: str) -> Path:
    """Write a file and the file that describes it. If the disk is full, an earlier pair stays as it was."""
    with atomic_write(path) as partial:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # A network share may report a full disk only at this point.
        write_file(description_path, description)
    return path
