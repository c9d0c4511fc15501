"""All that the pressure sensors and the velocimeter show in one window."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Notice
from ...tank import Record, Tank
from ...tank.setup.geometry import UPSTREAM, side_of_obstacle
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..probes.traces import Trace
from ..response.oscillation import Line
from ..results.findings import Findings
from ..signal.uncertainty import Measured, Unmeasured
from ..waves.checks import check_directions, check_energy_balance
from ..waves.coefficients import coefficients
from ..waves.observation import BeachEcho
from .depth import Water, stated_current, stated_depth
from .pressure import Level, headline_of, level_in, line_at, surface_at, waves_at
from .puv import (
    Point,
    along,
    direction_of,
    field_at,
    mean_velocity,
    orbital_by_theory,
    orbital_velocity,
    runs_backwards,
)
from .sensors import FEWEST_SAMPLES, Sensor, pressure_in, velocity_in
from .spectrum import own_spectrum
from .surface import Surface
from .turbulence import turbulence_of

# Sensors this near (m) along x are at one point.
SAME_PLACE = 0.02


@dataclass(frozen=True, eq=False)
class _Velocimeter:
    """The velocities that are at the place of the first one, by their axes."""

    at: Instrument
    traces: dict[str, Trace]


@dataclass(frozen=True, eq=False)
class _Waves:
    """As the `level` beside the velocimeter shows them. `forward` is the velocity in their `direction` (degrees)."""

    level: Level
    water: Water
    shape: Line | Surface
    forward: Trace | None
    direction: float
    spread: float


def cut_to(trace: Trace, start: float, end: float) -> Trace:
    """Only these times of it."""
    part = trace.part((start, end))
    cut = {name: getattr(trace, name)[part] for name in ("level", "lost", "repaired")}
    return replace(trace, start=trace.start + part.start / trace.rate, **cut)


def _cleaned(
    part: slice, sensors: Mapping[Instrument, Sensor], record: Record, tank: Tank, settings: AnalysisSettings
) -> tuple[list[Level], list[Trace], _Velocimeter | None, Findings]:
    """The pressures that have a depth; all the pressures that work; and the velocimeter."""
    seen, levels, pressures, meter = Findings(), list[Level](), list[Trace](), None
    for channel, sensor in sensors.items():
        trace, notices = (pressure_in if channel.kind == "pressure" else velocity_in)(sensor, record, part)
        if channel.kind == "pressure":
            level, own = level_in(trace, sensor, tank, settings)
            levels += [level] if level else []
            pressures += [trace] if isinstance(trace, Trace) else []
        elif isinstance(trace, Unmeasured):
            own = Findings({"current": trace})
        else:
            own, meter = mean_velocity(trace), meter or _Velocimeter(channel, {})
            if (channel.x, channel.above_bed) == (meter.at.x, meter.at.above_bed):
                meter.traces.setdefault(sensor.axis, trace)
        seen |= (Findings(warnings=notices) | own).under(f"channels.{channel.name}")
    return levels, pressures, meter, seen


def _current(tank: Tank, x: float, velocity: Trace | None) -> tuple[float, list[Notice]]:
    """The tank file's, or else the mean that is measured along the waves."""
    stated, measured = stated_current(tank, x), float(velocity.level.mean()) if velocity else 0.0
    if stated is None or not velocity or abs(stated - measured) < 0.03 + 0.3 * abs(stated):
        return measured if stated is None else stated, []
    message = (
        f"The tank file gives a current of {stated:.3g} m/s, which is used, but {velocity.name} has {measured:.3g} m/s."
    )
    return stated, [Notice("current_differs", f"{message} Correct it, or leave it out to use the measured one.")]


def _at_the_point(levels: Sequence[Level], probes: Sequence[Trace], at: Instrument | None, tank: Tank) -> Level | None:
    """The pressure or the probe beside the velocimeter; with no velocimeter, the first pressure."""
    x = at and at.x
    beside = [level for level in levels if x is None or abs(level.trace.x - x) <= SAME_PLACE]
    over = [probe for probe in probes if at and (abs(probe.x - x) <= SAME_PLACE if x is not None else len(probes) == 1)]
    if over and not beside:
        return Level(over[0], own_spectrum(over[0]), stated_depth(tank, over[0].x), None)
    return next(iter(beside), None)


def _heading(
    level: Level | None, velocities: Mapping[str, Trace]
) -> tuple[Trace | None, dict[str, Measured], list[Notice]]:
    """The velocity along the waves; and their direction and spread near the peak, if there is a velocity across."""
    if not (level and (peak := level.own.peak) and (u := velocities.get("x"))):
        return velocities.get("x"), {}, []
    band = 0.7 * peak, 1.5 * peak
    if v := velocities.get("y"):
        direction, spread = direction_of(level.trace, u, v, band)
        return along(u, v, direction.value), {"direction": direction, "spread": spread}, []
    if not runs_backwards(level.trace, u, band):
        return u, {}, []
    message = f"By {u.name}, the waves travel towards -x, and are taken to. If they do not, give it `reversed = true`."
    return along(u, u, 180), {}, [Notice("waves_run_backwards", message)]


def _with_the_velocimeter(waves: _Waves, meter: _Velocimeter, tank: Tank) -> Findings:
    """The orbital velocities, and the reflection. A velocimeter with no height of its own is at the pressure's."""
    level, shape, seen = waves.level, waves.shape, Findings()
    height = level.height if meter.at.above_bed is None else meter.at.above_bed
    shares = {"x": np.cos(np.radians(waves.direction)), "y": np.sin(np.radians(waves.direction)), "z": 1.0}
    for axis, trace in meter.traces.items():
        known = height is not None and abs(shares[axis]) > 0.3  # across the waves, it is mostly their spread
        theory = orbital_by_theory(level, waves.water, shape, axis, height or 0) * abs(shares[axis]) if known else None
        own = orbital_velocity(trace, theory, shape if isinstance(shape, Line) else shape.cut.band)
        seen |= own.under(f"channels.{trace.name}")
    if not waves.forward or height is None or (tank.has_depth and side_of_obstacle(tank, level.trace.x) != UPSTREAM):
        return seen
    point = Point(level.trace, level.height, waves.forward, height)
    field = field_at(point, waves.water, shape, float(np.radians(waves.spread)))
    values = coefficients(field, None, tank, BeachEcho(), np.sqrt(8) if isinstance(shape, Line) else 4.0)
    if not field.separated:
        return seen | Findings({"kr": values["kr"]})
    separated = Findings({name: values[name] for name in ("incident_height", "reflected_height", "kr", "kr_plain")})
    return (
        seen
        | check_energy_balance(separated | check_directions(field, None, separated), tank)
        | Findings(details={"_field": field})
    )


def _turbulence(
    meter: Mapping[str, Trace], others: Sequence[Trace], line: Line | None, settings: AnalysisSettings
) -> Findings:
    """Any of the `others` that has waves will do to tell them from the turbulence. Regular ones must be steady."""

    def first_with_waves(traces: Iterable[Trace]) -> tuple[Trace | None, float | None]:
        return next(((t, peak) for t in traces if (peak := own_spectrum(t, settings.band).peak)), (None, None))

    reference, peak = (None, 1 / line.period.value) if line else first_with_waves(others)
    meter = {axis: cut_to(trace, *line.window) for axis, trace in meter.items()} if line else meter
    if next(iter(meter.values())).level.size < 2 * FEWEST_SAMPLES:
        return Findings({"speed": Unmeasured("", "The window has too few samples for turbulence.")})
    return turbulence_of(meter, reference, peak or first_with_waves(meter.values())[1], line, settings.inertial)


def seen_in(
    part: slice,
    sensors: Mapping[Instrument, Sensor],
    probes: Sequence[Trace],
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    flow: Water | None = None,
) -> Findings:
    """`probes` are the cleaned ones, over the same times. `flow` has the current, if a profiler has measured it."""
    levels, pressures, meter, seen = _cleaned(part, sensors, record, tank, settings)
    level, velocities = _at_the_point(levels, probes, meter and meter.at, tank), meter.traces if meter else {}
    forward, angles, on_heading = _heading(level, velocities)
    line = line_at(level, forward or velocities.get("z"), settings, tank)
    current, notices = _current(tank, level.trace.x if level else 0.0, forward)
    for each in [*levels, level] if level and level not in levels else levels:
        water = Water(tank, each.depth, flow.current if flow else lambda _: current)
        shape = (line if each is level else line_at(each, None, settings, tank)) or surface_at(each, water, settings)
        if each in levels:
            seen |= waves_at(each, water, shape, settings)
            seen |= headline_of(seen, each.trace.name, line) if each is level else Findings()
        usable = not isinstance(seen.values.get("incident_height"), Unmeasured)
        if each is level and meter and usable and not isinstance(shape, Unmeasured):
            heading = (angles[key].value if angles else 0.0 for key in ("direction", "spread"))
            seen |= _with_the_velocimeter(_Waves(each, water, shape, forward, *heading), meter, tank) | Findings(angles)
    if line and not level:
        seen |= Findings({"period": line.period}, {"kind": "regular"})
        for trace in velocities.values():
            seen |= orbital_velocity(trace, None, line).under(f"channels.{trace.name}")
    if meter:
        seen |= _turbulence(velocities, [*([level.trace] if level else []), *pressures, *probes], line, settings).under(
            "turbulence"
        )
    return seen | Findings(warnings=[*on_heading, *notices])
