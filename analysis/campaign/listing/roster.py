"""From a folder or a campaign file to the list of runs, each with all that is said of it."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from ....plumbing import InputError, Notice, listed
from ....plumbing.files.paths import file_name
from ....tank import read_tank
from ....tank.exchange.opening import USUAL_TANK
from ....tank.setup.structure import Structure
from ..finding import records_of
from ..running.job import Job
from .file import Campaign, Choices, Group
from .labels import depths, freeboard, from_name
from .matrix import read_matrix

_NOT_REJECTED = ("no", "n", "false", "0", "-", "ok", "good", "keep", "accepted")
_REJECTING = re.compile(r"\W*(reject|exclude)(e?d)?\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Listed:
    """One run before it is analysed. `file` is its path from the campaign's folder; `slug` names its outputs."""

    path: Path
    file: str
    group: str
    choices: Choices
    slug: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    rejected: str | None = None
    warnings: tuple[Notice, ...] = ()


def _folded(name: str) -> str:
    """macOS stores the accents of a file's name after their letters, and a spreadsheet stores them as one."""
    return unicodedata.normalize("NFC", name).casefold()


class _Index:
    """Finds a run by its name, with or without its extension and folders."""

    def __init__(self, runs: Sequence[Listed]) -> None:
        self._runs: dict[str, set[int]] = {}
        for number, run in enumerate(runs):
            parts = _folded(run.file).split("/")
            for name in ("/".join(parts[n:]) for n in range(len(parts))):
                for key in {name, name.removesuffix(run.path.suffix.casefold())}:
                    self._runs.setdefault(key, set()).add(number)
            if run.path.stem.isdecimal():  # a spreadsheet drops leading zeros
                self._runs.setdefault(run.path.stem.lstrip("0") or "0", set()).add(number)
        self._files = [run.file for run in runs]

    def find(self, name: str, source: str) -> int | None:
        found = sorted(self._runs.get(_folded(name.replace("\\", "/")), ()))
        if len(found) > 1:
            files = listed(self._files[n] for n in found)
            raise InputError(f"{source}: {name} could be any of {files}. Include the folder in the name.")
        return found[0] if found else None

    def insist(self, name: str, source: str) -> int:
        if (number := self.find(name, source)) is None:
            near = "".join(f" Did you mean {each}?" for each in get_close_matches(name.casefold(), self._runs, n=1))
            hint = near or " Check the name, and the `files` of its group."
            raise InputError(f"{source}: there is no run {name}.{hint}")
        return number


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


def _found(campaign: Campaign, folder: Path, out: Path, source: str) -> list[Listed]:
    own = [Group(files=campaign.files or (".",))] if campaign.files or not campaign.group else []
    matrix, runs = campaign.matrix and Path(os.path.normpath(folder / campaign.matrix)), dict[Path, Listed]()
    for group in (*campaign.group, *own):
        choices = campaign.under(group)
        for pattern in group.files:
            paths = [path for path in records_of(folder, pattern, out, folders=choices.folders) if path != matrix]
            if not paths:
                what = "the folder contains no record" if pattern == "." else f"no file matches {pattern!r}"
                raise InputError(f"{source}: {what}. Check the names, which are relative to {folder}.")
            for path in paths:
                earlier = runs.setdefault(path, Listed(path, _relative(path, folder), group.name, choices))
                if earlier.choices is not choices and group not in own:
                    raise InputError(f"{source}: {earlier.file} is in two groups. Change the `files` of one group.")
    return list(runs.values())


def _with_slugs(runs: list[Listed]) -> list[Listed]:
    """A run's own name, unless another has it too."""
    stems = [re.sub(r"^\.|[. ]$", "_", file_name(run.path.stem)) for run in runs]
    taken = Counter(stem.casefold() for stem in stems)
    marks = [f"-{hashlib.sha256(os.fsencode(run.file)).hexdigest()[:8]}" for run in runs]
    return [
        replace(r, slug=stem + mark * (taken[stem.casefold()] > 1))
        for r, stem, mark in zip(runs, stems, marks, strict=True)
    ]


def _labelled(run: Listed, row: dict[str, str] | None, has_matrix: bool, source: str) -> Listed:
    """The campaign file's labels come before the matrix's, and those before the name's."""
    warnings, row = [], dict(row or {}) if row is not None else None
    named = from_name(run.path.stem, run.choices.names, source) if run.choices.names else {}
    if named is None:
        message = f"The file name does not match the pattern {run.choices.names}, so no labels were read from it."
        warnings.append(Notice("no_labels", message))
    if has_matrix and row is None:
        warnings.append(Notice("no_labels", "This run has no row in the test matrix. Add one."))
    reasons = [row.pop(key) for key in list(row or ()) if row and _REJECTING.fullmatch(key)]
    rejected = run.rejected or next((why for why in reasons if why.casefold() not in _NOT_REJECTED), None)
    labels = (named or {}) | (row or {}) | run.choices.labels
    return replace(run, labels=labels, rejected=rejected, warnings=tuple(warnings))


def list_runs(campaign: Campaign, folder: Path, out: Path, source: str) -> tuple[list[Listed], list[Notice]]:
    """The runs in order, and warnings on the campaign as a whole."""
    runs = _with_slugs(_found(campaign, folder, out, source))
    index, rows, absent = _Index(runs), {}, []
    for name, choices in campaign.run.items():
        number = index.insist(name, f"{source}, [run]")
        runs[number] = replace(runs[number], choices=runs[number].choices.under(choices))
    for name, reason in campaign.rejected.items():
        number = index.insist(name, f"{source}, [rejected]")
        runs[number] = replace(runs[number], rejected=reason or "No reason is given.")
    for name, labels in read_matrix(folder / campaign.matrix).items() if campaign.matrix else ():
        if (number := index.find(name, str(campaign.matrix))) is None:
            absent.append(name)
        elif rows.setdefault(number, labels) is not labels:
            raise InputError(f"{campaign.matrix}: {runs[number].file} is listed twice. Keep one row.")
    message = f"The test matrix lists {listed(absent)}, for which there is no file."
    notices = [Notice("run_missing", message)] if absent else []
    return [_labelled(run, rows.get(n), bool(campaign.matrix), source) for n, run in enumerate(runs)], notices


def jobs_of(runs: Sequence[Listed], campaign: Campaign, folder: Path, out: Path, software: str) -> dict[str, Job]:
    """By slug, for the runs that are not rejected. Each tank file is checked here, once."""

    @cache
    def tank_at(path: Path) -> tuple[str, str]:
        return read_tank(path).text, str(path)

    usual = next((path.resolve() for path in (folder / USUAL_TANK, Path(USUAL_TANK)) if path.is_file()), None)
    jobs = {}
    for run in (run for run in runs if not run.rejected):
        own = run.choices
        tank = Path(os.path.normpath(folder / own.tank)) if own.tank else usual
        structure = own.structure.model_dump() if isinstance(own.structure, Structure) else own.structure
        jobs[run.slug] = Job(
            path=str(run.path),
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
            labelled_depth=next(iter(depths(run.labels).values()), None),
            freeboard=freeboard(run.labels),
        )
    return jobs
