"""The runs in one folder at a glance, for the person at the tank. Nothing is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice
from ...plumbing.text_table import EMPTY_CELL, TextTable
from ...tank import read_record
from ...tank.storage.amending import rejection_reason
from ..batch.jobs import signs_of
from ..pipeline import analyse
from ..results.notices import needs_review
from ..signal.uncertainty import Measured, format_with_u95

_VALUES = {"incident_height": ("H, mm", 1000), "period": ("T, s", 1), "kr": ("Kr", 1), "kt": ("Kt", 1)}


@dataclass(frozen=True)
class DayRun:
    """`signs` are those of the files that its values rest on. `problem` says why it has none."""

    path: Path
    signs: Mapping[Path, Any] = field(repr=False)
    started: datetime | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    kind: str | None = None
    values: Mapping[str, Measured] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    rejected: str | None = None
    problem: str = ""

    def is_current(self) -> bool:
        """Whether neither the run nor its calibrations have changed since."""
        return all(signs_of(path) == signs for path, signs in self.signs.items())


def finished_runs(folder: Path) -> list[Path]:
    """The finished run files, but not those in its subfolders."""
    return sorted(path for path in folder.glob("*.h5") if not path.name.startswith("."))


def analyse_day_run(path: Path) -> DayRun:
    """Analyse it as a campaign would. A file that cannot be analysed is a run with a problem."""
    signs = {path: signs_of(path)}
    try:
        record = read_record(path)
    except InputError as error:
        return DayRun(path, signs, problem=str(error))
    if not (log := record.run):
        return DayRun(path, signs, problem="This file was not recorded by wavetank. Open it in Review.")
    signs[path.parent / log.calibrations] = signs_of(path.parent / log.calibrations)
    about = path, signs, log.started, log.labels
    try:
        result = analyse(record)
    except InputError as error:
        return DayRun(*about, rejected=rejection_reason(record), problem=str(error))
    values = {name: value for name in _VALUES if (value := getattr(result, name))}
    doubts = tuple(warning for warning in result.warnings if needs_review(warning.code))
    return DayRun(*about, result.kind, values, doubts, rejection_reason(record))


def in_recording_order(runs: Sequence[DayRun]) -> list[DayRun]:
    """As they were recorded."""
    return sorted(runs, key=lambda run: (run.started.timestamp() if run.started else float("inf"), run.path))


def day_table(runs: Sequence[DayRun]) -> TextTable:
    """A row for each. A list's `test` and `repeat` are left out of the labels, since the file's name has them."""
    rows = []
    for run in runs:
        labels = ", ".join(f"{key}={value}" for key, value in run.labels.items() if key not in ("test", "repeat"))
        state = "rejected" if run.rejected else "no result" if run.problem else ""
        time = run.started.strftime("%d %b %H:%M") if run.started else EMPTY_CELL
        found = ((run.values.get(name), factor) for name, (_, factor) in _VALUES.items())
        values = (format_with_u95(value.value * by, value.u95 * by) if value else EMPTY_CELL for value, by in found)
        rows.append((run.path.name, time, state, *values, labels, ", ".join(w.code for w in run.warnings)))
    header = ("Run", "Time", "State", *(label for label, _ in _VALUES.values()), "Labels", "Warnings")
    return TextTable("Runs", header, rows, words=len(header))
