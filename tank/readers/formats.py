"""Telling a file's format from its first bytes, and reading it as a Table."""

from importlib import import_module
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from .guards import MAX_FILE_BYTES, reporting_damage
from .table import ReadOptions, SampleTable
from .text.delimited import is_large, read_clean, read_table, read_text
from .text.qualisys import is_qualisys_6d, read_six_d

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
TEXT, WORKBOOK = "text", "workbook"
_LVM = b"LabVIEW Measurement"
# What a file starts with; then the name of its format, and the module in binary/ and the function that read it.
_FORMATS = {
    HDF5_SIGNATURE: ("HDF5", "hdf5", "read_hdf5"),
    b"MATLAB 7.3": ("HDF5", "hdf5", "read_hdf5"),
    b"MATLAB 5.0": ("MATLAB", "arrays", "read_matlab"),
    b"TDSm": ("TDMS", "tdms", "read_tdms"),
    b"PAR1": ("Parquet", "arrays", "read_parquet"),
    b"\x93NUMPY": ("NumPy", "arrays", "read_numpy"),
    b"CDF\x01": ("netCDF", "arrays", "read_classic_netcdf"),
    b"CDF\x02": ("netCDF", "arrays", "read_classic_netcdf"),
    b"\xd0\xcf\x11\xe0": (WORKBOOK, "workbook", "read_workbook"),
    b"PK\x03\x04": (WORKBOOK, "workbook", "read_workbook"),
}
_BY_DOLFYN = (
    "Export it as text or for MATLAB with the maker's software. Or convert it with dolfyn, which is part of MHKiT: "
    'dolfyn.save(dolfyn.read(path), "run.nc")'
)
# Formats that are recognised and not read: what each is, and how to convert it.
_OTHERS = {
    b"CDF\x05": ("a netCDF file in the CDF-5 format", "Convert it with: nccopy -k nc4 old.nc new.nc"),
    b"DHI_DFS_": ("a DHI MIKE file (.dfs0)", "Convert it in Python: mikeio.read(path).to_dataframe().to_csv(name)"),
    b"ARROW1": ("an Arrow or Feather file", "Convert it in Python: polars.read_ipc(path).write_parquet(name)"),
    b"SQLite format 3": ("an SQLite database", "Export its table of samples as CSV."),
    b"MDF     ": ("an ASAM MDF file", "Export it as CSV, for example with asammdf."),
    b"MULTI_STREAM_FILE": ("a Dewesoft file", "Export it from Dewesoft as text or as a MATLAB file."),
    **dict.fromkeys((b"\xa5\x05", b"\xa5\x0a", b"\xa5\x0c"), ("a binary file of a Nortek instrument", _BY_DOLFYN)),
    b"\x7f\x7f": ("a binary file of a Teledyne RDI profiler (PD0)", _BY_DOLFYN),
    b"RIFF": ("a WAV or other media file", "Export its samples as CSV."),
    b"\x1f\x8b": ("a compressed file (gzip)", "Unpack it first."),
    b"7z\xbc\xaf": ("a compressed archive (7z)", "Unpack it first."),
    **{bytes([128, n]): ("a Python pickle", "Load it in Python, and save it as Parquet or CSV.") for n in range(2, 6)},
}
# HDF5 may begin with a block of another program's, of 512 bytes or a power of two times that.
_USER_BLOCKS = [512 * 2**n for n in range(16)]


def _reader_of(content: bytes, source: str) -> tuple[str, str, str] | None:
    """None for text. The name's ending counts only for MATLAB's oldest files, which have no mark."""
    found = next((reader for start, reader in _FORMATS.items() if content.startswith(start)), None)
    if not found and any(content.startswith(HDF5_SIGNATURE, size) for size in _USER_BLOCKS):
        return _FORMATS[HDF5_SIGNATURE]
    if found and found[0] == WORKBOOK and b".npy" in content[:300]:
        return _FORMATS[b"\x93NUMPY"]
    return found or (_FORMATS[b"MATLAB 5.0"] if source.lower().endswith(".mat") and b"\0" in content[:20] else None)


def format_of(content: bytes, source: str) -> str:
    """The name of the format that a file's first bytes show."""
    return (_reader_of(content, source) or [TEXT])[0]


def read_table_directly(path: Path, hints: ReadOptions) -> SampleTable | None:
    """A large file of Parquet or of clean text, without ever holding its bytes; None for any other."""
    head = read_bytes(path, size=600)
    kind, size = format_of(head, str(path)), path.stat().st_size
    if kind == "Parquet" and is_large(size):
        from .binary.arrays import read_parquet

        with reporting_damage("Parquet", str(path)):
            return read_parquet(path.resolve(), str(path), hints)
    plain = kind == TEXT and _LVM not in head and not is_qualisys_6d(head)
    return read_clean(path) if plain and is_large(size) and size <= MAX_FILE_BYTES else None


def parse_table(content: bytes, source: str, hints: ReadOptions, *, typed: bool = False) -> SampleTable:
    """The file's columns of numbers. A table that was `typed` is never taken to be cut short."""
    if reader := _reader_of(content, source):
        name, module, function = reader
        read = getattr(import_module(f".binary.{module}", __package__), function)
        with reporting_damage(name, source):
            return read(content, source, hints)
    if other := next((about for start, about in _OTHERS.items() if content.startswith(start)), None):
        raise InputError(f"{source}: this is {other[0]}, which wavetank does not read. {other[1]}")
    if is_qualisys_6d(content[:600]):
        return read_six_d(decode_text(content, Path(source)), source, hints)
    if _LVM in content[:100].replace(b"\0", b""):
        from .text.lvm import read_lvm

        return read_lvm(decode_text(content, Path(source)), source, hints)
    return read_table(decode_text(content, Path(source)), source, typed=True) if typed else read_text(content, source)
