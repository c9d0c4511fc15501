"""All that the pressure sensors and the velocimeter show in one window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Notice, WithNotices
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, side_of_obstacle
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace, Window
from ..response.oscillation import SteadyOscillation
from ..response.signals import gain_factor
from ..results.channels import PlotData
from ..results.findings import Findings, withhold
from ..results.quantities import quantities_of
from ..results.subsurface import TurbulenceResult
from ..signal.uncertainty import Unmeasured
from ..waves.checks import check_directions, check_energy_balance
from ..waves.coefficients import coefficients
from ..waves.observation import BeachEcho
from ..waves.theory_comparison import difference_from_theory
from .depth import WaterColumn, sensor_height, stated_current, stated_depth
from .pressure import (
    PRESSURE_VALUES,
    GaugeWaves,
    WaveGauge,
    find_regular_waves,
    headline_from_pressure,
    measure_pressure,
    pressure_gauge,
    recover_sea_at,
)
from .puv import (
    direction_and_spread,
    fit_point_field,
    measure_orbital_velocity,
    predict_orbital_velocity,
    runs_backwards,
)
from .sensors import SubsurfaceSensor, clean_pressure, clean_velocity
from .spectrum import sensor_spectrum
from .turbulence import block_mean, measure_turbulence

# Sensors that are this near along x are at one point.
MAX_POINT_SPACING_M = 0.02


class _Velocimeter(NamedTuple):
    """The first velocity's `channel`, and the cleaned `traces` of all the velocities at its position, by their axes."""

    channel: Instrument
    traces: dict[str, Trace]

    def includes(self, channel: Instrument) -> bool:
        """Return whether a channel is at its position."""
        return (channel.x, channel.above_bed) == (self.channel.x, self.channel.above_bed)


class _CleanSensors(NamedTuple):
    """The `pressures` that work, the `gauges` among them whose depth is known, and the first `velocimeter`."""

    pressures: list[Trace]
    gauges: list[WaveGauge]
    velocimeter: _Velocimeter | None
    findings: Findings


class _Heading(NamedTuple):
    """The `velocity` along the waves, and their `direction` and `spread` in degrees."""

    velocity: Trace | None
    direction: float = 0.0
    spread: float = 0.0
    findings: Findings = Findings()


def _mean_velocity(trace: Trace) -> Findings:
    """Return the mean of a velocity, with the counts of the samples that were not used."""
    current = (block_mean(trace.level) * gain_factor(trace)).measured("m/s", "mean over the window")
    details = {
        "dropped": int(trace.lost.sum()),
        "spikes": int(trace.repaired.sum()),
        "window": (trace.start, trace.end),
        "plot_data": PlotData(trace.start + np.arange(trace.level.size) / trace.rate, trace.level),
    }
    return Findings({"current": current}, details)


def missing_channel_values(channel: Instrument, reason: Unmeasured) -> Findings:
    """Return the findings of a channel that cannot be used."""
    return withhold(PRESSURE_VALUES if channel.kind == "pressure" else ["current"], reason)


def _clean_sensors(
    window: Window, sensors: Sequence[SubsurfaceSensor], tank: Tank, settings: AnalysisSettings
) -> _CleanSensors:
    """Return the sensors' samples in the window, with each pressure's depth and each velocity's mean."""
    findings = Findings()
    pressures = []
    gauges = []
    velocimeter = None
    for sensor in sensors:
        channel = sensor.channel
        trace, notices = (clean_pressure if channel.kind == "pressure" else clean_velocity)(sensor, window)
        if isinstance(trace, Unmeasured):
            of_channel = missing_channel_values(channel, trace)
        elif channel.kind == "pressure":
            pressures.append(trace)
            gauge, of_channel = pressure_gauge(trace, sensor, tank, settings)
            gauges += [gauge] if gauge else []
        else:
            of_channel = _mean_velocity(trace)
            velocimeter = velocimeter or _Velocimeter(channel, {})
            if velocimeter.includes(channel):
                velocimeter.traces.setdefault(sensor.axis, trace)
        findings |= Findings(warnings=notices) | of_channel.under(f"channels.{channel.name}")
    return _CleanSensors(pressures, gauges, velocimeter, findings)


def _main_gauge(sensors: _CleanSensors, probes: Sequence[Trace], tank: Tank) -> WaveGauge | None:
    """Return the pressure, or else the probe, beside the velocimeter. With none, return the first pressure."""
    x = sensors.velocimeter.channel.x if sensors.velocimeter else None
    for gauge in sensors.gauges:
        if x is None or abs(gauge.trace.x - x) <= MAX_POINT_SPACING_M:
            return gauge
    for probe in probes if sensors.velocimeter else ():
        is_beside = len(probes) == 1 if x is None else abs(probe.x - x) <= MAX_POINT_SPACING_M
        if is_beside:
            return WaveGauge(probe, sensor_spectrum(probe), stated_depth(tank, probe.x), None)
    return None


def _find_heading(gauge: WaveGauge | None, velocities: Mapping[str, Trace]) -> _Heading:
    """Return the velocity along the waves. Their direction is measured near the peak, if there is a velocity across."""
    u = velocities.get("x")
    v = velocities.get("y")
    if not (gauge and gauge.spectrum.peak and u):
        return _Heading(u)
    band = 0.7 * gauge.spectrum.peak, 1.5 * gauge.spectrum.peak
    if v:
        angles = direction_and_spread(gauge.trace, u, v, band)
        direction = np.radians(angles["direction"].value)
        along = replace(u, level=np.cos(direction) * u.level + np.sin(direction) * v.level, lost=u.lost | v.lost)
        return _Heading(along, angles["direction"].value, angles["spread"].value, Findings(angles))
    if not runs_backwards(gauge.trace, u, band):
        return _Heading(u)
    message = f"By {u.name}, the waves travel towards -x, and are taken to. If they do not, give it `reversed = true`."
    notice = Notice("waves_run_backwards", message, (u.name,))
    return _Heading(replace(u, level=-u.level), findings=Findings(warnings=[notice]))


def _current(tank: Tank, x: float, velocity: Trace | None) -> WithNotices[float]:
    """Return the tank file's current, or else the mean that is measured along the waves."""
    stated = stated_current(tank, x)
    measured = float(velocity.level.mean()) if velocity else 0.0
    if stated is None:
        return measured, []
    if not velocity or abs(stated - measured) < 0.03 + 0.3 * abs(stated):
        return stated, []
    message = (
        f"The tank file gives a current of {stated:.3g} m/s, which is used, "
        f"but {velocity.name} has {measured:.3g} m/s. Correct it, or leave it out to use the measured one."
    )
    return stated, [Notice("current_differs", message, (velocity.name,))]


def _measure_with_velocimeter(
    gauge: WaveGauge, water: WaterColumn, waves: GaugeWaves, velocimeter: _Velocimeter, heading: _Heading
) -> Findings:
    """Return the orbital velocities and the reflection. A velocimeter with no height is at that of the pressure."""
    tank = water.tank
    channel = velocimeter.channel
    height = gauge.height if channel.above_bed is None else sensor_height(channel.above_bed, channel.name, tank)
    direction = np.radians(heading.direction)
    shares = {"x": abs(np.cos(direction)), "y": abs(np.sin(direction)), "z": 1.0}
    findings = Findings()
    for axis, trace in velocimeter.traces.items():
        orbital = measure_orbital_velocity(trace, waves)
        details = {}
        if height and shares[axis] > 0.3:  # Across the waves, the velocity is mostly due to their spread.
            theory = predict_orbital_velocity(gauge, water, waves, axis, height) * shares[axis]
            details["differences.orbital_velocity"] = difference_from_theory(orbital, theory.value, theory.half_width)
        findings |= Findings({"orbital_velocity": orbital}, details).under(f"channels.{trace.name}")

    is_upstream = not tank.has_depth or side_of_obstacle(tank, gauge.trace.x) == UPSTREAM
    if not (heading.velocity and height and is_upstream):
        return findings
    spread = float(np.radians(heading.spread))
    wave_field = fit_point_field(gauge, heading.velocity, height.value, water, waves, spread)
    height_per_rms = np.sqrt(8) if isinstance(waves, SteadyOscillation) else 4.0
    values = coefficients(wave_field, None, tank, BeachEcho(), height_per_rms)
    if not wave_field.separated:
        return findings | Findings({"kr": values["kr"]})
    separated = Findings({name: values[name] for name in ("incident_height", "reflected_height", "kr", "kr_plain")})
    checked = check_energy_balance(separated | check_directions(wave_field, None, separated), tank)
    return findings | checked | Findings(details={"wave_field": wave_field})


def _check_components(
    velocimeter: _Velocimeter, sensors: Sequence[SubsurfaceSensor], findings: Findings
) -> Findings | None:
    """Return the turbulence as missing if a horizontal component has failed, since the mean flow is then not known."""
    for sensor in sensors:
        current = findings.values.get(f"channels.{sensor.channel.name}.current")
        if isinstance(current, Unmeasured) and sensor.axis != "z" and velocimeter.includes(sensor.channel):
            return withhold(quantities_of(TurbulenceResult), Unmeasured("", current.reason))
    return None


def measure_point_sensors(
    window: Window,
    sensors: Sequence[SubsurfaceSensor],
    probes: Sequence[Trace],
    tank: Tank,
    settings: AnalysisSettings,
    profiled: WaterColumn | None = None,
) -> Findings:
    """Return what the sensors give in a window. The `probes` are cleaned, and cut to the same window.

    `profiled` has the current, if a profiler has measured it.
    """
    clean = _clean_sensors(window, sensors, tank, settings)
    findings = clean.findings
    velocities = clean.velocimeter.traces if clean.velocimeter else {}
    main = _main_gauge(clean, probes, tank)
    heading = _find_heading(main, velocities)
    regular = find_regular_waves(main, heading.velocity or velocities.get("z"), settings, tank)
    current, on_current = _current(tank, main.trace.x if main else 0.0, heading.velocity)

    for gauge in [*clean.gauges, main] if main and main not in clean.gauges else clean.gauges:
        water = WaterColumn(tank, gauge.depth, profiled.current if profiled else lambda _: current)
        oscillation = regular if gauge is main else find_regular_waves(gauge, None, settings, tank)
        waves = oscillation or recover_sea_at(gauge, water, settings)
        if gauge in clean.gauges:  # A probe has its own results already.
            of_pressure = measure_pressure(gauge, water, waves, settings)
            findings |= of_pressure.under(f"channels.{gauge.trace.name}")
            if gauge is main:
                findings |= headline_from_pressure(of_pressure, gauge.trace.name, regular=bool(regular))
        has_height = not isinstance(findings.values.get("incident_height"), Unmeasured)
        if gauge is main and clean.velocimeter and has_height and not isinstance(waves, Unmeasured):
            findings |= _measure_with_velocimeter(gauge, water, waves, clean.velocimeter, heading)
            findings |= Findings(heading.findings.values)
    if regular and not main:
        orbital = {
            f"channels.{u.name}.orbital_velocity": measure_orbital_velocity(u, regular) for u in velocities.values()
        }
        findings |= Findings({"period": regular.period, **orbital}, {"kind": "regular"})
    if clean.velocimeter:
        gauges = [*([main.trace] if main else []), *clean.pressures, *probes]
        turbulence = _check_components(clean.velocimeter, sensors, findings)
        findings |= (turbulence or measure_turbulence(velocities, gauges, regular, settings)).under("turbulence")
    return findings | Findings(warnings=[*heading.findings.warnings, *on_current])
