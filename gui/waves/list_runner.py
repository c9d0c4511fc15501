"""A list of tests under way, on a thread of its own. It does what `record --tests` does, on the window's device."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.live.probe_health import DOUBTFUL
from ...analysis.programme.runner import open_steps, run_steps
from ...analysis.programme.schedule import Step, steps_of, warnings_of
from ...analysis.programme.session import Zeros, about_run, question_for, sitting_in
from ...calibration.history import in_force_for_stream, live_gains
from ...plumbing import InputError
from ...plumbing.system.interrupts import InterruptFlag
from ...tank import Signal as PaddleSignal
from ...tank import Tank
from ...tank.acquisition.calm import COUNTDOWN_SECONDS, wait_for_calm
from ...tank.acquisition.stream import Stream
from ...tank.io.lists_of_tests import ListSheet
from .. import jobs
from ..parts.theme import IDLE
from ..session import Session


@dataclass(frozen=True)
class Rules:
    """`tolerance` is a share of the target; `settle` is the longest wait (s) for calm."""

    tries: int
    tolerance: float
    settle: float


class _Player:
    """Waits for calm, takes the zero, counts down, and records."""

    def __init__(self, listing: "Listing", stream: Stream, stop: InterruptFlag, settle: float, about: Any) -> None:
        self._listing, self._stream, self._stop, self._settle, self._about = listing, stream, stop, settle, about
        self._zeros = Zeros()

    def _say(self, state: str, words: str) -> None:
        if self._stop():
            raise InputError("The next run had not begun.")
        self._listing.session.staged.emit(state, words)

    def __call__(self, step: Step, signal: PaddleSignal, seconds: float, path: Path) -> str:
        listing, stream = self._listing, self._stream
        listing.stepped.emit(step)
        self._say(IDLE, "Waiting for calm")
        gains = live_gains(stream, history := in_force_for_stream(stream))
        wait_for_calm(stream, gains, lambda *_: self._say(IDLE, "Waiting for calm"), self._settle)
        for notice in self._zeros.take(stream, gains):
            listing.warned.emit(notice.message)
        for left in range(COUNTDOWN_SECONDS, 0, -1):
            self._say(DOUBTFUL, f"PADDLE STARTS IN {left} s")
            listing.counted.emit()
            stream.wait(1)
        self._say(IDLE, "Recording the last waves")
        about = about_run(step, history, **self._about)
        recorder = listing.session.record_here(stream, lambda: path, seconds, signal, self._stop, about)
        self._stream = recorder.stream
        listing.session.staged.emit(IDLE, "Analysing")
        return recorder.failure


class Listing(QObject):
    """Checks a list, has it agreed to, and runs what the folder does not have yet."""

    stepped = Signal(object)
    counted = Signal()
    warned = Signal(str)
    made = Signal(object)
    ended = Signal(str, bool)  # what failed, if anything, and whether Stop was pressed

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._checks = session, jobs.Jobs(jobs.threads("list"), session.run_failed.emit)
        self.waiting: Sequence[Step] = ()

    def run(
        self, typed: ListSheet, folder: Path, rules: Rules, about: dict[str, Any], agreed: Callable[[str], bool]
    ) -> None:
        """`about` is the operator, notes and labels for every run."""
        tank = self.session.tank

        def check() -> tuple[list[tuple[Step, float | None]], str]:
            steps = steps_of(typed, tank, folder)
            with sitting_in(folder, tank):
                waiting = open_steps(steps, tank, rules.tries, rules.tolerance)
            own = [step for step, _ in waiting]
            said = [question_for(own, tank, rules.tries), *(w.message for w in warnings_of(own))] if own else []
            return waiting, "\n\n".join(said)

        def start(waiting: list[tuple[Step, float | None]], question: str) -> None:
            if not waiting:
                self.ended.emit("", False)
            elif self._is_free(tank) and agreed(question) and self._is_free(tank):
                self.waiting = [step for step, _ in waiting]
                self.session.start_list(lambda *given: work(waiting, *given), self.ended.emit)

        def work(waiting: list[tuple[Step, float | None]], stream: Stream, stop: InterruptFlag) -> None:
            player = _Player(self, stream, stop, rules.settle, about)
            with sitting_in(folder, tank):
                for outcome in run_steps(waiting, tank, player, rules.tries, rules.tolerance):
                    self.made.emit(outcome)

        if not self._checks.pending:
            self._checks.run(check, lambda checked: start(*checked))

    def _is_free(self, tank: Tank) -> bool:
        return tank is self.session.tank and not (self.session.busy or self.session.calibrating)

    def close(self) -> None:
        """End its thread."""
        self._checks.close()
