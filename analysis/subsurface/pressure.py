"""The waves at one pressure sensor."""

from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.model import AnalysisSettings
from ..probes.statistics import measure_probe
from ..probes.traces import Trace
from ..response.oscillation import Line, first_harmonic, line_in
from ..results.findings import Findings, withhold
from ..signal.spectra import periodogram
from ..signal.uncertainty import Measured, Outcome, Unmeasured
from .depth import ABSOLUTE, LOWEST_AT_SEA, LOWEST_ON_LAND, TRIALS, Water, may_be_absolute, shift, sounding_of
from .sensors import Sensor
from .spectrum import OwnSpectrum, line_of, own_spectrum
from .surface import (
    LEAST_FELT,
    LEAST_IN_A_BAND,
    Surface,
    as_a_probe,
    elevation,
    height_of,
    period_of,
    surface_of,
    too_deep,
)

IN_A_PRESSURE = ("depth", "hm0", "tp")


@dataclass(frozen=True, eq=False)
class Level:
    """A pressure in metres of water at its `height` or, with none, a probe.

    The `air_in_doubt` says that neither the tank file nor the record tells whether the pressure is absolute.
    """

    trace: Trace
    own: OwnSpectrum
    depth: Floats
    height: float | None
    air_in_doubt: bool = False


def level_in(
    trace: Trace | Unmeasured, sensor: Sensor, tank: Tank, settings: AnalysisSettings
) -> tuple[Level | None, Findings]:
    """A cleaned pressure with its depth, if it has one."""
    if isinstance(trace, Unmeasured):
        return None, Findings(dict.fromkeys(IN_A_PRESSURE, trace))
    sounding, notices = sounding_of(trace, sensor.channel.above_bed, tank, without_air=sensor.without_air)
    if isinstance(sounding, Unmeasured):
        return None, Findings(dict.fromkeys(IN_A_PRESSURE, sounding))
    air_in_doubt = not (sensor.without_air or sounding.checked)
    level = Level(trace, own_spectrum(trace, settings.band), sounding.depth, sounding.height, air_in_doubt)
    return level, Findings({"depth": sounding.measured}, {"window": (trace.start, trace.end)}, notices)


def line_at(level: Level | None, velocity: Trace | None, settings: AnalysisSettings, tank: Tank) -> Line | None:
    """If the waves are regular. A pressure at a node shows little of them, so the velocity has a say too."""
    traces = [trace for trace in (level and level.trace, velocity) if trace]
    peak = level.own.peak if level else velocity and own_spectrum(velocity, settings.band).peak
    if not peak or settings.kind == "irregular":
        return None
    scales = [1.0, 2 * np.pi * peak / tank.gravity] if level else [1.0]
    strongest = max(zip(traces, scales, strict=False), key=lambda each: each[0].level.std() * each[1])[0]
    frequency = line_of(strongest, peak) or (peak if settings.kind == "regular" else None)
    return line_in(traces, scales[: len(traces)], frequency, given=bool(settings.window)) if frequency else None


def _possible_air(level: Level, tank: Tank) -> float:
    """Return the most that the air's pressure (Pa) can have been, which is what is left under the deepest trough."""
    return float(level.trace.level.min()) * tank.density * tank.gravity if level.air_in_doubt else 0.0


def _hint(level: Level, tank: Tank) -> str:
    return ABSOLUTE if _possible_air(level, tank) > LOWEST_ON_LAND else ""


def _regular(level: Level, water: Water, line: Line, settings: AnalysisSettings) -> Findings:
    trace, period = level.trace, line.period.value
    felt = water.factors(np.array([2 * np.pi / period]), level.height).pressure[:, 0]
    if not felt[0] >= (LEAST_IN_A_BAND if settings.band else LEAST_FELT):
        why = too_deep(f"Channel {trace.name}", 1 / period, np.nan_to_num(felt[0]), _hint(level, water.tank))
        return Findings({"hm0": why, "tp": line.period})
    over_the_factor = TRIALS.uncertain((1 + shift("gain", trace.gain_u95)[:, 0]) / felt)
    height = 4 * abs(first_harmonic([trace], line).z[0, 0]) * over_the_factor
    method = (
        f"√8 times the first harmonic from {line.window[0]:.1f} to {line.window[1]:.1f} s, over its pressure factor"
    )
    hm0 = height.measured("m", method)
    band = 0.5 / period, 1.5 / period
    surface = elevation(trace, np.array([0.4, 0.6, 1.4, 1.6]) / period, np.array([0, 1, 1, 0]) / felt[0])
    how = {"crossing": settings.crossing, "regular": True, "window_method": "the longest steady part"}
    probe = measure_probe(surface, periodogram(surface.level, trace.rate), line.window, period, **how)
    probe = replace(probe, harmonics=(hm0.value / np.sqrt(8), None, None))
    return Findings({"hm0": hm0, "tp": line.period}, {"band": band, "window": line.window}, probes={trace.name: probe})


def surface_at(level: Level, water: Water, settings: AnalysisSettings) -> Surface | Unmeasured:
    """Of a sea."""
    felt = water.factors(2 * np.pi * level.own.frequency, level.height).pressure
    gain, name = felt / (1 + shift("gain", level.trace.gain_u95)), f"Channel {level.trace.name}"
    return surface_of(name, "m", level.own, gain, felt[0], settings.band, _hint(level, water.tank))


def _sea(level: Level, water: Water, surface: Surface | Unmeasured, settings: AnalysisSettings) -> Findings:
    if isinstance(surface, Unmeasured):
        return Findings(dict.fromkeys(("hm0", "tp"), surface))
    hm0, tp = (
        height_of(surface, "spectrum of the pressure, less its noise, taken to the surface by linear theory"),
        period_of(surface),
    )
    probes = {level.trace.name: as_a_probe(level.trace, surface, water, settings, tp.value)}
    return Findings({"hm0": hm0, "tp": tp}, {"band": surface.cut.band, "_cut": surface.cut}, surface.warnings, probes)


def _within_the_depth(seen: Findings, level: Level) -> Findings:
    """No sea is as high as the water is deep, and no regular wave √2 times that."""
    if not (isinstance(hm0 := seen.values.get("hm0"), Measured) and hm0.value > 1.2 * level.depth[0, 0]):
        return seen
    cause = f"Channel {level.trace.name} would give waves that are higher than the water is deep."
    return Findings(dict.fromkeys(("hm0", "tp"), Unmeasured("too_high", f"{cause} Check its unit, and the band.")))


def _unless_absolute(seen: Findings, level: Level, tank: Tank) -> Findings:
    """Withhold what depends on the depth, if ten metres of that may be air.

    Air that is thinner than at sea lies over lakes and flumes, whose waves are too short to reach so deep. So a lower
    pressure is in doubt only if it seems too deep for its waves.
    """
    air = _possible_air(level, tank)
    hm0 = seen.values["hm0"]
    seems_too_deep = isinstance(hm0, Unmeasured) and hm0.code == "sensor_too_deep"
    if air < (LOWEST_ON_LAND if seems_too_deep else LOWEST_AT_SEA):
        return seen
    why = may_be_absolute(level.trace.name, float(level.trace.level.mean()), tank)
    return seen | withhold(["depth"], why) if isinstance(hm0, Unmeasured) else withhold(IN_A_PRESSURE, why)


def waves_at(level: Level, water: Water, waves: Line | Surface | Unmeasured, settings: AnalysisSettings) -> Findings:
    """Its channel's values."""
    own = _regular(level, water, waves, settings) if isinstance(waves, Line) else _sea(level, water, waves, settings)
    return _unless_absolute(_within_the_depth(own, level), level, water.tank).under(f"channels.{level.trace.name}")


def headline_of(seen: Findings, name: str, line: Line | None) -> Findings:
    """From a pressure alone."""
    hm0, tp = (seen.values.get(f"channels.{name}.{key}") for key in ("hm0", "tp"))
    if not isinstance(hm0, Measured):
        return Findings(dict.fromkeys(("period", "incident_height"), hm0) if hm0 else {})
    size = np.sqrt(0.5) if line else 1.0
    method = f"{'twice the first harmonic' if line else 'Hm0'} at {name}, not separated from any reflection"
    height = (hm0 * size).measured("m", method)
    alone = Unmeasured("too_few_probes", "Kr needs a velocity along x at the same place, or two or more probes.")
    values: dict[str, Outcome] = {"period": tp or hm0, "incident_height": height, "kr": alone}
    return Findings(values, {"kind": "regular" if line else "irregular"})
