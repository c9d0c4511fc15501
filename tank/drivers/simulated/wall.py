"""The pressures, the force and the run-up on a wall, and the run-up on the slope of a mound.

They all follow from the incident wave at the toe. That is computed at a rate of its own, and a little ahead of the
samples, so that a crest is known whole before it arrives. Nothing here depends on the rates of the channels.
"""

from functools import partial
from math import ceil, floor
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ....plumbing import Complexes, Floats
from ....theory import breaking_height, wavenumber
from ....theory.obstacles.obstacle import Mound
from ....theory.obstacles.runup import RUNUP_IRIBARREN_RANGE, eurotop_runup
from ...setup.geometry import body_width, coastal_structure, depth_at_toe
from ...setup.model import Tank
from ...setup.sensors import Instrument
from ...setup.units import parse_unit
from .impacts import STRIKE_LEVEL_SHARE, STRIKING_SHARE, Impact, random_impact
from .paddle import SimulatedPaddle
from .response import toe_response
from .settings import SimulatorSettings
from .surface import SimulatedSurface

# The wave at the toe is computed this many times in a main period. Straight lines join these points.
_POINTS_PER_PERIOD = 256
# Water that stays above its still level for more than this many main periods is not a crest.
_LONGEST_CREST_PERIODS = 2
# The standing wave's pressure is computed at these levels, from -1 at the bed to 1 at the surface.
_LEVELS = chebyshev.chebpts2(12)
_LEVELS_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_LEVELS, _LEVELS.size - 1))
# Pressures are integrated over the height by Gauss's rule. The narrow profile of an impact needs more points.
_WAVE_QUADRATURE = legendre.leggauss(8)
_IMPACT_QUADRATURE = legendre.leggauss(64)
# A trough leaves at least this share of the depth at the wall.
_MIN_DEPTH_SHARE = 0.05
# In a Rayleigh sea, 2 % of the crests are higher than this share of Hm0.
_CREST_2PC_SHARE = 0.7
# The highest waves of a sea have about this multiple of Tm-1,0 as their period.
_HIGH_WAVE_PERIOD_RATIO = 1.05


class _Crest(NamedTuple):
    """The `points` from a zero up-crossing to the next down-crossing, and the wave of which they are one half.

    The wave's `height` (m) is twice the incident crest, and its `period` (s) is twice the crest's duration.
    """

    points: slice
    height: float
    period: float


def _toe_rows(tank: Tank, settings: SimulatorSettings, main_frequency: float, frequency: Floats) -> Complexes:
    """Return the incident wave's pressure head, η cosh k(h + z) / cosh kh, by level and frequency (Hz)."""
    depth = depth_at_toe(tank)
    kh = depth * wavenumber(2 * np.pi * frequency, depth, gravity=tank.gravity)
    share_of_depth = (_LEVELS[:, None] + 1) / 2
    # The ratio is written with decaying exponentials, which cannot overflow.
    attenuation = (np.exp(kh * (share_of_depth - 1)) + np.exp(-kh * (share_of_depth + 1))) / (1 + np.exp(-2 * kh))
    return attenuation * toe_response(tank, frequency, main_frequency, settings.beach, settings.paddle)


def _lever(channel: Instrument, above_bed: Floats) -> Floats | float:
    """Return the factor that turns a force at these heights (m) into what the channel measures."""
    return above_bed if channel.kind == "moment" else 1.0


def _wire_sine(channel: Instrument) -> float:
    """Return the sine of a run-up wire's angle. A wire with no angle reads a height."""
    return float(np.sin(np.radians(channel.angle or 90.0)))


class SimulatedWall:
    """Gives the readings of the `channels` on a wall or a slope, in SI units.

    Call `advance` for each span of time in turn, and then `reading` for any times within that span.
    """

    def __init__(self, tank: Tank, settings: SimulatorSettings, channels: list[Instrument]) -> None:
        assert tank.structure
        self._tank = tank
        self._settings = settings
        self._structure = tank.structure
        self._depth = depth_at_toe(tank)
        self._wall_height = tank.structure.height or np.inf
        self._unit_weight = tank.density * tank.gravity
        self._longest_delay = max(abs(channel.delay or 0.0) for channel in channels)
        # These are the impacts that may reach into the present span.
        self.impacts: list[Impact] = []

    def typical_gain(self, channel: Instrument) -> float:
        """Return a gain, in SI units per volt, with which all but the rarest peaks stay within 10 V."""
        if channel.kind == "runup":
            return 0.4 * self._depth / _wire_sine(channel)
        if channel.kind == "pressure":
            return 2 * self._unit_weight * self._depth
        force_per_volt = self._unit_weight * self._width(channel) * self._depth**2 / 2
        return force_per_volt * self._depth if channel.kind == "moment" else force_per_volt

    def start(self, paddle: SimulatedPaddle, main_frequency: float) -> None:
        """Get ready for the waves of this paddle, which have this `main_frequency` (Hz)."""
        self._rate = ceil(_POINTS_PER_PERIOD * main_frequency)
        self._longest_crest = _LONGEST_CREST_PERIODS / main_frequency
        rows = partial(_toe_rows, self._tank, self._settings, main_frequency)
        self.surface = SimulatedSurface(
            self._tank, self._settings, paddle, rows, main_frequency, self._rate, chunk_size=self._rate
        )
        self._heads_by_second: dict[int, Floats] = {}

    def advance(self, start: float, end: float) -> None:
        """Compute the waves and the impacts from `start` to `end` (s). The start must never go back."""
        start -= self._longest_delay
        end += self._longest_delay
        seconds = range(floor(start - self._longest_crest) - 1, ceil(end + self._longest_crest) + 1)
        known = self._heads_by_second
        self._heads_by_second = {
            second: known[second] if second in known else self.surface.chunk(second)[:-1] for second in seconds
        }
        heads = np.hstack([*self._heads_by_second.values()])
        self._first_point = seconds.start * self._rate
        self._incident = heads[-1]
        self._crests = self._find_crests()

        self._span = slice(
            floor(start * self._rate) - self._first_point, ceil(end * self._rate) + 1 - self._first_point
        )
        self._time = (self._first_point + np.arange(self._span.start, self._span.stop)) / self._rate
        if self._structure.kind == "wall":
            standing = 2 * heads[:, self._span]
            self._water_depth = np.maximum(self._depth + standing[-1], _MIN_DEPTH_SHARE * self._depth)
            self._head_series = _LEVELS_TO_SERIES @ standing
            self.impacts = self._find_impacts()

    def _find_crests(self) -> list[_Crest]:
        """Return the whole crests of the incident wave."""
        is_above = self._incident > 0
        crossings = np.flatnonzero(np.diff(is_above)) + 1
        crossings = crossings[1:] if is_above[0] else crossings
        crests = []
        for up, down in zip(crossings[::2].tolist(), crossings[1::2].tolist(), strict=False):
            duration = (down - up) / self._rate
            if duration < self._longest_crest:
                crests.append(_Crest(slice(up, down), 2 * float(self._incident[up:down].max()), 2 * duration))
        return crests

    def _find_impacts(self) -> list[Impact]:
        """Return the impacts of the steep waves. Each is drawn from the seed and its own time, so it never changes."""
        settings = self._settings
        if not (self._crests and settings.impacts):
            return []
        # A ripple of a short period is steep without being high, and must not count.
        periods = np.maximum([crest.period for crest in self._crests], self._longest_crest / 4)
        limits = STRIKING_SHARE * np.asarray(breaking_height(periods, self._depth, gravity=self._tank.gravity))
        impacts = []
        for crest, limit in zip(self._crests, limits, strict=True):
            if crest.height < limit:
                continue
            first_point = self._first_point + crest.points.start
            generator = np.random.default_rng([settings.seed, 4, abs(first_point)])
            if generator.random() >= settings.impacts:
                continue
            is_high = self._incident[crest.points] >= STRIKE_LEVEL_SHARE * crest.height / 2
            strike = int(np.argmax(is_high))
            points_wet = int(np.argmin(np.append(is_high[strike:], False)))
            # The peak falls anywhere between two samples, as a real one does.
            time = (first_point + strike + generator.random()) / self._rate
            median = settings.impact_size * self._unit_weight * crest.height
            impacts.append(random_impact(generator, time, points_wet / self._rate, crest.height, self._depth, median))
        return impacts

    def reading(self, channel: Instrument, time: Floats) -> Floats:
        """Return what the channel reads at these times (s), which are in rising order."""
        time = time - (channel.delay or 0.0)
        if channel.kind == "runup":
            return self._wetted_length(channel, time)
        if channel.kind == "pressure":
            head = self._pressure_head(np.array(channel.above_bed))
            values = np.interp(time, self._time, self._unit_weight * head)
            np.maximum(values, 0, out=values)
        else:
            values = np.interp(time, self._time, self._wave_load(channel))
        for impact in self.impacts:
            first, end = np.searchsorted(time, [impact.time - impact.rise_time, impact.time + impact.duration])
            if first < end:
                values[first:end] += self._impact_peak(channel, impact) * impact.history(time[first:end])
        return values

    def _pressure_head(self, above_bed: Floats) -> Floats:
        """Return the pressure (m of water) at these heights, through the span. It is negative above the surface.

        The profile of linear theory is stretched from the bed to the moving surface (Wheeler, 1970).
        """
        level = np.minimum(2 * above_bed / self._water_depth - 1, 1)
        return self._depth - above_bed + chebyshev.chebval(level, self._head_series, tensor=False)

    def _wave_load(self, channel: Instrument) -> Floats:
        """Return the standing wave's force (N), or its moment about the bed (N m), less that of still water."""
        nodes, weights = _WAVE_QUADRATURE

        def heights_up_to(water_depth: Floats) -> tuple[Floats, Floats]:
            wetted = np.minimum(water_depth, self._wall_height)
            return wetted * (nodes[:, None] + 1) / 2, wetted * weights[:, None] / 2

        above_bed, strips = heights_up_to(self._water_depth)
        in_waves = np.maximum(self._pressure_head(above_bed), 0) * _lever(channel, above_bed) * strips
        above_bed, strips = heights_up_to(np.array([self._depth]))
        at_rest = (self._depth - above_bed) * _lever(channel, above_bed) * strips
        return self._unit_weight * self._width(channel) * (in_waves.sum(axis=0) - at_rest.sum())

    def _impact_peak(self, channel: Instrument, impact: Impact) -> float:
        """Return the peak that an impact adds to a pressure (Pa), a force (N) or a moment (N m)."""
        if channel.kind == "pressure":
            return float(impact.peak_at(channel.above_bed or 0.0))
        nodes, weights = _IMPACT_QUADRATURE
        top = min(impact.top, self._wall_height)
        above_bed = top * (nodes + 1) / 2
        return (
            self._width(channel) * top / 2 * float(weights @ (impact.peak_at(above_bed) * _lever(channel, above_bed)))
        )

    def _width(self, channel: Instrument) -> float:
        """Return the width (m) of the wall whose load the channel shows. A load per metre is that of one metre."""
        unit = parse_unit(channel.unit or "")
        is_per_metre = unit and unit.base.endswith("/m")
        return 1.0 if is_per_metre else body_width(self._tank) or 1.0

    def _wetted_length(self, channel: Instrument, time: Floats) -> Floats:
        """Return the length (m) of a run-up wire that is under water. Its foot is on the bed, or at `above_bed`."""
        waterline = self._water_depth if self._structure.kind == "wall" else self._depth + self._swash()
        wetted_height = np.interp(time, self._time, waterline) - (channel.above_bed or 0.0)
        return np.maximum(wetted_height, 0) / _wire_sine(channel)

    def _swash(self) -> Floats:
        """Return the height (m) of the waterline on a slope above still water, through the span.

        Each crest runs up to EurOtop's (2018) mean Ru2% for a sea in which it would be the 2 % crest. A trough draws
        the waterline down by its own depth.
        """
        mound = coastal_structure(self._tank)
        assert isinstance(mound, Mound)
        swash = self._incident.copy()
        for crest in self._crests:
            hm0 = crest.height / 2 / _CREST_2PC_SHARE
            energy_period = crest.period / _HIGH_WAVE_PERIOD_RATIO
            wavelength = self._tank.gravity * energy_period**2 / (2 * np.pi)
            iribarren = (wavelength / hm0) ** 0.5 / mound.slope
            iribarren = max(iribarren, RUNUP_IRIBARREN_RANGE[0])
            relative_runup = eurotop_runup(iribarren, mound.roughness, permeable=mound.permeable).mean
            swash[crest.points] *= relative_runup / _CREST_2PC_SHARE
        return swash[self._span]
