"""The folder of calibrations, which is only ever added to, and which of them is in force."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..plumbing import InputError, Notice, join_names
from ..plumbing.files.paths import PathLike
from ..plumbing.files.reading import read_bytes
from ..plumbing.files.writing import write_file
from ..plumbing.version import check_format
from ..tank import Tank
from ..tank.setup.tank_file import as_tank, calibration_folder
from ..tank.setup.units import VOLTS_PER
from .model import FORMAT, Calibration, Curve, FailedCheck, from_dict, read_calibration, write_calibration
from .scaling import JUMP

if TYPE_CHECKING:
    from ..tank.acquisition.stream import Stream


@dataclass(frozen=True)
class History:
    """Calibrations by rising time, the checks that failed, and a warning for each file that could not be read."""

    calibrations: tuple[Calibration, ...] = ()
    warnings: tuple[Notice, ...] = ()
    checks: tuple[FailedCheck, ...] = ()

    @classmethod
    def of(
        cls, calibrations: Iterable[Calibration], warnings: Iterable[Notice] = (), checks: Iterable[FailedCheck] = ()
    ) -> Self:
        """From any calibrations. Of two copies of one, the later counts."""
        distinct = {each.id: each for each in calibrations}
        return cls(tuple(sorted(distinct.values(), key=lambda each: each.time)), tuple(warnings), tuple(checks))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any] | None, source: str) -> Self:
        """From what a run file stores: a history's document, or one calibration's."""
        documents = document.get("calibrations", [document]) if document else ()
        return cls.of(from_dict(each, source) for each in documents)

    def to_dict(self) -> dict[str, Any]:
        """The document that a run file stores."""
        return {"format": FORMAT, "calibrations": [each.to_dict() for each in self.calibrations]}

    def for_probe(self, probe: str) -> list[Calibration]:
        """Those that have this probe."""
        return [each for each in self.calibrations if each.find_curve(probe)]

    def around(self, probe: str, time: datetime) -> tuple[Calibration | None, Calibration | None]:
        """The probe's last up to this time, and its first after."""
        own = self.for_probe(probe)
        earlier = [each for each in own if each.time <= time]
        return earlier[-1] if earlier else None, next(iter(own[len(earlier) :]), None)

    def alike(self, *, simulated: bool) -> "History":
        """A rehearsal's calibrations must never reach real runs, nor the other way round."""
        checks = (each for each in self.checks if each.simulated == simulated)
        return History.of((each for each in self.calibrations if each.simulated == simulated), self.warnings, checks)

    def has_failed(self, probe: str, calibration: Calibration) -> bool:
        """Whether a check has found the probe off this calibration, which was then the one in force."""
        checked = (self.around(probe, check.time)[0] for check in self.checks if probe in check.failed)
        return any(each is not None and each.id == calibration.id for each in checked)

    def latest(self, probes: Iterable[str], time: datetime) -> "History":
        """Only those that are some probe's last up to this time."""
        return History.of(filter(None, (self.around(probe, time)[0] for probe in probes)), self.warnings)


@lru_cache(maxsize=1024)
def _read_once(path: Path, changed: int, size: int) -> Calibration:
    """A campaign's runs all read the same files."""
    return read_calibration(path)


def read_history(folder: PathLike) -> History:
    """Every calibration in a folder; none if there is no such folder."""
    found, warnings, checks = [], [], []
    for path in sorted(path for path in Path(folder).glob("*.json") if not path.name.startswith(".")):
        try:
            status = path.stat()
            found.append(_read_once(path.resolve(), status.st_mtime_ns, status.st_size))
        except (InputError, OSError) as error:
            warnings.append(Notice("unreadable_calibration", f"{error} This file is left out of the history."))
    for path in sorted(Path(folder).glob("*.check")):
        try:
            check = FailedCheck.model_validate_json(content := read_bytes(path))
            check_format(json.loads(content).get("format"), FORMAT, path)
            checks.append(check)
        except InputError as error:
            warnings.append(Notice("unreadable_calibration", str(error)))
        except ValueError:
            warnings.append(Notice("unreadable_calibration", f"{path}: this failed check cannot be read. Delete it."))
    return History.of(found, warnings, checks)


def with_gain_change_warnings(calibration: Calibration, folder: PathLike) -> Calibration:
    """The new calibration, with a warning on each gain that is far from the one in force."""
    history, notices = read_history(folder).alike(simulated=calibration.simulated), []
    for name, curve in calibration.probes.items():
        before = history.around(name, calibration.time)[0]
        if before and (old := before.find_curve(name)) and abs(curve.gain / old.gain - 1) > JUMP:
            message = (
                f"Probe {name} has a gain of {1000 * curve.gain:.4g} mm/V, "
                f"but had {1000 * old.gain:.4g} on {before.when}. Unless its amplifier was changed, "
                "check the unit and sign of the levels: lowering a probe raises its level."
            )
            notices.append(Notice("gain_changed", message))
    return calibration.model_copy(update={"warnings": (*calibration.warnings, *notices)})


def add_failed_check(check: FailedCheck, folder: PathLike) -> Path:
    """Write it into the folder, so that runs with the calibration that it failed are warned of."""
    document = {"format": FORMAT, **check.model_dump(mode="json")}
    return write_file(Path(folder) / f"{check.time:%Y-%m-%d_%H%M%S_%f}.check", json.dumps(document, indent=2))


def add_to_history(calibration: Calibration, folder: PathLike) -> Path:
    """Write it into the folder, under a new name that tells its time."""
    stem = f"{calibration.time:%Y-%m-%d_%H%M%S}{'_simulated' if calibration.simulated else ''}"
    names = (Path(folder) / f"{stem}{f'_{n}' if n > 1 else ''}.json" for n in count(1))
    return write_calibration(calibration, next(name for name in names if not name.exists()))


def in_force(tank: Tank | PathLike = "tank.toml") -> History:
    """Each probe's latest calibration, from the history beside the tank file."""
    tank = as_tank(tank)
    history = read_history(calibration_folder(tank)).alike(simulated=tank.device.driver == "simulated")
    return history.latest((probe.name for probe in tank.probes), datetime.now().astimezone())


def in_force_for_stream(stream: "Stream") -> History:
    """The same for a device that is open, with warnings on the probes whose calibration is old, poor or missing."""
    tank, now = stream.tank, stream.now()
    history = read_history(calibration_folder(tank)).alike(simulated=stream.sampling.simulated)
    channels = zip(tank.probes, stream.sampling.channels, strict=False)
    probes = {probe: history.around(probe.name, now)[0] for probe, channel in channels if channel.unit in VOLTS_PER}
    ages = {probe.name: own.hours_from(now) for probe, own in probes.items() if own}
    notices = list(history.warnings)
    if old := [name for name, hours in ages.items() if hours > tank.calibration.hours]:
        message = (
            f"The calibration of {join_names(old)} is {max(ages.values()):.1f} hours old, "
            f"and a calibration is valid for {tank.calibration.hours:g} h. Calibrate now, or straight after the run."
        )
        notices.append(Notice("old_calibration", message))
    if failed := [probe.name for probe, own in probes.items() if own and history.has_failed(probe.name, own)]:
        message = (
            f"The calibration of {join_names(failed)} has failed a check. Calibrate now, or straight after the run."
        )
        notices.append(Notice("check_failed", message))
    known = {*ages, *stream.sampling.device.get("gains", {}), *(probe.name for probe in probes if probe.gain)}
    if bare := [probe.name for probe in probes if probe.name not in known]:
        message = (
            f"There is no calibration for {join_names(bare)}. The volts are still recorded: calibrate after the run."
        )
        notices.append(Notice("no_calibration", message))
    return History.of(filter(None, probes.values()), notices, history.checks)


def live_history(stream: "Stream", history: History) -> History:
    """One curve for each probe, to analyse a live signal with: from `history`, or else a simulator's own gain."""
    gains = stream.sampling.device.get("gains", {})
    own = {n: Curve(gain=gain, offset=offset) for n, (gain, offset) in gains.items() if not history.for_probe(n)}
    own = {probe.name: own[probe.name] for probe in stream.tank.probes if probe.name in own and not probe.gain}
    standing_in = Calibration(id="own", time=stream.now(), simulated=stream.sampling.simulated, probes=own)
    # Each probe gets one curve, even if a calibration in force for others has an older one of it.
    latest = [
        each.model_copy(update={"probes": {n: c for n, c in each.probes.items() if history.for_probe(n)[-1] is each}})
        for each in history.calibrations
    ]
    return History.of([*latest, *([standing_in] if own else [])], checks=history.checks)


def live_gains_and_offsets(stream: "Stream", history: History) -> dict[str, tuple[float, float]]:
    """Each probe's gain and offset for a live display, from the first that has them: `history`, tank file, device."""
    gains = {name: (gain, offset) for name, (gain, offset) in stream.sampling.device.get("gains", {}).items()}
    for probe in stream.tank.probes:
        sign, own = probe.sign, history.for_probe(probe.name)
        if own and (curve := own[-1].find_curve(probe.name)):
            gains[probe.name] = curve.gain, curve.offset
        elif probe.gain:
            gains[probe.name] = sign * probe.gain, sign * probe.offset
    return gains


def live_gains(stream: "Stream", history: History) -> dict[str, float]:
    """Each probe's metres for a volt, where that is known."""
    return {name: gain for name, (gain, _) in live_gains_and_offsets(stream, history).items()}
