"""One or two levels held against the calibration in force."""

from dataclasses import dataclass

from ..plumbing import InputError, Notice, join_names
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import calibration_folder
from .guided_calibration import GuidedCalibration, default_levels
from .history import History, add_failed_check, in_force_for_stream
from .model import Curve, FailedCheck


@dataclass(frozen=True)
class ProbeCheck:
    """`errors` (m) are what the calibration says less each true level. `gain_change` needs two levels."""

    errors: tuple[float | None, ...]
    gain_change: float | None
    passed: bool


@dataclass(frozen=True)
class CalibrationCheck:
    """It is `passed` if no error is above `limit` (m)."""

    levels: tuple[float, ...]
    limit: float
    passed: bool
    probes: dict[str, ProbeCheck]
    warnings: tuple[Notice, ...]


def levels_to_check(stream: Stream) -> list[float]:
    """Two of the calibration's own levels, a fifth of the way in from its ends."""
    levels = sorted(set(default_levels(stream.tank)))
    return [levels[-1 - len(levels) // 5], levels[len(levels) // 5]]


def curves_to_check(procedure: GuidedCalibration) -> tuple[dict[str, Curve], History]:
    """Each probe's curve in force, or the tank file's gain as one."""
    history, curves = in_force_for_stream(procedure.stream), {}
    for probe in (probe for probe in procedure.stream.tank.probes if probe.name in procedure.probes):
        own, sign = history.for_probe(probe.name), probe.sign
        typed = Curve(gain=sign * probe.gain, offset=sign * probe.offset) if probe.gain else None
        curves[probe.name] = own[-1].find_curve(probe.name) if own else typed
    if missing := [name for name, curve in curves.items() if not curve]:
        raise InputError(
            f"The current calibration is missing {join_names(missing)}, so there is nothing to check against. "
            "Run `wavetank calibrate run`, or name the other probes with --probes."
        )
    return curves, history


def evaluate_check(procedure: GuidedCalibration) -> CalibrationCheck:
    """The verdict on a procedure whose points have all been taken. A failure is noted in the history."""
    curves, history = curves_to_check(procedure)
    levels = procedure.levels
    limit = procedure.stream.tank.calibration.check
    probes, shifted = {}, []
    for name, curve in curves.items():
        volts = [reading and reading.volts.get(name) for reading in procedure.readings]
        errors = [None if v is None else float(curve.level(v)) - level for v, level in zip(volts, levels, strict=True)]
        known, change = [error for error in errors if error is not None], None
        if len(known) == len(levels) > 1 and (span := levels[0] - levels[-1]) and span + known[0] - known[-1]:
            change = span / (span + known[0] - known[-1]) - 1
        passed = len(known) == len(levels) and max(map(abs, known)) <= limit
        probes[name] = ProbeCheck(tuple(errors), change, passed)
        if not passed and change is not None and abs(known[0] - known[-1]) <= limit:
            shifted.append(name)
    notices = [notice for notice in history.warnings if notice.code != "check_failed"]
    if failed := [name for name, probe in probes.items() if not probe.passed and name not in shifted]:
        cause = f"The reading of {join_names(failed)} is missing, or wrong by more than {1000 * limit:g} mm."
        notices.append(Notice("check_failed", f"{cause} Calibrate again."))
        stream = procedure.stream
        check = FailedCheck(time=stream.now(), simulated=stream.sampling.simulated, failed=tuple(failed))
        add_failed_check(check, calibration_folder(stream.tank))
    if shifted:
        message = (
            f"The zero of {join_names(shifted)} has moved by more than {1000 * limit:g} mm, but the gain is unchanged. "
            "Each run is zeroed on the still water in that run. Check the water depth."
        )
        notices.append(Notice("zero_moved", message))
    return CalibrationCheck(
        tuple(levels), limit, all(probe.passed for probe in probes.values()), probes, tuple(notices)
    )
