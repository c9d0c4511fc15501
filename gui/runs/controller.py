"""The runs of the window's folder. They are listed, analysed, rejected and processed off the interface thread."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis import Batch, run_campaign
from ...analysis.batch.one_run import open_run
from ...analysis.batch.results_folder import DEFAULT_RESULTS_FOLDER
from ...analysis.live.daily_log import DayLog, DayRun, analyse_for, read_day
from ...analysis.live.run_folder import RunFolder
from ...plumbing import InputError
from ...tank import Record, read_record
from ...tank.storage.amending import reject, rejection_reason, undo_rejection
from ..jobs import JobQueue, describe_error
from ..places import tank_file_for
from ..session import Session

# The table is brought up to date after this long of analysing.
_STEP_SECONDS = 0.3


def _record_of(run: DayRun) -> Record:
    return open_run(run.job)[0] if run.job.tank else read_record(run.path)


def _accept(run: DayRun) -> None:
    if run.listing.rejected:
        raise InputError(f"{run.listing.file} is rejected in the campaign file or its test matrix. Accept it there.")
    record = _record_of(run)
    while rejection_reason(record):  # A list of tests and the operator may both have rejected it.
        undo_rejection(record)
        record = _record_of(run)


class RunsController(QObject):
    """Holds the `log` of the folder. `problem` says why its runs cannot be listed.

    The runs are analysed in short steps, so that a rejection never waits long.
    """

    changed = Signal()
    progressed = Signal(int, int)
    processed = Signal(object)

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session = session
        self._folder = folder
        self.log = DayLog()
        self.problem = ""
        self.file_jobs = JobQueue("day", self._on_error)
        self._campaign_jobs = JobQueue("campaign", self._on_error)
        self._listed_folder: Path | None = None
        self._is_updating = False
        self._needs_another_update = False
        self._should_stop_processing = False

    @property
    def folder(self) -> RunFolder:
        """The window's folder. Other programs' files get the same tank file as in Review."""
        path = self._folder().resolve()
        own_tank = Path(self._session.tank.source)
        chosen = tank_file_for(path, self._session.tank_files) or (own_tank if own_tank.is_file() else None)
        return RunFolder(path, chosen)

    @property
    def busy(self) -> bool:
        """Whether runs are being listed, analysed or changed."""
        return bool(self.file_jobs.pending)

    @property
    def processing(self) -> bool:
        """Whether the campaign is running."""
        return bool(self._campaign_jobs.pending)

    def _on_error(self, error: BaseException) -> None:
        self._session.report_error(error)
        self.update_runs()
        self.changed.emit()

    def update_runs(self) -> None:
        """List the runs again, and analyse those that are new or have changed."""
        self._needs_another_update = self._is_updating
        folder = self.folder
        if folder.path != self._listed_folder:  # No run of another folder may be shown meanwhile.
            self._listed_folder = folder.path
            self.log = DayLog()
            self.problem = ""
            self.changed.emit()
        if not self._is_updating:
            earlier = self.log
            self._next_step(lambda: read_day(folder, earlier))

    def _next_step(self, make_log: Callable[[], DayLog]) -> None:
        folder = self._listed_folder
        self._is_updating = True
        self.file_jobs.run(
            make_log,
            lambda log: self._on_step_done(folder, log, ""),
            lambda error: self._on_step_done(folder, DayLog(), describe_error(error)),
        )

    def _on_step_done(self, folder: Path | None, log: DayLog, problem: str) -> None:
        self._is_updating = False
        if folder == self._listed_folder:
            processed = self.log.processed if log.has_runs_of(self.log) else ()  # A batch may have ended meanwhile.
            self.log = replace(log, processed=processed)
            self.problem = problem
        if self._needs_another_update:
            self.update_runs()
        elif log.waiting:
            self._next_step(lambda: analyse_for(_STEP_SECONDS, log))
        self.changed.emit()

    def _change(self, change: Callable[[], object]) -> None:
        self.file_jobs.run(change, lambda _: self._session.records_changed.emit())
        self.changed.emit()

    def reject_runs(self, runs: Sequence[DayRun], reason: str) -> None:
        """Reject these runs, and store the reason with each."""
        self._change(lambda: [reject(_record_of(run), reason) for run in runs])

    def accept_runs(self, runs: Sequence[DayRun]) -> None:
        """Undo the rejection of these runs."""
        self._change(lambda: [_accept(run) for run in runs])

    def assign_tank_file(self, runs: Sequence[DayRun], tank_file: Path | None) -> None:
        """Give these runs a tank file of their own in the folder's campaign file, or with None take that back."""
        folder = self.folder
        self._change(lambda: folder.assign_tank_file([run.listing.file for run in runs], tank_file))

    def process(self, results_in: Path | None = None) -> None:
        """Run the folder as a campaign. The results go into its own subfolder, or into one of another folder."""
        if self.processing:
            return
        self._should_stop_processing = False
        folder = self.folder
        out = results_in / f"{folder.path.name}-results" if results_in else folder.path / DEFAULT_RESULTS_FOLDER
        self._campaign_jobs.run(
            lambda: run_campaign(folder.path, out, tank=folder.tank_for_all(), progress=self._report_progress),
            partial(self._on_processed, self.log),
        )
        self.changed.emit()

    def stop_processing(self) -> None:
        """Stop the campaign after the run that is under way."""
        self._should_stop_processing = True

    def _report_progress(self, done: int, total: int) -> None:
        if self._should_stop_processing:
            raise InputError("The processing was stopped. The results so far are kept for the next time.")
        self.progressed.emit(done, total)

    def _on_processed(self, log_at_start: DayLog, batch: Batch) -> None:
        if self.log.has_runs_of(log_at_start):
            self.log = replace(self.log, processed=batch.campaign_runs)
        self.changed.emit()
        self.processed.emit(batch)

    def close(self) -> None:
        """End the controller's threads. A rejection is written first."""
        self._should_stop_processing = True
        self.file_jobs.close()
        self._campaign_jobs.close()
