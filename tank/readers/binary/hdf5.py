"""Other programs' HDF5, and with it netCDF-4 and MATLAB's version 7.3."""

import io
from typing import Any

import h5py
import numpy as np

from ..limits import check_shape
from ..series import ANCILLARY, evened, table_of
from ..table import Hints, Table
from .conventions import text_of, unit_of, unpacked
from .rates import names_a_rate, stated_rates

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_MATLAB_NUMBERS = ("", "double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


def _holds_samples(name: str, dataset: h5py.Dataset) -> bool:
    """Not MATLAB's text or cells, which are stored as numbers; and nothing that is kept in another file."""
    elsewhere = dataset.external or dataset.is_virtual or name.startswith("#")
    placeholder = text_of(dataset.attrs.get("NAME")).startswith(_NO_VARIABLE)
    return (
        not (elsewhere or placeholder or not dataset.size)
        and text_of(dataset.attrs.get("MATLAB_class")) in _MATLAB_NUMBERS
    )


def _column_names(dataset: Any) -> list[str]:
    """From a coordinate of text along the shorter side."""
    if dataset.ndim != 2:
        return []
    scales = dataset.dims[int(dataset.shape[1] < dataset.shape[0])].values()
    return next(([text_of(each) for each in scale[:]] for scale in scales if scale.dtype.kind in "OS"), [])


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


def _rates(items: dict[str, Any], arrays: dict[str, Any]) -> dict[str, float]:
    facts, units = {}, {}
    for name, item in items.items():
        for key in filter(names_a_rate, item.attrs):
            facts[f"{name}/{key}"] = item.attrs[key]
            units[f"{name}/{key}"] = text_of(item.attrs.get(f"{key}_units", item.attrs.get(f"{key}_unit")))
    for name in (name for name, dataset in arrays.items() if dataset.size == 1):
        facts[name], units[name] = arrays[name][()], unit_of(arrays[name].attrs)
    return stated_rates(facts, units)


def read_hdf5(content: bytes, source: str, hints: Hints) -> Table:
    """A rate may be a number in the file, or an attribute anywhere in it."""
    with h5py.File(io.BytesIO(content), "r") as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}))
        order = {name: place for place, name in enumerate(file)}  # as written, where the file keeps that
        names = sorted(found, key=lambda name: order.get(name.split("/")[0], 0))
        arrays = {n: found[n] for n in names if isinstance(found[n], h5py.Dataset) and _holds_samples(n, found[n])}
        check_shape(0, sum(dataset.size for dataset in arrays.values()), source)
        series, cut = [], False
        for name, own in arrays.items():
            values = _written(own)
            series += unpacked(name, values, own.attrs, _column_names(own))
            cut |= np.size(values) < own.size
        rates = _rates({"": file, **found}, arrays)
    long = [each for each in series if cut and each.values.size > ANCILLARY * max(s.values.size for s in series)]
    series = evened(long, cut=True) + [each for each in series if each not in long]
    table = table_of(series, source, hints, rates).noting("HDF5")
    message = f"it was laid out for more than was written; its {table.values.shape[1]} samples are sound."
    return table.cut_off(message) if cut else table
