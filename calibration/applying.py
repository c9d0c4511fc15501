"""Storing a calibration or factors with a record, so that all later analyses use them, and undoing that."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.io.opening import hints_for_record, open_record
from ..tank.io.reading import read_with_hints, stored_amendments
from ..tank.records.amendments import (
    APPLIED_CALIBRATION,
    Amendment,
    active_for_any_content,
    latest_amendment,
)
from ..tank.records.columns import find_probe_rows, find_sensor_row, record_with
from ..tank.records.run_log import SIMULATED
from ..tank.setup.sensors import Instrument, Probe, Sensor
from ..tank.setup.tank_file import calibration_folder
from ..tank.setup.units import name_key
from ..tank.storage.amending import make_amendment, store_amendment, undo_amendment, undoing, with_amendment
from .channels import as_probe, convert_channel, takes_calibration
from .factors import Factor, factor_of, factors_document, last_given_factor, sensors_of, stored_factor
from .history import History, read_history
from .levels import probe_levels
from .model import Calibration
from .selection import Calibrations, CalibrationSelector, as_history, probe_names, run_history, sensor_names

_STAYS_IN_VOLTS = "no calibration, so it stays in volts"
_AS_RECORDED = "as recorded"
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Correction:
    """What is to be applied to records. `time` is when they were made, for those that do not say so."""

    calibration: History | None = None
    factors: Mapping[str, float] = field(default_factory=dict)
    time: datetime | None = None

    @property
    def has_calibration(self) -> bool:
        """Whether curves are to be applied. Without `calibration`, they come from each record's history."""
        return bool(self.calibration is not None or self.time or not self.factors)

    def summary(self) -> list[Any]:
        """Return plain data that are the same for the same correction."""
        identifiers = self.calibration and [calibration.id for calibration in self.calibration.calibrations]
        return [identifiers, {name_key(name): value for name, value in self.factors.items()}, self.time]


class ApplyCommand(NamedTuple):
    """Marks the amendments that were applied together, so that they can be undone together.

    `scope` is a digest of the paths that were named, and `request` one of the correction.
    """

    time: datetime
    scope: str = ""
    request: str = ""

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        """Return the command that stored an amendment. All those without a mark count as one, which is the oldest."""
        mark = amendment.get("command")
        return cls(datetime.fromisoformat(mark["time"]), mark["scope"], mark["request"]) if mark else cls(_LONG_AGO)

    @classmethod
    def after(cls, previous: Self | None, scope: str = "", request: str = "") -> Self:
        """Return a command that is later than `previous`, whatever the clocks say. A repeat continues that one."""
        now = datetime.now(UTC)
        if not previous:
            return cls(now, scope, request)
        if scope and (scope, request) == (previous.scope, previous.request):
            return previous
        return cls(max(now, previous.time + timedelta(microseconds=1)), scope, request)

    def to_dict(self) -> dict[str, str]:
        """Return the mark that an amendment stores."""
        return self._asdict() | {"time": self.time.isoformat()}


class SensorScaling(NamedTuple):
    """How an analysis scales a sensor before any factor: in words, by what `gain`, and from which `calibrations`."""

    method: str
    gain: float | None = None
    calibrations: tuple[str, ...] = ()
    takes_calibration: bool = True

    @property
    def stays_in_volts(self) -> bool:
        """Whether the sensor needs a calibration and has none."""
        return self.takes_calibration and self.gain is None


class PlannedApply(NamedTuple):
    """An amendment that is not stored yet, and the `methods` by which the sensors would then be scaled."""

    amendment: Amendment
    methods: dict[str, str]
    warnings: tuple[Notice, ...]
    changes_nothing: bool


def recorded_sensors(record: Record, tank: Tank) -> dict[str, Sensor]:
    """Return, by name, the tank's sensors that have a column in the record."""
    parts = ((sensor, record_with(sensor, record, tank)) for sensor in sensors_of(tank))
    return {sensor.name: sensor for sensor, part in parts if find_sensor_row(sensor, part, tank) is not None}


def _channel_scaling(
    channel: Instrument, record: Record, tank: Tank, selector: CalibrationSelector
) -> WithNotices[SensorScaling]:
    if tank.overtopping and channel.name == tank.overtopping.level and not channel.kind:
        channel = channel.model_copy(update={"kind": "level"})
    part = record_with(channel, record, tank)
    row = find_sensor_row(channel, part, tank)
    assert row is not None
    takes_one = takes_calibration(channel, part.channels[row].unit, selector)
    try:
        converted, notices = convert_channel(channel, row, part, tank, selector)
    except InputError as error:
        converted = None
        notices = [Notice("no_calibration", str(error), (channel.name,))]
    if converted:
        return SensorScaling(converted.method, converted.gain, converted.calibrations, takes_one), notices
    return SensorScaling(_STAYS_IN_VOLTS if takes_one else _AS_RECORDED, takes_calibration=takes_one), notices


def sensor_scalings(
    record: Record, tank: Tank, named: Calibrations | None = None
) -> WithNotices[dict[str, SensorScaling]]:
    """Say how an analysis of this record, with any `named` calibrations, scales each sensor that it has."""
    levels, notices = probe_levels(record, tank, find_probe_rows(record, tank), named)
    scalings = {}
    for probe, level in levels.items():
        if about := level.about:
            scalings[probe.name] = SensorScaling(about.method, about.gain, tuple(use.id for use in about.calibrations))
        elif level.calibrated:
            scalings[probe.name] = SensorScaling(_AS_RECORDED, takes_calibration=False)
        else:
            scalings[probe.name] = SensorScaling(_STAYS_IN_VOLTS)
    selector = CalibrationSelector.of(record, named)
    for name, sensor in recorded_sensors(record, tank).items():
        if isinstance(sensor, Instrument):
            scalings[name], channel_notices = _channel_scaling(sensor, record, tank, selector)
            notices += channel_notices
    return scalings, notices


def describe_scaling(record: Record, tank: Tank, names: Collection[str], named: Calibrations | None) -> dict[str, str]:
    """Return a few words on how each of these sensors is scaled, with its factor."""
    scalings, _ = sensor_scalings(record, tank, named)
    keys = set(map(name_key, names))
    methods = {}
    for name, sensor in recorded_sensors(record, tank).items():
        if name_key(name) in keys and name in scalings:
            factor = factor_of(sensor, record, tank)
            methods[name] = scalings[name].method + (f", multiplied by {factor:g}" if factor != 1 else "")
    return methods


def _default_history(record: Record, tank: Tank) -> History:
    """Return a run's own history. For another program's file, return the history beside the tank file."""
    if record.run:
        history = run_history(record)
    else:
        history = read_history(calibration_folder(tank)).alike(simulated=SIMULATED in record.warnings)
    if not history.calibrations:
        raise InputError(f"{record.source} has no calibration history. Name a calibration with --calibration.")
    return history


def _curves_to_store(selected: Iterable[tuple[str, Calibration]]) -> History:
    """Return the calibrations, each with only the curves of the sensors for which it was selected."""
    by_id: dict[str, Calibration] = {}
    for sensor, calibration in selected:
        curves = {name: curve for name, curve in calibration.probes.items() if name_key(name) == name_key(sensor)}
        earlier = by_id[calibration.id].probes if calibration.id in by_id else {}
        by_id[calibration.id] = calibration.model_copy(update={"probes": earlier | curves})
    return History.of(by_id.values())


def _content(curves: History, factors: Mapping[str, Factor], time: datetime | None) -> dict[str, Any]:
    content = curves.to_dict() | {"recorded": time.isoformat() if time else None}
    return content | {"factors": factors_document(factors)} if factors else content


def _tried(record: Record, content: Mapping[str, Any]) -> Record:
    return with_amendment(record, {"kind": APPLIED_CALIBRATION, **content})


def _curves_around_the_run(selector: CalibrationSelector, record: Record, tank: Tank) -> list[tuple[str, Calibration]]:
    """Return each sensor's name with each of the named calibrations around the run."""
    given = selector.named or History()
    return [(name, each) for name in sensor_names(tank) for each in selector.around_the_run(given, name, record)]


def with_named_calibrations(record: Record, tank: Tank, selector: CalibrationSelector) -> Record:
    """Return the record with the named calibrations applied in memory. As in an analysis, its factors stay."""
    return _tried(record, _content(_curves_to_store(_curves_around_the_run(selector, record, tank)), {}, None))


def _select_curves(
    record: Record, tank: Tank, calibration: History | None, time: datetime | None
) -> WithNotices[list[tuple[str, Calibration]]]:
    """Return each sensor's name with each of the given calibrations around the run. Refuse any that has no effect."""
    selector = CalibrationSelector.of(record, _default_history(record, tank) if calibration is None else calibration)
    selector = replace(selector, time=time or selector.time)
    given = selector.named or History()
    selected = _curves_around_the_run(selector, record, tank)
    if not selected:
        included = join_names(probe_names(given)) or "no probes"
        cause = f"The calibration has only {included}, and none of the probes of {tank.source}."
        raise InputError(f"{record.source}: {cause} Use the same probe names, or choose another calibration.")
    scalings, _ = sensor_scalings(_tried(record, _content(_curves_to_store(selected), {}, time)), tank)
    if not any(name in scalings and scalings[name].takes_calibration for name, _ in selected):
        cause = "no probe of the calibration was recorded in volts, so there is nothing to calibrate."
        raise InputError(f"{record.source}: {cause} To correct a probe that is in metres, give it a factor.")
    return selected, list(given.warnings)


def _curves_from_history(
    sensor: Sensor, scaling: SensorScaling, record: Record, tank: Tank, named: Calibrations | None
) -> list[tuple[str, Calibration]]:
    """Return the calibrations that the sensor takes from the history, which may change after a factor is applied."""
    probe = as_probe(sensor) if isinstance(sensor, Instrument) else sensor
    assert isinstance(probe, Probe)
    source = CalibrationSelector.of(record, named).source_for(probe, record, tank)
    if not source or source.origin != "history":
        return []
    return [(sensor.name, each) for each in source.calibrations if each.id in scaling.calibrations]


def _calibration_methods(curves: History, record: Record, tank: Tank) -> dict[str, str]:
    """Say how each sensor is scaled that these curves are for, or that could have had one."""
    scalings, _ = sensor_scalings(record, tank)
    in_volts = [name for name, scaling in scalings.items() if scaling.takes_calibration]
    methods = describe_scaling(record, tank, in_volts, None)
    for name in methods:
        if not curves.for_probe(name):
            methods[name] += " (not part of this apply)"
    for name in sensor_names(tank):
        if curves.for_probe(name):
            methods.setdefault(name, "not recorded in volts, so the calibration is not used")
    return methods


def plan_correction(
    record: Record, tank: Tank, correction: Correction, command: ApplyCommand, named: Calibrations | None = None
) -> PlannedApply | None:
    """Return the amendment that makes a correction, after trying it in memory. Nothing is stored.

    It is None if the correction has only factors, and the record has none of their sensors. `named` are the
    calibrations that every analysis of the record is given, as by a campaign file.
    """
    time = correction.time and (correction.time if correction.time.tzinfo else correction.time.astimezone())
    sensors = recorded_sensors(record, tank)
    values_by_key = {name_key(name): value for name, value in correction.factors.items()}
    values = {name: values_by_key[name_key(name)] for name in sensors if name_key(name) in values_by_key}
    if not (values or correction.has_calibration):
        return None
    selected, notices = (
        _select_curves(record, tank, correction.calibration, time) if correction.has_calibration else ([], [])
    )
    new_curves = _curves_to_store(selected)
    recalibrated = _tried(record, _content(new_curves, {}, time))
    scalings, _ = sensor_scalings(recalibrated, tank, named)

    # A factor corrects one gain. So a new calibration ends it, and the calibration that it corrects is kept with it.
    factors = {}
    for name, scaling in scalings.items():
        sensor = sensors[name]
        if name in values:
            factors[name] = Factor(values[name], scaling.gain)
            selected += _curves_from_history(sensor, scaling, recalibrated, tank, named) if values[name] != 1 else []
        elif new_curves.for_probe(name) and scaling.takes_calibration and last_given_factor(sensor, record, tank) != 1:
            factors[name] = Factor(1.0, scaling.gain)
    content = _content(_curves_to_store(selected), factors, time)
    amended = _tried(record, content)

    methods = _calibration_methods(new_curves, amended, tank) if correction.has_calibration else {}
    methods |= describe_scaling(amended, tank, values, named)
    for name, factor in factors.items():
        if (earlier := last_given_factor(sensors[name], record, tank)) not in (1, factor.value):
            methods[name] += f" (its earlier factor of {earlier:g} no longer applies)"
    notices += sensor_scalings(amended, tank, named)[1]
    if named and correction.has_calibration:
        cause = "The campaign file names a calibration, which a batch uses in place of an applied one."
        notices.append(Notice("setting_unused", f"{cause} Remove `calibration` from that file, or change it."))

    last = latest_amendment(record.amendments, APPLIED_CALIBRATION) or {}
    has_curves = not correction.has_calibration or all(
        last.get(key) == content[key] for key in ("calibrations", "recorded")
    )
    has_factors = all(_has_factor(sensors[name], factor, record, tank) for name, factor in factors.items())
    amendment = make_amendment(record, APPLIED_CALIBRATION, content | {"command": command.to_dict()})
    return PlannedApply(amendment, methods, tuple(dict.fromkeys(notices)), has_curves and has_factors)


def _has_factor(sensor: Sensor, factor: Factor, record: Record, tank: Tank) -> bool:
    if factor.value == 1:
        return last_given_factor(sensor, record, tank) == 1
    return stored_factor(sensor, record, tank) == factor


def last_apply(path: Path) -> Amendment | None:
    """Return the last calibration or factors that were applied to a record and not undone. No samples are read."""
    applies = active_for_any_content(stored_amendments(path), APPLIED_CALIBRATION)
    return applies[-1] if applies else None


def plan_undo(applied: Amendment, source: str) -> tuple[Amendment, list[str]]:
    """Return the amendment that undoes the last apply, and the names of the sensors that this concerns."""
    return undoing(applied), [*probe_names(History.from_dict(applied, source)), *applied.get("factors", ())]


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
    Probes that these calibrations do not include keep what they had. The others lose any factor that they had.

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
    correction = Correction(None if calibration is None else as_history(calibration), time=time)
    last = latest_amendment(record.amendments, APPLIED_CALIBRATION)
    planned = plan_correction(record, tank, correction, ApplyCommand.after(ApplyCommand.of(last) if last else None))
    assert planned
    store_amendment(Path(record.source), planned.amendment)
    return planned.methods, planned.warnings


def undo_calibration(path: PathLike, *, tank: Tank | PathLike | None = None, rate: float | None = None) -> None:
    """Go back to the calibrations and the factors that a record had before the last were applied.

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
