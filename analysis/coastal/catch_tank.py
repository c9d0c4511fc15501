"""The volume in a catch tank through a run, with what was pumped out or leaked put back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...calibration.channels import channel_values
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, WithNotices
from ...plumbing.arrays import true_runs
from ...tank import Record, Tank
from ...tank.io.rates import with_main_part
from ...tank.records.columns import record_with, sensor_unit
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import parse_unit
from ..quality.spikes import find_spikes
from ..response.signals import require_row
from ..signal.gap_filling import bridge_gaps
from ..signal.time_series import smallest_step
from ..signal.uncertainty import Z95
from .overtopping_events import moving_average, noise_of_average, sloshing_period

# A pump's stated rate is known to this share (95 %).
PUMP_RATE_U95 = 0.02
# A stated rate that the level contradicts by this share is warned of.
MAX_PUMP_RATE_DIFFERENCE = 0.1
# The pump's switch may start later than the level, or end sooner, by this share of the level's samples.
MAX_UNKNOWN_PUMP_SHARE = 0.01
# A fall of this many times the noise, and of this share of the whole rise, is no ripple.
MIN_FALL_TO_NOISE = 12.0
MIN_FALL_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class CaughtWater:
    """The `volume` (m³) at each sample, as if nothing had left the tank.

    `smooth` is its mean over one sloshing period, which is `width` samples, and `noise` is that of this mean. `errors`
    are the standard uncertainties (m³) of what was put back. `gain_u95` is that of the sensor, as a share. `metered` is
    the part of the volume that comes from a stated pump rate, and so does not depend on that gain.
    """

    volume: Floats = field(repr=False)
    smooth: Floats = field(repr=False)
    width: float
    noise: float
    gain_u95: float
    metered: Floats = field(repr=False)
    errors: dict[str, float]


class _PumpedVolume(NamedTuple):
    """The `volume` (m³) that has been pumped out by each sample, and the standard `error` of the total."""

    volume: Floats
    error: float
    warnings: list[Notice]


def _level_channel(tank: Tank) -> Instrument:
    assert tank.overtopping
    return tank.find_channel(tank.overtopping.level) or Instrument(name=tank.overtopping.level)


def catch_tank_record(record: Record, tank: Tank) -> Record:
    """Return the record with the catch tank's level in its main part, so that the volume keeps the level's own rate."""
    channel = _level_channel(tank)
    part = record_with(channel, record, tank)
    if tank.probes and not part.overlaps(record):
        raise InputError(f"Channel {channel.name} does not overlap the probes in time. Check that they are of one run.")
    return with_main_part(record, part)


def _read_volume(record: Record, tank: Tank, calibration: Calibrations | None) -> tuple[Floats, float, list[Notice]]:
    """Return the volume in the tank from its level or its weight, the uncertainty of the gain, and any warnings."""
    assert tank.overtopping
    channel = _level_channel(tank)
    row = require_row(channel, record, tank)
    unit = parse_unit(channel.unit or sensor_unit(channel, record.channels[row], record) or "")
    if channel.kind != "force" and not (unit and unit.base != "m"):
        channel = channel.model_copy(update={"kind": "level"})
    reading, notices = channel_values(channel, row, record, tank, calibration)
    volumes_per_unit = {"m": tank.overtopping.area, "N": 1 / (tank.density * tank.gravity), "m³": 1.0}
    volume_per_unit = volumes_per_unit.get(reading.unit.symbol)
    if not volume_per_unit:
        needed = "a weight, or a level with the tank's `area` under [overtopping]"
        raise InputError(f"Channel {channel.name} must be {needed}.")
    missing = ~np.isfinite(reading.values)
    if missing.mean() > 0.5 or missing.size < 64:
        raise InputError(f"Channel {channel.name} has too few samples. Check its cable and its column.")
    values = bridge_gaps(reading.values, missing)
    if not np.ptp(values):
        raise InputError(f"Channel {channel.name} is stuck at one value, so it shows not even noise. Check its cable.")
    return volume_per_unit * bridge_gaps(values, find_spikes(values)), reading.gain_u95, notices


def _pump_is_on(record: Record, tank: Tank) -> Flags:
    """Return when the pump runs. Its switch is on above half of its highest value, unless that is only noise."""
    name = tank.overtopping and tank.overtopping.pump
    if not name:
        return np.zeros(record.samples, dtype=bool)
    channel = tank.find_channel(name) or Instrument(name=name)
    part = record_with(channel, record, tank)
    values = np.nan_to_num(part.values[require_row(channel, part, tank)])
    is_high = values > max(values.max() / 2, 0.4)
    if part is not record:
        nearest = np.rint((record.time - part.start) * part.rate).astype(int)
        if np.mean((nearest < 0) | (nearest > part.samples)) > MAX_UNKNOWN_PUMP_SHARE:
            raise InputError(
                f"Channel {name} does not cover the time of the catch tank's level. Record both throughout."
            )
        is_high = is_high[np.clip(nearest, 0, part.samples - 1)]
    return ~is_high if channel.reversed else is_high


def _pumped_volume(volume: Floats, is_on: Flags, rate: float, width: float, stated_rate: float | None) -> _PumpedVolume:
    """Return what the pump has taken, at its `stated_rate` (m³/s) or else at the rate at which the level falls."""
    lag = max(round(width), 1)
    smooth = moving_average(volume, width)
    runs = (
        smooth[start + lag : end - lag] for start, end in zip(*true_runs(is_on), strict=True) if end - start > 4 * lag
    )
    falls = [(run[:-lag] - run[lag:]) * rate / lag for run in runs]
    # Most of the time no wave comes over, so the pump's rate is a little above the median fall.
    low, measured, high = np.quantile(np.concatenate(falls), [0.45, 0.6, 0.75]) if falls else np.zeros(3)
    if is_on.any() and not (stated_rate or measured > 0):
        raise InputError("The pump ran, but the level does not show its rate. Give `pump_rate` under [overtopping].")
    notices = []
    tolerance = 1 + MAX_PUMP_RATE_DIFFERENCE
    if not stated_rate:
        rate_error = (high - low) / 2
    elif not falls or low / tolerance < stated_rate < high * tolerance:
        rate_error = stated_rate * PUMP_RATE_U95 / Z95
    else:
        rate_error = abs(measured - stated_rate) / 1.5
        message = (
            f"The pump's rate is given as {stated_rate:.3g} m³/s, but the level falls by {measured:.3g} m³/s while it "
            "runs. Correct `pump_rate`, or leave it out to use the measured one."
        )
        notices.append(Notice("pump_rate", message))
    seconds_on = (np.cumsum(is_on) - is_on) / rate
    return _PumpedVolume((stated_rate or measured) * seconds_on, float(rate_error * is_on.sum() / rate), notices)


def _leaked_volume(smooth: Floats, width: float, noise: float, time: Floats) -> WithNotices[Floats]:
    """Return what has left by each sample with no pump to explain it, which is the sum of the falls that last."""
    level = moving_average(smooth, 3 * width)
    min_fall = max(MIN_FALL_TO_NOISE * noise, MIN_FALL_SHARE * np.ptp(level))
    leaked = np.zeros(level.size)
    fall_times = []
    bottom = 0
    while True:
        has_fallen = np.maximum.accumulate(level[bottom:]) - level[bottom:] > min_fall
        if not has_fallen.any():
            break
        top = bottom + int(np.argmax(level[bottom : bottom + np.argmax(has_fallen)]))
        after = level[top:]
        lowest = np.minimum.accumulate(after)
        rises_again = np.flatnonzero((after - lowest > min_fall / 4) & (lowest < after[0] - min_fall))
        bottom = top + int(np.argmin(after[: rises_again[0] if rises_again.size else None]))
        leaked[top:] += level[top] - np.maximum(lowest, level[bottom])
        fall_times.append(time[top])
    if not fall_times:
        return leaked, []
    message = (
        f"The catch tank loses {1000 * leaked[-1]:.3g} L with no pump on, first at {fall_times[0]:.0f} s. "
        "That is added back, but what came over meanwhile is missed. Look for a leak, or record the pump as `pump`."
    )
    return leaked, [Notice("level_falls", message)]


def read_catch_tank(record: Record, tank: Tank, calibration: Calibrations | None) -> WithNotices[CaughtWater]:
    """Return the water that was caught, at the times of a record from `catch_tank_record`.

    Raise InputError, with the remedy, if the channels cannot be used.
    """
    assert tank.overtopping
    stated_rate = tank.overtopping.pump_rate
    held, gain_u95, notices = _read_volume(record, tank, calibration)
    width = sloshing_period(held, record.rate) * record.rate
    pumped = _pumped_volume(held, _pump_is_on(record, tank), record.rate, width, stated_rate)
    smooth = moving_average(held + pumped.volume, width)
    noise = max(noise_of_average(smooth, width), smallest_step(held) / 4)
    leaked, on_leaks = _leaked_volume(smooth, width, noise, record.time)
    caught = CaughtWater(
        volume=held + pumped.volume + leaked,
        smooth=smooth + leaked,
        width=width,
        noise=noise,
        gain_u95=gain_u95,
        metered=pumped.volume if stated_rate else np.zeros(held.size),
        errors={"pump": pumped.error, "falls": 0.15 * float(leaked[-1])},
    )
    return caught, [*notices, *pumped.warnings, *on_leaks]
