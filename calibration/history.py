"""The history of calibrations, which is a folder from which nothing is deleted, and the calibrations now in force."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..plumbing import InputError, Notice, join_names
from ..plumbing.files.paths import PathLike
from ..plumbing.files.reading import read_bytes, stored_json
from ..plumbing.files.writing import write_file
from ..tank import Tank
from ..tank.setup.sensors import Probe
from ..tank.setup.tank_file import as_tank, calibration_folder
from ..tank.setup.units import VOLTS_PER
from .model import (
    FORMAT,
    Calibration,
    Curve,
    FailedCheck,
    calibration_from_dict,
    probe_notice,
    read_calibration,
    write_calibration,
)
from .scaling import MAX_GAIN_DRIFT

if TYPE_CHECKING:
    from ..tank.acquisition.stream import Stream

# A calibration that is moved into this subfolder of the history is withdrawn.
WITHDRAWN_FOLDER = "withdrawn"


@dataclass(frozen=True)
class History:
    """A series of calibrations. Get one from `read_history` or `in_force`.

    Attributes
    ----------
    calibrations : tuple of Calibration
        The calibrations, from the oldest to the newest.
    warnings : tuple of Notice
        Warnings, such as one for each file that could not be read.
    checks : tuple of FailedCheck
        The checks that a probe has failed.

    Examples
    --------
    >>> first = fit_calibration([0.0, 0.1], {"A": [1.0, 3.0]})
    >>> second = fit_calibration([0.0, 0.1], {"A": [1.0, 3.0], "B": [0.0, 4.0]})
    >>> history = History.of([first, second])
    >>> len(history.for_probe("A")), len(history.for_probe("B"))
    (2, 1)
    """

    calibrations: tuple[Calibration, ...] = ()
    warnings: tuple[Notice, ...] = ()
    checks: tuple[FailedCheck, ...] = ()

    @classmethod
    def of(
        cls, calibrations: Iterable[Calibration], warnings: Iterable[Notice] = (), checks: Iterable[FailedCheck] = ()
    ) -> Self:
        """Make a history from calibrations in any order.

        Parameters
        ----------
        calibrations : iterable of Calibration
            The calibrations. Of two with the same `id`, the one that is given later is kept.
        warnings : iterable of Notice, optional
            The warnings that go with them.
        checks : iterable of FailedCheck, optional
            The checks that have failed.

        Returns
        -------
        History
            The history, in order of time.
        """
        by_id = {calibration.id: calibration for calibration in calibrations}
        in_order = sorted(by_id.values(), key=lambda calibration: calibration.time)
        return cls(tuple(in_order), tuple(warnings), tuple(checks))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any] | None, source: str) -> Self:
        """Make a history from the document that a run file or an amendment stores.

        Parameters
        ----------
        document : dict or None
            The result of `History.to_dict` or of `Calibration.to_dict`. None gives an empty history.
        source : str
            The name of the file, for error messages.

        Returns
        -------
        History
            The history.
        """
        documents = document.get("calibrations", [document]) if document else ()
        return cls.of(calibration_from_dict(calibration, source) for calibration in documents)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that a run file stores."""
        return {"format": FORMAT, "calibrations": [calibration.to_dict() for calibration in self.calibrations]}

    def for_probe(self, probe: str) -> list[Calibration]:
        """Return the calibrations that include a probe.

        Parameters
        ----------
        probe : str
            The name of the probe.

        Returns
        -------
        list of Calibration
            The calibrations, from the oldest to the newest.
        """
        return [calibration for calibration in self.calibrations if calibration.find_curve(probe)]

    def around(self, probe: str, time: datetime) -> tuple[Calibration | None, Calibration | None]:
        """Return a probe's calibrations on either side of a time.

        Parameters
        ----------
        probe : str
            The name of the probe.
        time : datetime
            A time with a time zone.

        Returns
        -------
        before, after : Calibration or None
            The last calibration up to that time, and the first one after it.
        """
        calibrations = self.for_probe(probe)
        earlier = [calibration for calibration in calibrations if calibration.time <= time]
        later = calibrations[len(earlier) :]
        return (earlier[-1] if earlier else None), (later[0] if later else None)

    def latest(self, probes: Iterable[str], time: datetime) -> "History":
        """Return the calibrations that are in force at a time.

        Parameters
        ----------
        probes : iterable of str
            The names of the probes.
        time : datetime
            A time with a time zone.

        Returns
        -------
        History
            The last calibration of each probe up to that time.
        """
        calibrations = (self.around(probe, time)[0] for probe in probes)
        return History.of(filter(None, calibrations), self.warnings)

    def alike(self, *, simulated: bool) -> "History":
        """Return only the simulated or only the real part, so that a rehearsal never affects real runs.

        Parameters
        ----------
        simulated : bool
            Whether to keep the simulated calibrations and checks, or the real ones.

        Returns
        -------
        History
            That part of the history.
        """
        calibrations = (calibration for calibration in self.calibrations if calibration.simulated == simulated)
        checks = (check for check in self.checks if check.simulated == simulated)
        return History.of(calibrations, self.warnings, checks)

    def has_failed(self, probe: str, calibration: Calibration) -> bool:
        """Return whether a probe failed a check while a given calibration was in force.

        Parameters
        ----------
        probe : str
            The name of the probe.
        calibration : Calibration
            The calibration.

        Returns
        -------
        bool
            True if there was such a check.
        """
        checked = (self.around(probe, check.time)[0] for check in self.checks if probe in check.failed)
        return any(in_force_then and in_force_then.id == calibration.id for in_force_then in checked)


# The folder


@lru_cache(maxsize=1024)
def _read_cached(path: Path, modified_ns: int, size: int) -> Calibration:
    """Read a calibration once for all runs of a campaign. The further arguments tell a changed file from the old."""
    return read_calibration(path)


def read_history(folder: PathLike) -> History:
    """Read all calibrations in a folder.

    Parameters
    ----------
    folder : str or Path
        The folder. If it does not exist, the history is empty.

    Returns
    -------
    History
        The calibrations and the failed checks, with a warning for each file that could not be read.

    Examples
    --------
    >>> path = add_to_history(fit_calibration([0.0, 0.1], {"A": [1.0, 3.0]}), "calibrations")
    >>> [list(calibration.probes) for calibration in read_history("calibrations").calibrations]
    [['A']]
    """
    calibrations = []
    checks = []
    warnings = []
    for path in sorted(Path(folder).glob("*.json")):
        if path.name.startswith("."):
            continue
        try:
            status = path.stat()
            calibrations.append(_read_cached(path.resolve(), status.st_mtime_ns, status.st_size))
        except (InputError, OSError) as error:
            warnings.append(Notice("unreadable_calibration", f"{error} This file is left out of the history."))
    for path in sorted(Path(folder).glob("*.check")):
        try:
            with stored_json(path, FORMAT, "This failed check cannot be read. Delete it.") as document:
                checks.append(FailedCheck.model_validate(document))
        except InputError as error:
            warnings.append(Notice("unreadable_calibration", str(error)))
    return History.of(calibrations, warnings, checks)


def add_to_history(calibration: Calibration, folder: PathLike) -> Path:
    """Write a calibration into a history folder, under a new name that gives its time.

    Parameters
    ----------
    calibration : Calibration
        The calibration.
    folder : str or Path
        The folder. A tank's own history is by default the folder `calibrations` beside its tank file.

    Returns
    -------
    Path
        The new file.

    Examples
    --------
    >>> from datetime import datetime
    >>> calibration = fit_calibration([0.0, 0.1], {"A": [1.0, 3.0]}, time=datetime(2026, 3, 14, 9, 30))
    >>> add_to_history(calibration, "calibrations").name
    '2026-03-14_093000.json'
    """
    stem = f"{calibration.time:%Y-%m-%d_%H%M%S}"
    if calibration.simulated:
        stem += "_simulated"
    return write_calibration(calibration, _free_name(folder, stem))


def _free_name(folder: PathLike, stem: str) -> Path:
    path = Path(folder, f"{stem}.json")
    number = 1
    while path.exists():
        number += 1
        path = Path(folder, f"{stem}_{number}.json")
    return path


def read_withdrawn(folder: PathLike) -> History:
    """Return the calibrations that were withdrawn from a history folder."""
    return read_history(Path(folder, WITHDRAWN_FOLDER))


def calibration_file(calibration: Calibration, folder: PathLike) -> Path | None:
    """Return the file that holds a calibration in a folder, if there is one."""
    identifier = json.dumps(calibration.id).encode()
    return next((path for path in sorted(Path(folder).glob("*.json")) if identifier in read_bytes(path)), None)


def _move_calibration(calibration: Calibration, source: Path, target: Path) -> None:
    """Move a calibration and its certificate to another folder. No file there is replaced."""
    path = calibration_file(calibration, source)
    if not path:
        raise InputError(f"The calibration of {calibration.when} is no longer in {source}. Look in that folder.")
    moved = _free_name(target, path.stem)
    try:
        target.mkdir(exist_ok=True)
        path.rename(moved)
        if path.with_suffix(".html").is_file():
            path.with_suffix(".html").replace(moved.with_suffix(".html"))
    except OSError as error:
        raise InputError(f"{path} cannot be moved ({error.strerror}). Check that you may write there.") from None


def withdraw_calibration(calibration: Calibration, folder: PathLike) -> None:
    """Take a calibration out of use, also for the runs that were recorded with it. Its file is kept."""
    _move_calibration(calibration, Path(folder), Path(folder, WITHDRAWN_FOLDER))


def restore_calibration(calibration: Calibration, folder: PathLike) -> None:
    """Put a withdrawn calibration back into the history."""
    _move_calibration(calibration, Path(folder, WITHDRAWN_FOLDER), Path(folder))


def add_failed_check(check: FailedCheck, folder: PathLike) -> Path:
    """Write a failed check into a history folder, so that runs which use the failed calibration get a warning."""
    document = {"format": FORMAT, **check.model_dump(mode="json")}
    return write_file(Path(folder, f"{check.time:%Y-%m-%d_%H%M%S_%f}.check"), json.dumps(document, indent=2))


def with_gain_change_warnings(calibration: Calibration, folder: PathLike) -> Calibration:
    """Return a new calibration with a warning for each gain that is far from the previous one in the history."""
    history = read_history(folder).alike(simulated=calibration.simulated)
    warnings = list(calibration.warnings)
    for name, curve in calibration.probes.items():
        previous, _ = history.around(name, calibration.time)
        previous_curve = previous.find_curve(name) if previous else None
        if previous and previous_curve and abs(curve.gain / previous_curve.gain - 1) > MAX_GAIN_DRIFT:
            predicate = (
                f"has a gain of {1000 * curve.gain:.4g} mm/V, but had {1000 * previous_curve.gain:.4g} on "
                f"{previous.when}. Unless its amplifier was changed, "
                "check the unit and sign of the levels: lowering a probe raises its level."
            )
            warnings.append(probe_notice("gain_changed", name, predicate))
    return calibration.model_copy(update={"warnings": tuple(warnings)})


# The calibrations in force


def in_force(tank: Tank | PathLike = "tank.toml") -> History:
    """Return the latest calibration of each probe, from the history beside the tank file.

    Pass the result to `wavetank.tank.record_run`, which stores it with the run.

    Parameters
    ----------
    tank : Tank, str or Path, optional
        The tank or its file. If its driver is the simulator, only simulated calibrations count.

    Returns
    -------
    History
        The calibrations that are in force now. It is empty if the probes were never calibrated.

    Examples
    --------
    >>> _ = Path("tank.toml").write_text(Path("tank.toml").read_text() + '[device]\\ndriver = "nidaqmx"\\n')
    >>> path = add_to_history(fit_calibration([0.0, 0.1], {"A": [1.0, 3.0]}), "calibrations")
    >>> round(in_force("tank.toml").calibrations[0].probes["A"].gain, 6)
    0.05
    """
    tank = as_tank(tank)
    history = read_history(calibration_folder(tank)).alike(simulated=tank.device.driver == "simulated")
    return history.latest((probe.name for probe in tank.probes), datetime.now().astimezone())


def _device_gains(stream: "Stream") -> dict[str, tuple[float, float]]:
    """Return the gain (m/V) and the offset (m) of each probe, if the device knows them. Only the simulator does."""
    return {name: (gain, offset) for name, (gain, offset) in stream.sampling.device.get("gains", {}).items()}


def in_force_for_stream(stream: "Stream") -> History:
    """Act like `in_force` for an open device. Warn of probes whose calibration is old, has failed, or is missing."""
    tank = stream.tank
    now = stream.now()
    history = read_history(calibration_folder(tank)).alike(simulated=stream.sampling.simulated)
    probes_and_channels = zip(tank.probes, stream.sampling.channels, strict=False)
    probes = [probe for probe, channel in probes_and_channels if channel.unit in VOLTS_PER]
    current: dict[str, Calibration] = {}
    for probe in probes:
        calibration, _ = history.around(probe.name, now)
        if calibration:
            current[probe.name] = calibration

    warnings = list(history.warnings)
    ages = {name: calibration.hours_from(now) for name, calibration in current.items()}
    old = [name for name, hours in ages.items() if hours > tank.calibration.hours]
    if old:
        message = (
            f"The calibration of {join_names(old)} is {max(ages.values()):.1f} hours old, "
            f"and a calibration is valid for {tank.calibration.hours:g} h. Calibrate now, or straight after the run."
        )
        warnings.append(Notice("old_calibration", message, tuple(old)))
    failed = [name for name, calibration in current.items() if history.has_failed(name, calibration)]
    if failed:
        cause = f"The calibration of {join_names(failed)} has failed a check."
        warnings.append(Notice("check_failed", f"{cause} Calibrate now, or straight after the run.", tuple(failed)))
    with_gain = {*current, *_device_gains(stream)}
    missing = [probe.name for probe in probes if probe.name not in with_gain and not probe.gain]
    if missing:
        cause = f"There is no calibration for {join_names(missing)}."
        message = f"{cause} The volts are still recorded: calibrate after the run."
        warnings.append(Notice("no_calibration", message, tuple(missing)))
    return History.of(current.values(), warnings, history.checks)


def current_curve(probe: Probe, history: History) -> Curve | None:
    """Return the probe's newest curve in the history, or else its gain in the tank file as a curve."""
    calibrations = history.for_probe(probe.name)
    if calibrations:
        return calibrations[-1].find_curve(probe.name)
    if probe.gain:
        return Curve(gain=probe.sign * probe.gain, offset=probe.sign * probe.offset)
    return None


def live_history(stream: "Stream", history: History) -> History:
    """Return a history for analysing a live signal, with one curve for each probe.

    The curve is the newest in `history`. A probe that has none, and no gain in the tank file, gets the simulator's.
    """
    calibrations = []
    for calibration in history.calibrations:
        # A calibration that is in force for some probes may also hold outdated curves of others.
        curves = {
            name: curve for name, curve in calibration.probes.items() if history.for_probe(name)[-1] is calibration
        }
        calibrations.append(calibration.model_copy(update={"probes": curves}))
    device_gains = _device_gains(stream)
    device_curves = {}
    for probe in stream.tank.probes:
        if probe.name in device_gains and not current_curve(probe, history):
            gain, offset = device_gains[probe.name]
            device_curves[probe.name] = Curve(gain=gain, offset=offset)
    if device_curves:
        simulated = stream.sampling.simulated
        calibrations.append(Calibration(id="own", time=stream.now(), simulated=simulated, probes=device_curves))
    return History.of(calibrations, checks=history.checks)


def live_gains_and_offsets(stream: "Stream", history: History) -> dict[str, tuple[float, float]]:
    """Return each probe's gain (m/V) and offset (m) for a live display.

    They come from the first of these that has them: `history`, the tank file, the device.
    """
    gains = _device_gains(stream)
    for probe in stream.tank.probes:
        curve = current_curve(probe, history)
        if curve:
            gains[probe.name] = curve.gain, curve.offset
    return gains


def live_gains(stream: "Stream", history: History) -> dict[str, float]:
    """Return the gain (m/V) of each probe for which it is known."""
    return {name: gain for name, (gain, _) in live_gains_and_offsets(stream, history).items()}
