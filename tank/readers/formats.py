"""Recognising a file's format from its first bytes, and calling the reader for that format."""

import io
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from .guards import check_bytes, reporting_damage
from .instruments.seabird import is_wave_burst_file, read_wave_bursts
from .table import ReadOptions, SampleTable
from .text.delimited import read_delimited
from .text.qualisys import is_qualisys_6d, read_qualisys_6d
from .text.text_file import TextFile

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
TEXT = "text"
WORKBOOK = "workbook"


class _Reader(NamedTuple):
    """The name of a binary format, the module in `binary/` that reads it, and the function in that module."""

    format_name: str
    module: str
    function: str


# A reader is imported only for a file that starts with its bytes.
_BINARY_READERS = {
    HDF5_SIGNATURE: ("HDF5", "hdf5", "read_hdf5"),
    b"MATLAB 7.3": ("HDF5", "hdf5", "read_hdf5"),
    b"MATLAB 5.0": ("MATLAB", "arrays", "read_matlab"),
    b"TDSm": ("TDMS", "tdms", "read_tdms"),
    b"PAR1": ("Parquet", "parquet", "read_parquet"),
    b"\x93NUMPY": ("NumPy", "arrays", "read_numpy"),
    b"CDF\x01": ("netCDF", "arrays", "read_classic_netcdf"),
    b"CDF\x02": ("netCDF", "arrays", "read_classic_netcdf"),
    b"\xd0\xcf\x11\xe0": (WORKBOOK, "workbook", "read_workbook"),
    b"PK\x03\x04": (WORKBOOK, "workbook", "read_workbook"),
}
_CONVERT_WITH_DOLFYN = (
    "Export it as text or for MATLAB with the maker's software. Or convert it with dolfyn, which is part of MHKiT: "
    'dolfyn.save(dolfyn.read(path), "run.nc")'
)
_NORTEK = ("a binary file of a Nortek instrument", _CONVERT_WITH_DOLFYN)
_PICKLE = ("a Python pickle", "Load it in Python, and save it as Parquet or CSV.")
# These formats are recognised and not read. Each has a description, and the way to convert it.
_UNSUPPORTED_FORMATS = {
    b"CDF\x05": ("a netCDF file in the CDF-5 format", "Convert it with: nccopy -k nc4 old.nc new.nc"),
    b"DHI_DFS_": ("a DHI MIKE file (.dfs0)", "Convert it in Python: mikeio.read(path).to_dataframe().to_csv(name)"),
    b"ARROW1": ("an Arrow or Feather file", "Convert it in Python: polars.read_ipc(path).write_parquet(name)"),
    b"SQLite format 3": ("an SQLite database", "Export its table of samples as CSV."),
    b"MDF     ": ("an ASAM MDF file", "Export it as CSV, for example with asammdf."),
    b"MULTI_STREAM_FILE": ("a Dewesoft file", "Export it from Dewesoft as text or as a MATLAB file."),
    **dict.fromkeys((b"\xa5\x05", b"\xa5\x0a", b"\xa5\x0c"), _NORTEK),
    b"\x7f\x7f": ("a binary file of a Teledyne RDI profiler (PD0)", _CONVERT_WITH_DOLFYN),
    b"RIFF": ("a WAV or other media file", "Export its samples as CSV."),
    b"\x1f\x8b": ("a compressed file (gzip)", "Unpack it first."),
    b"7z\xbc\xaf": ("a compressed archive (7z)", "Unpack it first."),
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), _PICKLE),
}
# A file up to this size is loaded whole, so that its checksum can be taken at once from the bytes that were read.
_MAX_LOADED_BYTES = 16_000_000
# HDF5 may begin after a block that belongs to another program, of 512 bytes or a power of two times that.
_HDF5_OFFSETS = [512 * 2**power for power in range(16)]


def _bytes_at(stream: BinaryIO, offset: int, count: int) -> bytes:
    stream.seek(offset)
    return stream.read(count)


def _find_binary_reader(stream: BinaryIO, source: str) -> _Reader | None:
    """Return the reader for a binary file, or None for any other file."""
    head = _bytes_at(stream, 0, 300)
    signature = next((signature for signature in _BINARY_READERS if head.startswith(signature)), None)
    if signature is None:
        if any(_bytes_at(stream, offset, len(HDF5_SIGNATURE)) == HDF5_SIGNATURE for offset in _HDF5_OFFSETS):
            signature = HDF5_SIGNATURE
        elif source.lower().endswith(".mat") and b"\0" in head[:20]:  # MATLAB's oldest files have no signature
            signature = b"MATLAB 5.0"
        else:
            return None
    reader = _Reader(*_BINARY_READERS[signature])
    if reader.format_name == WORKBOOK and b".npy" in head:  # an .npz file is a zip archive too
        return _Reader(*_BINARY_READERS[b"\x93NUMPY"])
    return reader


def format_of(content: bytes, source: str) -> str:
    """Return the name of the format that the file's first bytes show."""
    reader = _find_binary_reader(io.BytesIO(content), source)
    return reader.format_name if reader else TEXT


def _read_binary(reader: _Reader, content: bytes | Path, source: str, options: ReadOptions) -> SampleTable:
    module = import_module(f".binary.{reader.module}", __package__)
    with reporting_damage(reader.format_name, source):
        return getattr(module, reader.function)(content, source, options)


def _read_text(stream: BinaryIO, source: str, options: ReadOptions, *, typed: bool = False) -> SampleTable:
    """Read a file that has no binary reader as text, unless its format is known and not supported."""
    first_bytes = _bytes_at(stream, 0, 32)
    for signature, (description, remedy) in _UNSUPPORTED_FORMATS.items():
        if first_bytes.startswith(signature):
            raise InputError(f"{source}: this is {description}, which wavetank does not read. {remedy}")
    text = TextFile(stream, source, options.encoding)
    beginning = "\n".join(text.head[:50])[:600]
    if is_qualisys_6d(beginning.encode()):
        return read_qualisys_6d(text.all_lines(), source, options)
    if "LabVIEW Measurement" in beginning[:100]:
        from .text.lvm import read_lvm

        return read_lvm(text.all_lines(), source, options)
    if is_wave_burst_file(text.head):
        return read_wave_bursts(text.all_lines(), source)
    return read_delimited(text, typed=typed)


def parse_table(content: bytes, source: str, options: ReadOptions, *, typed: bool = False) -> SampleTable:
    """Return the columns of numbers in the content of a file.

    A table that a person `typed` is never taken to be cut short, because its numbers need not be written alike.
    """
    stream = io.BytesIO(content)
    reader = _find_binary_reader(stream, source)
    if reader:
        return _read_binary(reader, content, source, options)
    return _read_text(stream, source, options, typed=typed)


def read_table_directly(path: Path, options: ReadOptions) -> SampleTable | None:
    """Read a large text, Parquet, TDMS or HDF5 file piece by piece, so that its bytes are never all in memory.

    Return None for any other file. The caller then loads its content, and `parse_table` gives that to the same readers.
    """
    source = str(path)
    read_bytes(path, size=0)  # this explains a file that is missing or locked
    if path.stat().st_size <= _MAX_LOADED_BYTES:
        return None
    with path.open("rb") as stream:
        reader = _find_binary_reader(stream, source)
        if reader is None:
            check_bytes(path.stat().st_size, source)
            return _read_text(stream, source, options)
    if reader.format_name not in ("Parquet", "TDMS", "HDF5"):
        return None
    if reader.format_name != "Parquet":
        check_bytes(path.stat().st_size, source)
    return _read_binary(reader, path.resolve(), source, options)
