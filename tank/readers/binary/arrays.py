"""Files of named arrays: NumPy's, Parquet, MATLAB's before version 7.3, and classic netCDF."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...records.run_log import SIMULATED
from ..limits import check_bytes, check_shape
from ..series import from_array, table_of
from ..table import Hints, Table
from .conventions import unit_of, unpacked
from .rates import stated_rates


def _flattened(named: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in named.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{name}/")
        elif isinstance(value, list) and all(isinstance(each, Mapping) for each in value):  # an array of structures
            yield from _flattened({str(n): each for n, each in enumerate(value, start=1)}, f"{within}{name}/")
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield within + name, value


def _table(named: Mapping[str, Any], source: str, hints: Hints) -> Table:
    """With the units and the mark of a simulation that `export` writes."""
    flat = dict(_flattened(named))
    units = {path: unit for path in flat if isinstance(unit := flat.get(f"units/{path}"), str)}
    series = [each for path, array in flat.items() for each in from_array(path, np.asarray(array), units.get(path))]
    table = table_of(series, source, hints, stated_rates(flat, units))
    return (
        replace(table, warnings=(SIMULATED, *table.warnings))
        if np.all(flat.get(SIMULATED.code, 0) == 1) and np.ndim(flat[SIMULATED.code]) == 0
        else table
    )


def read_numpy(content: bytes, source: str, hints: Hints) -> Table:
    """Never through pickle, which could run anything."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(each.file_size for each in archive.infolist()), source)
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    return _table({"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded), source, hints).noting("NumPy")


def read_matlab(content: bytes, source: str, hints: Hints) -> Table:
    """Structures are groups."""
    from scipy.io import loadmat, whosmat

    check_shape(0, sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))), source)
    return _table(loadmat(io.BytesIO(content), simplify_cells=True), source, hints).noting("MATLAB")


def read_parquet(content: bytes, source: str, hints: Hints) -> Table:
    """Its columns of numbers and of times."""
    import polars

    width = len(polars.read_parquet_schema(io.BytesIO(content)))
    rows = polars.scan_parquet(io.BytesIO(content)).select(polars.len())
    check_shape(width, width * rows.collect().item(), source)
    series = []
    for column in polars.read_parquet(io.BytesIO(content)):
        if isinstance(column.dtype, polars.Duration | polars.Time):
            values, unit = column.cast(polars.Duration("ns")).to_numpy() / np.timedelta64(1, "s"), "s"
        else:
            values, unit = (column.cast(polars.Float64) if column.dtype.is_numeric() else column).to_numpy(), None
        series += [replace(each, name=column.name) for each in from_array("", values, unit)]
    return table_of(series, source, hints).noting("Parquet")


def read_classic_netcdf(content: bytes, source: str, hints: Hints) -> Table:
    """With its scales and fill values applied."""
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(content), mmap=False) as file:
        opened: Any = file
        series = [each for name, own in opened.variables.items() for each in unpacked(name, own.data, own._attributes)]
        facts = opened._attributes | {name: own.data for name, own in opened.variables.items()}
        rates = stated_rates(facts, {name: unit_of(own._attributes) for name, own in opened.variables.items()})
    return table_of(series, source, hints, rates).noting("netCDF")
