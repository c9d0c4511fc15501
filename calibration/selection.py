"""Which calibration each probe of a record gets: one that is named, one that was applied, or the history's."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.records.amendments import APPLIED_CALIBRATION, OUTDATED, all_standing, amendments_file
from ..tank.records.run_log import SIMULATED
from ..tank.setup.sensors import Probe
from ..tank.setup.units import name_key
from .history import History, read_history
from .model import Calibration, read_calibration
from .scaling import Scaling, scaling_of

Calibrations = Calibration | History | PathLike | Sequence[Calibration | PathLike]
# A calibration's own warnings that still matter when it is used.
_CARRIED = {"unsteady_point", "suspect_points", "too_few_levels", "unlikely_gain", "point_unmoved", "gain_changed"}
_DOUBTS = {
    "doubtful_calibration": "has a warning about its points or its gain. See the certificate or the calibration file.",
    "check_failed": "has failed a check since it was made. Calibrate again, so that the drift can be interpolated.",
    "old_calibration": (
        "is up to {away:.1f} hours from the run, and a calibration is valid for {holds:g} h. "
        "The gain may have drifted by more than its uncertainty. Calibrate closer to the time of the runs."
    ),
    "poor_calibration": "is poor, so the error in small waves may exceed their uncertainty. See the certificate.",
    "calibration_input": "was made on another input of the device. Check that the probes were not exchanged.",
    "simulated_calibration": "is simulated, but the record is not. Choose a real calibration.",
    "setting_unused": "is used instead of the gain in {tank}. To use that gain, enter it with `calibrate set`.",
}


def gathered(calibrations: Calibrations) -> History:
    """Calibrations, their files, or folders of them, as one history."""
    if isinstance(calibrations, History):
        return calibrations
    found, warnings = [], []
    given = calibrations if isinstance(calibrations, Sequence) and not isinstance(calibrations, str) else [calibrations]
    for each in given:
        if isinstance(each, Calibration):
            found.append(each)
        elif Path(each).is_dir():
            history = read_history(each)
            if not history.calibrations:
                raise InputError(f"{each}: there is no calibration in this folder. Name the history folder or a file.")
            found, warnings = [*found, *history.calibrations], [*warnings, *history.warnings]
        else:
            found.append(read_calibration(each))
    return History.of(found, warnings)


def history_of(record: Record) -> History:
    """What was in force when a run was recorded, and all that its history's folder has now."""
    if not (log := record.run):
        return History()
    stored = History.from_dict(log.calibration, record.source).calibrations
    folder = read_history(Path(record.source).parent / log.calibrations) if log.calibrations else History()
    folder = folder.alike(simulated=log.simulated)
    return History.of((*stored, *folder.calibrations), folder.warnings, folder.checks)


def time_of(record: Record) -> datetime | None:
    """Return the time that the user last gave for the record, or else the middle of its run."""
    for amendment in all_standing(record.amendments, APPLIED_CALIBRATION):
        if amendment.get("recorded"):
            return datetime.fromisoformat(amendment["recorded"])
    log = record.run
    return log and log.started + (log.ended - log.started) / 2


def sensor_names(tank: Tank) -> list[str]:
    """Return the names under which a calibration can have a curve for this tank."""
    names = [sensor.name for sensor in (*tank.probes, *tank.channels)]
    return [*names, tank.overtopping.level] if tank.overtopping else names


def _stored(record: Record, kind: str) -> tuple[History, ...]:
    return tuple(History.from_dict(each, record.source) for each in all_standing(record.amendments, kind))


def _was_of_another_probe(calibration: Calibration, name: str, record: Record) -> bool:
    """Say whether the input on which this probe was recorded had another name when the calibration was made."""
    wired = next((channel.input for channel in record.channels if name_key(channel.name) == name_key(name)), None)
    if not wired:
        return False
    on_that_input = [own for own, curve in calibration.probes.items() if name_key(curve.input or "") == name_key(wired)]
    return bool(on_that_input) and name_key(name) not in map(name_key, on_that_input)


@dataclass(frozen=True)
class CalibrationSource:
    """Where a probe's calibration comes from. It has one calibration, or the two on either side of the run."""

    origin: Literal["named", "applied", "outdated", "history"]
    calibrations: list[Calibration]


@dataclass(frozen=True)
class CalibrationSelector:
    """All the calibrations that a record's probes can get.

    `named` was given in the call, and `usual` is the run's history. `applied` has what each `calibrate apply` stored,
    the newest first. `outdated` has the same for a file whose content has changed since.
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
            named = gathered(calibrations)
            # A folder may hold both kinds, and then only the run's own kind is meant.
            alike = named.alike(simulated=SIMULATED in record.warnings)
            named = alike if alike.calibrations else named
        return cls(
            named, history_of(record), time_of(record), _stored(record, APPLIED_CALIBRATION), _stored(record, OUTDATED)
        )

    def source_for(self, probe: Probe, record: Record, tank: Tank) -> CalibrationSource | None:
        """Return the first source that has this probe, or None if the gain in the tank file is all that is left.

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
        # A calibration made another day must not take over from the gain that the run was recorded with.
        has_gain = probe.gain or (record.run and probe.name in record.run.device.get("gains", {}))
        if after and not before and has_gain and after.hours_from(self.time) > tank.calibration.hours:
            return None
        around = [each for each in (before, after) if each]
        return CalibrationSource("history", around) if around else None

    def around_the_run(self, history: History, name: str, record: Record) -> list[Calibration]:
        """Return a probe's calibrations on either side of the run. A record with no time can take at most two."""
        if self.time:
            return [each for each in history.around(name, self.time) if each]
        own = history.for_probe(name)
        if len(own) > 2:
            raise InputError(
                f"{record.source} does not say when it was recorded, and probe {name} has {len(own)} "
                "calibrations. Name one or two files, or give the time with `wavetank calibrate apply --time`."
            )
        return own

    def calibrations_for(self, probe: Probe, record: Record, tank: Tank) -> list[Calibration]:
        """Return the calibrations on which the probe's result depends: none, one, or the two around the run."""
        source = self.source_for(probe, record, tank)
        return source.calibrations if source else []

    def is_chosen(self, name: str) -> bool:
        """Say whether the user has named or applied a calibration for this probe."""
        chosen = [*self.applied, *self.outdated, *([self.named] if self.named else [])]
        return any(history.for_probe(name) for history in chosen)

    def scalings(self, probes: Sequence[Probe], record: Record, tank: Tank) -> WithNotices[dict[str, Scaling | None]]:
        """Scale those of the probes that have a calibration, with warnings on any that should not be trusted.

        A scaling is None if it is not known which calibration holds. Such a probe must get no other gain.
        """
        sources = {probe.name: source for probe in probes if (source := self.source_for(probe, record, tank))}
        notices = [*(self.named.warnings if self.named else ())]
        if any(probe.name not in sources or sources[probe.name].origin == "history" for probe in probes):
            notices += [warning for warning in self.usual.warnings if warning not in notices]
        notices += self._missing([probe.name for probe in probes], record, tank)
        scalings: dict[str, Scaling | None] = {}
        for name, source in sources.items():
            scalings[name], own_notices = self.scaling_from(source, name, record, tank)
            notices += own_notices
        known = {name: scaling for name, scaling in scalings.items() if scaling}
        return scalings, notices + self._doubts(known, probes, record, tank)

    def scaling_from(
        self, source: CalibrationSource, name: str, record: Record, tank: Tank
    ) -> WithNotices[Scaling | None]:
        """Scale a probe by its source. The scaling is None, with the reason, if only the user can say what holds."""
        if source.origin == "outdated":
            file = amendments_file(Path(record.source)).name
            cause = f"The calibration of {name} was applied before {record.source} changed, so it may not hold."
            return None, [Notice("record_changed", f"{cause} Apply a calibration again, or delete {file}.")]
        calibrations = source.calibrations
        if source.origin == "history":
            calibrations = [each for each in calibrations if not _was_of_another_probe(each, name, record)]
        if not calibrations:
            message = (
                f"Probe {name} was recorded on an input that was calibrated as another probe, so its calibration is "
                "not used. If only the cables were moved, confirm the calibration with `wavetank calibrate apply`. "
                "Otherwise calibrate again."
            )
            return None, [Notice("calibration_input", message)]
        return scaling_of(name, calibrations, self.time, tank)

    def _missing(self, names: list[str], record: Record, tank: Tank) -> list[Notice]:
        """Warn of the probes that the named calibration lacks, and refuse one that has nothing of this tank."""
        named = self.named
        if not (named and named.calibrations):
            return []
        missing = [name for name in names if not named.for_probe(name)]
        if not missing:
            return []
        has = join_names(dict.fromkeys(name for own in named.calibrations for name in own.probes))
        cause = f"The calibration is missing {join_names(missing)}: it has only {has}."
        if not any(named.for_probe(name) for name in sensor_names(tank)):
            raise InputError(f"{record.source}: {cause} Use the same probe names, or choose another calibration.")
        return [Notice("not_in_calibration", f"{cause} A missing probe keeps the gain that it would otherwise have.")]

    def _hours_away(self, used: Sequence[Calibration]) -> float:
        """From the run to the nearer; for a run with no time, the most that this can be between the two."""
        return min(own.hours_from(self.time) for own in used) if self.time else used[0].hours_from(used[-1].time) / 2

    def _doubts(
        self, scalings: dict[str, Scaling], probes: Sequence[Probe], record: Record, tank: Tank
    ) -> list[Notice]:
        inputs = {channel.name: channel.input for channel in record.channels}
        found = dict[str, list[str]]()
        away = {name: self._hours_away([own for _, own, _ in each.parts]) for name, each in scalings.items()}
        for probe in (probe for probe in probes if probe.name in scalings):
            _, calibrations, curves = zip(*scalings[probe.name].parts, strict=True)
            wired = {each.casefold() for each in (inputs.get(probe.name), *(curve.input for curve in curves)) if each}
            doubts = {
                "old_calibration": away[probe.name] > tank.calibration.hours,
                "poor_calibration": any(curve.verdict == "poor" for curve in curves),
                "doubtful_calibration": any(own.doubts_on(probe.name) & _CARRIED for own in calibrations),
                "check_failed": len(curves) == 1 and self.usual.has_failed(probe.name, calibrations[0]),
                "calibration_input": len(wired) > 1,
                "simulated_calibration": SIMULATED not in record.warnings and any(c.simulated for c in calibrations),
                "setting_unused": probe.gain and not self.is_chosen(probe.name),
            }
            for code in (code for code, present in doubts.items() if present):
                found.setdefault(code, []).append(probe.name)
        facts = {"away": max(away.values(), default=0), "holds": tank.calibration.hours, "tank": tank.source}
        return [
            Notice(code, f"The calibration of {join_names(names)} {_DOUBTS[code].format(**facts)}")
            for code, names in found.items()
        ]
