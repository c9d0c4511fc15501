"""Checking the calibration in force by measuring one or two known levels."""

from dataclasses import dataclass

from ..plumbing import InputError, Notice, join_names
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import calibration_folder
from .guided_calibration import GuidedCalibration, default_levels
from .history import History, add_failed_check, current_curve, in_force_for_stream
from .model import Curve, FailedCheck


@dataclass(frozen=True)
class ProbeCheck:
    """The result for one probe.

    Each of the `errors` (m) is the calibrated level minus the true one, or None if the probe gave no reading.
    `gain_change` is the relative change of the gain since the calibration, and needs two levels.
    """

    errors: tuple[float | None, ...]
    gain_change: float | None
    passed: bool


@dataclass(frozen=True)
class CalibrationCheck:
    """The result of a check at these `levels` (m). It has `passed` if no error is above `limit` (m)."""

    levels: tuple[float, ...]
    limit: float
    passed: bool
    probes: dict[str, ProbeCheck]
    warnings: tuple[Notice, ...]


def levels_to_check(stream: Stream) -> list[float]:
    """Return two of the calibration's own levels (m), each a fifth of the way in from an end of their range."""
    levels = sorted(set(default_levels(stream.tank)))
    inset = len(levels) // 5
    return [levels[-1 - inset], levels[inset]]


def curves_to_check(guided: GuidedCalibration) -> tuple[dict[str, Curve], History]:
    """Return the curve in force for each probe, and the history that they come from. Every probe must have one."""
    history = in_force_for_stream(guided.stream)
    probes = [probe for probe in guided.stream.tank.probes if probe.name in guided.probes]
    curves = {probe.name: current_curve(probe, history) for probe in probes}
    missing = [name for name, curve in curves.items() if not curve]
    if missing:
        raise InputError(
            f"The current calibration is missing {join_names(missing)}, so there is nothing to check against. "
            "Run `wavetank calibrate run`, or name the other probes with --probes."
        )
    return {name: curve for name, curve in curves.items() if curve}, history


def _check_probe(name: str, curve: Curve, guided: GuidedCalibration, limit: float) -> ProbeCheck:
    errors = []
    for reading, level in zip(guided.readings, guided.levels, strict=True):
        volts = reading.volts.get(name) if reading else None
        errors.append(None if volts is None else float(curve.level(volts)) - level)
    if None in errors:
        return ProbeCheck(tuple(errors), gain_change=None, passed=False)
    true_span = guided.levels[0] - guided.levels[-1]
    measured_span = true_span + errors[0] - errors[-1]
    gain_change = true_span / measured_span - 1 if true_span and measured_span else None
    return ProbeCheck(tuple(errors), gain_change, passed=max(map(abs, errors)) <= limit)


def _has_only_a_zero_error(check: ProbeCheck, limit: float) -> bool:
    """Return whether a probe is wrong by the same amount at both levels, so that its gain is still right."""
    first_error = check.errors[0]
    last_error = check.errors[-1]
    if check.passed or check.gain_change is None or first_error is None or last_error is None:
        return False
    return abs(first_error - last_error) <= limit


def evaluate_check(guided: GuidedCalibration) -> CalibrationCheck:
    """Compare the points, which must all have been taken, with the calibration. A failure is saved in the history."""
    stream = guided.stream
    limit = stream.tank.calibration.check
    curves, history = curves_to_check(guided)
    probes = {name: _check_probe(name, curve, guided, limit) for name, curve in curves.items()}
    shifted = tuple(name for name, check in probes.items() if _has_only_a_zero_error(check, limit))
    failed = tuple(name for name, check in probes.items() if not check.passed and name not in shifted)
    notices = [notice for notice in history.warnings if notice.code != "check_failed"]
    if failed:
        cause = f"The reading of {join_names(failed)} is missing, or wrong by more than {1000 * limit:g} mm."
        notices.append(Notice("check_failed", f"{cause} Calibrate again.", failed))
        failure = FailedCheck(time=stream.now(), simulated=stream.sampling.simulated, failed=failed)
        add_failed_check(failure, calibration_folder(stream.tank))
    if shifted:
        message = (
            f"The zero of {join_names(shifted)} has moved by more than {1000 * limit:g} mm, but the gain is unchanged. "
            "Each run is zeroed on the still water in that run. Check the water depth."
        )
        notices.append(Notice("zero_moved", message, shifted))
    passed = all(check.passed for check in probes.values())
    return CalibrationCheck(tuple(guided.levels), limit, passed, probes, tuple(notices))
