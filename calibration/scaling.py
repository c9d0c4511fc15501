"""The scaling of one probe at the time of one run: one curve, or two interpolated in time, and its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from ..plumbing import Floats, Notice, WithNotices
from ..tank import Tank
from .fitting.regression import fit_polynomial
from .model import Calibration, Curve

# A larger relative change of gain would need a change of 5 °C. It means that the amplifier or the probe was changed.
MAX_GAIN_DRIFT = 0.1


@dataclass(frozen=True)
class CalibrationUse:
    """The part that one calibration has in a probe's scaling, as a result's provenance gives it."""

    id: str
    time: str
    weight: float
    gain: float
    verdict: str | None


class WeightedCurve(NamedTuple):
    """A probe's curve, the calibration that it comes from, and its weight in a scaling."""

    weight: float
    calibration: Calibration
    curve: Curve


@dataclass(frozen=True)
class Scaling:
    """A weighted mean of curves. `drift_u95` is the relative 95 % allowance for the gain's drift between or since."""

    parts: tuple[WeightedCurve, ...]
    method: str
    drift_u95: float

    def level(self, volts: Floats) -> Floats:
        """Convert volts to levels (m)."""
        return np.sum([part.weight * part.curve.level(volts) for part in self.parts], axis=0)

    def gain(self, volts: float) -> float:
        """Return the local gain (m/V) at this voltage."""
        return sum(part.weight * float(part.curve.slope(volts)) for part in self.parts)

    def gain_u95(self, volts: float) -> float:
        """Return the relative 95 % uncertainty of the gain at this voltage."""
        fit_u95 = sum(part.weight * _relative_fit_u95(part.curve, volts) for part in self.parts)
        return hypot(self.drift_u95, fit_u95)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The lowest and the highest calibrated level (m), or None if the curves have no points."""
        volts = [end for part in self.parts for end in part.curve.volt_range or ()]
        if not volts:
            return None
        levels = self.level(np.array(volts))
        return float(levels.min()), float(levels.max())

    def provenance(self) -> tuple[CalibrationUse, ...]:
        """Return the calibrations that are used, with their weights."""
        return tuple(
            CalibrationUse(calibration.id, calibration.time.isoformat(), weight, curve.gain, curve.verdict)
            for weight, calibration, curve in self.parts
        )


def _relative_fit_u95(curve: Curve, volts: float) -> float:
    """Return the relative 95 % uncertainty of the curve's slope at this voltage.

    It combines the scatter of the fit with an error of shape: the difference from the slope of a curve one degree
    higher.
    """
    if curve.gain_u95 is None or not curve.volt_range:
        return 0.0
    point_levels = np.array([point.level for point in curve.points])
    point_volts = np.array([point.volts for point in curve.points])
    slope = float(curve.slope(volts))
    higher_degree = len(curve.bend) + 2
    shape_error = 0.0
    if np.unique(point_levels).size > higher_degree + 1:
        higher_fit = fit_polynomial(point_volts, point_levels, higher_degree)
        shape_error = higher_fit.slope(float(np.clip(volts, *curve.volt_range))) - slope
    return hypot(curve.gain_u95, shape_error) / abs(slope)


def _single_scaling(calibration: Calibration, curve: Curve, tank: Tank) -> Scaling:
    parts = (WeightedCurve(1.0, calibration, curve),)
    return Scaling(parts, f"the calibration of {calibration.when}", tank.uncertainty.gain)


def _gain_change(curves: Sequence[Curve]) -> float:
    return curves[1].gain / curves[0].gain - 1


def _scaling_across_jump(
    probe: str, calibrations: Sequence[Calibration], curves: Sequence[Curve], time: datetime | None, tank: Tank
) -> WithNotices[Scaling | None]:
    """Use the one calibration that is still valid at the time of the run. If both or neither are, nothing can tell."""
    before, after = calibrations
    cause = (
        f"The gain of {probe} changed by {_gain_change(curves):+.0%} between {before.when} and {after.when}, "
        "which is too much for drift."
    )
    valid = [
        _single_scaling(calibration, curve, tank)
        for calibration, curve in zip(calibrations, curves, strict=True)
        if time and calibration.hours_from(time) <= tank.calibration.hours
    ]
    if len(valid) == 1:
        outcome = f"Only {valid[0].method} is used, because the other is too far from the run to be valid."
        return valid[0], [Notice("calibration_jump", f"{cause} {outcome}", (probe,))]
    outcome = "It is not known which of the two holds for this run, so neither is used."
    remedy = "Apply the right one with `wavetank calibrate apply --calibration FILE`."
    return None, [Notice("calibration_jump", f"{cause} {outcome} {remedy}", (probe,))]


def _interpolated_scaling(
    calibrations: Sequence[Calibration], curves: Sequence[Curve], time: datetime | None, tank: Tank
) -> Scaling:
    """Interpolate linearly in time between two curves. For a run without a time, they count equally.

    The path of the gain between the two is unknown. With s as the elapsed fraction of the interval, the allowance for
    that is the relative change of gain times sqrt(s (1 - s)), which is largest half way.
    """
    before, after = calibrations
    hours_apart = before.hours_from(after.time)
    elapsed = before.hours_from(time) / hours_apart if time and hours_apart else 0.5
    drift_u95 = abs(_gain_change(curves)) * sqrt(elapsed * (1 - elapsed))
    are_fitted = all(curve.gain_u95 is not None for curve in curves)
    is_drift_measured = time and hours_apart <= 2 * tank.calibration.hours and are_fitted
    if not is_drift_measured or "gain" in tank.uncertainty.model_fields_set:
        drift_u95 = hypot(drift_u95, tank.uncertainty.gain)
    parts = (WeightedCurve(1 - elapsed, before, curves[0]), WeightedCurve(elapsed, after, curves[1]))
    combination = "interpolated between" if time else "the mean of"
    return Scaling(parts, f"{combination} the calibrations of {before.when} and {after.when}", drift_u95)


def build_scaling(
    probe: str, calibrations: Sequence[Calibration], time: datetime | None, tank: Tank
) -> WithNotices[Scaling | None]:
    """Return a probe's scaling from one calibration, or from the two on either side of `time`.

    The scaling is None, with a warning that says why, if the two contradict each other.
    """
    curves = [curve for calibration in calibrations if (curve := calibration.find_curve(probe))]
    if len(calibrations) == 1:
        return _single_scaling(calibrations[0], curves[0], tank), []
    if abs(_gain_change(curves)) > MAX_GAIN_DRIFT:
        return _scaling_across_jump(probe, calibrations, curves, time, tank)
    return _interpolated_scaling(calibrations, curves, time, tank), []
