"""The runs in one folder at a glance, for the person at the tank. Nothing is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice
from ...plumbing.text_table import EMPTY_CELL, TextTable
from ...tank import read_record
from ...tank.storage.amending import rejection_reason
from ..batch.jobs import file_stamp
from ..pipeline import analyse
from ..report.tables.cells import measured_cell, tank_unit
from ..results.notices import needs_review
from ..results.result import MEASURED
from ..signal.uncertainty import Measured

_SHOWN_VALUES = ("incident_height", "period", "kr", "kt")


@dataclass(frozen=True)
class DayRun:
    """One run of the day. `stamps` are those of the files that its values depend on. `problem` says why it has none."""

    path: Path
    stamps: Mapping[Path, Any] = field(repr=False)
    started: datetime | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    kind: str | None = None
    values: Mapping[str, Measured] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    rejected: str | None = None
    problem: str = ""
    simulated: bool = False

    def is_current(self) -> bool:
        """Return whether the run and its calibrations are unchanged since it was analysed."""
        return all(file_stamp(path) == stamp for path, stamp in self.stamps.items())


def finished_runs(folder: Path) -> list[Path]:
    """Return the finished run files in the folder, but not those in its subfolders."""
    return sorted(path for path in folder.glob("*.h5") if not path.name.startswith("."))


def analyse_day_run(path: Path) -> DayRun:
    """Analyse a run file as a campaign would. A file that cannot be analysed gives a run with a `problem`."""
    stamps = {path: file_stamp(path)}
    try:
        record = read_record(path)
    except InputError as error:
        return DayRun(path, stamps, problem=str(error))
    if not record.run:
        return DayRun(path, stamps, problem="This file was not recorded by wavetank. Open it in Review.")
    calibrations = path.parent / record.run.calibrations
    stamps[calibrations] = file_stamp(calibrations)
    run = DayRun(path, stamps, record.run.started, record.run.labels, rejected=rejection_reason(record))
    run = replace(run, simulated=record.run.simulated)
    try:
        result = analyse(record)
    except InputError as error:
        return replace(run, problem=str(error))
    values = {name: value for name in _SHOWN_VALUES if (value := getattr(result, name))}
    warnings = tuple(warning for warning in result.warnings if needs_review(warning.code))
    return replace(run, kind=result.kind, values=values, warnings=warnings)


def in_recording_order(runs: Sequence[DayRun]) -> list[DayRun]:
    """Return the runs in the order in which they were recorded."""
    return sorted(runs, key=lambda run: (run.started.timestamp() if run.started else inf, run.path))


def _state(run: DayRun) -> str:
    if run.rejected:
        return "rejected"
    return "no result" if run.problem else ""


def day_table(runs: Sequence[DayRun]) -> TextTable:
    """Return a row for each run. The labels `test` and `repeat` are left out, because the file's name has them."""
    units = {name: tank_unit(name) for name in _SHOWN_VALUES}
    rows = []
    for run in runs:
        time = run.started.strftime("%d %b %H:%M") if run.started else EMPTY_CELL
        values = [measured_cell(run.values.get(name), unit.factor, EMPTY_CELL) for name, unit in units.items()]
        labels = ", ".join(f"{key}={value}" for key, value in run.labels.items() if key not in ("test", "repeat"))
        codes = ", ".join(warning.code for warning in run.warnings)
        rows.append((run.path.name, time, _state(run), *values, labels, codes))
    value_headings = [unit.heading(MEASURED[name].label, ", ") for name, unit in units.items()]
    header = ("Run", "Time", "State", *value_headings, "Labels", "Warnings")
    return TextTable("Runs", header, rows, words=len(header))
