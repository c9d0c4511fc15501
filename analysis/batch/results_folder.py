"""The folder of results: what a batch writes there, and which campaign it belongs to.

One campaign never deletes the results of another, and a batch deletes only files that a batch wrote.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ...plumbing import InputError, Notice, WithNotices
from ...plumbing.files.paths import safe_file_name
from ...plumbing.files.writing import remove_file, write_error, write_file
from ..campaign.discovery import CACHE_FOLDER, CAMPAIGN_JSON, records_inside
from ..campaign.rows import OPTIONAL_TABLES
from .jobs import RunJob, digest

DEFAULT_RESULTS_FOLDER = "results"
FIGURE_FORMATS = ("svg", "png", "pdf")
_TABLES = ("results", "conditions", "probes", "models", "responses", "extremes", "windows", "columns", *OPTIONAL_TABLES)
# Every batch may have written these figures. Any others are in the list that `note_figures` keeps.
_FIGURES = ("coefficients", "dispersion", "responses", "structures", "coefficients-irregular", "coefficients-burst")
SUMMARY_FILES = (CAMPAIGN_JSON, "index.html", "results.parquet", "results.xlsx", *(f"{name}.csv" for name in _TABLES))
_MAX_FOLDER_NAME_LENGTH = 40


@dataclass(frozen=True)
class CampaignIdentity:
    """What a campaign is recognised by. `path` is its folder or its campaign file."""

    path: Path
    title: str
    jobs: Sequence[RunJob]

    def path_from(self, out: Path) -> str:
        """Return its path from the results, which stays the same when both are moved together."""
        return os.path.relpath(self.path, out) if self.path.drive == out.drive else str(self.path)


def _owner_file(out: Path) -> Path:
    """Return the file that has a digest of the campaign's path. The path itself may contain a user's name."""
    return out / CACHE_FOLDER / "campaign"


def _stored_title(out: Path) -> str | None:
    try:
        return json.loads((out / CAMPAIGN_JSON).read_bytes())["title"]
    except (OSError, ValueError, KeyError):  # That batch was interrupted.
        return None


def _is_in_same_place(campaign: CampaignIdentity, out: Path) -> bool:
    """Return whether the results were made from a campaign at this place.

    Results of version 0.2 have the path itself in the owner file, or have no such file. Their title is by default the
    name of the campaign's folder.
    """
    if not _owner_file(out).is_file():
        return _stored_title(out) == campaign.title
    path = campaign.path_from(out)
    return _owner_file(out).read_text("utf-8") in (digest(path), path)


def _stored_record_identity(result_file: Path) -> str | None:
    try:
        record = json.loads(result_file.read_bytes())["provenance"]["record"]
        return record["run"]["id"] if record["run"] else record["sha256"]
    except (OSError, ValueError, KeyError, TypeError):  # The file is not a result of wavetank.
        return None


def _shares_a_run(campaign: CampaignIdentity, out: Path) -> bool:
    """Return whether the results include one of the campaign's recordings.

    Names are no proof, because every day has a run-001.h5, and every memory stick is given the same drive letter.
    """
    summaries = (replace(job, out=str(out)).unchanged_summary() for job in campaign.jobs)
    if any(summary and summary.setup for summary in summaries):
        return True
    from .one_run import record_identity  # A batch with nothing new to do need not import the analysis.

    stored = {_stored_record_identity(path) for path in (out / "runs").glob("*.json")} - {None}
    return any(record_identity(job) in stored for job in campaign.jobs)


def _belongs_to_another(campaign: CampaignIdentity, out: Path) -> bool:
    has_results = (out / CACHE_FOLDER).is_dir() and any((out / "runs").glob("*.json"))
    return has_results and not (_is_in_same_place(campaign, out) and _shares_a_run(campaign, out))


def _is_available(campaign: CampaignIdentity, out: Path) -> bool:
    return not out.exists() or ((out / CACHE_FOLDER).is_dir() and not _belongs_to_another(campaign, out))


def _numbered_names(name: str) -> Iterator[str]:
    """Yield `name`, `name-2`, `name-3` and so on, as names that a folder may have."""
    stem = safe_file_name(name).rstrip(". ")
    yield stem
    yield from (f"{stem}-{suffix}" for suffix in count(2))


def default_folder(campaign: CampaignIdentity) -> WithNotices[Path]:
    """Return `results`, or a folder named after this campaign if another campaign has its results there."""
    default = Path(DEFAULT_RESULTS_FOLDER).resolve()
    if not _belongs_to_another(campaign, default):
        return default, []
    campaign_name = campaign.path.stem if campaign.path.is_file() else campaign.path.name
    names = _numbered_names(f"{DEFAULT_RESULTS_FOLDER}-{campaign_name[:_MAX_FOLDER_NAME_LENGTH]}")
    folders = (Path(name).resolve() for name in names)
    out = next(folder for folder in folders if _is_available(campaign, folder))
    message = f"The folder {DEFAULT_RESULTS_FOLDER} has the results of another campaign, so these are in {out.name}."
    return out, [Notice("results_elsewhere", message)]


def create_folder(out: Path, campaign_folder: Path) -> None:
    """Make the folder of results. Refuse one that has runs, because a folder of results is never searched for runs."""
    existing = [name for name in (*SUMMARY_FILES, "runs", "figures") if (out / name).exists()]
    if existing and not (out / CACHE_FOLDER).is_dir():
        raise InputError(f"{out} contains {existing[0]}, which no batch wrote. Give another folder with --out.")
    if campaign_folder in out.parents and (records := records_inside(out)):
        raise InputError(f"{out} contains {records[0].name}, which may be a run. Give a new results folder with --out.")
    try:
        (out / CACHE_FOLDER / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(out, error) from None


def _archive_results(out: Path) -> Path:
    """Move the results into a new subfolder of `earlier`, and return that folder.

    Everything is copied before anything is deleted, so that a file that is open elsewhere cannot split the results.
    """
    title = _stored_title(out) or "campaign"
    folders = (out / "earlier" / name for name in _numbered_names(title[:_MAX_FOLDER_NAME_LENGTH]))
    archive = next(folder for folder in folders if not folder.exists())
    paths = [*(out / name for name in SUMMARY_FILES), *(out / "runs").glob("*"), *(out / "figures").glob("*")]
    files = [path for path in paths if path.is_file()]
    try:
        (archive / CACHE_FOLDER).mkdir(parents=True)
        for file in files:
            copy = archive / file.relative_to(out)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy2(file, copy)
    except OSError as error:
        raise write_error(archive, error) from None
    for file in files:
        remove_file(file)
    return archive


def take_folder(campaign: CampaignIdentity, out: Path) -> list[Notice]:
    """Mark the folder as this campaign's. Another campaign's results are first moved into a subfolder."""
    notices = []
    if _belongs_to_another(campaign, out):
        archive = _archive_results(out).relative_to(out.parent)
        message = f"{out.name} had the results of another campaign. They have been moved to {archive}."
        notices.append(Notice("results_replaced", message))
    write_file(_owner_file(out), digest(campaign.path_from(out)))
    return notices


def _figure_list(out: Path) -> Path:
    return out / CACHE_FOLDER / "figures.json"


def note_figures(out: Path, names: Iterable[str]) -> None:
    """Keep the names of the figures that are about to be written, so that the next batch knows them for its own."""
    write_file(_figure_list(out), json.dumps(list(names)))


def figure_files(out: Path) -> list[str]:
    """Return the files that the last batch's figures may be in, relative to the folder of results."""
    noted = json.loads(_figure_list(out).read_bytes()) if _figure_list(out).exists() else []
    names = dict.fromkeys([*_FIGURES, *(Path(name).name for name in noted)])
    return [f"figures/{name}.{format}" for name in names for format in FIGURE_FORMATS]


def remove_stale_files(out: Path, jobs_with_results: Iterable[RunJob]) -> None:
    """Delete the figures, and the files of the runs that have failed, been rejected or gone since the last batch."""
    manifest = out / CACHE_FOLDER / "written.json"
    earlier = set(json.loads(manifest.read_bytes())) if manifest.exists() else set()
    current = {path.relative_to(out).as_posix() for job in jobs_with_results for path in job.outputs}
    for name in earlier - current:
        remove_file(out / "runs" / Path(name).name)
    for name in figure_files(out):
        remove_file(out / name)
    write_file(manifest, json.dumps(sorted(current)))
