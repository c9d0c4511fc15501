"""A whole campaign, doing only what has changed since the last time."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice, join_names, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import remove_file, write_error, write_file
from ...plumbing.json_documents import NOT_IN_JSON
from ...plumbing.notebook import make_data_frame, select_table
from ...plumbing.system.parallel import available_cores
from ...tank.storage.finishing import lock_run
from ..campaign.baselines import baseline_jobs
from ..campaign.campaign_file import Campaign
from ..campaign.conditions import conditions_of
from ..campaign.discovery import CAMPAIGN_JSON, FIGURE_FILES, FIGURE_FORMATS, OUTPUTS, OWN_FOLDER, records_inside
from ..campaign.rows import described
from ..campaign.run_list import jobs_of, list_runs
from ..campaign.run_summary import Entry
from ..campaign.runs import FAILED, REJECTED, Run, run_of
from . import workers as crews
from .jobs import Job, digest, signs_of, software
from .results_folder import USUAL_OUT, Owner, take_folder, usual_folder

Progress = Callable[[int, int], object]
_EntriesOf = Callable[[Sequence[Job]], tuple[dict[str, Entry], int]]
_TABLES = ("runs", "conditions", "models", "responses")
# These are slow to import, and that is done while the workers are busy.
_FOR_THE_SUMMARY = (".summary", "..report.figures.campaign", "matplotlib.backends.backend_svg", "jinja2")


@dataclass(frozen=True)
class Batch:
    """The rows of a campaign's tables. `analysed` counts the runs that had to be done this time."""

    out: Path
    analysed: int
    warnings: tuple[Notice, ...]
    runs: list[dict[str, Any]] = field(repr=False)
    conditions: list[dict[str, Any]] = field(repr=False)
    models: list[dict[str, Any]] = field(repr=False)
    responses: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _drawings: Callable[[], Mapping[str, Any]] = field(default=dict, repr=False, compare=False, metadata=NOT_IN_JSON)

    def to_pandas(self, table: str = "runs") -> Any:
        """A data frame of the `runs`, `conditions`, `models` or `responses`. `attrs["units"]` has their units."""
        rows = select_table({name: getattr(self, name) for name in _TABLES}, table)
        units = {name: about[0] for name in (rows[0] if rows else ()) if (about := described(name))}
        return make_data_frame(rows, units)

    def _repr_html_(self) -> str:
        from ..report.tables.campaign import batch_html

        return batch_html(self.runs, self.conditions, self.warnings)


def _campaign(path: Path, changes: Mapping[str, Any]) -> tuple[Campaign, Path]:
    """With the caller's choices over the file's; and the folder that its paths are taken from."""
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or campaign file. Check the name.")
    if path.is_file() and path.suffix.lower() != ".toml":
        raise InputError(f"{path} is not a folder or a campaign file. To analyse one run, use `wavetank analyse`.")
    if (path / "campaign.toml").is_file():
        path /= "campaign.toml"
    campaign, folder = (Campaign.read(path), path.parent.resolve()) if path.is_file() else (Campaign(), path.resolve())
    if "calibration" in changes:
        everywhere = {"calibration": changes["calibration"]}
        groups = tuple(group.model_copy(update=everywhere) for group in campaign.group)
        runs = {name: own.model_copy(update=everywhere) for name, own in campaign.run.items()}
        changes = {**changes, "group": groups, "run": runs}
    return campaign.model_copy(update={"title": campaign.title or folder.name, **changes}), folder


def _prepare(out: Path, folder: Path) -> None:
    """A folder of results is never searched for runs, so one that has some must not become one."""
    taken = [name for name in (*OUTPUTS, "runs", "figures") if (out / name).exists()]
    if taken and not (out / OWN_FOLDER).is_dir():
        raise InputError(f"{out} contains {taken[0]}, which no batch wrote. Give another folder with --out.")
    if folder in out.parents and (held := records_inside(out)):
        raise InputError(f"{out} contains {held[0].name}, which may be a run. Give a new results folder with --out.")
    try:
        (out / OWN_FOLDER / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(out, error) from None


def _entries(
    jobs: Sequence[Job], workers: int | None, scheduler: str | None, progress: Progress, crew: crews.Crew
) -> tuple[dict[str, Entry], int]:
    """By slug; and how many runs were analysed."""
    signs, entries, analysed = cache(signs_of), {}, 0
    for job in jobs:
        if entry := job.unchanged(signs):
            entries[job.slug] = entry
    if waiting := [job for job in jobs if job.slug not in entries]:
        progress(0, len(waiting))
        outcomes = (
            crews.on_cluster(waiting, scheduler)
            if scheduler
            else crews.here(waiting, workers or available_cores(), crew)
        )
        with closing(outcomes):
            for done, (job, entry, anew) in enumerate(outcomes, start=1):
                entries[job.slug], analysed = entry, analysed + anew
                progress(done, len(waiting))
                for name in _FOR_THE_SUMMARY if done == 1 else ():
                    import_module(name, __package__)
    return entries, analysed


def _analyse_baselines(
    runs: Sequence[Run], jobs: Mapping[str, Job], chosen: tuple[str, ...] | None, entries_of: _EntriesOf
) -> None:
    """Analyse empty-flume runs once more, with the probe groups of the runs that they correct."""
    wanted = baseline_jobs(conditions_of(runs, chosen), jobs)
    entries, _ = entries_of(list(wanted.values()))
    for (empty, groups), job in wanted.items():
        empty.regrouped[groups] = entries[job.slug]


def _unused_tank_notices(runs: Sequence[Run]) -> list[Notice]:
    if not (own := [run for run in runs if run.entry.unused_tank]):
        return []
    message = (
        f"{join_names(run.listed.file for run in own)}: analysed with the copy of the tank file made during recording. "
        f"{own[0].entry.unused_tank} differs from that copy. If the set-up has been changed since, this is right. "
        "Give that file with --tank only if it corrects a mistake in the copy."
    )
    return [Notice("own_tank", message)]


def _clear_stale(out: Path, good: Mapping[str, Job]) -> None:
    """Figures, and the files of runs that have since failed, been rejected or gone: only what a batch wrote."""
    listing = out / OWN_FOLDER / "written.json"
    written = {path.relative_to(out).as_posix() for job in good.values() for path in job.outputs}
    for name in set(json.loads(listing.read_bytes()) if listing.exists() else ()) - written:
        remove_file(out / "runs" / Path(name).name)
    for name in FIGURE_FILES:
        remove_file(out / name)
    write_file(listing, json.dumps(sorted(written)))


def _summed_up(
    runs: Sequence[Run],
    jobs: Mapping[str, Job],
    campaign: Campaign,
    notices: Sequence[Notice],
    out: Path,
    format: str,
    crew: crews.Crew,
) -> dict[str, Any]:
    """The campaign's document. Tables and figures are written again if they, or anything in them, have changed."""
    about = [
        (r.listed.file, r.listed.group, r.labels, r.listed.rejected, r.warnings, r.entry.key, r.entry.failed)
        for r in runs
    ]
    about += [(entry.key, entry.failed) for run in runs for entry in run.regrouped.values()]
    inputs, last = digest(software(), campaign.model_dump(), format, notices, about), out / OWN_FOLDER / "state"

    def state() -> str:
        return digest(inputs, [signs_of(out / name) for name in (*OUTPUTS, *FIGURE_FILES)])

    if last.is_file() and last.read_text() == state():
        return json.loads((out / CAMPAIGN_JSON).read_bytes())
    from .summary import write_summary  # which a rerun with nothing new need not load

    remove_file(last)
    _clear_stale(out, {run.listed.slug: jobs[run.listed.slug] for run in runs if run.status not in (FAILED, REJECTED)})
    document = write_summary(runs, jobs, campaign, notices, out, format, crew)
    write_file(last, state())
    return document


def _drawings(document: Mapping[str, Any], runs: Sequence[Run], labels: tuple[str, ...] | None) -> Mapping[str, Any]:
    from .summary import drawings_again

    return drawings_again(document, runs, labels)


def run_campaign(
    path: PathLike,
    out: PathLike | None = None,
    *,
    tank: PathLike | None = None,
    calibration: Sequence[PathLike] | None = None,
    reports: bool | None = None,
    waves: bool | None = None,
    against: str | None = None,
    scale: float | None = None,
    figure_format: str = "svg",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Batch:
    """Analyse every run of a folder or a campaign file, and write the tables and the page into the folder `out`.

    By default, `out` is `results`, or a folder of this campaign's own if that has the results of another.
    `tank`, `calibration`, `reports`, `waves`, `against` and `scale` take the place of the campaign file's own.
    `workers` is the number of processes, by default one a core; `scheduler` is the address of a Dask cluster to use
    instead. A run that cannot be analysed is a row with the status `failed`; InputError is raised only for the campaign
    as a whole.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give one or more.")
    if against not in (None, "period", "kh") or figure_format not in FIGURE_FORMATS:
        raise InputError("Figures are plotted against period or kh, and saved as svg, png or pdf. Choose from these.")
    files = {
        "tank": tank and str(Path(tank).resolve()),
        "calibration": calibration and tuple(str(Path(c).resolve()) for c in calibration),
    }
    given = files | {"reports": reports, "waves": waves, "against": against}
    given["scale"] = None if scale is None else float(require_positive("scale", scale))
    campaign, folder = _campaign(Path(path), {key: value for key, value in given.items() if value is not None})
    if campaign.scale and campaign.scale < 1:
        raise InputError(
            f"The scale is {campaign.scale:g}. Give {1 / campaign.scale:.4g} for a model that is that much smaller."
        )
    results = Path(USUAL_OUT if out is None else out).resolve()
    if results in (folder, *folder.parents):
        raise InputError(f"{results} contains the campaign itself. Give a separate results folder with --out.")
    runs_listed, notices = list_runs(campaign, folder, results, str(path))
    planned, on_tanks = jobs_of(runs_listed, campaign, folder, results, software())
    notices += on_tanks
    if tank and (kept := [run.file for run in runs_listed if run.choices.tank != campaign.tank]):
        message = (
            f"{Path(tank).name} is not used for {join_names(kept)}, because the campaign file gives another there."
        )
        notices.append(Notice("own_tank", message))
    source = Path(path).resolve()
    owner = Owner(source.parent if source.name == "campaign.toml" else source, campaign.title, planned)
    on_folder = []
    if out is None:
        results, on_folder = usual_folder(owner)
    jobs = {job.slug: replace(job, out=str(results)) for job in planned}
    _prepare(results, folder)
    busy = f"{results} is being written by another batch. Wait, or stop that one."
    with lock_run(results / OWN_FOLDER / "batch", busy), closing(crews.Crew()) as crew:
        on_folder += take_folder(owner, results)
        entries_of = partial(_entries, workers=workers, scheduler=scheduler, progress=progress, crew=crew)
        entries, analysed = entries_of(list(jobs.values()))
        runs = [run_of(each, entries.get(each.slug, Entry())) for each in runs_listed]
        _analyse_baselines(runs, jobs, campaign.condition, entries_of)
        notices += _unused_tank_notices(runs)
        document = _summed_up(runs, jobs, campaign, notices, results, figure_format, crew)
    drawings = partial(_drawings, document, runs, campaign.condition)
    tables = {name: document[name] for name in _TABLES}
    return Batch(results, analysed, (*notices, *on_folder), **tables, _drawings=drawings)
