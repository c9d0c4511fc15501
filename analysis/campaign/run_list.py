"""The list of a campaign's runs, each with the options and labels that the campaign gives it."""

import hashlib
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

from ...plumbing import InputError, Notice, WithNotices, join_names
from ...plumbing.files.paths import safe_file_name
from ..results.provenance import HOME
from .campaign_file import Campaign, RunGroup, RunOptions
from .discovery import find_runs, normalised
from .labels import is_rejection_column, labels_from_name, read_matrix, rejects

# With this limit, the longest file name that is made from a slug is still allowed.
_MAX_SLUG_BYTES = 150


@dataclass(frozen=True)
class ListedRun:
    """One run before it is analysed.

    `file` is its path from the campaign's folder, and `slug` is the name of its output files. Runs with the same
    `tank_named_in` were given their tank file by the same line of the campaign file. `reference` is the slug of the
    reference run, if the campaign file names one.
    """

    path: Path
    file: str
    group: str
    options: RunOptions
    tank_named_in: str = ""
    slug: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    rejected: str | None = None
    reference: str | None = None
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def name(self) -> str:
        """The name of its file without the extension, or the whole name of its folder."""
        return self.path.name if self.options.folders and self.path.is_dir() else self.path.stem


def _search_key(name: str) -> str:
    """Return a name in a form for comparing. macOS stores an accent after its letter, and a spreadsheet joins them."""
    return unicodedata.normalize("NFC", name).casefold()


class _RunIndex:
    """Finds the position of a run in a list by its name, with or without its extension and its folders."""

    def __init__(self, runs: Sequence[ListedRun]) -> None:
        self._files = [run.file for run in runs]
        self._positions: dict[str, set[int]] = defaultdict(set)
        for position, run in enumerate(runs):
            parts = _search_key(run.file).split("/")
            endings = ["/".join(parts[first:]) for first in range(len(parts))]
            extension = run.path.name.removeprefix(run.name).casefold()
            for name in (_search_key(run.path.as_posix()), *endings):
                self._positions[name].add(position)
                self._positions[name.removesuffix(extension)].add(position)
            if run.name.isdecimal():  # A spreadsheet drops leading zeros.
                self._positions[run.name.lstrip("0") or "0"].add(position)

    def find(self, name: str, source: str) -> int | None:
        """Return the position of the run, or None if there is none. `source` is the place where it was named."""
        positions = sorted(self._positions.get(_search_key(name.replace("\\", "/")), ()))
        if len(positions) > 1:
            files = join_names(self._files[position] for position in positions)
            raise InputError(f"{source}: {name} could be any of {files}. Include the folder in the name.")
        return positions[0] if positions else None

    def require(self, name: str, source: str) -> int:
        """Return the position of a run that must exist."""
        position = self.find(name, source)
        if position is None:
            similar = get_close_matches(name.casefold(), self._positions, n=1)
            hint = f"Did you mean {similar[0]}?" if similar else "Check the name, and the `files` of its group."
            raise InputError(f"{source}: there is no run {name}. {hint}")
        return position


def _shareable_path(path: Path, folder: Path) -> str:
    """Return a run's path from the campaign's folder. It never contains the user's name or a drive."""
    if path.is_relative_to(HOME) and not (folder.is_relative_to(HOME) or path.is_relative_to(folder)):
        return f"~/{path.relative_to(HOME).as_posix()}"
    if path.drive.casefold() != folder.drive.casefold():
        return path.relative_to(path.anchor).as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def _runs_of_groups(campaign: Campaign, folder: Path, out: Path, source: str) -> list[ListedRun]:
    """Return the runs of each group, and then those of the campaign's own `files` that are in no group."""
    groups = list(campaign.group)
    if campaign.files or not groups:
        groups.append(RunGroup(files=campaign.files or (".",)))
    tables = [normalised(folder / name) for name in (campaign.matrix, campaign.scatter) if name]
    runs: dict[Path, ListedRun] = {}
    for index, group in enumerate(groups):
        options = campaign.overridden_by(group)
        tank_named_in = f"group {index}" if group.tank else ""
        for pattern in group.files:
            paths = [path for path in find_runs(folder, pattern, out, folders=options.folders) if path not in tables]
            if not paths:
                problem = "the folder contains no record" if pattern == "." else f"no file matches {pattern!r}"
                raise InputError(f"{source}: {problem}. Check the names, which are relative to {folder}.")
            for path in paths:
                if path not in runs:
                    runs[path] = ListedRun(path, _shareable_path(path, folder), group.name, options, tank_named_in)
                elif runs[path].options is not options and index < len(campaign.group):
                    raise InputError(f"{source}: {runs[path].file} is in two groups. Change the `files` of one group.")
    return list(runs.values())


def _slug(name: str) -> str:
    """Return a file name that is allowed on every system and is not hidden."""
    shortened = os.fsencode(safe_file_name(name))[:_MAX_SLUG_BYTES].decode(errors="ignore")
    return re.sub(r"^\.|[. ]$|^$", "_", shortened)


def _with_slugs(runs: list[ListedRun]) -> list[ListedRun]:
    """Give each run its own name as its slug. Runs that share a name get a digest of their path as well."""
    slugs = [_slug(run.name) for run in runs]
    counts = Counter(slug.casefold() for slug in slugs)
    with_slugs = []
    for run, slug in zip(runs, slugs, strict=True):
        if counts[slug.casefold()] > 1:
            slug += "-" + hashlib.sha256(os.fsencode(run.file)).hexdigest()[:8]
        with_slugs.append(replace(run, slug=slug))
    return with_slugs


def _with_labels(run: ListedRun, matrix_row: dict[str, str] | None, has_matrix: bool, source: str) -> ListedRun:
    """Add the labels. Those of the campaign file override the test matrix, which overrides the file's name."""
    warnings = []
    labels = labels_from_name(run.name, run.options.names, source) if run.options.names else {}
    if labels is None:
        labels = {}
        message = f"The file name does not match the pattern {run.options.names}, so no labels were read from it."
        warnings.append(Notice("no_labels", message))
    if has_matrix and matrix_row is None:
        warnings.append(Notice("no_labels", "This run has no row in the test matrix. Add one."))
    rejected = run.rejected
    for heading, cell in (matrix_row or {}).items():
        if not is_rejection_column(heading):
            labels[heading] = cell
        elif not rejected and rejects(cell, f"The test matrix, run {run.name}"):
            rejected = cell
    return replace(run, labels=labels | run.options.labels, rejected=rejected, warnings=tuple(warnings))


def list_runs(campaign: Campaign, folder: Path, out: Path, source: str) -> WithNotices[list[ListedRun]]:
    """Return the runs in order, with warnings on the campaign as a whole. `source` names the campaign in messages."""
    runs = _with_slugs(_runs_of_groups(campaign, folder, out, source))
    index = _RunIndex(runs)
    for name, options in campaign.run.items():
        position = index.require(name, f"{source}, [run]")
        run = runs[position]
        tank_named_in = f"run {position}" if options.tank else run.tank_named_in
        runs[position] = replace(run, options=run.options.overridden_by(options), tank_named_in=tank_named_in)
    for name, reason in campaign.rejected.items():
        position = index.require(name, f"{source}, [rejected]")
        runs[position] = replace(runs[position], rejected=reason or "No reason is given.")
    for position, run in enumerate(runs):
        if run.options.reference and run.options.reference != "none":
            reference = runs[index.require(run.options.reference, f"{source}, reference")]
            runs[position] = replace(run, reference=None if reference is run else reference.slug)

    matrix = read_matrix(folder / campaign.matrix) if campaign.matrix else {}
    matrix_rows = {}
    missing = []
    for name, labels in matrix.items():
        position = index.find(name, str(campaign.matrix))
        if position is None:
            missing.append(name)
        elif position in matrix_rows:
            raise InputError(f"{campaign.matrix}: {runs[position].file} is listed twice. Keep one row.")
        else:
            matrix_rows[position] = labels
    notices = []
    if missing:
        message = f"The test matrix lists {join_names(missing)}, for which there is no file."
        notices.append(Notice("run_missing", message))
    has_matrix = bool(campaign.matrix)
    labelled = [_with_labels(run, matrix_rows.get(position), has_matrix, source) for position, run in enumerate(runs)]
    return labelled, notices
