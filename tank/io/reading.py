"""Any file as a Record: a run file of ours, or another program's."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...plumbing import InputError, require_positive
from ...plumbing.files.fingerprint import FileSum, Fingerprint
from ...plumbing.files.paths import PathLike, file_exists, may_be_record, sidecar_path
from ...plumbing.files.reading import read_bytes
from ...plumbing.version import check_format
from ..readers.adv_adcp.nortek_text import label_velocimeter_export
from ..readers.formats import HDF5_SIGNATURE, parse_table, read_table_directly
from ..readers.guards import MAX_FILE_BYTES, check_shape
from ..readers.table import ReadOptions, SampleTable, export_notes
from ..readers.timing.axis import merge_on_time_axis
from ..readers.timing.time_columns import NoRateError
from ..records.amendments import amendments_beside
from ..records.record import Record
from ..storage.journal import journal_path
from .camera import is_camera_file, with_camera

EXPORT_FORMAT = 1
# A camera that shares a record's triggers runs for as long as the record does, within this share.
_AS_LONG = 0.05
Files = PathLike | Sequence[PathLike]


def record_paths(files: Files) -> list[Path]:
    """One file or folder, or several files, as a list."""
    given = [files] if isinstance(files, str | os.PathLike) or not isinstance(files, Iterable) else list(files)
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError("Give a file's name, or several. Arrays become a record by `Record.from_arrays`.")
    paths = [Path(each) for each in given]
    if settings := [path for path in paths if path.suffix.lower() == ".toml"]:
        raise InputError(f"{settings[0]} is not a record. A tank file comes after the record, with --tank.")
    return paths


def is_run_file(files: Files) -> bool:
    """Whether it is a run file of ours. Raises InputError for a run that is not finished."""
    path, *others = record_paths(files) or [Path()]
    if path.suffix == ".journal" or (not path.exists() and journal_path(path).is_file()):
        raise InputError(
            f'{path}: this run is still being recorded, or was cut off. If it is over, run: wavetank recover "{path}"'
        )
    if others or path.is_dir() or read_bytes(path, size=len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
        return False
    from ..storage.run_file import is_ours  # h5py is slow to import

    return is_ours(path)


def export_description(path: Path) -> Path:
    """The file beside an exported CSV table that has its format version, and says what it was made from."""
    return sidecar_path(path, ".export.json")


def _checked_description(path: Path) -> bytes | None:
    """Return the description of an exported table. A table that has none is read as format 1, which is plain CSV."""
    file = export_description(path)
    if not file_exists(file):
        return None
    description = read_bytes(file)
    try:
        version = json.loads(description)["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Delete it: {path.name} can be read without it.") from None
    check_format(version, EXPORT_FORMAT, path)
    return description


def _table(path: Path, hints: ReadOptions) -> tuple[SampleTable, FileSum]:
    """What one file holds, and its SHA-256."""
    notes = export_notes(_checked_description(path))
    if path.suffix.lower() == ".hdr" and b"Sampling rate" in read_bytes(path, size=2000):
        raise InputError(f"{path} only describes a velocimeter's export. Give {path.stem}.dat, and keep both together.")
    file_sum = FileSum(path)
    if not (table := read_table_directly(path, hints)):
        file_sum.saw(content := read_bytes(path, most=MAX_FILE_BYTES))
        table = parse_table(content, str(path), hints)
    return label_velocimeter_export(table, path, hints).with_notes(*notes), file_sum


def _camera_beside(record: Record, path: Path, hints: ReadOptions) -> Record:
    """The stated rate may be the record's alone, so a triggered camera has it only if both then last as long."""
    try:
        return read_with_hints(path, ReadOptions())
    except NoRateError:
        camera = read_with_hints(path, ReadOptions(hints.rate, untimed=hints.untimed))
        ratio = (camera.samples / camera.rate) / (record.samples / record.rate)
        if abs(ratio - 1) > _AS_LONG and not hints.untimed:
            raise
        return camera


def with_cameras(record: Record, paths: Sequence[Path], hints: ReadOptions) -> Record:
    """The record with the channels of these motion-capture files."""
    for path in paths:
        record = with_camera(record, _camera_beside(record, path, hints), hints.camera_delay)
    return record


def read_with_hints(files: Files, hints: ReadOptions) -> Record:
    """`read_record`, with all that a tank file can say."""
    paths = record_paths(files)
    if hints.rate is not None:
        require_positive("rate", hints.rate)
    if len(paths) > 1 and 0 < len(others := [path for path in paths if not is_camera_file(path)]) < len(paths):
        return with_cameras(read_with_hints(others, hints), [path for path in paths if path not in others], hints)
    if is_run_file(paths):
        from ..storage.run_file import read_run

        return read_run(paths[0])
    source = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "") if paths else "the list of files"
    if len(paths) == 1 and paths[0].is_dir():
        paths = sorted(path for path in paths[0].iterdir() if path.is_file() and may_be_record(path))
    if not paths or (len(paths) > 1 and any(map(is_run_file, paths))):
        raise InputError(
            f"{source}: this is not a file for each probe of one run. For many runs, use `wavetank batch`."
        )
    check_shape(len(paths), 0, source)
    read = [_table(path, hints) for path in paths]
    fingerprint = Fingerprint([file_sum for _, file_sum in read])
    meter = next((table.meter for table, _ in read if table.meter), None)
    table = read[0][0] if meter and len(read) == 1 else merge_on_time_axis([table for table, _ in read], source, hints)
    amendments, changed = amendments_beside(Path(source), fingerprint)
    return Record(
        channels=table.channels,
        values=np.ascontiguousarray(table.values),
        rate=table.rate or 0.0,
        start=0.0 if table.time_of_day else table.start,
        source=source,
        fingerprint=fingerprint,
        warnings=(*table.warnings, *changed),
        complete=table.complete,
        amendments=amendments,
        read_as=table.read_as,
        meter=meter,
    )


def read_record(
    path: Files, *, rate: float | None = None, group: str | None = None, missing: Sequence[float] = ()
) -> Record:
    """Read a file of any known format; or several, or a folder, with a file for each probe of one run.

    `rate` (Hz) is needed only if the file gives none. `group` names a sheet, a group or a matrix where there are
    several. `missing` are values that stand for none.
    """
    return read_with_hints(path, ReadOptions(rate, group, tuple(missing)))
