"""Files of named arrays: NumPy's, Parquet, MATLAB's before version 7.3, and classic netCDF."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....plumbing import InputError
from ....plumbing.system.parallel import parallel_map
from ...records.run_log import SIMULATED
from ..adv_adcp.array_files import read_signature
from ..channel_selection import table_of
from ..guards import BadContentError, check_bytes, check_shape
from ..named_arrays import NamedArray, from_array
from ..table import ReadOptions, SampleTable, export_notes
from ..timing.long_format import NAMES_GAUGES
from .attributes import unit_attribute, unpacked
from .stated_timing import stated_rates, stated_starts

_NAMES = ("name", "Name", "id", "ID", "label")
_COMPRESSED = 15
_AT_A_TIME = 2_000_000
# scipy only warns of these faults in a MATLAB file, and then gives wrong numbers or leaves a variable out.
_UNREADABLE = "Unreadable variable|Duplicate variable|We do not support byte ordering"


def _flattened(named: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in named.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{name}/")
        elif isinstance(value, list) and all(isinstance(each, Mapping) for each in value):  # an array of structures
            given = [next((str(each[key]) for key in _NAMES if key in each), "") for each in value]
            names = given if len({*given, ""}) > len(value) else map(str, range(1, len(value) + 1))
            yield from _flattened(dict(zip(names, value, strict=True)), f"{within}{name}/")
        elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:  # a cell array
            yield from _flattened({f"{name} {n}": each for n, each in enumerate(value, start=1)}, within)
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield within + name, value


def _table(named: Mapping[str, Any], source: str, hints: ReadOptions) -> SampleTable:
    """With the units and the mark of a simulation that `export` writes."""
    flat = dict(_flattened(named))
    units = {path: unit for path in flat if isinstance(unit := flat.get(f"units/{path}"), str)}
    series = [each for path, array in flat.items() for each in from_array(path, np.asarray(array), units.get(path))]
    table = table_of(series, source, hints, stated_rates(flat, units), stated_starts(flat, units))
    return (
        replace(table, warnings=(SIMULATED, *table.warnings))
        if np.all(flat.get(SIMULATED.code, 0) == 1) and np.ndim(flat[SIMULATED.code]) == 0
        else table
    )


def _values_in(file: IO[bytes]) -> int:
    """By the header of a .npy file."""
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    return math.prod(shape) * max(kind.itemsize // 8, len(kind.names or ()), 1)


def read_numpy(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """Never through pickle, which could run anything."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(each.file_size for each in archive.infolist()), source)
            count = sum(_values_in(archive.open(name)) for name in archive.namelist() if name.endswith(".npy"))
    else:
        count = _values_in(io.BytesIO(content))
    check_shape(0, count, source)
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    return _table({"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded), source, hints).with_notes("NumPy")


def _unpacked_bytes(content: bytes) -> int:
    """Of a MATLAB file of version 5 to 7, by the tag of each variable."""
    tag, at, total = struct.Struct("<II" if content[126:128] == b"IM" else ">II"), 128, 0
    while content.startswith(b"MATLAB") and at + tag.size <= len(content):
        kind, size = tag.unpack_from(content, at)
        inner = zlib.decompressobj().decompress(content[at + 8 : at + 1000], 8) if kind == _COMPRESSED else b""
        at, total = at + tag.size + size, total + (tag.unpack(inner)[1] if len(inner) == tag.size else size)
    return total


def read_matlab(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """Structures are groups. Objects, such as a datetime or a table, are left out: their layout is not published."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque, MatReadWarning

    check_bytes(_unpacked_bytes(content), source)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", _UNREADABLE)
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"', MatReadWarning)  # as each object is called
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    flat = dict(_flattened(variables))
    check_shape(0, sum(map(np.size, flat.values())), source)
    if not (hints.wanted or hints.group) and (own := read_signature(variables, source)):
        return own
    if not any(isinstance(each, MatlabOpaque) for each in flat.values()):
        description = variables.get("wavetank")
        notes = export_notes(description) if isinstance(description, str) else ()
        return _table(variables, source, hints).with_notes("MATLAB", *notes)
    remedy = "In MATLAB, save plain vectors, with time as seconds(t - t(1)), or use writetable or writetimetable."
    if not any(np.size(each) > 1 and np.asarray(each).dtype.kind in "fiu" for each in flat.values()):
        raise InputError(f"{source}: it holds only MATLAB objects, such as tables, which cannot be read. {remedy}")
    return _table(variables, source, hints).with_notes("MATLAB", "objects, such as a datetime or a table, left out")


def read_parquet(content: bytes | Path, source: str, hints: ReadOptions) -> SampleTable:
    """Its columns of numbers and of times. A few are read at a time, straight into their place in the record."""
    import polars

    def scan() -> polars.LazyFrame:
        return polars.scan_parquet(io.BytesIO(content) if isinstance(content, bytes) else content, glob=False)

    try:
        kinds = scan().collect_schema()
    except polars.exceptions.InvalidOperationError as error:  # from any other call, this would be a mistake of ours
        raise BadContentError(error) from None
    rows = scan().select(polars.len()).collect().item()
    check_shape(len(kinds), len(kinds) * rows, source)
    numeric = [name for name, kind in kinds.items() if kind.is_numeric()]
    room = dict(zip(numeric, np.empty((len(numeric), rows)), strict=True))

    def fill(names: list[str]) -> None:
        frame = scan().select(polars.nth([list(kinds).index(name) for name in names]).cast(polars.Float64)).collect()
        for column in frame:
            np.concatenate([chunk.to_numpy() for chunk in column.get_chunks()], out=room[column.name])

    width = max(_AT_A_TIME // max(rows, 1), 1)
    parallel_map("Reading", fill, [numeric[at : at + width] for at in range(0, len(numeric), width)], width * rows)
    others = scan().select(polars.nth(at) for at, name in enumerate(kinds) if name not in room).collect()
    series = []
    for name, kind in kinds.items():
        if name in room:
            series += [NamedArray(name, room[name])] * (rows > 1)
        elif isinstance(kind, polars.Duration | polars.Time):
            seconds = others[name].cast(polars.Duration("ns")).to_numpy() / np.timedelta64(1, "s")
            series += [replace(each, name=name) for each in from_array("", seconds, "s")]
        else:
            series += [replace(each, name=name) for each in from_array("", others[name].to_numpy())]
    texts = [name for name, kind in kinds.items() if kind in (polars.String, polars.Categorical)]
    gauges = next((name for name in texts if NAMES_GAUGES.fullmatch(name)), next(iter(texts), None))
    labels = tuple(others[gauges].cast(polars.String).fill_null("")) if gauges else ()
    metadata = polars.read_parquet_metadata(io.BytesIO(content) if isinstance(content, bytes) else content)
    notes = export_notes(metadata.get("wavetank"))
    return replace(table_of(series, source, hints), row_labels=labels).with_notes("Parquet", *notes)


def read_classic_netcdf(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """With its scales and fill values applied."""
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(content), mmap=False) as file:
        opened: Any = file
        series = [each for name, own in opened.variables.items() for each in unpacked(name, own.data, own._attributes)]
        facts = opened._attributes | {name: own.data for name, own in opened.variables.items()}
        rates = stated_rates(facts, {name: unit_attribute(own._attributes) for name, own in opened.variables.items()})
    return table_of(series, source, hints, rates).with_notes("netCDF")
