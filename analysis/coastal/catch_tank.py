"""The volume in a catch tank through a run, with what the pump took put back."""

from dataclasses import dataclass, field

import numpy as np

from ...calibration.channels import channel_values
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, WithNotices, join_names
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row, sensor_unit
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import parse_unit
from ..quality.spikes import find_spikes
from ..signal.bridging import bridge_gaps
from ..signal.time_series import true_runs
from ..signal.uncertainty import Z95
from .overtopping_events import averaged, noise_of, sloshing_period

# A pump's stated rate is known to this share (95 %). One that the level contradicts by the second is warned of.
PUMP_KNOWN, PUMP_DIFFERS = 0.02, 0.1
# A fall of this many times the noise, and this share of the whole rise, is no ripple.
A_FALL, OF_THE_RISE = 12.0, 0.03


@dataclass(frozen=True, eq=False)
class Catch:
    """`volume` (m³) is as if nothing had left; `smooth` is that over one sloshing period of `samples`.

    `errors` are standard uncertainties (m³) of what was put back, and `gain_u95` is that of the sensor, as a share.
    `pumped` is the part that does not depend on that gain.
    """

    volume: Floats = field(repr=False)
    smooth: Floats = field(repr=False)
    samples: float
    noise: float
    gain_u95: float
    pumped: Floats = field(repr=False)
    errors: dict[str, float]


def _row(channel: Instrument, record: Record, tank: Tank) -> int:
    if (row := find_sensor_row(channel, record, tank)) is None:
        columns = join_names((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=40)
        raise InputError(f"{record.source} has no column {channel.name} for [overtopping]. Its columns are {columns}.")
    return row


def _held(record: Record, tank: Tank, calibration: Calibrations | None) -> tuple[Floats, float, list[Notice]]:
    """The volume in the tank, from its level or its weight; and the gain's uncertainty."""
    assert tank.overtopping
    channel = tank.find_channel(tank.overtopping.level) or Instrument(name=tank.overtopping.level)
    row = _row(channel, record, tank)
    unit = parse_unit(channel.unit or sensor_unit(channel, record.channels[row], record) or "")
    kind = channel.kind if channel.kind == "force" or (unit and unit.base != "m") else "level"
    reading, notices = channel_values(channel.model_copy(update={"kind": kind}), row, record, tank, calibration)
    per_unit = {"m": tank.overtopping.area, "N": 1 / (tank.density * tank.gravity), "m³": 1.0}.get(reading.unit.symbol)
    if not per_unit:
        raise InputError(
            f"Channel {channel.name} must be a weight, or a level with the tank's `area` under [overtopping]."
        )
    missing = ~np.isfinite(reading.values)
    if missing.mean() > 0.5 or reading.values.size < 64:
        raise InputError(f"Channel {channel.name} has too few samples. Check its cable and its column.")
    values = bridge_gaps(reading.values, missing)
    if not np.ptp(values):
        raise InputError(f"Channel {channel.name} is stuck at one value, so it shows not even noise. Check its cable.")
    return per_unit * bridge_gaps(values, find_spikes(values)), reading.gain_u95, notices


def _pumping(record: Record, tank: Tank) -> Flags:
    """A switch is on above half of its highest value, unless that is only noise."""
    if not (name := tank.overtopping and tank.overtopping.pump):
        return np.zeros(record.samples, dtype=bool)
    channel = tank.find_channel(name) or Instrument(name=name)
    values = np.nan_to_num(record.values[_row(channel, record, tank)])
    on = values > max(values.max() / 2, 0.4)
    return ~on if channel.reversed else on


def _pumped(
    held: Floats, on: Flags, rate: float, samples: float, stated: float | None
) -> WithNotices[tuple[Floats, float]]:
    """What has been pumped out by each sample, and its standard uncertainty. Most of the time no wave comes over."""
    lag, smooth = max(round(samples), 1), averaged(held, samples)
    falls = [
        smooth[a + lag : b - 2 * lag] - smooth[a + 2 * lag : b - lag]
        for a, b in zip(*true_runs(on), strict=True)
        if b - a > 4 * lag
    ]
    low, seen, high = (
        np.quantile(np.concatenate(falls), [0.45, 0.6, 0.75]) * rate / lag if falls else np.full(3, np.nan)
    )
    if on.any() and not (stated or seen > 0):
        raise InputError("The pump ran, but the level does not show its rate. Give `pump_rate` under [overtopping].")
    wrong = bool(stated and not low / (1 + PUMP_DIFFERS) < stated < high * (1 + PUMP_DIFFERS) and falls)
    used = stated or float(np.nan_to_num(seen))
    error = (
        abs(seen - used) / 1.5 if wrong else used * PUMP_KNOWN / Z95 if stated else float(np.nan_to_num(high - low)) / 2
    )
    message = f"The pump's rate is given as {used:.3g} m³/s, but the level falls by {seen:.3g} m³/s while it runs."
    notices = [Notice("pump_rate", f"{message} Correct `pump_rate`, or leave it out to use the measured one.")] * wrong
    return (used * (np.cumsum(on) - on) / rate, float(error * on.sum() / rate)), notices


def _leaked(smooth: Floats, samples: float, noise: float, time: Floats) -> WithNotices[Floats]:
    """What has left with no pump to explain it, by each sample: each fall that lasts."""
    calm = averaged(smooth, 3 * samples)
    least, leaked, first = max(A_FALL * noise, OF_THE_RISE * np.ptp(calm)), np.zeros(calm.size), []
    start = 0
    while (below := np.maximum.accumulate(calm[start:]) - calm[start:] > least).any():
        top = start + int(np.argmax(calm[start : start + np.argmax(below)]))
        after = calm[top:]
        risen = np.flatnonzero(
            (after - np.minimum.accumulate(after) > least / 4) & (np.minimum.accumulate(after) < after[0] - least)
        )
        start = top + int(np.argmin(after[: risen[0] if risen.size else None]))
        leaked[top:] += calm[top] - np.minimum.accumulate(np.maximum(after, calm[start]))
        first.append(float(time[top]))
    message = (
        f"The catch tank loses {1000 * leaked[-1]:.3g} L with no pump on, first at {min(first, default=0):.0f} s. "
        "That is added back, but what came over meanwhile is missed. Look for a leak, or record the pump as `pump`."
    )
    return leaked, [Notice("level_falls", message)] * bool(first)


def catch_of(record: Record, tank: Tank, calibration: Calibrations | None) -> WithNotices[Catch]:
    """Raises InputError, with the remedy, if the tank's channels cannot be used."""
    assert tank.overtopping
    held, gain_u95, notices = _held(record, tank, calibration)
    samples = sloshing_period(held, record.rate) * record.rate
    (pumped, by_pump), on_pump = _pumped(held, _pumping(record, tank), record.rate, samples, tank.overtopping.pump_rate)
    smooth = averaged(held + pumped, samples)
    steps = np.abs(np.diff(held))
    noise = max(noise_of(smooth, samples), float(steps[steps > 0].min()) / 4)
    leaked, on_falls = _leaked(smooth, samples, noise, record.time)
    errors = {"pump": by_pump, "falls": 0.15 * float(leaked[-1])}
    return Catch(
        held + pumped + leaked,
        smooth + leaked,
        samples,
        noise,
        gain_u95,
        pumped * bool(tank.overtopping.pump_rate),
        errors,
    ), [
        *notices,
        *on_pump,
        *on_falls,
    ]
