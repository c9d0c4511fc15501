"""Telling a file's format from its first bytes, and reading it as a Table."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...plumbing.errors import InputError
from ...plumbing.files.reading import decode, read_bytes
from .limits import MOST_BYTES
from .table import Hints, Table
from .text.delimited import is_large, read_clean, read_table, read_text

HDF5 = b"\x89HDF\r\n\x1a\n"
TEXT, WORKBOOK = "text", "workbook"
_LVM = b"LabVIEW Measurement"
_MAGIC = {
    HDF5: "HDF5",
    b"MATLAB 7.3": "HDF5",
    b"MATLAB 5.0": "MATLAB",
    b"TDSm": "TDMS",
    b"PAR1": "Parquet",
    b"\x93NUMPY": "NumPy",
    b"CDF\x01": "netCDF",
    b"CDF\x02": "netCDF",
    b"\xd0\xcf\x11\xe0": WORKBOOK,
    b"PK\x03\x04": WORKBOOK,
}


def format_of(content: bytes, source: str) -> str:
    """The name's ending counts only for MATLAB's oldest files, which have no mark."""
    found = next((name for magic, name in _MAGIC.items() if content.startswith(magic)), TEXT)
    if found == WORKBOOK and b".npy" in content[:300]:
        return "NumPy"
    return "MATLAB" if found == TEXT and source.lower().endswith(".mat") and b"\0" in content[:20] else found


@contextmanager
def as_format(name: str, source: str) -> Iterator[None]:
    """Whatever a library raises at a damaged file becomes one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # scipy only warns of a variable that it could not read
            warnings.simplefilter("ignore", RuntimeWarning)  # casting the junk in a damaged file
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in compiled code is no Exception
        why = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{source}: this {name} file is damaged, cut off or of a kind that cannot be read ({why}). Use "
            "another copy, or export it as CSV."
        ) from None


def _binary(name: str, content: bytes, source: str, hints: Hints) -> Table:
    """Each library is imported only for its own format."""
    if name == "HDF5":
        from .binary.hdf5 import read_hdf5 as read
    elif name == "TDMS":
        from .binary.tdms import read_tdms as read
    elif name == WORKBOOK:
        from .binary.workbook import read_workbook as read
    else:
        from .binary import arrays

        readers = {"MATLAB": arrays.read_matlab, "NumPy": arrays.read_numpy, "Parquet": arrays.read_parquet}
        read = readers.get(name, arrays.read_classic_netcdf)
    with as_format(name, source):
        return read(content, source, hints)


def quick_table(path: Path) -> Table | None:
    """A large file of clean text, without ever holding its bytes; None for any other."""
    head = read_bytes(path, size=300)
    plain = format_of(head, str(path)) == TEXT and _LVM not in head
    return read_clean(path) if plain and is_large(size := path.stat().st_size) and size <= MOST_BYTES else None


def table_in(content: bytes, source: str, hints: Hints, *, typed: bool = False) -> Table:
    """The file's columns of numbers. A table that was `typed` is never taken to be cut short."""
    if (name := format_of(content, source)) != TEXT:
        return _binary(name, content, source, hints)
    if _LVM in content[:100].replace(b"\0", b""):
        from .text.lvm import read_lvm

        return read_lvm(decode(content, Path(source)), source, hints)
    return read_table(decode(content, Path(source)), source, typed=True) if typed else read_text(content, source)
