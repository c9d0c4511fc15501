"""From levels and volts to a Calibration, with its verdicts and warnings."""

import uuid
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, format_count, join_names, named_items
from ...plumbing.version import VERSION
from ..model import Calibration, CalibrationPoint, Curve
from .regression import curvature_is_real, hysteresis, least_squares, rising, student, suspects

HIGHEST_DEGREE = 5
DEFAULT_FIT_TOLERANCE = 0.01
# Hysteresis above this share of the tolerance is warned of.
HYSTERESIS_MATTERS = 0.25
# A gain that is uncertain by more than this share of itself is no gain.
NO_GAIN = 0.5
# Metres a volt. Beyond these, millimetres or millivolts have more likely been taken for metres or volts.
LIKELY_GAINS = (2e-4, 10.0)
WATER_TEMPERATURE_RANGE_C = (-3.0, 50.0)


def _millimetres(levels: ArrayLike) -> str:
    return join_names(dict.fromkeys(f"{1000 * level:g}" for level in np.ravel(levels))) + " mm"


def _check_points(name: str, levels: Floats, volts: Floats, degree: int) -> None:
    count = np.unique(levels).size
    if count < 2:
        raise InputError(
            f"Probe {name} has {'only one level' if count else 'no reading'}, "
            "but a gain needs at least two different levels. Add more levels: eleven are usual."
        )
    if np.ptp(volts) <= 1e-9 * np.abs(volts).max():
        raise InputError(
            f"Probe {name} has equal voltages at every level, {volts[0]:g} V, so it does not respond to the water. "
            "Check its cable and its channel, or leave it out by naming the others with --probes."
        )
    if degree > 1 and min(count, np.unique(volts).size) < degree + 2:
        raise InputError(f"Probe {name} has {count} levels, but degree {degree} needs {degree + 2}. Lower the degree.")


def _check_monotonic(name: str, curve: Curve, tolerance: float) -> None:
    """Each voltage must stand for one level: on the curve, and among the points that are not suspect."""
    levels, volts = np.transpose([(p.level, p.volts) for p in curve.points if not p.suspect])
    at, which = np.unique(levels, return_inverse=True)
    means = np.bincount(which, volts) / np.bincount(which)
    means *= np.sign(curve.gain) or 1
    back = np.maximum.accumulate(means) - means
    if back.max() > max(tolerance, DEFAULT_FIT_TOLERANCE) * np.ptp(means):
        level = _millimetres(at[np.argmax(back > back.max() / 9)])
        raise InputError(
            f"Probe {name} is not monotonic: its voltage changes direction at {level}, so one voltage would mean two "
            "levels. Check that reading, that the probe is wet and within its range, and that the levels are in order."
        )
    if (curve.slope(np.linspace(*(curve.volt_range or (0, 0)), 200)) * curve.gain <= 0).any():
        raise InputError(
            f"Probe {name}: the curve of degree {len(curve.bend) + 1} is not monotonic, "
            "so it would distort crests or troughs. Lower the degree, or add levels."
        )
    if curve.gain_u95 and curve.gain_u95 > NO_GAIN * abs(curve.gain) and len(curve.points) > 4:
        raise InputError(f"Probe {name} hardly follows the level. Check its cable, its channel and the levels.")


def fit_curve(name: str, levels: Floats, volts: Floats, degree: int, tolerance: float) -> tuple[Curve, list[Notice]]:
    """One probe's curve from its readings in the order taken. Suspect points are marked, and never dropped."""
    known = np.isfinite(levels) & np.isfinite(volts)
    levels, volts = levels[known], volts[known]
    _check_points(name, levels, volts, degree)
    fit = least_squares(volts, levels, degree)
    limit = tolerance * float(np.ptp(levels))
    up = rising(levels)
    curved = degree == 1 and curvature_is_real(volts, levels, limit)
    suspect = suspects(volts, levels, degree + curved, limit)
    worst = float(np.abs(fit.residuals).max())
    t = student(fit.freedom) if fit.freedom else None
    at_middle, gain, *bend = fit.coefficients.tolist()
    of_gain, of_offset = np.eye(degree + 1)[1], np.eye(degree + 1)[0] - fit.middle * np.eye(degree + 1)[1]
    curve = Curve.model_construct(
        gain=gain,
        offset=at_middle - gain * fit.middle,
        gain_u95=t and t * fit.error(of_gain),
        offset_u95=t and t * fit.error(of_offset),
        bend=tuple(bend),
        middle=fit.middle,
        max_residual=t and worst,
        rms_residual=t and float(np.sqrt(np.mean(fit.residuals**2))),
        hysteresis=hysteresis(levels, fit.residuals, up) if t else None,
        verdict="poor" if worst > limit else "good" if np.unique(levels).size > 2 else None,
        points=tuple(
            CalibrationPoint(**dict(zip(CalibrationPoint.model_fields, point, strict=True)))
            for point in zip(*(each.tolist() for each in (levels, volts, fit.residuals, up, suspect)), strict=True)
        ),
    )
    _check_monotonic(name, curve, tolerance)
    return curve, _notices(name, curve, limit, curved)


def _notices(name: str, curve: Curve, limit: float, curved: bool) -> list[Notice]:
    said = {}
    if not LIKELY_GAINS[0] < abs(curve.gain) < LIKELY_GAINS[1]:
        said["unlikely_gain"] = f"has an unusual gain of {curve.gain:.3g} m/V. Check the units of the levels and volts."
    if curve.verdict == "poor":
        said["poor_calibration"] = (
            f"differs from its fitted curve by up to {1000 * (curve.max_residual or 0):.2f} mm, "
            f"and the tolerance is {1000 * limit:.2f} mm. Clean the wires, stir the water, and calibrate again."
        )
    if curve.verdict is None and curve.points:
        said["too_few_levels"] = "has only two levels, so the quality of the fit cannot be judged. Add more levels."
    if doubted := [point.level for point in curve.points if point.suspect]:
        said["suspect_points"] = f"is far from its other points at {_millimetres(doubted)}. Check or measure again."
    if curved:
        said["curved"] = "is significantly curved, so a straight line has a systematic error. Use --degree 2."
    if (curve.hysteresis or 0) > HYSTERESIS_MATTERS * limit:
        said["hysteresis"] = (
            f"reads up to {1000 * (curve.hysteresis or 0):.2f} mm differently for rising and falling levels "
            "(hysteresis). Clean the wires, and check for a loose mount and for drift."
        )
    return [Notice(code, f"Probe {name} {words}") for code, words in said.items()]


def check_fit_settings(degree: int, tolerance: float, water_temperature: float | None) -> None:
    """Refuse what would otherwise be refused only after the levels have been read."""
    if degree not in range(1, HIGHEST_DEGREE + 1):
        raise InputError(f"The degree is {degree}. Give 1 for a line, or up to {HIGHEST_DEGREE}.")
    if not 0 < tolerance < 0.5:
        raise InputError(f"The tolerance is {tolerance:g}. Give it as a fraction of the level span: 0.01 is 1 %.")
    if (
        water_temperature is not None
        and not WATER_TEMPERATURE_RANGE_C[0] <= water_temperature <= WATER_TEMPERATURE_RANGE_C[1]
    ):
        raise InputError(f"The water temperature is {water_temperature:g}. Give it in °C.")


def new_calibration(probes: dict[str, Curve], time: datetime | None = None, **facts: Any) -> Calibration:
    """A calibration of now, or of `time`, which is local if it has no zone."""
    time = time if time and time.tzinfo else (time or datetime.now()).astimezone()
    return Calibration(id=str(uuid.uuid4()), time=time, software=f"wavetank {VERSION}", probes=probes, **facts)


def calibration_from_gains(
    gains: Mapping[str, float], offsets: Mapping[str, float], time: datetime | None, **facts: Any
) -> Calibration:
    """From gains (m/V) and offsets (m) that are known from elsewhere. They have no verdict and no uncertainty."""
    if bare := [name for name in (*offsets, *gains) if not gains.get(name)]:
        raise InputError(
            f"The gain of {join_names(dict.fromkeys(bare))} is missing or zero. Give it in metres per volt."
        )
    curves = {name: Curve(gain=gain, offset=offsets.get(name, 0.0)) for name, gain in gains.items()}
    notices = tuple(notice for name, curve in curves.items() for notice in _notices(name, curve, 0.0, False))
    return new_calibration(curves, time, method="gains that were typed in", warnings=notices, **facts)


def fit_calibration(
    levels: ArrayLike,
    volts: Mapping[str, ArrayLike],
    *,
    degree: int = 1,
    tolerance: float = DEFAULT_FIT_TOLERANCE,
    time: datetime | None = None,
    operator: str = "",
    water_temperature: float | None = None,
    notes: str = "",
) -> Calibration:
    """Fit each probe's `volts` to the `levels` (m), both in the order in which they were read; NaN is no reading.

    A probe is `poor` if a residual is above `tolerance` times the span of the levels.
    """
    check_fit_settings(degree, tolerance, water_temperature)
    curves, notices = {}, []
    for name, readings in named_items("volts", volts):
        try:
            known, readings = np.asarray(levels, dtype=float), np.asarray(readings, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The levels or the volts of probe {name} are not numbers. Give numbers.") from None
        if known.ndim != 1 or known.shape != readings.shape:
            counts = f"{format_count(readings.size, 'reading')} for {format_count(known.size, 'level')}"
            raise InputError(f"Probe {name} has {counts}. Give one reading for each level.")
        curves[str(name)], said = fit_curve(name, known, readings, degree, tolerance)
        notices += said
    if not curves:
        raise InputError("There is no probe to calibrate. Give the volts of at least one probe.")
    facts = {"operator": operator, "water_temperature": water_temperature, "notes": notes, "tolerance": tolerance}
    return new_calibration(curves, time, method="least squares", warnings=tuple(notices), **facts)
