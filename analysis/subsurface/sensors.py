"""The sensors below the surface, and their cleaned samples in one window."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...calibration.channels import channel_values
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, WithNotices, format_count, join_names
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace
from ..quality.filtering import remove_lag
from ..response.faults import Unusable, mended, repair_notices
from ..signal.bridging import bridge_gaps
from ..signal.filters import zero_phase_filter
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Unmeasured
from .depth import LOWEST_ON_LAND, TAKEN_TWICE, air_is_stated
from .despiking import spikes_in
from .phase_wrapping import unwrapped, wrapped_share

GROUP = "below"
# A velocity is of no use with more than the first share of its samples gone, and is warned of beyond the second.
MOST_DROPPED, MANY_DROPPED = 0.5, 0.1
# A velocity is of no use either if more than this share of it is wrapped, and that cannot be undone.
MOST_WRAPPED = 0.01
FEWEST_SAMPLES = 128
_AXES = {"u": "x", "v": "y", "w": "z"}


@dataclass(frozen=True, eq=False)
class Sensor:
    """A channel through the whole record, in SI units; a pressure as metres of water. `poor` samples are not used.

    A pressure is `without_air` if the tank file or its own file says that the air's pressure is not in it.
    """

    channel: Instrument
    values: Floats = field(repr=False)
    poor: Flags = field(repr=False)
    gain_u95: float
    lag: float
    without_air: bool

    @property
    def axis(self) -> str:
        """Of a velocity. Without one, its name says it, or else it is along the waves."""
        return self.channel.axis or _AXES.get(self.channel.name.casefold(), "x")


def _with_the_meters_own(record: Record, tank: Tank) -> list[Instrument]:
    """An instrument's file needs no [[channel]]. One that is given lends its place to the others."""
    taken = {find_sensor_row(channel, record, tank) for channel in tank.channels} if record.meter else set()
    kinds = dict.fromkeys(_AXES, "velocity") | {"pressure": "pressure"} if record.meter else {}
    given = [channel for channel in tank.channels if channel.kind in ("pressure", "velocity") and not channel.sum]
    place = next(({"x": c.x, "above_bed": c.above_bed} for c in given if c.above_bed is not None), {})
    place = place or ({"above_bed": tank.profiler.above_bed} if tank.profiler else {})
    own = [c.name for row, c in enumerate(record.channels) if c.name in kinds and row not in taken]
    alone = record.meter or not (tank.probes or tank.body or tank.power)
    given = [c.model_copy(update=place) if record.meter and c.above_bed is None else c for c in given]
    added = (Instrument.model_validate({"name": name, "kind": kinds[name]} | place) for name in own)
    return [*(channel for channel in given if alone or channel.above_bed is not None), *added]


def _poor(record: Record, tank: Tank, names: tuple[str, ...]) -> Flags:
    """Each of a velocimeter's components is made from all its beams, so one poor beam spoils them all."""
    poor = np.zeros(record.samples, dtype=bool)
    for channel, values in zip(record.channels, record.values, strict=True):
        if record.meter and channel.name.startswith(names):
            limit = tank.record.correlation if np.nanmax(values, initial=0) else 0  # a beam that is not fitted reads 0
            poor |= values > 0 if channel.name == "checksum" else values < limit
    return poor


def _sensor(
    channel: Instrument, record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[Sensor | Unmeasured]:
    if (row := find_sensor_row(channel, record, tank)) is None:
        columns = join_names((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=30)
        remedy = f"Its columns are {columns}. In {tank.source}, use one of these names, or give column = N."
        return Unmeasured("missing_channel", f"{record.source} has no column for channel {channel.name}. {remedy}"), []
    if channel.kind == "velocity" and record.meter and record.meter.axes == "beam":
        cause = f"{record.source} has velocities along the beams, and not along x, y and z."
        return Unmeasured("wrong_axes", f"{cause} Convert the recording again, in XYZ or ENU coordinates."), []
    try:
        reading, notices = channel_values(channel, row, record, tank, calibration)
    except InputError as error:
        return Unmeasured("channel_unit", str(error)), []
    values, lag = np.asarray(reading.values, dtype=float), record.channels[row].lag - (channel.delay or 0.0)
    sea_pressure = "sea pressure" in record.channels[row].name.casefold().replace("_", " ")
    if sea_pressure and tank.atmosphere > LOWEST_ON_LAND:
        cause = f"Channel {channel.name} is a sea pressure by its column's name, so it has no air in it."
        return Unmeasured("absolute_pressure", f"{cause} {TAKEN_TWICE}"), []
    if channel.kind == "pressure":
        values = (values - tank.atmosphere) / (tank.density * tank.gravity)
    poor = _poor(record, tank, ("checksum", "correlation") if channel.kind == "velocity" else ("checksum",))
    without_air = air_is_stated(tank) or sea_pressure or bool(record.meter)
    return Sensor(channel, values, poor, reading.gain_u95, lag, without_air), notices


def sensors_of(
    record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[dict[Instrument, Sensor | Unmeasured]]:
    """Pressures and velocities that have a height above the bed; and all of them, where there is nothing else."""
    found = {channel: _sensor(channel, record, tank, calibration) for channel in _with_the_meters_own(record, tank)}
    return {channel: own for channel, (own, _) in found.items()}, [each for _, said in found.values() for each in said]


def _raw_trace(sensor: Sensor, record: Record, part: slice) -> Trace:
    values = sensor.values[part]
    where = (
        sensor.channel.name,
        sensor.channel.x or 0.0,
        0.0,
        GROUP,
        record.rate,
        record.start + part.start / record.rate,
    )
    bad = ~np.isfinite(values) | sensor.poor[part]
    return Trace(*where, values, bad, np.zeros_like(bad), False, lag=sensor.lag, gain_u95=sensor.gain_u95)


def _of_no_use(trace: Trace, remedy: str) -> Unmeasured | None:
    if trace.level.size < FEWEST_SAMPLES:
        return Unmeasured("too_short", f"{trace.level.size} samples are too few for a spectrum. Use a longer record.")
    if (share := trace.lost.mean()) > MOST_DROPPED:
        return Unmeasured(
            "channel_fault", f"Channel {trace.name} has {share:.0%} of its samples missing or poor. {remedy}"
        )
    if not np.ptp(trace.level[~trace.lost]):
        return Unmeasured("channel_fault", f"Channel {trace.name} is stuck at one value. Check that it is under water.")
    return None


def pressure_in(sensor: Sensor, record: Record, part: slice) -> WithNotices[Trace | Unmeasured]:
    """Return the pressure of the waves, from which the surface is found.

    A short peak is an impact or a spike. Neither is the pressure of a wave, and linear theory would turn it into waves
    that were never there. The channel's response is measured apart from this, and keeps its peaks.
    """
    if why := _of_no_use(trace := _raw_trace(sensor, record, part), "Check the sensor."):
        return why, []
    own = mended(trace, with_impacts=False)
    if isinstance(own, Unusable) or own.trace.lost.mean() > MOST_DROPPED:
        cause = f"Channel {trace.name} is cut off at a limit, or is dry under the troughs."
        return Unmeasured("out_of_water", f"{cause} Put it deeper, or use a sensor with a wider range."), []
    faults = {
        "missing": own.missing,
        "in short peaks or drop-outs, which are no part of the surface": own.spikes,
        "clipped, dry or stuck at one value": own.flat,
    }
    return remove_lag(own.trace), repair_notices(own.trace, faults)


def velocity_in(sensor: Sensor, record: Record, part: slice) -> WithNotices[Trace | Unmeasured]:
    """Poor samples are `lost` and spikes `repaired`. Both are bridged, along the waves where there are any."""
    remedy = "Seed the water, check the velocity range, and keep the head under water."
    if why := _of_no_use(trace := _raw_trace(sensor, record, part), remedy):
        return why, []
    recorded = trace.level[~trace.lost]
    level = trace.level.copy()
    level[~trace.lost] = unwrapped(recorded)
    wrapped = int(np.count_nonzero(level[~trace.lost] != recorded))
    trace = replace(trace, level=level)
    level = bridge_gaps(level, trace.lost)
    peak = min(peak_frequency([periodogram(level, trace.rate)], (0.03, 2.0)) or 0.03, trace.rate / 10)
    if wrapped_share(level, trace.rate) > MOST_WRAPPED:
        cause = f"Channel {trace.name} jumps to and fro, as a velocity does that is beyond the instrument's range."
        return Unmeasured("channel_fault", f"{cause} Record again with a wider range, in well seeded water."), []
    spikes = np.zeros_like(trace.lost)
    for _ in range(2):  # the waves are found again once the spikes no longer ring in them
        waves = zero_phase_filter(level, trace.rate, lowpass=3 * peak)
        spikes = spikes_in(np.where(trace.lost, 0, trace.level - waves), trace.lost)
        level = waves + bridge_gaps(np.nan_to_num(trace.level) - waves, trace.lost | spikes)
        if not spikes.any():
            break
    notices = []
    if wrapped:
        message = (
            f"Channel {trace.name} has {format_count(wrapped, 'sample')} beyond the instrument's range, now unwrapped."
        )
        notices.append(Notice("channel_repaired", f"{message} Choose a wider velocity range."))
    if (share := (trace.lost | spikes).mean()) > MANY_DROPPED:
        message = f"Channel {trace.name} has {share:.0%} of its samples poor or spiked, which are bridged. {remedy}"
        notices.append(Notice("poor_velocity", message))
    return remove_lag(replace(trace, level=level, repaired=spikes)), notices
