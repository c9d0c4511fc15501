"""Reading the HDF5 files of other programs. netCDF-4 files and MATLAB's version 7.3 are HDF5 too."""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....plumbing import InputError
from ..channel_selection import MIN_LENGTH_SHARE, select_channels
from ..guards import MAX_COLUMNS, check_shape
from ..instruments.array_files import read_dolfyn
from ..named_arrays import NamedArray, move_into, reserve_rows, trim_to_shortest
from ..table import ReadOptions, SampleTable
from .attributes import attribute_text, decode_cf, decode_variable, unit_attribute
from .stated_timing import is_timing_name, rates_named_after, stated_rates, stated_starts

_DOLFYN_ATTRIBUTES = ("inst_make", "inst_model", "coord_sys", "orientation", "beam_angle", "range_offset", "h_deploy")
_NETCDF_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_MATLAB_NUMERIC_CLASSES = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def _decode_name(name: str | bytes) -> str:
    """Return a name as text. h5py gives a name as bytes if it is not UTF-8."""
    return name if isinstance(name, str) else name.decode("latin-1")


def _list_items(file: h5py.File, source: str) -> dict[str, Any]:
    """Return the groups and the datasets by path, in the order in which they were written if the file keeps that."""
    items: dict[str, Any] = {}
    file.visititems(lambda name, item: items.update({_decode_name(name): item}))
    if any(attribute_text(item.attrs.get("pandas_type")).endswith("table") for item in items.values()):
        raise InputError(
            f"{source}: this is a pandas table in HDF5, whose column names only pandas can read. Convert it in Python: "
            'pandas.read_hdf(path).to_parquet("run.parquet")'
        )
    for path, item in list(items.items()):
        items |= _struct_array_elements(file, path, item)
    order = {_decode_name(name): place for place, name in enumerate(file)}
    return {path: items[path] for path in sorted(items, key=lambda path: order.get(path.split("/")[0], 0))}


def _struct_array_elements(file: h5py.File, path: str, item: Any) -> dict[str, Any]:
    """Follow the references as which MATLAB keeps a field of a struct array, and return their targets by path."""
    group, _, field = path.rpartition("/")
    is_references = isinstance(item, h5py.Dataset) and h5py.check_dtype(ref=item.dtype)
    if not is_references or not group or path.startswith("#") or (item.size or 0) > MAX_COLUMNS:
        return {}
    references = enumerate(np.ravel(item[()]), start=1)
    return {f"{group}/{number}/{field}": file[reference] for number, reference in references if reference}


def _may_hold_samples(path: str, item: Any) -> bool:
    """Say whether an item is a dataset of numbers within this file. MATLAB stores its text as numbers too."""
    if not isinstance(item, h5py.Dataset) or not item.size or item.dtype.kind == "O":
        return False
    is_in_other_file = item.external or item.is_virtual
    is_internal = path.startswith("#") or "_i_" in path  # MATLAB's references, and the indexes of PyTables
    is_bare_dimension = attribute_text(item.attrs.get("NAME")).startswith(_NETCDF_BARE_DIMENSION)
    is_numeric = attribute_text(item.attrs.get("MATLAB_class")) in ("", *_MATLAB_NUMERIC_CLASSES)
    return is_numeric and not (is_in_other_file or is_internal or is_bare_dimension)


def _column_names(dataset: Any) -> list[str]:
    """Return the names of a matrix's columns, as pandas keeps them or from a coordinate of text."""
    if _decode_name(dataset.name).endswith("_values"):
        pandas_names = dataset.parent.get(dataset.name[: -len("values")] + "items")
        if pandas_names:
            return [attribute_text(name) for name in np.ravel(pandas_names)]
    if dataset.ndim != 2:
        return []
    shorter_axis = 1 if dataset.shape[1] < dataset.shape[0] else 0
    for coordinate in dataset.dims[shorter_axis].values():
        if coordinate.dtype.kind in "OS":
            return [attribute_text(name) for name in coordinate[:]]
    return []


def _read_written_part(dataset: Any) -> Any:
    """Return a dataset's values, less an end that was laid out and never written, which HDF5 would give as zeros."""
    values = dataset[()]
    if not dataset.chunks or dataset.id.get_space_status() == h5py.h5d.SPACE_STATUS_ALLOCATED:
        return values
    has_all_chunks = dataset.id.get_num_chunks() == np.prod(np.ceil(np.divide(dataset.shape, dataset.chunks)))
    time_axis = int(np.argmax(dataset.shape))
    is_written = np.moveaxis(values != np.asarray(dataset.fillvalue, values.dtype), time_axis, 0)
    written_rows = np.flatnonzero(is_written.reshape(len(is_written), -1).any(axis=1))
    if has_all_chunks or not written_rows.size:
        return values
    return values.take(np.arange(written_rows[-1] + 1), time_axis)


def _as_arrays(path: str, dataset: Any, values: Any) -> Iterator[NamedArray]:
    pandas_kind = attribute_text(dataset.attrs.get("kind"))
    if re.fullmatch(r"(datetime|timedelta)64(\[[mun]?s\])?", pandas_kind):  # pandas stores its index as integers
        values = values.astype(pandas_kind if "[" in pandas_kind else f"{pandas_kind}[ns]")
    return decode_variable(path, values, dataset.attrs, _column_names(dataset))


def _timing_items(items: Mapping[str, Any], datasets: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the attributes and the single numbers that may state a rate or a start, and their units, by path."""
    values = {}
    units = {}
    for path, item in items.items():
        for key in filter(is_timing_name, map(_decode_name, item.attrs)):
            values[f"{path}/{key}"] = item.attrs[key]
            units[f"{path}/{key}"] = attribute_text(item.attrs.get(f"{key}_units", item.attrs.get(f"{key}_unit")))
    for path, dataset in datasets.items():
        if dataset.size == 1:
            values[path] = dataset[()]
            units[path] = unit_attribute(dataset.attrs)
    return values, units


def _read_if_dolfyn(file: Any, source: str) -> SampleTable | None:
    """Read the file as a velocimeter's or a profiler's if dolfyn wrote it, and otherwise return None."""
    stated = {key: value for key, value in file.attrs.items() if key in _DOLFYN_ATTRIBUTES and np.size(value) == 1}
    attributes = {key: attribute_text(value) or np.ravel(value)[0] for key, value in stated.items()}
    if not ({"inst_make", "coord_sys"} <= attributes.keys() and "vel" in file and "time" in file):
        return None
    check_shape(0, 2 * file["vel"].size, source)

    def read_variable(name: str) -> np.ndarray | None:
        return decode_cf(file[name][()], file[name].attrs) if name in file else None

    return read_dolfyn(read_variable, attributes, source)


def read_hdf5(content: bytes | Path, source: str, options: ReadOptions) -> SampleTable:
    """Read an HDF5 file. Its rate may be a number in the file, or an attribute anywhere in it."""
    with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as stream, h5py.File(stream) as file:
        instrument_table = None if options.wanted or options.group else _read_if_dolfyn(file, source)
        if instrument_table:
            return instrument_table
        items = _list_items(file, source)
        datasets = {path: item for path, item in items.items() if _may_hold_samples(path, item)}
        check_shape(0, sum(dataset.size for dataset in datasets.values()), source)
        arrays = []
        is_cut = False
        rows = reserve_rows([(dataset.size, dataset.shape) for dataset in datasets.values()])
        for (path, dataset), row in zip(datasets.items(), rows, strict=True):
            values = _read_written_part(dataset)
            arrays += move_into(row, _as_arrays(path, dataset, values))
            is_cut |= np.size(values) < dataset.size
        timing, units = _timing_items({"": file, **items}, datasets)

    if is_cut:
        longest = max((array.size for array in arrays), default=0)
        signals = [array for array in arrays if array.size > MIN_LENGTH_SHARE * longest]
        arrays = trim_to_shortest(signals, cut_off=True) + [array for array in arrays if array not in signals]
    rates = stated_rates(timing | rates_named_after(timing, datasets), units)
    table = select_channels(arrays, source, options, rates, stated_starts(timing, units))
    table = table.with_notes("HDF5")
    if is_cut:
        return table.mark_cut_off(f"it was laid out for more than was written; its {table.rows} samples are complete.")
    return table
