"""Refusing files that are too large or damaged, each with one clear message.

Each limit is far above real use. Where the format allows it, a limit is checked before the memory is allocated.

Libraries report a bad file with ordinary exceptions, such as KeyError. Such an exception is the file's fault only if
it comes from within the library that reads the file. Any other exception is a fault in a program, and is passed on.
"""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...plumbing import InputError
from ...plumbing.files.reading import format_bytes

MAX_FILE_BYTES = 4_000_000_000
MAX_VALUES = 500_000_000
MAX_COLUMNS = 2048
MAX_LINE_CHARACTERS = 200_000

# These are the exceptions that each library raises for a file that is cut off or has wrong bytes. They are given by
# name, so that no library is imported before it is needed. "error" is the name of zlib's exception, and of struct's.
_BAD_BYTES = {"IndexError", "KeyError", "OverflowError", "TypeError", "UnicodeDecodeError", "ValueError"}
_BAD_ZIP = {
    "BadZipFile",
    "error",
    "EOFError",
    "NotImplementedError",
    "RuntimeError",
    "UnicodeDecodeError",
    "ValueError",
}
_DAMAGE_ERRORS = {
    "h5py": {*_BAD_BYTES, "OSError", "RuntimeError"},
    "nptdms": {*_BAD_BYTES, "error", "EOFError", "Exception", "NotImplementedError"},
    "numpy.lib": {"EOFError", "SyntaxError", "TokenError", "UnicodeDecodeError", "ValueError"},
    "polars": {"ComputeError", "DuplicateError", "OSError", "SchemaError"},
    "pyo3_runtime": {"PanicException"},  # from polars and python-calamine, which are written in Rust
    "python_calamine": {"CalamineError", "PasswordError", "WorksheetNotFound", "XmlError", "ZipError"},
    "scipy.io": {*_BAD_BYTES, "error", "MatReadError", "MatReadWarning", "OSError", "UserWarning", "Warning"},
    "xarray": {"OverflowError", "OutOfBoundsDatetime", "OutOfBoundsTimedelta", "ValueError"},
    "zipfile": _BAD_ZIP,
    "zlib": {"error"},
}


def check_bytes(size: int, source: str, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that holds too many bytes."""
    if size > limit:
        raise InputError(
            f"{source}: it holds {format_bytes(size)}, and the limit is {format_bytes(limit)}. Split it into runs."
        )


def check_shape(columns: int, values: float, source: str) -> None:
    """Refuse a file with too many columns, or with too many values in all."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source}: it has {columns} columns, and the limit is {MAX_COLUMNS}. Save it with a row for each "
            "sample and a column for each probe."
        )
    if values > MAX_VALUES:
        raise InputError(
            f"{source}: it holds {values:.3g} values, and the limit is {MAX_VALUES:.3g}. Split it into runs."
        )


def check_line_lengths(lines: list[str], source: str, first_number: int = 1) -> None:
    """Refuse a file with a line that is too long. `first_number` is the line number of the first of `lines`."""
    longest = max(lines, key=len, default="")
    if len(longest) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{source}, line {first_number + lines.index(longest)}: it has over {MAX_LINE_CHARACTERS} characters, "
            "which is the limit. Save the file with a line for each sample."
        )


class BadContentError(Exception):
    """A reader's own complaint about a file. `reporting_damage` adds the file's name and the remedy."""


def _is_caused_by_file(error: BaseException) -> bool:
    """Say whether a library raised the error, and it is of a kind that this library raises for bad files."""
    error_type = type(error)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    last_of_ours = max(depth for depth, module in enumerate(modules) if module.startswith("wavetank."))
    origins = [*modules[last_of_ours + 1 :], error_type.__module__]  # compiled code is known only by its exceptions
    for library, error_names in _DAMAGE_ERRORS.items():
        from_library = any(f"{origin}.".startswith(f"{library}.") for origin in origins)
        if from_library and error_type.__name__ in error_names:
            return True
    return False


@contextmanager
def reporting_damage(format_name: str, source: str) -> Iterator[None]:
    """Turn the exception that a library raises for a bad file into an InputError that names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # numpy warns when it casts the junk in a damaged file
            yield
    except MemoryError:
        raise InputError(
            f"{source}: reading it needs more memory than is free. Close other programs, or split it into runs. If the "
            "file is small, it states a wrong size: use another copy."
        ) from None
    except BaseException as error:  # a panic in compiled code is not an Exception
        if not (isinstance(error, BadContentError) or _is_caused_by_file(error)):
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{source}: this {format_name} file is damaged, cut off or of a kind that cannot be read ({cause}). Use "
            "another copy, or export it as CSV."
        ) from None
