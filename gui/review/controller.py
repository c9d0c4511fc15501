"""A record that is open for review. It is read, analysed and amended off the interface thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ...analysis import Result, analyse, write_report
from ...analysis.batch.listed_jobs import OpenRun
from ...analysis.live.run_folder import RunFolder
from ...analysis.probes.traces import Trace
from ...analysis.quality.overruling import Overruling, overrule, undo_overruling
from ...analysis.report.faults import predicted_traces
from ...analysis.user_windows import Windows, store_windows, stored_windows, with_windows
from ...calibration.levels import convert_record
from ...plumbing import InputError
from ...plumbing.files.paths import may_be_record
from ...plumbing.system.parallel import MIN_PARALLEL_SAMPLES, report_progress_to
from ...tank import Record, Tank, read_tank
from ...tank.io.lists_of_tests import is_list_of_tests
from ...tank.io.opening import open_record
from ...tank.io.reading import is_run_file
from ..jobs import JobQueue, describe_error
from ..places import tank_file_for
from ..session import Session
from .rates import AllRatesDecimator


@dataclass(frozen=True)
class ReviewedRecord:
    """A record with its tank. `decimator` draws it, and has it in metres as far as it is calibrated.

    `tank_file` is None for a run file's own copy. A run that a campaign file lists is analysed as that says, and is
    then also open `in_campaign`. `beside` are all the records in its folder.
    """

    path: Path
    record: Record
    tank: Tank
    decimator: AllRatesDecimator
    tank_file: Path | None = None
    in_campaign: OpenRun | None = None
    beside: Sequence[Path] = ()

    def analyse(self, amended: Record) -> Result:
        """Return the result for an amended copy of the record."""
        if self.in_campaign:
            return self.in_campaign.analyse(amended)
        return analyse(amended, self.tank if self.tank_file else None)  # A run's labels may amend its own tank.


def _records_beside(path: Path) -> list[Path]:
    files = (file for file in path.absolute().parent.iterdir() if file.is_file() and may_be_record(file))
    return sorted(file.resolve() for file in files if file.suffix != ".journal" and not is_list_of_tests(file))


class ReviewController(QObject):
    """Holds the record under review and its result.

    `windows` are the analysis windows that were set by hand. While the controller is `busy`, `result` may still be
    that of earlier windows. `problem` says why there is no result. `predicted` has what each faulty probe should have
    read. `tank_file` is used in place of each record's own tank, if the operator has chosen one.
    `order` has the runs to step through, if they are not simply those of the record's folder.
    """

    record_opened = Signal()
    changed = Signal()
    progressed = Signal(str)

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._folder = folder
        self._session_tank = session.tank
        self._requested: Path | None = None
        self.order: Sequence[Path] = ()
        self._session = session
        # Files have a thread of their own, so that two amendments never meet and neither holds up the results.
        self.file_jobs = JobQueue("files", self._on_error)
        self._analysis_jobs = JobQueue("analysis", self._on_error)
        self._needs_another_analysis = False
        self.opened: ReviewedRecord | None = None
        self.result: Result | None = None
        self.predicted: dict[str, Trace] = {}
        self.windows: Windows | None = None
        self.tank_file: Path | None = None
        self.problem = ""
        session.records_changed.connect(self.reopen)
        session.changed.connect(self._on_session_changed)

    @property
    def busy(self) -> bool:
        """Whether anything is being read, analysed or written."""
        return bool(self.file_jobs.pending or self._analysis_jobs.pending)

    def _on_error(self, error: BaseException) -> None:
        self._session.report_error(error)
        self.changed.emit()

    def _report_progress(self, task: str, done: int, total: int) -> None:
        self.progressed.emit(f"{task}: {done} of {total}")

    def _on_session_changed(self) -> None:
        """Follow a set-up that has been saved. A run file keeps its own copy, unless another was chosen for it."""
        has_new_tank = self._session.tank is not self._session_tank
        self._session_tank = self._session.tank
        opened = self.opened
        if has_new_tank and opened and opened.tank_file and Path(self._session.tank.source).is_file():
            self.reopen()

    def _tank_file_for(self, path: Path, folder: Path) -> Path | None:
        """Return the tank file for a record, or None for a run file's own copy.

        Another program's file takes the nearest tank file up to the window's `folder`, or else the window's own.
        """
        if self.tank_file:
            return self.tank_file
        if is_run_file(path):
            return None
        above = [parent for parent in path.resolve().parents if parent.is_relative_to(folder)]
        for parent in (path.parent, *above):
            if nearest := tank_file_for(parent, self._session.tank_files):
                return nearest
        if not Path(self._session.tank.source).is_file():
            raise InputError(f"{path} needs a tank file. Put a tank.toml in its folder, or save one in the Set-up tab.")
        return Path(self._session.tank.source)

    def run_folder(self, path: Path) -> RunFolder:
        """Return a folder with the tank file that has been chosen for it."""
        return RunFolder(path, tank_file_for(path, self._session.tank_files))

    def _open_in_campaign(self, path: Path, folder: Path) -> OpenRun | None:
        """Return the record as the campaign file of its folder has it, unless another tank file has been chosen."""
        home = folder if path.resolve().is_relative_to(folder) else path.resolve().parent
        try:
            job = None if self.tank_file else self.run_folder(home).job_of(path)
        except InputError:
            if is_run_file(path):  # A mistake in the campaign file must not hide the run that was just recorded.
                return None
            raise
        return OpenRun.of(job) if job and (job.tank or is_run_file(path)) else None

    def _read(self, path: Path, folder: Path) -> ReviewedRecord:
        in_campaign = self._open_in_campaign(path, folder)
        if in_campaign:
            record = in_campaign.record
            tank = in_campaign.tank
            tank_file = Path(tank.source) if Path(tank.source).is_file() else None
        else:
            tank_file = self._tank_file_for(path, folder)
            record, tank = open_record(path, tank_file, None)
        is_long = sum(part.values.size for part in record.parts) > MIN_PARALLEL_SAMPLES
        precision = np.float32 if is_long else float  # A long record's copy then takes half the room.
        in_metres = convert_record(record, tank, in_campaign and in_campaign.job.calibration, precision)
        decimator = AllRatesDecimator(in_metres)
        return ReviewedRecord(path, record, tank, decimator, tank_file, in_campaign, _records_beside(path))

    def open(self, path: Path) -> None:
        """Read and analyse a record."""
        folder = self._folder().resolve()
        self._requested = path

        def read() -> ReviewedRecord:
            with report_progress_to(self._report_progress):
                return self._read(path, folder)

        self.file_jobs.run(read, self._on_opened)
        self.changed.emit()

    def reopen(self) -> None:
        """Read the record again, since its file, its calibration or its tank has changed."""
        if self.opened:
            self.open(self._requested if self._requested and self.file_jobs.pending else self.opened.path)

    def neighbour(self, step: int) -> Path | None:
        """Return the next run for a step of 1, and the previous one for -1. One that could not be read is passed."""
        if not (self.opened and self._requested):
            return None
        here = self._requested.resolve()
        runs = self.order if here in self.order else self.opened.beside
        index = runs.index(here) + step if here in runs else -1
        return runs[index] if 0 <= index < len(runs) else None

    def step(self, step: int) -> None:
        """Open the next run or the previous one."""
        if path := self.neighbour(step):
            self.open(path)

    def _on_opened(self, opened: ReviewedRecord) -> None:
        self.opened = opened
        self.result = None
        self.problem = ""
        self.windows = stored_windows(opened.record)
        self.record_opened.emit()
        self._analyse()

    def forget(self) -> None:
        """Close the record, and give up any tank file that was chosen for it."""
        self.opened = None
        self.result = None
        self.predicted = {}
        self.windows = None
        self.tank_file = None
        self.problem = ""
        self.record_opened.emit()
        self.changed.emit()

    def use_tank(self, path: Path | None) -> None:
        """Analyse this record and the next with another tank file, or with None as usual. Nothing is written."""
        opened = self.opened

        def try_tank() -> None:
            """Raise an error for a file that does not fit, so that the choice stays as it was."""
            if path and opened:
                open_record(opened.path, path, None)
            elif path:
                read_tank(path)

        def use(_: None) -> None:
            self.tank_file = path
            if opened:
                self.open(opened.path)
            else:
                self.changed.emit()

        self.file_jobs.run(try_tank, use)

    def _analyse(self) -> None:
        """Analyse the record. All the requests that come while an analysis is under way are answered by one more."""
        self._needs_another_analysis = bool(self._analysis_jobs.pending)
        opened = self.opened
        if opened and not self._needs_another_analysis:
            # This is the record as it will be once the windows are saved, so a report says what `analyse` would.
            record = with_windows(opened.record, self.windows)
            self._analysis_jobs.run(
                lambda: self._result_of(opened, record),
                lambda analysis: self._on_analysed(opened, *analysis),
                lambda error: self._on_analysed(opened, None, {}, problem=describe_error(error)),
            )
        self.changed.emit()

    def _result_of(self, opened: ReviewedRecord, record: Record) -> tuple[Result, dict[str, Trace]]:
        with report_progress_to(self._report_progress):
            result = opened.analyse(record)
        return result, predicted_traces(result)

    def _on_analysed(
        self, opened: ReviewedRecord, result: Result | None, predicted: dict[str, Trace], problem: str = ""
    ) -> None:
        if opened is self.opened:
            self.result = result
            self.predicted = predicted
            self.problem = problem
        if self._needs_another_analysis:
            self._analyse()
        else:
            self.changed.emit()

    def set_windows(self, windows: Windows | None, *, save: bool) -> None:
        """Analyse in these windows, or with None in automatic ones. To `save` them writes them to the record."""
        opened = self.opened
        if not opened:
            return
        self.windows = windows
        if save:
            self.file_jobs.run(lambda: store_windows(opened.record, windows), lambda _: self.changed.emit())
        self._analyse()

    def overrule(self, overruling: Overruling) -> None:
        """Store a verdict on a probe with the record, and analyse it again."""
        self._amend(lambda record: overrule(record, overruling))

    def take_back(self, overruling: Overruling) -> None:
        """Take back a verdict, and analyse the record again."""
        self._amend(lambda record: undo_overruling(record, overruling))

    def _amend(self, amend: Callable[[Record], None]) -> None:
        """Amend the record as its file is now, which may have more amendments than when it was opened."""
        if opened := self.opened:
            folder = self._folder().resolve()
            self.file_jobs.run(lambda: amend(self._read(opened.path, folder).record), lambda _: self.reopen())
            self.changed.emit()

    def save_report(self, path: Path) -> None:
        """Write the report on the result that is shown."""
        if result := self.result:
            self.file_jobs.run(lambda: write_report(result, path), self._on_report_saved)
            self.changed.emit()

    def _on_report_saved(self, path: Path) -> None:
        self._session.saved.emit(path)
        self.changed.emit()

    def close(self) -> None:
        """End the controller's threads, once everything has been written."""
        self._analysis_jobs.close(finish=False)
        self.file_jobs.close()
