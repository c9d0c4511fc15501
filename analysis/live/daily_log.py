"""The runs in one folder at a glance. They are found and analysed as a batch would, but no result is written."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from ...plumbing import InputError, Notice
from ...plumbing.text_table import EMPTY_CELL, TextTable
from ...tank.io.reading import is_run_file
from ...tank.records.run_log import RunLog
from ...tank.storage.amending import rejection_reason
from ...tank.storage.run_file import read_run_header
from ..batch.jobs import RunJob, file_stamp
from ..batch.listed_jobs import OpenRun
from ..batch.one_run import samples_id
from ..campaign.campaign_file import Campaign
from ..campaign.run_list import ListedRun
from ..campaign.run_summary import RunSummary, summarise_result
from ..campaign.runs import CampaignRun, make_campaign_run
from ..report.tables.cells import measured_cell, tank_unit
from ..results.impossible import impossible_values
from ..results.notices import needs_review
from ..results.result import MEASURED
from ..signal.uncertainty import Measured
from .run_folder import RunFolder

SHOWN_VALUES = ("incident_height", "period", "kr", "kt")
# The table has room for this much of a warning.
_MAX_WARNING_CHARACTERS = 70


@dataclass(frozen=True)
class DayRun:
    """One run of the folder. `stamps` are those of the files that its values depend on.

    `log` is that of a run file. `analysed` is None while the run waits for its analysis.
    """

    listing: ListedRun
    job: RunJob = field(repr=False)
    stamps: Mapping[Path, Any] = field(repr=False)
    log: RunLog | None = field(default=None, repr=False)
    analysed: CampaignRun | None = field(default=None, repr=False)

    @property
    def path(self) -> Path:
        """Its file."""
        return self.listing.path

    @property
    def started(self) -> datetime | None:
        """When it was recorded, if its file says so."""
        return self.log.started if self.log else None

    @property
    def simulated(self) -> bool:
        """Whether its waves were computed."""
        return bool((self.log and self.log.simulated) or (self.analysed and self.analysed.summary.simulated))

    @property
    def labels(self) -> dict[str, str]:
        """The labels that it was recorded with, and those that the campaign gives it."""
        return {**(self.log.labels if self.log else {}), **self.listing.labels}

    @property
    def values(self) -> Mapping[str, Measured]:
        """Its values by their names."""
        return self.analysed.values if self.analysed else {}

    @property
    def warnings(self) -> list[Notice]:
        """The warnings that call for a second look."""
        return [warning for warning in self.analysed.warnings if needs_review(warning.code)] if self.analysed else []

    @property
    def impossible(self) -> dict[str, str]:
        """A few words on each value that cannot be true, by its name."""
        return impossible_values(self.values, self.warnings)

    @property
    def rejected(self) -> str | None:
        """The reason why it is rejected, in its own file or in the campaign's."""
        return (self.analysed.listing if self.analysed else self.listing).rejected

    @property
    def problem(self) -> str:
        """Why it has no result."""
        return (self.analysed and self.analysed.summary.failed) or ""

    @property
    def tank_file(self) -> str:
        """The name of the tank file that it is analysed with. It is empty for a run file's own copy."""
        uses_own_copy = self.log and not self.job.named_tank
        return Path(self.job.tank.source).name if self.job.tank and not uses_own_copy else ""


@dataclass(frozen=True)
class DayLog:
    """The `runs` of a folder in the order of recording, or else of their names, with the folder's `campaign`.

    `processed` are the same runs as a batch gave them, with their reference runs, until any of them changes.
    """

    campaign: Campaign = field(default_factory=Campaign)
    runs: Sequence[DayRun] = ()
    processed: Sequence[CampaignRun] = ()

    @property
    def waiting(self) -> list[DayRun]:
        """The runs that are not analysed yet."""
        return [run for run in self.runs if not run.analysed]

    def has_runs_of(self, other: "DayLog") -> bool:
        """Return whether both logs have the same campaign, and the same files in the same state."""
        ours, theirs = ([(run.listing, run.job, run.stamps) for run in log.runs] for log in (self, other))
        return self.campaign == other.campaign and ours == theirs


def _listed_run(listing: ListedRun, job: RunJob, known: DayRun | None) -> DayRun:
    """Return the `known` run if nothing that it depends on has changed, and otherwise one that waits for analysis."""
    is_same_job = known and (known.listing, known.job) == (listing, job)
    if known and is_same_job and all(file_stamp(path) == stamp for path, stamp in known.stamps.items()):
        return known
    log = None
    with suppress(InputError):  # The error is reported when the run is analysed.
        log = read_run_header(listing.path).log if is_run_file(listing.path) else None
    files = job.input_files([log.calibrations] if log and log.calibrations else [])
    return DayRun(listing, job, {path: file_stamp(path) for path in files}, log)


def read_day(folder: RunFolder, earlier: DayLog) -> DayLog:
    """List the folder's finished runs. Those that have not changed since the `earlier` log keep their values."""
    known = {run.path: run for run in earlier.runs}
    campaign, jobs = folder.list_jobs()
    runs = [_listed_run(listing, job, known.get(listing.path)) for listing, job in jobs if listing.path.exists()]
    runs.sort(key=lambda run: (run.started.timestamp() if run.started else inf, run.path))
    return DayLog(campaign, runs)


def _summary_of(job: RunJob) -> RunSummary:
    """Return the summary from the last batch if it still holds. A rejected run is analysed, to show its values."""
    stored = job.unchanged_summary()
    if stored and not (stored.rejected or stored.failed):
        return stored
    rejected = None
    try:
        opened = OpenRun.of(job)
        rejected = rejection_reason(opened.record)
        summary = summarise_result(opened.analyse())
        return replace(
            summary, rejected=rejected, samples_id=samples_id(opened.record), is_run_file=bool(opened.record.run)
        )
    except InputError as error:
        return RunSummary(failed=str(error), rejected=rejected)
    except Exception as error:  # One run must not cost the table its other runs.
        return RunSummary(failed=f"wavetank failed with {error!r}. Please report this.", rejected=rejected)


def analyse_day_run(run: DayRun) -> DayRun:
    """Return the run with its values. A file that cannot be analysed gives a run with a `problem`."""
    return replace(run, analysed=make_campaign_run(run.listing, _summary_of(run.job)))


def analyse_for(seconds: float, log: DayLog) -> DayLog:
    """Return the log after about this long of analysing, and at least one run.

    At the tank the newest run matters most, so it comes first. Other programs' files are taken from the top.
    """
    deadline = monotonic() + seconds
    recorded = [run for run in log.waiting if run.started]
    others = [run for run in log.waiting if not run.started]
    analysed = {}
    for run in [*reversed(recorded), *others]:
        analysed[run.path] = analyse_day_run(run)
        if monotonic() > deadline:
            break
    return replace(log, runs=[analysed.get(run.path, run) for run in log.runs])


def _state(run: DayRun) -> str:
    if run.rejected:
        return "rejected"
    if not run.analysed:
        return "waiting"
    if run.impossible:
        return "impossible"
    return "no result" if run.problem else ""


def _warnings_cell(run: DayRun) -> str:
    """Return the start of the run's first warning, and how many more it has."""
    messages = [run.problem] if run.problem else []
    messages += [warning.message for warning in run.warnings]
    if not messages:
        return ""
    sentence = run.job.private_folders().hide(messages[0]).split(". ")[0].removesuffix(".") + "."
    if len(sentence) > _MAX_WARNING_CHARACTERS:
        sentence = sentence[:_MAX_WARNING_CHARACTERS].rsplit(" ", 1)[0] + "…"
    return f"{sentence} (and {len(messages) - 1} more)" if messages[1:] else sentence


def day_table(runs: Sequence[DayRun]) -> TextTable:
    """Return a row for each run. The labels `test` and `repeat` are left out, because the file's name has them."""
    columns = {
        "Run": [run.listing.file for run in runs],
        "Time": [run.started.strftime("%d %b %H:%M") if run.started else EMPTY_CELL for run in runs],
        "State": [_state(run) for run in runs],
    }
    for name in SHOWN_VALUES:
        unit = tank_unit(name)
        cells = [measured_cell(run.values.get(name), unit.factor, EMPTY_CELL) for run in runs]
        columns[unit.heading(MEASURED[name].label, ", ")] = cells
    columns["Labels"] = [
        ", ".join(f"{key}={value}" for key, value in run.labels.items() if key not in ("test", "repeat"))
        for run in runs
    ]
    if any(run.tank_file for run in runs):
        columns["Tank file"] = [run.tank_file for run in runs]
    columns["Warnings"] = [_warnings_cell(run) for run in runs]
    return TextTable("Runs", tuple(columns), list(zip(*columns.values(), strict=True)), words=len(columns))
