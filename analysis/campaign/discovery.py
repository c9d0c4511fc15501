"""Which files are runs."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ...plumbing.files.paths import match_files, may_be_record
from ...tank.io.camera import is_camera_file
from ...tank.io.lists_of_tests import is_list_of_tests

# The folder that holds this is a batch's output, and has no run in it.
OWN_FOLDER = ".wavetank"
CAMPAIGN_JSON = "campaign.json"
_TABLES = ("results", "conditions", "probes", "models", "responses", "windows", "columns")
OUTPUTS = (CAMPAIGN_JSON, "index.html", "results.parquet", "results.xlsx", *(f"{name}.csv" for name in _TABLES))
FIGURE_FORMATS = ("svg", "png", "pdf")
_FIGURES = ("coefficients", "dispersion", "responses", "structures", "coefficients-irregular", "coefficients-burst")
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


def _run_folders(folder: Path, out: Path, campaign_folder: Path) -> list[Path]:
    """Return the folder itself if it has the files of a run, or else those of its subfolders that have."""
    if folder == out or (folder / OWN_FOLDER).is_dir():
        return []
    content = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    itself = [folder] if any(path.is_file() and may_be_record(path) for path in content) else []
    if itself and folder != campaign_folder:  # which may also have a test matrix, or notes
        return itself
    subfolders = [path for path in content if path.is_dir()]
    return [run for path in subfolders for run in _run_folders(path, out, campaign_folder)] or itself


def _outside_results(paths: Iterable[Path], out: Path, campaign_folder: Path) -> list[Path]:
    """A pattern such as `**/*.csv` also matches the tables of this campaign, and those of others."""

    @cache
    def holds_results(folder: Path) -> bool:
        return folder == out or (campaign_folder in folder.parents and (folder / OWN_FOLDER).is_dir())

    return sorted(path for path in paths if not any(map(holds_results, path.parents)))


def records_of(folder: Path, pattern: str, out: Path, *, folders: bool) -> list[Path]:
    """The runs that a file's name, a folder's, or a pattern such as `day*/2*.csv` stands for, in order.

    A run that was cut off is there under the name that it will have. With `folders`, each run is a folder.
    """
    if (named := Path(os.path.normpath(folder / pattern))).is_file():
        return [named]
    names = (name for each in (pattern, pattern + ".journal") for name in match_files(each, folder))
    matches = [named] if named.is_dir() else [Path(os.path.normpath(folder / name)) for name in names]
    if folders:
        found = {run for match in matches if match.is_dir() for run in _run_folders(match, out, folder)}
        return _outside_results(found, out, folder)
    inside = (file for match in matches for file in (_inside(match, out) if match.is_dir() else [match]))
    files = [Path(os.path.normpath(file)) for file in inside]
    runs = {path.with_suffix("") if path.suffix == ".journal" else path for path in files if may_be_record(path)}
    runs = {path for path in runs if not is_list_of_tests(path)}
    cameras = {path for path in runs if is_camera_file(path)}  # one that is named after a run belongs to that run
    stems = tuple(str(path.with_suffix("")) for path in runs - cameras)
    runs -= {path for path in cameras if str(path).startswith(stems)}
    return _outside_results(runs, out, folder)
