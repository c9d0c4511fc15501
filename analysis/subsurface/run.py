"""All the sensors below the surface, from the record to their parts of a Result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Flags, Notice, join_names
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace, Window
from ..results.findings import HEADLINE, NOT_APPLICABLE, Findings, withhold
from ..results.quantities import quantities_of
from ..results.subsurface import ProfilerResult, WindowResult
from ..signal.uncertainty import Measured, Unmeasured, first_missing
from ..waves.coefficients import coefficients
from ..waves.observation import FittedFlume
from .air import find_time_in_air
from .clocks import Clock, on_clock, probe_on_clock
from .deployment import measure_windows, split_into_windows, without_warning
from .point_sensors import measure_point_sensors, missing_channel_values
from .profiler import measure_profiler, wavenumber_agreement
from .sensors import SubsurfaceSensor, crop, read_sensors

_UNITS = {"pressure": "Pa", "velocity": "m/s"}
_PROFILER_HEADLINE = {"period": "profiler.tp", "incident_height": "profiler.hm0", "direction": "profiler.direction"}


@dataclass(frozen=True, eq=False)
class SubsurfaceFindings:
    """The `findings` of the `channels` that are below the surface, and a row for each of a deployment's `windows`."""

    findings: Findings
    windows: tuple[WindowResult, ...]
    channels: tuple[Instrument, ...]


def _measure_with_profiler(
    window: Window, sensors: Sequence[SubsurfaceSensor], record: Record, tank: Tank, settings: AnalysisSettings
) -> Findings:
    """Return what a profiler and its pressure give. That pressure is a channel only if the tank file makes it one."""
    pressure = next((sensor for sensor in sensors if sensor.channel.kind == "pressure"), None)
    findings, water = measure_profiler(window, pressure, record, tank, settings)
    headline = {name: findings.values[path] for name, path in _PROFILER_HEADLINE.items() if path in findings.values}
    has_waves = isinstance(headline.get("period"), Measured)
    findings |= Findings(headline, {"kind": "irregular"} if has_waves else {})
    if not pressure:
        return findings
    of_sensors = measure_point_sensors(window, sensors, (), tank, settings, water)
    hm0 = of_sensors.values[f"channels.{pressure.channel.name}.hm0"]
    findings |= Findings({"profiler.hm0_by_pressure": without_warning(hm0)})
    if not tank.find_channel(pressure.channel.name):
        return findings
    return of_sensors | findings if has_waves else findings | of_sensors


def _settings_from_probes(findings: Findings, settings: AnalysisSettings) -> AnalysisSettings:
    """Return the settings with the probes' kind and window. In a flume, they know best when the waves are clean."""
    update: dict[str, Any] = {"kind": findings.kind} if findings.kind in ("regular", "irregular") else {}
    window = next((probe.window for probe in findings.probes.values() if probe.window), None)
    if window and (findings.kind != "regular" or findings.measured("kr")):
        update["window"] = window
    return settings.model_copy(update=update)


def _time_in_air(sensors: Sequence[SubsurfaceSensor], clock: Clock, tank: Tank) -> tuple[list[SubsurfaceSensor], Flags]:
    """Return the sensors with their zero offsets, and the samples at which no pressure was in its place."""
    times = {
        sensor: find_time_in_air(sensor.trace.level, clock.rate, tank)
        for sensor in sensors
        if sensor.channel.kind == "pressure"
    }
    in_air = np.full(clock.samples, bool(times))
    for time in times.values():
        in_air &= time.samples
    sensors = [replace(each, zero_offset=times[each].zero_offset) if each in times else each for each in sensors]
    return sensors, in_air


def _measure_on_clock(
    clock: Clock,
    sensors: Sequence[SubsurfaceSensor],
    probes: Sequence[Trace],
    profiler: Record | None,
    tank: Tank,
    settings: AnalysisSettings,
) -> tuple[Findings, tuple[WindowResult, ...]]:
    """Return what sensors with the same sampling times give together, and a row for each of several windows."""
    recorded = np.zeros(clock.samples, dtype=bool)
    for values in [sensor.trace.level for sensor in sensors] + (list(profiler.values[[0, -1]]) if profiler else []):
        recorded |= np.isfinite(values)
    sensors, in_air = _time_in_air(sensors, clock, tank)

    def measure(window: Window) -> Findings:
        if profiler:
            return _measure_with_profiler(window, sensors, profiler, tank, settings)
        return measure_point_sensors(window, sensors, [crop(probe, window) for probe in probes], tank, settings)

    findings, windows = measure_windows(split_into_windows(clock, recorded, in_air, settings), measure)
    if in_air.any():
        cause = f"The sensor was in the air, or was being lowered or lifted, for {in_air.sum() / clock.rate:.0f} s."
        findings |= Findings(warnings=[Notice("out_of_water", f"{cause} That time is left out.")])
    return findings, windows


def _own_channels(findings: Findings) -> Findings:
    """Return only what belongs to single channels, and the warnings."""
    values = {path: value for path, value in findings.values.items() if path.startswith("channels.")}
    details = {path: detail for path, detail in findings.details.items() if path.startswith("channels.")}
    return Findings(values, details, findings.warnings, findings.probes)


def _measure_at_each_rate(
    record: Record,
    sensors: Sequence[SubsurfaceSensor],
    probes: Sequence[Trace],
    profiler: Record | None,
    tank: Tank,
    settings: AnalysisSettings,
) -> tuple[Findings, tuple[WindowResult, ...]]:
    """Return what the sensors give. Each channel's own values come from its own sampling times.

    The profiler or the first velocimeter leads. Pressures and probes are brought to its times for comparison.
    """
    velocities = [sensor for sensor in sensors if sensor.channel.kind == "velocity"]
    leading = profiler or record
    clock = Clock(leading.start, leading.rate, leading.samples)
    if sensors and not profiler:
        clock = Clock.of((velocities or sensors)[0].trace)
    others = [sensor for sensor in sensors if Clock.of(sensor.trace) != clock]
    together = [sensor for sensor in sensors if sensor not in others]
    if profiler or velocities:
        pressures = [sensor for sensor in others if sensor.channel.kind == "pressure"]
        together += [replace(sensor, trace=on_clock(sensor.trace, clock)) for sensor in pressures]
    if clock == (record.start, record.rate, record.samples):
        probes = [probe for probe in probes if probe.rate == record.rate]
    else:
        probes = [moved for probe in probes if velocities and (moved := probe_on_clock(probe, clock))]
    findings, windows = _measure_on_clock(clock, together, probes, profiler, tank, settings)

    other_names = {sensor.channel.name for sensor in others}
    findings = replace(findings, warnings=[each for each in findings.warnings if other_names.isdisjoint(each.subjects)])
    for other_clock in dict.fromkeys(Clock.of(sensor.trace) for sensor in others):
        group = [sensor for sensor in others if Clock.of(sensor.trace) == other_clock]
        of_group, _ = _measure_on_clock(other_clock, group, (), None, tank, settings)
        findings |= _own_channels(of_group)
    return findings, windows


def measure_subsurface(
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    findings: Findings,
    probes: Sequence[Trace],
) -> SubsurfaceFindings | None:
    """Return what the sensors below the surface give, or None if there are none.

    `findings` are those of the `probes`. Whatever is wrong with a sensor is a reason and a warning, and never an error.
    """
    outcomes, notices = read_sensors(record, tank, calibration)
    profiler = next((part for part in record.parts if part.meter and part.meter.ranges), None)
    if not (profiler or outcomes):
        return None
    sensors = [sensor for sensor in outcomes.values() if isinstance(sensor, SubsurfaceSensor)]
    if probes:
        settings = _settings_from_probes(findings, settings)
    probes = [probe for probe in probes if probe.calibrated and not probe.distrusted]
    result, windows = _measure_at_each_rate(record, sensors, probes, profiler, tank, settings)
    for channel, outcome in outcomes.items():
        if isinstance(outcome, Unmeasured):
            result |= missing_channel_values(channel, outcome).under(f"channels.{channel.name}")
    unused = [name for name in ("lowpass", "highpass", "resample") if getattr(settings, name)]
    if unused:
        cause = f"Waves and turbulence from sensors below the surface are found without {join_names(unused)}."
        notices.append(Notice("setting_unused", f"{cause} To limit their frequencies, give a --band."))
    channels = tuple(channel for channel in outcomes if not profiler or tank.find_channel(channel.name))
    return SubsurfaceFindings(result | Findings(warnings=notices), windows, channels)


def _headline(
    subsurface: SubsurfaceFindings, of_probes: Findings, flumes: Sequence[FittedFlume], tank: Tank
) -> tuple[Findings, Sequence[FittedFlume]]:
    """Return the run's headline values, and the flume that they belong to.

    An array of probes has the last word. A single probe gains the separation, and with no probes all is from below.
    """
    below = subsurface.findings
    values = {path: value for path, value in below.values.items() if "." not in path}
    if not tank.probes:
        depths = [below.measured(path) for path in below.values if path.endswith(".depth")]
        depth = next((depth.value for depth in depths if depth), tank.depth)
        values = {name: without_warning(value) for name, value in values.items()}
        return Findings(dict.fromkeys(HEADLINE, NOT_APPLICABLE) | values, {"kind": below.kind}, depth=depth), flumes
    angles = {name: values[name] for name in ("direction", "spread") if name in values and name not in of_probes.values}
    gains_separation = below.measured("kr") and not of_probes.measured("kr")
    if not gains_separation or len(flumes) != 1 or subsurface.windows:
        return Findings(angles), flumes
    flume = replace(flumes[0], upstream=below.details["wave_field"])
    observation = flume.observation
    separated = coefficients(
        flume.upstream, flume.downstream, tank, observation.beach, observation.height_per_rms or 4.0
    )
    no_kd = withhold((f"probes.{name}.kd" for name in of_probes.kd), NOT_APPLICABLE)
    return Findings(angles | separated) | no_kd, [flume]


def merge_subsurface(
    of_probes: Findings, flumes: Sequence[FittedFlume], subsurface: SubsurfaceFindings, tank: Tank
) -> tuple[Findings, Sequence[FittedFlume]]:
    """Return the probes' findings with all that these sensors add, and the flume with any wave field that they give."""
    below = subsurface.findings
    prefixes = (*(f"channels.{channel.name}." for channel in subsurface.channels), "profiler.", "turbulence.")
    values = {path: value for path, value in below.values.items() if path.startswith(prefixes)}
    details = {path: detail for path, detail in below.details.items() if path.startswith(prefixes)}
    parts = Findings(values, details | {"windows": subsurface.windows}, probes=below.probes)
    for channel in subsurface.channels:
        about = {"kind": channel.kind, "axis": channel.axis, "unit": _UNITS[channel.kind or ""], "x": channel.x}
        parts |= Findings(details=about).under(f"channels.{channel.name}")
    if "profiler.hm0" in values:
        defaults = withhold(quantities_of(ProfilerResult), first_missing([values["profiler.hm0"]]) or NOT_APPLICABLE)
        agreement = wavenumber_agreement(details.get("profiler.wavenumbers", {}))
        parts = (defaults | Findings(details={"agreement": agreement})).under("profiler") | parts
    reasons = Findings(values if tank.probes else below.values).with_reasons_as_warnings().warnings
    headline, flumes = _headline(subsurface, of_probes, flumes, tank)
    return of_probes | parts | headline | Findings(warnings=[*reasons, *below.warnings]), flumes
