"""All the sensors below the surface, from the record to their parts of a Result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calibration.choice import Calibrations
from ...plumbing import Notice, listed
from ...tank import Record, Tank
from ...tank.setup.model import Settings
from ...tank.setup.sensors import Instrument
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured, combined
from ..probes.traces import Trace
from ..results.below import Profiler, Stretch, Turbulence
from ..results.channels import ChannelResult, labels_of
from ..results.draft import HEADLINE, Draft
from ..results.result import DOES_NOT_APPLY, Result
from .deployment import parts_of, together
from .profiler import agreement, profile_in
from .seen import Seen
from .sensors import Sensor, sensors_of
from .window import cut_to, seen_in

_UNUSED = Unmeasured("", DOES_NOT_APPLY)
_UNITS = {"pressure": "Pa", "velocity": "m/s"}
_OF_A_PROFILER = {"period": "tp", "incident_height": "hm0", "direction": "direction"}


@dataclass(frozen=True, eq=False)
class Below:
    """`channels` are those that were taken to be below the surface."""

    seen: Seen
    windows: tuple[Stretch, ...]
    channels: tuple[Instrument, ...]


def _with_the_profiler(
    part: slice, sensors: Mapping[Instrument, Sensor], record: Record, tank: Tank, settings: Settings
) -> Seen:
    """Its own pressure is a channel only if the tank file makes it one."""
    pressure = next((sensor for channel, sensor in sensors.items() if channel.kind == "pressure"), None)
    seen, water = profile_in(part, pressure, record, tank, settings)
    others = seen_in(part, sensors, (), record, tank, settings, water) if sensors else Seen()
    if pressure and (hm0 := others.values.get(f"channels.{pressure.channel.name}.hm0")):
        seen |= Seen({"profiler.hm0_by_pressure": hm0 if isinstance(hm0, Measured) else replace(hm0, code="")})
    headline = {name: own for name, key in _OF_A_PROFILER.items() if (own := seen.values.get(f"profiler.{key}"))}
    seen |= Seen(headline, {"kind": "irregular"} if isinstance(headline.get("period"), Measured) else {})
    if not (pressure and tank._channel_named(pressure.channel.name)):
        return seen
    return others | seen if "kind" in seen.details else seen | others


def _part_with_probes(record: Record, draft: Draft, settings: Settings) -> Settings:
    """In a flume, the probes know best when the waves are clean."""
    window = next((probe.window for probe in draft.probes.values() if probe.window), None)
    kind = draft.kind if draft.kind in ("regular", "irregular") else None
    own = {"kind": kind} | ({"window": window} if isinstance(draft.values["kr"], Measured) or kind != "regular" else {})
    return settings.model_copy(update={key: value for key, value in own.items() if value})


def below_of(
    record: Record,
    tank: Tank,
    settings: Settings,
    calibration: Calibrations | None,
    draft: Draft,
    probes: Sequence[Trace],
) -> Below | None:
    """None if there are no such sensors. Whatever is wrong with one is a reason and a warning, and never an error."""
    every, notices = sensors_of(record, tank, calibration)
    if not (profiling := bool(record.meter and record.meter.ranges)) and not every:
        return None
    sensors = {channel: sensor for channel, sensor in every.items() if isinstance(sensor, Sensor)}
    settings = _part_with_probes(record, draft, settings) if probes else settings
    rows = [*(sensor.values for sensor in sensors.values()), *([record.values[-1], record.values[0]] * profiling)]
    parts = parts_of(record, np.any([np.zeros(record.samples), *map(np.isfinite, rows)], axis=0), settings)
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
        f"channels.{c.name}.{'hm0' if c.kind == 'pressure' else 'current'}": why
        for c, why in every.items()
        if isinstance(why, Unmeasured)
    }
    if unused := [key for key in ("lowpass", "highpass", "resample") if getattr(settings, key)]:
        cause = f"Waves and turbulence from sensors below the surface are found without {listed(unused)}."
        notices.append(Notice("setting_unused", f"{cause} To limit their frequencies, give a --band."))
    shown = tuple(channel for channel in every if not profiling or tank._channel_named(channel.name))
    return Below(whole | Seen(broken, warnings=notices), windows, shown)


def _lighter(seen: Seen, earlier: Sequence[Seen]) -> Seen:
    """Only the window with the highest waves is drawn, so one that is lower than an earlier one drops its traces."""

    def height(own: Seen) -> float:
        return value.value if isinstance(value := own.values.get("incident_height"), Measured) else 0.0

    if not earlier or height(seen) > max(map(height, earlier)):
        return seen
    return Seen(seen.values, {path: each for path, each in seen.details.items() if "._" not in path}, seen.warnings)


def _transmitted(values: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """Kt again, now that the incident wave is known apart from its reflection."""
    behind, incident = values.get("transmitted_height"), values["incident_height"]
    if not (isinstance(behind, Measured) and isinstance(incident, Measured)):
        return {}
    kt = behind.value / incident.value
    errors = {"transmitted": kt * behind.u95 / behind.value / Z95, "incident": kt * incident.u95 / incident.value / Z95}
    found = combined(kt, "1", "the transmitted height over the incident height at one point", errors)
    return {"kt": found, "kt_plain": found}


def with_headline(draft: Draft, below: Below, tank: Tank) -> Draft:
    """An array of probes has the last word. One probe gains the separation, and with none all is from below."""
    own = {path: value for path, value in below.seen.values.items() if "." not in path}
    probes = {**draft.probes, **below.seen.probes}
    if not tank.probes:
        depths = (
            v.value for path, v in below.seen.values.items() if path.endswith(".depth") and isinstance(v, Measured)
        )
        values = dict.fromkeys(HEADLINE, _UNUSED) | {
            k: v if isinstance(v, Measured) else replace(v, code="") for k, v in own.items()
        }
        return Draft(below.seen.details.get("kind"), values, probes, next(depths, tank.depth))
    values = {name: own[name] for name in ("direction", "spread") if name in own} | draft.values
    if isinstance(own.get("kr"), Measured) and not isinstance(draft.values["kr"], Measured):
        values |= {name: value for name, value in own.items() if name != "period"}
        kept = [notice for notice in draft.warnings if notice.code not in ("not_separated", "reflection_unknown")]
        return replace(draft, values=values | _transmitted(values), probes=probes, warnings=kept, kd={})
    return replace(draft, values=values, probes=probes)


def _fields(seen: Seen, path: str) -> dict[str, Any]:
    every = {**seen.details, **{key: value for key, value in seen.values.items() if isinstance(value, Measured)}}
    return {name: value for key, value in every.items() for start, _, name in [key.rpartition(".")] if start == path}


def with_below(result: Result, below: Below) -> Result:
    """The result with their channels and parts. Its warnings are added to, and have still to be put in order."""
    seen, channels, parts = below.seen, dict(result.channels), {}
    for c in below.channels:
        own = _fields(seen, f"channels.{c.name}")
        if known := channels.get(c.name):
            own = own | {"differences": {**known.differences, **own.get("differences", {})}}
            own = {
                key: value for key, value in own.items() if key not in ("window", "_drawn") or not getattr(known, key)
            }
        channels[c.name] = replace(
            known or ChannelResult(kind=c.kind or "", axis=c.axis, unit=_UNITS[c.kind or ""], x=c.x), **own
        )
    if any(path.startswith("profiler.") for path in seen.values):
        own = _fields(seen, "profiler")
        parts["profiler"] = Profiler(**own, agreement=agreement(own.get("wavenumbers", {})))
    if any(path.startswith("turbulence.") for path in seen.values):
        parts["turbulence"] = Turbulence(**_fields(seen, "turbulence"))
    whole, unmeasured = (
        {f"channels.{c.name}": channels[c.name] for c in below.channels} | parts,
        dict(result.unmeasured),
    )
    for path, part in whole.items():
        fallback = seen.values.get("profiler.hm0") if path == "profiler" else None
        for name in (
            name for name in labels_of(part) if f"{path}.{name}" in seen.values or f"{path}.{name}" not in unmeasured
        ):
            value = seen.values.get(f"{path}.{name}", fallback if isinstance(fallback, Unmeasured) else _UNUSED)
            unmeasured |= {f"{path}.{name}": value.reason} if isinstance(value, Unmeasured) else {}
        for name in (name for name in labels_of(part) if getattr(part, name)):
            unmeasured.pop(f"{path}.{name}", None)
    wanted = (why for path, why in seen.values.items() if path.rpartition(".")[0] in whole or not result.tank.probes)
    nulls = [Notice(why.code, why.reason) for why in wanted if isinstance(why, Unmeasured) and why.code]
    warnings = (*result.warnings, *nulls, *seen.warnings)
    return replace(result, channels=channels, **parts, windows=below.windows, unmeasured=unmeasured, warnings=warnings)
