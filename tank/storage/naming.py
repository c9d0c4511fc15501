"""Names for new runs."""

import re
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.paths import check_not_device, safe_file_name
from .journal import journal_path


def check_run_name(path: Path) -> None:
    """Refuse a name that would overwrite a recording, finished or not."""
    if path.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"{path}: a run is an HDF5 file. Give it a name that ends in .h5.")
    check_not_device(path)
    try:
        finished, begun = path.exists(), journal_path(path).exists()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: this is not a valid file name ({error}). Give another name.") from None
    if finished:
        raise InputError(f"{path} exists already, and a recording is never overwritten. Give another name.")
    if begun:
        remedy = f'Give another name, or run: wavetank recover "{path}"'
        raise InputError(f"{path} is being recorded, or was cut off. {remedy}")


def next_run_name(folder: Path, stem: str = "run") -> Path:
    """`run-001.h5`, or one past the highest number that is in use. `stem` is a user's text, and never a path."""
    stem = safe_file_name(stem.strip(" .")) or "run"
    pattern = re.compile(re.escape(stem) + r"-(\d+)\.h5", re.IGNORECASE)
    numbers = [int(found[1]) for each in folder.glob("*.h5*") if (found := pattern.match(each.name))]
    return folder / f"{stem}-{max(numbers, default=0) + 1:03d}.h5"
