"""A guided calibration under way. The Procedure lives on one thread, and the tab is sent a picture of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ...analysis import write_certificate
from ...calibration import Calibration, History, InputError, add_to_history, read_history
from ...calibration.fitting.fit import check_fit_settings
from ...calibration.guided_calibration import (
    GuidedCalibration,
    PointStatus,
    resume_calibration,
    unfinished_file,
    with_return_pass,
)
from ...plumbing.files.reading import read_bytes
from ...tank.acquisition.stream import Stream
from ...tank.setup.tank_file import calibration_folder
from .. import jobs
from ..session import Session

LOOK_MILLISECONDS = 200


@dataclass(frozen=True)
class Progress:
    """`step` is None once every point is taken. `fitted` is None until two levels are."""

    levels: tuple[float, ...]
    taken: tuple[bool, ...]
    step: int | None
    instruction: str
    waiting: bool
    look: PointStatus = field(default_factory=PointStatus)
    fitted: Calibration | None = None


def _history_of(stream: Stream) -> History:
    return read_history(calibration_folder(stream.tank)).alike(simulated=stream.sampling.simulated)


def _certificate(calibration: Calibration, folder: Path) -> Path:
    """Beside the calibration's file. One that was made in a script has none yet."""
    own = (path for path in sorted(folder.glob("*.json")) if calibration.id.encode() in read_bytes(path))
    path = next(own, folder / "certificate").with_suffix(".html")
    return path if path.exists() and path.stem != "certificate" else write_certificate(calibration, path)


class Calibrating(QObject):
    """`progress` is None while there is no calibration under way. `history` has all the earlier ones."""

    changed = Signal()
    accepted = Signal(object, object)
    certified = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._jobs = session, jobs.Jobs(jobs.threads("calibration"), session.failed.emit)
        self._procedure: GuidedCalibration | None = None
        self.progress: Progress | None = None
        self.history = History()
        self.degree, self.hands_free, self.resumable = 1, False, False
        self._timer = QTimer(self, interval=LOOK_MILLISECONDS)
        self._timer.timeout.connect(self._look)
        self._timer.start()
        session.changed.connect(self._device_changed)

    def _device_changed(self) -> None:
        stream = self._session.stream
        if self._procedure and (self._procedure.stream is not stream or not self._session.live):
            self.leave()
        elif stream and not self._procedure:
            self._jobs.run(lambda: (unfinished_file(stream).exists(), _history_of(stream)), lambda f: self._found(*f))

    def _found(self, unfinished: bool, history: History) -> None:
        self.resumable, self.history = unfinished, history
        self.changed.emit()

    def begin(self, levels: Sequence[float], probes: Sequence[str], moving: str) -> None:
        """Start afresh."""

        def fresh(stream: Stream) -> GuidedCalibration:
            procedure = GuidedCalibration(stream, with_return_pass(levels), probes, moving)
            procedure.autosave_to(unfinished_file(stream))
            return procedure

        self._start(fresh)

    def resume(self) -> None:
        """Go on with the one that was interrupted, here or in a terminal."""
        self._start(resume_calibration)

    def _start(self, make: Callable[[Stream], GuidedCalibration | None]) -> None:
        if stream := self._session.stream:
            self._jobs.run(lambda: make(stream), self._started)

    def _started(self, procedure: GuidedCalibration | None) -> None:
        if procedure and procedure.stream is self._session.stream:
            self._procedure, self._session.calibrating = procedure, True
            self._session.run_paddle(running=False)
            self.refit()

    def _do(self, action: Callable[[GuidedCalibration], PointStatus | None], *, refit: bool = False) -> None:
        if not (procedure := self._procedure):
            return
        degree = self.degree

        def work() -> tuple[Progress, bool]:
            look, taken = action(procedure) or PointStatus(), tuple(map(bool, procedure.readings))
            count = len({level for level, done in zip(procedure.levels, taken, strict=True) if done})
            anew, enough = refit or look.taken, count >= degree + 2 or all(taken)
            fitted = procedure.fitted(degree if enough else 1) if anew and count > 1 else None
            instruction = procedure.instruction(0.0 if procedure.step is None else None)
            levels = tuple(procedure.levels)
            return Progress(levels, taken, procedure.step, instruction, procedure.waiting, look, fitted), anew

        self._jobs.run(work, lambda outcome: self._show(procedure, *outcome))

    def _show(self, procedure: GuidedCalibration, progress: Progress, fitted_anew: bool) -> None:
        if procedure is self._procedure:
            if self.progress and not fitted_anew:
                progress = replace(progress, fitted=self.progress.fitted)
            self.progress = progress
            self.changed.emit()

    def _look(self) -> None:
        if (progress := self.progress) and progress.step is not None and not self._jobs.pending:
            if progress.waiting:
                self._do(GuidedCalibration.look)
            elif self.hands_free:
                self.ready()

    def ready(self) -> None:
        """The level is set."""
        self._do(GuidedCalibration.ready)

    def take_anyway(self) -> None:
        """Take the point although it is not steady."""
        self._do(lambda procedure: procedure.look(anyway=True))

    def redo(self, step: int) -> None:
        """Read that point again next."""
        self._do(lambda procedure: procedure.redo(step))

    def refit(self) -> None:
        """After the degree has changed."""
        self._do(lambda _: None, refit=True)

    def accept(self, **facts: Any) -> None:
        """Put it into the history, and so in force."""
        if not (procedure := self._procedure) or self._jobs.pending:
            return
        degree, tank = self.degree, procedure.stream.tank

        def keep() -> tuple[Calibration, Path]:
            check_fit_settings(degree, tank.calibration.tolerance, facts.get("water_temperature"))
            if not (calibration := procedure.fitted(degree, **facts)).probes:
                raise InputError(calibration.warnings[0].message)
            path = add_to_history(calibration, calibration_folder(tank))
            procedure.forget()
            return calibration, path

        self._jobs.run(keep, lambda kept: self._kept(*kept))

    def _kept(self, calibration: Calibration, path: Path) -> None:
        self.leave()
        self._session.read_calibrations()
        self.accepted.emit(calibration, path)
        self._jobs.run(lambda: write_certificate(calibration, path.with_suffix(".html")))

    def certify(self) -> None:
        """Find or write the certificate of the latest calibration in force."""
        if latest := self._session.history.calibrations[-1:]:
            folder = calibration_folder(self._session.tank)
            self._jobs.run(lambda: _certificate(latest[0], folder), self.certified.emit)

    def leave(self) -> None:
        """Stop here. The points that are taken stay on the disk, to be resumed."""
        if (procedure := self._procedure) and procedure.stream.flume:
            procedure.stream.flume.set_level(procedure.probes, 0.0)
        self._procedure, self.progress, self._session.calibrating, self.resumable = None, None, False, False
        self._device_changed()
        self.changed.emit()

    def close(self) -> None:
        """End its thread, once a certificate that is being written is whole."""
        self._timer.stop()
        self._jobs.close()
