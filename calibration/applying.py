"""Putting a calibration on a record for good, and taking it off again."""

from dataclasses import replace
from datetime import datetime

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.io.opening import hints_for_record, open_record
from ..tank.io.reading import read_with_hints
from ..tank.records.amendments import APPLIED_CALIBRATION, latest_amendment
from ..tank.records.columns import find_sensor_row
from ..tank.records.run_log import SIMULATED
from ..tank.setup.tank_file import calibration_folder
from ..tank.setup.units import name_key
from ..tank.storage.amending import amend, undo
from .channels import conversion_of, takes_calibration
from .history import History, read_history
from .levels import probe_levels, probe_rows
from .model import Calibration
from .selection import Calibrations, CalibrationSelector, history_of, sensor_names

_NO_GAIN = "no calibration, so it stays in volts"


def _history_for(record: Record, tank: Tank) -> History:
    """Return a run's own history, or for another program's file the history beside the tank file."""
    if record.run:
        history = history_of(record)
    else:
        history = read_history(calibration_folder(tank)).alike(simulated=SIMULATED in record.warnings)
    if not history.calibrations:
        raise InputError(f"{record.source} has no calibration history. Name a calibration with --calibration.")
    return history


def _needed(given: History, choice: CalibrationSelector, record: Record, tank: Tank) -> History:
    """Return the given calibrations around the run, each with only the curves for which it was chosen."""
    chosen_for: dict[str, set[str]] = {}
    for name in sensor_names(tank):
        for calibration in choice.around_the_run(given, name, record):
            chosen_for.setdefault(calibration.id, set()).add(name_key(name))
    needed: list[Calibration] = []
    for calibration in given.calibrations:
        keys = chosen_for.get(calibration.id, set())
        curves = {name: curve for name, curve in calibration.probes.items() if name_key(name) in keys}
        if curves:
            needed.append(calibration.model_copy(update={"probes": curves}))
    return History.of(needed)


def _methods(record: Record, tank: Tank) -> WithNotices[dict[str, str]]:
    """Say how an analysis of this record scales each probe and channel that a calibration could be used for."""
    levels, notices = probe_levels(record, tank, probe_rows(record, tank), None)
    methods = {}
    for probe, level in levels.items():
        if level.about:
            methods[probe.name] = level.about.method
        elif not level.calibrated:
            methods[probe.name] = _NO_GAIN
    choice = CalibrationSelector.of(record, None)
    for channel in tank.channels:
        if tank.overtopping and channel.name == tank.overtopping.level and not channel.kind:
            channel = channel.model_copy(update={"kind": "level"})
        row = find_sensor_row(channel, record, tank)
        if row is None or not takes_calibration(channel, record.channels[row].unit, choice):
            continue
        try:
            conversion, on_channel = conversion_of(channel, row, record, tank, choice)
        except InputError as error:
            conversion, on_channel = None, [Notice("no_calibration", str(error))]
        methods[channel.name] = conversion.method if conversion else _NO_GAIN
        notices += on_channel
    return methods, notices


def apply_calibration(
    path: PathLike,
    calibration: Calibrations | None = None,
    *,
    tank: Tank | PathLike | None = None,
    time: datetime | None = None,
    rate: float | None = None,
) -> tuple[dict[str, str], tuple[Notice, ...]]:
    """Keep with a record the calibrations around it, from those given or else from its history.

    Probes that these calibrations lack keep what they had. `time` is when another program's file was recorded, and
    holds for later calls too. Returns how each probe is now scaled, and any warnings.
    """
    record, tank = open_record(path, tank, rate)
    if time and not time.tzinfo:
        time = time.astimezone()
    choice = CalibrationSelector.of(record, _history_for(record, tank) if calibration is None else calibration)
    choice = replace(choice, time=time or choice.time)
    given = choice.named or History()
    needed = _needed(given, choice, record, tank)
    if not needed.calibrations:
        has = join_names(dict.fromkeys(name for each in given.calibrations for name in each.probes))
        cause = f"The calibration has only {has or 'no probes'}, and none of the probes of {tank.source}."
        raise InputError(f"{path}: {cause} Use the same probe names, or choose another calibration.")
    content = needed.to_dict() | {"recorded": time and time.isoformat()}
    amended = replace(record, amendments=(*record.amendments, {"kind": APPLIED_CALIBRATION, **content}))
    methods, notices = _methods(amended, tank)
    if not any(needed.for_probe(name) for name in methods):
        raise InputError(
            f"{path}: no probe of the calibration was recorded in volts, so there is nothing to calibrate."
        )
    amend(record, APPLIED_CALIBRATION, content)
    for name in methods:
        if not needed.for_probe(name):
            methods[name] += " (not part of this apply)"
    for name in sensor_names(tank):
        if needed.for_probe(name):
            methods.setdefault(name, "not recorded in volts, so the calibration is not used")
    return methods, tuple(dict.fromkeys([*given.warnings, *notices]))


def undo_calibration(path: PathLike, *, tank: Tank | PathLike | None = None, rate: float | None = None) -> None:
    """Go back to what the record had before the last calibration was applied."""
    record = read_with_hints(path, hints_for_record(path, tank, rate))
    if not latest_amendment(record.amendments, APPLIED_CALIBRATION):
        raise InputError(f"{path}: no calibration has been applied to this record, so there is none to undo.")
    undo(record, APPLIED_CALIBRATION)
