"""Other programs' HDF5, and with it netCDF-4 and MATLAB's version 7.3."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import h5py
import numpy as np

from ....plumbing import InputError
from ..adv_adcp.array_files import read_dolfyn
from ..channel_selection import ANCILLARY, table_of
from ..guards import MOST_COLUMNS, check_shape
from ..named_arrays import NamedArray, evened
from ..table import ReadOptions, SampleTable
from .attributes import attribute_text, unit_attribute, unpacked
from .stated_timing import is_about_time, stated_rates, stated_starts

_OF_A_METER = ("inst_make", "inst_model", "coord_sys", "orientation", "beam_angle", "range_offset", "h_deploy")
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_MATLAB_NUMBERS = ("", "double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


def _name(stored: str | bytes) -> str:
    """h5py gives a name as bytes if it is not UTF-8."""
    return stored if isinstance(stored, str) else stored.decode("latin-1")


def _holds_samples(name: str, dataset: h5py.Dataset) -> bool:
    """Not MATLAB's text or cells, which are stored as numbers; and nothing that is kept in another file."""
    elsewhere = dataset.external or dataset.is_virtual or name.startswith("#") or "_i_" in name
    placeholder = attribute_text(dataset.attrs.get("NAME")).startswith(_NO_VARIABLE)
    return (
        not (elsewhere or placeholder or not dataset.size or dataset.dtype.kind == "O")
        and attribute_text(dataset.attrs.get("MATLAB_class")) in _MATLAB_NUMBERS
    )


def _column_names(dataset: Any) -> list[str]:
    """From a coordinate of text along the shorter side, or as pandas keeps them."""
    if _name(dataset.name).endswith("_values") and (items := dataset.parent.get(dataset.name[:-6] + "items")):
        return [attribute_text(each) for each in np.ravel(items)]
    if dataset.ndim != 2:
        return []
    scales = dataset.dims[int(dataset.shape[1] < dataset.shape[0])].values()
    return next(([attribute_text(each) for each in scale[:]] for scale in scales if scale.dtype.kind in "OS"), [])


def _written(dataset: Any) -> Any:
    """Its values, less an end that was laid out and never written, which HDF5 would give as zeros."""
    values = dataset[()]
    if not dataset.chunks or dataset.id.get_space_status() == h5py.h5d.SPACE_STATUS_ALLOCATED:
        return values
    axis = int(np.argmax(dataset.shape))
    filled = np.moveaxis(values != np.asarray(dataset.fillvalue, values.dtype), axis, 0)
    rows = np.flatnonzero(filled.reshape(len(filled), -1).any(axis=1))
    whole = dataset.id.get_num_chunks() == np.prod(np.ceil(np.divide(dataset.shape, dataset.chunks)))
    return values if whole or not rows.size else values.take(np.arange(rows[-1] + 1), axis)


def _about_time(items: Mapping[str, Any], arrays: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, float]]:
    """The rates and the starts that are stated."""
    facts, units = {}, {}
    for name, item in items.items():
        for key in filter(is_about_time, map(_name, item.attrs)):
            facts[f"{name}/{key}"] = item.attrs[key]
            units[f"{name}/{key}"] = attribute_text(item.attrs.get(f"{key}_units", item.attrs.get(f"{key}_unit")))
    for name in (name for name, dataset in arrays.items() if dataset.size == 1):
        facts[name], units[name] = arrays[name][()], unit_attribute(arrays[name].attrs)
    return stated_rates(facts, units), stated_starts(facts, units)


def _items(file: h5py.File, source: str) -> dict[str, Any]:
    """By path, as written where the file keeps that. MATLAB keeps each field of a struct array as references."""
    found: dict[str, Any] = {}
    file.visititems(lambda name, item: found.update({_name(name): item}))
    if any(attribute_text(item.attrs.get("pandas_type")).endswith("table") for item in found.values()):
        raise InputError(
            f"{source}: this is a pandas table in HDF5, whose column names only pandas can read. Convert it in Python: "
            'pandas.read_hdf(path).to_parquet("run.parquet")'
        )
    for name, item in list(found.items()):
        if isinstance(item, h5py.Dataset) and h5py.check_dtype(ref=item.dtype) and (item.size or 0) <= MOST_COLUMNS:
            group, _, field = name.rpartition("/")
            elements = enumerate(np.ravel(item[()]), start=1) if group and not name.startswith("#") else ()
            found |= {f"{group}/{number}/{field}": file[each] for number, each in elements if each}
    order = {_name(name): place for place, name in enumerate(file)}
    return {name: found[name] for name in sorted(found, key=lambda name: order.get(name.split("/")[0], 0))}


def _series(name: str, dataset: Any, values: Any) -> Iterator[NamedArray]:
    kind = attribute_text(dataset.attrs.get("kind"))
    if re.fullmatch(r"(datetime|timedelta)64(\[[mun]?s\])?", kind):  # an index of pandas
        values = values.astype(kind if "[" in kind else f"{kind}[ns]")
    return unpacked(name, values, dataset.attrs, _column_names(dataset))


def read_hdf5(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """A rate may be a number in the file, or an attribute anywhere in it."""
    with h5py.File(io.BytesIO(content), "r") as file:
        stated = {key: value for key, value in file.attrs.items() if key in _OF_A_METER and np.size(value) == 1}
        facts = {key: attribute_text(value) or np.ravel(value)[0] for key, value in stated.items()}
        if not (hints.wanted or hints.group) and (own := read_dolfyn(file, facts, source)):
            return own
        found = _items(file, source)
        arrays: dict[str, Any] = {
            name: own for name, own in found.items() if isinstance(own, h5py.Dataset) and _holds_samples(name, own)
        }
        check_shape(0, sum(dataset.size for dataset in arrays.values()), source)
        series, cut = [], False
        for name, own in arrays.items():
            values = _written(own)
            series += _series(name, own, values)
            cut |= np.size(values) < own.size
        rates, starts = _about_time({"": file, **found}, arrays)
    long = [each for each in series if cut and each.values.size > ANCILLARY * max(s.values.size for s in series)]
    series = evened(long, cut=True) + [each for each in series if each not in long]
    table = table_of(series, source, hints, rates, starts).with_notes("HDF5")
    message = f"it was laid out for more than was written; its {table.rows} samples are complete."
    return table.cut_off(message) if cut else table
