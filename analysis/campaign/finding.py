"""Which files are runs."""

import os
from pathlib import Path

from ...plumbing.files.paths import matching, may_be_record
from ...tank.exchange.camera import is_camera_file
from ...tank.exchange.lists_of_tests import is_list_of_tests

# The folder that holds this is a batch's output, and has no run in it.
OWN_FOLDER = ".wavetank"
DOCUMENT = "campaign.json"
_TABLES = ("results", "conditions", "probes", "models", "responses", "windows", "columns")
OUTPUTS = (DOCUMENT, "index.html", "results.parquet", "results.xlsx", *(f"{name}.csv" for name in _TABLES))
FIGURE_FORMATS = ("svg", "png", "pdf")
_FIGURES = ("coefficients", "dispersion", "responses", "structures")
FIGURE_FILES = tuple(f"figures/{name}.{ending}" for name in _FIGURES for ending in FIGURE_FORMATS)


def _inside(folder: Path, out: Path | None) -> list[Path]:
    found = []
    for place, folders, names in os.walk(folder):
        if OWN_FOLDER in folders or Path(place) == out:
            folders.clear()
        else:
            folders[:] = [name for name in folders if not name.startswith(".")]
            found += [Path(place, name) for name in names]
    return found


def records_inside(folder: Path) -> list[Path]:
    """At any depth, but for those in folders of results."""
    return sorted(filter(may_be_record, _inside(folder, None)))


def records_of(folder: Path, pattern: str, out: Path, *, folders: bool) -> list[Path]:
    """The runs that a file's name, a folder's, or a pattern such as `day*/2*.csv` stands for, in order.

    A run that was cut off is there under the name that it will have. With `folders`, each that matches is one run.
    """
    if (named := Path(os.path.normpath(folder / pattern))).is_file():
        return [named]
    names = (name for each in (pattern, pattern + ".journal") for name in matching(each, folder))
    matches = [named] if named.is_dir() else [folder / name for name in names]
    if folders:
        found = (match for match in matches if match.is_dir() and out not in (match, *match.parents))
        return sorted(Path(os.path.normpath(match)) for match in found)
    inside = (file for match in matches for file in (_inside(match, out) if match.is_dir() else [match]))
    files = [Path(os.path.normpath(file)) for file in inside]
    runs = {path.with_suffix("") if path.suffix == ".journal" else path for path in files if may_be_record(path)}
    runs = {path for path in runs if not is_list_of_tests(path)}
    cameras = {path for path in runs if is_camera_file(path)}  # one that is named after a run belongs to that run
    stems = tuple(str(path.with_suffix("")) for path in runs - cameras)
    runs -= {path for path in cameras if str(path).startswith(stems)}
    return sorted(path for path in runs if out not in path.parents)
