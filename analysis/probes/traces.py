"""Each probe's water level through a run, with the faults that were found in it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...calibration.levels import ProbeLevel, probe_levels
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, join_names
from ...plumbing.arrays import no_flags
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row
from ...tank.setup.geometry import reflector_positions
from ...tank.setup.sensors import Probe
from .thresholds import CALM_SHARE, NOISE_ONLY_FACTOR, ONSET_SHARE

# A window is a start and an end, in seconds on the record's clock.
Window = tuple[float, float]
Action = Literal["repaired", "lost", "corrected", "left_out"]

# This is the method of a window that the user has set.
WINDOW_GIVEN = "given"
# This cause marks the time before and after a gauge that was saved only while its waves passed. It is no fault.
OUTSIDE_SPAN = "outside_its_span"
# A picture of a probe's faults needs no more raw samples than this.
MAX_RAW_SAMPLES = 50_000


@dataclass(frozen=True, order=True)
class Annotation:
    """A fault of one probe, from `start` to `end` (s). The `cause` is the code of its warning.

    The `action` says what was done. The samples were `repaired` by interpolation, or `lost`, or `corrected` for an
    offset, or the whole probe was `left_out`.
    """

    start: float
    end: float
    cause: str
    action: Action


@dataclass(frozen=True, eq=False)
class RawSamples:
    """A probe's level before it was cleaned. It is kept only to be drawn, so a long record keeps only some samples."""

    start: float
    rate: float
    level: NDArray[np.float32]

    @classmethod
    def of(cls, level: Floats, start: float, rate: float) -> Self:
        """Copy evenly spaced samples of a level."""
        step = 1 + level.size // MAX_RAW_SAMPLES
        return cls(start, rate / step, level[::step].astype(np.float32))


@dataclass(frozen=True)
class Decimation:
    """What decimation did to a trace, of which one sample now stands for `factor` samples of the record.

    `noise` is the standard deviation of what the filter removed. The two counts are in samples of the record: those
    that were `repaired`, and the sound ones that were lost with a fault next to them.
    """

    factor: int = 1
    noise: float = 0.0
    repaired: int = 0
    sound_but_lost: int = 0


@dataclass(frozen=True, eq=False)
class Trace:
    """One probe's level through the run.

    Attributes
    ----------
    x, y, depth
        The probe's position, and the still water depth there (m).
    rate, start
        The sampling rate (Hz), and the time of the first sample (s).
    level
        The level in metres or, if the probe is not `calibrated`, in volts. Once it is cleaned, it has no NaN.
    lost, repaired
        The samples that only stand in for a long gap, and those that were interpolated across a short one.
    distrusted
        Whether the probe is faulty, so that even its mean level and its noise mean nothing.
    lag
        The seconds by which each sample is later than its time says. Cleaning removes the lag.
    gain_u95
        The 95 % uncertainty of the gain, as a share of it.
    bed_section
        Probes with the same number have nothing but a gentle bed between them.
    senses, above_bed
        A sensor below the surface gives the pressure in metres of water, or the velocity along the waves. It is
        `above_bed` metres above the bed.
    annotations
        The faults that were found. None is looked for in the `sound_windows`, which the user has called sound.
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
    bed_section: int = 0
    decimation: Decimation = Decimation()
    senses: Literal["elevation", "pressure", "velocity"] = "elevation"
    above_bed: float = 0.0
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)
    sound_windows: tuple[Window, ...] = ()
    raw: RawSamples | None = field(default=None, repr=False)
    _motion_cache: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def end(self) -> float:
        """The time (s) at which the last sample's step ends."""
        return self.start + self.level.size / self.rate

    @property
    def milli_unit(self) -> str:
        """The name of a thousandth of the level's unit, for messages."""
        return "mm" if self.calibrated else "mV"

    @property
    def valid_level(self) -> Floats:
        """The samples that are not lost."""
        return self.level[~self.lost] if self.lost.any() else self.level

    @property
    def declared_sound(self) -> Flags:
        """The samples that the user has called sound."""
        return self.during(self.sound_windows)

    @property
    def is_left_out(self) -> bool:
        """Whether the probe gives no results."""
        return any(annotation.action == "left_out" for annotation in self.annotations)

    @property
    def faults(self) -> dict[str, int]:
        """The numbers of the record's samples that were `repaired` and `lost`."""
        decimation = self.decimation
        repaired = decimation.repaired if decimation.factor > 1 else int(np.count_nonzero(self.repaired))
        lost = decimation.factor * int(np.count_nonzero(self.lost)) - decimation.sound_but_lost
        return {"repaired": repaired, "lost": max(lost, 0)}

    def part(self, window: Window) -> slice:
        """Return the samples from the window's start up to its end."""
        first = min(max((window[0] - self.start) * self.rate, 0), self.level.size)
        last = min(max((window[1] - self.start) * self.rate, 0), self.level.size)
        return slice(round(first), round(last))

    def times(self, part: slice = slice(None)) -> Floats:
        """Return the times (s) of these samples."""
        return self.start + np.arange(*part.indices(self.level.size)) / self.rate

    def during(self, windows: Sequence[Window]) -> Flags:
        """Return which samples lie in any of these windows."""
        flags = np.zeros(self.level.size, dtype=bool)
        for window in windows:
            flags[self.part(window)] = True
        return flags

    def annotated_with(self, cause: str) -> Flags:
        """Return which samples have an annotation with this cause."""
        return self.during([(each.start, each.end) for each in self.annotations if each.cause == cause])

    def has_gap_in(self, window: Window) -> bool:
        """Return whether any sample in the window is lost."""
        return bool(self.lost[self.part(window)].any())

    def samples_in(self, period: float) -> int:
        """Return the whole number of samples that stands for one period (s)."""
        return max(round(period * self.rate), 2)

    def motion(self, period: float) -> Floats:
        """Return the standard deviation of the level in each whole period (s), from the record's start."""
        size = self.samples_in(period)
        if size not in self._motion_cache:
            periods = whole_blocks(self.level, size)
            periods = periods - periods[:, :1]  # A large mean would spoil the difference below by rounding.
            mean = periods @ np.full(size, 1 / size)
            mean_square = np.einsum("ij,ij->i", periods, periods) / size
            self._motion_cache[size] = np.sqrt(np.maximum(mean_square - mean * mean, 0))
        return self._motion_cache[size]


def whole_blocks(values: np.ndarray, size: int) -> np.ndarray:
    """Return the values as rows of `size`. Those that do not fill a last row are dropped."""
    return values[: values.size // size * size].reshape(-1, size)


def subsample(values: Floats, max_count: int = 2000) -> Floats:
    """Return evenly spaced values, from which a median or a moment is found quickly."""
    return values[:: 1 + values.size // max_count]


def quantile(values: Floats, share: float) -> float:
    """Return what `np.quantile` does. The checks ask for many quantiles of short arrays, where its set-up dominates."""
    position = share * (values.size - 1)
    below = int(position)
    above = min(below + 1, values.size - 1)
    ordered = np.partition(values, [below, above])
    return float(ordered[below] + (position - below) * (ordered[above] - ordered[below]))


def count_calm_samples(trace: Trace, period: float) -> int:
    """Return how many samples at the start are still water. It is zero unless they last for a period (s)."""
    motion = trace.motion(period)
    if motion.size < 3:
        return 0
    limit = max(CALM_SHARE * motion.max(), NOISE_ONLY_FACTOR * motion[:3].min())
    # If the record starts with waves, its first periods are no measure of the noise.
    limit = min(limit, ONSET_SHARE * motion.max())
    # The last calm period is given up, because the long forerunners of the front are already in it.
    calm_periods = max(int(np.argmax(motion > limit)) - 1, 0)
    return calm_periods * trace.samples_in(period)


def in_group(traces: Sequence[Trace], group: str) -> list[Trace]:
    """Return the calibrated probes of one group."""
    return [trace for trace in traces if trace.group == group and trace.calibrated]


def comparable_traces(traces: Sequence[Trace]) -> list[Trace]:
    """Return the probes whose heights can be compared: the calibrated ones or, if there are none, all of them."""
    return [trace for trace in traces if trace.calibrated] or list(traces)


def unbroken_traces(traces: Sequence[Trace], window: Window = (-np.inf, np.inf)) -> list[Trace]:
    """Return the probes that lose no sample in the window or, if there are none, all of them."""
    return [trace for trace in traces if not trace.has_gap_in(window)] or list(traces)


def probe_names(traces: Sequence[Trace]) -> str:
    """Return the probes' names, joined for use in a sentence."""
    return join_names(trace.name for trace in traces)


class PreparedTraces(NamedTuple):
    """A function that makes each probe's trace, by rising x, and the `levels` that say how each was calibrated.

    The traces are made only when they are needed, so that a long record is not held twice.
    """

    makers: list[Callable[[], Trace]]
    levels: dict[str, ProbeLevel]
    warnings: list[Notice]


def prepare_traces(
    record: Record, tank: Tank, groups: Mapping[str, str], calibration: Calibrations | None
) -> PreparedTraces:
    """Find each probe's column in the record, and its calibration. `groups` gives each probe's group by its name."""
    rows, warnings = _find_rows(record, tank)
    levels, scaling_warnings = probe_levels(record, tank, rows, calibration)
    warnings += scaling_warnings
    no_samples = no_flags(record.samples)

    def make_trace(probe: Probe) -> Trace:
        level = levels[probe]
        values = level.values()
        finite = np.isfinite(values)
        trace = Trace(
            name=probe.name,
            x=probe.x,
            y=probe.y,
            depth=float(tank.depth_at(probe.x)),
            group=groups[probe.name],
            rate=record.rate,
            start=record.start,
            level=values,
            lost=no_samples if finite.all() else ~finite,
            repaired=no_samples,
            calibrated=level.calibrated,
            lag=record.channels[rows[probe]].lag,
            gain_u95=level.gain_u95,
            bed_section=sum(x <= probe.x for x in reflector_positions(tank)),
            sound_windows=probe.sound,
            raw=RawSamples.of(values, record.start, record.rate),
        )
        return _mark_faulty(trace, probe.faulty) if probe.faulty else trace

    in_volts = [probe.name for probe, level in levels.items() if not level.calibrated]
    if in_volts:
        message = (
            f"There is no calibration for {join_names(in_volts)}. A signal in volts gives times but no heights. "
            "Give a calibration file or folder with --calibration, "
            "store one with the record using `wavetank calibrate apply`, or add gain = ... "
            f"(metres per volt) to each such probe in {tank.source}. You can also calibrate now, after the run."
        )
        warnings.append(Notice("no_calibration", message))
    makers: list[Callable[[], Trace]] = [partial(make_trace, probe) for probe in levels]
    return PreparedTraces(makers, {probe.name: level for probe, level in levels.items()}, warnings)


def _find_rows(record: Record, tank: Tank) -> tuple[dict[Probe, int], list[Notice]]:
    """Return the record's row for each probe that has one, by rising x, and a warning about those that have none."""
    row_by_name = {probe.name: find_sensor_row(probe, record, tank) for probe in tank.probes}
    missing = [name for name, row in row_by_name.items() if row is None]
    warnings = []
    if missing:
        columns = join_names((f"{each.column} ({each.name or 'unnamed'})" for each in record.channels), most=40)
        remedy = f"The record's columns are {columns}. In {tank.source}, use these names, or give column = N."
        if len(missing) == len(row_by_name):
            raise InputError(f"{record.source} has no column for any of the probes {join_names(missing)}. {remedy}")
        cause = f"{record.source} has no column for {join_names(missing)}. A missing probe is left out."
        warnings.append(Notice("missing_probe", f"{cause} {remedy}"))

    rows = {}
    for probe in sorted(tank.probes, key=lambda probe: probe.x):
        row = row_by_name[probe.name]
        if row is None:
            continue
        sharing = [name for name, other_row in row_by_name.items() if other_row == row]
        if len(sharing) > 1:
            raise InputError(
                f"{tank.source}: probes {join_names(sharing)} read the same column, {record.channels[row].column}, "
                f"of {record.source}. Give each probe its own column."
            )
        rows[probe] = row
    return rows, warnings


def _mark_faulty(trace: Trace, windows: Sequence[Window]) -> Trace:
    """Return the trace without the windows that the user has called faulty."""
    clipped = [(max(start, trace.start), min(end, trace.end)) for start, end in windows]
    annotations = tuple(Annotation(start, end, "faulty", "lost") for start, end in clipped if end > start)
    return replace(trace, lost=trace.lost | trace.during(windows), annotations=annotations)
