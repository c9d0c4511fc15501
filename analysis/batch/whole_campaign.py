"""Analysing a whole campaign. Only what has changed since the last batch is done again."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice, join_names, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import remove_file, write_file
from ...plumbing.system.parallel import available_cores
from ...plumbing.system.worker_processes import WorkerPool
from ...tank.storage.finishing import lock_run
from ..campaign.aggregation import BATCH_TABLES, Batch, aggregate
from ..campaign.baselines import regroupings_needed
from ..campaign.campaign_file import Campaign
from ..campaign.conditions import group_into_conditions
from ..campaign.discovery import CACHE_FOLDER, CAMPAIGN_JSON
from ..campaign.references import find_references
from ..campaign.report_inputs import ReportInputs, read_report_inputs
from ..campaign.run_list import ListedRun, list_runs
from ..campaign.run_summary import RunSummary
from ..campaign.runs import CampaignRun, make_campaign_run
from .jobs import RunJob, digest, file_stamp, make_jobs, software_version
from .results_folder import (
    DEFAULT_RESULTS_FOLDER,
    FIGURE_FORMATS,
    SUMMARY_FILES,
    CampaignIdentity,
    create_folder,
    default_folder,
    figure_files,
    remove_stale_files,
    take_folder,
)
from .workers import run_locally, run_on_cluster

Progress = Callable[[int, int], object]
# The summary needs these modules. They are slow to import, so that is done while the workers are busy.
_SUMMARY_MODULES = (".summary", "..report.figures.campaign", "matplotlib.backends.backend_svg", "jinja2")


def read_campaign(path: Path, overrides: Mapping[str, Any]) -> tuple[Campaign, Path]:
    """Return the campaign with the caller's overrides, and the folder that its paths are relative to."""
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or campaign file. Check the name.")
    if path.is_file() and path.suffix.lower() != ".toml":
        raise InputError(f"{path} is not a folder or a campaign file. To analyse one run, use `wavetank analyse`.")
    if (path / "campaign.toml").is_file():
        path /= "campaign.toml"
    campaign = Campaign.read(path) if path.is_file() else Campaign()
    folder = path.parent.resolve() if path.is_file() else path.resolve()
    campaign = campaign.with_overrides({"title": campaign.title or folder.name, **overrides})
    if campaign.scale and campaign.scale < 1:
        remedy = f"Give {1 / campaign.scale:.4g} for a model that is that much smaller."
        raise InputError(f"The scale is {campaign.scale:g}. {remedy}")
    return campaign, folder


@dataclass(frozen=True)
class _JobRunner:
    """Runs jobs on this computer or on a cluster, except those whose earlier result still holds."""

    workers: int
    scheduler: str | None
    progress: Progress
    pool: WorkerPool

    def run(self, jobs: Sequence[RunJob]) -> tuple[dict[str, RunSummary], set[str]]:
        """Return the summary of each run by its slug, and the slugs of the runs that were analysed."""
        stamp_of = cache(file_stamp)
        summaries = {job.slug: summary for job in jobs if (summary := job.unchanged_summary(stamp_of))}
        waiting = [job for job in jobs if job.slug not in summaries]
        if not waiting:
            return summaries, set()
        self.progress(0, len(waiting))
        if self.scheduler:
            outcomes = run_on_cluster(waiting, self.scheduler)
        else:
            outcomes = run_locally(waiting, self.workers, self.pool)
        analysed_slugs = set()
        with closing(outcomes):
            for done, (job, summary, analysed) in enumerate(outcomes, start=1):
                summaries[job.slug] = summary
                if analysed:
                    analysed_slugs.add(job.slug)
                self.progress(done, len(waiting))
                if done == 1:
                    for name in _SUMMARY_MODULES:
                        import_module(name, __package__)
        return summaries, analysed_slugs


def _as_runs(listings: Sequence[ListedRun], summaries: Mapping[str, RunSummary]) -> list[CampaignRun]:
    return [make_campaign_run(listing, summaries.get(listing.slug, RunSummary())) for listing in listings]


def _analyse_with_references(
    runs: Sequence[CampaignRun], jobs: Mapping[str, RunJob], runner: _JobRunner
) -> tuple[dict[str, RunJob], dict[str, RunSummary], set[str]]:
    """Analyse each run once more that has a reference run, or that had one in the last batch and has none now.

    Return the jobs and the summaries of those runs by their slugs, and the slugs of the ones that were analysed.
    """
    again = {}
    for run, references in find_references(runs).items():
        job = jobs[run.listing.slug]
        if references:
            again[job.slug] = replace(
                job, references=tuple((jobs[each.listing.slug], each.summary.key) for each in references)
            )
        elif job.paired_cache_path().exists():
            remove_file(job.cache_path())
            again[job.slug] = job
    return again, *runner.run(list(again.values()))


def _analyse_baselines(
    runs: Sequence[CampaignRun], jobs: Mapping[str, RunJob], campaign: Campaign, runner: _JobRunner
) -> None:
    """Analyse empty-flume runs once more, with the probe groups of the runs that they correct."""
    needed = regroupings_needed(group_into_conditions(runs, campaign.condition))
    baseline_jobs = [jobs[empty.listing.slug].as_baseline(groups) for empty, groups in needed]
    summaries, _ = runner.run(baseline_jobs)
    for (empty, groups), job in zip(needed, baseline_jobs, strict=True):
        empty.regrouped[groups] = summaries[job.slug]


def _overruled_tank_notices(tank: PathLike, listings: Sequence[ListedRun], campaign: Campaign) -> list[Notice]:
    """Warn if the campaign file gives some runs another tank file than the caller did."""
    files = [listing.file for listing in listings if listing.options.tank != campaign.tank]
    if not files:
        return []
    message = f"{Path(tank).name} is not used for {join_names(files)}, because the campaign file gives another there."
    return [Notice("own_tank", message)]


def _unused_tank_notices(runs: Sequence[CampaignRun]) -> list[Notice]:
    """Warn if the folder's tank file differs from the copies in the run files."""
    affected = [run for run in runs if run.summary.unused_tank]
    if not affected:
        return []
    files = join_names(run.listing.file for run in affected)
    message = (
        f"{files}: analysed with the copy of the tank file made during recording. "
        f"{affected[0].summary.unused_tank} differs from that copy. If the set-up has been changed since, this is "
        "right. Give that file with --tank only if it corrects a mistake in the copy."
    )
    return [Notice("own_tank", message)]


def _inputs_of_summary(run: CampaignRun) -> list[Any]:
    """Return all that the campaign's summary takes from one run."""
    listing = run.listing
    results = [(summary.key, summary.failed) for summary in (run.summary, *run.regrouped.values())]
    return [listing.file, listing.group, listing.rejected, run.labels, run.warnings, results]


def _update_summary(
    campaign: Campaign,
    inputs: ReportInputs,
    runs: Sequence[CampaignRun],
    jobs: Mapping[str, RunJob],
    notices: Sequence[Notice],
    out: Path,
    figure_format: str,
    pool: WorkerPool,
) -> dict[str, Any]:
    """Return the campaign's JSON document. The summary is written again if its inputs or its files have changed."""
    of_runs = [_inputs_of_summary(run) for run in runs]
    of_inputs = digest(software_version(), campaign.model_dump(), inputs, figure_format, notices, of_runs)
    state_file = out / CACHE_FOLDER / "state"

    def current_state() -> str:
        return digest(of_inputs, [file_stamp(out / name) for name in (*SUMMARY_FILES, *figure_files(out))])

    if state_file.is_file() and state_file.read_text() == current_state():
        return json.loads((out / CAMPAIGN_JSON).read_bytes())
    from .summary import write_summary  # A batch with nothing new to do need not import the reports.

    aggregated = aggregate(campaign, runs, inputs.scatter)
    remove_file(state_file)
    remove_stale_files(out, [jobs[run.listing.slug] for run in runs if run.has_result])
    document = write_summary(aggregated, inputs.logo, jobs, notices, out, figure_format, pool)
    write_file(state_file, current_state())
    return document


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
    scatter: PathLike | None = None,
    figure_format: str = "svg",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Batch:
    """Analyse every run of a campaign, and write the tables, the figures and the page.

    A run is analysed again only if its data, calibration or settings have changed since the last batch. The arguments
    from `tank` to `scatter` override the keys of the same names in the campaign file.

    Parameters
    ----------
    path : path
        A folder of runs, or a campaign file.
    out : path, optional
        The folder for the results. The default is `results`, or a folder named after the campaign if `results`
        belongs to another one.
    tank : path, optional
        The tank file. By default a run file uses its own copy, and any other file uses the nearest `tank.toml`.
    calibration : sequence of paths, optional
        Calibration files, or folders of them, to use for all runs.
    reports, waves : bool, optional
        Whether to write a report for each run, and a table of its individual waves.
    against : {"period", "kh"}, optional
        The horizontal axis of the figures.
    scale : float, optional
        N for a model of scale 1:N. The results are then also given at full scale.
    scatter : path, optional
        A site's scatter table, or the JSON of `wavetank site`. With a power matrix it gives the annual energy.
    figure_format : {"svg", "png", "pdf"}
        The format of the separate figure files.
    workers : int, optional
        The number of processes. The default is one for each processor core.
    scheduler : str, optional
        The address of a Dask scheduler whose workers analyse the runs.
    progress : callable, optional
        It is called with the number of runs that are done and the number that there are to do.

    Returns
    -------
    Batch
        The rows of the tables. A run that cannot be analysed has a row with the status `failed`.

    Raises
    ------
    InputError
        If the campaign as a whole cannot be analysed, or its results cannot be written.

    Examples
    --------
    This folder has one run, with waves of 40 mm in an empty flume.

    >>> (condition,) = run_campaign(".", "results", tank="tank.toml").conditions
    >>> condition["count"], round(condition["incident_height"], 3), round(condition["kt"], 2)
    (1, 0.04, 1.0)
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give one or more.")
    if against not in (None, "period", "kh") or figure_format not in FIGURE_FORMATS:
        raise InputError("Figures are plotted against period or kh, and saved as svg, png or pdf. Choose from these.")
    arguments = {
        "tank": tank and str(Path(tank).resolve()),
        "calibration": calibration and tuple(str(Path(file).resolve()) for file in calibration),
        "reports": reports,
        "waves": waves,
        "against": against,
        "scatter": scatter and str(Path(scatter).resolve()),
        "scale": None if scale is None else float(require_positive("scale", scale)),
    }
    overrides = {key: value for key, value in arguments.items() if value is not None}
    campaign, folder = read_campaign(Path(path), overrides)
    results = Path(DEFAULT_RESULTS_FOLDER if out is None else out).resolve()
    if folder.is_relative_to(results):
        raise InputError(f"{results} contains the campaign itself. Give a separate results folder with --out.")

    inputs = read_report_inputs(campaign, folder)
    listings, notices = list_runs(campaign, folder, results, str(path))
    planned_jobs, tank_notices = make_jobs(listings, campaign, folder, results)
    notices += tank_notices
    if tank:
        notices += _overruled_tank_notices(tank, listings, campaign)

    source = Path(path).resolve()
    identity = CampaignIdentity(
        source.parent if source.name == "campaign.toml" else source, campaign.title, planned_jobs
    )
    folder_notices = []
    if out is None:
        results, folder_notices = default_folder(identity)
    jobs = {job.slug: replace(job, out=str(results)) for job in planned_jobs}
    create_folder(results, folder)

    busy_message = f"{results} is being written by another batch. Wait, or stop that one."
    with lock_run(results / CACHE_FOLDER / "batch", busy_message), closing(WorkerPool()) as pool:
        folder_notices += take_folder(identity, results)
        runner = _JobRunner(workers or available_cores(), scheduler, progress, pool)
        summaries, analysed = runner.run(list(jobs.values()))
        paired_jobs, paired, analysed_again = _analyse_with_references(_as_runs(listings, summaries), jobs, runner)
        jobs |= paired_jobs
        runs = _as_runs(listings, summaries | paired)
        _analyse_baselines(runs, jobs, campaign, runner)
        notices += _unused_tank_notices(runs)
        document = _update_summary(campaign, inputs, runs, jobs, notices, results, figure_format, pool)
    tables = {name: document[name] for name in BATCH_TABLES}
    notices = [Notice(**notice) for notice in document["warnings"]]
    return Batch(
        results,
        len(analysed | analysed_again),
        (*notices, *folder_notices),
        **tables,
        campaign=campaign,
        campaign_runs=runs,
        scatter=inputs.scatter,
    )
