"""A list of tests under way, on a thread of its own. It does what `record --tests` does, on the window's device."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.programme.playing import RunDetails
from ...analysis.programme.runner import PendingRun, ProgrammeRules, pending_runs, run_programme
from ...analysis.programme.schedule import ScheduledRun, schedule_runs, signal_warnings
from ...analysis.programme.session import programme_folder, programme_player, programme_question
from ...tank import Signal as PaddleSignal
from ...tank import Tank
from ...tank.io.lists_of_tests import ListSheet
from ..jobs import JobQueue
from ..session import Session, WindowFrontEnd


def _check_list(typed: ListSheet, tank: Tank, folder: Path, rules: ProgrammeRules) -> tuple[list[PendingRun], str]:
    """Return the runs that the folder does not have yet, and the question that the operator must agree to."""
    runs = schedule_runs(typed, tank, folder)
    with programme_folder(folder, tank):
        pending = pending_runs(runs, tank, rules)
    if not pending:
        return [], ""
    remaining = [each.run for each in pending]
    warnings = [warning.message for warning in signal_warnings(remaining)]
    return pending, "\n\n".join([programme_question(remaining, tank, rules), *warnings])


class ListRunner(QObject):
    """Checks a list, asks the operator, and makes the runs that the folder does not have yet."""

    run_started = Signal(object)  # It carries the ScheduledRun.
    run_assessed = Signal(object)  # It carries the RunOutcome.
    ended = Signal(object, bool)  # It carries the error or None, and whether Stop was pressed.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._jobs = JobQueue("list", session.report_run_error)

    def run(
        self,
        typed: ListSheet,
        folder: Path,
        rules: ProgrammeRules,
        details: RunDetails,
        operator_agrees: Callable[[str], bool],
    ) -> None:
        """Run the list into this folder, if the operator agrees. `details` are stored with every run."""
        if self._jobs.pending:
            return
        tank = self._session.tank

        def make_runs(pending: list[PendingRun], front_end: WindowFrontEnd) -> None:
            play = programme_player(front_end, tank, rules, details)

            def announce_and_play(run: ScheduledRun, signal: PaddleSignal, seconds: float, path: Path) -> str:
                self.run_started.emit(run)
                return play(run, signal, seconds, path)

            with programme_folder(folder, tank):
                for outcome in run_programme(pending, tank, rules, announce_and_play):
                    self.run_assessed.emit(outcome)

        def ask_and_start(pending: list[PendingRun], question: str) -> None:
            if not pending:
                self.ended.emit(None, False)
            # The device is checked twice, because much can happen while the question is open.
            elif self._is_free(tank) and operator_agrees(question) and self._is_free(tank):
                self._session.start_list(lambda front_end: make_runs(pending, front_end), self.ended.emit)

        self._jobs.run(lambda: _check_list(typed, tank, folder, rules), lambda answer: ask_and_start(*answer))

    def _is_free(self, tank: Tank) -> bool:
        """Return whether the device is idle, and still has the tank against which the list was checked."""
        session = self._session
        return tank is session.tank and not (session.busy or session.calibrating)

    def close(self) -> None:
        """End the runner's thread."""
        self._jobs.close()
