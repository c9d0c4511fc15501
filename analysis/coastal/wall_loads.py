"""The channels `wall_force` and `wall_moment`, from the record to their findings, and the `wall` part of a Result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Flags, Indices, Notice
from ...tank import Record, Tank
from ...tank.records.record import Channel
from ...tank.setup.geometry import crest_freeboard
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import WALL_FORCE, WALL_MOMENT, Instrument
from ..loads.goda_comparison import compare_with_goda, without_goda
from ..loads.wall import WallPressures, depth_at_wall, gather_pressures
from ..response.run import measure_channels
from ..response.statistics import PreparedChannels, prepare_channels
from ..results.channels import COUNTS, STATISTICS, Events
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import Outcome, Unmeasured, error_term
from ..waves.observation import FittedFlume

# The user is warned if the parts beyond the end sensors make the largest force this uncertain, as a share of it.
MAX_UNSENSED_SHARE = 0.15
# The columns have names that no column of a user's record has.
_CHANNELS = (
    Instrument(name=WALL_FORCE, column="integral of the wall's pressures", kind="force", unit="N/m", flat_tops=True),
    Instrument(name=WALL_MOMENT, column="moment of the wall's pressures", kind="moment", unit="N m/m", flat_tops=True),
)
_NO_STATIC_LEVEL = Unmeasured("", "The loads on a wall are those of the waves alone, without the still water.")
_CODES_OF_NO_RESPONSE = ("low_coherence", "channel_fault")
_VALUES_OF_WHOLE_RUN = ("std", "rao", "amplitude", "mean")


def _measure_as_channels(
    pressures: WallPressures,
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    findings: Findings,
    flumes: Sequence[FittedFlume],
) -> Findings:
    """Return what the force and the moment give as any other channel does. Their sensors have been filtered already."""
    columns = tuple(Channel(str(each.column), each.unit, number) for number, each in enumerate(_CHANNELS, start=1))
    clock = pressures.clock
    loads = Record(channels=columns, values=pressures.integrate(), rate=clock.rate, start=clock.start)
    x = next((sensor.x for sensor in tank.wall_sensors if sensor.x is not None), None)
    gain = max(sensor.gain.half_width for sensor in pressures.sensors)
    only_loads = {
        "channels": tuple(channel.model_copy(update={"x": x}) for channel in _CHANNELS),
        "uncertainty": tank.uncertainty.model_copy(update={"gain": gain}),
        "power": None,
        "body": None,
    }
    unfiltered = settings.model_copy(update={"lowpass": None, "highpass": None})
    record = replace(record, other_rates=(loads,))
    tank = tank.model_copy(update=only_loads)
    prepared = prepare_channels(record, tank, unfiltered, None, findings, flumes)
    return measure_channels(prepared, tank, unfiltered, findings, flumes)


def _instants_of_values(pressures: WallPressures, channel: Findings) -> dict[str, Indices]:
    """Return the samples that decide each of a load's values. The pressures then give the error of that value."""
    in_waves = pressures.survey(channel.details.get("window"))
    instants: dict[str, Indices] = dict.fromkeys(_VALUES_OF_WHOLE_RUN, in_waves)
    if plot := channel.details.get("plot_data"):
        instants["minimum"] = pressures.indices_at(plot.time[[np.nanargmin(plot.values)]])
    events: Events | None = channel.details.get("events")
    if not events:
        return instants | {"maximum": in_waves}
    waves = channel.details.get("waves", 0)
    highest = pressures.indices_at(events.time[np.argsort(-events.peak)])
    instants |= dict.fromkeys(("maximum", "impulse"), highest[:1])
    instants["peak_250"] = highest[: 1 + waves // 250]
    instants["peak_2pc"] = highest[min(waves // 100, highest.size - 1) : 1 + waves // 33]
    instants["equivalent_range"] = highest[: 1 + waves // 10]
    return instants | {"typical": highest}


def _typical_peak(channel: Findings) -> Outcome:
    """Return the median peak of regular waves, while they are steady at the probes or at the wall."""
    events: Events | None = channel.details.get("events")
    start, end = channel.details.get("window", (np.inf, np.inf))
    peaks = events.peak[events.counted | ((events.time >= start) & (events.time <= end))] if events else np.zeros(0)
    maximum = channel.measured("maximum")
    if peaks.size < 2 or not maximum:
        return Unmeasured("", "A typical peak needs the peaks of two steady waves.")
    # The rank of a median has a standard error of √n/2, whatever the distribution. So rare impacts do not widen it.
    low, median, high = np.quantile(peaks, 0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(peaks.size))
    scatter = error_term("scatter", max(high - median, median - low), freedom=peaks.size - 1)
    typical = (float(median) + scatter) * (maximum.only("gain") / maximum.value)
    typical += maximum.only("noise") - maximum.value
    return typical.measured(maximum.unit, f"the median of the peaks of {peaks.size} waves")


def _with_quadrature_error(channel: Findings, pressures: WallPressures, row: int) -> Findings:
    """Return a load's values with the error of the integral. The `row` is 0 for the force and 1 for the moment."""
    wall = pressures.wall
    zero_errors = np.array([[float(sensor.levels.static.standard)] for sensor in pressures.sensors])
    values = {}
    for name, instants in _instants_of_values(pressures, channel).items():
        value = channel.measured(name)
        dynamic = pressures.dynamic(instants)
        dynamic = dynamic[:, np.isfinite(dynamic).all(axis=0)]
        if not (value and dynamic.size):
            continue
        loads = wall.loads(dynamic)[row]
        errors = wall.errors(dynamic)[row]
        share = np.linalg.norm(errors) / max(float(np.linalg.norm(loads)), 1e-12)
        # A mean is small beside the loads that it comes from, and only the errors under the crests add to it.
        error = errors.mean() / 2 if name == "mean" else share * value.value
        corrected = value + error_term("quadrature", error, "of the wall")
        if name in ("maximum", "minimum"):  # A peak has the error of its zero already.
            corrected += error_term("zero", np.mean(wall.loads(dynamic + zero_errors)[row] - loads))
        values[name] = corrected.measured(value.unit, value.method)
    return channel | Findings(values)


def _saturated_during(events: Events, pressures: WallPressures) -> Flags:
    """Return the events of a load during which any sensor was at its upper limit."""
    times = np.sort(np.concatenate([each.blocks.time[each.saturation.upper] for each in pressures.sensors]))
    start = events.time - np.nan_to_num(events.rise_time, nan=0.0)
    margin = max(1 / sensor.blocks.rate for sensor in pressures.sensors)
    return np.searchsorted(times, start + events.duration + margin) > np.searchsorted(times, start - margin)


def _with_lower_bounds(channel: Findings, pressures: WallPressures, findings: Findings) -> Findings:
    """Return a load's values, of which those that a saturated sensor makes too low are called so."""
    saturated = [each.channel.name for each in pressures.sensors if np.any(each.saturation)]
    names = [name for sensor in saturated for name in findings.details.get(f"channels.{sensor}.lower_bounds", ())]
    details = {}
    events: Events | None = channel.details.get("events")
    if events and saturated:
        events = details["events"] = replace(events, saturated=_saturated_during(events, pressures))
        for name in ("peak_2pc", "typical"):
            value = channel.measured(name)
            if value and (events.peak[events.saturated] <= 1.01 * value.value).any():
                names.append(name)
    known = channel.details.get("lower_bounds", ())
    values = {}
    for name in names:
        if (value := channel.measured(name)) and name not in known:
            values[name] = value.measured(value.unit, f"a lower bound: {value.method}")
    return channel | Findings(values, details | {"lower_bounds": (*known, *values)})


def _findings_of(findings: Findings, name: str) -> Findings:
    """Return the values and the details of one channel, by their own names."""
    prefix = f"channels.{name}."
    values, details = (
        {path.removeprefix(prefix): each for path, each in by_path.items() if path.startswith(prefix)}
        for by_path in (findings.values, findings.details)
    )
    return Findings(values, details)


def _coverage_notices(pressures: WallPressures, time: float, tank: Tank) -> list[Notice]:
    """Return a warning if much of the largest force, which is at this time (s), acts where there are no sensors."""
    wall = pressures.wall
    lowest, highest = pressures.names[0], pressures.names[-1]
    if wall.base == wall.heights[0] >= wall.depth and wall.base:
        cause = f"No sensor of the wall is under water, so its loads are only those above {lowest}."
        return [Notice("wall_coverage", f"{cause} For the whole wall, add a sensor near the bed.")]
    dynamic = pressures.dynamic(pressures.indices_at(np.array([time])))
    if 2 * wall.errors_at_ends(dynamic).force[0] <= MAX_UNSENSED_SHARE * abs(wall.loads(dynamic).force[0]):
        return []
    cause = f"Much of the largest force on the wall acts below {lowest} or above {highest}, so it is uncertain."
    for_crest = ", and give the wall its `height`" if crest_freeboard(tank) is None else ""
    return [Notice("wall_coverage", f"{cause} Add a sensor there{for_crest}.")]


def _describe_wall(
    pressures: WallPressures, loads: dict[str, Findings], peaks: dict[str, Outcome], findings: Findings, tank: Tank
) -> Findings:
    """Return the values of a WallResult. `loads` has the findings of the force and of the moment."""
    result = Findings(peaks, {"depth": round(pressures.wall.depth, 9)})
    largest = loads["force"].details.get("largest_event")
    if not largest:
        return result | without_goda("no force stands clear of the noise")
    result |= Findings(
        details={"profile": pressures.profile_at(largest.time)},
        warnings=_coverage_notices(pressures, largest.time, tank),
    )
    if pressures.wall.base:
        return result | without_goda("that is for the whole of a wall that stands on the bed")
    comparable = dict(peaks)
    for name, load in loads.items():
        if ("typical" if findings.kind == "regular" else "peak_250") in load.details["lower_bounds"]:
            comparable[name] = Unmeasured("", "A load from a saturated sensor is not compared with Goda's formula.")
    return result | compare_with_goda(comparable, largest.impulsive, findings, tank)


def _without_loads(why: Unmeasured) -> Findings:
    result = withhold(("wall.force", "wall.moment"), why)
    for channel in _CHANNELS:
        about = Findings(details={"kind": channel.kind, "axis": None, "unit": channel.unit})
        result |= (withhold((*STATISTICS, *COUNTS), why) | about).under(f"channels.{channel.name}")
    return Findings(warnings=[Notice(why.code, why.reason)]) | result


def without_warnings_of_dry_sensors(channels: Findings, tank: Tank) -> Findings:
    """Return the channels' findings with no warning that a sensor above the water does not follow the waves.

    A wall has such sensors on purpose, to show where the load ends.
    """
    above_water = (sensor.name for sensor in tank.wall_sensors if (sensor.above_bed or 0.0) >= depth_at_wall(tank))
    dry = {name for name in above_water if channels.measured(f"channels.{name}.maximum")}
    warnings = [
        notice
        for notice in channels.warnings
        if not (notice.code in _CODES_OF_NO_RESPONSE and notice.subjects and dry.issuperset(notice.subjects))
    ]
    seldom_wet = Unmeasured("", "A sensor that the waves seldom or never reach has no RAO.")
    reasons = {
        path: seldom_wet
        for name in dry
        for path, why in channels.values.items()
        if path.startswith(f"channels.{name}.") and isinstance(why, Unmeasured) and why.code in _CODES_OF_NO_RESPONSE
    }
    return replace(channels, warnings=warnings) | Findings(reasons)


def measure_wall(
    prepared: PreparedChannels,
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    findings: Findings,
    flumes: Sequence[FittedFlume],
) -> Findings:
    """Return the loads on the wall. The `findings` hold the waves, and the statistics of the wall's sensors."""
    pressures, notices = gather_pressures(prepared.samples, prepared.without_static, tank)
    result = Findings(warnings=notices)
    if isinstance(pressures, Unmeasured):
        return result | _without_loads(pressures)
    measured = _measure_as_channels(pressures, record, tank, settings, findings, flumes)
    # The sensors' own warnings already tell of their gaps.
    result |= Findings(warnings=[notice for notice in measured.warnings if notice.code != "channel_repaired"])

    loads: dict[str, Findings] = {}
    peaks: dict[str, Outcome] = {}
    for row, channel in enumerate(_CHANNELS):
        load = _findings_of(measured, channel.name)
        load |= withhold(["static"], _NO_STATIC_LEVEL)
        load |= Findings({"typical": _typical_peak(load) if findings.kind == "regular" else NOT_APPLICABLE})
        load = _with_lower_bounds(_with_quadrature_error(load, pressures, row), pressures, findings)
        kind = str(channel.kind)
        loads[kind] = load
        peaks[kind] = load.values["typical" if findings.kind == "regular" else "peak_250"]
        bounds = tuple(name for name in load.details["lower_bounds"] if name != "typical")
        result |= (load | Findings(details={"lower_bounds": bounds})).under(f"channels.{channel.name}")
    return result | _describe_wall(pressures, loads, peaks, findings, tank).under("wall")
