"""What is wrong with a probe, and when. Finding a fault is one step, and acting on it is another.

From a record's columns to each probe's water level in metres.

The calm before the waves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from ...calibration.levels import ProbeLevel, probe_levels
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, join_names
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row
from ...tank.setup.geometry import reflector_positions
from ...tank.setup.sensors import Probe

Action = Literal["repaired", "lost", "corrected", "left_out"]
# A gauge that was saved only while its waves passed has no fault, but no samples outside that time.
OUTSIDE_SPAN = "outside_its_span"


@dataclass(frozen=True, order=True)
class Annotation:
    """From `start` to `end` (s), the probe has the fault whose warning code is the `cause`.

    The samples are then `repaired` by interpolation, or `lost`, or `corrected` for an offset, or the whole probe is
    `left_out`.
    """

    start: float
    end: float
    cause: str
    action: Action


Window = tuple[float, float]
# The method of a window that the user has set.
WINDOW_GIVEN = "given"
# A picture of a probe's faults needs no more of its raw samples than this.
_MOST_KEPT = 50_000


@dataclass(frozen=True, eq=False)
class RawSamples:
    """A probe's level before it was cleaned, kept only to be drawn. Of a long record, only some samples are kept."""

    start: float
    rate: float
    level: NDArray[np.float32]

    @classmethod
    def of(cls, level: Floats, start: float, rate: float) -> Self:
        """Copy evenly spaced samples."""
        step = 1 + level.size // _MOST_KEPT
        return cls(start, rate / step, level[::step].astype(np.float32))


@dataclass(frozen=True)
class Thinning:
    """What became of a trace of which one sample stands for `factor` of the record's.

    `noise` is the standard deviation of what was taken away. The others count the record's samples: those that were
    `repaired`, and the sound ones that now lie within what is lost.
    """

    factor: int = 1
    noise: float = 0.0
    repaired: int = 0
    sound: int = 0


@dataclass(frozen=True, eq=False)
class Trace:
    """One probe's level through the run, in metres or, if not `calibrated`, in volts.

    Once cleaned, `level` has no NaN, and `lost` marks the samples that only stand in for a long gap. Until then
    each sample is `lag` seconds later than its time says. `gain_u95` is a share of the gain. Probes of one `reach` have
    nothing but a gentle bed between them. The `annotations` say what was found wrong, and nothing is found in the
    windows that the user has called `sound`.

    A sensor below the surface `senses` the pressure, in metres of water, or the velocity along the waves. It is
    `above_bed` by so many metres.
    """

    name: str
    x: float
    depth: float
    group: str
    rate: float
    start: float
    level: Floats = field(repr=False)
    lost: Flags = field(repr=False)
    repaired: Flags = field(repr=False)
    calibrated: bool = True
    distrusted: bool = False
    lag: float = 0.0
    gain_u95: float = 0.0
    y: float = 0.0
    reach: int = 0
    thinning: Thinning = Thinning()
    senses: Literal["elevation", "pressure", "velocity"] = "elevation"
    above_bed: float = 0.0
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)
    sound: tuple[Window, ...] = ()
    raw: RawSamples | None = field(default=None, repr=False)
    _motions: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def end(self) -> float:
        """The time at which the last sample's step ends."""
        return self.start + self.level.size / self.rate

    @property
    def trusted(self) -> Flags:
        """The samples that the user has said are sound."""
        return self.during(self.sound)

    @property
    def is_left_out(self) -> bool:
        """Whether it gives no results."""
        return any(annotation.action == "left_out" for annotation in self.annotations)

    def during(self, windows: Sequence[Window]) -> Flags:
        """Return which samples lie in any of these windows."""
        flags = np.zeros(self.level.size, dtype=bool)
        for window in windows:
            flags[self.part(window)] = True
        return flags

    @property
    def faults(self) -> dict[str, int]:
        """How many of the record's samples were repaired, and how many lost."""
        own = self.thinning
        repaired = own.repaired if own.factor > 1 else int(np.count_nonzero(self.repaired))
        return {"repaired": repaired, "lost": max(own.factor * int(np.count_nonzero(self.lost)) - own.sound, 0)}

    def part(self, window: Window) -> slice:
        """The samples from the window's start up to its end."""
        first, last = (round(min(max((t - self.start) * self.rate, 0), self.level.size)) for t in window)
        return slice(first, last)

    def samples_in(self, period: float) -> int:
        """How many whole samples stand for one period."""
        return max(round(period * self.rate), 2)

    def motion(self, period: float) -> Floats:
        """The standard deviation in each whole period from the record's start."""
        size = self.samples_in(period)
        if size not in self._motions:
            periods = self.level[: self.level.size // size * size].reshape(-1, size)
            periods = periods - periods[:, :1]
            mean = periods @ np.full(size, 1 / size)
            self._motions[size] = np.sqrt(np.maximum(np.einsum("ij,ij->i", periods, periods) / size - mean * mean, 0))
        return self._motions[size]


def in_group(traces: Sequence[Trace], group: str) -> list[Trace]:
    """The calibrated probes of one group."""
    return [trace for trace in traces if trace.group == group and trace.calibrated]


def comparable_traces(traces: Sequence[Trace]) -> list[Trace]:
    """The probes whose sizes can be held against each other: the calibrated ones or, if there are none, all."""
    return [trace for trace in traces if trace.calibrated] or list(traces)


def unbroken_traces(traces: Sequence[Trace], during: Window | None = None) -> list[Trace]:
    """The probes that lose no sample, at all or `during` a window. If there are none, all."""
    whole = [trace for trace in traces if not trace.lost[trace.part(during) if during else slice(None)].any()]
    return whole or list(traces)


def probe_names(traces: Sequence[Trace]) -> str:
    """The probes' names, for a sentence."""
    return join_names(trace.name for trace in traces)


def prepare_traces(
    record: Record, tank: Tank, groups: dict[str, str], calibration: Calibrations | None
) -> tuple[list[Callable[[], Trace]], dict[str, ProbeLevel], list[Notice]]:
    """What makes the Trace of each probe in the record, by rising x; how each came to be in metres; and warnings."""
    rows = {probe.name: find_sensor_row(probe, record, tank) for probe in tank.probes}
    missing = [name for name, row in rows.items() if row is None]
    columns = join_names((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=40)
    remedy = f"The record's columns are {columns}. In {tank.source}, use these names, or give column = N."
    if len(missing) == len(rows):
        raise InputError(f"{record.source} has no column for any of the probes {join_names(missing)}. {remedy}")
    notices = []
    if missing:
        message = f"{record.source} has no column for {join_names(missing)}. A missing probe is left out."
        notices.append(Notice("missing_probe", f"{message} {remedy}"))
    found = {probe: row for probe in sorted(tank.probes, key=lambda p: p.x) if (row := rows[probe.name]) is not None}
    for row in found.values():
        if len(sharing := [name for name in rows if rows[name] == row]) > 1:
            column = f"the same column, {record.channels[row].column}, of {record.source}"
            raise InputError(
                f"{tank.source}: probes {join_names(sharing)} read {column}. Give each probe its own column."
            )
    levels, on_scaling = probe_levels(record, tank, found, calibration)
    notices, none = notices + on_scaling, np.zeros(record.samples, dtype=bool)
    none.flags.writeable = False  # every probe shares it

    def trace_of(probe: Probe) -> Trace:
        where = probe.name, probe.x, float(tank.depth_at(probe.x)), groups[probe.name], record.rate, record.start
        level, reach = levels[probe], sum(x <= probe.x for x in reflector_positions(tank))
        known = np.isfinite(values := level.values())
        more = {"lag": record.channels[found[probe]].lag, "gain_u95": level.gain_u95, "y": probe.y, "reach": reach}
        more["raw"] = RawSamples.of(values, record.start, record.rate)
        trace = Trace(*where, values, none if known.all() else ~known, none, level.calibrated, False, **more)
        if not (probe.sound or probe.faulty):
            return trace
        faulty = [Annotation(max(a, trace.start), min(b, trace.end), "faulty", "lost") for a, b in probe.faulty]
        annotations = tuple(each for each in faulty if each.end > each.start)
        return replace(trace, lost=trace.lost | trace.during(probe.faulty), annotations=annotations, sound=probe.sound)

    if in_volts := [probe.name for probe, level in levels.items() if not level.calibrated]:
        message = (
            f"There is no calibration for {join_names(in_volts)}. A signal in volts gives times but no heights. "
            "Give a calibration file or folder with --calibration, "
            "store one with the record using `wavetank calibrate apply`, or add gain = ... "
            f"(metres per volt) to each such probe in {tank.source}. You can also calibrate now, after the run."
        )
        notices.append(Notice("no_calibration", message))
    return (
        [partial(trace_of, probe) for probe in levels],
        {probe.name: level for probe, level in levels.items()},
        notices,
    )


# Water is calm while it moves by less than this share of the waves to come, or than twice its own noise.
CALM = 0.03
# A record whose quietest period is above this share of its loudest has no calm to measure the noise on.
QUIET = 0.2


def count_calm_samples(trace: Trace, period: float) -> int:
    """How many samples at the start are still water; zero unless they last a period."""
    size, motion = trace.samples_in(period), trace.motion(period)
    if motion.size < 3:
        return 0
    limit = min(max(CALM * motion.max(), 2 * motion[:3].min()), QUIET * motion.max())
    # The last quiet period is given up, as the front's long forerunners are already in it.
    return max(int(np.argmax(motion > limit)) - 1, 0) * size
