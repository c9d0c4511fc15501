"""Choosing and checking the file name of a new run."""

import re
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.paths import check_not_device, safe_file_name
from .journal import journal_path


def check_run_name(path: Path) -> None:
    """Refuse a name that is not valid, or that would overwrite a finished or unfinished recording."""
    if path.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"{path}: a run is an HDF5 file. Give it a name that ends in .h5.")
    check_not_device(path)
    try:
        has_run_file = path.exists()
        has_journal = journal_path(path).exists()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: this is not a valid file name ({error}). Give another name.") from None
    if has_run_file:
        raise InputError(f"{path} exists already, and a recording is never overwritten. Give another name.")
    if has_journal:
        remedy = f'Give another name, or run: wavetank recover "{path}"'
        raise InputError(f"{path} is being recorded, or was cut off. {remedy}")


def next_run_name(folder: Path, stem: str = "run") -> Path:
    """Return a name such as `run-001.h5`, numbered one higher than any in use. `stem` is never taken for a path."""
    stem = safe_file_name(stem.strip(" .")) or "run"
    pattern = re.compile(re.escape(stem) + r"-(\d+)\.h5", re.IGNORECASE)
    matches = (pattern.match(path.name) for path in folder.glob("*.h5*"))
    highest = max((int(match[1]) for match in matches if match), default=0)
    return folder / f"{stem}-{highest + 1:03d}.h5"
