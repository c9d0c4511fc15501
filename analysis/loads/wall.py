"""From the pressure sensors in a wall to its force and its moment at each instant."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...plumbing import Floats, Indices, Notice, WithNotices, join_names
from ...plumbing.arrays import CHUNK_SAMPLES
from ...plumbing.system.parallel import parallel_map
from ...tank import Tank
from ...tank.setup.geometry import crest_freeboard, depth_at_toe
from ..probes.traces import Window
from ..results.walls import PressureProfile
from ..signal.uncertainty import Unmeasured
from .pressure_integral import InstrumentedWall
from .samples import Samples
from .statistics import ChannelSamples

# A sensor is left out if it has samples for less than this share of the time for which the best one has.
MIN_RECORDED_SHARE = 0.7
# A sensor is dead if it shows only noise, and this many times less than a sensor that is wet only when it is wet too.
DEAD_SENSOR_RATIO = 20.0
# It is dead too if the head on the sensor below it is often this many times the distance between them.
OVERTAKING_RATIO = 1.3
# A sensor has the wrong sign if its correlation with the others is below this.
REVERSED_CORRELATION = -0.5
# With no known crest, the load is taken to end at this many depths above the bed, which no standing wave passes.
MAX_TOP_TO_DEPTH = 2.2
# These many instants stand for the whole record.
_SURVEY_SAMPLES = 5000
_PROFILE_POINTS = 400
_PARALLEL_PARTS = 8


@dataclass(frozen=True, eq=False)
class WallPressures:
    """The sound `sensors` of a `wall` from the lowest up, on the `clock` of the fastest while all have samples."""

    wall: InstrumentedWall
    sensors: tuple[ChannelSamples, ...] = field(repr=False)
    clock: Samples = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the sensors."""
        return tuple(sensor.channel.name for sensor in self.sensors)

    @cached_property
    def _aligned(self) -> list[Samples]:
        clock = self.clock
        return [replace(each.samples, start=clock.start, rate=clock.rate, size=clock.size) for each in self.sensors]

    def survey(self, window: Window | None = None) -> Indices:
        """Return some samples of a window or of the record. They are unevenly spaced, to meet every phase of a wave."""
        start, end = window or self.clock.span
        return self.indices_at(np.sort(np.random.default_rng(0).uniform(start, end, _SURVEY_SAMPLES)))

    def indices_at(self, times: Floats) -> Indices:
        """Return the samples that are nearest to these times (s)."""
        return np.clip(np.rint((times - self.clock.start) * self.clock.rate), 0, self.clock.size - 1).astype(np.intp)

    def dynamic(self, index: slice | Indices, dtype: DTypeLike = float) -> Floats:
        """Return the pressures (Pa) above each sensor's zero, with a row for each sensor."""
        count = index.stop - index.start if isinstance(index, slice) else index.size
        pressures = np.empty((len(self.sensors), count), dtype)
        for row, sensor, samples in zip(pressures, self.sensors, self._aligned, strict=True):
            row[:] = samples[index]
            if not sensor.levels.is_followed:
                row -= float(sensor.levels.zero[0])
                continue
            numbers = np.arange(index.start, index.stop) if isinstance(index, slice) else index
            blocks = (self.clock.time(numbers) - sensor.blocks.start) * sensor.blocks.rate
            row -= sensor.levels.zero.take(np.asarray(blocks).astype(np.intp), mode="clip")
        return pressures

    def integrate(self) -> NDArray[np.float32]:
        """Return the force (N/m) and the moment (N m/m), as two rows. They are NaN where any sensor has a gap."""
        size = self.clock.size
        loads = np.empty((2, size), dtype=np.float32)
        wall = replace(self.wall, heights=self.wall.heights.astype(loads.dtype))  # Seven digits take half the time.
        step = 2 * CHUNK_SAMPLES  # The samples take half the usual room.

        def fill(part: tuple[int, int]) -> None:
            for first in range(*part, step):
                chunk = slice(first, min(first + step, part[1]))
                with np.errstate(invalid="ignore"):
                    loads[:, chunk] = wall.loads(self.dynamic(chunk, loads.dtype))

        parts = list(pairwise(np.linspace(0, size, _PARALLEL_PARTS + 1).astype(int).tolist()))
        parallel_map("Integrating the pressures", fill, parts, 1 + size * len(self.sensors) // _PARALLEL_PARTS)
        return loads

    def profile_at(self, time: float) -> PressureProfile:
        """Return the dynamic pressures at one time (s)."""
        wall = self.wall
        dynamic = self.dynamic(self.indices_at(np.array([time])))
        along = np.union1d(np.linspace(wall.base, wall.top, _PROFILE_POINTS), wall.heights)
        integrated = wall.profile(dynamic, along)
        is_shown = along <= max(wall.heights[-1], along[np.flatnonzero(integrated)].max(initial=0) + 0.01 * wall.top)
        at_sensors = tuple(wall.heights.tolist()), tuple(dynamic[:, 0].tolist())
        return PressureProfile(time, self.names, *at_sensors, along[is_shown], integrated[is_shown])


def depth_at_wall(tank: Tank) -> float:
    """Return the still-water depth (m) at the sensors. A tank with no depth is dry, as before a dam break."""
    places = [sensor.x for sensor in tank.wall_sensors if sensor.x is not None]
    if not tank.has_depth:
        return 0.0
    if tank.structure and (tank.structure.kind == "wall" or not places):
        return depth_at_toe(tank)
    return float(tank.bed_depth_at(places[0] - 1e-6 if places else np.inf))


def _describe_wall(heights: Floats, tank: Tank) -> InstrumentedWall:
    """Return the part of the wall whose loads the sensors at these heights (m) can give."""
    depth = depth_at_wall(tank)
    structure = tank.structure
    base = depth - structure.draft if structure and structure.draft else 0.0
    if heights[0] >= depth and heights[0] - base > 2 * (heights[1] - heights[0]):
        base = heights[0]
    freeboard = crest_freeboard(tank)
    top = max(MAX_TOP_TO_DEPTH * depth, 2 * heights[-1] - heights[-2])
    if freeboard is not None:
        top = depth + freeboard
    elif structure and structure.height:
        top = structure.height
    ends = float(np.clip(base, 0, heights[0])), float(max(top, heights[-1]))
    return InstrumentedWall(heights, *ends, depth, tank.density * tank.gravity)


def _together(sensors: Sequence[ChannelSamples], tank: Tank) -> WallPressures | Unmeasured:
    if len(sensors) < 2:
        return Unmeasured("wall_sensor", "The loads on a wall need two pressure sensors that work. Check the others.")
    clock = Samples.sum_of([(sensor.samples, 1.0) for sensor in sensors])
    if clock.size < 8:
        cause = "The pressures on the wall do not overlap in time."
        return Unmeasured("wall_sensor", f"{cause} Check their files, or give them a `delay`.")
    heights = np.array([sensor.channel.above_bed for sensor in sensors], dtype=float)
    return WallPressures(_describe_wall(heights, tank), tuple(sensors), clock)


def _unusable(sensors: Mapping[str, ChannelSamples | None]) -> dict[str, str]:
    """Return what is wrong with each sensor that has too few samples."""
    sound = {name: data for name, data in sensors.items() if data}
    seconds = {name: data.blocks.count.sum() / data.samples.rate for name, data in sound.items()}
    faults = {name: "gives no signal" for name in sensors if name not in sound}
    too_short = (name for name in sound if seconds[name] < MIN_RECORDED_SHARE * max(seconds.values()))
    return faults | dict.fromkeys(too_short, "lacks much of the record")


def _is_overtaken(wall: InstrumentedWall, dynamic: Floats, row: int) -> bool:
    """Return whether the head on the sensor below shows that the water often stands well above this sensor."""
    if row == 0 or wall.heights[row] < wall.depth:
        return False
    head = (np.quantile(dynamic[row - 1], 0.97) + wall.hydrostatic(wall.heights)[row - 1]) / wall.specific_weight
    return bool(head > OVERTAKING_RATIO * (wall.heights[row] - wall.heights[row - 1]))


def _disagreeing(pressures: WallPressures) -> dict[str, str]:
    """Return what is wrong with each sensor that cannot be right, if the others are."""
    dynamic = pressures.dynamic(pressures.survey())
    dynamic = dynamic[:, np.isfinite(dynamic).all(axis=0)]
    if dynamic.shape[1] < 100:
        return {}
    spread = dynamic.std(axis=1) + 1e-12
    scaled = (dynamic - dynamic.mean(axis=1, keepdims=True)) / spread[:, None]
    faults = {}
    for row, sensor in enumerate(pressures.sensors):
        is_submerged = pressures.wall.heights[row] < pressures.wall.depth
        witnesses = spread if is_submerged else spread[row:]
        others = scaled.sum(axis=0) - scaled[row]
        is_wetted = witnesses.max() > DEAD_SENSOR_RATIO * spread[row] or _is_overtaken(pressures.wall, dynamic, row)
        if spread[row] < 3 * sensor.levels.noise and is_wetted:
            faults[sensor.channel.name] = "shows only noise while it is under water"
        elif len(spread) > 2 and np.mean(scaled[row] * others) < REVERSED_CORRELATION * others.std():
            faults[sensor.channel.name] = "falls when the others rise, and may need `reversed = true`"
    return faults


def gather_pressures(
    channels: Mapping[str, ChannelSamples], without_static: Collection[str], tank: Tank
) -> WithNotices[WallPressures | Unmeasured]:
    """Return the wall's sensors that can be used, from the `channels` that work.

    Those `without_static` pass no steady signal, so they would lose the part of the load that follows the waves.
    """
    sensors = {sensor.name: channels.get(sensor.name) for sensor in tank.wall_sensors}

    def without(faults: Mapping[str, str]) -> WallPressures | Unmeasured:
        kept = [data for name, data in sensors.items() if data and name not in faults]
        return _together(kept, tank)

    faults = {name: "passes no steady signal" for name in sensors if name in without_static} | _unusable(sensors)
    pressures = without(faults)
    if isinstance(pressures, WallPressures):
        faults |= _disagreeing(pressures)
        pressures = without(faults)
    notices = []
    if faults:
        causes = " ".join(f"{name} {fault}." for name, fault in faults.items())
        message = f"The loads on the wall leave out {join_names(faults)}. {causes} Check it, or take it out of [loads]."
        notices.append(Notice("wall_sensor", message, tuple(faults)))
    return pressures, notices
