"""A record that is open for review: reading, analysing and amending it, each off the interface thread."""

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
from ...plumbing.system.parallel import LONG, report_progress_to
from ...tank import Record, Tank, read_tank
from ...tank.io.opening import DEFAULT_TANK_FILE, open_record
from ...tank.io.reading import is_run_file
from ...tank.records.amendments import APPLIED_CALIBRATION, latest_amendment
from .. import jobs
from ..parts.decimation import Overview
from ..session import Session


@dataclass(frozen=True)
class Opened:
    """`overview` is of the record in metres, as far as it is calibrated."""

    path: Path
    record: Record
    tank: Tank
    overview: Overview

    @property
    def has_applied(self) -> bool:
        """Whether there is a calibration to undo."""
        return latest_amendment(self.record.amendments, APPLIED_CALIBRATION) is not None


class Reviewing(QObject):
    """`windows` are those set by hand. While it is `busy`, `result` may be of earlier ones."""

    opened_anew = Signal()
    changed = Signal()
    reported = Signal(object)
    progressed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        # Files have a thread of their own, so that two amendments never meet and neither holds up the results.
        self._files, self._analyses = (jobs.Jobs(jobs.threads(name), self._failed) for name in ("files", "analysis"))
        self.opened: Opened | None = None
        self.result: Result | None = None
        self.predicted: dict[str, Trace] = {}  # what the result's faulty probes should have read
        self.windows: Windows | None = None
        self.tank_file: Path | None = None
        self.problem, self._stale = "", False

    @property
    def busy(self) -> bool:
        """Whether anything is being read, analysed or written."""
        return bool(self._files.pending or self._analyses.pending)

    def _failed(self, message: str) -> None:
        self._session.failed.emit(message)
        self.changed.emit()

    def _say(self, doing: str, done: int, total: int) -> None:
        self.progressed.emit(f"{doing}: {done} of {total}")

    def _result_of(self, record: Record, tank: Tank) -> tuple[Result, dict[str, Trace]]:
        with report_progress_to(self._say):
            has_its_own = record.run and not self.tank_file  # which its labels may amend
            result = analyse(record, None if has_its_own else tank)
        return result, predicted_traces(result)

    def _tank_for(self, path: Path, at_hand: Tank) -> Tank | None:
        """A run has its own. Another program's file takes the one beside it, or else the one that is open."""
        if self.tank_file:
            return read_tank(self.tank_file)
        if is_run_file(path):
            return None
        if (beside := path.with_name(DEFAULT_TANK_FILE)).is_file():
            return read_tank(beside)
        if not Path(at_hand.source).is_file():
            raise InputError(f"{path} needs a tank file. Put a tank.toml in its folder, or save one in the Set-up tab.")
        return at_hand

    def open(self, path: Path, first: Callable[[Tank | None], object] = lambda _: None) -> None:
        """Read and analyse a record, having done something to its file `first`."""
        at_hand = self._session.tank

        def read() -> Opened:
            first(tank := self._tank_for(path, at_hand))
            with report_progress_to(self._say):
                record, tank = open_record(path, tank, None)
            return Opened(
                path,
                record,
                tank,
                Overview(convert_record(record, tank, dtype=np.float32 if record.values.size > LONG else float)),
            )

        self._files.run(read, self._show)
        self.changed.emit()

    def use_tank(self, path: Path | None) -> None:
        """Analyse this record and the next with another tank file, or with None as usual. Nothing is written."""

        def take(_: object) -> None:
            self.tank_file = path
            self.open(opened.path) if opened else self.changed.emit()

        opened = self.opened  # it is tried first, so that a file which does not fit leaves the choice as it was
        self._files.run(lambda: path and (open_record(opened.path, path, None) if opened else read_tank(path)), take)

    def _show(self, opened: Opened) -> None:
        self.opened, self.result, self.problem, self.windows = opened, None, "", stored_windows(opened.record)
        self.opened_anew.emit()
        self._analyse()

    def _analyse(self) -> None:
        """Requests that come while one is under way are answered by one more."""
        self._stale = bool(self._analyses.pending)
        if (opened := self.opened) and not self._stale:
            # As the file will be once the windows are kept in it, so that a report says what `analyse` would.
            record = with_windows(opened.record, self.windows)
            self._analyses.run(
                lambda: self._result_of(record, opened.tank),
                lambda found: self._analysed(opened, found[0], found[1], ""),
                lambda why: self._analysed(opened, None, {}, why),
            )
        self.changed.emit()

    def _analysed(self, opened: Opened, result: Result | None, predicted: dict[str, Trace], problem: str) -> None:
        if opened is self.opened:
            self.result, self.problem = result, problem
            self.predicted = predicted
        self._carry_on()

    def _carry_on(self) -> None:
        self._analyse() if self._stale else self.changed.emit()

    def set_windows(self, windows: Windows | None, *, keep: bool) -> None:
        """Analyse in these, or with None in those that are found. To `keep` them writes them to the record."""
        if opened := self.opened:
            self.windows = windows
            if keep:
                self._files.run(lambda: store_windows(opened.record, windows), lambda _: self.changed.emit())
            self._analyse()

    def apply(self, calibrations: list[str] | None) -> None:
        """Put these calibration files on the record; None undoes the last."""
        if opened := self.opened:
            path = opened.path
            if calibrations:
                self.open(path, lambda tank: apply_calibration(path, calibrations, tank=tank))
            else:
                self.open(path, lambda tank: undo_calibration(path, tank=tank))

    def save_report(self, path: Path) -> None:
        """Of the result that is shown."""
        if result := self.result:
            self._files.run(
                lambda: write_report(result, path), lambda written: (self.reported.emit(written), self.changed.emit())
            )
            self.changed.emit()

    def close(self) -> None:
        """End its threads, once all that was to be written is."""
        self._analyses.close(finish=False)
        self._files.close()
