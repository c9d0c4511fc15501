"""Reading the columns of numbers and of times in a Parquet file."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....plumbing import Floats
from ....plumbing.system.parallel import parallel_map
from ..channel_selection import select_channels
from ..guards import BadContentError, check_shape
from ..named_arrays import NamedArray, split_array
from ..polars_import import polars
from ..table import ReadOptions, SampleTable, with_export_description
from ..timing.long_format import GAUGE_COLUMN_NAME

# About this many values are read at a time, so that a large file is not held in memory twice.
_VALUES_PER_BATCH = 2_000_000


def _open(content: bytes | Path) -> io.BytesIO | Path:
    return io.BytesIO(content) if isinstance(content, bytes) else content


def _scan(content: bytes | Path) -> polars.LazyFrame:
    return polars.scan_parquet(_open(content), glob=False)


def _read_numbers(content: bytes | Path, schema: polars.Schema, row_count: int) -> dict[str, Floats]:
    """Read the numeric columns, a few at a time, straight into the rows of one matrix."""
    indices = [index for index, dtype in enumerate(schema.dtypes()) if dtype.is_numeric()]
    names = [schema.names()[index] for index in indices]
    columns: dict[str, Floats] = dict(zip(names, np.empty((len(names), row_count)), strict=True))

    def read_batch(batch: list[int]) -> None:
        for column in _scan(content).select(polars.nth(batch).cast(polars.Float64)).collect():
            np.concatenate([chunk.to_numpy() for chunk in column.get_chunks()], out=columns[column.name])

    batch_size = max(_VALUES_PER_BATCH // max(row_count, 1), 1)
    batches = [indices[first : first + batch_size] for first in range(0, len(indices), batch_size)]
    parallel_map("Reading", read_batch, batches, batch_size * row_count)
    return columns


def _as_arrays(column: polars.Series) -> list[NamedArray]:
    """Return a column of dates, times or durations in seconds. A column of text gives nothing."""
    if isinstance(column.dtype, polars.Duration | polars.Time):
        column = column.cast(polars.Duration("ns"))
    return [replace(array, name=column.name) for array in split_array("", column.to_numpy())]


def _row_labels(columns: polars.DataFrame) -> tuple[str, ...]:
    """Return the column of text that may name each row's gauge, preferring one that is named so."""
    names = [name for name, dtype in columns.schema.items() if dtype in (polars.String, polars.Categorical)]
    names = [name for name in names if GAUGE_COLUMN_NAME.fullmatch(name)] or names
    return tuple(columns[names[0]].cast(polars.String).fill_null("")) if names else ()


def read_parquet(content: bytes | Path, source: str, options: ReadOptions) -> SampleTable:
    """Read a Parquet file from its content, or from its path."""
    try:
        schema = _scan(content).collect_schema()
    except polars.exceptions.InvalidOperationError as error:  # from any other call, this would be a mistake of ours
        raise BadContentError(error) from None
    row_count = _scan(content).select(polars.len()).collect().item()
    check_shape(len(schema), len(schema) * row_count, source)
    numbers = _read_numbers(content, schema, row_count)
    other_columns = [polars.nth(index) for index, name in enumerate(schema) if name not in numbers]
    others = _scan(content).select(other_columns).collect()
    arrays = []
    for name in schema:
        if name not in numbers:
            arrays += _as_arrays(others[name])
        elif row_count > 1:
            arrays.append(NamedArray(name, numbers[name]))
    description = polars.read_parquet_metadata(_open(content)).get("wavetank")
    table = replace(select_channels(arrays, source, options), row_labels=_row_labels(others))
    return with_export_description(table.with_notes("Parquet"), description)
