"""How large a file may be. Each limit is far above real use, and is held before the memory is asked for.

Telling a library's complaint about a file from a fault in a program.

Libraries report a bad file with ordinary exceptions, such as KeyError. Such an exception is the file's fault only if
it comes from within the library that reads the file. Any other is passed on as it is.
"""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...plumbing import InputError
from ...plumbing.files.reading import format_bytes

MAX_FILE_BYTES = 4_000_000_000
MOST_VALUES = 500_000_000
MOST_COLUMNS = 2048
LONGEST_LINE = 200_000
# Unpacked. A sheet's million rows of a dozen columns take about half of this.
MOST_WORKBOOK_BYTES = 1_000_000_000


def check_bytes(size: int, source: str, most: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is too large."""
    if size > most:
        raise InputError(
            f"{source}: it holds {format_bytes(size)}, and the limit is {format_bytes(most)}. Split it into runs."
        )


def check_shape(columns: int, values: float, source: str) -> None:
    """Refuse too many columns, or too many values in all."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{source}: it has {columns} columns, and the limit is {MOST_COLUMNS}. Save it with a row for each "
            "sample and a column for each probe."
        )
    if values > MOST_VALUES:
        raise InputError(
            f"{source}: it holds {values:.3g} values, and the limit is {MOST_VALUES:.3g}. Split it into runs."
        )


def check_line(length: int, number: int, source: str) -> None:
    """Refuse a line that is too long."""
    if length > LONGEST_LINE:
        raise InputError(
            f"{source}, line {number}: it has over {LONGEST_LINE} characters, which is the limit. Save the file "
            "with a line for each sample."
        )


# What each library raises at files that are cut off or have wrong bytes. The exceptions are given by name, so that no
# library is imported before it is needed. "error" is the name of zlib's exception, and of struct's.
_ZIP = {"BadZipFile", "error", "EOFError", "NotImplementedError", "RuntimeError", "UnicodeDecodeError", "ValueError"}
_BAD_BYTES = {"IndexError", "KeyError", "OverflowError", "TypeError", "UnicodeDecodeError", "ValueError"}
_AT_BAD_FILES = {
    "h5py": {*_BAD_BYTES, "OSError", "RuntimeError"},
    "nptdms": {*_BAD_BYTES, "error", "EOFError", "Exception", "NotImplementedError"},
    "numpy.lib": {"EOFError", "SyntaxError", "TokenError", "UnicodeDecodeError", "ValueError"},
    "polars": {"ComputeError", "DuplicateError", "OSError", "SchemaError"},
    "pyo3_runtime": {"PanicException"},  # of polars and python-calamine, which are written in Rust
    "python_calamine": {"CalamineError", "PasswordError", "WorksheetNotFound", "XmlError", "ZipError"},
    "scipy.io": {*_BAD_BYTES, "error", "MatReadError", "MatReadWarning", "OSError", "UserWarning", "Warning"},
    "zipfile": _ZIP,
    "zlib": {"error"},
}


class BadContentError(Exception):
    """A reader's own complaint about a file. `reporting_damage` adds the file's name and the remedy."""


def _is_about_the_file(error: BaseException) -> bool:
    """Whether a library raised it, and it is of a kind that this library raises at bad files."""
    kind = type(error)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    last_of_ours = max(place for place, module in enumerate(modules) if module.startswith("wavetank."))
    origins = [*modules[last_of_ours + 1 :], kind.__module__]  # compiled code is known only by its own exceptions
    for library, names in _AT_BAD_FILES.items():
        if kind.__name__ in names and any(f"{origin}.".startswith(f"{library}.") for origin in origins):
            return True
    return False


@contextmanager
def reporting_damage(name: str, source: str) -> Iterator[None]:
    """What a library raises at a bad file becomes one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # casting the junk in a damaged file
            yield
    except MemoryError:
        raise InputError(
            f"{source}: reading it needs more memory than is free. Close other programs, or split it into runs. If the "
            "file is small, it states a wrong size: use another copy."
        ) from None
    except BaseException as error:  # a panic in compiled code is no Exception
        if not (isinstance(error, BadContentError) or _is_about_the_file(error)):
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{source}: this {name} file is damaged, cut off or of a kind that cannot be read ({cause}). Use another "
            "copy, or export it as CSV."
        ) from None
