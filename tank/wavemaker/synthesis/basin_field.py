"""The field that theory predicts for a segmented wavemaker's signal, and what is doubtful about it."""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats, Notice
from ....theory import wavenumber
from ....theory.paddles.basin import RectangularBasin, TargetArea, plane_waves
from ....theory.paddles.ring import CircularBasin
from ....theory.waves.dispersion import intrinsic_frequency
from ...setup.model import Tank
from ..limits import MANY_BREAK, breaks_at
from ..signal import FieldMap
from ..waveforms import WaveComponents
from .segments import by_frequency
from .wave_trains import WaveTrain

# The field leaves out the paddles' near field, which reaches about this many depths.
NEAR_DEPTHS = 2
# A sea's map is drawn from so many of its lines, and its error is taken from so many.
MAP_LINES, AREA_LINES = 150, 1500
MAP_POINTS = 140
# A larger rms error over the area is worth a warning.
ERROR_MATTERS = 0.1
# A basin rings when the half wavelengths across it are this near a whole number; a ring, when kR is this near a zero.
NEAR_WHOLE, NEAR_ZERO = 0.05, 0.03


class Predicted(NamedTuple):
    """Shares of the target: the rms `error` and `height` over the area, and the `largest` height outside it."""

    map: FieldMap
    error: float | None
    height: float | None
    largest: float | None


def _weights(lines: WaveComponents, most: int) -> Floats:
    """Each line's share of the variance. Of many lines, a few at equal steps of variance stand for all."""
    shares = lines.variance / lines.variance.sum()
    if shares.size <= most:
        return shares
    return np.bincount(np.searchsorted(np.cumsum(shares), (np.arange(most) + 0.5) / most), minlength=shares.size) / most


def _over_area(
    water: RectangularBasin | CircularBasin, lines: WaveComponents, drives: Complexes, area: TargetArea, tank: Tank
) -> Floats:
    weights, total = _weights(lines, AREA_LINES if isinstance(water, RectangularBasin) else 2 * MAP_LINES), np.zeros(2)
    for k, some in by_frequency(lines, tank, np.flatnonzero(weights)):
        x, y = area.grid(k)
        made, wanted = water.field(k, drives[some], x, y), plane_waves(k, lines.direction[some], x, y)
        total += (np.abs([made - wanted, made])[..., area.holds(x, y)] ** 2).mean(axis=-1) @ weights[some]
    return np.sqrt(total)


def field_map(
    water: RectangularBasin | CircularBasin,
    lines: WaveComponents,
    drives: Complexes,
    area: TargetArea | None,
    tank: Tank,
) -> FieldMap:
    near, count = NEAR_DEPTHS * tank.depth, MAP_POINTS * (1 if lines.repeat else 2)
    if isinstance(water, CircularBasin):
        x = y = np.linspace(-water.radius, water.radius, count)
        shown = TargetArea.of((0, 0, max(water.radius - near, water.radius / 2))).holds(x, y)
    else:
        far = tank.length or max(water.width, (area.x1 if area else 0) + water.width / 2, 2 * near)
        x, y, shown = np.linspace(min(near, far / 2), far, count), np.linspace(0, water.width, count), True
    weights, squares, surface = _weights(lines, MAP_LINES), np.zeros((count, count)), None
    for k, some in by_frequency(lines, tank, np.flatnonzero(weights)):
        made = water.field(k, drives[some], x, y)
        squares += np.tensordot(weights[some], np.abs(made) ** 2, 1)
        surface = np.where(shown, made[0].real, np.nan) if lines.frequency.size == 1 else None
    return FieldMap(x, y, np.where(shown, np.sqrt(squares), np.nan), surface, area)


def predicted_field(
    water: RectangularBasin | CircularBasin,
    lines: WaveComponents,
    drives: Complexes,
    area: TargetArea | None,
    tank: Tank,
) -> Predicted:
    """By linear theory, with walls that reflect all and a beach that reflects nothing."""
    drawn = field_map(water, lines, drives, area, tank)
    outside = drawn.height[np.isfinite(drawn.height) & ~(area.holds(drawn.x, drawn.y) if area else np.False_)]
    error, height = _over_area(water, lines, drives, area, tank).tolist() if area else (None, None)
    return Predicted(drawn, error, height, float(outside.max()) if outside.size else None)


def field_notices(field: Predicted, plan: WaveTrain, tank: Tank, *, sea: bool, may_be_fitted: bool) -> list[Notice]:
    """A wave that is wrong where the model stands, or that breaks elsewhere."""
    notices, area = [], field.map.area
    if field.error and field.error > ERROR_MATTERS:
        remedy = (
            "Try --oblique disk or rectangle."
            if may_be_fitted
            else "Use a smaller area, smaller angles or longer waves."
        )
        message = f"Over the area, the waves differ from the target by {field.error:.0%} (rms), "
        notices.append(Notice("field_error", f"{message}and have {field.height:.0%} of its height. {remedy}"))
    if area and not (tank.wavemaker and tank.wavemaker.ring) and area.x0 < (near := NEAR_DEPTHS * tank.depth):
        message = f"The area begins within {near:g} m of the paddle, where the near field adds to the predicted waves."
        notices.append(Notice("near_field", f"{message} Move the area further out."))
    highest, breaks = float(np.nanmax(field.map.height)) * plan.height, breaks_at(tank, plan.period)
    if np.exp(-2 * (breaks / highest) ** 2) > 10 * MANY_BREAK if sea else highest > breaks:
        message = f"In places the waves are {highest:.3g} m high{' (Hm0)' * sea}, and they break at {breaks:.3g} m. "
        notices.append(Notice("breaking", message + "The predicted field then does not hold. Use lower waves."))
    return notices


def resonance_notices(water: RectangularBasin | CircularBasin, lines: WaveComponents, tank: Tank) -> list[Notice]:
    """Of steady waves and their second harmonics. A sea has lines at every resonance."""
    if isinstance(water, CircularBasin) and lines.repeat:
        message = "A ring resonates at many periods of this spectrum. Its paddles absorb only the intended waves, "
        return [Notice("resonance", message + "so a model's echoes build up unless the controller absorbs them.")]
    notices = []
    for f in () if lines.repeat else lines.frequency:
        k, twice = np.asarray(wavenumber(2 * np.pi * f * np.array([1, 2]), tank.depth, gravity=tank.gravity))
        if isinstance(water, CircularBasin):
            if abs((own := water.nearest_resonance(k)) - k) * water.radius < NEAR_ZERO:
                period = 2 * np.pi / intrinsic_frequency(own, tank.depth, tank.gravity)
                message = (
                    f"The ring resonates at {period:.4g} s, close to {1 / f:.4g} s, so echoes and errors build up."
                )
                notices.append(Notice("resonance", f"{message} Change the period a little."))
            continue
        for what, halves in (("wave", k * water.width / np.pi), ("second harmonic", twice * water.width / np.pi)):
            if round(halves) and abs(halves - round(halves)) < NEAR_WHOLE:
                message = f"At {1 / f:.4g} s, {halves:.2f} half wavelengths of the {what} fit across the basin, "
                notices.append(Notice("cross_waves", message + "so it may ring crosswise. Change the period a little."))
    return notices
