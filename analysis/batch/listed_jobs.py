"""The runs of a campaign as a batch would find and analyse them, for work that writes no results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ...tank import Record, Tank
from ..campaign.campaign_file import Campaign
from ..campaign.run_list import ListedRun, list_runs
from ..pipeline import analyse
from ..results.depth_label import check_labelled_depth
from ..results.result import Result
from .jobs import RunJob, make_jobs
from .one_run import open_run, with_campaign_setup
from .results_folder import DEFAULT_RESULTS_FOLDER
from .whole_campaign import read_campaign


class ListedJobs(NamedTuple):
    """A campaign, and each of its runs with its job."""

    campaign: Campaign
    runs: list[tuple[ListedRun, RunJob]]


def list_jobs(path: Path, overrides: Mapping[str, Any], out: Path | None = None) -> ListedJobs:
    """Return the runs of a folder or a campaign file. Rejected runs have jobs too, since they may be accepted again.

    `out` is the folder of the results, which is not searched. By default it is the one in the campaign's folder.
    """
    campaign, folder = read_campaign(path, overrides)
    if out is None or folder.is_relative_to(out):
        out = folder / DEFAULT_RESULTS_FOLDER
    listings, _ = list_runs(campaign, folder, out, str(path))
    jobs, _ = make_jobs([replace(listing, rejected=None) for listing in listings], campaign, folder, out)
    return ListedJobs(campaign, list(zip(listings, jobs, strict=True)))


@dataclass(frozen=True)
class OpenRun:
    """A job's record, with the `tank` that the campaign and the labels give it."""

    job: RunJob
    record: Record
    tank: Tank
    unlabelled_depth: float

    @classmethod
    def of(cls, job: RunJob) -> Self:
        """Read the job's record."""
        record, tank = open_run(job)
        recorded_labels = dict(record.run.labels) if record.run else {}
        return cls(job, record, with_campaign_setup(tank, job, recorded_labels | job.labels), job.depth or tank.depth)

    def analyse(self, amended: Record | None = None) -> Result:
        """Return the result that a batch would give for the record, or for an `amended` copy of it."""
        result = analyse(amended or self.record, self.tank, calibration=self.job.calibration, **self.job.settings)
        check_labelled_depth(result, self.unlabelled_depth)
        return result
