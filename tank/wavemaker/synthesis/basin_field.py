"""The wave field that a segmented wavemaker will make in its basin, and warnings about it.

The prediction is linear. The walls reflect everything, the beach reflects nothing, and there is no model.
"""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats, Notice
from ....theory import wavenumber
from ....theory.paddles.basin import RectangularBasin, TargetArea, plane_waves
from ....theory.paddles.ring import CircularBasin
from ....theory.waves.dispersion import intrinsic_frequency
from ...setup.model import Tank
from ..limits import MAX_BREAKING_SHARE, breaking_height_in, share_of_waves_above
from ..signal import FieldMap, wavemaker_of
from ..waveforms import WaveComponents
from .segments import group_by_wavenumber
from .wave_trains import TargetWaves

# The prediction leaves out the near field of the paddles, which reaches about this many depths.
NEAR_FIELD_DEPTHS = 2
# The map of a sea is computed from at most this many components.
MAX_MAP_COMPONENTS = 150
# The error over the area is computed from at most this many, between side walls and in a ring.
MAX_AREA_COMPONENTS = 1500
MAX_RING_AREA_COMPONENTS = 300
# The map of a sea has this many points along each side. That of regular waves has twice as many.
MAP_POINTS = 140
# There is a warning if the rms error over the area is above this share of the target.
MAX_AREA_ERROR = 0.1
# A basin resonates if the number of half wavelengths across it is this near to a whole number.
CROSS_WAVE_TOLERANCE = 0.05
# A ring resonates if kR is this near to a zero of the slope of a Bessel function.
RING_RESONANCE_TOLERANCE = 0.03


class PredictedField(NamedTuple):
    """The predicted waves, as shares of the target.

    `area_error` and `area_height` are rms values over the area. `largest_outside` is the largest height elsewhere.
    """

    field_map: FieldMap
    area_error: float | None
    area_height: float | None
    largest_outside: float | None


def _component_weights(components: WaveComponents, max_count: int) -> Floats:
    """Return each component's share of the variance.

    If there are more than `max_count` components, those at equal steps of cumulative variance stand for all, and the
    others get a weight of zero.
    """
    shares = components.variance / components.variance.sum()
    if shares.size <= max_count:
        return shares
    quantiles = (np.arange(max_count) + 0.5) / max_count
    chosen = np.searchsorted(np.cumsum(shares), quantiles)
    return np.bincount(chosen, minlength=shares.size) / max_count


def _area_error_and_height(
    basin: RectangularBasin | CircularBasin, components: WaveComponents, drives: Complexes, area: TargetArea, tank: Tank
) -> list[float]:
    """Return the rms difference from the target and the rms height over the area, both as shares of the target."""
    max_count = MAX_AREA_COMPONENTS if isinstance(basin, RectangularBasin) else MAX_RING_AREA_COMPONENTS
    weights = _component_weights(components, max_count)
    mean_squares = np.zeros(2)
    for k, indices in group_by_wavenumber(components, tank, np.flatnonzero(weights)):
        x, y = area.grid(k)
        predicted = basin.field(k, drives[indices], x, y)
        target = plane_waves(k, components.direction[indices], x, y)
        in_area = np.abs([predicted - target, predicted])[..., area.holds(x, y)]
        mean_squares += (in_area**2).mean(axis=-1) @ weights[indices]
    return np.sqrt(mean_squares).tolist()


def _compute_map(
    basin: RectangularBasin | CircularBasin,
    components: WaveComponents,
    drives: Complexes,
    area: TargetArea | None,
    tank: Tank,
) -> FieldMap:
    """Return the predicted height over the basin, beyond the near field."""
    near_field = NEAR_FIELD_DEPTHS * tank.depth
    points = MAP_POINTS if components.repeat_period else 2 * MAP_POINTS
    if isinstance(basin, CircularBasin):
        x = y = np.linspace(-basin.radius, basin.radius, points)
        shown_radius = max(basin.radius - near_field, basin.radius / 2)
        shown = TargetArea.of((0, 0, shown_radius)).holds(x, y)
    else:
        area_end = area.x1 if area else 0
        length = tank.length or max(basin.width, area_end + basin.width / 2, 2 * near_field)
        x = np.linspace(min(near_field, length / 2), length, points)
        y = np.linspace(0, basin.width, points)
        shown = np.ones((points, points), dtype=bool)

    weights = _component_weights(components, MAX_MAP_COMPONENTS)
    mean_square = np.zeros((points, points))
    surface = None
    for k, indices in group_by_wavenumber(components, tank, np.flatnonzero(weights)):
        predicted = basin.field(k, drives[indices], x, y)
        mean_square += np.tensordot(weights[indices], np.abs(predicted) ** 2, 1)
        if components.frequency.size == 1:
            surface = np.where(shown, predicted[0].real, np.nan)
    return FieldMap(x, y, np.where(shown, np.sqrt(mean_square), np.nan), surface, area)


def predict_field(
    basin: RectangularBasin | CircularBasin,
    components: WaveComponents,
    drives: Complexes,
    area: TargetArea | None,
    tank: Tank,
) -> PredictedField:
    """Return the waves that these `drives`, by component and segment, make in a basin."""
    field_map = _compute_map(basin, components, drives, area, tank)
    outside = np.isfinite(field_map.height)
    area_error = area_height = None
    if area:
        outside &= ~area.holds(field_map.x, field_map.y)
        area_error, area_height = _area_error_and_height(basin, components, drives, area, tank)
    largest_outside = float(field_map.height[outside].max()) if outside.any() else None
    return PredictedField(field_map, area_error, area_height, largest_outside)


def field_notices(
    field: PredictedField, train: TargetWaves, tank: Tank, method: str, *, irregular: bool
) -> list[Notice]:
    """Return warnings if the waves of this oblique `method` are wrong in the area, or break anywhere."""
    notices = []
    if field.area_error and field.area_error > MAX_AREA_ERROR:
        if method in ("snake", "corner", "dalrymple"):
            remedy = "Try --oblique disk or rectangle."
        else:
            remedy = "Use a smaller area, smaller angles or longer waves."
        message = (
            f"Over the area, the waves differ from the target by {field.area_error:.0%} (rms), "
            f"and have {field.area_height:.0%} of its height. {remedy}"
        )
        notices.append(Notice("field_error", message))

    area = field.field_map.area
    near_field = NEAR_FIELD_DEPTHS * tank.depth
    if area and not wavemaker_of(tank).ring and area.x0 < near_field:
        message = (
            f"The area begins within {near_field:g} m of the paddle, where the near field adds to the predicted waves. "
            "Move the area further out."
        )
        notices.append(Notice("near_field", message))

    highest = float(np.nanmax(field.field_map.height)) * train.height
    breaking = breaking_height_in(tank, train.period)
    breaks = share_of_waves_above(breaking, highest) > 10 * MAX_BREAKING_SHARE if irregular else highest > breaking
    if breaks:
        measure = " (Hm0)" if irregular else ""
        message = (
            f"In places the waves are {highest:.3g} m high{measure}, and they break at {breaking:.3g} m. "
            "The predicted field then does not hold. Use lower waves."
        )
        notices.append(Notice("breaking", message))
    return notices


def _ring_resonance_notices(ring: CircularBasin, frequency: float, tank: Tank) -> list[Notice]:
    """Return a warning if a ring has a natural mode near this frequency (Hz)."""
    k = float(wavenumber(2 * np.pi * frequency, tank.depth, gravity=tank.gravity))
    natural_k = ring.nearest_resonance(k)
    if abs(natural_k - k) * ring.radius >= RING_RESONANCE_TOLERANCE:
        return []
    natural_period = 2 * np.pi / intrinsic_frequency(natural_k, tank.depth, tank.gravity)
    message = (
        f"The ring resonates at {natural_period:.4g} s, close to {1 / frequency:.4g} s, so echoes and errors build up. "
        "Change the period a little."
    )
    return [Notice("resonance", message)]


def _cross_wave_notices(basin: RectangularBasin, frequency: float, tank: Tank) -> list[Notice]:
    """Return warnings if a wave of this frequency (Hz), or its second harmonic, can stand across the basin."""
    notices = []
    for name, harmonic in (("wave", 1), ("second harmonic", 2)):
        k = float(wavenumber(2 * np.pi * frequency * harmonic, tank.depth, gravity=tank.gravity))
        half_wavelengths = k * basin.width / np.pi
        mode = round(half_wavelengths)
        if mode and abs(half_wavelengths - mode) < CROSS_WAVE_TOLERANCE:
            message = (
                f"At {1 / frequency:.4g} s, {half_wavelengths:.2f} half wavelengths of the {name} fit across the "
                "basin, so it may ring crosswise. Change the period a little."
            )
            notices.append(Notice("cross_waves", message))
    return notices


def resonance_notices(basin: RectangularBasin | CircularBasin, components: WaveComponents, tank: Tank) -> list[Notice]:
    """Return warnings about resonance in the basin.

    A spectrum has components at every resonance. It gets one general warning in a ring, and none between side walls.
    """
    if components.repeat_period:
        message = (
            "A ring resonates at many periods of this spectrum. Its paddles absorb only the intended waves, "
            "so a model's echoes build up unless the controller absorbs them."
        )
        return [Notice("resonance", message)] if isinstance(basin, CircularBasin) else []
    notices = []
    for frequency in components.frequency:
        if isinstance(basin, CircularBasin):
            notices += _ring_resonance_notices(basin, frequency, tank)
        else:
            notices += _cross_wave_notices(basin, frequency, tank)
    return notices
