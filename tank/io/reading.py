"""Reading any file as a Record, whether it is a wavetank run file or the file of another program.

The modules `run_file` and `archive` are imported inside the functions, because h5py is slow to import.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ...plumbing import InputError, Notice, require_positive
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.paths import PathLike, file_exists, may_be_record, sidecar_path
from ...plumbing.files.reading import read_bytes, stored_json
from ..readers.formats import HDF5_SIGNATURE, parse_table, read_table_directly
from ..readers.guards import MAX_FILE_BYTES, check_shape
from ..readers.instruments.nortek_text import label_velocimeter_export
from ..readers.table import ReadOptions, SampleTable, with_export_description
from ..readers.timing.axis import merge_on_time_axes
from ..readers.timing.time_columns import NoRateError
from ..records.amendments import Amendment, load_amendments, read_amendments_file
from ..records.record import ARCHIVE_MARK, Record
from ..storage.journal import journal_path
from .camera import is_camera_file, with_camera
from .rates import record_from_tables

EXPORT_FORMAT = 1
# A camera that is triggered by the record's clock runs for as long as the record, within this fraction.
_MAX_CAMERA_DURATION_ERROR = 0.05
# A classic netCDF file begins with its attributes.
_CLASSIC_HEADER_BYTES = 1 << 16
Files = PathLike | Sequence[PathLike]


def read_record(
    path: Files, *, rate: float | None = None, group: str | None = None, missing: Sequence[float] = ()
) -> Record:
    """Read the samples of one run from a file in any known format.

    The formats are listed in docs/reference/records.md. The values are returned as they were recorded.

    Parameters
    ----------
    path : str, Path or list of them
        One file. If each probe of the run has its own file, give a list of the files or their folder.
    rate : float, optional
        The sampling rate (Hz). It is needed only if the file gives neither times nor a rate.
    group : str, optional
        The sheet, group or matrix to read, if the file has several.
    missing : sequence of float, optional
        The values that mark a missing sample, such as -999.

    Returns
    -------
    Record
        The samples, with their channels, their rate and any warnings. Channels at other rates are in `other_rates`.

    Examples
    --------
    >>> _ = Path("logger.csv").write_text("time [s],A [mm]\\n0.0,1\\n0.5,3\\n1.0,2\\n1.5,0\\n")
    >>> record = read_record("logger.csv")
    >>> record.channels[0].unit, float(record.rate), record.values.tolist()
    ('mm', 2.0, [[1.0, 3.0, 2.0, 0.0]])
    """
    return read_with_hints(path, ReadOptions(rate=rate, group=group, missing=tuple(missing)))


def read_with_hints(files: Files, hints: ReadOptions) -> Record:
    """Act like `read_record`, with all the options that a tank file can give."""
    paths = record_paths(files)
    if hints.rate is not None:
        require_positive("rate", hints.rate)
    paths, cameras = separate_camera_files(paths)
    if cameras:
        return with_cameras(read_with_hints(paths, hints), cameras, hints)
    source = _source_name(paths)
    if len(paths) == 1 and paths[0].is_dir():
        paths = sorted(path for path in paths[0].iterdir() if path.is_file() and may_be_record(path))
    if is_archive(paths):
        from ..storage.archive import read_archive

        return read_archive(paths[0])
    if is_run_file(paths):
        from ..storage.run_file import read_run

        return read_run(paths[0])
    if not paths or (len(paths) > 1 and any(map(is_run_file, paths))):
        raise InputError(
            f"{source}: this is not a file for each probe of one run. For many runs, use `wavetank batch`."
        )
    return _read_foreign_files(paths, source, hints)


def record_paths(files: Files) -> list[Path]:
    """Return a file, a folder or several files as a list of paths. Refuse what cannot be a record."""
    is_single = isinstance(files, str | os.PathLike) or not isinstance(files, Iterable)
    names = [files] if is_single else list(files)  # type: ignore[arg-type]
    if not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("Give a file's name, or several. Arrays become a record by `Record.from_arrays`.")
    paths = [Path(name) for name in names]  # type: ignore[arg-type]
    for path in paths:
        if path.suffix.lower() == ".toml":
            raise InputError(f"{path} is not a record. A tank file comes after the record, with --tank.")
    return paths


def is_run_file(files: Files) -> bool:
    """Return whether this is one file of wavetank's own, which holds its tank: a run file, or a netCDF archive.

    Raise InputError if the run is not finished.
    """
    return _wavetank_mark(files) is not None


def is_archive(files: Files) -> bool:
    """Return whether this is one netCDF archive that wavetank exported."""
    return _wavetank_mark(files) == ARCHIVE_MARK


def _wavetank_mark(files: Files) -> str | None:
    path, *others = record_paths(files) or [Path()]
    if path.suffix == ".journal" or (not path.exists() and journal_path(path).is_file()):
        raise InputError(
            f'{path}: this run is still being recorded, or was cut off. If it is over, run: wavetank recover "{path}"'
        )
    if others or path.is_dir():
        return None
    beginning = read_bytes(path, size=_CLASSIC_HEADER_BYTES)
    if beginning.startswith(b"CDF") and ARCHIVE_MARK.encode() in beginning:
        raise InputError(
            f"{path}: this netCDF archive was saved again in the classic format, from which wavetank cannot restore "
            "the run. Use the original file, or save it as netCDF-4."
        )
    if not beginning.startswith(HDF5_SIGNATURE):
        return None
    from ..storage.run_file import wavetank_mark

    return wavetank_mark(path)


def stored_amendments(path: Path) -> Sequence[Amendment]:
    """Return every amendment that is stored with a record's file, for any of its contents. No samples are read."""
    if is_archive(path):
        from ..storage.archive import read_archived_amendments

        return [*read_archived_amendments(path), *read_amendments_file(path)]
    if is_run_file(path):
        from ..storage.run_file import read_run_header

        return read_run_header(path).amendments
    return read_amendments_file(path)


def export_description_path(path: Path) -> Path:
    """Return the path of the file that gives the format and the origin of an exported CSV table."""
    return sidecar_path(path, ".export.json")


def separate_camera_files(paths: list[Path]) -> tuple[list[Path], list[Path]]:
    """Return the record's own files and its motion-capture files. If there are only the latter, they are the record."""
    if len(paths) < 2:
        return paths, []
    cameras = [path for path in paths if is_camera_file(path)]
    others = [path for path in paths if path not in cameras]
    return (others, cameras) if others else (paths, [])


def with_cameras(record: Record, paths: Sequence[Path], hints: ReadOptions) -> Record:
    """Return the record with the channels of these motion-capture files."""
    for path in paths:
        record = with_camera(record, _read_camera_file(path, record, hints), hints.camera_delay)
    return record


def _read_camera_file(path: Path, record: Record, hints: ReadOptions) -> Record:
    """Read a motion-capture file. One without a rate gets the stated rate only if it then lasts as long as the record.

    The reason is that the user may have stated the rate for the record alone.
    """
    try:
        return read_with_hints(path, ReadOptions())
    except NoRateError:
        camera = read_with_hints(path, ReadOptions(rate=hints.rate, untimed=hints.untimed))
        duration_ratio = (camera.samples / camera.rate) / (record.samples / record.rate)
        if abs(duration_ratio - 1) > _MAX_CAMERA_DURATION_ERROR and not hints.untimed:
            raise
        return camera


def _source_name(paths: list[Path]) -> str:
    if not paths:
        return "the list of files"
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"


def rate_file_path(path: Path, tag: str) -> Path:
    """Return the path of the file beside an export that holds one of its other rates."""
    return path.with_name(f"{path.stem}.{tag}{path.suffix}")


def _read_export_description(path: Path) -> bytes | None:
    """Return the description of an exported table. A table without one is read as plain CSV."""
    description = export_description_path(path)
    if not file_exists(description):
        return None
    with stored_json(description, EXPORT_FORMAT, f"Delete it: {path.name} can be read without it.", source=path):
        return read_bytes(description)


def _read_table(path: Path, hints: ReadOptions) -> SampleTable:
    description = _read_export_description(path)
    if path.suffix.lower() == ".hdr" and b"Sampling rate" in read_bytes(path, size=2000):
        raise InputError(f"{path} only describes a velocimeter's export. Give {path.stem}.dat, and keep both together.")
    table = read_table_directly(path, hints)
    if not table:
        table = parse_table(read_bytes(path, most=MAX_FILE_BYTES), str(path), hints)
    table = label_velocimeter_export(table, path, hints)
    return with_export_description(table, description) if description else table


def _read_foreign_files(paths: list[Path], source: str, hints: ReadOptions) -> Record:
    """Read the files that another program wrote for one run, and put their channels on one time axis for each rate."""
    check_shape(len(paths), 0, source)
    fingerprint = Fingerprint(paths)
    tables = [_read_table(path, hints) for path in paths]
    rate_files = [rate_file_path(Path(table.source), tag) for table in tables for tag in table.rate_tags]
    given = {path.resolve() for path in paths} if rate_files else set()
    if unread := [path for path in rate_files if path.is_file() and path.resolve() not in given]:
        return _read_foreign_files(paths + unread, source, hints)
    notices = [
        Notice("missing_channel", f"{path} is missing, with its channels. Keep an export's files together.")
        for path in rate_files
        if not path.is_file()
    ]
    if tables[0].meter and len(tables) == 1:
        tables = [replace(tables[0], start=0.0 if tables[0].time_of_day else tables[0].start)]
    else:
        tables = merge_on_time_axes(tables, source, hints)
    amendments, amendment_notices = load_amendments(Path(source), fingerprint)
    record = record_from_tables(tables)
    warnings = (*record.warnings, *notices, *amendment_notices)
    return replace(record, source=source, fingerprint=fingerprint, warnings=warnings, amendments=amendments)
