"""The steps of `analyse` for all that is not a wave probe: pressures, velocities, forces, motions and a catch tank.

What only some runs need is imported where it is used, so that the others start quickly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..calibration.selection import Calibrations
from ..tank import Record, Tank
from ..tank.setup.model import AnalysisSettings
from ..tank.setup.sensors import Instrument
from .quality.cleaning import CALM_WATER_KINDS, CleanedProbes
from .results.findings import Findings
from .waves.observation import FittedFlume

# Nobody samples a pressure at this rate (Hz) only to find the surface.
MIN_IMPACT_RATE = 200.0


@dataclass(frozen=True)
class Inputs:
    """What `analyse` was given, once it has been read and checked."""

    record: Record
    tank: Tank
    settings: AnalysisSettings
    calibration: Calibrations | None


class MeasuredWaves(NamedTuple):
    """The `findings` so far, the wave fields in the `flumes`, and the `submerged` sensors that have added to them."""

    findings: Findings
    flumes: Sequence[FittedFlume] = ()
    submerged: Sequence[Instrument] = ()


def _without_kinds(tank: Tank, names: set[str]) -> Tank:
    """Return the tank in which these channels have no kind, so that a step does not analyse them."""
    channels = (each.model_copy(update={"kind": None}) if each.name in names else each for each in tank.channels)
    return tank.model_copy(update={"channels": tuple(channels)}) if names else tank


def _are_impact_gauges(with_sensors: MeasuredWaves, of_probes: MeasuredWaves, inputs: Inputs) -> bool:
    """Return whether the sensors that were taken to be below the surface show no waves, and some show a fast impact."""
    sensors = with_sensors.submerged
    paths = [f"channels.{sensor.name}" for sensor in sensors]
    if max(part.rate for part in inputs.record.parts) < MIN_IMPACT_RATE:
        return False
    if any(sensor.kind != "pressure" for sensor in sensors):
        return False
    if any(with_sensors.findings.measured(f"{path}.hm0") for path in paths):
        return False
    as_loads = measure_model(of_probes, inputs).details
    fast = [path for path in paths if as_loads.get(f"{path}.rate", 0) >= MIN_IMPACT_RATE]
    events = (as_loads.get(f"{path}.largest_event") for path in fast)
    return any(event and event.impulsive for event in events)


def add_subsurface_sensors(of_probes: MeasuredWaves, probes: CleanedProbes, inputs: Inputs) -> MeasuredWaves:
    """Return the waves with what the pressures and the velocities add."""
    tank = inputs.tank
    has_meter = any(part.meter for part in inputs.record.parts)
    has_sensors = has_meter or any(channel.kind in ("pressure", "velocity") for channel in tank.channels)
    if inputs.settings.kind in CALM_WATER_KINDS or not has_sensors:
        return of_probes
    from .subsurface.run import measure_subsurface, merge_subsurface

    findings = of_probes.findings
    subsurface = measure_subsurface(inputs.record, tank, inputs.settings, inputs.calibration, findings, probes.traces)
    if not subsurface:
        return of_probes
    with_sensors = MeasuredWaves(*merge_subsurface(findings, of_probes.flumes, subsurface, tank), subsurface.channels)
    return of_probes if _are_impact_gauges(with_sensors, of_probes, inputs) else with_sensors


def measure_model(waves: MeasuredWaves, inputs: Inputs) -> Findings:
    """Return what a model's channels give, and the loads that a wall's pressures add up to.

    A submerged sensor counts as such a channel if the probes give the incident wave.
    """
    findings, flumes, submerged = waves
    tank = inputs.tank
    used_otherwise = set()
    if not any(flume.has_incident_wave for flume in flumes):
        used_otherwise |= {channel.name for channel in submerged}
    if tank.overtopping:
        of_catch_tank = [tank.find_channel(name) for name in (tank.overtopping.level, tank.overtopping.pump) if name]
        used_otherwise |= {channel.name for channel in of_catch_tank if channel}
    tank = _without_kinds(tank, used_otherwise)
    if not (submerged or any(channel.kind for channel in tank.channels)):
        return Findings()
    from .response.run import measure_channels
    from .response.statistics import prepare_channels

    if not tank.has_depth and findings.depth:  # A pressure sensor has measured it.
        tank = tank.model_copy(update={"depth": findings.depth})
    prepared = prepare_channels(inputs.record, tank, inputs.settings, inputs.calibration, findings, flumes)
    channels = measure_channels(prepared, tank, inputs.settings, findings, flumes)
    if not tank.wall_sensors or inputs.settings.kind in CALM_WATER_KINDS:
        return channels
    from .coastal.wall_loads import measure_wall, without_warnings_of_dry_sensors

    channels = without_warnings_of_dry_sensors(channels, tank)
    return channels | measure_wall(prepared, inputs.record, inputs.tank, inputs.settings, findings | channels, flumes)


def measure_coastal_structure(findings: Findings, inputs: Inputs) -> Findings:
    """Return the run-up beside EurOtop's, the overtopping, and the decay of the waves in vegetation."""
    tank = inputs.tank
    runup = Findings()
    if inputs.settings.kind not in CALM_WATER_KINDS and any(channel.kind == "runup" for channel in tank.channels):
        from .loads.runup import compare_runup

        runup = compare_runup(findings, tank)
    parts = Findings()
    if tank.overtopping:
        from .coastal.overtopping import measure_overtopping

        overtopping = measure_overtopping(inputs.record, findings, tank, inputs.settings, inputs.calibration)
        parts |= overtopping.under("overtopping")
    if tank.structure and tank.structure.kind == "vegetation":
        from .coastal.vegetation import measure_vegetation

        parts |= measure_vegetation(findings, tank).under("vegetation")
    return runup | parts.with_reasons_as_warnings()
