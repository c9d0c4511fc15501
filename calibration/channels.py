"""Converting the raw column of a channel that is not a wave probe to SI units. The record itself is never changed."""

from dataclasses import dataclass, field, replace
from math import hypot
from typing import NamedTuple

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
from .factors import factor_notices, factor_of
from .fitting.regression import fit_polynomial
from .selection import Calibrations, CalibrationSelector, simulator_gains

# Channels of these kinds can be calibrated together with the probes.
PROBE_LIKE_KINDS = ("motion", "level")


@dataclass(frozen=True, eq=False)
class ChannelValues:
    """A channel's `values` in SI units. It was recorded in `unit`, and `gain_u95` is a relative uncertainty."""

    values: Floats = field(repr=False)
    unit: Unit
    gain_u95: float


@dataclass(frozen=True, eq=False)
class ConvertedColumn:
    """A raw column after conversion to the `unit` that the tank file gives for the channel.

    `gain` is per unit of the raw column, and `calibrations` are the identifiers of those that it comes from.
    `includes_sign` is true for a calibration, which measures the sign itself. `reversed` is then not applied.
    """

    values: Floats = field(repr=False)
    unit: str | None
    gain_u95: float
    method: str
    gain: float
    calibrations: tuple[str, ...] = ()
    includes_sign: bool = False


class _LinearGain(NamedTuple):
    """A channel's gain and offset in its own unit. `fit_u95` is the relative uncertainty from fitting its points."""

    gain: float
    offset: float
    fit_u95: float = 0.0


def parse_channel_unit(channel: Instrument, text: str | None, source: str) -> Unit:
    """Parse a channel's unit. Raise InputError unless its kind can be in that unit, or be integrated from it."""
    unit = parse_unit(text) if text else None
    dimension = KIND_DIMENSIONS.get(channel.kind or "")
    if unit and (not dimension or unit.base in dimension.bases):
        return unit
    problem = f"is in {text!r}, which is no unit of {channel.kind or 'anything known'}" if text else "has no unit"
    examples = f", such as {example_units(channel.kind)}" if channel.kind in KIND_DIMENSIONS else ""
    raise InputError(f"Channel {channel.name} {problem}. In {source}, give it a `unit`{examples}.")


def _linear_gain(channel: Instrument) -> _LinearGain | None:
    """Return the gain in the tank file, or the least-squares line through the channel's `points`."""
    if not channel.points:
        return _LinearGain(channel.gain, channel.offset) if channel.gain else None
    readings, true_values = np.transpose(channel.points)
    fit = fit_polynomial(readings, true_values, degree=1)
    fit_u95 = fit.gain_half_width() / abs(fit.gain) if fit.degrees_of_freedom and fit.gain else 0.0
    return _LinearGain(fit.gain, fit.offset, fit_u95)


def as_probe(channel: Instrument) -> Probe:
    """Return the channel as a probe, for looking it up in the probes' calibrations."""
    line = _linear_gain(channel)
    gain = line.gain if line and line.gain else None
    return Probe(name=channel.name, x=0.0, channel=channel.channel, gain=gain)


def takes_calibration(channel: Instrument, header_unit: str | None, selector: CalibrationSelector) -> bool:
    """Return whether the channel is of a kind that is calibrated like a probe, and its column is in volts."""
    if channel.kind not in PROBE_LIKE_KINDS:
        return False
    if header_unit:
        return header_unit in VOLTS_PER
    if _linear_gain(channel) or channel.unit in VOLTS_PER:
        return True
    return not channel.unit and selector.is_chosen_by_user(channel.name)


def _is_already_converted(channel: Instrument, header_unit: str | None) -> bool:
    """Return whether a column in this unit already holds the quantity that the channel's gain would give."""
    if not header_unit or is_raw_unit(header_unit):
        return False
    if name_key(header_unit) == name_key(channel.unit or ""):
        return True
    recorded = parse_unit(header_unit)
    wanted = parse_unit(channel.unit or "")
    if wanted:
        return recorded is not None and recorded.base == wanted.base
    if channel.kind in KIND_DIMENSIONS:
        return recorded is not None and recorded.base in KIND_DIMENSIONS[channel.kind].bases
    # Both units are unknown, so they may be two spellings of one, such as degC and °C.
    return True


def _convert_by_calibration(
    channel: Instrument, row: int, record: Record, tank: Tank, selector: CalibrationSelector
) -> WithNotices[ConvertedColumn]:
    scalings, notices = selector.scalings([as_probe(channel)], record, tank)
    scaling = scalings[channel.name]
    if not scaling:
        raise InputError(notices[-1].message)
    volts = record.values[row] * VOLTS_PER.get(record.channels[row].unit or channel.unit or "", 1.0)
    unit = channel.unit if channel.unit in METRES_PER else "m"
    values = scaling.level(volts) / METRES_PER[unit]
    still_volts = float(np.nanmedian(volts))
    gain_u95 = scaling.gain_u95(still_volts)
    gain = scaling.gain(still_volts) / METRES_PER[unit]
    calibrations = tuple(part.calibration.id for part in scaling.parts)
    return ConvertedColumn(values, unit, gain_u95, scaling.method, gain, calibrations, includes_sign=True), notices


def convert_channel(
    channel: Instrument, row: int, record: Record, tank: Tank, selector: CalibrationSelector
) -> WithNotices[ConvertedColumn | None]:
    """Convert a raw column by the channel's calibration, or else by its gain or its points.

    The result is None if it has none of these, or if the column is already converted. A gain is per volt for a
    voltage, and otherwise per unit of the column. InputError is raised if it is not known which calibration holds.
    """
    header_unit = record.channels[row].unit
    if takes_calibration(channel, header_unit, selector) and selector.source_for(as_probe(channel), record, tank):
        return _convert_by_calibration(channel, row, record, tank, selector)
    line = _linear_gain(channel)
    if not line or _is_already_converted(channel, header_unit):
        return None, []
    values = line.gain * VOLTS_PER.get(header_unit or "", 1.0) * record.values[row] + line.offset
    gain_u95 = hypot(tank.uncertainty.gain, line.fit_u95)
    return ConvertedColumn(values, channel.unit, gain_u95, "the gain in the tank file", line.gain), []


def channel_values(
    channel: Instrument, row: int, record: Record, tank: Tank, calibrations: Calibrations | None
) -> WithNotices[ChannelValues]:
    """Return the channel in SI units, with its factor. Raise InputError if its unit or its gain is not known."""
    converted, notices = convert_channel(channel, row, record, tank, CalibrationSelector.of(record, calibrations))
    recorded_unit = record.channels[row].unit or channel.unit
    if converted:
        unit = parse_channel_unit(channel, converted.unit, tank.source)
        to_si = unit.size if converted.includes_sign else unit.size * channel.sign
        reading = ChannelValues(converted.values * to_si, unit, converted.gain_u95)
    elif recorded_unit and is_raw_unit(recorded_unit):
        reading = _values_by_simulator_gain(channel, row, record, tank, recorded_unit)
    else:
        reading, notices = _values_as_recorded(channel, row, record, tank)
    notices += factor_notices(channel, converted.gain if converted else None, record, tank)
    factor = factor_of(channel, record, tank)
    return reading if factor == 1 else replace(reading, values=factor * reading.values), notices


def _values_as_recorded(channel: Instrument, row: int, record: Record, tank: Tank) -> WithNotices[ChannelValues]:
    """Return a column that was recorded in a physical unit."""
    header_unit = record.channels[row].unit
    # With a gain, the tank file's unit is that of the gain's result, and says nothing about this column.
    has_gain = _linear_gain(channel) is not None
    unit_text = header_unit if record.run or has_gain else channel.unit or header_unit
    unit = parse_channel_unit(channel, unit_text, tank.source)
    values = ChannelValues(record.values[row] * unit.size * channel.sign, unit, tank.uncertainty.gain)
    if has_gain:
        message = f"Channel {channel.name} is already in {header_unit}, so its gain is not used."
        return values, [Notice("setting_unused", message, (channel.name,))]
    if header_unit and channel.unit and parse_unit(header_unit) not in (None, parse_unit(channel.unit)):
        cause = f"Channel {channel.name} is in {header_unit} in the record, but in {channel.unit} in the tank file."
        message = f"{cause} It is read as {unit_text}. Correct the unit that is wrong."
        return values, [Notice("unit_differs", message, (channel.name,))]
    return values, []


def _values_by_simulator_gain(
    channel: Instrument, row: int, record: Record, tank: Tank, raw_unit: str
) -> ChannelValues:
    """Convert a raw signal by the simulator's own gain. Raise InputError for a real signal, which then has no gain."""
    gain_and_offset = simulator_gains(record).get(channel.name)
    if not gain_and_offset or channel.kind not in KIND_DIMENSIONS:
        plural, singular = ("volts", "volt") if raw_unit in VOLTS_PER else (raw_unit, raw_unit)
        raise InputError(
            f"Channel {channel.name} is in {plural}, and has no calibration. In {tank.source}, give its `unit`, and "
            f"its `gain` in that unit per {singular} or its calibration as points = [[{plural}, value], ...]. "
            "If the values are in that unit already, give gain = 1."
        )
    dimension = KIND_DIMENSIONS[channel.kind]
    base = "rad" if channel.axis == "y" and "rad" in dimension.bases else dimension.bases[0]
    values = gain_and_offset[0] * record.values[row] * channel.sign
    return ChannelValues(values, Unit(1.0, base, dimension.order), tank.uncertainty.gain)
