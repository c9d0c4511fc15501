"""A record's raw columns as water levels. The record itself is never changed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..plumbing import Floats, InputError, Notice, Warned, listed
from ..plumbing.arrays import in_pieces
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.exchange.opening import open_record
from ..tank.records.columns import row_of, unit_of
from ..tank.setup.sensors import Probe
from ..tank.setup.units import METRES_PER, VOLTS_PER
from .channels import line_of
from .choice import Calibrations, Choice
from .scaling import Scaling, Used

# A level this share of the calibrated span beyond its end is still as good as inside.
MARGIN = 0.02


@dataclass(frozen=True)
class Scaled:
    """How volts became metres. The gain and its uncertainty are in metres per volt."""

    method: str
    gain: float
    calibrations: tuple[Used, ...]
    gain_u95: float


@dataclass(frozen=True, eq=False)
class Level:
    """One probe's levels: in metres or, if not `calibrated`, in volts. `about` says how they were scaled.

    `values` works them out each time, so that a long record need not be held twice.
    """

    values: Callable[[], Floats] = field(repr=False)
    gain_u95: float
    about: Scaled | None = None
    calibrated: bool = True
    limits: tuple[float, float] | None = None


def _unit(probe: Probe, row: int, record: Record, tank: Tank, choice: Choice) -> Warned[str]:
    channel, notices = record.channels[row], []
    unit = unit_of(probe, channel, record) or ("V" if choice.named and choice.named.of_probe(probe.name) else None)
    if unit is None or unit not in METRES_PER | VOLTS_PER:
        found = f"is in {unit!r}, which is not a length or a voltage" if unit else "has no unit"
        if not unit and choice.named:
            found += ", and is missing from the calibration"
        raise InputError(
            f"{record.source}, column {channel.column}: probe {probe.name} {found}. In {tank.source}, add "
            'unit = "m", "cm", "mm" or "V" to the probe.'
        )
    if channel.unit in METRES_PER | VOLTS_PER and channel.unit != unit:
        cause = f"Probe {probe.name} is in {channel.unit} in the record's header, but in {unit} in the tank file."
        notices.append(Notice("unit_differs", f"{cause} It is read as {unit}. Correct the unit that is wrong."))
    if unit in METRES_PER and (probe.gain or (choice.named and choice.named.of_probe(probe.name))):
        cause = f"Probe {probe.name} is already in {unit}, so its {'gain' if probe.gain else 'calibration'} is not used"
        notices.append(Notice("setting_unused", f'{cause}. If the probe is in volts, add unit = "V".'))
    return unit, notices


def _scaled(raw: Floats, gain: float, offset: float = 0.0) -> Callable[[], Floats]:
    return lambda: raw if (gain, offset) == (1, 0) else gain * raw + offset


def _by_curves(raw: Floats, volts: float, scaling: Scaling) -> Level:
    """`volts` is the size of the raw unit."""
    some = raw[:: 1 + raw.size // 2000] * volts
    still = float(np.median(some[np.isfinite(some)])) if np.isfinite(some).any() else 0.0
    gain, u95 = scaling.gain(still), scaling.gain_u95(still)
    about = Scaled(scaling.method, gain, scaling.used(), u95 * abs(gain))
    return Level(lambda: in_pieces(lambda own: scaling.level(own * volts), raw), u95, about, limits=scaling.limits)


def _by_gain(raw: Floats, volts: float, probe: Probe, record: Record, tank: Tank) -> Level:
    sign, u95 = probe.sign, tank.uncertainty.gain
    if probe.gain:
        method, gain, offset = "the gain in the tank file", sign * probe.gain, sign * probe.offset
    elif record.run and (own := record.run.device.get("gains", {}).get(probe.name)):
        method, (gain, offset) = "the simulator's own gain", own
    else:
        return Level(_scaled(raw, sign * volts), u95, calibrated=False)
    return Level(_scaled(raw, gain * volts, offset), u95, Scaled(method, gain, (), u95 * abs(gain)))


def levels_of(
    record: Record, tank: Tank, rows: dict[Probe, int], calibrations: Calibrations | None
) -> Warned[dict[Probe, Level]]:
    """The level of each probe that has a row. A curve knows its own sign, so `reversed` is not applied to it."""
    choice, levels = Choice.of(record, calibrations), {}
    units = {probe: _unit(probe, row, record, tank, choice) for probe, row in rows.items()}
    scalings, doubts = choice.scalings([probe for probe in rows if units[probe][0] in VOLTS_PER], record, tank)
    for probe, row in rows.items():
        values, unit = record.values[row], units[probe][0]
        if unit in METRES_PER:
            levels[probe] = Level(_scaled(values, METRES_PER[unit] * probe.sign), tank.uncertainty.gain)
        elif probe.name in scalings:
            levels[probe] = _by_curves(values, VOLTS_PER[unit], scalings[probe.name])
        else:
            levels[probe] = _by_gain(values, VOLTS_PER[unit], probe, record, tank)
    return levels, [notice for _, notices in units.values() for notice in notices] + doubts


def range_notices(reached: dict[str, tuple[Floats, tuple[float, float] | None]]) -> list[Notice]:
    """A warning for the probes whose levels, given with their limits, go beyond what was calibrated."""
    beyond = {}
    for name, (values, limits) in reached.items():
        if limits:
            excess = max(np.nanmax(values, initial=-np.inf) - limits[1], limits[0] - np.nanmin(values, initial=np.inf))
            beyond |= {name: excess} if excess > MARGIN * (limits[1] - limits[0]) else {}
    if not beyond:
        return []
    message = (
        f"The water at {listed(beyond)} goes up to {1000 * max(beyond.values()):.1f} mm beyond the calibrated range, "
        "where the calibration is extrapolated. Calibrate over a wider range."
    )
    return [Notice("beyond_calibration", message)]


def calibrated(
    record: Record | PathLike, tank: Tank | PathLike | None = None, calibration: Calibrations | None = None
) -> Record:
    """A copy of the record with its probes in metres, and other channels in their units, where the gain is known."""
    return in_units(*open_record(record, tank, None), calibration)


def in_units(record: Record, tank: Tank, calibration: Calibrations | None = None, dtype: type = float) -> Record:
    """`calibrated`, for a record that is open. Single precision halves the memory, and is enough for drawing."""
    values = np.array(record.values, dtype=dtype)
    channels = list(record.channels)
    rows = {probe: row for probe in tank.probes if (row := row_of(probe, record, tank)) is not None}
    levels, notices = levels_of(record, tank, rows, calibration)
    for probe, row in rows.items():
        if levels[probe].calibrated:
            values[row] = levels[probe].values()
            channels[row] = replace(channels[row], name=probe.name, unit="m", range=None)
    for other in tank.channels:
        row, line = row_of(other, record, tank), line_of(other)
        if row is not None and line and channels[row].unit in (None, "V"):
            values[row] = line[0] * values[row] + line[1]
            channels[row] = replace(channels[row], name=other.name, unit=other.unit, range=None)
    metres = {probe.name: values[rows[probe]] for probe, level in levels.items() if level.calibrated}
    spans = {name: np.nanmax(v, initial=-np.inf) - np.nanmin(v, initial=np.inf) for name, v in metres.items()}
    if high := [name for name, span in spans.items() if span > 2 * tank.depth]:
        message = f"The level at {listed(high)} spans over twice the depth. Check the unit, and that gains are in m/V."
        notices.append(Notice("too_high", message))
    notices += range_notices({probe.name: (values[rows[probe]], level.limits) for probe, level in levels.items()})
    return replace(record, values=values, channels=tuple(channels), warnings=(*record.warnings, *notices))
