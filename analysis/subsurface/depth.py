"""The depth and the current at a sensor, and what linear theory says that the sensor reads for a metre of elevation.

At a height z above the bed in a depth h, the head is cosh kz/cosh kh times the elevation. The horizontal velocity is
σ cosh kz/sinh kh times it, and the vertical one σ sinh kz/sinh kh, where σ is the frequency relative to the current
(Dean and Dalrymple, 1991).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, Notice
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...theory.waves.dispersion import wavenumber_or_nan
from ...theory.waves.subsurface import transfer_factors
from ..probes.traces import Trace
from ..response.signals import gain_factor
from ..signal.uncertainty import Z95, Outcome, Uncertain, Unmeasured, error_term
from .air import ADD_ATMOSPHERE, ONE_ATMOSPHERE_PA, REMOVE_ATMOSPHERE, may_be_absolute, pascals_per_metre
from .sensors import SubsurfaceSensor

# A current is known to this share (95 %), because one point stands for the whole depth only roughly.
CURRENT_U95 = 0.15
# If a stated depth and a measured one differ by more than this factor, that is a mistake and no tide.
MAX_TIDE_FACTOR = 2.0
# A sensor with less water than this over it is dry.
MIN_HEAD_M = 0.01


class SensorGains(NamedTuple):
    """The head (m) and the two velocities (m/s) for a metre of elevation. They are zero where waves are blocked."""

    pressure: Uncertain
    horizontal: Uncertain
    vertical: Uncertain


def _propagate(function: Callable[..., Floats], *inputs: Uncertain) -> Uncertain:
    """Return a function of some numbers with their errors, by differences between the 95 % limits of each."""
    values = np.array([number.value for number in inputs], dtype=float)
    result = Uncertain(np.nan_to_num(function(*values)))
    for number, direction in zip(inputs, np.eye(values.size), strict=True):
        step = Z95 * float(number.standard)
        if step:
            change = function(*(values + step * direction)) - function(*(values - step * direction))
            result += (number - number.value) * np.nan_to_num(change / (2 * step))
    return result


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """The `depth` (m) at a sensor. `current` gives the speed along the waves that each angular frequency feels."""

    tank: Tank = field(repr=False)
    depth: Uncertain
    current: Callable[[Floats], Floats | float] = lambda _: 0.0

    def gains(self, omega: Floats, height: Uncertain | None) -> SensorGains:
        """Return the gains at this height above the bed or, with None, at the surface."""
        current = np.asarray(self.current(omega))
        gravity = self.tank.gravity

        def linear_theory(depth: float, current_factor: float, above_bed: float = np.inf) -> Floats:
            k = wavenumber_or_nan(omega, depth, current * current_factor, gravity)
            return np.array(transfer_factors(k, depth, np.clip(above_bed, 0, depth), gravity))

        current_factor = 1 + error_term("current", CURRENT_U95 / Z95 if current.any() else 0.0, "at the sensor")
        gains = _propagate(linear_theory, self.depth, current_factor, *([height] if height else []))
        return SensorGains(gains[0], gains[1], gains[2])


def stated_depth(tank: Tank, x: float) -> Uncertain:
    """Return the depth that the tank file gives at x."""
    return float(tank.depth_at(x)) + error_term("depth", tank.uncertainty.depth / Z95, "of the tank file")


def sensor_height(above_bed: float, name: str, tank: Tank) -> Uncertain:
    """Return the height of the sensor of this name, with the error of its position."""
    return above_bed + error_term("position", tank.uncertainty.position / Z95, ("height", name))


def stated_current(tank: Tank, x: float) -> float | None:
    """Return the current that the tank file gives at x, or None if the file leaves it open."""
    if not tank.current and "current" not in tank.model_fields_set:
        return None
    return float(current_at(tank, tank.depth_at(x))) if tank.has_depth else tank.current


@dataclass(frozen=True, eq=False)
class Sounding:
    """The depth that a pressure has `measured`, and the `depth` and the sensor's `height` that are to be used.

    It is `checked` if the tank file gives both, so that any air in the pressure would have shown.
    """

    measured: Outcome
    depth: Uncertain
    height: Uncertain
    checked: bool = False
    warnings: Sequence[Notice] = ()


def _check_against_tank(
    trace: Trace, sounding: Sounding, head: float, tank: Tank, without_air: bool
) -> Sounding | Unmeasured:
    """Return the depth to use when the tank file gives one too. A difference may be air, a wrong unit or a tide."""
    depth = stated_depth(tank, trace.x)
    expected = depth.value - sounding.height.value
    if expected < MIN_HEAD_M:
        cause = f"Channel {trace.name} is {sounding.height.value:g} m above the bed, which is out of the water."
        return Unmeasured("out_of_water", f"{cause} Give above_bed in metres.")
    reads = (
        f"Channel {trace.name} has {head:.3g} m of water over it by its mean, but {expected:.3g} m by the tank file."
    )
    excess = head - expected
    air = ONE_ATMOSPHERE_PA / pascals_per_metre(tank)
    subtracted_air = tank.atmosphere / pascals_per_metre(tank)
    tolerance = 0.06 * air + 0.05 * expected  # This allows for the weather, and for the density and the gain.
    stated = replace(sounding, depth=depth, checked=True)

    if subtracted_air > air / 2 and excess < -subtracted_air / 2:
        reason = Unmeasured("absolute_pressure", f"{reads} That is about one atmosphere less. {REMOVE_ATMOSPHERE}")
        return replace(stated, measured=reason) if abs(excess + subtracted_air) <= tolerance else reason
    if abs(head) < 0.1 * expected:
        zeroed = f"{reads} It was set to zero in still water, so the depth is the tank file's."
        return replace(stated, measured=Unmeasured("", zeroed))
    if abs(excess - air) < tolerance:
        absolute = f"{reads} That is one atmosphere more. {ADD_ATMOSPHERE}"
        return replace(stated, measured=Unmeasured("absolute_pressure", absolute))
    may_be_air = air / 2 < excess < 1.5 * air and not without_air
    if not 1 / MAX_TIDE_FACTOR < head / expected < MAX_TIDE_FACTOR:
        remedy = f"Check its unit, its above_bed and the depth. {ADD_ATMOSPHERE if may_be_air else ''}".strip()
        return Unmeasured("channel_unit", f"{reads} {remedy}")
    if may_be_air:
        return may_be_absolute(trace.name, head, tank)
    if abs(excess) <= 1.5 * np.hypot(head * trace.gain_u95, tank.uncertainty.depth + tank.uncertainty.position):
        return stated
    message = f"{reads} The measured depth is used. Check the density, or leave the depth out if there is a tide."
    return replace(sounding, checked=True, warnings=[Notice("depth_differs", message, (trace.name,))])


def measure_depth(trace: Trace, sensor: SubsurfaceSensor, above_bed: float | None, tank: Tank) -> Sounding | Unmeasured:
    """Return the depth from a sensor's cleaned `trace`. Its height `above_bed` is None if that is not known."""
    samples = trace.level[~trace.lost]
    head = float(samples.mean())
    if above_bed is None:
        depth = stated_depth(tank, trace.x) if tank.has_depth else None
        if not (depth and MIN_HEAD_M < head <= depth.value * (1 + trace.gain_u95)):
            cause = f"Channel {trace.name} needs its height above the bed, to give waves."
            return Unmeasured("no_place", f"{cause} Give it a [[channel]] with its kind and `above_bed`.")
        reason = Unmeasured("", "The depth is the tank file's, since the sensor has no above_bed.")
        return Sounding(reason, depth, sensor_height(max(depth.value - head, 0), trace.name, tank))
    height = sensor_height(above_bed, trace.name, tank)
    # What it read in the air is not subtracted, because it may have been lying in a little water.
    depth = head * gain_factor(trace) + height + error_term("zero", sensor.zero_offset / 1.5, trace.name)
    method = f"mean pressure over ρg, with {tank.density:g} kg/m³, plus the sensor's {above_bed:g} m above the bed"
    sounding = Sounding(depth.measured("m", method), depth, height)
    if tank.has_depth:
        return _check_against_tank(trace, sounding, head, tank, sensor.without_air)
    if np.quantile(samples, 0.01) > MIN_HEAD_M:
        return sounding
    cause = f"Channel {trace.name} is out of the water, at least under the troughs: it has {head:.3f} m over it."
    remedy = REMOVE_ATMOSPHERE if tank.atmosphere else "If it was set to zero in still water, give the depth."
    return Unmeasured("out_of_water", f"{cause} Put it deeper. {remedy}")
