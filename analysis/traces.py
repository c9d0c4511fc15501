"""From a record's columns to each probe's water level in metres."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..tank import InputError, Notice, Record, Tank
from ..tank.model import Probe
from ..tank.names import METRES_PER, VOLTS_PER, name_key
from ..tank.notice import listed
from ..theory.arrays import Flags, Floats

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Trace:
    """One probe's level through the run, in metres or, if not `calibrated`, in volts.

    Once cleaned, `level` has no NaN, and `lost` marks the samples that only stand in for a long gap.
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
    _motions: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def end(self) -> float:
        """The time at which the last sample's step ends."""
        return self.start + self.level.size / self.rate

    def part(self, window: Window) -> slice:
        """The samples from the window's start up to its end."""
        first, last = (min(max(round((t - self.start) * self.rate), 0), self.level.size) for t in window)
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


def comparable(traces: Sequence[Trace]) -> list[Trace]:
    """The probes whose sizes can be held against each other: the calibrated ones or, if there are none, all."""
    return [trace for trace in traces if trace.calibrated] or list(traces)


def names(traces: Sequence[Trace]) -> str:
    """The probes' names, for a sentence."""
    return listed(trace.name for trace in traces)


def _row_of(probe: Probe, record: Record, tank: Tank) -> int | None:
    if isinstance(probe.column, int):
        if probe.column < record.channels[0].column:  # every other probe's number is then likely to be off too
            raise InputError(
                f"{tank.source}: probe {probe.name} has column = {probe.column}, which in {record.source} is the "
                "time or "
                "a row count. Count the columns from the file's first, time included."
            )
        return next((i for i, c in enumerate(record.channels) if c.column == probe.column), None)
    for wanted in [probe.column] if probe.column else filter(None, [probe.name, probe.channel]):
        labels = [{name_key(c.name), name_key(f"{c.name} ({c.unit})")} for c in record.channels]
        rows = [i for i, keys in enumerate(labels) if name_key(wanted) in keys]
        if len(rows) > 1:
            raise InputError(
                f"{record.source}: columns {listed(record.channels[i].column for i in rows)} are all named "
                f"{wanted!r}. In {tank.source}, give probe {probe.name} the right one as column = N."
            )
        if rows:
            return rows[0]
    return None


def _level(probe: Probe, row: int, record: Record, tank: Tank, notices: list[Notice]) -> tuple[Floats, bool]:
    """The column in metres and True, or in volts and False."""
    channel, values = record.channels[row], record.values[row]
    unit = probe.unit or channel.unit or ("V" if probe.gain else None)
    if unit not in METRES_PER and unit not in VOLTS_PER:
        found = f"is in {unit!r}, which is no length or voltage" if unit else "has no unit"
        raise InputError(
            f"{record.source}, column {channel.column}: probe {probe.name} {found}. In {tank.source}, add "
            'unit = "m", "cm", "mm" or "V" to the probe.'
        )
    if channel.unit in METRES_PER | VOLTS_PER and channel.unit != unit:
        message = f"Probe {probe.name} is in {channel.unit} by the record's header, and in {unit} by the tank "
        notices.append(Notice("unit_differs", message + f"file. It is read as {unit}: correct whichever is wrong."))
    if unit in METRES_PER and probe.gain:
        message = (
            f'Probe {probe.name} is in {unit} already, so its gain is not used. If it is in volts, add unit = "V".'
        )
        notices.append(Notice("setting_unused", message))
    if unit in METRES_PER:
        return (values if unit == "m" else values * METRES_PER[unit]), True
    volts = values * VOLTS_PER[unit]
    return (volts, False) if probe.gain is None else (probe.gain * volts + probe.offset, True)


def traces_of(record: Record, tank: Tank, groups: dict[str, str], notices: list[Notice]) -> list[Trace]:
    """A Trace for each probe that the record has, by rising x."""
    rows = {probe.name: _row_of(probe, record, tank) for probe in tank.probes}
    missing = [name for name, row in rows.items() if row is None]
    columns = listed((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=40)
    remedy = f"Its columns of samples are {columns}. In {tank.source}, use these names, or give column = N."
    if len(missing) == len(rows):
        raise InputError(f"{record.source} has no column for any of the probes {listed(missing)}. {remedy}")
    if missing:
        message = f"{record.source} has no column for probe {listed(missing)}, so it is missing and left out."
        notices.append(Notice("missing_probe", f"{message} {remedy}"))
    traces = []
    for probe in sorted(tank.probes, key=lambda probe: probe.x):
        if (row := rows[probe.name]) is None:
            continue
        if len(sharing := [name for name in rows if rows[name] == row]) > 1:
            raise InputError(
                f"{tank.source}: probes {listed(sharing)} both read column {record.channels[row].column} of "
                f"{record.source}. Give each its own column."
            )
        level, calibrated = _level(probe, row, record, tank, notices)
        if probe.reversed:
            level = -level
        where = probe.name, probe.x, float(tank.depth_at(probe.x)), groups[probe.name]
        lost, repaired = ~np.isfinite(level), np.zeros(level.size, dtype=bool)
        traces.append(Trace(*where, record.rate, record.start, level, lost, repaired, calibrated))
    if in_volts := [trace for trace in traces if not trace.calibrated]:
        message = (
            f"Volts with no calibration, at {names(in_volts)}, give times but no heights. In {tank.source}, add "
            "gain = ... (metres per volt) to each such probe."
        )
        notices.append(Notice("no_calibration", message))
    return traces
