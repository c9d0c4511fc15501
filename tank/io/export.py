"""A record as a file for other programs: CSV, Parquet or MATLAB."""

import filecmp
import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import InputError, join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import atomic_write, write_file
from ...plumbing.text_table import escape_formula, unique_names
from ..records.record import CONVERTED, Record
from ..records.run_log import SIMULATED
from .info import describe_record
from .reading import EXPORT_FORMAT, export_description, read_record

# MATLAB's version 5 files hold variables of up to this many bytes, with names of up to this many characters.
_MAT_BYTES, _MAT_NAME = 2**31 - 1024, 28


def _columns(record: Record) -> dict[str, Any]:
    labels = [f"{c.name or f'column {c.column}'}{f' [{c.unit}]' if c.unit else ''}" for c in record.channels]
    columns = {"time [s]": record.time} | dict(zip(unique_names(labels, ["time [s]"]), record.values, strict=True))
    # A title line would trip most readers of CSV; a column is carried along by all.
    return columns | ({SIMULATED.code: np.ones(record.samples, np.int8)} if SIMULATED in record.warnings else {})


def _about(record: Record) -> str:
    return json.dumps({"format": EXPORT_FORMAT, "converted": CONVERTED in record.read_as, **describe_record(record)})


def _write_csv(record: Record, path: Path) -> None:
    import polars

    columns = {escape_formula(label): values for label, values in _columns(record).items()}
    table = polars.DataFrame(columns, nan_to_null=True)
    # Excel reads UTF-8 only when a mark comes first.
    with path.open("wb") as file:
        table.write_csv(file, include_bom=not "".join(columns).isascii())


def _write_parquet(record: Record, path: Path) -> None:
    import polars

    # polars would report a full disk as a fault of its own, so it writes to memory.
    content = io.BytesIO()
    table = polars.DataFrame(_columns(record), nan_to_null=True)
    table.write_parquet(content, metadata={"wavetank": _about(record)})
    path.write_bytes(content.getbuffer())


def _write_mat(record: Record, path: Path) -> None:
    from scipy.io import savemat

    if 8 * record.samples > _MAT_BYTES:
        raise InputError(f"{record.source} is too long for a .mat file. Read it in MATLAB with h5read instead.")
    names = [re.sub(r"[^A-Za-z0-9_]", "_", channel.name) for channel in record.channels]
    names = [(name if name[:1].isalpha() else f"x{name}")[:_MAT_NAME] for name in names]
    simulated = SIMULATED in record.warnings
    more = {"time": record.time, "rate": record.rate, "simulated": simulated, "wavetank": _about(record)}
    names = unique_names(names, [*more, "units"])
    units = {name: channel.unit or "" for name, channel in zip(names, record.channels, strict=True)}
    with path.open("wb") as file:
        savemat(file, dict(zip(names, record.values, strict=True)) | more | {"units": units}, oned_as="column")


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".mat": _write_mat}


def _same(one: Path, other: Path) -> bool:
    if one.stat().st_size == other.stat().st_size and other.suffix.lower() == ".mat":
        return one.read_bytes()[116:] == other.read_bytes()[116:]  # its title has the time of writing
    return filecmp.cmp(one, other, shallow=False)


def export_record(record: Record | PathLike, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write time and every channel at full precision, in the format that the name ends in. Gaps are empty or NaN.

    Values are written as the record has them; for metres, pass `wavetank.calibration.calibrated(record)`.
    A file that holds something else might be a recording, and is replaced only with `overwrite`.
    """
    path = Path(path)
    record = record if isinstance(record, Record) else read_record(record)
    if not (write := _WRITERS.get(path.suffix.lower())):
        raise InputError(f"{path}: the file extension selects the format. Use one of {join_names(_WRITERS)}.")
    if path.is_file() and Path(record.source).is_file() and path.samefile(record.source):
        raise InputError(f"{path}: this is the recording itself, which is never overwritten. Give another name.")
    with atomic_write(path) as partial:
        write(record, partial)
        if path.exists() and not overwrite and not _same(partial, path):
            raise InputError(f"{path} exists, and might be a recording. Give another name, or add --overwrite.")
        if write is _write_csv:  # which has no room for what the other formats hold inside them
            write_file(export_description(path), _about(record))
    return path
