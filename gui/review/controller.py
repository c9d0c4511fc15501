"""A record that is open for review. It is read, analysed and amended off the interface thread."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ...analysis import Result, analyse, write_report
from ...analysis.probes.traces import Trace
from ...analysis.report.faults import predicted_traces
from ...analysis.user_windows import Windows, store_windows, stored_windows, with_windows
from ...calibration import apply_calibration, undo_calibration
from ...calibration.levels import convert_record
from ...plumbing import InputError
from ...plumbing.system.parallel import MIN_PARALLEL_SAMPLES, report_progress_to
from ...tank import Record, Tank, read_tank
from ...tank.io.opening import open_record
from ...tank.io.reading import is_run_file
from ...tank.records.amendments import APPLIED_CALIBRATION, latest_amendment
from ..jobs import JobQueue, describe_error
from ..places import tank_file_for
from ..session import Session
from .rates import AllRatesDecimator


@dataclass(frozen=True)
class ReviewedRecord:
    """A record with its tank. `decimator` draws it, and has it in metres as far as it is calibrated."""

    path: Path
    record: Record
    tank: Tank
    decimator: AllRatesDecimator

    @property
    def has_applied_calibration(self) -> bool:
        """Whether there is a calibration to undo."""
        return latest_amendment(self.record.amendments, APPLIED_CALIBRATION) is not None


class ReviewController(QObject):
    """Holds the record under review and its result.

    `windows` are the analysis windows that were set by hand. While the controller is `busy`, `result` may still be
    that of earlier windows. `problem` says why there is no result. `predicted` has what each faulty probe should have
    read. `tank_file` is used in place of each record's own tank, if the operator has chosen one.
    """

    record_opened = Signal()
    changed = Signal()
    report_saved = Signal(object)
    progressed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        # Files have a thread of their own, so that two amendments never meet and neither holds up the results.
        self._file_jobs = JobQueue("files", self._on_error)
        self._analysis_jobs = JobQueue("analysis", self._on_error)
        self._needs_another_analysis = False
        self.opened: ReviewedRecord | None = None
        self.result: Result | None = None
        self.predicted: dict[str, Trace] = {}
        self.windows: Windows | None = None
        self.tank_file: Path | None = None
        self.problem = ""

    @property
    def busy(self) -> bool:
        """Whether anything is being read, analysed or written."""
        return bool(self._file_jobs.pending or self._analysis_jobs.pending)

    def _on_error(self, error: BaseException) -> None:
        self._session.report_error(error)
        self.changed.emit()

    def _report_progress(self, task: str, done: int, total: int) -> None:
        self.progressed.emit(f"{task}: {done} of {total}")

    def _tank_for(self, path: Path, session_tank: Tank) -> Tank | None:
        """Return the tank for a record, or None for a run file's own.

        Another program's file takes its folder's tank file, or else the one that the window has open.
        """
        if self.tank_file:
            return read_tank(self.tank_file)
        if is_run_file(path):
            return None
        if folders_own := tank_file_for(path.parent, self._session.tank_files):
            return read_tank(folders_own)
        if not Path(session_tank.source).is_file():
            raise InputError(f"{path} needs a tank file. Put a tank.toml in its folder, or save one in the Set-up tab.")
        return session_tank

    def open(self, path: Path, amend: Callable[[Tank | None], object] | None = None) -> None:
        """Read and analyse a record. `amend` is given its tank, and changes its file before it is read."""
        session_tank = self._session.tank

        def read() -> ReviewedRecord:
            chosen_tank = self._tank_for(path, session_tank)
            if amend:
                amend(chosen_tank)
            with report_progress_to(self._report_progress):
                record, tank = open_record(path, chosen_tank, None)
            is_long = sum(part.values.size for part in record.parts) > MIN_PARALLEL_SAMPLES
            precision = np.float32 if is_long else float  # A long record's copy then takes half the room.
            return ReviewedRecord(path, record, tank, AllRatesDecimator(convert_record(record, tank, dtype=precision)))

        self._file_jobs.run(read, self._on_opened)
        self.changed.emit()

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

        self._file_jobs.run(try_tank, use)

    def _analyse(self) -> None:
        """Analyse the record. All the requests that come while an analysis is under way are answered by one more."""
        self._needs_another_analysis = bool(self._analysis_jobs.pending)
        opened = self.opened
        if opened and not self._needs_another_analysis:
            # This is the record as it will be once the windows are saved, so a report says what `analyse` would.
            record = with_windows(opened.record, self.windows)
            self._analysis_jobs.run(
                lambda: self._result_of(record, opened.tank),
                lambda analysis: self._on_analysed(opened, *analysis),
                lambda error: self._on_analysed(opened, None, {}, problem=describe_error(error)),
            )
        self.changed.emit()

    def _result_of(self, record: Record, tank: Tank) -> tuple[Result, dict[str, Trace]]:
        uses_own_tank = record.run and not self.tank_file  # The run's labels may then amend that tank.
        with report_progress_to(self._report_progress):
            result = analyse(record, None if uses_own_tank else tank)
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
            self._file_jobs.run(lambda: store_windows(opened.record, windows), lambda _: self.changed.emit())
        self._analyse()

    def apply_calibrations(self, files: list[str]) -> None:
        """Store these calibrations with the record, and analyse it again."""
        if self.opened:
            path = self.opened.path
            self.open(path, lambda tank: apply_calibration(path, files, tank=tank))

    def undo_last_calibration(self) -> None:
        """Undo the calibration that was last applied to the record, and analyse it again."""
        if self.opened:
            path = self.opened.path
            self.open(path, lambda tank: undo_calibration(path, tank=tank))

    def save_report(self, path: Path) -> None:
        """Write the report on the result that is shown."""
        if result := self.result:
            self._file_jobs.run(lambda: write_report(result, path), self._on_report_saved)
            self.changed.emit()

    def _on_report_saved(self, path: Path) -> None:
        self.report_saved.emit(path)
        self.changed.emit()

    def close(self) -> None:
        """End the controller's threads, once everything has been written."""
        self._analysis_jobs.close(finish=False)
        self._file_jobs.close()
