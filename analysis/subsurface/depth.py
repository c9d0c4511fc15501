"""The air: its pressure in a sensor's readings, and the times at which a logger was out of the water.

The depth and the current at a sensor, and what they make of each frequency, under each error in turn.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Flags, Floats, Notice, WithNotices
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...theory.waves.dispersion import wavenumber_or_nan
from ...theory.waves.subsurface import TransferFactors, transfer_factors
from ..probes.traces import Trace
from ..signal.bridging import bridge_gaps
from ..signal.time_series import true_runs
from ..signal.uncertainty import Z95, ErrorSource, Measured, Outcome, Uncertain, Unmeasured, error_term

ONE_ATMOSPHERE = 101_325.0
# The air's pressure (Pa) is above the first at sea, but for the worst storms, and above the second on any lake.
LOWEST_AT_SEA, LOWEST_ON_LAND = 97_000.0, 60_000.0
ABSOLUTE = f"If the pressure is absolute, give the air's under [tank], as in atmosphere = {ONE_ATMOSPHERE:.0f}."
TAKEN_TWICE = "If the sensor already leaves out the air's pressure, remove `atmosphere` under [tank]."
# The weather moves the air's pressure by up to this much, in metres of water.
WEATHER = 0.4
# In air, a pressure changes by less than this (m of water) within a block of so many seconds.
STILL, BLOCK = 0.02, 4.0
# A logger that is this much deeper (m) for the rest of the record has been lowered.
LOWERED = 0.2
# A logger has reached its place when it first has the usual pressure of the next so many seconds.
SETTLING = 600.0


def air_is_stated(tank: Tank) -> bool:
    """Return whether the tank file says how much air is in the pressures, even if that is none."""
    return bool(tank.atmosphere) or "atmosphere" in tank.model_fields_set


def may_be_absolute(name: str, head: float, tank: Tank) -> Unmeasured:
    """Return the question about a sensor whose mean pressure is this `head` of water (m)."""
    pressure = head * tank.density * tank.gravity
    cause = f"Channel {name} reads {pressure / 1000:.0f} kPa, which is {head:.3g} m of water, or air and less water."
    return Unmeasured("absolute_pressure", f"{cause} {ABSOLUTE} If it is not, give atmosphere = 0.")


def _lowering(head: Floats, rate: float) -> int:
    """Return how many samples pass before a logger that has just entered the water is at its place."""
    usual = np.median(head[: max(round(SETTLING * rate), 1)])
    return int(np.argmax(head >= usual))


def in_the_air(head: Floats, rate: float, tank: Tank) -> Flags:
    """Return the samples at which a pressure, in metres of water, was in the air or on its way from or to it."""
    size = max(round(BLOCK * rate), 4)
    known = np.isfinite(head)
    if head.size < 2 * size or not known.any():
        return np.zeros(head.size, dtype=bool)
    head = bridge_gaps(head, ~known)
    blocks = np.pad(head, (0, -head.size % size), mode="edge").reshape(-1, size)
    means = blocks.mean(axis=1)
    air = 0.0 if air_is_stated(tank) else ONE_ATMOSPHERE / (tank.density * tank.gravity)
    dry = (np.ptp(blocks, axis=1) < STILL) & (np.minimum(np.abs(means), np.abs(means - air)) < WEATHER)
    if not dry.all():
        dry &= means < np.median(means[~dry]) - max(LOWERED, 3 * np.median(blocks[~dry].std(axis=1)))
    if dry.all() or not dry.any():
        return np.zeros(head.size, dtype=bool)
    out = np.repeat(dry, size)[: head.size]
    for start, end in zip(*true_runs(~out), strict=True):
        under_water = head[start:end]
        if start > 0:
            out[start : start + _lowering(under_water, rate)] = True
        if end < head.size:
            out[end - _lowering(under_water[::-1], rate) : end] = True
    return out


class Trials:
    """One calculation done many times at once: as measured, and then with each error in turn at its two limits.

    It finds the sensitivities of what is too tangled for the chain rule, such as a spectrum that is taken to the
    surface. Inputs gain a first axis by adding `shifts`, and whatever is computed from them carries that axis along.
    """

    def __init__(self, counts: Mapping[str, int]) -> None:
        """`counts` is the number of independent errors of each name."""
        self._names = np.repeat(list(counts), list(counts.values()))
        size = self._names.size
        self._shifts = Z95 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def shifts(self, name: str) -> Floats:
        """Return a row for each trial and a column for each error of this name, in standard uncertainties."""
        return self._shifts[:, self._names == name]

    def uncertain(self, values: Floats) -> Uncertain:
        """Return the first trial's value, with the sensitivities that the others give it."""
        above, below = values[1:].reshape(2, -1)
        sources = tuple(ErrorSource(name, object()) for name in self._names.tolist())
        return Uncertain(values[0], sources, (above - below) / (2 * Z95))

    def measured(self, values: Floats, unit: str, method: str, **more: float) -> Measured:
        """Return the same as a finished value, with any `more` standard errors."""
        return sum((error_term(name, size) for name, size in more.items()), self.uncertain(values)).measured(
            unit, method
        )


# The first gain is that of the pressure or the probe, and the second that of the velocity.
TRIALS = Trials({"gain": 2, "depth": 1, "position": 1, "current": 1})
# A current is known to this share (95 %): one point stands for the whole depth only roughly.
CURRENT_KNOWN = 0.15
# A stated depth and a measured one further apart than this factor are a mistake, and no tide.
UNLIKE = 2.0
# Less water (m) than this over a sensor is none.
WET = 0.01


def shift(source: str, u95: float, which: int = 0) -> Floats:
    """(trial, 1): what an error of this size adds in each trial."""
    return TRIALS.shifts(source)[:, which : which + 1] * u95 / Z95


@dataclass(frozen=True, eq=False)
class Water:
    """`depth` is (trial, 1). `current` gives the speed along the waves that each angular frequency feels."""

    tank: Tank = field(repr=False)
    depth: Floats
    current: Callable[[Floats], Floats | float] = lambda _: 0.0

    def wavenumber(self, omega: Floats, direction: int = 1) -> Floats:
        """(trial, frequency); NaN where the waves are blocked."""
        current = direction * np.asarray(self.current(omega))
        current = current * (1 + shift("current", CURRENT_KNOWN)) if current.any() else 0.0
        return np.asarray(wavenumber_or_nan(omega, self.depth, current, self.tank.gravity))

    def factors(self, omega: Floats, height: float | None, direction: int = 1) -> TransferFactors:
        """At this height above the bed; with None, at the surface."""
        own = self.depth if height is None else height + shift("position", self.tank.uncertainty.position)
        return transfer_factors(
            self.wavenumber(omega, direction), self.depth, np.clip(own, 0, self.depth), self.tank.gravity
        )


def stated_depth(tank: Tank, x: float) -> Floats:
    """(trial, 1), from the tank file."""
    return float(tank.depth_at(x)) + shift("depth", tank.uncertainty.depth)


def stated_current(tank: Tank, x: float) -> float | None:
    """None if the tank file leaves it open."""
    given = tank.current or "current" in tank.model_fields_set
    return None if not given else float(current_at(tank, tank.depth_at(x))) if tank.has_depth else tank.current


@dataclass(frozen=True, eq=False)
class Sounding:
    """What a pressure says of the depth; and the `depth` (trial, 1) and its own `height` that are to be used.

    It is `checked` if the tank file gives both, so that any air in the pressure would have shown.
    """

    measured: Outcome
    depth: Floats
    height: float
    checked: bool = False


def _out_of_the_water(trace: Trace, head: float, tank: Tank) -> Unmeasured:
    cause = f"Channel {trace.name} is out of the water, at least under the troughs: it has {head:.3f} m over it."
    remedy = TAKEN_TWICE if tank.atmosphere else "If it was set to zero in still water, give the depth."
    return Unmeasured("out_of_water", f"{cause} Put it deeper. {remedy}")


def _against_the_tank(
    trace: Trace, own: Sounding, head: float, tank: Tank, without_air: bool
) -> WithNotices[Sounding | Unmeasured]:
    stated = stated_depth(tank, trace.x)
    over, air = float(stated[0, 0]) - own.height, ONE_ATMOSPHERE / (tank.density * tank.gravity)
    reads = f"Channel {trace.name} has {head:.3g} m of water over it by its mean, but {over:.3g} m by the tank file."
    if over < WET:
        cause = f"Channel {trace.name} is {own.height:g} m above the bed, which is out of the water."
        return Unmeasured("out_of_water", f"{cause} Give above_bed in metres."), []
    taken = tank.atmosphere / (tank.density * tank.gravity)
    if taken > air / 2 and head - over < -taken / 2:
        why = Unmeasured("absolute_pressure", f"{reads} That is about one atmosphere less. {TAKEN_TWICE}")
        if abs(head - over + taken) > 0.06 * air + 0.05 * over:
            return why, []
        return Sounding(why, stated, own.height, checked=True), []
    if abs(head) < 0.1 * over:
        why = Unmeasured("", f"{reads} It was set to zero in still water, so the depth is the tank file's.")
        return Sounding(why, stated, own.height, checked=True), []
    if abs(head - over - air) < 0.06 * air + 0.05 * over:
        why = Unmeasured("absolute_pressure", f"{reads} That is one atmosphere more. {ABSOLUTE}")
        return Sounding(why, stated, own.height, checked=True), []
    like_air = air / 2 < head - over < 1.5 * air and not without_air
    if not 1 / UNLIKE < head / over < UNLIKE:
        remedy = f"Check its unit, its above_bed and the depth. {ABSOLUTE if like_air else ''}".strip()
        return Unmeasured("channel_unit", f"{reads} {remedy}"), []
    if like_air:  # it might also be a tide
        return may_be_absolute(trace.name, head, tank), []
    if abs(head - over) <= 1.5 * np.hypot(head * trace.gain_u95, tank.uncertainty.depth + tank.uncertainty.position):
        return Sounding(own.measured, stated, own.height, checked=True), []
    message = f"{reads} The measured depth is used. Check the density, or leave the depth out if there is a tide."
    return replace(own, checked=True), [Notice("depth_differs", message)]


def sounding_of(
    trace: Trace, height: float | None, tank: Tank, *, without_air: bool
) -> WithNotices[Sounding | Unmeasured]:
    """`trace` is a pressure in metres of water, at this `height` above the bed if that is known."""
    known = trace.level[~trace.lost]
    head, under_troughs = float(known.mean()), float(np.quantile(known, 0.01))
    if height is None:
        if not (tank.has_depth and WET < head <= (depth := stated_depth(tank, trace.x))[0, 0] * (1 + trace.gain_u95)):
            cause = f"Channel {trace.name} needs its height above the bed, to give waves."
            return Unmeasured("no_place", f"{cause} Give it a [[channel]] with its kind and `above_bed`."), []
        why = Unmeasured("", "The depth is the tank file's, since the sensor has no above_bed.")
        return Sounding(why, depth, max(float(depth[0, 0]) - head, 0)), []
    depth = head * (1 + shift("gain", trace.gain_u95)) + height + shift("position", tank.uncertainty.position)
    method = f"mean pressure over ρg, with {tank.density:g} kg/m³, plus the sensor's {height:g} m above the bed"
    own = Sounding(TRIALS.measured(depth[:, 0], "m", method), depth, height)
    if tank.has_depth:
        return _against_the_tank(trace, own, head, tank, without_air)
    return own if under_troughs > WET else _out_of_the_water(trace, head, tank), []
