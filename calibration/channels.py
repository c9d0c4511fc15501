"""The raw column of a channel that is not a probe, in SI units. The record itself is never changed."""

from dataclasses import dataclass, field
from math import hypot

import numpy as np

from ..plumbing import Floats, InputError, Notice, WithNotices
from ..tank import Record, Tank
from ..tank.setup.sensors import Instrument, Probe
from ..tank.setup.units import (
    KIND_DIMENSIONS,
    METRES_PER,
    VOLTS_PER,
    Unit,
    example_units,
    is_raw_unit,
    name_key,
    parse_unit,
)
from .fitting.regression import least_squares, student
from .selection import Calibrations, CalibrationSelector

# These kinds can be calibrated together with the probes.
PROBE_LIKE_KINDS = ("motion", "level")


@dataclass(frozen=True, eq=False)
class ChannelValues:
    """`values` are in the SI unit of `unit`. `gain_u95` is a share."""

    values: Floats = field(repr=False)
    unit: Unit
    gain_u95: float


@dataclass(frozen=True, eq=False)
class Conversion:
    """A raw column in the channel's own `unit`. A calibration `has_its_sign`, so `reversed` is not applied to it."""

    values: Floats = field(repr=False)
    unit: str | None
    gain_u95: float
    method: str
    has_its_sign: bool = False


def parse_channel_unit(channel: Instrument, text: str | None, source: str) -> Unit:
    """Raises InputError unless the channel's kind can be in this unit, or be found from it by integrating."""
    unit, bases = (
        parse_unit(text) if text else None,
        KIND_DIMENSIONS[channel.kind][0] if channel.kind in KIND_DIMENSIONS else None,
    )
    if unit and (not bases or unit.base in bases):
        return unit
    found = f"is in {text!r}, which is no unit of {channel.kind or 'anything known'}" if text else "has no unit"
    such_as = f", such as {example_units(channel.kind)}" if channel.kind in KIND_DIMENSIONS else ""
    raise InputError(f"Channel {channel.name} {found}. In {source}, give it a `unit`{such_as}.")


def line_of(channel: Instrument) -> tuple[float, float, float] | None:
    """Its gain and its offset in its own unit, and what its `points` leave unsure of the gain, as a share."""
    if not channel.points:
        return (channel.gain, channel.offset, 0.0) if channel.gain else None
    fit = least_squares(*np.transpose(channel.points), degree=1)
    level, gain = fit.coefficients.tolist()
    doubt = student(fit.freedom) * fit.error(np.array([0, 1.0])) / abs(gain) if fit.freedom and gain else 0.0
    return gain, level - gain * fit.middle, doubt


def as_probe(channel: Instrument) -> Probe:
    """Return the channel as a probe, for looking it up in the probes' calibrations."""
    line = line_of(channel)
    gain = line[0] if line else None
    return Probe(name=channel.name, x=0.0, channel=channel.channel, gain=gain or None)


def takes_calibration(channel: Instrument, header: str | None, choice: CalibrationSelector) -> bool:
    """Say whether the channel is of a kind that is calibrated like a probe, and its column is in volts."""
    if channel.kind not in PROBE_LIKE_KINDS:
        return False
    if header:
        return header in VOLTS_PER
    if line_of(channel) or channel.unit in VOLTS_PER:
        return True
    return not channel.unit and choice.is_chosen(channel.name)


def _is_converted(channel: Instrument, header: str | None) -> bool:
    """Say whether a column in the unit `header` already holds the quantity that the channel's gain would give."""
    if not header or is_raw_unit(header):
        return False
    if name_key(header) == name_key(channel.unit or ""):
        return True
    found = parse_unit(header)
    wanted = parse_unit(channel.unit or "")
    if wanted:
        return found is not None and found.base == wanted.base
    if channel.kind in KIND_DIMENSIONS:
        return found is not None and found.base in KIND_DIMENSIONS[channel.kind][0]
    # Both units are strange to us, so they may be two spellings of one, such as degC and °C.
    return True


def conversion_of(
    channel: Instrument, row: int, record: Record, tank: Tank, choice: CalibrationSelector
) -> WithNotices[Conversion | None]:
    """Convert a raw column by the channel's calibration, or else by its gain or its points.

    There is no conversion if it has none of these, or if the column is converted already. A gain is per volt for a
    voltage, and otherwise per unit of the column. Raises InputError if it is not known which calibration holds.
    """
    header = record.channels[row].unit
    signal = record.values[row]
    if takes_calibration(channel, header, choice):
        like_a_probe = as_probe(channel)
        if choice.source_for(like_a_probe, record, tank):
            scalings, notices = choice.scalings([like_a_probe], record, tank)
            scaling = scalings[channel.name]
            if not scaling:
                raise InputError(notices[-1].message)
            volts = signal * VOLTS_PER.get(header or channel.unit or "", 1.0)
            unit = channel.unit if channel.unit and channel.unit in METRES_PER else "m"
            values = scaling.level(volts) / METRES_PER[unit]
            gain_u95 = scaling.gain_u95(float(np.nanmedian(volts)))
            return Conversion(values, unit, gain_u95, scaling.method, has_its_sign=True), notices
    line = line_of(channel)
    if not line or _is_converted(channel, header):
        return None, []
    gain, offset, doubt = line
    values = gain * VOLTS_PER.get(header or "", 1.0) * signal + offset
    return Conversion(values, channel.unit, hypot(tank.uncertainty.gain, doubt), "the gain in the tank file"), []


def channel_values(
    channel: Instrument, row: int, record: Record, tank: Tank, calibrations: Calibrations | None
) -> WithNotices[ChannelValues]:
    """Return the channel in SI units. Raises InputError with the remedy, if its unit or its gain is not known."""
    sign = -1 if channel.reversed else 1
    conversion, notices = conversion_of(channel, row, record, tank, CalibrationSelector.of(record, calibrations))
    if conversion:
        unit = parse_channel_unit(channel, conversion.unit, tank.source)
        factor = unit.size if conversion.has_its_sign else unit.size * sign
        return ChannelValues(conversion.values * factor, unit, conversion.gain_u95), notices
    header = record.channels[row].unit
    recorded_in = header or channel.unit
    if recorded_in and is_raw_unit(recorded_in):
        return _simulated(channel, row, record, tank, recorded_in), []
    # With a gain, the tank file's unit is that of the gain's result, and says nothing about this column.
    has_gain = line_of(channel) is not None
    read_as = header if record.run or has_gain else channel.unit or header
    unit = parse_channel_unit(channel, read_as, tank.source)
    reading = ChannelValues(record.values[row] * unit.size * sign, unit, tank.uncertainty.gain)
    if has_gain:
        message = f"Channel {channel.name} is already in {header}, so its gain is not used."
        return reading, [Notice("setting_unused", message)]
    if header and channel.unit and parse_unit(header) not in (None, parse_unit(channel.unit)):
        cause = f"Channel {channel.name} is in {header} in the record, but in {channel.unit} in the tank file."
        return reading, [Notice("unit_differs", f"{cause} It is read as {read_as}. Correct the unit that is wrong.")]
    return reading, []


def _simulated(channel: Instrument, row: int, record: Record, tank: Tank, signal_unit: str) -> ChannelValues:
    """Read a raw signal by the simulator's own gain. Raises InputError for any other, since it has no gain."""
    own = record.run.device.get("gains", {}).get(channel.name) if record.run else None
    if not own or channel.kind not in KIND_DIMENSIONS:
        what, per = ("volts", "volt") if signal_unit in VOLTS_PER else (signal_unit, signal_unit)
        raise InputError(
            f"Channel {channel.name} is in {what}, and has no calibration. In {tank.source}, give its `unit`, and its "
            f"`gain` in that unit per {per} or its calibration as points = [[{what}, value], ...]. "
            "If the values are in that unit already, give gain = 1."
        )
    bases, order = KIND_DIMENSIONS[channel.kind]
    base = "rad" if channel.axis == "y" and "rad" in bases else bases[0]
    sign = -1 if channel.reversed else 1
    return ChannelValues(own[0] * record.values[row] * sign, Unit(1.0, base, order), tank.uncertainty.gain)
