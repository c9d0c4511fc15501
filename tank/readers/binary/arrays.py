"""Reading files of named arrays: NumPy's, MATLAB's before version 7.3, and classic netCDF."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ....plumbing import InputError
from ...records.run_log import SIMULATED
from ..channel_selection import select_channels
from ..guards import check_bytes, check_shape
from ..instruments.array_files import read_signature
from ..named_arrays import split_array
from ..table import ReadOptions, SampleTable, with_export_description
from .attributes import decode_variable, unit_attribute
from .stated_timing import rates_named_after, stated_rates, stated_starts

# An element of a struct array is named after one of these fields.
_NAME_FIELDS = ("name", "Name", "id", "ID", "label")
# scipy only warns of these faults in a MATLAB file, and then gives wrong numbers or leaves a variable out.
_MATLAB_FAULTS = "Unreadable variable|Duplicate variable|We do not support byte ordering"


def _name_elements(structs: list[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the elements of a struct array by their own names if all those differ, and otherwise by number."""
    names = [next((str(struct[field]) for field in _NAME_FIELDS if field in struct), "") for struct in structs]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(structs) + 1)]
    return dict(zip(names, structs, strict=True))


def _flatten(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each array, number and text with its path. Structures and struct arrays become groups."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}/")
        elif isinstance(value, list) and all(isinstance(element, Mapping) for element in value):
            yield from _flatten(_name_elements(value), f"{prefix}{name}/")
        elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:  # a cell array
            yield from _flatten({f"{name} {number}": cell for number, cell in enumerate(value, start=1)}, prefix)
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield prefix + name, value


def _table_from_items(items: Mapping[str, Any], source: str, options: ReadOptions) -> SampleTable:
    """Return the samples among these items, with the units and the mark of a simulation that `export` writes."""
    units = {path: items[f"units/{path}"] for path in items if isinstance(items.get(f"units/{path}"), str)}
    arrays = [array for path, item in items.items() for array in split_array(path, np.asarray(item), units.get(path))]
    rates = stated_rates(dict(items) | rates_named_after(items, items), units)
    table = select_channels(arrays, source, options, rates, stated_starts(items, units))
    mark = items.get(SIMULATED.code, 0)
    if np.ndim(mark) == 0 and mark == 1:
        return replace(table, warnings=(SIMULATED, *table.warnings))
    return table


def _count_npy_values(file: IO[bytes]) -> int:
    """Return how many values a .npy file holds, from its header alone."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    values_per_item = max(dtype.itemsize // 8, len(dtype.names or ()), 1)
    return math.prod(shape) * values_per_item


def read_numpy(content: bytes, source: str, options: ReadOptions) -> SampleTable:
    """Read a .npy or .npz file. Pickled objects are never loaded, because they could run any code."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), source)
            count = sum(_count_npy_values(archive.open(name)) for name in archive.namelist() if name.endswith(".npy"))
    else:
        count = _count_npy_values(io.BytesIO(content))
    check_shape(0, count, source)
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    variables = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    return _table_from_items(dict(_flatten(variables)), source, options).with_notes("NumPy")


def read_matlab(content: bytes, source: str, options: ReadOptions) -> SampleTable:
    """Read a MAT-file. Objects, such as a datetime or a table, are left out, because their layout is not published."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque, MatReadWarning

    with warnings.catch_warnings():
        warnings.filterwarnings("error", _MATLAB_FAULTS)
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"', MatReadWarning)  # each object is so named
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    items = dict(_flatten(variables))
    check_shape(0, sum(map(np.size, items.values())), source)
    profiler_table = None if options.wanted or options.group else read_signature(variables, source)
    if profiler_table:
        return profiler_table

    if any(isinstance(item, MatlabOpaque) for item in items.values()):
        if not any(np.size(item) > 1 and np.asarray(item).dtype.kind in "fiu" for item in items.values()):
            raise InputError(
                f"{source}: it holds only MATLAB objects, such as tables, which cannot be read. In MATLAB, save plain "
                "vectors, with time as seconds(t - t(1)), or use writetable or writetimetable."
            )
        note = "objects, such as a datetime or a table, left out"
        return _table_from_items(items, source, options).with_notes("MATLAB", note)
    table = _table_from_items(items, source, options).with_notes("MATLAB")
    description = variables.get("wavetank")
    if not isinstance(description, str):
        return table
    return replace(with_export_description(table, description), rate_tags=())  # this one file has all the rates


def read_classic_netcdf(content: bytes, source: str, options: ReadOptions) -> SampleTable:
    """Read a netCDF file of version 3. Version 4 is HDF5."""
    from scipy.io import netcdf_file

    file: Any  # scipy keeps the attributes in a member that its type stubs lack
    with netcdf_file(io.BytesIO(content), mmap=False) as file:
        arrays = []
        items = dict(file._attributes)
        units = {}
        for name, variable in file.variables.items():
            arrays += decode_variable(name, variable.data, variable._attributes)
            items[name] = variable.data
            units[name] = unit_attribute(variable._attributes)
    return select_channels(arrays, source, options, stated_rates(items, units)).with_notes("netCDF")
