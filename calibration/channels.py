"""The raw column of a channel that is not a probe, in SI units. The record itself is never changed."""

from dataclasses import dataclass, field
from math import hypot

import numpy as np

from ..plumbing import Floats, InputError, Notice, Warned
from ..tank import Record, Tank
from ..tank.setup.quantities import KINDS, Unit, unit_named, units_for
from ..tank.setup.sensors import Instrument, Probe
from ..tank.setup.units import VOLTS_PER
from .choice import Calibrations, Choice
from .fitting.regression import least_squares, student

# These kinds can be calibrated together with the probes.
LIKE_PROBES = ("motion", "level")


@dataclass(frozen=True, eq=False)
class Reading:
    """`values` are in the SI unit of `unit`. `gain_u95` is a share."""

    values: Floats = field(repr=False)
    unit: Unit
    gain_u95: float


def unit_for(channel: Instrument, text: str | None, source: str) -> Unit:
    """Raises InputError unless the channel's kind can be in this unit, or be found from it by integrating."""
    unit, bases = unit_named(text) if text else None, KINDS[channel.kind][0] if channel.kind in KINDS else None
    if unit and (not bases or unit.base in bases):
        return unit
    found = f"is in {text!r}, which is no unit of {channel.kind or 'anything known'}" if text else "has no unit"
    such_as = f", such as {units_for(channel.kind)}" if channel.kind in KINDS else ""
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
    """For looking it up in the probes' calibrations."""
    return Probe(name=channel.name, x=0.0, channel=channel.channel, gain=channel.gain)


def reading_of(
    channel: Instrument, row: int, record: Record, tank: Tank, calibrations: Calibrations | None
) -> Warned[Reading]:
    """Raises InputError with the remedy, if its unit or its calibration is not known."""
    own, values, sign = record.channels[row].unit, record.values[row], -1 if channel.reversed else 1
    line, allowance = line_of(channel), tank.uncertainty.gain
    in_volts = own in VOLTS_PER or (not own and (line or channel.unit in VOLTS_PER))
    if not in_volts or (own in VOLTS_PER and not record.run and not line and channel.unit not in (None, *VOLTS_PER)):
        unit = unit_for(channel, own if record.run else channel.unit or own, tank.source)
        return Reading(values * unit.size * sign, unit, allowance), _unit_notices(channel, own, unit, bool(line))
    volts = values * VOLTS_PER.get(own or channel.unit or "", 1.0)
    if channel.kind in LIKE_PROBES:
        like, choice = as_probe(channel), Choice.of(record, calibrations)
        if choice.used_for(like, record, tank):
            (scalings, notices), still = choice.scalings([like], record, tank), float(np.nanmedian(volts))
            scaling = scalings[channel.name]
            return Reading(scaling.level(volts), Unit(1.0, "m"), scaling.gain_u95(still)), notices
    if line:
        unit, (gain, offset, doubt) = unit_for(channel, channel.unit, tank.source), line
        return Reading((gain * volts + offset) * unit.size * sign, unit, hypot(allowance, doubt)), []
    if record.run and channel.kind in KINDS and (simulated := record.run.device.get("gains", {}).get(channel.name)):
        bases, order = KINDS[channel.kind]
        base = "rad" if channel.axis == "y" and "rad" in bases else bases[0]
        return Reading(simulated[0] * volts * sign, Unit(1.0, base, order), allowance), []
    raise InputError(
        f"Channel {channel.name} is in volts, and has no calibration. In {tank.source}, give its `unit`, and its "
        "`gain` in that unit per volt or its calibration as points = [[volts, value], ...]."
    )


def _unit_notices(channel: Instrument, header: str | None, used: Unit, has_gain: bool) -> list[Notice]:
    notices = []
    if header and channel.unit and (header in VOLTS_PER or unit_named(header) not in (None, unit_named(channel.unit))):
        cause = f"Channel {channel.name} is in {header} in the record, but in {channel.unit} in the tank file."
        read_as = channel.unit if used == unit_named(channel.unit) else header
        notices.append(Notice("unit_differs", f"{cause} It is read as {read_as}. Correct the unit that is wrong."))
    if has_gain:
        notices.append(
            Notice("setting_unused", f"Channel {channel.name} is already in {header}, so its gain is not used.")
        )
    return notices
