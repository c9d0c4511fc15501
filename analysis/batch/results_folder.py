"""Which campaign a folder of results belongs to. One campaign never deletes the results of another."""

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ...plumbing import Notice
from ...plumbing.files.paths import safe_file_name
from ...plumbing.files.writing import remove_file, write_error, write_file
from ..campaign.discovery import CAMPAIGN_JSON, OUTPUTS, OWN_FOLDER
from .jobs import Job, digest

USUAL_OUT = "results"
EARLIER = "earlier"


@dataclass(frozen=True)
class Owner:
    """A campaign that wants a folder for its results. `path` is its folder or its campaign file."""

    path: Path
    title: str
    jobs: Sequence[Job]

    def seen_from(self, out: Path) -> str:
        """Return its path from the results, which stays the same when both are moved together."""
        return os.path.relpath(self.path, out) if self.path.drive == out.drive else str(self.path)


def _note(out: Path) -> Path:
    """This file has a digest of the campaign's path, because the path itself may contain a user's name."""
    return out / OWN_FOLDER / "campaign"


def _title_in(out: Path) -> str | None:
    try:
        return json.loads((out / CAMPAIGN_JSON).read_bytes())["title"]
    except (OSError, ValueError, KeyError):  # that batch was interrupted
        return None


def _is_in_the_same_place(owner: Owner, out: Path) -> bool:
    """Results of version 0.2 have the path itself or no note at all. Their title is by default the folder's name."""
    if not _note(out).is_file():
        return _title_in(out) == owner.title
    path = owner.seen_from(out)
    return _note(out).read_text("utf-8") in (digest(path), path)


def _identity_in(result: Path) -> str | None:
    try:
        record = json.loads(result.read_bytes())["provenance"]["record"]
        return record["run"]["id"] if record["run"] else record["sha256"]
    except (OSError, ValueError, KeyError, TypeError):  # it is not a result of ours
        return None


def _shares_a_run(owner: Owner, out: Path) -> bool:
    """Names are no proof: every day has a run-001.h5, and every memory stick is given the same drive letter."""
    entries = (replace(job, out=str(out)).unchanged() for job in owner.jobs)
    if any(entry and entry.set_up for entry in entries):
        return True
    from .one_run import identity_of  # which a rerun with nothing new need not load

    earlier = {_identity_in(result) for result in (out / "runs").glob("*.json")} - {None}
    return any(identity_of(job) in earlier for job in owner.jobs)


def _belongs_to_another(owner: Owner, out: Path) -> bool:
    if not (out / OWN_FOLDER).is_dir() or not any((out / "runs").glob("*.json")):
        return False
    return not (_is_in_the_same_place(owner, out) and _shares_a_run(owner, out))


def _is_free(owner: Owner, out: Path) -> bool:
    return not out.exists() or ((out / OWN_FOLDER).is_dir() and not _belongs_to_another(owner, out))


def _numbered(name: str, number: int) -> str:
    return safe_file_name(name).rstrip(". ") + (f"-{number}" if number > 1 else "")


def usual_folder(owner: Owner) -> tuple[Path, list[Notice]]:
    """Return `results`, or a folder named after this campaign if another campaign has its results there."""
    usual = Path(USUAL_OUT).resolve()
    if not _belongs_to_another(owner, usual):
        return usual, []
    name = owner.path.stem if owner.path.is_file() else owner.path.name
    folders = (Path(_numbered(f"{USUAL_OUT}-{name[:40]}", number)).resolve() for number in count(1))
    out = next(folder for folder in folders if _is_free(owner, folder))
    message = f"The folder {USUAL_OUT} has the results of another campaign, so these are in {out.name}."
    return out, [Notice("results_elsewhere", message)]


def _set_aside(out: Path) -> Path:
    """Copy everything before anything is deleted, so that a file that is open elsewhere cannot split the results."""
    title = _title_in(out) or "campaign"
    folders = (out / EARLIER / _numbered(title[:40], number) for number in count(1))
    aside = next(folder for folder in folders if not folder.exists())
    paths = [*(out / name for name in OUTPUTS), *(out / "runs").glob("*"), *(out / "figures").glob("*")]
    files = [path for path in paths if path.is_file()]
    try:
        (aside / OWN_FOLDER).mkdir(parents=True)
        for file in files:
            copy = aside / file.relative_to(out)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy2(file, copy)
    except OSError as error:
        raise write_error(aside, error) from None
    for file in files:
        remove_file(file)
    return aside


def take_folder(owner: Owner, out: Path) -> list[Notice]:
    """Mark the folder as this campaign's. Another campaign's results are first moved into a subfolder."""
    notices = []
    if _belongs_to_another(owner, out):
        aside = _set_aside(out).relative_to(out.parent)
        message = f"{out.name} had the results of another campaign. They have been moved to {aside}."
        notices.append(Notice("results_replaced", message))
    write_file(_note(out), digest(owner.seen_from(out)))
    return notices
