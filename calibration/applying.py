"""Storing a calibration with a record, so that all later analyses use it, and undoing that."""

from dataclasses import replace
from datetime import datetime

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.io.opening import hints_for_record, open_record
from ..tank.io.reading import read_with_hints
from ..tank.records.amendments import APPLIED_CALIBRATION, latest_amendment
from ..tank.records.columns import find_probe_rows, find_sensor_row, record_with
from ..tank.records.run_log import SIMULATED
from ..tank.setup.tank_file import calibration_folder
from ..tank.setup.units import name_key
from ..tank.storage.amending import amend, undo_amendment
from .channels import convert_channel, takes_calibration
from .history import History, read_history
from .levels import probe_levels
from .model import Calibration
from .selection import Calibrations, CalibrationSelector, probe_names, run_history, sensor_names

_STAYS_IN_VOLTS = "no calibration, so it stays in volts"


def _default_history(record: Record, tank: Tank) -> History:
    """Return a run's own history. For another program's file, return the history beside the tank file."""
    if record.run:
        history = run_history(record)
    else:
        history = read_history(calibration_folder(tank)).alike(simulated=SIMULATED in record.warnings)
    if not history.calibrations:
        raise InputError(f"{record.source} has no calibration history. Name a calibration with --calibration.")
    return history


def _calibrations_to_store(given: History, selector: CalibrationSelector, record: Record, tank: Tank) -> History:
    """Return the given calibrations around the run, each with only the curves for which it was selected."""
    name_keys_by_id: dict[str, set[str]] = {}
    for name in sensor_names(tank):
        for calibration in selector.around_the_run(given, name, record):
            name_keys_by_id.setdefault(calibration.id, set()).add(name_key(name))
    to_store: list[Calibration] = []
    for calibration in given.calibrations:
        name_keys = name_keys_by_id.get(calibration.id, set())
        curves = {name: curve for name, curve in calibration.probes.items() if name_key(name) in name_keys}
        if curves:
            to_store.append(calibration.model_copy(update={"probes": curves}))
    return History.of(to_store)


def _scaling_methods(record: Record, tank: Tank) -> WithNotices[dict[str, str]]:
    """Say how an analysis of this record scales each probe and channel that could take a calibration."""
    levels, notices = probe_levels(record, tank, find_probe_rows(record, tank), None)
    methods = {}
    for probe, level in levels.items():
        if level.about:
            methods[probe.name] = level.about.method
        elif not level.calibrated:
            methods[probe.name] = _STAYS_IN_VOLTS
    selector = CalibrationSelector.of(record, None)
    for channel in tank.channels:
        if tank.overtopping and channel.name == tank.overtopping.level and not channel.kind:
            channel = channel.model_copy(update={"kind": "level"})
        part = record_with(channel, record, tank)
        row = find_sensor_row(channel, part, tank)
        if row is None or not takes_calibration(channel, part.channels[row].unit, selector):
            continue
        try:
            converted, channel_notices = convert_channel(channel, row, part, tank, selector)
        except InputError as error:
            converted = None
            channel_notices = [Notice("no_calibration", str(error), (channel.name,))]
        methods[channel.name] = converted.method if converted else _STAYS_IN_VOLTS
        notices += channel_notices
    return methods, notices


def apply_calibration(
    path: PathLike,
    calibration: Calibrations | None = None,
    *,
    tank: Tank | PathLike | None = None,
    time: datetime | None = None,
    rate: float | None = None,
) -> tuple[dict[str, str], tuple[Notice, ...]]:
    """Store with a record the calibrations from just before and just after it, so that every later analysis uses them.

    The samples are not changed. A run file stores the calibrations itself, and any other file gets a file beside it.
    Probes that these calibrations do not include keep what they had.

    Parameters
    ----------
    path : str or Path
        The record's file.
    calibration : Calibration, History, str, Path or a list of them, optional
        Calibrations, their files or their folder. The default is the record's history.
    tank : Tank, str or Path, optional
        The tank or its file. The default is the copy in a run file, and otherwise `tank.toml`.
    time : datetime, optional
        When another program's file was recorded. It is local time if it has no zone, and it is kept for later calls.
    rate : float, optional
        The sampling rate (Hz), if the file gives none.

    Returns
    -------
    methods : dict
        For each probe, a few words on how it is now scaled.
    warnings : tuple of Notice
        Any warnings about the calibrations.

    Examples
    --------
    >>> _ = Path("old.csv").write_text("time [s],A [V]\\n0.0,1\\n0.5,2\\n1.0,3\\n")
    >>> calibration = fit_calibration([0.0, 0.05, 0.1], {"A": [0.0, 2.0, 4.0]})
    >>> methods, warnings = apply_calibration("old.csv", calibration)
    >>> calibrated("old.csv").values
    array([[0.025, 0.05 , 0.075]])
    """
    record, tank = open_record(path, tank, rate)
    if time and not time.tzinfo:
        time = time.astimezone()
    if calibration is None:
        calibration = _default_history(record, tank)
    selector = CalibrationSelector.of(record, calibration)
    selector = replace(selector, time=time or selector.time)
    given = selector.named or History()
    to_store = _calibrations_to_store(given, selector, record, tank)
    if not to_store.calibrations:
        included = join_names(probe_names(given)) or "no probes"
        cause = f"The calibration has only {included}, and none of the probes of {tank.source}."
        raise InputError(f"{path}: {cause} Use the same probe names, or choose another calibration.")

    # The amendment is first tried in memory, so that nothing is stored if it fails or has no effect.
    content = to_store.to_dict() | {"recorded": time.isoformat() if time else None}
    amended = replace(record, amendments=(*record.amendments, {"kind": APPLIED_CALIBRATION, **content}))
    methods, notices = _scaling_methods(amended, tank)
    if not any(to_store.for_probe(name) for name in methods):
        raise InputError(
            f"{path}: no probe of the calibration was recorded in volts, so there is nothing to calibrate."
        )
    amend(record, APPLIED_CALIBRATION, content)

    for name in methods:
        if not to_store.for_probe(name):
            methods[name] += " (not part of this apply)"
    for name in sensor_names(tank):
        if to_store.for_probe(name):
            methods.setdefault(name, "not recorded in volts, so the calibration is not used")
    return methods, tuple(dict.fromkeys([*given.warnings, *notices]))


def undo_calibration(path: PathLike, *, tank: Tank | PathLike | None = None, rate: float | None = None) -> None:
    """Go back to the calibrations that a record had before the last `apply_calibration`.

    Parameters
    ----------
    path : str or Path
        The record's file.
    tank : Tank, str or Path, optional
        The tank or its file, if that is needed to read the record.
    rate : float, optional
        The sampling rate (Hz), if the file gives none.

    Examples
    --------
    >>> _ = Path("old.csv").write_text("time [s],A [V]\\n0.0,1\\n0.5,2\\n1.0,3\\n")
    >>> methods, warnings = apply_calibration("old.csv", fit_calibration([0.0, 0.1], {"A": [0.0, 4.0]}))
    >>> calibrated("old.csv").channels[0].unit
    'm'
    >>> undo_calibration("old.csv")
    >>> calibrated("old.csv").channels[0].unit
    'V'
    """
    record = read_with_hints(path, hints_for_record(path, tank, rate))
    if not latest_amendment(record.amendments, APPLIED_CALIBRATION):
        raise InputError(f"{path}: no calibration has been applied to this record, so there is none to undo.")
    undo_amendment(record, APPLIED_CALIBRATION)
