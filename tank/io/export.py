"""Exporting a record for other programs, as CSV, Parquet, MATLAB or netCDF."""

import filecmp
import io
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...plumbing import InputError, join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import atomic_write, write_file
from ...plumbing.text_table import escape_formula, unique_names
from ..records.record import CONVERTED, Channel, Record, rate_tags
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from .info import describe_record
from .reading import EXPORT_FORMAT, export_description_path, rate_file_path, read_record

if TYPE_CHECKING:
    from polars import DataFrame

# These are the limits of MATLAB's version 5 files. The limit on names leaves room for a number after them.
_MAX_MAT_VARIABLE_BYTES = 2**31 - 1024
_MAX_MAT_NAME_CHARACTERS = 28
# A MATLAB file starts with a title of this length, which includes the time of writing.
_MAT_TITLE_BYTES = 116
_TIME_LABEL = "time [s]"
_NETCDF_SUFFIX = ".nc"


def _description(record: Record) -> str:
    """Return the JSON that goes with every export. It gives the origin, and the tags of any other rates."""
    about = {"format": EXPORT_FORMAT, "converted": CONVERTED in record.read_as, **describe_record(record)}
    return json.dumps(about | {"rate_tags": rate_tags(record)} if record.other_rates else about)


def _column_label(channel: Channel) -> str:
    name = channel.name or f"column {channel.column}"
    return f"{name} [{channel.unit}]" if channel.unit else name


def _columns(record: Record) -> dict[str, Any]:
    labels = unique_names(map(_column_label, record.channels), taken=[_TIME_LABEL])
    columns: dict[str, Any] = {_TIME_LABEL: record.time} | dict(zip(labels, record.values, strict=True))
    if SIMULATED in record.warnings:
        # A title line would confuse most CSV readers, whereas they all keep a column.
        columns[SIMULATED.code] = np.ones(record.samples, np.int8)
    return columns


def _data_frame(columns: dict[str, Any]) -> "DataFrame":
    from ..readers.polars_import import polars

    return polars.DataFrame(columns, nan_to_null=True)


def _write_csv(record: Record, path: Path) -> None:
    columns = {escape_formula(label): values for label, values in _columns(record).items()}
    with path.open("wb") as file:
        _data_frame(columns).write_csv(file)


def _write_parquet(record: Record, path: Path) -> None:
    # polars would report a full disk as an error of its own, so it writes to memory.
    content = io.BytesIO()
    _data_frame(_columns(record)).write_parquet(content, metadata={"wavetank": _description(record)})
    path.write_bytes(content.getbuffer())


def _matlab_name(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if not name[:1].isalpha():
        name = f"x{name}"
    return name[:_MAX_MAT_NAME_CHARACTERS]


def _matlab_variables(part: Record, taken: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the variables for the samples at one rate, and the units of its channels."""
    names = unique_names((_matlab_name(channel.name) for channel in part.channels), taken=["time", "rate", *taken])
    units = {name: channel.unit or "" for name, channel in zip(names, part.channels, strict=True)}
    return dict(zip(names, part.values, strict=True)) | {"time": part.time, "rate": part.rate}, units


def _write_mat(record: Record, path: Path) -> None:
    """Write a MATLAB file. Each other rate is a structure in it, and its units are in a structure of the same name."""
    from scipy.io import savemat

    variable_sizes = [record.samples, *(part.values.size + part.samples for part in record.other_rates)]
    if 8 * max(variable_sizes) > _MAX_MAT_VARIABLE_BYTES:
        raise InputError(f"{record.source} is too long for a .mat file. Read it in MATLAB with h5read instead.")
    structures = {f"at_{tag}": part for tag, part in zip(rate_tags(record), record.other_rates, strict=True)}
    metadata = {"simulated": SIMULATED in record.warnings, "wavetank": _description(record)}
    variables, units = _matlab_variables(record, taken=[*metadata, "units", *structures])
    for name, part in structures.items():
        variables[name], units[name] = _matlab_variables(part, taken=())
    with path.open("wb") as file:
        savemat(file, variables | metadata | {"units": units}, oned_as="column")


_WRITER_BY_SUFFIX = {".csv": _write_csv, ".parquet": _write_parquet, ".mat": _write_mat}


def _has_same_content(new: Path, existing: Path) -> bool:
    if existing.suffix.lower() == ".mat" and new.stat().st_size == existing.stat().st_size:
        return new.read_bytes()[_MAT_TITLE_BYTES:] == existing.read_bytes()[_MAT_TITLE_BYTES:]
    return filecmp.cmp(new, existing, shallow=False)


def export_files(record: Record, path: Path) -> dict[Path, Record]:
    """Return the files of an export, each with what it holds. A table has one time axis, so each rate needs its own."""
    if path.suffix.lower() == ".mat":
        return {path: record}
    other_paths = [rate_file_path(path, tag) for tag in rate_tags(record)]
    return dict(zip([path, *other_paths], record.parts, strict=True))


def is_netcdf_name(path: PathLike) -> bool:
    """Return whether an export of this name is a netCDF archive."""
    return Path(path).suffix.lower() == _NETCDF_SUFFIX


def check_export_target(record: Record, target: Path, *, may_exist: bool) -> None:
    """Refuse to write over the record's own file, and over any other unless it `may_exist`."""
    if target.is_file() and Path(record.source).is_file() and target.samefile(record.source):
        raise InputError(f"{target}: this is the recording itself, which is never overwritten. Give another name.")
    if target.is_file() and not may_exist:
        raise InputError(f"{target} exists, and might be a recording. Give another name, or add --overwrite.")


def export_record(
    record: Record | PathLike,
    path: PathLike,
    *,
    overwrite: bool = False,
    tank: Tank | PathLike | None = None,
    calibration: Any = None,
    attributes: Mapping[str, str | float] = {},
) -> Path:
    """Write the time and every channel of a record, at full precision, for use in another program.

    The values are written as the record has them. For metres, pass `wavetank.calibration.calibrated(record)`.
    A missing sample is an empty cell or NaN. In CSV and Parquet, each of the record's `other_rates` gets a file beside
    the first, such as `run.1000Hz.csv`. Reading the first file reads them all.

    A netCDF file is an archive, which `analyse` reads with nothing beside it. Pass the record as it was recorded. The
    file then has the raw samples, the calibrations and the tank, and also the elevations in metres.

    Parameters
    ----------
    record : Record, str or Path
        The record, or its file.
    path : str or Path
        The file to write. Its ending selects the format: `.csv`, `.parquet`, `.mat` or `.nc`.
    overwrite : bool, optional
        Whether to replace a file that holds something else. Such a file might be a recording.
    tank : Tank, str or Path, optional
        For netCDF, the tank or its file. The default is the copy in a run file, and otherwise `tank.toml`.
    calibration : Calibration, History, str, Path or a list of them, optional
        For netCDF, the calibrations to use in place of the record's own.
    attributes : dict, optional
        For netCDF, attributes of the file, such as `title`, `creator_name`, `institution` and `license`.

    Returns
    -------
    Path
        The file. A CSV file gets a description beside it, with `.export.json` added to its name.

    Examples
    --------
    >>> record = Record.from_arrays({"A": [0.25, -0.5]}, rate=2, unit="m")
    >>> print(export_record(record, "levels.csv").read_text())
    time [s],A [m]
    0.0,0.25
    0.5,-0.5
    """
    path = Path(path)
    if is_netcdf_name(path):
        from ...calibration.archiving import write_archive

        write_archive(record, path, tank=tank, calibration=calibration, attributes=attributes, overwrite=overwrite)
        return path
    if tank or calibration or attributes:
        raise InputError(f"{path}: only a netCDF file holds a tank, calibrations and attributes. Name a .nc file.")
    if not isinstance(record, Record):
        record = read_record(record)
    suffix = path.suffix.lower()
    if suffix not in _WRITER_BY_SUFFIX:
        suffixes = join_names([*_WRITER_BY_SUFFIX, _NETCDF_SUFFIX])
        raise InputError(f"{path}: the file extension selects the format. Use one of {suffixes}.")
    files = export_files(record, path)
    with ExitStack() as stack:  # No file is replaced until all have been written.
        for target, part in files.items():
            partial = stack.enter_context(atomic_write(target))
            _WRITER_BY_SUFFIX[suffix](part, partial)
            may_exist = overwrite or (target.is_file() and _has_same_content(partial, target))
            check_export_target(record, target, may_exist=may_exist)
        if suffix == ".csv":  # The other formats hold the description inside the file.
            for target, part in files.items():
                write_file(export_description_path(target), _description(part))
    return path
