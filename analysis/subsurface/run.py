"""All the sensors below the surface, from the record to their parts of a Result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Flags, Notice, WithNotices, join_names
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace
from ..results.findings import HEADLINE, NOT_APPLICABLE, Findings, withhold
from ..results.quantities import quantities_of
from ..results.subsurface import ProfilerResult, WindowResult
from ..signal.uncertainty import Measured, Unmeasured, first_missing
from ..waves.coefficients import coefficients
from ..waves.observation import FittedFlume
from .deployment import parts_of, together
from .depth import in_the_air
from .point_sensors import cut_to, seen_in
from .pressure import IN_A_PRESSURE
from .profiler import agreement, profile_in
from .sensors import Sensor, sensors_of

_UNITS = {"pressure": "Pa", "velocity": "m/s"}
_OF_A_PROFILER = {"period": "tp", "incident_height": "hm0", "direction": "direction"}


@dataclass(frozen=True, eq=False)
class Below:
    """`channels` are those that were taken to be below the surface."""

    seen: Findings
    windows: tuple[WindowResult, ...]
    channels: tuple[Instrument, ...]


def _with_the_profiler(
    part: slice, sensors: Mapping[Instrument, Sensor], record: Record, tank: Tank, settings: AnalysisSettings
) -> Findings:
    """Its own pressure is a channel only if the tank file makes it one."""
    pressure = next((sensor for channel, sensor in sensors.items() if channel.kind == "pressure"), None)
    seen, water = profile_in(part, pressure, record, tank, settings)
    others = seen_in(part, sensors, (), record, tank, settings, water) if sensors else Findings()
    if pressure and (hm0 := others.values.get(f"channels.{pressure.channel.name}.hm0")):
        seen |= Findings({"profiler.hm0_by_pressure": hm0 if isinstance(hm0, Measured) else replace(hm0, code="")})
    headline = {name: own for name, key in _OF_A_PROFILER.items() if (own := seen.values.get(f"profiler.{key}"))}
    seen |= Findings(headline, {"kind": "irregular"} if isinstance(headline.get("period"), Measured) else {})
    if not (pressure and tank.find_channel(pressure.channel.name)):
        return seen
    return others | seen if "kind" in seen.details else seen | others


def _with_the_probes_window(found: Findings, settings: AnalysisSettings) -> AnalysisSettings:
    """In a flume, the probes know best when the waves are clean."""
    window = next((probe.window for probe in found.probes.values() if probe.window), None)
    kind = found.kind if found.kind in ("regular", "irregular") else None
    own = {"kind": kind} | ({"window": window} if found.measured("kr") or kind != "regular" else {})
    return settings.model_copy(update={key: value for key, value in own.items() if value})


def _under_water(sensors: Mapping[Instrument, Sensor], record: Record, tank: Tank) -> WithNotices[Flags]:
    """Return the samples at which the instrument was in its place, as far as its pressures tell."""
    pressures = [sensor.values for channel, sensor in sensors.items() if channel.kind == "pressure"]
    out = np.full(record.samples, bool(pressures))
    for head in pressures:
        out &= in_the_air(head, record.rate, tank)
    if not out.any():
        return ~out, []
    message = f"The sensor was in the air, or was being lowered or lifted, for {out.sum() / record.rate:.0f} s."
    return ~out, [Notice("out_of_water", f"{message} That time is left out.")]


def measure_subsurface(
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    found: Findings,
    probes: Sequence[Trace],
) -> Below | None:
    """None if there are no such sensors. Whatever is wrong with one is a reason and a warning, and never an error."""
    every, notices = sensors_of(record, tank, calibration)
    if not (profiling := bool(record.meter and record.meter.ranges)) and not every:
        return None
    sensors = {channel: sensor for channel, sensor in every.items() if isinstance(sensor, Sensor)}
    settings = _with_the_probes_window(found, settings) if probes else settings
    rows = [*(sensor.values for sensor in sensors.values()), *([record.values[-1], record.values[0]] * profiling)]
    recorded = np.any([np.zeros(record.samples), *map(np.isfinite, rows)], axis=0)
    in_place, on_air = _under_water(sensors, record, tank)
    notices += on_air
    parts = parts_of(record, recorded & in_place, settings)
    live, seen = (
        [probe for probe in probes if probe.calibrated and not probe.distrusted and probe.rate == record.rate],
        [],
    )
    for part in parts:
        over = [
            cut_to(probe, *(record.start + edge / record.rate for edge in (part.start, part.stop))) for probe in live
        ]
        own = (
            _with_the_profiler(part, sensors, record, tank, settings)
            if profiling
            else seen_in(part, sensors, over, record, tank, settings)
        )
        seen.append(own if len(parts) == 1 else _lighter(own, seen))
    whole, windows = together(seen, parts, record)
    broken = {
        f"channels.{channel.name}.{name}": why
        for channel, why in every.items()
        if isinstance(why, Unmeasured)
        for name in (IN_A_PRESSURE if channel.kind == "pressure" else ("current",))
    }
    if unused := [key for key in ("lowpass", "highpass", "resample") if getattr(settings, key)]:
        cause = f"Waves and turbulence from sensors below the surface are found without {join_names(unused)}."
        notices.append(Notice("setting_unused", f"{cause} To limit their frequencies, give a --band."))
    shown = tuple(channel for channel in every if not profiling or tank.find_channel(channel.name))
    return Below(whole | Findings(broken, warnings=notices), windows, shown)


def _lighter(seen: Findings, earlier: Sequence[Findings]) -> Findings:
    """Only the window with the highest waves is drawn, so one that is lower than an earlier one drops its traces."""

    def height(own: Findings) -> float:
        return value.value if isinstance(value := own.values.get("incident_height"), Measured) else 0.0

    if not earlier or height(seen) > max(map(height, earlier)):
        return seen
    return Findings(
        seen.values, {path: each for path, each in seen.details.items() if "._" not in f".{path}"}, seen.warnings
    )


def _headline(
    below: Below, found: Findings, flumes: Sequence[FittedFlume], tank: Tank
) -> tuple[Findings, Sequence[FittedFlume]]:
    """An array of probes has the last word. One probe gains the separation, and with none all is from below."""
    seen = below.seen
    own = {path: value for path, value in seen.values.items() if "." not in path}
    if not tank.probes:
        depths = (depth.value for path in seen.values if path.endswith(".depth") and (depth := seen.measured(path)))
        said = {name: value if isinstance(value, Measured) else replace(value, code="") for name, value in own.items()}
        values = dict.fromkeys(HEADLINE, NOT_APPLICABLE) | said
        return Findings(values, {"kind": seen.kind}, depth=next(depths, tank.depth)), flumes
    angles = {name: own[name] for name in ("direction", "spread") if name in own and name not in found.values}
    field = seen.details.get("_field")
    if found.measured("kr") or not (field and seen.measured("kr") and len(flumes) == 1) or below.windows:
        return Findings(angles), flumes
    flume = replace(flumes[0], front=field)
    observation = flume.observation
    values = coefficients(field, flume.downstream, tank, observation.beach, observation.height_per_rms or 4.0)
    return Findings(angles | values) | withhold((f"probes.{name}.kd" for name in found.kd), NOT_APPLICABLE), [flume]


def merge_subsurface(
    found: Findings, flumes: Sequence[FittedFlume], below: Below, tank: Tank
) -> tuple[Findings, Sequence[FittedFlume]]:
    """Return the findings with all that these sensors give, and the flume with the wave field that they have given."""
    seen = below.seen
    prefixes = (*(f"channels.{channel.name}." for channel in below.channels), "profiler.", "turbulence.")
    values = {path: value for path, value in seen.values.items() if path.startswith(prefixes)}
    details = {path: detail for path, detail in seen.details.items() if path.startswith(prefixes)}
    parts = Findings(values, details | {"windows": below.windows}, probes=seen.probes)
    for channel in below.channels:
        about = {"kind": channel.kind or "", "axis": channel.axis, "unit": _UNITS[channel.kind or ""], "x": channel.x}
        parts |= Findings(details=about).under(f"channels.{channel.name}")
    if any(path.startswith("profiler.") for path in values):
        why = first_missing([values.get("profiler.hm0")]) or NOT_APPLICABLE
        against = {"agreement": agreement(details.get("profiler.wavenumbers", {}))}
        parts = Findings(dict.fromkeys(quantities_of(ProfilerResult), why), against).under("profiler") | parts
    reasons = Findings(values if tank.probes else seen.values).with_reasons_as_warnings().warnings
    headline, flumes = _headline(below, found, flumes, tank)
    return found | parts | headline | Findings(warnings=[*reasons, *seen.warnings]), flumes
