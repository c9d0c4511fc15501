"""The calibration of one probe at the time of one run: one curve, or two blended, and how sure its gain is."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import hypot, sqrt

import numpy as np

from ..plumbing import Floats, Notice, WithNotices
from ..tank import Tank
from .fitting.regression import least_squares
from .model import Calibration, Curve

# Gains further apart than this are not drift, which would take 5 °C: the amplifier or the probe was changed.
JUMP = 0.1


@dataclass(frozen=True)
class Used:
    """One calibration's part in a probe's scaling."""

    id: str
    time: str
    weight: float
    gain: float
    verdict: str | None


@dataclass(frozen=True)
class Scaling:
    """Curves with their weights. `drift` is the 95 % allowance for what the gain did between or since."""

    parts: tuple[tuple[float, Calibration, Curve], ...]
    method: str
    drift: float

    def level(self, volts: Floats) -> Floats:
        """Metres."""
        return np.sum([weight * curve.level(volts) for weight, _, curve in self.parts], axis=0)

    def gain(self, volts: float) -> float:
        """Metres a volt about this voltage."""
        return sum(weight * float(curve.slope(volts)) for weight, _, curve in self.parts)

    def gain_u95(self, volts: float) -> float:
        """As a share of that gain."""
        return hypot(self.drift, sum(weight * _fit_doubt(curve, volts) for weight, _, curve in self.parts))

    @property
    def limits(self) -> tuple[float, float] | None:
        """The lowest and the highest level that was calibrated."""
        volts = [end for _, _, curve in self.parts for end in curve.volt_range or ()]
        levels = self.level(np.array(volts))
        return (float(levels.min()), float(levels.max())) if volts else None

    def used(self) -> tuple[Used, ...]:
        """For a result's provenance."""
        return tuple(Used(c.id, c.time.isoformat(), share, curve.gain, curve.verdict) for share, c, curve in self.parts)


def _fit_doubt(curve: Curve, volts: float) -> float:
    """The fit's own uncertainty, and how far the slope at these volts is from that of a curve one degree higher."""
    if curve.gain_u95 is None or not curve.volt_range:
        return 0.0
    levels, readings = np.transpose([(point.level, point.volts) for point in curve.points])
    degree, slope, missed = len(curve.bend) + 2, float(curve.slope(volts)), 0.0
    if np.unique(levels).size > degree + 1:
        finer = least_squares(readings, levels, degree)
        powers = finer.powers(float(np.clip(volts, *curve.volt_range)))[:-1]
        missed = float(finer.coefficients[1:] @ (np.arange(1, degree + 1) * powers)) - slope
    return hypot(curve.gain_u95, missed) / abs(slope)


def _by_one(calibration: Calibration, curve: Curve, tank: Tank) -> Scaling:
    return Scaling(((1.0, calibration, curve),), f"the calibration of {calibration.when}", tank.uncertainty.gain)


def _across_a_jump(
    probe: str, pair: Sequence[Calibration], curves: Sequence[Curve], time: datetime | None, tank: Tank
) -> WithNotices[Scaling | None]:
    """Use the one calibration that is still valid at the time of the run. If both or neither are, nothing can tell."""
    before, after = pair
    change = curves[1].gain / curves[0].gain - 1
    cause = (
        f"The gain of {probe} changed by {change:+.0%} between {before.when} and {after.when}, "
        "which is too much for drift."
    )
    valid = [n for n, each in enumerate(pair) if time and each.hours_from(time) <= tank.calibration.hours]
    if len(valid) == 1:
        scaling = _by_one(pair[valid[0]], curves[valid[0]], tank)
        outcome = f"Only {scaling.method} is used, because the other is too far from the run to be valid."
        return scaling, [Notice("calibration_jump", f"{cause} {outcome}")]
    outcome = "It is not known which of the two holds for this run, so neither is used."
    remedy = "Apply the right one with `wavetank calibrate apply --calibration FILE`."
    return None, [Notice("calibration_jump", f"{cause} {outcome} {remedy}")]


def scaling_of(
    probe: str, used: Sequence[Calibration], time: datetime | None, tank: Tank
) -> WithNotices[Scaling | None]:
    """Scale by one calibration, or by the two on either side of `time`. With no time, two count equally.

    The scaling is None, with a warning that says why, if the two contradict each other.
    """
    curves = [curve for own in used if (curve := own.find_curve(probe))]
    if len(used) == 1:
        return _by_one(used[0], curves[0], tank), []
    change = curves[1].gain / curves[0].gain - 1
    if abs(change) > JUMP:
        return _across_a_jump(probe, used, curves, time, tank)
    before, after = used
    apart = before.hours_from(after.time)
    share = before.hours_from(time) / apart if time and apart else 0.5
    # The path between the two is unknown: furthest from known half way, and anywhere if the run has no time.
    drift = abs(change) * sqrt(share * (1 - share))
    measured = time and apart <= 2 * tank.calibration.hours and all(curve.gain_u95 is not None for curve in curves)
    if not measured or "gain" in tank.uncertainty.model_fields_set:
        drift = hypot(drift, tank.uncertainty.gain)
    how = "interpolated between" if time else "the mean of"
    parts = (1 - share, before, curves[0]), (share, after, curves[1])
    return Scaling(parts, f"{how} the calibrations of {before.when} and {after.when}", drift), []
