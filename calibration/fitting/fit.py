"""Making a Calibration from levels and voltages, with its verdicts and its warnings."""

import uuid
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, WithNotices, format_count, join_names, named_items
from ...plumbing.version import VERSION
from ..model import Calibration, CalibrationPoint, Curve, probe_notice
from .regression import (
    find_rising_points,
    find_suspect_points,
    fit_polynomial,
    has_significant_curvature,
    mean_at_each_level,
    measure_hysteresis,
)

# This is the largest residual of a good curve, as a fraction of the span of the levels.
DEFAULT_FIT_TOLERANCE = 0.01
WATER_TEMPERATURE_RANGE_C = (-3.0, 50.0)
_MAX_DEGREE = 5
# Hysteresis above this fraction of the tolerance gets a warning.
_MAX_HYSTERESIS_FRACTION = 0.25
# A probe does not follow the level if its gain has a larger relative uncertainty than this.
_MAX_RELATIVE_GAIN_U95 = 0.5
# A gain (m/V) outside this range suggests that millimetres or millivolts were taken for metres or volts.
_MIN_LIKELY_GAIN = 2e-4
_MAX_LIKELY_GAIN = 10.0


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
    """Fit a calibration curve to each probe's readings at known levels.

    The level is fitted to the voltage by least squares: level = gain × volts + offset, with higher powers if `degree`
    is above 1. The curve is valid over the range of the levels, and for as long as the water keeps its temperature.

    Parameters
    ----------
    levels : array_like
        The height of the water on the probes (m), in the order in which the levels were set.
    volts : dict or DataFrame
        For the name of each probe, its reading (V) at each level. NaN means that there is no reading.
    degree : int, optional
        The degree of the polynomial, from 1 for a straight line up to 5.
    tolerance : float, optional
        The largest residual for the verdict `good`, as a fraction of the span of the levels.
    time : datetime, optional
        When the readings were taken. It is local time if it has no zone. The default is now.
    operator, notes : str, optional
        Text to store with the calibration.
    water_temperature : float, optional
        The temperature of the water (°C), to store with the calibration.

    Returns
    -------
    Calibration
        The curves, with warnings about suspect points, curvature and hysteresis. No point is dropped.

    Raises
    ------
    InputError
        If a probe has fewer than two levels, does not respond, or gives one voltage for two levels.

    Examples
    --------
    The voltage rises by 2 V for each 0.05 m, so the gain is 0.025 m/V.

    >>> calibration = fit_calibration([-0.05, 0.0, 0.05], {"A": [1.0, 3.0, 5.0]})
    >>> curve = calibration.probes["A"]
    >>> round(curve.gain, 6), round(curve.offset, 6), curve.verdict
    (0.025, -0.075, 'good')
    """
    check_fit_settings(degree, tolerance, water_temperature)
    curves = {}
    notices = []
    for name, readings in named_items("volts", volts):
        try:
            level_array = np.asarray(levels, dtype=float)
            volt_array = np.asarray(readings, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The levels or the volts of probe {name} are not numbers. Give numbers.") from None
        if level_array.ndim != 1 or level_array.shape != volt_array.shape:
            counts = f"{format_count(volt_array.size, 'reading')} for {format_count(level_array.size, 'level')}"
            raise InputError(f"Probe {name} has {counts}. Give one reading for each level.")
        curves[str(name)], curve_notices = fit_curve(str(name), level_array, volt_array, degree, tolerance)
        notices += curve_notices
    if not curves:
        raise InputError("There is no probe to calibrate. Give the volts of at least one probe.")
    return new_calibration(
        curves,
        time,
        method="least squares",
        warnings=tuple(notices),
        operator=operator,
        water_temperature=water_temperature,
        notes=notes,
        tolerance=tolerance,
    )


def calibration_from_gains(
    gains: Mapping[str, float], offsets: Mapping[str, float], time: datetime | None, **facts: Any
) -> Calibration:
    """Make a calibration from known gains (m/V) and offsets (m). Its curves have no verdict and no uncertainty."""
    without_gain = [name for name in {**offsets, **gains} if not gains.get(name)]
    if without_gain:
        raise InputError(f"The gain of {join_names(without_gain)} is missing or zero. Give it in metres per volt.")
    curves = {name: Curve(gain=gain, offset=offsets.get(name, 0.0)) for name, gain in gains.items()}
    notices = []
    for name, curve in curves.items():
        notices += _curve_notices(name, curve, tolerance_m=0.0, is_curved=False)
    return new_calibration(curves, time, method="gains that were typed in", warnings=tuple(notices), **facts)


def new_calibration(probes: dict[str, Curve], time: datetime | None = None, **facts: Any) -> Calibration:
    """Return a calibration with a new id. Its `time` is now by default, and is local if it has no zone."""
    time = time or datetime.now()
    if not time.tzinfo:
        time = time.astimezone()
    return Calibration(id=str(uuid.uuid4()), time=time, software=f"wavetank {VERSION}", probes=probes, **facts)


def check_fit_settings(degree: int, tolerance: float, water_temperature: float | None) -> None:
    """Refuse wrong settings. A guided calibration calls this before the operator has set any level."""
    if degree not in range(1, _MAX_DEGREE + 1):
        raise InputError(f"The degree is {degree}. Give 1 for a line, or up to {_MAX_DEGREE}.")
    if not 0 < tolerance < 0.5:
        raise InputError(f"The tolerance is {tolerance:g}. Give it as a fraction of the level span: 0.01 is 1 %.")
    coldest, warmest = WATER_TEMPERATURE_RANGE_C
    if water_temperature is not None and not coldest <= water_temperature <= warmest:
        raise InputError(f"The water temperature is {water_temperature:g}. Give it in °C.")


def fit_curve(name: str, levels: Floats, volts: Floats, degree: int, tolerance: float) -> WithNotices[Curve]:
    """Fit one probe's readings, which are in the order of measurement. Suspect points are marked, but never dropped."""
    is_read = np.isfinite(levels) & np.isfinite(volts)
    levels = levels[is_read]
    volts = volts[is_read]
    _check_points(name, levels, volts, degree)
    fit = fit_polynomial(volts, levels, degree)

    tolerance_m = tolerance * float(np.ptp(levels))
    is_rising = find_rising_points(levels)
    is_curved = degree == 1 and has_significant_curvature(volts, levels, tolerance_m)
    # The ends of a curved probe's range are far from a straight line, but they are not outliers.
    is_suspect = find_suspect_points(volts, levels, 2 if is_curved else degree, tolerance_m)
    points = tuple(
        CalibrationPoint(
            level=float(levels[index]),
            volts=float(volts[index]),
            residual=float(fit.residuals[index]),
            rising=bool(is_rising[index]),
            suspect=bool(is_suspect[index]),
        )
        for index in range(levels.size)
    )

    max_residual = float(np.abs(fit.residuals).max())
    verdict = None  # A line fits any two levels, so these cannot earn the verdict good.
    if max_residual > tolerance_m:
        verdict = "poor"
    elif np.unique(levels).size > 2:
        verdict = "good"
    statistics: dict[str, Any] = {}
    if fit.degrees_of_freedom:
        statistics = {
            "gain_u95": fit.gain_half_width(),
            "offset_u95": fit.offset_half_width(),
            "max_residual": max_residual,
            "rms_residual": float(np.sqrt(np.mean(fit.residuals**2))),
            "hysteresis": measure_hysteresis(levels, fit.residuals, is_rising),
        }
    # The curve is not validated here, because `_check_monotonic` has a better message for a gain of zero.
    curve = Curve.model_construct(
        gain=fit.gain,
        offset=fit.offset,
        bend=tuple(fit.coefficients[2:].tolist()),
        middle=fit.middle,
        verdict=verdict,
        points=points,
        **statistics,
    )
    _check_monotonic(name, curve, tolerance)
    return curve, _curve_notices(name, curve, tolerance_m, is_curved)


def _format_levels(levels: ArrayLike) -> str:
    millimetres = (f"{1000 * level:g}" for level in np.ravel(levels))
    return f"{join_names(dict.fromkeys(millimetres))} mm"


def _check_points(name: str, levels: Floats, volts: Floats, degree: int) -> None:
    level_count = np.unique(levels).size
    if level_count < 2:
        raise InputError(
            f"Probe {name} has {'only one level' if level_count else 'no reading'}, "
            "but a gain needs at least two different levels. Add more levels: eleven are usual."
        )
    if np.ptp(volts) <= 1e-9 * np.abs(volts).max():
        raise InputError(
            f"Probe {name} has equal voltages at every level, {volts[0]:g} V, so it does not respond to the water. "
            "Check its cable and its channel, or leave it out by naming the others with --probes."
        )
    if degree > 1 and min(level_count, np.unique(volts).size) < degree + 2:
        cause = f"Probe {name} has {level_count} levels, but degree {degree} needs {degree + 2}."
        raise InputError(f"{cause} Lower the degree.")


def _check_monotonic(name: str, curve: Curve, tolerance: float) -> None:
    """Refuse a curve unless each voltage stands for one level, both on the curve and among the sound points."""
    levels, volts = np.transpose([(point.level, point.volts) for point in curve.points if not point.suspect])
    levels, volts = mean_at_each_level(levels, volts)
    rising_volts = -volts if curve.gain < 0 else volts
    setbacks = np.maximum.accumulate(rising_volts) - rising_volts
    if setbacks.max() > max(tolerance, DEFAULT_FIT_TOLERANCE) * np.ptp(volts):
        first_clear_setback = np.argmax(setbacks > setbacks.max() / 9)
        raise InputError(
            f"Probe {name} is not monotonic: its voltage changes direction at "
            f"{_format_levels(levels[first_clear_setback])}, so one voltage would mean two levels. "
            "Check that reading, that the probe is wet and within its range, and that the levels are in order."
        )
    lowest, highest = curve.volt_range or (0, 0)
    slopes = curve.slope(np.linspace(lowest, highest, 200))
    if (slopes * curve.gain <= 0).any():
        raise InputError(
            f"Probe {name}: the curve of degree {len(curve.bend) + 1} is not monotonic, "
            "so it would distort crests or troughs. Lower the degree, or add levels."
        )
    # With very few points, Student's t makes the interval wide even for a sound probe.
    if curve.gain_u95 and curve.gain_u95 > _MAX_RELATIVE_GAIN_U95 * abs(curve.gain) and len(curve.points) > 4:
        raise InputError(f"Probe {name} hardly follows the level. Check its cable, its channel and the levels.")


def _curve_notices(name: str, curve: Curve, tolerance_m: float, is_curved: bool) -> list[Notice]:
    texts = {}
    if not _MIN_LIKELY_GAIN < abs(curve.gain) < _MAX_LIKELY_GAIN:
        texts["unlikely_gain"] = (
            f"has an unusual gain of {curve.gain:.3g} m/V. Check the units of the levels and volts."
        )
    if curve.verdict == "poor":
        texts["poor_calibration"] = (
            f"differs from its fitted curve by up to {1000 * (curve.max_residual or 0):.2f} mm, "
            f"and the tolerance is {1000 * tolerance_m:.2f} mm. Clean the wires, stir the water, and calibrate again."
        )
    if curve.verdict is None and curve.points:
        texts["too_few_levels"] = "has only two levels, so the quality of the fit cannot be judged. Add more levels."
    suspect_levels = [point.level for point in curve.points if point.suspect]
    if suspect_levels:
        texts["suspect_points"] = (
            f"is far from its other points at {_format_levels(suspect_levels)}. Check or measure again."
        )
    if is_curved:
        texts["curved"] = "is significantly curved, so a straight line has a systematic error. Use --degree 2."
    if curve.hysteresis and curve.hysteresis > _MAX_HYSTERESIS_FRACTION * tolerance_m:
        texts["hysteresis"] = (
            f"reads up to {1000 * curve.hysteresis:.2f} mm differently for rising and falling levels "
            "(hysteresis). Clean the wires, and check for a loose mount and for drift."
        )
    return [probe_notice(code, name, text) for code, text in texts.items()]
