"""Selecting the calibration that each probe of a record gets: a named one, an applied one, or one from the history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.records.amendments import APPLIED_CALIBRATION, OUTDATED_CALIBRATION, active_amendments, amendments_path
from ..tank.records.run_log import SIMULATED
from ..tank.setup.sensors import Probe
from ..tank.setup.units import name_key
from .history import History, read_history, read_withdrawn
from .model import Calibration, FailedCheck, read_calibration
from .scaling import Scaling, build_scaling

Calibrations = Calibration | History | PathLike | Sequence[Calibration | PathLike]

# These warnings from making a calibration still matter when it is used.
_LASTING_WARNINGS = {
    "unsteady_point",
    "suspect_points",
    "too_few_levels",
    "unlikely_gain",
    "point_unmoved",
    "gain_changed",
}
# Each of these texts follows the words "The calibration of A and B".
_WARNING_TEXTS = {
    "doubtful_calibration": "has a warning about its points or its gain. See the certificate or the calibration file.",
    "check_failed": "has failed a check since it was made. Calibrate again, so that the drift can be interpolated.",
    "old_calibration": (
        "is up to {hours_from_run:.1f} hours from the run, and a calibration is valid for {valid_hours:g} h. "
        "The gain may have drifted by more than its uncertainty. Calibrate closer to the time of the runs."
    ),
    "poor_calibration": "is poor, so the error in small waves may exceed their uncertainty. See the certificate.",
    "calibration_input": "was made on another input of the device. Check that the probes were not exchanged.",
    "simulated_calibration": "is simulated, but the record is not. Choose a real calibration.",
    "setting_unused": "is used instead of the gain in {tank}. To use that gain, enter it with `calibrate set`.",
}


def as_history(calibrations: Calibrations) -> History:
    """Combine calibrations, their files, or folders of them into one history."""
    if isinstance(calibrations, History):
        return calibrations
    if isinstance(calibrations, str) or not isinstance(calibrations, Sequence):
        calibrations = [calibrations]
    combined: list[Calibration] = []
    warnings: list[Notice] = []
    for item in calibrations:
        if isinstance(item, Calibration):
            combined.append(item)
        elif Path(item).is_dir():
            history = read_history(item)
            if not history.calibrations:
                raise InputError(f"{item}: there is no calibration in this folder. Name the history folder or a file.")
            combined += history.calibrations
            warnings += history.warnings
        else:
            combined.append(read_calibration(item))
    return History.of(combined, warnings)


def run_history(record: Record) -> History:
    """Return the calibrations that a run file stores, and all that its history folder holds now, less any withdrawn."""
    log = record.run
    if not log:
        return History()
    stored = History.from_dict(log.calibration, record.source)
    in_folder = History()
    withdrawn = set()
    if log.calibrations:
        folder = Path(record.source).parent / log.calibrations
        in_folder = read_history(folder).alike(simulated=log.simulated)
        withdrawn = {calibration.id for calibration in read_withdrawn(folder).calibrations}
    # An archive has no folder. It stores what the folder held besides the calibrations.
    archived = log.calibration or {}
    warnings = [Notice(unread["code"], unread["message"]) for unread in archived.get("unread", ())]
    checks = [FailedCheck.model_validate(check) for check in archived.get("failed_checks", ())]
    kept = [calibration for calibration in stored.calibrations if calibration.id not in withdrawn]
    calibrations = (*kept, *in_folder.calibrations)
    return History.of(calibrations, [*warnings, *in_folder.warnings], [*checks, *in_folder.checks])


def simulator_gains(record: Record) -> Mapping[str, Sequence[float]]:
    """Return the true gain and offset of each sensor in a simulated run. Other records have none."""
    return record.run.device.get("gains", {}) if record.run else {}


def sensor_names(tank: Tank) -> list[str]:
    """Return the names under which a calibration can have a curve for this tank."""
    names = [sensor.name for sensor in (*tank.probes, *tank.channels)]
    return [*names, tank.overtopping.level] if tank.overtopping else names


def probe_names(history: History) -> list[str]:
    """Return the name of every probe in a history, once each."""
    return list(dict.fromkeys(name for calibration in history.calibrations for name in calibration.probes))


def _record_time(record: Record) -> datetime | None:
    """Return the time that the user last gave for the record, or else the middle of its run."""
    for amendment in active_amendments(record.amendments, APPLIED_CALIBRATION):
        if amendment.get("recorded"):
            return datetime.fromisoformat(amendment["recorded"])
    log = record.run
    return log.started + (log.ended - log.started) / 2 if log else None


def _amended_histories(record: Record, kind: str) -> tuple[History, ...]:
    amendments = active_amendments(record.amendments, kind)
    return tuple(History.from_dict(amendment, record.source) for amendment in amendments)


def _input_had_another_probe(calibration: Calibration, name: str, record: Record) -> bool:
    """Return whether the input on which this probe was recorded belonged to another probe in the calibration."""
    channels = (channel for part in record.parts for channel in part.channels)
    device_input = next((channel.input for channel in channels if name_key(channel.name) == name_key(name)), None)
    if not device_input:
        return False
    names_on_input = [
        name_key(calibrated_name)
        for calibrated_name, curve in calibration.probes.items()
        if name_key(curve.input or "") == name_key(device_input)
    ]
    return bool(names_on_input) and name_key(name) not in names_on_input


@dataclass(frozen=True)
class CalibrationSource:
    """Where a probe's calibration comes from. There is one calibration, or there are two on either side of the run."""

    origin: Literal["named", "applied", "outdated", "history"]
    calibrations: list[Calibration]


@dataclass(frozen=True)
class CalibrationSelector:
    """All the calibrations that the probes of one record can get, and the rules for selecting among them.

    Attributes
    ----------
    named : History or None
        The calibrations that the user named in this call.
    usual : History
        The run's own history.
    time : datetime or None
        When the record was made, if that is known.
    applied : tuple of History
        What each `calibrate apply` stored with the record, the newest first.
    outdated : tuple of History
        The same, for a file whose content has changed since.
    """

    named: History | None
    usual: History
    time: datetime | None
    applied: tuple[History, ...] = ()
    outdated: tuple[History, ...] = ()

    @classmethod
    def of(cls, record: Record, calibrations: Calibrations | None) -> "CalibrationSelector":
        """Collect the sources for a record, with `calibrations` as the named ones."""
        named = None
        if calibrations is not None:
            named = as_history(calibrations)
            # A folder may hold both real and simulated calibrations. Only the run's own kind is then meant.
            of_same_kind = named.alike(simulated=SIMULATED in record.warnings)
            if of_same_kind.calibrations:
                named = of_same_kind
        return cls(
            named=named,
            usual=run_history(record),
            time=_record_time(record),
            applied=_amended_histories(record, APPLIED_CALIBRATION),
            outdated=_amended_histories(record, OUTDATED_CALIBRATION),
        )

    def source_for(self, probe: Probe, record: Record, tank: Tank) -> CalibrationSource | None:
        """Return the first source that has this probe, or None if only the gain in the tank file is left.

        This is the only place where the order of the sources is decided. Two sources are never blended.
        """
        if self.named and self.named.for_probe(probe.name):
            return CalibrationSource("named", self.around_the_run(self.named, probe.name, record))
        for applied in self.applied:
            if applied.for_probe(probe.name):
                return CalibrationSource("applied", self.around_the_run(applied, probe.name, record))
        for outdated in self.outdated:
            if outdated.for_probe(probe.name):
                return CalibrationSource("outdated", outdated.for_probe(probe.name))
        if not self.time:
            return None
        before, after = self.usual.around(probe.name, self.time)
        # A calibration from a later day must not take over from the gain that the run was recorded with.
        has_gain = probe.gain or probe.name in simulator_gains(record)
        if after and not before and has_gain and after.hours_from(self.time) > tank.calibration.hours:
            return None
        calibrations = list(filter(None, (before, after)))
        return CalibrationSource("history", calibrations) if calibrations else None

    def around_the_run(self, history: History, name: str, record: Record) -> list[Calibration]:
        """Return a probe's calibrations on either side of the run. A record with no time can take at most two."""
        if self.time:
            return list(filter(None, history.around(name, self.time)))
        calibrations = history.for_probe(name)
        if len(calibrations) > 2:
            raise InputError(
                f"{record.source} does not say when it was recorded, and probe {name} has {len(calibrations)} "
                "calibrations. Name one or two files, or give the time with `wavetank calibrate apply --time`."
            )
        return calibrations

    def calibrations_for(self, probe: Probe, record: Record, tank: Tank) -> list[Calibration]:
        """Return the calibrations on which the probe's result depends: none, one, or the two around the run."""
        source = self.source_for(probe, record, tank)
        return source.calibrations if source else []

    def is_chosen_by_user(self, name: str) -> bool:
        """Return whether the user has named or applied a calibration for this probe."""
        histories = filter(None, [self.named, *self.applied, *self.outdated])
        return any(history.for_probe(name) for history in histories)

    def scalings(self, probes: Sequence[Probe], record: Record, tank: Tank) -> WithNotices[dict[str, Scaling | None]]:
        """Return the scaling of each probe that has a calibration, and warn of any that should not be trusted.

        A scaling is None if it is not known which calibration holds. Such a probe must get no other gain.
        """
        sources = {probe.name: self.source_for(probe, record, tank) for probe in probes}
        notices = list(self.named.warnings) if self.named else []
        if any(source is None or source.origin == "history" for source in sources.values()):
            notices += [warning for warning in self.usual.warnings if warning not in notices]
        notices += self._missing_probe_warnings(list(sources), record, tank)
        scalings: dict[str, Scaling | None] = {}
        for name, source in sources.items():
            if source:
                scalings[name], probe_notices = self._scaling(source, name, record, tank)
                notices += probe_notices
        return scalings, notices + self._quality_warnings(scalings, probes, record, tank)

    def _scaling(self, source: CalibrationSource, name: str, record: Record, tank: Tank) -> WithNotices[Scaling | None]:
        """Return a probe's scaling from its source. It is None, with the reason, if only the user can decide."""
        if source.origin == "outdated":
            file = amendments_path(Path(record.source)).name
            cause = f"The calibration of {name} was applied before {record.source} changed, so it may not hold."
            return None, [Notice("record_changed", f"{cause} Apply a calibration again, or delete {file}.", (name,))]
        calibrations = source.calibrations
        if source.origin == "history":
            calibrations = [
                calibration for calibration in calibrations if not _input_had_another_probe(calibration, name, record)
            ]
        if not calibrations:
            message = (
                f"Probe {name} was recorded on an input that was calibrated as another probe, so its calibration is "
                "not used. If only the cables were moved, confirm the calibration with `wavetank calibrate apply`. "
                "Otherwise calibrate again."
            )
            return None, [Notice("calibration_input", message, (name,))]
        return build_scaling(name, calibrations, self.time, tank)

    def _missing_probe_warnings(self, names: list[str], record: Record, tank: Tank) -> list[Notice]:
        """Warn of the probes that the named calibration lacks, and refuse one that has no sensor of this tank."""
        named = self.named
        if not (named and named.calibrations):
            return []
        missing = [name for name in names if not named.for_probe(name)]
        if not missing:
            return []
        cause = f"The calibration is missing {join_names(missing)}: it has only {join_names(probe_names(named))}."
        if not any(named.for_probe(name) for name in sensor_names(tank)):
            raise InputError(f"{record.source}: {cause} Use the same probe names, or choose another calibration.")
        message = f"{cause} A missing probe keeps the gain that it would otherwise have."
        return [Notice("not_in_calibration", message, tuple(missing))]

    def _hours_from_run(self, scaling: Scaling) -> float:
        """Return the time from the run to the nearer calibration. Without a time, return the most that it can be."""
        calibrations = [part.calibration for part in scaling.parts]
        if self.time:
            return min(calibration.hours_from(self.time) for calibration in calibrations)
        return calibrations[0].hours_from(calibrations[-1].time) / 2

    def _warning_codes(self, probe: Probe, scaling: Scaling, record: Record, tank: Tank) -> list[str]:
        """Return the codes of the warnings about one probe's scaling."""
        calibrations = [part.calibration for part in scaling.parts]
        curves = [part.curve for part in scaling.parts]
        recorded_inputs = {channel.name: channel.input for channel in record.channels}
        inputs = [recorded_inputs.get(probe.name), *(curve.input for curve in curves)]
        fit_warnings = set().union(*(calibration.warning_codes(probe.name) for calibration in calibrations))
        is_simulated = any(calibration.simulated for calibration in calibrations)
        applies = {
            "old_calibration": self._hours_from_run(scaling) > tank.calibration.hours,
            "poor_calibration": any(curve.verdict == "poor" for curve in curves),
            "doubtful_calibration": fit_warnings & _LASTING_WARNINGS,
            "check_failed": len(calibrations) == 1 and self.usual.has_failed(probe.name, calibrations[0]),
            "calibration_input": len({name.casefold() for name in inputs if name}) > 1,
            "simulated_calibration": is_simulated and SIMULATED not in record.warnings,
            "setting_unused": probe.gain and not self.is_chosen_by_user(probe.name),
        }
        return [code for code in applies if applies[code]]

    def _quality_warnings(
        self, scalings: Mapping[str, Scaling | None], probes: Sequence[Probe], record: Record, tank: Tank
    ) -> list[Notice]:
        """Return one warning for each kind of weakness, which names all the probes that have it."""
        names_by_code: dict[str, list[str]] = {}
        hours_from_run = 0.0
        for probe in probes:
            scaling = scalings.get(probe.name)
            if scaling:
                hours_from_run = max(hours_from_run, self._hours_from_run(scaling))
                for code in self._warning_codes(probe, scaling, record, tank):
                    names_by_code.setdefault(code, []).append(probe.name)
        facts = {"hours_from_run": hours_from_run, "valid_hours": tank.calibration.hours, "tank": tank.source}
        return [
            Notice(code, f"The calibration of {join_names(names)} {_WARNING_TEXTS[code].format(**facts)}", tuple(names))
            for code, names in names_by_code.items()
        ]
