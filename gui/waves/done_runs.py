"""What the recorded runs of a list have measured. A row is only shown as done if there is no doubt on any of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from ...analysis import Result, analyse
from ...analysis.batch.jobs import file_stamp
from ...analysis.programme.runner import RunOutcome, height_ratio
from ...analysis.programme.schedule import ScheduledRun
from ...analysis.results.notices import needs_review
from ...plumbing import InputError
from ..jobs import JobQueue
from ..session import Session


class _Findings(NamedTuple):
    """A run's height over its target, and its warnings. `stamp` changes with the run's file."""

    stamp: Any
    height_ratio: float | None
    warnings: Sequence[str]


def _findings_of(run: ScheduledRun, stamp: Any, result: Result | None, remark: str = "") -> _Findings:
    """Return a run's findings. The `remark` counts only if there is no ratio, of which it would say the same."""
    if not result:
        return _Findings(stamp, None, [remark])
    ratio = height_ratio(run.recipe, result)
    warnings = [warning.message for warning in result.warnings if needs_review(warning.code)]
    return _Findings(stamp, ratio, [remark, *warnings] if remark and ratio is None else warnings)


def _assess_one_more(runs: Sequence[ScheduledRun], known: dict[Path, _Findings]) -> dict[Path, _Findings]:
    """Analyse the first run that is new or has changed, and return its findings. Return none if there is no such."""
    for run in runs:
        for path in run.attempts()[-1:]:
            stamp = file_stamp(path)
            earlier = known.get(run.path(1))
            if earlier and earlier.stamp == stamp:
                continue
            try:
                return {run.path(1): _findings_of(run, stamp, analyse(path))}
            except InputError as error:
                return {run.path(1): _findings_of(run, stamp, None, str(error))}
    return {}


class DoneRuns(QObject):
    """Keeps the findings of each run's last attempt, under the path of its first attempt."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._jobs = JobQueue("done runs", session.report_error)
        self._findings: dict[Path, _Findings] = {}
        self._runs: Sequence[ScheduledRun] = ()

    def add(self, outcome: RunOutcome) -> None:
        """Take over the analysis of a run that the list has just made."""
        if not outcome.rejected:
            stamp = file_stamp(outcome.path)
            self._findings[outcome.run.path(1)] = _findings_of(outcome.run, stamp, outcome.result, outcome.remark)

    def assess(self, runs: Sequence[ScheduledRun]) -> None:
        """Analyse those of these runs that are new or have changed, one after another."""
        self._runs = runs
        known = dict(self._findings)
        if not self._jobs.pending:
            self._jobs.run(lambda: _assess_one_more(runs, known), lambda found: self._on_assessed(runs, found))

    def _on_assessed(self, runs: Sequence[ScheduledRun], found: dict[Path, _Findings]) -> None:
        self._findings |= found
        if found or runs is not self._runs:
            self.assess(self._runs)
        if found:
            self.changed.emit()

    def problems(self, runs: Sequence[ScheduledRun], tolerance: float) -> list[str] | None:
        """Return the sentences on what is wrong with these runs, or None if one of them is still to be analysed."""
        sentences = []
        for run in runs:
            findings = self._findings.get(run.path(1))
            if not findings:
                return None
            miss = (findings.height_ratio or 1) - 1
            if abs(miss) > tolerance:
                sentences.append(
                    f"The height is {100 * abs(miss):.0f} % {'above' if miss > 0 else 'below'} its target."
                )
            sentences += findings.warnings
        return list(dict.fromkeys(sentences))

    def close(self) -> None:
        """End the thread."""
        self._jobs.close(finish=False)
