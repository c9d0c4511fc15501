"""The pressure sensors and velocimeters of a record, and their cleaned samples in one window."""

from dataclasses import dataclass, replace

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Flags, InputError, Notice, WithNotices, format_count
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row, record_with
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace, Window
from ..quality.filtering import remove_lag
from ..response.faults import repair_channel, repair_notices
from ..response.signals import raw_trace, read_channel
from ..signal.filters import zero_phase_filter
from ..signal.gap_filling import bridge_gaps
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Unmeasured
from .air import MIN_LAKE_AIR_PA, REMOVE_ATMOSPHERE, air_is_stated, pascals_per_metre
from .clocks import at_wave_rate
from .despiking import find_velocity_spikes
from .phase_wrapping import find_remaining_wraps, wrap_correction

SUBSURFACE_GROUP = "below"
MIN_SAMPLES = 128
# A channel cannot be used with more than the first share of its samples gone. Beyond the second, it is warned of.
MAX_DROPPED_SHARE = 0.5
MAX_UNWARNED_SHARE = 0.1
# A velocity cannot be used if more than this share of it is wrapped, and that cannot be undone.
MAX_WRAPPED_SHARE = 0.01
AXIS_OF_NAME = {"u": "x", "v": "y", "w": "z"}
_VELOCITY_REMEDY = "Seed the water, check the velocity range, and keep the head under water."


@dataclass(frozen=True, eq=False)
class SubsurfaceSensor:
    """A channel through the whole record. Its `trace` is a velocity in m/s, or a pressure in metres of water.

    A pressure is `without_air` if the tank file, or the sensor's own file, says that the air's pressure is not in it.
    Its `zero_offset` is the head that it read while it was in the air.
    """

    channel: Instrument
    trace: Trace
    without_air: bool
    zero_offset: float = 0.0

    @property
    def axis(self) -> str:
        """The axis of a velocity. If the tank file gives none, its name says it, or else it is along the waves."""
        return self.channel.axis or AXIS_OF_NAME.get(self.channel.name.casefold(), "x")


def too_few_samples(count: int) -> Unmeasured:
    """Return why so few samples give no value."""
    return Unmeasured("too_short", f"{count} samples are too few for a spectrum. Use a longer record.")


def crop(trace: Trace, window: Window) -> Trace:
    """Return the part of a trace that lies in the window."""
    part = trace.part(window)
    start = trace.start + part.start / trace.rate
    return replace(trace, start=start, level=trace.level[part], lost=trace.lost[part], repaired=trace.repaired[part])


def meter_part(record: Record) -> Record | None:
    """Return the part of the record that a velocimeter or a profiler wrote, if there is one."""
    return next((part for part in record.parts if part.meter), None)


def _is_on_wall(channel: Instrument, tank: Tank) -> bool:
    """Return whether [loads] lists a pressure, or whether it has no place in front of a wall that probes watch."""
    wall = tank.structure
    if channel in tank.wall_sensors:
        return True
    if not (channel.kind == "pressure" and tank.probes and wall and wall.kind == "wall"):
        return False
    return channel.x is None or channel.x >= wall.x


def _subsurface_channels(record: Record, tank: Tank) -> list[Instrument]:
    """Return the pressures and velocities that have a height above the bed, or all of them if there is nothing else.

    An instrument's own file needs no [[channel]]. One that is given lends its position to the others. The
    pressures on a wall are loads, and say nothing of the waves in open water.
    """
    stated = [channel for channel in tank.channels if channel.kind in ("pressure", "velocity") and not channel.sum]
    stated = [channel for channel in stated if not _is_on_wall(channel, tank)]
    placed = [channel for channel in stated if channel.above_bed is not None]
    record = meter_part(record) or record
    if not record.meter:
        return placed if tank.probes or tank.body or tank.power else stated
    position = {"above_bed": tank.profiler.above_bed} if tank.profiler else {}
    if placed:
        position = {"x": placed[0].x, "above_bed": placed[0].above_bed}
    channels = [channel if channel in placed else channel.model_copy(update=position) for channel in stated]
    taken = {find_sensor_row(channel, record, tank) for channel in tank.channels}
    kinds = dict.fromkeys(AXIS_OF_NAME, "velocity") | {"pressure": "pressure"}
    for row, column in enumerate(record.channels):
        if column.name in kinds and row not in taken:
            channels.append(Instrument.model_validate({"name": column.name, "kind": kinds[column.name]} | position))
    return channels


def _poor_samples(channel: Instrument, record: Record, tank: Tank) -> Flags:
    """Return the samples that the instrument itself marks as poor.

    Each of a velocimeter's components is made from all its beams, so one poor beam spoils them all.
    """
    poor = np.zeros(record.samples, dtype=bool)
    if not record.meter:
        return poor
    for column, values in zip(record.channels, record.values, strict=True):
        if column.name == "checksum":
            poor |= values > 0
        # A beam that is not fitted reads zero throughout.
        elif channel.kind == "velocity" and column.name.startswith("correlation") and np.nanmax(values, initial=0):
            poor |= values < tank.record.correlation
    return poor


def _read_sensor(
    channel: Instrument, record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[SubsurfaceSensor | Unmeasured]:
    """Return one sensor, or why it cannot be used at all."""
    if channel.kind == "velocity" and record.meter and record.meter.axes == "beam":
        cause = f"{record.source} has velocities along the beams, and not along x, y and z."
        return Unmeasured("wrong_axes", f"{cause} Convert the recording again, in XYZ or ENU coordinates."), []
    column, notices = read_channel(channel, record, tank, calibration)
    if isinstance(column, Unmeasured):
        return column, []
    is_sea_pressure = "sea pressure" in record.channels[column.row].name.casefold().replace("_", " ")
    if is_sea_pressure and tank.atmosphere > MIN_LAKE_AIR_PA:
        cause = f"Channel {channel.name} is a sea pressure by its column's name, so it has no air in it."
        return Unmeasured("absolute_pressure", f"{cause} {REMOVE_ATMOSPHERE}"), []
    values = np.asarray(column.reading.values, dtype=float)
    if channel.kind == "pressure":
        values = (values - tank.atmosphere) / pascals_per_metre(tank)
    trace = raw_trace(channel.name, values, record.start, record.rate, column.lag, column.reading.gain_u95)
    lost = trace.lost | _poor_samples(channel, record, tank)
    trace = replace(trace, x=channel.x or 0.0, group=SUBSURFACE_GROUP, lost=lost)
    return SubsurfaceSensor(channel, trace, air_is_stated(tank) or is_sea_pressure or bool(record.meter)), notices


def read_sensors(
    record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[dict[Instrument, SubsurfaceSensor | Unmeasured]]:
    """Return each sensor below the surface, or why it cannot be used."""
    sensors: dict[Instrument, SubsurfaceSensor | Unmeasured] = {}
    notices = []
    parts = {}
    for channel in _subsurface_channels(record, tank):
        try:
            parts[channel] = record_with(channel, record, tank)
        except InputError as error:
            sensors[channel] = Unmeasured("missing_channel", str(error))
    with_velocity = {part for channel, part in parts.items() if channel.kind == "velocity"}
    for channel, part in parts.items():
        if part is not record and tank.probes and not part.overlaps(record):
            cause = f"Channel {channel.name} does not overlap the probes in time."
            sensors[channel] = Unmeasured("no_overlap", f"{cause} Check that they are of one run.")
            continue
        sensor, on_sensor = _read_sensor(channel, part, tank, calibration)
        if isinstance(sensor, SubsurfaceSensor) and not (part is record or part.meter or part in with_velocity):
            sensor = replace(sensor, trace=at_wave_rate(sensor.trace))
        sensors[channel] = sensor
        notices += on_sensor
    return sensors, notices


def _find_fault(trace: Trace, remedy: str) -> Unmeasured | None:
    """Return why the samples of a window cannot be used, or None if they can."""
    if trace.level.size < MIN_SAMPLES:
        return too_few_samples(trace.level.size)
    if trace.lost.mean() > MAX_DROPPED_SHARE:
        cause = f"Channel {trace.name} has {trace.lost.mean():.0%} of its samples missing or poor."
        return Unmeasured("channel_fault", f"{cause} {remedy}")
    if not np.ptp(trace.level[~trace.lost]):
        return Unmeasured("channel_fault", f"Channel {trace.name} is stuck at one value. Check that it is under water.")
    return None


def clean_pressure(sensor: SubsurfaceSensor, window: Window) -> WithNotices[Trace | Unmeasured]:
    """Return the head of the waves in a window, from which the surface is found.

    A short peak is an impact or a spike. Neither is the pressure of a wave, and linear theory would turn it into waves
    that were never there. The channel's response is measured apart from this, and keeps its peaks.
    """
    raw = crop(sensor.trace, window)
    if fault := _find_fault(raw, "Check the sensor."):
        return fault, []
    repair = repair_channel(raw, keep_impacts=False)
    if isinstance(repair, Unmeasured) or repair.trace.lost.mean() > MAX_DROPPED_SHARE:
        cause = f"Channel {raw.name} is cut off at a limit, or is dry under the troughs."
        return Unmeasured("out_of_water", f"{cause} Put it deeper, or use a sensor with a wider range."), []
    faults = {
        "missing": repair.missing,
        "in short peaks or drop-outs, which are no part of the surface": repair.spikes,
        "clipped, dry or stuck at one value": repair.flat,
    }
    return remove_lag(repair.trace), repair_notices(repair.trace, faults)


def _unwrap(raw: Trace) -> WithNotices[Trace | Unmeasured]:
    """Return the velocity with its wraps undone. A few that cannot be undone are lost."""
    cause = f"Channel {raw.name} jumps to and fro, as a velocity does that is beyond the instrument's range."
    beyond_repair = Unmeasured("channel_fault", f"{cause} Record again with a wider range, in well seeded water.")
    correction = wrap_correction(raw.level, raw.lost)
    if correction is None:
        return beyond_repair, []
    level = raw.level + correction
    remaining = find_remaining_wraps(bridge_gaps(level, raw.lost), raw.rate)
    if remaining.mean() > MAX_WRAPPED_SHARE:
        return beyond_repair, []
    samples = format_count(int(np.count_nonzero(correction)), "sample")
    message = f"Channel {raw.name} has {samples} beyond the instrument's range, now unwrapped."
    notice = Notice("channel_repaired", f"{message} Choose a wider velocity range.", (raw.name,))
    return replace(raw, level=level, lost=raw.lost | remaining), [notice] if correction.any() else []


def clean_velocity(sensor: SubsurfaceSensor, window: Window) -> WithNotices[Trace | Unmeasured]:
    """Return the velocity in a window. Poor samples are `lost` and spikes `repaired`, and both are bridged.

    The bridges follow the waves, where there are any.
    """
    raw = crop(sensor.trace, window)
    if fault := _find_fault(raw, _VELOCITY_REMEDY):
        return fault, []
    trace, notices = _unwrap(raw)
    if isinstance(trace, Unmeasured):
        return trace, []
    recorded = np.nan_to_num(trace.level)
    level = bridge_gaps(recorded, trace.lost)
    slowest = 0.03
    peak = min(peak_frequency([periodogram(level, trace.rate)], (slowest, 2.0)) or slowest, trace.rate / 10)
    spikes = np.zeros_like(trace.lost)
    for _ in range(2):  # The waves are found again once the spikes no longer ring in them.
        waves = zero_phase_filter(level, trace.rate, lowpass=3 * peak)
        spikes = find_velocity_spikes(recorded - waves, trace.lost)
        level = waves + bridge_gaps(recorded - waves, trace.lost | spikes)
        if not spikes.any():
            break
    share = (trace.lost | spikes).mean()
    if share > MAX_UNWARNED_SHARE:
        message = f"Channel {trace.name} has {share:.0%} of its samples poor or spiked, which are bridged."
        notices.append(Notice("poor_velocity", f"{message} {_VELOCITY_REMEDY}", (trace.name,)))
    return remove_lag(replace(trace, level=level, repaired=spikes)), notices
