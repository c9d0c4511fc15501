"""A guided calibration under way. The Procedure lives on one thread, and the tab is sent copies of its progress."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis import write_certificate
from ...calibration import Calibration, History, add_to_history, read_history
from ...calibration.fitting.fit import check_fit_settings
from ...calibration.guided_calibration import (
    GuidedCalibration,
    PointStatus,
    resume_calibration,
    unfinished_file,
    with_return_pass,
)
from ...calibration.history import calibration_file
from ...plumbing import InputError
from ...tank.acquisition.stream import Stream
from ...tank.setup.tank_file import calibration_folder
from ..jobs import JobQueue, repeat_every
from ..session import Session

POLL_MILLISECONDS = 200


@dataclass(frozen=True)
class CalibrationProgress:
    """How far a calibration is.

    `taken` says for each of the `levels` (m) whether its point is taken. `step` is the next point, or None once all
    are taken. It is `waiting` while the signal settles. `fit` is None until two different levels are taken.
    """

    levels: tuple[float, ...]
    taken: tuple[bool, ...]
    step: int | None
    instruction: str
    waiting: bool
    look: PointStatus = field(default_factory=PointStatus)
    fit: Calibration | None = None


def _progress_of(procedure: GuidedCalibration, look: PointStatus) -> CalibrationProgress:
    """Return a copy of the procedure's state, without a fit. After the last point, the instruction leads to zero."""
    return CalibrationProgress(
        levels=tuple(procedure.levels),
        taken=tuple(bool(reading) for reading in procedure.readings),
        step=procedure.step,
        instruction=procedure.instruction(0.0 if procedure.step is None else None),
        waiting=procedure.waiting,
        look=look,
    )


def _fit_so_far(procedure: GuidedCalibration, degree: int) -> Calibration | None:
    """Return the fit to the points so far. It is a line until there are enough levels for the degree."""
    levels = {level for level, reading in zip(procedure.levels, procedure.readings, strict=True) if reading}
    if len(levels) < 2:
        return None
    has_enough_levels = len(levels) >= degree + 2 or all(procedure.readings)
    return procedure.fitted(degree if has_enough_levels else 1)


def _find_or_write_certificate(calibration: Calibration, folder: Path) -> Path:
    """Return the certificate beside the calibration's file. A calibration from a script has none until now."""
    file = calibration_file(calibration, folder)
    page = file.with_suffix(".html") if file else folder / "certificate.html"
    return page if file and page.exists() else write_certificate(calibration, page)


class CalibrationController(QObject):
    """Leads a calibration for the tab.

    `progress` is None while no calibration is under way, and `resumable` then says whether one was interrupted.
    `history` has all the earlier calibrations.
    """

    changed = Signal()
    accepted = Signal(object)  # It carries the path of the new calibration.
    certificate_ready = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._jobs = JobQueue("calibration", session.report_error)
        self.history_jobs = JobQueue("history", session.report_error)
        self._procedure: GuidedCalibration | None = None
        self.progress: CalibrationProgress | None = None
        self.history = History()
        self._is_starting = False
        self.degree = 1
        self.hands_free = False
        self.resumable = False
        self._timer = repeat_every(POLL_MILLISECONDS, self._poll, self)
        session.changed.connect(self._on_device_changed)

    def _on_device_changed(self) -> None:
        stream = self._session.stream
        if self._procedure:
            if self._procedure.stream is not stream or not self._session.live:
                self.leave()
        elif stream:
            self._read_folder(stream)

    def _read_folder(self, stream: Stream) -> None:
        """Look for earlier calibrations, and for one that was interrupted."""

        def read() -> tuple[bool, History]:
            history = read_history(calibration_folder(stream.tank)).alike(simulated=stream.sampling.simulated)
            return unfinished_file(stream).exists(), history

        def show(contents: tuple[bool, History]) -> None:
            self.resumable, self.history = contents
            self.changed.emit()

        self._jobs.run(read, show)

    def begin(self, levels: Sequence[float], probes: Sequence[str], moving: str) -> None:
        """Start a new calibration at these levels (m). What is `moving` is "probes" or "water"."""

        def new_procedure(stream: Stream) -> GuidedCalibration:
            procedure = GuidedCalibration(stream, with_return_pass(levels), probes, moving)
            procedure.autosave_to(unfinished_file(stream))
            return procedure

        self._start(new_procedure)

    def resume(self) -> None:
        """Go on with the calibration that was interrupted, here or in a terminal."""
        self._start(resume_calibration)

    def _start(self, make_procedure: Callable[[Stream], GuidedCalibration | None]) -> None:
        stream = self._session.stream
        if stream and not self._is_starting:
            self._is_starting = True
            self._jobs.run(lambda: make_procedure(stream), self._on_started, self._on_not_started)

    def _on_not_started(self, error: BaseException) -> None:
        self._is_starting = False
        self._session.report_error(error)

    def _on_started(self, procedure: GuidedCalibration | None) -> None:
        self._is_starting = False
        if procedure and procedure.stream is self._session.stream:
            self._procedure = procedure
            self._session.calibrating = True
            self._session.run_simulated_paddle(running=False)
            self.refit()

    def _act(self, action: Callable[[GuidedCalibration], PointStatus | None], *, refit: bool = False) -> None:
        """Do something to the procedure on its thread, and show its progress. A new point also renews the fit."""
        procedure = self._procedure
        if not procedure:
            return
        degree = self.degree

        def work() -> CalibrationProgress:
            look = action(procedure) or PointStatus()
            progress = _progress_of(procedure, look)
            return replace(progress, fit=_fit_so_far(procedure, degree)) if refit or look.taken else progress

        def show(progress: CalibrationProgress) -> None:
            if procedure is not self._procedure:
                return
            has_new_fit = refit or progress.look.taken
            if self.progress and not has_new_fit:
                progress = replace(progress, fit=self.progress.fit)
            self.progress = progress
            self.changed.emit()

        self._jobs.run(work, show)

    def _poll(self) -> None:
        progress = self.progress
        if not progress or progress.step is None or self._jobs.pending:
            return
        if progress.waiting:
            self._act(GuidedCalibration.look)
        elif self.hands_free:
            self.level_is_set()

    def level_is_set(self) -> None:
        """Take the next point as soon as the signal is steady."""
        self._act(GuidedCalibration.ready)

    def take_anyway(self) -> None:
        """Take the point although the signal is not steady."""
        self._act(lambda procedure: procedure.look(anyway=True))

    def redo(self, step: int) -> None:
        """Make this point the next one to be taken."""
        self._act(lambda procedure: procedure.redo(step))

    def refit(self) -> None:
        """Fit the points again, with the present degree."""
        self._act(lambda _: None, refit=True)

    def accept(self, operator: str, water_temperature: float | None) -> None:
        """Add the calibration to the history, which puts it in force."""
        procedure = self._procedure
        if not procedure or self._jobs.pending:
            return
        degree = self.degree
        tank = procedure.stream.tank

        def save() -> tuple[Calibration, Path]:
            check_fit_settings(degree, tank.calibration.tolerance, water_temperature)
            calibration = procedure.fitted(degree, operator=operator, water_temperature=water_temperature)
            if not calibration.probes:
                raise InputError(calibration.warnings[0].message)
            path = add_to_history(calibration, calibration_folder(tank))
            procedure.forget()
            return calibration, path

        self._jobs.run(save, lambda saved: self._on_saved(*saved))

    def _on_saved(self, calibration: Calibration, path: Path) -> None:
        self.leave()
        self._session.read_calibrations()
        self.accepted.emit(path)
        self._jobs.run(lambda: write_certificate(calibration, path.with_suffix(".html")))

    def request_certificate(self) -> None:
        """Find or write the certificate of the latest calibration in force."""
        calibrations = self._session.history.calibrations
        if calibrations:
            folder = calibration_folder(self._session.tank)
            self._jobs.run(lambda: _find_or_write_certificate(calibrations[-1], folder), self.certificate_ready.emit)

    def leave(self) -> None:
        """Stop here. The points that are taken stay on the disk, so that the calibration can be resumed."""
        procedure = self._procedure
        if procedure and procedure.stream.flume:
            procedure.stream.flume.set_level(procedure.probes, 0.0)
        self._procedure = None
        self.progress = None
        self.resumable = False
        self._session.calibrating = False
        self._on_device_changed()
        self.changed.emit()

    def close(self) -> None:
        """End the controller's thread, once a certificate that is being written is whole."""
        self._timer.stop()
        self._jobs.close()
        self.history_jobs.close()
