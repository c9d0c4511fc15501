"""The folder's runs: analysing, rejecting and processing them, each off the interface thread."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis import Batch, run_campaign
from ...analysis.campaign.day import DayRun, analyse_day_run, finished_runs, in_recording_order
from ...plumbing import InputError
from ...tank import read_record
from ...tank.runs.rejecting import reject, undo_rejection
from .. import jobs

RESULTS = "results"


class Day(QObject):
    """`left` counts the runs that are still to be analysed. One is done at a time, so a rejection never waits long."""

    changed = Signal()
    progressed = Signal(int, int)
    processed = Signal(object)

    def __init__(self, folder: Callable[[], Path], failed: Callable[[str], object]) -> None:
        super().__init__()
        self.folder, self._failed = folder, failed
        self._files, self._batch = (jobs.Jobs(jobs.threads(name), self._fail) for name in ("day", "campaign"))
        self._known: dict[Path, DayRun] = {}
        self.left, self._looking, self._again, self._giving_up = 0, False, False, False

    @property
    def runs(self) -> list[DayRun]:
        """As they were recorded."""
        return in_recording_order(list(self._known.values()))

    @property
    def processing(self) -> bool:
        """Whether the campaign is running."""
        return bool(self._batch.pending)

    def _fail(self, message: str) -> None:
        self._looking = False
        self._failed(message)
        self.changed.emit()

    def look(self) -> None:
        """Take up every run that is new or has changed, the newest first."""
        if self._looking:
            self._again = True
            return
        folder, known = self.folder(), dict(self._known)

        def one_more() -> tuple[dict[Path, DayRun], int]:
            paths = finished_runs(folder)
            stale = [path for path in paths if path not in known or not known[path].is_current()]
            now = {path: known[path] for path in paths if path in known}
            if stale:
                now[newest] = analyse_day_run(newest := max(stale, key=lambda path: path.stat().st_mtime))
            return now, max(len(stale) - 1, 0)

        self._looking, self._again = True, False
        self._files.run(one_more, lambda found: self._found(*found))

    def _found(self, known: dict[Path, DayRun], left: int) -> None:
        self._known, self.left, self._looking = known, left, False
        if left or self._again:
            self.look()
        self.changed.emit()

    def set_aside(self, path: Path, reason: str | None) -> None:
        """Reject a run with this reason, or with None accept it again."""
        self._files.run(
            lambda: reject(read_record(path), reason) if reason else undo_rejection(read_record(path)),
            lambda _: self.look(),
        )

    def process(self) -> None:
        """Run the folder as a campaign; or give that up, if it is running."""
        folder, self._giving_up = self.folder(), self.processing

        def progress(done: int, total: int) -> None:
            if self._giving_up:
                raise InputError("The processing was stopped. The results so far are kept for the next time.")
            self.progressed.emit(done, total)

        def done(batch: Batch) -> None:
            self.changed.emit()
            self.processed.emit(batch)

        if not self.processing:
            self._batch.run(lambda: run_campaign(folder, folder / RESULTS, progress=progress), done)
            self.changed.emit()

    def close(self) -> None:
        """End its threads. A rejection is written first."""
        self._giving_up = True
        self._files.close()
        self._batch.close()
