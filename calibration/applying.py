"""Putting a calibration on a record for good, and taking it off again."""

from dataclasses import replace
from datetime import datetime

from ..plumbing import InputError, Notice
from ..plumbing.files.paths import PathLike
from ..tank import Tank
from ..tank.exchange.opening import hints_for, open_record
from ..tank.exchange.reading import read_with
from ..tank.records.amendments import standing
from ..tank.records.columns import row_of
from ..tank.runs.amending import amend, undo
from ..tank.setup.tank_file import calibration_folder
from .choice import APPLIED, Calibrations, Choice, gathered, history_of
from .history import History
from .levels import levels_of


def apply_calibration(
    path: PathLike,
    calibration: Calibrations | None = None,
    *,
    tank: Tank | PathLike | None = None,
    time: datetime | None = None,
    rate: float | None = None,
) -> tuple[dict[str, str], tuple[Notice, ...]]:
    """Keep with a record the calibrations around it, from those given or else from its history.

    `time` is when another program's file was recorded. Returns how each probe is now scaled, and any warnings.
    """
    record, tank = open_record(path, tank, rate)
    if calibration is None:
        calibration = history_of(record) if record.run else gathered(calibration_folder(tank))
        if not calibration.calibrations:
            raise InputError(f"{path} has no calibration history. Name a calibration with --calibration.")
    when = {"recorded": time and (time if time.tzinfo else time.astimezone()).isoformat()}
    record = replace(record, amendments=({"kind": APPLIED, "calibrations": [], **when},))
    rows = {probe: row for probe in tank.probes if (row := row_of(probe, record, tank)) is not None}
    levels, notices = levels_of(record, tank, rows, calibration)
    choice = Choice.of(record, calibration)
    scaled = {probe: level.about.method for probe, level in levels.items() if level.about}
    used = History.of(own for probe in scaled for own in choice.used_for(probe, record, tank))
    if not used.calibrations:
        raise InputError(f"{path}: no probe of {tank.source} was recorded in volts, so there is nothing to calibrate.")
    amend(record, APPLIED, used.to_dict() | when)
    return {probe.name: method for probe, method in scaled.items()}, tuple(notices)


def undo_calibration(path: PathLike, *, tank: Tank | PathLike | None = None, rate: float | None = None) -> None:
    """Go back to what the record had before the last calibration was applied."""
    record = read_with(path, hints_for(path, tank, rate))
    if not standing(record.amendments, APPLIED):
        raise InputError(f"{path}: no calibration has been applied to this record, so there is none to undo.")
    undo(record, APPLIED)
