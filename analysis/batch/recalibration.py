"""Correcting the calibration of many runs, or undoing that, with each run's values before and after.

Every run is first analysed with and without the change, in memory. Only then is anything stored. So a mistake in the
request, or a stop during the long part of the work, changes no file.
"""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...calibration.applying import (
    ApplyCommand,
    Correction,
    describe_scaling,
    last_apply,
    plan_correction,
    plan_undo,
    recorded_sensors,
    sensor_scalings,
)
from ...calibration.factors import checked_factors
from ...calibration.selection import Calibrations, as_history, sensor_names
from ...plumbing import InputError, Notice, join_names, named_items
from ...plumbing.files.paths import PathLike, file_exists
from ...plumbing.system.parallel import available_cores
from ...plumbing.system.worker_processes import WorkerDiedError, WorkerPool
from ...tank import Record
from ...tank.io.opening import DEFAULT_TANK_FILE
from ...tank.io.reading import is_run_file
from ...tank.io.shared_tank import parse_tank_cached, recorded_tank
from ...tank.records.amendments import Amendment, amendments_path
from ...tank.setup.units import name_key
from ...tank.storage.amending import store_amendment, with_amendment
from ..campaign.campaign_file import Campaign, RunOptions
from ..campaign.run_list import ListedRun
from ..comparison.changes import (
    CORRECTED,
    FAILED,
    SKIPPED,
    UNCHANGED,
    UNDONE,
    Recalibration,
    RunChange,
    RunValues,
    values_of_result,
)
from .jobs import RunJob, digest, make_jobs
from .listed_jobs import OpenRun, list_jobs
from .one_run import open_run
from .results_folder import DEFAULT_RESULTS_FOLDER
from .whole_campaign import Progress
from .workers import as_they_finish

# So few runs are analysed sooner than a worker process starts.
_MAX_RUNS_WITHOUT_WORKERS = 4


class _Run(NamedTuple):
    """A run's `file` as it is shown, its job, and the path that the caller `named` for it."""

    file: str
    job: RunJob
    named: Path


@dataclass(frozen=True)
class _Plan:
    """What is to become of a run. `amendment` is not stored yet, and `recorded` names the sensors that the run has."""

    change: RunChange
    amendment: Amendment | None = None
    recorded: Collection[str] = ()
    warnings: Sequence[Notice] = ()


# Finding the runs


def _options(tank: PathLike | None, rate: float | None) -> dict[str, object]:
    """Return the caller's choices as keys of a campaign file."""
    options = {"tank": tank and str(Path(tank).resolve()), "rate": rate}
    return {key: value for key, value in options.items() if value is not None}


def _job_of_one_record(path: Path, options: Mapping[str, object]) -> RunJob:
    """Return the job of a record that is named by itself. As in `analyse`, the tank file here comes first."""
    path = path.absolute()
    folder = Path.cwd() if Path(DEFAULT_TANK_FILE).is_file() else path.parent
    listing = ListedRun(path, path.name, "", RunOptions.model_construct(None, **options))
    (job,), _ = make_jobs([replace(listing, path=folder / path.name)], Campaign(), folder, folder)
    return replace(job, path=str(path))


def _are_parts_of_one_run(jobs: Sequence[RunJob]) -> bool:
    """Return whether these are other programs' files that each have other probes, as when each probe has its own."""
    if len(jobs) < 2 or len({Path(job.path).parent for job in jobs}) > 1:
        return False
    seen: set[str] = set()
    for job in jobs:
        try:
            if is_run_file(job.path):
                return False
            names = set(recorded_sensors(*open_run(job)))
        except InputError:
            return False
        if not names or names & seen:
            return False
        seen |= names
    return True


def _runs_at(path: Path, options: Mapping[str, object]) -> list[_Run]:
    """Return the runs of a folder or a campaign file, as a batch finds them, or else the one record."""
    is_campaign = path.suffix.lower() == ".toml" or (path.is_dir() and not file_exists(amendments_path(path)))
    if is_campaign:
        runs = list_jobs(path, options, Path(DEFAULT_RESULTS_FOLDER).resolve()).runs
        if not (path.is_dir() and _are_parts_of_one_run([job for _, job in runs])):
            return [_Run(listing.file, job, path) for listing, job in runs]
    return [_Run(str(path), _job_of_one_record(path, options), path)]


def _find_runs(paths: Sequence[Path], only: Collection[Path] | None, options: Mapping[str, object]) -> list[_Run]:
    """Return each run once, however often it is named."""
    runs: dict[Path, _Run] = {}
    for path in paths:
        for run in _runs_at(path, options):
            file = os.path.normpath(path / run.file) if len(paths) > 1 and run.file != str(path) else run.file
            runs.setdefault(Path(run.job.path).resolve(), run._replace(file=file))
    chosen = [run for path, run in runs.items() if only is None or path in only]
    if not chosen:
        raise InputError("There is no run to correct. Name a record or a folder of runs.")
    return chosen


def _refuse_unknown_sensors(names: Collection[str], known: Sequence[str]) -> None:
    known = list(dict.fromkeys(known))
    unknown = [name for name in names if name_key(name) not in map(name_key, known)]
    if unknown and known:
        cause = f"No run has a probe or a recorded channel {join_names(unknown)}, so nothing was changed."
        raise InputError(f"{cause} Choose from {join_names(known, most=40)}.")


def _sensors_in_tank_files(runs: Sequence[_Run]) -> list[str]:
    """Return the names in the runs' tank files. No samples are read, so a misspelt name is refused at once."""
    names = []
    for _, job, _ in runs:
        own_copy = None if job.named_tank else recorded_tank(Path(job.path))
        if tank := own_copy or (job.tank and parse_tank_cached(*job.tank)):
            names += sensor_names(tank)
    return names


class RunsToCorrect(NamedTuple):
    """What a user can choose from: the `files` as they are shown, by their paths, and the names of the `sensors`."""

    files: dict[Path, str]
    sensors: list[str]


def runs_to_correct(path: Path, tank: Path | None) -> RunsToCorrect:
    """Return the runs that `recalibrate` would find at this path, and their probes and channels."""
    runs = _find_runs([path], None, _options(tank, None))
    files = {Path(run.job.path).resolve(): path.name if run.file == str(path) else run.file for run in runs}
    return RunsToCorrect(files, list(dict.fromkeys(_sensors_in_tank_files(runs))))


# Telling one command's changes from another's


def _last_applies(runs: Sequence[_Run]) -> dict[str, Amendment]:
    """Return the last apply that each run has, by the run's path."""
    applies = {}
    for run in runs:
        with suppress(InputError):  # The error is reported when the run is opened.
            if amendment := last_apply(Path(run.job.path)):
                applies[run.job.path] = amendment
    return applies


def _newest_command(applies: Collection[Amendment]) -> ApplyCommand | None:
    return max(map(ApplyCommand.of, applies), default=None)


def _applies_to_undo(runs: Sequence[_Run], scope: str) -> dict[str, Amendment]:
    """Return what the last command stored. Paths that were not corrected together each have a last command."""
    applies = _last_applies(runs)
    newest = _newest_command(applies.values())
    if not newest:
        return {}
    groups: dict[Path | None, dict[str, Amendment]] = {}
    for run in runs:
        if amendment := applies.get(run.job.path):
            groups.setdefault(None if newest.scope == scope else run.named, {})[run.job.path] = amendment
    to_undo = {}
    for group in groups.values():
        last = _newest_command(group.values())
        to_undo |= {path: amendment for path, amendment in group.items() if ApplyCommand.of(amendment) == last}
    return to_undo


# The work on one run


def _values(opened: OpenRun, record: Record) -> RunValues:
    """Return the values that a batch would give. A run that cannot be analysed can still be corrected."""
    try:
        result = opened.analyse(record)
        scalings, _ = sensor_scalings(record, opened.tank, opened.job.calibration)
    except InputError as error:
        return RunValues(problem=str(error))
    return values_of_result(result, [name for name, scaling in scalings.items() if scaling.stays_in_volts])


def _plan_correction(run: _Run, correction: Correction, command: ApplyCommand) -> _Plan:
    opened = OpenRun.of(run.job)
    record = opened.record
    recorded = list(recorded_sensors(record, opened.tank))
    planned = plan_correction(record, opened.tank, correction, command, run.job.calibration)
    if not planned:
        return _Plan(RunChange(run.file, SKIPPED, f"It has no {join_names(correction.factors)}."), None, recorded)
    before = _values(opened, record)
    if planned.changes_nothing:
        change = RunChange(run.file, UNCHANGED, sensors=planned.methods, before=before, after=before)
        return _Plan(change, None, recorded, planned.warnings)
    after = _values(opened, with_amendment(record, planned.amendment))
    change = RunChange(run.file, CORRECTED, sensors=planned.methods, before=before, after=after)
    return _Plan(change, planned.amendment, recorded, planned.warnings)


def _plan_undo(run: _Run, applied: Amendment) -> _Plan:
    amendment, names = plan_undo(applied, run.job.path)
    try:
        opened = OpenRun.of(run.job)
    except InputError as error:  # An apply can be taken back without a tank file.
        no_values = RunValues(problem=str(error))
        return _Plan(RunChange(run.file, UNDONE, before=no_values, after=no_values), amendment)
    record = opened.record
    undone = with_amendment(record, amendment)
    sensors = {}
    with suppress(InputError):  # Without the calibration a column may have no unit, which the values will say.
        sensors = describe_scaling(undone, opened.tank, names, run.job.calibration)
    before = _values(opened, record)
    after = _values(opened, undone)
    return _Plan(RunChange(run.file, UNDONE, sensors=sensors, before=before, after=after), amendment)


def _failure(run: _Run, reason: str) -> _Plan:
    return _Plan(RunChange(run.file, FAILED, reason))


def _guarded(run: _Run, make_plan: Callable[[_Run], _Plan]) -> _Plan:
    """Return the run's plan. A failure is returned and not raised, so that it costs no other run its correction."""
    try:
        return make_plan(run)
    except InputError as error:
        return _failure(run, str(error).replace(run.job.path, run.file))
    except OSError as error:
        return _failure(run, f"The file cannot be read ({error.strerror}). Check its name and its disk.")


def _stored(run: _Run, plan: _Plan) -> RunChange:
    if plan.amendment:
        try:
            store_amendment(Path(run.job.path), plan.amendment)
        except InputError as error:
            return RunChange(run.file, FAILED, str(error))
    return plan.change


# The work on all of them


def _make_plans(
    tasks: Sequence[tuple[_Run, Callable[[_Run], _Plan]]], workers: int, progress: Progress
) -> dict[str, _Plan]:
    """Return the plan of each run by its path. Many runs are shared among worker processes."""
    uses_workers = workers > 1 and len(tasks) > _MAX_RUNS_WITHOUT_WORKERS
    pool = WorkerPool()

    def plan_of(run: _Run, make_plan: Callable[[_Run], _Plan]) -> tuple[str, _Plan]:
        work = partial(_guarded, run, make_plan)
        try:
            return run.job.path, pool.call(work) if uses_workers else work()
        except WorkerDiedError as error:
            return run.job.path, _failure(run, f"{error} If memory ran out, use fewer --workers.")

    calls = [partial(plan_of, *task) for task in tasks]
    answers = as_they_finish(calls, workers, pool) if uses_workers else (call() for call in calls)
    plans = {}
    progress(0, len(calls))
    with closing(pool), closing(answers):
        for path, plan in answers:
            plans[path] = plan
            progress(len(plans), len(calls))
    return plans


def _plans_to_undo(runs: Sequence[_Run], scope: str, workers: int, progress: Progress) -> dict[str, _Plan]:
    applies = _applies_to_undo(runs, scope)
    if not applies:
        if len(runs) == 1:
            last_apply(Path(runs[0].job.path))  # If the file cannot be read, this says so.
        these = runs[0].file if len(runs) == 1 else "these runs"
        raise InputError(f"No calibration or factor has been applied to {these}, so there is none to undo.")
    plans = {run.job.path: _Plan(RunChange(run.file, SKIPPED, "The last apply did not change it.")) for run in runs}
    tasks = [(run, partial(_plan_undo, applied=applies[run.job.path])) for run in runs if run.job.path in applies]
    return plans | _make_plans(tasks, workers, progress)


def _plans_to_correct(
    runs: Sequence[_Run], correction: Correction, scope: str, workers: int, progress: Progress
) -> dict[str, _Plan]:
    if correction.factors:
        _refuse_unknown_sensors(correction.factors, _sensors_in_tank_files(runs))
    newest = _newest_command(_last_applies(runs).values())
    command = ApplyCommand.after(newest, scope, digest(correction.summary()))
    make_plan = partial(_plan_correction, correction=correction, command=command)
    plans = _make_plans([(run, make_plan) for run in runs], workers, progress)
    _refuse_unknown_sensors(correction.factors, [name for plan in plans.values() for name in plan.recorded])
    return plans


def recalibrate(
    runs: PathLike | Sequence[PathLike],
    calibration: Calibrations | None = None,
    *,
    factors: Mapping[str, float] | None = None,
    undo: bool = False,
    only: Collection[PathLike] | None = None,
    tank: PathLike | None = None,
    time: datetime | None = None,
    rate: float | None = None,
    workers: int | None = None,
    progress: Progress = lambda done, total: None,
) -> Recalibration:
    """Store a calibration or factors with runs that are already recorded, or undo that, and return what has changed.

    No sample is altered. A factor replaces any earlier factor of its sensor, so the same call twice does no harm.

    Parameters
    ----------
    runs : path or sequence of paths
        Records, folders of runs or campaign files. The runs of a folder are found as in `run_campaign`.
    calibration : Calibration, History, str, Path or a list of them, optional
        Calibrations, their files or their folder. If there are no `factors`, the default is each record's history.
    factors : dict, optional
        By the name of a probe or a channel, the number by which to multiply it: the true value over the value read.
    undo : bool
        Whether to take back the last correction. The runs that it did not change are left as they are.
    only : collection of paths, optional
        The runs of the folder to work on. The default is all of them.
    tank : path, optional
        The tank file. By default a run file uses its own copy, and any other file uses the nearest `tank.toml`.
    time : datetime, optional
        When other programs' files were recorded, for choosing their calibrations.
    rate : float, optional
        The sampling rate (Hz) of files that give none.
    workers : int, optional
        The number of processes. The default is one for each processor core.
    progress : callable, optional
        It is called with the number of runs that are analysed and the number that there are.

    Returns
    -------
    Recalibration
        Each run's values before and after. A run that cannot be read or written has the status `failed`.

    Raises
    ------
    InputError
        For a sensor that no run has, for an impossible factor, or if there is nothing to undo. No file is then changed.

    Examples
    --------
    The probes of this run give 40 mm, but the waves were 5 % higher.

    >>> (run,) = recalibrate(".", factors=dict.fromkeys("ABCDE", 1.05)).runs
    >>> round(run.before.values["incident_height"].value, 3), round(run.after.values["incident_height"].value, 3)
    (0.04, 0.042)
    >>> (run,) = recalibrate(".", undo=True).runs
    >>> round(run.after.values["incident_height"].value, 3)
    0.04
    """
    if undo and (factors or calibration is not None or time):
        raise InputError("An undo takes no calibration, factor or time. Undo first, and then apply the right one.")
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give one or more.")
    correction = Correction(
        calibration=None if calibration is None else as_history(calibration),
        factors=checked_factors(named_items("factors", factors or {})),
        time=time,
    )
    paths = [Path(path) for path in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    chosen = None if only is None else {Path(path).resolve() for path in only}
    found = _find_runs(paths, chosen, _options(tank, rate))
    scope = digest(sorted(path.resolve() for path in paths), sorted(chosen or ()))

    workers = workers or available_cores()
    if undo:
        plans = _plans_to_undo(found, scope, workers, progress)
    else:
        plans = _plans_to_correct(found, correction, scope, workers, progress)
    changes = tuple(_stored(run, plans[run.job.path]) for run in found)
    warnings = (notice for run in found for notice in plans[run.job.path].warnings)
    return Recalibration(changes, tuple(dict.fromkeys(warnings)))
