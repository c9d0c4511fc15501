"""From a folder or a campaign file to the list of runs, each with all that is said of it."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache, cached_property
from pathlib import Path

from ...plumbing import InputError, Notice, join_names
from ...plumbing.files.paths import safe_file_name
from ...plumbing.notice import WithNotices
from ...tank import read_tank
from ...tank.io.opening import DEFAULT_TANK_FILE
from ...tank.io.setup_labels import setup_labels
from ...tank.io.shared_tank import recorded_tank, varied_parts
from ...tank.setup.structure import Structure
from ..batch.jobs import Job
from ..results.provenance import HOME
from .campaign_file import Campaign, Choices, Group
from .discovery import records_of
from .labels import from_name, is_about_rejecting, read_matrix, rejects

# A slug has no more bytes than this, so that the longest name made from it is still allowed.
_LONGEST_SLUG = 150
_NAME_A_TANK = "In a campaign file, give each set-up a [[group]] with its own `tank`. Groups may name the same file."


@dataclass(frozen=True)
class Listed:
    """One run before it is analysed. `file` is its path from the campaign's folder; `slug` names its outputs.

    Runs with the same `tank_named_in` were given their tank file by the same line of the campaign file.
    """

    path: Path
    file: str
    group: str
    choices: Choices
    tank_named_in: str = ""
    slug: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    rejected: str | None = None
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def name(self) -> str:
        """The name of its file without the extension, or the whole name of its folder."""
        return self.path.name if self.choices.folders and self.path.is_dir() else self.path.stem


def _folded(name: str) -> str:
    """macOS stores the accents of a file's name after their letters, and a spreadsheet stores them as one."""
    return unicodedata.normalize("NFC", name).casefold()


class _Index:
    """Finds a run by its name, with or without its extension and folders."""

    def __init__(self, runs: Sequence[Listed]) -> None:
        self._runs: dict[str, set[int]] = {}
        for number, run in enumerate(runs):
            parts = _folded(run.file).split("/")
            extension = run.path.name.removeprefix(run.name).casefold()
            for name in (_folded(run.path.as_posix()), *("/".join(parts[n:]) for n in range(len(parts)))):
                for key in {name, name.removesuffix(extension)}:
                    self._runs.setdefault(key, set()).add(number)
            if run.name.isdecimal():  # a spreadsheet drops leading zeros
                self._runs.setdefault(run.name.lstrip("0") or "0", set()).add(number)
        self._files = [run.file for run in runs]

    def find(self, name: str, source: str) -> int | None:
        found = sorted(self._runs.get(_folded(name.replace("\\", "/")), ()))
        if len(found) > 1:
            files = join_names(self._files[n] for n in found)
            raise InputError(f"{source}: {name} could be any of {files}. Include the folder in the name.")
        return found[0] if found else None

    def insist(self, name: str, source: str) -> int:
        if (number := self.find(name, source)) is None:
            near = "".join(f" Did you mean {each}?" for each in get_close_matches(name.casefold(), self._runs, n=1))
            hint = near or " Check the name, and the `files` of its group."
            raise InputError(f"{source}: there is no run {name}.{hint}")
        return number


def _relative(path: Path, folder: Path) -> str:
    """Name a run from the campaign's folder, but never by way of the user's name or of a drive."""
    if path.is_relative_to(HOME) and not (folder.is_relative_to(HOME) or path.is_relative_to(folder)):
        return f"~/{path.relative_to(HOME).as_posix()}"
    if path.drive.casefold() != folder.drive.casefold():
        return path.relative_to(path.anchor).as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def _found(campaign: Campaign, folder: Path, out: Path, source: str) -> list[Listed]:
    own = [Group(files=campaign.files or (".",))] if campaign.files or not campaign.group else []
    matrix, runs = campaign.matrix and Path(os.path.normpath(folder / campaign.matrix)), dict[Path, Listed]()
    for number, group in enumerate((*campaign.group, *own)):
        choices = campaign.under(group)
        tank_named_in = f"group {number}" if group.tank else ""
        for pattern in group.files:
            paths = [path for path in records_of(folder, pattern, out, folders=choices.folders) if path != matrix]
            if not paths:
                what = "the folder contains no record" if pattern == "." else f"no file matches {pattern!r}"
                raise InputError(f"{source}: {what}. Check the names, which are relative to {folder}.")
            for path in paths:
                run = Listed(path, _relative(path, folder), group.name, choices, tank_named_in)
                earlier = runs.setdefault(path, run)
                if earlier.choices is not choices and group not in own:
                    raise InputError(f"{source}: {earlier.file} is in two groups. Change the `files` of one group.")
    return list(runs.values())


def _slug(name: str) -> str:
    short = os.fsencode(safe_file_name(name))[:_LONGEST_SLUG].decode(errors="ignore")
    return re.sub(r"^\.|[. ]$|^$", "_", short)


def _with_slugs(runs: list[Listed]) -> list[Listed]:
    """A run's own name, unless another has it too."""
    stems = [_slug(run.name) for run in runs]
    taken = Counter(stem.casefold() for stem in stems)
    marks = [f"-{hashlib.sha256(os.fsencode(run.file)).hexdigest()[:8]}" for run in runs]
    return [
        replace(r, slug=stem + mark * (taken[stem.casefold()] > 1))
        for r, stem, mark in zip(runs, stems, marks, strict=True)
    ]


def _labelled(run: Listed, row: dict[str, str] | None, has_matrix: bool, source: str) -> Listed:
    """The campaign file's labels come before the matrix's, and those before the name's."""
    warnings, row = [], dict(row or {}) if row is not None else None
    named = from_name(run.name, run.choices.names, source) if run.choices.names else {}
    if named is None:
        message = f"The file name does not match the pattern {run.choices.names}, so no labels were read from it."
        warnings.append(Notice("no_labels", message))
    if has_matrix and row is None:
        warnings.append(Notice("no_labels", "This run has no row in the test matrix. Add one."))
    reasons = [row.pop(key) for key in list(row or ()) if row and is_about_rejecting(key)]
    place = f"The test matrix, run {run.name}"
    rejected = run.rejected or next((why for why in reasons if rejects(why, place)), None)
    labels = (named or {}) | (row or {}) | run.choices.labels
    return replace(run, labels=labels, rejected=rejected, warnings=tuple(warnings))


def list_runs(campaign: Campaign, folder: Path, out: Path, source: str) -> tuple[list[Listed], list[Notice]]:
    """The runs in order, and warnings on the campaign as a whole."""
    runs = _with_slugs(_found(campaign, folder, out, source))
    index, rows, absent = _Index(runs), {}, []
    for name, choices in campaign.run.items():
        number = index.insist(name, f"{source}, [run]")
        runs[number] = replace(runs[number], choices=runs[number].choices.under(choices))
        if choices.tank:
            runs[number] = replace(runs[number], tank_named_in=f"run {number}")
    for name, reason in campaign.rejected.items():
        number = index.insist(name, f"{source}, [rejected]")
        runs[number] = replace(runs[number], rejected=reason or "No reason is given.")
    for name, labels in read_matrix(folder / campaign.matrix).items() if campaign.matrix else ():
        if (number := index.find(name, str(campaign.matrix))) is None:
            absent.append(name)
        elif rows.setdefault(number, labels) is not labels:
            raise InputError(f"{campaign.matrix}: {runs[number].file} is listed twice. Keep one row.")
    message = f"The test matrix lists {join_names(absent)}, for which there is no file."
    notices = [Notice("run_missing", message)] if absent else []
    return [_labelled(run, rows.get(n), bool(campaign.matrix), source) for n, run in enumerate(runs)], notices


def _kept_parts(runs: Sequence[Listed], folder: Path) -> WithNotices[dict[str, tuple[str, ...]]]:
    """Return, by slug, the parts of its own set-up that a run file keeps although a tank file is named for it."""
    sharing: dict[tuple[str, str], list[Listed]] = {}
    for run in runs:
        if run.choices.tank:
            sharing.setdefault((run.tank_named_in, run.choices.tank), []).append(run)
    kept_by_slug = {}
    notices = []
    for (_, tank_file), together in sharing.items():
        copies = {run.file: copy for run in together if (copy := recorded_tank(run.path))}
        if len(copies) < 2:
            continue
        recorded = [run for run in together if run.file in copies]
        settled = [part for part in ("structure", "depth") if all(getattr(run.choices, part) for run in recorded)]
        kept = varied_parts(read_tank(folder / tank_file), copies, _NAME_A_TANK, settled)
        kept_by_slug |= {run.slug: kept for run in recorded}
        if kept:
            message = (
                f"The runs were recorded with different set-ups, so each keeps its own {join_names(kept)}. "
                f"Everything else is from {Path(tank_file).name}. If a run was recorded with a wrong set-up, "
                "give it its own `tank` in a campaign file."
            )
            notices.append(Notice("own_tank", message))
    return kept_by_slug, notices


def jobs_of(
    runs: Sequence[Listed], campaign: Campaign, folder: Path, out: Path, software: str
) -> WithNotices[list[Job]]:
    """Return a job for each run that is not rejected. Each tank file is checked here, once."""

    @cache
    def tank_at(path: Path) -> tuple[str, str]:
        return read_tank(path).text, str(path)

    @cache
    def nearest_tank(start: Path) -> Path | None:
        """A subfolder's own tank file comes before the campaign's, and that before the one in the current folder."""
        subfolders = [each for each in (start, *start.parents) if each.is_relative_to(folder)]
        files = (each / DEFAULT_TANK_FILE for each in (*subfolders, folder, Path.cwd()))
        return next((file for file in files if file.is_file()), None)

    accepted = [run for run in runs if not run.rejected]
    kept, notices = _kept_parts(accepted, folder)
    jobs = []
    for run in accepted:
        own = run.choices
        if own.tank:
            tank = Path(os.path.normpath(folder / own.tank))
        else:
            tank = nearest_tank(run.path if own.folders else run.path.parent)
        structure = own.structure.model_dump() if isinstance(own.structure, Structure) else own.structure
        job = Job(
            path=str(run.path),
            folder=str(folder),
            out=str(out),
            slug=run.slug,
            software=software,
            tank=tank and tank_at(tank),
            named_tank=bool(own.tank),
            structure=structure,
            depth=own.depth,
            rate=own.rate,
            calibration=own.calibration and tuple(os.path.normpath(folder / name) for name in own.calibration),
            settings={key: getattr(own.analysis, key) for key in sorted(own.analysis.model_fields_set)},
            reports=campaign.reports,
            waves=campaign.waves,
            labels=setup_labels(run.labels),
            kept=kept.get(run.slug, ()),
        )
        jobs.append(job)
    return jobs, notices
