"""Reading whole files, with a message for the user when that fails."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..version import check_format

# This is the size limit for a file that a person writes or reads, such as a tank file or a test matrix.
_MAX_TYPED_FILE_BYTES = 100_000_000


def read_bytes(
    path: Path, remedy: str = "Check the name and the folder.", size: int = -1, most: int = _MAX_TYPED_FILE_BYTES
) -> bytes:
    """Return the file's content, or only its first `size` bytes.

    `remedy` tells the user what to do if the file is missing. A file of over `most` bytes is not read in full.
    """
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    try:
        with path.open("rb") as file:
            file_size = os.fstat(file.fileno()).st_size
            if size < 0 and file_size > most:
                cause = f"the file's size is {format_bytes(file_size)}, and the limit is {format_bytes(most)}."
                raise InputError(f"{path}: {cause} Split the file, or check its name.")
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        cause = f"{path}: cannot be read ({error.strerror})."
        raise InputError(f"{cause} Close it in other programs and check its permissions.") from None


@contextmanager
def stored_json(path: Path, newest_format: int, remedy: str, source: object = None) -> Iterator[dict[str, Any]]:
    """Read one of wavetank's own JSON files, check its format number, and yield the document.

    If the file is no JSON, or if the `with` block meets a missing key or a wrong value, InputError is raised. It says
    that the file is damaged, and gives the `remedy`. `source` is named instead of `path` if the format is too new.
    """
    content = read_bytes(path)
    try:
        document = json.loads(content)
        check_format(document["format"], newest_format, source or path)
        yield document
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. {remedy}") from None


def format_bytes(size: float) -> str:
    """Return a number of bytes in MB or GB, for a message."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
