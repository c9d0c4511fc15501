"""Reading whole files, in whatever encoding, with faults turned into messages."""

import os
from pathlib import Path

from ..errors import InputError

# The most bytes of a file that a person writes or reads, such as a tank file or a test matrix.
_MOST_TYPED = 100_000_000


def read_bytes(
    path: Path, remedy: str = "Check the name and the folder.", size: int = -1, most: int = _MOST_TYPED
) -> bytes:
    """The file's content, or its first `size` bytes; `remedy` is what to tell a user whose file is not there."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    try:
        with path.open("rb") as file:
            if size < 0 and (length := os.fstat(file.fileno()).st_size) > most:
                cause = f"the file's size is {format_bytes(length)}, and the limit is {format_bytes(most)}."
                raise InputError(f"{path}: {cause} Split the file, or check its name.")
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        cause = f"{path}: cannot be read ({error.strerror})."
        raise InputError(f"{cause} Close it in other programs and check its permissions.") from None


def format_bytes(size: float) -> str:
    """Bytes, for a sentence."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
