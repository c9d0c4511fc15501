"""Finding the files that are runs, and telling them from the files that a batch has written."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ...plumbing.files.paths import match_files, may_be_record
from ...tank.io.camera import is_camera_file
from ...tank.io.lists_of_tests import is_list_of_tests

# A folder that contains this subfolder is the output of a batch, so it is not searched for runs.
CACHE_FOLDER = ".wavetank"
CAMPAIGN_JSON = "campaign.json"


def normalised(path: Path) -> Path:
    """Return the path without `..` parts. Unlike `Path.resolve`, this does not follow links."""
    return Path(os.path.normpath(path))


def _files_inside(folder: Path, out: Path | None) -> list[Path]:
    """Return the files at any depth, except those in hidden folders and in folders of results."""
    files = []
    for parent, subfolders, names in os.walk(folder):
        if CACHE_FOLDER in subfolders or Path(parent) == out:
            subfolders.clear()
        else:
            subfolders[:] = [name for name in subfolders if not name.startswith(".")]
            files += [Path(parent, name) for name in names]
    return files


def records_inside(folder: Path) -> list[Path]:
    """Return the files at any depth that may be records, except those in folders of results."""
    return sorted(filter(may_be_record, _files_inside(folder, None)))


def _run_folders(folder: Path, out: Path, campaign_folder: Path) -> list[Path]:
    """Return the folder itself if it has the files of a run, or else those of its subfolders that have."""
    if folder == out or (folder / CACHE_FOLDER).is_dir():
        return []
    content = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    has_records = any(path.is_file() and may_be_record(path) for path in content)
    # The files in the campaign's own folder may be a test matrix or notes, so its subfolders come first.
    if has_records and folder != campaign_folder:
        return [folder]
    runs = []
    for path in content:
        if path.is_dir():
            runs += _run_folders(path, out, campaign_folder)
    if has_records and not runs:
        return [folder]
    return runs


def _run_files(matches: Iterable[Path], out: Path) -> set[Path]:
    """Return the records among these files and in these folders."""
    files = []
    for match in matches:
        files += _files_inside(match, out) if match.is_dir() else [match]
    records = {path.with_suffix("") if path.suffix == ".journal" else path for path in files if may_be_record(path)}
    records = {path for path in records if not is_list_of_tests(path)}
    # A camera's file that is named after a run belongs to that run.
    camera_files = {path for path in records if is_camera_file(path)}
    run_stems = tuple(str(path.with_suffix("")) for path in records - camera_files)
    return records - {path for path in camera_files if str(path).startswith(run_stems)}


def _outside_results(paths: Iterable[Path], out: Path, campaign_folder: Path) -> list[Path]:
    """Drop the paths in folders of results. A pattern such as `**/*.csv` also matches the tables of a batch."""

    @cache
    def holds_results(folder: Path) -> bool:
        return folder == out or (campaign_folder in folder.parents and (folder / CACHE_FOLDER).is_dir())

    return sorted(path for path in paths if not any(map(holds_results, path.parents)))


def find_runs(campaign_folder: Path, pattern: str, out: Path, *, folders: bool) -> list[Path]:
    """Return, in order, the runs that a file's name, a folder's name or a pattern such as `day*/2*.csv` stands for.

    A recording that was cut off is listed under the name that it will have when it is recovered. With `folders`, each
    run is a folder.
    """
    named = normalised(campaign_folder / pattern)
    if named.is_file():
        return [named]
    if named.is_dir():
        matches = [named]
    else:
        names = [*match_files(pattern, campaign_folder), *match_files(pattern + ".journal", campaign_folder)]
        matches = [normalised(campaign_folder / name) for name in names]
    if folders:
        runs = {run for match in matches if match.is_dir() for run in _run_folders(match, out, campaign_folder)}
    else:
        runs = _run_files(matches, out)
    return _outside_results(runs, out, campaign_folder)
