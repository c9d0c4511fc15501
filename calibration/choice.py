"""Which calibration each probe of a record gets: one that is named, one that was applied, or the history's."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..plumbing import InputError, Notice, Warned, listed
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.records.amendments import standing
from ..tank.records.run_log import SIMULATED
from ..tank.setup.sensors import Probe
from .history import History, read_history
from .model import Calibration, read_calibration
from .scaling import Scaling, scaling_of

Calibrations = Calibration | History | PathLike | Sequence[Calibration | PathLike]
APPLIED = "calibration"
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


@dataclass(frozen=True)
class Choice:
    """`named` is what the user chose, if anything; `usual` serves the probes that it lacks."""

    named: History | None
    usual: History
    time: datetime | None
    applied: bool = False

    @classmethod
    def of(cls, record: Record, calibrations: Calibrations | None) -> "Choice":
        """The run's time is its middle."""
        log, applied = record.run, standing(record.amendments, APPLIED)
        time = log and log.started + (log.ended - log.started) / 2
        if applied and applied.get("recorded"):
            time = datetime.fromisoformat(applied["recorded"])
        if calibrations is not None:
            named = gathered(calibrations)
            # A folder may hold both kinds, and then only the run's own kind is meant.
            alike = named.alike(simulated=SIMULATED in record.warnings)
            return cls(alike if alike.calibrations else named, history_of(record), time)
        named = History.from_dict(applied, record.source) if applied else None
        return cls(named, history_of(record), time, bool(applied))

    def used_for(self, probe: Probe, record: Record, tank: Tank) -> list[Calibration]:
        """None, one, or the two around the run."""
        if self.named and (own := self.named.of_probe(probe.name)):
            if self.time:
                return list(filter(None, self.named.around(probe.name, self.time)))
            if len(own) > 2:
                raise InputError(
                    f"{record.source} does not say when it was recorded, and probe {probe.name} has {len(own)} "
                    "calibrations. Name one or two files, or give the time with `wavetank calibrate apply --time`."
                )
            return own
        if not self.time:
            return []
        before, after = self.usual.around(probe.name, self.time)
        # A calibration made another day must not take over from the gain that the run was recorded with.
        has_gain = probe.gain or (record.run and probe.name in record.run.device.get("gains", {}))
        if after and not before and has_gain and after.hours_from(self.time) > tank.calibration.hours:
            return []
        return list(filter(None, (before, after)))

    def scalings(self, probes: Sequence[Probe], record: Record, tank: Tank) -> Warned[dict[str, Scaling]]:
        """For those of the probes that have a calibration, with warnings on any that should not be trusted."""
        used = {probe.name: own for probe in probes if (own := self.used_for(probe, record, tank))}
        scalings = {name: scaling_of(name, own, self.time, tank) for name, own in used.items()}
        notices = [*(self.named.warnings if self.named else self.usual.warnings)]
        notices += self._missing([probe.name for probe in probes], record)
        notices += [notice for scaling in scalings.values() for notice in scaling.warnings]
        return scalings, notices + self._doubts(scalings, probes, record, tank)

    def _missing(self, names: list[str], record: Record) -> list[Notice]:
        missing = [name for name in names if self.named and not self.named.of_probe(name)]
        if not (self.named and self.named.calibrations and missing):
            return []
        has = listed(dict.fromkeys(name for own in self.named.calibrations for name in own.probes))
        cause = f"The calibration is missing {listed(missing)}: it has only {has}."
        if missing == names and not self.applied:
            raise InputError(f"{record.source}: {cause} Use the same probe names, or choose another calibration.")
        remedy = "A missing probe keeps the gain that it would otherwise have, if any. Calibrate every probe."
        return [Notice("not_in_calibration", f"{cause} {remedy}")]

    def _hours_away(self, used: list[Calibration]) -> float:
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
                "setting_unused": probe.gain and not self.named,
            }
            for code in (code for code, present in doubts.items() if present):
                found.setdefault(code, []).append(probe.name)
        facts = {"away": max(away.values(), default=0), "holds": tank.calibration.hours, "tank": tank.source}
        return [
            Notice(code, f"The calibration of {listed(names)} {_DOUBTS[code].format(**facts)}")
            for code, names in found.items()
        ]
