"""The job for each run of a campaign, and the test of whether its result from an earlier batch still holds.

There are two tests. The stamp looks only at the sizes and times of the run's files, which costs nothing. If the stamp
has changed, a worker reads the run and works out the key from the contents. The run is analysed again only if the key
has changed too.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from ...plumbing import Notice, WithNotices, join_names
from ...plumbing.version import VERSION
from ...tank import read_tank
from ...tank.io.opening import DEFAULT_TANK_FILE
from ...tank.io.setup_labels import setup_labels
from ...tank.io.shared_tank import recorded_tank, varied_parts
from ...tank.setup.structure import Structure
from ..campaign.campaign_file import Campaign
from ..campaign.discovery import CACHE_FOLDER, normalised
from ..campaign.run_list import ListedRun
from ..campaign.run_summary import SUMMARY_JSON, RunSummary
from ..campaign.runs import ProbeGroups
from ..results.provenance import PrivateFolders


def digest(*parts: Any) -> str:
    """Return the SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


@cache
def software_version() -> str:
    """Return the version with a digest of the source code, so that it also changes between two releases."""
    root = Path(__file__).parents[2]
    checksum = hashlib.sha256()
    for package in ("analysis", "calibration", "plumbing", "tank", "theory"):
        for path in sorted(path for path in (root / package).rglob("*") if path.suffix in (".py", ".html")):
            checksum.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} {checksum.hexdigest()[:16]}, numpy {np.__version__}"


def file_stamp(path: Path) -> Any:
    """Return a value that changes when the file does. For a folder, it changes with any record or calibration in it."""
    try:
        if path.is_dir():
            inputs = [each for each in sorted(path.iterdir()) if each.suffix not in (".html", ".png", ".unfinished")]
            return [(each.name, file_stamp(each)) for each in inputs]
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class TankText(NamedTuple):
    """The text of a tank file, and its path."""

    text: str
    source: str


@dataclass(frozen=True, kw_only=True)
class RunJob:
    """All that is needed to analyse one run. It is plain data with absolute paths, so it can go to another machine.

    A run file uses its own copy of the tank file, unless the user has named a tank file for it (`named_tank`). Even
    then, it takes the `kept_parts` of the set-up from its copy. `folder` is the campaign's folder, and `labels` are
    the labels that change the set-up. A job that is `only_a_baseline` writes no output files.

    `references` are the jobs of the runs that may give its undisturbed wave, the likeliest first, each with the key of
    its result. Such a job writes the run's output files again, but has a stored summary of its own.
    """

    path: str
    folder: str
    out: str
    slug: str
    software: str
    tank: TankText | None
    named_tank: bool
    structure: dict[str, Any] | str | None
    depth: float | None
    rate: float | None
    calibration: tuple[str, ...] | None
    settings: dict[str, Any]
    reports: bool
    waves: bool
    labels: dict[str, str]
    kept_parts: tuple[str, ...] = ()
    only_a_baseline: bool = False
    references: tuple[tuple["RunJob", str], ...] = ()

    def output_path(self, ending: str) -> Path:
        """Return the path of one of the run's output files."""
        return Path(self.out, "runs", self.slug + ending)

    def cache_path(self, ending: str = ".json") -> Path:
        """Return the path of the run's stored summary, or with `.npy` that of the excerpt of its traces."""
        return (
            self.paired_cache_path(ending)
            if self.references
            else Path(self.out, CACHE_FOLDER, "runs", self.slug + ending)
        )

    def paired_cache_path(self, ending: str = ".json") -> Path:
        """Return the `cache_path` of the run with a reference. While that file exists, the output files are its own."""
        return Path(self.out, CACHE_FOLDER, "runs", f"{self.slug}~paired{ending}")

    @property
    def outputs(self) -> list[Path]:
        """The files that must exist for a run that was analysed."""
        wanted = {".json": True, ".html": self.reports, ".waves.csv": self.waves}
        return [] if self.only_a_baseline else [self.output_path(ending) for ending in wanted if wanted[ending]]

    def input_files(self, further_files: Iterable[str] = ()) -> list[Path]:
        """Return the files that the result depends on. The `further_files` are relative to the run's folder."""
        known = [self.path, self.path + ".wavetank.json", self.path + ".journal", *(self.calibration or ())]
        return [*map(Path, known), *(Path(self.path).parent / name for name in further_files)]

    def private_folders(self) -> PrivateFolders:
        """Return the folders that the output must not name. A path in the campaign's folder is shown from there on."""
        files = [self.path, *(self.calibration or ()), *(reference.path for reference, _ in self.references)]
        if self.tank:
            files.append(self.tank.source)
        outside = [Path(name).parent for name in files if not Path(name).is_relative_to(self.folder)]
        return PrivateFolders([Path(self.folder), Path(self.out), *outside])

    def stamp(self, file_stamps: Iterable[Any]) -> str:
        """Return a digest of the job and of the stamps of its input files."""
        return digest(asdict(self), list(file_stamps))

    def earlier_summary(self) -> RunSummary | None:
        """Return the summary from the last batch, if it is whole, is by this software, and has all its outputs."""
        try:
            summary = SUMMARY_JSON.validate_json(self.cache_path().read_bytes())
            if summary.excerpt and crc32(self.cache_path(".npy").read_bytes()) != summary.excerpt.crc:
                return None
        except (OSError, ValueError, TypeError, LookupError):  # It is only a cache, so the run is analysed again.
            return None
        is_complete = summary.failed or summary.rejected or all(path.is_file() for path in self.outputs)
        return summary if is_complete and summary.software == self.software else None

    def unchanged_summary(self, stamp_of: Callable[[Path], Any] = file_stamp) -> RunSummary | None:
        """Return the summary from the last batch, if the job is the same and none of its files has been touched."""
        summary = self.earlier_summary()
        if summary and summary.stamp == self.stamp(map(stamp_of, self.input_files(summary.further_files))):
            return summary
        return None

    def as_baseline(self, groups: ProbeGroups) -> "RunJob":
        """Return a job that analyses this empty-flume run with other upstream and downstream probes."""
        upstream, downstream = ([name for name, _ in positions] for positions in groups)
        settings = self.settings | {"upstream": upstream, "downstream": downstream}
        return replace(self, slug=f"{self.slug}~{digest(groups)[:8]}", settings=settings, only_a_baseline=True)


def _kept_parts(runs: Sequence[ListedRun], folder: Path) -> WithNotices[dict[str, tuple[str, ...]]]:
    """Return, by slug, the parts of its own set-up that a run file keeps although a tank file is named for it."""
    by_tank_file = defaultdict(list)
    for run in runs:
        if run.options.tank:
            by_tank_file[run.tank_named_in, run.options.tank].append(run)
    remedy = "In a campaign file, give each set-up a [[group]] with its own `tank`. Groups may name the same file."
    kept_by_slug = {}
    notices = []
    for (_, tank_file), sharing in by_tank_file.items():
        copies = {run.file: copy for run in sharing if (copy := recorded_tank(run.path))}
        if len(copies) < 2:
            continue
        run_files = [run for run in sharing if run.file in copies]
        overridden = [part for part in ("structure", "depth") if all(getattr(run.options, part) for run in run_files)]
        kept = varied_parts(read_tank(folder / tank_file), copies, remedy, overridden)
        kept_by_slug |= {run.slug: kept for run in run_files}
        if kept:
            message = (
                f"The runs were recorded with different set-ups, so each keeps its own {join_names(kept)}. "
                f"Everything else is from {Path(tank_file).name}. If a run was recorded with a wrong set-up, "
                "give it its own `tank` in a campaign file."
            )
            notices.append(Notice("own_tank", message))
    return kept_by_slug, notices


def make_jobs(runs: Sequence[ListedRun], campaign: Campaign, folder: Path, out: Path) -> WithNotices[list[RunJob]]:
    """Return a job for each run that is not rejected. Each tank file is read and checked here, once."""

    @cache
    def tank_text(path: Path) -> TankText:
        return TankText(read_tank(path).text, str(path))

    @cache
    def nearest_tank_file(start: Path) -> Path | None:
        """Look in the run's folder, then in those above it within the campaign, and then in the current folder."""
        subfolders = [each for each in (start, *start.parents) if each.is_relative_to(folder)]
        candidates = (each / DEFAULT_TANK_FILE for each in (*subfolders, folder, Path.cwd()))
        return next((path for path in candidates if path.is_file()), None)

    at_full_scale = {"scale": campaign.scale, "sea_density": campaign.sea_density} if campaign.scale else {}
    accepted = [run for run in runs if not run.rejected]
    kept_parts, notices = _kept_parts(accepted, folder)
    jobs = []
    for run in accepted:
        options = run.options
        if options.tank:
            tank_file = normalised(folder / options.tank)
        else:
            tank_file = nearest_tank_file(run.path if options.folders else run.path.parent)
        structure = options.structure
        job = RunJob(
            path=str(run.path),
            folder=str(folder),
            out=str(out),
            slug=run.slug,
            software=software_version(),
            tank=tank_text(tank_file) if tank_file else None,
            named_tank=bool(options.tank),
            structure=structure.model_dump() if isinstance(structure, Structure) else structure,
            depth=options.depth,
            rate=options.rate,
            calibration=options.calibration and tuple(str(normalised(folder / name)) for name in options.calibration),
            settings=at_full_scale | options.given_settings,
            reports=campaign.reports,
            waves=campaign.waves,
            labels=setup_labels(run.labels),
            kept_parts=kept_parts.get(run.slug, ()),
        )
        jobs.append(job)
    return jobs, notices
